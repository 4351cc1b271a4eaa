"""The best that a leading fitness value has been, and whether it seems to get no better."""

import math

#: A violation may be as low as it goes once this many moves have ended there, and none below.
_TIES = 20


class Peak:
    def __init__(self) -> None:
        #: The weighted value, so that a violation is negative.
        self.height = -math.inf
        self._ties = 0

    @property
    def likely_floor(self) -> float:
        """The violation that seems to be unavoidable."""
        return -self.height if -math.inf < self.height < 0 and self._ties >= _TIES else 0.0

    def note(self, weighted: float) -> None:
        if weighted > self.height:
            self.height, self._ties = weighted, 0
        self._ties += weighted == self.height
