"""The guided search. Evaluation counts are seeded, so these are no timed tests."""

import itertools
import math
import os
import random
import statistics
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import networkx
import numpy
import pytest

import deap_reopt as reopt
from benchmarks import ablation, assignment, changes, nearness, plans, rivals
from benchmarks.meter import Meter
from benchmarks.methods import METHODS
from benchmarks.workloads import instance
from deap_reopt.problems import LinearProfit
from deap_reopt.strategies import memory
from deap_reopt.strategies.guided import portfolio
from deap_reopt.strategies.variation import Variation

from .support import (
    LOOPS,
    Bits,
    PairBits,
    Spy,
    drive,
    les_miserables,
    mostly,
    ones,
    rugged,
    scored,
    toolbox_for,
)


def median_is_within(target, workload, runs, **options):
    """Whether most of the runs reach the optimum in `target` evaluations."""

    def method(meter, seed):
        METHODS["guided"](meter, seed, **options)

    def is_in_time(seed):
        return Meter(instance(workload, seed), target).run(method, seed).evals <= target

    return mostly(is_in_time, runs)


@pytest.mark.parametrize(
    ("workload", "runs", "target"),
    [
        ("LeadingOnes, n=200", 21, 600),
        ("linear +5, n=200", 21, 250),
        ("linear -5, n=200", 21, 250),
        ("tree, edges added", 21, 266),
        ("tree, edges removed", 21, 253),
        ("tree, edges heavy", 11, 1500),
        ("planted 3-SAT", 21, 300),
        ("knapsack", 7, 2000),
        ("knapsack, cliff", 7, 1500),
        ("OneMax, bound +5", 21, 20),
        ("OneMax in steps of 3", 7, 200),
        ("deceptive traps", 7, 1000),
        ("Ising ring", 7, 10_000),
        ("NK landscape", 5, 10_000),
        ("vertex cover", 7, 4000),
    ],
)
def test_median_evaluations_to_the_optimum(workload, runs, target):
    assert median_is_within(target, workload, runs)


@pytest.mark.parametrize(
    ("workload", "runs", "target"),
    [
        ("LeadingOnes, n=200", 11, 677),
        ("linear +5, n=200", 11, 442),
        ("tree, edges added", 11, 443),
        ("tree, edges removed", 11, 402),
        ("tree, edges heavy", 11, 3428),
    ],
)
def test_median_evaluations_in_batches_of_32(workload, runs, target):
    assert median_is_within(target, workload, runs, batch=32)


@pytest.mark.parametrize("seed", range(4))
def test_a_batch_tries_each_kind_of_change_until_a_gain_is_known(seed, batches):
    plan = plans.Plan(lambda bits: (0, sum(bits)), [0, 1] * 50, {}, scale=1)
    rivals.reoptimize(plan, max_evals=33, batch=32, rng=seed)
    assert Counter(sum(point.individual) for point in batches["climb"][0]) == {49: 16, 51: 16}


def test_a_small_saving_is_found_behind_many_large_ones_that_cannot_be_had():
    before = les_miserables()
    failed = [("Valjean", "Cosette"), ("Valjean", "Javert")]
    after = before.changed(remove=failed, add=[("Myriel", "Marius", 0.1)])
    plan = plans.Plan(after, after.carry_over(before, before.solution()), {}, scale=1)
    shortest = networkx.minimum_spanning_tree(after.graph, "length").size("length")
    for seed in range(3):  # A batch this large leaves it to the scan.
        options = {"batch": 8, "target": (1, shortest + 1e-9), "rng": seed}
        archive = rivals.reoptimize(plan, max_evals=5000, **options)
        assert archive.best.fitness.values == pytest.approx((1, shortest))


@pytest.mark.parametrize("way", ["walk", "scan"])
def test_a_way_fills_its_batches_with_moves_of_its_own(way, batches):
    for seed in range(3):
        meter = Meter(instance("tree, edges heavy", seed), 2500)
        meter.run(partial(METHODS["guided"], batch=32), seed)
    sizes = list(map(len, batches[way]))
    assert sizes.count(32) > 0.75 * len(sizes)


def test_ways_with_equal_shares_get_equally_many_batches_however_full_those_are():
    slots, trials = (
        SimpleNamespace(best=SimpleNamespace(rank=())),
        SimpleNamespace(width=8, looks=0),
    )
    ways = {"full": itertools.repeat([None] * 8), "thin": itertools.repeat([None])}
    turns = portfolio.Portfolio(slots, trials, ways)
    sizes = [len(points) for _ in range(20) for points in turns.turn(dict.fromkeys(ways, 1))]
    assert sizes.count(1) == sizes.count(8) > 0


