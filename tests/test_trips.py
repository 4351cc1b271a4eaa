"""Routes that fall into trips, against plain simulations and dynamic programming."""

import itertools
import math
import random
from functools import cache, partial

import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import ablation, plans, rivals
from benchmarks.fleets import Depot
from deap_reopt.genomes.order_features import Links
from deap_reopt.genomes.order_moves import Rearrangements
from deap_reopt.strategies.guided.clocks.clock import Clock
from deap_reopt.strategies.guided.clocks.cuts import WhenFull, WhereBest
from deap_reopt.strategies.guided.clocks.fleet import Fleet, Trips
from deap_reopt.strategies.guided.clocks.refills import BestRefills, Refills

SEEDS = st.integers(0, 99)


def column(items):
    return numpy.array([0, *items, 0])[:, None]


def good_plan(evaluate, items):
    plan = plans.Plan(evaluate, list(items), {"order": "route"}, 250, 30)
    return plans.improved(plan, 3000, random.Random(0))


def length(trip, places):
    return sum(math.dist(places[:, a], places[:, b]) for a, b in itertools.pairwise([0, *trip, 0]))


@given(st.permutations([0, 0, *range(1, 7)]), SEEDS)
def test_trips_cost_what_a_simulation_does(plan, seed):
    table, rooms = numpy.random.default_rng(seed).random((4, 7)), numpy.array([0.5, 1, 2])
    table[:2, 0], table[1, 1:] = (0, 1), 0
    trips = [[]]
    for stop in plan:
        trips[-1].append(stop) if stop else trips.append([])
    backs = numpy.array([length(trip[-1:], table[2:]) / 2 for trip in trips])
    ways = [length(trip, table[2:]) for trip in trips] - 0.8 * backs
    loads = 0.3 * ways + [table[0, trip].sum() for trip in trips]
    vehicles = (column(plan)[:-1] == 0).cumsum(axis=0) - 1
    (cost,) = Trips(column(plan), table, vehicles, rooms, (2, 5, 0.3, 7, 0.8), 1e-9).costs
    expected = 2 * ways.sum() + 5 * (loads - rooms).clip(0).sum() + 7 * loads.max()
    assert cost == pytest.approx(expected, abs=1e-3)


@given(st.permutations(range(1, 9)), SEEDS)
def test_cuts_cost_what_the_fullest_and_the_best_of_all_ways_to_cut_do(tour, seed):
    rng = numpy.random.default_rng(seed)
    table = numpy.vstack([rng.integers(1, 10, 9), rng.random((2, 9))])
    costs = {}
    for count in range(8):
        for cuts in itertools.combinations(range(1, 8), count):
            trips = [tour[a:b] for a, b in itertools.pairwise([0, *cuts, 8])]
            if all(table[0, trip].sum() <= 15 for trip in trips):
                costs[tuple(map(len, trips))] = sum(3 * (length(t, table[1:]) + 0.2) for t in trips)
    for rule, expected in (WhenFull, costs[max(costs)]), (WhereBest, min(costs.values())):
        (cost,) = rule(column(tour), table, (3, 0.2, 15.5), 8, 1e-4).costs
        assert cost == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("design", "depots"),
    [
        (Fleet, [0, 0]),
        (Fleet, []),
        (lambda plan, rng: Refills(plan, 4, rng), []),
        (lambda plan, rng: BestRefills(plan, 4, rng), []),
    ],
)
def test_slopes_are_those_of_small_differences(design, depots, seed):
    rng = numpy.random.default_rng(seed)
    codes = numpy.hstack([column(rng.permutation([*range(1, 15), *depots])) for _ in range(40)])
    design = design(codes[:, 0], rng)
    numbers = design.prior + 0.5 * design.leeway * rng.random(len(design.prior))
    slopes, step = design.play(codes, numbers, 0.5).slopes(), 1e-3 * design.leeway
    for index in step.nonzero()[0]:
        nudge = step * (numpy.arange(len(step)) == index)
        before, after = (design.play(codes, numbers + x, 0.5).costs for x in (-nudge, nudge))
        errors = abs(after - before - 2 * step[index] * slopes[index])
        # A few plans lie on a kink.
        assert numpy.quantile(errors, 0.9) <= 0.02 * abs(after - before).max() + 1e-7


def test_the_variants_of_two_lists_include_all_exchanges_of_their_tails():
    state = numpy.array([0, 3, 4, 5, 1, 6, 7, 8, 2])
    moves = Rearrangements({"shift": 1}, 3, numpy.zeros(9, bool), state, Links(state))
    rng, first, second = numpy.random.default_rng(0), (3, 4, 5), (6, 7, 8)
    drawn = {*map(tuple, numpy.hstack([moves.variants(state, 300, rng) for _ in range(20)]).T)}
    for a, b in itertools.product(range(3), repeat=2):
        assert (0, *first[:a], *second[b:], 1, *second[:b], *first[a:], 2) in drawn


