"""Learning a layout's whole cost, against the tables behind it and against brute force."""

import itertools
import math
import random
from fractions import Fraction

import numpy
import pytest

from benchmarks import ablation, plans, rivals
from deap_reopt.strategies.guided.surveys.affinities import Affinities

from .support import individuals_in


def floor_plan(count, seed=0):
    """Flows between kinds of unit times distances between places, and walks to one door."""
    rng = numpy.random.default_rng(seed)
    places = rng.random((count + 1, 2))
    distances = numpy.linalg.norm(places[:, None] - places, axis=2)
    flows = rng.integers(10, size=distances.shape)
    return lambda units: float((flows[numpy.ix_(*[[*units, count]] * 2)] * distances).sum())


def fitted(cost, layout, rng):
    model, misfit = Affinities(layout, 1, rng), 1.0
    layouts = numpy.array([rng.permutation(layout) for _ in range(6 * model.size + 50)])
    costs = numpy.array([cost(row) for row in layouts])
    for _ in range(2):
        model.fit(layouts[50:], costs[50:], 0, misfit)
        misfit = model.misfit(layouts[:50], costs[:50])
    return model, misfit


@pytest.mark.parametrize("units", [[*range(7)], [0, 0, 1, 2, 2, 3, 4]], ids=["distinct", "repeats"])
@pytest.mark.parametrize("seed", range(3))
def test_the_best_layout_of_a_fit_is_that_of_brute_force(units, seed):
    cost, layout = floor_plan(7, seed), numpy.array(units)
    model, misfit = fitted(cost, layout, numpy.random.default_rng(seed))
    assert misfit < 0.01
    best = min(map(cost, set(itertools.permutations(units))))
    assert cost(layout[model.improve(layout, 200)]) == pytest.approx(best)


def test_a_fit_owns_up_to_costs_that_have_no_pattern():
    rng = numpy.random.default_rng(0)
    assert fitted(lambda _: rng.random(), numpy.arange(9), rng)[1] > 1


def layout_plan(evaluate, count=14, **options):
    return plans.Plan(evaluate, [*range(count)], {"order": "slots", **options}, 1)


COST = floor_plan(14)
PRICES = numpy.random.default_rng(0).random((14, 14))


@pytest.mark.parametrize(
    "options", [{}, {"batch": 8}, {"frozen": [0, 5]}], ids=["plain", "batch", "frozen"]
)
def test_the_survey_ends_at_a_layout_that_a_longer_run_without_it_does_not_beat(options, batches):
    plan = layout_plan(lambda units: (0, COST(units)))
    best = rivals.reoptimize(plan, max_evals=600, rng=0, **options).best
    surveyed = individuals_in(batches["survey"])
    with ablation.SWITCHES["survey of slots"][0]():
        rival = rivals.reoptimize(plan, max_evals=2000, rng=0, **options).best
    assert COST(best) <= COST(rival)
    assert len(surveyed) > 150
    assert all(units[place] == place for units in surveyed for place in options.get("frozen", ()))


UNSUITED = {
    "a sum": lambda x: (0, 1e6 + PRICES[x, range(14)].sum()),
    "a longest way": lambda x: (0, PRICES[x[:-1], x[1:]].max()),
    "a violation": lambda x: (int(x[0] > 6), COST(x)),
    "infinite": lambda x: (0, math.inf if x[0] > 6 else COST(x)),
    "constant": lambda _: (0, 1),
}


@pytest.mark.filterwarnings("error:.* encountered in")
@pytest.mark.parametrize("evaluate", UNSUITED.values(), ids=UNSUITED)
def test_sixteen_evaluations_show_that_a_cost_does_not_come_in_pairs(evaluate, batches):
    rivals.reoptimize(layout_plan(evaluate), max_evals=200, rng=0)
    assert len(batches["survey"]) == 16


def test_the_survey_soon_gives_way_where_the_cost_counts_a_few_clashes(batches):
    def attacks(queens):
        pairs = itertools.combinations(enumerate(queens), 2)
        return 0, sum(abs(p - q) == j - i for (i, p), (j, q) in pairs)

    plan = plans.Plan(attacks, [*range(0, 20, 2), *range(1, 20, 2)], {"order": "slots"}, 1)
    rivals.reoptimize(plan, max_evals=700, rng=0)
    assert 16 < len(batches["survey"]) <= 116


@pytest.mark.filterwarnings("ignore:a fitness value is NaN")
@pytest.mark.parametrize(("share", "is_exact"), [(0.1, True), (1, False)])
def test_the_survey_outlasts_some_failures_and_gives_up_on_many(share, is_exact, monkeypatch):
    calls, rng, misfits, misfit = itertools.count(), random.Random(0), [], Affinities.misfit

    def evaluate(units):
        return 0, math.nan if next(calls) > 20 and rng.random() < share else COST(units)

    def spy(*arguments):
        misfits.append(misfit(*arguments))
        return misfits[-1]

    monkeypatch.setattr(Affinities, "misfit", spy)
    rivals.reoptimize(layout_plan(evaluate), max_evals=700, rng=0)
    assert misfits[-1] < 0.01 if is_exact else not misfits


def test_there_is_no_survey_under_a_limit_on_changes(batches):
    rivals.reoptimize(layout_plan(lambda x: (0, COST(x))), max_changes=13, max_evals=200, rng=0)
    assert batches["walk"]
    assert not batches["survey"]


@pytest.mark.filterwarnings("error:.* encountered in")
@pytest.mark.parametrize("unit", [1e-300, 1e90, Fraction(1, 3)])
def test_the_survey_is_the_same_in_any_unit(unit, batches):
    def least_surveyed(unit):
        batches.clear()
        rivals.reoptimize(layout_plan(lambda x: (0, unit * round(COST(x)))), max_evals=700, rng=0)
        return min(round(COST(point.individual)) for (point,) in batches["survey"])

    assert least_surveyed(unit) == least_surveyed(1)


def test_the_survey_leads_to_better_layouts():
    def total():
        costs = (floor_plan(20, seed) for seed in range(4))
        problems = (layout_plan(lambda x, cost=cost: (0, cost(x)), 20) for cost in costs)
        return sum(
            rivals.reoptimize(p, max_evals=1100, rng=0).best.fitness.values[1] for p in problems
        )

    with ablation.SWITCHES["survey of slots"][0]():
        without = total()
    assert total() < without
