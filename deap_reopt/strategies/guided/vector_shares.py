"""How the ways share the evaluations on a vector."""

from ..losses import loss_between
from .learning.links import Links
from .lull import Lull
from .shares import SURVEY, Shares, for_errands, minor
from .surveys.bond_survey import BondSurvey
from .tables.table_survey import TableSurvey
from .ways.climb import Climb
from .ways.needs import Needs
from .ways.ration import Ration
from .ways.roam import can_roam
from .ways.scan import Scan
from .ways.substitute import Substitution
from .ways.unfold import Unfold
from .ways.workshop import Workshop

#: The model's errors, as a share of the losses, at which annealing and the walk get equal shares.
_EVEN_ODDS = 0.5
#: Beside slopes, the share that the climb's untried moves grow towards as gains dry up.
_UNTRIED = 100
#: The shares of learning needs and of rationing, at their most promising.
_NEEDS, _RATION = 10, 10
#: The share of substitution, at its most promising. It learns nothing from the other ways.
_SUBSTITUTE = 200
#: The share of roaming. Under a constraint, it waits likewise beyond this many spots.
_ROAM, _CHEAP_LINKS = 3, 300
#: Once the model's errors are this share of the losses, measuring beats guessing. The climb's
#: untried moves and the scan then get so much more.
_ROUGH, _SWEEP, _SCAN = 0.25, 3, 6
#: The share of regrouping, once a value has shown a charge.
_REGROUP = 3
#: The share of a way that seems to have nothing left to find, in case that is wrong.
_IDLE = 0.02


