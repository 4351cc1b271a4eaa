"""An order's cost as a sum of terms: who is before whom, who is near whom, who is where."""

from typing import NamedTuple

import numpy
from numpy.polynomial.legendre import legvander

from .coded import Array
from .order import DEPOT
from .order_sums import over_pairs, over_places

#: How many curves make up what an item costs in each position.
_CURVES = 4
#: Nearness has a long and a short reach. About so many of each fit into the order.
_REACHES = 3, 16
#: A long move nudges very many terms. Those that it changes by less than this are left out.
_SLIGHT = 0.01


class Shift(NamedTuple):
    """The terms that a move changes, and by how much."""

    terms: Array
    amounts: Array
    #: The share of the order that lies between the move's first and last change.
    extent: float


class Terms:
    """A pair's term counts if the first comes before the second, and fades with each item between.

    Precedence does not fade, and succession fades at once. Nearness lies in between, and is the
    same either way round. Equal items share their terms, except that precedence tells them apart
    by which of them comes first.
    """

    def __init__(self, plan: Array) -> None:
        """A plan has the code of the item in each place."""
        size, names, codes = len(plan), numpy.arange(len(plan)), numpy.sort(plan)
        kin = self._kin = _numbered(numpy.where(codes == DEPOT, names, codes.searchsorted(codes)))
        ordered, unordered = _numbered(kin[:, None] * size + kin), _numbered(_either_way(kin))
        kinds = [_numbered(_either_way(names)), ordered, *[unordered] * len(_REACHES)]
        #: How many terms there are of each kind: of pairs, of places and of the trend.
        self.counts = [int(kind.max()) + 1 for kind in kinds]
        #: By first item, second item and kind: the term, and whether it counts.
        self._pairs = numpy.stack(kinds, axis=2) + numpy.cumsum([0, *self.counts[:-1]])
        self._counted = numpy.ones(self._pairs.shape, bool)
        self._counted[..., 0] = names[:, None] < names
        self._distinct = int(kin.max()) + 1
        self.counts += [self._distinct * _CURVES, self._distinct * size, len(_trend(0, 0))]
        fades = [1, 0, *(size / (size + reach) for reach in _REACHES)]
        #: By the number of items between, and by kind. Negative numbers, from the end, give 0.
        self._faded = numpy.zeros((2 * size, len(fades)))
        self._faded[0], self._faded[1:size] = 1, numpy.cumprod([fades] * (size - 1), axis=0)
        curves = legvander(numpy.linspace(-1, 1, size), _CURVES)[:, 1:]
        self._curves = curves / numpy.arange(1, _CURVES + 1) ** 1.5  # Gentle ones are likelier.

    def shift(self, before: Array, after: Array) -> Shift:
        """The two plans must differ."""
        size, was, now = len(before), before.argsort(kind="stable"), after.argsort(kind="stable")
        changes = (self._strengths(now) - self._strengths(was)) * self._counted
        pairs = numpy.bincount(self._pairs.ravel(), changes.ravel())
        pairs[abs(pairs) < _SLIGHT] = 0
        places = numpy.zeros((self._distinct, size))
        places[self._kin, now] += 1
        places[self._kin, was] -= 1
        curves = numpy.einsum("ip,pc->ic", places, self._curves)
        extent = numpy.ptp((before != after).nonzero()[0]) / size
        trend = _trend(extent, abs(changes[..., 0]).sum() / size)
        amounts = numpy.concatenate([pairs, curves.ravel(), places.ravel(), trend])
        terms = amounts.nonzero()[0]
        return Shift(terms, amounts[terms], extent)

    def losses(self, plan: Array, cuts: Array, weights: Array) -> Array:
        """Return what exchanging the slices [a, b) and [c, d) adds, by each column of weights."""
        size, (a, b, c, d), names = len(plan), cuts, plan.argsort(kind="stable").argsort()
        *_, curves, places, trend = numpy.split(weights, numpy.cumsum(self.counts)[:-1])
        curves, places = (
            table.reshape(self._distinct, -1, table.shape[1])[self._kin[names]]
            for table in (curves, places)
        )
        places += numpy.einsum("pc,icw->ipw", self._curves.astype(weights.dtype), curves)
        in_order = numpy.ix_(names, names)
        pairs = weights.take(self._pairs[in_order], axis=0) * self._counted[in_order][..., None]
        total = over_pairs(pairs, self._faded.astype(weights.dtype), cuts)
        total += over_places(places, cuts)
        overtaken = (b - a) * (d - b) + (c - b) * (d - c)
        amounts = _trend((d - a - 1) / size, overtaken / size).astype(weights.dtype)
        return numpy.asarray(total + numpy.einsum("tm,tw->mw", amounts, trend))

    def _strengths(self, places: Array) -> Array:
        return numpy.asarray(self._faded.take(places - places[:, None] - 1, axis=0))


def _either_way(names: Array) -> Array:
    return numpy.asarray(
        numpy.minimum.outer(names, names) * len(names) + numpy.maximum.outer(names, names)
    )


def _numbered(keys: Array) -> Array:
    return numpy.unique(keys, return_inverse=True)[1].reshape(keys.shape)


def _trend(extent: Array | float, overtaken: Array | float) -> Array:
    """Near a good order, a move loses more the larger it is, whatever it moves."""
    more = numpy.minimum(overtaken, 3 * extent) - extent
    return numpy.array([numpy.ones_like(extent), extent, extent**2, more, more * extent])
