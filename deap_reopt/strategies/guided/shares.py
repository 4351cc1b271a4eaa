"""How the ways of searching share the evaluations, going by how the objective has behaved.

`settled` goes from 0 to 1 as the latest gain recedes.
"""

from .clocks.clock_survey import ClockSurvey
from .surveys.layout_survey import LayoutSurvey
from .ways.forecast import Forecast
from .ways.limited_forecast import LimitedForecast
from .ways.workshop import Workshop

Shares = dict[str, float]

#: The share of a survey, which gains nothing until it is complete.
SURVEY = 30
#: With this many spots, looking for what has changed since `earlier` gets as much as the walk.
_RECHECKED = 750
#: The model's errors, as a share of the losses, at which annealing and the walk get equal shares.
#: A rough map is still far better than none.
_EVEN_ODDS, _EVEN_ODDS_WITH_MAP = 0.115, 0.5
#: Once each value that varies is zero, little but fewer changes is left to gain. Their ways then
#: get this many times as much.
_FLAWLESS = 30
#: The shares of the forecast and of the limited forecast, at their most promising.
_FORECAST, _LIMITED = 6, 1.2
#: A map that errs less than this share of the losses about new links needs no forecast.
_VAGUE_MAP = 0.3


def for_errands(shop: Workshop, settled: float) -> Shares:
    """The ways that run beside the others on any genome."""
    best, scales = shop.slots.best, shop.model.scales()
    nearness = (best.distance > 1) * 1.0
    if not any(value and scale for value, scale in zip(best.rank, scales, strict=False)):
        nearness *= _FLAWLESS
    return {
        "earlier": 0.2,
        "recheck": 0.2 + _RECHECKED / shop.genome.spot_count,
        "settle": 0.1,
        "charges": minor(settled) * shop.model.suits_charges,
        "regroup": minor(settled) * shop.model.has_charges,
        "limited walk": nearness * (0.02 + 0.7 * settled),
        "take back": nearness * (0.03 + settled),
    }


def for_order(
    shop: Workshop,
    forecast: Forecast | None,
    limited: LimitedForecast | None,
    clock: ClockSurvey | None,
    survey: LayoutSurvey | None,
    settled: float,
) -> Shares:
    if clock and clock.is_due:
        return {"clock": 1}
    even = _EVEN_ODDS if shop.genome.ends is None else _EVEN_ODDS_WITH_MAP
    odds = min(3.5, shop.traits.unreliability / even) ** 3 + 0.03
    shares = for_errands(shop, settled)
    if shop.genome.ends is None:
        shares["take back"] /= 1 + odds
        is_unexplained = survey is None or survey.has_failed
    else:  # A closed road makes a good map look unreliable for a while.
        odds, is_unexplained = min(12.0, odds), shop.traits.vagueness > _VAGUE_MAP
    shares["limited walk"] /= 1 + odds
    if forecast and is_unexplained:  # It is slow, so it makes way when little seems to be left.
        shares["forecast"] = _FORECAST * forecast.promise * (1.01 - settled)
        if limited and shop.slots.best.distance:
            shares["limited forecast"] = _LIMITED * forecast.promise * limited.promise
    return shares | {"survey": SURVEY, "walk": 1 / (1 + odds), "anneal": odds / (1 + odds)}


def minor(settled: float) -> float:
    """The share of a way that runs beside the leading one."""
    return 0.05 + 0.3 * settled
