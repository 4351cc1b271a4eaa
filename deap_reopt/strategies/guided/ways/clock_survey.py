"""Learn how the cost of a route or sequence rests on time, and search it without evaluations."""

import math
from collections import deque
from collections.abc import Iterable
from itertools import count

import numpy

from ....genomes.coded import Array
from ....genomes.genome import UNLIMITED, Point
from ....genomes.order import rejoin
from ....genomes.order_lists import Lists
from ....genomes.order_moves import exchange, swap
from ...losses import as_floats
from ...trials import Steps
from ..learning.clock import Clock
from .clock_search import anneal
from .workshop import Workshop

#: A shorter plan is soon solved anyway. A longer one takes too long to fit.
_FEWEST, _MOST = 12, 100
#: The first check waits for this many evaluations for each item. Each further one doubles that.
_FIRST_CHECK, _CHECKS = 2, 4
#: Users round their totals, so a swap must differ by this share of its effect.
_ROUNDING = 0.1
#: How many jumbled plans each of the first fits gets, for each number of a clock.
_SAMPLES = 0.7, 0.2, 0.2, 0.2, 0.2
#: Misfits below which a clock is searched, is kept though it gains nothing, has no rivals, and
#: needs no more samples.
_USEFUL, _KEPT, _UNRIVALLED, _EXACT = 0.12, 0.04, 0.02, 0.002
#: The steps of a first fit, and of a later one.
_FIRST_FIT, _LATER_FIT = 20, 8
#: The evaluations between two rounds. They grow by this factor with each that gains nothing.
_PAUSE, _BACKING_OFF = 8.0, 1.5
#: Each search draws from this range how many usual losses the usual violation counts for.
_PRICES = 1, 50


