"""Costs that rest on time, against a plain simulation and dynamic programming."""

import itertools
import math
import random
from functools import cache

import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import ablation, plans, rivals
from deap_reopt.genomes.order_features import Links
from deap_reopt.genomes.order_moves import Rearrangements
from deap_reopt.strategies.guided.clocks.clock import Clock
from deap_reopt.strategies.guided.clocks.timeline import OneByOne, Timeline

#: Six items in two lists.
PLANS = st.permutations(range(7)).map(lambda codes: numpy.array([0, *codes, 0]))


def simulated(plan, table, toll, waits):
    now = cost = 0
    for before, item in itertools.pairwise(plan):
        duration, rate, fine, due, release, *place = table[:, item]
        way = math.dist(place, table[5:, before])
        now = (now if before else 0) + way + duration
        now = max(now, release) if waits else now
        cost += toll * way + rate * now + fine * max(0, now - due)
    return cost


def any_table(seed, travels):
    table = numpy.random.default_rng(seed).random((5 + 2 * travels, 7))
    table[3:5] *= 3
    return table


@given(PLANS, st.integers(0, 99), st.booleans(), st.booleans())
def test_a_timeline_costs_what_a_simulation_does(plan, seed, travels, waits):
    table = any_table(seed, travels)
    for codes in plan, numpy.array([0, *filter(None, plan), 0]):
        (cost,) = Timeline(codes[:, None], table, 2, 1e-9, waits).costs
        assert cost == pytest.approx(simulated(codes, table, 2, waits), abs=1e-3)


@given(PLANS, st.integers(0, 99), st.booleans(), st.booleans())
def test_its_slopes_are_those_of_small_differences(plan, seed, travels, waits):
    table = any_table(seed, travels)
    step = numpy.random.default_rng(seed).normal(0, 1e-7, table.size + 1)
    before = Timeline(plan[:, None], table, 2, 0.3, waits)
    after = Timeline(plan[:, None], table + step[:-1].reshape(-1, 7), 2 + step[-1], 0.3, waits)
    assert after.costs - before.costs == pytest.approx(step @ before.slopes(), abs=1e-10)


def test_the_variants_of_a_route_are_all_its_shifts_swaps_and_reversals():
    state, route = numpy.array([0, 2, 3, 4, 5, 6, 1]), (2, 3, 4, 5, 6)
    moves = Rearrangements({"shift": 1}, 2, numpy.zeros(7, bool), state, Links(state))
    expected = set()
    for a, b, d in itertools.combinations(range(6), 3):
        expected.add(route[:a] + route[b:d] + route[a:b] + route[d:])
        expected.add(route[:a] + route[a:d][::-1] + route[d:])
        expected.add((*route[:a], route[d - 1], *route[a + 1 : d - 1], route[a], *route[d:]))
    rng = numpy.random.default_rng(0)
    drawn = numpy.hstack([moves.variants(state, 300, rng) for _ in range(20)])
    assert set(map(tuple, drawn.T.tolist())) == {(0, *each, 1) for each in expected}


TIMES, FINES, DUE = numpy.random.default_rng(0).integers(1, [99, 9, 500], (17, 3)).T.tolist()
ROADS = plans.towns(random.Random(0), 17)


def tardiness(jobs):
    done = itertools.accumulate(TIMES[job] for job in jobs)
    return sum(FINES[j] * max(0, time - DUE[j]) for j, time in zip(jobs, done, strict=True))


def waiting(stops):
    done = itertools.accumulate(ROADS[a][b] for a, b in itertools.pairwise([0, *stops]))
    return sum(FINES[stop] * time for stop, time in zip(stops, done, strict=True))


@pytest.mark.parametrize(("cost", "unit"), [(tardiness, 1e-60), (tardiness, 1e60), (waiting, 1)])
def test_a_clock_foretells_plans_that_it_has_not_seen(cost, unit):
    rng = numpy.random.default_rng(0)
    codes = numpy.array([[0, *rng.permutation(16) + 1, 0] for _ in range(250)]).T
    values = numpy.array([unit * (cost(plan) + 10**6) for plan in codes[1:-1].T])
    clock = Clock(OneByOne(codes[:, values.argmin()], cost is waiting, False, rng))
    clock.fit(codes[:, :200], values[:200], 25)
    assert (clock.values(codes) - values)[200:].std() < 0.02 * values.std()


