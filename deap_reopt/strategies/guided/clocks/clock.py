"""Explain a fitness value of a route or sequence by a time or a load that grows along it."""

from functools import partial
from typing import Protocol

import numpy

from ....genomes.coded import Array
from ..learning.fitting import Dense, centred, regress, spread_of

#: Each step of a fit has this many of conjugate gradients, and may be shortened this often.
_GRADIENTS, _RETREATS = 30, 4
#: A fit always puts this share of the values' spread down to noise.
_LEAST_NOISE = 1e-4


class Simulation(Protocol):
    """Some plans, played through."""

    costs: Array

    def slopes(self) -> Array:
        """Return how costs grow, with a row for each number and a column for each plan."""


class Design(Protocol):
    """How time passes, given some numbers. A plan is a column of codes."""

    #: Each number is likely to be within its leeway of its prior.
    prior: Array
    leeway: Array
    #: The steps of a first fit, and the share of the noise that a fit keeps from step to step.
    steps: int
    loosening: float

    def spread(self, plans: Array) -> float:
        """Return how much the costs of these plans are likely to vary."""

    def play(self, plans: Array, numbers: Array, noise: float) -> Simulation:
        """The more noise, from 0 to 1, the more are kinks rounded off."""


class Clock:
    """Fits a design's numbers. It finds the broad pattern first, and takes the rest for noise."""

    def __init__(self, design: Design) -> None:
        self._design, self._numbers, self._unit = design, design.prior, 0.0
        #: The shares of the values' spread that the fit leaves unexplained, and takes for noise.
        self.misfit = self._noise = 1.0

    def values(self, plans: Array) -> Array:
        """Return the value of each column of codes, but for a constant."""
        return self._unit * self._design.play(plans, self._numbers, self._noise).costs

    def fit(self, plans: Array, values: Array, steps: int) -> None:
        """Take steps of Levenberg and Marquardt's method. The values must vary."""
        design = self._design
        self._unit = self._unit or spread_of(values) / design.spread(plans)
        values, damping = values / self._unit, 1.0
        spread = spread_of(values)
        for _ in range(steps):
            play = partial(design.play, plans, noise=self._noise)
            simulation = play(self._numbers)
            errors = centred(values - simulation.costs)
            self.misfit = spread_of(errors) / spread
            least = max(design.loosening * self._noise, _LEAST_NOISE)
            self._noise = max(min(self._noise, self.misfit), least)
            noise = self._noise * spread
            slopes = Dense(centred(simulation.slopes()).T * (design.leeway / noise))
            strain = (self._numbers - design.prior) / design.leeway.clip(1e-9)
            bar = ((errors / noise) ** 2).sum() + (strain**2).sum()
            solve = partial(regress, slopes.times, slopes.blame, (slopes.cells**2).sum(axis=0))
            for _ in range(_RETREATS):
                firmness = numpy.full(len(strain), 1 + damping)
                change = solve(errors / noise, firmness, strain / firmness, _GRADIENTS)
                numbers = self._numbers + change * design.leeway
                left = centred(values - play(numbers).costs)
                if ((left / noise) ** 2).sum() + ((strain + change) ** 2).sum() < bar:
                    self._numbers, self.misfit = numbers, spread_of(left) / spread
                    damping /= 4
                    break
                damping = 5 * damping + 1
