"""Learn a layout's whole cost from evaluations, and then search it without any."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, product

import numpy

from ....genomes.coded import Array
from ....genomes.genome import UNLIMITED, Move, Point
from ....genomes.order_slots import Slots
from ...losses import as_floats, loss_between
from ...trials import Steps
from ..ways.forecast import MOST_ITEMS
from ..ways.workshop import Workshop
from .affinities import Affinities

#: A smaller layout is soon solved anyway. A larger one takes too many evaluations, and too long.
_FEWEST, _MOST = 12, 50
#: The cost comes in pairs if threes explain at most this share of what pairs do.
_THREES = 0.05
#: If this many swaps have at most this many costs, drifting across ties beats a fit.
_FIRST_SWAPS, _COARSE = 100, 25
#: How many random layouts each fit has, for each pair of places, and how many more check it.
_SAMPLES, _CHECKS = (1.2, 1.4, 1.6, 1.8, 2.1, 2.5), 16
#: A fit that leaves less than this share of the costs' spread unexplained is searched, or is final.
_USEFUL, _EXACT = 0.3, 0.01
#: How many searches a fit gets, and their steps for each item.
_SEARCHES, _STEPS = 8, 20
#: Each frozen item is a fixture, and there is one more, up to this many.
_MOST_FIXTURES = 4
#: With n items, a lull is this many times n evaluations without a gain. The longest wait is in n².
_LULL, _LONGEST_WAIT = 3, 0.5


class LayoutSurvey:
    """It ends at once unless the cost comes in pairs, and nothing but the cost varies."""

    def __init__(self, shop: Workshop, genome: Slots, home: Point) -> None:
        self._shop, self._genome, self._home = shop, genome, home
        self._count = len(genome.layout(home))
        #: What has been measured, with the costs above that of home.
        self._layouts: list[Array] = []
        self._costs: list[float] = []
        #: Whether the cost has turned out to be no plain sum, and no fit of it is in prospect.
        self.has_failed = False

    @classmethod
    def if_suited(cls, shop: Workshop, home: Point) -> "LayoutSurvey | None":
        genome = shop.genome
        suits = shop.radius == UNLIMITED and genome.ends is None and bool(home.rank)
        if not (suits and isinstance(genome, Slots)):
            return None
        # Beyond the size of a fit, the check still tells whether a forecast is needed.
        is_in_range = _FEWEST <= len(genome.layout(home)) <= MOST_ITEMS
        return cls(shop, genome, home) if is_in_range else None

    def run(self) -> Steps[None]:
        pairs, threes = yield from self._interplay()
        if not pairs <= 0:  # It may be NaN.
            suits = threes < _THREES * pairs and self._count <= _MOST
            self.has_failed = not (suits and (yield from self._learn()))

    def _learn(self) -> Steps[bool]:
        """Return whether the fit came out exact."""
        shop, genome, home = self._shop, self._genome, self._home
        # These may gain by themselves, and they keep the fit accurate near home.
        swaps = [genome.swap(home, a, b) for a, b in combinations(range(self._count), 2)]
        shop.rng.shuffle(swaps)
        self._layouts, self._costs = [], []
        yield from self._measure(swaps[:_FIRST_SWAPS])
        if len(self._costs) >= _FIRST_SWAPS and len(set(self._costs)) <= _COARSE:
            return False
        yield from self._measure(swaps[_FIRST_SWAPS:])
        near = len(self._costs)
        yield from self._await_lull()
        fixtures = min(_MOST_FIXTURES, 1 + len(genome.pinned))
        model, misfit = Affinities(genome.layout(home), fixtures, shop.draws), 1.0
        for sample in _SAMPLES:
            yield from self._sample(near + int(sample * model.size) - len(self._costs))
            fitted = len(self._costs)
            yield from self._sample(_CHECKS)
            if min(fitted, len(self._costs) - fitted) < _CHECKS / 2:  # Most layouts are unusable.
                return False
            layouts, costs = numpy.array(self._layouts), numpy.array(self._costs)
            model.fit(layouts[:fitted], costs[:fitted], near, misfit)
            misfit = model.misfit(layouts[fitted:], costs[fitted:])
            if misfit < _USEFUL:
                yield from self._search(model)
            if misfit < _EXACT:
                return True
        return False

    def _search(self, model: Affinities) -> Steps[None]:
        """Start from the best layout and from a random one in turn, and evaluate only the ends."""
        shop, genome, count = self._shop, self._genome, self._count
        for search in range(_SEARCHES):
            best = shop.slots.best
            start = shop.draws.permutation(count) if search % 2 else numpy.arange(count)
            sources = start[model.improve(genome.layout(best)[start], _STEPS * count)]
            yield from shop.trials.run(best, [genome.rearranged(best, sources)])
            yield []

    def _await_lull(self) -> Steps[None]:
        """A small change is mended by a few swaps, which should not have to wait."""
        slots, trials, record = self._shop.slots, self._shop.trials, self._home.rank
        latest = trials.spent + _LONGEST_WAIT * self._count**2
        while slots.best.rank > record:
            record, until = slots.best.rank, min(latest, trials.spent + _LULL * self._count)
            while trials.spent < until:
                yield []

    def _interplay(self) -> Steps[tuple[float, float]]:
        """Rotate three groups of places in all eight combinations, and do that twice.

        Return what two groups do together beyond their parts, and how that depends on the third.
        """
        draws, pairs, threes = self._shop.draws, 0.0, 0.0
        for _ in range(2):
            groups = numpy.array_split(draws.permutation(self._count), 3)
            corners = numpy.tile(draws.permutation(self._count), (8, 1))
            for corner, shifts in zip(corners, product((0, 1), repeat=3), strict=True):
                for group, shift in zip(groups, shifts, strict=True):
                    corner[group] = numpy.roll(corner[group], shift)
            cube = (yield from self._measure_shuffles(corners)).reshape(2, 2, 2)
            together = numpy.diff(numpy.diff(cube, axis=0), axis=1)
            pairs += abs(together).sum() - 1e-9 * abs(cube).sum()
            threes += abs(numpy.diff(together)).sum()
        return pairs, threes

    def _sample(self, count: int) -> Steps[Array]:
        draws = self._shop.draws
        return self._measure_shuffles(draws.permutation(self._count) for _ in range(count))

    def _measure_shuffles(self, shuffles: Iterable[Array]) -> Steps[Array]:
        return self._measure([self._genome.rearranged(self._home, each) for each in shuffles])

    def _measure(self, moves: Sequence[Move]) -> Steps[Array]:
        """Return the cost of each move from home; NaN unless it is finite, and the only loss."""
        trials, home, costs = self._shop.trials, self._home, []
        for some in trials.batches(moves):
            for point in (yield from trials.run(home, some)):
                *others, cost = as_floats(loss_between(home.rank, point.rank if point else ()))
                usable = math.isfinite(cost) and not any(others)
                costs.append(cost if usable else math.nan)
                if point and usable:
                    self._layouts.append(self._genome.layout(point))
                    self._costs.append(cost)
            yield []
        return numpy.array(costs)
