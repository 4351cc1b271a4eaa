"""Cross a valley by a chain of changes that interact, in the manner of Lin and Kernighan."""

from dataclasses import dataclass, field

from ...genomes.genome import Move, Point
from ..losses import Loss, loss_between
from ..trials import Steps
from .lanes import Lanes
from .links import Links, differ
from .workshop import Workshop

#: How many harmful steps a chain takes until every move has started one, and how many in all.
_SETBACKS, _LONGEST = 6, 30
#: How often a varied chain takes the runner-up, so as not to retrace an earlier one.
_RUNNER_UP = 0.3


@dataclass
class _Chain:
    home: Point
    end: Point
    #: The moves that a sweep looks at, in order.
    moves: list[Move]
    varied: bool
    #: The spots that have been changed.
    used: set[int] = field(default_factory=set)
    #: The moves that lose less at the end than at home, and how much.
    eased: dict[Move, Loss] = field(default_factory=dict)
    #: The moves whose loss has been measured since the latest step.
    fresh: set[Move] = field(default_factory=set)

    def allows(self, move: Move) -> bool:
        return move[0] not in self.used and self.end.state[move[0]] != move[1]


class Chains:
    """Take a harmful move, then keep taking the best of the moves that the chain has eased.

    A move is swept when it first starts a chain or stays level. From then on, a step costs only
    its links.
    """

    def __init__(self, shop: Workshop, lanes: Lanes) -> None:
        self._shop, self._lanes, self.links = shop, lanes, Links()

    def run(self) -> Steps[None]:
        """Let each move from the climb's home start a chain, the least harmful first."""
        started: set[Move] = set()
        varied = False
        while True:
            home, ranked = self._lanes.home, self._lanes.ranked()
            for start in (move for move in ranked if move not in started):
                started.add(start)
                yield from self._follow(_Chain(home, home, ranked, varied), start)
                yield []
                while self._shop.slots.best.rank > self._lanes.home.rank:  # The climb is to follow.
                    yield []
                if self._lanes.home is not home:
                    break
            else:
                started, varied = set(), True
                yield []

    def _follow(self, chain: _Chain, move: Move | None) -> Steps[None]:
        shop, rng = self._shop, self._shop.rng
        setbacks = int(_SETBACKS / (1 - 0.8 * rng.random())) if chain.varied else _SETBACKS
        record = shop.slots.best.rank
        while move is not None and len(chain.used) < _LONGEST:
            (point,) = yield from shop.trials.run(chain.end, [move])
            if point is None or not point.rank:
                return
            if chain.used and move not in chain.fresh:  # It was chosen on an outdated loss.
                chain.fresh.add(move)
                chain.eased[move] = loss_between(chain.end.rank, point.rank)
            elif (setbacks := setbacks - (point.rank < chain.end.rank)) < 0:
                return
            else:
                chain.end = point
                chain.used.add(move[0])
                yield from self._look_around(chain, move)
            move = None if shop.slots.best.rank > record else self._choose(chain)

    def _choose(self, chain: _Chain) -> Move | None:
        rng = self._shop.rng
        options = sorted(
            (loss, rng.random(), m) for m, loss in chain.eased.items() if chain.allows(m)
        )
        runner_up = chain.varied and len(options) > 1 and rng.random() < _RUNNER_UP
        return options[runner_up][2] if options else None

    def _look_around(self, chain: _Chain, step: Move) -> Steps[None]:
        """Find out which moves the latest step has eased."""
        links, slots = self.links, self._shop.slots
        for move, loss in links.eased_by(step):
            chain.eased[move] = min(loss, chain.eased.get(move, loss))
        worthy = len(chain.used) == 1 or chain.end.rank >= chain.home.rank
        sweep = worthy and step not in links.swept
        # Links go both ways, so a swept move that is not among them needs no look.
        moves = [
            move
            for move in (chain.moves if sweep else links.some(step, self._shop.rng))
            if chain.allows(move) and (move not in links.swept or links.joins(step, move))
        ]
        record, width, chain.fresh = slots.best.rank, self._shop.trials.width, set(moves)
        for first in range(0, len(moves), width):
            yield from self._compare(chain, step, moves[first : first + width], sweep)
            if slots.best.rank > record:
                return
        if sweep:
            links.swept.add(step)

    def _compare(self, chain: _Chain, step: Move, moves: list[Move], sweep: bool) -> Steps[None]:
        """Measure moves at the end of the chain, and note how that differs from home."""
        trials, links, rank = self._shop.trials, self.links, chain.end.rank
        there = zip(moves, (yield from trials.run(chain.end, moves)), strict=True)
        losses = {move: loss_between(rank, far.rank) for move, far in there if far is not None}
        usual = {move: self._lanes.loss(move) for move in losses}
        unclear = [
            move
            for move, loss in losses.items()
            if move in chain.eased or not usual[move] or differ(loss, usual[move], rank)
        ]
        for move, near in zip(unclear, (yield from trials.run(chain.home, unclear)), strict=True):
            if near is not None:
                usual[move] = loss_between(chain.home.rank, near.rank)
        for move, loss in losses.items():
            altered = differ(loss, chain.eased.pop(move, usual[move]), rank)
            if loss < usual[move] and differ(loss, usual[move], rank):
                chain.eased[move] = loss
            if altered:
                links.add(step, move, chain.eased.get(move) if sweep else None)
            if sweep:
                links.count(altered)
