"""Make offspring, repaired and inside the limits that the user set."""

import random
from functools import partial
from typing import Any, cast

from .._aliases import as_mutation, call_seeded, customised, wraps
from .._checks import warn
from ..archive import HammingArchive, slots_of
from ..genomes.coded import Coded
from ..genomes.freeform import FreeForm
from ..genomes.genome import UNLIMITED, Move, Point
from ..genomes.vector import Vector
from ..operators import mutStandardBit, own_mutation, pick_biased, selBiased
from .setup import Options

MOST_REJECTIONS = 10_000


class Variation:
    """Lines 6 and 7 of Algorithm 1, or the user's operators in their place."""

    def __init__(self, archive: HammingArchive, options: Options, rng: random.Random) -> None:
        self._archive, self._slots = archive, slots_of(archive)
        self._genome = genome = self._slots.genome
        # Moves are used only where the genome has them.
        self._coded = cast(Coded, genome)
        self._rng, self._toolbox = rng, options.toolbox
        self.radius = UNLIMITED if options.max_changes is None else int(options.max_changes)
        self._select = customised(options.toolbox, "reopt_select", selBiased)
        self._mutate = customised(options.toolbox, "reopt_mutate", mutStandardBit)
        self._repair = customised(options.toolbox, "reopt_repair")
        self._alias = "reopt_mutate"
        if self._mutate is None and isinstance(genome, FreeForm):
            self._alias, self._mutate = "mutate", as_mutation(options.toolbox.mutate)
        # On plain bits, mutStandardBit is the genome's own mutation already.
        bits = isinstance(genome, Vector) and genome.is_bit_string
        stands_in = isinstance(genome, Coded) or wraps(self._mutate, mutStandardBit)
        self._own = self._own_mutation if stands_in and not bits else None
        #: Whether mutation can lead anywhere.
        self.has_room = genome.can_move and bool(self.radius or genome.open or genome.own_distance)
        #: Whether a move's point is known, with its distance, before anything is copied.
        self.on_states = self._repair is None and genome.own_distance is None
        self._is_stock = self.on_states and self._mutate is None

    def parent(self) -> Point:
        slots = self._slots
        if self._select is None:
            parent: Point = pick_biased(slots.points, slots.best, self._rng.random)
            return slots.unpacked(parent) if parent.individual is None else parent
        chosen = call_seeded("reopt_select", self._rng, self._select, self._archive, 1)
        for point in slots.points:
            if point.individual is chosen:
                return point
        return self._genome.locate(chosen)

    def offspring(self, parent: Point) -> Point | None:
        """Mutate `parent`, again if that breaks a limit; None if it always does."""
        genome, rejections = self._coded, 0
        while rejections < MOST_REJECTIONS:
            if self._is_stock:  # The paper's own step, with no call to spare.
                point = genome.apply(parent, genome.mutation(parent, self._rng))
                if point.distance <= self.radius:
                    point.individual = genome.rewrite(genome.copy(parent.individual), point)
                    return point
            elif (child := self.mutant(parent)) is not None:
                return child
            rejections += 1
        give_up()
        return None

    def mutant(self, parent: Point) -> Point | None:
        """Mutate `parent` once; None if that breaks a limit. The individual may be unbuilt."""
        if self._mutate is None:
            return self.child(parent, self._coded.mutation(parent, self._rng))
        return self.adopt(self.mutated(parent), parent)

    def mutated(self, parent: Point) -> Any:
        """Return what the user's mutation makes of a copy of `parent`."""
        token = own_mutation.set(self._own)
        try:
            return self._call(self._alias, self._mutate, self._genome.copy(parent.individual))
        finally:
            own_mutation.reset(token)

    def child(self, parent: Point, move: Move) -> Point | None:
        """Return the point that a move leads to; None if it breaks a limit."""
        point = self._coded.apply(parent, move)
        if self._repair is not None:
            return self.adopt(self._coded.build(point), parent)
        if not self.on_states:
            self._coded.complete(point)
        return point if point.distance <= self.radius else None

    def adopt(self, individual: Any, parent: Point | None) -> Point | None:
        """Repair an individual of our own, and return its point; None if it breaks a limit."""
        if self._repair is not None:
            individual = self._call("reopt_repair", self._repair, individual)
        point = self._genome.locate(individual)
        if not self.allows(point):
            return None
        point.parent = parent
        if parent is not None and isinstance(self._genome, Coded):
            point.move = self._genome.difference(parent.state, point.state)
        return point

    def allows(self, point: Point) -> bool:
        return point.distance <= self.radius and self._genome.keeps_frozen(point)

    def _call(self, alias: str, operator: Any, individual: Any) -> Any:
        call = partial(call_seeded, alias, self._rng, operator)
        genome = self._genome
        return (
            genome.guarded(call, individual) if isinstance(genome, FreeForm) else call(individual)
        )

    def _own_mutation(self, individual: Any, rate: float | None) -> Any:
        genome = self._genome
        if type(individual) is not type(genome.reference):
            return None
        token = own_mutation.set(None)
        try:
            if not isinstance(genome, Coded):
                return call_seeded(
                    "mutate", self._rng, as_mutation(self._toolbox.mutate), individual
                )
            parent = genome.locate(individual)
            if not genome.keeps_frozen(parent):
                return individual
            child = genome.apply(parent, genome.mutation(parent, self._rng, rate))
            return genome.rewrite(individual, child)
        finally:
            own_mutation.reset(token)


def give_up() -> None:
    warn(f"{MOST_REJECTIONS:,} offspring in a row broke max_changes or frozen; giving up on them")
