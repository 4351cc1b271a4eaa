"""Orders in which positions matter: layouts, seating, and permutations of unknown meaning."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from itertools import chain, combinations, islice
from typing import Any

import numpy

from .coded import Array, rotated
from .genes import same
from .genome import Change, Move, Point, Settings
from .order import Order, write_rows
from .order_census import insertions
from .order_features import Links, Positions
from .order_lists import Route
from .order_moves import swap


class Slots(Order):
    """One change is a position that holds another item. A state leaves frozen positions out."""

    name = "slots"
    kinds = {"swap": 1}  # noqa: RUF012

    @property
    def depots(self) -> int:
        return 2

    def arrange(self) -> Array:
        self._cells = [(r, c) for r, row in enumerate(self.old_rows) for c in range(len(row))]
        tokens, size = list(chain.from_iterable(self.old_tokens)), self.supply.total()
        if self.nested and size != len(tokens):
            raise ValueError(
                f"old has {len(tokens)} slots in its rows, but there are {size} items; "
                "add an item that stands for an empty slot, or a None in old for a new slot"
            )
        homeless = iter([*filter(None, tokens[size:]), *self.arrivals])
        tokens = (tokens + [0] * size)[:size]
        old = ([code for row in self.old_codes for code in row] + [-1] * size)[:size]
        self._old = numpy.array(old)
        self._staying = (Counter(old) & self.supply).total()
        self._vacant = [i for i, token in enumerate(tokens) if not token]
        for position in self._vacant:
            tokens[position] = next(homeless)
        self.open = [tokens[position] for position in self._vacant]
        index = {cell: i for i, cell in enumerate(self._cells)}
        self._fixed = [index[cell] for cell in self.pinned]
        if self._fixed and self._fixed[-1] >= size:
            raise ValueError(
                f"position {self._fixed[-1]} is frozen, but today's {size} items do not reach it; "
                "take it out of frozen, or add an item that stands for an empty slot"
            )
        self._free = numpy.setdiff1d(numpy.arange(size), self._fixed)
        self._old_free = self._old[self._free]
        self.glued = numpy.zeros(len(self.code_of), bool)
        self.features = self._features()
        return numpy.array([0, *numpy.array(tokens)[self._free], 1], self.token_type)

    def changes(self, individual: Any) -> list[Change]:
        old, new = ([*chain.from_iterable(r)] for r in (self.old_rows, self.rows_of(individual)))
        return [
            Change(
                self._cells[i] if self.nested else i,
                old[i] if i < len(old) else None,
                new[i] if i < len(new) else None,
            )
            for i in range(max(len(old), len(new)))
            if i >= min(len(old), len(new)) or not same(old[i], new[i])
        ]

    def measure_codes(self, codes: Array) -> int:
        kept = numpy.count_nonzero(codes[1:-1] == self._old_free)
        return self._staying - len(self._fixed) - int(kept)

    def measure_rows(self, rows: list[list[int]]) -> int:
        return self._staying - int(numpy.count_nonzero(self._flat(rows) == self._old))

    def state_of(self, rows: list[list[int]]) -> Array | None:
        codes = self._flat(rows)
        if (codes[self._fixed] != self._old[self._fixed]).any():
            return None
        tokens, state = self.origin[1:-1], self.origin.copy()
        by_code = tokens[self.code_of[tokens].argsort(kind="stable")]
        state[1 + codes[self._free].argsort(kind="stable")] = by_code
        return numpy.asarray(state)

    def fill(self, individual: Any, codes: Array) -> Any:
        everywhere = self._old.copy()
        everywhere[self._free] = codes[1:-1]
        items = self.items_of(everywhere)
        remaining = iter(items)
        rows = (
            [list(islice(remaining, len(row))) for row in self.old_rows] if self.nested else [items]
        )
        return write_rows(individual, rows, self.nested)

    def placements(self, point: Point, spot: int) -> dict[Hashable, Move]:
        tokens = point.state.tolist()
        at = tokens.index(spot)
        others = (tokens.index(other) for other in self.open if other != spot)
        return {other: swap(at, other, len(tokens)) for other in others}

    def steps_towards(self, point: Point, goal: Point, first: float = 0) -> Iterable[Move]:
        now, wanted = self.code_of[point.state], self.code_of[goal.state]
        wrong = (now != wanted).nonzero()[0]
        sources = dict(zip(now[wrong].tolist(), wrong.tolist(), strict=True))
        places = rotated(wrong.tolist(), first)
        return (swap(at, sources[wanted.item(at)], len(now)) for at in places)

    def layout(self, point: Point) -> Array:
        """Return the kind of item in each free place."""
        kinds: Array = self.code_of.take(point.state[1:-1])
        return kinds

    def swap(self, point: Point, first: int, second: int) -> Move:
        """Return the move that swaps the items in two places of the `layout`."""
        return swap(first + 1, second + 1, len(self.origin))

    def rearranged(self, point: Point, sources: Array) -> Move:
        """Return the move that gives each place of the `layout` the item of its source."""
        state = point.state.copy()
        state[1:-1] = state[1:-1].take(sources)
        return self.difference(point.state, state)

    def census(self, radius: int) -> Iterator[Point]:
        origin, codes = Point(self.origin, 0), self.code_of.tolist()
        vacant = numpy.isin(self._free, self._vacant)
        always, others = ((1 + mask.nonzero()[0]).tolist() for mask in (vacant, ~vacant))
        # A copy of an old item, in a vacant slot, lets another slot change for free.
        slack = int(numpy.isin(self.code_of[self.open], self._old).sum())
        slack += int((self._old[self._vacant] > 0).sum())
        for chosen in combinations(others, min(radius + slack, len(others))):
            places = [*always, *chosen]
            units = [[token] for token in self.origin[places].tolist()]
            for arrangement in insertions([[0], [1]], units, codes):
                state = self.origin.copy()
                state[places] = [token for (token,) in arrangement[1:-1]]
                yield self.apply(origin, self.difference(self.origin, state))

    def _features(self) -> Links | Positions:
        return Positions(self.code_of, shifting=False)

    def _flat(self, rows: list[list[int]]) -> Array:
        if self.nested and list(map(len, rows)) != list(map(len, self.old_rows)):
            raise ValueError("an individual does not have the rows and columns of old")
        return numpy.array([*chain.from_iterable(rows)])


class Permutation(Slots):
    """An order that the user has not named. It gets every kind of move."""

    kinds = {**Route.kinds, "swap": 12}  # noqa: RUF012

    def __init__(self, reference: Any, settings: Settings, items: Iterable[Any] | None) -> None:
        super().__init__(reference, settings, items)
        self.space = {**self.space, "inferred order": True}
        self.description = f"a permutation of {len(reference)} items (changes counted as slots)"

    def _features(self) -> Links | Positions:
        return Links(self.code_of)
