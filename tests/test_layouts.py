"""The guided search where it remembers what each swap did: on slots, and on some vectors."""

import itertools
import math
import random
import statistics
from functools import partial

import pytest

import deap_reopt as reopt
from benchmarks import ablation, assignment, plans, rivals
from benchmarks.evaluations import outcome
from deap_reopt.strategies.guided import shares, swaps

ONLY_SWAPS = {"swaps": 1, "walk": 0, "anneal": 0}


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
    monkeypatch.setattr(shares, "for_order", lambda *_, **__: ONLY_SWAPS)
    ratios = []
    for seed in range(5):
        plan = seating(random.Random(seed), groups)
        cost, evaluations = steepest_descent(plan)
        run = rivals.Meter(plan, evaluations, cost).run(partial(rivals.guided, batch=batch), 0)
        ratios.append(run.evaluations_to(cost) / evaluations)
    assert statistics.median(ratios) < 0.5


def mean_cost(problems, budget):
    meters = (rivals.Meter(plan, budget) for plan in problems)
    runs = (meter.run(rivals.guided, seed) for seed, meter in enumerate(meters))
    return statistics.mean(run.cost_after(budget) for run in runs)


def test_swaps_lead_to_better_layouts():
    problems = [plans.plan("layout, new flows")] * 7
    with ablation.without("swaps"):
        without = mean_cost(problems, 1000)
    assert mean_cost(problems, 1000) < without


def test_swaps_lead_to_better_choices_of_sites():
    problems = [plans.sites(random.Random(seed)) for seed in range(3)]
    with ablation.without("swaps"):
        without = mean_cost(problems, 2500)
    assert mean_cost(problems, 2500) < without


def test_swaps_leave_a_local_optimum_though_seats_at_one_table_are_alike(monkeypatch):
    monkeypatch.setattr(shares, "for_order", lambda *_, **__: ONLY_SWAPS)
    improved = 0
    for seed in range(8):
        rng = random.Random(seed)
        dislike = {pair: rng.randrange(1000) for pair in itertools.product(range(24), repeat=2)}

        def evaluate(row, dislike=dislike):
            tables = (row[first : first + 4] for first in range(0, 24, 4))
            return 0, sum(dislike[pair] for t in tables for pair in itertools.permutations(t, 2))

        row = [*range(24)]
        while evaluate(best := min(swapped(row), key=evaluate)) < evaluate(row):
            row = list(best)
        plan = plans.Plan(evaluate, row, {"order": "slots"}, 10)
        goal = evaluate(row)[1] - 1
        improved += rivals.Meter(plan, 1500, goal).run(rivals.guided, 0).cost_after(1500) <= goal
    assert improved >= 6


def test_swaps_give_way_where_the_cost_counts_a_few_clashes(monkeypatch):
    def clashes(queens):
        diagonals = ({q + sign * i for i, q in enumerate(queens)} for sign in (1, -1))
        return 0, sum(len(queens) - len(taken) for taken in diagonals)

    rows = (random.Random(seed).sample(range(30), 30) for seed in range(14))
    problems = [plans.Plan(clashes, row, {"order": "slots"}, 1) for row in rows]
    cost = mean_cost(problems, 1000)
    monkeypatch.setattr(swaps, "_COARSE", 0)
    assert cost < mean_cost(problems, 1000) / 2


@pytest.mark.parametrize("batch", [1, 8])
def test_swaps_on_a_vector_keep_to_each_positions_choices_and_to_frozen(batch, monkeypatch):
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


@pytest.mark.parametrize(
    ("workload", "swaps_run"), [("facility location", True), ("NK landscape", False)]
)
def test_sparse_links_bring_swaps_in_only_where_few_bits_are_set(workload, swaps_run, batches):
    outcome(workload, "guided", 700, 0)
    assert len(batches["roam"]) > 80
    assert bool(batches["swaps"]) == swaps_run


def test_dense_links_bring_no_swaps_in_where_genes_hold_many_values(batches):
    scenario = assignment.lost_machine("costs and congestion", random.Random(2), 60, 6)
    reopt.eaGuidedREA(scenario.old(), scenario.toolbox(), choices=range(6), max_evals=1200, rng=2)
    assert batches["mix"]
    assert not batches["swaps"]
