"""Find the few pairs of genes that matter, from far fewer random points than there are pairs.

This is compressed sensing by approximate message passing (Donoho, Maleki and Montanari, 2009). The
sizes of the bonds are taken to follow a mixture, which is learnt too (Vila and Schniter, 2013).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy

from ....genomes.coded import Array
from ..learning.fitting import rounded

#: A fit is exact once it leaves this share of the variance unexplained.
_EXACT = 1e-13
#: It gives up if this many passes in a row leave this share of the misfit, or after the most.
_PATIENCE, _STALLED, _MOST_PASSES = 12, 0.97, 400
#: The share of each pass that is taken. Whole ones overshoot.
_DAMPING = 0.8
#: The first guess of the sizes of bonds, as the means and variances of normal laws.
_MEANS, _VARIANCES = (-1, -0.4, 0.4, 1), (0.5, 0.1, 0.1, 0.5)


class Bonds(NamedTuple):
    """A fitness value as a sum over the genes, and over the pairs of them that hold one value."""

    constant: float
    #: By gene and value.
    singles: Array
    #: By two genes, either way round.
    pairs: Array
    #: A difference below this is an error of the fit.
    grain: float

    def around(self, genes: Array) -> tuple[float, Array]:
        company = [self.pairs[genes == v].sum(axis=0) for v in range(self.singles.shape[1])]
        table = self.singles + numpy.stack(company, axis=1)
        shares = (self.singles + table)[numpy.arange(len(genes)), genes] / 2
        return self.constant + shares.sum(), table

    def shift(self, table: Array, genes: Array, gene: int, value: int) -> None:
        table[:, genes[gene]] -= self.pairs[gene]
        table[:, value] += self.pairs[gene]


def fit_bonds(points: Array, measured: Array, count: int) -> Bonds | None:
    """Return None if no fit is exact. Each gene must be drawn evenly from `count` values."""
    mean = measured.mean().clip(measured.min(), measured.max())  # A constant must stay one.
    design, spread = _Design(points, count), float(abs(measured - mean).max())
    size, aims = points.shape[1], (measured - mean) / (spread or 1)
    pairs, singles = numpy.zeros(size * (size - 1) // 2), numpy.zeros((size, count))
    mixture, errors, misfits = _Mixture(len(aims), len(pairs), aims.var()), aims, list[float]()
    while (noise := float((errors**2).mean())) > _EXACT * aims.var():
        misfits.append(min([noise, *misfits[-1:]]))
        is_stalled = len(misfits) > _PATIENCE and misfits[-1] > _STALLED * misfits[-_PATIENCE]
        if is_stalled or len(misfits) > _MOST_PASSES:
            return None
        to_pairs, to_singles = design.blame(errors)
        likeliest, freedom = mixture.denoise(pairs + to_pairs, noise)
        seen, unknowns = singles + to_singles, size * (count - 1)
        trust = max(0.0, 1 - noise * unknowns / ((seen**2).sum() or math.inf))
        pairs += _DAMPING * (likeliest - pairs)
        singles += _DAMPING * (trust * seen - singles)
        # Onsager's correction: it leaves the errors of the next estimate like normal noise.
        echo = (freedom + trust * unknowns) / len(aims) * errors
        expected = design.times(pairs, singles)
        errors = errors + _DAMPING * (aims - expected + expected.mean() + echo - errors)
    constant = mean - spread * design.times(pairs, singles).mean()
    return design.bonds(constant, spread * pairs, spread * singles, 1e-5 * spread)


class _Design:
    """The terms of random points, centred and scaled so that they are nearly orthonormal."""

    def __init__(self, points: Array, count: int) -> None:
        self._points, self._count = points, count
        self._upper = numpy.triu_indices(points.shape[1], 1)
        self._pair_norm = count * math.sqrt(len(points) * (count - 1))
        self._single_norm = math.sqrt(len(points) * count)

    def times(self, pairs: Array, singles: Array) -> Array:
        table, total = (
            self._table(rounded(pairs / self._pair_norm)),
            numpy.zeros(len(self._points)),
        )
        for plane, weights in zip(self._planes(), singles.T / self._single_norm, strict=True):
            total += numpy.einsum("ij,ij->i", plane @ table + weights, plane)
        return total

    def blame(self, errors: Array) -> tuple[Array, Array]:
        """Multiply by the transpose."""
        pairs, singles = numpy.zeros(len(self._upper[0])), []
        errors = rounded(errors)
        for plane in self._planes():
            weighted = plane * errors[:, None]
            pairs += (weighted.T @ plane)[self._upper]
            singles.append(weighted.sum(axis=0))
        return pairs / self._pair_norm, numpy.array(singles).T / self._single_norm

    def bonds(self, constant: float, pairs: Array, singles: Array, grain: float) -> Bonds:
        """Undo the centring and the scaling."""
        count, table = self._count, self._table(pairs * self._count**2 / self._pair_norm)
        singles = singles / self._single_norm
        constant -= table.sum() / count + singles.sum()
        return Bonds(float(constant), count * singles, table + table.T, grain)

    def _table(self, pairs: Array) -> Array:
        table = numpy.zeros((self._points.shape[1],) * 2)
        table[self._upper] = pairs
        return table

    def _planes(self) -> Iterator[Array]:
        return (self._count * (self._points == value) - 1.0 for value in range(self._count))


class _Mixture:
    """How large bonds are. The first part is exactly zero, and the others are normal."""

    def __init__(self, points: int, pairs: int, variance: float) -> None:
        bonded = min(0.5, points / pairs / 3)
        size = variance * points / pairs / bonded
        self._shares = numpy.array([1 - bonded, *[bonded / len(_MEANS)] * len(_MEANS)])[:, None]
        self._means = math.sqrt(size) * numpy.array([0, *_MEANS])[:, None]
        self._variances = size * numpy.array([0, *_VARIANCES])[:, None]

    def denoise(self, seen: Array, noise: float) -> tuple[Array, float]:
        """Return the expected bonds, and how many degrees of freedom they take. Learn from them."""
        offsets, widths = seen - self._means, self._variances + noise
        odds = numpy.log(self._shares / numpy.sqrt(widths)) - offsets**2 / (2 * widths)
        odds = numpy.exp((odds - odds.max(axis=0)).clip(-200))
        odds /= odds.sum(axis=0)
        sizes, doubts = self._means + offsets * (self._variances / widths), self._variances / widths
        expected = (odds * sizes).sum(axis=0)
        freedom = (odds * ((sizes - expected) ** 2 / noise + doubts)).sum()
        members = odds.sum(axis=1, keepdims=True)
        self._shares = members / members.sum()
        self._means = (odds * sizes).sum(axis=1, keepdims=True) / members
        scatter = (odds * (sizes - self._means) ** 2).sum(axis=1, keepdims=True)
        self._variances = scatter / members + doubts * noise
        return expected, float(freedom)
