"""Settle the open positions and the new items, each in the best place found for it."""

from collections.abc import Hashable

from .._fitness import Rank
from ..genomes.coded import Coded
from ..genomes.genome import Move, Point
from .trials import Steps, Trials

#: Among many places, one in this many is tried at first, and then those around the best few.
_STRIDE, _FEW, _MANY = 4, 3, 24


def settle(genome: Coded, trials: Trials, home: Point) -> Steps[Point]:
    """Place each one roughly, then try the places that were left out. Return the best point."""
    tried: dict[int, set[Hashable]] = {spot: set() for spot in genome.open}
    for thorough in (False, True):
        for spot in genome.open:
            moves = genome.placements(home, spot)
            places = [place for place in moves if place not in tried[spot]]
            # Only the places of an order lie side by side, so that one tells of the next.
            stride = _STRIDE if not thorough and genome.bins is None and len(places) >= _MANY else 1
            ranks: dict[Hashable, Rank] = {}
            best = yield from _try(trials, home, {p: moves[p] for p in places[::stride]}, ranks)
            if stride > 1:
                leaders = map(places.index, sorted(ranks, key=ranks.__getitem__)[-_FEW:])
                near = (p for i in leaders for p in places[max(0, i - stride + 1) : i + stride])
                finer = yield from _try(trials, home, {p: moves[p] for p in near}, ranks)
                best = finer if finer.rank > best.rank else best
            tried[spot].update(ranks)
            home = best
    return home


def _try(
    trials: Trials, home: Point, moves: dict[Hashable, Move], ranks: dict[Hashable, Rank]
) -> Steps[Point]:
    """Add the ranks of further places to `ranks`, and return the best point, which may be home."""
    best, places = home, [place for place in moves if place not in ranks]
    for start in range(0, len(places), trials.width):
        some = places[start : start + trials.width]
        points = yield from trials.run(home, map(moves.__getitem__, some))
        for place, point in zip(some, points, strict=True):
            if point is not None:
                ranks[place] = point.rank
                best = point if point.rank > best.rank else best
    return best
