"""A design for a clock: the vehicle goes back to the depot whenever the next item does not fit."""

import numpy
from numpy.lib.stride_tricks import sliding_window_view

from ....genomes.coded import Array
from ....genomes.order import DEPOT
from .roads import RING, Roads, by_item, ring

#: The priors and the leeways of the toll, the fee and the room.
_RATES = numpy.array([(0, 10), (0, 0.02), (1, 0.15)]).T
#: The least and the most blur of a limit.
_BLURS = 0.002, 0.4
#: No trip has more than this many times the items of an average one, and this many more.
_LONGEST, _SPARE = 2, 4


class Refills:
    """The numbers are the table and the rates of a `Shuttle`."""

    steps, loosening = 75, 0.95

    def __init__(self, plan: Array, stops: float, rng: numpy.random.Generator) -> None:
        """A trip is likely to have so many `stops`. A fit gets stuck if that is far out."""
        table, leeway = numpy.zeros((2, 3, plan.max() + 1))
        table[0], leeway[0] = 1 / stops, 0.65 / stops
        table[1:], leeway[1:] = ring(plan, rng), RING
        table[:, DEPOT] = 0
        self.prior, self.leeway = numpy.append(table, _RATES[0]), numpy.append(leeway, _RATES[1])
        self._reach = min(len(plan), int(_LONGEST * stops) + _SPARE)

    def spread(self, plans: Array) -> float:
        return 1.0

    def play(self, plans: Array, numbers: Array, noise: float) -> "Shuttle":
        blur = max(_BLURS[0], min(_BLURS[1], 0.7 * noise * noise))  # Noise is a blur's root.
        return Shuttle(plans, numbers[:-3].reshape(3, -1), numbers[-3:], self._reach, blur)


class Shuttle:
    """Each unit of way costs a toll. Each trip costs a fee, which counts as way.

    Within the blur of its room, a vehicle is full by chance. The cost is then the expected one.
    """

    def __init__(self, plans: Array, table: Array, rates: Array, reach: int, blur: float) -> None:
        """The table has the sizes, and then the coordinates. No trip goes beyond `reach` items."""
        self._plans, self._roads, self._blur = plans, Roads(table[1:]), blur
        (self._toll, fee, room), items, self._count = rates, plans[1:-1], table.shape[1]
        totals = numpy.pad(table[0].take(items), ((1, reach), (0, 0))).cumsum(axis=0)
        totals = sliding_window_view(totals.astype(numpy.float32), reach + 2, axis=0)
        # These go by the first place of a trip, its length and the plan.
        loads = (totals[..., 2:] - totals[..., :1]).transpose(0, 2, 1)
        ramp = self._ramp = ((loads - float(room)) * (0.5 / blur) + 0.5).clip(0, 1)
        self._lasts = ramp * ramp * (3 - 2 * ramp)
        self._lasts[:, 1:] -= self._lasts[:, :-1]
        starts = numpy.zeros((len(items) + reach, plans.shape[1]), numpy.float32)
        starts[0] = 1
        for place, lasts in enumerate(self._lasts):
            starts[place + 1 : place + 1 + reach] += starts[place] * lasts
        #: By place: the chance that a trip starts there, and what that adds to the way.
        self._starts = starts[: len(items)]
        ways, home = self._roads.lengths(plans[:-1], plans[1:]), self._roads.lengths(plans, DEPOT)
        self._detours = home[:-2] + home[1:-1] - ways[:-1] + fee
        self._lengths = ways.sum(axis=0) + (self._starts * self._detours).sum(axis=0)
        self.costs: Array = self._toll * self._lengths

    def slopes(self) -> Array:
        plans, items, reach = self._plans, self._plans[1:-1], self._lasts.shape[1]
        # By place: what it costs to start a trip there, and to have more load before it.
        started, loaded = numpy.zeros((2, len(items) + reach + 1, plans.shape[1]), numpy.float32)
        started[: len(items)] = self._detours
        steepness, by_room = self._ramp * (1 - self._ramp) * (3 / self._blur), 0
        for place in reversed(range(len(items))):
            later = started[place + 1 : place + 1 + reach]
            started[place] += (self._lasts[place] * later).sum(axis=0)
            sooner = later.copy()
            sooner[:-1] -= later[1:]
            sooner *= steepness[place] * self._starts[place]
            loaded[place + 2 : place + 2 + reach] += sooner
            loaded[place] -= sooner.sum(axis=0)
            by_room -= sooner.sum(axis=0)
        sized = loaded[::-1].cumsum(axis=0)[::-1][1 : len(items) + 1]
        cuts = numpy.pad(self._starts, ((0, 1), (0, 0)))
        by_place = self._roads.slopes(plans[:-1], plans[1:], 1 - cuts)
        by_place += self._roads.slopes(DEPOT * items, items, cuts[:-1] + cuts[1:])
        by_table = self._toll * numpy.vstack([by_item(items, sized, self._count), by_place])
        by_rates = self._lengths, self._toll * cuts.sum(axis=0), self._toll * by_room
        return numpy.vstack([by_table, *by_rates])
