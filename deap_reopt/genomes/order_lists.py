"""Routes and sequences: lists that may grow and shrink, with items that shift along."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from itertools import chain, combinations, islice, pairwise, product
from typing import Any, NamedTuple

import numpy

from .alignment import CommonSubsequence, common_pairs
from .coded import Array
from .genome import Move, Point
from .order import DEPOT, Order, write_rows
from .order_census import insertions, routes_within
from .order_features import Links, Positions
from .order_moves import shift

#: How many ways to tell new from old among equal items are compared.
_MOST_READINGS = 64


class Relocation(NamedTuple):
    """What happens to one item of a route or sequence."""

    item: Any
    #: Its position in the reference; None if it is new.
    old: Any
    #: Its position in the plan; None if it has left.
    new: Any
    #: The item that it follows in the plan; None at the head of a list.
    after: Any


class Lists(Order):
    """One list per vehicle or machine."""

    def arrange(self) -> Array:
        if isinstance(self.reference, numpy.ndarray) and self.reference.ndim > 1:
            raise TypeError(
                f"the lists of a {self.name} change their lengths, which the rows of a 2-D array "
                'cannot; use a list of lists, or order="slots"'
            )
        self.glued = numpy.zeros(len(self.code_of), bool)
        self.glued[[self.old_tokens[row][column] for row, column in self.pinned]] = True
        self.open = self.arrivals
        rows = [[token for token in row if token] for row in self.old_tokens]
        #: The reference without the items that have left.
        self.kept_codes = [self.code_of[row].tolist() for row in rows]
        self.prepare()
        for token in self.arrivals:
            min(reversed(rows), key=len).append(token)
        tokens = [*chain.from_iterable([depot, *row] for depot, row in enumerate(rows)), len(rows)]
        #: The runs of tokens that stay together, each with the token that it starts with.
        self.units: list[list[int]] = []
        for token in tokens:
            self.units += [] if self.glued[token] else [[]]
            self.units[-1].append(token)
        return numpy.array(tokens, self.token_type)

    @abstractmethod
    def prepare(self) -> None:
        """Set `features`, and whatever the measure of distance needs."""

    def changes(self, individual: Any) -> list[Relocation]:
        rows = self.rows_of(individual)
        if len(rows) != len(self.old_rows):
            raise ValueError(
                f"an individual has {len(rows)} lists and old has {len(self.old_rows)}"
            )
        taken: dict[int, list[tuple[int, int]]] = {}
        put: list[tuple[int, int, int]] = []
        for r, (old, new) in enumerate(zip(self.old_codes, self.codes_of(rows), strict=True)):
            pairs = common_pairs(old, new)
            for c in sorted(set(range(len(old))).difference(i for i, _ in pairs)):
                taken.setdefault(old[c], []).append((r, c))
            put += [(new[c], r, c) for c in sorted(set(range(len(new))) - {j for _, j in pairs})]
        name = self.place_name
        moved = [
            Relocation(
                rows[r][c],
                name(*taken[code].pop(0)) if taken.get(code) else None,
                name(r, c),
                rows[r][c - 1] if c else None,
            )
            for code, r, c in put
        ]
        left = sorted(chain.from_iterable(taken.values()))
        return [Relocation(self.old_rows[r][c], name(r, c), None, None) for r, c in left] + moved

    def measure_rows(self, rows: list[list[int]]) -> int:
        return self.measure_codes(_joined(rows))

    def fill(self, individual: Any, codes: Array) -> Any:
        rows = _split(codes, self.items_of(codes)) if self.nested else [self.items_of(codes[1:-1])]
        return write_rows(individual, rows, self.nested)

    def state_of(self, rows: list[list[int]]) -> Array | None:
        codes = _joined(rows)
        state = numpy.full(len(codes), -1)
        depots = (codes == DEPOT).nonzero()[0].tolist()
        places: dict[int, list[int]] = {}
        for place, code in enumerate(codes.tolist()):
            places.setdefault(code, []).append(place)
        # Depots have one place each. Then long runs, which have the fewest places to go.
        for unit in sorted(self.units, key=lambda unit: (unit[0] >= self.depots, -len(unit))):
            if len(unit) == 1 and unit[0] >= self.depots:
                starts = places[self.code_of.item(unit[0])]
                while state[starts[0]] >= 0:
                    del starts[0]
                state[starts[0]] = unit[0]
                continue
            wanted = self.code_of[unit].tolist()
            for start in [depots[unit[0]]] if unit[0] < self.depots else places[wanted[0]]:
                span = slice(start, start + len(unit))
                if codes[span].tolist() == wanted and (state[span] < 0).all():
                    state[span] = unit
                    break
            else:
                return None
        return state.astype(self.token_type)

    def placements(self, point: Point, spot: int) -> dict[Hashable, Move]:
        tokens = point.state.tolist()
        at, size = tokens.index(spot), len(tokens)
        gaps = (~self.glued[point.state]).nonzero()[0].tolist()[1:]
        return {
            (tokens[gap - 1], tokens[gap]): shift(at, at + 1, gap, size)
            for gap in gaps
            if gap not in (at, at + 1)
        }

    def steps_towards(self, point: Point, goal: Point, first: float = 0) -> Iterable[Move]:
        return self.moves.restorations(point.state, goal.state, first)

    def _point(self, units: list[list[int]]) -> Point:
        state = numpy.array([*chain.from_iterable(units)], self.token_type)
        return self.apply(Point(self.origin, 0), self.difference(self.origin, state))


class Route(Lists):
    """One change is a pair of neighbours that the reference lacks."""

    name = "route"
    kinds = {"reverse": 3, "shift": 3, "run": 3, "stretch": 3, "swap": 1, "tails": 2}  # noqa: RUF012

    def prepare(self) -> None:
        self.features = self._links = Links(self.code_of)
        old = _joined(self.kept_codes)
        self._old_links, self._old_counts = numpy.unique(self._linked(old), return_counts=True)
        self._new = Counter(self.code_of[self.arrivals].tolist())
        stays = set(old.tolist())
        self._counted = numpy.array([code in stays for code in range(len(self.labels))])
        self._doubled = {code: count for code, count in self._new.items() if code in stays}
        # Without repeats, each item's old neighbours tell at a glance which links are new.
        self._sides = None
        if max(self.supply.values()) == 1:
            self._sides = numpy.zeros((2, len(self.labels)), self.token_type)
            self._sides[0, old[1:]], self._sides[1, old[:-1]] = old[:-1], old[1:]

    def measure_codes(self, codes: Array) -> int:
        if self._new:
            codes = codes[self._counted.take(codes)]
        if self._sides is not None:
            return self._new_links_of_distinct(codes, *self._sides)
        # A further copy of an old item is free, whichever of the copies it is taken to be.
        extras = (combinations((codes == c).nonzero()[0], k) for c, k in self._doubled.items())
        readings = islice(product(*(islice(e, _MOST_READINGS) for e in extras)), _MOST_READINGS)
        return min(self._new_links(numpy.delete(codes, [*chain(*each)])) for each in readings)

    def census(self, radius: int) -> Iterator[Point]:
        free = {DEPOT: 0, **self._new}
        links = {pair for row in self.kept_codes for pair in pairwise([DEPOT, *row, DEPOT])}
        walks = routes_within(self.units, self.code_of.tolist(), self.depots, links, free, radius)
        return map(self._point, walks)

    def _new_links_of_distinct(self, codes: Array, before: Array, after: Array) -> int:
        items = codes[1:-1]
        left, right, old_left, old_right = (
            codes[:-2],
            codes[2:],
            before.take(items),
            after.take(items),
        )
        new_left = (left != old_left) & (left != old_right)
        if self.depots == 2:
            return int(numpy.count_nonzero(new_left)) + (
                len(items) > 0 and DEPOT not in (old_left.item(-1), old_right.item(-1))
            )
        # A stop that is alone has two links to the depot, and needs two old ones.
        ends = right == DEPOT
        spare = (old_left == DEPOT).astype(int) + (old_right == DEPOT) - ((left == DEPOT) & ends)
        return int(numpy.count_nonzero((items != DEPOT) & new_left)) + int(
            numpy.count_nonzero((items != DEPOT) & ends & (spare <= 0))
        )

    def _new_links(self, codes: Array) -> int:
        links, counts = numpy.unique(self._linked(codes), return_counts=True)
        _, ours, theirs = numpy.intersect1d(links, self._old_links, True, True)
        return int(counts.sum() - numpy.minimum(counts[ours], self._old_counts[theirs]).sum())

    def _linked(self, codes: Array) -> Array:
        links = self._links.between(codes[:-1].astype(int), codes[1:].astype(int))
        return numpy.asarray(links[links > 0])


class Sequence(Lists):
    """One change is an item that must be taken out and put back."""

    name = "sequence"
    kinds = {"shift": 24, "run": 2, "swap": 9, "reverse": 1, "tails": 2}  # noqa: RUF012

    def prepare(self) -> None:
        self.features = Positions(self.code_of, shifting=True)
        self._common = [CommonSubsequence([c for c in row if c > 0]) for row in self.old_codes]
        self._staying = sum(map(len, self.kept_codes))

    def measure_codes(self, codes: Array) -> int:
        rows = _split(codes, codes.tolist())
        return self._staying - sum(map(CommonSubsequence.length, self._common, rows))

    def census(self, radius: int) -> Iterator[Point]:
        new = [unit for unit in self.units if unit[0] in self.arrivals]
        old = [unit for unit in self.units if unit not in new]
        movable = [unit for unit in old if unit[0] >= self.depots]
        # Where one of several equal items has left, another may be the one that stays, for free.
        slack = sum(code > 0 for row in self.old_codes for code in row) - self._staying
        for moved in combinations(movable, min(radius + slack, len(movable))):
            rest = [unit for unit in old if unit not in moved]
            yield from map(self._point, insertions(rest, [*moved, *new], self.code_of.tolist()))


def _joined(rows: list[list[int]]) -> Array:
    return numpy.array([*chain.from_iterable([DEPOT, *row] for row in rows), DEPOT])


def _split(codes: Array, values: list[Any]) -> list[list[Any]]:
    depots = (codes == DEPOT).nonzero()[0].tolist()
    return [values[start + 1 : stop] for start, stop in pairwise(depots)]
