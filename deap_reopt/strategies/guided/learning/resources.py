"""A violation as the excess use of several resources, none of which is seen by itself."""

import math

import numpy

from ....genomes.coded import Array, Coded
from .fitting import regress, rounded

#: How many resources a fit has. Spare ones cost little, and keep it from getting stuck.
_COUNT = 12
#: The size of a new resource's weights, in usual changes of the violation.
_SEED = 0.05
#: A resource that is short at less than this share of the points is replaced.
_UNUSED = 0.005
#: How firmly the weights are held near zero, per usual error, and near their last values.
_PRIOR, _DAMPING = 1.0, 0.3
#: A resource goes from ample to short within this share of the errors. Any wider, and all of them
#: learn the same.
_BLUR = 0.3
#: How many rounds the first fit has. Later ones have one.
_FIRST_ROUNDS = 10
#: A long scale is counted in larger units, of which it has from this many to twice as many.
_UNITS = 8


class Resources:
    """Each value of a gene uses some of each resource, and an amount does so in proportion."""

    def __init__(self, genome: Coded, are_amounts: Array, draws: numpy.random.Generator) -> None:
        """`are_amounts` marks the spots that need only one weight for all their values."""
        spots, self._draws = genome.spots_of_features(), draws
        self._first = 1 + spots[1:].searchsorted(numpy.arange(genome.spot_count))
        index = numpy.arange(len(spots)) - self._first.take(spots)
        is_amount = are_amounts.take(spots)
        unit = 2 ** int(math.log2(max(1, index[is_amount].max(initial=0) / _UNITS)))
        #: By feature: its row of the weights, and how many times that counts.
        self._row = ((index == 0) | ~is_amount).cumsum()
        self._times = numpy.where(is_amount, index.clip(0) / unit, 1)
        #: The last row is the excess at the centre of the points.
        self._weights = numpy.zeros((self._row.max() + 2, _COUNT))
        self._centre = numpy.zeros(len(self._weights))

    def fit(self, states: Array, levels: Array) -> tuple[Array, Array]:
        """Return what each feature uses of each resource, and the room that each resource has.

        `levels` are the violations of the states, in units of what a change usually does.
        """
        features, weights = self._first + states, self._weights
        terms = numpy.zeros((len(states), len(weights)))
        numpy.put_along_axis(terms, self._row.take(features), self._times.take(features), 1)
        centre = (16 * terms.mean(axis=0)).round() / 16  # Few bits keep the products exact.
        terms -= centre
        terms[:, -1] = 1
        rounds = 1 if weights.any() else _FIRST_ROUNDS
        weights[-1] += (centre - self._centre) @ rounded(weights)
        unused = (terms @ rounded(weights) > 0).mean(axis=0) < _UNUSED
        weights[:, unused] = self._draws.normal(0, _SEED, (len(weights), unused.sum()))
        for _ in range(rounds):
            weights = _improved(weights, terms, levels)
        self._weights, self._centre = weights, centre
        return weights[self._row] * self._times[:, None], centre @ rounded(weights) - weights[-1]


def _improved(weights: Array, terms: Array, levels: Array) -> Array:
    """Take a Gauss-Newton step, in which each resource that may be short shares the blame."""

    def errors_of(weights: Array) -> Array:
        return numpy.asarray(levels - (terms @ rounded(weights)).clip(0).sum(axis=1))

    errors = errors_of(weights)
    usual = abs(errors).mean() + 1e-3
    blur = _BLUR * (usual + 2 * abs(errors))
    short = (0.5 + terms @ rounded(weights) / blur[:, None]).clip(0, 1)
    short[(levels == 0) & (errors == 0)] = 0  # All that this shows is that there was room.
    trust = 1 / numpy.sqrt(1 + abs(errors) / usual / 2)
    slopes, prior = short * trust[:, None], numpy.full(weights.shape, _PRIOR * usual)
    prior[-1] /= 100
    step = regress(
        lambda change: (terms @ rounded(change.reshape(weights.shape)) * slopes).sum(axis=1),
        lambda by_point: (terms.T @ rounded(slopes * by_point[:, None])).ravel(),
        ((terms**2).T @ (256 * slopes**2).round() / 256).ravel(),
        trust * errors,
        (prior + _DAMPING).ravel(),
        (weights * prior / (prior + _DAMPING)).ravel(),
    ).reshape(weights.shape)
    return min(
        (weights + share * step for share in (1, 0.5, 0.2, 0)),
        key=lambda each: ((trust * errors_of(each)) ** 2).sum() + (prior * each**2).sum(),
    )
