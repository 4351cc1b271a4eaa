"""Evaluate a few recorded points again, to notice that the objective is another one."""

import math
import statistics
from collections.abc import Iterable
from typing import Any

import numpy

from ...genomes.genes import key_of
from ...genomes.genome import Genome
from ..evaluation import Evaluator, Failure, miscount

#: An individual, and the raw values on record for it.
Sample = tuple[Any, tuple[Any, ...]]

_CHECKS = 4
#: Sums in another order differ by this share of their terms, in double and in single precision.
_ROUNDING, _SINGLE_ROUNDING = 1e-11, 1e-5


def first_mismatch(
    genome: Genome, evaluator: Evaluator, required: list[Sample], others: list[Sample]
) -> tuple[Any, Any] | None:
    """Return stored and fresh values that differ. Of `others`, check the most telling ones."""
    places = {id(x): {key_of(c[0]) for c in genome.changes(x)} for x, _ in required + others}
    sample, others = list(required), list(others)
    while others and len(sample) < _CHECKS:
        covered = set().union(*(places[id(x)] for x, _ in sample))
        gains = [len(places[id(x)] - covered) for x, _ in others]
        sample.append(others.pop(gains.index(max(gains))))
    copies = [genome.copy(individual) for individual, _ in sample]
    results = list(evaluator.results(copies))
    if len(results) != len(copies):
        raise miscount(len(copies))
    scales = list(map(_typical, zip(*(values for _, values in sample + others), strict=True)))
    for (_, stored), copy, result in zip(sample, copies, results, strict=True):
        if type(result) is not Failure:
            genome.ranking.assign(copy.fitness, result)
            fresh = tuple(genome.ranking.numbers(result))
            if not all(map(_agree, stored, fresh, scales)):
                return stored, fresh
    return None


def _typical(values: Iterable[Any]) -> float:
    sizes = [abs(value) for value in values if type(value) is float and math.isfinite(value)]
    return statistics.median_low(sizes or [0.0])


def _agree(stored: Any, fresh: Any, scale: float) -> bool:
    """`scale` stands for the terms of a sum, which may be far larger than the sum."""
    if stored == fresh or (stored != stored and fresh != fresh):
        return True
    if float not in (type(stored), type(fresh)) or not max(abs(stored), abs(fresh)) < 1e300:
        return False
    pair = float(stored), float(fresh)
    # A round number fits single precision by nature, not by rounding.
    single = all(abs(v) < 1e38 and float(numpy.float32(v)) == v for v in pair) and any(
        v.as_integer_ratio()[0].bit_length() > 20 and not v.is_integer() for v in pair
    )
    tolerance = _SINGLE_ROUNDING if single else _ROUNDING
    return math.isclose(*pair, rel_tol=tolerance, abs_tol=tolerance * scale)
