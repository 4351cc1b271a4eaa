"""Which single changes of a vector alter the loss of which others."""

import random

from ..._fitness import Rank
from ...genomes.genome import Move
from ..losses import Loss

#: How many of a move's links are measured again, and how many are kept.
_WIDTH, _MOST_LINKS = 12, 96
#: Links are dense if they join this share of the pairs, out of at least this many.
_DENSE, _ENOUGH = 0.25, 40


class Links:
    """A move's links are learnt by a *sweep*: after it, the other moves are measured again."""

    def __init__(self) -> None:
        #: For each move its links, with their loss after it if a sweep found that lower than usual.
        self._links: dict[Move, dict[Move, Loss | None]] = {}
        self.swept: set[Move] = set()
        self._found = self._compared = 0

    @property
    def are_dense(self) -> bool:
        """Whether links narrow little down, as under a penalty on an overdrawn budget."""
        return self._compared >= _ENOUGH and self._found > _DENSE * self._compared

    def count(self, linked: bool) -> None:
        """Note what a sweep has found for one pair."""
        self._compared += 1
        self._found += linked

    def add(self, cause: Move, move: Move, eased: Loss | None) -> None:
        for one, other, loss in ((cause, move, eased), (move, cause, None)):
            links = self._links.setdefault(one, {})
            if other in links or len(links) < _MOST_LINKS:
                links[other] = loss or links.get(other)

    def joins(self, cause: Move, move: Move) -> bool:
        return move in self._links.get(cause, ())

    def eased_by(self, move: Move) -> list[tuple[Move, Loss]]:
        return [(other, loss) for other, loss in self._links.get(move, {}).items() if loss]

    def some(self, move: Move, rng: random.Random) -> list[Move]:
        """Draw a few of a move's links. Those found early are the least harmful, and favoured."""
        links = list(self._links.get(move, ()))
        if len(links) <= _WIDTH:
            return links
        early = (int(len(links) ** rng.random()) - 1 for _ in range(_WIDTH))
        return list(dict.fromkeys(map(links.__getitem__, early)))


def differ(a: Loss, b: Loss, rank: Rank) -> bool:
    """Whether two losses differ by more than the rounding of values as large as `rank`."""
    return a != b and any(
        x != y
        and not (type(x) is type(y) is type(size) is float and abs(x - y) < 1e-12 * abs(size))
        for x, y, size in zip(a, b, rank, strict=False)
    )
