"""Play through a tour that some rule cuts into trips, so that the vehicle has room for each."""

from abc import ABC, abstractmethod

import numpy
from numpy.lib.stride_tricks import sliding_window_view

from ....genomes.coded import Array
from ....genomes.order import DEPOT
from ..learning.fitting import kink
from .roads import Roads, by_item

#: A split takes on an overload of one blur if that saves this much way.
_FINE = 0.02


class Cuts(ABC):
    """Each unit of way costs a toll. Each trip costs a fee, which counts as way.

    An array of *trips* goes by the first place, the number of further items and the plan.
    """

    def __init__(self, plans: Array, table: Array, rates: Array, reach: int, blur: float) -> None:
        """The table has the sizes, and then the coordinates. No trip goes beyond `reach` items."""
        self._plans, self._roads, self._count = plans, Roads(table[1:]), table.shape[1]
        (self._toll, fee, room), self._reach, self._blur = rates, reach, blur
        totals = numpy.pad(table[0].take(plans[1:-1]), ((1, reach), (0, 0))).cumsum(axis=0)
        totals = sliding_window_view(totals.astype(numpy.float32), reach + 2, axis=0)
        excess = (totals[..., 1:] - totals[..., :1]).transpose(0, 2, 1) - float(room)
        ways, home = self._roads.lengths(plans[:-1], plans[1:]), self._roads.lengths(plans, DEPOT)
        #: By place: what a trip adds to the way by starting there, and the chance that one does.
        self._detours = home[:-2] + home[1:-1] - ways[:-1] + fee
        self._starts = numpy.zeros((len(excess) + reach + 1, plans.shape[1]), numpy.float32)
        self._starts[0] = 1
        self._lengths = ways.sum(axis=0) + self._cut(excess)
        self.costs: Array = self._toll * self._lengths

    @abstractmethod
    def _cut(self, excess: Array) -> Array:
        """Fill in the starts, given each trip's load beyond the room. Return the added way."""

    @abstractmethod
    def _pulls(self) -> Array:
        """Return how the way grows with each trip's load."""

    def slopes(self) -> Array:
        plans, items, pulls = self._plans, self._plans[1:-1], self._pulls()
        by_total = numpy.zeros(self._starts.shape)
        for further in range(pulls.shape[1]):
            by_total[further + 1 : further + 1 + len(items)] += pulls[:, further]
        by_total[: len(items)] -= pulls.sum(axis=1)
        by_size = by_item(items, -by_total.cumsum(axis=0)[: len(items)], self._count)
        cuts = numpy.pad(self._starts[: len(items)], ((0, 1), (0, 0)))
        by_place = self._roads.slopes(plans[:-1], plans[1:], 1 - cuts)
        by_place += self._roads.slopes(numpy.full_like(items, DEPOT), items, cuts[:-1] + cuts[1:])
        by_table = self._toll * numpy.vstack([by_size, by_place])
        by_fee, by_room = self._toll * cuts.sum(axis=0), -self._toll * pulls.sum(axis=(0, 1))
        return numpy.vstack([by_table, self._lengths, by_fee, by_room])


class WhenFull(Cuts):
    """A trip ends when the next item does not fit. Within the blur, that is a matter of chance."""

    def _cut(self, excess: Array) -> Array:
        ramp = self._ramp = (excess[:, 1:] * (0.5 / self._blur) + 0.5).clip(0, 1)
        #: For each trip: the chance that it is the one from its first place.
        self._chances = ramp * ramp * (3 - 2 * ramp)
        self._chances[:, 1:] -= self._chances[:, :-1]
        for place, chances in enumerate(self._chances):
            self._starts[place + 1 : place + 1 + self._reach] += self._starts[place] * chances
        return numpy.asarray((self._starts[: len(excess)] * self._detours).sum(axis=0))

    def _pulls(self) -> Array:
        size, reach, plans = self._chances.shape
        # By place: all that a trip adds to the way by starting there, later trips included.
        added = numpy.pad(self._detours.astype(numpy.float32), ((0, reach), (0, 0)))
        pulls = numpy.zeros((size, 1 + reach, plans), numpy.float32)
        for place in reversed(range(size)):
            later = pulls[place, 1:] = added[place + 1 : place + 1 + reach]
            added[place] += (self._chances[place] * later).sum(axis=0)
        pulls[:, 1:-1] -= pulls[:, 2:]
        pulls[:, 1:] *= self._ramp * (1 - self._ramp) * (3 / self._blur)
        return numpy.asarray(pulls * self._starts[:size, None])


class WhereBest(Cuts):
    """The trips are those that make the way shortest. Within the blur, they may be overloaded."""

    def _cut(self, excess: Array) -> Array:
        size, trips, plans = excess.shape
        overloads, self._is_over = kink(excess, self._blur)
        fines, each = overloads * (_FINE / self._blur), numpy.arange(plans)
        # By place: the least that the trips from there on add, and the best one's further items.
        added, self._further = numpy.zeros((size + trips, plans)), numpy.zeros((size, plans), int)
        added[size + 1 :] = numpy.inf
        for place in reversed(range(size)):
            options = fines[place] + added[place + 1 : place + 1 + trips]
            self._further[place] = options.argmin(axis=0)
            added[place] = self._detours[place] + options[self._further[place], each]
        for place, further in enumerate(self._further):
            self._starts[place + 1 + further, each] += self._starts[place]
        return numpy.asarray(added[0])

    def _pulls(self) -> Array:
        is_taken = self._further[:, None] == numpy.arange(1 + self._reach)[:, None]
        starts = self._starts[: len(is_taken), None]
        return numpy.asarray(is_taken * self._is_over * starts * (_FINE / self._blur))
