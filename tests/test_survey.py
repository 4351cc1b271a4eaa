"""Learning a layout's whole cost, against the tables behind it and against brute force."""

import itertools
import math
import random
from fractions import Fraction

import numpy
import pytest

from benchmarks import ablation, plans, rivals
from deap_reopt.strategies.guided.surveys.affinities import FORMS, Affinities
from deap_reopt.strategies.guided.surveys.layout_record import Cases

from .support import individuals_in


def floor_plan(count, seed=0):
    """Flows between kinds of unit times distances between places, and walks to one door."""
    rng = numpy.random.default_rng(seed)
    places = rng.random((count + 1, 2))
    distances = numpy.linalg.norm(places[:, None] - places, axis=2)
    flows = rng.integers(10, size=distances.shape)
    return lambda units: float((flows[numpy.ix_(*[[*units, count]] * 2)] * distances).sum())


def cases_of(cost, home, shuffles, rng, swaps=0):
    layouts = numpy.tile(home, (1 + swaps + shuffles, 1))
    for layout in layouts[1 : 1 + swaps]:
        pair = rng.choice(len(home), 2, replace=False)
        layout[pair] = layout[pair[::-1]]
    for layout in layouts[1 + swaps :]:
        rng.shuffle(layout)
    rows = numpy.arange(len(layouts))
    return Cases(layouts, numpy.array([*map(cost, layouts)]), rows * (rows > swaps))


def fitted(cost, layout, form, rng):
    model, cases = Affinities(layout, 1, form, rng), cases_of(cost, layout, 300, rng)
    for _ in range(2):
        model.fit(cases)
        model.check(cases_of(cost, layout, 50, rng))
    return model


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("units", [[*range(7)], [0, 0, 1, 2, 2, 3, 4]], ids=["distinct", "repeats"])
@pytest.mark.parametrize("seed", range(3))
def test_the_best_layout_of_a_fit_is_that_of_brute_force(units, seed, form):
    cost, layout = floor_plan(7, seed), numpy.array(units)
    model = fitted(cost, layout, form, numpy.random.default_rng(seed))
    assert model.misfit < 0.01
    best = min(map(cost, set(itertools.permutations(units))))
    assert cost(layout[model.improve(layout, 200)]) == pytest.approx(best)


@pytest.mark.parametrize("form", FORMS)
def test_a_fit_owns_up_to_costs_that_have_no_pattern(form):
    rng = numpy.random.default_rng(0)
    assert fitted(lambda _: rng.random(), numpy.arange(9), form, rng).misfit > 1


@pytest.mark.parametrize("lists_sites", [False, True])
def test_distances_and_flows_are_learnt_from_fewer_layouts_than_they_have_numbers(lists_sites):
    def misfits(seed):
        rng, plan = numpy.random.default_rng(seed), plans.layout(random.Random(seed))
        listed = numpy.argsort if lists_sites else numpy.array
        home, cost = listed(plan.old), lambda layout: plan.evaluate(listed(layout))[1]
        cases, unseen = cases_of(cost, home, 350, rng, swaps=100), cases_of(cost, home, 50, rng)
        for form in FORMS[lists_sites], FORMS[-1]:
            model = Affinities(home, 1, form, rng)
            model.fit(cases)
            model.check(unseen)
            yield model.misfit

    suited, plain = numpy.mean([[*misfits(seed)] for seed in range(3)], axis=0)
    assert suited < 0.5 < 0.8 < plain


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
    calls, rng, misfits, check = itertools.count(), random.Random(0), [], Affinities.check

    def evaluate(units):
        return 0, math.nan if next(calls) > 20 and rng.random() < share else COST(units)

    def spy(model, cases):
        check(model, cases)
        misfits.append(model.misfit)

    monkeypatch.setattr(Affinities, "check", spy)
    rivals.reoptimize(layout_plan(evaluate), max_evals=700, rng=0)
    assert misfits[-1] < 0.01 if is_exact else not misfits


def test_a_fit_gets_what_any_way_has_paid_for_with_its_true_cost(monkeypatch, batches):
    fits, fit = [], Affinities.fit

    def spy(model, cases):
        fits.append((cases, sum(map(len, batches.values()))))
        fit(model, cases)

    monkeypatch.setattr(Affinities, "fit", spy)
    rivals.reoptimize(layout_plan(lambda x: (0, COST(x))), max_evals=400, rng=0)
    (layouts, costs, parents), asked = fits[0]
    assert len(costs) >= asked - 16 > 16 + 91 + 42  # Not only the survey's own.
    units = layouts - layouts.min()
    assert costs == pytest.approx([COST(row) - COST(units[0]) for row in units])
    assert 2 <= (layouts != layouts[parents]).sum(axis=1).max() <= 3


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
