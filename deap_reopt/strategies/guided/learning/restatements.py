"""Restate a fitness in the form that the search is made for: violations first, and the cost last.

A restated rank keeps its length. It only steers the search, and never reaches the archive.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy

from ...._fitness import Rank
from ....genomes.coded import Array, Coded
from ....genomes.genome import Point
from ...losses import as_floats, loss_between

#: The form is judged after every few moves, on the latest ones, until this many have been seen.
_PERIOD, _RECENT, _WATCHED = 32, 128, 1024
#: If this share of the moves change a value alike, it is a count. If this share tie, it has
#: plateaus, and a trace of a tie-breaker would keep the search from drifting across them.
_ALIKE, _TIES = 0.25, 0.05
#: A violation may be on its way down while this share of the moves set a record, or while those
#: records add up to this share of it.
_RECORDS, _PROGRESS = 0.1, 0.05
#: A cost, or a penalty, is this many small losses. Beyond the upper end, a float cannot blend.
_NEAR, _FAR = 32, 1e8
#: A small change of a tie-breaker counts as this share of a small loss.
_FAINT = 1e-6
#: It takes this many violating points to show that their cost is hidden.
_WITNESSES = 6
#: A penalty is this many times a real cost, and grows by that cost with each small violation.
_STEEP = 1e4


@dataclass(frozen=True)
class Blend:
    """Adds a faint trace of the tie-breakers to the cost before them."""

    #: The index of the cost, and a factor for each value after it.
    cost: int
    factors: list[float]

    def __call__(self, rank: Rank) -> Rank:
        cost, *rest = as_floats(rank[self.cost :])
        traces = (factor * value for factor, value in zip(self.factors, rest, strict=True))
        return (*rank[: self.cost], *[0] * len(rest), cost + sum(filter(math.isfinite, traces)))

    def is_refuted_by(self, rank: Rank, best: Rank) -> bool:
        """What reaches zero was a violation after all, or leaves only the ties to break."""
        return not best[self.cost]

    @classmethod
    def if_suited(cls, losses: Array, bests: list[Rank]) -> "Blend | None":
        """`losses` has a row for each value. Unlike a violation, a cost stays far from zero."""
        if len(set(bests)) > _RECORDS * len(bests):
            return None
        before, best = as_floats(bests[0]), as_floats(bests[-1])
        for index, level in enumerate(best[:-1]):
            if abs(level - before[index]) > _PROGRESS * abs(level):
                return None
            row, unit = losses[index], _small(losses[index])
            alike = numpy.unique(row, return_counts=True)[1].max()
            is_fine = alike < _ALIKE * len(row) and (row == 0).mean() < _TIES
            if is_fine and _NEAR * unit < abs(level) < _FAR * unit:
                factors = []
                for changes in losses[index + 1 :]:
                    factors.append(_FAINT * unit / _small(changes))
                    unit *= _FAINT if factors[-1] else 1
                return cls(index, factors)
        return None


@dataclass(frozen=True)
class Penalty:
    """Where a violation hides the cost, leaves only a cliff, which the model can see through."""

    #: What stands in for the cost of a violating point. None if a penalty is added to it instead.
    placeholder: float | None
    #: The size of a real cost, and a small change of each violation.
    size: float
    units: list[float]

    def __call__(self, rank: Rank) -> Rank:
        *violations, cost = as_floats(rank)
        if any(violations) and cost == self.placeholder:
            depth = sum(abs(v) / unit for v, unit in zip(violations, self.units, strict=True))
            cost = -self.size * (_STEEP + depth)
        return (*[0] * len(violations), cost)

    def is_refuted_by(self, rank: Rank, best: Rank) -> bool:
        return any(best[:-1]) or (any(rank[:-1]) and self(rank) >= self(best))

    @classmethod
    def if_suited(cls, losses: Array, ranks: Array, best: list[float]) -> "Penalty | None":
        violates = ranks[:-1].any(axis=0)
        hidden, size = ranks[-1, violates], abs(best[-1])
        if any(best[:-1]) or len(hidden) < _WITNESSES or size == math.inf:
            return None
        # Like moves can give like costs, so a placeholder must also be far from the best cost.
        if (hidden == hidden[0]).all() and abs(hidden[0] - best[-1]) > size / 2:
            units = [unit if unit < math.inf else 1.0 for unit in map(_small, losses[:-1])]
            return cls(hidden.item(0), size or 1.0, units)
        sound = losses[-1, ~(violates | losses[:-1].any(axis=0))]
        if len(sound) < _WITNESSES or not math.isfinite(worst := ranks[-1, ~violates].min()):
            return None
        return cls(None, size, []) if worst - hidden.max() > _NEAR * _small(sound) else None


Restatement = Blend | Penalty


class Watch:
    """Looks at the early moves for a fitness in another form."""

    def __init__(self, genome: Coded, noisy: bool = False) -> None:
        #: The latest moves, each as a point with its parent.
        self.recent: deque[Point] = deque(maxlen=_RECENT)
        self._bests: deque[Rank] = deque(maxlen=_RECENT)
        self.is_open = len(genome.ranking.weights) > 1 and not (genome.ranking.own_order or noisy)
        self._count, self._cost_has_varied = 0, False

    def note(self, point: Point, best: Rank) -> Restatement | None:
        """Return a restatement if the moves so far call for one. That closes the watch."""
        parent = point.parent
        if not (self.is_open and parent and parent.rank):
            return None
        self.recent.append(point.bare())
        self.recent[-1].parent = parent.bare()
        self._bests.append(best)
        self._cost_has_varied |= point.rank[-1] != parent.rank[-1]
        self._count += 1
        if self._count % _PERIOD:
            return None
        found = self._judge(as_floats(best))
        # A hidden cost shows only with the first valid plan, which may take long.
        self.is_open = not found and (self._count < _WATCHED or not self._cost_has_varied)
        return found

    def _judge(self, best: list[float]) -> Restatement | None:
        ranks = numpy.array([as_floats(point.rank) for point in self.recent]).T
        moves = (loss_between(p.parent.rank, p.rank) for p in self.recent if p.parent)
        losses = numpy.array([*map(as_floats, moves)]).T
        return Penalty.if_suited(losses, ranks, best) or Blend.if_suited(losses, list(self._bests))


def _small(changes: Array) -> float:
    """Return the lower quartile of the sizes, which a few penalties do not move."""
    sizes = numpy.sort(abs(changes[changes != 0]))
    return sizes.item(len(sizes) // 4) if len(sizes) else math.inf
