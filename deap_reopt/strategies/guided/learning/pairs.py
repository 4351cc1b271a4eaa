"""A fitness value as a sum over the genes, and over the pairs of genes that hold the same value."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy

from ....genomes.coded import NO_FEATURE, Array, Coded, Effect
from ....genomes.genome import Point
from .fitting import MOST_ROWS, ROUNDS, Record, regress
from .sums import Sum

#: Larger genomes have too many pairs, or too many values.
_MOST_SPOTS, _MOST_VALUES = 1500, 64
#: How hard bonds are pulled to zero, and the share of the usual loss below which one is faint.
_SPARSITY, _FAINT = 3.0, 0.014


class Pairs(Sum):
    """Most pairs do not matter, so a fit can single out those that do.

    The weights are those of the current point: they include each gene's bonds with the others.
    """

    @staticmethod
    def suits(genome: Coded) -> bool:
        bins = genome.bins
        return bins is not None and genome.spot_count <= _MOST_SPOTS and bins.max() < _MOST_VALUES

    def __init__(self, genome: Coded, start: Point) -> None:
        super().__init__(genome, start)
        assert self.bins is not None
        self._label, self._spot, count = self.bins, genome.spots_of_features(), genome.spot_count
        #: The feature for each value and spot.
        self._table = numpy.zeros((int(self._label.max()) + 1, count), int)
        self._table[self._label[1:], self._spot[1:]] = numpy.arange(1, self.size)
        self._first = self._label.take(genome.features_of(start)).astype(numpy.int8)
        self._held = self._first.copy()
        #: What each pair of spots adds while they hold the same value. None while a sum will do.
        self._bonds: Array | None = None
        #: The lessons that the fit has yet to take in, each with the values that it started from.
        self._waiting: list[tuple[Array, Effect, float]] = []
        self._moves = Record()

    @property
    def has_bonds(self) -> bool:
        return self._bonds is not None

    @property
    def follows(self) -> bool:
        return self.has_bonds or self.record is not None

    def go(self, added: Sequence[int], removed: Sequence[int], level: float, real: bool) -> None:
        before, self._held = self._held, self._held.copy()
        features = numpy.array(added, int)
        self._held[self._spot.take(features)] = self._label.take(features)
        if self._bonds is not None:
            self._shift(self._bonds, before, self._held)

    def predict(self, added: Array, removed: Array) -> tuple[Array, Array]:
        mean, doubt = super().predict(added, removed)
        if self._bonds is not None:
            spots = self._spot.take(added)
            new, old = self._label.take(added), self._label.take(removed)
            for i, j in combinations(range(len(added)), 2):
                mean += self._bonds[spots[i], spots[j]] * _meeting(old[i], new[i], old[j], new[j])
        return mean, doubt

    def expects(self, added: Sequence[int], removed: Sequence[int]) -> float:
        total, spot, label = super().expects(added, removed), self._spot.item, self._label.item
        if self._bonds is not None:
            for (b, a), (d, c) in combinations(zip(added, removed, strict=True), 2):
                total += self._bonds.item(spot(a), spot(c)) * _meeting(*map(label, (a, b, c, d)))
        return total

    def learn(self, added: Sequence[int], removed: Sequence[int], loss: float) -> float:
        if not self._moves.is_full and len(self._waiting) < MOST_ROWS:
            self._waiting.append((self._held, (added, removed), loss))
        return super().learn(added, removed, loss)

    def fit(self) -> None:
        if self._bonds is None:
            super().fit()
            if self.is_sum:
                return
            self._bonds = numpy.zeros((len(self._held),) * 2)
        self._shift(self._bonds, self._held, self._first)
        self.generalise()
        if self._waiting:
            for lesson in self._waiting:
                if not self._moves.is_full:
                    self._take_in(*lesson)
            self._waiting = []
            self._fit_bonds(self._bonds)
        self._shift(self._bonds, self._first, self._held)

    def _fit_bonds(self, bonds: Array) -> None:
        """Regress again and again, each time holding the weak bonds closer to zero."""
        (moves, used), losses = self._moves.matrix().narrowed(), numpy.array(self._moves.values)
        genes, pairs = used[used < self.size], used[used >= self.size] - self.size
        weights = numpy.append(self.weights.take(genes), bonds.take(pairs))
        prior = numpy.append(self.expected.take(genes), numpy.zeros(len(pairs)))
        scale, uses = abs(losses).mean() + 1e-30, moves.uses()
        for _ in range(ROUNDS):
            errors = losses - moves.times(weights)
            noise, strengths = abs(errors).mean() + _FAINT * scale / 4, abs(weights[len(genes) :])
            sparsity = _SPARSITY * noise / (strengths + _FAINT * scale)
            firmness = numpy.append(self.firmness.take(genes), sparsity)
            weights += regress(moves.times, moves.blame, uses, errors, firmness, weights - prior)
        first, second = numpy.divmod(pairs, len(bonds))
        self.weights[genes] = weights[: len(genes)]
        bonds[first, second] = bonds[second, first] = weights[len(genes) :]

    def _take_in(self, held: Array, effect: Effect, loss: float) -> None:
        """A bond counts only where both of its genes differ from the first point."""
        terms, held, count = self.terms(*effect), held.copy(), len(held)
        for new, old in zip(*effect, strict=True):
            spot = self._spot.item(new)
            held[spot] = self._first[spot]
            pulls = numpy.zeros(len(self._table))
            pulls[self._label.item(old)], pulls[self._label.item(new)] = -1, 1
            factors = pulls.take(held) - pulls.take(self._first)
            others = factors.nonzero()[0]
            pairs = numpy.minimum(others, spot) * count + numpy.maximum(others, spot) + self.size
            terms += zip(pairs.tolist(), factors.take(others).tolist(), strict=True)
            held[spot] = self._label[new]
        self._moves.add(terms, loss)

    def _shift(self, bonds: Array, before: Array, after: Array) -> None:
        """Turn the weights for the values `before` into those for the values `after`."""
        spots = (before != after).nonzero()[0]
        for labels, sign in ((before.take(spots), -1), (after.take(spots), 1)):
            for label in sorted(set(labels.tolist())):
                self.weights[self._table[label]] += sign * bonds[spots[labels == label]].sum(axis=0)
        self.weights[NO_FEATURE] = 0


def _meeting(a: Any, b: Any, c: Any, d: Any) -> Any:
    """By how much more two genes agree if they change from a to b and c to d at once."""
    return (b == d) * 1.0 + (a == c) * 1.0 - (b == c) * 1.0 - (a == d) * 1.0
