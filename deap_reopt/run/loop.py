"""The one loop: ask, evaluate, tell, record, stop."""

import random
from collections.abc import Mapping
from contextlib import ExitStack
from operator import attrgetter
from time import monotonic
from typing import Any

from .._checks import draw_seed, warn
from ..archive import HammingArchive
from ..genomes.genome import Point
from ..strategies.search import Search
from ..strategies.setup import search_options
from .evaluation import Evaluator, Failure, miscount
from .handover import hand_over
from .interrupts import InterruptGuard
from .journal.earlier import read_earlier
from .journal.file import JournalFile
from .journal.journal import Journal
from .recording import Recorder
from .stopping import Budget, Tally

Result = tuple[HammingArchive, Any]

#: A run gives up after this many evaluations, if all have failed.
_HOPELESS = 100

_individual_of = attrgetter("individual")


def run(kind: type[Search], old: Any, arguments: Mapping[str, Any]) -> Result:
    """Run a search with the arguments of one of the `ea…` functions."""
    evaluator = Evaluator(arguments["toolbox"], arguments["batch"], arguments["catch"])
    options, seed, path = (
        search_options(arguments),
        draw_seed(arguments["rng"]),
        arguments["checkpoint"],
    )
    with ExitStack() as stack:
        stack.enter_context(evaluator)
        journal = None if path is None else Journal(stack.enter_context(JournalFile(path)), seed)
        recorded = journal.earlier if journal is not None and journal.resumed else None
        earlier = recorded or read_earlier(arguments.get("earlier"), old)
        rng = random.Random(journal.seed if journal else seed)
        search = kind.around(old, options, rng, earlier)
        loop = _Loop(search, evaluator, journal, arguments)
        loop.execute()
    return search.archive, loop.recorder.logbook


