"""Give a value up altogether, or take a new one into use. Single changes never get that far."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy

from ....genomes.coded import Array
from ....genomes.genome import Move, Point
from ...losses import as_floats, loss_between
from ...trials import Steps
from ..learning.charges import Charges
from .walk import SHORT_TENURE, Style, Walk
from .workshop import Workshop

#: A charge is believed if other company alters the gene's loss by less than this share of it.
_AGREEMENT = 0.1
#: Less than this share of the usual loss is no charge. It may come of rounding the fitness.
_ROUNDING = 0.01
#: Values that seem to be amounts are taken to have no charges once this many have shown none.
_ON_A_SCALE = 3
#: A grouping is tried if it seems to lose less than this share of the highest charge.
_LEEWAY = 0.3


class Regroup:
    """Measures the charges, and plans with them. A grouping is the value of each gene."""

    def __init__(self, shop: Workshop, charges: Charges) -> None:
        genome = shop.genome
        assert genome.bins is not None
        self._shop, self._charges, self._value = shop, charges, genome.bins
        self._spots, spots = numpy.arange(genome.spot_count), genome.spots_of_features()[1:]
        #: By spot and value: its index among the spot's own values, or -1.
        self._indices = numpy.full((genome.spot_count, len(charges.amounts)), -1)
        self._indices[spots, self._value[1:]] = numpy.arange(len(spots)) - spots.searchsorted(spots)
        is_free = numpy.array(genome.alternatives) > 0
        self._may_take = (self._indices >= 0) & is_free[:, None]

    def measure(self) -> Steps[None]:
        model, values = self._shop.model, sorted(self._charges.unmeasured)
        self._charges.are_pressing = bool(values)  # In batches, one value takes several turns.
        for turn, value in enumerate(self._shop.rng.sample(values, len(values))):
            if turn == _ON_A_SCALE and model.scale.is_found and not model.has_charges:
                return
            model.note_charge(value, (yield from self._charge_for(value)))
            yield []

    def run(self) -> Steps[None]:
        """Try promising groupings. Where they violate a constraint, the walk mends them."""
        shop, walk, tried = self._shop, Walk(self._shop), set[frozenset[int]]()
        costs = yield from self._costs()
        while True:
            best = shop.slots.best
            for grouping in self._promising(self._held(best), costs):
                if (used := frozenset(grouping.tolist())) not in tried:
                    tried.add(used)
                    (point,) = yield from shop.trials.run(best, [self._move(self._spots, grouping)])
                    if point and point.rank and shop.traits.is_constrained:
                        yield from walk.round(point, Style(1.0, SHORT_TENURE))
                    yield []
                if shop.slots.best is not best:
                    break
            while shop.slots.best is best:
                yield []

    def _charge_for(self, value: int) -> Steps[float]:
        """A gene pays the charge if it is alone with the value, and not beside any others."""
        home = self._shop.slots.nearest()
        held = self._held(home)
        holders = (held == value).nonzero()[0]
        crowds = numpy.bincount(held, minlength=self._may_take.shape[1]) + 1
        crowds[value] = 0
        deserted = held.copy()
        deserted[holders] = (self._may_take[holders] * crowds).argmax(axis=1)
        outsiders = (self._may_take[:, value] & (held != value)).nonzero()[0]
        trio = numpy.append(holders, outsiders)[:3].tolist()
        may_leave = self._may_take[holders, deserted[holders]] & (deserted[holders] != value)
        if len(trio) < 2 or not may_leave.all():
            return 0.0

        def leaving_it_to(spots: list[int]) -> Move:
            grouping = deserted.copy()
            grouping[spots] = value
            changed = (grouping != held).nonzero()[0]
            return self._move(changed, grouping[changed])

        def losses_of_joining(*companies: list[int]) -> Steps[list[float]]:
            sides = ((company, company + trio[:1]) for company in companies)
            moves = map(leaving_it_to, chain.from_iterable(sides))
            points = yield from self._shop.trials.run(home, moves)
            return list(map(_loss, points[::2], points[1::2]))

        alone, second = yield from losses_of_joining([], trio[1:2])
        least = _ROUNDING * self._shop.model.scales()[-1]
        if not least < (charge := alone - second) < math.inf:
            return 0.0
        # No cost for pairs can be the same beside either companion, and beside both.
        others = yield from losses_of_joining(trio[1:], trio[-1:])
        return charge * all(abs(loss - second) < _AGREEMENT * charge for loss in others)

    def _costs(self) -> Steps[Array]:
        """Return what each value costs each spot, charges aside. The climb has paid for many."""
        trials, home = self._shop.trials, self._shop.slots.nearest()
        held, costs = self._held(home), numpy.full(self._indices.shape, math.inf)
        for some in trials.batches(numpy.argwhere(self._may_take).tolist()):
            moves = [(spot, self._indices.item(spot, value)) for spot, value in some]
            points = yield from trials.run(home, moves)
            for (spot, value), point in zip(some, points, strict=True):
                costs[spot, value] = _loss(home, point)
        costs[self._spots, held] = 0
        is_unused = numpy.bincount(held, minlength=costs.shape[1]) == 0
        return numpy.asarray(costs - self._charges.amounts * is_unused)

    def _promising(self, held: Array, costs: Array) -> list[Array]:
        """List groupings, cheapest first. A constraint may make any of them the best."""
        amounts = self._charges.amounts

        def total(grouping: Array) -> float:
            return float(costs[self._spots, grouping].sum() + amounts[numpy.unique(grouping)].sum())

        bar = total(held) + _LEEWAY * amounts.max()
        nearest = self._held(self._shop.slots.nearest())
        groupings = chain(_groupings(held, costs), _groupings(nearest, costs))
        return sorted((each for each in groupings if total(each) < bar), key=total)

    def _held(self, point: Point) -> Array:
        return self._value.take(self._shop.genome.features_of(point))

    def _move(self, spots: Array, values: Array) -> Move:
        return tuple(numpy.column_stack([spots, self._indices[spots, values]]).ravel().tolist())


def _loss(before: Point | None, after: Point | None) -> float:
    """Return the loss in the last fitness value; infinity if it cannot be told."""
    if not (before and after and before.rank and after.rank):
        return math.inf
    loss = as_floats(loss_between(before.rank, after.rank))[-1]
    return loss if math.isfinite(loss) else math.inf


def _groupings(held: Array, costs: Array) -> Iterator[Array]:
    """Drop a value, add one, or both. The genes that are concerned take what is cheapest."""
    spots, values = numpy.arange(len(held)), numpy.arange(costs.shape[1])
    is_used = numpy.isin(values, held)
    for dropped in [-1, *values[is_used].tolist()]:
        kept = numpy.where(is_used & (values != dropped), costs, math.inf)
        rest = numpy.where(held == dropped, kept.argmin(axis=1), held)
        dues = kept[spots, rest]
        if dropped >= 0 and math.inf not in dues:
            yield rest
        for added in values[~is_used].tolist():
            if math.inf not in numpy.minimum(dues, costs[:, added]):
                yield numpy.where(costs[:, added] < dues, added, rest)
