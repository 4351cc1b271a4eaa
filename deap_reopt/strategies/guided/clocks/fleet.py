"""A design for a clock: the plan says where each trip ends, and a trip may be overloaded."""

import numpy

from ....genomes.coded import Array
from ..learning.fitting import kink
from .roads import RING, Roads, by_item, ring

#: The rows of a table that has a column for each item. The coordinates come last.
SIZE, END, PLACE = range(3)
#: Where nothing shows the depots: the likely size of an item, and its chance to be one.
_SIZE, _CHANCE = 0.125, 0.15
#: The priors and the leeways of the toll, the fine, the pace, the stake and the rebate.
_RATES = numpy.array([(0, 10), (2, 3), (0.5, 2), (1, 1), (0, 0.3)]).T
#: The least and the most blur of a kink.
_BLURS = 0.002, 0.4


class Fleet:
    """The numbers are the table, the rooms and the rates of `Trips`. A room is about 1."""

    steps, loosening = 35, 0.7

    def __init__(self, plan: Array, rng: numpy.random.Generator) -> None:
        """An item that recurs in a good `plan` is a depot. If none does, any item may be one."""
        depots = self._depots = numpy.bincount(plan) > 1
        trips, stops = int(depots[plan].sum()) - 1, ~depots
        is_hidden = trips == 1
        size = _SIZE if is_hidden else 0.9 * trips / len(plan)
        table, leeway = numpy.zeros((2, PLACE + 2, len(depots)))
        table[SIZE], leeway[SIZE] = size * stops, size / 2 * stops
        table[END], leeway[END] = depots + _CHANCE * is_hidden * stops, 0.3 * is_hidden * stops
        table[PLACE:], leeway[PLACE:] = ring(plan, rng) * stops, RING
        self.prior = numpy.concatenate([table.ravel(), numpy.ones(trips), _RATES[0]])
        self.leeway = numpy.concatenate([leeway.ravel(), numpy.full(trips, 0.1), _RATES[1]])

    def spread(self, plans: Array) -> float:
        return 1.0

    def play(self, plans: Array, numbers: Array, noise: float) -> "Trips":
        table, rooms, rates = numpy.split(numbers, [(PLACE + 2) * len(self._depots), -5])
        vehicles = self._depots.take(plans[:-1]).cumsum(axis=0) - 1
        blur = max(_BLURS[0], min(_BLURS[1], noise / 2))
        return Trips(plans, table.reshape(PLACE + 2, -1), vehicles, rooms, rates, blur)


class Trips:
    """A load grows by each item's size, and at some pace on the way. It falls to 0 at a depot.

    A unit of way costs a toll, one beyond the vehicle's room a fine, and one of the highest load a
    stake. The rebate is the share of the way back to a depot that does not count.
    """

    def __init__(
        self, plans: Array, table: Array, vehicles: Array, rooms: Array, rates: Array, blur: float
    ) -> None:
        """`vehicles` says which one drives each road. An item may be a depot in part."""
        self._plans, self._table, self._rates = plans, table, rates
        self._vehicles, self._count, self._roads = vehicles, len(rooms), Roads(table[PLACE:])
        (toll, fine, pace, stake, rebate), items = rates, plans[1:]
        self._ends = table[END].clip(0, 1).take(items)
        self._lengths = self._roads.lengths(plans[:-1], items)
        self._ways = self._lengths * (1 - rebate * self._ends)
        loads, kept = table[SIZE].take(items) + pace * self._ways, 1 - self._ends
        for place in range(1, len(loads)):
            loads[place] += loads[place - 1] * kept[place - 1]
        self._loads, self._highest = loads, loads.max(axis=0)
        self._excess, self._is_over = kink(loads - rooms.take(vehicles), blur)
        self._way, self._overload = self._ways.sum(axis=0), (self._excess * self._ends).sum(axis=0)
        self.costs: Array = toll * self._way + fine * self._overload + stake * self._highest

    def slopes(self) -> Array:
        toll, fine, pace, stake, rebate = self._rates
        items, ends = self._plans[1:], self._table[END]
        fined = fine * self._ends * self._is_over
        # What it costs to reach an item with more load, by more way, and as more of a depot.
        loaded = fined.copy()
        loaded[self._loads.argmax(axis=0), numpy.arange(len(self.costs))] += stake
        for place in reversed(range(len(items) - 1)):
            loaded[place] += loaded[place + 1] * (1 - self._ends[place])
        driven = toll + pace * loaded
        ended = fine * self._excess - rebate * driven * self._lengths
        ended[:-1] -= loaded[1:] * self._loads[:-1]
        rows = (
            by_item(items, loaded, len(ends)),
            by_item(items, ended, len(ends)) * (ends == ends.clip(0, 1))[:, None],
            self._roads.slopes(self._plans[:-1], items, driven * (1 - rebate * self._ends)),
            by_item(self._vehicles, -fined, self._count),
        )
        by_pace, by_rebate = loaded * self._ways, -driven * self._lengths * self._ends
        by_rates = self._way, self._overload, by_pace.sum(axis=0), self._highest
        return numpy.vstack([*rows, *by_rates, by_rebate.sum(axis=0)])
