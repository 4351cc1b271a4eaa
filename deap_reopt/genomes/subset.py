"""Sets of items from a universe: a vector with one bit for each item."""

from collections.abc import Iterable, Set
from typing import Any

from .genes import in_stable_order
from .genome import Change, Settings
from .places import Indices
from .vector import Vector


class Members(Indices):
    """The places of a set. A gene says whether the item is a member."""

    def __init__(self, reference: Any, universe: list[Any]) -> None:
        self.names = universe
        self._positions = {item: i for i, item in enumerate(universe)}
        self._reference = reference

    def read(self, individual: Any) -> list[Any]:
        if not isinstance(individual, Set):
            raise TypeError(f"old is a set, but an individual is a {type(individual).__name__}")
        return [item in individual for item in self.names]

    def write(self, individual: Any, position: int, gene: Any) -> None:
        (individual.add if gene else individual.discard)(self.names[position])

    def position(self, option: str, name: Any) -> int | None:
        if name not in self._positions and name not in self._reference:
            raise ValueError(f"the {option} item {name!r} is not in the universe")
        return self._positions.get(name)

    def left(self, individual: Any) -> dict[Any, Any]:
        return dict.fromkeys(in_stable_order(set(individual).difference(self._positions)), True)

    def remove(self, individual: Any, name: Any) -> None:
        individual.remove(name)


class Subset(Vector):
    """A set of items from `universe`. A member that has left the universe is dropped."""

    def __init__(self, reference: Any, settings: Settings, universe: Iterable[Any]) -> None:
        if not isinstance(reference, Set) or not hasattr(reference, "add"):
            raise TypeError(
                f"universe is for mutable sets, not for a {type(reference).__name__}; "
                "the values of a sequence or dict are given by choices="
            )
        if not isinstance(universe, Iterable):
            raise TypeError(f"universe must list the items, as range(n) does, not {universe!r}")
        self._universe = list(dict.fromkeys(in_stable_order(universe)))
        if not self._universe:
            raise ValueError("universe is empty: there is nothing to change")
        super().__init__(reference, settings)

    def _find_places(self, choices: Any) -> Indices:
        return Members(self.reference, self._universe)

    def _departure(self, name: Any, gene: Any) -> Change:
        return Change(name, True, False)

    def _describe_self(self, choices: Any) -> None:
        self.space = {"universe": self._universe}
        if self._places.left(self.reference):
            self.measure = self.space
        self.description = f"a set from {len(self._universe)} items"
