"""A tabu search on fitted costs, for the best point at each distance. It takes no evaluations."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy

from ....genomes.coded import Array

#: The steps of a round, for each gene and at most.
_STEPS, _MOST_STEPS = 10, 3200
#: The share of rounds without a limit on changes. Of the others, half aim just below the best's.
_UNLIMITED = 0.4
#: Each step raises or lowers a price by this factor, within these bounds.
_RISE, _LEAST, _MOST = 1.1, 1e-2, 1e2
#: Each round draws from these ranges: how many steps a value is barred at most, and by what share
#: of the usual loss it shuns a change from `old`, and a gene for each time that it has moved.
_STYLES = numpy.array([(4, 40), (0.02, 0.3), (0.003, 0.06)])


class Fit(Protocol):
    """A cost as a function of the genes."""

    @property
    def grain(self) -> float:
        """A difference below this is an error of the fit."""

    def around(self, genes: Array) -> tuple[float, Array]:
        """Return the cost, and a table of what each gene would add with each of its values."""

    def shift(self, table: Array, genes: Array, gene: int, value: int) -> None:
        """Bring the table up to date for a gene that is about to take a value."""


class Find(NamedTuple):
    distance: float
    costs: list[float]
    genes: Array


class FitSearch:
    """All fitness values are costs here. Some must vary."""

    def __init__(self, fits: Sequence[Fit], floors: Sequence[float], tolls: Array) -> None:
        """No cost falls below its floor. `tolls` has the distance that each gene's values add.

        A value with an infinite toll is barred.
        """
        self._fits, self._grains = fits, numpy.array([fit.grain for fit in fits])
        self._floors, self._barred = numpy.array(floors), numpy.isinf(tolls)
        self._tolls = numpy.where(self._barred, 0, tolls)
        self._all = numpy.arange(len(tolls))
        #: The points that beat all nearer ones, nearest first.
        self.front: list[Find] = []

    def costs(self, genes: Array) -> list[float]:
        return list(numpy.maximum(self._stand_on(genes)[0], self._floors))

    def offer(self, genes: Array) -> None:
        self._note(self._tolls[self._all, genes].sum(), self.costs(genes), genes)

    def beats(self, costs: Sequence[float], others: Sequence[float]) -> bool:
        for ours, theirs, grain in zip(costs, others, self._grains.tolist(), strict=True):
            if abs(ours - theirs) > grain:
                return bool(ours < theirs)
        return False

    def round(self, rng: numpy.random.Generator) -> None:
        """Go on from the best point that has been offered or found, or the best within a limit."""
        best, limit = self.front[-1], math.inf
        if rng.random() > _UNLIMITED:
            is_tight = rng.random() < 0.5
            limit = best.distance - 1 if is_tight else int(best.distance ** rng.random() ** 0.7)
        start = best if rng.random() < 0.5 else self._within(limit) or best
        self._walk(start.genes.copy(), limit, rng)

    def _walk(self, genes: Array, limit: float, rng: numpy.random.Generator) -> None:
        """Prices on violations and on changes beyond the limit swing it across both borders."""
        each, tolls, floors = self._all, self._tolls, self._floors
        (levels, tables), distance = self._stand_on(genes), tolls[each, genes].sum()
        usual = self._mean_losses(genes, tables)
        is_slack = usual <= self._grains
        if is_slack.any():  # No single change matters, so look elsewhere.
            other = (genes + 1) % tolls.shape[1]
            usual[is_slack] = self._mean_losses(other, self._stand_on(other)[1])[is_slack]
        if not (varying := numpy.flatnonzero(usual > self._grains).tolist()):
            return
        tenure, thrift, fatigue = _STYLES[:, 0] * (_STYLES[:, 1] / _STYLES[:, 0]) ** rng.random(3)
        handicaps, banned_until = thrift * tolls, numpy.zeros(tolls.shape)
        prices, toll = [1.0] * len(levels), 1.0
        for step in range(min(_STEPS * len(genes), _MOST_STEPS)):
            after = tables + (levels[:, None] - tables[:, each, genes])[..., None]
            reach = tolls + (distance - tolls[each, genes])[:, None]
            scores = handicaps - thrift * tolls[each, genes, None] + 1e-4 * rng.random(tolls.shape)
            scores = prices[varying[0]] * scores + toll * numpy.maximum(reach - limit, 0)
            for index in varying:
                scores += prices[index] / usual[index] * numpy.maximum(after[index], floors[index])
            scores[banned_until > step] = _MOST**10
            scores[self._barred] = scores[each, genes] = math.inf
            gene, value = divmod(int(scores.argmin()), tolls.shape[1])
            banned_until[gene, genes[gene]] = step + 2 + tenure * rng.random()
            handicaps[gene] += fatigue
            for fit, table in zip(self._fits, tables, strict=True):
                fit.shift(table, genes, gene, value)
            genes[gene], levels, distance = value, after[:, gene, value], reach[gene, value]
            self._note(distance, numpy.maximum(levels, floors).tolist(), genes)
            for index in varying[:-1]:
                is_violated = levels[index] > floors[index] + self._grains[index]
                prices[index] = _adjusted(prices[index], is_violated)
            toll = _adjusted(toll, distance > limit)

    def _mean_losses(self, genes: Array, tables: Array) -> Array:
        losses = abs(tables - tables[:, self._all, genes, None])
        return numpy.asarray(losses[:, ~self._barred].mean(axis=1))

    def _within(self, distance: float) -> Find | None:
        return next((find for find in reversed(self.front) if find.distance <= distance), None)

    def _note(self, distance: float, costs: list[float], genes: Array) -> None:
        rival = self._within(distance)
        if rival is None or self.beats(costs, rival.costs):
            nearer = [find for find in self.front if find.distance < distance]
            further = [find for find in self.front[len(nearer) :] if self.beats(find.costs, costs)]
            self.front = [*nearer, Find(distance, costs, genes.copy()), *further]

    def _stand_on(self, genes: Array) -> tuple[Array, Array]:
        levels, tables = zip(*(fit.around(genes) for fit in self._fits), strict=True)
        return numpy.array(levels), numpy.array(tables)


def _adjusted(price: float, rises: bool) -> float:
    return min(_MOST, price * _RISE) if rises else max(_LEAST, price / _RISE)
