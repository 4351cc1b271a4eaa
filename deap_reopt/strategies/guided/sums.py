"""A fitness value as a sum over the features of a point."""

import math
from collections.abc import Sequence

import numpy

from ...genomes.coded import NO_FEATURE, Array, Coded
from ...genomes.genome import Point

#: Beyond this many features, several share an entry. It is a prime.
_ENTRIES = 1_048_573
#: A move counts as known if its features are together less unknown than this.
_KNOWN = 0.3
#: How unknown a weight is at least after the problem has changed.
_AGED = 0.05
#: How unknown a known move becomes again, at most, where moves keep changing their effect.
_DRIFT = 0.2
#: How many usual errors a move is granted for its unknown features, and for having changed.
_DARING = 1.5
#: The expectations are revised after this many lessons, and whenever they have grown by this share.
_FIRST_REVIEW, _REVIEW = 8, 0.12

#: The index of a weight, and its factor in a loss.
Term = tuple[int, float]


class Average:
    """A mean that forgets."""

    def __init__(self, memory: int = 50) -> None:
        self.value, self.count, self._memory = 0.0, 0, memory

    def add(self, sample: float) -> None:
        self.count += 1
        self.value += (sample - self.value) / (
            self.count if self.count < self._memory else self._memory
        )


class Sum:
    """Weights that are learnt by a Kalman filter without covariances."""

    def __init__(self, genome: Coded, start: Point) -> None:
        self.size = min(genome.feature_count, _ENTRIES)
        self.bins = None if genome.bins is None else genome.bins[: self.size]
        self.weights = numpy.zeros(self.size)
        #: How unknown each weight is, from 0 to 1.
        self.unknown = numpy.ones(self.size)
        #: Only differences matter, so the first point's features can serve as the zero.
        self.zeros: Array = numpy.append(genome.features_of(start) % self.size, NO_FEATURE)
        self.unknown[self.zeros] = 0
        #: The usual error about an unknown feature, and about a known move.
        self.spread, self.surprise = Average(), Average()
        self.is_constant = True
        self._lessons, self._next_review = 0, _FIRST_REVIEW
        #: A review reads every weight, which takes as long as this many lessons.
        self._review_cost = self.size // 2000 if genome.ends is None else genome.spot_count // 40

    def predict(self, added: Array, removed: Array) -> tuple[Array, Array]:
        """Return the expected loss of each move, and the doubt that unknown features cast on it."""
        new, old = added % self.size, removed % self.size
        mean = self.weights.take(new).sum(axis=0) - self.weights.take(old).sum(axis=0)
        unknown = self.unknown.take(new).sum(axis=0) + self.unknown.take(old).sum(axis=0)
        return mean, self.spread.value * numpy.sqrt(unknown)

    def hope(self, added: Array, removed: Array, optimism: float) -> Array:
        """Return a loss that each move might well have."""
        mean, doubt = self.predict(added, removed)
        return mean - _DARING * (doubt + optimism * self.surprise.value)

    def learn(self, added: Sequence[int], removed: Sequence[int], loss: float) -> float:
        """Return the error that the prediction would have had."""
        if self.is_constant and loss == 0:
            return 0.0
        self.is_constant = False
        terms = self.terms(added, removed)
        for index, sign in terms:
            loss -= sign * self.weights.item(index)
        self.correct(terms, len(added), loss)
        return loss

    def terms(self, added: Sequence[int], removed: Sequence[int]) -> list[Term]:
        size = self.size
        if len(added) == len(removed) == 1:
            return [(added[0] % size, 1.0), (removed[0] % size, -1.0)]
        return [(f % size, 1.0) for f in added] + [(f % size, -1.0) for f in removed]

    def correct(self, terms: list[Term], blamed: int, error: float, other: float = 0.0) -> float:
        """Share an error among the weights, by how unknown they are, and with an `other` doubt.

        What known weights cannot explain goes to the first `blamed` ones. Return the error per
        unit of doubt.
        """
        weights, unknown = self.weights, self.unknown
        total, slopes = other, 0.0
        for i, (index, factor) in enumerate(terms):
            total += unknown.item(index) * factor * factor
            slopes += factor * factor if i < blamed else 0.0
        if total > _KNOWN:
            self.spread.add(abs(error) / math.sqrt(total))
        else:
            self.surprise.add(abs(error))
        if total == 0 == error:
            return 0.0
        ratio = self.surprise.value / self.spread.value if self.spread.value else 0.0
        drift = (_DRIFT * min(1.0, ratio * ratio) + 1e-5) / blamed
        whole = total + drift * slopes + 1e-30
        for i, (index, factor) in enumerate(terms):
            doubt = unknown.item(index)
            if doubt or i < blamed:
                gain = (doubt + drift if i < blamed else doubt) * factor / whole
                weights[index] = weights.item(index) + gain * error
                unknown[index] = max(0.0, doubt * (1 - gain * factor))
        self._lessons += 1
        if self._lessons >= self._next_review:
            self._next_review += 4 + int(self._lessons * _REVIEW) + self._review_cost
            self.review()
        return 1 / whole

    def age(self) -> None:
        """The problem has changed since the lessons so far."""
        self.review()
        self.unknown[(self.unknown > 0) & (self.unknown < _AGED)] = _AGED
        self._lessons, self._next_review = 0, 3 * _FIRST_REVIEW

    def review(self) -> None:
        """Expect of each unknown feature what the known ones with the same value have shown."""
        measured = self.unknown < 1 - _KNOWN
        measured[self.zeros] = False
        bins = numpy.zeros(self.size, int) if self.bins is None else self.bins
        counts = numpy.bincount(bins[measured], minlength=bins.max() + 1)
        sums = numpy.bincount(bins[measured], self.weights[measured], len(counts))
        means = (sums + sums.sum() / max(1, int(counts.sum()))) / (counts + 1)
        numpy.putmask(self.weights, self.unknown == 1, means.take(bins))
