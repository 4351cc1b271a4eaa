"""What all arrangements share: today's items, and moves that cut and rejoin them.

Each of today's items is a *token*, numbered from the items that stay, in the order of the
reference, to the new ones. The lowest tokens are depots, which stand before, between and after the
lists. A state is an array of tokens. Equal items have different tokens, and one *code*.
A move is `(start, stop, start, stop, ...)`: the slices of the parent's state that make up the
child's. A slice whose start is the greater number is reversed.
"""

import random
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy

from .coded import Array, Coded, Effect, Guess, Menu
from .genes import ROWS, check_fit, genes_of, has_rows, in_stable_order, key_of, objects, refill
from .genome import Move, Point, Settings, cell_in, index_in
from .order_features import Features
from .order_moves import Rearrangements

DEPOT = 0


class Order(Coded):
    """An arrangement of items, in one list or several."""

    name: str
    #: The share of each kind of move.
    kinds: Mapping[str, float]
    #: By token: whether it has to stay right behind its predecessor.
    glued: Array
    features: Features

    def __init__(self, reference: Any, settings: Settings, items: Iterable[Any] | None) -> None:
        self.nested = has_rows(reference)
        super().__init__(reference, settings, flat=not self.nested)
        if not isinstance(genes_of(reference), list) or not hasattr(reference, "__setitem__"):
            raise TypeError(
                f"order= is for mutable sequences, but old is a {type(reference).__name__}"
            )
        self.old_rows = self.rows_of(self.reference)
        before = list(chain.from_iterable(self.old_rows))
        today = before if items is None else _listed(items)
        if not today:
            raise ValueError("old is empty, and items names nothing to arrange")
        for item in today:
            if isinstance(item, (set, dict, *ROWS)):
                raise TypeError(
                    f"items must be hashable, and in one flat list, but one is {item!r}"
                )
        check_fit(self.reference[0] if self.nested else self.reference, today, "item")
        #: Each distinct item, by its code.
        self.labels = self._today_only(before, today)
        self._code_by_key = {key_of(item): i for i, item in enumerate(self.labels) if i}
        self.old_codes = self.codes_of(self.old_rows)
        self.supply = Counter(self._code_by_key[key_of(item)] for item in today)
        self._assign_tokens()
        self._label_array = objects(self.labels)
        self.origin, self.template = self.arrange(), self.reference
        self.size = None if self.own_distance else len(today) + len(self.old_rows)
        self.spot_count = len(self.code_of)
        self.feature_count = self.features.count
        self.ends = self.features.ends
        ordered = [self.labels[code] for code in self.code_of[self.depots :].tolist()]
        self.measure = self.space = {"order": self.name, "items": ordered}
        lists = f" in {len(self.old_rows)} lists" if self.nested else ""
        self.description = f"an order ({self.name}) of {len(today)} items{lists}"

    @abstractmethod
    def arrange(self) -> Array:
        """Set `glued`, `features` and `open`, and return the first state."""

    @abstractmethod
    def measure_codes(self, codes: Array) -> int:
        """Return the distance of the plan with these codes in the places of a state."""

    @abstractmethod
    def state_of(self, rows: list[list[int]]) -> Array | None:
        """Return the state for complete lists of codes; None if they break `frozen`."""

    @abstractmethod
    def measure_rows(self, rows: list[list[int]]) -> int:
        """Return the distance of complete lists of codes."""

    @abstractmethod
    def fill(self, individual: Any, codes: Array) -> Any:
        """Write the plan with these codes in the places of a state into an individual."""

    @property
    def depots(self) -> int:
        return len(self.old_rows) + 1

    @property
    def can_move(self) -> bool:
        loose = len(self.origin) - self.depots - int(self.glued.sum())
        return loose > 1 or (loose == 1 and self.depots > 2)

    @cached_property
    def moves(self) -> Rearrangements:
        return Rearrangements(self.kinds, self.depots, self.glued, self.code_of, self.features)

    def rows_of(self, individual: Any) -> list[list[Any]]:
        genes = genes_of(individual)
        if not isinstance(genes, list) or (self.nested and not has_rows(individual)):
            raise TypeError("an individual does not have the shape of old")
        return [genes_of(row) for row in genes] if self.nested else [genes]

    def codes_of(self, rows: list[list[Any]]) -> list[list[int]]:
        """Return the code of each item; -1 for one that has left."""
        return [[self._code_by_key.get(key_of(item), -1) for item in row] for row in rows]

    def complete_codes(self, individual: Any) -> list[list[int]]:
        rows = self.rows_of(individual)
        if len(rows) != len(self.old_rows):
            raise ValueError(
                f"an individual has {len(rows)} lists and old has {len(self.old_rows)}"
            )
        codes = self.codes_of(rows)
        held = Counter(chain.from_iterable(codes))
        if held != self.supply:
            extra, lacking = held - self.supply, self.supply - held
            pairs = zip(chain.from_iterable(rows), chain.from_iterable(codes), strict=True)
            fault = (
                f"lacks {self.labels[next(iter(lacking))]!r}"
                if lacking
                else f"has {next(item for item, code in pairs if code in extra)!r} too many"
            )
            raise ValueError(
                f"an individual is no arrangement of today's items: it {fault}; "
                "operators on an order must only rearrange, and items= lists what there is"
            )
        return codes

    def items_of(self, codes: Array) -> list[Any]:
        return self._label_array.take(codes).tolist()  # type: ignore[no-any-return]

    def cells(self, option: str, places: Iterable[Any]) -> list[tuple[int, int]]:
        """Check the positions in `old` that the user named."""
        if self.nested:
            return [cell_in(option, place, self.old_rows) for place in places]
        return [(0, index_in(option, place, len(self.old_rows[0]))) for place in places]

    def place_name(self, row: int, column: int) -> Any:
        return (row, column) if self.nested else column

    def count_changes(self, individual: Any) -> int:
        if self.codes_of(self.rows_of(individual)) == self.old_codes:
            return 0
        return self.measure_rows(self.complete_codes(individual))

    def locate(self, individual: Any) -> Point:
        rows = self.complete_codes(individual)
        distance = self.distance(individual) if self.own_distance else self.measure_rows(rows)
        point = Point(self.state_of(rows), distance)
        point.individual = individual
        return point

    def key(self, point: Point) -> int:
        if point.key is None:
            point.key = hash(self.code_of.take(point.state).tobytes())
        return point.key

    def keeps_frozen(self, point: Point) -> bool:
        return point.state is not None

    def is_intact(self, point: Point) -> bool:
        expected = self.rewrite(self.copy(self.reference), point)
        return self.codes_of(self.rows_of(point.individual)) == self.codes_of(
            self.rows_of(expected)
        )

    def apply(self, parent: Point, move: Move) -> Point:
        state = rejoin(parent.state, move)
        return Point(state, self.measure_codes(self.code_of.take(state)), parent, move)

    def difference(self, before: Any, after: Any) -> Move:
        index = numpy.empty(self.spot_count, int)
        index[before] = numpy.arange(len(before))
        sources = index[after]
        cuts = [0, *((abs(numpy.diff(sources)) != 1).nonzero()[0] + 1).tolist(), len(after)]
        move: list[int] = []
        for start, stop in pairwise(cuts):
            first, last = sources.item(start), sources.item(stop - 1)
            move += (first, last + 1) if first <= last else (first + 1, last)
        return tuple(move)

    def rewrite(self, individual: Any, point: Point) -> Any:
        return self.fill(individual, self.code_of.take(point.state))

    def mutation(self, parent: Point, rng: random.Random, rate: float | None = None) -> Move:
        # Under a tight max_changes, little else than moving a new item is allowed.
        if self.open and rng.random() < 1 / 8:
            placements = self.placements(parent, rng.choice(self.open))
            if placements:
                return rng.choice(list(placements.values()))
        move = self.moves.random(parent.state, rng)
        if rng.random() < 2 / 3:
            return move
        state = rejoin(parent.state, move)
        while True:
            state = rejoin(state, self.moves.random(state, rng))
            if rng.random() < 2 / 3:
                return self.difference(parent.state, state)

    def nudge(self, point: Point, spot: int, rng: random.Random) -> Move:
        return self.moves.random(point.state, rng, spot)

    def moved(self, parent: Point, move: Move) -> list[int]:
        slices = zip(move[2:-2:2], move[3:-2:2], strict=True)
        return [parent.state.item(min(a, b)) for a, b in slices if abs(a - b) == 1]

    def spots(self, option: str, places: Iterable[Any]) -> list[int]:
        spots: list[int] = []
        for row, column in self.cells(option, places):
            tokens = self.old_tokens[row]
            # An item that has left is stood for by its neighbours.
            near = [tokens[column]] if tokens[column] else tokens[max(0, column - 1) : column + 2]
            spots += filter(None, near)
        return spots

    def features_of(self, point: Point) -> Array:
        return self.features.of(point.state)

    def effect(self, parent: Point, move: Move) -> Effect:
        return self.features.effect(parent.state, move)

    def menu(self, point: Point, heat: Array, guess: Guess, rng: numpy.random.Generator) -> Menu:
        return self.moves.menu(point.state, heat, guess, rng)

    def kin(self, feature: int) -> Sequence[int]:
        return self.features.kin(feature)

    def describe(self, feature: int) -> tuple[Any, Any]:
        first, second = self.features.parts(feature)
        return self.labels[first], self.labels[second] if self.ends else second

    def feature(self, first: Any, second: Any) -> int | None:
        def code(item: Any) -> Any:
            return self._code_by_key.get(key_of(item), DEPOT if item is None else None)

        parts = code(first), code(second) if self.ends else second
        return None if None in parts else self.features.whole(*parts)

    def adapt(self, individual: Any) -> Point:
        rows, supply = self.codes_of(self.rows_of(individual)), self.supply.copy()
        for row in rows:
            row[:] = [code for code in row if _take(supply, code)]
        rows[-1] += supply.elements()
        state = self.state_of(rows) if len(rows) == len(self.old_rows) else None
        origin = Point(self.origin, 0)
        return self.apply(
            origin, self.difference(self.origin, self.origin if state is None else state)
        )

    def _today_only(self, before: list[Any], today: list[Any]) -> list[Any]:
        current = {key_of(item): item for item in today}
        keys = dict.fromkeys(key for key in map(key_of, before + today) if key in current)
        return [None, *map(current.__getitem__, keys)]

    def _assign_tokens(self) -> None:
        """Of equal items, the frozen ones and then the first ones are those that stay."""
        supply = self.supply.copy()
        staying = set()
        self.pinned = sorted(set(self.cells("frozen", self.frozen)))
        for row, column in self.pinned:
            if not _take(supply, self.old_codes[row][column]):
                raise ValueError(
                    f"position {self.place_name(row, column)} is frozen, but its item "
                    f"{self.old_rows[row][column]!r} is not among today's items; "
                    "keep it in items, or take the position out of frozen"
                )
            staying.add((row, column))
        codes = [DEPOT] * self.depots
        #: The token at each position of the reference; 0 where the item has left.
        self.old_tokens = [[0] * len(row) for row in self.old_codes]
        for r, row_codes in enumerate(self.old_codes):
            for c, code in enumerate(row_codes):
                if (r, c) in staying or _take(supply, code):
                    self.old_tokens[r][c] = len(codes)
                    codes.append(code)
        self.arrivals = list(range(len(codes), len(codes) + supply.total()))
        codes += supply.elements()
        self.token_type = numpy.uint16 if len(codes) < 2**16 else numpy.uint32
        self.code_of: Array = numpy.array(codes, self.token_type)


def rejoin(state: Array, move: Move) -> Array:
    pairs = zip(move[::2], move[1::2], strict=True)
    return numpy.concatenate([state[a:b] if a < b else state[b:a][::-1] for a, b in pairs])


def write_rows(individual: Any, rows: list[list[Any]], nested: bool) -> Any:
    if not nested:
        return refill(individual, rows[0])
    for index, row in enumerate(rows):
        if isinstance(individual, numpy.ndarray) and individual.ndim > 1:
            numpy.asarray(individual)[index] = row
        else:
            individual[index] = refill(individual[index], row)
    return individual


def _take(supply: Counter[int], code: int) -> bool:
    available = supply[code] > 0
    supply[code] -= available
    return available


def _listed(items: Any) -> list[Any]:
    if not isinstance(items, Iterable):
        raise TypeError(f"items must list today's items, as range(n) does, not {items!r}")
    return in_stable_order(items if isinstance(items, Set | numpy.ndarray) else list(items))
