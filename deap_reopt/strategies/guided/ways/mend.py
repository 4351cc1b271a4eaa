"""For `within`: make a few changes that save much, and mend what they break with few more."""

import math
from collections import defaultdict

from ....genomes.genome import Move, Point
from ...losses import as_floats, loss_between
from ...trials import Steps
from .lanes import Lanes
from .workshop import Workshop

#: How much of a violation each remedy relieves.
_Reliefs = dict[Move, float]

#: The most saving changes that are drawn for one attempt, and the most remedies for each.
_MOST_SAVINGS, _REMEDIES = 10, 2
#: An attempt ends when it has looked at this many points.
_LOOKS = 80


class Mend:
    """A branch and bound, for costs that add up under a constraint.

    A remedy is taken to relieve no more of the violation than it did before the other remedies.
    So with r changes left, only those that relieved 1/r of what remains are worth an evaluation.
    """

    def __init__(self, shop: Workshop, lanes: Lanes) -> None:
        self._shop, self._lanes = shop, lanes
        self._costs: dict[Move, float] = {}
        self._last_look = 0

    def run(self) -> Steps[None]:
        """From the nearest sound point, make some of the changes with which the best saves."""
        shop, rng = self._shop, self._shop.rng
        swept: dict[Move, _Reliefs] = {}
        start = shop.slots.best
        while True:
            yield []
            sound = next(p for p in shop.slots.front() if self._violation(p) <= 0)
            if sound.number != start.number:
                start, swept = shop.slots.unpacked(sound), {}
            steps = list(shop.genome.steps_towards(start, shop.slots.best))
            if not (savings := self._savings(start, steps)):
                continue
            count = int(_MOST_SAVINGS ** rng.random())
            chosen = sorted(set(rng.choices([*savings], [*savings.values()], k=count)))
            reliefs: _Reliefs = defaultdict(float)
            for step in chosen:
                if step not in swept:
                    swept[step] = yield from self._sweep(start, step, steps + self._lanes.ranked())
                for move, relief in swept[step].items():
                    reliefs[move] += relief
            spare = rng.randint(1, _REMEDIES * len(chosen))
            yield from self._attempt(start, sum(chosen, ()), reliefs, spare)

    def _savings(self, start: Point, moves: list[Move]) -> dict[Move, float]:
        """Note what each move costs, and return what those save that do."""
        genome, outlook = self._shop.genome, self._shop.outlook
        self._costs |= {move: outlook.cost_of(genome.effect(start, move)) for move in moves}
        return {move: -self._costs[move] for move in moves if -math.inf < self._costs[move] < 0}

    def _sweep(self, start: Point, step: Move, moves: list[Move]) -> Steps[_Reliefs]:
        """Find the remedies for one change, among the moves that cost less than it saves."""
        trials, costs, reliefs = self._shop.trials, self._costs, _Reliefs()
        (broken,) = yield from trials.run(start, [step])
        if broken is None or not 0 < (violation := self._violation(broken)) < math.inf:
            return reliefs
        self._savings(start, moves)
        cheaper = (move for move in moves if move[0] != step[0] and costs[move] < -costs[step])
        for some in trials.batches(sorted(cheaper, key=costs.__getitem__)):
            for move, point in zip(some, (yield from trials.run(broken, some)), strict=True):
                if (relief := violation - self._violation(point)) > 0:
                    reliefs[move] = relief
        return reliefs

    def _attempt(self, start: Point, move: Move, reliefs: _Reliefs, spare: int) -> Steps[None]:
        (broken,) = yield from self._shop.trials.run(start, [move])
        if broken is not None:
            self._last_look = self._shop.trials.looks + _LOOKS
            yield from self._mend(broken, reliefs, spare)

    def _mend(self, point: Point, reliefs: _Reliefs, spare: int) -> Steps[None]:
        shop, costs, violation = self._shop, self._costs, self._violation(point)
        rival = shop.slots.within(point.distance + spare)
        if rival is None or not 0 < violation < math.inf:
            return
        allowance = as_floats(loss_between(point.rank, rival.rank))[-1]
        reliefs = {move: relief for move, relief in reliefs.items() if costs[move] < allowance}
        toll = shop.model.scales()[-1] * shop.rng.random()
        moves = sorted(
            (move for move, relief in reliefs.items() if relief * spare >= violation),
            key=lambda move: (costs[move] + toll) / min(violation, reliefs[move]),
        )
        for some in shop.trials.batches(moves):
            if shop.trials.looks > self._last_look:
                return
            for move, after in zip(some, (yield from shop.trials.run(point, some)), strict=True):
                reliefs[move] = violation - self._violation(after)
                if after is not None and reliefs[move] * spare >= violation:
                    if spare == 1:
                        return
                    del reliefs[move]  # This branch has all the mends that it is part of.
                    yield from self._mend(after, reliefs, spare - 1)

    def _violation(self, point: Point | None) -> float:
        """Return by how much the leading fitness values are worse than the best's."""
        if point is None or not point.rank:
            return math.inf
        return sum(as_floats(loss_between(self._shop.slots.best.rank, point.rank))[:-1])
