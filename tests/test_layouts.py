"""The guided search on slots, where it remembers what each swap did."""

import itertools
import math
import random
import statistics
from functools import partial

import pytest

from benchmarks import ablation, plans, rivals
from deap_reopt.strategies.guided import shares


def seating(rng, groups):
    """People of these groups in a row. Each two groups like to be near, or far apart."""
    liking = {pair: rng.randint(-5, 9) for pair in itertools.product(sorted({*groups}), repeat=2)}

    def evaluate(row):
        pairs = itertools.combinations(enumerate(row), 2)
        return 0, sum(liking[a, b] * (j - i) for (i, a), (j, b) in pairs)

    return plans.Plan(evaluate, rng.sample(groups, len(groups)), {"order": "slots"}, 10)


def swapped(row):
    for i, j in itertools.combinations(range(len(row)), 2):
        if row[i] != row[j]:
            yield (*row[:i], row[j], *row[i + 1 : j], row[i], *row[j + 1 :])


def steepest_descent(plan):
    """Return the cost at which it ends, and the evaluations up to its last step."""
    row, evaluations = plan.old, 0
    while plan.evaluate(best := min(swapped(row), key=plan.evaluate)) < plan.evaluate(row):
        row, evaluations = best, evaluations + len([*swapped(row)])
    return plan.evaluate(row)[1], evaluations


@pytest.mark.parametrize("batch", [1, 8])
@pytest.mark.parametrize("groups", [[*range(18)], [*range(6)] * 3], ids=["distinct", "repeats"])
def test_swaps_alone_get_as_far_as_steepest_descent_in_half_the_time(groups, batch, monkeypatch):
    monkeypatch.setattr(shares, "for_order", lambda *_: {"swaps": 1})
    ratios = []
    for seed in range(5):
        plan = seating(random.Random(seed), groups)
        cost, evaluations = steepest_descent(plan)
        run = rivals.Meter(plan, evaluations, cost).run(partial(rivals.guided, batch=batch), 0)
        ratios.append(run.evaluations_to(cost) / evaluations)
    assert statistics.median(ratios) < 0.5


def test_swaps_lead_to_better_layouts():
    def mean_cost():
        meters = (rivals.Meter(plans.plan("layout, new flows"), 1000) for _ in range(7))
        runs = (meter.run(rivals.guided, seed) for seed, meter in enumerate(meters))
        return statistics.mean(run.cost_after(1000) for run in runs)

    with ablation.without("swaps"):
        without = mean_cost()
    assert mean_cost() < without


@pytest.mark.filterwarnings("ignore:a fitness value is NaN")
@pytest.mark.filterwarnings("error:.* encountered in")
@pytest.mark.parametrize("ruin", [math.inf, math.nan])
@pytest.mark.parametrize("old_is_ruined", [False, True])
def test_a_fifth_of_all_rows_is_enough_though_some_seats_are_ruinous(ruin, old_is_ruined):
    plan = seating(random.Random(1), [*range(7)])
    banned = plan.old[0 if old_is_ruined else 1]

    def evaluate(row):
        return (0, ruin) if row[0] == banned else plan.evaluate(row)

    best = min(plan.evaluate(row) for row in itertools.permutations(plan.old) if row[0] != banned)
    assert rivals.reoptimize(plan, evaluate, max_evals=1008, rng=0).best.fitness.values == best
