"""Learn a layout's whole cost from evaluations, and then search it without any."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, product

import numpy

from ....genomes.coded import Array
from ....genomes.genome import UNLIMITED, Move, Point
from ....genomes.order_slots import Slots
from ...trials import Steps
from ..ways.forecast import MOST_ITEMS
from ..ways.workshop import Workshop
from .affinities import FORMS, Affinities
from .layout_record import LayoutRecord

#: A smaller layout is soon solved anyway. A larger one takes too many evaluations, and too long.
_FEWEST, _MOST = 12, 50
#: The cost comes in pairs if threes explain at most this share of what pairs do.
_THREES = 0.05
#: It tries this many swaps. If they have at most this many costs, drifting across ties beats a fit.
_SWAPS, _COARSE = 100, 25
#: How many random layouts each fit adds, for each pair of places, and how many more check it.
_SAMPLES, _CHECKS = (0.4, 0.2, 0.2, 0.2, 0.2, 0.25, 0.3, 0.3, 0.4, 0.5), 16
#: Misfits below which a fit is searched and has beaten its rivals, and is final.
_USEFUL, _EXACT = 0.6, 0.01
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
        self._record, self._has_ended = LayoutRecord(genome, home), False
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

    def observe(self, point: Point) -> None:
        if not self._has_ended:
            self._record.add(point)

    def run(self) -> Steps[None]:
        pairs, threes = yield from self._interplay()
        if not pairs <= 0:  # It may be NaN.
            suits = threes < _THREES * pairs and self._count <= _MOST
            suits = suits and (yield from self._swaps_differ())
            self.has_failed = not (suits and (yield from self._learn()))
        self._has_ended = True

    def _swaps_differ(self) -> Steps[bool]:
        """They also keep a fit accurate near home, and hint at the distances."""
        pairs = [*combinations(range(self._count), 2)]
        self._shop.rng.shuffle(pairs)
        swaps = [self._genome.swap(self._home, a, b) for a, b in pairs[:_SWAPS]]
        costs = yield from self._measure(swaps)
        return len(costs) < _SWAPS or len(numpy.unique(costs)) > _COARSE

    def _learn(self) -> Steps[bool]:
        """Return whether a fit came out exact."""
        yield from self._await_lull()
        record, layout = self._record, self._genome.layout(self._home)
        fixtures = min(_MOST_FIXTURES, 1 + len(self._genome.pinned))
        rivals = [Affinities(layout, fixtures, form, self._shop.draws) for form in FORMS]
        for share in _SAMPLES:
            yield from self._sample(int(share * math.comb(self._count + fixtures, 2)))
            cases = record.cases()
            yield from self._sample(_CHECKS)
            unseen = record.far_cases(len(cases.costs))
            if len(unseen.costs) < _CHECKS / 2:  # Most layouts are unusable.
                return False
            for model in rivals:
                model.fit(cases)
                model.check(unseen)
            leader = min(rivals, key=lambda model: model.misfit)
            if leader.misfit < _USEFUL:
                rivals = [leader]
                yield from self._search(leader)
            if leader.misfit < _EXACT:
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
        trials, costs = self._shop.trials, list[float]()
        for some in trials.batches(moves):
            costs += map(self._record.cost_of, (yield from trials.run(self._home, some)))
            yield []
        return numpy.array(costs)
