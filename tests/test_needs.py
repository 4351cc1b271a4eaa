"""Covers and packings, whose constraint the search learns as a list of needs."""

import itertools
import math
import random
from dataclasses import replace

import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

import deap_reopt as reopt
from benchmarks import plans, rivals
from deap_reopt.strategies.guided.ways import needs
from deap_reopt.strategies.guided.ways.hitting import Hitting

from .support import Spy, individual_class, les_miserables, toolbox_for


@pytest.fixture
def learnt(monkeypatch):
    """The members of each need, as the solver last saw them."""
    found, undercut = [], Hitting.undercut

    def spy(self, sets, *rest):
        found[:] = sets
        return undercut(self, sets, *rest)

    monkeypatch.setattr(Hitting, "undercut", spy)
    return found


def small_cover(seed=0):
    return plans.cover(random.Random(seed), columns=120, elements=40)


def least_cost(plan, limit=None):
    return plan.evaluate(plan.program.solve(plan.old, limit))


def are_parts_of_rules(sets, plan):
    rules = [set(numpy.flatnonzero(row)) for row in plan.program.rows[:, 1::2]]
    return len(sets) > 15 and all(any(rule.issuperset(each) for rule in rules) for each in sets)


@given(st.integers(0, 10**6), st.integers(1, 8), st.integers(0, 8))
def test_undercutting_until_it_fails_agrees_with_brute_force(seed, n, limit):
    rng = numpy.random.default_rng(seed)
    sets = [rng.permutation(n)[: rng.integers(1, 4)].tolist() for _ in range(rng.integers(6))]
    costs, origin, tolls = rng.uniform(0.2, 2, n), rng.random(n) < 0.5, rng.integers(3, size=n)

    def is_valid(choice):
        return all(choice[each].any() for each in sets) and tolls[choice != origin].sum() <= limit

    choices = map(numpy.array, itertools.product([False, True], repeat=n))
    least = min((costs[choice].sum() for choice in choices if is_valid(choice)), default=math.inf)
    hitting, start, bar = Hitting(costs, origin, tolls * 1.0, rng), origin, math.inf
    for _ in range(12):
        if (choice := hitting.undercut(sets, start, bar, limit)) is not None:
            assert is_valid(choice)
            assert costs[choice].sum() < bar
            start, bar = choice, costs[choice].sum()
    assert bar == pytest.approx(least)


@pytest.mark.parametrize("make", [small_cover, lambda: plans.bookings(random.Random(0), 60)])
def test_each_need_is_part_of_a_real_rule_and_the_results_are_an_integer_programs(make, learnt):
    plan = make()
    least = {limit: least_cost(plan, limit) for limit in (len(plan.old), *range(1, 11))}

    def results(archive):
        return {limit: archive.within(limit).fitness.values for limit in least}

    def is_exact(status):
        return status.evals >= 1000 and results(status.archive) == least

    assert results(rivals.reoptimize(plan, max_evals=4000, callback=is_exact, rng=0)) == least
    assert are_parts_of_rules(learnt, plan)


def test_needs_at_least_halve_the_evaluations_to_the_optimum(monkeypatch):
    def evaluations(plan, budget):
        meter = rivals.Meter(plan, budget, goal := least_cost(plan)[1])
        return meter.run(rivals.guided, 0).evaluations_to(goal)

    cases = [plans.sensors(random.Random(seed), 80) for seed in range(3)]
    counts = [evaluations(plan, 5000) for plan in cases]
    assert max(counts) < 5000
    monkeypatch.setattr(needs, "_MOST_BITS", 0)
    assert sum(map(math.isinf, map(evaluations, cases, [2 * count for count in counts]))) >= 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.usefixtures("no_table")
def test_a_need_without_a_cheaper_substitute_takes_about_one_bisection(seed, monkeypatch):
    """The old tree's links are mostly the shortest across their cuts, and many are bridges."""
    before = les_miserables()
    after = before.changed(remove=[("Valjean", "Cosette")], reweight={("Marius", "Courfeyrac"): 2})
    spy, undercut, spent_by_needs = Spy(after), Hitting.undercut, {}

    def noted(self, needs, *others):
        spent_by_needs.setdefault(len(needs), len(spy.seen))
        return undercut(self, needs, *others)

    monkeypatch.setattr(Hitting, "undercut", noted)
    old = individual_class(after.weights)(after.carry_over(before, before.solution()))
    reopt.eaGuidedREA(old, toolbox_for(spy), max_evals=1000, rng=seed)
    known = max(spent_by_needs)
    assert (spent_by_needs[known] - spent_by_needs[0]) / known < 1.5 * math.log2(len(old))