class ClockSurvey:
    """Each fitness value that varies gets a clock."""

    def __init__(self, shop: Workshop, genome: Lists) -> None:
        self._shop, self._genome, self._codes = shop, genome, genome.code_of.astype(int)
        self._items, self._travels = len(genome.labels) - 1, genome.ends is not None
        self._size = Clock.size(self._items, self._travels)
        #: Its own points show the whole cost, and those of the search its details near the best.
        self._samples: deque[Point] = deque(maxlen=2 * self._size)
        self._recent: deque[Point] = deque(maxlen=self._size)
        self._clocks: dict[int, Clock] = {}
        self._due: float = _FIRST_CHECK * self._items

    @classmethod
    def if_suited(cls, shop: Workshop) -> "ClockSurvey | None":
        """Items that mostly recur stand for different things, as in a job shop."""
        genome = shop.genome
        if not isinstance(genome, Lists) or shop.radius < UNLIMITED or not shop.trials.remembers:
            return None
        free, items = len(genome.units) - genome.depots, len(genome.origin) - genome.depots
        suits = free >= _FEWEST and items <= min(_MOST, 2 * (len(genome.labels) - 1))
        return cls(shop, genome) if suits else None

    @property
    def is_due(self) -> bool:
        return self._shop.trials.spent >= self._due

    def observe(self, point: Point) -> None:
        if self._due < math.inf and _is_usable(point):
            self._recent.append(point.bare())

    def run(self) -> Steps[None]:
        if (yield from self._rests_on_time()):
            yield from self._rounds()
        self._due = math.inf

    def _rounds(self) -> Steps[None]:
        """Sample, fit and search. End as soon as the cost turns out to be of another kind."""
        slots, misfit, pause = self._shop.slots, 1.0, _PAUSE
        for turn in count():
            is_early = turn < len(_SAMPLES)
            if is_early and misfit > _EXACT:
                yield from self._sample(int(_SAMPLES[turn] * self._size))
            misfit, record = self._fit(is_early), slots.best.rank
            if misfit > _USEFUL:
                return
            for start in (slots.best.state, slots.nearest().state):
                yield from self._try([self._search(start)])
            if slots.best.rank <= record:
                if turn and misfit > _KEPT:
                    return
                pause *= _BACKING_OFF
            yield from self._wait(pause)

    def _rests_on_time(self) -> Steps[bool]:
        """Swap two neighbours early, and then late. A sum over links or pairs changes alike."""
        for check in range(_CHECKS):
            if check:
                yield from self._wait(self._shop.trials.spent)
            if _are_uneven((yield from self._try(self._swaps(self._jumbled(self._items))))):
                return True
        return False

    def _swaps(self, state: Array) -> list[Array]:
        """Return a state without and with a swap, and both with the swap's surroundings delayed."""
        size = len(state)
        a, b, _, d = cuts = self._genome.moves.pool(state, 40 * size, self._shop.draws)
        for first in a[d - a == 2].tolist():
            if (carried := (a < first) & (first + 2 < b)).any():
                delay = cuts[:, (carried * (d - b)).argmax()].tolist()
                early = [state, rejoin(state, swap(first, first + 1, size))]
                move = exchange(delay[0], delay[1], delay[2], delay[3], False, size)
                return early + [rejoin(each, move) for each in early]
        return []

    def _sample(self, plans: int) -> Steps[None]:
        """Most are thoroughly jumbled, since near ones leave a fit too many ways to go wrong."""
        shop = self._shop
        for some in shop.trials.batches(range(plans)):
            moves = (int((2 * self._items) ** shop.rng.random() ** 0.4) for _ in some)
            yield from self._try(map(self._jumbled, moves))

    def _fit(self, with_rivals: bool) -> float:
        """Return the greatest misfit. A fit may get stuck, and can hardly unlearn waiting."""
        points = {point.key: point for point in (*self._recent, *self._samples)}.values()
        if len(points) < self._size / 2:  # Most plans are unusable.
            return 1.0
        plans = self._codes.take(numpy.column_stack([point.state for point in points]))
        best = self._codes.take(self._shop.slots.best.state)
        for index, values in enumerate(-numpy.array([as_floats(p.rank) for p in points]).T):
            if values.min() < values.max():
                rivals = [self._clocks[index]] if index in self._clocks else []
                for clock in rivals:
                    clock.fit(plans, values, _LATER_FIT)
                if not rivals or (with_rivals and rivals[0].misfit > _UNRIVALLED):
                    for waits in (False, True):
                        rivals.append(Clock(best, self._travels, waits, self._shop.draws))
                        rivals[-1].fit(plans, values, _FIRST_FIT)
                self._clocks[index] = min(rivals, key=lambda clock: clock.misfit)
        return max((clock.misfit for clock in self._clocks.values()), default=1.0)

    def _search(self, start: Array) -> Array:
        shop, scales = self._shop, self._shop.model.scales()
        price = _PRICES[0] * (_PRICES[1] / _PRICES[0]) ** shop.rng.random()
        units = {index: (scales[index] or 1.0) * price**index for index in self._clocks}

        def cost(states: Array) -> Array:
            plans = self._codes.take(states)
            return numpy.asarray(sum(c.values(plans) / units[i] for i, c in self._clocks.items()))

        return anneal(start, cost, self._genome.moves, shop.draws)

    def _jumbled(self, moves: int) -> Array:
        state = self._shop.slots.best.state
        for _ in range(moves):
            state = rejoin(state, self._genome.moves.random(state, self._shop.rng))
        return numpy.asarray(state)

    def _try(self, states: Iterable[Array]) -> Steps[list[Point]]:
        """Return the usable ones of the points."""
        best = self._shop.slots.best
        moves = [self._genome.difference(best.state, state) for state in states]
        points = yield from self._shop.trials.run(best, moves)
        usable = [point.bare() for point in points if point and _is_usable(point)]
        self._samples += usable
        yield []
        return usable

    def _wait(self, evaluations: float) -> Steps[None]:
        self._due = self._shop.trials.spent + evaluations
        while not self.is_due:
            yield []


def _is_usable(point: Point) -> bool:
    return bool(point.rank) and math.isfinite(sum(as_floats(point.rank)))


def _are_uneven(points: list[Point]) -> bool:
    """Whether the step from the first of four points to the second is unlike the last step."""
    if len(points) < 4:
        return False
    a, b, c, d = values = numpy.array([as_floats(point.rank) for point in points])
    rounding = _ROUNDING * abs(b - a) + 1e-4 * numpy.ptp(values, axis=0) + 1e-12 * abs(a)
    return bool((abs((b - a) - (d - c)) > rounding).any())
