"""Choose cheap items so that each of some sets has one, within a limit on changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy

from ....genomes.coded import Array

#: A set's price starts at this many usual costs, so that the first steps leave no set out.
_PRICE = 3.0
#: By how much prices rise for what a cheap choice leaves out, and fall while the choice is dear.
_RISE, _FALL = 1.1, 0.98
#: Each step takes costs to be up to this much higher, or the search would go round in circles.
_NOISE = 0.6
#: For how many steps at most a step is not undone.
_TENURE = 3
_STEPS = 300


@dataclass(frozen=True)
class Hitting:
    """A tabu search with a price on each set. A choice has a boolean for each item."""

    #: In units of the usual cost. None is negative.
    costs: Array
    #: The choice without changes, and how many changes it is to depart from it in each item.
    origin: Array
    tolls: Array
    rng: numpy.random.Generator

    @property
    def costs_of_adding(self) -> Array:
        """An item of the origin is the more wanted, the more it costs to keep."""
        return numpy.where(self.origin, -self.costs, self.costs)

    def cost(self, choice: Array) -> float:
        return float(self.costs[choice].sum())

    def undercut(
        self, sets: Sequence[Sequence[int]], start: Array, bar: float, limit: int
    ) -> Array | None:
        """Return the first choice found that hits all sets and costs less than `bar`."""
        rows = numpy.arange(len(sets)).repeat(list(map(len, sets)))
        items = numpy.fromiter(chain.from_iterable(sets), int)
        choice, prices, toll = start.copy(), numpy.full(len(sets), _PRICE), _PRICE
        tolls = numpy.where(choice == self.origin, self.tolls, -self.tolls)
        excess = -limit - tolls[choice != self.origin].sum()
        # To add any other item would be a pure loss.
        idle = ~(choice | self.origin)
        idle[items] = False
        banned_until = numpy.where(idle, numpy.inf, 0)
        for step in range(min(_STEPS, 10 * (1 + len(idle) - idle.sum()))):
            chosen = choice.take(items)
            hits = numpy.bincount(rows, chosen, len(sets))
            if self.cost(choice) >= bar:
                prices, toll = prices * _FALL, toll * _FALL
            elif excess > 0 or not hits.all():
                prices[hits == 0] *= _RISE
                toll *= _RISE if excess > 0 else 1
            else:
                return choice
            is_pivot = hits.take(rows) == chosen
            worth = numpy.bincount(items, prices.take(rows) * is_pivot, len(choice))
            gains = worth - self.costs * (1 + _NOISE * self.rng.random(len(choice)))
            losses = numpy.where(choice, gains, -gains) + toll * (excess + tolls).clip(0)
            item = numpy.where(banned_until > step, numpy.inf, losses).argmin()
            choice[item], excess, tolls[item] = not choice[item], excess + tolls[item], -tolls[item]
            banned_until[item] = step + 2 + int(_TENURE * self.rng.random())
        return None
