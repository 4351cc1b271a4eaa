"""Find points at which a constraint that has been folded into the cost may be slack."""

import math
from collections.abc import Iterable, Sequence

from ....genomes.genome import Move, Point
from ...trials import Steps, Trials
from ..learning.bill import altitude, single_changes
from .workshop import Workshop

#: How many single changes are sorted into two sides, and how many a side must have.
_SAMPLE, _FEWEST = 30, 6
#: This many single changes must lose the same at a corner and part of the way home.
_CHECKS = 8


def joined(moves: Iterable[Move]) -> Move:
    return tuple(number for move in moves for number in move)


def losses_from(trials: Trials, point: Point, moves: Sequence[Move]) -> Steps[list[float]]:
    """A loss is NaN if it cannot be measured."""
    top, losses = altitude(point), list[float]()
    for some in trials.batches(moves):
        points = yield from trials.run(point, some)
        losses += (top - altitude(p) if p and p.rank else math.nan for p in points)
    return losses


def corners_near(shop: Workshop, home: Point) -> Steps[list[Point]]:
    """Return the likeliest first. On bits, they have no bit set, or all."""
    if shop.traits.is_binary:
        flips = single_changes(shop.genome, home)
        return (yield from _reached(shop, home, [[f for f in flips if f[1] == b] for b in (0, 1)]))
    for corner in (yield from _reached(shop, home, (yield from _sides(shop, home)))):
        if (yield from _is_deep(shop, corner, home)):
            return [corner]
    return []


def _reached(shop: Workshop, home: Point, sides: list[list[Move]]) -> Steps[list[Point]]:
    points = yield from shop.trials.run(home, map(joined, sides))
    return sorted((p for p in points if p and p.rank), key=altitude, reverse=True)


def _sides(shop: Workshop, home: Point) -> Steps[list[list[Move]]]:
    """A change that needs room and one that makes room lose less together than apart."""
    top, cliff = altitude(home), shop.model.cliff
    moves = _one_for_each_spot(shop, home)[:_SAMPLE]
    points = yield from shop.trials.run(home, moves)
    singles = [
        (top - altitude(point), move)
        for move, point in zip(moves, points, strict=True)
        if point and point.rank and not (cliff and cliff.has_fallen(point))
    ]
    alike, opposed, total = list[Move](), list[Move](), 0.0
    for loss, move in sorted(singles):
        (joint,) = yield from losses_from(shop.trials, home, [joined([*alike, move])])
        if joint > total + loss or math.isclose(joint, total + loss):
            alike, total = [*alike, move], joint
        else:
            opposed.append(move)
    return [side for side in (alike, opposed) if len(side) >= _FEWEST]


def _is_deep(shop: Workshop, corner: Point, home: Point) -> Steps[bool]:
    """Whether there is room for any single change, so that it shows its mere cost."""
    back = list(shop.genome.steps_towards(corner, home))[::3]
    busy = {move[0] for move in back}
    moves = [move for move in _one_for_each_spot(shop, corner) if move[0] not in busy]
    (offset,) = yield from losses_from(shop.trials, corner, [joined(back)])
    for move in moves[:_CHECKS]:
        alone, both = yield from losses_from(shop.trials, corner, [move, joined([*back, move])])
        if not math.isclose(alone + offset, both):
            return False
    return True


def _one_for_each_spot(shop: Workshop, point: Point) -> list[Move]:
    moves = single_changes(shop.genome, point)
    shop.rng.shuffle(moves)
    by_spot = {move[0]: move for move in moves}
    return list(by_spot.values())
