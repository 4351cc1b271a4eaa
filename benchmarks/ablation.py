"""Switch each mechanism of the guided search off in turn, and see how the evaluations grow."""

import argparse
import math
import random
import statistics
import tempfile
from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from multiprocessing import Pool
from operator import truediv
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from deap_reopt import eaGuidedREA
from deap_reopt._tables import markdown
from deap_reopt.experiments.scenarios import Scenario
from deap_reopt.genomes import order_terms
from deap_reopt.problems import LinearProfit
from deap_reopt.strategies.guided import portfolio
from deap_reopt.strategies.guided.clocks import (
    clock_survey,
    stage_inquiry,
    station_inquiry,
    trip_inquiry,
)
from deap_reopt.strategies.guided.learning import (
    cliff,
    heat,
    links,
    loads,
    model,
    peak,
    prices,
    restatements,
    scale,
    slopes,
    sums,
    value,
)
from deap_reopt.strategies.guided.surveys import layout_survey
from deap_reopt.strategies.guided.tables import casebook
from deap_reopt.strategies.guided.ways import climb, forecast, needs, ration, rehearsal, scan

from . import hints, nearness, plans, tables
from .evaluations import outcome
from .fleets import FLEETS
from .rivals import Meter, guided, reoptimize
from .strongest import LEAST

BUDGET = 4000


def without(way):
    turn = portfolio.Portfolio.turn

    def others(self, shares):
        if way == "climb":
            return turn(self, {"walk": 1, "take back": 0.03})
        return turn(self, {name: share for name, share in shares.items() if name != way})

    return patch.object(portfolio.Portfolio, "turn", others)


def without_loads():
    learn = value.Value.learn

    def prefer_the_plain_account(self, *lesson):
        learn(self, *lesson)
        self.best = next(each for each in self.accounts if not isinstance(each, value.Loads))

    return patch.multiple(
        value.Value,
        learn=prefer_the_plain_account,
        consider=lambda *_: None,
        is_far_better_than_plain=True,
    )


def never_suits(_):
    yield from ()
    return False


