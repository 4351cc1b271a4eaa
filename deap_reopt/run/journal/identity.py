"""The settings that a checkpoint and the run that opens it must share."""

from typing import Any

from ...genomes.coded import Coded
from ...genomes.genes import ROWS, genes_of, key_of
from ...strategies.search import Search
from .parsed import Parsed
from .records import plain_genes
from .version_1 import same_choices


def first_difference(past: Parsed, today: dict[str, Any]) -> str | None:
    """Name a setting in which the file's run differs from today's."""
    stored = dict(past.identity)
    old_style = past.seed is None and "choices" in stored and "choices" in today
    if old_style and same_choices(stored["choices"], today["choices"], len(stored["old"])):
        stored["choices"] = today["choices"]
    names = {**today, **stored}
    return next((n for n in names if key_of(stored.get(n)) != key_of(today.get(n))), None)


def identify(search: Search) -> dict[str, Any]:
    """Return the settings that give the records their meaning."""
    genome, options = search.genome, search.options
    return {
        "old": plain_genes(genome.reference),
        "loop": search.name,
        "gamma": search.archive.gamma,
        "fitness weights": genome.ranking.weights,
        "reopt_distance": genome.own_distance is not None,
        **(genome.space if isinstance(genome, Coded) else {}),
        "max_changes": options.max_changes,
        "frozen": set(map(_plain_place, options.frozen)),
    }


def _plain_place(place: Any) -> Any:
    return tuple(genes_of(place)) if isinstance(place, ROWS) else place
