"""A design for a clock: each occurrence of an item is a step, which needs one of some stations."""

import numpy

from ....genomes.coded import Array
from ..learning.fitting import kink, spread_of

#: The least and the most blur of a kink. A step takes about 1.
_BLURS = 0.003, 1.0


class Stations:
    """The numbers are the steps' durations and lags, and when each item and station is first free.

    For each item there follow a rate, a fine and a due date. Last comes the rate for the latest.
    """

    steps, loosening = 20, 0.7

    def __init__(
        self, items: Array, stations: Array, skipped: int, has_lags: bool, is_sum: bool
    ) -> None:
        """Each step has its item, in rising order, and its station. Some places are `skipped`."""
        self._skipped = skipped
        self._items = numpy.unique(items, return_inverse=True)[1]
        count = int(self._items.max()) + 1
        self._stations = count + numpy.unique(stations, return_inverse=True)[1]
        length = len(items) / count
        parts = [
            (len(items), 1, 0.5),
            (len(items), 0, 0.15 * has_lags),
            (self._stations.max() + 1, 0, 1),
            (count, 0.5 * is_sum, 0.5 * is_sum),
            (count, 0.5 * is_sum, is_sum),
            (count, 1.5 * length, 0.5 * length * is_sum),
            (1, not is_sum, 1),
        ]
        sizes, priors, leeways = zip(*parts, strict=True)
        self.prior, self.leeway = numpy.repeat([priors, leeways], sizes, axis=1)
        self._cuts = numpy.cumsum(sizes)[:-1]

    def spread(self, plans: Array) -> float:
        return spread_of(self.play(plans, self.prior, 0).costs) or 1.0

    def play(self, plans: Array, numbers: Array, noise: float) -> "Schedule":
        steps = _steps_of(plans[self._skipped : -1])
        blur = max(_BLURS[0], _BLURS[1] * noise)
        needs = self._items.take(steps), self._stations.take(steps)
        return Schedule(steps, needs, numpy.split(numbers, self._cuts), blur)


def _steps_of(codes: Array) -> Array:
    """Number the steps in each column by their items, and those of one item in their order."""
    steps = numpy.empty(codes.shape, int)
    numbers = numpy.arange(len(codes))[:, None]
    numpy.put_along_axis(steps, codes.astype(numpy.uint16).argsort(0, kind="stable"), numbers, 0)
    return steps


class Schedule:
    """A step starts once its item and its station are free. The item is free after a lag."""

    def __init__(
        self, steps: Array, needs: tuple[Array, Array], numbers: list[Array], blur: float
    ) -> None:
        durations, lags, starts, self._rates, self._fines, due, self._latest_rate = numbers
        plans = steps.shape[1]
        self._steps, self._size = steps, len(starts)
        self._cells = [need * plans + numpy.arange(plans) for need in needs]
        free, self._waits = starts.repeat(plans), []
        times = durations.take(steps), lags.take(steps)
        for item, station, duration, lag in zip(*self._cells, *times, strict=True):
            ready = free.take(item)
            wait, waits = kink(free.take(station) - ready, blur)
            free[station] = done = ready + wait + duration
            free[item] = done + lag
            self._waits.append(waits)
        self._ends = free.reshape(-1, plans)[: len(due)]
        self._latest, self._leads = self._ends[0], [numpy.ones(plans)]
        for end in self._ends[1:]:
            lead, leads = kink(end - self._latest, blur)
            self._latest = self._latest + lead
            self._leads.append(leads)
        self._delays, self._late = kink(self._ends - due[:, None], blur)
        each = self._rates[:, None] * self._ends + self._fines[:, None] * self._delays
        self.costs: Array = each.sum(axis=0) + self._latest_rate * self._latest

    def slopes(self) -> Array:
        plans, fined = numpy.arange(len(self.costs)), self._fines[:, None] * self._late
        pulls, pull = numpy.zeros((self._size, len(plans))), self._latest_rate
        pulls[: len(fined)] = self._rates[:, None] + fined
        for item, leads in reversed(list(enumerate(self._leads))):
            pulls[item] += pull * leads
            pull = pull * (1 - leads)
        (durations, lags), flat = numpy.zeros((2, *self._steps.shape)), pulls.ravel()
        history = zip(self._steps, *self._cells, self._waits, strict=True)
        for step, item, station, waits in reversed(list(history)):
            pull = lags[step, plans] = flat.take(item)
            pull = durations[step, plans] = pull + flat.take(station)
            flat[item], flat[station] = pull * (1 - waits), pull * waits
        by_item = self._ends, self._delays, -fined
        return numpy.vstack([durations, lags, pulls, *by_item, self._latest])
