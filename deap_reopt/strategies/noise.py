"""Under noise, evaluate contenders again, and let the archive hold their means."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from math import isqrt
from operator import add

from .._fitness import Rank, raw_values
from .._slots import Slots
from ..genomes.genome import Point

#: A contender that beats its rival this many times in a row need not wait for more samples.
_CLEAR_WIN = 5
#: At most one evaluation in this many goes to the members of the front.
_UPKEEP = 4


@dataclass
class _Samples:
    point: Point
    sums: tuple[float, ...]
    worst: Rank
    count: int = 1


class Means:
    """Keeps a point off the front until its mean has earned the place."""

    def __init__(self, slots: Slots, store: Callable[[Point], None]) -> None:
        self._slots, self._genome, self._store = slots, slots.genome, store
        self._samples: dict[int, _Samples] = {}
        #: The samples of each archived point, by its distance.
        self._members: dict[int, _Samples] = {}
        self._racing: deque[Point] = deque()
        self._evals = self._upkeep = 0

    def due(self) -> Point | None:
        """Return a point that should be evaluated once more."""
        if self._racing:
            return self._racing.popleft()
        if self._upkeep * _UPKEEP > self._evals:
            return None
        self._upkeep += 1
        members = (self._members.get(point.distance) for point in reversed(self._slots.front()))
        return next((m.point for m in members if m and m.count < self._needed()), None)

    def add(self, point: Point) -> None:
        """Take one sample in. The point, and the first one with its genes, get the mean."""
        self._evals += 1
        key, slots = self._genome.key(point), self._slots
        samples = self._samples.get(key)
        if not point.rank:
            if not slots.points:
                self._store(point)
            return
        values = raw_values(point.individual.fitness)
        if samples is None:
            samples = _Samples(point, values, point.rank)
        else:
            self._merge(samples, point, values)
        first = samples.point
        if self._members.get(first.distance) is samples:
            slots.revise(first)
            return
        self._samples.pop(key, None)
        holder = slots.rival(first)
        if holder is not None and not first.rank > holder.rank:
            return
        self._samples[key] = samples
        rival = slots.within(first.distance)
        if rival is not None and first.rank > rival.rank:
            clear = samples.count >= _CLEAR_WIN and samples.worst > rival.rank
            if not clear and samples.count < self._needed():
                self._racing.append(first)
                return
        if holder is not None and (ousted := self._members.pop(holder.distance, None)):
            self._samples.pop(self._genome.key(ousted.point), None)
        self._members[first.distance] = samples
        self._store(first)

    def _needed(self) -> int:
        return 2 + isqrt(self._evals) // 2

    def _merge(self, samples: _Samples, point: Point, values: tuple[float, ...]) -> None:
        samples.count += 1
        samples.sums = tuple(map(add, samples.sums, values))
        samples.worst = min(samples.worst, point.rank)
        # A value that never varies stays as it is, however large or inexact.
        before = raw_values(samples.point.individual.fitness)
        mean = tuple(
            new if new == old else total / samples.count
            for new, old, total in zip(values, before, samples.sums, strict=True)
        )
        for each in (point, samples.point):
            each.rank = self._genome.ranking.assign(each.individual.fitness, mean)
