"""The places of a vector: the indices of a sequence, the cells of a matrix, the keys of a dict."""

from collections.abc import Collection, Iterable, Mapping
from enum import Enum
from typing import Any

import numpy

from .genes import ROWS, genes_of, has_rows, in_stable_order, key_of
from .genome import cell_in, index_in

MOST_VALUES = 2_000_000


class _Lack(Enum):
    """A member stays the same object in a deep copy."""

    ABSENT = "absent"

    def __repr__(self) -> str:
        return self.value


#: The gene of a place that an individual does not have.
ABSENT: Any = _Lack.ABSENT


class Indices:
    """The places of a sequence."""

    #: The length of each row, if there are rows and they are equally long.
    width = 0

    def __init__(self, reference: Any, choices: Any = None) -> None:
        self.names: list[Any] = list(range(len(reference)))

    def read(self, individual: Any) -> list[Any]:
        genes = genes_of(individual)
        if not isinstance(genes, list):
            raise TypeError(
                f"old is a sequence, but an individual is a {type(individual).__name__}"
            )
        if len(genes) != len(self.names):
            raise ValueError(f"an individual has {len(genes)} genes and old has {len(self.names)}")
        return genes

    def write(self, individual: Any, position: int, gene: Any) -> None:
        individual[position] = gene

    def position(self, option: str, name: Any) -> int | None:
        """Return the position that the user named; None if it has left."""
        return index_in(option, name, len(self.names))

    def left(self, individual: Any) -> dict[Any, Any]:
        """Return the genes that have no place today, by name."""
        return {}

    def remove(self, individual: Any, name: Any) -> None:
        del individual[name]

    def spread(self, choices: Any) -> list[Any]:
        """Return the choices of each place. Places with the same choices share one object."""
        if isinstance(choices, Mapping):
            if choices.keys() != set(self.names):
                raise ValueError("choices is a dict, so its keys must be the positions of old")
            return [choices[name] for name in self.names]
        if not isinstance(choices, Iterable):
            raise TypeError(f"choices must list the values, as range(k) does, not {choices!r}")
        check_count(choices)
        entries = in_stable_order(choices)
        nested = [_is_list(entry) for entry in entries]
        if not any(nested):
            return [entries] * len(self.names)
        entries = self._flatten(entries) if all(nested) else []
        if len(entries) != len(self.names):
            raise ValueError(
                "choices must be one list of values, or one list for each of the "
                f"{len(self.names)} positions; a new position needs a None in old"
            )
        return entries

    def _flatten(self, entries: list[Any]) -> list[Any]:
        return entries


class Cells(Indices):
    """The places of a 2-D array, or of a list of rows."""

    def __init__(self, reference: Any, choices: Any = None) -> None:
        self._rows = [range(len(row)) for row in reference]
        self.width = len(self._rows[0]) if len(set(self._rows)) == 1 else 0
        self.names = [(r, c) for r, row in enumerate(self._rows) for c in row]
        self._positions = {name: i for i, name in enumerate(self.names)}

    def read(self, individual: Any) -> list[Any]:
        if not has_rows(individual) or [range(len(row)) for row in individual] != self._rows:
            raise ValueError("an individual does not have the rows and columns of old")
        return [gene for row in individual for gene in genes_of(row)]

    def write(self, individual: Any, position: int, gene: Any) -> None:
        row, column = self.names[position]
        # Indexing a plain view spares DEAP's subclass of ndarray its copies.
        rows = numpy.asarray(individual) if isinstance(individual, numpy.ndarray) else individual
        rows[row][column] = gene

    def position(self, option: str, name: Any) -> int | None:
        return self._positions[cell_in(option, name, self._rows)]

    def _flatten(self, entries: list[Any]) -> list[Any]:
        shaped = [range(len(entry)) for entry in entries] == self._rows
        if shaped and all(_is_list(cell) for entry in entries for cell in entry):
            return [cell for entry in entries for cell in entry]
        return entries


class Keys(Indices):
    """The places of a dict. Keys come and go with those of `choices`."""

    def __init__(self, reference: Any, choices: Any = None) -> None:
        keys = choices if isinstance(choices, Mapping) else reference
        # Sorted, since the order of a dict built from a set varies between processes.
        self.names = in_stable_order(set(keys))
        self._positions = {name: i for i, name in enumerate(self.names)}
        self._known = {*reference, *self.names}

    def read(self, individual: Any) -> list[Any]:
        if not isinstance(individual, Mapping):
            raise TypeError(f"old is a dict, but an individual is a {type(individual).__name__}")
        return [individual.get(name, ABSENT) for name in self.names]

    def write(self, individual: Any, position: int, gene: Any) -> None:
        individual[self.names[position]] = gene

    def position(self, option: str, name: Any) -> int | None:
        if name not in self._known:
            raise ValueError(f"{option} names {name!r}, which is not a key of old")
        return self._positions.get(name)

    def left(self, individual: Any) -> dict[Any, Any]:
        return {name: gene for name, gene in individual.items() if name not in self._positions}


def places_of(reference: Any, choices: Any = None) -> Indices:
    if isinstance(reference, Mapping):
        return Keys(reference, choices)
    if has_rows(reference):
        if any(isinstance(gene, ROWS) for row in reference for gene in row):
            raise ValueError(
                "old has more than two dimensions; flatten it, and reshape in evaluate"
            )
        return Cells(reference)
    if not isinstance(genes_of(reference), list) or not hasattr(reference, "__setitem__"):
        advice = "give a set its universe=" if isinstance(reference, set) else "base it on list"
        raise TypeError(f"old is a {type(reference).__name__}, not a mutable sequence; {advice}")
    return Indices(reference)


def distinct_values(values: Any, name: Any) -> dict[Any, Any]:
    """Return the choices of one place, each under its key."""
    if not _is_list(values) and not isinstance(values, str):
        raise TypeError(f"the choices for {name!r} must list values, not be {values!r}")
    check_count(values)
    distinct: dict[Any, Any] = {}
    for value in in_stable_order(values):
        if isinstance(value, (set, dict, *ROWS)):
            raise TypeError(f"the values in choices must be hashable; make {value!r} a tuple")
        distinct.setdefault(key_of(value), value)
    if not distinct:
        raise ValueError(f"position {name!r} has no choices")
    return distinct


def check_count(values: Any) -> None:
    if isinstance(values, Collection) and len(values) > MOST_VALUES:
        raise ValueError(
            f"choices holds more than {MOST_VALUES:,} values over all positions; "
            "leave it out, and register a reopt_mutate that takes small steps"
        )


def _is_list(entry: Any) -> bool:
    return isinstance(entry, Collection) and not isinstance(entry, str | bytes)
