"""Draw the moves of a vector: single changes, and changes that make up for one another."""

import random
from bisect import bisect_right
from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy

from .coded import NO_FEATURE, Array, Guess, Menu, draw
from .genome import Move, Point

#: The most single changes in a menu, and how many pairs and triples it has.
_SINGLES, PAIRS, TRIPLES = 2048, 512, 128
#: Ranks below this are about equally likely to be drawn.
_FLAT_TOP = 3
#: The share of nudges that exchange two values. A count or a capacity often bars anything else.
_EXCHANGES = 0.75


class VectorMoves:
    """The features of a vector as arrays."""

    def __init__(self, indices: list[dict[Any, int]], free: list[int]) -> None:
        counts = list(map(len, indices))
        #: The first feature of each position.
        self.first = list(accumulate(counts[:-1], initial=1))
        self._first, self._counts = numpy.array(self.first), numpy.array(counts)
        numbers: dict[Any, int] = {}
        numbered = {
            label: numpy.array([numbers.setdefault(key, len(numbers)) for key in keys], numpy.int32)
            for label, keys in {id(keys): keys for keys in indices}.items()
        }
        #: By feature: a number for its value, which all positions with that value share.
        self.values = numpy.concatenate(
            [[0], *(numbered[id(keys)] for keys in indices)], dtype="i4"
        )
        self._value_count = len(numbers)
        self._free = numpy.array(free, int)
        self._indices, self._keys = indices, list(numbers)
        self._movable = numpy.isin(numpy.arange(len(counts)), self._free)
        self._all = None
        if self._counts[self._free].sum() <= 2 * _SINGLES:
            counts_free = self._counts[self._free]
            positions = self._free.repeat(counts_free)
            offsets = numpy.arange(len(positions)) - (counts_free.cumsum() - counts_free).repeat(
                counts_free
            )
            self._all = positions, self._first[positions] + offsets

    def move_to(self, feature: int) -> tuple[int, int]:
        position = bisect_right(self.first, feature) - 1
        return position, feature - self.first[position]

    def features_of(self, point: Point) -> Array:
        return numpy.asarray(self._first + numpy.asarray(point.state))

    def nudge(self, state: Any, spot: int, rng: random.Random) -> Move:
        """Give a spot another value, or exchange its value with that of another spot."""
        if not self._movable[spot]:
            spot = self._free.item(rng.randrange(len(self._free)))
        if rng.random() < _EXCHANGES:
            held = self.values.item(self.first[spot] + state[spot])
            others = (self.values.take(self._first + numpy.asarray(state)) != held) & self._movable
            others = others.nonzero()[0]
            other = others.item(rng.randrange(len(others))) if len(others) else None
            if other is not None and (move := self._exchange(state, spot, other)):
                return move
        count = len(self._indices[spot])
        return spot, (state[spot] + rng.randrange(1, count)) % count

    def _exchange(self, state: Any, one: int, other: int) -> Move:
        """Exchange the values of two spots. The move is empty if either may not have the other."""
        held = [self._keys[self.values.item(self.first[i] + state[i])] for i in (one, other)]
        ours, theirs = self._indices[one].get(held[1]), self._indices[other].get(held[0])
        return () if ours is None or theirs is None else (one, ours, other, theirs)

    def menu(self, point: Point, heat: Array, guess: Guess, rng: numpy.random.Generator) -> Menu:
        if self._all is None:
            positions = self._free.take(draw(heat.take(self._free), _SINGLES, rng))
            added = self._first.take(positions) + rng.integers(self._counts.take(positions))
        else:
            positions, added = self._all
        removed = self._first.take(positions) + numpy.asarray(point.state).take(positions)
        changing = (added != removed).nonzero()[0]
        scores = guess(added.take(changing)[None], removed.take(changing)[None])
        ranked = changing.take(scores.argsort(kind="stable"))
        positions, added, removed = positions.take(ranked), added.take(ranked), removed.take(ranked)
        chains = self._chains(self.values.take(removed), self.values.take(added), rng)
        return self.menu_of(positions, added, removed, chains)

    def menu_of(self, positions: Array, added: Array, removed: Array, chains: Array) -> Menu:
        """List some single changes, and those of their chains that touch no position twice."""
        at = numpy.append(positions, -1).take(chains)
        chains = chains[:, (at[0] != at[1]) & (at[0] != at[2]) & (at[1] != at[2])]
        singles = numpy.full((3, len(positions)), -1)
        singles[0] = numpy.arange(len(positions))
        columns = numpy.hstack([singles, chains])
        spots = positions.take(numpy.where(columns < 0, columns[0], columns))
        added, removed = (numpy.append(each, NO_FEATURE).take(columns) for each in (added, removed))

        def move(column: int, point: Point) -> Move | None:
            pairs = [self.move_to(feature) for feature in added[:, column].tolist() if feature]
            if any(point.state[position] == index for position, index in pairs):
                return None
            return sum(pairs, ())

        return Menu(added, removed, len(positions), spots, move)

    def _chains(self, left: Array, taken: Array, rng: numpy.random.Generator) -> Array:
        """Combine single changes, which come best first, by their indices. -1 pads a pair.

        Under a constraint a change pays off with one that makes room: it leaves the value that the
        first takes. It may also take the value that the first leaves, as in a swap.
        """
        count, size = PAIRS + TRIPLES, self._value_count
        by_left, (luck, way, *ranks) = Groups(left, size), rng.random((5, count))
        held = left.take((luck * len(left)).astype(int))
        first = by_left.pick(held if size > 2 else (luck < 0.5).astype(int), ranks[0])
        second = by_left.pick(numpy.where(way > 0.75, held[::-1], taken.take(first)), ranks[1])
        if size > 2:
            by_both = Groups(left.astype(int) * size + taken, size * size)
            swaps = by_both.pick(taken.take(first).astype(int) * size + left.take(first), ranks[1])
            second = numpy.where((way >= 0.4) & (way <= 0.75), swaps, second)
        third = numpy.full(count, -1)
        labels = numpy.where(way[:TRIPLES] < 0.5, taken.take(second[PAIRS:]), held[:TRIPLES])
        third[PAIRS:] = by_left.pick(labels, ranks[2][PAIRS:])
        return numpy.array([first, second, third])


class Groups:
    """Indices grouped by a label, each group in its original order."""

    def __init__(self, labels: Array, count: int) -> None:
        """The labels are below `count`."""
        # Short integers are sorted by radix, which is several times as quick.
        self._order = labels.astype(numpy.min_scalar_type(count)).argsort(kind="stable")
        self._starts: Callable[[Array], Array] = labels.take(self._order).searchsorted
        if count <= len(labels):
            self._starts = self._starts(numpy.arange(count + 1)).take

    def pick(self, labels: Array, luck: Array) -> Array:
        """From each label's group pick rank r with a chance near 1/r; anything if it is empty."""
        start = self._starts(labels)
        rank = _FLAT_TOP * (1 + (self._starts(labels + 1) - start) / _FLAT_TOP) ** luck - _FLAT_TOP
        return numpy.asarray(self._order.take(start + rank.astype(int), mode="clip"))