class VectorShares:
    """Asks the model how the objective has behaved, and the ways how they are getting on."""

    def __init__(
        self,
        shop: Workshop,
        links: Links,
        climb: Climb,
        scan: Scan,
        needs: Needs,
        unfold: Unfold,
        survey: BondSurvey | None,
        ration: Ration | None,
        substitution: Substitution | None,
        table: TableSurvey | None,
    ) -> None:
        self._shop, self._traits, self._lull = shop, shop.traits, Lull(shop)
        self.links, self.climb = links, climb
        self._scan, self._needs, self._unfold = scan, needs, unfold
        self._survey, self._table = survey, table
        self._ration, self._substitution = ration, substitution

    def __call__(self, settled: float) -> Shares:
        """The first case that holds decides."""
        model, traits, climb, links = self._shop.model, self._traits, self.climb, self.links
        errands = for_errands(self._shop, settled)
        if self._survey and self._survey.is_due() and self._suits_survey(settled):
            errands["survey"] = SURVEY
        if self._table and self._table.is_due:
            errands["table"] = SURVEY * self._table.promise
        # Rationing needs the costs that the climb measures.
        if self._ration and not climb.is_surveying and self._ration.is_due:
            errands["ration"] = _RATION * (self._ration.promise + minor(settled) / 20)
        if self._substitution and self._suits_substitution:
            errands["substitute"] = _SUBSTITUTE * self._substitution.promise
        if self._suits_opening:
            return {"opening": 1}
        if self._unfold.is_due:
            return {"unfold": 1}
        if model.charges and model.charges.are_pressing:
            return {"charges": 1}
        if model.has_charges and model.suits_charges:
            return errands | {"regroup": _REGROUP, "walk": 1.0, "climb": minor(settled)}
        if (model.is_balance or traits.is_smooth) and traits.knows_loads:
            return errands | {"walk": 1.0, "climb": self._checks(settled) * traits.is_smooth}
        if model.bill and not (traits.is_binary or climb.is_gaining):
            return errands | {"survey": 0, "walk": 1.0, "climb": minor(settled) * climb.has_work}
        # A penalty that the best point pays is part of the cost.
        is_sum = traits.costs_add_up and (not model.bill or model.is_sound(self._shop.slots.best))
        if self._suits_roaming and links.are_sparse and not is_sum:
            return errands | {"roam": _ROAM, "walk": 0.3, "climb": 0.1 * climb.has_work}
        if climb.is_gaining or (
            climb.is_eager and not (traits.is_constrained or self._needs.are_due)
        ):
            beside = {"table": errands["table"] / SURVEY} if "table" in errands else {}
            return {"earlier": 0.2, "climb": 1} | beside
        shares = errands | self._beside_the_climb(settled)
        if climb.is_eager:
            return shares
        if traits.is_constrained:
            return self._under_constraint(shares, settled)
        if links.are_dense:  # They narrow nothing down.
            return shares | {"roam": _ROAM * minor(settled) * (not traits.has_cliff)}
        return shares | {"climb": climb.has_work} | self._loosely_linked(shares["limited walk"])

    def _checks(self, settled: float) -> float:
        """The share of the climb beside slopes, which can miss a gain."""
        checks = 0.3 if self.climb.is_gaining else minor(settled) * self.climb.has_work
        return checks + _UNTRIED * settled * self.climb.is_eager

    def _beside_the_climb(self, settled: float) -> Shares:
        """What runs once the climb no longer has all evaluations."""
        traits, climb, little, shares = self._traits, self.climb, minor(settled), {"walk": 1.0}
        if self._needs.are_due:
            shares["needs"] = _NEEDS * (self._needs.promise + little / 2)
        if climb.is_eager:
            sweep = 0.4 + _SWEEP * self._distrust * (not self._shop.model.scale.is_found)
            shares["climb"] = little if self._is_informed else sweep
        else:
            # A model can be right about the moves that it picks, and miss the best.
            if not (traits.costs_add_up or self._suits_roaming):
                roughness = min(1.3, traits.unreliability / _EVEN_ODDS) ** 3
                shares["anneal"] = roughness + 4 * little * traits.has_cost
            shares["climb"] = little * climb.has_work
        if traits.is_constrained or (self.links.are_dense and not traits.costs_add_up):
            shares["scan"] = self._scanning(settled)
        return shares

    def _scanning(self, settled: float) -> float:
        """It ranks by the climb's losses. Where a model explains all, the walk knows better."""
        waits = self.climb.is_eager if self._traits.costs_add_up else self.climb.is_surveying
        if waits or self._traits.is_linear or not self._traits.has_cost:
            return 0.0
        return (1 + _SCAN * self._distrust) * self._scan.promise + minor(settled)

    def _under_constraint(self, shares: Shares, settled: float) -> Shares:
        traits, limited = self._traits, shares["limited walk"]
        if traits.costs_add_up:
            # Loads and needs tell which changes make room. Without them, that takes sweeps.
            if traits.knows_loads or self._needs.are_due or self._repair_takes_most_changes():
                shares["limited walk"] = 3 * limited
            else:
                shares["mend"] = (2 + 8 * settled**2) * limited
        # Roaming waits for gains to dry up, unless the model needs links and they come cheap.
        is_needed = self._suits_roaming and not (traits.costs_add_up and traits.knows_loads)
        lead = 2 * is_needed * min(1.0, (_CHEAP_LINKS / self._shop.genome.spot_count) ** 2)
        shares["roam"] = (0.05 + settled + lead) * (not self.links.are_dense)
        if traits.is_linear:  # A lull then means that little is left, and new points are slow.
            shares["paper"] = sum(shares.values()) * (1 / max(_IDLE, self._lull.effort()) - 1)
        return shares

    def _loosely_linked(self, limited: float) -> Shares:
        """Roam where there may be links to follow. With nothing to go by, look cheaply."""
        traits, genome = self._traits, self._shop.genome
        is_sum = traits.costs_add_up and not traits.is_bound
        if (traits.has_cliff or not self.links.are_absent) and (can_roam(genome) or not is_sum):
            return {"roam": _ROAM, "walk": 0.1 if is_sum else 1}
        if genome.own_distance is None:  # Then the climb has filled the archive.
            limited *= _IDLE
        return {"paper": _ROAM, "walk": _IDLE, "roam": _IDLE, "limited walk": limited}

    @property
    def _distrust(self) -> float:
        return min(1.0, self._traits.unreliability / _ROUGH) ** 3

    @property
    def _is_informed(self) -> bool:
        """Whether an earlier run spares the sweep. Without loads, other ways wait for all of it."""
        is_awaited = self.climb.is_surveying and not self._traits.knows_loads
        return self._shop.model.heritage.is_broad and not is_awaited

    @property
    def _suits_opening(self) -> bool:
        """It follows the climb on bits. Under a stated constraint, the scan has a share anyway."""
        traits = self._traits
        is_free = traits.is_binary and traits.has_cost and not traits.is_constrained
        return is_free and not (self._scan.has_opened or self.climb.is_eager)

    @property
    def _suits_roaming(self) -> bool:
        return can_roam(self._shop.genome) and not self.links.are_dense

    @property
    def _suits_substitution(self) -> bool:
        """It goes on from the climb, where no sum explains the cost."""
        is_sum = self._traits.costs_add_up or self._shop.model.bill
        is_climbing = self.climb.is_surveying or self.climb.is_gaining
        return self._traits.has_cost and not (is_sum or is_climbing)

    def _suits_survey(self, settled: float) -> bool:
        """Its search presses violations to zero. Beside a cliff, a fit all but loses the cost."""
        traits, model = self._traits, self._shop.model
        leading = zip(model.start.rank[:-1], self._shop.slots.best.rank, strict=False)
        # A value that has never fallen may be as low as it goes, as components are at 1.
        may_be_floor = traits.has_cost and any(0 != first == best for first, best in leading)
        is_steep = traits.has_cliff and not model.bill
        return traits.may_have_bonds and not is_steep and (settled >= 1 or not may_be_floor)

    def _repair_takes_most_changes(self) -> bool:
        """Mending starts from a sound point, so it does nothing for the limits that allow none."""
        best = self._shop.slots.best
        halfway = self._shop.slots.within(best.distance // 2)
        return halfway is None or any(loss_between(best.rank, halfway.rank)[:-1])
