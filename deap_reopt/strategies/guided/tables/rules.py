"""A cost as a sum over the genes, and over rules that each count something in a few of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy

from ....genomes.coded import Array


class Rule(NamedTuple):
    genes: Array
    #: What each of these genes adds to the count, with each value. Whole numbers, none negative.
    amounts: Array
    #: The cost of each count.
    curve: Array


class Sweep(NamedTuple):
    """What each single change of a point has done, though perhaps among other values."""

    genes: Array
    #: Points, and by gene and value the one among them that the change was made to; else -1.
    settings: Array
    which: Array
    #: By gene, value and cost.
    losses: Array


class _Book:
    """Rules, as arrays with an entry for each of their genes."""

    def __init__(self, rules: Sequence[Rule], size: int) -> None:
        self._genes = numpy.concatenate([rule.genes for rule in rules])
        self._amounts = numpy.vstack([rule.amounts for rule in rules])
        self._curves = numpy.concatenate([rule.curve for rule in rules])
        self._starts = numpy.cumsum([0, *(len(rule.curve) for rule in rules[:-1])])
        self._rules = numpy.arange(len(rules)).repeat([len(rule.genes) for rule in rules])
        self._entries, count = numpy.arange(len(self._genes)), self._amounts.shape[1]
        self._cells = (self._genes[:, None] * count + numpy.arange(count)).ravel()
        self._shape = size, count

    def around(self, genes: Array) -> tuple[float, Array]:
        held = self._amounts[self._entries, genes.take(self._genes)]
        places = self._starts + numpy.bincount(self._rules, held).astype(int)
        costs = self._curves.take((places.take(self._rules) - held)[:, None] + self._amounts)
        table = numpy.bincount(self._cells, costs.ravel(), self._shape[0] * self._shape[1])
        return float(self._curves.take(places).sum()), table.reshape(self._shape)


class Rules:
    def __init__(self, rules: Sequence[Rule], shape: tuple[int, int], grain: float) -> None:
        """`shape` is the number of genes and that of values."""
        self.grain, self._constant, self._singles = grain, 0.0, numpy.zeros(shape)
        by_gene: list[list[Rule]] = [[] for _ in self._singles]
        for rule in rules:
            for gene in rule.genes.tolist():
                by_gene[gene].append(rule)
        self._all = _Book(rules, shape[0]) if rules else None
        self._near = [_Book(some, shape[0]) if some else None for some in by_gene]

    def around(self, genes: Array) -> tuple[float, Array]:
        cost, table = self._all.around(genes) if self._all else (0.0, 0.0)
        own = self._singles[numpy.arange(len(genes)), genes].sum()
        return self._constant + own + cost, self._singles + table

    def shift(self, table: Array, genes: Array, gene: int, value: int) -> None:
        if book := self._near[gene]:
            after = genes.copy()
            after[gene] = value
            table += book.around(after)[1] - book.around(genes)[1]

    def match_sweep(self, sweep: Sweep, index: int) -> None:
        """Give the single genes what the rules leave unexplained of one cost's losses."""
        singles, each = sweep.losses[..., index].copy(), numpy.arange(len(sweep.genes))
        for number, genes in enumerate(sweep.settings):
            table = self.around(genes)[1]
            singles -= (sweep.which == number) * (table - table[each, genes, None])
        self._singles += singles

    def match_point(self, genes: Array, cost: float) -> None:
        self._constant += cost - self.around(genes)[0]
