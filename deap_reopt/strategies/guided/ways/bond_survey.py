"""Learn a vector's whole fitness from evaluations, and then search it without any."""

import math
from collections.abc import Sequence
from itertools import product

import numpy

from ...._fitness import Rank
from ....genomes.coded import Array, Coded
from ....genomes.genome import UNLIMITED, Move, Point
from ...losses import as_floats
from ...trials import Steps
from ..learning.bonds import Bonds, fit_bonds
from .bond_search import BondSearch, Find
from .workshop import Workshop

#: Fewer genes are soon solved anyway. Beyond this for genes × genes × values, a fit is too slow.
_FEWEST, _MOST_CELLS = 20, 200_000
#: It starts no sooner, so that checks which come to nothing add at most a tenth to a run.
_EARLIEST = 520
#: How many random places show whether costs come in pairs.
_CUBES = 3
#: How many groups of genes are tried in twos to count the bonds, and how many points each takes.
_GROUPS, _PER_BOND = 9, 3
#: It starts if it expects to need at most this many points, and gives up after this many.
_AFFORDABLE, _MOST_POINTS = 3500, 5000
#: The points of the first and the last fit, as multiples of those expected, and their growth.
_FIRST, _LAST, _GROWTH = 0.6, 4, 1.08
#: In multiples of the expected points: the lull that it waits for, and the longest wait.
_LULL, _LONGEST_WAIT = 0.3, 0.75
#: How many rounds a search has, and how many searches in a row may find nothing.
_ROUNDS, _PATIENCE = 6, 5
#: Beside the greatest cost, less than this is rounding.
_NOTHING = 1e-10


def _features_by_gene(genome: Coded) -> Array | None:
    """Return a row for each free gene. They must all have the same values, in the same order."""
    assert genome.bins is not None
    counts = numpy.array(genome.alternatives)
    size, count = numpy.count_nonzero(counts), counts.max()
    if size < _FEWEST or size**2 * count > _MOST_CELLS or counts.sum() != size * count:
        return None
    features = 1 + counts.take(genome.spots_of_features()[1:]).nonzero()[0].reshape(size, count)
    return features if (genome.bins[features] == genome.bins[features[0]]).all() else None


