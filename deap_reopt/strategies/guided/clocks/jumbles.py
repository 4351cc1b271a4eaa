"""The plans that a clock is fitted to, most of them far from the best."""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy

from ...._fitness import Rank
from ....genomes.coded import Array
from ....genomes.genome import Point
from ....genomes.order import rejoin
from ....genomes.order_lists import Lists
from ....genomes.order_moves import swap
from ...losses import as_floats
from ...trials import Steps
from ..ways.workshop import Workshop

#: This many moves for each item jumble a plan thoroughly.
_THOROUGH = 3
#: Of so many jumbles, more than this share must differ in fitness.
_GLANCE, _DISTINCT = 24, 0.75
#: Ties are counted in this many jumbles, with this many swaps in each.
_JUMBLES, _SWAPS = 5, 4
#: Users round their totals, so a swap must differ by this share of its effect.
_ROUNDING = 0.1


class Jumbles:
    def __init__(self, shop: Workshop, genome: Lists) -> None:
        self.shop, self.genome, self.items = shop, genome, len(genome.labels) - 1
        #: Those that have a finite fitness, oldest first.
        self.points: list[Point] = []
        #: The count of evaluations that it waits for.
        self.due_at = 0.0
        #: Whether a `glance` has shown that a fit is worth trying.
        self.are_fine = False

    def wait(self, evaluations: float) -> Steps[None]:
        """Leave so many to the other ways."""
        self.due_at = self.shop.trials.spent + evaluations
        while self.shop.trials.spent < self.due_at:
            yield []

    def codes(self, states: Array) -> Array:
        return numpy.asarray(self.genome.code_of.take(states), int)

    def jumbled(self, moves: int | None = None) -> Array:
        """By default, nothing is left of the best plan's order."""
        state = self.shop.slots.best.state
        for _ in range(_THOROUGH * len(state) if moves is None else moves):
            state = rejoin(state, self.genome.moves.random(state, self.shop.rng))
        return numpy.asarray(state)

    def sample(self, plans: int, draw: Callable[[], Array]) -> Steps[None]:
        for some in self.shop.trials.batches(range(plans)):
            yield from self.measure(draw() for _ in some)

    def glance(self) -> Steps[bool]:
        """A count, or a time in whole days, has too few values to fit."""
        known = len(self.points)
        yield from self.sample(_GLANCE, self.jumbled)
        ranks = [point.rank for point in self.points[known:]]
        self.are_fine = len(set(ranks)) > _DISTINCT * len(ranks)
        return self.are_fine

    def swappable(self, state: Array) -> list[int]:
        """Return, in any order, the places whose item may swap with an unlike one behind it."""
        draws, codes = self.shop.draws, self.codes(state)
        a, _, _, d = self.genome.moves.pool(state, 40 * len(state), draws)
        return [*draws.permutation(a[(d - a == 2) & (codes[a] != codes[d - 1])]).tolist()]

    def swaps_tie(self, share: float) -> Steps[bool]:
        """Whether this share of the swaps of unlike neighbours tie, though most jumbles differ."""
        ties, ranks = 0, set[Rank]()
        for done in range(1, _JUMBLES + 1):
            state = self.jumbled()
            swaps = (swap(place, place + 1, len(state)) for place in self.swappable(state)[:_SWAPS])
            first, *others = yield from self.measure([state, *map(partial(rejoin, state), swaps)])
            if first:
                ranks.add(first.rank)
                ties += sum(are_level(first.rank, point.rank) for point in others if point)
            if ties + _SWAPS * (_JUMBLES - done) < share * _SWAPS * _JUMBLES:
                return False
        return len(ranks) >= _JUMBLES - 1

    def measure(self, states: Iterable[Array]) -> Steps[list[Point | None]]:
        """Return None for a point that is unusable."""
        best = self.shop.slots.best
        moves = [self.genome.difference(best.state, state) for state in states]
        points = yield from self.shop.trials.run(best, moves)
        points = [point.bare() if point and is_usable(point) else None for point in points]
        self.points += filter(None, points)
        yield []
        return points


def are_level(first: Rank, second: Rank) -> bool:
    """Whether they differ by no more than rounding. So it is if one is missing."""
    return all(map(math.isclose, as_floats(first), as_floats(second)))


def uneven(points: list[Point | None], share: float = _ROUNDING) -> set[int]:
    """Return the fitness values in which the first step of four points is unlike the last step."""
    if len(usable := [*filter(None, points)]) < 4:
        return set()
    a, b, c, d = values = numpy.array([as_floats(point.rank) for point in usable])
    rounding = share * abs(b - a) + 1e-4 * numpy.ptp(values, axis=0) + 1e-12 * abs(a)
    return set(numpy.flatnonzero(abs((b - a) - (d - c)) > rounding).tolist())


def is_usable(point: Point) -> bool:
    return bool(point.rank) and math.isfinite(sum(as_floats(point.rank)))
