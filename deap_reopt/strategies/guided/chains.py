"""Cross a valley by a chain of changes that interact, in the manner of Lin and Kernighan."""

import math
from dataclasses import dataclass, field
from operator import mul

from ...genomes.genome import Move, Point
from ..losses import Loss, as_floats, loss_between
from ..trials import Steps
from .lanes import Lanes
from .links import Links, differing
from .workshop import Workshop

#: How many harmful steps a chain takes until every move has started one, and how many in all.
_SETBACKS, _LONGEST = 6, 30
#: A chain's price for a leading fitness value is up to this many times above or below the usual.
_PRICE_RANGE = 8
#: How often a varied chain takes the runner-up, so as not to retrace an earlier one.
_RUNNER_UP = 0.3


@dataclass
class _Chain:
    home: Point
    end: Point
    #: The moves that a sweep looks at, in order.
    moves: list[Move]
    varied: bool
    #: The spots that have been changed.
    used: set[int] = field(default_factory=set)
    #: The moves that lose less at the end than at home, and how much.
    eased: dict[Move, Loss] = field(default_factory=dict)
    #: The moves whose loss has been measured since the latest step.
    fresh: set[Move] = field(default_factory=set)

    def allows(self, move: Move) -> bool:
        return move[0] not in self.used and self.end.state[move[0]] != move[1]


