"""The random draws behind standard mutation."""

from collections.abc import Callable
from math import log, log1p

Uniform = Callable[[], float]


def mean_stride(probability: float) -> float:
    """Return the scale of the geometric gaps between positions hit with this probability."""
    return 0.0 if probability >= 1 else -1 / log1p(-probability)


def draw_positions(size: int, stride: float, uniform: Uniform) -> list[int]:
    """Hit each position independently, by jumping from one hit to the next."""
    positions = []
    reach = -log(1.0 - uniform()) * stride
    while reach < size:
        position = int(reach)
        positions.append(position)
        reach = position + 1 - log(1.0 - uniform()) * stride
    return positions
