"""Learn the rules of a table, such as a roster, and then search them without evaluations."""

import itertools
import math

import numpy

from ....genomes.coded import Array
from ....genomes.genome import Point
from ...trials import Steps
from ..surveys.grid import Grid, can_survey, floors_of, interplay
from ..ways.workshop import Workshop
from .casebook import Casebook
from .rules import Sweep
from .table import Table
from .widths import FEWEST_LINES, evenness_by_width

#: Fewer genes are soon solved anyway. With more values, or genes × values, a fit is too slow.
_FEWEST, _MOST_VALUES, _MOST_CELLS = 30, 16, 4000
#: It starts no sooner, since a small change is often mended by then.
_EARLIEST = 60
#: The points of a check of a width.
_CHECK = 5
#: Widths with less evenness wait for this many times as many, and each for a run this much longer.
_EVEN, _LATER, _SPACING = 2.0, 60, 1.4
#: A width needs this many checks with this contrast. Checks that show nothing may lead by so many.
_HITS, _CONTRAST, _MISSES = 5, 4, 3
#: The points between two fits: the fewest, and their share of all so far. Then the most in all.
_FEW, _GROWTH, _MOST_POINTS = 24, 0.2, 900
#: The share of genes that a point draws anew, and of those that ignore how common each value is.
_RATES, _EVENLY = (0.03, 0.4), 0.3
#: It completes a sweep once it has this many points for each missing change, or this many in all.
_SWEEP, _LATEST_SWEEP = 0.4, 250
#: Fits that err by less than this share are worth a brief search.
_ROUGH = 0.3
#: With this many points and no exact fit, half of its promise is left.
_PATIENCE = 170


