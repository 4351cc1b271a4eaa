"""What each single change of a vector did in its latest surroundings, and whether that holds."""

import numpy

from ....genomes.coded import Array
from .links import Links

#: How many readings each move keeps.
_KEPT = 4
#: A doubt below this is mere rounding.
_NONE = 1e-6


class Readings:
    """A reading's *doubt* is how many of the changes since then are expected to have altered it."""

    def __init__(self, counts: list[int], state: Array, width: int, links: Links) -> None:
        """Each spot has `counts` moves, one to each value. A loss has `width` values."""
        self._first = numpy.cumsum([0, *counts])
        self.spots = numpy.arange(len(counts)).repeat(counts)
        self.values = numpy.arange(len(self.spots)) - self._first.take(self.spots)
        self._state, shape = state.copy(), (len(self.spots), _KEPT)
        self._losses, self._doubts = numpy.zeros((*shape, width)), numpy.zeros(shape)
        #: For each spot, the value that it had at each reading.
        self._then = numpy.zeros((len(counts), *shape), state.dtype)
        #: The value that each reading's move started from; -1 if there is no reading.
        self._sources = numpy.full(shape, -1)
        #: Whether a reading was measured in just these surroundings, and so can be learnt from.
        self._is_exact = numpy.zeros(shape, bool)
        self._latest = numpy.zeros(len(self.spots), int)
        self.links = links

    def index(self, spot: int, value: int) -> int:
        return int(self._first[spot]) + value

    def recall(self) -> tuple[Array, Array]:
        """Return each move's least doubtful loss, and the doubt; infinite if it has no reading."""
        doubts = self._usable_doubts(slice(None))
        cells = numpy.arange(0, doubts.size, _KEPT) + doubts.argmin(axis=1)
        return self._losses.reshape(doubts.size, -1).take(cells, axis=0), doubts.take(cells)

    def guess(self, moves: Array, losses: Array, are_exact: Array) -> None:
        """Note losses from elsewhere. Unless they are exact, their surroundings are not known."""
        vacant = self._sources[moves] < 0
        oldest = (self._latest[moves] + 1) % _KEPT
        slots = self._latest[moves] = numpy.where(vacant.any(axis=1), vacant.argmax(axis=1), oldest)
        self._sources[moves, slots] = self._state.take(self.spots.take(moves))
        self._losses[moves, slots], self._doubts[moves, slots] = losses, 0
        self._then[:, moves, slots], self._is_exact[moves, slots] = self._state[:, None], are_exact

    def note(self, move: int, loss: Array, rounding: Array) -> Array | None:
        """Note a loss. If it is not what was recalled, return the error per change in doubt."""
        spot, slot, error = self.spots.item(move), self._surest(move), None
        if slot is not None:
            gap = abs(loss - self._losses[move, slot])
            if (gap > rounding).any():
                error = gap / max(1.0, self._doubts.item(move, slot)) ** 0.5
            if self._is_exact[move, slot]:
                self._blame(spot, self._then[:, move, slot] != self._state, error is not None)
            if error is None or self._doubts[move, slot] < _NONE:
                self._sources[move, slot] = -1
        self._add(move, self._state[spot], loss, self._state, True)
        return error

    def go(self, state: Array) -> None:
        for spot in (state != self._state).nonzero()[0].tolist():
            old, new = self._state.item(spot), state.item(spot)
            self._restate(spot, old, new)
            then = self._then[spot]
            shift = (then == old).view("i1") - (then == new).view("i1")
            self._doubts += self.links.chances[spot].take(self.spots)[:, None] * shift
            self._state[spot] = new

    def _restate(self, spot: int, old: int, new: int) -> None:
        """Give the losses of a spot's moves as seen from its new value."""
        step = self.index(spot, new)
        if (taken := self._surest(step)) is None:
            return
        loss = self._losses[step, taken].copy()
        for move in range(self._first[spot], self._first[spot + 1]):
            if move == self.index(spot, old):
                self._add(move, new, -loss, self._then[:, step, taken], self._is_exact[step, taken])
            elif move != step and (slot := self._surest(move)) is not None:
                exact = self._is_exact[move, slot] and self._doubts[move, slot] < _NONE
                self._add(
                    move, new, self._losses[move, slot] - loss, self._then[:, move, slot], exact
                )

    def _blame(self, spot: int, changed: Array, altered: bool) -> None:
        changed[spot] = False
        others = changed.nonzero()[0]
        if not len(others):
            return
        growth = numpy.zeros(len(changed))
        growth[others] = self.links.learn(spot, others, altered)
        self._doubts += growth.take(self.spots)[:, None] * (self._then[spot] != self._state[spot])
        own = slice(self._first[spot], self._first[spot + 1])
        differs = self._then[others, own] != self._state.take(others)[:, None, None]
        self._doubts[own] += (growth[others, None, None] * differs).sum(axis=0)
        if self.links.review():
            self._doubts[:] = 0
            for chances, then, now in zip(self.links.chances, self._then, self._state, strict=True):
                self._doubts += chances.take(self.spots)[:, None] * (then != now)

    def _add(self, move: int, source: int, loss: Array, then: Array, exact: bool) -> None:
        sources = self._sources[move].tolist()
        slot = sources.index(-1) if -1 in sources else (self._latest.item(move) + 1) % _KEPT
        self._latest[move] = slot
        self._sources[move, slot], self._losses[move, slot] = source, loss
        self._then[:, move, slot], self._is_exact[move, slot] = then, exact
        self._doubts[move, slot] = self.links.chances[self.spots[move]][then != self._state].sum()

    def _usable_doubts(self, moves: slice) -> Array:
        usable = self._sources[moves] == self._state.take(self.spots[moves])[:, None]
        return numpy.where(usable, self._doubts[moves], numpy.inf)

    def _surest(self, move: int) -> int | None:
        source, doubts = self._state.item(self.spots.item(move)), self._doubts[move].tolist()
        slots = [slot for slot, each in enumerate(self._sources[move].tolist()) if each == source]
        return min(slots, key=doubts.__getitem__, default=None)
