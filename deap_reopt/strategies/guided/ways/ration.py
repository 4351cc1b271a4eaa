"""Look for a cheaper point that the fitted resources have room for, and learn from each try."""

from itertools import islice

import numpy

from ....genomes.coded import Array
from ....genomes.genome import UNLIMITED, Point
from ...trials import Steps
from ..learning.excesses import Excesses
from ..learning.resources import Resources
from .ration_search import RationSearch
from .workshop import Workshop, fading

#: The resources are fitted anew after this many tries.
_REFIT = 12
_MOST_WEIGHTS, _MOST_FEATURES = 600, 20_000
#: The most steps that are taken for one try, and the share of tries that start from the best.
_STEPS, _FROM_BEST = 6, 0.1
#: After this many misses for each weight of a resource, the promise is down to a half.
_PATIENCE = 10
#: In usual costs: the least that is worth saving, and what mending the best may cost.
_SAVING, _MENDING = 0.01, 3.0
#: A change beyond `max_changes` counts as this many usual changes of the violation.
_TOLL = 10
#: The search adds up in single precision, which larger numbers would overflow.
_VAST = 1e20


class Ration:
    """A cost below the best's, and a limit on changes, count as two more resources."""

    def __init__(self, shop: Workshop) -> None:
        self._shop, self._counts = shop, numpy.array(shop.genome.alternatives)
        self.excesses = Excesses(shop.genome, shop.model)
        self._misses = 0
        #: What a usual cost counts for, against a usual change of the violation.
        self._pressure = 1.0

    @classmethod
    def if_suited(cls, shop: Workshop) -> "Ration | None":
        genome = shop.genome
        is_small = genome.spot_count <= _MOST_WEIGHTS and genome.feature_count <= _MOST_FEATURES
        is_plain = type(shop.model.start.rank) is tuple
        return cls(shop) if genome.bins is not None and is_small and is_plain else None

    @property
    def is_due(self) -> bool:
        traits = self._shop.traits
        suits = traits.costs_add_up and not traits.fills_bins
        return suits and self.excesses.suggest_resources() and self._weight_count <= _MOST_WEIGHTS

    @property
    def promise(self) -> float:
        """From 0 to 1."""
        return fading(self._misses / _PATIENCE / self._weight_count, 3)

    def run(self) -> Steps[None]:
        shop, slots, genome = self._shop, self._shop.slots, self._shop.genome
        resources = Resources(genome, self._are_amounts, shop.draws)
        search = RationSearch(genome, self._are_amounts, shop.draws)
        best, held, unit = slots.best, genome.features_of(slots.best), self.excesses.usual_change
        while True:
            states, levels = self.excesses.table(unit)
            if not levels.any():
                return
            fit = resources.fit(states, levels)
            for _ in range(0, _REFIT, shop.trials.width):
                self._misses = shop.trials.width + self._misses * (slots.best.rank <= best.rank)
                points = []
                for _ in range(shop.trials.width):
                    if slots.best is not best or shop.rng.random() < _FROM_BEST:
                        best, held = slots.best, genome.features_of(slots.best)
                    points.append(self._find(search, held, *self._with_goals(*fit)))
                yield [point for point in points if point]

    @property
    def _are_amounts(self) -> Array:
        scale = self._shop.model.scale
        return numpy.asarray((self._counts <= 2) | (scale.is_found & ~scale.labels))

    @property
    def _weight_count(self) -> int:
        return int(numpy.where(self._are_amounts, 1, self._counts).sum())

    def _with_goals(self, uses: Array, rooms: Array) -> tuple[Array, Array]:
        """Both goals count from the best point. The cost comes last."""
        shop, best, usual = self._shop, self._shop.slots.best, self._shop.model.scales()[-1] or 1.0
        added = numpy.arange(len(uses))[None]
        removed = shop.genome.features_of(best).take(shop.genome.spots_of_features())[None]
        costs = shop.outlook.costs_of(added, removed) / usual
        allowance = shop.model.bill.surcharge(best) / usual if shop.model.bill else 0.0
        # A violation may be as low as it goes, so savings are sought beside it too.
        allowance += _MENDING if any(best.rank[:-1]) and shop.rng.random() < 0.5 else -_SAVING
        goals = [(self._pressure * (costs - costs.take(removed[0])), self._pressure * allowance)]
        if shop.radius < UNLIMITED:
            spare = shop.radius - best.distance
            goals.insert(0, (_TOLL * shop.tolls.of(added, removed), _TOLL * spare))
        more_uses, more_rooms = zip(*goals, strict=True)
        uses, rooms = numpy.column_stack([uses, *more_uses]), numpy.append(rooms, more_rooms)
        return uses.clip(-_VAST, _VAST), rooms.clip(-_VAST, _VAST)

    def _find(self, search: RationSearch, held: Array, uses: Array, rooms: Array) -> Point | None:
        """Return the new point that overdraws least, of those that some steps pass."""
        shop, best, passed = self._shop, self._shop.slots.best, []
        for excess in islice(search.steps(held, uses, rooms), _STEPS):
            overdraft = excess.clip(0).sum() + 3 * max(0.0, excess[-1])
            passed.append((overdraft, excess[-1] > 0, held.copy()))
            if overdraft == 0:
                break
        first = shop.genome.features_of(best) - best.state
        for _, is_dear, features in sorted(passed, key=lambda each: each[0]):
            move = shop.genome.difference(best.state, features - first)
            if point := shop.trials.if_new(best, move):
                # About one try in four is left to be too dear.
                self._pressure = min(30, max(0.1, self._pressure * (1.1 if is_dear else 0.97)))
                return point
        return None
