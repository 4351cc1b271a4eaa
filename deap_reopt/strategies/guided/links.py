"""Which single changes of a vector alter the loss of which others."""

import math
import random
from collections import Counter
from collections.abc import Iterable

from ..._fitness import Rank
from ...genomes.genome import Move
from ..losses import Loss

#: How many of a move's links are measured again, and how many are kept.
_WIDTH, _MOST_LINKS = 12, 96
#: A fitness value is dense if it links this share of the pairs, out of at least this many.
_DENSE, _ENOUGH = 0.25, 40


class Links:
    """A move's links are learnt by a *sweep*: after it, the other moves are measured again.

    A *dense* fitness value, such as an overdrawn budget, links nearly all moves. That narrows
    nothing down, so it is ignored as long as another value is sparse.
    """

    def __init__(self) -> None:
        #: For each move its links, with their loss after it if a sweep found that lower than usual.
        self._links: dict[Move, dict[Move, Loss | None]] = {}
        #: For each swept move: the cost up to which other moves were measured.
        self._swept: dict[Move, float] = {}
        self._found: Counter[int] = Counter()
        self._compared = 0

    @property
    def are_dense(self) -> bool:
        return bool(self._found) and all(map(self.is_dense, self._found))

    def is_dense(self, value: int) -> bool:
        return self._compared >= _ENOUGH and self._found[value] > _DENSE * self._compared

    def telling(self, values: list[int]) -> list[int]:
        """Keep those fitness values in which a difference says something about a pair."""
        return values if self.are_dense else [v for v in values if not self.is_dense(v)]

    def swept_to(self, move: Move) -> float:
        return self._swept.get(move, -math.inf)

    def end_sweep(self, move: Move, cost: float) -> None:
        self._swept[move] = cost

    def count(self, values: Iterable[int]) -> None:
        """Note in which fitness values a sweep has found one pair linked, if any."""
        self._compared += 1
        self._found.update(values)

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


def differing(a: Loss, b: Loss, rank: Rank) -> list[int]:
    """List the values that differ by more than the rounding of values as large as `rank`."""
    return [
        value
        for value, (x, y, size) in enumerate(zip(a, b, rank, strict=False))
        if x != y
        and not (type(x) is type(y) is type(size) is float and abs(x - y) < 1e-12 * abs(size))
    ]
