"""A tabu search by single changes, which measures a change again only if it may now be the best."""

import math
from itertools import islice, starmap

import numpy

from ....genomes.coded import Array, Coded
from ....genomes.genome import UNLIMITED, Point
from ...losses import Loss, as_floats, loss_between
from ...trials import Steps
from ..learning.links import Links
from ..learning.prices import Prices
from ..learning.readings import Readings
from .lanes import Lanes
from .workshop import Workshop

#: The readings take memory in proportion to spots times features.
_MOST_CELLS = 5_000_000
#: A move is measured again if it has this chance of beating the best so far.
_WORTHWHILE = 0.12
#: Each step adds this much doubt to a move, so that none is written off for good.
_AGEING = 0.002
#: Dense links are many more than were expected, so doubts then count this many times.
_DISTRUST = 4
#: A spot that has had its even share of the steps is shunned like a share of the usual error. Each
#: round draws that share from this range.
_FATIGUE = 0.05, 0.4
#: A move that has started a round is shunned as a start like this many times the usual error.
_STALE = 2.5
#: For how many steps the start of a round is not undone, and at the most any other step.
_TENURE = 10
#: A round ends after so many steps without a gain. Most rounds are short, and a few very long.
_SHORTEST, _LONGEST, _TAIL = 3, 2000, 0.7
#: On a scale, the share of rounds that keep to neighbouring values.
_STEPWISE = 0.9
#: Until the density of links is known, a round samples this many moves.
_PROBES = 40
#: Stands for an infinite loss, so that losses can be subtracted. Beyond `_VAST` is as bad.
_HUGE, _VAST = 1e100, 1e80


def can_roam(genome: Coded) -> bool:
    return genome.spot_count * genome.feature_count <= _MOST_CELLS


def roam(shop: Workshop, lanes: Lanes, links: Links) -> Steps[None]:
    """A round makes one harmful change to the best point, and goes on where that has an effect."""
    if can_roam(shop.genome):
        while not shop.slots.best.rank:
            yield []
        yield from _Roam(shop, lanes, links).run()


