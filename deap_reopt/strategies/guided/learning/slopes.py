"""Accounts for genes that are amounts: a weight is what one unit more of a gene does."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy

from ....genomes.coded import Array, Coded
from ....genomes.genome import Point
from .fitting import ROUNDS, Matrix, Term, regress
from .loads import Loads
from .scale import has_many_values
from .sums import ENTRIES, Sum

#: More genes have too many pairs.
_MOST_GENES = 300
#: A fit rests on the latest moves: this many per gene, and at most this many.
_KEPT, _MOST_KEPT = 40, 2400
#: How hard the bends of pairs are pulled to zero, and the share of a usual one that is faint.
_SPARSITY, _FAINT = 10.0, 0.02
#: Errors are taken to be at least this share of the losses, so that the priors never vanish.
_NOISE = 0.003
_GRADIENTS = 40
#: A loss counts as at most this many usual ones.
_VAST = 1e9


class _PerUnit(Sum):
    """A gene's features are numbered in the order of its values. The first holds its weight."""

    _spot: Array
    _heads: Array

    def terms(self, added: Sequence[int], removed: Sequence[int]) -> list[Term]:
        head, spot = self._heads.item, self._spot.item
        return [(head(spot(new)), new - old) for new, old in zip(added, removed, strict=True)]

    def columns(self, added: Array, removed: Array) -> tuple[Array, Array]:
        return self._heads.take(self._spot.take(added)), added - removed

    def predict(self, added: Array, removed: Array) -> tuple[Array, Array]:
        heads, steps = self.columns(added, removed)
        doubt = self.spread.value * numpy.sqrt((self.unknown.take(heads) * steps**2).sum(axis=0))
        return (self.weights.take(heads) * steps).sum(axis=0), doubt

    def _find_heads(self, genome: Coded) -> None:
        self._spot = genome.spots_of_features()
        self._heads = 1 + self._spot[1:].searchsorted(numpy.arange(genome.spot_count))


class Budget(_PerUnit, Loads):
    """A violation as the excess over one budget, of which each unit takes a fixed part."""

    @staticmethod
    def suits(genome: Coded) -> bool:
        """Few values are better left to a shared load, which also copes with several budgets."""
        return genome.feature_count <= ENTRIES and has_many_values(genome)

    def __init__(self, genome: Coded, level: float) -> None:
        super().__init__(genome, None, level, shared=True)
        self._find_heads(genome)


class Band(_PerUnit, Loads):
    """A total that has a minimum too: a unit more fills one load, and a unit less another.

    A gene's first feature holds its size in the second load, and its next that in the first.
    """

    @staticmethod
    def suits(genome: Coded) -> bool:
        return genome.feature_count <= ENTRIES

    def __init__(self, genome: Coded, level: float) -> None:
        self._find_heads(genome)
        super().__init__(genome, None, level)
        #: For each single change that has added to the violation, whether it was a step up.
        self._harmful: set[bool] = set()

    @property
    def is_plausible(self) -> bool:
        """It can also mimic several maximums, for which it is a poor guide."""
        return len(self._harmful) == 2

    def learn(self, added: Sequence[int], removed: Sequence[int], loss: float) -> float:
        if len(added) == 1 and loss > 0:
            self._harmful.add(added[0] > removed[0])
        return super().learn(added, removed, loss)

    def terms(self, added: Sequence[int], removed: Sequence[int]) -> list[Term]:
        steps = super().terms(added, removed)
        filled = [(head + (step > 0), abs(step)) for head, step in steps]
        return filled + [(head + (step < 0), -abs(step)) for head, step in steps]

    def columns(self, added: Array, removed: Array) -> tuple[Array, Array]:
        heads, steps = super().columns(added, removed)
        return numpy.concatenate([heads + 1, heads]), numpy.concatenate([steps, -steps])

    def _loads_filled(self) -> Array:
        return (numpy.arange(self.size) > self._heads.take(self._spot)).astype(int)


