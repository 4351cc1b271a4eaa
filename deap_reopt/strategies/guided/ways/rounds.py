"""Where each round of a walk starts, and in what style."""

from ....genomes.genome import Point
from ...trials import Steps
from .walk import LONG_TENURE, SHORT_TENURE, Style, Walk
from .workshop import Workshop

#: A round that follows a kick ends after a number of steps without a gain in this range.
_KICK_DEPTHS = 4, 16
#: On links or after a stale round, the share of rounds that start with a kick. Of all other rounds,
#: the share that start nearer `old`.
_KICKS, _AFRESH = 0.8, 0.2
#: The share of limited rounds that aim at just one change fewer than the best has; that are steep.
_TIGHT, _STEEP = 0.3, 0.75
#: The first round and the limited ones soon give a step up, since easier gains may lie elsewhere.
_HASTY_TRIES = 10


def walk_towards_best(shop: Workshop, walk: Walk) -> Steps[None]:
    """Go round after round from the best point, or afresh from a nearer one."""
    slots, rng = shop.slots, shop.rng
    tenure = SHORT_TENURE if shop.traits.is_constrained else LONG_TENURE
    yield from walk.round(slots.best, Style(1.0, tenure, tries=_HASTY_TRIES))
    while True:
        style = _any_style(shop)
        level = not walk.home.is_rehearsed and walk.home.rank >= slots.best.rank
        start = walk.home if level else slots.best
        if (shop.genome.ends is not None or walk.is_stale) and rng.random() < _KICKS:
            least, most = _KICK_DEPTHS
            style.depth, style.touched = least * (most / least) ** rng.random(), []
            style.tenure += LONG_TENURE
        elif rng.random() < _AFRESH:
            start = nearer_point(shop)
        yield from walk.round(start, style)


def walk_within_limits(shop: Workshop, walk: Walk) -> Steps[None]:
    """Go round after round for the best with fewer changes than the best has."""
    while True:
        style = _any_style(shop)
        style.limit = any_limit(shop)
        style.steep = shop.rng.random() < _STEEP
        style.tries = _HASTY_TRIES
        style.touched = [] if walk.is_stale else None
        yield from walk.round(point_beside(shop, style.limit), style)


def any_limit(shop: Workshop) -> int:
    changes, rng = shop.slots.best.distance, shop.rng
    return changes - 1 if rng.random() < _TIGHT else int(changes ** rng.random() ** 0.7)


# These two are apart from the ways, since a paused way would keep an outdated front alive.
def nearer_point(shop: Workshop) -> Point:
    front = shop.slots.front()
    return shop.slots.unpacked(front[int(shop.rng.random() ** 2 * len(front))])


def point_beside(shop: Workshop, limit: int) -> Point:
    """Return the last point of the front within the limit, or the first beyond it."""
    front = shop.slots.front()
    inside = sum(point.distance <= limit for point in front)
    return shop.slots.unpacked(front[min(inside - (shop.rng.random() < 0.5), len(front) - 1)])


def _any_style(shop: Workshop) -> Style:
    short = shop.traits.is_constrained or shop.rng.random() < 0.5
    return Style(3 ** shop.rng.random(), SHORT_TENURE if short else LONG_TENURE)