#: How to switch a mechanism off, and the groups that it is measured on.
SWITCHES = {
    "climb": (partial(without, "climb"), ["easy bits", "rugged bits"]),
    "adding gains up": (
        partial(patch.object, climb.Climb, "_add_up", lambda *_: ()),
        ["early gains"],
    ),
    "probes": (
        partial(patch.object, climb, "_PROBES", 0),
        ["folded modes", "capacities", "channels"],
    ),
    "walk": (partial(without, "walk"), ["routes", "capacities"]),
    "anneal": (partial(without, "anneal"), ["queues"]),
    "forecast": (
        partial(patch.object, forecast.Forecast, "if_suited", lambda _: None),
        ["sequences", "shelves", "one-way routes"],
    ),
    "growing kicks": (partial(patch.object, forecast, "_BOLDER", 1), ["sequences, later"]),
    "nearness": (partial(patch.object, order_terms, "_REACHES", ()), ["spacings", "sequences"]),
    "clock": (
        partial(patch.object, clock_survey.ClockSurvey, "if_suited", lambda _: None),
        ["timed orders", "sequences"],
    ),
    "stages": (
        partial(patch.object, stage_inquiry.StageInquiry, "suits", never_suits),
        ["flow shops", "sequences"],
    ),
    "stations": (
        partial(patch.object, station_inquiry.StationInquiry, "suits", never_suits),
        ["job shops", "spacings"],
    ),
    "trips": (
        partial(patch.object, trip_inquiry.TripInquiry, "suits", never_suits),
        ["fleets", "refills", "timed routes"],
    ),
    "limited clock": (
        partial(patch.object, clock_survey.ClockSurvey, "_serve_limits", lambda *_: ()),
        ["within(k), shops"],
    ),
    "scan": (partial(without, "scan"), ["networks", "batched trees", "counts", "holdings"]),
    "opening": (
        partial(patch.object, scan, "_OPENING", 0),
        ["new values", "few bits", "features", "cuts"],
    ),
    "substitute": (partial(without, "substitute"), ["sites", "networks", "holdings"]),
    "survey of slots": (
        partial(patch.object, layout_survey.LayoutSurvey, "if_suited", lambda *_: None),
        ["layouts"],
    ),
    "table": (partial(without, "table"), ["tables", "fewest changes", "fields"]),
    "tailoring": (partial(patch.object, casebook, "tailor", lambda *_: []), ["wards"]),
    "distances": (
        partial(patch.object, layout_survey, "FORMS", layout_survey.FORMS[-1:]),
        ["layouts"],
    ),
    "survey of vectors": (partial(without, "survey"), ["channels", "cuts"]),
    "roam": (partial(without, "roam"), ["rugged bits", "channels"]),
    "needs": (partial(patch.object, needs, "_MOST_BITS", 0), ["covers", "folded covers", "trees"]),
    "ration": (
        partial(patch.object, ration.Ration, "if_suited", lambda _: None),
        ["resources", "folded resources", "staffing"],
    ),
    "unfold": (
        partial(patch.object, model.Model, "may_hide_penalty", False),
        ["mild penalty", "mild covers", "folded modes"],
    ),
    "limited walk": (partial(without, "limited walk"), ["fewest changes", "within(k)"]),
    "limited forecast": (partial(without, "limited forecast"), ["within(k), orders", "sequences"]),
    "mend": (partial(without, "mend"), ["within(k), capped"]),
    "take back": (
        partial(without, "take back"),
        ["one-way routes", "fewest changes", "timetables"],
    ),
    "map": (partial(patch.object, value, "Chart", sums.Sum), ["routes"]),
    "loads": (without_loads, ["capacities"]),
    "fit of the loads": (partial(patch.object, value.Loads, "fit", sums.Sum.fit), ["capacities"]),
    "second fit": (partial(patch.object, loads, "_MISFIT", math.inf), ["squeezes", "capacities"]),
    "bonds": (
        partial(patch.object, value.Pairs, "suits", lambda _: False),
        ["projects", "channels", "cuts"],
    ),
    "strides": (partial(patch.object, links, "_FIRST_REVIEW", math.inf), ["fields"]),
    "balance": (partial(patch.object, model.Balance, "suits", lambda _: False), ["balancing"]),
    "charges": (
        partial(patch.object, model.Charges, "suits", lambda _: False),
        ["depots", "full depots"],
    ),
    "scale": (partial(patch.object, scale, "_LEAPS", 0), ["stock", "prices", "staffing"]),
    "slopes": (partial(patch.object, slopes.Slopes, "suits", lambda _: False), ["stock", "prices"]),
    "budget": (partial(patch.object, slopes.Budget, "suits", lambda _: False), ["stock"]),
    "band": (partial(patch.object, slopes.Band, "suits", lambda _: False), ["totals", "counts"]),
    "floor": (partial(patch.object, peak.Peak, "likely_floor", 0.0), ["floors"]),
    "restating": (
        partial(patch.object, restatements.Watch, "note", lambda *_: None),
        ["tie-breakers", "hidden costs"],
    ),
    "cliff": (
        partial(patch.object, cliff, "_HEIGHT", 1e9),
        ["steep penalty", "folded covers", "folded routes", "folded stock"],
    ),
    "rehearsal": (
        partial(patch.object, rehearsal, "_PER_EVALUATION", 0),
        ["routes", "earlier", "capacities"],
    ),
    "prices": (partial(patch.multiple, prices, _LEAST=1e6, _DESPERATE=math.inf), ["capacities"]),
    "heat": (partial(patch.object, heat, "_WARMTH", 0), ["routes", "queues"]),
}


def to_optimum(workload, seed, budget=BUDGET, **options):
    return min(outcome(workload, "guided", budget, seed, **options).evals, 2 * budget)


