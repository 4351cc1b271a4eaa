"""One evaluation as plain data, and the way back from such records to points."""

import array
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy

from ..._checks import warn
from ...genomes.coded import Coded
from ...genomes.genes import differing, genes_of, has_rows, refill
from ...genomes.genome import Genome, Point
from ..evaluation import Failure
from .plain import NotPlainError, decode, encode


class Record(NamedTuple):
    """The fields of one line, as JSON data."""

    #: The number of the evaluation that `difference` starts from; 0 for the first point.
    base: int
    difference: Any
    #: What `evaluate` returned, or the text of its error.
    result: Any
    #: The attributes of the individual, and of its fitness, that are not as in `old`.
    attributes: Any = None

    def values(self) -> Any:
        return Failure(self.result) if type(self.result) is str else tuple(decode(self.result))


def plain_genes(individual: Any) -> Any:
    if not isinstance(individual, list | array.array | numpy.ndarray | set | dict):
        raise NotPlainError(f"a {type(individual).__name__} is no list, array, set or dict")
    if isinstance(individual, list) and has_rows(individual):
        return [genes_of(row) if hasattr(row, "fitness") else row for row in individual]
    return genes_of(individual)


class Codec:
    """Writes the points of one genome as records. Their class comes from `old` on the way back."""

    def __init__(self, genome: Genome) -> None:
        self._genome = genome
        self._reported: set[str] = set()
        self._usual = [self._plain(owner, quiet=True) for owner in _owners(genome.reference)]

    def difference(self, point: Point, previous: Point | None) -> tuple[int, Any]:
        """Describe a point by its parent if that is on record, or else by the one before it."""
        genome, parent = self._genome, point.parent
        base = parent if parent is not None and parent.number else previous
        number = 0 if base is None else base.number
        if isinstance(genome, Coded):
            if base is not None and base is parent:
                return number, list(point.move)
            before = genome.origin if base is None else base.state
            return number, list(genome.difference(before, point.state))
        new = plain_genes(point.individual)
        old = plain_genes(genome.reference if base is None else base.individual)
        if isinstance(new, list) and len(new) == len(old):
            return number, {"at": [[i, encode(new[i])] for i in differing(old, new)]}
        return 0, {"all": encode(new)}

    def record(self, point: Point, previous: Point | None, values: Any) -> list[Any]:
        result = (
            values.error
            if type(values) is Failure
            else encode(self._genome.ranking.numbers(values))
        )
        fields = [*self.difference(point, previous), result]
        owners = _owners(point.individual)
        if len(owners[0]) + len(owners[1]) > 2:
            unusual = [
                {k: v for k, v in self._plain(owner).items() if k not in usual or usual[k] != v}
                for owner, usual in zip(owners, self._usual, strict=True)
            ]
            fields += [unusual] if any(unusual) else []
        return fields

    def restore_attributes(self, individual: Any, record: Record) -> None:
        if record.attributes or any(self._usual):
            stored = record.attributes or [{}, {}]
            for owner, usual, unusual in zip(_owners(individual), self._usual, stored, strict=True):
                owner.update({name: decode(data) for name, data in {**usual, **unusual}.items()})

    def points(self, records: list[Record], first: int) -> Iterator[Point]:
        """Yield the point of each record, unbuilt. `first` is the number of the first record."""
        genome = self._genome
        last_use = {record.base: number for number, record in enumerate(records, first)}
        bases = {
            0: Point(
                genome.origin if isinstance(genome, Coded) else plain_genes(genome.reference), 0
            )
        }
        for number, (base, difference, *_) in enumerate(records, first):
            parent = bases.pop(base) if last_use[base] == number else bases[base]
            if isinstance(genome, Coded):
                point = genome.apply(parent, tuple(difference))
            else:
                genes = decode(difference["all"]) if "all" in difference else list(parent.state)
                for index, gene in difference.get("at", ()):
                    genes[index] = decode(gene)
                point = Point(genes, 0, parent)
            point.number = number
            if number in last_use:
                bases[number] = point
            yield point
            point.parent = None

    def built(self, point: Point) -> Point:
        """Return a point like one from `points`, with an individual of its own."""
        genome = self._genome
        if isinstance(genome, Coded):
            whole = Point(point.state, point.distance)
            genome.complete(whole)
            return whole
        return genome.locate(genome.copy(refill(genome.copy(genome.reference), point.state)))

    def member(self, stored: dict[str, Any]) -> Any:
        """Return an individual of a snapshot."""
        individual = refill(self._genome.copy(self._genome.reference), stored["genes"])
        vars(individual).update(stored["attributes"])
        individual.fitness.wvalues = stored["weighted"]
        return individual

    def _plain(self, attributes: dict[str, Any], quiet: bool = False) -> dict[str, Any]:
        kept = {}
        for name, value in attributes.items():
            if name in ("fitness", "wvalues"):
                continue
            try:
                # Numpy's reductions of an individual are of the individual's class.
                kept[name] = encode(
                    numpy.asarray(value) if isinstance(value, numpy.ndarray) else value
                )
            except (NotPlainError, RecursionError) as error:
                if not quiet and name not in self._reported:
                    self._reported.add(name)
                    warn(
                        f"the checkpoint cannot hold the attribute {name!r} ({error}); "
                        "resumed individuals take it from old"
                    )
        return kept


def _owners(individual: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    return getattr(individual, "__dict__", {}), vars(individual.fitness)
