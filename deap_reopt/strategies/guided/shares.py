"""How the ways of searching share the evaluations, going by how the objective has behaved."""

from ..losses import loss_between
from .bond_survey import BondSurvey
from .climb import Climb
from .forecast import Forecast
from .links import Links
from .lull import Lull
from .needs import Needs
from .roam import can_roam
from .scan import Scan
from .unfold import Unfold
from .workshop import Workshop

Shares = dict[str, float]

#: With this many spots, looking for what has changed since `earlier` gets as much as the walk.
_RECHECKED = 750
#: The model's errors, as a share of the losses, at which annealing and the walk get equal shares.
#: A rough map is still far better than none.
_EVEN_ODDS, _EVEN_ODDS_WITH_MAP, _EVEN_ODDS_ON_VECTOR = 0.115, 0.5, 0.5
#: Once each value that varies is zero, little but fewer changes is left to gain. Their ways then
#: get this many times as much.
_FLAWLESS = 30
#: Beside slopes, the share that the climb's untried moves grow towards as gains dry up.
_UNTRIED = 100
#: The share of the survey, which gains nothing until it is complete.
_SURVEY = 30
#: The share of the forecast, at its most promising.
_FORECAST = 2
#: The share of learning needs, at its most promising.
_NEEDS = 10
#: The share of roaming. Under a constraint, it waits likewise beyond this many spots.
_ROAM, _CHEAP_LINKS = 3, 300
#: Once the model's errors are this share of the losses, measuring beats guessing. The climb's
#: untried moves and the scan then get so much more.
_ROUGH, _SWEEP, _SCAN = 0.25, 3, 6
#: Above a cliff, even a sum is learnt with errors of up to this share of the losses.
_NEARLY_SUM = 0.05
#: The share of regrouping, once a value has shown a charge.
_REGROUP = 3
#: The share of a way that seems to have nothing left to find, in case that is wrong.
_IDLE = 0.02


def for_order(shop: Workshop, settled: float, forecast: Forecast | None) -> Shares:
    """`settled` goes from 0 to 1 as the latest gain recedes."""
    even = _EVEN_ODDS if shop.genome.ends is None else _EVEN_ODDS_WITH_MAP
    odds = min(3.5, shop.traits.unreliability / even) ** 3 + 0.03
    shares = _errands(shop, settled)
    if shop.genome.ends is None:
        shares["take back"] /= 1 + odds
    else:  # A closed road makes a good map look unreliable for a while.
        odds = min(12.0, odds)
    shares["limited walk"] /= 1 + odds
    if forecast:  # It is slow, so it makes way when there seems to be nothing left.
        shares["forecast"] = _FORECAST * forecast.promise * (1.01 - settled)
    return shares | {"survey": _SURVEY, "walk": 1 / (1 + odds), "anneal": odds / (1 + odds)}


def for_vector(
    shop: Workshop,
    climb: Climb,
    scan: Scan,
    unfold: Unfold,
    links: Links,
    needs: Needs,
    survey: BondSurvey | None,
    lull: Lull,
    settled: float,
) -> Shares:
    """The first case that holds decides."""
    model, traits, errands = shop.model, shop.traits, _errands(shop, settled)
    if survey and survey.is_due() and _suits_survey(shop, settled):
        errands["survey"] = _SURVEY
    if unfold.is_due and _suits_unfolding(shop, climb):
        return {"unfold": 1}
    if model.charges and model.charges.are_pressing:
        return {"charges": 1}
    if model.has_charges and model.suits_charges:
        return errands | {"regroup": _REGROUP, "walk": 1.0, "climb": _minor(settled)}
    if (model.is_balance or traits.is_smooth) and traits.knows_loads:
        return errands | {"walk": 1.0, "climb": _checks(settled, climb) * traits.is_smooth}
    if model.bill and not (traits.is_binary or climb.is_gaining):
        return errands | {"survey": 0, "walk": 1.0, "climb": _minor(settled) * climb.has_work}
    # A penalty that the best point pays is part of the cost.
    is_sum = traits.costs_add_up and (not model.bill or model.is_sound(shop.slots.best))
    if _suits_roaming(shop, links) and links.are_sparse and not is_sum:
        if scan.density <= 2 * links.density:  # As where few of many sites are chosen.
            errands["scan"] = _scanning(shop, settled, climb, scan)
        return errands | {"roam": _ROAM, "walk": 0.3, "climb": 0.1 * climb.has_work}
    if climb.is_gaining or (climb.is_eager and not (traits.is_constrained or needs.are_due)):
        return {"earlier": 0.2, "climb": 1}
    shares = errands | _beside_the_climb(shop, settled, climb, links, needs)
    if traits.is_constrained or (links.are_dense and not traits.costs_add_up):
        shares["scan"] = _scanning(shop, settled, climb, scan)
    if climb.is_eager:
        return shares
    if traits.is_constrained:
        shares |= _mending(shop, settled, needs, shares["limited walk"])
        shares["roam"] = _roaming_under_constraint(shop, settled, links)
        return _coasting(shares, lull.effort()) if traits.is_linear else shares
    if links.are_dense:  # They narrow nothing down.
        return shares | {"roam": _ROAM * _minor(settled) * (not traits.has_cliff)}
    return shares | {"climb": climb.has_work} | _loosely_linked(shop, links, shares["limited walk"])


def _checks(settled: float, climb: Climb) -> float:
    """The share of the climb beside slopes, which can miss a gain."""
    checks = 0.3 if climb.is_gaining else _minor(settled) * climb.has_work
    return checks + _UNTRIED * settled * climb.is_eager