def trace(make, seed, budget=BUDGET):
    return Meter(built(make, seed), budget).run(guided, seed), budget


def trace_in_form(form, make, seed, budget=2000):
    """The search gets the violation and the cost in another form. The meter sees them plain."""
    meter = Meter(built(make, seed), budget)
    weights = (-1,) * len(form(0, 0, meter.plan.old, seed))

    def search(_, rng):
        options = {"weights": weights, "max_evals": budget, "rng": rng}
        reoptimize(meter.plan, lambda genes: form(*meter(genes), genes, seed), **options)

    return meter.run(search, seed), budget


def above_floor(violation, cost, genes, seed):
    """Something that no plan can mend adds to each violation."""
    return 5 ** (seed % 3) + violation, cost


def with_tie_breaker(violation, cost, genes, seed):
    return violation, cost, sum(hash((seed, *place)) % 20 for place in enumerate(genes))


def with_hidden_cost(violation, cost, genes, seed):
    return violation, (math.inf, 0, cost + 10_000 * violation)[seed % 3] if violation else cost


def growth_of_traces(switched, whole):
    """Compare the evaluations to the final cost of either run, which favours neither."""
    (ours, budget), (theirs, _) = switched, whole

    def count(run, goal):
        return max(LEAST, min(run.evaluations_to(goal), 2 * budget))

    goals = (run.cost_after(budget) for run in (ours, theirs))
    return statistics.geometric_mean(count(ours, goal) / count(theirs, goal) for goal in goals)


def evaluations_to_fewest(roster, seed):
    plan, fewest = nearness.roster_with_answer(nearness.ROSTERS[roster], random.Random(seed))
    count = [2 * BUDGET]

    def is_nearest(status):
        best = status.archive.best
        if best.fitness.values[0] == 0 and status.archive.distance(best) == fewest:
            count[0] = status.evals
        return count[0] == status.evals

    reoptimize(plan, max_evals=BUDGET, callback=is_nearest, rng=seed)
    return count[0]


def front(make, seed):
    """The cost and the number of changes of each member of the archive's front."""
    archive = reoptimize(built(make, seed), max_evals=BUDGET, rng=seed)
    return [(member.fitness.values, archive.distance(member)) for member in archive.front()]


def growth_of_changes(switched, whole):
    """Compare the fewest changes, plus 1, for the best cost that both runs reach."""
    goal, _ = max(min(switched), min(whole))
    ours, theirs = (min(k for cost, k in run if cost <= goal) for run in (switched, whole))
    return (1 + ours) / (1 + theirs)


def costs_within(make, seed, budget=2000):
    """The best cost for each limit from 0 to 10."""
    archive = reoptimize(built(make, seed), max_evals=budget, rng=seed)
    return [archive.within(limit).fitness.values[1] for limit in range(11)]


def growth_of_shortfall(switched, whole):
    """Like `shortfall`, where the better of the two runs stands for what is possible."""
    goals = list(map(min, switched, whole))

    def missing(costs):
        pairs = zip(costs[1:], goals[1:], strict=True)
        start = max(switched[0], whole[0])
        return 1 + statistics.mean(100 * (c - goal) / (start - goal or 1) for c, goal in pairs)

    return missing(switched) / missing(whole)


def evaluations_to_a_tenth(n, seed):
    """All of n profits can be had. How soon is a tenth of their sum?"""
    problem = LinearProfit(random.Random(seed).choices(range(1, 10**6), k=n), n)
    scenario, target = Scenario.of(problem, [0] * n), problem.optimum[0] // 10
    return eaGuidedREA(scenario.old(), scenario.toolbox(), target=target, rng=seed)[1][-1]["evals"]


def shortfall(workload, seed, **options):
    """The mean percentage of the possible gain that `within` lacks, plus 1."""
    shares = nearness.shares_gained(workload, seed, 2 * BUDGET, **options)
    return 101 - 100 * statistics.mean(shares)


