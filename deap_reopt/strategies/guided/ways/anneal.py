"""Cool annealing, for costs that are no sum, such as makespans."""

from bisect import insort
from collections import deque
from collections.abc import Iterator
from itertools import islice

from ....genomes.genome import UNLIMITED, Move, Point
from ...trials import Steps
from ..learning.prices import Prices
from .workshop import Workshop

#: The temperature at the start of a round, as a share of the lower quartile of the first losses.
_WARMTH, _SAMPLE = 0.05, 300
#: The first round ends after this many tries per item without a gain. Each lasts longer.
_LENGTH, _GROWTH = 30, 1.2
#: The share of rounds that start afresh from the nearest point.
_AFRESH, _AFRESH_ON_PLATEAU = 0.85, 0.25
#: With this share of ties there is a plateau, and drifting across it takes time.
_PLATEAU = 0.03
#: The share of moves that lead towards `old` or an earlier round's best. Both were good once.
#: A route has none of them: the links that it gave up are mostly those that the change spoilt.
_BORROWED = 0.15


class Anneal:
    """Draws moves where it is hot, and trusts no model."""

    def __init__(self, shop: Workshop) -> None:
        self._shop, self._prices = shop, Prices(shop.model)
        self._losses: list[float] = []
        #: The best points of the latest rounds.
        self._tops: deque[Point] = deque(maxlen=16)
        self._ties = self._tries = 0
        self._spots = self._hot_spots()

    def run(self) -> Steps[None]:
        slots, rng = self._shop.slots, self._shop.rng
        length = float(_LENGTH * self._shop.genome.spot_count)
        home = yield from self._round(slots.best, length, 0.0)
        while True:
            length *= _GROWTH
            if rng.random() < (
                _AFRESH_ON_PLATEAU if self._ties > _PLATEAU * self._tries else _AFRESH
            ):
                home = slots.nearest()
            elif home.rank < slots.best.rank:
                home = slots.best
            quartile = self._losses[len(self._losses) // 4] if self._losses else 0.0
            home = yield from self._round(home, length, _WARMTH * quartile)

    def _round(self, home: Point, length: float, temperature: float) -> Steps[Point]:
        """Return the latest of the round's best points."""
        shop, prices = self._shop, self._prices
        top, record, idle = home, shop.slots.best.rank, 0
        while idle < length:
            spots = list(islice(self._spots, shop.trials.width))
            moves = [self._move(home, spot) for spot in spots]
            points = yield from shop.trials.run(home, moves)
            idle += len(spots)
            bar = temperature * max(0.0, 1 - 1.2 * idle / length) * shop.rng.expovariate(1)
            start, warm = home, []
            for spot, move, point in zip(spots, moves, points, strict=True):
                shop.heat.cool(spot)
                if point is not None and point.rank:
                    loss = prices.loss(start, point, UNLIMITED)
                    self._ties += loss == 0 and point.individual is not None
                    self._tries += 1
                    if 0 < loss < float("inf") and len(self._losses) < _SAMPLE:
                        insort(self._losses, loss)
                    if loss <= bar:
                        home, bar, warm = (
                            point,
                            loss,
                            [spot, *shop.genome.moved(start, move)] if loss else [],
                        )
            shop.heat.warm(set(warm))
            if warm or idle % shop.genome.spot_count < len(spots):
                prices.adjust(home, record, UNLIMITED)
            if shop.slots.best.rank > record:  # Another way may have got further.
                record = shop.slots.best.rank
                home = home if home.rank >= record else shop.slots.best
            if home.rank >= top.rank:
                top, idle = home, 0 if home.rank > top.rank else idle
            yield []
        self._tops.append(top)
        return top

    def _move(self, home: Point, spot: int) -> Move:
        genome, rng = self._shop.genome, self._shop.rng
        if genome.ends is None and rng.random() < _BORROWED:
            recalled = self._tops and rng.random() < 0.5
            goal = rng.choice(self._tops) if recalled else self._shop.slots.nearest()
            for move in genome.steps_towards(home, goal, rng.random()):
                return move
        return self._shop.moves.nudge(home, spot, rng)

    def _hot_spots(self) -> Iterator[int]:
        while True:
            yield from self._shop.heat.draw(16, self._shop.draws)
