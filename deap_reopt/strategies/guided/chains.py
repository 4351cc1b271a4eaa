"""Cross a valley by a chain of changes that interact, in the manner of Lin and Kernighan."""

from ...genomes.genome import Move, Point
from ..losses import Loss, loss_between
from ..trials import Steps
from .lanes import Lanes
from .workshop import Workshop

#: How many harmful steps a chain takes until every move has started one, and how many in all.
_SETBACKS, _LONGEST = 6, 30
#: How many of a step's links are measured again, and how many are kept.
_WIDTH, _MOST_LINKS = 12, 96


class Chains:
    """Take a harmful move, then keep taking the best of the moves that the chain has eased.

    Two moves are *linked* if one alters the loss of the other. A move's links are learnt by one
    sweep, when it first starts a chain or stays level. From then on, a step costs only its links.
    """

    def __init__(self, shop: Workshop, lanes: Lanes) -> None:
        self._shop, self._lanes = shop, lanes
        self._links: dict[Move, list[Move]] = {}
        self._swept: set[Move] = set()
        self._found = self._compared = self._rounds = 0

    @property
    def mostly_linked(self) -> bool:
        """Whether changes interact widely, as under a budget, so that links narrow nothing down."""
        return self._compared >= 40 and self._found > self._compared / 4

    def run(self) -> Steps[None]:
        started: set[Move] = set()
        while True:
            home, ranked = self._lanes.home, self._lanes.ranked()
            for start in (move for move in ranked if move not in started):
                started.add(start)
                yield from self._chain(home, start, ranked)
                yield []
                while self._shop.slots.best.rank > self._lanes.home.rank:  # The climb is to follow.
                    yield []
                if self._lanes.home is not home:
                    break
            else:
                started, self._rounds = set(), self._rounds + 1
                yield []

    def _chain(self, home: Point, move: Move, ranked: list[Move]) -> Steps[None]:
        shop, at, width = self._shop, home, self._shop.trials.width
        used: set[int] = set()
        eased: dict[Move, Loss] = {}
        setbacks = int(_SETBACKS / (1 - 0.8 * shop.rng.random())) if self._rounds else _SETBACKS
        while len(used) < _LONGEST:
            (point,) = yield from shop.trials.run(at, [move])
            if point is None or (setbacks := setbacks - (point.rank < at.rank)) < 0:
                return
            at = point
            used.add(move[0])
            sweep = move not in self._swept and (len(used) == 1 or at.rank >= home.rank)
            links = self._worth_trying(self._candidates(move, ranked, sweep), at, used)
            for first in range(0, len(links), width):
                yield from self._compare(home, at, move, links[first : first + width], eased, sweep)
                if shop.slots.best.rank > home.rank:
                    return
            self._swept.update([move] * sweep)
            options = sorted(
                (x, shop.rng.random(), m) for m, x in eased.items() if m[0] not in used
            )
            if not options:
                return
            # Later rounds would retrace the first one, unless they sometimes take the runner-up.
            move = options[self._rounds > 0 and len(options) > 1 and shop.rng.random() < 0.3][2]

    def _candidates(self, move: Move, ranked: list[Move], sweep: bool) -> list[Move]:
        links = self._links.get(move, [])
        if sweep:  # Links go both ways, so a swept move that is not among them needs no look.
            return [other for other in ranked if other not in self._swept or other in links]
        if len(links) <= _WIDTH:
            return links
        early = (int(len(links) ** self._shop.rng.random()) - 1 for _ in range(_WIDTH))
        return list(dict.fromkeys(map(links.__getitem__, early)))

    def _worth_trying(self, moves: list[Move], at: Point, used: set[int]) -> list[Move]:
        """Where costs add up under a constraint, a chain must never cost more than home does."""
        model, lanes = self._shop.model, self._lanes
        moves = [move for move in moves if move[0] not in used and at.state[move[0]] != move[1]]
        if not model.is_constrained or model.surprise > model.scales()[-1] / 100:
            return moves
        saved = loss_between(at.rank, lanes.home.rank)[-1]
        return [move for move in moves if lanes.loss(move)[-1:] <= (saved,)]

    def _compare(
        self,
        home: Point,
        at: Point,
        cause: Move,
        moves: list[Move],
        eased: dict[Move, Loss],
        sweep: bool,
    ) -> Steps[None]:
        """Measure moves at the end of the chain, and note how that differs from home."""
        there = yield from self._shop.trials.run(at, moves)
        here = yield from self._shop.trials.run(home, moves)
        for move, far, near in zip(moves, there, here, strict=True):
            if far is None or near is None:
                continue
            loss, usual = loss_between(at.rank, far.rank), loss_between(home.rank, near.rank)
            linked = _differ(loss, eased.pop(move, usual), far.rank)
            if loss < usual and _differ(loss, usual, far.rank):
                eased[move] = loss
            self._compared += sweep
            self._found += sweep and linked
            for one, other in ((cause, move), (move, cause)) if linked else ():
                links = self._links.setdefault(one, [])
                if len(links) < _MOST_LINKS and other not in links:
                    links.append(other)


def _differ(a: Loss, b: Loss, rank: Loss) -> bool:
    """Whether two losses differ by more than the rounding of values as large as `rank`."""
    return a != b and not (
        len(a) == len(b) == len(rank)
        and all(
            x == y or (type(x) is type(y) is type(size) is float and abs(x - y) < 1e-12 * abs(size))
            for x, y, size in zip(a, b, rank, strict=True)
        )
    )