class _Roam:
    def __init__(self, shop: Workshop, lanes: Lanes, links: Links) -> None:
        self._shop, self._lanes, self._links, self._at = shop, lanes, links, lanes.home
        counts = shop.genome.alternatives
        #: By how much one linked change usually alters a loss, in each fitness value.
        self._errors = numpy.array(shop.model.scales()) / 2
        self._readings = Readings(counts, numpy.asarray(self._at.state), len(self._errors), links)
        self._prices = Prices(shop.model)
        self._steps, self._uses, self._takes_steps = 0, numpy.zeros(len(counts)), False
        moves = len(self._readings.spots)
        self._starts, self._measured_at, self._banned_until = numpy.zeros((3, moves))

    def run(self) -> Steps[None]:
        shop, readings = self._shop, self._readings
        while True:
            if not self._links.are_sampled:
                yield from self._follow_climb()
            self._go(home := shop.slots.best)
            losses = readings.recall()[0]  # A long round would push these readings out.
            while shop.slots.best is home:
                yield from self._round(home, losses)
                yield []

    def _follow_climb(self) -> Steps[None]:
        """Until something is known of the links, the climb's losses are the best to be had."""
        readings, lanes = self._readings, self._lanes
        while self._shop.slots.best.rank > lanes.home.rank:
            yield []
        self._go(lanes.home)
        if moves := lanes.ranked():
            losses = numpy.array([as_floats(lanes.loss(move)) for move in moves])
            indices = numpy.array([*starmap(readings.index, moves)])
            are_exact = numpy.array([move in lanes.measured for move in moves])
            readings.guess(indices, losses.clip(-_HUGE, _HUGE), are_exact)

    def _round(self, home: Point, losses: Array) -> Steps[None]:
        readings, slots, rng = self._readings, self._shop.slots, self._shop.rng
        self._takes_steps = self._shop.model.scale.is_found and rng.random() < _STEPWISE
        self._go(home)
        start = self._opening(losses)
        (point,) = yield from self._measure([start])
        if point is None or not point.rank:
            return
        self._go(point)
        if not self._links.are_sampled:
            yield from self._probe(home, readings.spots.item(start))
        self._banned_until = (readings.spots == readings.spots[start]) * (self._steps + _TENURE)
        fatigue = _FATIGUE[0] * (_FATIGUE[1] / _FATIGUE[0]) ** rng.random()
        patience = min(_LONGEST, _SHORTEST * rng.paretovariate(_TAIL))
        record, idle = home.rank, 0
        while idle < patience:
            if slots.best.rank > record:
                if self._at.rank < slots.best.rank:  # Another way has got further.
                    return
                record, idle = slots.best.rank, 0
            yield from self._step(home, fatigue)
            idle += 1
            yield []

    def _opening(self, losses: Array) -> int:
        handicaps = _STALE * self._starts + 1e-6 * self._shop.draws.random(len(losses))
        scores = self._priced(losses) + self._error() * handicaps
        start = int(numpy.where(self._barred(), math.inf, scores).argmin())
        self._starts[start] += 1
        return start

    def _probe(self, home: Point, changed: int) -> Steps[None]:
        """Measure some moves here and at home, to see how dense links are. Stop at a gain.

        They are the mildest away from each value, since a constraint may bar one kind altogether.
        """
        here, trials = self._at, self._shop.trials
        mild = (m for m in self._lanes.ranked() if m[0] != changed and here.state[m[0]] != m[1])
        probes = list(islice(mild, _PROBES))
        for some in trials.batches(probes):
            yield from trials.run(here, some)
            if self._shop.slots.best.rank > home.rank:
                return
        for point in (home, here):  # In this order, each second reading is compared with the first.
            self._go(point)
            yield from self._measure(list(starmap(self._readings.index, probes)))

    def _step(self, home: Point, fatigue: float) -> Steps[None]:
        """Measure moves in the order of their hopes, until none is left that may beat the best."""
        shop, readings, here = self._shop, self._readings, self._at
        self._steps += 1
        hopes, burdens = self._hopes(home, fatigue)
        order = hopes.argsort(kind="stable")[: (hopes < _VAST).sum()]
        least, leader, chosen = _VAST, None, 0
        for first in range(0, len(order), shop.trials.width):
            moves = order[first : first + shop.trials.width].tolist()
            if hopes[moves[0]] >= least:
                break
            for move, point in zip(moves, (yield from self._measure(moves)), strict=True):
                if point is not None and point.rank:
                    loss = self._prices.loss(here, point, UNLIMITED) + burdens.item(move)
                    if loss < least:
                        least, leader, chosen = loss, point, readings.spots.item(move)
        if leader is not None:
            back = readings.index(chosen, here.state[chosen])
            self._banned_until[back] = self._steps + shop.rng.randrange(2, _TENURE)
            self._uses[chosen] += 1
            self._go(leader)
            self._prices.adjust(leader, shop.slots.best.rank, UNLIMITED)

    def _hopes(self, home: Point, fatigue: float) -> tuple[Array, Array]:
        """Return a loss that each move might well have, and the part that is only a handicap."""
        readings, error, count = self._readings, self._error(), len(self._uses)
        losses, doubts = readings.recall()
        tiredness = self._uses.take(readings.spots) * (fatigue * count / (self._steps + count))
        burdens = error * (tiredness + 1e-6 * self._shop.draws.random(len(doubts)))
        doubts *= _DISTRUST if self._links.are_dense else 1
        doubts = (doubts + _AGEING * (self._steps - self._measured_at)).clip(0, 1e30)
        # Half of all alterations are for the better, and their sizes fall off exponentially.
        odds = doubts / (1 + doubts / 2).clip(doubts) / 2 / _WORTHWHILE
        reach = error * numpy.sqrt(doubts.clip(1)) * numpy.log(odds.clip(1))
        near = self._links.near(numpy.asarray(home.state) != numpy.asarray(self._at.state))
        room = _as_array(loss_between(self._at.rank, self._shop.slots.best.rank))
        sets_record = (losses <= room).all(axis=1) & (losses < room).any(axis=1)
        free = (self._banned_until <= self._steps) | sets_record
        allowed = free & near.take(readings.spots) & ~self._barred()
        return numpy.where(allowed, self._priced(losses) + burdens - reach, math.inf), burdens

    def _measure(self, moves: list[int]) -> Steps[list[Point | None]]:
        readings, rank = self._readings, self._at.rank
        changes = [(readings.spots.item(move), readings.values.item(move)) for move in moves]
        points = yield from self._shop.trials.run(self._at, changes)
        rounding = 1e-12 * abs(_as_array(rank))
        for move, point in zip(moves, points, strict=True):
            if point is not None:
                error = readings.note(move, _as_array(loss_between(rank, point.rank)), rounding)
                if error is not None and error.max() < _VAST:
                    self._errors += (error - self._errors) / 50
                self._measured_at[move] = self._steps
        return points

    def _go(self, point: Point) -> None:
        self._at = point
        self._readings.go(numpy.asarray(point.state))

    def _barred(self) -> Array:
        """Mark the moves that would change nothing, or skip a value where the round takes steps."""
        lengths = abs(self._readings.values - numpy.asarray(self._at.state)[self._readings.spots])
        skips = (lengths > 1) & ~self._shop.model.scale.labels.take(self._readings.spots)
        return numpy.asarray((lengths == 0) | (skips & self._takes_steps))

    def _priced(self, losses: Array) -> Array:
        return numpy.asarray((losses * self._prices.values).sum(axis=1))

    def _error(self) -> float:
        return math.hypot(*(self._errors * self._prices.values)) or 1.0


def _as_array(loss: Loss) -> Array:
    return numpy.array([max(-_HUGE, min(_HUGE, value)) for value in as_floats(loss)])
