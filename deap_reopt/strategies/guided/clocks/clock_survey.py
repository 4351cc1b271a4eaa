"""Learn how the cost of a route or sequence rests on time, and search it without evaluations."""

import math
from collections import deque
from itertools import count, islice
from typing import Protocol

import numpy

from ....genomes.coded import Array
from ....genomes.genome import UNLIMITED, Point
from ....genomes.order_lists import Lists
from ...losses import as_floats
from ...trials import Steps
from ..ways.rounds import any_limit, point_beside
from ..ways.workshop import Workshop
from .clock import Clock, Design
from .clock_search import ClockSearch
from .jumbles import Jumbles, is_usable
from .stage_inquiry import StageInquiry
from .station_inquiry import StationInquiry
from .timeline_inquiry import OneByOneInquiry
from .trip_inquiry import TripInquiry, beyond_links

#: A shorter plan is soon solved anyway. With more items, or steps, it takes too long to fit.
_FEWEST, _MOST, _MOST_STEPS = 12, 100, 300
#: The first check waits for this many evaluations for each item.
_FIRST_CHECK = 2
#: Misfits below which a clock is searched, is kept though it gains nothing, and is complete.
_USEFUL, _KEPT, _EXACT = 0.12, 0.04, 0.005
#: The steps of a later fit.
_LATER_FIT = 8
#: The evaluations between two rounds. They grow by this factor with each that gains nothing.
_PAUSE, _BACKING_OFF = 8.0, 1.5
#: Each search draws from this range how many usual losses the usual violation counts for.
_PRICES = 1, 50


class Inquiry(Protocol):
    """For one design of a clock: whether it may suit, and which plans it is fitted to."""

    #: How many of the search's own latest points a fit gets.
    recent: int

    def suits(self) -> Steps[bool]: ...

    def gather(self) -> Steps[bool]:
        """Measure more plans. Return whether there were any left to measure."""

    def designs(self) -> list[Design]:
        """Return rivals for a fresh fit, the plainest first."""

    def bears(self, misfit: float) -> bool:
        """Whether to go on after a fit that is too poor to be of use."""


