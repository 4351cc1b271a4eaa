"""What the search expects a move to do to each fitness value."""

import math

import numpy

from ...genomes.coded import Array, Coded, Effect
from ...genomes.genome import Point
from ..lessons import Lesson, Notebook
from ..losses import as_floats, loss_between
from .balance import Balance
from .charges import Charges
from .cliff import Cliff, Visit, altitude
from .heritage import Heritage, conclude
from .loads import Loads
from .scale import Scale
from .slopes import Slopes
from .value import Value, open_values

#: A move of more numbers than this changes too much to learn from.
_LONGEST_MOVE = 16
#: A cliff is real if it is higher than this many charges.
_CHARGES_APART = 3


class Model:
    """Learns from moves, and predicts those that start at its current point."""

    def __init__(self, genome: Coded, start: Point, notebook: Notebook, live: bool = True) -> None:
        """A model that is not `live` only draws conclusions, in which balances have no part."""
        self._genome, self.start, self._notebook = genome, start, notebook
        self._at, self.scale = start, Scale(genome)
        self._values: list[Value] = []
        #: The best that each leading fitness value has been.
        self._peaks = [-math.inf] * (len(genome.ranking.weights) - 1)
        self._note_peaks(start)
        self.heritage = self._begin(notebook.conclusions)
        #: By fitness value. They outlast the accounts, and see both sides of a cliff.
        self._balances = {
            index: Balance(genome, start)
            for index in range(len(self._values) if live and Balance.suits(genome) else 0)
        }
        self.charges = Charges(genome, start) if live and Charges.suits(genome) else None
        self._cliff: Cliff | None = None
        if type(start.rank) is tuple and start.rank:
            self._cliff = Cliff(genome, start, self.scale)

    @property
    def is_constrained(self) -> bool:
        """Whether a leading fitness value behaves like a violation."""
        return any(value.is_violation for value in self._values)

    @property
    def knows_loads(self) -> bool:
        """Whether loads are by far the best account of each violation."""
        cliff = self._cliff_in_use
        violations = [*self._values[:-1], *([cliff.depths] if cliff else [])]
        return all(v and (v.best.is_constant or v.is_far_better_than_plain) for v in violations)

    @property
    def has_cost(self) -> bool:
        """Whether the last fitness value varies."""
        return not self._values[-1].best.is_constant

    @property
    def has_cliff(self) -> bool:
        """Whether the last fitness value has a constraint folded into it."""
        return self._cliff_in_use is not None

    @property
    def has_charges(self) -> bool:
        """Whether a value costs something for being used at all."""
        return bool(self.charges and self.charges.amounts.any())

    @property
    def suits_charges(self) -> bool:
        """Whether the cost is a sum but for its charges, if it has any."""
        cost = self._values[-1]
        return bool(self.charges) and cost.is_exact(cost.accounts[0])

    @property
    def is_bound(self) -> bool:
        """Whether the genes depend on one another, so that a gain may lie beyond a loss."""
        bonds = any(value.best.has_bonds for value in self._values)
        has_barrier = self.has_charges or self.has_cliff or self.is_constrained
        return bonds or has_barrier or self._genome.ends is not None

    @property
    def surprise(self) -> float:
        """The usual error about the last fitness value, for a move that is known."""
        return self._values[-1].best.surprise.value

    @property
    def costs_add_up(self) -> bool:
        """Whether the last fitness value varies, and a known move always does the same to it."""
        return self._values[-1].is_exact(self._values[-1].best)

    @property
    def is_balance(self) -> bool:
        """Whether a balance is the best account of the last fitness value."""
        return isinstance(self._values[-1].best, Balance)

    @property
    def has_slopes(self) -> bool:
        """Whether slopes are the best account of the last fitness value."""
        return isinstance(self._values[-1].best, Slopes)

    @property
    def takes_steps(self) -> bool:
        """A few values that follow no curve are better learnt one by one, scale or not."""
        return self.scale.is_found and (self.has_slopes or self.scale.is_long_throughout)

    @property
    def is_linear(self) -> bool:
        """Whether sums over single genes explain the cost, and loads each violation."""
        return self.costs_add_up and self.knows_loads and not self._values[-1].best.has_bonds

    @property
    def unreliability(self) -> float:
        """The errors about known moves, as a share of the losses, for the least known value.

        Where a cost varies, violations do not count, nor on a vector any leading value: the walk
        does well on a rough idea of them.
        """
        varying = [(i, value) for i, value in enumerate(self._values) if value.loss.value]
        values = [v for i, v in varying if not self._is_met(i)] or [v for _, v in varying]
        values = values if self._genome.bins is None else values[-1:]
        shares = (value.best.surprise.value / value.loss.value for value in values)
        return max(shares, default=1.0)

    def scales(self) -> list[float]:
        """Return the usual size of a loss in each fitness value."""
        return [value.loss.value for value in self._values]

    def go(self, point: Point) -> None:
        """Make a point the current one. Its rank may be a mere expectation."""
        before, genome = self._at, self._genome
        if point is before or not point.rank:
            return
        self._at = point
        moved = point.state is not before.state or before.is_rehearsed
        for balance in self._balances.values() if moved else ():
            balance.stand_on(point)
        accounts = (account for value in self._values for account in value.accounts)
        cliff = self._cliff if genome.bins is not None else None  # Only depths need to follow.
        if moved and (cliff or self.charges or any(account.follows for account in accounts)):
            effect = genome.effect(before, genome.difference(before.state, point.state))
            self._follow(effect, point)
            if self.charges:
                self.charges.go(*effect)
            if cliff:
                cliff.note(Visit(effect, None, altitude(point), not point.is_rehearsed))

    def observe(self, point: Point) -> Effect | None:
        """Learn from the move that led to a point. Return its effect, unless it was ignored."""
        parent = point.parent
        if not (parent and parent.rank and point.rank and len(point.move) <= _LONGEST_MOVE):
            return None
        self._note_peaks(point)
        effect = self._genome.effect(parent, point.move)
        loss = loss_between(parent.rank, point.rank)
        self._notebook.add(parent, effect, loss)
        self.go(parent)
        losses = as_floats(loss)
        if not effect[0]:
            return effect
        is_on_top = self._passes_cliff(effect, parent, point)
        if not math.isfinite(sum(losses)):
            return effect
        if self.scale.is_revealed_by(parent, point.move, losses):
            for value in self._values:
                value.admit_amounts(self._genome, parent)
            if self._cliff:
                self._cliff.admit_amounts()
        if is_on_top:
            self._teach_accounts(effect, parent, losses)
        self._teach_balances(effect, losses)
        return effect

    def note_charge(self, value: int, amount: float) -> None:
        """Charges can pass for a scale, if the values in use are neighbours, and for a cliff."""
        assert self.charges is not None
        self.charges.note(value, amount)
        self.scale.labels |= amount > 0
        if amount and (cliff := self._cliff) and cliff.height < _CHARGES_APART * amount:
            self._cliff = None
            for effect, loss in cliff.withheld():
                if len(effect[0]) == 1:  # Several changes together may share a charge.
                    self._values[-1].learn(effect, loss)

    def conclusions(self) -> list[Lesson]:
        """State what has been learnt, in a form that a model after the next change can adopt."""
        return conclude([value.accounts[0] for value in self._values])

    def has_fallen(self, point: Point) -> bool:
        """Whether a penalty hides the cost of a point."""
        cliff = self._cliff_in_use
        return bool(cliff and point.rank and cliff.has_fallen(point))

    def is_sound(self, point: Point | None) -> bool:
        """Whether a point breaks no constraint, stated or folded in."""
        return bool(point and point.rank and not (any(point.rank[:-1]) or self.has_fallen(point)))

    def cost_of(self, effect: Effect) -> float:
        """Return the expected loss of one move in the last fitness value."""
        loss, charges = self._values[-1].best.expects(*effect), self._charges_in_use
        return loss + charges.expects(*effect) if charges else loss

    def foresee(self, effect: Effect) -> list[tuple[float, float]]:
        """Return for each fitness value the expected loss of one move, and its likely error."""
        cliff = self._cliff_in_use
        risk = math.inf if cliff and not cliff.is_safe(effect) else 0.0
        losses = [*(v.best.expects(*effect) for v in self._values[:-1]), self.cost_of(effect)]
        doubts = (value.best.doubt(*effect) + risk for value in self._values)
        return list(zip(losses, doubts, strict=True))

    def hope(self, added: Array, removed: Array, prices: list[float], optimism: float) -> Array:
        """Return a priced loss that each move might well have."""
        total = numpy.zeros(added.shape[1])
        for index, (value, price) in enumerate(zip(self._values, prices, strict=True)):
            if not value.best.is_constant:
                hope = value.best.hope(added, removed, optimism)
                if self._is_met(index) and self._at.rank:  # A violation cannot fall below zero.
                    hope = hope.clip(min(0.0, as_floats(self._at.rank)[index]))
                total += price * hope
        if (cliff := self._cliff_in_use) and cliff.depths:
            total += prices[-1] * cliff.hope(added, removed, optimism)
        if charges := self._charges_in_use:
            total += prices[-1] * charges.predict(added, removed)
        return total

    def guess(
        self, added: Array, removed: Array, prices: list[float], rng: numpy.random.Generator
    ) -> Array:
        """Return a priced loss of each move as if it were one part of many, with some luck."""
        luck: Array = rng.uniform(size=(added.shape[1],))
        total = 1e-12 * luck
        for index, (value, price) in enumerate(zip(self._values, prices, strict=True)):
            # Only loads can tell whether a part makes room for the rest. Else a cost guides better.
            vague = self.has_cost and self._is_met(index) and not isinstance(value.best, Loads)
            if not (value.best.is_constant or vague):
                mean, doubt = value.best.predict(added, removed)
                total += price * (mean - 2 * luck * doubt)
        if (cliff := self._cliff_in_use) and cliff.depths:
            total += 2 * rng.random() * self.scales()[-1] * cliff.guess(added, removed, luck)
        if charges := self._charges_in_use:
            total += prices[-1] * charges.predict(added, removed)
        return total

    @property
    def _cliff_in_use(self) -> Cliff | None:
        """A balance explains a penalty itself. The cliff is kept, in case the balance fails."""
        cliff = self._cliff
        return cliff if cliff and cliff.is_found and not self.is_balance else None

    @property
    def _charges_in_use(self) -> Charges | None:
        """A balance has a term of its own for the values in use."""
        return self.charges if self.has_charges and not self.is_balance else None

    def _is_met(self, index: int) -> bool:
        """Whether a fitness value is a violation that has been down to zero."""
        return self._peaks[index : index + 1] == [0] and self._genome.ranking.weights[index] < 0

    def _note_peaks(self, point: Point) -> None:
        if self._peaks and point.rank:
            self._peaks = list(map(max, self._peaks, as_floats(point.rank)))

    def _follow(self, effect: Effect, point: Point) -> None:
        for value, weighted in zip(self._values, as_floats(point.rank), strict=True):
            value.go(effect, max(0.0, -weighted), not point.is_rehearsed)

    def _teach_accounts(self, effect: Effect, parent: Point, losses: list[float]) -> None:
        if charges := self.charges:
            if self.suits_charges and not self.scale.is_found and charges.may_hide_in(*effect):
                return  # It would spoil a sum that is exact so far.
            if self.has_charges:
                losses = [*losses[:-1], losses[-1] - charges.expects(*effect)]
        if not self.heritage.survives(effect, losses[-1], self._values[-1].loss.value):
            self.heritage = self._begin([])
            whole = self._genome.difference(self.start.state, parent.state)
            self._follow(self._genome.effect(self.start, whole), parent)
        for value, part in zip(self._values, losses, strict=True):
            value.learn(effect, part)

    def _teach_balances(self, effect: Effect, losses: list[float]) -> None:
        for index, balance in list(self._balances.items()):
            balance.learn(*effect, losses[index])
            self._values[index].consider(balance)
            if balance.is_hopeless:
                del self._balances[index]

    def _passes_cliff(self, effect: Effect, parent: Point, point: Point) -> bool:
        """Show a lesson to the cliff. Return whether the accounts are to have it as well."""
        cliff = self._cliff
        if cliff is None:
            return True
        visit = Visit(effect, altitude(parent), altitude(point))
        # Where the leading values vary, the user has stated the constraints already.
        stated = parent.rank[:-1] != point.rank[:-1]
        if not cliff.is_found and (stated or not cliff.is_watching):
            self._cliff = None
            return True
        if not cliff.note(visit):
            return cliff.is_on_top(visit)
        self.heritage = self._begin(self._notebook.conclusions)
        for visit in cliff.visits:
            if visit.before is None:
                self._follow(visit.effect, self.start)
            elif cliff.is_on_top(visit):
                self._values[-1].learn(visit.effect, visit.before - visit.after)
        return False

    def _begin(self, conclusions: list[Lesson]) -> Heritage:
        genome, start = self._genome, self.start
        self._values = open_values(genome, start)
        for value in self._values if self.scale.is_found else ():
            value.admit_amounts(genome, start)
        return Heritage(genome, start, [value.best for value in self._values], conclusions)
