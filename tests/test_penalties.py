"""Constraints that are folded into one fitness value, and those that are stated beside it."""

import itertools
import math
import random
import statistics
from dataclasses import replace
from functools import partial

import numpy
import pytest
from deap import tools

import deap_reopt as reopt
from benchmarks import ablation, nearness, plans, rivals
from benchmarks.meter import Finished
from deap_reopt import _slots
from deap_reopt.strategies.guided import portfolio
from deap_reopt.strategies.guided.learning import cliff, model
from deap_reopt.strategies.guided.ways import hitting, tariff

from .support import Bits, mostly, toolbox_for


def cliffs_found(monkeypatch, old, evaluate, evaluations=400):
    seen, observe = set(), model.Model.observe

    def spy(self, point):
        seen.add(self.cliff is not None)
        return observe(self, point)

    monkeypatch.setattr(model.Model, "observe", spy)
    archive, _ = reopt.eaGuidedREA(old, toolbox_for(evaluate), max_evals=evaluations, rng=0)
    return True in seen, archive


def packing(seed, n=60):
    """Return a knapsack after its capacity has grown, its value, and its excess."""
    plan = plans.knapsack(random.Random(seed), n)
    return plan, lambda x: -plan.evaluate(list(x))[1], lambda x: plan.evaluate(list(x))[0]


def evaluations_under_deaps_penalty(seed, budget):
    plan, value, excess = packing(seed)
    optimum, count = value(plan.program.solve()), itertools.count(1)
    penalised = tools.DeltaPenalty(lambda x: not excess(x), 0, excess)(lambda x: (value(x),))

    def evaluate(bits):
        values, spent = penalised(bits), next(count)
        if values[0] == optimum or spent == budget:
            raise Finished(spent)
        return values

    with pytest.raises(Finished) as finished:
        reopt.eaGuidedREA(Bits(plan.old), toolbox_for(evaluate), max_evals=budget, rng=seed)
    return finished.value.args[0]


def test_deaps_delta_penalty_is_seen_through(monkeypatch):
    budget = 3000
    seeing = statistics.median(evaluations_under_deaps_penalty(seed, budget) for seed in range(3))
    monkeypatch.setattr(cliff, "_HEIGHT", 1e9)
    monkeypatch.setattr(model.Model, "may_hide_penalty", False)
    budget = min(budget, int(1.5 * seeing) + 1)  # Any more would make two failures pass.
    assert mostly(lambda seed: evaluations_under_deaps_penalty(seed, budget) > 1.5 * seeing, 3)


@pytest.mark.parametrize(
    ("fold", "found"),
    [
        (lambda value, excess: value, False),
        (lambda value, excess: value - 10_000 * excess, True),
        (lambda value, excess: 1e-9 * (value - 10_000 * excess), True),
        (lambda value, excess: -excess or value, True),
        (lambda value, excess: -1e90 if excess else value, True),
        (lambda value, excess: -math.inf if excess else value, True),
        (lambda value, excess: value - 2**2000 * excess, True),
        (lambda value, excess: -math.inf if excess > 60 else value - 10_000 * excess, True),
    ],
    ids=["no limit", "steep", "tiny", "drop", "flat", "infinite", "huge integer", "both"],
)
def test_a_cliff_is_found_where_there_is_one_and_any_fold_gains(fold, found, monkeypatch):
    plan, value, excess = packing(0)
    old = Bits(plan.old)
    seen, archive = cliffs_found(monkeypatch, old, lambda x: (fold(value(x), excess(x)),))
    assert seen is found
    assert fold(value(archive.best), excess(archive.best)) > fold(value(plan.old), 0)


@pytest.mark.parametrize("seed", range(5))
def test_the_highest_gap_agrees_with_a_plain_loop(seed):
    rng = random.Random(seed)
    ends = [[rng.randrange(30) - rng.choice((0, 0, 0, 200, 900)) for _ in "ab"] for _ in range(80)]
    moves, expected = [pair for pair in ends if pair[0] != pair[1]], None
    for foot, top in itertools.pairwise(sorted({value for pair in ends for value in pair})):
        above = [abs(a - b) for a, b in moves if min(a, b) >= top]
        if 8 <= len(above) <= len(moves) - 8 and top - foot > 5 * statistics.mean(above):
            expected = foot, top
    assert expected is not None
    assert cliff.highest_gap(numpy.array(ends, float), 5) == expected


PENALTIES = {
    "flat": lambda *_: 10**6,
    "flat, below the cost of all columns": lambda *_: 4000,
    "infinite": lambda *_: math.inf,
    "steep": lambda missing, cost: cost + 5000 * missing,
}


@pytest.mark.parametrize("penalty", PENALTIES.values(), ids=PENALTIES)
@pytest.mark.parametrize("batch", [1, 4])
def test_a_cover_is_solved_through_a_penalty(penalty, batch):
    stated = plans.cover(random.Random(0), columns=200, elements=50)
    optimum = stated.evaluate(stated.program.solve())[1]
    meter = rivals.Meter(plans.penalised(stated, penalty), 1500, optimum)
    assert meter.run(partial(rivals.guided, batch=batch), 0).cost_after(1500) == optimum


