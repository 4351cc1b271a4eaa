"""Where few of many spots are chosen, find substitutes for them by testing whole groups."""

import math
from collections.abc import Sequence
from copy import deepcopy
from itertools import product, starmap
from operator import sub

import numpy

from ....genomes.coded import Array
from ....genomes.genome import UNLIMITED, Move, Point
from ...losses import Loss, as_floats, loss_between
from ...trials import Steps
from ..learning.substitutes import NOBODY, Exchange, Substitutes
from .lanes import Lanes
from .workshop import Workshop, fading

#: At least so many spots must be chosen, and at most this share. A larger table takes too long.
_FEWEST, _MOST_SHARE, _MOST_CELLS = 4, 0.4, 100_000
#: How many candidates show whether it suits. When more spots go, two of them must gain less from
#: that than this share of the most that any does.
_SAMPLE, _ALOOF = 8, 0.3
#: In tries for each spot: the lull after which it surveys anew, and that which halves its promise.
_STALE, _PATIENCE = 8, 3
#: An excursion has up to this many kicks.
_KICKS = 3

_Group = tuple[int, ...]


class Substitution:
    """It rests on diminishing returns: a spot is worth no less once others have gone.

    So what a candidate adds without a whole group bounds what it does in place of any member.
    """

    _table: Substitutes

    def __init__(self, shop: Workshop, lanes: Lanes) -> None:
        self._shop, self._lanes, self._at = shop, lanes, lanes.home
        self._free = numpy.array(shop.genome.alternatives) == 2
        #: The index of the value that makes a spot chosen: the rarer one.
        self._mark = 1
        self._gained_at = 0
        #: Whether an exchange has broken a constraint. One for one is then too narrow.
        self._has_unequal_sizes = False

    @classmethod
    def if_suited(cls, shop: Workshop, lanes: Lanes) -> "Substitution | None":
        is_open = shop.radius == UNLIMITED and shop.trials.remembers
        return cls(shop, lanes) if is_open and shop.traits.is_binary else None

    @property
    def promise(self) -> float:
        """From 0 to 1."""
        lull = (self._shop.trials.spent - self._gained_at) / len(self._free)
        return 0.0 if self._has_unequal_sizes else fading(lull / _PATIENCE)

    def run(self) -> Steps[None]:
        trials, self._at = self._shop.trials, self._shop.slots.best
        self._mark = int(numpy.asarray(self._at.state)[self._free].mean() <= 0.5)
        chosen, count = self._holding(self._mark), len(self._free)
        if not _FEWEST <= len(chosen) <= min(_MOST_CELLS / count, _MOST_SHARE * self._free.sum()):
            return
        self._table, self._gained_at = Substitutes(chosen, count), trials.spent
        candidates = self._candidates()
        sample = candidates[:: max(1, len(candidates) // _SAMPLE)][:_SAMPLE]
        yield from self._try([(self._members()[0], comes) for comes in sample[1::2]])
        if self._has_unequal_sizes or not (yield from self._has_local_returns(sample)):
            return
        #: By spot: how often it has been in a kick.
        fatigue = numpy.zeros(count + 1)
        while len(self._table.chosen) > 1:
            yield from self._survey()
            since = trials.looks
            while trials.looks < since + _STALE * count:
                yield from self._excursion(fatigue)
                if (yield from self._catch_up()):
                    fatigue, since = fatigue / 2, trials.looks
                since -= 1  # An excursion may find nothing to look at.
                yield []

    def _has_local_returns(self, sample: list[int]) -> Steps[bool]:
        """Returns must diminish, but not for all: if all spots overlap, no bound helps."""
        chosen = self._members()
        groups = chosen[: len(chosen) // 4], chosen[: len(chosen) // 2]
        additions = yield from self._additions([*product(groups, sample)])
        slack = sorted(map(sub, additions, additions[len(sample) :]))
        rounding = 1e-9 * abs(as_floats(self._at.rank)[-1])
        is_telling = math.isfinite(sum(slack)) and slack[-1] > rounding
        return is_telling and -rounding <= slack[1] < _ALOOF * slack[-1]

    def _survey(self) -> Steps[None]:
        for some in self._shop.trials.batches(self._candidates()):
            yield from self._bisect([spot for spot in some if spot not in self._table.chosen])
            yield from self._catch_up()
            yield []

    def _bisect(self, candidates: list[int]) -> Steps[None]:
        """Test each against the halves of the chosen, and on in those where it has some hope."""
        members = self._members()
        points = yield from self._try([(goes, NOBODY) for goes in members])
        drops = dict(zip(members, map(self._cost, points), strict=True))
        bounds = {(members, comes): -math.inf for comes in candidates}
        while tests := [
            (half, comes)
            for (group, comes), bound in bounds.items()
            for half in (group[: len(group) // 2], group[len(group) // 2 :])
            if len(group) > 1 and min(map(drops.__getitem__, half)) + bound < 0
        ]:
            bounds = dict(zip(tests, (yield from self._additions(tests)), strict=True))
            for (group, comes), bound in bounds.items():
                for goes in group:
                    self._table.note((goes, comes), drops[goes] + bound)

    def _additions(self, tests: list[tuple[_Group, int]]) -> Steps[list[float]]:
        """Return what each candidate adds to the cost once its whole group has gone."""
        asked = [*dict.fromkeys((group, NOBODY) for group, _ in tests), *tests]
        points = yield from self._shop.trials.run(self._at, starmap(self._move, asked))
        costs = dict(zip(asked, map(self._cost, points), strict=True))
        return [costs[group, comes] - costs[group, NOBODY] for group, comes in tests]

    def _catch_up(self) -> Steps[bool]:
        """Go to the best point, and on while the table shows gains. Return whether it moved."""
        slots, home = self._shop.slots, self._at
        while slots.best.rank > self._at.rank:
            self._gained_at = self._shop.trials.spent
            self._go(slots.best)
            yield from self._descend(numpy.zeros(len(self._free) + 1))
        return self._at is not home

    def _excursion(self, fatigue: Array) -> Steps[None]:
        """Make mild exchanges that may not be undone, each with a descent. Stay if no worse."""
        shop, home, table = self._shop, self._at, deepcopy(self._table)
        bans = numpy.zeros(len(fatigue))
        for _ in range(shop.rng.randint(1, _KICKS)):
            point = yield from self._step(bans + fatigue, math.inf)
            if point is None or shop.slots.best.rank > home.rank:
                break
            changed = (numpy.asarray(point.state) != numpy.asarray(self._at.state)).nonzero()
            bans[changed] = math.inf
            fatigue[changed] += 1
            self._go(point)
            yield from self._descend(bans)
        if self._at.rank < home.rank:
            self._at, self._table = home, table

    def _descend(self, bans: Array) -> Steps[None]:
        while (point := (yield from self._step(bans, 0))) and point.rank > self._at.rank:
            self._go(point)

    def _step(self, handicaps: Array, bar: float) -> Steps[Point | None]:
        """Measure the table's leaders until one gains, or one that is measured stays ahead."""
        tried: dict[Exchange, Point | None] = {}
        while leaders := self._table.leaders(self._shop.trials.width, handicaps, bar):
            if leaders[0] in tried:
                return tried[leaders[0]]
            points = yield from self._try(leaders)
            best = max(filter(None, points), key=lambda point: point.rank, default=self._at)
            if best.rank > self._at.rank:
                return best
            tried.update(zip(leaders, points, strict=True))
        return None

    def _try(self, exchanges: Sequence[Exchange]) -> Steps[list[Point | None]]:
        moves = [self._move([goes], comes) for goes, comes in exchanges]
        points = yield from self._shop.trials.run(self._at, moves)
        for exchange, point in zip(exchanges, points, strict=True):
            violates = self._violates(point)
            self._has_unequal_sizes |= violates and exchange[1] != NOBODY
            self._table.note(exchange, math.inf if violates else self._cost(point))
        return points

    def _violates(self, point: Point | None) -> bool:
        """Whether it does so more than the present point, be that stated or a penalty."""
        if point is None or not point.rank:
            return False
        return self._shop.model.has_fallen(point) or point.rank[:-1] < self._at.rank[:-1]

    def _go(self, point: Point) -> None:
        self._at = point
        self._table.follow(self._holding(self._mark))

    def _cost(self, point: Point | None) -> float:
        return as_floats(loss_between(self._at.rank, point.rank if point else ()))[-1]

    def _holding(self, index: int) -> list[int]:
        spots = numpy.flatnonzero(self._free & (numpy.asarray(self._at.state) == index))
        return list(spots.tolist())

    def _members(self) -> _Group:
        """Those that are missed alike share a group, which keeps its bound tight for all."""
        return tuple(sorted(self._table.chosen, key=lambda spot: self._alone(spot, 1 - self._mark)))

    def _candidates(self) -> list[int]:
        return sorted(self._holding(1 - self._mark), key=lambda spot: self._alone(spot, self._mark))

    def _alone(self, spot: int, index: int) -> Loss:
        """Return what a single change did to the cost in the climb."""
        return self._lanes.loss((spot, index))[-1:]

    def _move(self, going: Sequence[int], comes: int) -> Move:
        drops = tuple(number for spot in going for number in (spot, 1 - self._mark))
        return drops if comes == NOBODY else (*drops, comes, self._mark)
