"""A fitness value that depends on how much each value of a vector has to carry."""

from collections import deque
from collections.abc import Sequence

import numpy

from ....genomes.coded import NO_FEATURE, Array, Coded
from ....genomes.genome import Point
from .formula import Formula, Sample
from .shapes import EVEN, UNEVEN
from .sums import Average, Sum

#: A fit takes time with the square of the items, and is not worth it for a handful.
_FEWEST_ITEMS, _MOST_ITEMS = 13, 300
#: Two bins are left to the cheaper accounts.
_FEWEST_BINS, _MOST_BINS = 3, 32
#: Per item: the lessons before the first fit, those kept, and those without a win that end it.
_FIRST, _KEPT, _PATIENCE = 2, 12, 8
#: The next fit is due when the lessons have grown by this share.
_GROWTH = 0.3
#: A formula is judged by at least this many new moves.
_WITNESSES = 16
#: Its errors, as a share of the losses, if it is of use, needs no fresh start, needs no fit.
_GOOD, _SETTLED, _EXACT = 0.4, 0.05, 1e-4
#: A loss counts as at most this many usual ones, or the powers of the loads might overflow.
_VAST = 1e6


class Balance(Sum):
    """Each gene is an item of some size, and each value a bin. The weights are costs besides."""

    @staticmethod
    def suits(genome: Coded) -> bool:
        bins = 0 if genome.bins is None else genome.bins.max() + 1
        items = genome.spot_count
        return _FEWEST_ITEMS <= items <= _MOST_ITEMS and _FEWEST_BINS <= bins <= _MOST_BINS

    def __init__(self, genome: Coded, start: Point) -> None:
        super().__init__(genome, start)
        assert self.bins is not None
        self._genome, self._item = genome, genome.spots_of_features()
        self._bin = self.bins.astype(numpy.uint8)
        self._held = self._bins_of(start)
        self._moves: deque[tuple[Array, Array, float]] = deque(maxlen=_KEPT * genome.spot_count)
        self._count, self._due, self.record = 0, _FIRST * genome.spot_count, None
        self._wins, self._won_at = False, 0
        #: The errors and the losses since the latest fit.
        self._error, self._loss = Average(), Average()
        #: The formula is in units of the usual loss, which is 0 until the first fit.
        self._formula = Formula.guess(self._held, int(self.bins.max()) + 1)
        self._unit, self._sizes = 0.0, numpy.zeros(self.size)

    @property
    def has_bonds(self) -> bool:
        return True

    @property
    def is_hopeless(self) -> bool:
        return self._count > self._won_at + _PATIENCE * len(self._held)

    def beats(self, error: float) -> bool:
        """Whether it errs less than this, and little enough to go by."""
        if self._error.count >= _WITNESSES:  # Until then, the verdict from before the fit stands.
            self._wins = self._errs_below(_GOOD) and self._error.value < error
        self._won_at = self._count if self._wins else self._won_at
        return self._wins

    def stand_on(self, point: Point) -> None:
        self._held = self._bins_of(point)
        if self._unit:
            self._weigh()

    def predict(self, added: Array, removed: Array) -> tuple[Array, Array]:
        mean, doubt = super().predict(added, removed)
        return mean + self._upset(added, removed), doubt

    def expects(self, added: Sequence[int], removed: Sequence[int]) -> float:
        columns = (numpy.array(features, int)[:, None] for features in (added, removed))
        return super().expects(added, removed) + (self._unit and self._upset(*columns).item())

    def learn(self, added: Sequence[int], removed: Sequence[int], loss: float) -> float:
        after = self._held.copy()
        after[self._item.take(added)] = self._bin.take(added)
        self._moves.append((self._held, after, loss))
        self._count += 1
        error = super().learn(added, removed, loss)
        self._error.add(abs(error))
        self._loss.add(abs(loss))
        return error

    def review(self) -> None:
        if self._count >= self._due and not self._errs_below(_EXACT):
            self._due = self._count + int(_GROWTH * len(self._moves)) + _WITNESSES
            self.fit()

    def fit(self) -> None:
        before, after, losses = map(numpy.array, zip(*self._moves, strict=True))
        if not losses.any():
            return
        starts, bins = [self._formula] if self._unit else [], self._formula.bins
        if not self._errs_below(_SETTLED):
            starts += [Formula.guess(self._held, bins, mixture) for mixture in (EVEN, UNEVEN)]
        unit = self._unit = self._unit or float(abs(losses).mean())
        sample = Sample(before, after, losses.clip(-_VAST * unit, _VAST * unit) / unit, bins)
        error, formula = min(map(sample.fit, starts), key=lambda fit: fit[0])
        self._formula, self._error, self._loss = formula, Average(), Average()
        self.surprise.value = self.spread.value = unit * error
        self._sizes = formula.sizes.take(self._item) * formula.rates.take(self._bin)
        self.weights = unit * formula.costs.take(self._item * bins + self._bin)
        self.weights[NO_FEATURE] = 0
        self._weigh()

    def _errs_below(self, share: float) -> bool:
        is_judged = self._unit > 0 and self._error.count >= _WITNESSES
        return is_judged and self._error.value < share * self._loss.value

    def _bins_of(self, point: Point) -> Array:
        return self._bin.take(self._genome.features_of(point))

    def _weigh(self) -> None:
        formula, here = self._formula, self._held[None]
        self._loads, self._counts = formula.loads(here), formula.counts(here)
        self._value = formula.mixed(self._loads, self._counts)

    def _upset(self, added: Array, removed: Array) -> Array:
        """Return the loss that each move has by way of the loads."""
        features, signs = self.columns(added, removed)
        signs = signs * (features != NO_FEATURE)
        moves, bins = features.shape[1], self._formula.bins
        cells = (self._bin.take(features) + bins * numpy.arange(moves)).ravel()
        loads, counts = (
            numpy.bincount(cells, amounts.ravel(), moves * bins).reshape(moves, bins)
            for amounts in (signs * self._sizes.take(features), signs)
        )
        after = self._formula.mixed(self._loads + loads, self._counts + counts)
        return numpy.asarray(self._unit * (after - self._value))