@pytest.mark.parametrize("penalty", PENALTIES.values(), ids=PENALTIES)
def test_the_tariff_finds_the_costs_and_violations_that_a_penalty_hides(penalty, monkeypatch):
    stated, is_sound, verdicts = plans.cover(random.Random(1), 200, 50), tariff.Tariff.is_sound, []

    def note_verdict(self, point):
        assert self.costs.tolist() == stated.program.costs[:, 1].tolist()
        verdicts.append((is_sound(self, point), not stated.evaluate(list(point.state))[0]))
        return verdicts[-1][0]

    monkeypatch.setattr(tariff.Tariff, "is_sound", note_verdict)
    rivals.reoptimize(plans.penalised(stated, penalty), max_evals=700, rng=0)
    assert set(verdicts) == {(True, True), (False, False)}


def test_needs_under_a_penalty_serve_within_from_a_packed_archive(monkeypatch):
    monkeypatch.setattr(_slots, "UNPACKED_BYTES", 0)
    stated = plans.cover(random.Random(0), columns=120, elements=40)
    archive = rivals.reoptimize(plans.penalised(stated, PENALTIES["flat"]), max_evals=3000, rng=0)
    for limit in range(1, 9):
        least = stated.evaluate(stated.program.solve(stated.old, limit))
        assert archive.within(limit).fitness.values == least


def test_needs_are_given_up_under_a_capacity(monkeypatch):
    counts, undercut = [], hitting.Hitting.undercut

    def spy(self, sets, *rest):
        counts.append(len(sets))
        return undercut(self, sets, *rest)

    monkeypatch.setattr(hitting.Hitting, "undercut", spy)
    plan = plans.penalised(plans.knapsack(random.Random(0), 60), lambda *_: math.inf)

    def gives_up(seed):
        counts.clear()
        rivals.reoptimize(plan, max_evals=1500, rng=seed)
        return 0 < max(counts) < 40

    assert mostly(gives_up, 3)


def test_stock_under_a_steep_penalty_beats_annealing():
    plan = plans.stock_under_steep_penalty(random.Random(0))

    def cost(method, goal, seed):
        return rivals.Meter(plan, 2000, goal).run(method, seed).cost_after(2000)

    annealing = rivals.RIVALS["cool annealing"]
    theirs = statistics.median(cost(annealing, -math.inf, seed) for seed in range(3))
    assert mostly(lambda seed: cost(rivals.guided, theirs - 1e-6, seed) < theirs, 3)


def test_the_map_of_a_route_is_learnt_through_a_steep_penalty(monkeypatch):
    plan = plans.pickups_under_steep_penalty(random.Random(0), 30)

    def cost():
        return sum(rivals.Meter(plan, 600).run(rivals.guided, s).cost_after(600) for s in range(3))

    seeing = cost()
    monkeypatch.setattr(cliff, "_HEIGHT", 1e9)
    assert seeing < 0.99 * cost()


def test_a_few_dear_points_on_top_are_not_taken_for_the_cliff():
    level = [[-step, -step - 1] for step in range(40)]
    dear, fallen = [[0, -500 - step] for step in range(9)], [[0, -(10**6)]] * 20
    assert cliff.highest_gap(numpy.array(level + dear + fallen, float), 5) == (-(10**6), -508)
    assert cliff.highest_gap(numpy.array(level + 3 * dear + fallen, float), 5) == (-500, -40)


def test_mending_makes_up_much_of_what_within_lacks_on_a_capped_cover():
    def shortfall():
        return 1 - statistics.mean(nearness.shares_gained("set cover", 1, 8000, max_changes=10))

    with ablation.without("mend"):
        without = shortfall()
    assert shortfall() < 0.7 * without


def test_nothing_is_spent_on_mending_within_limits_that_allow_no_cover(monkeypatch):
    turn, offers, rng = portfolio.Portfolio.turn, [], random.Random(1)

    def spy(self, shares):
        offers.append("mend" in shares)
        return turn(self, shares)

    monkeypatch.setattr(portfolio.Portfolio, "turn", spy)
    plan = plans.cover(rng)
    old = [chosen * (rng.random() >= 0.7) for chosen in plan.old]
    rivals.reoptimize(replace(plan, old=old), max_evals=2500, rng=0)
    assert set(offers) == {False}


def loaded_vans(rng, stops=36, vans=4):
    """Each stop below `vans` is a return to the depot. Overloads are the violation."""
    distances = plans.towns(rng, stops)
    sizes = [rng.randint(5, 25) * (stop >= vans) for stop in range(stops)]

    def evaluate(route):
        trips = itertools.groupby(route, lambda stop: stop >= vans)
        loads = (sum(map(sizes.__getitem__, trip)) for _, trip in trips)
        places = [stop * (stop >= vans) for stop in route]
        overload = sum(max(0, load - 1.2 * sum(sizes) // vans) for load in loads)
        return overload, plans.tour_length(distances)(places)[1]

    before = plans.Plan(evaluate, [*range(1, stops - 4)], {"order": "route"}, 100, 10)
    meter = rivals.Meter(before, 10_000)
    meter.run(lambda m, r: rivals.annealing(m, r, warmth=0.3, steps=10_000), 0)
    return plans.Plan(evaluate, meter.best, {"order": "route", "items": range(1, stops)}, 100, 10)


def test_with_loaded_vans_annealing_needs_four_times_the_evaluations():
    leads = []
    for seed in range(3):
        plan = loaded_vans(random.Random(seed))
        ours = rivals.Meter(plan, 1000).run(rivals.guided, seed)
        theirs = rivals.Meter(plan, 4000).run(rivals.RIVALS["cool annealing"], seed)
        leads.append(theirs.cost_after(4000) - ours.cost_after(1000))
    assert statistics.median(leads) >= 0
