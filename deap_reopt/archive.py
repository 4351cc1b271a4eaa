"""The best individual at each distance from a reference."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, overload

from ._checks import whole_number
from ._fitness import raw_values
from ._slots import Slots
from ._tables import html_table, markdown
from .genomes.choose import Space, named_genome
from .genomes.freeform import FreeForm
from .genomes.genes import key_of
from .genomes.genome import Distance, Genome, Point, Settings

#: A longer table is shown by its first and last rows.
_MOST_ROWS = 30


class HammingArchive(Sequence[Any]):
    """Keeps the best individual at each distance from `reference`, up to `gamma`.

    One further slot, `gamma + 1`, holds the best of everything beyond. Ties replace. The archive
    is a sequence of its individuals, nearest first, and can be the `halloffame` of any DEAP
    algorithm. It starts empty, because the fitness of `reference` is taken to be stale.
    So `archive[0]` is the nearest individual, not the best. Printing it gives the table of changes
    against quality.

    Args:
        reference: The individual that distances are measured from. It is copied.
        gamma: The greatest distance with a slot of its own. None gives every distance one.
        distance: A function of an individual and the reference that returns a whole number.
            By default, the number of differing positions, or of differing items for sets; an edit
            distance where lengths differ.
        order: "route", "sequence" or "slots", to count changes as the loops do for that order.
        items: Today's items of an order. By default, those of `reference`.

    Examples:
        >>> from deap import base, creator
        >>> creator.create("Quality", base.Fitness, weights=(1.0,))
        >>> creator.create("Plan", list, fitness=creator.Quality)
        >>> plans = [creator.Plan(bits) for bits in ([0, 0, 0], [1, 0, 0], [1, 1, 0])]
        >>> for plan, quality in zip(plans, (1, 5, 4)):
        ...     plan.fitness.values = (quality,)
        >>> archive = HammingArchive(plans[0], gamma=2)
        >>> archive.update(plans)
        >>> archive.front()
        [[0, 0, 0], [1, 0, 0]]
        >>> archive.changes(archive.within(2))
        [Change(position=0, old=0, new=1)]
    """

    def __init__(
        self,
        reference: Any,
        gamma: int | None = None,
        *,
        distance: Distance | None = None,
        order: str | None = None,
        items: Iterable[Any] | None = None,
    ) -> None:
        gamma = None if gamma is None else whole_number("gamma", gamma)
        self._slots = Slots(_genome(reference, distance, Space(order=order, items=items)), gamma)
        self._description: str | None = None

    @property
    def reference(self) -> Any:
        """The archive's copy of the reference, without a fitness. Do not modify it."""
        return self._slots.genome.reference

    @property
    def gamma(self) -> int | None:
        """The greatest distance with a slot of its own; None if there is no such limit."""
        return self._slots.genome.size if self._slots.gamma is None else self._slots.gamma

    @property
    def best(self) -> Any:
        """The best individual; None while the archive is empty.

        Among equals it is the nearest under the guided search, and otherwise the latest.
        """
        return self._slots.individual(self._slots.best)

    def at(self, distance: int) -> Any:
        """Return the individual in the slot for `distance`, or None."""
        return self._slots.individual(self._slots.at(whole_number("distance", distance)))

    def within(self, changes: int) -> Any:
        """Return the best individual at most `changes` away, the nearest among equals, or None."""
        return self._slots.individual(self._slots.within(whole_number("changes", changes)))

    def front(self) -> list[Any]:
        """Return the individuals that beat all nearer ones, nearest first."""
        return list(map(self._slots.individual, self._slots.front()))

    def distance(self, individual: Any) -> int:
        """Return how far `individual` is from the reference. Forced changes do not count."""
        return self._slots.genome.distance(individual)

    def changes(self, individual: Any) -> list[Any]:
        """Return a named tuple for each difference from the reference, forced ones included.

        It is `(position, old, new)`. For sets, `position` is the item, and `old` and `new` say
        whether it is a member. For a route or sequence it is `(item, old, new, after)`: the item's
        position in the reference and in `individual`, None where it has none, and the item that it
        now follows. Take all of them out, then put each in at `new` in turn, to get `individual`.
        """
        return self._slots.genome.changes(individual)

    def update(self, population: Iterable[Any]) -> None:
        """Store a copy of each evaluated individual that is at least as good as its slot's."""
        slots, genome = self._slots, self._slots.genome
        for individual in population:
            point = genome.locate(individual)
            point.rank = genome.ranking.of(individual)
            if not genome.keeps_frozen(point):
                raise ValueError("update got an individual that breaks frozen")
            if slots.would_take(point):
                point.individual = genome.duplicate(individual)
                point.rank = genome.ranking.of(point.individual)
                slots.offer(point)

    def __len__(self) -> int:
        return len(self._slots.points)

    def __iter__(self) -> Iterator[Any]:
        return map(self._slots.individual, self._slots.nearest_first())

    @overload
    def __getitem__(self, index: int) -> Any: ...
    @overload
    def __getitem__(self, index: slice) -> list[Any]: ...
    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return list(map(self._slots.individual, self._slots.nearest_first()[index]))
        return self._slots.individual(self._slots.nearest_first()[index])

    def __contains__(self, individual: object) -> bool:
        return any(self._matches(individual))

    def index(self, value: Any, start: int = 0, stop: int | None = None) -> int:
        return list(self._matches(value)).index(True, start, len(self) if stop is None else stop)

    def count(self, value: Any) -> int:
        return sum(self._matches(value))

    def __repr__(self) -> str:
        distances = [point.distance for point in self._slots.nearest_first()]
        return f"<{type(self).__name__} gamma={self.gamma} distances={distances}>"

    def __str__(self) -> str:
        return f"{self._caption()}\n{markdown(*self._table())}"

    def _repr_html_(self) -> str:
        return html_table(self._caption(), *self._table())

    def __getstate__(self) -> dict[str, Any]:
        # Only public notions, so that stored archives outlive changes to the private ones.
        slots = self._slots
        points = sorted(slots.points, key=lambda point: point is slots.best)
        return {
            "reference": self.reference,
            "gamma": slots.gamma,
            "distance": slots.genome.own_distance,
            "space": slots.genome.measure,
            "nearest is best": slots.nearest_is_best,
            "description": self._description,
            "individuals": list(map(slots.individual, points)),
            # Beside the individuals, because DEAP's deep copy of a fitness loses its attributes.
            "fitnesses": [vars(slots.individual(point).fitness) for point in points],
            "attributes": {k: v for k, v in vars(self).items() if k not in _OWN_ATTRIBUTES},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state["attributes"])
        genome = _genome(state["reference"], state["distance"], Space(**state.get("space", {})))
        genome.ranking.warn_of_nan = False
        self._slots = Slots(genome, state["gamma"], state.get("nearest is best", False))
        self._description = state.get("description")
        individuals = state["individuals"]
        for individual, fitness in zip(individuals, state.get("fitnesses", ()), strict=False):
            vars(individual.fitness).update(fitness)
        HammingArchive.update(self, sorted(individuals, key=genome.ranking.of))

    def _caption(self) -> str:
        genome = "" if self._description is None else f" for {self._description}"
        return f"The best found at each number of changes{genome}:"

    def _table(self) -> tuple[list[str], list[list[str]]]:
        def row(point: Point) -> list[str]:
            values = raw_values(self._slots.individual(point).fitness)
            shown = (
                f"{value:.10g}" if isinstance(value, float) else str(value) for value in values
            )
            return [str(point.distance), ", ".join(shown)]

        front, half = self._slots.front(), _MOST_ROWS // 2
        if len(front) <= _MOST_ROWS:
            return ["changes", "fitness"], list(map(row, front))
        return ["changes", "fitness"], [
            *map(row, front[:half]),
            ["..."] * 2,
            *map(row, front[-half:]),
        ]

    def _matches(self, individual: Any) -> Iterator[bool]:
        """Compare by genes, since `==` has no truth value on numpy individuals."""
        try:
            wanted = key_of(self.changes(individual))
        except (TypeError, ValueError):
            return (member is individual for member in self)
        return (member is individual or key_of(self.changes(member)) == wanted for member in self)


_OWN_ATTRIBUTES = {"_slots", "_description"}


def slots_of(archive: HammingArchive) -> Slots:
    """Return what an archive wraps. This and `install` are for the package, not for users."""
    return archive._slots  # noqa: SLF001


def install(archive: HammingArchive, slots: Slots) -> None:
    """Make an empty archive the face of a search's slots."""
    archive._slots, archive._description = slots, slots.genome.description  # noqa: SLF001


def _genome(reference: Any, distance: Distance | None, space: Space) -> Genome:
    settings = Settings(distance=distance)
    return named_genome(reference, settings, space) or FreeForm(reference, settings)