class Chains:
    """Take a harmful move, then keep taking the best of the moves that the chain has eased.

    A move is swept when it first starts a chain or stays level. From then on, a step costs only
    its links.
    """

    def __init__(self, shop: Workshop, lanes: Lanes) -> None:
        self._shop, self._lanes, self.links = shop, lanes, Links()

    def towards_best(self) -> Steps[None]:
        """Let each move from the climb's home start a chain, the least harmful first."""
        started: set[Move] = set()
        varied = False
        while True:
            home, ranked = self._lanes.home, self._lanes.ranked()
            for start in (move for move in ranked if move not in started):
                started.add(start)
                yield from self._follow(_Chain(home, home, ranked, varied), start)
                yield []
                while self._shop.slots.best.rank > self._lanes.home.rank:  # The climb is to follow.
                    yield []
                if self._lanes.home is not home:
                    break
            else:
                started, varied = set(), True
                yield []

    def within_limits(self) -> Steps[None]:
        """From the best for few changes, start with a change that saves much in the best of all."""
        genome, slots, rng = self._shop.genome, self._shop.slots, self._shop.rng
        while True:
            front = slots.front()
            home = slots.unpacked(rng.choice(front[:-1] or front))
            if steps := list(genome.steps_towards(home, slots.best)):
                savings = [max(1e-9, -self._cost(home, step)) for step in steps]
                moves = [*genome.steps_towards(home, self._lanes.home), *self._lanes.ranked()]
                chain = _Chain(home, home, moves, varied=True)
                yield from self._follow(chain, rng.choices(steps, savings)[0])
            yield []

    def _follow(self, chain: _Chain, move: Move | None) -> Steps[None]:
        shop, rng = self._shop, self._shop.rng
        setbacks = int(_SETBACKS / (1 - 0.8 * rng.random())) if chain.varied else _SETBACKS
        *leading, last = (scale or 1.0 for scale in shop.model.scales())
        prices = [last / scale * _PRICE_RANGE ** rng.uniform(-1, 1) for scale in leading] + [1.0]
        record = shop.slots.best.rank
        while move is not None and len(chain.used) < _LONGEST:
            (point,) = yield from shop.trials.run(chain.end, [move])
            if point is None or not point.rank:
                return
            if chain.used and move not in chain.fresh:  # It was chosen on an outdated loss.
                chain.fresh.add(move)
                chain.eased[move] = loss_between(chain.end.rank, point.rank)
            elif (setbacks := setbacks - (point.rank < chain.end.rank)) < 0:
                return
            else:
                chain.end = point
                chain.used.add(move[0])
                yield from self._look_around(chain, move)
            move = None if shop.slots.best.rank > record else self._choose(chain, prices)

    def _choose(self, chain: _Chain, prices: list[float]) -> Move | None:
        allowance, mending, rng = self._allowance(chain), self._must_mend(chain), self._shop.rng
        options = sorted(
            (sum(map(mul, prices, as_floats(loss))), rng.random(), move)
            for move, loss in chain.eased.items()
            if chain.allows(move)
            and loss[-1] <= allowance
            and (not mending or next(filter(None, loss[:-1]), 0) < 0)
        )
        runner_up = chain.varied and len(options) > 1 and rng.random() < _RUNNER_UP
        return options[runner_up][2] if options else None

    def _must_mend(self, chain: _Chain) -> bool:
        """Without a cost, level steps are all that leads from one violation to its cure."""
        model = self._shop.model
        priced = model.is_constrained and model.scales()[-1] > 0
        return priced and chain.end.rank[:-1] < chain.home.rank[:-1]

    def _allowance(self, chain: _Chain) -> float:
        """Where costs add up under a constraint, a chain must never cost more than its rival."""
        model, slots, changes = self._shop.model, self._shop.slots, chain.end.distance + 1
        if not (model.is_constrained and model.costs_add_up):
            return math.inf
        rival = slots.best if slots.best.distance <= changes else slots.within(changes)
        saved = loss_between(chain.end.rank, rival.rank if rival else ())
        return as_floats(saved)[-1] + model.scales()[-1] / 50

    def _cost(self, at: Point, move: Move) -> float:
        return self._shop.model.foresee(self._shop.genome.effect(at, move))[-1][0]

    def _look_around(self, chain: _Chain, step: Move) -> Steps[None]:
        """Find out which moves the latest step has eased."""
        links, slots, end = self.links, self._shop.slots, chain.end
        for move, loss in links.eased_by(step):
            chain.eased[move] = min(loss, chain.eased.get(move, loss))
        allowance, done = self._allowance(chain), links.swept_to(step)
        sweep = done < allowance and (len(chain.used) == 1 or end.rank >= chain.home.rank)
        moves = list(
            filter(chain.allows, chain.moves if sweep else links.some(step, self._shop.rng))
        )
        if self._must_mend(chain) and links.is_dense(0):  # Only leaving the same value makes room.
            moves = [move for move in moves if end.state[move[0]] == step[1]]
        # Links go both ways, so a fully swept move that is not among them needs no look.
        moves = [m for m in moves if links.joins(step, m) or links.swept_to(m) < math.inf]
        if allowance < math.inf:
            moves = [
                move
                for move in moves
                if (cost := self._cost(end, move)) <= allowance
                and (cost > done or links.joins(step, move))
            ]
        record, width, chain.fresh = slots.best.rank, self._shop.trials.width, set(moves)
        for first in range(0, len(moves), width):
            yield from self._compare(chain, step, moves[first : first + width], sweep)
            if slots.best.rank > record:
                return
        if sweep:
            links.end_sweep(step, allowance)

    def _compare(self, chain: _Chain, step: Move, moves: list[Move], sweep: bool) -> Steps[None]:
        """Measure moves at the end of the chain, and note how that differs from home."""
        trials, links, rank = self._shop.trials, self.links, chain.end.rank
        there = zip(moves, (yield from trials.run(chain.end, moves)), strict=True)
        losses = {move: loss_between(rank, far.rank) for move, far in there if far is not None}
        usual = {move: self._lanes.loss(move) for move in losses}
        unclear = [
            move
            for move, loss in losses.items()
            if move in chain.eased or not usual[move] or differing(loss, usual[move], rank)
        ]
        for move, near in zip(unclear, (yield from trials.run(chain.home, unclear)), strict=True):
            if near is not None:
                usual[move] = loss_between(chain.home.rank, near.rank)
        for move, loss in losses.items():
            altered = differing(loss, chain.eased.pop(move, usual[move]), rank)
            unusual = links.telling(differing(loss, usual[move], rank))
            if unusual and loss[unusual[0]] < usual[move][unusual[0]]:
                chain.eased[move] = loss
            if links.telling(altered):
                links.add(step, move, chain.eased.get(move) if sweep else None)
            if sweep:
                links.count(altered)
