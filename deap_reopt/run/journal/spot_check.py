"""Evaluate a few recorded points again, to notice that the objective is another one."""

import math
import statistics
from collections.abc import Iterable
from itertools import starmap
from operator import mul
from typing import Any

import numpy

from ..._fitness import raw_values
from ...genomes.genes import key_of
from ...genomes.genome import Genome, Point
from ..evaluation import Evaluator, Failure, miscount
from .parsed import Parsed
from .records import Codec, Record

#: An individual, and the raw values on record for it.
Sample = tuple[Any, tuple[Any, ...]]

#: How many points are evaluated, and from how many far ones they are picked.
_CHECKS, _CANDIDATES = 4, 16
#: Sums in another order differ by this share of their terms, in double and in single precision.
_ROUNDING, _SINGLE_ROUNDING = 1e-11, 1e-5


def candidates(past: Parsed, genome: Genome, codec: Codec) -> tuple[list[Sample], list[Sample]]:
    """Return the first and the best point, and some that are far from `old`."""

    def sample(point: Point, record: Record) -> Sample:
        individual = codec.built(point).individual
        codec.restore_attributes(individual, record)
        return individual, record.values()

    members = map(codec.member, past.snapshot["archive"] if past.snapshot else ())
    stored = [(member, raw_values(member.fitness)) for member in members]
    signs = [1 if weight > 0 else -1 for weight in genome.ranking.weights]
    #: The first and the best under their names, and the latest at each distance.
    picks: dict[Any, tuple[Point, Record]] = {}
    top: tuple[Any, ...] = ()
    for record, point in zip(
        past.records, codec.points(past.records, past.first_number), strict=True
    ):
        if type(values := record.values()) is not Failure:
            picks.setdefault("first", (point, record))
            weighted = tuple(map(mul, values, signs))
            if weighted > top and all(value == value for value in weighted):
                picks["best"], top = (point, record), weighted
            # Free-form points come without a distance, so the latest few have to do.
            picks[point.distance or -(point.number % _CANDIDATES)] = point, record
            if len(picks) > 2 * _CANDIDATES:
                for distance in sorted(picks.keys() - {"first", "best"})[:-_CANDIDATES]:
                    del picks[distance]
    required = dict(picks.pop(name) for name in ("first", "best") if name in picks)
    return (
        [*stored[:1], *stored[1:][-1:], *starmap(sample, required.items())][: _CHECKS - 1],
        stored[1:-1][-_CANDIDATES:] + [sample(*p) for p in picks.values() if p[0] not in required],
    )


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
