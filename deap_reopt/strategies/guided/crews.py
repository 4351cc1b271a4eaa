"""The ways that only an order has, or only a vector. Some learn from what any way has paid for."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...genomes.genome import Point
from ..lessons import Notebook
from ..trials import Steps
from .clocks.clock_survey import ClockSurvey
from .learning.links import Links
from .shares import Shares, for_order
from .surveys.bond_survey import BondSurvey
from .surveys.layout_survey import LayoutSurvey
from .tables.table_survey import TableSurvey
from .vector_shares import VectorShares
from .ways.climb import Climb
from .ways.forecast import Forecast
from .ways.limited_forecast import LimitedForecast
from .ways.mend import Mend
from .ways.needs import Needs
from .ways.ration import Ration
from .ways.regroup import Regroup
from .ways.roam import roam
from .ways.scan import Scan
from .ways.substitute import Substitution
from .ways.unfold import Unfold
from .ways.workshop import Workshop

#: The ways by name, and their shares for how settled the search is.
Muster = tuple[dict[str, Steps[Any]], Callable[[float], Shares]]


class OrderCrew:
    """An order has too many single moves to try them all, so these go by models of it."""

    def __init__(self, shop: Workshop) -> None:
        self._shop = shop
        self._forecast, self._clock = Forecast.if_suited(shop), ClockSurvey.if_suited(shop)
        self._survey: LayoutSurvey | None = None

    def observe(self, point: Point, is_instructive: bool) -> None:
        for way in (self._forecast, self._clock) if is_instructive else ():
            if way:
                way.observe(point)
        if self._survey:
            self._survey.observe(point)

    def muster(self, home: Point) -> Muster:
        shop, forecast, clock = self._shop, self._forecast, self._clock
        survey = self._survey = LayoutSurvey.if_suited(shop, home)
        limited = LimitedForecast.if_suited(shop, forecast)
        ways = {"survey": survey, "forecast": forecast, "limited forecast": limited, "clock": clock}
        shares = partial(for_order, shop, forecast, limited, clock, survey)
        return {name: way.run() for name, way in ways.items() if way}, shares


class VectorCrew:
    """Most of these build on the single moves that the climb measures."""

    def __init__(self, shop: Workshop, focus: list[int], notebook: Notebook) -> None:
        self._shop, self._focus, self._lessons = shop, focus, notebook.inherited
        self._ration, self._table = Ration.if_suited(shop), TableSurvey.if_suited(shop)

    def observe(self, point: Point, is_instructive: bool) -> None:
        if self._ration:
            self._ration.excesses.observe(point)
        if self._table:
            self._table.observe(point)

    def muster(self, home: Point) -> Muster:
        shop, ration, table = self._shop, self._ration, self._table
        climb = Climb(shop, home, self._focus, self._lessons)
        links, needs = Links(shop.genome.spot_count), Needs(shop, climb.lanes)
        scan, unfold = Scan(shop, climb.lanes), Unfold(shop, climb)
        ways: dict[str, Steps[Any]] = {
            "climb": climb.run(),
            "roam": roam(shop, climb.lanes, links),
            "opening": scan.open(),
            "scan": scan.run(),
            "needs": needs.run(),
            "unfold": unfold.run(),
            "mend": Mend(shop, climb.lanes).run(),
        }
        if shop.model.charges:
            regroup = Regroup(shop, shop.model.charges)
            ways |= {"charges": regroup.measure(), "regroup": regroup.run()}
        bonds, substitution = BondSurvey.if_suited(shop), Substitution.if_suited(shop, climb.lanes)
        optional = {"survey": bonds, "ration": ration, "substitute": substitution, "table": table}
        ways |= {name: way.run() for name, way in optional.items() if way}
        return ways, VectorShares(
            shop, links, climb, scan, needs, unfold, bonds, ration, substitution, table
        )
