"""A fitness value that rests on when each item of a route or sequence is done."""

import math
from functools import partial

import numpy

from ....genomes.coded import Array
from ....genomes.order import DEPOT
from .fitting import Dense, regress
from .timeline import DUE, DURATION, FINE, PLACE, RATE, RELEASE, Timeline

#: Each step of a fit has this many of conjugate gradients, and may be shortened this often.
_GRADIENTS, _RETREATS = 30, 4
#: A fit finds the broad pattern first: it puts errors down to noise, and keeps this share of that
#: from step to step. Kinks get sharper as the noise falls, from the first blur to the second.
_LOOSENING, _BLURS = 0.6, (0.2, 0.003)
#: The radius of the first map. A small one is easily bent into any shape.
_RING = 0.025


class Clock:
    """Fits the numbers of a `Timeline`. A list of the first plan takes a time of about 1."""

    def __init__(
        self, plan: Array, travels: bool, waits: bool, rng: numpy.random.Generator
    ) -> None:
        """The neighbours in a good `plan` are likely to be near, and its early items due early."""
        self._waits, self._blur = waits, _BLURS[0]
        table, leeway = _expectations(plan, travels, rng)
        leeway[RELEASE] *= waits
        #: The table and the toll. Each number is likely to be within its leeway of its prior.
        self._numbers = self._prior = numpy.append(table, 0)
        self._leeway, self._shape = numpy.append(leeway, 10 * travels), table.shape
        self._unit = 0.0
        #: The shares of the values' spread that the fit leaves unexplained, and takes for noise.
        self.misfit = self._noise = 1.0

    @staticmethod
    def size(items: int, travels: bool) -> int:
        """Return how many numbers there are to fit."""
        return items * (PLACE + 2 * travels)

    def values(self, plans: Array) -> Array:
        """Return the value of each column of codes, but for a constant."""
        return self._unit * self._play(plans, self._numbers).costs

    def fit(self, plans: Array, values: Array, steps: int) -> None:
        """Take steps of Levenberg and Marquardt's method. The values must vary."""
        if not self._unit:  # So that rates of about 1 would explain the spread.
            moved = _spread(plans.argsort(axis=0, kind="stable")) / math.sqrt(len(plans))
            self._unit = _spread(values) / moved
        values, damping = values / self._unit, 1.0
        spread = _spread(values)
        for _ in range(steps):
            timeline = self._play(plans, self._numbers)
            errors = _centred(values - timeline.costs)
            self.misfit = _spread(errors) / spread
            self._noise = max(min(self._noise, self.misfit), _LOOSENING * self._noise, 1e-4)
            noise = self._noise * spread
            slopes = Dense(_centred(timeline.slopes()).T * (self._leeway / noise))
            strain = (self._numbers - self._prior) / self._leeway.clip(1e-9)
            bar = ((errors / noise) ** 2).sum() + (strain**2).sum()
            solve = partial(regress, slopes.times, slopes.blame, (slopes.cells**2).sum(axis=0))
            for _ in range(_RETREATS):
                firmness = numpy.full(len(strain), 1 + damping)
                change = solve(errors / noise, firmness, strain / firmness, _GRADIENTS)
                numbers = self._numbers + change * self._leeway
                left = _centred(values - self._play(plans, numbers).costs)
                if ((left / noise) ** 2).sum() + ((strain + change) ** 2).sum() < bar:
                    self._numbers, self.misfit = numbers, _spread(left) / spread
                    damping /= 4
                    break
                damping = 5 * damping + 1
            self._blur = max(_BLURS[1], min(self._blur, 2 * self._noise))

    def _play(self, plans: Array, numbers: Array) -> Timeline:
        table = numbers[:-1].reshape(self._shape)
        return Timeline(plans, table, numbers[-1], self._blur, self._waits)


def _expectations(plan: Array, travels: bool, rng: numpy.random.Generator) -> tuple[Array, Array]:
    """Return a table, and by how much each number is likely to differ from it."""
    count, places = int(plan.max()) + 1, numpy.arange(len(plan))
    depots = (plan == DEPOT).nonzero()[0]
    length = len(plan) / (len(depots) - 1)
    progress, turns = numpy.zeros((2, count))
    progress[plan] = (places - depots[depots.searchsorted(places, "right") - 1]) / length
    table, leeway = numpy.zeros((2, PLACE + 2 * travels, count))
    table[DURATION], leeway[DURATION] = (0.1 if travels else 1) / length, 0.3 / length
    leeway[RATE], leeway[RATE, DEPOT], leeway[FINE] = 0.3, 3, 1
    table[DUE], leeway[DUE] = 0.25 + progress / 2, 0.2
    table[RELEASE], leeway[RELEASE] = 0.7 * progress, 0.2
    if travels:
        turns[plan] = 2 * math.pi * places / len(plan)
        ring = numpy.array([numpy.cos(turns), numpy.sin(turns)]) + rng.normal(0, 0.2, (2, count))
        table[PLACE:], leeway[PLACE:] = _RING * ring, _RING
    return table, leeway


def _centred(rows: Array) -> Array:
    return numpy.asarray(rows - rows.mean(axis=-1, keepdims=True))


def _spread(rows: Array) -> float:
    centred = _centred(rows)
    most = float(abs(centred).max()) or 1.0  # Squares of tiny or huge costs would not fit a float.
    return most * math.sqrt(((centred / most) ** 2).mean())
