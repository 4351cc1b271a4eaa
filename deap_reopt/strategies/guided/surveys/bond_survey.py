"""Learn a vector's whole fitness from evaluations, and then search it without any."""

import math
from itertools import product

import numpy

from ...._fitness import Rank
from ....genomes.coded import Array, Coded
from ...trials import Steps
from ..ways.workshop import Workshop
from .bonds import Bonds, fit_bonds
from .grid import NOTHING, Grid, can_survey, floors_of, interplay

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


def _are_alike(genome: Coded, free: Array) -> bool:
    """Whether the free genes all have the same values, in the same order."""
    assert genome.bins is not None
    counts = numpy.take(genome.alternatives, free)
    values = genome.bins[1:][numpy.isin(genome.spots_of_features()[1:], free)]
    return (
        counts.min() == counts.max() and not numpy.diff(values.reshape(len(free), -1), 1, 0).any()
    )


class BondSurvey:
    def __init__(self, shop: Workshop, grid: Grid) -> None:
        self._shop, self._grid, self._size, self._count = shop, grid, grid.size, grid.count
        self._record: Rank = ()
        #: It is due once the best has stood for a lull, or at the latest count of evaluations.
        self._gained_at, self._lull = 0, float(grid.size * grid.count)
        self._latest = 3 * self._lull

    @classmethod
    def if_suited(cls, shop: Workshop) -> "BondSurvey | None":
        free = numpy.flatnonzero(counts := shop.genome.alternatives)
        if len(free) < _FEWEST or len(free) ** 2 * max(counts) > _MOST_CELLS:
            return None
        is_suited = can_survey(shop) and _are_alike(shop.genome, free)
        return cls(shop, Grid(shop, free)) if is_suited else None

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
        if fitted := (yield from self._fit(needed)):
            yield from self._grid.search(*fitted)

    def _comes_in_pairs(self) -> Steps[bool]:
        """What two groups of genes do together must not depend on a third, nor on values' names."""
        has_bonds = False
        for corner in self._random_points(_CUBES):
            corners = self._cube(corner)
            renamed = numpy.where(corners < 2, 1 - corners, corners)[:4]
            together, rounding = interplay((yield from self._grid.measure([*corners, *renamed])))
            if not (numpy.ptp(together, axis=0) <= rounding).all():
                return False
            has_bonds |= bool((abs(together) > rounding).any())
        # A penalty may be of one form at all random points, and vanish at good or extreme ones.
        best = self._grid.genes_of(self._shop.slots.best)
        for corner in (best, 0 * best) if has_bonds else ():
            costs = yield from self._grid.measure([*self._cube(corner)])
            together, rounding = interplay(costs)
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
        costs = yield from self._grid.measure(
            [0 * groups[0], *groups, *groups[first] + groups[second]]
        )
        none, alone, both = numpy.split(costs, [1, 1 + _GROUPS])
        clear = abs(both - alone[first] - alone[second] + none) <= NOTHING * abs(costs).max(axis=0)
        densities = numpy.geomspace(1 / pairs, 1, 60)
        chances = (1 - densities[:, None, None]) ** (sizes[first] * sizes[second])[:, None]
        likeliest = numpy.where(clear, chances, 1 - chances).prod(axis=1).argmax(axis=0)
        bonds = max(size, pairs * float(densities[likeliest].max()))
        return float(min(pairs, _PER_BOND * bonds) + size * (self._count - 1))

    def _fit(self, needed: float) -> Steps[tuple[list[Bonds], list[float]] | None]:
        """Measure ever more random points, until each cost has an exact fit. Return floors too."""
        points = self._random_points(int(_FIRST * needed))
        costs = yield from self._grid.measure([*points])
        fits: list[Bonds | None] = [None] * costs.shape[1]
        while True:
            floors = floors_of(costs)
            for index, column in enumerate(costs.T):
                telling = column > floors[index]  # A violation of zero hides how much room is left.
                telling = telling if telling.any() else column == 0
                if not fits[index] and 2 * telling.sum() > len(points):
                    fits[index] = fit_bonds(points[telling], column[telling], self._count)
            exact = [*filter(None, fits)]
            if len(exact) == len(fits) and any(fit.pairs.any() for fit in exact):
                return exact, floors
            if len(points) > min(_MOST_POINTS, _LAST * needed):
                return None
            more = self._random_points(int((_GROWTH - 1) * len(points)) + 1)
            points = numpy.vstack([points, more])
            costs = numpy.vstack([costs, (yield from self._grid.measure([*more]))])

    def _random_points(self, count: int) -> Array:
        return self._shop.draws.integers(self._count, size=(count, self._size), dtype=numpy.int16)
