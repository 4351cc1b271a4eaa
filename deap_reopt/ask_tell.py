"""The searches as strategy objects, for DEAP's `eaGenerateUpdate` or a loop of your own."""

import os
import random
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ._checks import Seed, named_options, private_random
from .archive import HammingArchive
from .genomes.genes import genes_of, key_of
from .genomes.genome import Point, listed
from .run.journal.earlier import read_earlier
from .strategies.guided import GuidedSearch
from .strategies.lessons import Earlier
from .strategies.rea import PaperSearch
from .strategies.search import Search
from .strategies.setup import Options, search_options

#: The attribute by which an individual, and any copy of it, tells when it was handed out.
_TICKET = "reopt_ticket"


class Strategy:
    """A search that hands out individuals and takes them back evaluated."""

    archive: HammingArchive
    exhausted: bool

    def __init__(
        self, kind: type[Search], old: Any, options: Options, rng: Seed, earlier: Earlier | None
    ) -> None:
        self._kind, self._options = kind, options
        self._rng: random.Random = private_random(rng)
        self._name, self._epoch, self._serial, self._told = uuid.uuid4().hex, 0, 0, 0
        self._handed_out: dict[int, Point] = {}
        #: The genes of what was out at a restart, for copies that have lost their tickets.
        self._outdated: set[Any] = set()
        self._begin(old, options, earlier)

    def generate(self) -> list[Any]:
        """Return the next individuals to evaluate. The first batch is a copy of `old` alone.

        When nothing is left to try, this sets `exhausted` and returns a copy of the best
        individual, because DEAP's statistics fail on an empty population.
        """
        search = self._search
        points = search.ask()
        self.exhausted = not points
        population = []
        for point in points or [search.repeat(search.slots.best)]:
            self._serial += 1
            self._handed_out[self._serial] = point
            population.append(search.genome.copy(point.individual))
            _stamp(population[-1], (self._name, self._epoch, self._serial, None))
            if self._outdated:
                self._outdated.discard(_spelling(point.individual))
        return population

    def update(self, population: Iterable[Any]) -> None:
        """Learn from evaluated individuals, which are copied. They need not be from `generate`."""
        search, genome = self._search, self._search.genome
        for individual in population:
            ticket = getattr(individual, _TICKET, None)
            name, epoch, serial, values = ticket or (None, None, None, None)
            if name == self._name and epoch != self._epoch:
                # Unless it was evaluated both before and after the restart.
                if values in (None, repr(individual.fitness.wvalues)):
                    continue
            elif name != self._name and self._outdated and _spelling(individual) in self._outdated:
                continue
            point = genome.locate(individual)
            if not search.variation.allows(point):
                raise ValueError("update got an individual that breaks max_changes or frozen")
            genome.ranking.of(individual)
            point = self._claim(point, serial if name == self._name else None)
            with suppress(ValueError):  # An integer too long to print.
                _stamp(individual, (self._name, self._epoch, 0, repr(individual.fitness.wvalues)))
            point.individual = genome.duplicate(individual)
            point.rank = genome.ranking.of(point.individual)
            self._told = point.number = self._told + 1
            search.tell(point)

    def restart(
        self,
        old: Any = None,
        *,
        items: Iterable[Any] | None = None,
        choices: Iterable[Any] | None = None,
        universe: Iterable[Any] | None = None,
        frozen: Iterable[Any] | None = None,
        focus: Iterable[Any] | None = None,
    ) -> None:
        """Say that the problem has changed, and go on from `old` with a new, empty archive.

        Individuals from before this call, and copies of them, are ignored by `update`. The guided
        search keeps what it has learnt as guidance.

        Args:
            old: The new reference for distances and limits. By default, the best individual so
                far, and the one with the fewest changes among equals.
            items: The items of an order from now on. By default, those of the new reference.
            choices: The choices from now on. By default they stay.
            universe: The universe from now on. By default it stays.
            frozen: The positions in the new reference that may not change. By default the same
                positions as before; pass `()` for none.
            focus: The positions that this change touched, for the guided search.
        """
        search, options = self._search, self._options
        if focus is not None and not search.guided:
            raise TypeError("focus is an option of the guided search; use GuidedREA")
        if old is None and not self.archive:
            old, items = self.archive.reference, options.space.items if items is None else items
        elif old is None:
            old = self.archive.front()[-1]
        given: dict[str, Any] = {"choices": choices, "universe": universe}
        space = replace(
            options.space, items=items, **{k: v for k, v in given.items() if v is not None}
        )
        frozen = options.frozen if frozen is None else listed("frozen", frozen)
        options = replace(options, space=space.kept(), frozen=frozen, focus=listed("focus", focus))
        self._begin(old, options, search.legacy())
        self._epoch += 1
        self._outdated.update(_spelling(point.individual) for point in self._handed_out.values())
        self._handed_out.clear()

    def _begin(self, old: Any, options: Options, earlier: Earlier | None) -> None:
        self._search = self._kind.around(old, options, self._rng, earlier)
        self._options, self.archive, self.exhausted = options, self._search.archive, False

    def _claim(self, point: Point, serial: int | None) -> Point:
        """Return the point that was handed out with these genes, which the search awaits."""
        key = self._search.genome.key
        for candidate in [serial] if serial in self._handed_out else self._latest():
            if key(self._handed_out[candidate]) == key(point):
                return self._handed_out.pop(candidate)
        return point

    def _latest(self) -> Iterator[int]:
        serials = range(self._serial, self._serial - int(self._options.batch), -1)
        return (serial for serial in serials if serial in self._handed_out)


