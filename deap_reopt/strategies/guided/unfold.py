"""Part a cost that adds up from a penalty that has been folded into it, on bits."""

import math
from collections.abc import Sequence
from itertools import combinations

from ...genomes.genome import Move, Point
from ..losses import as_floats
from ..trials import Steps
from .bill import Bill, altitude
from .lanes import Lanes
from .workshop import Workshop

#: Some flips, and what they lose together.
_Group = tuple[list[Move], float]


class Unfold:
    """In a *corner*, no bit is set or all are. Most constraints are slack in one of the two."""

    def __init__(self, shop: Workshop, lanes: Lanes) -> None:
        self._shop, self._lanes = shop, lanes
        counts = [*map(shop.genome.alternatives, range(shop.genome.spot_count))]
        self._spots = [spot for spot, count in enumerate(counts) if count]
        self._is_open = max(counts) == 2

    @property
    def is_due(self) -> bool:
        """It takes up to one evaluation for each bit, so what `earlier` suggests goes first."""
        return self._is_open and self._shop.trials.spent >= len(self._spots)

    def run(self) -> Steps[None]:
        shop, home = self._shop, self._shop.slots.best
        moves = [_joined([(s, bit) for s in self._spots if home.state[s] != bit]) for bit in (0, 1)]
        corners = [p for p in (yield from shop.trials.run(home, moves)) if p and p.rank]
        for corner in sorted(corners, key=altitude, reverse=True):
            if thirds := (yield from self._thirds(corner, home)):
                yield from self._bill(corner, (yield from self._itemise(corner, thirds)))
                break
        self._is_open = False

    def _thirds(self, corner: Point, home: Point) -> Steps[list[_Group]]:
        """Cut the way home in three. Return nothing unless the losses of any two parts add up."""
        flips = list(self._shop.genome.steps_towards(corner, home))
        self._shop.rng.shuffle(flips)
        parts, totals = [flips[first::3] for first in range(3)], [0.0] * 3
        for i, j in combinations(range(3), 2):
            moves = [_joined(part) for part in (parts[i], parts[j], parts[i] + parts[j])]
            totals[i], totals[j], both = yield from self._losses(corner, moves)
            if not (totals[i] and totals[j] and math.isclose(totals[i] + totals[j], both)):
                return []
        # A penalty only takes away. If home lies higher, this is the slope below a cliff.
        whole = altitude(corner) - altitude(home)
        is_cost = whole > sum(totals) or math.isclose(whole, sum(totals))
        return list(zip(parts, totals, strict=True)) if is_cost else []

    def _itemise(self, corner: Point, groups: list[_Group]) -> Steps[dict[Move, float]]:
        """The climb has measured the way back. Halve each group whose total disagrees with it."""
        losses: dict[Move, float] = {}
        while groups:
            doubtful = []
            for flips, total in groups:
                guesses = list(map(self._guess, flips)) if len(flips) > 1 else [total]
                if len(flips) == 1 or math.isclose(sum(guesses), total):
                    losses.update(zip(flips, guesses, strict=True))
                else:
                    doubtful.append((flips, total))
            halves = yield from self._losses(corner, [_joined(flips[::2]) for flips, _ in doubtful])
            groups = []
            for (flips, total), half in zip(doubtful, halves, strict=True):
                groups += (flips[::2], half), (flips[1::2], total - half)
        return losses

    def _guess(self, flip: Move) -> float:
        back = self._lanes.loss((flip[0], 1 - flip[1]))
        return -as_floats(back)[-1] if back else math.nan

    def _bill(self, corner: Point, losses: dict[Move, float]) -> Steps[None]:
        flips: list[Move] = [(spot, 1 - corner.state[spot]) for spot in self._spots]
        rest = [flip for flip in flips if flip not in losses]
        losses = losses | dict(zip(rest, (yield from self._losses(corner, rest)), strict=True))
        if math.isfinite(sum(losses.values())):
            self._shop.model.note_bill(Bill(self._shop.genome, corner, losses))

    def _losses(self, corner: Point, moves: Sequence[Move]) -> Steps[list[float]]:
        trials, top, losses = self._shop.trials, altitude(corner), list[float]()
        for some in trials.batches(moves):
            points = yield from trials.run(corner, some)
            losses += (top - altitude(p) if p and p.rank else math.nan for p in points)
        return losses


def _joined(moves: Sequence[Move]) -> Move:
    return tuple(number for move in moves for number in move)
