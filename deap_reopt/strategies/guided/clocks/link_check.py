"""Find out whether the fitness of a route is a sum over its links, which needs no clock."""

import numpy

from ....genomes.coded import Array
from ...trials import Steps
from .jumbles import Jumbles, uneven

#: A sum over links passes so many checks, of so many tries, but for this share of rounding.
_CHECKS, _TRIES, _ROUNDING = 2, 6, 0.004


def beyond_links(jumbles: Jumbles) -> Steps[set[int]]:
    """Return the fitness values that are no sums over links.

    It jumbles every fourth item, those halfway between them, and both. They share no link.
    The best plan is close to its limits, where the two parts are likeliest to interact.
    """
    found, checks = set[int](), 0
    for _ in range(_TRIES):
        points = yield from jumbles.measure(_interleaved(jumbles))
        found |= uneven(points, _ROUNDING)
        if (checks := checks + all(points)) == _CHECKS:
            break
    return found


def _interleaved(jumbles: Jumbles) -> Array:
    genome, state = jumbles.genome, jumbles.shop.slots.best.state
    states, is_glued = numpy.tile(state, (4, 1)), genome.glued.take(state)
    is_free = (state >= genome.depots) & ~is_glued & ~numpy.roll(is_glued, -1)
    # The first item stays, since a closed tour links it with the last.
    for first, row in (2, 1), (4, 2):
        places = numpy.arange(first, len(state), 4)[is_free[first::4]]
        jumbles.shop.draws.shuffle(places)
        states[row, places] = states[3, places] = numpy.roll(state[places], 1)
    return states
