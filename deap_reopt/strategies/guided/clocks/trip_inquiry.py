"""Find out whether a route falls into trips from a depot, and measure plans for them."""

from statistics import mean

from ....genomes.order import rejoin
from ....genomes.order_moves import exchange
from ...trials import Steps
from .clock import Design
from .fleet import Fleet
from .jumbles import Jumbles, are_level
from .refills import BestRefills, Refills

#: How many jumbled plans each fit adds for each item, and for refills when full.
_SAMPLES, _REFILL_SAMPLES = (3.3, 1.2, 1.5, 2, 2), (9, 3, 3, 4, 5)
#: Trips are given up at this misfit.
_HOPELESS = 0.7
#: So many jumbles must tie when they are turned. A first trip has at most this many stops.
_TURNS, _MOST_STOPS = 3, 25
#: The rival fits of refills expect this many times as many stops as those trips had. Where
#: they are placed best, nothing tells the stops, and the fits guess these.
_FACTORS, _GUESSES = (1.05, 1.25, 0.9), (8, 5, 13)
#: With more items a fit takes too long: if the plan shows its depots, and if not.
_MOST_SHOWN, _MOST_HIDDEN = 200, 120


class TripInquiry:
    """Unless the plan shows its depots, a trip is known by costing the same when it is turned."""

    #: Points near the best would widen the spread of the costs, and pass a poor fit off as good.
    recent = 0

    def __init__(self, jumbles: Jumbles) -> None:
        self._jumbles, self._samples = jumbles, [*_SAMPLES]
        self._shows_depots = len(jumbles.genome.origin) - 2 > jumbles.items
        #: The stops of some first trips, if trips end when the vehicle is full.
        self._stops: list[int] = []

    @property
    def is_possible(self) -> bool:
        """Frozen stops cannot be turned."""
        genome, items = self._jumbles.genome, self._jumbles.items
        may_hide = items <= _MOST_HIDDEN and not genome.glued.any()
        return bool(genome.ends) and (items <= _MOST_SHOWN if self._shows_depots else may_hide)

    def suits(self) -> Steps[bool]:
        size = self._jumbles.items
        if self._shows_depots or (yield from self._turned_ties(range(size, size + 1))):
            return True
        self._samples = [*_REFILL_SAMPLES]
        self._stops = yield from self._turned_ties(range(2, min(size, _MOST_STOPS + 1)))
        return bool(self._stops)

    def gather(self) -> Steps[bool]:
        jumbles, share = self._jumbles, self._samples.pop(0) if self._samples else 0
        yield from jumbles.sample(int(share * jumbles.items), jumbles.jumbled)
        return bool(share)

    def designs(self) -> list[Design]:
        shop = self._jumbles.shop
        best = self._jumbles.codes(shop.slots.best.state)
        if self._stops:
            return [Refills(best, factor * mean(self._stops), shop.draws) for factor in _FACTORS]
        guesses = () if self._shows_depots else _GUESSES
        return [Fleet(best, shop.draws), *(BestRefills(best, each, shop.draws) for each in guesses)]

    def bears(self, misfit: float) -> bool:
        return misfit < _HOPELESS and bool(self._samples)

    def _turned_ties(self, counts: range) -> Steps[list[int]]:
        """A tie may be chance, so return a count for each of some jumbles, or none at all."""
        found: list[int] = []
        while len(found) < _TURNS and (count := (yield from self._turned_tie(counts))):
            found.append(count)
        return found * (len(found) == _TURNS)

    def _turned_tie(self, counts: range) -> Steps[int]:
        """Turn so many first items of a jumble. Return the first count that ties, or 0."""
        jumbles = self._jumbles
        (plain,) = yield from jumbles.measure([state := jumbles.jumbled()])
        for some in jumbles.shop.trials.batches(counts) if plain else ():
            turns = (exchange(1, n + 1, n + 1, n + 1, True, len(state)) for n in some)
            points = yield from jumbles.measure(rejoin(state, turn) for turn in turns)
            for count, point in zip(some, points, strict=True):
                if plain and point and are_level(plain.rank, point.rank):
                    return count
        return 0
