"""What the model expects a move from its current point to do."""

import math

import numpy

from ....genomes.coded import Array, Effect
from ...losses import as_floats
from .charges import Charges
from .loads import Loads
from .model import Model


class Outlook:
    """Adds up the best account of each fitness value, a cliff and charges."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def cost_of(self, effect: Effect) -> float:
        """Return the expected loss of one move in the last fitness value."""
        loss, charges = self._model.values[-1].best.expects(*effect), self._charges_in_use
        return loss + charges.expects(*effect) if charges else loss

    def costs_of(self, added: Array, removed: Array) -> Array:
        """Return `cost_of` for many moves, without charges."""
        return self._model.values[-1].best.predict(added, removed)[0]

    def foresee(self, effect: Effect) -> list[tuple[float, float]]:
        """Return for each fitness value the expected loss of one move, and its likely error."""
        cliff = self._model.cliff
        risk = math.inf if cliff and not cliff.is_safe(effect) else 0.0
        losses = [*(v.best.expects(*effect) for v in self._model.values[:-1]), self.cost_of(effect)]
        doubts = (value.best.doubt(*effect) + risk for value in self._model.values)
        return list(zip(losses, doubts, strict=True))

    def hope(self, added: Array, removed: Array, prices: list[float], optimism: float) -> Array:
        """Return a priced loss that each move might well have."""
        model, total = self._model, numpy.zeros(added.shape[1])
        for index, (value, price) in enumerate(zip(model.values, prices, strict=True)):
            if not value.best.is_constant:
                hope = value.best.hope(added, removed, optimism)
                if model.is_met(index) and model.at.rank:  # It cannot fall below its floor.
                    hope = hope.clip(min(0.0, as_floats(model.at.rank)[index] + value.floor))
                total += price * hope
        if (cliff := model.cliff) and cliff.depths:
            total += prices[-1] * cliff.hope(added, removed, optimism)
        if charges := self._charges_in_use:
            total += prices[-1] * charges.predict(added, removed)
        return total

    def guess(
        self, added: Array, removed: Array, prices: list[float], rng: numpy.random.Generator
    ) -> Array:
        """Return a priced loss of each move as if it were one part of many, with some luck."""
        luck: Array = rng.uniform(size=(added.shape[1],))
        total, has_cost = 1e-12 * luck, not self._model.values[-1].best.is_constant
        for index, (value, price) in enumerate(zip(self._model.values, prices, strict=True)):
            # Only loads can tell whether a part makes room for the rest. Else a cost guides better.
            vague = has_cost and self._model.is_met(index) and not isinstance(value.best, Loads)
            if not (value.best.is_constant or vague):
                mean, doubt = value.best.predict(added, removed)
                total += price * (mean - 2 * luck * doubt)
        if (cliff := self._model.cliff) and cliff.depths:
            total += 2 * rng.random() * self._model.scales()[-1] * cliff.guess(added, removed, luck)
        if charges := self._charges_in_use:
            total += prices[-1] * charges.predict(added, removed)
        return total

    @property
    def _charges_in_use(self) -> Charges | None:
        """A balance has a term of its own for the values in use."""
        model = self._model
        return model.charges if model.has_charges and not model.is_balance else None
