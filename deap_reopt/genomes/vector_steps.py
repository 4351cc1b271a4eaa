"""Draw the moves of a vector whose values are amounts: a little more here, a little less there."""

import random

import numpy

from .coded import Array, Guess, Menu, draw
from .genome import Move, Point
from .vector_moves import PAIRS, TRIPLES, Groups, VectorMoves

#: The most positions in a menu.
_POSITIONS = 512
#: The share of nudges with a second step, and of second steps that go against the first.
_TWOFOLD, _OPPOSED = 0.6, 0.8


class VectorSteps:
    """A step goes along the values of a position, in the order of its choices."""

    def __init__(self, moves: VectorMoves, counts: list[int]) -> None:
        """`counts` has the number of values of each position, and 0 where it cannot change."""
        self._moves, self._counts = moves, numpy.array(counts)
        self._free = self._counts.nonzero()[0]

    def menu(self, point: Point, heat: Array, guess: Guess, rng: numpy.random.Generator) -> Menu:
        """Each position offers both steps of one, and a longer one each way."""
        chosen = self._free
        if len(chosen) > _POSITIONS:
            chosen = chosen.take(numpy.unique(draw(heat.take(chosen), _POSITIONS, rng)))
        steps = numpy.ones((4, len(chosen)), int)
        steps[2:] += _spread(self._counts.take(chosen) // 2, rng.random((2, len(chosen))))
        steps[1::2] *= -1
        ends = numpy.asarray(point.state).take(chosen) + steps
        inside = (ends >= 0) & (ends < self._counts.take(chosen))
        positions, steps = chosen.take(inside.nonzero()[1]), steps[inside]
        removed = self._moves.features_of(point).take(positions)
        ranked = guess((removed + steps)[None], removed[None]).argsort(kind="stable")
        positions, steps, removed = positions.take(ranked), steps.take(ranked), removed.take(ranked)
        return self._moves.menu_of(positions, removed + steps, removed, _chains(steps > 0, rng))

    def nudge(self, point: Point, spot: int, rng: random.Random) -> Move:
        move: Move = ()
        way = rng.choice((-1, 1))
        for _ in range(1 + (rng.random() < _TWOFOLD)):
            count = self._counts.item(spot)
            end = point.state[spot] + way * int(_spread(numpy.array(count // 8), rng.random()))
            move += (spot, end) if 0 <= end < count else ()
            spot = self._free.item(rng.randrange(len(self._free)))
            way = -way if rng.random() < _OPPOSED else way
        return move


def _spread(most: Array, luck: Array | float) -> Array:
    """Turn uniform draws into lengths from 1 to about `most`, short ones far more often."""
    return numpy.asarray(1 / (1 - luck * (1 - 1 / numpy.sqrt(most + 1))) ** 2).astype(int)


def _chains(rises: Array, rng: numpy.random.Generator) -> Array:
    """Combine steps, which come best first, by their indices. -1 pads a pair."""
    by_way, count = Groups(rises.astype(int), 2), PAIRS + TRIPLES
    ways = (rng.random((3, count)) < 0.5).astype(int)
    ways[1] = numpy.where(rng.random(count) < _OPPOSED, 1 - ways[0], ways[0])
    chains = numpy.array([by_way.pick(way, rng.random(count)) for way in ways])
    chains[2, :PAIRS] = -1
    return chains
