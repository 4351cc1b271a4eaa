"""Fit weights to all lessons at once, which gets far more out of them than one pass does."""

import math
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy

from ....genomes.coded import Array

#: The index of a weight, and its factor in a loss.
Term = tuple[int, float]

#: Most fits rest on at most this many moves, and all on at most this many terms.
MOST_ROWS, _MOST_TERMS = 4096, 250_000
#: The steps of conjugate gradients in a fit, and how many fits follow a curved model.
_STEPS, ROUNDS = 14, 3
#: Numbers of this many bits can be multiplied by small integers and added up without rounding.
_BITS = 30


@dataclass
class Matrix:
    """A sparse matrix: the row, the column and the value of each entry."""

    rows: Array
    columns: Array
    values: Array
    shape: tuple[int, int]

    def times(self, by_column: Array) -> Array:
        return _totals(self.rows, self.values * by_column.take(self.columns), self.shape[0])

    def blame(self, by_row: Array) -> Array:
        """Multiply by the transpose."""
        return _totals(self.columns, self.values * by_row.take(self.rows), self.shape[1])

    def uses(self) -> Array:
        """Return the sum of squares of each column."""
        return _totals(self.columns, self.values**2, self.shape[1])

    def narrowed(self) -> tuple["Matrix", Array]:
        """Return the matrix without its empty columns, and the columns that are left."""
        kept, columns = numpy.unique(self.columns, return_inverse=True)
        return Matrix(self.rows, columns, self.values, (self.shape[0], len(kept))), kept


class Dense:
    """A full matrix, in single precision. BLAS would be quicker, but its rounding varies."""

    def __init__(self, cells: Array) -> None:
        self.cells = cells.astype(numpy.float32, copy=False)

    def times(self, by_column: Array) -> Array:
        return self._product("rc,c->r", by_column)

    def blame(self, by_row: Array) -> Array:
        return self._product("rc,r->c", by_row)

    def _product(self, axes: str, vector: Array) -> Array:
        return numpy.asarray(numpy.einsum(axes, self.cells, vector.astype(numpy.float32)), float)


class Record:
    """Moves, each with its terms and a measured value."""

    def __init__(self) -> None:
        self.values: list[float] = []
        self._rows, self._columns, self._factors = array("q"), array("q"), array("d")

    @property
    def is_full(self) -> bool:
        return len(self._rows) > _MOST_TERMS

    def add(self, terms: Sequence[Term], value: float) -> None:
        if terms:
            columns, factors = zip(*terms, strict=True)
            self._rows.extend([len(self.values)] * len(columns))
            self._columns.extend(columns)
            self._factors.extend(factors)
        self.values.append(value)

    def matrix(self) -> Matrix:
        rows, columns, factors = map(numpy.array, (self._rows, self._columns, self._factors))
        return Matrix(rows, columns, factors, (len(self.values), int(columns.max(initial=0)) + 1))


def regress(
    times: Callable[[Array], Array],
    blame: Callable[[Array], Array],
    uses: Array,
    errors: Array,
    firmness: Array,
    strain: Array,
    steps: int = _STEPS,
) -> Array:
    """Return the change of weights that explains the errors, by ridge regression.

    Each weight is `strain` above its prior, which counts as `firmness` measurements. The method is
    conjugate gradients.
    """
    pull, diagonal = blame(errors) - firmness * strain, uses + firmness
    change, direction, before = numpy.zeros(len(pull)), numpy.zeros(len(pull)), 1.0
    for _ in range(steps):
        scaled = pull / diagonal
        # `sum` rounds alike on every machine, which `@` does not.
        left = float((pull * scaled).sum())
        direction, before = scaled + left / before * direction, left
        bent = blame(times(direction)) + firmness * direction
        height = float((direction * bent).sum())
        if not (left > 0 and height > 0):
            break
        change, pull = change + left / height * direction, pull - left / height * bent
    return change


def rounded(numbers: Array) -> Array:
    """Leave BLAS nothing to round: its rounding varies, and a resumed run must repeat itself."""
    # A float has 53 bits, so adding this one pushes all but the first few out.
    ballast = math.ldexp(1.5, math.frexp(abs(numbers).max())[1] + 52 - _BITS)
    return numbers + ballast - ballast


def centred(rows: Array) -> Array:
    return numpy.asarray(rows - rows.mean(axis=-1, keepdims=True))


def spread_of(rows: Array) -> float:
    """Return the standard deviation within rows."""
    offsets = centred(rows)
    most = float(abs(offsets).max()) or 1.0  # Squares of tiny or huge costs would not fit a float.
    return most * math.sqrt(((offsets / most) ** 2).mean())


def kink(excess: Array, blur: float) -> tuple[Array, Array]:
    """Return the part above zero, with its corner rounded off, and its slope."""
    slope = numpy.minimum(numpy.maximum(excess * (0.5 / blur) + 0.5, 0), 1)
    return numpy.maximum(excess, slope * slope * blur), slope


def _totals(indices: Array, values: Array, count: int) -> Array:
    return numpy.bincount(indices, values, count).astype(float, copy=False)
