"""The guided search for genomes that only the user's mutation can vary."""

from collections import deque
from typing import Any

from ...genomes.freeform import FreeForm
from ...genomes.genes import genes_of, refill
from ...genomes.genome import Point
from ..search import Search
from ..trials import Steps
from ..variation import MOST_REJECTIONS, give_up

#: Parents are at most this much further from `old` than the best, or trees would bloat.
_SLACK = 8
#: One in this many of the first offspring is an individual from `earlier`.
_EARLIER_PERIOD = 3
#: How many offspring per position in `focus` are drawn again, and how often, to touch one.
_FOCUSED, _REDRAWS = 20, 10
#: The scale of real steps grows with each success and shrinks with each failure: the 1/5 rule.
_GROW, _SHRINK, _LEAST_SCALE = 1.5, 0.9, 1e-9


class Freehand(Search):
    """The archive's selection and the toolbox's mutation, without paying for repeats."""

    #: Users and checkpoints know one guided search, whatever the genome.
    name = "GuidedREA"
    guided = True
    genome: FreeForm

    def prepare(self) -> None:
        self._focus = self.genome.places("focus", self.options.focus)
        self._untried = deque(self.earlier.individuals)
        self._scale = 1.0
        #: The offspring of the best whose steps were scaled, each with its parent.
        self._scaled: deque[tuple[Point, Point]] = deque()

    def plan(self) -> Steps[None]:
        """Nothing is planned, but only a search with a plan remembers its points."""
        while True:
            yield []

    def propose(self) -> Point | None:
        self._adapt_scale()
        allowed = False
        for attempt in range(MOST_REJECTIONS):
            if self._untried and self.trials.spent % _EARLIER_PERIOD == 0:
                child = self.variation.adopt(self._like_old(self._untried.popleft()), None)
            else:
                child = self._offspring(self._parent())
            if child is not None:
                allowed = True
                suits = attempt >= _REDRAWS or self._suits_focus(child)
                if suits and not self.trials.known(child):
                    return child
        if not allowed:
            give_up()
        return None

    def _adapt_scale(self) -> None:
        waiting = self._scaled
        while waiting and (waiting[0][0].number or len(waiting) > self.trials.width):
            scaled, parent = waiting.popleft()
            scale = self._scale * (_GROW if scaled.rank > parent.rank else _SHRINK)
            usable = _LEAST_SCALE < scale < 1 / _LEAST_SCALE
            self._scale = min(scale, self.genome.stretch) if usable else 1.0

    def _parent(self) -> Point:
        best: Point = self.slots.best
        for _ in range(_REDRAWS):
            parent = self.variation.parent()
            if parent.distance <= best.distance + _SLACK:
                return parent
        return best

    def _offspring(self, parent: Point) -> Point | None:
        mutant = self.variation.mutated(parent)
        if not self.genome.stretch or self.rng.random() < 1 / 4:
            return self.variation.adopt(mutant, parent)
        for i, (before, after) in enumerate(zip(parent.individual, mutant, strict=False)):
            if before != after and isinstance(after, float):
                mutant[i] = before + self._scale * (after - before)
        child = self.variation.adopt(mutant, parent)
        self._scaled += [(child, parent)] if child and parent is self.slots.best else []
        return child

    def _suits_focus(self, child: Point) -> bool:
        if self.trials.spent >= _FOCUSED * len(self._focus):
            return True
        changed = {change.position for change in self.genome.changes(child.individual)}
        return changed <= self._focus

    def _like_old(self, source: Any) -> Any:
        genome = self.genome
        if type(source) is type(genome.reference):
            return genome.copy(source)
        return genome.copy(refill(genome.copy(genome.reference), genes_of(source)))