class TableSurvey:
    def __init__(self, shop: Workshop, grid: Grid, evenness: dict[int, float]) -> None:
        self._shop, self._grid, self._evenness = shop, grid, evenness
        self._old = grid.genes_of(shop.model.start)
        self._due_at: float = _EARLIEST
        #: It goes from 1 towards 0 as ever more points give no exact fit.
        self.promise = 1.0
        #: The latest point that each single change has been made to, by spot and both values.
        self._settings: dict[tuple[int, int, int], Point] = {}

    @classmethod
    def if_suited(cls, shop: Workshop) -> "TableSurvey | None":
        bins, size, width = shop.genome.bins, shop.genome.spot_count, shop.genome.width
        if bins is None or bins.max() >= _MOST_VALUES or not can_survey(shop):
            return None
        if not _FEWEST <= size <= _MOST_CELLS / (bins.max() + 1):
            return None
        grid = Grid(shop, numpy.arange(size))
        if FEWEST_LINES <= width <= size / FEWEST_LINES:
            return cls(shop, grid, {width: math.inf})
        return cls(shop, grid, evenness_by_width(grid.genes_of(shop.model.start)))

    @property
    def is_due(self) -> bool:
        return self._shop.trials.spent >= self._due_at and self._shop.traits.may_have_bonds

    def observe(self, point: Point) -> None:
        if self._due_at < math.inf and point.parent is not None and len(point.move) == 2:
            spot, index = point.move
            self._settings[spot, point.parent.state[spot], index] = point.parent.bare()

    def run(self) -> Steps[None]:
        trials, waiting = self._shop.trials, sorted(self._evenness, key=self._evenness.__getitem__)
        while waiting:
            width = waiting.pop()
            if self._evenness[width] < _EVEN:
                later = _LATER * max(_CHECK, trials.width)  # A batch is paid for in full.
                self._due_at = max(later, _SPACING * trials.spent)
            while trials.spent < self._due_at:
                yield []
            if (yield from self._has_lines(width)):
                # The true width may be a multiple, as four weeks are of one.
                for wider in sorted(w for w in waiting if w % width == 0):
                    if wider % width == 0 and (yield from self._has_lines(wider)):
                        width = wider
                yield from self._learn(Table(self._old, width, self._grid.count))
                break
        self._due_at, self._settings = math.inf, {}

    def _has_lines(self, width: int) -> Steps[bool]:
        """In some cost, a corner must interact with the one below, but hardly diagonally.

        The one beside it counts only in a matrix, since neighbours in any list may interact.
        """
        cells, best = numpy.arange(self._grid.size).reshape(-1, width), self._best()
        upper, lower = cells[: len(cells) // 2], cells[len(cells) // 2 + 1 :]
        left, right = slice(width // 2), slice(width // 2 + 1, None)
        hits, is_out = numpy.zeros((2, len(self._shop.model.start.rank)), int)
        for tries in itertools.count(1):
            left, right = right, left  # Or a corner that merely weighs more would pass.
            corners = [upper[:, left], lower[:, right], lower[:, left]]
            corners += [upper[:, right]] * (width == self._shop.genome.width)
            change = self._where_allowed(self._drawn((len(best),)), best) - best
            first, *others = (change * numpy.isin(cells.ravel(), corner) for corner in corners)
            points = [best + a + b for other in others for a in (0, other) for b in (0, first)]
            together, rounding = interplay((yield from self._grid.measure(points)))
            # A check with a failure in it shows nothing.
            opposite, *in_line = abs(together) * ~numpy.isnan(together).any()
            is_hit = numpy.max(in_line, axis=0) > _CONTRAST * opposite + rounding
            is_out |= ~is_hit & (opposite > rounding)
            hits = (hits + is_hit) * (1 - is_out)
            if hits.max() >= _HITS or tries >= 2 * hits.max() + (1 if is_out.any() else _MISSES):
                break
        return bool(hits.max() >= _HITS)

    def _learn(self, table: Table) -> Steps[None]:
        """Fit and search in turn, until the fits foresee new points and keep their promises."""
        grid, first, misses = self._grid, self._best(), list[Array]()
        (costs,) = yield from grid.measure([first])
        if numpy.isnan(costs).any():
            return
        book = Casebook(table, first, costs)
        for _ in range(_MOST_POINTS // _FEW):  # Points that fail do not count below.
            count = max(_FEW, int(_GROWTH * len(book.points)))
            points = numpy.array([*misses, *self._jumbled(count, misses)])
            errors = book.add(points, (yield from grid.measure([*points])))
            wrong, count = [index for index, error in enumerate(errors) if error], len(book.points)
            self.promise = 1 / (1 + any(errors) * (count / _PATIENCE) ** 4)
            if wrong and count > _MOST_POINTS:
                return
            if wrong and not book.sweep and count > min(_LATEST_SWEEP, _SWEEP * self._unswept()):
                book.sweep, wrong = (yield from self._sweep()), [*range(len(errors))]
            if wrong:
                book.refit(wrong)
            # Once the violations are known, a valid plan need not wait for the cost.
            knows_rules = book.costs[:, :-1].any() and not any(errors[:-1])
            misses = []
            if knows_rules or max(errors) < _ROUGH:
                misses = yield from grid.search(book.fits, floors_of(book.costs), bool(wrong))
                if not (misses or wrong):
                    return

    def _jumbled(self, count: int, misses: list[Array]) -> Array:
        """Half lie around the points where the fits have promised too much, if there are any."""
        draws, shape = self._shop.draws, (count, self._grid.size)
        genes = draws.choice(misses + [self._best()] * max(1, len(misses)), count)
        is_drawn = draws.random(shape) < draws.uniform(*_RATES, (count, 1))
        return self._where_allowed(numpy.where(is_drawn, self._drawn(shape), genes), genes)

    def _drawn(self, shape: tuple[int, ...]) -> Array:
        draws = self._shop.draws
        usual, even = draws.choice(self._old, shape), draws.integers(self._grid.count, size=shape)
        return numpy.where(draws.random(shape) < _EVENLY, even, usual)

    def _sweep(self) -> Steps[Sweep]:
        """A change that another way has made, to whichever point, costs nothing."""
        grid, best, centre = self._grid, self._shop.slots.best, self._best()
        genes, values = grid.changes(centre)
        points = numpy.array([grid.genes_of(point or best) for point in self._swept()], numpy.int8)
        settings, numbers = numpy.unique(points, axis=0, return_inverse=True)
        points[numpy.arange(len(genes)), genes] = values
        costs = yield from grid.measure([*settings, *points])
        before, after = numpy.split(costs, [len(settings)])
        which = numpy.full(grid.allowed.shape, -1)
        which[genes, values] = numbers.ravel()
        losses = numpy.zeros((*which.shape, before.shape[1]))
        losses[genes, values] = after - before[numbers.ravel()]
        has_failed = numpy.isnan(losses).any(axis=2)
        which[has_failed], losses[has_failed] = -1, 0
        return Sweep(centre, settings, which, losses)

    def _swept(self) -> list[Point | None]:
        """For each single change of the best, return the point that it has been made to."""
        genes, values = self._grid.changes(self._best())
        state, indices = self._shop.slots.best.state, self._grid.indices[genes, values].tolist()
        changes = zip(genes.tolist(), indices, strict=True)
        return [self._settings.get((spot, state[spot], index)) for spot, index in changes]

    def _unswept(self) -> int:
        return sum(point is None for point in self._swept())

    def _best(self) -> Array:
        return self._grid.genes_of(self._shop.slots.best)

    def _where_allowed(self, others: Array, genes: Array) -> Array:
        return numpy.where(self._grid.allowed[numpy.arange(self._grid.size), others], others, genes)
