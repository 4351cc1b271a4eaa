"""Tie a checkpoint to one run: check that it fits, replay it, and add to it."""

from collections.abc import Iterator
from operator import mul
from time import monotonic
from typing import Any

from ..._fitness import raw_values
from ...genomes.coded import Coded
from ...genomes.genes import ROWS, genes_of, key_of, refill
from ...genomes.genome import Point
from ...strategies.search import Search
from ..evaluation import Evaluator, Failure
from ..recording import Recorder
from ..stopping import Tally
from .file import JournalFile
from .lines import refusal
from .parsed import Parsed, damage_named, parse
from .plain import NotPlainError, decode
from .records import Codec, plain_genes
from .spot_check import Sample, first_mismatch
from .version_1 import same_choices

#: The spot check picks from the latest points at this many distances, the greatest ones.
_CANDIDATES = 16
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
            identity = _identify(search)
            header = Parsed(identity, self.seed, search.earlier, past.snapshot)
            lines = [] if self.resumed else header.header()
        except NotPlainError as error:
            raise TypeError(f"checkpoint cannot store this kind of individual: {error}") from None
        if self._file.contents is not None:
            self._check_identity(identity)
            with damage_named(self._path):
                required, others = self._samples()
            if required and not search.options.noisy:
                self._check_objective(evaluator, required, others)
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
        famous = list(map(self._individual, reversed(snapshot["halloffame"])))
        for individual in famous if recorder.halloffame is not None else ():
            recorder.halloffame.update([individual])
        for individual in [*famous, *map(self._individual, snapshot["archive"])]:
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
        for record, rebuilt in zip(past.records, self._points(), strict=True):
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
            self._file.append(["elapsed", round(tally.elapsed, 3)])

    def _is_next(self, point: Point) -> bool:
        """Sets are written in an order that varies from one process to the next."""
        difference = self._past.records[self._read].difference
        if isinstance(self._genome, Coded) or "all" not in difference:
            return False
        return key_of(decode(difference["all"])) == key_of(plain_genes(point.individual))

    def _points(self) -> Iterator[Point]:
        return self._codec.points(self._past.records, self._past.first_number)

    def _individual(self, member: dict[str, Any]) -> Any:
        individual = refill(self._genome.copy(self._genome.reference), member["genes"])
        vars(individual).update(member["attributes"])
        individual.fitness.wvalues = member["weighted"]
        return individual

    def _check_identity(self, today: dict[str, Any]) -> None:
        stored = dict(self._past.identity)
        old_style = not self.resumed and "choices" in stored and "choices" in today
        if old_style and same_choices(stored["choices"], today["choices"], len(stored["old"])):
            stored["choices"] = today["choices"]
        for name in {**today, **stored}:
            if key_of(stored.get(name)) != key_of(today.get(name)):
                raise refusal(
                    self._path,
                    f"it is from a run with a different {name}; "
                    "use a new path, and pass this one as earlier= to learn from it",
                )

    def _samples(self) -> tuple[list[Sample], list[Sample]]:
        """Return the first and the best point, and some others."""
        weights, snapshot = self._genome.ranking.weights, self._past.snapshot
        members = list(map(self._individual, snapshot["archive"] if snapshot else ()))
        stored = [(member, raw_values(member.fitness)) for member in members]
        first, best, best_values = None, None, ()
        latest: dict[int, Any] = {}
        for record, point in zip(self._past.records, self._points(), strict=True):
            values = record.values()
            if type(values) is not Failure:
                entry = point, record, values
                first = first or entry
                weighted = tuple(map(mul, values, (1 if w > 0 else -1 for w in weights)))
                if best is None or weighted > best_values or best_values != best_values:
                    best, best_values = entry, weighted
                latest[point.distance or -(point.number % _CANDIDATES)] = entry
                if len(latest) > 2 * _CANDIDATES:
                    latest = {d: latest[d] for d in sorted(latest)[-_CANDIDATES:]}
        required = {id(entry): entry for entry in (first, best) if entry}
        others = [entry for entry in latest.values() if id(entry) not in required]
        return (
            (stored[:1] + stored[1:][-1:] + list(map(self._sample, required.values())))[:3],
            stored[1:-1][-_CANDIDATES:] + list(map(self._sample, others)),
        )

    def _sample(self, entry: Any) -> Sample:
        point, record, values = entry
        individual = self._codec.built(point).individual
        self._codec.restore_attributes(individual, record)
        return individual, values

    def _check_objective(
        self, evaluator: Evaluator, required: list[Sample], others: list[Sample]
    ) -> None:
        mismatch = first_mismatch(self._genome, evaluator, required, others)
        if mismatch is not None:
            raise refusal(
                self._path,
                "it is from a different objective: a stored fitness is {}, and evaluate now gives "
                "{}; pass noisy=True if that is to be expected, or else use a new path, and this "
                "one as earlier=".format(*mismatch),
            )


def _identify(search: Search) -> dict[str, Any]:
    """Return the settings that give the records their meaning."""
    genome, options = search.genome, search.options
    return {
        "old": plain_genes(genome.reference),
        "loop": search.name,
        "gamma": search.archive.gamma,
        "fitness weights": genome.ranking.weights,
        "reopt_distance": genome.own_distance is not None,
        **(genome.space if isinstance(genome, Coded) else {}),
        "max_changes": options.max_changes,
        "frozen": set(map(_plain_place, options.frozen)),
    }


def _plain_place(place: Any) -> Any:
    return tuple(genes_of(place)) if isinstance(place, ROWS) else place
