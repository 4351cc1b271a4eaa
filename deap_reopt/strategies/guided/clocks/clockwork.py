"""A clock for each fitness value that varies, and the one cost that they make together."""

from collections.abc import Callable, Collection

import numpy

from ....genomes.coded import Array
from ....genomes.genome import Point
from ...losses import as_floats
from .clock import Clock, Design
from .jumbles import Jumbles

#: Misfits below which a clock is searched, is kept though it gains nothing, and is complete.
USEFUL, KEPT, EXACT = 0.12, 0.04, 0.005
#: The steps of a later fit.
_LATER_FIT = 8
#: Each search draws from this range how many usual losses the usual violation counts for.
_PRICES = 1, 50


class Clockwork:
    def __init__(self, jumbles: Jumbles, has_length: bool) -> None:
        """If it `has_length`, the last fitness value is a sum over the links of a route."""
        self._jumbles, self._shop = jumbles, jumbles.shop
        self._length = len(self._shop.model.values) - 1 if has_length else None
        self._clocks: dict[int, Clock] = {}

    @property
    def is_empty(self) -> bool:
        return not self._clocks

    def drop_poor_clocks(self) -> None:
        """The others stay, since each fitness value may have a design of its own."""
        self._clocks = {i: clock for i, clock in self._clocks.items() if clock.misfit <= KEPT}

    def fit(
        self, points: Collection[Point], designs: Callable[[], list[Design]], has_news: bool
    ) -> float:
        """Return the greatest misfit. A fit may get stuck, so fresh ones challenge it."""
        plans = self._jumbles.codes(numpy.column_stack([point.state for point in points]))
        for index, values in enumerate(-numpy.array([as_floats(p.rank) for p in points]).T):
            if values.min() < values.max():
                rivals = [self._clocks[index]] if index in self._clocks else []
                for clock in rivals:
                    clock.fit(plans, values, _LATER_FIT)
                for design in designs() if has_news or not rivals else ():
                    if all(clock.misfit > EXACT for clock in rivals):
                        rivals.append(Clock(design))
                        rivals[-1].fit(plans, values, design.steps)
                self._clocks[index] = min(rivals, key=lambda clock: clock.misfit)
        misfits = (clock.misfit for i, clock in self._clocks.items() if not self._is_left_out(i))
        return max(misfits, default=1.0)

    def priced(self) -> Callable[[Array], Array]:
        """Draw a price for violations. Return the cost of many states, one in each column."""
        scales = self._shop.model.scales()
        price = _PRICES[0] * (_PRICES[1] / _PRICES[0]) ** self._shop.rng.random()
        units = {index: (scales[index] or 1.0) * price**index for index in self._clocks}

        def cost(states: Array) -> Array:
            plans = self._jumbles.codes(states)
            return numpy.asarray(sum(self._values(i, states, plans) / units[i] for i in units))

        return cost

    def _values(self, index: int, states: Array, plans: Array) -> Array:
        if self._is_left_out(index):
            links = self._jumbles.genome.features.of(states)
            return self._shop.outlook.costs_of(links, links[:0])
        return self._clocks[index].values(plans)

    def _is_left_out(self, index: int) -> bool:
        """Where some roads are closed or wind about, the model knows a route's length better."""
        return index == self._length and self._clocks[index].misfit > KEPT
