"""Rules that count the same thing in many groups of genes, as terms for a fit."""

import numpy

from ....genomes.coded import Array
from .rules import Rule, Sweep


class Family:
    """A term is one curve of the count, added up over a pool of groups.

    The pools are all groups, those of one line, and those at one place in each line.
    """

    def __init__(
        self, groups: Array, amounts: Array, curves: Array, offsets: Array | None = None
    ) -> None:
        """`groups` has the genes by line and place, and `amounts` is by count, gene and value.

        If a group has several counts, or each count an offset, they all make a single pool.
        """
        self._groups = numpy.tile(groups, (len(amounts), 1, 1))
        self._amounts, self._curves = amounts.repeat(len(groups), axis=0), curves
        shape, is_one_pool = (*self._groups.shape[:2], 1), offsets is not None or len(amounts) > 1
        self._offsets = numpy.zeros(shape, int) if offsets is None else offsets
        line, place, same = numpy.indices(shape, sparse=True)
        #: For each way of pooling, the pool of each group.
        self._poolings = [same, *(p for p in (line, place) if p.any() and not is_one_pool)]
        every = (numpy.broadcast_to(pools, shape).ravel() for pools in self._poolings)
        self._pools = [numpy.flatnonzero(p == pool) for p in every for pool in range(p.max() + 1)]
        #: How many terms, the first, pool all groups.
        self.common = len(curves)

    def terms(self, points: Array, sweep: Sweep | None) -> Array:
        """Return a row for each point. Leave out what the changes of a sweep add up to."""
        parts = self._parts(points)
        tally = self._tally(numpy.einsum("mlpg->mlp", parts)[..., None])
        if sweep is not None:
            counts = numpy.einsum("mlpg->lpm", self._parts(sweep.settings))
            which = sweep.which[self._groups, points[:, self._groups]]
            before = numpy.take_along_axis(counts[None], which, 3)
            after = before + (parts - self._parts(sweep.genes[None])) * (which >= 0)
            tally += self._tally(before) - self._tally(after)
        return (tally @ self._curves.T).reshape(len(points), -1)  # Whole numbers: BLAS is exact.

    def rules(self, term: int, weight: float) -> list[Rule]:
        pool, curve = divmod(term, len(self._curves))
        costs, offset = weight * self._curves[curve], self._offsets.item
        cells = (divmod(group, self._groups.shape[1]) for group in self._pools[pool].tolist())
        return [Rule(self._groups[c], self._amounts[c[0]], costs[offset(*c, 0) :]) for c in cells]

    def _parts(self, points: Array) -> Array:
        """Return what each gene adds to the count, by point, line, place and gene."""
        lines, size, values = self._amounts.shape
        rows = values * numpy.arange(lines * size).reshape(lines, 1, size)
        return numpy.asarray(self._amounts.take(points.take(self._groups, axis=1) + rows))

    def _tally(self, counts: Array) -> Array:
        """Return how often each count occurs, by point and pool."""
        top, counts, tallies = self._curves.shape[1], counts + self._offsets, []
        for pools in self._poolings:
            size = top * (pools.max() + 1)
            cells = counts + (top * pools + size * numpy.arange(len(counts))[:, None, None, None])
            tallies.append(numpy.bincount(cells.ravel(), None, size * len(counts)))
        return numpy.hstack([tally.reshape(len(counts), -1, top) for tally in tallies])