def test_rounds_that_find_nothing_go_on_but_become_rare(monkeypatch):
    plan, undercut, times = plans.cover(random.Random(0), 60, 20), Hitting.undercut, []
    spy = Spy(plan.evaluate)

    def timed(*arguments):
        times.append(len(spy.seen))
        return undercut(*arguments)

    monkeypatch.setattr(Hitting, "undercut", timed)
    monkeypatch.setattr(needs, "_ROUNDS_PER_CHANGE", 0)
    rivals.reoptimize(plan, spy, max_evals=2500, rng=0)  # Members run out at about 1,600.
    assert 8 < sum(time > 2250 for time in times) < 30


def test_a_violation_that_only_says_yes_or_no_will_do():
    plan = small_cover()

    def evaluate(genes):
        violation, cost = plan.evaluate(genes)
        return int(violation > 0), cost

    archive = rivals.reoptimize(plan, evaluate, max_evals=3000, target=least_cost(plan), rng=0)
    assert archive.best.fitness.values == least_cost(plan)


def test_a_violation_that_cannot_come_down_to_zero_will_do(learnt):
    plan = small_cover()

    def evaluate(genes):
        violation, cost = plan.evaluate(genes)
        return 2 + violation, cost

    archive = rivals.reoptimize(plan, evaluate, max_evals=1500, rng=0)
    assert archive.best.fitness.values == (2, least_cost(plan)[1])
    assert are_parts_of_rules(learnt, plan)


def test_frozen_bits_stay_and_a_set_is_searched_like_bits(batches):
    plan, seen = small_cover(), []
    frozen = plan.touched[:2]

    def evaluate(chosen):
        seen.append(chosen.issuperset(frozen))
        return plan.evaluate([int(column in chosen) for column in range(120)])

    old = individual_class((-1, -1), set)(numpy.flatnonzero(plan.old).tolist())
    options = {"universe": range(120), "frozen": frozen, "max_evals": 800, "rng": 0}
    reopt.eaGuidedREA(old, toolbox_for(evaluate), **options)
    assert len(batches["needs"]) > 200
    assert all(seen)


@pytest.mark.parametrize("options", [{"max_changes": 10}, {"batch": 8}])
def test_limited_mending_stands_in_where_needs_cannot_be_tested_well(options, batches):
    rivals.reoptimize(small_cover(), max_evals=2500, rng=0, **options)
    assert batches["mend"]
    assert not batches["needs"]


@pytest.mark.parametrize("floor", [0, 1])
def test_it_gives_up_soon_where_dear_values_violate_too(floor, batches):
    rng = random.Random(0)
    costs = [rng.randint(20, 100) for _ in range(100)]

    def three_of_each_ten(genes):
        violation = sum(abs(sum(genes[i : i + 10]) - 3) for i in range(0, 100, 10))
        return floor + violation, sum(itertools.compress(costs, genes))

    plan = plans.Plan(three_of_each_ten, ([1] * 3 + [0] * 7) * 10, {}, scale=1)
    rivals.reoptimize(plan, max_evals=1200, rng=0)
    assert 0 < len(batches["needs"]) < 300
    assert batches["needs"][-1][-1].number < 600


def test_it_makes_way_where_clashes_are_too_many_to_learn(batches):
    rng = random.Random(0)
    bids = [rng.sample(range(40), rng.randint(2, 5)) for _ in range(120)]
    rows = [[int(lot in bid) for bid in bids] for lot in range(40)]
    offers = ([-rng.randint(5, 30) * len(bid) for bid in bids] for _ in range(2))
    before, after = (plans.bits_program(costs, rows, [1] * 40) for costs in offers)
    rivals.reoptimize(plans.solved(before, after, scale=1, price=1), max_evals=2500, rng=0)
    assert 0 < len(batches["needs"]) < 1200


def test_evaluations_that_fail_now_and_then_are_not_taken_for_violations(learnt):
    plan, rng, failed = small_cover(), random.Random(0), set()

    def evaluate(genes):
        # A point that fails on its second try as well counts as invalid.
        if genes != plan.old and tuple(genes) not in failed and rng.random() < 0.03:
            failed.add(tuple(genes))
            raise TimeoutError
        return plan.evaluate(genes)

    with pytest.warns(RuntimeWarning, match="evaluations failed"):
        archive = rivals.reoptimize(plan, evaluate, catch=TimeoutError, max_evals=2500, rng=0)
    assert are_parts_of_rules(learnt, plan)
    assert archive.best.fitness.values == least_cost(plan)


def test_a_run_resumes_as_if_unbroken_and_its_lines_stay_short(tmp_path):
    plan, path, whole, parts = small_cover(), tmp_path / "run", [], []

    def recording(log):
        return replace(plan, evaluate=lambda genes: log.append(list(genes)) or plan.evaluate(genes))

    rivals.reoptimize(recording(whole), max_evals=1500, rng=0)
    rivals.reoptimize(recording(parts), max_evals=800, rng=0, checkpoint=path)
    rivals.reoptimize(recording(parts), max_evals=1500, rng=0, checkpoint=path)
    assert parts[-700:] == whole[-700:]
    assert path.stat().st_size < 70 * 1500
