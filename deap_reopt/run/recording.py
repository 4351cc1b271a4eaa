"""Tell the user about a run: logbook, hall of fame, progress bar and callback."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import eq
from typing import Any

import numpy
from deap import tools

from .._fitness import raw_values
from ..archive import HammingArchive, slots_of
from .stopping import Tally

_RESERVED = ("gen", "nevals", "evals", "stop")


@dataclass(frozen=True, slots=True)
class Status:
    """What a `callback` is shown after each batch.

    Attributes:
        gen: The number of the batch; 0 is the evaluation of `old`.
        evals: The evaluations spent so far.
        elapsed: The seconds spent so far.
        archive: The live archive.
        logbook: The live logbook.
    """

    gen: int
    evals: int
    elapsed: float
    archive: HammingArchive
    logbook: Any


class Recorder:
    """Keeps a logbook whose length grows with the logarithm of the evaluations."""

    def __init__(
        self,
        archive: HammingArchive,
        stats: Any = None,
        halloffame: Any = None,
        verbose: bool = False,
        progress: bool = False,
        callback: Callable[[Status], Any] | None = None,
        failures: bool = False,
    ) -> None:
        for name, value, needed in (
            ("stats", stats, "compile"),
            ("halloffame", halloffame, "update"),
            ("callback", callback, "__call__"),
        ):
            if value is not None and not hasattr(value, needed):
                raise TypeError(f"{name} must have a {needed} method, which {value!r} lacks")
        if isinstance(archive.reference, numpy.ndarray) and getattr(halloffame, "similar", 0) is eq:
            raise TypeError("on numpy individuals, a HallOfFame needs similar=numpy.array_equal")
        fields = list(getattr(stats, "fields", ()))
        for name in set(fields).intersection(_RESERVED + ("failed",) * failures):
            raise ValueError(f"the logbook has its own {name!r}; give that statistic another name")
        self.archive = archive
        self.halloffame = halloffame
        self.logbook = tools.Logbook()
        ours = [name for name in ("best", "changes") if name not in fields]
        self.logbook.header = [
            "gen",
            "nevals",
            "evals",
            *["failed"] * failures,
            *ours,
            *fields,
            "stop",
        ]
        #: Whether `watch` has anything to do.
        self.watched = progress or callback is not None
        self._stats, self._verbose, self._callback = stats, verbose, callback
        self._progress, self._failures = progress, failures
        self._bar: Any = None
        self._logged_evals = 0

    def introduce(self) -> None:
        if self._verbose:
            print(f"Re-optimizing {slots_of(self.archive).genome.description}.")

    def restore(self, data: dict[str, Any]) -> None:
        """Take over the rows of a logbook, and give today's statistics a blank in each."""
        _extend(self.logbook, data, self._stats)
        self._logged_evals = self.logbook[-1]["evals"] if self.logbook else 0

    def open(self, tally: Tally, max_evals: float) -> None:
        if self._progress:
            from tqdm.auto import tqdm

            total = None if math.isinf(max_evals) else max_evals
            self._bar = tqdm(total=total, initial=tally.evals, unit="eval")

    def watch(self, tally: Tally) -> bool:
        """Show the latest batch. Return whether the callback asks to stop."""
        if self._bar is not None:
            self._bar.update(tally.evals - self._bar.n)
        if self._callback is None:
            return False
        status = Status(tally.gen, tally.evals, tally.elapsed, self.archive, self.logbook)
        return bool(self._callback(status))

    def is_due(self, tally: Tally) -> bool:
        """Log improvements at most once per 5% more evaluations, and a standstill per doubling."""
        logged = self._logged_evals
        return tally.evals > logged * (1.05 if tally.improved_at > logged else 2)

    def log(self, tally: Tally, **ending: str) -> None:
        best = slots_of(self.archive).best
        record = self._stats.compile(self.archive) if self._stats is not None and best else {}
        nevals = tally.evals - self._logged_evals
        self.logbook.record(
            gen=max(tally.gen, 0), nevals=nevals, evals=tally.evals, **record, **ending
        )
        self._logged_evals = tally.evals
        if self._failures or tally.failed:
            self.logbook[-1]["failed"] = tally.failed
        # Added afterwards, since `record` would overwrite a chapter's fields of these names.
        if best is not None and "best" not in record:
            self.logbook[-1]["best"] = raw_values(self.archive.best.fitness)
        if best is not None and "changes" not in record:
            self.logbook[-1]["changes"] = best.distance
        # DEAP cannot print a logbook whose chapters are shorter than it is.
        for chapter in self.logbook.chapters.values():
            chapter.extend({} for _ in range(len(self.logbook) - len(chapter)))
        if self._verbose:
            print(self.logbook.stream)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _extend(logbook: Any, data: dict[str, Any], stats: Any = None) -> None:
    logbook.extend(data["rows"])
    for name, chapter in data["chapters"].items():
        _extend(logbook.chapters[name], chapter)
    if isinstance(stats, tools.MultiStatistics):
        for name in stats.keys() - data["chapters"].keys():
            logbook.chapters[name].header = stats[name].fields
            logbook.chapters[name].extend({} for _ in data["rows"])
