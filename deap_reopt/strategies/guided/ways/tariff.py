"""What each bit costs, where costs add up. The model knows that only roughly."""

import math
from collections.abc import Callable

import numpy

from ....genomes.coded import Array
from ....genomes.genome import Move, Point
from ...losses import as_floats, loss_between
from ...trials import Steps
from ..learning.bill import Bill, altitude
from .lanes import Lanes
from .workshop import Workshop

#: Stands for the saving of a flip that is always penalised, as a share of the mean cost.
_TOKEN = 1e-9


class Tariff:
    """Tells a penalty by the bill, since a very dear point can lie as low as a penalised one."""

    def __init__(self, shop: Workshop, lanes: Lanes, spots: Array) -> None:
        self._shop, self._lanes, self._spots = shop, lanes, spots
        #: What each of the `spots` costs when set.
        self.costs = numpy.zeros(len(spots))
        #: Only under a penalty.
        self._bill: Bill | None = None

    def measure(self) -> Steps[None]:
        home, model, genome = self._lanes.home, self._shop.model, self._shop.genome
        if not self._shop.traits.has_cliff:
            self.costs = numpy.array((yield from self._stated_costs()))
            return
        home = home if model.is_sound(home) else self._shop.slots.best
        flips: list[Move] = [(spot, 1 - home.state[spot]) for spot in self._spots.tolist()]
        self._bill = model.bill or Bill(genome, home, (yield from self._losses_on_top(home, flips)))
        losses = [self._bill.of(genome.effect(home, flip)) for flip in flips]
        self.costs = numpy.where([bit for _, bit in flips], losses, numpy.negative(losses))

    def is_sound(self, point: Point | None) -> bool:
        if self._bill in (None, self._shop.model.bill) or point is None or not point.rank:
            return self._shop.model.is_sound(point)
        is_paid = abs(self._bill.surcharge(point)) <= abs(self.costs).mean()
        return not any(point.rank[:-1]) and bool(is_paid)

    def _stated_costs(self) -> Steps[list[float]]:
        """What the climb has measured will do, since a violation does not hide the cost."""
        shop, lanes, costs = self._shop, self._lanes, []
        for spots in shop.trials.batches(self._spots.tolist()):
            home = lanes.home
            moves = [(spot, 1 - home.state[spot]) for spot in spots]
            losses = {move: lanes.loss(move) for move in moves}
            if missing := [move for move in moves if not losses[move]]:
                points = yield from shop.trials.run(home, missing)
                for move, point in zip(missing, points, strict=True):
                    losses[move] = loss_between(home.rank, point.rank if point else ())
                yield []
            for move, loss in losses.items():
                if not math.isfinite(cost := as_floats(loss)[-1]):
                    cost = shop.outlook.cost_of(shop.genome.effect(home, move))
                costs.append(cost if move[1] else -cost)
        return costs

    def _losses_on_top(self, home: Point, flips: list[Move]) -> Steps[dict[Move, float]]:
        """A flip that falls is a saving. It shows once all the other bits are dear."""
        losses = yield from self._losses(home, flips, self._shop.model.is_sound)
        hidden = [flip for flip in flips if flip not in losses]
        token = -_TOKEN * (sum(map(abs, losses.values())) / len(flips) or 1)
        dear = tuple(number for flip, loss in losses.items() if loss >= 0 for number in flip)
        (rich,) = yield from self._shop.trials.run(home, [dear])
        if rich and rich.rank:
            losses |= yield from self._losses(rich, hidden, lambda point: point.rank > rich.rank)
        return dict.fromkeys(hidden, token) | losses

    def _losses(
        self, home: Point, flips: list[Move], is_telling: Callable[[Point], bool]
    ) -> Steps[dict[Move, float]]:
        trials, losses = self._shop.trials, {}
        for some in trials.batches(flips):
            for flip, point in zip(some, (yield from trials.run(home, some)), strict=True):
                if point and is_telling(point):
                    losses[flip] = altitude(home) - altitude(point)
        return losses
