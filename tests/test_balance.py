"""Workloads that are to be even, against the formulas that the search cannot see."""

import math
import random

import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import plans, rivals
from deap_reopt.strategies.guided.learning.balance import Balance
from deap_reopt.strategies.guided.learning.formula import Formula

from .test_models import colouring, misses

ITEMS, BINS = 20, 4
RATES = numpy.array([0.7, 1.0, 1.2, 1.5])
OBJECTIVES = {
    "makespan": lambda loads, costs: loads.max(),
    "unequal speeds": lambda loads, costs: (loads * RATES).max(),
    "range": lambda loads, costs: loads.max() - loads.min(),
    "standard deviation": lambda loads, costs: loads.std(),
    "absolute deviation": lambda loads, costs: abs(loads - loads.mean()).sum(),
    "costs and squares": lambda loads, costs: costs + (loads**2).sum() / 500,
}


def workload(objective, seed=0, **genome):
    rng = numpy.random.default_rng(seed)
    sizes, costs = rng.uniform(100, 999, ITEMS), rng.uniform(0, 200, (ITEMS, BINS))

    def evaluate(genes):
        loads = numpy.bincount(genes, sizes, BINS)
        return 0, float(objective(loads, costs[range(ITEMS), genes].sum()))

    old = [item % BINS for item in range(ITEMS)]
    return plans.Plan(evaluate, old, {"choices": range(BINS)} | genome, scale=100)


def count_fits(monkeypatch):
    fit, fits = Balance.fit, []
    monkeypatch.setattr(Balance, "fit", lambda self: fits.append(fit(self)))
    return fits


@given(st.integers(0, 10**6))
def test_derivatives_agree_with_finite_differences(seed):
    rng = numpy.random.default_rng(seed)
    origin, points = rng.integers(3, size=5), rng.integers(3, size=(4, 5))
    numbers = rng.normal(size=len(Formula.guess(origin, 3).numbers))
    found = Formula(origin, 3, numbers).derivatives(points, 1e-12)

    def values(shift):
        formula = Formula(origin, 3, numbers + shift)
        return formula.mixed(formula.loads(points), formula.counts(points))

    steps = 1e-7 * numpy.eye(len(numbers))[: found.shape[1]]
    expected = numpy.array([(values(step) - values(-step)) / 2e-7 for step in steps]).T
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("name", OBJECTIVES)
def test_a_balance_comes_to_predict_new_moves(name, monkeypatch):
    errors, losses = misses(workload(OBJECTIVES[name]), 400, -1, monkeypatch)
    assert errors.mean() < 0.1 * losses.mean()


def test_a_balance_evens_machines_out_sooner_than_hill_climbing():
    for seed in range(2):
        plan = plans.machines(random.Random(seed))
        theirs = rivals.Meter(plan, 3000).run(rivals.RIVALS["hill climbing"], seed).records[-1][1]
        ours = rivals.Meter(plan, 1000, theirs).run(rivals.guided, seed)
        assert ours.cost_after(1000) <= theirs


def test_fits_end_where_loads_explain_nothing(monkeypatch):
    fits, plan = count_fits(monkeypatch), colouring(random.Random(0))
    counts = []
    rivals.reoptimize(plan, max_evals=550, rng=0, callback=lambda _: counts.append(len(fits)))
    assert 0 < counts[400] == counts[-1]


@pytest.mark.parametrize(
    ("objective", "genome"),
    [
        (lambda loads, _: loads.max() if loads.max() > 3000 else -1e90 / loads.max(), {}),
        (lambda loads, _: loads.max() if loads[0] < 3500 else math.inf, {}),
        (lambda loads, _: 1e-200 * loads.max(), {"batch": 8}),
        (lambda loads, _: loads.max(), {"frozen": range(5), "max_changes": 6}),
        (lambda loads, _: loads.max(), {"choices": [[i % 4, (i + 1) % 4] for i in range(ITEMS)]}),
    ],
    ids=["vast", "infinite", "tiny", "limited", "own choices"],
)
def test_awkward_workloads_are_fitted_and_improved(objective, genome, monkeypatch):
    fits, plan = count_fits(monkeypatch), workload(objective, seed=1, **genome)
    with numpy.errstate(over="raise", invalid="raise", divide="raise"):
        archive = rivals.reoptimize(plan, max_evals=100, rng=0)
    assert fits
    assert archive.best.fitness.values == plan.evaluate(archive.best) < plan.evaluate(plan.old)
