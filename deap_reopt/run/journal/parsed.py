"""What the lines of a checkpoint mean."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...strategies.lessons import Earlier, Lesson
from . import version_1
from .lines import Contents, refusal
from .plain import decode, encode
from .records import Record, plain_genes


@dataclass
class Parsed:
    """A checkpoint of any version."""

    identity: dict[str, Any]
    seed: int | None = None
    earlier: Earlier = field(default_factory=Earlier)
    #: What a run had reached when its file of version 1 was migrated.
    snapshot: dict[str, Any] | None = None
    records: list[Record] = field(default_factory=list)
    #: The counts of records at which a search that had asked for other points started afresh.
    fresh_starts: set[int] = field(default_factory=set)
    elapsed: float = 0.0

    @property
    def first_number(self) -> int:
        return 1 + (self.snapshot["tally"]["evals"] if self.snapshot else 0)

    def header(self) -> list[list[Any]]:
        """Return the lines that come before the records."""
        earlier = self.earlier
        lines: list[list[Any]] = [["run", encode(self.identity), encode(self.seed)]]
        if earlier.lessons or earlier.individuals:
            lessons = [[[*a], [*r], encode([*loss]), n] for a, r, loss, n in earlier.lessons]
            features = encode(list(map(list, earlier.features)))
            genes = encode(list(map(plain_genes, earlier.individuals)))
            lines.append(["earlier", earlier.subject, features, lessons, genes])
        return lines + ([["snapshot", encode(self.snapshot)]] if self.snapshot else [])


def parse(contents: Contents, path: Path) -> Parsed:
    if contents.signature["version"] == 1:
        identity, snapshot = version_1.migrate(contents, path)
        return Parsed(identity, snapshot=snapshot, elapsed=snapshot["tally"]["elapsed"])
    with damage_named(path):
        _, identity, seed = contents.lines[0]
        parsed = Parsed(decode(identity), decode(seed))
        for line in contents.lines[1:]:
            match line:
                case [int(), *_]:
                    parsed.records.append(Record(*line))
                case ["elapsed", seconds]:
                    parsed.elapsed = float(seconds)
                case ["afresh"]:
                    parsed.fresh_starts.add(len(parsed.records))
                case ["snapshot", data]:
                    parsed.snapshot = decode(data)
                    parsed.elapsed = decode(data)["tally"]["elapsed"]
                case ["earlier", subject, features, lessons, genes]:
                    lessons = [Lesson(a, r, tuple(decode(loss)), n) for a, r, loss, n in lessons]
                    parsed.earlier = Earlier(subject, decode(features), lessons, decode(genes))
                case _:
                    raise ValueError(f"a line starts with {line[0]!r}")
    contents.lines.clear()
    return parsed


@contextmanager
def damage_named(path: Path) -> Iterator[None]:
    """For code that reads the file's data and calls none of the user's."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise refusal(path, f"it is damaged ({error!r})") from error
