"""Pick the kind of genome: from the options, or else from `old` and the toolbox's `mutate`."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import partial
from itertools import chain, repeat
from numbers import Integral
from typing import Any

from deap import tools

from .._aliases import wraps
from .._checks import warn
from .freeform import FreeForm
from .genes import ROWS, genes_of, has_rows, is_bit, key_of
from .genome import Genome, Settings
from .order_lists import Route
from .order_lists import Sequence as JobSequence
from .order_slots import Permutation, Slots
from .places import MOST_VALUES
from .subset import Subset
from .vector import Vector

_ORDERS: dict[str, Any] = {"route": Route, "sequence": JobSequence, "slots": Slots}
_SHUFFLES = (tools.mutShuffleIndexes, getattr(tools, "mutInversion", tools.mutShuffleIndexes))
_REAL = (tools.mutGaussian, tools.mutESLogNormal, tools.mutPolynomialBounded)


@dataclass(frozen=True)
class Space:
    """The options that say which points there are."""

    choices: Any = None
    universe: Iterable[Any] | None = None
    order: str | None = None
    items: Iterable[Any] | None = None

    def kept(self) -> "Space":
        """Return the same options in a form that can be read more than once."""
        values = (self.choices, self.universe, self.order, self.items)
        lasting: list[Any] = [list(v) if isinstance(v, Iterator) else v for v in values]
        return Space(*lasting)


def named_genome(old: Any, settings: Settings, space: Space) -> Genome | None:
    """Return the genome that the options ask for; None if they are silent."""
    given = [name for name in ("choices", "universe", "order") if getattr(space, name) is not None]
    if len(given) > 1:
        raise TypeError(
            f"give {given[0]} or {given[1]}, not both: choices is for a vector of values, universe "
            "for a set, and order (with items) for an arrangement"
        )
    if space.items is not None and space.order is None:
        right = "universe=" if isinstance(old, Set) else 'order="route", "sequence" or "slots"'
        raise TypeError(f"items lists the items of an order; this old needs {right}")
    if space.order is not None:
        if not isinstance(space.order, str) or space.order not in _ORDERS:
            raise ValueError(f'order must be "route", "sequence" or "slots", not {space.order!r}')
        genome: Genome = _ORDERS[space.order](old, settings, space.items)
        return genome
    if space.universe is not None:
        return Subset(old, settings, space.universe)
    return None if space.choices is None else Vector(old, settings, space.choices)


def warn_of_permutation(old: Any, genome: Genome) -> None:
    """`choices` lets values repeat, which ruins an old that holds each of them once."""
    values = genome.space.get("choices") if isinstance(genome, Vector) else None
    genes = genes_of(old)
    if isinstance(values, list) and isinstance(genes, list) and not has_rows(old):
        keys = set(map(key_of, genes))
        if len(keys) == len(genes) > 2 and keys == set(map(key_of, values)):
            warn(
                "old holds each of its choices once, like a permutation, but choices= lets values "
                'repeat; for an arrangement pass order="route", "sequence" or "slots" instead'
            )


def plain_genome(old: Any, settings: Settings, mutate: Any) -> Genome:
    """Return bits, which is what the paper's loops take `old` for, or say what else it needs."""
    if not _is_bits(old):
        raise _unknown(old, has_mutate=mutate is not None)
    return Vector(old, settings)


def inferred_genome(old: Any, settings: Settings, mutate: Any, own_mutation: bool) -> Genome:
    """Work out the genome. `mutate` is the toolbox's; `own_mutation` says it is a reopt_mutate."""
    stock, arguments = _unwrapped(mutate)
    if any(wraps(mutate, operator) for operator in _REAL) and _is_flat(old):
        # A decorator may keep bounds, as mutPolynomialBounded does.
        return FreeForm(old, settings, stretch=math.inf if stock in _REAL[:2] else 1.0)
    if stock is tools.mutUniformInt and not own_mutation:
        choices = _integer_choices(old, arguments)
        return FreeForm(old, settings) if choices is None else Vector(old, settings, choices)
    if _is_bits(old) and not (own_mutation and has_rows(old)):
        return Vector(old, settings)
    if not own_mutation and (_is_permutation(old) or (stock in _SHUFFLES and _is_flat(old))):
        return Permutation(old, settings, None)
    if mutate is None:
        raise _unknown(old, has_mutate=False)
    return FreeForm(old, settings)


