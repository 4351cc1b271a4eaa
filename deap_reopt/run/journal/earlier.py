"""Read the `earlier` option: individuals, or the checkpoint of a run before the change."""

import os
from collections.abc import Iterable, Iterator
from heapq import heappush, heappushpop
from itertools import takewhile
from typing import Any, cast

import numpy
from deap import base, creator

from ..._fitness import NAN_RANK, Ranking
from ...genomes.choose import Space, named_genome
from ...genomes.coded import Coded
from ...genomes.freeform import FreeForm
from ...genomes.genome import Genome, Point, Settings
from ...genomes.order_slots import Permutation
from ...strategies.guided.learning.model import Model
from ...strategies.guided.learning.restatements import Restatement, Watch
from ...strategies.lessons import Earlier, Notebook
from ..evaluation import Failure
from . import lines
from .file import resolved
from .parsed import Parsed, damage_named, parse
from .records import Codec, plain_genes

#: How many of the best points of a checkpoint are worth trying again.
_FROM_FILE = 3


def read_earlier(earlier: Any, old: Any) -> Earlier | None:
    if earlier is None:
        return None
    if isinstance(earlier, str | os.PathLike):
        path = resolved("earlier", earlier)
        try:
            with path.open("rb") as file:
                past = parse(lines.read(file, path), path)
        except OSError as error:
            raise type(error)(f"cannot read earlier={str(path)!r}: {error.strerror}") from error
        with damage_named(path):
            return _learnt_from(past)
    single = hasattr(earlier, "fitness") or not isinstance(earlier, Iterable)
    individuals = [earlier] if single else list(earlier)
    for individual in individuals:
        if not hasattr(individual, "fitness") and not isinstance(
            individual, list | set | dict | numpy.ndarray
        ):
            raise TypeError(
                f"earlier takes the path of a checkpoint, or individuals, but holds {individual!r}"
            )
    return Earlier(individuals=_best_first(individuals, old))


def _best_first(individuals: list[Any], old: Any) -> list[Any]:
    """Their fitness is stale, and only says which to try first."""
    ranking = Ranking(old)
    ranking.warn_of_nan = False

    def rank(individual: Any) -> tuple[Any, ...]:
        known = len(getattr(getattr(individual, "fitness", None), "wvalues", ()))
        return ranking.of(individual) if known == len(ranking.weights) else ()

    return sorted(individuals, key=rank, reverse=True)


def _learnt_from(past: Parsed) -> Earlier:
    members = past.snapshot["archive"] if past.snapshot else []
    stored = [m["genes"] for m in sorted(members, key=lambda m: m["weighted"])[::-1][:_FROM_FILE]]
    if not past.records:
        return Earlier(past.earlier.subject, past.earlier.features, past.earlier.lessons, stored)
    genome = _genome_of(past.identity)
    codec = Codec(genome)
    model: Model | None = None
    notebook = Notebook(genome, past.earlier) if isinstance(genome, Coded) else None
    restate = _restatement(genome, codec, past) if isinstance(genome, Coded) else None
    best: list[Any] = []
    for point in _ranked(genome, codec, past):
        keep = heappush if len(best) < _FROM_FILE else heappushpop
        keep(best, (point.rank, -point.distance, point.number, point))
        if notebook is not None and point.rank:
            point.rank = restate(point.rank) if restate else point.rank
            model = model or Model(cast(Coded, genome), point, notebook, live=False)
            model.observe(point)
    genes = [plain_genes(codec.built(entry[-1]).individual) for entry in sorted(best, reverse=True)]
    if notebook is None:
        return Earlier(individuals=genes + stored)
    return notebook.legacy(model.conclusions() if model else notebook.conclusions, genes + stored)


def _ranked(genome: Genome, codec: Codec, past: Parsed) -> Iterator[Point]:
    """Yield the point of each evaluation that did not fail."""
    scratch = genome.copy(genome.reference).fitness
    points = codec.points(past.records, past.first_number)
    for record, point in zip(past.records, points, strict=True):
        if type(values := record.values()) is not Failure:
            point.rank = genome.ranking.assign(scratch, values)
            yield point


def _restatement(genome: Coded, codec: Codec, past: Parsed) -> Restatement | None:
    """The lessons must be in the form in which the next search will come to see the fitness."""
    watch, best = Watch(genome), NAN_RANK
    for point in takewhile(lambda _: watch.is_open, _ranked(genome, codec, past)):
        best = max(best, point.rank)
        if point.rank and (found := watch.note(point, best)):
            return found
    return None


def _genome_of(identity: dict[str, Any]) -> Genome:
    """Rebuild the earlier run's genome around a stand-in for its `old`."""
    fitness = creator.MetaCreator("Fitness", base.Fitness, {"weights": identity["fitness weights"]})
    old = creator.MetaCreator("Old", type(identity["old"]), {"fitness": fitness})(identity["old"])
    settings = Settings(frozen=list(identity["frozen"]))
    space = Space(*map(identity.get, ("choices", "universe", "order", "items")))
    if identity.get("inferred order"):
        genome: Genome = Permutation(old, settings, space.items)
    else:
        genome = named_genome(old, settings, space) or FreeForm(old, Settings())
    genome.ranking.warn_of_nan = False
    return genome
