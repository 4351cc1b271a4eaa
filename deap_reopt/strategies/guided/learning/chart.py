"""A fitness value as a sum over links, with untried links guessed from a map of the items."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import repeat

import numpy

from ....genomes.coded import NO_FEATURE, Array, Coded
from ....genomes.genome import Point
from ...lessons import Lesson
from .fitting import MOST_ROWS, ROUNDS, Matrix, Record, regress
from .sums import Sum

#: The third lets a ring of items fold into shape.
_DIMENSIONS = 3
#: The most links that a move on record may add, and remove.
_WIDTH = 4
#: A later run gets this many of the moves.
_PASSED_ON = 1000
#: A large map rests on this many moves per item.
_MOVES_PER_ITEM = 20
#: What the priors count for, in measurements: a place stays, the map is flat, a deployed link is
#: short, and a link costs its length.
_STAYS, _FLAT, _SHORT, _NO_SURCHARGE = 0.3, 0.06, 0.2, 4.0
#: What a place from an earlier run counts for.
_INHERITED = 3.0
#: The map errs this many times as much on new moves as on those that it was fitted to.
_OVERFIT = 1.5
#: A surcharge of so many usual errors is odd. An item with so many odd links has moved.
_ODD, _MOVED = 3, 3
#: The suspicion of an earlier link to an item that has moved, which frees its surcharge.
_OBSOLETE = 1000
#: This many random pairs show how far apart the items of a map usually are.
_STRANGERS = 1000
#: A short route is this many standard deviations shorter than a random one.
_CLEARLY = 3


def is_short(route: Array) -> bool:
    """Whether these places, one in each row, are clearly nearer in this order than at random."""
    shuffled = numpy.random.default_rng(0).choice(route, _STRANGERS)
    near, far = (numpy.linalg.norm(numpy.diff(r, axis=0), axis=1) for r in (route, shuffled))
    return bool(near.sum() < len(near) * far.mean() - _CLEARLY * math.sqrt(len(near)) * far.std())


class Chart(Sum):
    """Places the items so that their distances explain the losses. Weights hold what is left."""

    def __init__(self, genome: Coded, start: Point) -> None:
        super().__init__(genome, None)
        self._deployed = genome.features_of(start)
        self._count = count = math.isqrt(genome.feature_count)
        # Items are numbered along the old route, where neighbours are likely to be near.
        angles = numpy.linspace(0, 2 * math.pi, count, endpoint=False)
        depth = numpy.random.default_rng(0).normal(0, 0.2, (_DIMENSIONS - 2, count))
        self._ring = numpy.vstack([numpy.cos(angles), numpy.sin(angles), depth])
        self._move_to(self._ring * 0)
        strength = numpy.full((_DIMENSIONS, len(self._deployed)), math.sqrt(_SHORT))
        self._springs = self._gaps(self._deployed, strength, together=False)
        #: Where an earlier run had each item, and how many measurements that counts for.
        self._anchors, self._firmness = self._places, numpy.zeros(count)
        #: The lessons by link, not by entry.
        self._moves, self.record = Record(), None
        self._fitted = 0
        #: The latest moves, an earlier run's included.
        self.legacy: deque[Lesson] = deque(maxlen=_PASSED_ON)
        #: A link's surcharge may have changed, so its earlier self has one of its own.
        self._earlier_surcharges: Array | float = 0.0

    def predict(self, added: Array, removed: Array) -> tuple[Array, Array]:
        mean, doubt = super().predict(added, removed)
        return mean + self._lengths(added).sum(axis=0) - self._lengths(removed).sum(axis=0), doubt

    def expects(self, added: Sequence[int], removed: Sequence[int]) -> float:
        places, count, total = self._listed, self._count, super().expects(added, removed)
        for links, sign in ((added, 1), (removed, -1)):
            for link in links:
                total += sign * math.dist(places[link // count], places[link % count])
        return total

    def learn(self, added: Sequence[int], removed: Sequence[int], loss: float) -> float:
        room = len(self._moves.values) < max(MOST_ROWS, _MOVES_PER_ITEM * self._count)
        if room and max(len(added), len(removed)) <= _WIDTH:
            self._note(added, removed, loss, 0)
        return super().learn(added, removed, loss)

    def known(self) -> Array:
        """A place is stated for the link from its item to itself."""
        placed = self._mentions() + self._firmness > 0
        return numpy.asarray((placed & (not self.is_constant)).nonzero()[0] * (self._count + 1))

    def state(self, features: Array) -> Array:
        return self._places.take(self._ends(features)[0], axis=1).T

    def adopt(self, features: Array, rows: Array) -> None:
        """Only the map is kept. What it leaves unexplained is where changes hide."""
        items, self.is_constant = self._ends(features)[0], not rows.any()
        self._anchors = numpy.tile(rows.mean(axis=0)[:, None], self._count)
        self._anchors[:, items], self._firmness[items] = rows.T, _INHERITED
        self._move_to(self._anchors)
        self._springs.values *= 0

    def recall(self, moves: Iterable[Lesson]) -> None:
        """Unlike the places, an earlier run's moves tell what is still open about the map."""
        for added, removed, (loss,), _ in moves:
            self._note(added, removed, loss, self._count**2)
        self._firmness /= 1 + self._mentions()

    def sources(self, feature: int) -> list[int]:
        return [end * (self._count + 1) for end in divmod(feature, self._count)]

    def fit(self) -> None:
        losses = numpy.array(self._moves.values)
        if len(losses) == self._fitted or not losses.any():
            return
        moves, links = self._moves.matrix().narrowed()
        rest, is_earlier = self.weights.take(links % self.size), links >= self._count**2
        rest[is_earlier] = self._earlier_surcharges
        # Too few moves bend the ring out of shape for good.
        if self._fitted < self._count / 3 and not self._firmness.any():
            self._move_to(self._ring)
            drawn = abs(moves.times(self._lengths(links))).sum()
            self._move_to(self._ring * abs(losses).sum() / max(drawn, 1e-9))
        self._fitted = len(losses)
        for _ in range(ROUNDS):
            rest, usual = self._improve(moves, links, losses, rest)
            rest[self._release(links, ~is_earlier & (abs(rest) > _ODD * usual))] = 0
        lengths = self._lengths(links)
        errors = losses - moves.times(lengths + rest * (abs(rest) > _ODD * usual))
        self.spread.value = float(abs(errors).mean()) * _OVERFIT
        # A link that has been measured is to be right, however badly it fits the map.
        errors, loose = losses - moves.times(lengths + rest), numpy.full(len(links), _SHORT)
        rest += regress(moves.times, moves.blame, moves.uses(), errors, loose, 0 * loose)
        self._earlier_surcharges = rest[is_earlier]
        self.weights[links[~is_earlier] % self.size] = rest[~is_earlier]
        self.weights[NO_FEATURE] = 0

    def _improve(
        self, moves: Matrix, links: Array, losses: Array, rest: Array
    ) -> tuple[Array, float]:
        """Take a Gauss-Newton step. Return the links' new surcharges, and the map's usual error.

        A few links may be far dearer than their length, above all deployed ones after a change.
        """
        places, springs, count = self._places, self._springs, len(links)
        first, second = self._ends(links)
        lengths = self._lengths(links) + 1e-150
        slopes = self._gaps(links, (places[:, first] - places[:, second]) / lengths, together=True)
        misses = losses - moves.times(lengths)
        usual = float(numpy.median(abs(misses)) + numpy.median(lengths) / 20)
        errors = misses - moves.times(rest)
        trust = 1 / numpy.sqrt(1 + abs(errors) / (4 * usual))
        suspicion = 2 * numpy.isin(links, self._deployed) + (rest / usual) ** 2 / 2
        is_outdated = (self._firmness[first] == 0) | (self._firmness[second] == 0)
        suspicion += _OBSOLETE * (is_outdated & (links >= self._count**2))

        def times(change: Array) -> Array:
            costs = change[:count] + slopes.times(change[count:])
            return numpy.append(trust * moves.times(costs), springs.times(change[count:]))

        def blame(by_row: Array) -> Array:
            by_link = moves.blame(trust * by_row[: len(losses)])
            return numpy.append(
                by_link, slopes.blame(by_link) + springs.blame(by_row[len(losses) :])
            )

        uses = moves.uses()
        degrees = numpy.bincount(numpy.append(first, second), numpy.tile(uses, 2), self._count)
        firmness = _STAYS + self._firmness
        bulge = places * (numpy.arange(_DIMENSIONS) > 1)[:, None] * _FLAT
        strain = (bulge + self._firmness * (places - self._anchors)) / firmness
        change = regress(
            times,
            blame,
            numpy.append(uses, numpy.tile(degrees / 2, _DIMENSIONS) + springs.uses()),
            numpy.append(trust * errors, -springs.times(places.ravel())),
            numpy.append(_NO_SURCHARGE / (1 + suspicion), numpy.tile(firmness, _DIMENSIONS)),
            numpy.append(rest, strain),
        )
        self._move_to(places + change[count:].reshape(places.shape))
        return rest + change[:count], usual

    def _release(self, links: Array, is_odd: Array) -> Array:
        """Stop trusting the earlier run about items that have moved. Mark their links."""
        ends = numpy.array(self._ends(links))
        odd_links = numpy.bincount(ends[:, is_odd].ravel(), minlength=self._count)
        has_moved = (odd_links >= _MOVED) & (self._firmness > 0)
        self._firmness[has_moved] = 0
        return numpy.asarray(has_moved[ends].any(axis=0))

    def _note(self, added: Sequence[int], removed: Sequence[int], loss: float, first: int) -> None:
        """The links are numbered from `first`: the earlier run's come after today's."""
        terms = [*zip(added, repeat(1.0)), *zip(removed, repeat(-1.0))]
        self._moves.add([(first + link, sign) for link, sign in terms], loss)
        self.legacy.append(Lesson([*added], [*removed], (loss,), 0))

    def _mentions(self) -> Array:
        """Count how often each item is on record."""
        items = numpy.concatenate(self._ends(self._moves.matrix().columns))
        return numpy.bincount(items, minlength=self._count)

    def _ends(self, links: Array) -> tuple[Array, Array]:
        return numpy.divmod(links % self._count**2, self._count)

    def _gaps(self, links: Array, factors: Array, together: bool) -> Matrix:
        """Map the places to the gap of each link, by dimension, or added up over the dimensions."""
        axes = numpy.arange(_DIMENSIONS)[:, None]
        rows = numpy.arange(len(links)) + axes * len(links) * (not together)
        columns = numpy.array(self._ends(links))[:, None] + axes * self._count
        shape = int(rows.max()) + 1, _DIMENSIONS * self._count
        return Matrix(
            numpy.tile(rows.ravel(), 2), columns.ravel(), numpy.append(factors, -factors), shape
        )

    def _lengths(self, links: Array) -> Array:
        first, second = self._ends(links)
        gaps = self._places.take(first, axis=1) - self._places.take(second, axis=1)
        return numpy.asarray(numpy.sqrt((gaps * gaps).sum(axis=0)))

    def _move_to(self, places: Array) -> None:
        self._places, self._listed = places, places.T.tolist()
