"""Which single change of a spot the climb should try next, of those that it has not."""

import random
from collections.abc import Mapping

import numpy

from ....genomes.coded import Coded
from ....genomes.genome import Move
from ...losses import Loss
from ..learning.scale import Scale, stride_through

#: A loss, the time of its measurement (older ones go first among equals), and the move.
Entry = tuple[Loss, int, Move]
#: The measured moves of one spot.
Known = Mapping[Move, Entry]

#: How far steps go when they look for labels, until and once some have been found.
_REACH, _WARY_REACH = 2, 4
_UNBEGUN = -1


class Untried:
    """Labels are all tried in turn. Of amounts, only the neighbours of the value held are."""

    def __init__(self, genome: Coded, scale: Scale, rng: random.Random) -> None:
        self._counts, self._scale, self._rng = genome.alternatives, scale, rng
        #: For each spot, where its round of labels stands and how many are left.
        self._rounds = numpy.full((genome.spot_count, 2), _UNBEGUN)
        #: The steps that have been handed out and not noted yet.
        self._pending: set[Move] = set()
        self._reach, self._widened_at = 1, -1

    def remain(self, spot: int, held: int, known: Known) -> bool:
        if self._scale.has_steps(spot):
            return bool(self._steps(spot, held, known))
        return len(known) + 1 < self._counts[spot]

    def take(self, spot: int, held: int, known: Known) -> tuple[Move, bool]:
        """Return a move, which is empty if none is left, and whether there are more."""
        if not self._scale.has_steps(spot):
            return self._take_label(spot, held, known)
        if not (steps := self._steps(spot, held, known)):
            return (), False
        self._pending.add(move := steps[0] if self.compares(spot) else self._rng.choice(steps))
        return move, len(steps) > 1

    def compares(self, spot: int) -> bool:
        """Whether the spot's steps are being compared, for which they need the same home."""
        return self._reach > 1 and self._scale.has_steps(spot)

    def note(self, move: Move) -> None:
        self._pending.discard(move)

    def restart(self, spot: int) -> None:
        self._rounds[spot] = _UNBEGUN

    def widen(self, time: int) -> bool:
        """Look for labels once, and farther if there were any. Return whether steps have grown."""
        before, scale = self._reach, self._scale
        if not scale.is_found:
            return False
        if scale.labels.any():
            self._reach = _WARY_REACH
        else:
            self._reach = _REACH if self._widened_at < 0 else 1
        if self._reach > before:
            self._widened_at = time
        return self._reach > before

    def _take_label(self, spot: int, held: int, known: Known) -> tuple[Move, bool]:
        values = self._counts[spot]
        index, left = self._rounds[spot].tolist()
        if left == _UNBEGUN:
            index, left = int(self._rng.random() * values), values
        for step in range(1, left + 1):
            move = spot, (index + step - 1) * stride_through(values) % values
            if move not in known and move[1] != held:
                self._rounds[spot] = index + step, left - step
                return move, len(known) + 2 < values
        return (), False

    def _steps(self, spot: int, held: int, known: Known) -> list[Move]:
        """Return the short steps, shortest first; or twice the step that gains most."""
        last = self._counts[spot] - 1
        ends = [held + sign * length for length in range(1, self._reach + 1) for sign in (1, -1)]
        if known and (best := min(known.values()))[0] < (0,) * len(best[0]):
            ends = [max(0, min(last, 2 * best[2][1] - held))]
        tried = {move for _, time, move in known.values() if time > self._widened_at}
        steps = ((spot, end) for end in ends if 0 <= end <= last)
        return [step for step in steps if step not in tried and step not in self._pending]
