"""Give a failed evaluation one more try, where it matters."""

from collections import deque

from .._slots import Slots
from ..genomes.genome import Point

_MOST_KEPT = 1000


class Retries:
    """A first failure is not remembered as a result, so the search may also ask for it again."""

    def __init__(self, slots: Slots) -> None:
        self._slots = slots
        self._failed: set[int] = set()
        #: Some of the points that have failed once, and were not tried again.
        self.unlucky: dict[int, Point] = {}
        #: The first point and offspring of the best, each with its parent.
        self.urgent: deque[tuple[Point, Point | None]] = deque()

    def forgives(self, point: Point, failed: bool, is_start: bool) -> bool:
        """Take note of an evaluation. Return whether it is the point's first failure."""
        key = self._slots.genome.key(point)
        self.unlucky.pop(key, None)
        if not failed or key in self._failed:
            return False
        self._failed.add(key)
        if len(self.unlucky) < _MOST_KEPT:
            self.unlucky[key] = point
        if is_start or (point.parent and point.parent.rank >= self._slots.best.rank):
            self.urgent.append((point, point.parent))
        return True

    def due(self) -> Point | None:
        while self.urgent:
            point, parent = self.urgent.popleft()
            if parent is None or parent.rank >= self._slots.best.rank:
                return point
        return None
