"""Find out whether items may pass through stages, and measure plans for ever more of them."""

import numpy

from ....genomes.coded import Array
from ....genomes.order import rejoin
from ....genomes.order_moves import swap
from ...trials import Steps
from .clock import Design
from .jumbles import Jumbles, uneven
from .stages import Stages

#: With stages, at least this share of swaps tie.
_TIES = 0.1
#: In one of so many tries, the order of distant items must alter what a swap does.
_TRIES = 8
#: So many moves are drawn for each item, of which those on one side of the swap are made.
_DRAWS = 10
#: The stages of the first fit, their growth from fit to fit, and the most stages and numbers.
_FIRST_STAGES, _GROWTH, _MOST_STAGES, _MOST_NUMBERS = 4, 1.2, 26, 1300
#: How many jumbled plans stages get for each number, and the other ways for each of those.
_PER_NUMBER, _BESIDE = 1.7, 0.25
#: With the most stages, the plans still grow by this factor.
_OVERTIME = 1.5
#: Stages are given up at this misfit to this many plans, or after this many fits without a record.
_HOPELESS, _TELLING, _STALLS = 0.5, 150, 4


class StageInquiry:
    """Nothing tells the number of stages, so each fit has as many as its plans can bear."""

    recent = 0

    def __init__(self, jumbles: Jumbles) -> None:
        self._jumbles, self._stages = jumbles, _FIRST_STAGES / _GROWTH
        self._most = min(_MOST_STAGES, _MOST_NUMBERS // jumbles.items)
        self._misfits: list[float] = []

    def suits(self) -> Steps[bool]:
        """Many swaps miss the longest path."""
        if self._jumbles.are_fine and (yield from self._jumbles.swaps_tie(_TIES)):
            for _ in range(_TRIES):
                if uneven((yield from self._jumbles.measure(self._swaps()))):
                    return True
        return False

    def gather(self) -> Steps[bool]:
        if not self._may_grow:
            return False
        jumbles, self._stages = self._jumbles, _GROWTH * self._stages
        lacking = int(_PER_NUMBER * self._stages * jumbles.items) - len(jumbles.points)
        yield from jumbles.wait(_BESIDE * lacking)
        yield from jumbles.sample(lacking, jumbles.jumbled)
        return True

    def designs(self) -> list[Design]:
        stages = min(self._most, round(self._stages))
        return [Stages(self._jumbles.items, stages)]

    def bears(self, misfit: float) -> bool:
        self._misfits.append(misfit)
        is_falling = numpy.argmin(self._misfits) >= len(self._misfits) - _STALLS
        has_hope = misfit < _HOPELESS or len(self._jumbles.points) < _TELLING
        return bool(has_hope and is_falling and self._may_grow)

    @property
    def _may_grow(self) -> bool:
        return self._stages <= _OVERTIME * self._most

    def _swaps(self) -> list[Array]:
        """Return a state without and with a swap, and both with each side of it jumbled anew."""
        jumbles = self._jumbles
        other = state = jumbles.jumbled()
        size = len(state)
        first = min(jumbles.swappable(state), key=lambda place: abs(2 * place - size), default=0)
        if not first:
            return []
        for _ in range(_DRAWS * size):
            move = jumbles.genome.moves.random(other, jumbles.shop.rng)
            start, stop = move[1], move[-2]
            if stop < first or start > first + 2:
                other = rejoin(other, move)
        move = swap(first, first + 1, size)
        return [state, rejoin(state, move), other, rejoin(other, move)]
