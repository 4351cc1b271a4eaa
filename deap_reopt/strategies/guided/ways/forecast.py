"""Search an order by the moves that are most likely to gain."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy

from ...._fitness import Rank
from ....genomes.coded import Array
from ....genomes.genome import UNLIMITED, Move, Point
from ....genomes.order import Order
from ....genomes.order_lists import Sequence
from ....genomes.order_moves import exchange
from ....genomes.order_terms import Shift, Terms
from ...losses import loss_between
from ...trials import Steps
from ..learning.belief import Belief
from ..learning.prices import Prices
from .workshop import Workshop

#: A shorter order is soon solved anyway. A longer one has too many terms to learn.
_FEWEST_ITEMS, MOST_ITEMS = 10, 128
#: It takes this many moves to form a belief. No more wait to be learnt, beside a batch.
_NEWS = 40
#: How many of the latest moves show whether the cost suits it.
_RECENT = 150
#: How many moves a step draws, how many of them it keeps, and how many it tries on one forecast.
_POOL, _SHORTLIST, _AT_ONCE = 3000, 600, 8
#: A step gives up after this many tries, or when a gain is this many standard deviations off.
_PATIENCE, _HOPELESS = 160, 3
#: Only a gain of this share of the usual loss counts, or sure ties would come first.
_MARGIN = 0.05
#: A kick is at least this many moves, each one of so many that lose least for their extent.
_KICK, _MILDEST = 3, 200
#: Kicks grow if a descent soon ends level with one of so many before it. Else they shrink.
_BOLDER, _GENTLER, _TOPS = 1.2, 1.5, 100
#: The share of kicks that start from the nearest point.
_AFRESH = 0.3
#: The usual violation counts as this many usual losses. It stays so, to keep lessons comparable.
_PRICE = 2.0
#: A move in a sequence disturbs all that it spans, so its noise grows with this power of that.
_ROUGHNESS = 1.5


class Forecast:
    """Learns from the moves of the whole search what any other would do, and how sure that is."""

    _terms: Terms
    _prices: Prices
    _belief: Belief

    def __init__(self, shop: Workshop, genome: Order) -> None:
        self._shop, self._genome, self._has_belief = shop, genome, False
        self._news: deque[tuple[Point, Point]] = deque(maxlen=_NEWS + shop.trials.width)
        #: Whether each of the latest moves told anything of the cost.
        self._tells = deque([False], maxlen=_RECENT)

    @classmethod
    def if_suited(cls, shop: Workshop) -> "Forecast | None":
        genome = shop.genome
        if not isinstance(genome, Order):
            return None
        items = len(genome.origin) - 2  # Less the two ends.
        free = items - genome.glued.sum()
        return cls(shop, genome) if free >= _FEWEST_ITEMS and items <= MOST_ITEMS else None

    @property
    def promise(self) -> float:
        """From 0 to 1. No sum of terms fits a plateau, or the foot of a cliff."""
        return (sum(self._tells) / len(self._tells)) ** 3

    def observe(self, point: Point) -> None:
        parent, key = point.parent, self._genome.key
        if parent is not None and parent.rank and key(parent) != key(point):
            self._news.append((parent, point))
            is_hidden = self._shop.model.has_fallen(point)
            self._tells.append(any(loss_between(parent.rank, point.rank)) and not is_hidden)

    def run(self) -> Steps[None]:
        """Descend, kick, and descend again."""
        slots, trials = self._shop.slots, self._shop.trials
        while not self.is_ready():
            yield []
        home, kick, tops = slots.best, float(_KICK), deque[Rank](maxlen=_TOPS)
        while True:
            began = trials.spent
            home = yield from self._descend(home)
            # One that ran out of patience has not seen the bottom, and may only tie on a plateau.
            is_back = home.rank in tops and trials.spent - began < _PATIENCE
            kick *= _BOLDER if is_back else 1 / _GENTLER
            kick = max(_KICK, min(kick, len(home.state)))
            tops.append(home.rank)
            if self._shop.rng.random() < _AFRESH:
                home = slots.nearest()
            elif home.rank < slots.best.rank:
                home = slots.best
            for _ in range(round(kick)):
                home = yield from self._kick(home)
            yield []

    def is_ready(self) -> bool:
        """Form the belief, if there is enough to go by. Nothing below works without one."""
        if not self._has_belief and len(self._news) >= _NEWS:
            self._terms = Terms(self._plan(self._shop.model.start))
            self._prices = Prices(self._shop.model, _PRICE)
            lessons = self._take_lessons()
            self._has_belief = any(loss for _, loss in lessons)
            if self._has_belief:
                roughness = _ROUGHNESS if isinstance(self._genome, Sequence) else 0
                self._belief = Belief(self._terms.counts, lessons, roughness, self._shop.draws)
        return self._has_belief

    def seek(
        self, home: Point, cuts: Array, bars: Array, suffices: Callable[[Point], bool], most: int
    ) -> Steps[Point | None]:
        """Try those moves first that are likeliest to lose less than their bars.

        Return the first point that suffices. Give up after `most` tries, or at a new record.
        """
        slots, trials = self._shop.slots, self._shop.trials
        record, tries = slots.best.rank, 0
        while cuts.size and tries < most and slots.best.rank <= record:
            expected, doubt = self.predict(home, cuts)
            odds = (expected - bars + _MARGIN * self._belief.unit) / doubt
            order = odds.argsort(kind="stable")[:_SHORTLIST]
            cuts, bars, spent = cuts[:, order], bars[order], trials.spent
            for first in range(0, max(1, (odds[order] < _HOPELESS).sum()), trials.width):
                end = first + trials.width
                points = yield from self.attempt(home, cuts[:, first:end])
                if passed := list(filter(suffices, points)):
                    return min(passed, key=partial(self.loss, home))
                if trials.spent - spent >= _AT_ONCE:
                    break
            else:
                return None
            cuts, bars, tries = cuts[:, end:], bars[end:], tries + trials.spent - spent
            yield []
        return None

    def pool(self, home: Point) -> Array:
        """Draw moves, each as a column of four cuts."""
        return self._genome.moves.pool(home.state, _POOL, self._shop.draws)

    def moves(self, home: Point, cuts: Array) -> list[Move]:
        return [exchange(a, b, c, d, False, len(home.state)) for a, b, c, d in cuts.T.tolist()]

    def attempt(self, home: Point, cuts: Array) -> Steps[list[Point]]:
        """Return the points of those moves that keep to the limits and get a rank."""
        points = yield from self._shop.trials.run(home, self.moves(home, cuts))
        return [point for point in points if point and point.rank]

    def predict(self, home: Point, cuts: Array) -> tuple[Array, Array]:
        """Return the expected loss of each move, and its standard deviation."""
        for shift, loss in self._take_lessons():
            self._belief.learn(shift, loss)
        weigh = partial(self._terms.losses, self._plan(home), cuts)
        return self._belief.expect(weigh, _spans(cuts) / len(home.state))

    def loss(self, before: Point, after: Point) -> float:
        return self._prices.loss(before, after, UNLIMITED)

    def _descend(self, home: Point) -> Steps[Point]:
        slots = self._shop.slots
        while True:
            record = slots.best.rank
            better = yield from self._step(home)
            if slots.best.rank > record:
                home = slots.best
            elif better is None:
                return home
            else:
                home = better

    def _step(self, home: Point) -> Steps[Point | None]:
        cuts = self.pool(home)
        bars = numpy.zeros(cuts.shape[1])
        return self.seek(home, cuts, bars, lambda point: self.loss(home, point) < 0, _PATIENCE)

    def _kick(self, home: Point) -> Steps[Point]:
        cuts = self.pool(home)
        mildest = (self.predict(home, cuts)[0] / _spans(cuts)).argsort(kind="stable")[:_MILDEST]
        points = yield from self.attempt(home, cuts[:, self._shop.draws.permutation(mildest)[:1]])
        return points[0] if points else home

    def _take_lessons(self) -> list[tuple[Shift, float]]:
        news = [(before, after, self._lesson(before, after)) for before, after in self._news]
        self._news.clear()
        shift, plan = self._terms.shift, self._plan
        return [(shift(plan(a), plan(b)), loss) for a, b, loss in news if math.isfinite(loss)]

    def _plan(self, point: Point) -> Array:
        return numpy.asarray(self._genome.code_of.take(point.state))

    def _lesson(self, before: Point, after: Point) -> float:
        """A fall from a cliff is priced like a violation, or it would drown the cost."""
        model = self._shop.model
        if model.has_fallen(before):
            return math.inf
        return _PRICE * model.scales()[-1] if model.has_fallen(after) else self.loss(before, after)


def _spans(cuts: Array) -> Array:
    return numpy.asarray(cuts[3] - cuts[0] - 1)
