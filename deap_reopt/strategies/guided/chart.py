"""A fitness value as a sum over links, with untried links guessed from a map of the items."""

import math
from collections.abc import Sequence

import numpy

from ...genomes.coded import NO_FEATURE, Array, Coded
from ...genomes.genome import Point
from .sums import Sum

#: The third lets a ring of items fold into shape.
_DIMENSIONS = 3
#: The most links that a move on record may add, and remove.
_WIDTH = 4
#: The map rests on at most this many moves, or this many per item.
_MOVES, _MOVES_PER_ITEM = 4096, 20
#: The gradient steps of one fit, fewer on large maps; their length; their momentum.
_STEPS, _RATE, _MOMENTUM = 40, 0.6, 0.85


class Chart(Sum):
    """Places the items so that their distances explain the losses. Weights hold what is left."""

    def __init__(self, genome: Coded, start: Point) -> None:
        super().__init__(genome, start)
        assert genome.ends is not None
        self._ends, self._deployed = genome.ends, genome.features_of(start)
        self.unknown[self.zeros[:-1]] = 1
        self._count = count = math.isqrt(genome.feature_count)
        # Items are numbered along the old route, where neighbours are likely to be near.
        angles = numpy.linspace(0, 2 * math.pi, count, endpoint=False)
        depth = numpy.random.default_rng(0).normal(0, 0.1, (_DIMENSIONS - 2, count))
        self._ring = numpy.vstack([numpy.cos(angles), numpy.sin(angles), depth])
        self._move_to(self._ring * 0)
        self._links: list[list[int]] = []
        self._losses: list[float] = []
        self._fitted = 0

    def predict(self, added: Array, removed: Array) -> tuple[Array, Array]:
        mean, doubt = super().predict(added, removed)
        return mean + self._lengths(added).sum(axis=0) - self._lengths(removed).sum(axis=0), doubt

    def learn(self, added: Sequence[int], removed: Sequence[int], loss: float) -> float:
        room = len(self._links) < max(_MOVES, _MOVES_PER_ITEM * self._count)
        if room and max(len(added), len(removed)) <= _WIDTH:
            pad = [NO_FEATURE] * _WIDTH
            self._links.append([*added, *pad][:_WIDTH] + [*removed, *pad][:_WIDTH])
            self._losses.append(loss)
        places, count = self._listed, self._count
        for links, sign in ((added, 1), (removed, -1)):
            for link in links:
                loss -= sign * math.dist(places[link // count], places[link % count])
        return super().learn(added, removed, loss)

    def age(self) -> None:
        super().age()
        # A change that matters has most likely hit a link that is in use.
        self.unknown[self._deployed % self.size] = 1
        self.unknown[NO_FEATURE] = 0

    def review(self) -> None:
        if len(self._links) > self._fitted:
            moves = _Moves(numpy.array(self._links), numpy.array(self._losses))
            if self._fitted < self._count:  # Too few moves bend the ring out of shape for good.
                self._move_to(self._ring)
                drawn = abs(moves.totals(self._lengths(moves.links))).sum()
                self._move_to(self._ring * abs(moves.losses).sum() / max(drawn, 1e-9))
            self._fitted = len(self._links)
            self._fit_rest(moves, self._fit_places(moves))

    def _fit_places(self, moves: "_Moves") -> Array:
        """Return the surcharges on deployed links, a few of which the change may have made dear."""
        places, count = self._places, self._count
        first, second = self._ends(moves.links)
        deployed = numpy.isin(moves.links, self._deployed)
        surcharges = self.weights.take(moves.links % self.size) * deployed
        degrees = numpy.bincount(first, moves.uses, count) + numpy.bincount(
            second, moves.uses, count
        )
        velocity = numpy.zeros_like(places)
        for _ in range(min(_STEPS, 8 + 20 * _MOVES // len(moves.losses))):
            gaps = places.take(first, axis=1) - places.take(second, axis=1)
            lengths = numpy.sqrt((gaps * gaps).sum(axis=0)) + 1e-150
            errors = moves.losses - moves.totals(lengths + surcharges)
            bound = 1.5 * abs(errors).mean()
            pull = moves.blame(errors.clip(-bound, bound))
            forces = [
                numpy.bincount(first, force, count) - numpy.bincount(second, force, count)
                for force in gaps / lengths * pull
            ]
            velocity = _MOMENTUM * velocity + _RATE * numpy.array(forces) / (degrees + 2)
            places = places + velocity
            surcharges += deployed * _RATE / 2 * pull / (moves.uses + 1)
            surcharges -= surcharges.clip(-bound / 20, bound / 20)
        self._move_to(places)
        return numpy.asarray(surcharges)

    def _fit_rest(self, moves: "_Moves", surcharges: Array) -> None:
        """Give the weights what the map leaves unexplained, by ridge regression."""
        errors = moves.losses - moves.totals(self._lengths(moves.links) + surcharges)
        self.spread.value = float(abs(errors).mean())
        rest, velocity = numpy.zeros((2, len(surcharges)))
        for _ in range(_STEPS // 3):
            velocity = 0.7 * velocity + 0.3 * (moves.blame(errors) - rest / 5) / (moves.uses + 0.5)
            rest += velocity
            errors -= moves.totals(velocity)
        self.weights[moves.links % self.size] = surcharges + rest
        self.weights[NO_FEATURE] = 0

    def _lengths(self, links: Array) -> Array:
        first, second = self._ends(links)
        gaps = self._places.take(first, axis=1) - self._places.take(second, axis=1)
        return numpy.asarray(numpy.sqrt((gaps * gaps).sum(axis=0)))

    def _move_to(self, places: Array) -> None:
        self._places, self._listed = places, places.T.tolist()


class _Moves:
    """Moves as a sparse matrix: +1 for a link that one adds, and -1 for one that it removes."""

    def __init__(self, table: Array, losses: Array) -> None:
        self.losses = losses
        self._row, column = table.nonzero()
        self.links, self._link = numpy.unique(table[self._row, column], return_inverse=True)
        self._signs = numpy.where(column < _WIDTH, 1.0, -1.0)
        self.uses = numpy.bincount(self._link, minlength=len(self.links))

    def totals(self, by_link: Array) -> Array:
        return numpy.bincount(self._row, self._signs * by_link.take(self._link), len(self.losses))

    def blame(self, by_move: Array) -> Array:
        return numpy.bincount(self._link, self._signs * by_move.take(self._row), len(self.links))