class BondSurvey:
    """Its points are rows with the index of each free gene's value, and its values are costs."""

    def __init__(self, shop: Workshop, features: Array) -> None:
        self._shop, self._features, self._start = shop, features, shop.model.start
        self._free = shop.genome.spots_of_features().take(features[:, 0])
        self._size, self._count = features.shape
        self._record: Rank = ()
        #: It is due once the best has stood for a lull, or at the latest count of evaluations.
        self._gained_at, self._lull = 0, float(features.size)
        self._latest = 3 * self._lull

    @classmethod
    def if_suited(cls, shop: Workshop) -> "BondSurvey | None":
        rank, features = shop.model.start.rank, _features_by_gene(shop.genome)
        if features is None or shop.radius < UNLIMITED or type(rank) is not tuple or not rank:
            return None
        return cls(shop, features)

    def is_due(self) -> bool:
        """A small change is mended by a few moves, which should not have to wait."""
        spent, best = self._shop.trials.spent, self._shop.slots.best
        if best.rank > self._record:
            self._record, self._gained_at = best.rank, spent
        return spent >= max(_EARLIEST, min(self._gained_at + self._lull, self._latest))

    def run(self) -> Steps[None]:
        """End unless each fitness value is a sum over genes and over few enough pairs of them."""
        self._lull = 0
        if not (yield from self._comes_in_pairs()):
            return
        needed = yield from self._points_needed()
        if needed > _AFFORDABLE:
            return
        self._lull, self._latest = _LULL * needed, self._shop.trials.spent + _LONGEST_WAIT * needed
        while not self.is_due():
            yield []
        self._lull = 0
        if search := (yield from self._fit(needed)):
            yield from self._search(search)

    def _comes_in_pairs(self) -> Steps[bool]:
        """What two groups of genes do together must not depend on a third, nor on values' names."""
        has_bonds = False
        for corner in self._random_points(_CUBES):
            corners = self._cube(corner)
            renamed = numpy.where(corners < 2, 1 - corners, corners)[:4]
            together, rounding = _interplay((yield from self._measure([*corners, *renamed])))
            if not (numpy.ptp(together, axis=0) <= rounding).all():
                return False
            has_bonds |= bool((abs(together) > rounding).any())
        # A penalty may be of one form at all random points, and vanish at good or extreme ones.
        best = self._genes_of(self._shop.slots.best)
        for corner in (best, 0 * best) if has_bonds else ():
            costs = yield from self._measure([*self._cube(corner)])
            together, rounding = _interplay(costs)
            is_cut_off = numpy.append((costs[[0, -1], :-1] == 0).any(axis=0), False)
            if not (is_cut_off | (numpy.ptp(together, axis=0) <= rounding)).all():
                return False
        return has_bonds

    def _cube(self, corner: Array) -> Array:
        """Change three groups of genes in all eight combinations.

        A fourth stays, or a cost that is the same for opposite bits would always pass.
        """
        draws = self._shop.draws
        changes = numpy.array([*product((0, 1), (0, 1), (0, 1), (0,))])
        other = (corner + draws.integers(1, self._count, self._size)) % self._count
        return numpy.where(changes[:, draws.permutation(self._size) % 4], other, corner)

    def _points_needed(self) -> Steps[float]:
        """Count the bonds roughly, by which of some small and large groups of genes interact."""
        size, pairs = self._size, math.comb(self._size, 2)
        sizes = numpy.geomspace(1, size / 4, _GROUPS).astype(int)
        members = self._shop.draws.permutation(size)[: sizes.sum()]
        groups = numpy.zeros((_GROUPS, size), int)
        groups[numpy.arange(_GROUPS).repeat(sizes), members] = 1
        first, second = numpy.triu_indices(_GROUPS, 1)
        costs = yield from self._measure([0 * groups[0], *groups, *groups[first] + groups[second]])
        none, alone, both = numpy.split(costs, [1, 1 + _GROUPS])
        clear = abs(both - alone[first] - alone[second] + none) <= _NOTHING * abs(costs).max(axis=0)
        densities = numpy.geomspace(1 / pairs, 1, 60)
        chances = (1 - densities[:, None, None]) ** (sizes[first] * sizes[second])[:, None]
        likeliest = numpy.where(clear, chances, 1 - chances).prod(axis=1).argmax(axis=0)
        bonds = max(size, pairs * float(densities[likeliest].max()))
        return float(min(pairs, _PER_BOND * bonds) + size * (self._count - 1))

    def _fit(self, needed: float) -> Steps[BondSearch | None]:
        """Measure ever more random points, until each cost has an exact fit."""
        points = self._random_points(int(_FIRST * needed))
        costs = yield from self._measure([*points])
        fits: list[Bonds | None] = [None] * costs.shape[1]
        while True:
            floors = numpy.where((costs < 0).any(axis=0), -math.inf, 0)
            floors[-1] = -math.inf
            for index, column in enumerate(costs.T):
                telling = column > floors[index]  # A violation of zero hides how much room is left.
                telling = telling if telling.any() else column == 0
                if not fits[index] and 2 * telling.sum() > len(points):
                    fits[index] = fit_bonds(points[telling], column[telling], self._count)
            exact = [*filter(None, fits)]
            if len(exact) == len(fits) and any(fit.pairs.any() for fit in exact):
                return BondSearch(exact, floors.tolist(), self._tolls())
            if len(points) > min(_MOST_POINTS, _LAST * needed):
                return None
            more = self._random_points(int((_GROWTH - 1) * len(points)) + 1)
            points = numpy.vstack([points, more])
            costs = numpy.vstack([costs, (yield from self._measure([*more]))])

    def _search(self, search: BondSearch) -> Steps[None]:
        """Evaluate only what would improve `within`. Stop if the fit has promised too much."""
        shop, tried, idle = self._shop, set[bytes](), 0
        while idle < _PATIENCE:
            for point in shop.slots.front():
                search.offer(self._genes_of(point))
            for _ in range(_ROUNDS):
                search.round(shop.draws)
            finds = [f for f in search.front[::-1] if f.genes.tobytes() not in tried]
            finds = [find for find in finds if self._is_wanted(find, search)]
            tried.update(find.genes.tobytes() for find in finds)
            for some in shop.trials.batches(finds):
                measured = yield from self._measure([find.genes for find in some])
                if any(map(search.beats, (find.costs for find in some), measured.tolist())):
                    return
            idle = 0 if finds else idle + 1
            yield []

    def _is_wanted(self, find: Find, search: BondSearch) -> bool:
        slots, distance = self._shop.slots, self._start.distance + int(find.distance)
        has_slot = slots.gamma is None or distance <= slots.gamma or find is search.front[-1]
        return has_slot and search.beats(find.costs, self._costs_of(slots.within(distance)))

    def _tolls(self) -> Array:
        held = self._shop.genome.features_of(self._start)[self._free].repeat(self._count)
        tolls = self._shop.tolls.of(self._features.reshape(1, -1), held[None])
        return tolls.reshape(self._features.shape).clip(0)

    def _random_points(self, count: int) -> Array:
        return self._shop.draws.integers(self._count, size=(count, self._size), dtype=numpy.int16)

    def _measure(self, points: Sequence[Array]) -> Steps[Array]:
        trials, costs = self._shop.trials, list[list[float]]()
        for some in trials.batches(points):
            ranked = yield from trials.run(self._start, map(self._move_to, some))
            costs += map(self._costs_of, ranked)
            yield []
        return numpy.array(costs)

    def _costs_of(self, point: Point | None) -> list[float]:
        """What is not finite is NaN."""
        values = (
            as_floats(point.rank) if point and point.rank else [math.inf] * len(self._start.rank)
        )
        return [-value if math.isfinite(value) else math.nan for value in values]

    def _genes_of(self, point: Point) -> Array:
        return numpy.asarray(self._shop.slots.unpacked(point).state).take(self._free).astype(int)

    def _move_to(self, genes: Array) -> Move:
        state = numpy.array(self._start.state)
        state[self._free] = genes
        return self._shop.genome.difference(self._start.state, state)


def _interplay(costs: Array) -> tuple[Array, Array]:
    """For each four corners: what two changes do beyond their sum. Then what is rounding."""
    together = numpy.diff(numpy.diff(costs.reshape(len(costs) // 4, 2, 2, -1), axis=1), axis=2)
    return together[:, 0, 0], _NOTHING * abs(costs).max(axis=0)
