"""A sequence's cost as a sum of terms: who is before whom, who is right behind, who is where."""

from typing import NamedTuple

import numpy
from numpy.polynomial.legendre import legvander

from .coded import Array

#: How many curves make up what an item costs in each position.
_CURVES = 4


class Shift(NamedTuple):
    """The terms that a move changes, and by how much."""

    terms: Array
    amounts: Array
    #: The share of the sequence that lies between the move's first and last change.
    extent: float


class Terms:
    """The terms of one sequence. Equal items are told apart by which of them comes first."""

    def __init__(self, code_of: Array) -> None:
        self._code_of, size = code_of, len(code_of)
        curves = legvander(numpy.linspace(-1, 1, size), _CURVES)[:, 1:]
        self._curves = curves / numpy.arange(1, _CURVES + 1) ** 1.5  # Gentle ones are likelier.
        #: How many terms there are of each kind: precedence, succession, position and trend.
        self.counts = [size**2, size**2, size * _CURVES, len(_trend(*numpy.zeros(2)))]

    def shift(self, before: Array, after: Array) -> Shift:
        """The two states must read differently."""
        size = len(before)
        old, new = self._names(before), self._names(after)
        was, now = old.argsort(), new.argsort()
        precedence = numpy.triu((now[:, None] < now).astype(int) - (was[:, None] < was))
        succession = (now[:, None] + 1 == now).astype(int) - (was[:, None] + 1 == was)
        changed = (old != new).nonzero()[0]
        extent = (changed[-1] - changed[0]) / size
        trend = _trend(extent, abs(precedence).sum() / size)
        parts = precedence, succession, self._curves[now] - self._curves[was], trend
        amounts = numpy.concatenate([part.ravel() for part in parts])
        terms = amounts.nonzero()[0]
        return Shift(terms, amounts[terms], extent)

    def losses(self, state: Array, cuts: Array, weights: Array) -> Array:
        """Return what exchanging the slices [a, b) and [c, d) adds, by each column of weights."""
        size, names, (a, b, c, d) = len(state), self._names(state), cuts
        *tables, trend = numpy.split(weights, numpy.cumsum(self.counts)[:-1])
        precedence, succession, position = (t.reshape(size, -1, t.shape[1])[names] for t in tables)

        def at(table: Array, row: Array, column: Array) -> Array:
            flat = table.reshape(-1, table.shape[2])  # Far quicker than two indices.
            return numpy.asarray(flat.take(row * table.shape[1] + column, axis=0))

        # Each of the three slices overtakes those before it, which makes rectangles of pairs.
        ahead = precedence[:, names] * (names[:, None] < names)[..., None]
        passed = numpy.zeros((size + 1, size + 1, weights.shape[1]), weights.dtype)
        passed[1:, 1:] = (ahead.swapaxes(0, 1) - ahead).cumsum(axis=0).cumsum(axis=1)
        total = at(passed, a, b) + at(passed, b, c) + at(passed, c, d) + at(passed, d, a)

        links, middle = succession[:, names], b < c
        first, last = numpy.where(middle, b, a), numpy.where(middle, c, b) - 1
        total += at(links, a - 1, c) + at(links, d - 1, first) + at(links, b - 1, d)
        total -= at(links, a - 1, a) + at(links, b - 1, b) + at(links, d - 1, d)
        total += middle[:, None] * (at(links, last, a) - at(links, last, c))

        # By offset: what the items up to each place would add if they all slid that far.
        costs = numpy.einsum("pc,icw->ipw", self._curves.astype(weights.dtype), position)
        places = numpy.arange(size)
        slid = at(costs, places, (places + numpy.arange(size)[:, None]) % size)
        slid = (slid - slid[0]).cumsum(axis=1)
        for start, stop, offset in ((a, b, d - b), (b, c, a + d - b - c), (c, d, a - c)):
            total += at(slid, offset % size, stop - 1) - at(slid, offset % size, start - 1)

        overtaken = (b - a) * (d - b) + (c - b) * (d - c)
        amounts = _trend((d - a - 1) / size, overtaken / size).astype(weights.dtype)
        return numpy.asarray(total + numpy.einsum("tm,tw->mw", amounts, trend))

    def _names(self, state: Array) -> Array:
        return self._code_of.take(state).argsort(kind="stable").argsort()


def _trend(extent: Array, overtaken: Array) -> Array:
    """Near a good sequence, a move loses more the larger it is, whatever it moves."""
    more = numpy.minimum(overtaken, 3 * extent) - extent
    return numpy.array([numpy.ones_like(extent), extent, extent**2, more, more * extent])
