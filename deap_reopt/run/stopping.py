"""Decide when a run ends."""

import math
import numbers
from dataclasses import dataclass
from time import monotonic
from typing import Any

from .._checks import whole_number
from .._fitness import NAN_RANK, Rank, Ranking

DEFAULT_MAX_EVALS = 100_000


@dataclass(slots=True)
class Tally:
    """How far a run has come."""

    gen: int = -1
    evals: int = 0
    failed: int = 0
    improved_at: int = 0
    best: Rank = NAN_RANK
    started: float = 0.0

    @property
    def elapsed(self) -> float:
        return monotonic() - self.started


class Budget:
    """The user's reasons to stop."""

    def __init__(
        self,
        ranking: Ranking,
        max_evals: int | None = None,
        max_time: float | None = None,
        patience: int | None = None,
        target: Any = None,
    ) -> None:
        if max_evals is None and max_time is None and patience is None:
            max_evals = DEFAULT_MAX_EVALS
        if max_time is not None:
            if not isinstance(max_time, numbers.Real) or isinstance(max_time, bool):
                raise TypeError(f"max_time must be a number of seconds, not {max_time!r}")
            if not max_time >= 0:
                raise ValueError(f"max_time must not be negative or NaN, but is {max_time!r}")
        # `old` itself takes one evaluation.
        self.max_evals = math.inf if max_evals is None else whole_number("max_evals", max_evals, 1)
        self._max_time = max_time
        self._patience = None if patience is None else whole_number("patience", patience)
        self._target = None if target is None else ranking.of_target(target)

    def reason(self, tally: Tally) -> str | None:
        """Return why the run must end now, if it must."""
        if self._target is not None and tally.best >= self._target:
            return "target"
        if tally.evals >= self.max_evals:
            return "max_evals"
        if self._patience is not None and tally.evals - tally.improved_at >= self._patience:
            return "patience"
        if self._max_time is not None and tally.elapsed >= self._max_time:
            return "max_time"
        return None