def trace_with_earlier(days, seed, budget=800):
    """Both days start from the same plan, so that a switch cannot change today's problem."""
    plans_by_day = days(random.Random(seed))
    yesterday = next(plans_by_day)
    today = plans_by_day.send(yesterday.old)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "yesterday")
        Meter(yesterday, budget).run(partial(guided, checkpoint=path), seed)
        return Meter(today, budget).run(partial(guided, earlier=path), seed), budget


@cache
def built(make, seed):
    return make(random.Random(seed))


class Group(NamedTuple):
    measure: Callable
    workloads: list
    #: How many instances there are of each workload.
    instances: int
    growth: Callable = truediv


def raced(workloads, instances, budget=BUDGET):
    return Group(partial(trace, budget=budget), workloads, instances, growth_of_traces)


def in_form(form, workloads, instances):
    return Group(partial(trace_in_form, form), workloads, instances, growth_of_traces)


GROUPS = {
    "routes": raced([plans.route_with_new_stops, plans.route_with_closed_roads], 12, 1000),
    "one-way routes": raced([plans.route_with_one_way_delays], 32, 2000),
    "flow shops": raced([plans.flow_shop], 12, 3000),
    "job shops": raced([plans.job_shop], 12, 3000),
    "fleets": raced([make for name, make in FLEETS.items() if "fleet" in name], 2, 1000),
    "refills": raced([make for name, make in FLEETS.items() if "refills" in name], 4, 1500),
    "timed routes": raced([plans.route_with_urgent_stops, plans.visits], 8, 1000),
    "sequences": raced([plans.changeovers, plans.ranking], 6, 2000),
    "sequences, later": raced([plans.changeovers, plans.ranking], 10, 3000),
    "timed orders": raced([plans.due_dates, plans.route_with_urgent_stops, plans.visits], 6, 2000),
    "spacings": raced([plans.cabinets, plans.mixed_line], 6, 2000),
    "shelves": raced([plans.shelves], 12, 2000),
    "queues": raced([plans.queue], 12),
    "layouts": raced([plans.layout], 16),
    "capacities": raced([plans.assignment, plans.knapsack], 6, 2000),
    "squeezes": raced([plans.squeezed_assignment], 24, 2000),
    "covers": raced([plans.cover, plans.sensors, plans.bookings], 4),
    "folded covers": raced([plans.cover_under_flat_penalty], 6),
    "mild covers": raced([plans.cover_under_mild_penalty], 12),
    "folded modes": raced(
        [plans.modes_under_mild_penalty, plans.modes_under_steep_penalty], 24, 2000
    ),
    "folded routes": raced([plans.pickups_under_steep_penalty], 12, 2000),
    "folded stock": raced([plans.stock_under_steep_penalty], 6, 2000),
    "sites": raced([plans.sites, plans.warehouses, plans.masts], 12),
    "holdings": raced([plans.holdings], 16),
    "networks": raced([plans.network], 40),
    "projects": raced([plans.projects], 32, 2000),
    "channels": raced([plans.channels], 16),
    "tables": raced([plans.roster, tables.ward, tables.school], 4, 2000),
    "wards": raced([tables.ward_with_long_nights, tables.ward_with_seniors], 6, 2000),
    "fields": raced([plans.fields], 12),
    "balancing": raced([plans.machines, plans.fair_duties], 6, 2000),
    "depots": raced([plans.depots], 8, 2000),
    "full depots": raced([partial(plans.depots, least=5)], 8),
    "stock": raced([plans.stock], 8, 2000),
    "totals": raced([plans.allocation], 12, 2000),
    "counts": raced([plans.panel], 24, 2000),
    "prices": raced([plans.price_list], 8, 1000),
    "staffing": raced([plans.staffing], 16),
    "resources": raced([plans.cargo, plans.production], 6, 2000),
    "folded resources": raced([plans.production_under_mild_penalty], 12, 3000),
    "floors": in_form(
        above_floor, [plans.assignment, plans.knapsack, plans.stock, plans.production], 12
    ),
    "tie-breakers": in_form(
        with_tie_breaker,
        [plans.assignment, plans.cargo, plans.stock, plans.changeovers, plans.channels],
        6,
    ),
    "hidden costs": in_form(
        with_hidden_cost,
        [plans.assignment, plans.knapsack, plans.cover, plans.stock, plans.sites],
        6,
    ),
    "easy bits": Group(to_optimum, ["LeadingOnes, n=200", "linear +5, n=200", "planted 3-SAT"], 4),
    "rugged bits": Group(partial(to_optimum, budget=10_000), ["Ising ring", "NK landscape"], 6),
    "cuts": Group(to_optimum, ["max-cut", "vertex cover", "budgeted coverage"], 8),
    "new values": Group(to_optimum, ["repriced knapsack"], 40),
    "few bits": Group(to_optimum, ["small knapsack", "few facilities"], 40),
    "features": Group(to_optimum, ["feature selection"], 40),
    "trees": Group(to_optimum, ["tree, edges heavy"], 12),
    "batched trees": Group(partial(to_optimum, budget=8000, batch=32), ["tree, edges heavy"], 12),
    "steep penalty": Group(to_optimum, ["knapsack", "knapsack, cliff"], 6),
    "mild penalty": Group(partial(to_optimum, budget=8000), ["knapsack, mild penalty"], 32),
    "early gains": Group(evaluations_to_a_tenth, [1000], 6),
    "earlier": Group(
        trace_with_earlier, [hints.assignment_days, hints.route_days], 16, growth_of_traces
    ),
    "fewest changes": Group(evaluations_to_fewest, ["duty list", "tight week"], 10),
    "timetables": Group(front, [plans.timetable], 20, growth_of_changes),
    "within(k)": Group(shortfall, ["assignment"], 8),
    "within(k), orders": Group(
        costs_within, [plans.due_dates, plans.shelves, plans.ranking], 6, growth_of_shortfall
    ),
    "within(k), shops": Group(
        costs_within, [plans.flow_shop, plans.job_shop], 8, growth_of_shortfall
    ),
    "within(k), capped": Group(partial(shortfall, max_changes=10), ["set cover"], 32),
}


