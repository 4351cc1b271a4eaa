"""Find a constraint that a steep penalty has folded into a fitness value."""

import math
from array import array
from collections.abc import Iterator
from operator import sub
from typing import NamedTuple

import numpy

from ....genomes.coded import Array, Coded, Effect
from ....genomes.genome import Point
from .bill import FARTHEST, Bill, altitude
from .fitting import MOST_ROWS
from .scale import Scale
from .sums import Sum
from .value import Value, loads_for

#: A gap is a cliff if it is this many times the usual loss above it.
_HEIGHT = 5
#: On an order it must be this many times higher. A map copes with a closed road by itself.
_ON_ORDERS = 6
#: A gap may be passed over for one that is this many times as wide.
_DWARFED = 30
#: It takes this many moves that stay on top, and as many that do not, to believe in a cliff.
_WITNESSES = 8
#: The depth of the foot itself, as a share of the usual depth.
_LEAST_DEPTH = 0.005
#: A move is safe if the doubt about its load is below this share of that about an unknown one.
_SURE = 0.3
#: On a long scale, only moves that skip no more values than this show where the cliff is.
_LONGEST_STEP = 3


class Visit(NamedTuple):
    """A move that was tried from the value `before`; or, without that, one that was taken."""

    effect: Effect
    before: float | None
    after: float
    real: bool = True


