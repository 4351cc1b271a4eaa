"""What a value costs for being used at all, as a depot does for being open."""

from collections import Counter
from collections.abc import Sequence

import numpy

from ....genomes.coded import NO_FEATURE, Array, Coded
from ....genomes.genome import Point

#: How many values there may be. Bits form no groups, and more values take too long to go through.
_VALUES = range(3, 65)


class Charges:
    """The part of the cost that no sum over genes can explain.

    If a value is unused at the start, the sum has its charge in the weight of each gene that takes
    it. All but one of those get it back.
    """

    @staticmethod
    def suits(genome: Coded) -> bool:
        return genome.bins is not None and genome.bins.max() + 1 in _VALUES

    def __init__(self, genome: Coded, start: Point) -> None:
        assert genome.bins is not None
        self._value = genome.bins
        held = self._value.take(genome.features_of(start))
        #: By value: how many genes hold it at the current point, and its charge.
        self._counts = numpy.bincount(held, minlength=self._value.max() + 1)
        self.amounts = numpy.zeros(len(self._counts))
        self._was_unused = self._counts == 0
        #: The charge for a lone gene's value is taken for a part of that gene's own cost.
        self.unmeasured = set((self._counts != 1).nonzero()[0].tolist())
        #: Whether measuring must go on before other moves spoil the sum.
        self.are_pressing = False

    def note(self, value: int, amount: float) -> None:
        self.amounts[value] = amount
        self.unmeasured.discard(value)
        self.are_pressing = bool(self.unmeasured and self.amounts.any())

    def go(self, added: Sequence[int], removed: Sequence[int]) -> None:
        for value, change in self._changes(added, removed).items():
            self._counts[value] += change

    def may_hide_in(self, added: Sequence[int], removed: Sequence[int]) -> bool:
        """Whether the loss of a move depends on a charge that has yet to be measured."""
        return not self.unmeasured.isdisjoint(self._factors(added, removed))

    def expects(self, added: Sequence[int], removed: Sequence[int]) -> float:
        """Return what one move loses beyond the sum."""
        return float(sum(self.amounts[v] * f for v, f in self._factors(added, removed).items()))

    def predict(self, added: Array, removed: Array) -> Array:
        """Return what each of many moves loses beyond the sum."""
        values = numpy.arange(len(self._counts))[:, None, None]
        more, fewer = (
            ((self._value.take(features) == values) & (features != NO_FEATURE)).sum(axis=1)
            for features in (added, removed)
        )
        counts, changes = self._counts[:, None], more - fewer
        factors = (counts + changes > 0) - (self._was_unused[:, None] * changes + (counts > 0))
        return numpy.asarray((self.amounts[:, None] * factors).sum(axis=0))

    def _factors(self, added: Sequence[int], removed: Sequence[int]) -> dict[int, int]:
        factors = {}
        for value, change in self._changes(added, removed).items():
            count, included = self._counts.item(value), self._was_unused.item(value) * change
            if factor := (count + change > 0) - (count > 0) - included:
                factors[value] = factor
        return factors

    def _changes(self, added: Sequence[int], removed: Sequence[int]) -> Counter[int]:
        changes = Counter(map(self._value.item, added))
        changes.subtract(map(self._value.item, removed))
        return changes
