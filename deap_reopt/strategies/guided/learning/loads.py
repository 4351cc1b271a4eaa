"""A violation as the load above the room, summed over the values that genes take."""

import itertools
import math
from collections.abc import Sequence

import numpy

from ....genomes.coded import Array, Coded
from ....genomes.genome import Point
from .ledger import Fit, Ledger
from .sums import Sum

_MOST_BINS = 32
#: How much less sure a load becomes with each change to it.
_WEAR = 0.02
#: Below this chance of being over its room, a load learns nothing from a violation.
_UNLIKELY = 0.05
#: A worse fit than this is tried again, with the mean size this many deviations from zero.
_MISFIT, _LIFT = 0.002, 2


class Loads(Sum):
    """A weight is the size of a feature. Each value has its own load, unless `shared`."""

    def __init__(
        self, genome: Coded, start: Point | None, level: float, shared: bool = False
    ) -> None:
        self.is_shared = shared
        # What a feature frees in one bin says nothing about another.
        super().__init__(genome, start if self.is_shared else None)
        self._bin = self._loads_filled()
        self._ledger = Ledger(self._bin, level)
        count = int(self._bin.max()) + 1
        #: The violation at the current point.
        self.level = level
        #: Each load above its room, which is negative where there is slack, and how unsure it is.
        self._loads, self._unsure = [level / count] * count, [1.0] * count
        self._sides = itertools.cycle((1, -1))
        #: Whether the sizes are negative: each load is then a shortage, which leaving items add to.
        self._are_minimums = False

    @property
    def follows(self) -> bool:
        return True

    @property
    def are_bins(self) -> bool:
        """Whether there are more loads than a minimum and a maximum make."""
        return len(self._loads) > 2

    def go(self, added: Sequence[int], removed: Sequence[int], level: float, real: bool) -> None:
        terms, real = self.terms(added, removed), real and math.isfinite(level)
        self._ledger.go(terms, level, real)
        for index, sign in terms:
            b = self._bin.item(index)
            self._loads[b] += sign * self.weights.item(index)
            self._unsure[b] = min(1.0, self._unsure[b] + self.unknown.item(index) + _WEAR * real)
        if math.isfinite(level):
            self.level = level
            self._reconcile()

    def hope(self, added: Array, removed: Array, optimism: float) -> Array:
        features, factors = self.columns(added, removed)
        doubts = self.spread.value * numpy.sqrt(self.unknown.take(features))
        sizes = self.weights.take(features) * factors - doubts * abs(factors)
        moves, count = features.shape[1], len(self._loads)
        if self.is_shared:
            after = sizes.sum(axis=0, keepdims=True)
        else:
            cells = self._bin.take(features).astype(int) * moves + numpy.arange(moves)
            after = numpy.bincount(cells.ravel(), sizes.ravel(), moves * count).reshape(count, -1)
        level = numpy.maximum(after + numpy.array(self._loads)[:, None], 0).sum(axis=0)
        lucky = numpy.maximum(level - optimism * self.surprise.value, 0)
        return numpy.asarray(lucky - self.level)

    def expects(self, added: Sequence[int], removed: Sequence[int]) -> float:
        after = self._loads.copy()
        for index, sign in self.terms(added, removed):
            after[self._bin.item(index)] += sign * self.weights.item(index)
        return sum(load for load in after if load > 0) - self.level

    def learn(self, added: Sequence[int], removed: Sequence[int], loss: float) -> float:
        self.is_constant &= loss == 0
        loads, unsure, terms = self._loads, self._unsure, self.terms(added, removed)
        self._ledger.add(terms, self.level + loss)
        if self._are_minimums:  # The terms that fill a bin are to come first.
            terms.reverse()
        bins = [self._bin.item(index) for index, _ in terms]
        after, doubt = {b: loads[b] for b in bins}, {b: unsure[b] for b in bins}
        for (index, sign), b in zip(terms, bins, strict=True):
            after[b] += sign * self.weights.item(index)
            doubt[b] += self.unknown.item(index)
        if loss > 0 and not self.is_shared:
            # One of the bins that were filled is over, whatever their loads have drifted to.
            b = max(bins[: len(added)], key=after.__getitem__)
            if self._chance_over(after[b] + loss, doubt[b]) < _UNLIKELY:
                loads[b], after[b], unsure[b] = loads[b] - after[b], 0.0, 1.0
        miss = error = loss - sum(max(load, 0) - max(loads[b], 0) for b, load in after.items())
        if error == 0 and self.level + loss == 0:
            return miss  # All that this shows is that there was room.
        if self.is_shared:
            over, error = {0: 1.0}, error - min(after[0], 0) * (error > 0)
        else:
            over = {b: self._chance_over(after[b] + max(error, 0), doubt[b]) for b in after}
            for b in after.keys() - bins[: len(added)]:
                over[b] *= error <= 0 or loads[b] > 0
        # A load matters to the loss where the move takes it across its limit.
        crossing = {b: over[b] - (loads[b] > 0) for b in after}
        other = sum(unsure[b] * crossing[b] ** 2 for b in after)
        if max(over.values()) > _UNLIKELY or other > 0.01:
            terms = [(index, sign * over[b]) for (index, sign), b in zip(terms, bins, strict=True)]
            share = self.correct(terms, len(added), error, other + 1e-4 * (not self.is_shared))
            for b, slope in crossing.items():
                gain = unsure[b] * slope * share
                loads[b] += gain * error
                unsure[b] *= 1 - gain * slope
            self._reconcile()
        return miss

    def fit(self) -> None:
        self.generalise()
        if not self._ledger.is_open:  # Its path no longer ends at the current point.
            self.consolidate()
            self._ledger = Ledger(self._bin, self.level)
            return
        fit = self._fit_from(0.0)
        if self.are_bins and len(known := self.known()):
            if fit.misfit > _MISFIT:
                # While all bins are over, only differences of sizes show. A fit can then mistake
                # maximums for minimums, or the reverse, and no small step leads back.
                mean = next(self._sides) * _LIFT * fit.sizes[known].std()
                lifted = self._fit_from(mean - fit.sizes[known].mean())
                fit = lifted if lifted.misfit < fit.misfit else fit
            self._are_minimums = fit.sizes[known].mean() < -fit.sizes[known].std()
        self.weights, self._loads = fit.sizes, fit.loads.tolist()
        self._reconcile()

    def _fit_from(self, lift: float) -> Fit:
        """Fit the ledger, as if all sizes were believed to be so much larger."""
        lifts = numpy.full(self.size, lift)
        lifts[self.zeros] = 0
        sizes, expected = self.weights + lifts, self.expected + lifts
        loads = numpy.array(self._loads)
        return self._ledger.fit(sizes, loads, expected, self.firmness, self.spread.value)

    def _loads_filled(self) -> Array:
        """Return the load that each feature adds to."""
        assert self.bins is not None
        return numpy.asarray(self.bins * (not self.is_shared) % _MOST_BINS)

    def _chance_over(self, load: float, doubt: float) -> float:
        width = self.spread.value * math.sqrt(doubt) + 0.3 * self.surprise.value + 1e-9
        return 0.5 + 0.5 * math.tanh(load / width)

    def _reconcile(self) -> None:
        """Make the loads add up to the violation that was measured."""
        loads, unsure = self._loads, self._unsure
        if self.level == 0:
            self._loads = [load if load < 0 else 0.0 for load in loads]
            return
        for _ in range(2):
            over = [b for b, load in enumerate(loads) if load > 0] or [loads.index(max(loads))]
            error = self.level - sum(loads[b] for b in over)
            total = sum(unsure[b] + 1e-3 for b in over)
            for b in over:
                loads[b] += error * (unsure[b] + 1e-3) / total
        if self.is_shared:
            unsure[0] = 0.0
