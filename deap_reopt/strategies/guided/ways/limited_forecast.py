"""Improve `within` on an order, by the moves that are most likely to beat their limit's best."""

import numpy

from ....genomes.coded import Array
from ....genomes.genome import UNLIMITED, Point
from ...trials import Steps
from .forecast import Forecast
from .rounds import nearer_point
from .workshop import Workshop, fading

#: A step gives up after this many tries, since easier gains may lie elsewhere on the front.
_TRIES = 24
#: The share of rounds that first step aside, so that one change can be traded for another.
_ASIDE = 0.6
#: After this many misses for each item, the promise is down to a half.
_PATIENCE = 10


class LimitedForecast:
    """A round starts from some point of the front, and goes on while it improves the front."""

    def __init__(self, shop: Workshop, forecast: Forecast) -> None:
        self._shop, self._forecast, self._misses = shop, forecast, 0

    @classmethod
    def if_suited(cls, shop: Workshop, forecast: Forecast | None) -> "LimitedForecast | None":
        """It measures thousands of moves, which would be too much for a distance of the user's."""
        return cls(shop, forecast) if forecast and shop.genome.own_distance is None else None

    @property
    def promise(self) -> float:
        """From 0 to 1."""
        return fading(self._misses / self._shop.genome.spot_count / _PATIENCE)

    def run(self) -> Steps[None]:
        home: Point | None
        while True:
            if self._forecast.is_ready() and (home := nearer_point(self._shop)).rank:
                if self._shop.rng.random() < _ASIDE:
                    home = yield from self._step_aside(home)
                while home := home and (yield from self._advance(home)):
                    self._misses //= 2
                self._misses += _TRIES
            yield []

    def _step_aside(self, home: Point) -> Steps[Point | None]:
        """Make a move that adds no change, mostly a mild one."""
        cuts, _ = self._moves(home, home.distance)
        if not cuts.size:
            return home
        order = self._forecast.predict(home, cuts)[0].argsort(kind="stable")
        column = order[int(len(order) ** self._shop.rng.random()) - 1]
        points = yield from self._forecast.attempt(home, cuts[:, [column]])
        return points[0] if points else None

    def _advance(self, home: Point) -> Steps[Point | None]:
        slots = self._shop.slots
        front = slots.front()

        def improves(point: Point) -> bool:
            """One that the archive does not keep would seem an improvement again and again."""
            is_kept = (slots.within(point.distance) or home).rank >= point.rank
            nearer = (old for old in front if old.distance <= point.distance)
            return is_kept and all(point.rank > old.rank for old in nearer)

        last_slot = UNLIMITED if slots.gamma is None else slots.gamma
        cuts, distances = self._moves(home, min(self._shop.radius, last_slot))
        limits, kinds = numpy.unique(distances, return_inverse=True)
        holders = (slots.within(limit) or home for limit in limits.tolist())
        bars = numpy.array([self._forecast.loss(home, holder) for holder in holders])
        return (yield from self._forecast.seek(home, cuts, bars.take(kinds), improves, _TRIES))

    def _moves(self, home: Point, limit: int) -> tuple[Array, Array]:
        """Return a pool of moves within a limit, and the distance that each leads to."""
        cuts, apply = self._forecast.pool(home), self._shop.genome.apply
        moves = self._forecast.moves(home, cuts)
        distances = numpy.array([apply(home, move).distance for move in moves], int)
        return cuts[:, distances <= limit], distances[distances <= limit]
