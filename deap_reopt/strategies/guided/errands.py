"""Two short ways: take changes back, and try the individuals of an earlier run."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from ..trials import Steps
from .workshop import Workshop


def take_back(shop: Workshop) -> Steps[None]:
    """Undo the best point's changes one at a time. The archive keeps each undoing that ties."""
    slots, trials = shop.slots, shop.trials
    while True:
        best = slots.best
        nearest = slots.unpacked(slots.front()[0])
        steps = iter(shop.genome.steps_towards(best, nearest, shop.rng.random()))
        while slots.best is best:
            yield from trials.run(best, islice(steps, trials.width))
            yield []


def try_earlier(shop: Workshop, individuals: Sequence[Any]) -> Steps[None]:
    """Try each one, as far as it fits today's items and limits."""
    genome, trials = shop.genome, shop.trials
    start = shop.slots.unpacked(shop.slots.front()[0])
    for first in range(0, len(individuals), trials.width):
        points = map(genome.adapt, individuals[first : first + trials.width])
        yield from trials.run(start, [genome.difference(start.state, p.state) for p in points])
        yield []
