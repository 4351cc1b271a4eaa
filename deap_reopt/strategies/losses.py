"""How much worse one rank is than another."""

import math
from collections.abc import Sequence
from typing import Any

from .._fitness import Rank

#: How much worse a move makes the rank, value by value. Negative for a gain.
Loss = tuple[Any, ...]


def loss_between(before: Rank, after: Rank) -> Loss:
    if not before or not after:
        extreme = math.inf if before else -math.inf if after else 0
        return (extreme,) * max(len(before), len(after), 1)
    loss = tuple(map(_difference, before, after))
    if type(before) is not tuple:  # The fitness class has an order of its own, which prevails.
        size = next(filter(None, map(abs, loss)), 1)
        return (0,) * (len(loss) - 1) + (
            size if after < before else -size if after > before else 0,
        )
    return loss


def as_floats(values: Sequence[Any]) -> list[float]:
    """Convert for a model, to which anything too large to square is infinite."""
    return [float(v) if -1e100 < v < 1e100 else math.inf if v > 0 else -math.inf for v in values]


def _difference(a: Any, b: Any) -> Any:
    """Subtract, also where `-` fails: two infinities, or a huge integer and a float."""
    if a == b:
        return 0
    try:
        return a - b
    except (OverflowError, TypeError):
        return math.inf if a > b else -math.inf
