"""Turn what `evaluate` returns into ranks: tuples for which greater means better."""

import math
import numbers
from collections.abc import Mapping, Set
from copy import deepcopy
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy
from deap import base

from ._checks import warn

Rank = tuple[Any, ...]

#: The empty tuple sorts below every other one, minus infinity included.
NAN_RANK: Rank = ()

#: Numbers this small stay exact when a float weight multiplies them.
_SMALL = 2**40
_COMPARISONS = ("__lt__", "__le__", "__gt__", "__ge__", "__eq__")


class Ranking:
    """The order of one fitness class: DEAP's, but exact on integers and with NaN last."""

    def __init__(self, individual: Any) -> None:
        fitness = getattr(individual, "fitness", None)
        if not isinstance(fitness, base.Fitness):
            raise TypeError(
                f"this {type(individual).__name__} has no fitness attribute that is a "
                "deap.base.Fitness; wrap its genes in your class, as in creator.Individual(genes)"
            )
        if isinstance(fitness, base.ConstrainedFitness):
            raise TypeError(
                "ConstrainedFitness is not supported, because it ties all infeasible points; "
                "use a Fitness with the violation as its first, minimised value, or DeltaPenalty"
            )
        kind = type(fitness)
        self._template = deepcopy(fitness)
        self.weights = tuple(map(unwrapped, fitness.weights))
        if not self.weights:
            raise ValueError(f"{kind.__name__} has no weights")
        self._own_setter = kind.values is not base.Fitness.values
        self.own_order = any(getattr(kind, c) is not getattr(base.Fitness, c) for c in _COMPARISONS)
        stock = not (self._own_setter or self.own_order)
        self._only_weight = self.weights[0] if stock and len(self.weights) == 1 else None
        self.warn_of_nan = True

    def assign(self, fitness: Any, values: Any) -> Rank:
        """Store the result of an evaluation in `fitness`, and return its rank."""
        if self._only_weight is not None and type(values) is tuple and len(values) == 1:
            value = values[0]
            if (type(value) is int or type(value) is float) and -_SMALL < value < _SMALL:
                rank: Rank = (value * self._only_weight,)
                fitness.wvalues = rank
                return rank
        self._store(fitness, values, "evaluate must return")
        return self._rank(fitness.wvalues, fitness)

    def numbers(self, values: Any) -> list[Any]:
        """Return values that `assign` has accepted as plain numbers."""
        return [v if type(v) is float or type(v) is int else unwrapped(v) for v in values]

    def of(self, individual: Any) -> Rank:
        """Return the rank of an individual that was evaluated elsewhere."""
        fitness = getattr(individual, "fitness", None)
        if fitness is None or not fitness.valid:
            raise ValueError("an individual has no valid fitness; evaluate it first")
        if len(fitness.wvalues) != len(self.weights):
            raise ValueError(
                f"an individual has {len(fitness.wvalues)} fitness values, "
                f"but {len(self.weights)} are expected"
            )
        return self._rank(tuple(map(unwrapped, fitness.wvalues)), fitness)

    def of_target(self, target: Any) -> Rank:
        """Return the rank of raw values; one bare number will do for one weight."""
        fitness = deepcopy(self._template)
        bare = isinstance(target, numbers.Number) and len(self.weights) == 1
        self._store(fitness, (target,) if bare else target, "target must be")
        if any(value != value for value in fitness.wvalues):
            raise ValueError("target must not be NaN")
        return self._rank(fitness.wvalues, fitness)

    def fail(self, fitness: Any) -> Rank:
        """Mark a fitness as that of a failed evaluation, and return its rank."""
        fitness.wvalues = (math.nan,) * len(self.weights)
        return NAN_RANK

    def _rank(self, weighted: Rank, fitness: Any) -> Rank:
        for value in weighted:
            if value != value:
                if self.warn_of_nan:
                    self.warn_of_nan = False
                    warn("a fitness value is NaN; such individuals rank below all others")
                return NAN_RANK
        if not self.own_order:
            return weighted
        rank = _OwnOrder(weighted)
        rank.fitness = fitness
        return rank

    def _store(self, fitness: Any, values: Any, subject: str) -> None:
        count = len(self.weights)
        if type(values) is not tuple and not _is_row(values):
            hint = "; write `return (value,)`" if count == 1 and "evaluate" in subject else ""
            if type(values).__module__.startswith("distributed."):
                hint = '; for Dask, use toolbox.register("map", deap_reopt.dask_map, client)'
            raise TypeError(f"{subject} a tuple of {count} number(s), not {values!r}{hint}")
        if len(values) != count:
            raise ValueError(
                f"{subject} {count} value(s), one per fitness weight, but there are {len(values)}"
            )
        plain = [v if type(v) is float or type(v) is int else _number(v, subject) for v in values]
        if self._own_setter:
            fitness.values = tuple(plain)
        else:
            fitness.wvalues = tuple(map(_weighted, plain, self.weights))


def raw_values(fitness: Any) -> tuple[Any, ...]:
    """Return `fitness.values` without the division that rounds or overflows large integers."""
    return tuple(map(_unweighted, fitness.wvalues, fitness.weights))


def _weighted(value: Any, weight: Any) -> Any:
    """Multiply as DEAP does, except where a float weight would round 2**60 + 1 or overflow."""
    if type(value) is float or (type(value) is int and -_SMALL < value < _SMALL):
        return value * weight
    if isinstance(value, Decimal):
        return WeightedDecimal(value * _as_decimal(weight))
    return value * (int(weight) if weight == int(weight) else Fraction(weight))


def _unweighted(value: Any, weight: Any) -> Any:
    if weight == 0:
        return float("nan")
    if isinstance(value, int | Fraction):
        exact = value / Fraction(weight)
        return int(exact) if exact.denominator == 1 else exact
    return value / (_as_decimal(weight) if isinstance(value, Decimal) else weight)


def _as_decimal(weight: Any) -> Decimal:
    return Decimal(unwrapped(weight))


def _is_row(values: Any) -> bool:
    if isinstance(values, numpy.ndarray):
        return values.ndim > 0
    return hasattr(values, "__len__") and not isinstance(values, str | bytes | Mapping | Set)


def unwrapped(value: Any) -> Any:
    """Unwrap numpy scalars, whose arithmetic wraps around."""
    if isinstance(value, numpy.generic | numpy.ndarray) and value.size == 1:
        # A masked value would otherwise be read as the number behind its mask.
        return math.nan if numpy.any(getattr(value, "mask", False)) else value.item()
    return value


def _number(value: Any, subject: str) -> Any:
    value = unwrapped(value)
    if not isinstance(value, numbers.Number) or isinstance(value, complex):
        raise TypeError(f"{subject} real numbers, but one value is {value!r}")
    return value


class WeightedDecimal(Decimal):
    """DEAP's `fitness.values` divides by the weight, and a plain Decimal refuses a float.

    Pickled individuals name this class, so it must stay where it is.
    """

    def __truediv__(self, weight: Any) -> Decimal:
        return super().__truediv__(_as_decimal(weight))


class _OwnOrder(tuple[Any, ...]):
    """A rank that defers to a fitness class with comparisons of its own."""

    fitness: Any

    def __lt__(self, other: Any) -> bool:
        return bool(other) and bool(self.fitness < other.fitness)

    def __gt__(self, other: Any) -> bool:
        return not other or bool(other.fitness < self.fitness)

    def __le__(self, other: Any) -> bool:
        return not self > other

    def __ge__(self, other: Any) -> bool:
        return not self < other