class _Loop:
    """One call of an `ea…` function."""

    def __init__(
        self,
        search: Search,
        evaluator: Evaluator,
        journal: Journal | None,
        arguments: Mapping[str, Any],
    ) -> None:
        def given(*names: str) -> dict[str, Any]:
            return {name: arguments[name] for name in names}

        self.search, self.evaluator, self.journal = search, evaluator, journal
        self.ranking = search.genome.ranking
        self.budget = Budget(self.ranking, **given("max_evals", "max_time", "patience", "target"))
        if self.budget.max_evals <= len(search.genome.open) and search.genome.can_move:
            raise ValueError(
                f"max_evals={self.budget.max_evals} is too small to settle "
                f"{len(search.genome.open)} open position(s) or new item(s); "
                "allow for one evaluation per value or place that each could take"
            )
        self.recorder = Recorder(
            search.archive,
            failures=bool(evaluator.catch),
            **given("stats", "halloffame", "verbose", "progress", "callback"),
        )
        self.guard = InterruptGuard()
        self.tally = Tally(started=monotonic())
        #: Offspring that were asked for and still lack their evaluation.
        self.pending: list[Point] = []
        self.first_failure = ""
        self.replayed = 0

    def execute(self) -> None:
        if self.journal is not None:
            self.journal.open(self.search, self.evaluator)
        try:
            with self.guard:
                stop = self._search_until_stopped()
                self._log(stop=stop)
            self._warn(stop)
        except BaseException as error:
            hand_over(error, self.search.archive, self.recorder.logbook)
            raise
        finally:
            self.recorder.close()

    def _search_until_stopped(self) -> str:
        try:
            self.recorder.introduce()
            if self.journal is not None:
                self._replay(self.journal)
            self.recorder.open(self.tally, self.budget.max_evals)
            return self._search()
        except KeyboardInterrupt:
            return "interrupted"
        finally:
            # If a line was left half done, the journal is better off without another.
            consistent, self.guard.busy = not self.guard.busy, True
            if self.journal is not None and consistent:
                self.journal.note_time(self.tally)

    def _search(self) -> str:
        recorder, budget, guard = self.recorder, self.budget, self.guard
        tally, pending = self.tally, self.pending
        vetoed = False
        while not guard.requested:
            # A batch that was cut short is finished first, as an unbroken run would have done.
            if tally.evals and (not pending or vetoed or tally.evals >= budget.max_evals):
                stop = budget.reason(tally)
                if stop or vetoed:
                    return stop or "callback"
                if tally.failed == tally.evals >= self.replayed + _HOPELESS:
                    return "failed"
            if not pending:
                guard.busy = True
                self._begin_batch(self.search.ask())
                guard.busy = False
                if not pending:
                    return "exhausted"
                if guard.requested:
                    break
            self._evaluate()
            vetoed = recorder.watched and recorder.watch(tally)
        return "interrupted"

    def _begin_batch(self, points: list[Point]) -> None:
        if points:
            self.pending += points
            if self.recorder.is_due(self.tally):
                self._log()
            self.tally.gen += 1

    def _evaluate(self) -> None:
        """Evaluate the pending offspring that the budget affords, keeping each result at once."""
        tally, pending, guard = self.tally, self.pending, self.guard
        individuals = [*map(_individual_of, pending)]
        expected = tally.evals + len(individuals)
        if expected > self.budget.max_evals:
            expected = int(self.budget.max_evals)
            del individuals[expected - tally.evals :]
        for values in self.evaluator.results(individuals):
            if tally.evals == expected:
                raise miscount(len(individuals))
            guard.busy = True
            self._take(pending.pop(0), values, self.journal)
            guard.busy = False
            if guard.requested:
                return
        if tally.evals != expected:
            raise miscount(len(individuals))

    def _take(self, point: Point, values: Any, journal: Journal | None = None) -> None:
        tally, individual = self.tally, point.individual
        failed = type(values) is Failure
        if failed:
            point.rank = self.ranking.fail(individual.fitness)
            tally.failed += 1
            self.first_failure = self.first_failure or values.error
        else:
            point.rank = self.ranking.assign(individual.fitness, values)
        tally.evals = point.number = tally.evals + 1
        if journal is not None:
            journal.append(point, values, tally)
        self.search.tell(point, failed)
        best = self.search.slots.best
        if best is not None:
            if best.rank > tally.best or tally.evals == 1:
                tally.improved_at = tally.evals
            tally.best = best.rank
        if self.recorder.halloffame is not None and point.rank:
            self.recorder.halloffame.update([individual])

    def _replay(self, journal: Journal) -> None:
        """Answer the search from the file; where it asks for something else, tell it instead."""
        tally, pending = self.tally, self.pending
        journal.restore_snapshot(self.search, self.recorder, tally)
        while journal.has_more() and not self.guard.requested:
            if not pending:
                self._begin_batch(self.search.ask())
            values = journal.answer(pending[0]) if pending else None
            if values is not None:
                self._take(pending.pop(0), values)
                continue
            tally.gen -= bool(pending)
            self.search.trials.abandon(pending)
            pending.clear()
            for point, values in journal.unasked():
                self._begin_batch([point])
                self._take(pending.pop(), values)
            self.search.start_afresh()
        tally.started -= journal.elapsed
        self.replayed = tally.evals

    def _log(self, **ending: str) -> None:
        # Checking every evaluation would cost O(n) each; the logbook's rows are rare enough.
        slots = self.search.slots
        for point in slots.front() if ending else [slots.best]:
            if point.individual is not None and not slots.genome.is_intact(point):
                raise RuntimeError(
                    "the genes of an individual were changed in place, by evaluate or by a "
                    "callback; let evaluate work on a copy, or register the edit as reopt_repair"
                )
        self.recorder.log(self.tally, **ending)

    def _warn(self, stop: str) -> None:
        tally = self.tally
        if tally.failed:
            count = "all" if tally.failed == tally.evals else f"{tally.failed:,} of"
            warn(f"{count} {tally.evals:,} evaluations failed; the first: {self.first_failure}")
        if tally.evals == self.replayed > 0 and stop != "interrupted":
            warn(
                "the run in the checkpoint had nothing left to do, so this result comes from the "
                "file; if the problem has changed since, use a new path, and this one as earlier="
            )
