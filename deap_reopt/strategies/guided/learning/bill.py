"""Tell a penalty from a cost, once it is known what each value of each gene costs."""

from collections.abc import Mapping

import numpy

from ....genomes.coded import Coded, Effect
from ....genomes.genome import Move, Point
from ...losses import as_floats

#: Stands for an infinite value, so that a death penalty is a cliff too.
FARTHEST = 1e30
_ROUNDING = 1e-11


def altitude(point: Point) -> float:
    """Return the last fitness value of a point, weighted and finite."""
    return max(-FARTHEST, min(FARTHEST, as_floats(point.rank)[-1]))


def single_changes(genome: Coded, point: Point) -> list[Move]:
    return [
        (spot, index)
        for spot, count in enumerate(genome.alternatives)
        for index in range(count)
        if index != point.state[spot]
    ]


class Bill:
    def __init__(self, genome: Coded, home: Point, losses: Mapping[Move, float]) -> None:
        """`losses` are those of all single changes from `home`, without any penalty."""
        self._genome, self._zero = genome, altitude(home)
        #: By feature.
        self._costs = numpy.zeros(genome.feature_count)
        self._costs[[genome.effect(home, move)[0][0] for move in losses]] = [*losses.values()]
        #: A surcharge of less than this is none.
        self.rounding = _ROUNDING * (abs(self._zero) + sum(map(abs, losses.values())))

    def of(self, effect: Effect) -> float:
        added, removed = (sum(map(self._costs.item, features), 0.0) for features in effect)
        return added - removed

    def expects(self, point: Point) -> float:
        """Return the altitude that a point would have without any penalty."""
        return self._zero - float(self._costs.take(self._genome.features_of(point)).sum())

    def surcharge(self, point: Point) -> float:
        return self.expects(point) - altitude(point)