def growths(name, workload, seed, switches):
    """Run one instance whole, and without each mechanism. Return the logarithm of each growth."""
    group, found = GROUPS[name], {}
    whole = group.measure(workload, seed)
    for switch in switches:
        with SWITCHES[switch][0]():
            found[switch, name] = math.log(group.growth(group.measure(workload, seed), whole))
    return found


def verdict(logarithms):
    """Return the column of a result: more, unclear or fewer, by two standard errors."""
    mean = statistics.mean(logarithms)
    margin = 2 * statistics.stdev(logarithms) / len(logarithms) ** 0.5
    return 0 if mean > margin else 2 if mean < -margin else 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SWITCHES, default=list(SWITCHES))
    chosen, logarithms = parser.parse_args().only, defaultdict(list)
    jobs = [
        (name, workload, seed, switches)
        for name, group in GROUPS.items()
        if (switches := [switch for switch in chosen if name in SWITCHES[switch][1]])
        for workload in group.workloads
        for seed in range(group.instances)
    ]
    with Pool() as pool:
        for found in pool.starmap(growths, jobs, 1):
            for key, logarithm in found.items():
                logarithms[key].append(logarithm)
    rows = []
    for switch in chosen:
        columns = [], [], []
        for name in SWITCHES[switch][1]:
            runs = logarithms[switch, name]
            columns[verdict(runs)].append(f"{name} {math.exp(statistics.mean(runs)):.2f}")
        rows.append([switch, *map("; ".join, columns)])
    print(markdown(["without", "worse on", "no clear change on", "better on"], rows))


if __name__ == "__main__":
    main()
