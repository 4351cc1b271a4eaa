"""Learn what a constraint needs of some bits, and work out how to meet that most cheaply.

Where costs add up, each bit has a dear value and a cheap one. Suppose that a dear value never adds
a violation, as in covers and packings. Then the constraint is a list of *needs*: sets of bits of
which at least one must be dear. A *choice* says which bits are.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import compress

import numpy

from ...._fitness import Rank
from ....genomes.coded import Array
from ....genomes.genome import UNLIMITED, Point
from ...trials import Steps
from .hitting import Hitting
from .lanes import Lanes
from .tariff import Tariff
from .workshop import Workshop, fading

#: Each need keeps three bytes for each bit, two of which hold an index.
_MOST_BITS, _MOST_NEEDS = 5000, 1000
#: The largest batch that a bisection makes good use of.
_WIDEST = 4
#: A violation that is left after this many evaluations for each bit may be as low as it goes.
_WAIT = 2
#: When no cheaper choice is found, it looks for this many more members.
_MORE = 6
#: If more than this share of the candidates mend, it is a capacity, whose needs are countless.
_DENSEST = 0.5
#: If fewer than this share mend, it only looks for a second member that is cheaper than the first.
_RARE = 0.2
#: After this many new needs without a gain, the promise is down to a half.
_PER_GAIN = 15
#: After this many evaluations without a gain, or this many idle rounds, half of the rounds are for
#: `within`.
_STALE, _IDLE = 2000, 20
#: Idle rounds cost only time. It may have so many for each change that the best has, and one more
#: for so many evaluations without a gain. After so many in all, the way ends.
_ROUNDS_PER_CHANGE, _PACE, _MOST_ROUNDS = 10, 15, 1000


@dataclass
class _Need:
    #: A choice that violates it.
    broken: Array
    #: The bits that may yet prove to be members, the most useful first.
    candidates: Array
    members: list[int] = field(default_factory=list)

    def with_bits(self, bits: Array) -> Array:
        choice = self.broken.copy()
        choice[bits] = True
        return choice


class Needs:
    """Tries the choices that meet all known needs. Each one that violates shows another need."""

    _hitting: Hitting
    #: The usual cost, in which `_hitting` counts.
    _unit: float
    #: The dear value of each bit.
    _dear: Array
    #: The latest point tried. The next starts from there, which keeps a checkpoint's lines short.
    _latest: Point

    def __init__(self, shop: Workshop, lanes: Lanes) -> None:
        self._shop = shop
        self._spots = numpy.flatnonzero(shop.genome.alternatives)
        self._tariff = Tariff(shop, lanes, self._spots)
        is_bits = shop.traits.is_binary and len(self._spots) <= _MOST_BITS
        # Its tests make many changes, and each depends on the last.
        self._is_open = is_bits and shop.radius == UNLIMITED and shop.trials.width <= _WIDEST
        self._needs: list[_Need] = []
        self._known_at_gain = 0
        #: A good first stride for finding the next member.
        self._stride = 8.0
        #: How many further members have been found, among how many candidates.
        self._finds = self._passed = 0
        #: The best that the leading fitness values can be, if that had to be measured.
        self._floor: Rank = ()

    @property
    def are_due(self) -> bool:
        """Nothing is gained until all costs are known, so quicker ways have a start that long."""
        shop, traits, bits = self._shop, self._shop.traits, len(self._spots)
        if not (self._is_open and shop.trials.spent >= bits):
            return False
        is_unexplained = (traits.is_constrained or traits.has_cliff) and not traits.knows_loads
        is_stuck = not (self._floor or traits.has_cliff) and shop.trials.spent >= _WAIT * bits
        can_start = is_stuck or self._will_do(shop.slots.best) or bool(shop.model.bill)
        return is_unexplained and traits.costs_add_up and can_start

    @property
    def promise(self) -> float:
        """From 0 to 1. Some constraints, such as capacities, come to countless needs."""
        return fading((len(self._needs) - self._known_at_gain) / _PER_GAIN, 3)

    def run(self) -> Steps[None]:
        slots, trials, rng = self._shop.slots, self._shop.trials, self._shop.rng
        yield from self._tariff.measure()
        self._prepare(self._tariff.costs)
        if not (self._will_do(slots.best) or self._shop.model.bill):
            yield from self._reach_floor()
        record, gained_at, idle = slots.best.rank, trials.spent, 0
        while self._is_open and len(self._needs) < _MOST_NEEDS and idle < _MOST_ROUNDS:
            if slots.best.rank > record:
                record, gained_at, idle = slots.best.rank, trials.spent, 0
            waited = trials.spent - gained_at
            if idle <= _ROUNDS_PER_CHANGE * slots.best.distance + waited / _PACE:
                staleness = waited / _STALE + idle / _IDLE
                limit = UNLIMITED if rng.random() < 0.5**staleness else self._draw_limit()
                if not ((yield from self._improve(limit)) or (yield from self._deepen())):
                    idle += 1
            yield []
        self._is_open = False

    def _prepare(self, costs: Array) -> None:
        shop, signs, sizes = self._shop, numpy.sign(costs), numpy.abs(costs)
        self._dear = numpy.where(signs, signs, signs.sum()) > 0  # A free bit goes with the most.
        self._latest = base = shop.slots.nearest()
        flips = ((spot, 1 - base.state[spot]) for spot in self._spots.tolist())
        effects = numpy.array([shop.genome.effect(base, flip) for flip in flips])
        tolls, paid = shop.tolls.of(*effects.transpose(1, 2, 0)), self._choice(shop.slots.best)
        self._unit = (sizes[paid] if sizes[paid].any() else sizes).mean() or 1.0
        self._hitting = Hitting(sizes / self._unit, self._choice(base), tolls, shop.draws)

    def _reach_floor(self) -> Steps[None]:
        """All dear values together show how low a violation can go, as components go down to 1."""
        yield from self._are_sound([numpy.ones_like(self._dear)])
        self._floor = self._latest.rank[:-1]
        self._is_open = self._floor >= self._shop.slots.best.rank[:-1]
        while self._is_open and not self._will_do(self._shop.slots.best):
            yield []

    def _will_do(self, point: Point | None) -> bool:
        if self._floor and point:
            return point.rank[:-1] >= self._floor
        return self._shop.model.is_sound(point)

    def _surcharge(self, point: Point) -> float:
        """What it is worth to mend a point."""
        if self._will_do(point):
            return 0.0
        return bill.surcharge(point) if (bill := self._shop.model.bill) else math.inf

    def _draw_limit(self) -> int:
        """The lowest is one change fewer than the nearest sound point has."""
        slots, draw = self._shop.slots, self._shop.rng.random()
        changes = slots.best.distance
        sound = filter(self._will_do, map(slots.unpacked, slots.front()))
        least = next((point.distance for point in sound), changes)
        return least - 1 + int((changes - least + 2) ** draw**0.5)

    def _improve(self, limit: int) -> Steps[bool]:
        """Try for a better point within a limit. Return whether that gained or taught anything."""
        slots, hitting = self._shop.slots, self._hitting
        if (holder := slots.within(limit)) is None:
            return False
        start = self._choice(holder := slots.unpacked(holder))
        bar = hitting.cost(start) + self._surcharge(holder) / self._unit - 1e-9
        choice = hitting.undercut([need.members for need in self._needs], start, bar, limit)
        if choice is None:
            return False
        if not all((yield from self._are_sound([choice]))):
            yield from self._discover(choice, start if bar < math.inf else self._choice(slots.best))
        elif (slots.within(limit) or holder).rank > holder.rank:
            self._known_at_gain = len(self._needs)
        else:
            return False
        return True

    def _discover(self, broken: Array, sound: Array) -> Steps[None]:
        """Find a need that one choice violates and another meets, and its first members."""
        order = numpy.lexsort((self._hitting.costs_of_adding, ~sound))
        need = _Need(broken, order[~broken[order]].astype(numpy.int16))
        yield from self._extend(need, (sound & ~broken).sum() / 2)
        if need.members:
            # Where members are dense, the next one comes cheap, and the count exposes a capacity.
            are_rare = self._finds < _RARE * self._passed
            yield from self._seek_substitute(need) if are_rare else self._extend(need)
            self._needs.append(need)
        else:  # All dear values together violate, so some do harm.
            self._is_open = False

    def _seek_substitute(self, need: _Need) -> Steps[None]:
        """Look for a member that is cheaper than the first. One test shows if there is none."""
        costs = self._hitting.costs
        cheaper = costs[need.candidates] < costs[need.members[0]]
        choice = need.with_bits(need.candidates[cheaper])
        if cheaper.any() and all((yield from self._are_sound([choice]))):
            need.candidates = need.candidates[numpy.argsort(~cheaper, kind="stable")]
            yield from self._extend(need)
        else:
            need.broken, need.candidates = choice, need.candidates[~cheaper]

    def _deepen(self) -> Steps[bool]:
        """Look for more members where they would be cheapest. Return whether any could be."""
        costs = self._hitting.costs_of_adding
        for done in range(_MORE):
            needs = [need for need in self._needs if need.candidates.size]
            if not needs:
                return done > 0
            yield from self._extend(min(needs, key=lambda need: costs[need.candidates[0]]))
        return True

    def _extend(self, need: _Need, stride: float | None = None) -> Steps[None]:
        """Find by bisection how many candidates it takes to mend. The last of them is a member."""
        candidates, width = need.candidates, self._shop.trials.width
        low, high, most = 0, len(candidates) + 1, int(self._stride if stride is None else stride)
        while high - low > 1:
            step = max(1, min(most, (high - low) // (width + 1)))
            counts = range(low + step, high, step)[:width]
            verdicts = yield from self._are_sound(need.with_bits(candidates[:n]) for n in counts)
            high = min(compress(counts, verdicts), default=high)
            low = max((count for count in counts if count < high), default=low)
            most += most // 3 + 1
        need.broken, need.candidates = need.with_bits(candidates[:low]), candidates[high:]
        need.members += candidates[low:high].tolist()
        if stride is None and len(candidates):
            self._stride += (0.6 * high - self._stride) / 10
            self._finds, self._passed = self._finds + 1, self._passed + high
            self._is_open &= self._finds < _DENSEST * self._passed + _PER_GAIN

    def _are_sound(self, choices: Iterable[Array]) -> Steps[list[bool]]:
        before, moves = self._choice(self._latest), []
        for choice in choices:
            flips = numpy.stack([self._spots, choice == self._dear], axis=1)[choice != before]
            moves.append(tuple(flips.ravel().tolist()))
        points = yield from self._shop.trials.run(self._latest, moves)
        if any(point and not point.rank for point in points):  # A mishap would pass for a need.
            points = yield from self._shop.trials.run(self._latest, moves)
        self._latest = points[0] or self._latest
        return list(map(self._will_do if self._floor else self._tariff.is_sound, points))

    def _choice(self, point: Point) -> Array:
        return numpy.asarray(numpy.take(point.state, self._spots) == self._dear)
