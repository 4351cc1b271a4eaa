"""Find out whether a cost rests on time, and measure plans for a `Timeline`."""

from ....genomes.coded import Array
from ....genomes.order import rejoin
from ....genomes.order_moves import exchange, swap
from ...trials import Steps
from .clock import Design
from .jumbles import Jumbles, uneven
from .timeline import OneByOne

#: How many checks show whether the cost rests on time. Each waits until the run is twice as long.
_CHECKS = 4
#: A swap that ties shows nothing, so a check tries up to this many.
_TRIES = 5
#: How many jumbled plans each of the first fits has, for each number of a clock.
_SAMPLES = 0.75, 0.95, 1.15, 1.35, 1.55


class OneByOneInquiry:
    def __init__(self, jumbles: Jumbles) -> None:
        self._jumbles, self._travels = jumbles, jumbles.genome.ends is not None
        self.recent = self._size = OneByOne.size(jumbles.items, self._travels)
        self._samples = iter(_SAMPLES)

    def suits(self) -> Steps[bool]:
        """Swap two neighbours early, and then late. A sum over links or pairs changes alike."""
        jumbles = self._jumbles
        for check in range(_CHECKS):
            if check:
                yield from jumbles.wait(jumbles.shop.trials.spent)
            for _ in range(_TRIES):
                points = yield from jumbles.measure(self._swaps(jumbles.jumbled(jumbles.items)))
                if uneven(points):
                    return (yield from jumbles.glance())
                if len(usable := [*filter(None, points)]) < 4 or usable[0].rank != usable[1].rank:
                    break
        return False

    def gather(self) -> Steps[bool]:
        jumbles, share = self._jumbles, next(self._samples, 0)
        yield from jumbles.sample(int(share * self._size) - len(jumbles.points), self._jumbled)
        return bool(share)

    def designs(self) -> list[Design]:
        """A fit can hardly unlearn waiting."""
        shop = self._jumbles.shop
        best = self._jumbles.codes(shop.slots.best.state)
        return [OneByOne(best, self._travels, waits, shop.draws) for waits in (False, True)]

    def bears(self, misfit: float) -> bool:
        return False

    def _jumbled(self) -> Array:
        """Most are far, since near ones leave a fit too many ways to go wrong."""
        jumbles = self._jumbles
        return jumbles.jumbled(int((2 * jumbles.items) ** jumbles.shop.rng.random() ** 0.4))

    def _swaps(self, state: Array) -> list[Array]:
        """Return a state without and with a swap, and both with the swap's surroundings delayed."""
        size, jumbles = len(state), self._jumbles
        a, b, _, d = cuts = jumbles.genome.moves.pool(state, 40 * size, jumbles.shop.draws)
        for first in a[d - a == 2].tolist():
            if (carried := (a < first) & (first + 2 < b)).any():
                delay = cuts[:, (carried * (d - b)).argmax()].tolist()
                early = [state, rejoin(state, swap(first, first + 1, size))]
                move = exchange(delay[0], delay[1], delay[2], delay[3], False, size)
                return early + [rejoin(each, move) for each in early]
        return []
