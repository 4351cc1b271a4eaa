"""The guided search for genomes that only the user's mutation can vary."""

import random
from collections import deque
from collections.abc import Sequence
from typing import Any

from ..._slots import Slots
from ...genomes.freeform import FreeForm
from ...genomes.genes import genes_of, refill
from ...genomes.genome import Point
from ..trials import Trials
from ..variation import MOST_REJECTIONS, Variation, give_up

#: Parents are at most this much further from `old` than the best, or trees would bloat.
_SLACK = 8
#: One in this many of the first offspring is an individual from `earlier`.
_EARLIER_PERIOD = 3
#: How many offspring per position in `focus` are drawn again, and how often, to touch one.
_FOCUSED, _REDRAWS = 20, 10
#: The scale of real steps grows with each success and shrinks with each failure: the 1/5 rule.
_GROW, _SHRINK, _LEAST_SCALE = 1.5, 0.9, 1e-9


class Freehand:
    """The archive's selection and the toolbox's mutation, without paying for repeats."""

    def __init__(
        self,
        genome: FreeForm,
        slots: Slots,
        trials: Trials,
        variation: Variation,
        rng: random.Random,
        focus: Sequence[Any],
        earlier: Sequence[Any],
    ) -> None:
        self._genome, self._slots, self._trials = genome, slots, trials
        self._variation, self._rng = variation, rng
        self._focus = genome.places("focus", focus)
        self._earlier = deque(earlier)
        self._scale = 1.0
        #: The offspring of the best whose steps were scaled, each with its parent.
        self._scaled: deque[tuple[Point, Point]] = deque()

    def propose(self) -> Point | None:
        while (self._scaled and self._scaled[0][0].number) or len(
            self._scaled
        ) > self._trials.width:
            scaled, parent = self._scaled.popleft()
            scale = self._scale * (_GROW if scaled.rank > parent.rank else _SHRINK)
            self._scale = (
                min(scale, self._genome.stretch) if _LEAST_SCALE < scale < 1 / _LEAST_SCALE else 1.0
            )
        allowed = False
        for attempt in range(MOST_REJECTIONS):
            if self._earlier and self._trials.spent % _EARLIER_PERIOD == 0:
                child = self._variation.adopt(self._like_old(self._earlier.popleft()), None)
            else:
                child = self._offspring(self._parent())
            if child is not None:
                allowed = True
                if (attempt >= _REDRAWS or self._suits_focus(child)) and not self._trials.known(
                    child
                ):
                    return child
        if not allowed:
            give_up()
        return None

    def _parent(self) -> Point:
        best: Point = self._slots.best
        for _ in range(_REDRAWS):
            parent = self._variation.parent()
            if parent.distance <= best.distance + _SLACK:
                return parent
        return best

    def _offspring(self, parent: Point) -> Point | None:
        mutant = self._variation.mutated(parent)
        if not self._genome.stretch or self._rng.random() < 1 / 4:
            return self._variation.adopt(mutant, parent)
        for i, (before, after) in enumerate(zip(parent.individual, mutant, strict=False)):
            if before != after and isinstance(after, float):
                mutant[i] = before + self._scale * (after - before)
        child = self._variation.adopt(mutant, parent)
        self._scaled += [(child, parent)] if child and parent is self._slots.best else []
        return child

    def _suits_focus(self, child: Point) -> bool:
        if self._trials.spent >= _FOCUSED * len(self._focus):
            return True
        changed = {change.position for change in self._genome.changes(child.individual)}
        return changed <= self._focus

    def _like_old(self, source: Any) -> Any:
        genome = self._genome
        if type(source) is type(genome.reference):
            return genome.copy(source)
        return genome.copy(refill(genome.copy(genome.reference), genes_of(source)))
