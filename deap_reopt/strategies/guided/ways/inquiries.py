"""For two designs of a clock: whether it may suit, and which plans it is fitted to."""

from typing import Protocol

import numpy

from ....genomes.coded import Array
from ....genomes.genome import Point
from ....genomes.order import rejoin
from ....genomes.order_moves import exchange, swap
from ...losses import as_floats
from ...trials import Steps
from ..learning.clock import Design
from ..learning.stages import Stages
from ..learning.timeline import OneByOne
from .jumbles import Jumbles

#: How many checks show whether the cost rests on time. Each waits until the run is twice as long.
_CHECKS = 4
#: A swap that ties shows nothing, so a check tries up to this many.
_TRIES = 5
#: Users round their totals, so a swap must differ by this share of its effect.
_ROUNDING = 0.1
#: How many jumbled plans each of the first fits gets, for each number of a clock.
_SAMPLES = 0.7, 0.2, 0.2, 0.2, 0.2
#: With stages, at least this share of swaps tie, though this many costs occur.
_TIES, _FINE = 0.1, 20
#: The stages of the first fit, their growth from fit to fit, and the most stages and numbers.
_FIRST_STAGES, _GROWTH, _MOST_STAGES, _MOST_NUMBERS = 4, 1.2, 26, 1300
#: How many jumbled plans stages get for each number, and the other ways for each of those.
_PER_NUMBER, _BESIDE = 1.7, 0.25
#: With the most stages, the plans still grow by this factor.
_OVERTIME = 1.5
#: Stages are given up at this misfit to this many plans, or after this many fits without a record.
_HOPELESS, _TELLING, _STALLS = 0.5, 150, 4


class Inquiry(Protocol):
    #: How many of the search's own latest points a fit gets.
    recent: int

    def suits(self) -> Steps[bool]: ...

    def gather(self) -> Steps[bool]:
        """Measure more plans. Return whether there were any left to measure."""

    def designs(self) -> list[Design]:
        """Return rivals for a fresh fit, the plainest first."""

    def bears(self, misfit: float) -> bool:
        """Whether to go on after a fit that is too poor to be of use."""


class OneByOneInquiry:
    def __init__(self, jumbles: Jumbles) -> None:
        self._jumbles, self._travels = jumbles, jumbles.genome.ends is not None
        self.recent = self._size = OneByOne.size(jumbles.items, self._travels)
        self._samples = iter(_SAMPLES)

    def suits(self) -> Steps[bool]:
        """Swap two neighbours early, and then late. A sum over links or pairs changes alike."""
        jumbles = self._jumbles
        for check in range(_CHECKS):
            if check:
                yield from jumbles.wait(jumbles.shop.trials.spent)
            for _ in range(_TRIES):
                points = yield from jumbles.measure(self._swaps(jumbles.jumbled(jumbles.items)))
                if _are_uneven(usable := [*filter(None, points)]):
                    return True
                if len(usable) < 4 or usable[0].rank != usable[1].rank:
                    break
        return False

    def gather(self) -> Steps[bool]:
        share = next(self._samples, 0)
        yield from self._jumbles.sample(int(share * self._size), self._jumbled)
        return bool(share)

    def designs(self) -> list[Design]:
        """A fit can hardly unlearn waiting."""
        shop = self._jumbles.shop
        best = self._jumbles.codes(shop.slots.best.state)
        return [OneByOne(best, self._travels, waits, shop.draws) for waits in (False, True)]

    def bears(self, misfit: float) -> bool:
        return False

    def _jumbled(self) -> Array:
        """Most are far, since near ones leave a fit too many ways to go wrong."""
        jumbles = self._jumbles
        return jumbles.jumbled(int((2 * jumbles.items) ** jumbles.shop.rng.random() ** 0.4))

    def _swaps(self, state: Array) -> list[Array]:
        """Return a state without and with a swap, and both with the swap's surroundings delayed."""
        size, jumbles = len(state), self._jumbles
        a, b, _, d = cuts = jumbles.genome.moves.pool(state, 40 * size, jumbles.shop.draws)
        for first in a[d - a == 2].tolist():
            if (carried := (a < first) & (first + 2 < b)).any():
                delay = cuts[:, (carried * (d - b)).argmax()].tolist()
                early = [state, rejoin(state, swap(first, first + 1, size))]
                move = exchange(delay[0], delay[1], delay[2], delay[3], False, size)
                return early + [rejoin(each, move) for each in early]
        return []


class StageInquiry:
    """Nothing tells the number of stages, so each fit has as many as its plans can bear."""

    recent = 0

    def __init__(self, jumbles: Jumbles) -> None:
        self._jumbles, self._stages = jumbles, _FIRST_STAGES / _GROWTH
        self._most = min(_MOST_STAGES, _MOST_NUMBERS // jumbles.items)
        self._misfits: list[float] = []

    def suits(self) -> Steps[bool]:
        """Many swaps miss the longest path. A count ties often too, but has few values."""
        is_fine = len({point.rank for point in self._jumbles.points}) >= _FINE
        return is_fine and (yield from self._jumbles.swaps_tie(_TIES))

    def gather(self) -> Steps[bool]:
        if self._stages > _OVERTIME * self._most:
            return False
        jumbles, self._stages = self._jumbles, _GROWTH * self._stages
        lacking = int(_PER_NUMBER * self._stages * jumbles.items) - len(jumbles.points)
        yield from jumbles.wait(_BESIDE * lacking)
        yield from jumbles.sample(lacking, jumbles.jumbled)
        return True

    def designs(self) -> list[Design]:
        stages = min(self._most, round(self._stages))
        return [Stages(self._jumbles.items, stages)]

    def bears(self, misfit: float) -> bool:
        self._misfits.append(misfit)
        is_falling = numpy.argmin(self._misfits) >= len(self._misfits) - _STALLS
        has_hope = misfit < _HOPELESS or len(self._jumbles.points) < _TELLING
        return bool(has_hope and is_falling and self._stages <= _OVERTIME * self._most)


def _are_uneven(points: list[Point]) -> bool:
    """Whether the step from the first of four points to the second is unlike the last step."""
    if len(points) < 4:
        return False
    a, b, c, d = values = numpy.array([as_floats(point.rank) for point in points])
    rounding = _ROUNDING * abs(b - a) + 1e-4 * numpy.ptp(values, axis=0) + 1e-12 * abs(a)
    return bool((abs((b - a) - (d - c)) > rounding).any())
