"""Genomes whose possible points are known, so that a search needs no operator from the user.

A *state* is an array of small integers. A *move* turns one state into another. A *feature* is a
numbered fact about a point, such as "position 3 holds B" or "stop 4 is next to stop 9". A *spot* is
a position or an item: something that moves can touch, and that `focus` can name.
"""

import random
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy
from numpy.typing import NDArray

from .genome import Genome, Move, Point

Array = NDArray[Any]
#: The features that a move adds, and those that it removes.
Effect = tuple[Sequence[int], Sequence[int]]
#: Takes the features that moves add and remove, one move per column. Lower is more promising.
Guess = Callable[[Array, Array], Array]

#: Pads the columns of features. It stands for nothing.
NO_FEATURE = 0
#: A packed state is a difference from an earlier one, while that takes fewer numbers than this.
_SHORT = 64


@dataclass
class Menu:
    """Many moves from one point, one per column."""

    added: Array
    removed: Array
    #: This many of the first columns are single moves, and the rest combinations of them.
    singles: int
    #: The spots that each move touches.
    spots: Array
    #: Returns a move by its column, for this point or a later one; None if it no longer applies.
    move: Callable[[int, Point], Move | None]


class Moves(Protocol):
    """Draws moves, as a genome does."""

    def menu(
        self, point: Point, heat: Array, guess: Guess, rng: numpy.random.Generator
    ) -> Menu: ...

    def nudge(self, point: Point, spot: int, rng: random.Random) -> Move: ...


class Coded(Genome):
    """What the strategies may know of a genome, whatever its kind."""

    #: The state of the first point.
    origin: Any
    #: An individual that `rewrite` can take for that of the first point.
    template: Any
    spot_count: int
    feature_count: int
    #: How many spots make a row, where they are known to lie in rows.
    width = 0
    #: For features that join two spots: the two spots of each. None for other features.
    ends: Callable[[Array], tuple[Array, Array]] | None = None
    #: All that a later run needs to read this one's states and moves.
    space: dict[str, Any]

    _anchor: Any = None

    @abstractmethod
    def apply(self, parent: Point, move: Move) -> Point:
        """Return the point that a move leads to, without an individual."""

    @abstractmethod
    def difference(self, before: Any, after: Any) -> Move:
        """Return a move from one state to another."""

    @abstractmethod
    def rewrite(self, individual: Any, point: Point) -> Any:
        """Give an individual with the genes of the point's parent those of the point."""

    @abstractmethod
    def mutation(self, parent: Point, rng: random.Random, rate: float | None = None) -> Move:
        """Draw a standard mutation: one change on average, and any number at times."""

    def nudge(self, point: Point, spot: int, rng: random.Random) -> Move:
        """Draw one move that touches a spot, if the spot can move."""
        return self.mutation(point, rng)

    def moved(self, parent: Point, move: Move) -> list[int]:
        """Return the spots that a move changes on their own, not as part of a run."""
        return list(move[::2])

    @abstractmethod
    def placements(self, point: Point, spot: int) -> dict[Hashable, Move]:
        """Return the moves that settle an open spot otherwise, neighbouring ones together."""

    @abstractmethod
    def census(self, radius: int) -> Iterator[Point]:
        """Yield all points within `radius`. Repeats and further points may be among them."""

    @abstractmethod
    def spots(self, option: str, places: Iterable[Any]) -> list[int]:
        """Return the spots for positions in `old` that the user named."""

    @abstractmethod
    def features_of(self, point: Point) -> Array:
        """List the features that a point has."""

    @abstractmethod
    def effect(self, parent: Point, move: Move) -> Effect:
        """Name the features that a move adds and removes."""

    @abstractmethod
    def menu(self, point: Point, heat: Array, guess: Guess, rng: numpy.random.Generator) -> Menu:
        """Draw many moves, preferring spots with `heat`, and parts that `guess` likes."""

    @abstractmethod
    def steps_towards(self, point: Point, goal: Point, first: float = 0) -> Iterable[Move]:
        """Give small moves that each make `point` more like `goal`.

        They go round the places, starting at the share `first` of them.
        """

    @abstractmethod
    def describe(self, feature: int) -> tuple[Any, Any]:
        """Say what a feature is in the user's terms, which outlast a change of items."""

    @abstractmethod
    def feature(self, first: Any, second: Any) -> int | None:
        """Undo `describe`; None if there is no such feature today."""

    @abstractmethod
    def adapt(self, individual: Any) -> Point:
        """Return the point most like an individual from before the change."""

    def kin(self, feature: int) -> Sequence[int]:
        """Return the features that a change to the problem is likely to touch along with one."""
        return [feature]

    @property
    def alternatives(self) -> list[int]:
        """By spot: how many values it can take, each by the move `(spot, index)` from any point.

        There are none if the spot is frozen, or if what a move does depends on the point.
        """
        return [0] * self.spot_count

    @property
    def stepwise(self) -> Moves:
        """Where spots have `alternatives`: draws moves that mostly go to neighbouring ones."""
        return self

    @property
    def bins(self) -> Array | None:
        """By feature: a number that features share if they may compete for the same room."""
        return None

    def spots_of_features(self) -> Array:
        """Where there are `bins`: return the spot that each feature is a value of."""
        raise NotImplementedError

    def start(self) -> Point:
        point = Point(self.origin, 0)
        self.complete(point)
        return point

    def build(self, point: Point) -> Any:
        """Make the point's individual, from that of its parent where there is one."""
        parent = point.parent
        if parent is not None and parent.individual is not None:
            return self.rewrite(self.copy(parent.individual), point)
        detour = Point(point.state, 0, None, self.difference(self.origin, point.state))
        return self.rewrite(self.copy(self.template), detour)

    def complete(self, point: Point) -> Any:
        """Return the point's individual, building it if need be."""
        if point.individual is None:
            point.individual = self.build(point)
            if self.own_distance is not None:
                point.distance = self.distance(point.individual)
        return point.individual

    def pack(self, state: Any) -> Any:
        """Return a state in less memory."""
        move = None if self._anchor is None else self.difference(self._anchor, state)
        if move is None or len(move) > _SHORT:
            self._anchor, move = state, self.difference(state, state)
        return self._anchor, move

    def unpack(self, packed: Any) -> Any:
        anchor, move = packed
        return self.apply(Point(anchor, 0), move).state


def draw(weights: Array, count: int, rng: numpy.random.Generator) -> Array:
    """Draw indices in proportion to their weights."""
    totals = weights.cumsum()
    return numpy.asarray(totals.searchsorted(rng.random(count) * totals[-1], "right"))


def rotated(items: list[Any], first: float) -> list[Any]:
    start = int(first * len(items))
    return items[start:] + items[:start]
