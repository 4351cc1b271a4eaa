"""A tabu search on priced fitness, which pays only for the moves that the model has hope for."""

import math
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy

from ...._fitness import Rank
from ....genomes.coded import NO_FEATURE, Array, Menu
from ....genomes.genome import UNLIMITED, Move, Point
from ...trials import Steps
from ..learning.prices import Prices
from .workshop import Workshop

#: For how many steps at most a feature that was given up may not come back.
SHORT_TENURE, LONG_TENURE = 4, 10
#: A round is stale if less than this share of the points that it tried were new.
_STALE = 0.5
#: Where there is no cost, a change is shunned like this share of the usual violation.
_THRIFT = 0.05
#: A rehearsal looks this far down a menu for a point that is not on its trail.
_LOOKAHEAD = 12
_TABU_ENTRIES = 65_521


@dataclass
class Style:
    """How one round goes about it. Rounds differ, since no one style suits all problems."""

    #: How many usual errors a known move is granted.
    optimism: float
    tenure: int
    #: The round ends after this many steps without a gain.
    depth: float = 12
    #: A step gives up after this many tries, and one for every four spots.
    tries: int = 80
    #: Changes beyond this many have a price.
    limit: int = UNLIMITED
    #: Whether to compare all single changes before each step, rather than take the first gain.
    steep: bool = False
    #: For a round that starts with a kick: the spots touched so far, to which it keeps.
    touched: list[int] | None = None


class _Option(NamedTuple):
    loss: float
    point: Point
    move: Move
    spots: list[int]


