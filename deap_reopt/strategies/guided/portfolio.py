"""Share the evaluations among several ways of searching."""

from collections.abc import Mapping
from typing import Any

from ..._slots import Slots
from ..trials import Steps, Trials

#: A turn ends after this many evaluations without a gain, or this many pauses in a row.
_TURN, _PAUSES = 16, 4
#: A turn is fruitless if it looks at more than this many known points for each new one.
_LOOKS = 40
#: Each recent gain raises a way's share by this factor, and fades by this much per evaluation.
_REWARD, _FADING = 3.0, 0.995
#: When no way finds a new point, the search gets up to this many from elsewhere.
_LONGEST_REST = 255


class Portfolio:
    """A way is a generator. It yields new points, or an empty list where it can be interrupted."""

    def __init__(self, slots: Slots, trials: Trials, ways: Mapping[str, Steps[Any]]) -> None:
        self._slots, self._trials, self._ways = slots, trials, dict(ways)
        #: The evaluations that each way has had, over its share.
        self._used = dict.fromkeys(ways, 0.0)
        self._gains = dict.fromkeys(ways, 0.0)
        #: The ways that have had a turn since a new point was last found.
        self._fruitless: set[str] = set()
        self._rest = 0
        #: The way whose turn it is.
        self.current = ""

    def turn(self, shares: Mapping[str, float]) -> Steps[None]:
        """Let the way go on that is furthest behind its share."""
        used, slots = self._used, self._slots
        rivals = [name for name, share in shares.items() if share and name in self._ways]
        name = self.current = min(rivals, key=lambda name: (name in self._fruitless, used[name]))
        floor = min(map(used.__getitem__, rivals))
        for other in used:  # A way gets no credit for the time that it had no share.
            used[other] = max(used[other], floor)
        record, spent, idle, pauses = slots.best.rank, 0, 0, 0
        most_looks = self._trials.looks + _LOOKS
        while (
            pauses < _PAUSES and idle < _TURN and self._trials.looks < most_looks + _LOOKS * spent
        ):
            points = next(self._ways[name], None)
            if points is None:
                del self._ways[name]
                break
            if points:
                yield points
            cost = len(points) + -len(points) % self._trials.width  # A batch is paid for in full.
            spent, idle, pauses = spent + cost, idle + cost, 0 if points else pauses + 1
            self._gains[name] *= _FADING**cost
            if slots.best.rank > record:  # A way that gains keeps its turn.
                record, idle = slots.best.rank, 0
                self._gains[name] += 1
        if len(rivals) > 1:
            used[name] += (spent or _TURN) / shares[name] / (1 + _REWARD * self._gains[name])
        fruitful = spent and self._trials.looks < most_looks + _LOOKS * spent
        self._fruitless = set() if fruitful else {name, *self._fruitless}
        if fruitful:
            self._rest //= 2
        elif self._fruitless.issuperset(rivals) and len(shares) > 2:
            # The space is nearly used up, so trying hard would only waste time.
            self._rest, self._fruitless = min(_LONGEST_REST, self._rest * 9 // 8 + 1), set()
            for _ in range(self._rest):
                yield []
