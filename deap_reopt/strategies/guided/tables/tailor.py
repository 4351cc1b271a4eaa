"""Look for what a fit lacks: a count over only some places, or one that weighs the values."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import product

import numpy

from ....genomes.coded import Array
from .pursuit import beyond
from .rules import Sweep
from .table import Cut, Table

#: From how many cuts a search starts.
_STARTS = 3
#: A cut must explain this many times as much as any one term would by chance.
_CLEAR = 18


def tailor(table: Table, points: Array, sweep: Sweep, measured: Array, basis: Array) -> list[Cut]:
    """Climb from the plain cuts to those that best explain what `basis` leaves of `measured`."""
    left = beyond(basis, measured[:, None])

    @cache
    def merit(cut: Cut) -> float:
        terms = [family.terms(points, sweep)[:, : family.common] for family in table.limits(cut)]
        news = beyond(basis, numpy.hstack([0 * left, *terms]))
        explained = (news * left).sum(axis=0) ** 2 / ((news**2).sum(axis=0) + 1e-6)
        return float(len(points) * explained.max() / (left**2).sum())

    def best_by(vary: Callable[[Cut], Iterator[Cut]]) -> Cut:
        def step(cut: Cut) -> Cut:
            return max(vary(cut), key=merit, default=cut)

        def climb(cut: Cut) -> Cut:
            return climb(step(cut)) if merit(step(cut)) > merit(cut) else cut

        starts = sorted(map(step, table.plain_cuts()), key=merit)[-_STARTS:]
        return max(map(climb, starts), key=merit)

    cuts = [best_by(Cut.other_places), best_by(Cut.other_amounts)]
    cuts = [cut for cut in cuts if merit(cut) > _CLEAR]
    # Places that matter for one value often do for the others.
    pairs = product(cuts, table.plain_cuts())
    return cuts + [cut._replace(amounts=p.amounts) for cut, p in pairs if p.side == cut.side]
