"""Points of a table with their costs, and the rules that explain them."""

import math
from collections.abc import Sequence

import numpy

from ....genomes.coded import Array
from .family import Family
from .pursuit import pursue
from .rules import Rules, Sweep
from .table import Table
from .tailor import tailor

#: A fit has at most this many terms for each point, and this many of them are to be believed.
_MOST_TERMS, _SURE_TERMS = 0.4, 0.07
#: With fewer points, a misfit is no sign that some rule is missing.
_FEWEST_TO_TAILOR = 100
#: Beside the greatest cost, less than this is an error of the fit.
_GRAIN = 1e-8


class Casebook:
    def __init__(self, table: Table, genes: Array, costs: Array) -> None:
        """It starts with one point, whose costs must be known."""
        self._table, self._families, self._cuts = table, table.families(), {*table.plain_cuts()}
        self.points, self.costs = genes[None], costs[None]
        #: With a sweep, the terms only have to explain what goes beyond it.
        self.sweep: Sweep | None = None
        self.fits = [self._rules(index, [], []) for index in range(len(costs))]

    def add(self, points: Array, costs: Array) -> list[float]:
        """Return how far off each fit was, as a share of how much its cost varies."""
        is_known = ~numpy.isnan(costs).any(axis=1)
        points, costs = points[is_known], costs[is_known]
        self.points = numpy.vstack([self.points, points])
        self.costs = numpy.vstack([self.costs, costs])
        if not len(points):
            return [1.0] * len(self.fits)
        spreads = abs(costs - costs.mean(axis=0)).sum(axis=0)
        errors = abs(costs - [[fit.around(genes)[0] for fit in self.fits] for genes in points])
        errors = (errors * (errors > _GRAIN * abs(self.costs).max(axis=0))).sum(axis=0)
        return list(errors / numpy.maximum(spreads, errors).clip(1e-300))

    def refit(self, indices: Sequence[int]) -> None:
        points, sweep, count = self.points, self.sweep, len(self.points)
        names, terms = self._distinct_terms()
        for index in indices:
            left = self.costs[:, index]
            if sweep:
                left = left - sweep.losses[numpy.arange(points.shape[1]), points, index].sum(axis=1)
            unit = math.ldexp(1, math.frexp(abs(left).max())[1])  # Fits work in single precision.
            choice = pursue(terms, left := left / unit, int(_MOST_TERMS * count))
            if sweep and count > _FEWEST_TO_TAILOR and not choice.is_exact:
                sure = choice.basis[: int(_SURE_TERMS * count)]
                cuts = dict.fromkeys(tailor(self._table, points, sweep, left, sure))
                if new := [cut for cut in cuts if cut not in self._cuts]:
                    self._cuts.update(new)
                    self._families += [f for cut in new for f in self._table.limits(cut)]
                    names, terms = self._distinct_terms()
                    choice = pursue(terms, left, int(_MOST_TERMS * count))
            chosen = [names[term] for term in choice.terms]
            self.fits[index] = self._rules(index, chosen, (unit * choice.weights).tolist())

    def _rules(self, index: int, terms: list[tuple[Family, int]], weights: list[float]) -> Rules:
        weighted = zip(terms, weights, strict=True)
        rules = [rule for (family, term), weight in weighted for rule in family.rules(term, weight)]
        fit = Rules(rules, self._table.shape, _GRAIN * float(abs(self.costs[:, index]).max()))
        if self.sweep:
            fit.match_sweep(self.sweep, index)
        fit.match_point(self.points[0], self.costs[0, index])
        return fit

    def _distinct_terms(self) -> tuple[list[tuple[Family, int]], Array]:
        """Of terms that the points do not tell apart, the first stands for all."""
        seen: dict[bytes, tuple[Family, int]] = {}
        for family in self._families:
            terms = family.terms(self.points, self.sweep)
            columns = (terms - terms[0]).T.astype(numpy.float32, "C")
            for term in columns.any(axis=1).nonzero()[0].tolist():
                seen.setdefault(columns[term].tobytes(), (family, term))
        cells = numpy.frombuffer(b"".join(seen), numpy.float32)
        return [*seen.values()], cells.reshape(-1, len(self.points)).T
