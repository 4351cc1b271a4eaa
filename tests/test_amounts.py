"""Genes that are amounts, against formulas and exact answers that the search cannot see."""

import math
import random
from functools import partial

import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

import deap_reopt as reopt
from benchmarks import ablation, plans, rivals
from deap_reopt.strategies.guided.learning.scale import Scale

from .support import Bits, mostly, toolbox_for
from .test_models import genome_of, misses

GENES, VALUES = 10, 100


def bowl(seed=0, shape=lambda height, amounts: (0, height), **genome):
    """A quadratic that couples neighbours. Its bottom, of height 0, is far from `old`."""
    bottom = numpy.random.default_rng(seed).integers(20, 80, GENES)

    def evaluate(amounts):
        offsets = amounts - bottom
        return shape(float((offsets**2).sum() + 3 * (numpy.diff(offsets) ** 2).sum()), amounts)

    return plans.Plan(evaluate, [50] * GENES, {"choices": range(VALUES)} | genome, scale=5)


def stock(seed):
    """Return a plan with one budget, and its optimum by dynamic programming."""
    rng = numpy.random.default_rng(seed)
    prices, harms, budget = rng.integers(1, 6, GENES), rng.uniform(1e3, 9e3, GENES), 1200
    costs = harms[:, None] / (10 + numpy.arange(VALUES))
    least = numpy.zeros(budget + 1)
    for price, row in zip(prices, costs, strict=True):
        padded = numpy.append([math.inf] * price * VALUES, least)
        options = [padded[price * (VALUES - v) :][: budget + 1] + row[v] for v in range(VALUES)]
        least = numpy.min(options, axis=0)

    def evaluate(levels):
        return max(0, int(prices @ levels) - budget), float(costs[range(GENES), levels].sum())

    return plans.Plan(evaluate, [40] * GENES, {"choices": range(VALUES)}, 1), least[-1]


@pytest.fixture
def verdicts(monkeypatch):
    judge, found = Scale.is_revealed_by, []

    def spy(*arguments):
        found.append(judge(*arguments))
        return found[-1]

    monkeypatch.setattr(Scale, "is_revealed_by", spy)
    return found


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_scale_is_found_only_if_the_choices_are_in_its_order(shuffled, seed, verdicts):
    rng = random.Random(seed)
    choices = [rng.sample(range(VALUES), VALUES) for _ in range(GENES)]
    rivals.reoptimize(bowl(seed, **{"choices": choices} if shuffled else {}), max_evals=200, rng=0)
    assert sum(verdicts) == (not shuffled)


def test_the_values_need_not_be_numbers():
    sizes = [f"size {i}" for i in range(VALUES)]
    toolbox = toolbox_for(lambda x: (-sum((sizes.index(size) - 70) ** 2 for size in x),))
    old = Bits(sizes[:1] * GENES)
    archive, _ = reopt.eaGuidedREA(old, toolbox, choices=sizes, max_evals=700, target=0, rng=0)
    assert archive.best == ["size 70"] * GENES


@pytest.mark.parametrize(("batch", "budget"), [(1, 1200), (8, 2400)])
def test_the_exact_bottom_of_a_bowl_is_soon_found(batch, budget):
    for seed in range(2):
        trace = rivals.Meter(bowl(seed), budget, 0).run(partial(rivals.guided, batch=batch), seed)
        assert trace.cost_after(budget) == 0


def test_stock_under_a_budget_mostly_gets_the_optimum_of_a_dynamic_program():
    def gap(seed):
        plan, optimum = stock(seed)
        meter = rivals.Meter(plan, 1000, optimum * (1 + 1e-9))
        return meter.run(rivals.guided, seed).cost_after(1000) / optimum - 1

    assert mostly(lambda seed: abs(gap(seed)) <= 1e-9, 5)


@pytest.mark.parametrize(
    ("name", "plan", "value"), [("slopes", bowl(), 1), ("budget", stock(1)[0], 0)]
)
def test_each_account_cuts_the_errors_to_a_third(name, plan, value, monkeypatch):
    def share():
        with monkeypatch.context() as patches:
            errors, losses = misses(plan, 500, value, patches)
        return numpy.median(errors) / losses.mean()

    with ablation.SWITCHES[name][0]():
        without = share()
    assert share() < min(0.1, without / 3)


# With some seeds the labels hide the scale, and all values are tried anyway.
@pytest.mark.parametrize("seed", [1, 2])
def test_labels_among_amounts_are_tried_in_full(seed, verdicts):
    rng = numpy.random.default_rng(seed)
    costs, goal = rng.uniform(1, 9, (6, 20)), rng.integers(20, 80, 40).tolist()

    def evaluate(genes):
        offsets = numpy.subtract(genes[:40], goal)
        return 0, (offsets**2).sum() + costs[range(6), genes[40:]].sum()

    plan = plans.Plan(evaluate, goal + [10] * 6, {"choices": [range(99)] * 40 + [range(20)] * 6}, 5)
    best = rivals.reoptimize(plan, max_evals=800, rng=seed).best
    assert any(verdicts)
    assert best == goal + costs.argmin(axis=1).tolist()


@given(st.lists(st.integers(1, 40), min_size=2, max_size=6), st.integers(0, 10**6))
def test_steps_stay_among_the_choices_and_leave_what_is_frozen(counts, seed):
    rng, choices = random.Random(seed), [range(count) for count in [9, 9, *counts]]
    genome = genome_of([rng.choice(each) for each in choices], choices=choices, frozen=[0])
    point, draws = genome.start(), numpy.random.default_rng(seed)
    menu = genome.stepwise.menu(point, numpy.ones(len(choices)), lambda new, _: new[0], draws)
    moves = [menu.move(column, point) for column in range(0, menu.added.shape[1], 7)]
    nudges = [genome.stepwise.nudge(point, spot, rng) for spot in range(len(choices))]
    assert all(len(set(move[::2])) == len(move) // 2 > 0 for move in moves)
    for move in moves + nudges:
        assert all(i > 0 and v in choices[i] for i, v in zip(move[::2], move[1::2], strict=True))


@pytest.mark.parametrize(
    ("shape", "genome"),
    [
        (lambda height, _: (0, 1e80 * height), {}),
        (lambda height, _: (0, 1e-200 * height), {}),
        (lambda height, x: (0, height if x[0] < 55 else math.inf), {}),
        (lambda height, x: (0, height + 1e6 * max(0, sum(x) - 505)), {}),
        (lambda height, x: (max(0, sum(x) - 480), height), {"max_changes": 4, "frozen": [1]}),
        (lambda height, x: (height // 500 - 99, height), {"batch": 5}),
    ],
    ids=["vast", "tiny", "infinite", "penalty", "limited", "leading value"],
)
def test_awkward_amounts_are_improved(shape, genome, verdicts):
    plan = bowl(1, shape, **genome)
    with numpy.errstate(over="raise", invalid="raise", divide="raise"):
        archive = rivals.reoptimize(plan, max_evals=400, rng=0)
    assert any(verdicts)
    assert archive.best.fitness.values == plan.evaluate(archive.best)
    assert archive.best.fitness.values[1] < plan.evaluate(numpy.array(plan.old))[1] / 2


def test_more_genes_than_slopes_can_take_still_get_steps():
    goal = numpy.full(600, 50)
    goal[::100] = 90
    toolbox = toolbox_for(lambda x: (-int(((x - goal) ** 2).sum()),))
    options = {"choices": range(VALUES), "max_evals": 2000, "target": 0, "rng": 0}
    assert reopt.eaGuidedREA(Bits([50] * 600), toolbox, **options)[0].best == goal.tolist()
