"""What all searches share: the archive, the first point, batches, and second tries."""

import random
from abc import ABC, abstractmethod
from collections import deque
from typing import Any

from .._slots import Slots
from ..archive import HammingArchive, install, slots_of
from ..genomes.coded import Coded
from ..genomes.genome import Genome, Point
from .lessons import Earlier
from .noise import Means
from .retries import Retries
from .settling import Settling
from .setup import Options, new_archive, new_genome
from .trials import Steps, Trials
from .variation import Variation


class Search(ABC):
    """Hands out points, and takes them back ranked. It neither evaluates nor copies them."""

    #: How a checkpoint names this search.
    name: str
    #: Whether it reads the toolbox, remembers points, and prefers the nearest among equals.
    guided = False

    @classmethod
    def around(
        cls, old: Any, options: Options, rng: random.Random, earlier: Earlier | None
    ) -> "Search":
        """Return a search of this kind that starts from `old`."""
        archive = new_archive(old, options)
        genome = new_genome(old, options, archive, infer=cls.guided)
        return cls.variant_for(genome)(archive, genome, options, rng, earlier or Earlier())

    @classmethod
    def variant_for(cls, genome: Genome) -> "type[Search]":
        return cls

    def __init__(
        self,
        archive: HammingArchive,
        genome: Genome,
        options: Options,
        rng: random.Random,
        earlier: Earlier,
    ) -> None:
        self.archive, self.genome = archive, genome
        self.options, self.rng, self.earlier = options, rng, earlier
        self.slots = Slots(genome, slots_of(archive).gamma, nearest_is_best=self.guided)
        install(archive, self.slots)
        self.variation = Variation(archive, options, rng)
        self._batch = options.batch
        self.trials = Trials(genome, self.variation, self._batch, remember=not options.noisy)
        stock = getattr(archive.update, "__func__", None) is HammingArchive.update
        self._store = self.slots.offer if stock else self._update_archive
        self._means = Means(self.slots, self._store) if options.noisy else None
        #: The first point, once it has been evaluated.
        self.start: Any = None
        self._plan: Steps[Any] | None
        self._planned: deque[Point] = deque()
        self._retries = Retries(self.slots)
        #: The keys of the late points that have been handed out a second time.
        self._chased: set[int] = set()
        #: Whether there is nothing to it but one proposal after another.
        self._is_plain = self._batch == 1 and not (self.guided or genome.open or options.noisy)
        self.prepare()
        self.start_afresh()

    def __getstate__(self) -> dict[str, Any]:
        if self._plan is not None:
            when = "" if self.guided else " while it fills in what old lacks"
            raise TypeError(f"{self.name} cannot be copied or pickled{when}, but its archive can")
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        install(self.archive, self.slots)  # A copy of an archive makes slots of its own.

    def ask(self) -> list[Point]:
        """Return the next batch; an empty one if nothing is left."""
        if self.start is None:
            return [self._first_point()]
        if self._is_plain:
            point = self.propose()
            return [] if point is None else [point]
        if not self.genome.can_move:
            return []
        batch = self._second_tries() if self._retries.urgent or self._means else []
        if self._plan is not None:
            self._follow_plan(self._plan, batch)
        more = self.fill if batch else self.propose
        while len(batch) < self._batch and (point := more()) is not None:
            batch.append(point)
        return batch

    def tell(self, point: Point, failed: bool = False) -> None:
        """Take over one evaluated point. It need not be from `ask`."""
        if self._is_plain and not failed and self.start is not None:
            point.parent = None
            self._store(point)
            return
        self._is_plain = self._is_plain and not failed
        self.take(point, failed)
        point.parent = None

    def take(self, point: Point, failed: bool) -> None:
        """Store a point and learn from it, while it still has its parent."""
        if self._means is None:
            self._store(point)
        else:
            self._means.add(point)
        if point.distance == 0 and (self.start is None or not self.start.rank):
            self.start = point
        retries = self._retries
        again = (failed or retries.unlucky) and retries.forgives(point, failed, point is self.start)
        if not again and self._plan is not None:
            self.learn(point)

    def prepare(self) -> None:  # noqa: B027
        """Set up what a subclass needs, and check its options."""

    def plan(self) -> Steps[Any]:
        """The part of the search that waits for results before it goes on."""
        assert isinstance(self.genome, Coded)
        settling = Settling(self.genome, self.trials)
        home = yield from settling.roughly(self.start)
        yield from settling.thoroughly(home)

    @abstractmethod
    def propose(self) -> Point | None:
        """Return one offspring beside the plan, or None if nothing is left."""

    def fill(self) -> Point | None:
        """Return one more point for a batch that has been begun."""
        return self.propose()

    def interject(self) -> Point | None:
        """Return a point that goes before the plan's next one, if it is time for one."""
        return None

    def learn(self, point: Point) -> None:
        """Take note of a result while there is a plan."""
        self.trials.note(point)

    def start_afresh(self) -> None:
        """Drop the plan, with the points not yet handed out, and make one from what is known."""
        self.trials.abandon(self._planned)
        self._planned.clear()
        self._retries.urgent.clear()
        self._plan = self.plan() if self.guided or self.genome.open else None

    def legacy(self) -> Earlier | None:
        """Return what a search after the next change can use."""
        return None

    def repeat(self, point: Point) -> Point:
        """Return a new point with the same genes."""
        twin = Point(point.state, point.distance)
        twin.individual = self.genome.copy(point.individual)
        return twin

    def last_retry(self) -> Point | None:
        """Return a point that has failed or got lost just once, now that nothing else is left."""
        while self._retries.unlucky:
            point = self.repeat(self._retries.unlucky.popitem()[1])
            if not self.trials.known(point):
                return point
        for key, point in self.trials.late.items():
            if key not in self._chased:
                self._chased.add(key)
                return self.repeat(point)
        return None

    def _update_archive(self, point: Point) -> None:
        self.archive.update([point.individual])

    def _first_point(self) -> Point:
        point = self.genome.start()
        # A plan that we completed ourselves is an offspring, which the user's repair must see.
        repaired = (
            self.variation.adopt(self.genome.copy(point.individual), None)
            if self.genome.open
            else None
        )
        return repaired if repaired is not None and repaired.distance == 0 else point

    def _follow_plan(self, plan: Steps[Any], batch: list[Point]) -> None:
        planned = self._planned
        if not planned:
            self.trials.tidy()
            if batch:  # The plan is to see the outcome of second tries.
                return
        resumed = bool(planned)
        while len(batch) < self._batch:
            point = self.interject() if self._batch == 1 else None
            if point is None and not planned and not resumed:
                resumed, points = True, next(plan, None)
                if points is None:
                    self._plan = None
                planned += points or ()
            if point is None and not planned:
                return
            batch.append(point or planned.popleft())

    def _second_tries(self) -> list[Point]:
        again: list[Point] = []
        while len(again) < self._batch and (due := self._retries.due()):
            again.append(due)
        while self._means and len(again) < self._batch and (due := self._means.due()):
            again.append(due)
        return list(map(self.repeat, again))