class Slopes(_PerUnit):
    """A quadratic function of the amounts. The weights are its slopes at the current point."""

    @staticmethod
    def suits(genome: Coded) -> bool:
        return genome.feature_count <= ENTRIES and genome.spot_count <= _MOST_GENES

    def __init__(self, genome: Coded, start: Point) -> None:
        super().__init__(genome, None)
        self._find_heads(genome)
        self._held, self.record, count = genome.features_of(start), None, genome.spot_count
        #: By how much one unit more of a gene changes the slope of each.
        self._bends = numpy.zeros((count, count))
        kept = min(_MOST_KEPT, _KEPT * count)
        self._moves: deque[tuple[Array, Array, float]] = deque(maxlen=kept)

    @property
    def has_bonds(self) -> bool:
        return True

    @property
    def follows(self) -> bool:
        return True

    def go(self, added: Sequence[int], removed: Sequence[int], level: float, real: bool) -> None:
        self._held = self._after(added)
        for new, old in zip(added, removed, strict=True):
            self.weights[self._heads] += (new - old) * self._bends[self._spot[new]]

    def predict(self, added: Array, removed: Array) -> tuple[Array, Array]:
        mean, doubt = super().predict(added, removed)
        return mean + self._curve(added, removed), doubt

    def expects(self, added: Sequence[int], removed: Sequence[int]) -> float:
        curve = self._curve(numpy.array(added, int), numpy.array(removed, int))
        return super().expects(added, removed) + float(curve)

    def learn(self, added: Sequence[int], removed: Sequence[int], loss: float) -> float:
        self._moves.append((self._held, self._after(added), loss))
        return super().learn(added, removed, loss)

    def fit(self) -> None:
        before, after, losses = map(numpy.array, zip(*self._moves, strict=True))
        if not losses.any():
            return
        count, unit = len(self._held), numpy.median(abs(losses[losses != 0]))
        moves, used = _moves_matrix(after - before, (before + after) / 2 - self._held).narrowed()
        numbers = numpy.append(self.weights.take(self._heads), self._bends)
        is_pair = (used >= count) & numpy.not_equal(*numpy.divmod(used - count, count))
        bend = numpy.median(abs(self._bends.diagonal())) / unit + 1e-3
        losses = losses.clip(-_VAST * unit, _VAST * unit) / unit
        numbers[used] = unit * _improved(numbers.take(used) / unit, moves, losses, is_pair, bend)
        bends = numpy.triu(numbers[count:].reshape(count, count))
        self.weights[self._heads], self._bends = numbers[:count], bends + numpy.triu(bends, 1).T

    def _curve(self, added: Array, removed: Array) -> Array:
        spots, steps = self._spot.take(added), added - removed
        bends = self._bends[spots[:, None], spots] * steps[:, None] * steps
        return numpy.asarray(bends.sum(axis=(0, 1)) / 2)

    def _after(self, added: Sequence[int]) -> Array:
        held, features = self._held.copy(), numpy.array(added, int)
        held[self._spot.take(features)] = features
        return held


def _moves_matrix(steps: Array, middles: Array) -> Matrix:
    """A move's loss is its steps times the slopes halfway. Columns are slopes, and then bends."""
    (rows, spots), count = steps.nonzero(), steps.shape[1]
    entries, others = middles[rows].nonzero()
    row, spot = rows.take(entries), spots.take(entries)
    bends = count + numpy.minimum(spot, others) * count + numpy.maximum(spot, others)
    values = numpy.append(steps[rows, spots], steps[row, spot] * middles[row, others])
    shape = len(steps), count + count * count
    return Matrix(numpy.append(rows, row), numpy.append(spots, bends), values, shape)


def _improved(weights: Array, moves: Matrix, losses: Array, is_pair: Array, bend: float) -> Array:
    """Errors count in proportion to the loss, and outliers hardly: it need only fit nearby."""
    sizes = abs(losses) + 1
    for _ in range(ROUNDS):
        errors = (losses - moves.times(weights)) / sizes
        noise = numpy.median(abs(errors)) + _NOISE
        trust = 1 / numpy.sqrt(1 + (errors / (3 * noise)) ** 2)
        scaled = replace(moves, values=moves.values * (trust / sizes).take(moves.rows))
        sparsity = _SPARSITY / bend / (abs(weights) + _FAINT * bend)
        firmness = noise**2 * numpy.where(is_pair, sparsity, 1e-3)
        weights = weights + regress(
            scaled.times, scaled.blame, scaled.uses(), errors * trust, firmness, weights, _GRADIENTS
        )
    return weights
