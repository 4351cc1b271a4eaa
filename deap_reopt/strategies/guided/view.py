"""The ranks as the ways of searching see them."""

from ..._fitness import Rank
from ..._slots import Slots
from ...genomes.genome import Point
from ..trials import Trials
from .learning.restatements import Restatement, Watch


class View:
    """Once ranks are restated, the ways have points and slots apart from the user's archive."""

    def __init__(self, archive: Slots, trials: Trials, watch: Watch) -> None:
        self._archive, self._trials, self._watch = archive, trials, watch
        self.slots = archive
        self._restatement: Restatement | None = None

    @property
    def is_plain(self) -> bool:
        return self.slots is self._archive

    def of(self, point: Point) -> Point:
        """Return a point that has the user's rank as the ways are to see it."""
        return point if self.is_plain else _with_rank(point, self._restated(point.rank))

    def split(self, point: Point) -> Point:
        """Restate a point of the ways that has been evaluated. Return its twin for the archive."""
        twin = _with_rank(point, point.rank)
        if point.parent is not None:  # It may be from the archive, or from an earlier view.
            point.parent = parent = point.parent.bare()
            self._trials.recall(parent)
            twin.parent = self._archive.best if parent.rank >= self.slots.best.rank else None
        point.rank = self._restated(point.rank)
        self.slots.offer(point)
        return twin

    def review(self, point: Point) -> list[Point] | None:
        """Look at a move with the user's ranks. If the view changes, return moves to learn anew."""
        best = self._archive.best.rank
        if self._restatement and self._restatement.is_refuted_by(point.rank, best):
            self._adopt(None)
            return []
        if not (found := self._watch.note(point, best)):
            return None
        self._adopt(found)
        moves = list(self._watch.recent)
        for move in moves:
            move.rank, move.parent = found(move.rank), move.parent and self.of(move.parent)
        return moves

    def _restated(self, rank: Rank) -> Rank:
        return self._restatement(rank) if self._restatement and rank else rank

    def _adopt(self, restatement: Restatement | None) -> None:
        archive, self._restatement = self._archive, restatement
        self._trials.restate = self._restated
        self.slots = Slots(archive.genome, archive.gamma, nearest_is_best=True)
        for point in archive.points:
            self.slots.offer(self.of(archive.unpacked(point)))


def _with_rank(point: Point, rank: Rank) -> Point:
    twin = point.bare()
    twin.rank, twin.individual = rank, point.individual
    return twin
