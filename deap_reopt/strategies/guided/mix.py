"""Cross the best points, and vary them where good points differ."""

from bisect import insort
from functools import partial

import numpy

from ..._fitness import Rank
from ...genomes.coded import Array, Menu
from ...genomes.genome import Move, Point
from ..trials import Steps
from .workshop import Workshop

#: The best points kept, and how many of them may be parents.
_POOL, _PARENTS = 200, 60
_CROSSES_PER_MENU = 48
#: How often a cross that is known already gets a further move.
_EXTENSIONS = 4


class Mix:
    """Judges each feature by the best point that has it, which sees through penalties."""

    def __init__(self, shop: Workshop) -> None:
        self._shop = shop
        #: Worst first.
        self._pool: list[tuple[Rank, int, Point]] = []
        self._clock = 0

    def observe(self, point: Point) -> None:
        pool = self._pool
        if point.rank and (len(pool) < _POOL or point.rank > pool[0][0]):
            self._clock += 1
            # Without its individual, which is large and seldom needed again.
            bare = Point(point.state, point.distance)
            bare.rank, bare.number, bare.key = point.rank, point.number, point.key
            insort(pool, (point.rank, self._clock, bare))
            del pool[:-_POOL]

    def run(self) -> Steps[None]:
        genome, trials, rng = self._shop.genome, self._shop.trials, self._shop.rng
        while True:
            yield []
            if len(self._pool) < 2:
                continue
            best = self._pool[-1][2]
            standing = numpy.zeros(genome.feature_count, numpy.float32)
            for place, (_, _, point) in enumerate(self._pool, start=1):
                standing[genome.features_of(point)] = place
            everywhere = numpy.ones(genome.spot_count)
            guess = partial(self._guess, standing)
            menu = self._shop.moves.menu(best, everywhere, guess, self._shop.draws)
            batch = []
            for _ in range(max(_CROSSES_PER_MENU, 2 * trials.width)):
                parent, other = (entry[2] for entry in rng.choices(self._pool[-_PARENTS:], k=2))
                move = sum(
                    (s for s in genome.steps_towards(parent, other) if rng.random() < 0.5), ()
                )
                for _ in range(_EXTENSIONS):
                    if cross := trials.if_new(parent, move):
                        batch.append(cross)
                        break
                    move += self._pick(menu, best)
                if len(batch) == trials.width:
                    yield batch
                    batch = []
            yield batch

    def _guess(self, standing: Array, added: Array, removed: Array) -> Array:
        shop = self._shop
        guessed = shop.outlook.guess(added, removed, [1.0] * len(shop.model.scales()), shop.draws)
        places = guessed.argsort(kind="stable").argsort()
        return numpy.asarray(places / len(guessed) - standing.take(added[0]))

    def _pick(self, menu: Menu, point: Point) -> Move:
        """Pick one of the first single changes, or any combination."""
        rng, singles, size = self._shop.rng, menu.singles, menu.added.shape[1]
        column = int(4 * (1 + singles / 4) ** rng.random() - 4)
        if rng.random() < 0.6 and size > singles:
            column = rng.randrange(singles, size)
        return menu.move(min(column, size - 1), point) or ()
