"""The ways in which a fitness value may depend on the loads of some bins."""

import numpy

from ....genomes.coded import Array

#: Mixtures of the shapes: one that favours even loads, and one that favours uneven ones.
EVEN, UNEVEN = (0.2, 0.2, 0.2, 0.2, 0.05, 0, 0), (0, 0, 0, 0, -0.1, 0, 0)


def shapes(loads: Array, counts: Array) -> Array:
    """Given a row of loads and one of item counts for each point, return a row for each shape."""
    highest, lowest, squares = loads.max(axis=1), loads.min(axis=1), loads * loads
    deviation, overload = _length(_centred(loads)), loads.clip(0).sum(axis=1)
    powers = squares.sum(axis=1), (squares * loads).sum(axis=1)
    used = (counts > 0).sum(axis=1)
    return numpy.array([highest, -lowest, deviation, overload, *powers, used])


def slopes(loads: Array, blur: float) -> Array:
    """Return the derivatives of the shapes. Corners are blurred, so that a fit gets round them."""
    highest, lowest, centred = _leaders(loads, blur), _leaders(-loads, blur), _centred(loads)
    deviation, overload = centred / _length(centred)[:, None], (0.5 + loads / blur).clip(0, 1)
    powers = 2 * loads, 3 * loads * loads
    return numpy.array([highest, -lowest, deviation, overload, *powers, 0 * loads])


def _centred(loads: Array) -> Array:
    return numpy.asarray(loads - loads.mean(axis=1, keepdims=True))


def _length(rows: Array) -> Array:
    return numpy.asarray(numpy.sqrt((rows * rows).sum(axis=1) + 1e-18))


def _leaders(loads: Array, blur: float) -> Array:
    nearness = (1 + (loads - loads.max(axis=1, keepdims=True)) / blur).clip(0)
    return numpy.asarray(nearness / nearness.sum(axis=1, keepdims=True))