def _unwrapped(operator: Any) -> tuple[Any, dict[str, Any]]:
    arguments: dict[str, Any] = {}
    while isinstance(operator, partial) and not operator.args:
        operator, arguments = operator.func, {**operator.keywords, **arguments}
    return operator, arguments


def _integer_choices(old: Any, arguments: dict[str, Any]) -> list[Any] | None:
    genes = genes_of(old)
    if not _is_flat(old) or not all(isinstance(gene, Integral) for gene in genes):
        return None
    ends = [arguments.get(name) for name in ("low", "up")]
    bounds = list(
        zip(genes, *(e if isinstance(e, Sequence) else repeat(e) for e in ends), strict=False)
    )
    if len(bounds) < len(genes) or not all(isinstance(e, Integral) for b in bounds for e in b):
        return None
    ranges = [range(low, up + 1) for _, low, up in bounds]
    if sum(r.stop - r.start + 1 for r in ranges) > MOST_VALUES:
        return None
    # The script's own mutation would let a gene outside its bounds stay, so it is not forced.
    return [r if gene in r else [*r, gene] for gene, r in zip(genes, ranges, strict=True)]


def _is_flat(old: Any) -> bool:
    genes = genes_of(old)
    mutable = isinstance(genes, list) and hasattr(old, "__setitem__")
    return mutable and not any(isinstance(gene, (set, dict, *ROWS)) for gene in genes)


def _is_bits(old: Any) -> bool:
    genes = genes_of(old)
    if not isinstance(genes, list) or not hasattr(old, "__setitem__"):
        return False
    genes = list(chain.from_iterable(genes)) if has_rows(old) else genes
    known = [gene for gene in genes if gene is not None]
    return bool(known) and all(map(is_bit, known))


def _is_permutation(old: Any) -> bool:
    genes = genes_of(old)
    if not _is_flat(old) or not all(isinstance(gene, Integral) for gene in genes):
        return False
    return len(genes) > 2 and sorted(genes) == list(range(len(genes)))


def _unknown(old: Any, has_mutate: bool) -> Exception:
    """Say what is needed for an individual that is not binary."""
    genes, kind = genes_of(old), type(old).__name__
    own = 'toolbox.register("reopt_mutate", ...) with a mutation of your own'
    if has_mutate:
        own = 'toolbox.register("reopt_mutate", toolbox.mutate), or eaGuidedREA'
    order = 'order="route", "sequence" or "slots"'
    if isinstance(old, Set):
        return TypeError(f"old is a set; pass universe= with all possible items, or use {own}")
    if isinstance(old, Mapping):
        return TypeError(f"old is a dict; pass choices={{key: values}}, or use {own}")
    if genes is None or not hasattr(old, "__setitem__"):
        return TypeError(f"old is a {kind}, not a mutable sequence; use {own}")
    cells = list(chain.from_iterable(genes)) if has_rows(old) else genes
    if not cells:
        return ValueError(f"old is empty; pass order= with items=, or use {own}")
    if not has_mutate and any(isinstance(g, float) and not g.is_integer() for g in cells):
        advice = 'use toolbox.register("reopt_mutate", tools.mutGaussian, ...), or the like'
    elif any(isinstance(gene, (float, set, dict, *ROWS)) for gene in cells):
        advice = f"use {own}"
    elif len(set(map(key_of, cells))) == len(cells) > 2:
        advice = f"if it is an arrangement of these items, pass {order}; if not, use {own}"
    else:
        advice = (
            f"if each position takes one of some values, pass choices=; if it is an arrangement "
            f"with repeats, {order}; otherwise use {own}"
        )
    index, gene = next(((i, g) for i, g in enumerate(genes) if not is_bit(g)), (0, genes[0]))
    return ValueError(f"old[{index}] is {gene!r}, so the individual is not binary; {advice}")
