"""Lazy greedy hill climbing: try single changes in the order of what they did when last tried."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate, islice

from ....genomes.genome import Move, Point
from ...lessons import Lesson
from ...losses import Loss, loss_between
from ...trials import Steps
from .lanes import Lane, Lanes
from .workshop import Workshop

#: How much less a lane promises once only harmful moves are left in it.
_HARMFUL = 0.05
#: How many tries a lane's rate of gains remembers.
_MEMORY = 200
#: After this many misses in a row, a lane's remembered gains are taken to be outdated.
_TRUSTED_MISSES = 8
#: After this many failures in a row, gains are added up less and less often.
_FREE_FAILURES = 2
#: How many tries a lane gets before a gain in another is taken.
_PROBES = 6
#: How many level changes are tried together.
_MOST_TIES = 12


class Climb:
    """Compares the moves from a home, and takes the best once no other is expected to beat it."""

    def __init__(
        self, shop: Workshop, home: Point, focus: list[int], lessons: Sequence[Lesson]
    ) -> None:
        self._shop = shop
        self.lanes = Lanes(shop.genome, home, focus, shop.rng, shop.model.scale)
        self.lanes.inherit(lessons, focus)
        self._no_loss: Loss = (0,) * len(shop.genome.ranking.weights)
        #: The best gain from this home, and where it leads.
        self._leader: tuple[Loss, Point] | None = None
        #: The lanes that have gained from this home.
        self._gaining: list[Lane] = []
        self._failures = self._pause = 0
        self._has_added_ties = False

    @property
    def is_gaining(self) -> bool:
        """Whether some move is a gain, or was one when last tried."""
        return self._leader is not None or self._best_known(self._no_loss) is not None

    @property
    def is_eager(self) -> bool:
        """Whether the best point is elsewhere, or a move is untried, harmless or suspect."""
        behind = self._shop.slots.best.rank > self.lanes.home.rank
        return behind or any(map(self._is_hopeful, self.lanes.all))

    @property
    def is_surveying(self) -> bool:
        """Whether some move has never been tried."""
        return any(lane.untried for lane in self.lanes.all)

    @property
    def has_work(self) -> bool:
        return any(lane.queue for lane in self.lanes.all) or self.is_eager

    def run(self) -> Steps[None]:
        slots, lanes = self._shop.slots, self.lanes
        while True:
            lane = self._next_lane()
            if self._leader is not None and lane is None:
                yield from self._add_up_at_once()
                self._go(self._leader[1])
            elif slots.best.rank > lanes.home.rank and not (self.is_gaining or self.is_surveying):
                self._go(slots.best)
            elif lane is not None:
                spent = self._shop.trials.spent
                yield from self._try(lane)
                if self._leader is None and not (self._has_added_ties or self.is_eager):
                    yield from self._add_up_ties()
                    lanes.widen()
                elif spent == self._shop.trials.spent and self.is_eager:
                    continue  # Other ways had paid for these points. A pause would end the turn.
            yield []

    def _next_lane(self) -> Lane | None:
        """Return the lane to try next; None if the leader is not expected to be beaten."""
        for lane in self._gaining:
            if lane.untried or (lane.checks is not None and lane.queue):
                return lane
        if self._gaining and not self._shop.traits.is_binary:
            # Among many lanes, the first to gain seldom has the best gain.
            for lane in self.lanes.all:
                if lane.untried and lane.tries < _PROBES:
                    return lane
        if self._leader is not None:
            return self._best_known(self._leader[0])
        return self._best_known(self._no_loss) or self._most_promising()

    def _best_known(self, bar: Loss) -> Lane | None:
        best = None
        for lane in self.lanes.all:
            if lane.queue and lane.queue[0][0] < bar and lane.misses < _TRUSTED_MISSES:
                best, bar = lane, lane.queue[0][0]
        return best

    def _most_promising(self, drawn: Iterable[Lane] = ()) -> Lane | None:
        """The moves that have been `drawn` for a batch count as misses of their lanes."""
        misses = Counter(drawn)

        def promise(lane: Lane) -> float:
            rate = lane.rate / (1 + misses[lane] / (lane.tries + 1))
            return rate if self._is_hopeful(lane) else rate * _HARMFUL

        return max((x for x in self.lanes.all if x.untried or x.queue), key=promise, default=None)

    def _is_hopeful(self, lane: Lane) -> bool:
        known = lane.queue and (
            lane.queue[0][0] <= self._no_loss or self.lanes.is_suspect(lane.queue[0])
        )
        return bool(lane.untried or known)

    def _take(self, lane: Lane) -> Move | None:
        known_first = lane.queue and (
            (
                lane.queue[0][0] < self._no_loss
                and lane not in self._gaining
                and lane.misses < _TRUSTED_MISSES
            )
            or (lane.checks is not None and lane.tries % 2)
        )
        move = None if known_first else self.lanes.take_untried(lane)
        return self.lanes.take_known(lane) if move is None and lane.queue else move

    def _try(self, first: Lane) -> Steps[None]:
        trials, home = self._shop.trials, self.lanes.home
        tries: dict[Move, Lane] = {}
        lane: Lane | None = first
        is_seeking = trials.width > 1 and not self.is_gaining
        while lane is not None and len(tries) < trials.width:
            if (move := self._take(lane)) is not None:
                tries[move] = lane
            elif trials.width == 1:
                return
            if is_seeking or move is None:
                lane = self._most_promising(tries.values())
        points = yield from trials.run(home, tries)
        for (move, lane), point in zip(tries.items(), points, strict=True):
            # A gain that was foreseen says nothing new about the rest of its lane.
            news = lane.checks is not None or not self.lanes.loss(move)
            loss = None if point is None else loss_between(home.rank, point.rank)
            self.lanes.note(lane, move, loss)
            gain = point is not None and point.rank > home.rank
            lane.tries += 1
            lane.rate += (gain - lane.rate) / min(lane.tries + 1, _MEMORY)
            lane.misses = 0 if gain else lane.misses + 1
            if lane.misses >= _TRUSTED_MISSES:
                lane.rate = min(lane.rate, 1 / lane.misses)
            if gain and point is not None and loss is not None:
                self._gained(lane, loss, point, news)
                self.lanes.promote(lane, move[0])
                yield from self._add_up(move)

    def _gained(self, lane: Lane, loss: Loss, point: Point, news: bool) -> None:
        if self._leader is not None and loss == self._leader[0] and lane.rate > 0.5:
            self._gaining.clear()  # Gains that are all alike need no comparing.
        elif news and lane not in self._gaining:
            self._gaining.append(lane)
        if self._leader is None or point.rank > self._leader[1].rank:
            self._leader = loss, point

    def _add_up(self, move: Move) -> Steps[None]:
        """While the comparing goes on, add each gain to the best point, as long as that pays."""
        best, trials = self._shop.slots.best, self._shop.trials
        if self._pause:
            self._pause -= 1
        elif trials.width == 1 and best.state[move[0]] != move[1]:
            (point,) = yield from trials.run(best, [move])
            self._failures = (
                0 if point is not None and point.rank > best.rank else self._failures + 1
            )
            if self._failures > _FREE_FAILURES:
                self._pause = 4 ** (self._failures - _FREE_FAILURES)

    def _add_up_at_once(self) -> Steps[None]:
        """A batch has room to try the best two gains together, the best three, and so on."""
        if (width := self._shop.trials.width) > 1:
            gains = (move for loss, _, move in sorted(self.lanes.fresh) if loss < self._no_loss)
            yield from self._try_sums(gains, width + 1)

    def _add_up_ties(self) -> Steps[None]:
        """Changes that are level one by one may pass a threshold together."""
        self._has_added_ties = True
        ties = (move for loss, _, move in self.lanes.fresh if loss == self._no_loss)
        yield from self._try_sums(ties, _MOST_TIES)

    def _try_sums(self, moves: Iterable[Move], most: int) -> Steps[None]:
        """Try the first two moves together, the first three, and so on, with one for each spot."""
        by_spot: dict[int, Move] = {}
        for move in moves:
            by_spot.setdefault(move[0], move)
        sums = islice(accumulate(by_spot.values()), 1, most)
        yield from self._shop.trials.run(self.lanes.home, sums)

    def _go(self, point: Point) -> None:
        self.lanes.go(point)
        for lane in self.lanes.all:
            lane.misses = min(lane.misses, _TRUSTED_MISSES - 1)
        self._leader, self._gaining, self._has_added_ties = None, [], False
