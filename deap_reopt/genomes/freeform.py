"""Individuals with no known set of values, which only the user's mutation can vary."""

from collections.abc import Callable, Iterable
from copy import deepcopy
from typing import Any

from .._checks import warn
from .alignment import edits
from .copying import atoms, copy_each_gene
from .genes import (
    differing,
    fields_of,
    genes_of,
    in_stable_order,
    is_unique,
    key_of,
    refill,
    same,
    signature,
)
from .genome import Change, Genome, Point, Settings, index_in


class FreeForm(Genome):
    """A gene is an element of the outer container. Points have no state."""

    def __init__(self, reference: Any, settings: Settings, stretch: float = 0.0) -> None:
        super().__init__(reference, settings, flat=False)
        #: For real numbers: the greatest multiple of a mutation's step that is a step too. Else 0.
        self.stretch = stretch
        self._genes = genes_of(self.reference)
        self._objects: dict[Any, int] = {}
        if self._genes is None and (self.own_distance is None or self.frozen):
            needs = "cannot have frozen" if self.frozen else "needs a distance function"
            raise TypeError(
                f"a {type(reference).__name__} is no sequence, set or mapping, so it {needs} "
                + ("positions" if self.frozen else "(reopt_distance)")
            )
        if self.own_distance is None and isinstance(self._genes, list):
            self.size = len(self._genes)
        self._pinned = self.places("frozen", self.frozen)
        kind = "real numbers" if stretch else "free-form genes"
        self.description = f"{kind}, varied by the toolbox's mutation"

    @property
    def can_move(self) -> bool:
        return not self._pinned or len(self._pinned) != self.size

    def changes(self, individual: Any) -> list[Change]:
        old, new = self._genes, genes_of(individual)
        if old is None or type(old) is not type(new):
            raise TypeError(
                f"cannot list the changes from a {type(self.reference).__name__} "
                f"to a {type(individual).__name__}"
            )
        if isinstance(old, set):
            return [Change(item, item in old, item in new) for item in in_stable_order(old ^ new)]
        if isinstance(old, dict):
            both = {**old, **new}
            keys = [k for k in both if k not in old or k not in new or not same(old[k], new[k])]
            return [Change(key, old.get(key), new.get(key)) for key in keys]
        if len(old) == len(new):
            return [Change(i, old[i], new[i]) for i in differing(old, new)]
        return [
            Change(i, old[i] if goes else None, None if j is None else new[j])
            for i, goes, j in edits([*map(key_of, old)], [*map(key_of, new)])
        ]

    def count_changes(self, individual: Any) -> int:
        return len(self.changes(individual))

    def locate(self, individual: Any) -> Point:
        point = Point(None, self.distance(individual))
        point.individual = individual
        return point

    def key(self, point: Point) -> int:
        if point.key is None:
            genes = genes_of(point.individual)
            if genes is None:
                genes = {k: v for k, v in fields_of(point.individual).items() if k != "fitness"}
            point.key = hash(signature(genes, seen=self._objects))
        return point.key

    def is_intact(self, point: Point) -> bool:
        if self._genes is None or point.key is None:
            return self.distance(point.individual) == point.distance
        return super().is_intact(point)

    def keeps_frozen(self, point: Point) -> bool:
        if not self._pinned:
            return True
        old, new = self._genes, genes_of(point.individual)
        if isinstance(old, list):
            return all(i < len(new) and same(old[i], new[i]) for i in self._pinned)
        return not any(c.position in self._pinned for c in self.changes(point.individual))

    def places(self, option: str, places: Iterable[Any]) -> set[Any]:
        """Check the positions that the user named."""
        if isinstance(self._genes, list):
            return {index_in(option, place, len(self._genes)) for place in places}
        if isinstance(self._genes, dict):
            # Not an error, since a key may be frozen to keep it absent.
            for place in (place for place in places if place not in self._genes):
                warn(f"{option} names {place!r}, which is not a key of old")
        return set(places)

    def guarded(self, operator: Callable[[Any], Any], individual: Any) -> Any:
        """Apply an operator to a copy, and keep its edits of shared objects from the others."""
        shared = {id(atom): atom for atom in atoms(genes_of(individual)) if _is_editable(atom)}
        backups = [
            (a, signature(a, seen=None), deepcopy(fields_of(a), {**shared}))
            for a in shared.values()
        ]
        result = operator(individual)
        twins = {}
        for atom, before, fields in backups:
            if signature(atom) != before:
                twins[id(atom)] = deepcopy(atom, {k: v for k, v in shared.items() if v is not atom})
                getattr(atom, "__dict__", {}).clear()
                for name, value in fields.items():
                    setattr(atom, name, value)
        if twins:
            memo = {**{id(atom): atom for atom in atoms(genes_of(result))}, **twins}
            result = refill(result, deepcopy(genes_of(result), memo))
        # The operator may have put in a list that it also gives to other individuals.
        copy_each_gene(result, result)
        return result


def _is_editable(atom: Any) -> bool:
    return is_unique(atom) and bool(fields_of(atom))
