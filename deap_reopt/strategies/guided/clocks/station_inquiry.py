"""Find out which steps share a station: only then can it matter which of two comes first."""

from itertools import product
from typing import NamedTuple

import numpy

from ...._fitness import Rank
from ....genomes.coded import Array
from ...trials import Steps
from .clock import Design
from .jumbles import Jumbles, are_level
from .stations import Stations

#: With stations, at least this share of swaps tie.
_TIES = 0.6
#: No station has more than this share of the steps.
_FULLEST = 0.45
#: A turn ends after this many level twins in a row. Then the most turns.
_PATIENCE, _TURNS = 10, 5
#: An item of a jumble is delayed by up to this many times the time that it takes.
_SKEW = 3


class _Lead(NamedTuple):
    """On the way from one timing to another, one of these swaps changes the rank."""

    start: Array
    end: Array
    #: The two steps of each swap, and the share of the way at which they pass each other.
    pairs: Array
    moments: Array
    ranks: tuple[Rank, Rank]


class StationInquiry:
    """A *timing* has a number for each step, by which the steps are ordered.

    Its *twin* keeps the order at each known station. If their ranks differ, bisection leads to two
    steps that share a station.
    """

    def __init__(self, jumbles: Jumbles) -> None:
        self._jumbles, self._draws, genome = jumbles, jumbles.shop.draws, jumbles.genome
        codes, self._skipped = jumbles.codes(genome.origin), len(genome.units[0])
        self._prefix, self._items = codes[1 : self._skipped], numpy.sort(codes[self._skipped : -1])
        self._stations, self._turns = numpy.arange(len(self._items)), 0
        self.recent = len(self._items)

    def suits(self) -> Steps[bool]:
        return self._jumbles.swaps_tie(_TIES)

    def gather(self) -> Steps[bool]:
        self._turns += 1
        width, leads, level = self._jumbles.shop.trials.width, list[_Lead](), 0
        while self._turns <= _TURNS and (leads or level < _PATIENCE):
            if leads:
                leads = leads[width:] + (yield from self._halve(leads[:width]))
            else:
                leads = yield from self._find_leads(width)
                level = 0 if leads else level + width
            leads = self._open_among(leads)
            if numpy.bincount(self._stations).max() > _FULLEST * len(self._items):
                self._turns = _TURNS + 1
        return self._turns <= _TURNS

    def designs(self) -> list[Design]:
        forms = product((False, True), repeat=2)
        return [Stations(self._items, self._stations, self._skipped, *form) for form in forms]

    def bears(self, misfit: float) -> bool:
        return False

    def _find_leads(self, count: int) -> Steps[list[_Lead]]:
        starts = [self._jumbled() for _ in range(count)]
        ends = [self._twin(start, self._jumbled()) for start in starts]
        ranks, leads = (yield from self._measure(starts + ends)), []
        for start, end, before, after in zip(starts, ends, ranks, ranks[count:], strict=False):
            if not are_level(before, after):
                pass_each_other = (start[:, None] < start) & (end[:, None] > end)
                first, second = pairs = numpy.argwhere(pass_each_other).T
                gaps = start[second] - start[first]
                moments = gaps / (gaps + end[first] - end[second])
                order = moments.argsort(kind="stable")
                leads.append(_Lead(start, end, pairs[:, order], moments[order], (before, after)))
        return leads

    def _halve(self, leads: list[_Lead]) -> Steps[list[_Lead]]:
        timings, halves = [], []
        for start, end, _, moments, _ in leads:
            middle = len(moments) // 2
            timings.append(start + (end - start) * moments[middle - 1 : middle + 1].mean())
        for lead, rank in zip(leads, (yield from self._measure(timings)), strict=True):
            middle, (before, after) = len(lead.moments) // 2, lead.ranks
            parts = (slice(middle), (before, rank)), (slice(middle, None), (rank, after))
            for part, ranks in parts:
                if not are_level(*ranks):
                    halves.append(_Lead(*lead[:2], lead.pairs[:, part], lead.moments[part], ranks))
        return halves

    def _open_among(self, leads: list[_Lead]) -> list[_Lead]:
        """Join the stations that a lead has narrowed down. Drop leads that are thus explained."""
        stations, left = self._stations, []
        for lead in sorted(leads, key=lambda lead: len(lead.moments)):
            first, second = numpy.sort(stations.take(lead.pairs), axis=0)
            if (first == first[0]).all() and (second == second[0]).all():
                stations[stations == second[0]] = first[0]
            else:
                left.append(lead)
        return [lead for lead in left if numpy.diff(stations.take(lead.pairs), axis=0).all()]

    def _jumbled(self) -> Array:
        """With some items far ahead of others, first and last steps meet too."""
        draws, items = self._draws, self._items
        times = draws.random(len(items))
        delays = _SKEW * draws.random() * draws.random(items.max() + 1)
        return numpy.asarray(times[numpy.lexsort((times, items))] + delays.take(items))

    def _twin(self, timing: Array, wanted: Array) -> Array:
        """Delay each wanted time until the steps before it at its item and its station are over."""
        twin, gaps = wanted.copy(), 1e-4 * self._draws.uniform(1, 2, len(wanted))
        by_item, by_station = dict[int, float](), dict[int, float]()
        for step in timing.argsort(kind="stable").tolist():
            item, station = self._items.item(step), self._stations.item(step)
            time = max(wanted[step], by_item.get(item, 0), by_station.get(station, 0)) + gaps[step]
            twin[step] = by_item[item] = by_station[station] = time
        return twin

    def _measure(self, timings: list[Array]) -> Steps[list[Rank]]:
        """A plan that is unusable, or that a repair has changed, has no rank."""
        jumbles = self._jumbles
        plans = [[*self._prefix, *self._items.take(t.argsort(kind="stable"))] for t in timings]
        states = (numpy.asarray(jumbles.genome.state_of([plan])) for plan in plans)
        points = yield from jumbles.measure(states)
        return [
            point.rank if point and jumbles.codes(point.state)[1:-1].tolist() == plan else ()
            for point, plan in zip(points, plans, strict=True)
        ]
