"""Penalties on bits and choices, which the guided search parts from the cost."""

import random
import statistics

import pytest

from benchmarks import ablation, plans, rivals
from benchmarks.evaluations import outcome
from deap_reopt import _slots
from deap_reopt.strategies.guided.learning.model import Model

from .support import Spy


@pytest.fixture
def bills(monkeypatch):
    """The models that have been given a bill."""
    note_bill, models = Model.note_bill, []

    def spy(self, bill):
        note_bill(self, bill)
        models.append(self)

    monkeypatch.setattr(Model, "note_bill", spy)
    return models


def knapsack():
    return plans.knapsack(random.Random(0), 60)


def cover():
    return plans.cover(random.Random(0), columns=120, elements=30)


@pytest.mark.parametrize("options", [{}, {"batch": 8}, {"frozen": [0, 1, 2]}], ids=str)
@pytest.mark.parametrize(
    ("make", "penalty"),
    [
        (knapsack, lambda excess: 4 * excess),
        (knapsack, lambda excess: 0.1 * excess**2),
        (cover, lambda missing: 50 * missing),
    ],
    ids=["knapsack", "squared", "cover"],
)
def test_the_surcharge_is_the_penalty(make, penalty, options, bills, batches):
    stated = make()
    plan = plans.penalised(stated, lambda violation, cost: cost + penalty(violation))
    rivals.reoptimize(plan, max_evals=700, rng=0, **options)
    (model,) = bills
    points = [point for batch in batches["walk"] + batches["climb"] for point in batch]
    violations = {point: stated.evaluate(list(point.state))[0] for point in points if point.rank}
    assert 0 < sum(map(bool, violations.values())) < len(violations)
    for point, violation in violations.items():
        assert model.bill.surcharge(point) == pytest.approx(penalty(violation), abs=1e-6)
        assert model.is_sound(point) == (not violation)


@pytest.mark.parametrize(
    "penalty",
    [lambda excess: 3 * excess, lambda excess: 1000 * excess, lambda excess: 5000 + excess],
    ids=["mild", "steep", "step"],
)
def test_on_choices_the_surcharge_is_the_penalty(penalty, bills, batches):
    stated = plans.modes(random.Random(0))
    plan = plans.penalised(stated, lambda excess, cost: cost + penalty(excess))
    best = rivals.reoptimize(plan, max_evals=800, rng=0).best
    (model,) = bills
    points = [point for batch in batches["walk"] + batches["climb"] for point in batch]
    hours, (allowed,) = stated.program.rows.reshape(-1, 5), stated.program.upper
    overs = [hours[range(40), list(point.state)].sum() - allowed for point in points]
    assert min(overs) < 0 < max(overs)
    # A penalty without a step adds up beyond the limit too. From there, it is slack that costs.
    sides = [[penalty(s * over) * (s * over > 0) for over in overs] for s in (1, -1)]
    surcharges = pytest.approx([*map(model.bill.surcharge, points)], abs=1e-6)
    assert surcharges in sides[: 1 if penalty(0) else 2]
    old, found, least = (plan.evaluate(x)[1] for x in (plan.old, best, stated.program.solve()))
    assert old - found >= 0.95 * (old - least)


def test_choices_whose_cost_is_no_sum_pay_only_for_the_check(bills, batches):
    stated = plans.modes(random.Random(0))

    def evaluate(modes):
        excess, cost = stated.evaluate(modes)
        return 0, (cost + 3 * excess) ** 2

    rivals.reoptimize(stated, evaluate, max_evals=600, rng=0)
    assert 0 < len(batches["unfold"]) <= 110
    assert not bills


@pytest.mark.parametrize(("unit", "offset"), [(1e-9, 0), (0.1, 10**6), (10**12, 0)])
def test_units_and_offsets_do_not_matter(unit, offset):
    stated = knapsack()
    least = stated.evaluate(stated.program.solve())

    def evaluate(bits):
        excess, cost = stated.evaluate(bits)
        return 0, offset + unit * (cost + 4 * excess)

    assert stated.evaluate(rivals.reoptimize(stated, evaluate, max_evals=900, rng=0).best) == least


def test_what_the_climb_has_measured_is_not_paid_for_again(bills, batches):
    plan = plans.penalised(plans.sensors(random.Random(0)), lambda dark, cost: cost + 60 * dark)
    rivals.reoptimize(plan, max_evals=600, rng=0)
    assert bills
    assert len(batches["unfold"]) < len(plan.old) / 2


@pytest.mark.parametrize("workload", ["NK landscape", "max-cut", "budgeted coverage"])
def test_a_cost_that_is_no_sum_pays_only_for_the_check(workload, bills, batches):
    outcome(workload, "guided", 500, 1)
    assert 0 < len(batches["unfold"]) <= 16
    assert not bills


def test_corners_beyond_max_changes_are_not_tried(bills):
    plan = plans.penalised(knapsack(), lambda excess, cost: cost + 4 * excess)
    spy = Spy(plan.evaluate)
    rivals.reoptimize(plan, spy, max_evals=500, max_changes=6, rng=0)
    assert max(sum(a != b for a, b in zip(bits, plan.old, strict=True)) for bits in spy.seen) == 6
    assert not bills


def test_a_packed_archive_changes_nothing(bills, monkeypatch):
    def tried():
        plan = plans.penalised(cover(), lambda missing, cost: cost + 50 * missing)
        rivals.reoptimize(plan, spy := Spy(plan.evaluate), max_evals=1200, rng=0)
        return spy.seen

    unpacked = tried()
    monkeypatch.setattr(_slots, "UNPACKED_BYTES", 0)
    assert tried() == unpacked
    assert len(bills) == 2


def test_a_mild_knapsack_takes_half_the_evaluations():
    def evaluations(budget):
        runs = (ablation.to_optimum("knapsack, mild penalty", seed, budget) for seed in range(5))
        return statistics.median(runs)

    seeing = evaluations(1000)
    assert seeing < 1000
    with ablation.SWITCHES["unfold"][0]():
        assert evaluations(2 * seeing) > 2 * seeing
