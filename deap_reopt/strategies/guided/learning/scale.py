"""Find out whether the values of a vector are amounts, or mere labels."""

import math
from collections import defaultdict
from functools import cache
from itertools import count

import numpy

from ....genomes.coded import Array, Coded
from ....genomes.genome import Move, Point
from ...losses import Loss

#: With fewer values than this, keeping to small steps saves next to nothing.
_FEWEST_VALUES = 5
#: With more than this, there are too many to learn one by one.
_MANY_VALUES = 16
#: A scale shows within this many changes that skip a value, or not at all.
_LEAPS = 128
#: It takes this correlation, and this many standard errors of it.
_AGREEMENT, _CERTAINTY = 0.55, 3.6

#: The reach and the effect of each of some changes.
_Changes = list[tuple[float, float]]


@cache
def stride_through(values: int) -> int:
    """Return a step that visits each value once. Among many, a scale shows sooner if it is long."""
    strides = count(int(0.382 * values) if values > _MANY_VALUES else 1)
    return next(stride for stride in strides if math.gcd(stride, values) == 1)


def has_many_values(genome: Coded) -> bool:
    return max(genome.alternatives, default=0) > _MANY_VALUES


class Scale:
    """Values lie on a scale if a change does more harm, or more good, the more values it skips."""

    def __init__(self, genome: Coded) -> None:
        self._counts = genome.alternatives
        self.is_found, self.is_long = False, has_many_values(genome)
        #: The spots whose values have proved to be labels, though there is a scale.
        self.labels = numpy.zeros(genome.spot_count, bool)
        self._leaps, self._tried = 0, set[Move]()
        #: By fitness value, by whether they harmed it, and by whether they rose (None for all).
        self._changes: dict[tuple[int, bool, bool | None], _Changes] = defaultdict(list)

    @property
    def is_long_throughout(self) -> bool:
        return self.is_long and not self.labels.any()

    def has_steps(self, spot: int) -> bool:
        return self.is_found and not self.labels[spot]

    def shows_labels(self, spot: int, step: Loss, leap: Loss) -> bool:
        """A spot holds labels if a leap does less harm than a single step the same way."""
        near, far = next(((a, b) for a, b in zip(step, leap, strict=True) if a), (0, 0))
        self.labels[spot] |= near > 0 and far < near
        return bool(self.labels[spot])

    def is_revealed_by(self, parent: Point, move: Move, losses: list[float]) -> bool:
        """Note a move, and return whether it is the one that settles the matter."""
        is_open = not self.is_found and self._leaps < _LEAPS
        if not (is_open and len(move) == 2 and self._counts[move[0]] >= _FEWEST_VALUES):
            return False
        if move in self._tried:  # A change that is tried again is no new witness.
            return False
        self._tried.add(move)
        held, last = parent.state[move[0]], self._counts[move[0]] - 1
        length = abs(move[1] - held)
        self._leaps += length > 1
        # Lengths depend on the value held, as losses may. The share of nearer values does not.
        reach = (min(held, length - 0.5) + min(last - held, length - 0.5)) / last
        for index, loss in enumerate(losses):
            # Among few labels, gains mostly tell which one has room.
            if loss > 0 or (loss < 0 and self.is_long):
                self._witness(self._changes[index, loss > 0, None], reach, loss)
            if loss > 0 and self.is_long:  # A penalty makes one direction far worse than the other.
                self._witness(self._changes[index, True, move[1] > held], reach, loss)
        return self.is_found

    def _witness(self, changes: _Changes, reach: float, loss: float) -> None:
        if len(changes) < 2 * _LEAPS:
            changes.append((reach, abs(loss)))
            reaches, sizes = map(_standard_ranks, numpy.array(changes).T)
            bar = max(_AGREEMENT, _CERTAINTY / math.sqrt(len(changes)))
            self.is_found |= bool((reaches * sizes).mean() > bar)


def _standard_ranks(values: Array) -> Array:
    ordered = numpy.sort(values)
    ranks = ordered.searchsorted(values) + ordered.searchsorted(values, "right") - len(values)
    return numpy.asarray(ranks / (ranks.std() or 1))
