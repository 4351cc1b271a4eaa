"""What kind of objective this is, going by what the model has learnt so far."""

from ....genomes.coded import Coded
from .loads import Loads
from .model import Model
from .slopes import Slopes
from .value import Value

#: Slopes are worth following if their errors are below this share of the losses.
_SMOOTH = 0.5


class Traits:
    def __init__(self, genome: Coded, model: Model) -> None:
        self._genome, self._model = genome, model
        self.is_binary = max(genome.alternatives, default=0) == 2

    @property
    def is_constrained(self) -> bool:
        """Whether a leading fitness value behaves like a violation."""
        return any(value.is_violation for value in self._model.values)

    @property
    def knows_loads(self) -> bool:
        """Whether loads are by far the best account of each violation."""
        violations = self._violations()
        return all(v and (v.best.is_constant or v.is_far_better_than_plain) for v in violations)

    @property
    def fills_bins(self) -> bool:
        """Whether a load for each value of the genes is by far the best account of a violation."""
        accounts = (v.best for v in self._violations() if v and v.is_far_better_than_plain)
        return any(isinstance(account, Loads) and account.are_bins for account in accounts)

    @property
    def has_cost(self) -> bool:
        """Whether the last fitness value varies."""
        return not self._model.values[-1].best.is_constant

    @property
    def has_cliff(self) -> bool:
        """Whether the last fitness value has a constraint folded into it."""
        return self._model.cliff is not None

    @property
    def is_bound(self) -> bool:
        """Whether the genes depend on one another, so that a gain may lie beyond a loss."""
        bonds = any(value.best.has_bonds for value in self._model.values)
        has_barrier = self._model.has_charges or self.has_cliff or self.is_constrained
        return bonds or has_barrier or self._genome.ends is not None

    @property
    def may_have_bonds(self) -> bool:
        """Whether some fitness value is no sum over single genes, nor explained otherwise."""
        return not (self.knows_loads and all(value.best.is_sum for value in self._model.values))

    @property
    def surprise(self) -> float:
        """The usual error about the last fitness value, for a move that is known."""
        return self._model.values[-1].best.surprise.value

    @property
    def vagueness(self) -> float:
        """The usual error about an unknown part of the last fitness value, as a share of losses."""
        value = self._model.values[-1]
        return value.best.spread.value / (value.loss.value or 1.0)

    @property
    def costs_add_up(self) -> bool:
        """Whether the last fitness value varies, and a known move always does the same to it."""
        return self._model.values[-1].is_exact(self._model.values[-1].best)

    @property
    def has_slopes(self) -> bool:
        """Whether slopes are the best account of the last fitness value."""
        return isinstance(self._model.values[-1].best, Slopes)

    @property
    def is_smooth(self) -> bool:
        """Whether slopes predict the last fitness value well."""
        return self.has_slopes and self.unreliability < _SMOOTH

    @property
    def takes_steps(self) -> bool:
        """A few values that follow no curve are better learnt one by one, scale or not."""
        scale = self._model.scale
        return scale.is_found and (self.has_slopes or scale.is_long_throughout)

    @property
    def is_linear(self) -> bool:
        """Whether sums over single genes explain the cost, and loads each violation."""
        return self.costs_add_up and self.knows_loads and not self._model.values[-1].best.has_bonds

    @property
    def unreliability(self) -> float:
        """The errors about known moves, as a share of the losses, for the least known value.

        Where a cost varies, violations do not count, nor on a vector any leading value: the walk
        does well on a rough idea of them.
        """
        varying = [(i, value) for i, value in enumerate(self._model.values) if value.loss.value]
        values = [v for i, v in varying if not self._model.is_met(i)] or [v for _, v in varying]
        values = values if self._genome.bins is None else values[-1:]
        shares = (value.best.surprise.value / value.loss.value for value in values)
        return max(shares, default=1.0)

    def _violations(self) -> list[Value | None]:
        cliff = self._model.cliff
        return [*self._model.values[:-1], *([cliff.depths] if cliff else [])]
