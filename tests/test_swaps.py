"""The guided search on vectors, where it remembers what each swap of two values did."""

import itertools
import random
import statistics
from functools import partial

import pytest

from benchmarks import ablation, plans, rivals
from benchmarks.evaluations import outcome
from deap_reopt.strategies.guided import shares

ONLY_SWAPS = {"swaps": 1, "walk": 0}


def steepest_descent(plan):
    """Return the cost at which it ends, and the evaluations up to its last step."""
    bits, evaluations = plan.old, 0
    while True:
        pairs = (p for p in itertools.combinations(range(len(bits)), 2) if bits[p[0]] != bits[p[1]])
        swapped = [[bit ^ (i in pair) for i, bit in enumerate(bits)] for pair in pairs]
        if plan.evaluate(best := min(swapped, key=plan.evaluate)) >= plan.evaluate(bits):
            return plan.evaluate(bits)[1], evaluations
        bits, evaluations = best, evaluations + len(swapped)


def random_depots(rng, towns=40, depots=8):
    distances = plans.towns(rng, towns)

    def evaluate(chosen):
        nearest = map(min, zip(*itertools.compress(distances, chosen), strict=True))
        return abs(sum(chosen) - depots), sum(nearest)

    return plans.Plan(evaluate, [1] * depots + [0] * (towns - depots), {}, 1)


@pytest.mark.parametrize("batch", [1, 8])
def test_swaps_alone_get_as_far_as_steepest_descent_in_half_the_time(batch, monkeypatch):
    monkeypatch.setattr(shares, "for_vector", lambda *_, **__: ONLY_SWAPS)
    ratios = []
    for seed in range(5):
        plan = random_depots(random.Random(seed))
        cost, evaluations = steepest_descent(plan)
        run = rivals.Meter(plan, evaluations, cost).run(partial(rivals.guided, batch=batch), 0)
        ratios.append(run.evaluations_to(cost) / evaluations)
    assert statistics.median(ratios) < 0.5


def test_swaps_lead_to_better_choices_of_sites():
    problems = [plans.sites(random.Random(seed)) for seed in range(3)]

    def mean_cost():
        runs = (rivals.Meter(plan, 2500).run(rivals.guided, s) for s, plan in enumerate(problems))
        return statistics.mean(run.cost_after(2500) for run in runs)

    with ablation.without("swaps"):
        without = mean_cost()
    assert mean_cost() < without


@pytest.mark.parametrize("batch", [1, 8])
@pytest.mark.parametrize("only_swaps", [False, True])
def test_swaps_keep_to_each_positions_choices_and_to_frozen(only_swaps, batch, monkeypatch):
    if only_swaps:
        monkeypatch.setattr(shares, "for_vector", lambda *_, **__: ONLY_SWAPS | {"climb": 0.05})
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


@pytest.mark.parametrize(
    ("workload", "swaps_run"), [("facility location", True), ("NK landscape", False)]
)
def test_sparse_links_bring_swaps_in_only_where_few_bits_are_set(workload, swaps_run, batches):
    outcome(workload, "guided", 700, 0)
    assert len(batches["roam"]) > 80
    assert bool(batches["swaps"]) == swaps_run


def test_a_mild_penalty_leaves_the_evaluations_to_mixing(batches):
    outcome("knapsack, mild penalty", "guided", 1500, 0)
    assert batches["mix"]
    assert not batches["swaps"]
