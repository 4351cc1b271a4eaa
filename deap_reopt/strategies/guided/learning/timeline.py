"""When each item of some plans is done, and what that costs."""

import numpy

from ....genomes.coded import Array
from ....genomes.order import DEPOT

#: The rows of a table that has a column for each item. Any coordinates come last.
DURATION, RATE, FINE, DUE, RELEASE, PLACE = range(6)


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
        self._gaps = table[PLACE:, :, None] - table[PLACE:, None]
        self._lengths = numpy.sqrt((self._gaps**2).sum(axis=0) + 1e-10)
        self._links = items * table.shape[1] + plans[:-1]
        self._ways = self._lengths.take(self._links)
        times = self._times = table[DURATION].take(items) + self._ways
        #: For each item in each plan, from 0 to 1: whether it waits.
        self._waiting = numpy.zeros(items.shape)
        if waits or not self._follows[1:].all():
            now = numpy.zeros(items.shape[1])
            for place, release in enumerate(table[RELEASE].take(items)):
                now = now * self._follows[place] + times[place]
                if waits:
                    wait, self._waiting[place] = _kink(release - now, blur)
                    now += wait
                times[place] = now
        else:  # The same, but far quicker.
            times.cumsum(axis=0, out=times)
        self._delays, self._late = _kink(times - table[DUE].take(items), blur)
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

        def by_item(codes: Array, amounts: Array) -> Array:
            cells = (codes * plans + numpy.arange(plans)).ravel()
            return numpy.bincount(cells, amounts.ravel(), count * plans).reshape(count, plans)

        parts = reached, self._times, self._delays, -fined, released
        rows = [by_item(items, part) for part in parts]
        for gaps in self._gaps:
            pulls = (gaps / self._lengths).take(self._links) * (reached + self._toll)
            rows.append(by_item(items, pulls) - by_item(self._links % count, pulls))
        return numpy.vstack([*rows, self._ways.sum(axis=0)])


def _kink(excess: Array, blur: float) -> tuple[Array, Array]:
    """Return the part above zero, with its corner rounded off, and its slope."""
    slope = numpy.minimum(numpy.maximum(excess * (0.5 / blur) + 0.5, 0), 1)
    return numpy.maximum(excess, slope * slope * blur), slope
