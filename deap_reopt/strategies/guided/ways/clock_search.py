"""Anneal on a cost that takes no evaluations."""

from collections.abc import Callable

import numpy

from ....genomes.coded import Array
from ....genomes.order_moves import Rearrangements
from ..learning.fitting import spread_of

#: The steps for each item, and how many moves a step draws.
_STEPS, _WIDTH = 10, 120
#: Each search draws its temperature from this range, as a share of the lower quartile of losses.
_WARMTHS = 0.015, 0.2
#: Costs that differ by less than this share of their spread are the same.
_GRAIN = 1e-4


def anneal(
    state: Array, cost: Callable[[Array], Array], moves: Rearrangements, rng: numpy.random.Generator
) -> Array:
    """Return the best state found. `cost` takes many states, one in each column."""
    steps, warmth = _STEPS * len(state), rng.uniform(*numpy.sqrt(_WARMTHS)) ** 2
    best = state
    level = least = cost(state[:, None]).item()
    for step in range(steps):
        states = numpy.column_stack([state, moves.variants(state, _WIDTH, rng)])
        costs = cost(states)
        # Equal costs count once, or it would do little but drift across a plateau.
        grains = numpy.rint((costs - level) / (_GRAIN * spread_of(costs) or 1.0))
        shuffled = rng.permutation(len(costs))
        distinct = shuffled[numpy.unique(grains[shuffled], return_index=True)[1]]
        states, costs = states[:, distinct], costs[distinct]
        quartile = numpy.sort(abs(costs - level))[len(costs) // 4]
        temperature = warmth * quartile * max(0.0, 1 - 1.2 * step / steps)
        # With Gumbel's noise, the winner is drawn by Boltzmann's rule.
        winner = (costs - temperature * rng.gumbel(size=len(costs))).argmin()
        state, level = states[:, winner], costs[winner]
        if level < least:
            best, least = state, level
    return best
