"""Genomes in which every position takes one of a known list of values.

A state holds, for each position, the index of its value among its choices. A move is
`(position, index, position, index, ...)`. A feature is one position with one value.
"""

import random
from array import array
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, combinations, product
from operator import setitem
from typing import Any

import numpy

from .._checks import warn
from .coded import Array, Coded, Effect, Guess, Menu, rotated
from .drawing import draw_positions, mean_stride
from .genes import check_fit, differing, genes_of, has_rows, is_bit, key_of
from .genome import Change, Move, Point, Settings
from .places import ABSENT, Indices, check_count, distinct_values, places_of
from .vector_moves import VectorMoves
from .vector_steps import VectorSteps


class Vector(Coded):
    """Bits, or values from `choices`, in a sequence, a matrix or a dict."""

    def __init__(self, reference: Any, settings: Settings, choices: Any = None) -> None:
        super().__init__(reference, settings, flat=not has_rows(reference))
        self._places = self._find_places(choices)
        self._write: Any = setitem if type(self._places) is Indices else self._places.write
        self._kept = self._places.read(self.reference)
        if not self._kept:
            raise ValueError("old is empty: there is nothing to change")
        #: The values of each position, and the index of each value by its key.
        self._values, self._indices = self._tables(choices)
        #: The index that costs no change; None where the position is open.
        self._free_of_charge = self._codes(self._kept)
        self.open = [i for i, index in enumerate(self._free_of_charge) if index is None]
        self._counts = [len(values) for values in self._values]
        typecode = "B" if max(self._counts) <= 2**8 else "I"
        # Open positions start spread over their values, as capacities usually ask.
        first = {spot: turn % self._counts[spot] for turn, spot in enumerate(self.open)}
        self.origin = array(typecode, [first.get(i, c) for i, c in enumerate(self._free_of_charge)])
        self._pinned = self._check_frozen()
        self._free = [i for i, n in enumerate(self._counts) if n > 1 and i not in self._pinned]
        self._stride = mean_stride(1 / max(1, len(self._free)))
        self.is_bit_string = choices is None and type(self._places) is Indices
        self._binary = max(self._counts) <= 2
        self.spot_count, self.width = len(self._kept), self._places.width
        self.feature_count = 1 + sum(self._counts)
        self.size = self.spot_count if self.own_distance is None else None
        self._describe_self(choices)
        self.template = self._completed_reference()

    @property
    def can_move(self) -> bool:
        return bool(self._free)

    @cached_property
    def moves(self) -> VectorMoves:
        """The tables that only the guided search needs."""
        return VectorMoves(self._indices, self._free)

    @cached_property
    def stepwise(self) -> VectorSteps:
        return VectorSteps(self.moves, self.alternatives)

    def changes(self, individual: Any) -> list[Change]:
        old, new, names = self._kept, self._places.read(individual), self._places.names
        changes = [Change(names[i], _shown(old[i]), _shown(new[i])) for i in differing(old, new)]
        stayed = self._places.left(individual)
        left = self._places.left(self.reference)
        return [self._departure(*pair) for pair in left.items() if pair[0] not in stayed] + changes

    def count_changes(self, individual: Any) -> int:
        changed = differing(self._kept, self._places.read(individual))
        return sum(self._free_of_charge[i] is not None for i in changed)

    def locate(self, individual: Any) -> Point:
        genes, state, distance = self._places.read(individual), self.origin[:], 0
        for name in self._places.left(individual):
            raise ValueError(f"an individual holds {name!r}, which is not in choices or universe")
        for position in {*differing(self._kept, genes), *self.open}:
            index = self._indices[position].get(key_of(genes[position]))
            if index is None:
                raise ValueError(
                    f"an individual holds {genes[position]!r} at position "
                    f"{self._places.names[position]!r}, where only {self._values[position]} are "
                    "possible; choices= sets the possible values"
                )
            state[position] = index
            distance += self._free_of_charge[position] is not None
        point = Point(state, distance if self.own_distance is None else self.distance(individual))
        point.individual = individual
        return point

    def adapt(self, individual: Any) -> Point:
        if type(self._places) is Indices:  # Positions may have been added at the end, or cut off.
            individual = [*genes_of(individual), *[ABSENT] * self.spot_count][: self.spot_count]
        codes = enumerate(self._codes(self._places.read(individual)))
        pairs = [(i, c) for i, c in codes if c is not None and i not in self._pinned]
        return self.apply(Point(self.origin, 0), tuple(chain.from_iterable(pairs)))

    def key(self, point: Point) -> int:
        if point.key is None:
            point.key = hash(point.state.tobytes())
        return point.key

    def keeps_frozen(self, point: Point) -> bool:
        return all(point.state[i] == self.origin[i] for i in self._pinned)

    def apply(self, parent: Point, move: Move) -> Point:
        if not move:
            return Point(parent.state, parent.distance, parent)
        state, distance, charges = parent.state[:], parent.distance, self._free_of_charge
        numbers = iter(move)
        for position in numbers:
            index = next(numbers)
            kept = charges[position]
            distance += (state[position] == kept) - (index == kept)
            state[position] = index
        return Point(state, distance, parent, move)

    def difference(self, before: Any, after: Any) -> Move:
        new = numpy.asarray(after)
        positions = (numpy.asarray(before) != new).nonzero()[0]
        return tuple(numpy.array([positions, new[positions]]).T.ravel().tolist())

    def rewrite(self, individual: Any, point: Point) -> Any:
        numbers = iter(point.move)
        for position in numbers:
            index = next(numbers)
            kept = index == self._free_of_charge[position]
            gene = self._kept[position] if kept else self._values[position][index]
            self._write(individual, position, gene)
        return individual

    def mutation(self, parent: Point, rng: random.Random, rate: float | None = None) -> Move:
        free, state = self._free, parent.state
        stride = self._stride if rate is None else mean_stride(rate)
        move: Move = ()
        for hit in draw_positions(len(free), stride, rng.random):
            position = free[hit]
            count = self._counts[position]
            shift = 1 if count == 2 else rng.randrange(1, count)
            move += position, (state[position] + shift) % count
        return move

    def nudge(self, point: Point, spot: int, rng: random.Random) -> Move:
        return self.moves.nudge(point.state, spot, rng)

    def placements(self, point: Point, spot: int) -> dict[Hashable, Move]:
        return {i: (spot, i) for i in range(self._counts[spot]) if i != point.state[spot]}

    def kin(self, feature: int) -> Sequence[int]:
        position, index = self.moves.move_to(feature)
        return range(feature - index, feature - index + self._counts[position])

    @cached_property
    def alternatives(self) -> list[int]:
        return [0 if n == 1 or i in self._pinned else n for i, n in enumerate(self._counts)]

    def census(self, radius: int) -> Iterator[Point]:
        origin = Point(self.origin, 0)
        charged = [i for i in self._free if self._free_of_charge[i] is not None]
        settlings = [[(spot, i) for i in range(self._counts[spot])] for spot in self.open]
        for distance in range(min(radius, len(charged)) + 1):
            for positions in combinations(charged, distance):
                others = (self.placements(origin, spot).values() for spot in positions)
                for moves in product(*settlings, *others):
                    yield self.apply(origin, tuple(chain.from_iterable(moves)))

    @property
    def bins(self) -> Array | None:
        return self.moves.values

    def spots_of_features(self) -> Array:
        return numpy.append(0, numpy.arange(self.spot_count).repeat(self._counts))

    def features_of(self, point: Point) -> Array:
        return self.moves.features_of(point)

    def spots(self, option: str, places: Iterable[Any]) -> list[int]:
        positions = (self._places.position(option, place) for place in places)
        return [position for position in positions if position is not None]

    def effect(self, parent: Point, move: Move) -> Effect:
        first, state = self.moves.first, parent.state
        if len(move) == 2:
            position, index = move
            held = state[position]
            return (
                ((first[position] + index,), (first[position] + held,))
                if held != index
                else ((), ())
            )
        latest = dict(zip(move[::2], move[1::2], strict=True))  # A position may come up twice.
        pairs = [(p, i) for p, i in latest.items() if state[p] != i]
        return [first[p] + i for p, i in pairs], [first[p] + state[p] for p, _ in pairs]

    def menu(self, point: Point, heat: Array, guess: Guess, rng: numpy.random.Generator) -> Menu:
        return self.moves.menu(point, heat, guess, rng)

    def steps_towards(self, point: Point, goal: Point, first: float = 0) -> Iterable[Move]:
        move = self.difference(point.state, goal.state)
        return rotated(list(zip(move[::2], move[1::2], strict=True)), first)

    def describe(self, feature: int) -> tuple[Any, Any]:
        position, index = self.moves.move_to(feature)
        return self._places.names[position], self._values[position][index]

    def feature(self, first: Any, second: Any) -> int | None:
        position = self._position_by_name.get(first)
        index = None if position is None else self._indices[position].get(key_of(second))
        return None if position is None or index is None else self.moves.first[position] + index

    def pack(self, state: Any) -> Any:
        return numpy.packbits(state).tobytes() if self._binary else super().pack(state)

    def unpack(self, packed: Any) -> Any:
        if not self._binary:
            return super().unpack(packed)
        bits = numpy.unpackbits(numpy.frombuffer(packed, numpy.uint8), count=self.spot_count)
        return array("B", bits.tobytes())

    @cached_property
    def _position_by_name(self) -> dict[Any, int]:
        return {name: position for position, name in enumerate(self._places.names)}

    def _find_places(self, choices: Any) -> Indices:
        return places_of(self.reference, choices)

    def _departure(self, name: Any, gene: Any) -> Change:
        return Change(name, gene, None)

    def _describe_self(self, choices: Any) -> None:
        shared = all(values is self._values[0] for values in self._values)
        listing: Any = dict(zip(self._places.names, self._values, strict=True))
        # A list of tuples would be read as the choices of each position.
        ambiguous = any(isinstance(value, tuple | frozenset) for value in self._values[0])
        if shared and not ambiguous and not isinstance(self.reference, dict):
            listing = self._values[0]
        self.space = {"choices": listing}
        if self.open or type(self._places) is not Indices:
            self.measure = self.space
        kind = "bits" if choices is None else f"genes with up to {max(self._counts)} choices each"
        self.description = f"{self.spot_count} {kind}"
        if len(self.open) == self.spot_count and not any(
            g is None or g is ABSENT for g in self._kept
        ):
            warn("no gene of old is among its choices, so nothing of old can be kept")

    def _codes(self, genes: list[Any]) -> list[Any]:
        return [known.get(key_of(gene)) for known, gene in zip(self._indices, genes, strict=True)]

    def _tables(self, choices: Any) -> tuple[list[list[Any]], list[dict[Any, int]]]:
        if choices is None:
            types = [type(gene) if is_bit(gene) else int for gene in self._kept]
            bits = {kind: [kind(0), kind(1)] for kind in set(types)}
            return [bits[kind] for kind in types], [{0: 0, 1: 1}] * len(types)
        spread = self._places.spread(choices)
        check_count(range(sum(len(each) for each in spread if hasattr(each, "__len__"))))
        rows = self.reference if has_rows(self.reference) else [self.reference]
        made: dict[Any, tuple[list[Any], dict[Any, int]]] = {}
        tables = []
        for name, each in zip(self._places.names, spread, strict=True):
            label = each if isinstance(each, range) else id(each)
            if label not in made:
                values = distinct_values(each, name)
                check_fit(rows[0], values.values(), "choice")
                made[label] = list(values.values()), {key: i for i, key in enumerate(values)}
            tables.append(made[label])
        return [values for values, _ in tables], [indices for _, indices in tables]

    def _check_frozen(self) -> set[int]:
        pinned = set()
        for place in self.frozen:
            position = self._places.position("frozen", place)
            if position is None or self._free_of_charge[position] is None:
                raise ValueError(
                    f"position {place!r} is frozen, but has to change: what old holds there is "
                    "not possible today; take it out of frozen, or keep it possible"
                )
            pinned.add(position)
        return pinned

    def _completed_reference(self) -> Any:
        template = self.copy(self.reference)
        for name in self._places.left(self.reference):
            self._places.remove(template, name)
        for spot in self.open:
            self._write(template, spot, self._values[spot][self.origin[spot]])
        return template


def _shown(gene: Any) -> Any:
    return None if gene is ABSENT else gene
