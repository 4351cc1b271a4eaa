"""The archive's contents: the best point at each distance. `HammingArchive` is its public face."""

import sys
import weakref
from typing import Any

from .genomes.coded import Coded
from .genomes.genes import has_rows
from .genomes.genome import UNLIMITED, Genome, Point

#: Slots beyond this many bytes of genes keep a compact state instead of an individual.
UNPACKED_BYTES = 8 * 2**20


class Packed(Point):
    """A point that has given up its individual, and most of its state."""

    __slots__ = ("attributes", "ghost")

    def __init__(self, point: Point, genome: Coded) -> None:
        super().__init__(genome.pack(point.state), point.distance)
        self.rank, self.number = point.rank, point.number
        self.attributes = vars(point.individual)
        self.ghost = weakref.ref(point.individual)


class Slots:
    """One point for each distance up to `gamma`, and one for all beyond."""

    def __init__(self, genome: Genome, gamma: int | None, nearest_is_best: bool = False) -> None:
        self.genome, self.gamma = genome, gamma
        #: Whether `best` is the nearest among equals, rather than the latest.
        self.nearest_is_best = nearest_is_best
        #: In order of arrival, so that a uniform draw is O(1). Read them through `unpacked`.
        self.points: list[Point] = []
        self.best: Any = None
        self._index: dict[int, int] = {}
        self._last_slot = UNLIMITED if gamma is None else gamma + 1
        reference = genome.reference
        self._unpacked = UNLIMITED
        packable = "fitness" in getattr(reference, "__dict__", ()) and isinstance(genome, Coded)
        if packable and type(reference).__weakrefoffset__:
            self._unpacked = max(2, UNPACKED_BYTES // _footprint(reference))

    def at(self, distance: int) -> Point | None:
        index = self._index.get(distance)
        return None if index is None else self.points[index]

    def rival(self, point: Point) -> Point | None:
        """Return the point in the slot that `point` belongs to."""
        return self.at(min(point.distance, self._last_slot))

    def would_take(self, point: Point) -> bool:
        rival = self.rival(point)
        return rival is None or not self._keeps(rival, point)

    def offer(self, point: Point) -> None:
        """Take an evaluated point over, if it is good enough: lines 8 to 10 of Algorithm 1."""
        rank, points, previous = point.rank, self.points, self.best
        slot = point.distance if point.distance < self._last_slot else self._last_slot
        index = self._index.get(slot)
        if index is not None and (
            rank < points[index].rank
            or (self.nearest_is_best and self._keeps(points[index], point))
        ):
            return
        stays = previous is not None and (
            rank < previous.rank or (self.nearest_is_best and self._keeps(previous, point))
        )
        best = previous if stays else point
        # Each branch changes the archive in one statement, which an interrupt cannot split.
        if index is not None:
            points[index], self.best = point, best
        elif rank or not slot or best is point:  # A NaN would spoil statistics and selections.
            index = len(points)
            points[index:], self._index[slot], self.best = (point,), index, best
        if len(points) > self._unpacked:
            self._pack(previous if point is best else point)

    def revise(self, point: Point) -> None:
        """Put a point in its slot although it may be worse: its mean has changed."""
        self.points[self._index[min(point.distance, self._last_slot)]] = point
        best = self.front()[-1]
        self.best = self.points[self._index[min(best.distance, self._last_slot)]] = self.unpacked(
            best
        )

    def nearest_first(self) -> list[Point]:
        return [self.points[self._index[slot]] for slot in sorted(self._index)]

    def front(self) -> list[Point]:
        """Return the points that beat all nearer ones, nearest first."""
        front: list[Point] = []
        for point in self.nearest_first():
            if not front or point.rank > front[-1].rank:
                front.append(point)
        return front

    def nearest(self) -> Point:
        return self.unpacked(self.points[self._index[min(self._index)]])

    def within(self, distance: int) -> Point | None:
        affordable = [point for point in self.front() if point.distance <= distance]
        return affordable[-1] if affordable else None

    def unpacked(self, point: Point) -> Point:
        """Return a point of the archive with its state and its individual."""
        if type(point) is not Packed or not isinstance(self.genome, Coded):
            return point
        whole = Point(self.genome.unpack(point.state), point.distance)
        whole.rank, whole.number = point.rank, point.number
        # While the user holds the individual, it keeps its identity.
        whole.individual = point.ghost()
        if whole.individual is None:
            whole.individual = self.genome.build(whole)
            whole.individual.__dict__ = point.attributes
            point.ghost = weakref.ref(whole.individual)
        return whole

    def individual(self, point: Point | None) -> Any:
        return None if point is None else self.unpacked(point).individual

    def _keeps(self, holder: Point, challenger: Point) -> bool:
        if self.nearest_is_best and challenger.distance > holder.distance:
            return not challenger.rank > holder.rank
        return challenger.rank < holder.rank

    def _pack(self, point: Point) -> None:
        index = self._index.get(min(point.distance, self._last_slot), 0)
        if (
            index >= self._unpacked
            and self.points[index] is point
            and isinstance(self.genome, Coded)
        ):
            self.points[index] = Packed(point, self.genome)


def _footprint(individual: Any) -> int:
    """Estimate the bytes that the genes of one copy take."""
    if isinstance(individual, list) and has_rows(individual):
        return sum(map(_footprint, individual))
    return max(sys.getsizeof(individual), getattr(individual, "nbytes", 0))
