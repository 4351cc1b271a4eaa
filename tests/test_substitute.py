"""The guided search on bits, where few of many are chosen and each could stand in for some."""

import itertools
import math
import random
from dataclasses import replace
from functools import partial

import numpy
import pytest
from deap import base
from hypothesis import given
from hypothesis import strategies as st

import deap_reopt as reopt
from benchmarks import ablation, plans, rivals
from deap_reopt.experiments.scenarios import individual_class
from deap_reopt.strategies.guided.learning.substitutes import NOBODY, Substitutes

from .support import depots, mostly


def optimum(distances, count):
    """By an integer program: the share of each town at each depot, and then the depots."""
    n = len(distances)
    served = numpy.hstack([numpy.tile(numpy.eye(n), n), numpy.zeros((n, n))])
    opened = numpy.hstack([numpy.eye(n * n), -numpy.eye(n).repeat(n, axis=0)])
    is_depot = numpy.arange(n * n + n) >= n * n
    rules = [(served, 1, 1), (opened, -1, 0), (is_depot, count, count)]
    costs = [*distances.ravel(), *[0] * n]
    return round(plans.milp(costs, constraints=rules, integrality=is_depot, bounds=(0, 1)).fun)


def listed(table, count):
    return table.leaders(10**6, numpy.zeros(count + 1), math.inf)


@given(st.permutations(range(21)), st.integers(2, 21), st.integers(0, 2))
def test_a_new_table_leads_with_the_least_losses_if_one_is_below_the_bar(losses, wanted, bar):
    exchanges = itertools.product([1, 4, 6], [0, 2, 3, 5, 7, 8, NOBODY])
    known, table = dict(zip(exchanges, losses, strict=True)), Substitutes([1, 4, 6], 9)
    for exchange, loss in known.items():
        table.note(exchange, loss)
    expected = sorted(known, key=known.get) if bar > 0 else []
    assert table.leaders(wanted, numpy.zeros(10), bar) == expected[:wanted]
    assert table.leaders(1, numpy.zeros(10), bar) == expected[:1]


@given(st.permutations(range(8)))
def test_after_an_exchange_the_row_holds_the_losses_of_the_spot_that_came(costs):
    table = Substitutes([0, 1], 8)
    for comes in range(2, 8):
        table.note((0, comes), costs[comes] - costs[0])
    table.follow([1, 2])
    others = sorted((0, *range(3, 8)), key=costs.__getitem__)
    assert listed(table, 8) == [(2, spot) for spot in others]
    assert bool(table.leaders(1, numpy.zeros(9), 0)) == (costs[others[0]] < costs[2])


@given(st.lists(st.sets(st.integers(0, 7)), min_size=2, max_size=6))
def test_the_table_follows_any_choices_and_offers_only_real_exchanges(choices):
    table = Substitutes(sorted(choices[0]), 8)
    for chosen in choices[1:]:
        for exchange in itertools.product(table.chosen, range(NOBODY, 8)):
            table.note(exchange, 1 + sum(exchange) % 3)
        table.follow(chosen)
        assert sorted(table.chosen) == sorted(chosen)
        assert all(goes in chosen and comes not in chosen for goes, comes in listed(table, 8))


def test_sites_take_far_fewer_evaluations_with_it():
    def growth(make, seed):
        whole = ablation.trace(make, seed, 1500)
        with ablation.without("substitute"):
            return ablation.growth_of_traces(ablation.trace(make, seed, 1500), whole)

    assert mostly(lambda seed: growth(plans.warehouses, seed) > 1.4, 5)


FORMS = {
    "plain": lambda plan: plan,
    "inverted": lambda plan: replace(
        plan,
        evaluate=lambda bits: plan.evaluate([1 - bit for bit in bits]),
        old=[1 - bit for bit in plan.old],
    ),
    "folded": lambda plan: plans.penalised(plan, lambda excess, cost: cost + 10**5 * excess),
}


@pytest.mark.parametrize(("form", "batch"), [*((form, 1) for form in FORMS), ("plain", 8)])
def test_it_reaches_the_optimum_of_an_integer_program(form, batch, batches):
    def is_solved(seed):
        plan, distances = depots(seed, 40, 6)
        goal = optimum(distances, 6)
        meter = rivals.Meter(FORMS[form](plan), 1500, goal)
        return meter.run(partial(rivals.guided, batch=batch), seed).cost_after(math.inf) == goal

    assert mostly(is_solved, 7)
    assert sum(map(len, batches["substitute"])) > 100


def test_frozen_sites_stay_as_they_are(batches):
    plan, _ = depots(0)

    def evaluate(bits):
        assert bits[:2] + bits[-5:] == [1, 1, 0, 0, 0, 0, 0]
        return plan.evaluate(bits)

    rivals.reoptimize(plan, evaluate, frozen=[0, 1, *range(55, 60)], max_evals=1200, rng=0)
    assert len(batches["substitute"]) > 200


@pytest.mark.filterwarnings("ignore:a fitness value is NaN")
@pytest.mark.parametrize("failure", [math.nan, math.inf])
@pytest.mark.usefixtures("no_table")
def test_the_search_goes_on_where_some_points_have_no_cost(failure, batches):
    plan, distances = depots(1)

    def evaluate(bits):
        fails = len(batches["substitute"]) > 20 and hash(tuple(bits)) % 7 == 0
        return (failure, failure) if fails else plan.evaluate(bits)

    best = rivals.reoptimize(plan, evaluate, max_evals=1500, rng=0).best
    assert best.fitness.values == plan.evaluate(best) < (0, 1.05 * optimum(distances, 8))
    assert len(batches["substitute"]) > 100


@pytest.mark.usefixtures("no_table")
def test_a_repair_may_change_the_points_that_it_asks_for(batches):
    plan, distances = depots(2)

    def never_two_in_a_row(bits):
        if len(batches["substitute"]) > 20:
            bits[9:] = [bit * (not before) for before, bit in itertools.pairwise(bits[8:])]
        return (bits,)

    toolbox = base.Toolbox()
    toolbox.register("evaluate", plan.evaluate)
    toolbox.register("reopt_repair", never_two_in_a_row)
    old = individual_class((-1, -1))(plan.old)
    best = reopt.eaGuidedREA(old, toolbox, max_evals=1500, rng=0)[0].best
    assert best.fitness.values == plan.evaluate(best) < (0, 1.05 * optimum(distances, 8))
    assert len(batches["substitute"]) > 100


@pytest.mark.parametrize("is_folded", [False, True])
def test_it_ends_where_sites_have_unequal_sizes(is_folded, batches):
    for seed in range(4):
        plan, _ = depots(seed)
        sizes = random.Random(seed).choices(range(10, 40), k=len(plan.old))

        def evaluate(bits, plan=plan, sizes=sizes):
            excess = max(0, numpy.dot(sizes, bits) - numpy.dot(sizes, plan.old))
            cost = plan.evaluate(bits)[1]
            return (0, cost + 10**5 * excess) if is_folded else (excess, cost)

        rivals.reoptimize(plan, evaluate, max_evals=700, rng=seed)
    assert 0 < sum(map(len, batches["substitute"])) < 300


@pytest.mark.parametrize(("make", "most"), [(plans.cover, 0), (plans.panel, 22)])
def test_other_choices_pay_for_the_check_at_most(make, most, batches):
    rivals.reoptimize(make(random.Random(0)), max_evals=900, rng=0)
    assert sum(map(len, batches["substitute"])) <= most
