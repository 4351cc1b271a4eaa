"""Learn what moves do to each fitness value."""

import math

from ....genomes.coded import Coded, Effect
from ....genomes.genome import Point
from ...lessons import Lesson, Notebook
from ...losses import as_floats, loss_between
from .balance import Balance
from .bill import Bill, single_changes
from .charges import Charges
from .cliff import Cliff, Visit
from .heritage import Experience, Heritage, conclude
from .peak import Peak
from .scale import Scale
from .value import Value, open_values

#: A move of more numbers than this changes too much to learn from.
_LONGEST_MOVE = 16
#: A cliff is real if it is higher than this many charges.
_CHARGES_APART = 3


class Model:
    """`Traits` describes what it has learnt, and `Outlook` predicts moves from it."""

    def __init__(self, genome: Coded, start: Point, notebook: Notebook, live: bool = True) -> None:
        """A model that is not `live` only draws conclusions, in which balances have no part."""
        self._genome, self.start, self._notebook = genome, start, notebook
        #: The current point, where the moves start that it is asked about.
        self.at, self.scale = start, Scale(genome)
        self.values: list[Value] = []
        self.heritage = self._begin(notebook.conclusions)
        self._peaks = [Peak() for _ in self.values[:-1]]
        self._note_peaks(start)
        #: By fitness value. They outlast the accounts, and see both sides of a cliff.
        self._balances = {
            index: Balance(genome, start)
            for index in range(len(self.values) if live and Balance.suits(genome) else 0)
        }
        self.charges = Charges(genome, start) if live and Charges.suits(genome) else None
        self._cliff: Cliff | None = None
        if type(start.rank) is tuple and start.rank:
            self._cliff = Cliff(genome, start, self.scale)

    @property
    def has_charges(self) -> bool:
        """Whether a value costs something for being used at all."""
        return bool(self.charges and self.charges.amounts.any())

    @property
    def suits_charges(self) -> bool:
        """Whether the cost is a sum but for its charges, if it has any."""
        cost = self.values[-1]
        return bool(self.charges) and not self.bill and cost.is_exact(cost.accounts[0])

    @property
    def is_balance(self) -> bool:
        """Whether a balance is the best account of the last fitness value."""
        return isinstance(self.values[-1].best, Balance)

    @property
    def cliff(self) -> Cliff | None:
        """A balance explains a penalty itself. The cliff is kept, in case the balance fails."""
        cliff = self._cliff
        return cliff if cliff and cliff.is_found and not self.is_balance else None

    @property
    def may_hide_penalty(self) -> bool:
        """Whether no constraint has been stated, and it is not too late to find one."""
        return bool(self._cliff and self._cliff.is_watching)

    @property
    def bill(self) -> Bill | None:
        """The costs, where they have been parted from a penalty."""
        return self._cliff.bill if self._cliff else None

    def is_met(self, index: int) -> bool:
        """Whether a fitness value is a violation that has been down to its floor."""
        is_violation = index < len(self._peaks) and self._genome.ranking.weights[index] < 0
        return is_violation and self._peaks[index].height == -self.values[index].floor

    def scales(self) -> list[float]:
        """Return the usual size of a loss in each fitness value."""
        return [value.loss.value for value in self.values]

    def go(self, point: Point) -> None:
        """Make a point the current one. Its rank may be a mere expectation."""
        before, genome = self.at, self._genome
        if point is before or not point.rank:
            return
        self.at = point
        moved = point.state is not before.state or before.is_rehearsed
        for balance in self._balances.values() if moved else ():
            balance.stand_on(point)
        accounts = (account for value in self.values for account in value.accounts)
        cliff = self._cliff if genome.bins is not None else None  # Only depths need to follow.
        if moved and (cliff or self.charges or any(account.follows for account in accounts)):
            effect = self._lead(before, point)
            if self.charges:
                self.charges.go(*effect)
            if cliff:
                cliff.note(Visit(effect, None, cliff.altitude(point), not point.is_rehearsed))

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
            for value in self.values:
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
                    self.values[-1].learn(effect, loss)

    def note_bill(self, bill: Bill) -> None:
        """The cost is known, and all that a point lacks beyond it is a penalty."""
        if self._cliff is None:
            return
        self._cliff.deduct(bill)
        self.heritage = self._begin([])
        for move in single_changes(self._genome, self.start):
            effect = self._genome.effect(self.start, move)
            self.values[-1].learn(effect, bill.of(effect), fit=False)
        self.values[-1].best.consolidate()
        self._lead(self.start, self.at)

    def conclusions(self) -> list[Lesson]:
        """State what has been learnt, in a form that a model after the next change can adopt."""
        return conclude([value.accounts[0] for value in self.values])

    def has_fallen(self, point: Point) -> bool:
        """Whether a penalty hides the cost of a point."""
        cliff = self.cliff
        return bool(cliff and point.rank and cliff.has_fallen(point))

    def violation(self, point: Point) -> float:
        """Add up what seems avoidable of the leading fitness values, and any known penalty."""
        floors = sum(value.floor for value in self.values)
        stated, bill = -sum(as_floats(point.rank[:-1])) - floors, self.bill
        return stated + bill.surcharge(point) if bill and self.has_fallen(point) else stated

    def is_sound(self, point: Point | None) -> bool:
        """Whether a point breaks no constraint, stated or folded in."""
        return bool(point and point.rank and not (any(point.rank[:-1]) or self.has_fallen(point)))

    def _note_peaks(self, point: Point) -> None:
        weighted = as_floats(point.rank[:-1])
        for peak, height, value in zip(self._peaks, weighted, self.values, strict=False):
            peak.note(height)
            value.suspect_floor(self._genome, self.start, peak.likely_floor)

    def _follow(self, effect: Effect, point: Point) -> None:
        for value, weighted in zip(self.values, as_floats(point.rank), strict=True):
            value.go(effect, max(0.0, -weighted), not point.is_rehearsed)

    def _lead(self, here: Point, there: Point) -> Effect:
        """Move the accounts alone. New ones stand at the start."""
        effect = self._genome.effect(here, self._genome.difference(here.state, there.state))
        self._follow(effect, there)
        return effect

    def _teach_accounts(self, effect: Effect, parent: Point, losses: list[float]) -> None:
        if charges := self.charges:
            if self.suits_charges and not self.scale.is_found and charges.may_hide_in(*effect):
                return  # It would spoil a sum that is exact so far.
            if self.has_charges:
                losses = [*losses[:-1], losses[-1] - charges.expects(*effect)]
        move, heritage = Experience(parent, effect, losses), self.heritage
        if heritage.survives(move, self.values[-1].loss.value):
            self._teach(move)
            return
        self.heritage, here = self._begin([]), self.start
        for move in heritage.seen:
            self._lead(here, here := move.parent)
            self._teach(move)

    def _teach(self, move: Experience) -> None:
        for value, part in zip(self.values, move.losses, strict=True):
            value.learn(move.effect, part)

    def _teach_balances(self, effect: Effect, losses: list[float]) -> None:
        for index, balance in list(self._balances.items()):
            balance.learn(*effect, losses[index])
            self.values[index].consider(balance)
            if balance.is_hopeless:
                del self._balances[index]

    def _passes_cliff(self, effect: Effect, parent: Point, point: Point) -> bool:
        """Show a lesson to the cliff. Return whether the accounts are to have it as well."""
        cliff = self._cliff
        if cliff is None:
            return True
        visit = Visit(effect, cliff.altitude(parent), cliff.altitude(point))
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
                self.values[-1].learn(visit.effect, visit.before - visit.after)
        return False

    def _begin(self, conclusions: list[Lesson]) -> Heritage:
        genome, start = self._genome, self.start
        self.values = open_values(genome, start)
        for value in self.values if self.scale.is_found else ():
            value.admit_amounts(genome, start)
        return Heritage(genome, start, [value.best for value in self.values], conclusions)
