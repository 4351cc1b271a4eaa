"""What the search expects a move to do to each fitness value."""

import math
import statistics
from collections.abc import Sequence
from typing import Any

import numpy

from ...genomes.coded import Array, Coded, Effect
from ...genomes.genome import Point
from ..lessons import Lesson
from ..losses import Loss
from .chart import Chart
from .loads import Loads
from .sums import Average, Sum

#: Lessons from an earlier run are dropped if they fail to predict this many fresh ones.
_PROBATION = 16
_MOST_INHERITED_LINKS = 3000
_PREFERENCE = 1.5


class _Value:
    """One fitness value, with one or two rival accounts of it."""

    def __init__(self, accounts: list[Sum]) -> None:
        self.accounts = accounts
        #: The first account, unless the second has lately erred much less.
        self.best = accounts[0]
        self._errors = [Average(memory=300) for _ in accounts]
        self.loss = Average(memory=300)

    def learn(self, effect: Effect, loss: float) -> float:
        """Return the error of the first account."""
        self.loss.add(abs(loss))
        error = abs(self.accounts[0].learn(*effect, loss))
        if len(self.accounts) > 1:
            self._errors[0].add(error)
            self._errors[1].add(abs(self.accounts[1].learn(*effect, loss)))
            self.best = self.accounts[self._errors[0].value > _PREFERENCE * self._errors[1].value]
        return error


class Model:
    """Learns from moves, and predicts those that start at its current point."""

    def __init__(self, genome: Coded, start: Point, lessons: Sequence[Lesson]) -> None:
        self._genome, self.start, self._at = genome, start, start
        #: While inherited lessons are on trial: by how much each prediction missed half its loss.
        self._probation: list[float] | None = None
        self._begin()
        if lessons:
            self._inherit(lessons)

    @property
    def is_constrained(self) -> bool:
        """Whether a leading fitness value behaves like a violation."""
        return any(not loads.is_constant for _, loads in self._loads)

    @property
    def surprise(self) -> float:
        """The usual error about the last fitness value, for a move that is known."""
        return self._values[-1].best.surprise.value

    @property
    def unreliability(self) -> float:
        """The errors about known moves, as a share of the losses, for the least known value."""
        shares = (v.best.surprise.value / v.loss.value for v in self._values if v.loss.value)
        return max(shares, default=1.0)

    def scales(self) -> list[float]:
        """Return the usual size of a loss in each fitness value."""
        return [value.loss.value for value in self._values]

    def go(self, point: Point) -> None:
        before, genome, self._at = self._at, self._genome, point
        if self._loads and point.state is not before.state and point.rank:
            added, removed = genome.effect(before, genome.difference(before.state, point.state))
            levels = as_floats(point.rank)
            for index, loads in self._loads:
                if math.isfinite(levels[index]):
                    loads.go(added, removed, max(0.0, -levels[index]))

    def learn(self, effect: Effect, loss: Loss) -> None:
        """Learn from a move that starts at the current point."""
        losses = as_floats(loss)
        if not effect[0] or not math.isfinite(sum(losses)):
            return
        known = self._values[-1].best.surprise.count
        for value, part in zip(self._values, losses, strict=True):
            error = value.learn(effect, part)
        if self._probation is not None and self._values[-1].best.surprise.count > known:
            self._probation.append(error - abs(losses[-1]) / 2)
            if len(self._probation) == _PROBATION:
                if statistics.median(self._probation) > 0:
                    self._begin()
                self._probation = None

    def hope(self, added: Array, removed: Array, prices: list[float], optimism: float) -> Array:
        """Return a priced loss that each move might well have."""
        total = numpy.zeros(added.shape[1])
        for value, price in zip(self._values, prices, strict=True):
            if not value.best.is_constant:
                total += price * value.best.hope(added, removed, optimism)
        return total

    def guess(
        self, added: Array, removed: Array, prices: list[float], rng: numpy.random.Generator
    ) -> Array:
        """Return a priced loss of each move as if it were one part of many, with some luck."""
        luck: Array = rng.uniform(size=(added.shape[1],))
        total = 1e-12 * luck
        for value, price in zip(self._values, prices, strict=True):
            if not value.best.is_constant:
                mean, doubt = value.best.predict(added, removed)
                total += price * (mean - 2 * luck * doubt)
        return total

    def _inherit(self, lessons: Sequence[Lesson]) -> None:
        for added, removed, loss, _ in lessons[
            -_MOST_INHERITED_LINKS if self._genome.ends else 0 :
        ]:
            for _, loads in self._loads:  # A lesson does not say how much room there was.
                loads.forget_loads(0.0)
            self.learn((added, removed), loss)
        for index, loads in self._loads:
            loads.forget_loads(-as_floats(self.start.rank)[index])
        for value in self._values:
            for account in value.accounts:
                account.age()
        self._probation = []

    def _begin(self) -> None:
        genome, start = self._genome, self.start
        kind = Sum if genome.ends is None else Chart
        self._values = [_Value([kind(genome, start)]) for _ in genome.ranking.weights]
        self._loads: list[tuple[int, Loads]] = []
        self._at = start
        if genome.bins is not None and type(start.rank) is tuple:
            for index, weighted in enumerate(as_floats(start.rank)[:-1]):
                if -math.inf < weighted <= 0:
                    self._loads.append((index, Loads(genome, start, -weighted)))
                    self._values[index] = _Value(
                        [self._loads[-1][1], *self._values[index].accounts]
                    )


def as_floats(values: Sequence[Any]) -> list[float]:
    """Convert for the model, to which anything too large to square is infinite."""
    return [float(v) if -1e100 < v < 1e100 else math.inf if v > 0 else -math.inf for v in values]