class GuidedREA(Strategy):
    """The recommended search, for DEAP's `eaGenerateUpdate` or a loop of your own.

    It learns what each change does to the fitness, tries the promising ones first, and pays for no
    point twice. It sees nothing of the problem but fitness values.

    Args:
        old: The solution to start from. It is copied, and its stored fitness is ignored.
        gamma: The greatest distance with an archive slot of its own. None means n.
        toolbox: Where to look for `mutate`, a replaced `clone` and the `reopt_*` aliases.
        batch: How many individuals `generate` returns.

    The other arguments are as for `eaGuidedREA`.

    Attributes:
        archive (HammingArchive): The result so far. `restart` replaces it with a new archive.
        exhausted (bool): Whether the latest `generate` found nothing left to try.

    Examples:
        >>> from deap import base, creator
        >>> creator.create("Cost", base.Fitness, weights=(-1.0,))
        >>> creator.create("Switches", list, fitness=creator.Cost)
        >>> strategy = GuidedREA(creator.Switches([1, 0, 1, 0]), rng=1)
        >>> while not strategy.exhausted:
        ...     population = strategy.generate()
        ...     for switches in population:
        ...         switches.fitness.values = (sum(switches),)
        ...     strategy.update(population)
        >>> strategy.archive.best
        [0, 0, 0, 0]
    """

    @named_options
    def __init__(
        self,
        old: Any,
        gamma: int | None = None,
        *,
        toolbox: Any = None,
        batch: int = 1,
        rng: Seed = None,
        max_changes: int | None = None,
        frozen: Iterable[Any] | None = None,
        choices: Iterable[Any] | None = None,
        universe: Iterable[Any] | None = None,
        order: str | None = None,
        items: Iterable[Any] | None = None,
        focus: Iterable[Any] | None = None,
        earlier: str | os.PathLike[str] | Iterable[Any] | None = None,
        noisy: bool = False,
    ) -> None:
        super().__init__(
            GuidedSearch, old, search_options(locals()), rng, read_earlier(earlier, old)
        )


class REA(Strategy):
    """Algorithm 1 of Doerr, Doerr and Neumann, "Fast Re-Optimization via Structural Diversity".

    Each offspring is a standard mutation of a parent that `selBiased` draws from the archive.
    It has the methods of `GuidedREA`, and its arguments other than `focus` and `earlier`.

    Examples:
        >>> from deap import algorithms, base, creator
        >>> creator.create("Ones", base.Fitness, weights=(1.0,))
        >>> creator.create("Bits", list, fitness=creator.Ones)
        >>> strategy = REA(creator.Bits([1, 0, 1, 0]), gamma=2, rng=1)
        >>> toolbox = base.Toolbox()
        >>> toolbox.register("evaluate", lambda bits: (sum(bits),))
        >>> toolbox.register("generate", strategy.generate)
        >>> toolbox.register("update", strategy.update)
        >>> _ = algorithms.eaGenerateUpdate(toolbox, ngen=300, verbose=False)
        >>> strategy.archive.best
        [1, 1, 1, 1]
    """

    @named_options
    def __init__(
        self,
        old: Any,
        gamma: int | None = None,
        *,
        toolbox: Any = None,
        batch: int = 1,
        rng: Seed = None,
        max_changes: int | None = None,
        frozen: Iterable[Any] | None = None,
        choices: Iterable[Any] | None = None,
        universe: Iterable[Any] | None = None,
        order: str | None = None,
        items: Iterable[Any] | None = None,
        noisy: bool = False,
    ) -> None:
        super().__init__(PaperSearch, old, search_options(locals()), rng, None)


def _stamp(individual: Any, ticket: tuple[Any, ...]) -> None:
    with suppress(AttributeError):  # A class with __slots__ is known by its genes alone.
        setattr(individual, _TICKET, ticket)


def _spelling(individual: Any) -> Any:
    return key_of(genes_of(individual))
