"""A design for a clock: the items of each list are done one by one."""

import math

import numpy

from ....genomes.coded import Array
from ....genomes.order import DEPOT
from ..learning.fitting import kink, spread_of
from .roads import RING, Roads, by_item, ring

#: The rows of a table that has a column for each item. Any coordinates come last.
DURATION, RATE, FINE, DUE, RELEASE, PLACE = range(6)
#: The least and the most blur of a kink.
_BLURS = 0.003, 0.2


class OneByOne:
    """The numbers are a `Timeline`'s table and toll. A list of the first plan takes about 1."""

    steps, loosening = 20, 0.6

    def __init__(
        self, plan: Array, travels: bool, waits: bool, rng: numpy.random.Generator
    ) -> None:
        """The neighbours in a good `plan` are likely to be near, and its early items due early."""
        table, leeway = _expectations(plan, travels, rng)
        leeway[RELEASE] *= waits
        self.prior, self.leeway = numpy.append(table, 0), numpy.append(leeway, 10 * travels)
        self._shape, self._waits = table.shape, waits

    @staticmethod
    def size(items: int, travels: bool) -> int:
        """Return how many numbers there are to fit."""
        return items * (PLACE + 2 * travels)

    def spread(self, plans: Array) -> float:
        """Rates of about 1 would explain this much."""
        return spread_of(plans.argsort(axis=0, kind="stable")) / math.sqrt(len(plans))

    def play(self, plans: Array, numbers: Array, noise: float) -> "Timeline":
        blur = max(_BLURS[0], min(_BLURS[1], 2 * noise))
        return Timeline(plans, numbers[:-1].reshape(self._shape), numbers[-1], blur, self._waits)


class Timeline:
    """Time passes on the way to an item, and with the item. Each list starts at time 0.

    An item costs at its rate until it is done, and its fine as well once it is due.
    """

    def __init__(self, plans: Array, table: Array, toll: float, blur: float, waits: bool) -> None:
        """A plan is a column of codes. Each unit of way costs `toll`.

        Kinks are rounded off over the time `blur`. If it `waits`, no item is done before its
        release.
        """
        items = self._items = plans[1:]
        self._table, self._toll, self._follows = table, toll, plans[:-1] != DEPOT
        self._starts, self._roads = plans[:-1], Roads(table[PLACE:])
        self._ways = self._roads.lengths(self._starts, items)
        times = self._times = table[DURATION].take(items) + self._ways
        #: For each item in each plan, from 0 to 1: whether it waits.
        self._waiting = numpy.zeros(items.shape)
        if waits or not self._follows[1:].all():
            now = numpy.zeros(items.shape[1])
            for place, release in enumerate(table[RELEASE].take(items)):
                now = now * self._follows[place] + times[place]
                if waits:
                    wait, self._waiting[place] = kink(release - now, blur)
                    now += wait
                times[place] = now
        else:  # The same, but far quicker.
            times.cumsum(axis=0, out=times)
        self._delays, self._late = kink(times - table[DUE].take(items), blur)
        self._rates, self._fines = table[RATE].take(items), table[FINE].take(items)
        costs = self._rates * times + self._fines * self._delays + toll * self._ways
        self.costs: Array = costs.sum(axis=0)

    def slopes(self) -> Array:
        """Return how each plan's cost grows with each number of the table, and with the toll."""
        items, count, plans = self._items, self._table.shape[1], len(self.costs)
        fined = self._fines * self._late
        # What it costs to reach an item later, and to have it released later.
        reached, released = self._rates + fined, numpy.zeros(items.shape)
        behind = numpy.zeros(plans)
        for place in reversed(range(len(items))):
            reached[place] += behind
            released[place] = reached[place] * self._waiting[place]
            reached[place] -= released[place]
            behind = reached[place] * self._follows[place]
        parts = reached, self._times, self._delays, -fined, released
        rows = [by_item(items, part, count) for part in parts]
        by_place = self._roads.slopes(self._starts, items, reached + self._toll)
        return numpy.vstack([*rows, by_place, self._ways.sum(axis=0)])


def _expectations(plan: Array, travels: bool, rng: numpy.random.Generator) -> tuple[Array, Array]:
    """Return a table, and by how much each number is likely to differ from it."""
    count, places = int(plan.max()) + 1, numpy.arange(len(plan))
    depots = (plan == DEPOT).nonzero()[0]
    length = len(plan) / (len(depots) - 1)
    progress = numpy.zeros(count)
    progress[plan] = (places - depots[depots.searchsorted(places, "right") - 1]) / length
    table, leeway = numpy.zeros((2, PLACE + 2 * travels, count))
    table[DURATION], leeway[DURATION] = (0.1 if travels else 1) / length, 0.3 / length
    leeway[RATE], leeway[RATE, DEPOT], leeway[FINE] = 0.3, 3, 1
    table[DUE], leeway[DUE] = 0.25 + progress / 2, 0.2
    table[RELEASE], leeway[RELEASE] = 0.7 * progress, 0.2
    if travels:
        table[PLACE:], leeway[PLACE:] = ring(plan, rng), RING
    return table, leeway
