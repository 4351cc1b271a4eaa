"""Several resources behind one violation: how they are told from other constraints, and used."""

import itertools
import math
import random
from dataclasses import replace
from functools import cache

import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

import deap_reopt as reopt
from benchmarks import ablation, plans, rivals
from deap_reopt.archive import slots_of
from deap_reopt.strategies.guided.learning.fitting import rounded
from deap_reopt.strategies.guided.learning.resources import Resources
from deap_reopt.strategies.guided.ways.ration_search import RationSearch

from .support import Bits, Spy, individual_class, toolbox_for

pytestmark = pytest.mark.usefixtures("no_balance")
BITS = {"n": 40, "top": 1}


def genome_of(genes, **options):
    return slots_of(reopt.GuidedREA(Bits(genes), **options).archive).genome


@cache
def workshop(seed=0, n=14, top=6, plants=4):
    """Amounts of products, as an integer program. One plant loses hours, and another gains some."""
    rng = numpy.random.default_rng(seed)
    needs = rng.integers(1, 30, (plants, n))
    profits, amounts = needs.sum(axis=0) + rng.integers(5, 40, n), numpy.arange(top + 1)
    rows, hours = numpy.kron(needs, amounts), needs.sum(axis=1) * top // 3
    before = plans.Program(-numpy.outer(profits, amounts), rows, hours)
    after = replace(before, upper=hours * [17, 23, *[20] * (plants - 2)] // 20)
    return plans.solved(before, after, scale=30, price=2)


@cache
def least_cost(limit=None, **shape):
    plan = workshop(**shape)
    return plan.evaluate(plan.program.solve(plan.old, limit))[1]


def gap(archive, limit=None, **shape):
    violation, cost = workshop(**shape).evaluate(archive.best)
    return math.inf if violation else 1 - cost / least_cost(limit, **shape)


@given(st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=50), st.randoms())
def test_rounded_numbers_add_up_alike_in_any_order(numbers, rng):
    few_bits = rounded(numpy.array(numbers)).tolist()
    assert few_bits == pytest.approx(numbers, abs=1e-9 * max(map(abs, numbers)))
    assert sum(rng.sample(few_bits, len(numbers))) == math.fsum(few_bits)


@pytest.mark.parametrize(("are_amounts", "values"), [(True, 2), (True, 40), (False, 3)])
def test_a_fit_predicts_the_violation_of_unseen_points(are_amounts, values):
    rng, n = numpy.random.default_rng(0), 8
    uses = rng.normal(size=(n, values, 3))
    if are_amounts:
        uses = uses[:, :1] * numpy.linspace(0, 2, values)[:, None]
    states = rng.integers(values, size=(400, n))
    loads = uses[range(n), states].sum(axis=1)
    levels = (loads - loads.mean(axis=0)).clip(0).sum(axis=1)
    genome = genome_of([0] * n, choices=range(values))
    resources = Resources(genome, numpy.full(n, are_amounts), rng)
    for _ in range(20):
        fitted, rooms = resources.fit(states[:300], levels[:300])
    features = genome.features_of(genome.start()) + states[300:]
    expected = (fitted[features].sum(axis=1) - rooms).clip(0).sum(axis=1)
    assert abs(expected - levels[300:]).mean() < 0.03 * levels.mean()


@pytest.mark.parametrize("seed", range(5))
def test_the_search_finds_the_least_overdraft_that_brute_force_does(seed):
    rng, genome = numpy.random.default_rng(seed), genome_of([0] * 6, choices=range(3), frozen=[2])
    uses, rooms = rng.normal(size=(genome.feature_count, 4)), numpy.full(4, -2.0)
    first, held = genome.features_of(genome.start()), genome.features_of(genome.start())
    states = [state for state in itertools.product(range(3), repeat=6) if state[2] == 0]
    least = (uses[first + states].sum(axis=1) - rooms).clip(0).sum(axis=1).min()
    steps = RationSearch(genome, numpy.arange(6) < 3, rng).steps(held, uses, rooms)
    found = [excess.clip(0).sum() for excess in itertools.islice(steps, 100)]
    assert min(found) == pytest.approx(least)
    assert held[2] == first[2]


@pytest.mark.parametrize(
    ("shape", "limit", "batch", "share", "runs"),
    [({}, None, 1, 0.5, 2), (BITS, 6, 16, 0.8, 6)],
    ids=["amounts", "limited bits in batches"],
)
def test_it_comes_nearer_to_the_integer_programs_answer(shape, limit, batch, share, runs):
    def gap_of(seed):
        plan = workshop(seed=seed, **shape)
        archive = rivals.reoptimize(plan, max_evals=600, max_changes=limit, batch=batch, rng=0)
        return gap(archive, limit, seed=seed, **shape)

    with ablation.SWITCHES["ration"][0]():
        without = sum(map(gap_of, range(runs)))
    assert sum(map(gap_of, range(runs))) < share * without < math.inf


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: workshop(**BITS),
        lambda rng: plans.penalised(workshop(**BITS), lambda excess, cost: cost + 4 * excess),
    ],
    ids=["stated", "penalty"],
)
def test_several_capacities_are_rationed(make, batches):
    rivals.reoptimize(make(random.Random(0)), max_evals=500, rng=0)
    assert len(batches["ration"]) > 50


@pytest.mark.parametrize(
    "make",
    [lambda rng: plans.knapsack(rng, n=40), lambda rng: plans.cover(rng, columns=120, elements=40)],
    ids=["one capacity", "cover"],
)
def test_other_constraints_are_left_to_the_ways_that_suit_them(make, batches):
    rivals.reoptimize(make(random.Random(0)), max_evals=500, rng=0)
    assert batches["walk"]
    assert not batches["ration"]


def test_points_on_which_a_singular_value_decomposition_fails_do_not_end_the_run():
    with ablation.SWITCHES["probes"][0]():
        plan = plans.modes_under_mild_penalty(random.Random(11))
        archive = rivals.reoptimize(plan, max_evals=1900, rng=random.Random(11))
    assert archive.best.fitness.values < plan.evaluate(plan.old)


ODD_VALUES = {
    "infinite": lambda x, violation, cost: (math.inf if violation > 90 else violation, cost),
    "failing": lambda x, violation, cost: (math.nan if x[0] == x[1] == x[2] else violation, cost),
    "huge": lambda x, violation, cost: (10**60 * violation, 1e-60 * cost),
    "never met": lambda x, violation, cost: (violation + 5, cost),
    "two violations": lambda x, violation, cost: (violation, max(0, sum(x) - 14), cost),
}


@pytest.mark.parametrize("name", ODD_VALUES)
@pytest.mark.filterwarnings("ignore:a fitness value is NaN")
def test_odd_values_do_no_harm(name, batches):
    plan = workshop(**BITS)
    spy = Spy(lambda x: ODD_VALUES[name](x, *plan.evaluate(x)))
    old = individual_class((-1,) * len(ODD_VALUES[name](plan.old, 0, 0)))(plan.old)
    archive, _ = reopt.eaGuidedREA(old, toolbox_for(spy), max_evals=400, rng=0)
    assert batches["ration"]
    assert gap(archive, **BITS) < 0.03
