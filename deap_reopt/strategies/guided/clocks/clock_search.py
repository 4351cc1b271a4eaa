"""Anneal on a cost that takes no evaluations."""

import math
from collections.abc import Callable, Sequence

import numpy

from ....genomes.coded import Array
from ....genomes.order import Order
from ..learning.fitting import spread_of

#: The steps for each item, without and with a limit on changes, and how many moves a step draws.
_STEPS, _LIMITED_STEPS, _WIDTH = 10, 4, 120
#: Each search draws its temperature from this range, as a share of the lower quartile of losses.
_WARMTHS = 0.015, 0.2
#: Costs that differ by less than this share of their spread are the same.
_GRAIN = 1e-4
#: A change beyond the limit costs at least this share of what the best gains, and at most all.
_LEAST_TOLL = 0.01
#: Within a limit, less than this share of what the best gains is no gain.
_MARGIN = 0.005


class ClockSearch:
    def __init__(
        self, genome: Order, cost: Callable[[Array], Array], rng: numpy.random.Generator
    ) -> None:
        """`cost` takes many states, one in each column."""
        self._genome, self._cost, self._rng = genome, cost, rng

    def best_from(self, state: Array) -> Array:
        return self._anneal(state, self._cost, _STEPS)

    def gains_within(self, limit: int, state: Array, front: Sequence[Array]) -> list[Array]:
        """Search near a limit on changes. Return what beats all that is no farther."""
        # For each distance: the least cost, and its state unless that is in the front.
        records: dict[int, tuple[float, Array | None]] = {}
        costs = self._cost(known := numpy.column_stack(front))
        gain = float(numpy.ptp(costs))
        for distance, cost in zip(self._distances(known), costs.tolist(), strict=True):
            records[distance] = cost - _MARGIN * gain, None
        toll = gain * _LEAST_TOLL ** self._rng.random()

        def tolled(states: Array) -> Array:
            costs, distances = self._cost(states), self._distances(states)
            for column, (distance, cost) in enumerate(zip(distances, costs.tolist(), strict=True)):
                if distance not in records or cost < records[distance][0]:
                    records[distance] = cost, states[:, column].copy()
            return numpy.asarray(costs + toll * numpy.subtract(distances, limit).clip(0))

        self._anneal(state, tolled, _LIMITED_STEPS)
        finds, bar = [], math.inf
        for cost, find in map(records.__getitem__, sorted(records)):
            if cost < bar:
                finds.append(find)
                bar = cost if find is None else cost - _MARGIN * gain
        return [find for find in finds if find is not None]

    def _distances(self, states: Array) -> list[int]:
        return [*map(self._genome.measure_codes, self._genome.code_of.take(states.T))]

    def _anneal(self, state: Array, cost: Callable[[Array], Array], steps_per_item: int) -> Array:
        """Return the best state found."""
        rng, steps, best = self._rng, steps_per_item * len(state), state
        warmth = rng.uniform(*numpy.sqrt(_WARMTHS)) ** 2
        level = least = cost(state[:, None]).item()
        for step in range(steps):
            states = numpy.column_stack([state, self._genome.moves.variants(state, _WIDTH, rng)])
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
