"""How long the front has stood still, and how much planning is then worth its time."""

from ..._fitness import Rank
from .ways.workshop import Workshop

#: The full effort lasts for as long again as it took to reach the front, and at least this long.
_GRACE = 5000


class Lull:
    """Notices a change of the front when it is asked, so that other runs pay nothing for it."""

    def __init__(self, shop: Workshop) -> None:
        self._shop, self._began = shop, 0
        self._front: list[tuple[int, Rank]] = []

    def effort(self) -> float:
        """Return 1 at first, and then less and less until some `within(k)` improves."""
        spent = self._shop.trials.spent
        front = [(point.distance, point.rank) for point in self._shop.slots.front()]
        if front != self._front:
            self._front, self._began = front, spent
        grace = max(_GRACE, self._began)
        return (grace / max(grace, spent - self._began)) ** 2