def _beside_the_climb(
    shop: Workshop, settled: float, climb: Climb, links: Links, needs: Needs
) -> Shares:
    """What runs once the climb no longer has all evaluations."""
    traits, minor, shares = shop.traits, _minor(settled), {"walk": 1.0}
    if needs.are_due:
        shares["needs"] = _NEEDS * (needs.promise + minor / 2)
    if climb.is_eager:
        sweep = 0.4 + _SWEEP * _distrust(shop) * (not shop.model.scale.is_found)
        return shares | {"climb": minor if climb.is_informed else sweep}
    # A model can be right about the moves that it picks, and miss the best.
    if not (traits.costs_add_up or _suits_roaming(shop, links)):
        shares["anneal"] = _roughness(shop) + 4 * minor * traits.has_cost
    return shares | {"climb": minor * climb.has_work}


def _scanning(shop: Workshop, settled: float, climb: Climb, scan: Scan) -> float:
    """It ranks by the climb's losses. Where a model explains all, the walk knows better."""
    waits = climb.is_eager if shop.traits.costs_add_up else climb.is_surveying
    if waits or shop.traits.is_linear or not shop.traits.has_cost:
        return 0.0
    return (1 + _SCAN * _distrust(shop)) * scan.promise + _minor(settled)


def _mending(shop: Workshop, settled: float, needs: Needs, limited: float) -> Shares:
    """`limited` is the usual share of the limited walk."""
    if not shop.traits.costs_add_up:
        return {}
    # Loads and needs tell which changes make room. Without them, that takes sweeps.
    if shop.traits.knows_loads or needs.are_due or _repair_takes_most_changes(shop):
        return {"limited walk": 3 * limited}
    return {"mend": (2 + 8 * settled**2) * limited}


def _roaming_under_constraint(shop: Workshop, settled: float, links: Links) -> float:
    """It waits for gains to dry up, unless links are cheap to learn and the model needs them."""
    is_explained = shop.traits.costs_add_up and shop.traits.knows_loads
    is_needed = _suits_roaming(shop, links) and not is_explained
    lead = 2 * is_needed * min(1.0, (_CHEAP_LINKS / shop.genome.spot_count) ** 2)
    return (0.05 + settled + lead) * (not links.are_dense)


def _coasting(shares: Shares, effort: float) -> Shares:
    """On a model that explains all, a lull means that little is left, and new points are slow."""
    return shares | {"paper": sum(shares.values()) * (1 / max(_IDLE, effort) - 1)}


def _loosely_linked(shop: Workshop, links: Links, limited: float) -> Shares:
    """Roam where there may be links to follow. With nothing to go by, look cheaply."""
    is_sum = shop.traits.costs_add_up and not shop.traits.is_bound
    if (shop.traits.has_cliff or not links.are_absent) and (can_roam(shop.genome) or not is_sum):
        return {"roam": _ROAM, "walk": 0.1 if is_sum else 1}
    if shop.genome.own_distance is None:  # Then the climb has filled the archive.
        limited *= _IDLE
    return {"paper": _ROAM, "walk": _IDLE, "roam": _IDLE, "limited walk": limited}


def _errands(shop: Workshop, settled: float) -> Shares:
    best, scales = shop.slots.best, shop.model.scales()
    nearness = (best.distance > 1) * 1.0
    if not any(value and scale for value, scale in zip(best.rank, scales, strict=False)):
        nearness *= _FLAWLESS
    return {
        "earlier": 0.2,
        "recheck": 0.2 + _RECHECKED / shop.genome.spot_count,
        "settle": 0.1,
        "charges": _minor(settled) * shop.model.suits_charges,
        "regroup": _minor(settled) * shop.model.has_charges,
        "limited walk": nearness * (0.02 + 0.7 * settled),
        "take back": nearness * (0.03 + settled),
    }


def _minor(settled: float) -> float:
    """The share of a way that runs beside the leading one."""
    return 0.05 + 0.3 * settled


def _distrust(shop: Workshop) -> float:
    return min(1.0, shop.traits.unreliability / _ROUGH) ** 3


def _roughness(shop: Workshop) -> float:
    """The odds of a way that needs no model against the walk, on a vector."""
    return min(1.3, shop.traits.unreliability / _EVEN_ODDS_ON_VECTOR) ** 3


def _suits_unfolding(shop: Workshop, climb: Climb) -> bool:
    """On bits, it is enough that the costs above a cliff add up: loads and needs do the rest."""
    model, traits, is_busy = shop.model, shop.traits, climb.is_surveying or climb.is_gaining
    is_sum_above = traits.is_binary and traits.unreliability < _NEARLY_SUM
    is_plain = model.is_balance or (is_sum_above if traits.has_cliff else traits.costs_add_up)
    return model.may_hide_penalty and traits.has_cost and not (is_plain or is_busy)


def _suits_roaming(shop: Workshop, links: Links) -> bool:
    return can_roam(shop.genome) and not links.are_dense


def _suits_survey(shop: Workshop, settled: float) -> bool:
    """Its search presses violations to zero. Beside a cliff, a fit all but loses the cost."""
    traits, leading = (
        shop.traits,
        zip(shop.model.start.rank[:-1], shop.slots.best.rank, strict=False),
    )
    # A value that has never fallen may be as low as it goes, as components are at 1.
    may_be_floor = traits.has_cost and any(0 != first == best for first, best in leading)
    is_steep = traits.has_cliff and not shop.model.bill
    return traits.may_have_bonds and not is_steep and (settled >= 1 or not may_be_floor)


def _repair_takes_most_changes(shop: Workshop) -> bool:
    """Mending starts from a sound point, so it does nothing for the limits that allow none."""
    best = shop.slots.best
    halfway = shop.slots.within(best.distance // 2)
    return halfway is None or any(loss_between(best.rank, halfway.rank)[:-1])
