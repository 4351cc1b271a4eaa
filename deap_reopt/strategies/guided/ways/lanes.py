"""The single changes of a vector, each with the loss that it last had."""

import random
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count, pairwise, product, zip_longest

from ....genomes.coded import Coded
from ....genomes.genome import Move, Point
from ...lessons import Lesson
from ...losses import Loss, loss_between
from ..learning.scale import Scale
from .untried import Entry, Known, Untried

_MOST_LANES = 32
#: Losses from an earlier run are kept if this many fresh ones come in nearly the same order.
_SPOT_CHECK = 8


@dataclass(eq=False)
class Lane:
    """The moves away from one value. A constraint tends to favour or bar all of them alike."""

    #: The spots that may have untried moves.
    untried: deque[int] = field(default_factory=deque)
    #: The measured moves that have not been tried from the present home. Its head is up to date.
    queue: list[Entry] = field(default_factory=list)
    #: The share of recent tries that were gains.
    rate: float = 0.5
    tries: int = 0
    #: The tries since the latest gain.
    misses: int = 0
    #: The fresh losses of inherited entries, until there are enough to judge those.
    checks: list[Loss] | None = None


class Lanes:
    """A move starts with its spot. The spots of `focus` have a lane of their own at first."""

    def __init__(
        self, genome: Coded, home: Point, focus: list[int], rng: random.Random, scale: Scale
    ) -> None:
        assert genome.bins is not None
        self._genome, self._bins = genome, genome.bins
        self._scale, self._untried = scale, Untried(genome, scale, rng)
        self.home, self._held = home, genome.features_of(home)
        self._by_value: dict[int, Lane] = {}
        self.all = [Lane(deque(focus), rate=1, tries=min(len(focus), 20))]
        self._entries: dict[int, dict[Move, Entry]] = {}
        self._clock, self._inherited_until, self._moved_at = count(), 0, -1
        #: What has been tried from this home, and those moves of it that broke no limit.
        self.fresh: list[Entry] = []
        self.measured: set[Move] = set()
        for spot in rng.sample(range(genome.spot_count), genome.spot_count):
            self._lane(spot).untried.append(spot)

    def inherit(self, lessons: Iterable[Lesson], focus: list[int]) -> None:
        """Of each single change that is possible from home, take the lesson in most company."""
        spots = {feature: spot for spot, feature in enumerate(self._held.tolist())}
        chosen: dict[int, dict[int, Loss]] = {}
        for added, removed, loss, _ in sorted(lessons, key=lambda lesson: lesson.company):
            if len(added) == len(removed) == 1 and removed[0] in spots:
                chosen.setdefault(spots[removed[0]], {})[added[0]] = loss
        for spot in sorted(chosen.keys() - focus):
            for move in product([spot], range(self._genome.alternatives[spot])):
                for feature in chosen[spot].keys() & self._genome.effect(self.home, move)[0]:
                    self._enter(chosen[spot][feature], move)
                    self._lane(spot).checks = []
        self._inherited_until = next(self._clock)
        for lane in self.all if chosen else ():
            lane.untried = deque(filter(self._is_incomplete, lane.untried))

    def take_untried(self, lane: Lane) -> Move | None:
        while lane.untried:
            spot = lane.untried.popleft()
            move, has_more = self._untried.take(*self._state_of(spot))
            if has_more and self._untried.compares(spot):
                lane.untried.appendleft(spot)
            elif has_more:
                lane.untried.append(spot)
            if move:
                return move
        return None

    def take_known(self, lane: Lane) -> Move:
        move = heappop(lane.queue)[2]
        self._tidy(lane)
        return move

    def is_suspect(self, entry: Entry) -> bool:
        """Until a gain has been found, the change may be hiding behind any inherited loss."""
        return entry[1] < self._inherited_until

    def loss(self, move: Move) -> Loss:
        """Return the loss that a move last had; an empty one if it is untried."""
        return self._entries.get(move[0], {}).get(move, ((),))[0]

    def note(self, lane: Lane, move: Move, loss: Loss | None) -> None:
        """Record a loss; None if the move broke a limit, which it may not from another home."""
        self._untried.note(move)
        if loss is not None and self._scale.has_steps(move[0]):
            self._compare_with_step(move, loss)
        entries = self._entries.setdefault(move[0], {})
        if loss is None:
            loss = entries[move][0] if move in entries else loss_between(self.home.rank, ())
        else:
            self.measured.add(move)
            if lane.checks is not None and move in entries:
                self._check(lane, loss)
        entries[move] = (loss, next(self._clock), move)
        self.fresh.append(entries[move])

    def widen(self) -> None:
        """Steps have dried up. Try longer ones beside them, in case some spots hold labels."""
        if self._untried.widen(next(self._clock)):
            for spot in range(len(self._held)):
                self._lane(spot).untried.append(spot)

    def promote(self, lane: Lane, spot: int) -> None:
        """Try the spot's other values next."""
        if self._is_incomplete(spot):
            lane.untried.appendleft(spot)

    def go(self, point: Point) -> None:
        """Move the home. All losses become guesses again."""
        before, steps = self.home, list(self._genome.steps_towards(point, self.home))
        self.home, self._held = point, self._genome.features_of(point)
        self._inherited_until = 0
        taken = loss_between(before.rank, point.rank)
        for back in steps:
            spot = back[0]
            old, self._entries[spot] = self._entries.get(spot, {}), {}
            if len(steps) == 1:  # The spot's losses can be restated from this end of the step.
                self._enter(loss_between(point.rank, before.rank), back)
                for loss, _, move in old.values():
                    if move[1] != point.state[spot]:
                        self._enter(loss_between(loss, taken), move)
            if self._is_incomplete(spot):
                self._untried.restart(spot)
                self._lane(spot).untried.append(spot)
        for entry in filter(self._is_current, self.fresh):
            heappush(self._lane(entry[2][0]).queue, entry)
        self.fresh, self.measured, self._moved_at = [], set(), next(self._clock)
        for lane in self.all:
            self._tidy(lane)

    def ranked(self) -> list[Move]:
        """List the measured moves, least harmful first, with the lanes taking turns."""
        lanes: dict[Lane, list[Entry]] = {}
        for spot, entries in self._entries.items():
            lanes.setdefault(self._lane(spot), []).extend(entries.values())
        turns = zip_longest(*map(sorted, lanes.values()))
        return [entry[2] for turn in turns for entry in sorted(filter(None, turn))]

    def _compare_with_step(self, leap: Move, loss: Loss) -> None:
        spot, held, known = self._state_of(leap[0])
        step = spot, held + (1 if leap[1] > held else -1)
        is_comparable = step != leap and step in known and known[step][1] > self._moved_at
        if is_comparable and self._scale.shows_labels(spot, known[step][0], loss):
            self._lane(spot).untried.append(spot)

    def _check(self, lane: Lane, loss: Loss) -> None:
        assert lane.checks is not None
        lane.checks.append(loss)
        if len(lane.checks) == _SPOT_CHECK:
            if sum(a > b for a, b in pairwise(lane.checks)) > 1:
                for _, _, move in sorted(filter(self._is_current, lane.queue)):
                    del self._entries[move[0]][move]
                    self._untried.restart(move[0])
                    lane.untried.append(move[0])
                lane.queue.clear()
            lane.checks = None

    def _enter(self, loss: Loss, move: Move) -> None:
        entry = self._entries.setdefault(move[0], {})[move] = (loss, next(self._clock), move)
        heappush(self._lane(move[0]).queue, entry)

    def _is_incomplete(self, spot: int) -> bool:
        return self._untried.remain(*self._state_of(spot))

    def _state_of(self, spot: int) -> tuple[int, int, Known]:
        return spot, self.home.state[spot], self._entries.get(spot, {})

    def _is_current(self, entry: Entry) -> bool:
        return self._entries[entry[2][0]].get(entry[2]) is entry

    def _tidy(self, lane: Lane) -> None:
        while lane.queue and not self._is_current(lane.queue[0]):
            heappop(lane.queue)

    def _lane(self, spot: int) -> Lane:
        label = self._bins.item(self._held.item(spot)) % _MOST_LANES
        if label not in self._by_value:
            self.all.append(self._by_value.setdefault(label, Lane()))
        return self._by_value[label]
