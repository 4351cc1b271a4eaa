"""Judge all readings of links together, and find the strides at which links recur.

A vector is often a table laid out in rows, so spots that lie equally far apart are linked alike.
"""

import math

import numpy

from ....genomes.coded import Array
from .fitting import Record

#: The steps of expectation maximisation.
_STEPS = 15
#: What the share of links counts for before any evidence, in pairs: over all, and at one stride.
_OVERALL, _AT_STRIDE = 20, 3
#: A stride must be as many times likelier than chance as there are spots, to this power.
_SIGNIFICANCE = 0.7


def judge(record: Record, chances: Array, prior: float, surest: float) -> float:
    """Rewrite `chances`, and return that of a pair which is untried and at no stride.

    A row of `record` has the pairs that may have altered a reading, as cells above the diagonal,
    and whether one did.
    """
    (readings, cells), altered = record.matrix().narrowed(), numpy.array(record.values)
    count, tries = len(chances), readings.uses()
    first, second = numpy.divmod(cells, count)
    gaps, linked = second - first, chances.take(cells).astype(float)
    weights = numpy.bincount(gaps, tries / (1 + tries), count)
    for _ in range(_STEPS):
        expected = 1e-9 - numpy.expm1(readings.times(numpy.log1p(-linked)))
        guilt = linked * readings.blame(altered / expected)
        by_gap, elsewhere = _priors(
            numpy.bincount(gaps, guilt / (1 + tries), count), weights, prior
        )
        linked = numpy.minimum(surest, (by_gap.take(gaps) + guilt) / (1 + tries))
    spots = numpy.arange(count)
    chances[:] = by_gap.clip(0, surest).take(abs(spots[:, None] - spots))
    chances[first, second] = chances[second, first] = linked
    numpy.fill_diagonal(chances, 0)
    return elsewhere


def _priors(found: Array, tried: Array, prior: float) -> tuple[Array, float]:
    """Return the chance of an untried pair by its gap, and at a gap that is no stride."""

    def share(gaps: Array | slice) -> float:
        return float((_OVERALL * prior + found[gaps].sum()) / (_OVERALL + tried[gaps].sum()))

    usual = share(slice(None))
    due = usual * tried + 1e-9
    log_odds = found * numpy.log(found / due + 1e-9) - found + due  # Counts follow Poisson's law.
    is_stride = (found > due) & (log_odds > _SIGNIFICANCE * math.log(len(found)))
    # Pairs are picked for looking linked, so only the ratio of two shares says much.
    elsewhere = prior * share(~is_stride) / usual
    at_strides = ((_AT_STRIDE * usual + found) / (_AT_STRIDE + tried)).clip(prior)
    return numpy.where(is_stride, at_strides, elsewhere), elsewhere
