"""A layout's cost as a sum over pairs: two items' affinity, times their places' separation."""

import math

import numpy

from ....genomes.coded import Array
from ..learning.fitting import Dense, regress

#: A fit turns from one factor to the other this often, with this many steps for each.
_SWEEPS, _STEPS = 40, 3
#: At first a fit is this stiff, so that it finds the broad pattern. Each sweep leaves this share.
_STIFFNESS, _LOOSENING = 3.0, 0.8
#: Both factors are scaled to about 1, so less than this is rounding.
_NOTHING = 1e-9


class Affinities:
    """Neither factor is known, so both are fitted. A layout has the kind of item in each place."""

    def __init__(self, layout: Array, fixtures: int, rng: numpy.random.Generator) -> None:
        """A *fixture* is an unseen item in an unseen place, such as a door or a frozen item."""
        kinds = int(layout.max()) + 1 + fixtures
        self._fixtures = numpy.arange(kinds - fixtures, kinds, dtype=layout.dtype)
        self._rng = rng
        self._kind_pairs = _pair_numbers(kinds, 0)
        self._place_pairs = _pair_numbers(len(layout) + fixtures, 1)
        #: How many pairs of places there are.
        self.size = int(self._place_pairs.max()) + 1
        self._affinities = numpy.zeros(self._kind_pairs.max() + 1)
        self._separations = rng.normal(size=self.size)

    def fit(self, layouts: Array, costs: Array, near: int, misfit: float) -> None:
        """Fit each factor in turn. The lower the last fit's `misfit`, the more of it is kept.

        The first `near` layouts are one swap away from the same one.
        """
        pairs, count = self._pairs_in(layouts), len(self._affinities)

        def centred(rows: Array) -> Array:
            rows = rows.astype(numpy.float32, copy=False)
            for part in rows[:near], rows[near:]:
                part -= part.sum(axis=0) / max(1, len(part))
            rows[:near] *= math.sqrt(layouts.shape[1]) / 4  # A swap changes but few pairs.
            return rows

        costs = _standard(centred(_standard(costs)))
        for sweep in range(_SWEEPS):
            stiffness = _STIFFNESS * min(1.0, misfit) ** 4 * _LOOSENING**sweep * len(costs)
            separations = _standard(self._separations)
            terms = numpy.empty((len(pairs), count), numpy.float32)
            for row, held in zip(terms, pairs, strict=True):
                row[:] = numpy.bincount(held, separations, count)
            self._affinities = _standard(_solve(centred(terms), costs, self._affinities, stiffness))
            terms = self._affinities.astype(numpy.float32)[pairs]
            self._separations = _solve(centred(terms), costs, self._separations, stiffness)
        self._separations = _standard(self._separations)

    def misfit(self, layouts: Array, costs: Array) -> float:
        """Return the share of the costs' spread that is not explained."""
        expected = (self._affinities.take(self._pairs_in(layouts)) * self._separations).sum(axis=1)
        return float((_standard(expected) - _standard(costs)).std())

    def improve(self, layout: Array, steps: int) -> Array:
        """Run a tabu search by swaps. Return the place from which each place gets its item."""
        count, items = len(layout), numpy.append(layout, self._fixtures)
        pulls = self._affinities[self._kind_pairs[numpy.ix_(items, items)]]
        gaps = self._separations[self._place_pairs]
        numpy.fill_diagonal(pulls, 0)
        numpy.fill_diagonal(gaps, 0)
        # What the item in one place would cost in another, with all others where they are.
        costs = (pulls[:count, None] * gaps[:count]).sum(axis=2)
        banned_until, sources = numpy.zeros((count, count), int), numpy.arange(count)
        excess, best = 0.0, sources.copy()
        for step in range(steps):
            moved, back = costs - costs.diagonal()[:, None], banned_until[sources] > step
            losses = moved + moved.T + 2 * (pulls * gaps)[:count, :count]
            losses[back & back.T & (excess + losses > -_NOTHING)] = math.inf
            losses[layout[sources, None] == layout[sources]] = math.inf
            a, b = divmod(int(losses.argmin()), count)
            if losses[a, b] == math.inf:
                continue
            banned_until[sources[[a, b]], [a, b]] = step + self._rng.integers(count // 4, 2 * count)
            costs += numpy.outer((pulls[b] - pulls[a])[:count], (gaps[a] - gaps[b])[:count])
            for table in (sources, costs, pulls, pulls.T):
                table[[a, b]] = table[[b, a]]
            if (excess := excess + losses[a, b]) < -_NOTHING:
                excess, best = 0.0, sources.copy()
        return best

    def _pairs_in(self, layouts: Array) -> Array:
        items = numpy.hstack([layouts, numpy.tile(self._fixtures, (len(layouts), 1))])
        first, second = numpy.triu_indices(len(self._place_pairs), 1)
        return numpy.asarray(self._kind_pairs[items[:, first], items[:, second]])


def _pair_numbers(count: int, offset: int) -> Array:
    """Number the pairs, regardless of order. With an `offset` of 1, a pair has two members."""
    numbers = numpy.zeros((count, count), numpy.int16)
    first, second = numpy.triu_indices(count, offset)
    numbers[first, second] = numbers[second, first] = numpy.arange(len(first))
    return numbers


def _standard(values: Array) -> Array:
    values = values - values.mean()
    values = values / (abs(values).max() or 1)  # Squares of tiny costs would vanish.
    return numpy.asarray(values / (values.std() or 1))


def _solve(terms: Array, costs: Array, start: Array, stiffness: float) -> Array:
    """Return weights that explain the costs. `start` is a guess of them, but for its scale."""
    matrix = Dense(terms)
    guessed = matrix.times(start)
    scale = (guessed * costs).sum() / ((guessed**2).sum() + stiffness * (start**2).sum() or 1)
    uses, firmness = numpy.full(len(start), len(costs)), numpy.full(len(start), stiffness)
    errors, start = costs - scale * guessed, scale * start
    change = regress(matrix.times, matrix.blame, uses, errors, firmness, start, _STEPS)
    return numpy.asarray(start + change)
