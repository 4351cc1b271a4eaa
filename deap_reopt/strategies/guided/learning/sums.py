"""A fitness value as a sum over the features of a point."""

import math
from collections.abc import Sequence

import numpy

from ....genomes.coded import NO_FEATURE, Array, Coded
from ....genomes.genome import Point
from .fitting import MOST_ROWS, Record, Term, regress

#: Beyond this many features, several share an entry. It is a prime.
ENTRIES = 1_048_573
#: A move counts as known if its features are together less unknown than this.
_KNOWN = 0.3
#: How unknown a known move becomes again, at most, where moves keep changing their effect.
_DRIFT = 0.2
#: How many usual errors a move is granted for its unknown features, and for having changed.
_DARING = 1.5
#: The weights are fitted anew after this many lessons, and whenever they have grown by this share.
_FIRST_REVIEW, _REVIEW = 8, 0.08
#: How many measurements a prior counts for: a guess, a weight from before the change, and a zero.
_GUESSED, _INHERITED, _FIXED = 0.015, 0.5, 1e9
#: A value is no sum if a fit misses by more than this share of the losses.
_EXACT = 0.05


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
    """Weights that follow each lesson by a Kalman filter without covariances, and all by a fit."""

    def __init__(self, genome: Coded, zero: Point | None) -> None:
        self.size = min(genome.feature_count, ENTRIES)
        self.bins = None if genome.bins is None else genome.bins[: self.size]
        self.weights = numpy.zeros(self.size)
        #: How unknown each weight is, from 0 to 1.
        self.unknown = numpy.ones(self.size)
        #: Where only differences matter, the features of one point can serve as the zero.
        self.zeros = numpy.array([NO_FEATURE])
        if zero is not None:
            self.zeros = numpy.append(genome.features_of(zero) % self.size, NO_FEATURE)
        self.unknown[self.zeros] = 0
        #: What each weight is taken to be before today's lessons, and how firmly.
        self.expected, self.firmness = numpy.zeros(self.size), numpy.full(self.size, _GUESSED)
        self.firmness[self.zeros] = _FIXED
        #: Today's lessons, for as long as a fit to them is of use.
        self.record: Record | None = Record()
        #: The usual error about an unknown feature, and about a known move.
        self.spread, self.surprise = Average(), Average()
        self.is_constant = self.is_sum = True
        self._lessons, self._next_review = 0, _FIRST_REVIEW
        #: A review reads every weight, which takes as long as this many lessons.
        self._review_cost = self.size // 2000 if genome.ends is None else genome.spot_count // 40

    @property
    def has_bonds(self) -> bool:
        """Whether what a change does depends on the other genes in a way that has been learnt."""
        return False

    @property
    def is_plausible(self) -> bool:
        """Whether it may compete with other accounts, and is worth fitting."""
        return True

    @property
    def follows(self) -> bool:
        """Whether `go` is of any use, now or later."""
        return False

    def go(self, added: Sequence[int], removed: Sequence[int], level: float, real: bool) -> None:
        """Follow the search to another point, whose violation is measured or merely expected."""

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
        # A fit closes the record, but none is due while every loss is foreseen.
        if self.record is not None and len(self.record.values) < 2 * MOST_ROWS:
            self.record.add(terms, loss)
        error = loss - self.expects(added, removed)
        self.correct(terms, len(added), error)
        return error

    def expects(self, added: Sequence[int], removed: Sequence[int]) -> float:
        """Return the expected loss of one move."""
        total, weight = 0.0, self.weights.item
        for index, sign in self.terms(added, removed):
            total += sign * weight(index)
        return total

    def doubt(self, added: Sequence[int], removed: Sequence[int]) -> float:
        """Return the likely error of `expects`."""
        unknown = sum(self.unknown.item(i) * f * f for i, f in self.terms(added, removed))
        return self.spread.value * math.sqrt(unknown) + self.surprise.value

    def terms(self, added: Sequence[int], removed: Sequence[int]) -> list[Term]:
        size = self.size
        if len(added) == len(removed) == 1:
            return [(added[0] % size, 1.0), (removed[0] % size, -1.0)]
        return [(f % size, 1.0) for f in added] + [(f % size, -1.0) for f in removed]

    def columns(self, added: Array, removed: Array) -> tuple[Array, Array]:
        """Return the indices and the factors of the `terms` of many moves."""
        signs = numpy.repeat([1.0, -1.0], len(added))[:, None]
        return numpy.concatenate([added, removed]) % self.size, signs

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
        return 1 / whole

    def review(self) -> None:
        """Fit the weights anew, if it is time to."""
        if self._lessons >= self._next_review:
            self._next_review += 4 + int(self._lessons * _REVIEW) + self._review_cost
            self.fit()

    def known(self) -> Array:
        """Return the features of which `state` has something to say."""
        known = (self.unknown < 1).nonzero()[0][1:]
        return known[:0] if self.is_constant or self.size == ENTRIES else known

    def state(self, features: Array) -> Array:
        """Return a row of numbers for each feature."""
        return numpy.column_stack([self.weights.take(features), self.unknown.take(features)])

    def adopt(self, features: Array, rows: Array) -> None:
        """Start from what `state` returned before the change."""
        (weights, unknown), indices = rows[rows[:, 1] < 1].T, features[rows[:, 1] < 1] % self.size
        self.weights[indices] = self.expected[indices] = weights
        self.unknown[indices] = unknown
        self.firmness[indices] = self.firmness[indices].clip(_GUESSED + _INHERITED * (1 - unknown))
        self.spread.add(float(weights.std()) if len(weights) else 0.0)
        self.is_constant = not weights.any()

    def sources(self, feature: int) -> list[int]:
        """Return the features whose `state` tells the weight of this one."""
        return [feature]

    def forget(self, features: Sequence[int]) -> None:
        """The change has touched these features."""
        indices = numpy.setdiff1d(numpy.array(features) % self.size, self.zeros)
        self.unknown[indices], self.firmness[indices] = 1, _GUESSED

    def consolidate(self) -> None:
        """Make the known weights the prior of later fits, which lack the lessons so far."""
        known = self.unknown < _KNOWN
        self.expected[known] = self.weights[known]
        self.firmness[known] = self.firmness[known].clip(_INHERITED)

    def generalise(self) -> None:
        """Expect of each unknown feature what the known ones with the same value have shown."""
        measured = self.unknown < 1 - _KNOWN
        measured[self.zeros] = False
        bins = numpy.zeros(self.size, int) if self.bins is None else self.bins
        counts = numpy.bincount(bins[measured], minlength=bins.max() + 1)
        sums = numpy.bincount(bins[measured], self.weights[measured], len(counts))
        means = (sums + sums.sum() / max(1, int(counts.sum()))) / (counts + 1)
        numpy.putmask(self.expected, self.firmness == _GUESSED, means.take(bins))
        numpy.putmask(self.weights, self.unknown == 1, self.expected)

    def fit(self) -> None:
        self.generalise()
        if self.record is not None and self.record.values:
            moves, used = self.record.matrix().narrowed()
            losses = numpy.array(self.record.values)
            weights = self.weights.take(used)
            errors, strain = losses - moves.times(weights), weights - self.expected.take(used)
            firmness = self.firmness.take(used)
            weights += regress(moves.times, moves.blame, moves.uses(), errors, firmness, strain)
            misses = losses - moves.times(weights)
            self.is_sum = bool((misses**2).sum() <= _EXACT**2 * (losses**2).sum())
            if self.is_sum and errors.any():
                self.weights[used] = weights
            if not self.is_sum or len(losses) > MOST_ROWS:
                self.record = None
