"""What one run passes on to the next: how moves changed the fitness, and its good individuals."""

from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..genomes.coded import Coded, Effect
from ..genomes.genome import Point
from .losses import Loss

#: A run keeps this many lessons of its own, and passes on twice as many at most.
MOST_LESSONS = 30_000


class Lesson(NamedTuple):
    """One move, and how much worse it made the weighted fitness."""

    added: Sequence[int]
    removed: Sequence[int]
    loss: Loss
    #: How many moves were compared from the same parent. Their losses can be ranked.
    #: With 0 this is a *conclusion*, and `loss` is what a model holds of the one added feature,
    #: or, if some are removed, the move's loss in the last fitness value.
    company: int


@dataclass(frozen=True)
class Earlier:
    """Guidance from before the change, in the user's terms, which outlast a change of items."""

    #: The kind of genome and of fitness that the lessons are about.
    subject: str = ""
    #: The features as `describe` gives them. The lessons hold indices into this list.
    features: Sequence[tuple[Any, Any]] = ()
    lessons: Sequence[Lesson] = ()
    #: Individuals or their genes, the most promising first.
    individuals: Sequence[Any] = ()

    def lessons_for(self, genome: Coded) -> list[Lesson]:
        """Restate the lessons in today's features, without those about what has left."""
        if self.subject != _subject(genome):
            return []
        return _renumbered(self.lessons, [genome.feature(*parts) for parts in self.features])


class Notebook:
    """Collects what single changes of a vector did, for the climb of a later run."""

    def __init__(self, genome: Coded, earlier: Earlier) -> None:
        self._genome, lessons = genome, earlier.lessons_for(genome)
        self.inherited = [lesson for lesson in lessons if lesson.company]
        self.conclusions = [lesson for lesson in lessons if not lesson.company]
        #: For each change: the feature added, the one removed, its parent's key, and its loss.
        self._added, self._removed, self._parents = array("q"), array("q"), array("q")
        self._losses: list[Loss] = []

    def add(self, parent: Point, effect: Effect, loss: Loss) -> None:
        added, removed = effect
        if len(self._losses) < MOST_LESSONS and len(added) == 1 and self._genome.bins is not None:
            self._added.extend(added)
            self._removed.extend(removed)
            self._parents.append(self._genome.key(parent))
            self._losses.append(loss)

    def legacy(self, conclusions: list[Lesson], individuals: Sequence[Any] = ()) -> Earlier:
        lessons = self._distilled() + conclusions
        features = sorted({f for lesson in lessons for f in (*lesson.added, *lesson.removed)})
        lessons = _renumbered(lessons, {feature: i for i, feature in enumerate(features)})
        described = list(map(self._genome.describe, features))
        return Earlier(_subject(self._genome), described, lessons, individuals)

    def _distilled(self) -> list[Lesson]:
        """Return, for each move, its latest lesson and the one in most company; oldest first."""
        company = Counter(self._parents)
        notes = zip(self._added, self._removed, self._losses, self._parents, strict=True)
        lessons = self.inherited + [
            Lesson([added], [removed], loss, company[parent])
            for added, removed, loss, parent in notes
        ]
        latest: dict[Any, int] = {}
        widest: dict[Any, int] = {}
        for index, lesson in enumerate(lessons):
            move = tuple(lesson.added), tuple(lesson.removed)
            latest[move] = index
            if lesson.company >= lessons[widest.setdefault(move, index)].company:
                widest[move] = index
        kept = sorted({*latest.values(), *widest.values()})
        return [lessons[index] for index in kept[-2 * MOST_LESSONS :]]


def _subject(genome: Coded) -> str:
    signs = "".join("+" if weight > 0 else "-" for weight in genome.ranking.weights)
    return f"{type(genome).__name__} {signs}"


def _renumbered(lessons: Sequence[Lesson], numbers: Any) -> list[Lesson]:
    restated = (
        Lesson([numbers[f] for f in added], [numbers[f] for f in removed], loss, company)
        for added, removed, loss, company in lessons
    )
    return [lesson for lesson in restated if None not in (*lesson.added, *lesson.removed)]
