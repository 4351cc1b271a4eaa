"""Settle the open positions and the new items, each in the best place found for it."""

from collections.abc import Hashable

from .._fitness import Rank
from ..genomes.coded import Coded
from ..genomes.genome import Move, Point
from .trials import Steps, Trials

#: Among many places, one in this many is tried at first, and then those around the best few.
_STRIDE, _FEW = 4, 3
#: How many places are many: on a route, where one tells much of the next, and in a sequence.
_MANY_ON_ROUTE, _MANY = 24, 128
#: How many places it takes to find an item on a map.
_BEARINGS = 8


class Settling:
    """Each pass returns the best point that it has found."""

    def __init__(self, genome: Coded, trials: Trials) -> None:
        self._genome, self._trials = genome, trials
        self._tried: dict[int, set[Hashable]] = {spot: set() for spot in genome.open}

    def roughly(self, home: Point, has_map: bool = False) -> Steps[Point]:
        genome = self._genome
        many = _MANY_ON_ROUTE if genome.ends else _MANY
        for spot in genome.open:
            moves, ranks = genome.placements(home, spot), dict[Hashable, Rank]()
            places = list(moves)
            # Only the places of an order lie side by side.
            stride = _STRIDE if genome.bins is None and len(places) >= many else 1
            some = places[:: max(1, len(places) // _BEARINGS) if has_map else stride]
            best = yield from self._try(home, {place: moves[place] for place in some}, ranks)
            if stride > 1 and not has_map:
                leaders = map(places.index, sorted(ranks, key=ranks.__getitem__)[-_FEW:])
                near = (p for i in leaders for p in places[max(0, i - stride + 1) : i + stride])
                finer = yield from self._try(home, {place: moves[place] for place in near}, ranks)
                best = finer if finer.rank > best.rank else best
            self._tried[spot].update(ranks)
            home = best
        return home

    def thoroughly(self, home: Point) -> Steps[Point]:
        """Try the places that were left out."""
        for spot, tried in self._tried.items():
            moves = self._genome.placements(home, spot)
            home = yield from self._try(
                home, {p: m for p, m in moves.items() if p not in tried}, {}
            )
        return home

    def _try(
        self, home: Point, moves: dict[Hashable, Move], ranks: dict[Hashable, Rank]
    ) -> Steps[Point]:
        """Add the ranks of further places to `ranks`. Return the best point, which may be home."""
        best = home
        for some in self._trials.batches([place for place in moves if place not in ranks]):
            points = yield from self._trials.run(home, map(moves.__getitem__, some))
            for place, point in zip(some, points, strict=True):
                if point is not None:
                    ranks[place] = point.rank
                    best = point if point.rank > best.rank else best
        return best
