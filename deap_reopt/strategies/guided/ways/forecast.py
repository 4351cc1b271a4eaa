"""Search an order by the moves that are most likely to gain."""

import math
from collections import deque
from functools import partial

import numpy

from ...._fitness import Rank
from ....genomes.coded import Array
from ....genomes.genome import UNLIMITED, Point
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
#: A kick is this many moves, each one of so many that lose least for their extent.
_KICK, _MILDEST = 3, 200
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
        self._shop, self._genome = shop, genome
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
        slots = self._shop.slots
        while not self._form_belief():
            yield []
        home = slots.best
        while True:
            home = yield from self._descend(home)
            if self._shop.rng.random() < _AFRESH:
                home = slots.nearest()
            elif home.rank < slots.best.rank:
                home = slots.best
            for _ in range(_KICK):
                home = yield from self._kick(home)
            yield []

    def _form_belief(self) -> bool:
        if len(self._news) < _NEWS:
            return False
        self._terms = Terms(self._plan(self._shop.model.start))
        self._prices = Prices(self._shop.model, _PRICE)
        lessons = self._take_lessons()
        if not any(loss for _, loss in lessons):
            return False
        roughness = _ROUGHNESS if isinstance(self._genome, Sequence) else 0
        self._belief = Belief(self._terms.counts, lessons, roughness, self._shop.draws)
        return True

    def _descend(self, home: Point) -> Steps[Point]:
        slots = self._shop.slots
        while True:
            record = slots.best.rank
            better = yield from self._step(home, record)
            if slots.best.rank > record:
                home = slots.best
            elif better is None:
                return home
            else:
                home = better

    def _step(self, home: Point, record: Rank) -> Steps[Point | None]:
        """Return the first point that gains. Give up if another way beats the record."""
        shop, trials, loss = self._shop, self._shop.trials, partial(self._loss, home)
        cuts, tries = self._genome.moves.pool(home.state, _POOL, shop.draws), 0
        while cuts.size and tries < _PATIENCE and shop.slots.best.rank <= record:
            expected, doubt = self._predict(home, cuts)
            odds = (expected + _MARGIN * self._belief.unit) / doubt
            order = odds.argsort(kind="stable")[:_SHORTLIST]
            cuts, spent = cuts[:, order], trials.spent
            for first in range(0, max(1, (odds[order] < _HOPELESS).sum()), trials.width):
                points = yield from self._try(home, cuts[:, first : first + trials.width])
                if loss(leader := min(points, key=loss, default=home)) < 0:
                    return leader
                if trials.spent - spent >= _AT_ONCE:
                    break
            else:
                return None
            cuts, tries = cuts[:, first + trials.width :], tries + trials.spent - spent
            yield []
        return None

    def _kick(self, home: Point) -> Steps[Point]:
        draws = self._shop.draws
        cuts = self._genome.moves.pool(home.state, _POOL, draws)
        mildest = (self._predict(home, cuts)[0] / _spans(cuts)).argsort(kind="stable")[:_MILDEST]
        points = yield from self._try(home, cuts[:, draws.permutation(mildest)[:1]])
        return points[0] if points else home

    def _try(self, home: Point, cuts: Array) -> Steps[list[Point]]:
        moves = [exchange(a, b, c, d, False, len(home.state)) for a, b, c, d in cuts.T.tolist()]
        return [p for p in (yield from self._shop.trials.run(home, moves)) if p and p.rank]

    def _predict(self, home: Point, cuts: Array) -> tuple[Array, Array]:
        """Return the expected loss of each move, and its standard deviation."""
        for shift, loss in self._take_lessons():
            self._belief.learn(shift, loss)
        weigh = partial(self._terms.losses, self._plan(home), cuts)
        return self._belief.expect(weigh, _spans(cuts) / len(home.state))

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
        return _PRICE * model.scales()[-1] if model.has_fallen(after) else self._loss(before, after)

    def _loss(self, before: Point, after: Point) -> float:
        return self._prices.loss(before, after, UNLIMITED)


def _spans(cuts: Array) -> Array:
    return numpy.asarray(cuts[3] - cuts[0] - 1)
