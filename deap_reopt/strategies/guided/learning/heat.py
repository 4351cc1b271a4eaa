"""Where to look: on the spots that `focus` names, and on those whose moves have lately paid."""

from collections.abc import Iterable, Sequence

import numpy

from ....genomes.coded import draw

#: What a spot gains from a move that was taken, against the 1 that each has anyway.
_WARMTH = 10.0
_COOLING = 0.95


class Heat:
    """A weight for each spot."""

    def __init__(self, spots: int, focus: Sequence[int]) -> None:
        self.weights = numpy.ones(spots)
        # Half of the first moves start in the focus.
        self.weights[list(focus)] += min(spots / max(1, len(focus)), 20 * _WARMTH + spots / 50)

    def warm(self, spots: Iterable[int]) -> None:
        for spot in spots:
            self.weights[spot] += _WARMTH

    def cool(self, spot: int) -> None:
        self.weights[spot] = 1 + (self.weights.item(spot) - 1) * _COOLING

    def draw(self, count: int, rng: numpy.random.Generator) -> list[int]:
        return list(draw(self.weights, count, rng).tolist())
