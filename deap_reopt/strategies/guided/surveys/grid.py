"""What the surveys of a vector share: points as rows of numbers, and the use of a fit."""

import math
from collections.abc import Sequence

import numpy

from ....genomes.coded import Array
from ....genomes.genome import UNLIMITED, Move, Point
from ...losses import as_floats
from ...trials import Steps
from ..ways.workshop import Workshop
from .fit_search import Find, Fit, FitSearch

#: How many rounds a search has, and how many searches in a row may find nothing.
_ROUNDS, _PATIENCE = 6, 5
#: A brief search has this many rounds, and tries this many of its finds.
_BRIEF_ROUNDS, _BRIEF_FINDS = 2, 4
#: Beside the greatest cost, less than this is rounding.
NOTHING = 1e-10


def can_survey(shop: Workshop) -> bool:
    """A survey goes far from `old`, and needs fitness values that it can add up."""
    rank = shop.model.start.rank
    return shop.radius >= UNLIMITED and type(rank) is tuple and bool(rank)


class Grid:
    """A point is a row with a number for the value of each gene. Fitness values are costs."""

    def __init__(self, shop: Workshop, spots: Array) -> None:
        """The genes are those at `spots`. Their values are numbered alike."""
        genome, self._shop, self._spots, self._start = shop.genome, shop, spots, shop.model.start
        assert genome.bins is not None
        features = 1 + numpy.isin(genome.spots_of_features()[1:], spots).nonzero()[0]
        genes = spots.searchsorted(genome.spots_of_features().take(features))
        values = numpy.unique(genome.bins.take(features), return_inverse=True)[1]
        self.size, self.count = len(spots), int(values.max()) + 1
        self._features = numpy.zeros((self.size, self.count), int)
        self._features[genes, values] = features
        #: What a state holds for each gene and value.
        self.indices = numpy.full(self._features.shape, -1)
        self.indices[genes, values] = features - features.take(genes.searchsorted(genes))
        #: Whether each gene may take each value.
        self.allowed = (self.indices >= 0) & (numpy.take(genome.alternatives, spots) > 0)[:, None]
        self.allowed[numpy.arange(self.size), self.genes_of(self._start)] = True

    def genes_of(self, point: Point) -> Array:
        state = numpy.asarray(self._shop.slots.unpacked(point).state).take(self._spots)
        return numpy.asarray((self.indices == state[:, None]).argmax(axis=1))

    def changes(self, genes: Array) -> tuple[Array, ...]:
        """Return the gene and the value of each single change."""
        return numpy.nonzero(self.allowed & (genes[:, None] != numpy.arange(self.count)))

    def measure(self, points: Sequence[Array]) -> Steps[Array]:
        trials, costs = self._shop.trials, list[list[float]]()
        for some in trials.batches(points):
            spent = trials.spent
            ranked = yield from trials.run(self._start, map(self._move_to, some))
            costs += map(self._costs_of, ranked)
            if trials.spent > spent:  # Pauses among known points would end the turn.
                yield []
        return numpy.array(costs)

    def search(
        self, fits: Sequence[Fit], floors: Sequence[float], is_brief: bool = False
    ) -> Steps[list[Array]]:
        """Evaluate only what would improve `within`.

        Stop if the fits have promised too much, and return the points where they did.
        """
        shop, tried, idle = self._shop, set[bytes](), 0
        search = FitSearch(fits, floors, self._tolls())
        while idle < _PATIENCE:
            for point in shop.slots.front():
                search.offer(self.genes_of(point))
            for _ in range(_BRIEF_ROUNDS if is_brief else _ROUNDS):
                search.round(shop.draws)
            finds = [f for f in search.front[::-1] if f.genes.tobytes() not in tried]
            finds = [find for find in finds if self._is_wanted(find, search)]
            finds = finds[:: 1 + len(finds) // _BRIEF_FINDS if is_brief else 1]
            tried.update(find.genes.tobytes() for find in finds)
            measured = yield from self.measure([find.genes for find in finds])
            results = zip(finds, measured.tolist(), strict=True)
            misses = [find.genes for find, costs in results if search.beats(find.costs, costs)]
            if misses or is_brief:
                return misses
            idle = 0 if finds else idle + 1
            yield []
        return []

    def _is_wanted(self, find: Find, search: FitSearch) -> bool:
        slots, distance = self._shop.slots, self._start.distance + int(find.distance)
        has_slot = slots.gamma is None or distance <= slots.gamma or find is search.front[-1]
        return has_slot and search.beats(find.costs, self._costs_of(slots.within(distance)))

    def _tolls(self) -> Array:
        held = self._shop.genome.features_of(self._start)[self._spots].repeat(self.count)
        tolls = self._shop.tolls.of(self._features.reshape(1, -1), held[None])
        return numpy.where(self.allowed, tolls.reshape(self.size, -1).clip(0), math.inf)

    def _costs_of(self, point: Point | None) -> list[float]:
        """What is not finite is NaN."""
        values = (
            as_floats(point.rank) if point and point.rank else [math.inf] * len(self._start.rank)
        )
        return [-value if math.isfinite(value) else math.nan for value in values]

    def _move_to(self, genes: Array) -> Move:
        state = numpy.array(self._start.state)
        state[self._spots] = self.indices[numpy.arange(self.size), genes]
        return self._shop.genome.difference(self._start.state, state)


def floors_of(costs: Array) -> list[float]:
    """A value before the last that is never negative is taken for a violation."""
    return [*(-math.inf if (column < 0).any() else 0.0 for column in costs.T[:-1]), -math.inf]


def interplay(costs: Array) -> tuple[Array, Array]:
    """For each four corners: what two changes do beyond their sum. Then what is rounding."""
    together = numpy.diff(numpy.diff(costs.reshape(len(costs) // 4, 2, 2, -1), axis=1), axis=2)
    return together[:, 0, 0], NOTHING * abs(costs).max(axis=0)