class Walk:
    """Goes downhill while it can, and uphill once the model sees no other way."""

    def __init__(self, shop: Workshop) -> None:
        self._shop, self._prices = shop, Prices(shop.model)
        self.home: Point = shop.slots.best
        self._style, self._steps = Style(1.0, LONG_TENURE), 0
        #: By feature: the step from which it may be added again.
        self._tabu = numpy.zeros(min(shop.genome.feature_count, _TABU_ENTRIES), int)
        #: The fingerprints of the points that this round has stood on.
        self._trail: set[int] = set()
        #: How many points the latest round has looked at, and how many of those were new.
        self._looks = self._news = 0

    @property
    def is_stale(self) -> bool:
        return self._news < _STALE * self._looks

    def _record(self) -> Rank:
        slots, limit = self._shop.slots, self._style.limit
        holder = slots.best if slots.best.distance <= limit else slots.within(limit)
        return holder.rank if holder else ()

    def round(self, start: Point, style: Style) -> Steps[None]:
        """Walk from `start` until the gains dry up."""
        self.home, self._style, self._trail = start, style, {self._shop.genome.key(start)}
        self._steps += 3 * LONG_TENURE
        self._looks = self._news = 0
        record = self._record()
        top, idle = start.rank if start.distance <= style.limit else (), 0.0
        while idle < style.depth:
            loss = yield from self._step(record)
            if not self.home.is_rehearsed or loss is None:  # A rehearsal is not interrupted.
                yield []
            if loss is None:
                return
            idle += 1 if loss else 0.25
            latest = self._record()
            if latest > record:
                record, style.touched, idle = latest, None, 0
                if style.limit == UNLIMITED:
                    self.home = self._shop.slots.best
            if self.home.rank > top and self.home.distance <= style.limit:
                top, idle = self.home.rank, 0

    def _step(self, record: Rank) -> Steps[float | None]:
        """Try the moves of one menu, most hopeful first. Return the loss; None if stuck."""
        shop, style, trials = self._shop, self._style, self._shop.trials
        menu, columns, hopes = self._ranked_menu()
        kick = style.touched == []
        spots = shop.genome.spot_count
        patience = trials.spent + (spots if style.steep else spots // 4) + style.tries
        first = int(len(columns) * shop.rng.random() / 3) if kick else 0
        due = shop.rehearsal.is_due(min(style.limit, shop.radius) < UNLIMITED)
        if due and (free := self._rehearse(menu, columns[first:])):
            return self._take(free, record)
        if self.home.is_rehearsed:
            if (real := (yield from shop.rehearsal.confirm(self.home))) is None:
                return None
            self.home = real
        leader: _Option | None = None
        taken: float | None = None
        for index in range(first, len(columns), trials.width):
            if (leader and (kick or leader.loss <= hopes[index])) or (taken == 0 < hopes[index]):
                break
            if trials.spent >= patience:  # There may yet be a way down, so none up is taken.
                self._prices.adjust(self.home, record, style.limit)
                return self._take(leader, record) if leader and leader.loss <= 0 else 0.0
            for option in (yield from self._try(menu, columns, index)):
                leader = option if leader is None or option.loss < leader.loss else leader
            if leader and leader.loss <= 0 and not style.steep:
                taken, leader = self._take(leader, record), None
                if taken or shop.traits.is_constrained:  # Across a plateau, one menu will do.
                    break
        return self._take(leader, record) if taken is None and leader else taken

    def _rehearse(self, menu: Menu, columns: list[int]) -> _Option | None:
        """Return the most hopeful move, if it needs no evaluation."""
        shop, home, limit = self._shop, self.home, self._style.limit
        for column in columns[:_LOOKAHEAD]:
            move = menu.move(column, home)
            point = shop.trials.child(home, move) if move else None
            if point is not None and self._is_new(point):
                # A limited round pays for whatever may improve `within`.
                rival = shop.slots.within(point.distance) if limit < UNLIMITED else shop.slots.best
                if not shop.rehearsal.step(home, point, rival.rank if rival else ()):
                    return None
                loss = self._prices.loss(home, point, limit)
                return _Option(loss, point, point.move, menu.spots[:, column].tolist())
        return None

    def _is_new(self, point: Point) -> bool:
        return self._shop.genome.key(point) not in self._trail

    def _ranked_menu(self) -> tuple[Menu, list[int], list[float]]:
        shop, home, prices, style = self._shop, self.home, self._prices, self._style
        model, tolls, draws = shop.model, shop.tolls, shop.draws
        model.go(home)
        # A part of a move is judged at a lower price, since the other parts may make up for it.
        loose = [price * draws.random() for price in prices.values[:-1]] + prices.values[-1:]
        tight = home.distance >= min(style.limit, shop.radius) - 1
        toll = max(prices.toll, model.scales()[-1]) * draws.random() if tight else 0

        def guess(added: Array, removed: Array) -> Array:
            guessed = shop.outlook.guess(added, removed, loose, draws)
            return guessed + toll * tolls.of(added, removed) if toll else guessed

        menu = shop.moves.menu(home, self._where(), guess, draws)
        hope = shop.outlook.hope(menu.added, menu.removed, prices.values, style.optimism)
        hope -= draws.exponential(1e-12 * max(prices.values) + shop.traits.surprise / 3, len(hope))
        if min(style.limit, shop.radius) < UNLIMITED:
            distance = home.distance + tolls.of(menu.added, menu.removed)
            excess = (distance - style.limit).clip(0) - max(0, home.distance - style.limit)
            hope = numpy.where(distance > shop.radius, math.inf, hope + prices.toll * excess)
        if not shop.traits.has_cost:
            hope += (
                _THRIFT * prices.values[0] * model.scales()[0] * tolls.of(menu.added, menu.removed)
            )
        hope[(self._tabu.take(menu.added % len(self._tabu)) > self._steps).any(axis=0)] = math.inf
        spots = shop.genome.spot_count
        hope[menu.singles if style.steep else len(hope) :] = math.inf
        count = min(int(numpy.count_nonzero(hope < math.inf)), 10 * spots, spots + 300)
        columns = hope.argsort(kind="stable")[:count]
        return menu, columns.tolist(), hope.take(columns).tolist()

    def _where(self) -> Array:
        heat, touched = self._shop.heat, self._style.touched
        if touched is None:
            return heat.weights
        weights = numpy.full(len(heat.weights), 1e-9)
        weights[touched or heat.draw(2, self._shop.draws)] = 1
        weights[touched[-4:]] += 2
        return weights

    def _try(self, menu: Menu, columns: list[int], index: int) -> Steps[list[_Option]]:
        home, options, spent = self.home, [], self._shop.trials.spent
        end = index + self._shop.trials.width
        moves = {column: move for column in columns[index:end] if (move := menu.move(column, home))}
        later = (menu.move(column, home) for column in islice(columns, end, None))
        spare = ((home, move) for move in later if move)
        points = yield from self._shop.trials.run(home, moves.values(), spare)
        self._looks += len(points)
        self._news += self._shop.trials.spent - spent
        for (column, move), point in zip(moves.items(), points, strict=True):
            if point is not None and point.rank and self._is_new(point):
                spots = menu.spots[:, column].tolist()
                self._shop.heat.cool(spots[0])
                loss = self._prices.loss(home, point, self._style.limit)
                options.append(_Option(loss, point, move, spots))
        return options

    def _take(self, option: _Option, record: Rank) -> float:
        shop, style = self._shop, self._style
        self._steps += 1
        until = self._steps + 2 + shop.rng.randrange(style.tenure)
        for feature in shop.genome.effect(self.home, option.move)[1]:
            self._tabu[feature % len(self._tabu)] = until
        self._tabu[NO_FEATURE] = 0
        if style.touched is not None:
            style.touched += sorted(set(option.spots))
        elif option.loss:
            shop.heat.warm(option.spots)
        self.home = option.point
        self._trail.add(shop.genome.key(option.point))
        self._prices.adjust(option.point, record, style.limit)
        return option.loss
