"""Explain measurements by a few of very many terms, by orthogonal least squares."""

from typing import NamedTuple

import numpy

from ....genomes.coded import Array
from ..learning.fitting import Dense

#: A fit is exact once it leaves this share of the variance unexplained.
_EXACT = 1e-18
#: A term is dropped if the fit would lose less than this share without it.
_NEEDLESS = 1e-14
#: A term of which only this share is new is not taken.
_NEW = 1e-4


class Choice(NamedTuple):
    terms: Array
    weights: Array
    is_exact: bool
    #: Orthonormal rows, of which the first few span the first few terms that were taken.
    basis: Array


def pursue(terms: Array, measured: Array, most: int) -> Choice:
    """Always take the term that explains most of what is left. A constant is free.

    `terms` has a row for each measurement.
    """
    design, left = Dense(terms - terms.mean(axis=0)), measured - measured.mean()
    sizes = numpy.einsum("rc,rc->c", design.cells, design.cells).astype(float)
    novelty, pulls, variance = sizes, design.blame(left), float((left**2).sum())
    # `inverse` makes the basis out of the terms taken.
    basis, inverse = numpy.zeros((most, len(left))), numpy.zeros((most, most))
    taken, weights = list[int](), numpy.zeros(most)
    while (n := len(taken)) < most and (left**2).sum() > _EXACT * variance:
        gains = (novelty > _NEW * sizes) * pulls**2 / novelty.clip(1e-9)
        if not gains.any():
            break
        taken.append(int(gains.argmax()))
        column = terms[:, taken[-1]] - terms[:, taken[-1]].mean(dtype=float)
        new = beyond(basis[:n], column[:, None])[:, 0]
        length, shares = numpy.sqrt((new**2).sum()), numpy.einsum("sr,r->s", basis[:n], column)
        basis[n], inverse[n, n] = new / length, 1 / length
        inverse[:n, n] = -numpy.einsum("ts,s->t", inverse[:n, :n], shares) / length
        step, overlaps = (basis[n] * left).sum(), design.blame(basis[n])
        weights, left = weights + step * inverse[:, n], left - step * basis[n]
        pulls, novelty = pulls - step * overlaps, novelty - overlaps**2
    is_needed = weights[:n] ** 2 > _NEEDLESS * variance * (inverse[:n] ** 2).sum(axis=1)
    is_exact = bool((left**2).sum() <= _EXACT * variance)
    return Choice(numpy.array(taken, int)[is_needed], weights[:n][is_needed], is_exact, basis[:n])


def beyond(basis: Array, columns: Array) -> Array:
    """Return what is left of each column without its mean, and without its part in the basis."""
    columns = columns - columns.mean(axis=0, dtype=float)
    shares = numpy.einsum("sr,rc->sc", basis, columns)
    return numpy.asarray(columns - numpy.einsum("sr,sc->rc", basis, shares))
