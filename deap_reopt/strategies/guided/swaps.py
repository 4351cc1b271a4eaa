"""Steepest descent by swaps, which remembers what each swap did and seldom asks again."""

import math
from dataclasses import dataclass

import numpy

from ...genomes.coded import Array
from ...genomes.genome import UNLIMITED, Point
from ..trials import Steps
from .prices import Prices
from .sums import Average
from .workshop import Workshop

#: The first step tries all swaps, and the tables have a cell for each two places.
_MOST_SWAPS, _MOST_PLACES = 5000, 500
#: A swap ages by 1 with each step, and by this much more if the step touched one of its places.
_DISTURBANCE = 6
#: How many usual drifts a remembered loss is granted.
_DARING = 0.75
#: A round ends after this many steps without a gain. This share starts where the first did.
_DEPTH, _AFRESH = 4, 0.5


@dataclass(frozen=True)
class _Site:
    """A point, with what is known of the swap of each two places."""

    point: Point
    layout: Array
    losses: Array
    #: How long ago each loss was measured; infinite if never.
    ages: Array

    def moved(self, point: Point, layout: Array) -> "_Site":
        """Carry the knowledge over to another point, one swap at a time."""
        losses, ages, now = self.losses.copy(), self.ages.copy(), self.layout.copy()
        while len(wrong := (now != layout).nonzero()[0]):
            a = wrong[0]
            b = wrong[(now[wrong] == layout[a]).argmax()]  # Or `a`, if the value is new.
            now[b], now[a] = now[a], layout[a]
            ages += 1
            # A later swap has the item of one of these two in the place of the other.
            for table, more in ((losses, 0), (ages, _DISTURBANCE)):
                table[a] = table[b] = table[:, a] = table[:, b] = (table[a] + table[b]) / 2 + more
        return _Site(point, layout, losses, ages)

    def note(self, a: int, b: int, loss: float) -> None:
        self.losses[a, b] = self.losses[b, a] = loss if math.isfinite(loss) else self.losses.max()
        self.ages[a, b] = self.ages[b, a] = 0


class Swaps:
    """For vectors such as a choice of few sites, where a swap alters most others but little."""

    def __init__(self, shop: Workshop) -> None:
        self._shop, self._prices = shop, Prices(shop.model)
        #: The usual change of a loss, over the root of its age.
        self._drift = Average(memory=200)

    def run(self) -> Steps[None]:
        """Begin at the best point. End once swaps do not suit the problem."""
        shop, start = self._shop, self._shop.slots.best
        if not self._suits(start):
            return
        layout = shop.genome.layout(start)
        shape = len(layout), len(layout)
        origin = _Site(start, layout, numpy.zeros(shape), numpy.full(shape, math.inf))
        top = yield from self._round(origin, 0, origin)
        while self._suits(best := shop.slots.best):
            if best.rank > top.point.rank:
                top = top.moved(best, shop.genome.layout(best))
                top = yield from self._round(top, 0, top)
            else:
                site = origin if shop.rng.random() < _AFRESH else top
                top = yield from self._round(site, 1 + shop.rng.randrange(len(layout)), top)

    def _suits(self, point: Point) -> bool:
        layout = self._shop.genome.layout(point)
        fits = self._shop.radius == UNLIMITED and len(layout) <= _MOST_PLACES
        return fits and 0 < (layout[:, None] != layout).sum() <= 2 * _MOST_SWAPS

    def _round(self, site: _Site, kick: int, top: _Site) -> Steps[_Site]:
        """Return the new `top`. With a `kick`, the first step is the swap of that standing."""
        allowed = numpy.triu(numpy.ones(site.ages.shape, bool), 1)
        record, idle = site.point.rank, 0
        while idle < _DEPTH:
            swaps = self._ranked(site, allowed)
            point = yield from self._best_of(site, swaps[kick - 1 : kick] if kick else swaps)
            yield []
            if point is None:
                break
            before, site, kick = site, site.moved(point, self._shop.genome.layout(point)), 0
            changed = site.layout != before.layout
            allowed[numpy.ix_(changed, changed)] = False
            self._prices.adjust(point, self._shop.slots.best.rank, UNLIMITED)
            record, idle = (point.rank, 0) if point.rank > record else (record, idle + 1)
            top = site if point.rank > top.point.rank else top
        return top

    def _ranked(self, site: _Site, allowed: Array) -> list[tuple[float, int, int]]:
        """List the swaps, each with a loss that it might well have, most hopeful first."""
        first, second = (allowed & (site.layout[:, None] != site.layout)).nonzero()
        ages, luck = site.ages[first, second], self._shop.draws.uniform(0.5, 1.5, len(first))
        hopes = numpy.full(len(ages), -math.inf)
        known = ages < math.inf
        doubts = self._drift.value * numpy.sqrt(ages[known]) * luck[known]
        hopes[known] = site.losses[first, second][known] - _DARING * doubts
        order = numpy.lexsort((luck, hopes))
        return list(
            zip(*(column[order].tolist() for column in (hopes, first, second)), strict=True)
        )

    def _best_of(self, site: _Site, swaps: list[tuple[float, int, int]]) -> Steps[Point | None]:
        """Try swaps until none is hoped to beat the best so far, and return where that leads."""
        genome, trials = self._shop.genome, self._shop.trials
        least, leader = math.inf, None
        for some in trials.batches(swaps):
            if least <= some[0][0]:
                break
            moves = [genome.swap(site.point, a, b) for _, a, b in some]
            points = yield from trials.run(site.point, moves)
            for (_, a, b), point in zip(some, points, strict=True):
                loss = math.inf
                if point is not None and point.rank:
                    # A tie, as between two sites at one spot, would use up the round for nothing.
                    loss = self._prices.loss(site.point, point, UNLIMITED) or math.inf
                if math.isfinite(loss) and 0 < (age := site.ages.item(a, b)) < math.inf:
                    self._drift.add(abs(loss - site.losses.item(a, b)) / math.sqrt(age))
                site.note(a, b, loss)
                if loss < least:
                    least, leader = loss, point
        return leader
