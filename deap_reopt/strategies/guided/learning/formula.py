"""A value as a mixture of shapes of the loads plus a cost for each item, and how to fit one."""

from collections.abc import Callable
from dataclasses import replace

import numpy

from ....genomes.coded import Array
from .fitting import Matrix, regress
from .shapes import EVEN, shapes, slopes

#: What the guess of a size, an offset, a rate, a share and a cost counts for, in measurements.
_FIRMNESS = 0.2, 0.02, 5, 0.05, 0.4
#: The guesses fade once the errors are below this share of the usual loss.
_CLOSE = 0.1
#: The most steps of a fit, tries in a step, and steps of conjugate gradients in a try.
_STEPS, _TRIES, _GRADIENTS = 12, 4, 30
#: A fit ends if two steps leave this share of the error.
_STALLED = 0.97


class Formula:
    """A bin's load is its offset, plus its rate times the sizes that it has gained since `origin`.

    A point is a row with the bin of each item.
    """

    def __init__(self, origin: Array, bins: int, numbers: Array) -> None:
        self.origin, self.bins, self.numbers = origin, bins, numbers
        self.lengths = len(origin), bins, bins, len(EVEN), len(origin) * bins
        parts = numpy.split(numbers, numpy.cumsum(self.lengths[:-1]))
        self.sizes, self.offsets, self.rates, self.shares, self.costs = parts

    @classmethod
    def guess(cls, origin: Array, bins: int, mixture: tuple[float, ...] | None = None) -> "Formula":
        """All items are alike, and all loads level at `origin`."""
        shares, items = mixture or [0] * len(EVEN), len(origin)
        numbers = [*[1.0] * items, *[0] * bins, *[1] * bins, *shares, *[0] * (items * bins)]
        return cls(origin, bins, numpy.array(numbers))

    def loads(self, points: Array) -> Array:
        return numpy.asarray(self.offsets + self.rates * self._gains(points))

    def counts(self, points: Array) -> Array:
        return self._by_bin(points, numpy.ones(len(self.origin)))

    def mixed(self, loads: Array, counts: Array) -> Array:
        """Return the values without the costs."""
        return numpy.asarray(numpy.einsum("s,sp->p", self.shares, shapes(loads, counts)))

    def derivatives(self, points: Array, blur: float) -> Array:
        """Return how the value of each point changes with each number but the costs."""
        gains = self._gains(points)
        loads = self.offsets + self.rates * gains
        by_load = numpy.einsum("s,spb->pb", self.shares, slopes(loads, blur))
        by_gain = by_load * self.rates
        by_size = numpy.take_along_axis(by_gain, points, 1) - by_gain.take(self.origin, axis=1)
        by_share = shapes(loads, self.counts(points)).T
        return numpy.hstack([by_size, by_load, by_load * gains, by_share])

    def _gains(self, points: Array) -> Array:
        at_origin = self._by_bin(self.origin[None], self.sizes)
        return numpy.asarray(self._by_bin(points, self.sizes) - at_origin)

    def _by_bin(self, points: Array, amounts: Array) -> Array:
        count = len(points)
        cells = (points + self.bins * numpy.arange(count)[:, None]).ravel()
        totals = numpy.bincount(cells, numpy.tile(amounts, count), count * self.bins)
        return totals.reshape(count, self.bins)


class Sample:
    """Moves, by the points before and after. Their losses are about 1, and not all 0."""

    def __init__(self, before: Array, after: Array, losses: Array, bins: int) -> None:
        self._before, self._after, self._losses = before, after, losses
        # The search turns on small losses, so errors count in proportion.
        weights = 1 / (abs(losses) + 0.3 * numpy.median(abs(losses[losses != 0])))
        self._weights = weights / weights.mean()
        moves, items = (before != after).nonzero()
        columns = [items * bins + points[moves, items] for points in (after, before)]
        signs, shape = numpy.repeat([1.0, -1.0], len(moves)), (len(losses), before.shape[1] * bins)
        self._changes = Matrix(numpy.tile(moves, 2), numpy.concatenate(columns), signs, shape)

    def fit(self, formula: Formula) -> tuple[float, Formula]:
        """Improve a formula by the Levenberg-Marquardt method. Return its mean error as well."""
        errors, damping = self._errors(formula), 0.1
        guess = Formula.guess(formula.origin, formula.bins).numbers
        history = [float(abs(errors).mean())]
        while len(history) <= _STEPS and history[-1] > 1e-7:
            step = self._steps_from(formula, guess, errors, history[-1])
            for _ in range(_TRIES):
                rival = Formula(formula.origin, formula.bins, formula.numbers + step(damping))
                misses = self._errors(rival)
                if abs(misses).mean() < 1.02 * history[-1]:
                    formula, errors, damping = rival, misses, damping / 4
                    break
                damping = 6 * damping + 1e-3
            history.append(float(abs(errors).mean()))
            if len(history) > 3 and history[-1] > _STALLED * history[-3]:
                break
        return history[-1], formula

    def _errors(self, formula: Formula) -> Array:
        ends = self._before, self._after
        before, after = (formula.mixed(formula.loads(p), formula.counts(p)) for p in ends)
        expected = after - before + self._changes.times(formula.costs)
        return numpy.asarray(self._weights * (self._losses - expected))

    def _steps_from(
        self, formula: Formula, guess: Array, errors: Array, usual: float
    ) -> Callable[[float], Array]:
        """Return a function that gives the Gauss-Newton step for a damping."""
        trust = 1 / numpy.sqrt(1 + abs(errors) / (3 * usual))
        factors, changes = trust * self._weights, self._changes
        before, after = (formula.derivatives(p, 2 * usual) for p in (self._before, self._after))
        dense = (after - before) * factors[:, None]
        sparse = replace(changes, values=changes.values * factors.take(changes.rows))
        uses = numpy.append((dense * dense).sum(axis=0), sparse.uses())
        fading = min(1.0, usual / _CLOSE)
        firmness = numpy.repeat(_FIRMNESS, formula.lengths) * fading
        firmness[: dense.shape[1]] *= fading  # Costs can mimic the rest, so they are freed last.
        pull = firmness * (formula.numbers - guess)

        # BLAS would be quicker, but its rounding varies, and a resumed run must repeat itself.
        def times(change: Array) -> Array:
            others, costs = change[: dense.shape[1]], change[dense.shape[1] :]
            return numpy.asarray(numpy.einsum("mn,n->m", dense, others) + sparse.times(costs))

        def blame(by_move: Array) -> Array:
            return numpy.append(numpy.einsum("mn,m->n", dense, by_move), sparse.blame(by_move))

        def step(damping: float) -> Array:
            held = firmness + damping * uses + 1e-9
            return regress(times, blame, uses, trust * errors, held, pull / held, _GRADIENTS)

        return step
