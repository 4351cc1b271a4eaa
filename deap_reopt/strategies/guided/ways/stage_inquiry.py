"""Find out whether items may pass through stages, and measure plans for ever more of them."""

import numpy

from ...trials import Steps
from ..learning.clock import Design
from ..learning.stages import Stages
from .jumbles import Jumbles

#: With stages, at least this share of swaps tie, though this many costs occur.
_TIES, _FINE = 0.1, 20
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
        """Many swaps miss the longest path. A count ties often too, but has few values."""
        is_fine = len({point.rank for point in self._jumbles.points}) >= _FINE
        return is_fine and (yield from self._jumbles.swaps_tie(_TIES))

    def gather(self) -> Steps[bool]:
        if self._stages > _OVERTIME * self._most:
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
        return bool(has_hope and is_falling and self._stages <= _OVERTIME * self._most)
