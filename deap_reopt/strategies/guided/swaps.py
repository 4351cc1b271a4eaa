"""Steepest descent on a layout, which remembers what each swap did and seldom asks again."""

import math
from dataclasses import dataclass

import numpy

from ...genomes.coded import Array
from ...genomes.genome import UNLIMITED, Point
from ..trials import Steps
from .prices import Prices
from .sums import Average
from .workshop import Workshop

#: The first step tries all swaps, which takes too long with more places than this.
_MOST_PLACES = 100
#: A swap ages by 1 with each step, and by this much more if the step touched one of its places.
_DISTURBANCE = 6
#: How many usual drifts a remembered loss is granted.
_DARING = 0.75
#: A round ends after this many steps without a gain. This share of rounds starts from `old`.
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
            b = wrong[(now[wrong] == layout[a]).argmax()]
            now[[a, b]] = now[[b, a]]
            ages += 1
            # A later swap has the item of one of these two in the place of the other.
            for table, more in ((losses, 0), (ages, _DISTURBANCE)):
                table[a] = table[b] = table[:, a] = table[:, b] = (table[a] + table[b]) / 2 + more
        return _Site(point, layout, losses, ages)

    def note(self, a: int, b: int, loss: float) -> None:
        self.losses[a, b] = self.losses[b, a] = loss if math.isfinite(loss) else self.losses.max()
        self.ages[a, b] = self.ages[b, a] = 0


class Swaps:
    """For costs that depend on pairs of items, where a swap changes most other swaps but little."""

    @staticmethod
    def suits(shop: Workshop, start: Point) -> bool:
        return shop.radius == UNLIMITED and 1 < len(shop.genome.layout(start)) <= _MOST_PLACES

    def __init__(self, shop: Workshop, start: Point) -> None:
        self._shop, self._prices = shop, Prices(shop.model)
        layout = shop.genome.layout(start)
        shape = len(layout), len(layout)
        self._origin = self._top = _Site(
            start, layout, numpy.zeros(shape), numpy.full(shape, math.inf)
        )
        #: The usual change of a loss, over the root of its age.
        self._drift = Average(memory=200)

    def run(self) -> Steps[None]:
        shop = self._shop
        yield from self._round(self._origin, 0)
        while True:
            if (best := shop.slots.best).rank > self._top.point.rank:
                self._top = self._top.moved(best, shop.genome.layout(best))
                yield from self._round(self._top, 0)
            else:
                site = self._origin if shop.rng.random() < _AFRESH else self._top
                yield from self._round(site, 1 + shop.rng.randrange(len(site.layout)))

    def _round(self, site: _Site, kick: int) -> Steps[None]:
        """With a `kick`, the first step is the swap of that standing, and not the best."""
        allowed = numpy.triu(numpy.ones(site.ages.shape, bool), 1)
        record, idle = site.point.rank, 0
        while idle < _DEPTH:
            swaps = self._ranked(site, allowed)
            point = yield from self._best_of(site, swaps[kick - 1 : kick] if kick else swaps)
            yield []
            if point is None:
                return
            before, site, kick = site, site.moved(point, self._shop.genome.layout(point)), 0
            changed = site.layout != before.layout
            allowed[numpy.ix_(changed, changed)] = False
            self._prices.adjust(point, self._shop.slots.best.rank, UNLIMITED)
            record, idle = (point.rank, 0) if point.rank > record else (record, idle + 1)
            if point.rank > self._top.point.rank:
                self._top = site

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
        for index in range(0, len(swaps), trials.width):
            some = swaps[index : index + trials.width]
            if least <= some[0][0]:
                break
            points = yield from trials.run(site.point, [genome.swap(a, b) for _, a, b in some])
            for (_, a, b), point in zip(some, points, strict=True):
                loss = math.inf
                if point is not None and point.rank:
                    loss = self._prices.loss(site.point, point, UNLIMITED)
                if math.isfinite(loss) and 0 < (age := site.ages.item(a, b)) < math.inf:
                    self._drift.add(abs(loss - site.losses.item(a, b)) / math.sqrt(age))
                site.note(a, b, loss)
                if loss < least:
                    least, leader = loss, point
        return leader