@pytest.mark.parametrize("objective", assignment.OBJECTIVES)
def test_a_lost_machine_takes_a_fifth_of_the_evaluations_of_deaps_loop(objective):
    rows = [assignment.race(objective, seed, jobs=30, machines=5) for seed in range(5)]
    guided, stock = map(statistics.median, zip(*rows, strict=True))
    assert 5 * guided <= stock


def test_it_tracks_frequent_changes_at_least_as_well_as_the_papers_loops():
    for period in (40, 400):
        means = {name: changes.mean_fitness(name, 40, 3, period, 0) for name in changes.STRATEGIES}
        assert means["guided"] == max(means.values())


@pytest.mark.parametrize("batch", [1, 16])
def test_no_point_is_paid_for_twice(batch):
    spy = Spy(rugged)
    reopt.eaGuidedREA(Bits([0] * 80), toolbox_for(spy), max_evals=3000, batch=batch)
    assert len(set(spy.seen)) == 3000


def test_a_noisy_objective_is_asked_again_and_never_exhausted():
    spy = Spy(lambda x: (sum(x) + random.gauss(0, 0.1),))
    archive, logbook = reopt.eaGuidedREA(Bits([0] * 5), toolbox_for(spy), max_evals=500, noisy=True)
    assert (logbook[-1]["stop"], len(spy.seen), archive.best) == ("max_evals", 500, [1] * 5)


def test_the_memory_forgets_the_oldest_points_only(monkeypatch):
    monkeypatch.setattr(memory, "_BYTES", 1_800)
    seen = memory.Memory()
    for code in range(1000):
        seen.note(code, (code,), code)
    known = [code for code in range(1000) if seen.recall(code) == ((code,), code)]
    assert 30 < len(known) < 90
    assert known == list(range(1000 - len(known), 1000))


@pytest.mark.parametrize("buckets", [1, 7])
def test_the_memory_answers_as_a_dict_does(monkeypatch, buckets):
    monkeypatch.setattr(memory, "_BUCKETS", buckets)
    rng, seen, noted = random.Random(0), memory.Memory(), {}
    keys = [*range(-20, 20), *(rng.getrandbits(64) - 2**63 for _ in range(40))]
    values = [0, 0.0, -0.0, 1, 0.1, -math.inf, 2**200 + 1, Fraction(1, 3), numpy.float64(2)]
    for number in range(300):
        key, rank = rng.choice(keys), tuple(rng.choices(values, k=rng.randrange(3)))
        seen.note(key, rank, number)
        noted[key] = rank, number
        assert repr(list(map(seen.recall, keys))) == repr(list(map(noted.get, keys)))


def test_a_twentieth_of_the_steps_are_the_papers(monkeypatch):
    parents, select = [], Variation.parent
    monkeypatch.setattr(Variation, "parent", lambda self: parents.append(1) or select(self))
    reopt.eaGuidedREA(Bits([0] * 200), toolbox_for(rugged), max_evals=1001, rng=0)
    assert 50 <= len(parents) < 54


@pytest.mark.parametrize("dead", [-math.inf, -(2**2000)])
def test_it_exchanges_across_a_death_penalty(dead):
    profits = random.sample(range(1, 500), 40)

    def evaluate(x):
        return (float(sum(itertools.compress(profits, x))) if sum(x) == 10 else dead,)

    old = Bits([1] * 11 + [0] * 29)
    target = sum(sorted(profits)[-10:])
    _, logbook = reopt.eaGuidedREA(old, toolbox_for(evaluate), target=target, max_evals=5000)
    assert logbook[-1]["stop"] == "target"


def test_infinities_inside_a_lexicographic_fitness():
    toolbox = toolbox_for(lambda x: (math.inf if x[0] == 0 else 0, math.inf if all(x) else sum(x)))
    archive, _ = reopt.eaGuidedREA(PairBits([0] * 30), toolbox, max_evals=100)
    assert archive.best.fitness.values == (0, math.inf)


@pytest.mark.parametrize("strategy_class", [reopt.REA, reopt.GuidedREA])
def test_no_stale_fitness_survives_a_restart(strategy_class):
    strategy = strategy_class(Bits([0] * 8), batch=2)
    drive(strategy, lambda x: (100 + sum(x),), 400)
    in_flight = strategy.generate()
    for individual in in_flight:
        individual.fitness.values = (1000,)
    strategy.restart()
    strategy.update(in_flight)
    assert (len(strategy.archive), strategy.archive.reference) == (0, [1] * 8)
    spy = Spy(lambda x: (-sum(x),))
    drive(strategy, spy, 400)
    assert spy.seen[0] == (1,) * 8
    assert [member.fitness.values for member in strategy.archive] == [(d - 8,) for d in range(9)]


@pytest.mark.parametrize("bound", [47, 53])
def test_remembered_gains_make_the_next_change_cheaper_than_a_sweep(bound):
    before = LinearProfit(random.sample(range(1, 1000), 100), 50)
    strategy = reopt.GuidedREA(Bits(before.solution()))
    drive(strategy, before, 150)
    strategy.restart()
    drive(strategy, before.with_bound(bound), 50)
    assert strategy.archive.best == before.with_bound(bound).solution()


