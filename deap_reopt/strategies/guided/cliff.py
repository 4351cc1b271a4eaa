"""Find a constraint that a steep penalty has folded into a fitness value."""

import math
from array import array
from typing import NamedTuple

import numpy

from ...genomes.coded import Array, Coded, Effect
from ...genomes.genome import Point
from .fitting import MOST_ROWS
from .loads import Loads

#: A gap is a cliff if it is this many times the usual loss above it.
_HEIGHT = 5
#: It takes this many moves that stay on top, and as many that do not, to believe in a cliff.
_WITNESSES = 8
#: The depth of the foot itself, as a share of the usual depth.
_LEAST_DEPTH = 0.005
#: A move is safe if the doubt about its load is below this share of that about an unknown one.
_SURE = 0.3


class Visit(NamedTuple):
    """A move that was tried from the value `before`; or, without that, one that was taken."""

    effect: Effect
    before: float | None
    after: float
    real: bool = True


class Cliff:
    """A wide gap among the values. The depth below its foot is learnt as a violation."""

    def __init__(self, genome: Coded, start: Point, value: float) -> None:
        self._genome, self._start, self._first = genome, start, value
        #: The early part of the search, which is gone through again whenever the gap has moved.
        self.visits: list[Visit] = []
        #: The values before and after each of those that was tried, in turn.
        self._ends = array("d")
        self._next_survey = 2 * _WITNESSES
        self._foot = self._middle = -math.inf
        self._height = self._least = 0.0
        self._loads: Loads | None = None

    @property
    def is_found(self) -> bool:
        return self._loads is not None

    @property
    def is_watching(self) -> bool:
        return len(self.visits) < 2 * MOST_ROWS

    def is_on_top(self, visit: Visit) -> bool:
        return visit.before is not None and min(visit.before, visit.after) > self._middle

    def note(self, visit: Visit) -> bool:
        """Return whether earlier visits have turned out to lie on the other side."""
        self._teach(visit)
        moved = False
        if self.is_watching:
            self.visits.append(visit)
            if visit.before is not None:
                self._ends.extend((visit.before, visit.after))
                if len(self.visits) >= self._next_survey:
                    self._next_survey += 4 + len(self.visits) // 8
                    moved = self._survey()
        if self._loads is not None:
            self._loads.review()
        return moved

    def hope(self, added: Array, removed: Array, optimism: float) -> Array:
        """Return what each move might well lose by falling, or gain by climbing."""
        assert self._loads is not None
        deeper, depth = self._loads.hope(added, removed, optimism), self._loads.level
        return numpy.asarray(deeper + self._height * ((depth + deeper > 0) - float(depth > 0)))

    def guess(self, added: Array, removed: Array, luck: Array) -> Array:
        """Return what each move adds to the load, in units of what is usual."""
        assert self._loads is not None
        mean, doubt = self._loads.predict(added, removed)
        return numpy.asarray((mean - 2 * luck * doubt) / (abs(mean).mean() or math.inf))

    def is_safe(self, effect: Effect) -> bool:
        """Whether a move is sure to start and end on top."""
        loads = self._loads
        return loads is None or (
            loads.level == 0 == loads.expects(*effect)
            and loads.doubt(*effect) <= _SURE * loads.spread.value
        )

    def _depth(self, value: float) -> float:
        return 0.0 if value > self._middle else max(0.0, self._foot - value) + self._least

    def _teach(self, visit: Visit) -> None:
        if self._loads is not None and visit.before is None:
            self._loads.go(*visit.effect, self._depth(visit.after), visit.real)
        elif self._loads is not None and visit.before is not None:
            self._loads.learn(*visit.effect, self._depth(visit.after) - self._depth(visit.before))

    def _survey(self) -> bool:
        ends = numpy.array(self._ends).reshape(-1, 2)
        gap = highest_gap(ends)
        if gap is None or abs(gap[0] - self._foot) <= self._least:
            return False
        foot, top = gap
        moved = not foot < self._middle < top
        self._foot, self._middle, self._height = foot, (foot + top) / 2, top - foot
        depths = foot - numpy.unique(ends[ends <= foot])
        self._least = _LEAST_DEPTH * float(numpy.median(depths)) + 1e-9 * self._height
        self._loads = Loads(self._genome, self._start, self._depth(self._first))
        for visit in self.visits:
            self._teach(visit)
        return moved


def highest_gap(ends: Array) -> tuple[float, float] | None:
    """Given the values before and after each move, return the foot and the top of a cliff."""
    values = numpy.unique(ends)[::-1]
    ends = ends[ends[:, 0] != ends[:, 1]]
    ends = ends[(-ends.min(axis=1)).argsort(kind="stable")]
    # For each gap: how many moves stay above it, and their mean loss.
    counts = (-ends.min(axis=1)).searchsorted(-values[:-1], "right")
    usual = numpy.append(0, abs(ends[:, 0] - ends[:, 1]).cumsum()).take(counts) / counts.clip(1)
    witnessed = numpy.minimum(counts, len(ends) - counts) >= _WITNESSES
    found = (witnessed & (values[:-1] - values[1:] > _HEIGHT * usual)).nonzero()[0]
    return (values.item(found[0] + 1), values.item(found[0])) if len(found) else None