class ClockSurvey:
    """Each fitness value that varies gets a clock. The designs are tried in turn."""

    def __init__(self, jumbles: Jumbles, inquiries: list[Inquiry]) -> None:
        self._shop, self._jumbles, self._inquiries = jumbles.shop, jumbles, inquiries
        #: Jumbles show the whole cost, and the search's own points its details near the best.
        self._recent: deque[Point] = deque(maxlen=max(each.recent for each in inquiries))
        self._clocks: dict[int, Clock] = {}
        #: The index of the last fitness value, if that is a sum over links.
        self._length: int | None = None
        jumbles.due_at = _FIRST_CHECK * (len(jumbles.genome.origin) - jumbles.genome.depots)

    @classmethod
    def if_suited(cls, shop: Workshop) -> "ClockSurvey | None":
        """Items that mostly recur stand for different things: each time for another step."""
        genome = shop.genome
        if not isinstance(genome, Lists) or shop.radius < UNLIMITED or not shop.trials.remembers:
            return None
        free, size = len(genome.units) - genome.depots, len(genome.origin) - genome.depots
        jumbles, is_line = Jumbles(shop, genome), genome.depots == 2 and genome.ends is None
        if free < _FEWEST:
            return None
        if size > 2 * jumbles.items:
            suits = is_line and size <= _MOST_STEPS and max(map(len, genome.units[1:])) == 1
            return cls(jumbles, [StationInquiry(jumbles)]) if suits else None
        trips = TripInquiry(jumbles)
        inquiries: list[Inquiry] = [trips] if trips.is_possible else []
        if size <= _MOST:
            inquiries += [OneByOneInquiry(jumbles), *[StageInquiry(jumbles)] * is_line]
        return cls(jumbles, inquiries) if inquiries else None

    @property
    def is_due(self) -> bool:
        return self._shop.trials.spent >= self._jumbles.due_at

    def observe(self, point: Point) -> None:
        if self._jumbles.due_at < math.inf and is_usable(point):
            self._recent.append(point.bare())

    def run(self) -> Steps[None]:
        if self._jumbles.genome.ends:
            others, last = (
                (yield from beyond_links(self._jumbles)),
                len(self._shop.model.values) - 1,
            )
            self._inquiries *= bool(others)
            self._length = None if last in others else last
        for inquiry in self._inquiries:
            if (yield from inquiry.suits()):
                yield from self._rounds(inquiry)
        self._jumbles.due_at, self._jumbles.points = math.inf, []

    def _rounds(self, inquiry: Inquiry) -> Steps[None]:
        """Sample, fit and search. End as soon as the cost turns out to be of another kind."""
        slots, misfit, pause = self._shop.slots, 1.0, _PAUSE
        self._clocks = {i: clock for i, clock in self._clocks.items() if clock.misfit <= _KEPT}
        for turn in count():
            has_news = misfit > _EXACT and (yield from inquiry.gather())
            misfit, record = self._fit(inquiry, has_news), slots.best.rank
            if misfit <= _USEFUL:
                for start in (slots.best.state, slots.nearest().state):
                    yield from self._jumbles.measure([self._search().best_from(start)])
            is_idle = slots.best.rank <= record
            if misfit <= _EXACT and is_idle:
                yield from self._serve_limits()
            if misfit <= (_KEPT if turn and is_idle else _USEFUL):
                pause *= _BACKING_OFF**is_idle
                yield from self._jumbles.wait(pause)
            elif not inquiry.bears(misfit):
                return

    def _fit(self, inquiry: Inquiry, has_news: bool) -> float:
        """Return the greatest misfit. A fit may get stuck, so fresh ones challenge it."""
        recent = islice(reversed(self._recent), inquiry.recent)
        points = {point.key: point for point in (*recent, *self._jumbles.points)}.values()
        if len(points) < 2 * self._jumbles.items or not (has_news or self._clocks):
            return 1.0
        plans = self._jumbles.codes(numpy.column_stack([point.state for point in points]))
        for index, values in enumerate(-numpy.array([as_floats(p.rank) for p in points]).T):
            if values.min() < values.max():
                rivals = [self._clocks[index]] if index in self._clocks else []
                for clock in rivals:
                    clock.fit(plans, values, _LATER_FIT)
                for design in inquiry.designs() if has_news or not rivals else ():
                    if all(clock.misfit > _EXACT for clock in rivals):
                        rivals.append(Clock(design))
                        rivals[-1].fit(plans, values, design.steps)
                self._clocks[index] = min(rivals, key=lambda clock: clock.misfit)
        return max((clock.misfit for clock in self._in_use().values()), default=1.0)

    def _in_use(self) -> dict[int, Clock]:
        """Where some roads are closed or wind about, the model knows a route's length better."""
        clocks = self._clocks.items()
        return {i: clock for i, clock in clocks if i != self._length or clock.misfit <= _KEPT}

    def _serve_limits(self) -> Steps[None]:
        """A search without a limit makes far more changes than it needs."""
        shop = self._shop
        if shop.slots.best.distance > 1 and shop.genome.own_distance is None:
            front = [shop.slots.unpacked(point).state for point in shop.slots.front()]
            start = point_beside(shop, limit := any_limit(shop)).state
            yield from self._jumbles.measure(self._search().gains_within(limit, start, front))

    def _search(self) -> ClockSearch:
        shop, scales = self._shop, self._shop.model.scales()
        genome, clocks = self._jumbles.genome, self._in_use()
        price = _PRICES[0] * (_PRICES[1] / _PRICES[0]) ** shop.rng.random()
        units = {index: (scales[index] or 1.0) * price**index for index in self._clocks}

        def part(index: int, states: Array) -> Array:
            if index in clocks:
                return clocks[index].values(self._jumbles.codes(states))
            links = genome.features.of(states)
            return shop.outlook.costs_of(links, links[:0])

        def cost(states: Array) -> Array:
            return numpy.asarray(sum(part(index, states) / unit for index, unit in units.items()))

        return ClockSearch(genome, cost, shop.draws)
