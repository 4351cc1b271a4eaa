"""Short ways: take changes back, and check what an earlier run has left."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy

from ....genomes.coded import Array
from ...trials import Steps
from .workshop import Workshop


def take_back(shop: Workshop) -> Steps[None]:
    """Undo the best point's changes one at a time. The archive keeps each undoing that ties."""
    slots, trials = shop.slots, shop.trials
    while True:
        best = slots.best
        nearest = slots.nearest()
        steps = iter(shop.genome.steps_towards(best, nearest, shop.rng.random()))
        while slots.best is best:
            yield from trials.run(best, islice(steps, trials.width))
            yield []


def try_earlier(shop: Workshop, individuals: Sequence[Any]) -> Steps[None]:
    """Try each one, as far as it fits today's items and limits."""
    genome, trials = shop.genome, shop.trials
    start = shop.slots.nearest()
    for some in trials.batches(individuals):
        points = map(genome.adapt, some)
        yield from trials.run(start, [genome.difference(start.state, p.state) for p in points])
        yield []


def recheck(shop: Workshop) -> Steps[None]:
    """Find what has changed: give up each feature of `old` that only an earlier run has weighed."""
    genome, model, draws = shop.genome, shop.model, shop.draws
    prices, everywhere = [1.0] * len(model.scales()), numpy.ones(genome.spot_count)

    def guess(added: Array, removed: Array) -> Array:
        places = shop.outlook.guess(added, removed, prices, draws).argsort(kind="stable").argsort()
        standing = places / (len(places) + 1)
        return numpy.asarray(standing - numpy.isin(removed, list(unchecked)).sum(axis=0))

    while unchecked := model.heritage.unchecked:
        start = shop.slots.nearest()
        menu = genome.menu(start, everywhere, guess, draws)
        if not menu.added.size:
            return
        column = int(guess(menu.added, menu.removed).argmin())
        removed = unchecked.intersection(menu.removed[:, column].tolist())
        if not removed:
            return
        yield from shop.trials.run(start, filter(None, [menu.move(column, start)]))
        unchecked -= removed
        yield []
