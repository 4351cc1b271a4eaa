"""Designs for a clock: the plan is one tour, and the vehicle refills at the depot on its way."""

import numpy

from ....genomes.coded import Array
from ....genomes.order import DEPOT
from .cuts import Cuts, WhenFull, WhereBest
from .roads import RING, ring

#: The priors and the leeways of the toll, the fee and the room.
_RATES = numpy.array([(0, 10), (0, 0.02), (1, 0.15)]).T
#: The least and the most blur of the room.
_BLURS = 0.002, 0.4
#: No trip has more than this many times the items of an average one, and this many more.
_LONGEST, _SPARE = 2, 4


class Refills:
    """It refills when it must. The numbers are the table and the rates of `Cuts`."""

    steps, loosening = 75, 0.95
    _rule: type[Cuts] = WhenFull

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

    def play(self, plans: Array, numbers: Array, noise: float) -> Cuts:
        blur = max(_BLURS[0], min(_BLURS[1], self._blur(noise)))
        return self._rule(plans, numbers[:-3].reshape(3, -1), numbers[-3:], self._reach, blur)

    def _blur(self, noise: float) -> float:
        """The cost jumps where a cut moves, so a blur causes its square root in noise."""
        return 0.7 * noise * noise


class BestRefills(Refills):
    """It refills where that is cheapest."""

    steps, loosening = 45, 0.9
    _rule = WhereBest

    def _blur(self, noise: float) -> float:
        return 2 * noise
