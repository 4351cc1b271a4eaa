"""The paper's parent selection and mutation, with DEAP's operator signatures."""

import random
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

from ._checks import whole_number
from ._fitness import Ranking
from .archive import HammingArchive, slots_of
from .genomes.drawing import Uniform, draw_positions, mean_stride
from .genomes.genes import is_bit

_Item = TypeVar("_Item")

#: While a loop calls `reopt_mutate`: the genome's own mutation, for `mutStandardBit` to stand for.
#: It takes an individual and a rate, and returns None for what is not one of the run's individuals.
own_mutation: ContextVar[Callable[[Any, float | None], Any] | None] = ContextVar(
    "own_mutation", default=None
)


def selBiased(individuals: Sequence[Any], k: int) -> list[Any]:
    """Select `k` individuals: each is the best with probability 1/2, else any other one.

    This is the parent selection of Algorithm 1 in Doerr, Doerr and Neumann (2019). It draws from
    the `random` module.

    Args:
        individuals: Evaluated individuals. For a `HammingArchive`, its `best` is the best;
            otherwise, the first among equals.
        k: How many to select, with replacement.

    Returns:
        References to the selected individuals, not copies.
    """
    k = whole_number("k", k)
    if k == 0:
        return []
    if len(individuals) == 0:
        raise ValueError("selBiased cannot select from no individuals")
    if isinstance(individuals, HammingArchive):
        slots = slots_of(individuals)
        picks = (pick_biased(slots.points, slots.best, random.random) for _ in range(k))
        return list(map(slots.individual, picks))
    best = max(individuals, key=Ranking(individuals[0]).of)
    pool = [best, *(other for other in individuals if other is not best)]
    return [pick_biased(pool, best, random.random) for _ in range(k)]


def mutStandardBit(individual: Any, indpb: float | None = None) -> tuple[Any]:
    """Flip each bit independently, in place, in time proportional to the number of flips.

    The distribution is that of `deap.tools.mutFlipBit`. It draws from the `random` module, and
    like DEAP's operators leaves it to the caller to invalidate the fitness. As a loop's
    `reopt_mutate`, decorated or not, it stands for the mutation that suits the genome.

    Args:
        individual: A sequence of bits.
        indpb: The probability of each flip. None means 1/n.

    Returns:
        A tuple of the one individual.

    Examples:
        >>> mutStandardBit([0, 1, True], indpb=1.0)
        ([1, 0, False],)
    """
    if indpb is not None and not 0 <= indpb <= 1:
        raise ValueError(f"indpb must be between 0 and 1, but is {indpb!r}")
    mutate = own_mutation.get()
    mutant = None if mutate is None or indpb == 0 else mutate(individual, indpb)
    if mutant is not None:
        return (mutant,)
    size = len(individual)
    if size == 0:
        raise ValueError("mutStandardBit cannot mutate an empty individual")
    if indpb != 0:
        stride = mean_stride(1 / size if indpb is None else indpb)
        for position in draw_positions(size, stride, random.random):
            gene = individual[position]
            if not is_bit(gene):
                raise ValueError(f"gene {position} is {gene!r}, so the individual is not binary")
            individual[position] = type(gene)(not gene)
    return (individual,)


def pick_biased(items: Sequence[_Item], best: _Item, uniform: Uniform) -> _Item:
    """Pick `best`, which occurs once in `items`, half of the time, else one of the others."""
    draw = uniform()
    if draw >= 0.5:
        return best
    other = items[int(2 * draw * (len(items) - 1))]
    return items[-1] if other is best else other
