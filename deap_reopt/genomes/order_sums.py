"""What exchanging the slices [a, b) and [c, d) adds to a sum, from a few cells of running totals.

Tables go by the items' present places, and their last axis holds several sets of weights.
"""

import numpy

from .coded import Array


def over_pairs(pairs: Array, faded: Array, cuts: Array) -> Array:
    """Each item counts with all those behind it, but the less the more items lie between.

    `pairs` goes by first item, second item and kind; `faded` by the items between and kind.
    """
    # By two cuts: the pairs that start before the one, and end behind the other.
    across, fade = numpy.zeros_like(pairs), faded[1, :, None]
    for cut in range(1, len(pairs)):
        across[cut] = fade * across[cut - 1] + pairs[cut - 1]
    for cut in reversed(range(len(pairs) - 1)):
        across[:, cut] += fade * across[:, cut + 1]
    fades = faded.take(numpy.diff(cuts, axis=0), axis=0)
    factors = _crossings(fades, (2, 1, 0)) - _crossings(fades, (0, 1, 2))
    return numpy.asarray(numpy.einsum("ijmk,ijmkw->mw", factors, _at(across, cuts[:, None], cuts)))


def over_places(costs: Array, cuts: Array) -> Array:
    """`costs` goes by item and place."""
    (a, b, c, d), size, places = cuts, len(costs), numpy.arange(len(costs))
    # By offset: what the items up to each place would add if they all slid that far.
    slid = _at(costs, places, (places + places[:, None]) % size)
    slid = (slid - slid[0]).cumsum(axis=1)
    total = numpy.zeros((len(a), costs.shape[2]), costs.dtype)
    for start, stop, offset in ((a, b, d - b), (b, c, a + d - b - c), (c, d, a - c)):
        total += _at(slid, offset % size, stop - 1) - _at(slid, offset % size, start - 1)
    return total


def _crossings(fades: Array, order: tuple[int, ...]) -> Array:
    """Return how much each two cuts count in the pairs across slices, if these come in this order.

    A slice is what lies behind its first cut, less what lies behind its second, faded over its
    length. Seen from its other end, it is the same with what lies before the cuts.
    """
    factors = numpy.zeros((4, 4, *fades.shape[1:]), fades.dtype)
    so_far = numpy.zeros(factors.shape[1:], fades.dtype)
    so_far[0] = 1
    for piece in order:
        factors[:, piece] += so_far
        so_far *= fades[piece]
        factors[:, piece + 1] -= so_far
        so_far[piece + 1] += 1
        so_far[piece] -= fades[piece]
    factors[:, 3] += so_far
    return factors


def _at(table: Array, rows: Array, columns: Array) -> Array:
    flat = table.reshape(-1, *table.shape[2:])  # Far quicker than two indices.
    return numpy.asarray(flat.take(rows * table.shape[1] + columns, axis=0))
