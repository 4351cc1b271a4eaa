"""A design for a clock: each item passes through the same stages, which take one at a time."""

import numpy

from ....genomes.coded import Array
from ..learning.fitting import kink

#: In the design's time: the spread of the costs, and how much durations differ.
_SPREAD, _LEEWAY = 3.0, 0.5
#: The least and the most blur of a kink.
_BLURS = 0.01, 5.0
#: Any time before the start.
_NEVER = -1e3


class Stages:
    """The numbers are each item's duration in each stage, but for a constant.

    With a few stages too many, a fit is far less likely to get stuck.
    """

    steps, loosening = 50, 0.88

    def __init__(self, items: int, stages: int) -> None:
        self.prior = numpy.zeros(items * stages)
        self.leeway, self._stages = numpy.full(items * stages, _LEEWAY), stages

    def spread(self, plans: Array) -> float:
        return _SPREAD

    def play(self, plans: Array, numbers: Array, noise: float) -> "Flow":
        blur = max(_BLURS[0], _BLURS[1] * noise)
        return Flow(plans[1:-1] - 1, numbers.reshape(-1, self._stages), blur)


class Flow:
    """A plan costs the time at which its last item is done."""

    def __init__(self, items: Array, durations: Array, blur: float) -> None:
        """`items` has a column for each plan, and `durations` a row for each item."""
        self._items, self._shape = items, durations.shape
        size, stages = len(items), durations.shape[1]
        takes = durations.T.astype(numpy.float32).take(items, axis=1)
        #: Each wave has the places and the stages that wait for the wave before alone.
        self._waves = []
        # When each stage has done its latest item. The first row stands for no stage.
        done = numpy.full((1 + stages, items.shape[1]), _NEVER, numpy.float32)
        done[1] = 0
        for wave in range(size + stages - 1):
            first, stop = max(0, wave - size + 1), min(stages, wave + 1)
            busy, at_work = done[first + 1 : stop + 1], numpy.arange(first, stop)
            idle, is_idle = kink(done[first:stop] - busy, blur)
            busy += idle + takes[at_work, wave - at_work]
            self._waves.append((at_work, is_idle))
        self.costs: Array = done[-1].astype(float)

    def slopes(self) -> Array:
        (count, stages), plans = self._shape, numpy.arange(len(self.costs))
        by_place = numpy.zeros((len(self._items), stages, len(plans)), numpy.float32)
        pulls = numpy.zeros((1 + stages, len(plans)), numpy.float32)
        pulls[-1] = 1
        for wave, (at_work, is_idle) in reversed(list(enumerate(self._waves))):
            passed_on = pulls[at_work + 1] * is_idle
            by_place[wave - at_work, at_work] = pulls[at_work + 1]
            pulls[at_work + 1] -= passed_on
            pulls[at_work] += passed_on
        slopes = numpy.zeros((count, stages, len(plans)), numpy.float32)
        for items, pull in zip(self._items, by_place, strict=True):
            slopes[items, :, plans] += pull.T
        return slopes.reshape(-1, len(plans))
