"""What can be done with any individual: copy it, and compare it with the reference."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy

from .._checks import whole_number
from .._fitness import NAN_RANK, Rank, Ranking, unwrapped
from .copying import Copier, copy_fitness, make_copier

Distance = Callable[[Any, Any], int]
#: A short difference between two points. Each genome says what the numbers mean.
Move = tuple[int, ...]

#: A distance that is never reached.
UNLIMITED = 2**62
#: The number of a point whose rank is only expected.
REHEARSED = -1


class Change(NamedTuple):
    """One difference from the reference. For a set: the item, and its membership."""

    position: Any
    old: Any
    new: Any


@dataclass(frozen=True)
class Settings:
    """What every kind of genome is told, beside the reference."""

    clone: Copier | None = None
    distance: Distance | None = None
    frozen: Sequence[Any] = ()


class Point:
    """A solution with what the search knows about it."""

    __slots__ = ("distance", "individual", "key", "move", "number", "parent", "rank", "state")

    def __init__(
        self, state: Any, distance: int, parent: "Point | None" = None, move: Move = ()
    ) -> None:
        #: The genes in the genome's own terms. It is never modified.
        self.state = state
        self.distance = distance
        #: Where the point came from. The link is cut once the point has been evaluated.
        self.parent = parent
        self.move = move
        #: Built only when the point is to be evaluated.
        self.individual: Any = None
        self.rank: Rank = NAN_RANK
        #: The fingerprint, once `Genome.key` has been asked for it.
        self.key: int | None = None
        #: Which evaluation of the run this was; 0 if none.
        self.number = 0

    @property
    def is_rehearsed(self) -> bool:
        return self.number == REHEARSED

    def bare(self) -> "Point":
        """Return a copy that keeps neither the parent nor the individual alive."""
        twin = Point(self.state, self.distance, None, self.move)
        twin.rank, twin.key, twin.number = self.rank, self.key, self.number
        return twin


class Genome(ABC):
    """Individuals like `reference`."""

    #: What the genome is, in words for the user.
    description: str
    #: What the user could pass to get a genome that measures distance in the same way.
    measure: dict[str, Any]
    #: The greatest possible distance, where that is known.
    size: int | None = None

    def __init__(self, reference: Any, settings: Settings, flat: bool) -> None:
        self.ranking = Ranking(reference)
        self.copy = make_copier(reference, settings.clone, flat)
        self.reference = self.copy(reference)
        self.own_distance = settings.distance
        self.frozen = settings.frozen
        self.measure = {}
        #: The places in which the change has left a choice to make.
        self.open: list[int] = []

    @property
    @abstractmethod
    def can_move(self) -> bool:
        """Whether there is more than one point."""

    @abstractmethod
    def changes(self, individual: Any) -> list[Any]:
        """List what turns the reference into `individual`, forced changes included."""

    @abstractmethod
    def locate(self, individual: Any) -> Point:
        """Wrap an individual of unknown origin. It is not copied."""

    @abstractmethod
    def key(self, point: Point) -> int:
        """Return a fingerprint of the genes. It holds within one process."""

    @abstractmethod
    def keeps_frozen(self, point: Point) -> bool:
        """Whether a located point leaves the frozen places alone."""

    @abstractmethod
    def count_changes(self, individual: Any) -> int:
        """Return the genome's own measure of distance."""

    def start(self) -> Point:
        """Return the first point of a search: the reference, made complete."""
        return self.locate(self.copy(self.reference))

    def distance(self, individual: Any) -> int:
        """Measure `individual` against the reference."""
        if self.own_distance is None:
            return self.count_changes(individual)
        distance = unwrapped(self.own_distance(individual, self.reference))
        return whole_number("the result of reopt_distance", distance)

    def is_intact(self, point: Point) -> bool:
        """Whether the individual still has the genes that it was given."""
        try:
            return self.key(self.locate(point.individual)) == self.key(point)
        except (TypeError, ValueError):
            return False

    def duplicate(self, individual: Any) -> Any:
        """Copy an individual together with its fitness."""
        twin = self.copy(individual)
        copy_fitness(individual.fitness, twin.fitness)
        return twin


def listed(option: str, places: Iterable[Any] | None) -> list[Any]:
    """Check that `frozen` or `focus` is a collection, and not a mask."""
    if places is None:
        return []
    if isinstance(places, str) or not isinstance(places, Iterable):
        raise TypeError(f"{option} must be a collection of positions or items, not {places!r}")
    return list(places)


def index_in(option: str, position: Any, size: int) -> int:
    """Check one index that the user named in `frozen` or `focus`."""
    if isinstance(position, bool | numpy.bool_):
        raise TypeError(f"{option} takes positions, not a mask; use numpy.flatnonzero(mask)")
    index = whole_number(f"a {option} position (an index in old)", position)
    if index >= size:
        raise ValueError(f"{option} position {index} is beyond {size} genes")
    return index


def cell_in(option: str, position: Any, rows: Sequence[Any]) -> tuple[int, int]:
    """Check one `(row, column)` that the user named."""
    if not isinstance(position, (tuple, list, numpy.ndarray)) or len(position) != 2:
        raise TypeError(f"old has rows, so {option} takes (row, column) pairs, not {position!r}")
    row, column = (whole_number(f"an index in {option}", index) for index in position)
    if row >= len(rows) or column >= len(rows[row]):
        raise ValueError(f"{option} position {(row, column)} is not in old")
    return row, column
