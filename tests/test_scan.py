"""The guided search on vectors, where it scans the exchanges of two values."""

import itertools
import random
import statistics
from functools import partial
from operator import ne

import pytest

from benchmarks import ablation, plans, rivals
from deap_reopt.strategies.guided import search
from deap_reopt.strategies.guided.learning import traits
from deap_reopt.strategies.guided.vector_shares import VectorShares

from .support import depots, mostly


def scan_after_the_climb(shares, _):
    """Among three ways, the search turns to the paper's steps when the scan has nothing left."""
    climb = shares.climb
    return {"climb": 0.3 * climb.has_work, "scan": not climb.is_surveying, "walk": 0}


def steepest_descent(plan):
    """Return the cost at which it ends, and the evaluations up to its last step."""
    bits, evaluations = plan.old, 0
    while True:
        pairs = (p for p in itertools.combinations(range(len(bits)), 2) if bits[p[0]] != bits[p[1]])
        swapped = [[bit ^ (i in pair) for i, bit in enumerate(bits)] for pair in pairs]
        if plan.evaluate(best := min(swapped, key=plan.evaluate)) >= plan.evaluate(bits):
            return plan.evaluate(bits)[1], evaluations
        bits, evaluations = best, evaluations + len(swapped)


@pytest.mark.parametrize("batch", [1, 8])
def test_sites_get_as_far_as_by_steepest_descent_in_half_the_time(batch):
    def is_in_time(seed):
        plan, _ = depots(seed, towns=40)
        cost, evaluations = steepest_descent(plan)
        run = rivals.Meter(plan, evaluations, cost).run(partial(rivals.guided, batch=batch), 0)
        return run.evaluations_to(cost) < evaluations / 2

    assert mostly(is_in_time, 11)


@pytest.mark.parametrize("adds_up", [True, False])
def test_it_tries_each_exchange_that_may_gain_and_no_other(adds_up, monkeypatch, batches):
    costs, old = random.Random(0).sample(range(1, 99), 24), [1, 0] * 12

    def evaluate(bits):
        cost = sum(itertools.compress(costs, bits))
        return int(list(bits) != old), cost if adds_up else cost**2 % 97

    monkeypatch.setattr(VectorShares, "__call__", scan_after_the_climb)
    monkeypatch.setattr(traits.Traits, "costs_add_up", adds_up)
    monkeypatch.setattr(search, "PAPER_PERIOD", 10**6)
    rivals.reoptimize(plans.Plan(evaluate, old, {}, 1), max_evals=400, rng=0)
    tried = [sorted(point.move[::2], key=old.__getitem__) for (point,) in batches["scan"]]
    pairs = itertools.product(range(1, 24, 2), range(0, 24, 2))
    assert sorted(tried) == [
        [on, off] for on, off in pairs if costs[on] < costs[off] or not adds_up
    ]
    if adds_up:
        assert tried[0] == [costs.index(min(costs[1::2])), costs.index(max(costs[::2]))]


@pytest.mark.parametrize("batch", [1, 8])
@pytest.mark.parametrize("only_scan", [False, True])
def test_exchanges_keep_to_each_positions_choices_and_to_frozen(only_scan, batch, monkeypatch):
    if only_scan:
        monkeypatch.setattr(VectorShares, "__call__", scan_after_the_climb)
    rng = random.Random(0)
    choices = [[i % 4, *rng.sample(sorted({*range(4)} - {i % 4}), 2)] for i in range(9)]
    costs = [[rng.random() for _ in range(4)] for _ in choices]

    def evaluate(genes):
        assert genes[0] == 0
        assert all(gene in allowed for gene, allowed in zip(genes, choices, strict=True))
        return max(map(genes.count, range(4))), sum(map(list.__getitem__, costs, genes))

    plan = plans.Plan(evaluate, [c[0] for c in choices], {"choices": choices, "frozen": [0]}, 1)
    best = min(map(evaluate, itertools.product([0], *choices[1:])))
    assert rivals.reoptimize(plan, max_evals=600, batch=batch, rng=0).best.fitness.values == best


def test_the_opening_saves_evaluations_after_new_values_for_few_bits():
    def evaluations():
        runs = (ablation.to_optimum("repriced knapsack", seed) for seed in range(40))
        return statistics.geometric_mean(runs)

    opened = evaluations()
    with ablation.SWITCHES["opening"][0]():
        assert opened < 0.9 * evaluations()


@pytest.mark.parametrize("batch", [1, 8])
def test_an_opening_that_gains_nothing_costs_16_exchanges(batch, batches):
    old = [0, 1] * 30
    plan = plans.Plan(lambda bits: (0, sum(map(ne, bits, old)) ** 0.5), old, {}, scale=1)
    rivals.reoptimize(plan, max_evals=400, batch=batch, rng=0)
    tried = [point for points in batches["opening"] for point in points]
    assert [(point.distance, sum(point.individual)) for point in tried] == [(2, 30)] * 16
