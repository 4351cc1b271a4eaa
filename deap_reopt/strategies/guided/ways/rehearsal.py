"""Take steps whose outcome the model is sure of, without paying for them."""

import math

from ...._fitness import Rank
from ....genomes.coded import Coded
from ....genomes.genome import REHEARSED, Point
from ...losses import as_floats
from ...trials import Steps, Trials
from ..learning.model import Model
from ..learning.outlook import Outlook
from ..learning.traits import Traits

#: The model is sure of a move if its likely error is below this share of the usual loss.
_SURE = 0.3
#: Free steps take our time. There are this many per evaluation, until this many have been taken.
_PER_EVALUATION, _PLENTY = 4, 2500
#: After that there is one in this many evaluations.
_PERIOD = 8


class Rehearsal:
    """A rehearsed point has a rank that is only expected. It never reaches the archive."""

    def __init__(self, genome: Coded, trials: Trials, model: Model) -> None:
        self._genome, self._trials, self._model = genome, trials, model
        self._traits, self._outlook = Traits(genome, model), Outlook(model)
        #: The latest real point, and the likely error in the last fitness value since then.
        self._real, self._doubt = model.start, 0.0
        self._taken = 0

    def is_due(self, limited: bool) -> bool:
        """Where costs add up and nothing binds the genes together, there is no path to find."""
        spent = self._trials.spent
        allowance = min(_PER_EVALUATION * spent, _PLENTY + spent // _PERIOD)
        bound = limited or self._traits.is_bound
        return bound and self._taken < allowance and type(self._real.rank) is tuple

    def step(self, home: Point, point: Point, record: Rank) -> bool:
        """Give a child of `home` a rank, unless that is in doubt or may match the `record`."""
        if not home.is_rehearsed:
            self._real, self._doubt = home, 0.0
        if self._trials.recall(point):
            free = bool(point.rank) and home.is_rehearsed
        else:
            free = bool(home.rank) and self._foresee(home, point, record)
        self._taken += free
        return free

    def confirm(self, point: Point) -> Steps[Point | None]:
        """Pay for a rehearsed point."""
        move = self._genome.difference(self._real.state, point.state)
        (real,) = yield from self._trials.run(self._real, [move])
        return real if real is not None and real.rank else None

    def _foresee(self, home: Point, point: Point, record: Rank) -> bool:
        effect, scales = self._genome.effect(home, point.move), self._model.scales()
        losses, doubts = zip(*self._outlook.foresee(effect), strict=True)
        rank = tuple(now - loss for now, loss in zip(as_floats(home.rank), losses, strict=True))
        sure = all(doubt <= _SURE * scale for doubt, scale in zip(doubts, scales, strict=True))
        if not sure or not math.isfinite(sum(rank)):
            return False
        # Errors add up in a cost. A violation is pinned down again at each feasible point.
        doubts = (*doubts[:-1], math.hypot(self._doubt, doubts[-1]))
        for value, bar, doubt, scale in zip(rank, as_floats(record), doubts, scales, strict=False):
            if abs(value - bar) > doubt + 1e-9 * scale:
                if value < bar:
                    point.rank, point.number, point.parent = rank, REHEARSED, None
                    self._doubt = doubts[-1]
                return bool(value < bar)
        return False
