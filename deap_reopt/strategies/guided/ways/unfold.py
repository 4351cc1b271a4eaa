"""Part a cost that adds up from a penalty that has been folded into it."""

import math
from itertools import combinations

from ....genomes.genome import Move, Point
from ...losses import as_floats
from ...trials import Steps
from ..learning.bill import Bill, altitude, single_changes
from .climb import Climb
from .corners import corners_near, joined, losses_from
from .workshop import Workshop

#: Above a cliff, even a sum is learnt with errors of up to this share of the losses.
_NEARLY_SUM = 0.05

#: Some single changes, and what they lose together.
_Group = tuple[list[Move], float]


class Unfold:
    """Measures the costs in a *corner*: a point so far from the constraint that they add up."""

    def __init__(self, shop: Workshop, climb: Climb) -> None:
        self._shop, self._climb = shop, climb
        self._price = sum(count - 1 for count in shop.genome.alternatives if count)
        self._is_open = self._price > 0

    @property
    def is_due(self) -> bool:
        """It takes up to one evaluation for each change, so what `earlier` suggests goes first."""
        if not self._is_open or self._shop.trials.spent < self._price:
            return False
        model, traits = self._shop.model, self._shop.traits
        # On bits, it is enough that the costs above a cliff add up: loads and needs do the rest.
        is_sum_above = traits.is_binary and traits.unreliability < _NEARLY_SUM
        is_plain = model.is_balance or (is_sum_above if traits.has_cliff else traits.costs_add_up)
        is_busy = self._climb.is_surveying or self._climb.is_gaining
        return model.may_hide_penalty and traits.has_cost and not (is_plain or is_busy)

    def run(self) -> Steps[None]:
        home = self._shop.slots.best
        for corner in (yield from corners_near(self._shop, home)):
            if thirds := (yield from self._thirds(corner, home)):
                yield from self._bill(corner, (yield from self._itemise(corner, thirds)))
                break
        self._is_open = False

    def _thirds(self, corner: Point, home: Point) -> Steps[list[_Group]]:
        """Cut the way home in three. Return nothing unless the losses of any two parts add up."""
        trials, steps = self._shop.trials, list(self._shop.genome.steps_towards(corner, home))
        self._shop.rng.shuffle(steps)
        parts, totals = [steps[first::3] for first in range(3)], [0.0] * 3
        for i, j in combinations(range(3), 2):
            moves = [joined(part) for part in (parts[i], parts[j], parts[i] + parts[j])]
            totals[i], totals[j], both = yield from losses_from(trials, corner, moves)
            if not (totals[i] and totals[j] and math.isclose(totals[i] + totals[j], both)):
                return []
        # A penalty only takes away. If home lies higher, this is the slope below a cliff.
        whole = altitude(corner) - altitude(home)
        is_cost = whole > sum(totals) or math.isclose(whole, sum(totals))
        return list(zip(parts, totals, strict=True)) if is_cost else []

    def _itemise(self, corner: Point, groups: list[_Group]) -> Steps[dict[Move, float]]:
        """The climb has measured the way back. Halve each group whose total disagrees with it."""
        trials, losses = self._shop.trials, dict[Move, float]()
        while groups:
            doubtful = []
            for steps, total in groups:
                guesses = [self._guess(corner, s[0]) for s in steps] if len(steps) > 1 else [total]
                if len(steps) == 1 or math.isclose(sum(guesses), total):
                    losses.update(zip(steps, guesses, strict=True))
                else:
                    doubtful.append((steps, total))
            halves = yield from losses_from(
                trials, corner, [joined(steps[::2]) for steps, _ in doubtful]
            )
            groups = []
            for (steps, total), half in zip(doubtful, halves, strict=True):
                groups += (steps[::2], half), (steps[1::2], total - half)
        return losses

    def _guess(self, corner: Point, spot: int) -> float:
        back = self._climb.lanes.loss((spot, corner.state[spot]))
        return -as_floats(back)[-1] if back else math.nan

    def _bill(self, corner: Point, losses: dict[Move, float]) -> Steps[None]:
        rest = [move for move in single_changes(self._shop.genome, corner) if move not in losses]
        measured = yield from losses_from(self._shop.trials, corner, rest)
        losses = losses | dict(zip(rest, measured, strict=True))
        if math.isfinite(sum(losses.values())):
            self._shop.model.note_bill(Bill(self._shop.genome, corner, losses))