class Cliff:
    """A wide gap among the values. The depth below its foot is learnt as a stated violation is."""

    def __init__(self, genome: Coded, start: Point, scale: Scale) -> None:
        self._genome, self._start, self._scale = genome, start, scale
        #: The early part of the search, which is gone through again whenever the gap has moved.
        self.visits: list[Visit] = []
        #: The values before and after each of those that was tried, in turn.
        self._ends = array("d")
        self._next_survey: float = 2 * _WITNESSES
        self._foot = self._middle = -math.inf
        #: The width of the gap; 0 until one is found.
        self.height = self._least = 0.0
        #: What is known of the depth, and what it is at the current point.
        self.depths: Value | None = None
        self._level = 0.0
        self.bill: Bill | None = None

    @property
    def is_found(self) -> bool:
        return self.height > 0

    @property
    def is_watching(self) -> bool:
        return len(self.visits) < 2 * MOST_ROWS

    def has_fallen(self, point: Point) -> bool:
        return self.altitude(point) <= self._middle

    def altitude(self, point: Point) -> float:
        return -self.bill.surcharge(point) if self.bill else altitude(point)

    def deduct(self, bill: Bill) -> None:
        """Without the cost, the top is level at zero, and the least step down is a cliff."""
        self.bill, self._next_survey = bill, math.inf
        self._middle, here = -bill.rounding, bill.expects(self._start)
        for index, (effect, before, after, real) in enumerate(self.visits):
            there = here - bill.of(effect)
            before, here = (None, there) if before is None else (before - here, here)
            self.visits[index] = Visit(effect, before, after - there, real)
        fallen = [visit.after for visit in self.visits if visit.real and visit.after < self._middle]
        is_flat = fallen and numpy.median(fallen) > 2 * max(fallen)  # Else it is all slope.
        self._settle(numpy.unique(fallen if is_flat else [self._middle]), 0.0)

    def is_on_top(self, visit: Visit) -> bool:
        return visit.before is not None and min(visit.before, visit.after) > self._middle

    def withheld(self) -> Iterator[tuple[Effect, float]]:
        """Yield the early moves that did not stay on top, each with its loss."""
        for visit in self.visits:
            if visit.before is not None and not self.is_on_top(visit):
                yield visit.effect, visit.before - visit.after

    def note(self, visit: Visit) -> bool:
        """Return whether earlier visits have turned out to lie on the other side."""
        self._teach(visit, fit=True)
        moved = False
        if self.is_watching:
            self.visits.append(visit)
            if visit.before is not None and not self._is_leap(visit):
                self._ends.extend((visit.before, visit.after))
                if len(self.visits) >= self._next_survey:
                    self._next_survey += 4 + len(self.visits) // 8
                    moved = self._survey()
        return moved

    def admit_amounts(self) -> None:
        if self._scale.is_long:  # Leaps are all that it has gone by so far.
            del self._ends[:]
            self._foot = self._middle = -math.inf
            self.height, self.depths = 0.0, None
        elif self.is_found and self.is_watching:
            self._relearn()

    def hope(self, added: Array, removed: Array, optimism: float) -> Array:
        """Return what each move might well lose by falling, or gain by climbing."""
        assert self.depths is not None
        deeper, depth = self.depths.best.hope(added, removed, optimism), self._level
        deeper = deeper.clip(-depth)
        return numpy.asarray(deeper + self.height * ((depth + deeper > 0) - float(depth > 0)))

    def guess(self, added: Array, removed: Array, luck: Array) -> Array:
        """Return what each move adds to the load, in units of what is usual."""
        assert self.depths is not None
        mean, doubt = self.depths.best.predict(added, removed)
        return numpy.asarray((mean - 2 * luck * doubt) / (abs(mean).mean() or math.inf))

    def is_safe(self, effect: Effect) -> bool:
        """Whether a move is sure to start and end on top."""
        if self.depths is None:
            return False
        loads = self.depths.best
        is_sure = loads.doubt(*effect) <= _SURE * loads.spread.value
        return is_sure and self._level == 0 == loads.expects(*effect)

    def _is_leap(self, visit: Visit) -> bool:
        """The few long moves on a scale lose far more than is usual, and leave gaps on top."""
        steps = map(abs, map(sub, *visit.effect))
        return self._scale.is_found and self._scale.is_long and max(steps) > _LONGEST_STEP

    def _depth(self, value: float) -> float | None:
        """A death penalty far below another penalty has no depth that could be learnt."""
        if value == -FARTHEST < self._foot:
            return None
        return 0.0 if value > self._middle else max(0.0, self._foot - value) + self._least

    def _teach(self, visit: Visit, fit: bool) -> None:
        if self.depths is None:
            return
        after = self._depth(visit.after)
        if visit.before is None:
            self._level = self._level if after is None else after
            self.depths.go(visit.effect, self._level, visit.real and after is not None)
        elif after is not None and (before := self._depth(visit.before)) is not None:
            self.depths.learn(visit.effect, after - before, fit)

    def _survey(self) -> bool:
        ends = numpy.array(self._ends).reshape(-1, 2)
        gap = highest_gap(ends, _HEIGHT * (1 if self._genome.bins is not None else _ON_ORDERS))
        if gap is None or abs(gap[0] - self._foot) <= self._least:
            return False
        foot, top = gap
        moved = not foot < self._middle < top
        self._middle = (foot + top) / 2
        self._settle(numpy.unique(ends[ends <= foot]), top)
        return moved

    def _settle(self, fallen: Array, top: float) -> None:
        """`fallen` are the values that have been seen below the cliff, in rising order."""
        self._foot = fallen.item(-1)
        self.height, depths = top - self._foot, self._foot - fallen
        self._least = _LEAST_DEPTH * float(numpy.median(depths)) + 1e-9 * self.height
        self._relearn()

    def _relearn(self) -> None:
        """Go through the visits again, with the accounts that suit what is known now."""
        genome, start = self._genome, self._start
        if genome.bins is None:  # On an order, a sum tells too little of the depth to be of use.
            return
        self._level = self._depth(self.altitude(start)) or 0.0
        # Only a load that all values share leaves a corner with room for any change.
        loads = [x for x in loads_for(genome, start, self._level) if x.is_shared or not self.bill]
        self.depths = Value([*loads, Sum(genome, start)])
        if self._scale.is_found:
            self.depths.admit_amounts(genome, start)
        for visit in self.visits:
            self._teach(visit, fit=visit is self.visits[-1])


def highest_gap(ends: Array, height: float) -> tuple[float, float] | None:
    """Given the values before and after each move, return the foot and the top of a cliff.

    A few dear points leave gaps on top too. Those are passed over if most of the moves that cross
    them also cross a far wider one.
    """
    values = numpy.unique(ends)[::-1]
    ends = ends[ends[:, 0] != ends[:, 1]]
    ends = ends[(-ends.min(axis=1)).argsort(kind="stable")]
    # For each gap: how many moves stay above it, and their mean loss.
    counts = (-ends.min(axis=1)).searchsorted(-values[:-1], "right")
    usual = numpy.append(0, abs(ends[:, 0] - ends[:, 1]).cumsum()).take(counts) / counts.clip(1)
    widths, falls = values[:-1] - values[1:], len(ends) - counts
    is_steep = (numpy.minimum(counts, falls) >= _WITNESSES) & (widths > height * usual)
    for gap in is_steep.nonzero()[0].tolist():
        if not (is_steep & (widths > _DWARFED * widths[gap]) & (2 * falls > falls[gap])).any():
            return values.item(gap + 1), values.item(gap)
    return None
