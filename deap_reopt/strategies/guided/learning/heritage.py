"""Hand what a model has learnt to the next run, which finds out how much of it still holds."""

import statistics
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy

from ....genomes.coded import Array, Coded, Effect
from ....genomes.genome import Point
from ...lessons import Lesson
from .chart import Chart, is_short
from .sums import Sum

#: Conclusions are dropped if they fail to predict this many moves. Up to so many of today's moves
#: are then learnt anew.
_PROBATION, _RELEARNT = 16, 256
#: Conclusions are broad if they cover this share of the first point's features.
_BROAD = 0.75
#: It takes so many covered features to get through the probation, as a move may use up several.
_TESTABLE = 4 * _PROBATION
#: An inherited weight is outdated if it errs by this share of the usual loss, beyond its doubt.
_OUTDATED = 0.05


class Experience(NamedTuple):
    """One of today's moves, and its loss in each fitness value."""

    parent: Point
    effect: Effect
    losses: list[float]


def conclude(accounts: Sequence[Sum]) -> list[Lesson]:
    """State what the accounts, one for each fitness value, hold of each feature that they know.

    A map of the last value adds the moves that it rests on.
    """
    features = numpy.unique(numpy.concatenate([account.known() for account in accounts]))
    rows = numpy.hstack([account.state(features) for account in accounts]).tolist()
    states = [Lesson([f], [], tuple(r), 0) for f, r in zip(features.tolist(), rows, strict=True)]
    return [*states, *(accounts[-1].legacy if isinstance(accounts[-1], Chart) else ())]


class Heritage:
    """Gives new accounts the conclusions of an earlier run, and checks those of the last one."""

    def __init__(
        self, genome: Coded, start: Point, accounts: Sequence[Sum], conclusions: Sequence[Lesson]
    ) -> None:
        self._genome, self._account = genome, accounts[-1]
        # Another release may have stated them in another form.
        width = self._account.state(numpy.zeros(1, int)).size * len(accounts)
        usable = {c.added[0]: c.loss for c in conclusions if len(c.loss) == width}
        self._features = set(usable)
        #: The features of the first point that only the earlier run has weighed.
        self.unchecked: set[int] = set()
        self.is_broad = False
        #: By how much each prediction missed half its loss.
        self._probation: list[float] = []
        #: The moves seen on probation, for the accounts that may take the place of these.
        self.seen: deque[Experience] = deque(maxlen=_RELEARNT)
        if not usable:
            return
        held = genome.features_of(start).tolist()
        self.unchecked = set(filter(self._covers, held))
        self.is_broad = len(self.unchecked) >= _BROAD * len(held)
        features = numpy.array([*usable])
        rows = numpy.hsplit(numpy.array([*usable.values()]), len(accounts))
        if not (self.is_broad or self._is_safe_though_narrow(features, rows[-1])):
            self._features, self.unchecked = set(), set()
            return
        for account, part in zip(accounts, rows, strict=True):
            account.adopt(features, part)
        if isinstance(self._account, Chart):
            self._account.recall(c for c in conclusions if c.removed and len(c.loss) == 1)

    @property
    def has_map(self) -> bool:
        return bool(self._features) and self._genome.ends is not None

    def survives(self, move: Experience, usual_loss: float) -> bool:
        """Forget what a fresh lesson contradicts. Return False if most of the first ones do."""
        if not self._features:
            return True
        if len(self._probation) < _PROBATION:
            self.seen.append(move._replace(parent=move.parent.bare()))
        (added, removed), loss = move.effect, move.losses[-1]
        self.unchecked.difference_update(removed)
        if not all(map(self._covers, [*added, *removed])):
            return True
        account = self._account
        error = abs(loss - account.expects(added, removed))
        leeway = _OUTDATED * usual_loss + 2 * account.doubt(added, removed)
        if error > leeway and not self.has_map:  # A map has surcharges for that.
            touched = [f for feature in removed for f in self._genome.kin(feature)]
            account.forget(touched)
            self._features.difference_update(touched)
        return len(self._probation) == _PROBATION or self._stands_probation(error - abs(loss) / 2)

    def _stands_probation(self, miss: float) -> bool:
        self._probation.append(miss)
        if len(self._probation) < _PROBATION:
            return True
        if has_passed := statistics.median(self._probation) <= 0:
            self.seen.clear()
        return has_passed

    def _is_safe_though_narrow(self, features: Array, rows: Array) -> bool:
        """Too few moves may keep to narrow conclusions for the probation ever to end."""
        if isinstance(self._account, Chart):
            return is_short(rows[features.argsort()])  # Items are numbered along the old route.
        return len(self.unchecked) >= _TESTABLE

    def _covers(self, feature: int) -> bool:
        return self._features.issuperset(self._account.sources(feature))