@pytest.mark.parametrize(
    ("cost", "depots", "design", "size", "misfit"),
    [
        (Depot.penalised, [0] * 3, Fleet, 200, 0.02),
        (Depot.penalised, [21, 22, 23], Fleet, 250, 0.02),
        (Depot.longest, [0] * 3, Fleet, 250, 0.02),
        (Depot.when_full, [], lambda plan, rng: Refills(plan, 5.5, rng), 500, 0.02),
        (Depot.where_best, [], lambda plan, rng: BestRefills(plan, 5, rng), 400, 0.1),
    ],
)
def test_a_clock_foretells_plans_that_it_has_not_seen(cost, depots, design, size, misfit):
    evaluate, items = partial(cost, Depot(random.Random(0), 20, 4)), [*range(1, 21), *depots]
    good = good_plan(evaluate, items).old
    rng = numpy.random.default_rng(0)
    codes = numpy.hstack([column(rng.permutation(items)) for _ in range(size + 100)])
    values = numpy.array([evaluate(plan)[1] for plan in codes[1:-1].T.tolist()])
    clock = Clock(design := design(column(good)[:, 0], rng))
    clock.fit(codes[:, :size], values[:size], design.steps)
    assert (clock.values(codes) - values)[size:].std() < misfit * values.std()


def least_length(depot, stops):
    """Over all ways to part the stops into trips that are not overloaded."""

    @cache
    def path(trip, last):
        rest = trip - {last}
        before = (path(rest, stop) + depot.roads[stop][last] for stop in rest)
        return min(before, default=depot.roads[0][last])

    @cache
    def least(left):
        trips = [frozenset([min(left)])] if left else []
        for stop in sorted(left)[1:]:
            trips += [trip | {stop} for trip in trips if not depot.overload(trip | {stop})]
        tours = (min(path(trip, s) + depot.roads[s][0] for s in trip) for trip in trips)
        costs = (tour + least(left - trip) for tour, trip in zip(tours, trips, strict=True))
        return min(costs, default=0)

    return least(frozenset(stops))


@pytest.mark.parametrize(
    ("depots", "winding", "budget"),
    [([0] * 4, 0, 150), ([0] * 4, 0.3, 150), (range(20, 24), 0, 200)],
)
def test_a_fleet_gets_far_nearer_the_least_length_than_by_the_other_ways(depots, winding, budget):
    def excess(seed):
        depot, stops = Depot(random.Random(seed), 14, 4, winding), range(1, 15)
        plan = plans.Plan(depot.stated, [*stops, *depots], {"order": "route"}, 1)
        least = least_length(depot, stops)
        return rivals.Meter(plan, budget, least).run(rivals.guided, 0).cost_after(budget) - least

    ours = sum(map(excess, range(6)))
    with ablation.SWITCHES["trips"][0]():
        assert 0 <= ours < sum(map(excess, range(6))) / 2


@pytest.fixture
def designs(monkeypatch):
    """The kinds of design that get a clock."""
    kinds, init = set(), Clock.__init__

    def noted(clock, design):
        kinds.add(type(design))
        init(clock, design)

    monkeypatch.setattr(Clock, "__init__", noted)
    return kinds


def waiting(depot, tour):
    roads = (depot.roads[a][b] for a, b in itertools.pairwise([0, *tour]))
    return 0, sum(itertools.accumulate(roads))


def cyclic(depot, tour):
    return 0, sum(depot.roads[a][b] for a, b in itertools.pairwise([tour[-1], *tour]))


@pytest.mark.parametrize("batch", [1, 8])
@pytest.mark.parametrize(
    ("cost", "expected"),
    [(Depot.when_full, {Refills}), (waiting, set()), (cyclic, set())],
)
def test_only_a_tour_whose_first_trip_can_be_turned_gets_refills(designs, cost, expected, batch):
    plan = good_plan(partial(cost, Depot(random.Random(1), 16, 3)), range(1, 17))
    rivals.reoptimize(plan, max_evals=330, rng=0, batch=batch)
    assert designs & {Fleet, Refills, BestRefills} == expected


@pytest.mark.filterwarnings("ignore:a fitness value is NaN")
@pytest.mark.parametrize("batch", [1, 8])
def test_lists_with_stops_that_are_driven_keep_them(designs, batch):
    depot, seen = Depot(random.Random(0), 18, 3), []

    def evaluate(routes):
        seen.append(tuple(map(tuple, routes)))
        if hash(seen[-1]) % 10 == 0:
            return math.inf, math.nan
        return sum(map(depot.overload, routes)), sum(map(depot.length, routes))

    old = [[*range(1, 7)], [*range(7, 13)], [*range(13, 19)]]
    plan = plans.Plan(evaluate, old, {"order": "route"}, 1)
    rivals.reoptimize(plan, max_evals=250, rng=0, frozen=[(0, 0), (0, 1), (2, 0)], batch=batch)
    assert Fleet in designs
    assert len(set(seen)) == len(seen)
    assert all(sorted(a + b + c) == [*range(1, 19)] for a, b, c in seen)
    assert all(a[:2] == (1, 2) and c[0] == 13 for a, _, c in seen)


def test_a_single_list_with_a_frozen_stop_is_never_turned():
    depot, seen = Depot(random.Random(0), 16, 3), []
    plan = good_plan(depot.when_full, range(1, 17))
    plan.evaluate = lambda tour: seen.append(tour[0]) or depot.when_full(tour)
    rivals.reoptimize(plan, max_evals=150, rng=0, frozen=[0])
    assert set(seen) == {plan.old[0]}
