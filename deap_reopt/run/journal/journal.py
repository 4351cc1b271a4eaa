"""Tie a checkpoint to one run: check that it fits, replay it, and add to it."""

from collections.abc import Iterator
from contextlib import suppress
from time import monotonic
from typing import Any

from ...genomes.coded import Coded
from ...genomes.genes import key_of
from ...genomes.genome import Point
from ...strategies.search import Search
from ..evaluation import Evaluator
from ..recording import Recorder
from ..stopping import Tally
from .file import JournalFile
from .identity import first_difference, identify
from .lines import refusal
from .parsed import Parsed, damage_named, parse
from .plain import NotPlainError, decode
from .records import Codec, plain_genes
from .spot_check import candidates, first_mismatch

#: How often the time spent is written down, in seconds.
_TIME_STEP = 1.0


class Journal:
    """The record of a run. Construct it before the search, which starts from its seed."""

    def __init__(self, file: JournalFile, seed: int) -> None:
        self._file, self._path = file, file.path
        self._past = Parsed({}) if file.contents is None else parse(file.contents, file.path)
        #: Whether the file, rather than the call, says what the search was given to start with.
        self.resumed = self._past.seed is not None
        self.seed = seed if self._past.seed is None else self._past.seed
        self.earlier, self.elapsed = self._past.earlier, self._past.elapsed
        self._read = 0
        self._afresh = False
        self._previous: Point | None = None
        self._time_due: float | None = None

    def open(self, search: Search, evaluator: Evaluator) -> None:
        """Refuse the file of another run or objective; otherwise get ready to add to it."""
        past, self._genome = self._past, search.genome
        self._codec = Codec(search.genome)
        try:
            identity = identify(search)
            header = Parsed(identity, self.seed, search.earlier, past.snapshot)
            lines = [] if self.resumed else header.header()
        except NotPlainError as error:
            raise TypeError(f"checkpoint cannot store this kind of individual: {error}") from None
        if self._file.contents is not None:
            self._check(identity, None if search.options.noisy else evaluator)
        if lines:
            self._file.create(lines)

    def restore_snapshot(self, search: Search, recorder: Recorder, tally: Tally) -> None:
        snapshot = self._past.snapshot
        if snapshot is None:
            return
        recorder.restore(snapshot["logbook"])
        for name in ("gen", "evals", "improved_at"):
            setattr(tally, name, snapshot["tally"][name])
        # Worst first, because a HallOfFame puts the later of two equals in front.
        famous = list(map(self._codec.member, reversed(snapshot["halloffame"])))
        for individual in famous if recorder.halloffame is not None else ():
            recorder.halloffame.update([individual])
        for individual in [*famous, *map(self._codec.member, snapshot["archive"])]:
            point = self._genome.locate(individual)
            point.rank = self._genome.ranking.of(individual)
            if any(individual is member for member in famous):
                search.trials.note(point)
            else:
                search.tell(point)
        if search.slots.best is not None:
            tally.best = search.slots.best.rank

    def has_more(self) -> bool:
        return self._read < len(self._past.records)

    def answer(self, point: Point) -> Any:
        """Return the next record's values if it is of this point, or else None."""
        record = self._past.records[self._read]
        if self._codec.difference(point, self._previous) != record[:2] and not self._is_next(point):
            return None
        self._codec.restore_attributes(point.individual, record)
        self._read, self._previous = self._read + 1, point
        return record.values()

    def unasked(self) -> Iterator[tuple[Point, Any]]:
        """Yield the further points and their values, up to where the search last started afresh."""
        past = self._past
        for record, rebuilt in zip(
            past.records, self._codec.points(past.records, past.first_number), strict=True
        ):
            if rebuilt.number - past.first_number == self._read:
                point = self._previous = self._codec.built(rebuilt)
                self._codec.restore_attributes(point.individual, record)
                if rebuilt.parent is not None and isinstance(self._genome, Coded):
                    point.parent, point.move = rebuilt.parent, rebuilt.move
                self._read += 1
                yield point, record.values()
                rebuilt.rank = point.rank
                if self._read in past.fresh_starts:
                    return
        self._afresh = True

    def append(self, point: Point, values: Any, tally: Tally) -> None:
        try:
            record = self._codec.record(point, self._previous, values)
        except NotPlainError as error:
            raise TypeError(f"checkpoint cannot store an individual: {error}") from None
        if self._time_due is None:
            self._past.records.clear()
            self._time_due = 0.0
            if self._afresh:
                self._file.append(["afresh"])
        self._file.append(record)
        self._previous = point
        if monotonic() >= self._time_due:
            self.note_time(tally)

    def note_time(self, tally: Tally) -> None:
        if self._time_due is not None:
            self._time_due = monotonic() + _TIME_STEP
            with suppress(OSError):  # The file keeps the error for the next record, or the end.
                self._file.append(["elapsed", round(tally.elapsed, 3)])

    def _is_next(self, point: Point) -> bool:
        """Sets are written in an order that varies from one process to the next."""
        difference = self._past.records[self._read].difference
        if isinstance(self._genome, Coded) or "all" not in difference:
            return False
        return key_of(decode(difference["all"])) == key_of(plain_genes(point.individual))

    def _check(self, identity: dict[str, Any], evaluator: Evaluator | None) -> None:
        advice = "use a new path, and pass this one as earlier= to learn from it"
        if setting := first_difference(self._past, identity):
            raise refusal(self._path, f"it is from a run with a different {setting}; {advice}")
        with damage_named(self._path):
            required, others = candidates(self._past, self._genome, self._codec)
        if required and evaluator:
            mismatch = first_mismatch(self._genome, evaluator, required, others)
            if mismatch is not None:
                raise refusal(
                    self._path,
                    f"it is from a different objective: a stored fitness is {mismatch[0]}, and "
                    f"evaluate now gives {mismatch[1]}; pass noisy=True if that is to be "
                    f"expected, or else {advice}",
                )
