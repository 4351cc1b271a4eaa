"""Foresee how a move changes the distance from `old`, before it is made."""

import numpy

from ....genomes.coded import NO_FEATURE, Array, Coded, Effect
from ....genomes.genome import Point
from .sums import ENTRIES


class Tolls:
    """Each feature that the nearest point lacks is one change, until a move shows otherwise."""

    def __init__(self, genome: Coded, nearest: Point) -> None:
        self._tolls = numpy.ones(min(genome.feature_count, ENTRIES), numpy.float32)
        self._tolls[genome.features_of(nearest) % len(self._tolls)] = 0
        self._tolls[NO_FEATURE] = 0

    def of(self, added: Array, removed: Array) -> Array:
        size, tolls = len(self._tolls), self._tolls
        change = tolls.take(added % size).sum(axis=0) - tolls.take(removed % size).sum(axis=0)
        return numpy.asarray(change, float)

    def learn(self, effect: Effect, change: int) -> None:
        """Open positions are free, and a `reopt_distance` may weigh changes unequally."""
        added, removed = effect
        if len(added) == len(removed) == 1:
            size = len(self._tolls)
            self._tolls[added[0] % size] = self._tolls.item(removed[0] % size) + change
