"""How a plan of search asks for evaluations, without paying for any point twice."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from itertools import islice, starmap
from typing import TypeVar

from .._fitness import Rank
from ..genomes.coded import Coded
from ..genomes.genome import Genome, Move, Point
from .memory import Memory
from .variation import Variation

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

#: A part of a search. It yields new points, and goes on when they have their ranks.
Steps = Generator[list[Point], None, _Result]

#: A point that is still out when this many more have been asked for is taken to be lost.
_PATIENCE = 1000


class Trials:
    """Tells new points from known ones."""

    def __init__(self, genome: Genome, variation: Variation, width: int, remember: bool) -> None:
        self._genome, self._coded = genome, genome if isinstance(genome, Coded) else None
        #: Returns the point that a move leads to, unranked; None if it breaks a limit.
        self.child = variation.child
        #: How many points are best asked for at a time.
        self.width = width
        #: How many points have been asked for.
        self.spent = 0
        #: How many have been looked at, known and forbidden ones included. It measures our time.
        self.looks = 0
        self.remembers = remember
        self._memory = Memory() if remember else None
        #: The points that have been asked for, each with how many had been by then.
        self._awaited: dict[int, tuple[Point, int]] = {}
        #: Those of earlier batches that have not come back, by their keys.
        self.late: dict[int, Point] = {}
        #: Turns a remembered rank into the one that the plan is to see.
        self.restate: Callable[[Rank], Rank] = lambda rank: rank

    def run(
        self, parent: Point, moves: Iterable[Move], spare: Iterable[tuple[Point, Move]] = ()
    ) -> Steps[list[Point | None]]:
        """Return the ranked point that each move leads to; None where it breaks a limit.

        The `spare` moves, each with its parent, fill up the batch and are known when they are due.
        """
        points, new = [self.child(parent, move) for move in moves], []
        self.looks += len(points)
        for index, point in enumerate(points):
            if point is not None:
                twin = self.known(point)
                if twin is None:
                    new.append(point)
                else:
                    points[index] = twin
        if new:
            extras = filter(None, starmap(self.if_new, spare))
            new += islice(extras, -len(new) % self.width)
            yield new
        return points

    def batches(self, items: Sequence[_Item]) -> Iterator[Sequence[_Item]]:
        """Cut a list into as many at a time as are best asked for."""
        return (items[first : first + self.width] for first in range(0, len(items), self.width))

    def if_new(self, parent: Point, move: Move) -> Point | None:
        """Return the point that a move leads to, if it is allowed and new. It must be yielded."""
        point = self.child(parent, move)
        self.looks += 1
        return None if point is None or self.known(point) else point

    def known(self, point: Point) -> Point | None:
        """Return the point with its rank, present or awaited. If it is new, await it instead."""
        key = self._genome.key(point)
        if key in self._awaited:
            return self._awaited[key][0]
        if self.recall(point):
            return point
        self._awaited[key] = point, self.spent
        self.spent += 1
        if point.individual is None and self._coded is not None:
            if point.parent is not None and point.parent.individual is None:
                self._coded.complete(point.parent)
            point.individual = self._coded.build(point)
        return None

    def recall(self, point: Point) -> bool:
        """Give a point its rank, if it has been evaluated."""
        entry = None if self._memory is None else self._memory.recall(self._genome.key(point))
        if entry is not None:
            point.rank, point.number, point.parent = self.restate(entry[0]), entry[1], None
        return entry is not None

    def note(self, point: Point) -> None:
        key = self._genome.key(point)
        if key in self.late:  # It may have come back as a stranger with the same genes.
            self.abandon([point])
        if self._memory is not None:
            self._memory.note(key, point.rank, point.number)

    def tidy(self) -> None:
        """Stop waiting for the points that have come back, and for those that seem lost."""
        oldest, awaited = self.spent - _PATIENCE, self._awaited.items()
        self._awaited = {key: out for key, out in awaited if not out[0].number and out[1] >= oldest}
        self.late = {key: point for key, (point, _) in self._awaited.items()}

    def abandon(self, points: Iterable[Point]) -> None:
        """Stop waiting for these. Those that have no rank may be asked for again."""
        for point in points:
            self._awaited.pop(key := self._genome.key(point), None)
            self.late.pop(key, None)
