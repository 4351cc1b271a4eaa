"""Try exchanges, in the order of what their two halves did alone."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from heapq import merge
from itertools import islice

from ....genomes.genome import Move, Point
from ...trials import Steps
from .lanes import Lanes
from .workshop import Workshop, fading

#: After this many misses for each spot, the promise is down to a half.
_PATIENCE = 2
#: How many exchanges it looks at for each new one, before it lets another way go on.
_LOOKS = 10
#: The opening ends with this many exchanges in a row that gain nothing.
_OPENING = 16

#: A single change, after what it is known to cost.
_Half = tuple[float, Move]


class Scan:
    """In an exchange, one gene goes from a value to another, and a second gene the opposite way.

    It goes by the product of the two ranks, so a good half is soon tried even with a poor one.
    """

    def __init__(self, shop: Workshop, lanes: Lanes) -> None:
        assert shop.genome.bins is not None
        self._shop, self._lanes, self._bins = shop, lanes, shop.genome.bins
        self._misses = 0
        self.has_opened = False

    @property
    def promise(self) -> float:
        """From 0 to 1."""
        return fading(self._misses / self._shop.genome.spot_count / _PATIENCE)

    def open(self) -> Steps[None]:
        """Try the few best exchanges, before anything dearer is learnt.

        So early, a cost may pass for a sum only because few changes have been measured twice.
        """
        slots, trials = self._shop.slots, self._shop.trials
        while not self.has_opened:
            home = slots.best
            moves = list(islice(self._exchanges(home, is_sum=False), _OPENING))
            for some in trials.batches(moves):
                yield from trials.run(home, some)
                if slots.best.rank > home.rank:
                    break
            self.has_opened = slots.best.rank <= home.rank
            yield []

    def run(self) -> Steps[None]:
        slots, trials = self._shop.slots, self._shop.trials
        while True:
            home, is_sum = slots.best, self._shop.traits.costs_add_up
            points = map(partial(trials.if_new, home), self._exchanges(home, is_sum))
            while slots.best.rank <= home.rank:
                looked_at = islice(points, _LOOKS * trials.width)
                batch = list(islice(filter(None, looked_at), trials.width))
                self._misses += len(batch)
                yield batch
            self._misses //= 2

    def _exchanges(self, home: Point, is_sum: bool) -> Iterator[Move]:
        halves = self._halves(home, is_sum)
        rows = (
            _with_partners(rank, half, halves.get((taken, left), []))
            for (left, taken), firsts in halves.items()
            if left < taken
            for rank, half in enumerate(firsts, start=1)
        )
        return (move for _, move in merge(*rows))

    def _halves(self, home: Point, is_sum: bool) -> dict[tuple[int, int], list[_Half]]:
        """Group the measured changes by the value that they leave and take, best first."""
        shop, halves = self._shop, defaultdict[tuple[int, int], list[_Half]](list)
        for move in self._lanes.ranked():
            added, removed = effect = shop.genome.effect(home, move)
            if added:
                cost = shop.outlook.cost_of(effect) if is_sum else -math.inf
                halves[self._bins.item(removed[0]), self._bins.item(added[0])].append((cost, move))
        return {kind: sorted(each, key=lambda half: half[0]) for kind, each in halves.items()}


def _with_partners(rank: int, half: _Half, partners: list[_Half]) -> Iterator[tuple[int, Move]]:
    """Give the exchanges of one half that may save, each after the product of its ranks."""
    for place, (cost, move) in enumerate(partners, start=1):
        if half[0] + cost >= 0:
            return
        yield rank * place, half[1] + move
