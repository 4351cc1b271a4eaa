"""The two kinds of fact that the cost of an order may rest on: neighbours, and positions."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy

from .coded import NO_FEATURE, Array, Effect
from .genome import Move

#: Items that shift along have their position told this coarsely.
_ZONES = 12
_SHORT_RUN = 3


class Exchanges(NamedTuple):
    """Moves that exchange the slices [a, b) and [c, d), and may turn them. One may be empty."""

    #: The rows a, b, c and d.
    cuts: Array
    turned: Array


class Links:
    """A feature is two items next to each other, in either direction."""

    def __init__(self, code_of: Array) -> None:
        self._code_of = code_of.astype(int)
        self._width = int(code_of.max()) + 1
        self.count = self._width**2

    def between(self, first: Array, second: Array) -> Array:
        """Return the features for pairs of codes. Two depots make NO_FEATURE."""
        return numpy.asarray(
            numpy.minimum(first, second) * self._width + numpy.maximum(first, second)
        )

    def ends(self, features: Array) -> tuple[Array, Array]:
        return numpy.divmod(features, self._width)

    def of(self, state: Array) -> Array:
        codes = self._code_of.take(state)
        return self.between(codes[:-1], codes[1:])

    def parts(self, feature: int) -> tuple[int, int]:
        return divmod(feature, self._width)

    def kin(self, feature: int) -> range:
        return range(feature, feature + 1)

    def whole(self, first: int, second: int) -> int | None:
        return first * self._width + second if first < second else second * self._width + first

    def effect(self, state: Array, move: Move) -> Effect:
        def link(left: int, right: int) -> Any:
            code = self._code_of.item
            return self.whole(code(state.item(left)), code(state.item(right)))

        pieces = list(zip(move[::2], move[1::2], strict=True))
        added = [link(b - (a < b), c - (c > d)) for (a, b), (c, d) in pairwise(pieces)]
        removed = []
        for cut in map(min, pieces[1:]):
            feature = link(cut - 1, cut)
            added.remove(feature) if feature in added else removed.append(feature)
        return [f for f in added if f], [f for f in removed if f]

    def effects(self, state: Array, moves: Exchanges) -> tuple[Array, Array]:
        (a, b, c, d), turned = moves
        codes = self._code_of.take(state)
        first = codes.take([numpy.where(turned, b - 1, a), numpy.where(turned, a, b - 1)])
        second = codes.take([numpy.where(turned, d - 1, c), numpy.where(turned, c, d - 1)])
        last, joints = codes.take(a - 1), []
        for (head, tail), present in (
            (second, c < d),
            (codes.take([b, c - 1]), b < c),
            (first, a < b),
        ):
            joints.append((last * present, head * present))
            last = numpy.where(present, tail, last)
        joints.append((last, codes.take(d)))
        added = self.between(*numpy.array(joints).swapaxes(0, 1))
        removed = self.between(codes[:-1], codes[1:]).take(numpy.array([a, b, c, d]) - 1)
        removed[1:] *= [a < b, b < c, c < d]
        return added, removed


class Positions:
    """A feature is an item in a position. If items shift, only short runs count as having moved."""

    ends = None

    def __init__(self, code_of: Array, shifting: bool) -> None:
        self._code_of = code_of.astype(int)
        self._zone = max(1, len(code_of) // _ZONES) if shifting else 1
        self._width = len(code_of) // self._zone + 1
        self._shifting = shifting
        self.count = (int(code_of.max()) + 1) * self._width

    def of(self, state: Array) -> Array:
        zones = numpy.arange(len(state)) // self._zone
        return numpy.asarray(self._code_of.take(state) * self._width + zones)[1:-1]

    def parts(self, feature: int) -> tuple[int, int]:
        code, zone = divmod(feature, self._width)
        return code, zone * self._zone

    def kin(self, feature: int) -> range:
        first = feature - feature % self._width
        return range(first, first + self._width)

    def whole(self, code: int, position: int) -> int | None:
        zone = position // self._zone
        return code * self._width + zone if zone < self._width else None

    def effect(self, state: Array, move: Move) -> Effect:
        added, removed, target = [], [], 0
        for start, stop in zip(move[::2], move[1::2], strict=True):
            sources = range(start, stop) if start < stop else range(start - 1, stop - 1, -1)
            if sources[0] != target and (len(sources) <= _SHORT_RUN or not self._shifting):
                for offset, source in enumerate(sources):
                    row = self._code_of.item(state.item(source)) * self._width
                    now, before = (target + offset) // self._zone, source // self._zone
                    if row and now != before:
                        added.append(row + now)
                        removed.append(row + before)
            target += len(sources)
        return added, removed

    def effects(self, state: Array, moves: Exchanges) -> tuple[Array, Array]:
        """Only the first item of each slice is considered."""
        a, b, c, d = moves.cuts
        rows = self._code_of.take(state.take([a, c])) * self._width
        before, now = numpy.array([[a, c], [d - (b - a), a]]) // self._zone
        moved = numpy.array([a < b, c < d]) & (before != now)
        return numpy.where(moved, rows + now, NO_FEATURE), numpy.where(
            moved, rows + before, NO_FEATURE
        )


Features = Links | Positions
