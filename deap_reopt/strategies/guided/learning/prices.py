"""Put a price on violations and on changes beyond a limit, so that a search can cross them."""

import math

from ...._fitness import Rank
from ....genomes.genome import Point
from ...losses import as_floats, loss_between
from .model import Model

_STEP = 1.2
_LEAST, _MOST = 1e-3, 1e8
#: Beyond this factor only the violation counts, so that the search drifts along it at any cost.
_DESPERATE = 100
#: A violation that has never fallen, or is at its floor, is pressed on for this share of the steps.
_HOPE, _PERIOD = 8, 200


class Prices:
    """Each price rises while the search is on the wrong side, and falls while it is not."""

    def __init__(self, model: Model, factor: float = 1.0) -> None:
        self._model = model
        #: For each leading fitness value, and last for one change too many.
        self._factors = [factor] * len(model.scales())
        self._steps = 0
        self._refresh()

    def loss(self, before: Point, after: Point, limit: int) -> float:
        losses = as_floats(loss_between(before.rank, after.rank))
        total = sum(price * loss for price, loss in zip(self.values, losses, strict=False))
        total += self.toll * (max(0, after.distance - limit) - max(0, before.distance - limit))
        return math.inf if math.isnan(total) else total

    def adjust(self, point: Point, record: Rank, limit: int) -> None:
        """React to where the search stands, against the best rank within its limit."""
        self._steps += 1
        wrong = [False] * (len(self._factors) - 1)
        if point.rank and record:
            # A violation that has never fallen may be as low as it goes, as components are at 1.
            hoped = self._steps % _PERIOD < _HOPE
            gaps = loss_between(record, point.rank)
            gains = loss_between(self._model.start.rank, record)
            wrong = [
                gaps[i] > 0 or (point.rank[i] < 0 and (hoped or (gains[i] < 0 and not value.floor)))
                for i, value in enumerate(self._model.values[:-1])
            ]
        for i, rises in enumerate([*wrong, point.distance > limit]):
            factor = self._factors[i] * (_STEP if rises else 1 / _STEP)
            # A violation that no price mends may have to stay, so the cost gets its turn again.
            self._factors[i] = max(
                _LEAST, factor if factor < _MOST else 1.0 if i < len(wrong) else _MOST
            )
        self._refresh()

    def _refresh(self) -> None:
        if self._steps <= 10:  # Later losses depend on the prices themselves.
            *leading, last = (scale or 1.0 for scale in self._model.scales())
            self._units = [last / scale for scale in leading] + [last]
        *leading, toll = (unit * f for unit, f in zip(self._units, self._factors, strict=True))
        #: The price of each fitness value; that of the last is 1, or 0 in despair.
        self.values, self.toll = (
            [*leading, float(max(self._factors[:-1], default=0) < _DESPERATE)],
            toll,
        )
