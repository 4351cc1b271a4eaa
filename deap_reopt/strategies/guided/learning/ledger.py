"""Fit sizes and loads to all the violations that have been measured."""

from collections import defaultdict
from typing import NamedTuple

import numpy

from ....genomes.coded import Array
from .fitting import MOST_ROWS, ROUNDS, Matrix, Record, Term, regress

#: A bin goes from under to over within this many usual errors of a size, plus errors of the move.
_BLUR, _BLUR_BY_ERROR = 0.5, 2.0
#: How many measurements the loads that the search believes in count for.
_TRUST = 0.02


class Fit(NamedTuple):
    sizes: Array
    #: At the end of the path.
    loads: Array
    #: The squared errors that are left, as a share of the squared violations.
    misfit: float


class Ledger:
    """The path that the search has taken, and the moves that it has tried from there."""

    def __init__(self, bins: Array, level: float) -> None:
        self._bins = bins
        self._path, self._moves = Record(), Record()
        #: For each move, the stop of the path that it starts from.
        self._starts: list[int] = []
        #: What has changed since the latest stop.
        self._since: dict[int, float] = defaultdict(float)
        self.go([], level)

    @property
    def is_open(self) -> bool:
        return len(self._starts) < MOST_ROWS and not self._path.is_full

    def go(self, terms: list[Term], level: float, real: bool = True) -> None:
        """Only a point with a real violation becomes a stop of the path."""
        if self.is_open:
            for index, sign in terms:
                self._since[index] += sign
            if real:
                self._path.add([term for term in self._since.items() if term[1]], level)
                self._since.clear()
                self.add([], level)

    def add(self, terms: list[Term], level: float) -> None:
        if self.is_open:
            self._moves.add(terms, level)
            self._starts.append(len(self._path.values) - 1)

    def fit(
        self, sizes: Array, loads: Array, expected: Array, firmness: Array, spread: float
    ) -> Fit:
        """Improve on these sizes and loads."""
        tally = _Tally(self._path, self._moves, self._starts, self._bins, len(loads))
        used, levels = tally.features, numpy.array(self._moves.values)
        weights, prior = numpy.append(sizes[used], loads), numpy.append(expected[used], loads)
        firmness = numpy.append(firmness[used], [_TRUST] * len(loads))
        for _ in range(ROUNDS):
            excess = tally.loads(weights)
            errors = levels - excess.clip(0).sum(axis=1)
            blur = _BLUR * spread + _BLUR_BY_ERROR * abs(errors) + 1e-30
            # A ramp, since `tanh` rounds differently from one processor to the next.
            over = (0.5 + (excess + errors.clip(0)[:, None] / 3) / blur[:, None]).clip(0, 1)
            over[(levels == 0) & (errors == 0)] = 0  # All that this shows is that there was room.
            tally.weigh(over)
            weights += regress(
                tally.times, tally.blame, tally.uses(), errors, firmness, weights - prior
            )
        sizes = sizes.copy()
        sizes[used] = weights[: len(used)]
        errors = levels - tally.loads(weights).clip(0).sum(axis=1)
        return Fit(sizes, weights[len(used) :], (errors**2).sum() / ((levels**2).sum() or 1))


class _Tally:
    """A linear map from sizes and present loads to the loads after each move."""

    def __init__(
        self, path: Record, moves: Record, starts: list[int], bins: Array, count: int
    ) -> None:
        path_terms, move_terms = path.matrix(), moves.matrix()
        self.features = numpy.union1d(path_terms.columns, move_terms.columns)

        def by_bin(terms: Matrix) -> Matrix:
            cells = terms.rows * count + bins.take(terms.columns)
            shape = terms.shape[0] * count, len(self.features)
            return Matrix(cells, self.features.searchsorted(terms.columns), terms.values, shape)

        self._path, self._moves, self._count = by_bin(path_terms), by_bin(move_terms), count
        self._starts = numpy.array(starts)

    def loads(self, weights: Array) -> Array:
        moved = self._moves.times(weights).reshape(-1, self._count)
        return numpy.asarray(self._stops(weights).take(self._starts, axis=0) + moved)

    def weigh(self, over: Array) -> None:
        """From now on, add up each move's loads with these factors."""
        moves, count = self._moves, self._count
        rows, bins = over.nonzero()
        cells, shape = self._starts.take(rows) * count + bins, (len(over), self._path.shape[0])
        self._from_stops = Matrix(rows, cells, over[rows, bins], shape)
        factors = moves.values * over.take(moves.rows)
        shape = len(over), len(self.features)
        self._from_moves = Matrix(moves.rows // count, moves.columns, factors, shape)

    def times(self, weights: Array) -> Array:
        stops = self._from_stops.times(self._stops(weights).ravel())
        return numpy.asarray(stops + self._from_moves.times(weights))

    def blame(self, by_move: Array) -> Array:
        steps, loads = self._back(self._from_stops.blame(by_move))
        return numpy.append(self._from_moves.blame(by_move) - self._path.blame(steps), loads)

    def uses(self) -> Array:
        steps, loads = self._back(self._from_stops.uses())
        return numpy.append(self._from_moves.uses() + abs(self._path.blame(steps)), loads)

    def _stops(self, weights: Array) -> Array:
        totals = self._path.times(weights).reshape(-1, self._count).cumsum(axis=0)
        return numpy.asarray(totals - totals[-1] + weights[len(self.features) :])

    def _back(self, by_stop: Array) -> tuple[Array, Array]:
        """A step of the path lies between the present and each stop before it."""
        stops = by_stop.reshape(-1, self._count)
        totals = stops.cumsum(axis=0)
        return (totals - stops).ravel(), totals[-1]
