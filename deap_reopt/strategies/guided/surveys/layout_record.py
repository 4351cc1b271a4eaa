"""The layouts whose costs are known."""

import math
from typing import NamedTuple

import numpy

from ....genomes.coded import Array
from ....genomes.genome import Point
from ....genomes.order_slots import Slots
from ...losses import as_floats, loss_between

#: A layout is close to its parent if they differ in at most this share of the places.
_CLOSE = 0.25


class Cases(NamedTuple):
    """A layout has the kind of item in each place."""

    layouts: Array
    costs: Array
    #: For a layout that is close to its parent, that one's row. For any other, its own.
    parents: Array


class LayoutRecord:
    def __init__(self, genome: Slots, home: Point) -> None:
        self._genome, self._home = genome, home
        self._layouts, self._costs, self._parents = list[Array](), list[float](), list[int]()
        #: By fingerprint.
        self._rows: dict[int | None, int] = {}
        self.add(home)

    def __len__(self) -> int:
        return len(self._costs)

    def cost_of(self, point: Point | None) -> float:
        """Return the loss from home; NaN unless it is finite, and only in the last value."""
        *others, cost = as_floats(loss_between(self._home.rank, point.rank if point else ()))
        return cost if math.isfinite(cost) and not any(others) else math.nan

    def add(self, point: Point) -> None:
        if math.isnan(cost := self.cost_of(point)):
            return
        row, layout = len(self), self._genome.layout(point)
        parent = self._rows.get(point.parent.key if point.parent else None, row)
        self._rows[self._genome.key(point)] = row
        self._layouts.append(layout)
        self._costs.append(cost)
        self._parents.append(parent if (layout != self._layouts[parent]).mean() <= _CLOSE else row)

    def cases(self) -> Cases:
        return Cases(*map(numpy.array, (self._layouts, self._costs, self._parents)))

    def far_cases(self, first: int) -> Cases:
        """Return those from this row on that are not close to their parents."""
        layouts, costs, parents = self.cases()
        rows = [row for row in range(first, len(self)) if parents[row] == row]
        return Cases(layouts[rows], costs[rows], numpy.arange(len(rows)))