@cache
def least_tardiness(jobs):
    end = sum(TIMES[job] for job in jobs)
    costs = (least_tardiness(jobs - {j}) + FINES[j] * max(0, end - DUE[j]) for j in jobs)
    return min(costs, default=0)


def plan_of(cost, order, old):
    return plans.Plan(lambda genes: (0, cost(genes)), old, {"order": order}, 1)


def test_the_survey_finds_the_least_tardiness_sooner_than_the_other_ways():
    plan = plan_of(tardiness, "sequence", list(range(16)))
    least = least_tardiness(frozenset(plan.old))

    def reaches(seed):
        return rivals.Meter(plan, 250, least).run(rivals.guided, seed).cost_after(250) == least

    assert all(map(reaches, range(3)))
    with ablation.SWITCHES["clock"][0]():
        assert not any(map(reaches, range(3)))


@pytest.fixture
def fits(monkeypatch):
    """The number of plans in each fit."""
    sizes, fit = [], Clock.fit

    def counted(clock, codes, values, steps):
        sizes.append(len(values))
        fit(clock, codes, values, steps)

    monkeypatch.setattr(Clock, "fit", counted)
    return sizes


def length(stops):
    return sum(ROADS[a][b] + a * (b % 3) for a, b in itertools.pairwise([0, *stops])) / 7


def inversions(items):
    return sum(ROADS[a][b] / 7 for a, b in itertools.combinations(items, 2) if a > b)


@pytest.mark.parametrize(("cost", "order"), [(length, "route"), (inversions, "sequence")])
def test_a_sum_over_links_or_pairs_gets_no_clock(fits, cost, order):
    rivals.reoptimize(plan_of(cost, order, list(range(16, 0, -1))), max_evals=400, rng=0)
    assert not fits


def test_a_rounded_total_seldom_gets_a_clock(batches):
    plan = plan_of(lambda stops: round(length(stops) / 3.3, 1), "route", list(range(16, 0, -1)))
    plan, fooled = plans.improved(plan, 3000, random.Random(0)), 0
    for seed in range(6):
        batches.clear()
        rivals.reoptimize(plan, max_evals=110, rng=seed)
        fooled += len(batches["clock"]) > 16
    assert fooled <= 1


def test_a_cost_of_another_kind_is_given_up_after_one_sample(fits):
    plan = plan_of(lambda jobs: hash(tuple(jobs)) % 1000, "sequence", list(range(16)))
    rivals.reoptimize(plan, max_evals=400, rng=0)
    assert len(fits) == 2  # With waiting, and without.


@pytest.mark.filterwarnings("ignore:a fitness value is NaN")
@pytest.mark.parametrize("batch", [1, 8])
def test_vehicles_with_a_frozen_stop_a_violation_and_failures(fits, batch):
    seen = []

    def evaluate(routes):
        seen.append(tuple(map(tuple, routes)))
        if hash(seen[-1]) % 10 == 0:
            return math.inf, math.nan
        return sum(map(tardiness, routes)), sum(map(waiting, routes))

    plan = plans.Plan(evaluate, [[*range(1, 8)], [*range(8, 15)]], {"order": "route"}, 1)
    rivals.reoptimize(plan, max_evals=350, rng=0, frozen=[(1, 0)], batch=batch)
    assert fits
    assert len(set(seen)) == len(seen)
    assert all(sorted(a + b) == [*range(1, 15)] and b[0] == 8 for a, b in seen)


def test_a_resumed_run_goes_the_same_way(fits, tmp_path):
    def run(*budgets, **options):
        seen = []
        plan = plan_of(lambda x: seen.append(tuple(x)) or tardiness(x), "sequence", [*range(16)])
        for budget in budgets:
            rivals.reoptimize(plan, max_evals=budget, rng=0, **options)
        return list(dict.fromkeys(seen))  # Resuming checks a few points again.

    assert run(150, 175, checkpoint=tmp_path / "run") == run(175)
    assert fits


@pytest.mark.parametrize(("unit", "is_fitted"), [(1, True), (3000, False)])
def test_a_cost_with_few_values_gets_no_clock(fits, unit, is_fitted):
    plan = plan_of(lambda jobs: tardiness(jobs) // unit, "sequence", list(range(16)))
    rivals.reoptimize(plan, max_evals=150, rng=0)
    assert bool(fits) == is_fitted
