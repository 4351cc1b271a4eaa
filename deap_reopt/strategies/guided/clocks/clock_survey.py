"""Learn how the cost of a route or sequence builds up, and search it without evaluations."""

import math
from collections import deque
from itertools import count, islice
from typing import Protocol

from ....genomes.genome import UNLIMITED, Point
from ....genomes.order_lists import Lists
from ...trials import Steps
from ..ways.rounds import any_limit, point_beside
from ..ways.workshop import Workshop
from .clock import Design
from .clock_search import ClockSearch
from .clockwork import EXACT, KEPT, USEFUL, Clockwork
from .jumbles import Jumbles, is_usable
from .link_check import beyond_links
from .stage_inquiry import StageInquiry
from .station_inquiry import StationInquiry
from .timeline_inquiry import OneByOneInquiry
from .trip_inquiry import TripInquiry

#: A shorter plan is soon solved anyway. With more items, or steps, it takes too long to fit.
_FEWEST, _MOST, _MOST_STEPS = 12, 100, 300
#: The first check waits for this many evaluations for each item.
_FIRST_CHECK = 2
#: The evaluations between two rounds. They grow by this factor with each that gains nothing.
_PAUSE, _BACKING_OFF = 8.0, 1.5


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
    """The inquiries are made in turn, until one of their designs fits."""

    def __init__(self, jumbles: Jumbles, inquiries: list[Inquiry]) -> None:
        self._shop, self._jumbles, self._inquiries = jumbles.shop, jumbles, inquiries
        #: Jumbles show the whole cost, and the search's own points its details near the best.
        self._recent: deque[Point] = deque(maxlen=max(each.recent for each in inquiries))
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
        jumbles, indices = self._jumbles, range(len(self._shop.model.values))
        unexplained = (yield from beyond_links(jumbles)) if jumbles.genome.ends else indices
        clockwork = Clockwork(jumbles, has_length=indices[-1] not in unexplained)
        for inquiry in self._inquiries if unexplained else ():
            if (yield from inquiry.suits()):
                yield from self._rounds(inquiry, clockwork)
                clockwork.drop_poor_clocks()
        jumbles.due_at, jumbles.points = math.inf, []

    def _rounds(self, inquiry: Inquiry, clockwork: Clockwork) -> Steps[None]:
        """Sample, fit and search. End as soon as the cost turns out to be of another kind."""
        slots, misfit, pause = self._shop.slots, 1.0, _PAUSE
        for turn in count():
            has_news = misfit > EXACT and (yield from inquiry.gather())
            misfit, record = self._fit(inquiry, clockwork, has_news), slots.best.rank
            if misfit <= USEFUL:
                for start in (slots.best.state, slots.nearest().state):
                    yield from self._jumbles.measure([self._search(clockwork).best_from(start)])
            is_idle = slots.best.rank <= record
            if misfit <= EXACT and is_idle:
                yield from self._serve_limits(clockwork)
            if misfit <= (KEPT if turn and is_idle else USEFUL):
                pause *= _BACKING_OFF**is_idle
                yield from self._jumbles.wait(pause)
            elif not inquiry.bears(misfit):
                return

    def _fit(self, inquiry: Inquiry, clockwork: Clockwork, has_news: bool) -> float:
        recent = islice(reversed(self._recent), inquiry.recent)
        points = {point.key: point for point in (*recent, *self._jumbles.points)}.values()
        if len(points) < 2 * self._jumbles.items or (clockwork.is_empty and not has_news):
            return 1.0
        return clockwork.fit(points, inquiry.designs, has_news)

    def _serve_limits(self, clockwork: Clockwork) -> Steps[None]:
        """A search without a limit makes far more changes than it needs."""
        shop = self._shop
        if shop.slots.best.distance > 1 and shop.genome.own_distance is None:
            front = [shop.slots.unpacked(point).state for point in shop.slots.front()]
            start = point_beside(shop, limit := any_limit(shop)).state
            finds = self._search(clockwork).gains_within(limit, start, front)
            yield from self._jumbles.measure(finds)

    def _search(self, clockwork: Clockwork) -> ClockSearch:
        return ClockSearch(self._jumbles.genome, clockwork.priced(), self._shop.draws)