def test_it_goes_on_when_individuals_are_lost_or_foreign():
    strategy = reopt.GuidedREA(Bits([0] * 30), batch=4)
    strategy.update([scored(Bits, [1] * 3 + [0] * 27, 3)])
    for _ in range(200):
        kept = strategy.generate()[:2]
        strategy.update([scored(Bits, genes, *ones(genes)) for genes in kept])
    assert strategy.archive.best == [1] * 30


@pytest.mark.parametrize(
    ("name", "factor"),
    [("route, roads closed", 5), ("assignment, less capacity", 2), ("knapsack, more capacity", 5)],
)
def test_annealing_needs_several_times_the_evaluations(name, factor):
    def cost(method, budget, goal=-math.inf):
        runs = (rivals.Meter(plans.plan(name), budget, goal).run(method, seed) for seed in range(3))
        return statistics.median(run.cost_after(budget) for run in runs)

    theirs = cost(rivals.RIVALS["cool annealing"], 2000 * factor)
    assert cost(rivals.guided, 2000, goal=theirs) <= theirs < math.inf


def test_among_equals_the_best_has_the_fewest_changes_that_an_integer_program_needs():
    def reaches_fewest(seed):
        plan, fewest = nearness.roster_with_answer(plans.duty_list, random.Random(seed))

        def is_done(archive):
            return (archive.best.fitness.values[0], archive.distance(archive.best)) == (0, fewest)

        options = {"max_evals": 3000, "callback": lambda status: is_done(status.archive)}
        archive = rivals.reoptimize(plan, rng=seed, **options)
        assert archive.best.fitness.values[0] == 0
        return is_done(archive)

    assert sum(map(reaches_fewest, range(5))) >= 4


def test_a_barely_feasible_roster_mostly_gets_the_fewest_changes():
    count = partial(ablation.evaluations_to_fewest, "tight week")
    assert mostly(lambda seed: count(seed) < ablation.BUDGET, 3)


ROSTER_RUN = """
import random
from dataclasses import replace
from benchmarks import nearness, rivals
plan, _ = nearness.roster_with_answer(nearness.ROSTERS["tight week"], random.Random(2))
evaluate = lambda roster: print(*roster) or plan.evaluate(roster)
rivals.reoptimize(replace(plan, evaluate=evaluate), max_evals=600, rng=2)
"""
SHOP_RUN = """
from tests.test_shops import flow_makespan, flow_shop, plan_of, rivals
plan = plan_of(lambda order: print(*order) or flow_makespan(flow_shop(0), order), [*range(14)])
rivals.reoptimize(plan, max_evals=350, rng=0)
"""


@pytest.mark.parametrize("run", [ROSTER_RUN, SHOP_RUN], ids=["roster", "shop"])
def test_a_seed_gives_the_same_run_on_a_plainer_processor(run):
    # The order in which numpy's default sort leaves ties depends on the vector instructions.
    extensions = numpy.show_config(mode="dicts")["SIMD Extensions"].get("found")
    if not extensions:
        pytest.skip("this processor has no optional instructions to switch off")
    rich, plain = (
        subprocess.check_output(
            [sys.executable, "-c", run],
            env=os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(disabled)},
            cwd=Path(__file__).parent.parent,
        )
        for disabled in ([], extensions)
    )
    assert rich.splitlines() == plain.splitlines()


def test_the_papers_loop_keeps_the_latest_among_equals():
    toolbox = toolbox_for(lambda _: (0,))
    archives = [loop(Bits([0] * 30), toolbox, max_evals=200)[0] for loop in LOOPS[:2]]
    assert [any(archive.best) for archive in archives] == [False, True]


@pytest.mark.parametrize("seed", range(3))
def test_within_follows_a_distance_that_weighs_changes_unequally(seed):
    rng = random.Random(seed)
    gains, costs = rng.choices(range(1, 51), k=30), rng.choices((1, 1, 5, 10), k=30)
    most = [0] * 31
    for gain, cost in zip(gains, costs, strict=True):
        most = [max(most[k], most[k - cost] + gain) if k >= cost else most[k] for k in range(31)]
    toolbox = toolbox_for(lambda x: (sum(itertools.compress(gains, x)),))
    toolbox.register("reopt_distance", lambda x, old: sum(itertools.compress(costs, x)))

    def is_close(status):
        return all(status.archive.within(k).fitness.values[0] >= 0.97 * most[k] for k in range(31))

    options = {"max_evals": 3000, "callback": is_close, "rng": seed}
    assert reopt.eaGuidedREA(Bits([0] * 30), toolbox, **options)[1][-1]["stop"] == "callback"
