"""Turn the user's options and toolbox into a genome and an archive."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

from deap import tools

from .._aliases import customised, wraps
from .._checks import warn, whole_number
from ..archive import HammingArchive, slots_of
from ..genomes.choose import Space, inferred_genome, named_genome, plain_genome, warn_of_permutation
from ..genomes.freeform import FreeForm
from ..genomes.genome import Genome, Settings, listed
from ..operators import mutStandardBit

_PARETO_SELECTIONS = ("selNSGA2", "selNSGA3", "selSPEA2", "selTournamentDCD")


@dataclass(frozen=True)
class Options:
    """What a search is told, beside `old` and its seed."""

    toolbox: Any = None
    gamma: int | None = None
    batch: int = 1
    max_changes: int | None = None
    frozen: Sequence[Any] = ()
    space: Space = field(default_factory=Space)
    focus: Sequence[Any] = ()
    noisy: bool = False


def search_options(arguments: Mapping[str, Any]) -> Options:
    """Pick the search's options from the arguments of a loop or strategy."""
    space = Space(*map(arguments.get, ("choices", "universe", "order", "items")))
    batch, limit = arguments["batch"], arguments["max_changes"]
    gamma = arguments.get("gamma")
    return Options(
        toolbox=arguments["toolbox"],
        gamma=None if gamma is None else whole_number("gamma", gamma),
        batch=1 if batch is None else whole_number("batch", batch, least=1),
        max_changes=None if limit is None else whole_number("max_changes", limit),
        frozen=listed("frozen", arguments["frozen"]),
        space=space.kept(),
        focus=listed("focus", arguments.get("focus")),
        noisy=bool(arguments["noisy"]),
    )


def new_archive(old: Any, options: Options) -> HammingArchive:
    make = getattr(options.toolbox, "reopt_archive", HammingArchive)
    settings = {"gamma": options.gamma, "distance": customised(options.toolbox, "reopt_distance")}
    archive = make(old, **{name: value for name, value in settings.items() if value is not None})
    if not isinstance(archive, HammingArchive) or len(archive) > 0:
        raise TypeError("reopt_archive must return a new, empty HammingArchive")
    return archive


def new_genome(old: Any, options: Options, archive: HammingArchive, infer: bool) -> Genome:
    """With `infer`, the toolbox's `mutate` is read too."""
    toolbox, space, theirs = options.toolbox, options.space, slots_of(archive).genome
    distance = customised(toolbox, "reopt_distance") or theirs.own_distance
    settings = Settings(customised(toolbox, "clone", deepcopy), distance, options.frozen)
    if space.order is None and "order" in theirs.measure:
        items = theirs.measure["items"] if space.items is None else space.items
        space = replace(space, order=theirs.measure["order"], items=items)
    genome = named_genome(old, settings, space)
    mutate = getattr(toolbox, "reopt_mutate", mutStandardBit)
    own = not wraps(mutate, mutStandardBit)
    if genome is not None:
        warn_of_permutation(old, genome)
    elif infer:
        genome = inferred_genome(
            old, settings, mutate if own else getattr(toolbox, "mutate", None), own
        )
    elif own:
        genome = FreeForm(old, settings)
    else:
        genome = plain_genome(old, settings, getattr(toolbox, "mutate", None))
    if (itself := genome.distance(genome.copy(genome.reference))) != 0:
        cause = "reopt_distance" if distance else "the genes' own == or the toolbox's clone"
        raise ValueError(
            f"the distance from old to a copy of itself is {itself}, not 0; mend {cause}"
        )
    if len(genome.ranking.weights) > 1 and _selects_by_pareto(toolbox):
        warn(
            "the toolbox selects by Pareto dominance, but deap-reopt ranks lexicographically: a "
            "later fitness value only breaks ties. For a Pareto front, pass "
            "halloffame=tools.ParetoFront(), or seed your own algorithm with the archive"
        )
    return genome


def _selects_by_pareto(toolbox: Any) -> bool:
    select = getattr(toolbox, "select", None)
    remembers = isinstance(getattr(select, "func", select), tools.selNSGA3WithMemory)
    return remembers or any(wraps(select, getattr(tools, name)) for name in _PARETO_SELECTIONS)
