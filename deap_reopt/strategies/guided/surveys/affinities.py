"""A layout's cost as a sum over pairs: two items' affinity, times their places' separation."""

import math

import numpy

from ....genomes.coded import Array
from ..learning.fitting import centred
from .layout_record import Cases
from .pair_tables import Distances, Flows, PairTable, standard

#: A fit turns from one factor to the other this often.
_SWEEPS = 40
#: At first a fit is this stiff, so that it finds the broad pattern. Each sweep leaves this share.
_STIFFNESS, _LOOSENING = 3.0, 0.87
#: Both factors are scaled to about 1, so less than this is rounding.
_NOTHING = 1e-9

#: What the tables of the items and of the places are like. A plan may list the units by site, or
#: the sites by unit.
Form = tuple[type[PairTable], type[PairTable]]
FORMS: tuple[Form, ...] = (Flows, Distances), (Distances, Flows), (PairTable, PairTable)


class Affinities:
    """Neither factor is known, so both are fitted."""

    def __init__(self, home: Array, fixtures: int, form: Form, rng: numpy.random.Generator) -> None:
        """A *fixture* is an unseen item in an unseen place, such as a door or a frozen item."""
        kinds = int(home.max()) + 1 + fixtures
        self._fixtures = numpy.arange(kinds - fixtures, kinds, dtype=home.dtype)
        self._rng = rng
        self._affinities = form[0](kinds, True, rng)
        self._separations = form[1](len(home) + fixtures, False, rng)
        #: The share of the costs' spread that is not explained.
        self.misfit = 1.0

    def fit(self, cases: Cases) -> None:
        """Fit each factor in turn. The lower the `misfit`, the more of the last fit is kept."""
        layouts, costs, parents = cases
        pairs, affinities = self._pairs_in(layouts), self._affinities
        moved = (layouts != layouts[parents]).sum(axis=1)
        near, far = moved.nonzero()[0], moved == 0
        weights = numpy.sqrt(layouts.shape[1] / 8 / moved[near, None], dtype=numpy.float32)

        def levelled(rows: Array) -> Array:
            """A small move changes but few pairs, so its effect is magnified."""
            rows[near] = (rows[near] - rows[parents[near]]) * weights
            rows[far] -= rows[far].mean(axis=0)
            return rows

        if self.misfit >= 1:
            swaps = moved == 2
            losses = (costs - costs[parents])[swaps]
            self._guess_distances(layouts[swaps], layouts[parents[swaps]], losses)
        costs = levelled(standard(costs)[:, None]).ravel()
        for sweep in range(_SWEEPS):
            stiffness = _STIFFNESS * min(1.0, self.misfit) ** 4 * _LOOSENING**sweep * len(costs)
            if sweep or not isinstance(affinities, Distances):  # The guess is used first.
                terms = numpy.empty((len(pairs), len(affinities.values)), numpy.float32)
                for row, held in zip(terms, pairs, strict=True):
                    row[:] = numpy.bincount(held, self._separations.values, len(row))
                affinities.fit(levelled(terms), costs, stiffness)
            terms = affinities.values.astype(numpy.float32)[pairs]
            self._separations.fit(levelled(terms), costs, stiffness)

    def _guess_distances(self, after: Array, before: Array, losses: Array) -> None:
        """In a good layout, a swap does the more harm the farther it goes."""
        ranks = losses.argsort(kind="stable").argsort() / len(losses) - 0.5
        places, kinds = (after != before).nonzero()[1], after[after != before]
        for table, members in (self._separations, places), (self._affinities, kinds):
            if isinstance(table, Distances):
                harms, is_known = numpy.zeros((2, *table.numbers.shape))
                first, second = members.reshape(-1, 2).T
                for cells in (first, second), (second, first):
                    harms[cells], is_known[cells] = ranks, 1
                table.start_from(centred(centred(harms).T) * is_known - numpy.eye(len(harms)))

    def check(self, cases: Cases) -> None:
        """Judge the fit by layouts that it has not seen."""
        affinities = self._affinities.values.take(self._pairs_in(cases.layouts))
        expected = (affinities * self._separations.values).sum(axis=1)
        self.misfit = float((standard(expected) - standard(cases.costs)).std())

    def improve(self, layout: Array, steps: int) -> Array:
        """Run a tabu search by swaps. Return the place from which each place gets its item."""
        count, items = len(layout), numpy.append(layout, self._fixtures)
        pulls = self._affinities.values[self._affinities.numbers[numpy.ix_(items, items)]]
        gaps = self._separations.values[self._separations.numbers]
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
        first, second = numpy.triu_indices(len(self._separations.numbers), 1)
        return numpy.asarray(self._affinities.numbers[items[:, first], items[:, second]])
