"""Symmetric tables to be fitted, each with an idea of what such a table is like."""

import numpy

from ....genomes.coded import Array
from ..learning.fitting import Dense, regress

#: The steps of one fit, and those towards the root of a matrix.
_STEPS, _ROOT_STEPS = 5, 12
#: The freedom left to a pattern, and to a cell, of which nothing has shown so far.
_FAINT_PATTERN, _FAINT_CELL = 0.6, 0.3
#: At least this share of the cells of a sparse table are taken to be empty.
_EMPTY = 0.1


class PairTable:
    """Any table is as likely as another. Only its shape is fitted, not its mean or its scale."""

    def __init__(self, count: int, has_diagonal: bool, rng: numpy.random.Generator) -> None:
        self._cells = first, second = numpy.triu_indices(count, int(not has_diagonal))
        #: For each pair, in either order, its place among the `values`.
        self.numbers = numpy.zeros((count, count), numpy.int16)
        self.numbers[first, second] = self.numbers[second, first] = numpy.arange(len(first))
        #: The table is these, stretched. They are all equally free.
        self._unknowns = rng.normal(size=(count, count))
        self._table = self._unknowns + self._unknowns.T
        self.values = standard(self._table[self._cells])

    def start_from(self, table: Array) -> None:
        """Keep what is plausible of a rough guess."""
        self._table = table
        self._adapt()
        self._adopt(self._stretched(table))

    def fit(self, terms: Array, costs: Array, stiffness: float) -> None:
        """Explain each cost as the sum of its terms times the values."""
        matrix, shape = Dense(terms), self._table.shape
        self._adapt()

        def times(unknowns: Array) -> Array:
            return matrix.times(self._stretched(unknowns.reshape(shape))[self._cells])

        def blame(by_row: Array) -> Array:
            table = numpy.zeros(shape)
            table[self._cells] = matrix.blame(by_row)
            return self._stretched(table).ravel()

        guessed = times(start := self._unknowns.ravel())
        scale = (guessed * costs).sum() / ((guessed**2).sum() + stiffness * (start**2).sum() or 1)
        uses, firmness = numpy.full(len(start), len(costs)), numpy.full(len(start), stiffness)
        errors, start = costs - scale * guessed, scale * start
        change = regress(times, blame, uses, errors, firmness, start, _STEPS)
        self._adopt((start + change).reshape(shape))

    def _adopt(self, unknowns: Array) -> None:
        self._unknowns, self._table = unknowns, self._stretched(unknowns)
        self.values = standard(self._table[self._cells])

    def _adapt(self) -> None:
        """Give more freedom to what has shown so far."""

    def _stretched(self, unknowns: Array) -> Array:
        """It must be its own transpose."""
        return numpy.asarray((unknowns + unknowns.T) * 0.5**0.5)


class Distances(PairTable):
    """Distances in space are nearly a sum of a few outer products: a few *patterns*."""

    def _adapt(self) -> None:
        table = standard(self._table)
        sizes = _root(_product(table, table))
        lens = _root(sizes / (sizes.max() or 1) + _FAINT_PATTERN * numpy.eye(len(table)))
        self._lens = lens / numpy.sqrt((lens**2).sum() / len(lens))

    def _stretched(self, unknowns: Array) -> Array:
        return _product(_product(self._lens, super()._stretched(unknowns)), self._lens)


class Flows(PairTable):
    """Most pairs have little to do with each other, and a few have much."""

    def _adapt(self) -> None:
        heights = standard(self._table)
        squares = (heights - numpy.quantile(heights, _EMPTY)) ** 2
        variances = numpy.sqrt(squares / (squares.mean() or 1) + _FAINT_CELL)
        self._leeways = numpy.sqrt(variances / variances.mean())

    def _stretched(self, unknowns: Array) -> Array:
        return numpy.asarray(self._leeways * super()._stretched(unknowns))


def standard(values: Array) -> Array:
    values = values - values.mean()
    values = values / (abs(values).max() or 1)  # Squares of tiny costs would vanish.
    return numpy.asarray(values / (values.std() or 1))


def _product(first: Array, second: Array) -> Array:
    """BLAS would be quicker, but its rounding varies."""
    return numpy.asarray(numpy.einsum("ij,jk->ik", first, second))


def _root(matrix: Array) -> Array:
    """Approach the square root from below. No eigenvalue may be negative."""
    size = numpy.sqrt((matrix**2).sum()) or 1
    root = numpy.zeros(matrix.shape)
    for _ in range(_ROOT_STEPS):
        root += (matrix / size - _product(root, root)) / 2
    return numpy.asarray(root * numpy.sqrt(size))
