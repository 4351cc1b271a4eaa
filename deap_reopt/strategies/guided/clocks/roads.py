"""The map of a clock: each item has a place, and a road is as long as the crow flies."""

import math

import numpy

from ....genomes.coded import Array

#: The radius of the first map. A small one is easily bent into any shape.
RING = 0.025


class Roads:
    def __init__(self, places: Array) -> None:
        """`places` has a row for each dimension, and a column for each code."""
        self._count, self._gaps = places.shape[1], places[:, :, None] - places[:, None]
        self._lengths = numpy.sqrt((self._gaps**2).sum(axis=0) + 1e-10)

    def lengths(self, starts: Array, ends: Array | int) -> Array:
        return numpy.asarray(self._lengths.take(ends * self._count + starts))

    def slopes(self, starts: Array, ends: Array, prices: Array) -> Array:
        """Return how each plan's cost grows with each coordinate, given what its roads cost."""
        count, rows = self._count, [numpy.zeros((0, ends.shape[1]))]
        for gaps in self._gaps:
            pulls = (gaps / self._lengths).take(ends * count + starts) * prices
            rows.append(by_item(ends, pulls, count) - by_item(starts, pulls, count))
        return numpy.vstack(rows)


def ring(plan: Array, rng: numpy.random.Generator) -> Array:
    """Return places for a start. The neighbours in a good plan are likely to be near."""
    turns = numpy.zeros(plan.max() + 1)
    turns[plan] = 2 * math.pi * numpy.arange(len(plan)) / len(plan)
    places = numpy.array([numpy.cos(turns), numpy.sin(turns)])
    return numpy.asarray(RING * (places + rng.normal(0, 0.2, places.shape)))


def by_item(codes: Array, amounts: Array, count: int) -> Array:
    """Add the amounts up, with a row for each code and a column for each plan."""
    plans = codes.shape[1]
    cells = (codes * plans + numpy.arange(plans)).ravel()
    return numpy.bincount(cells, amounts.ravel(), count * plans).reshape(count, plans)
