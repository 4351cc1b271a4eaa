"""Learning a vector's whole fitness, against the graph behind it and against brute force."""

import itertools
import math
import random
from functools import partial

import numpy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

from benchmarks import ablation, nearness, plans, rivals
from deap_reopt.strategies.guided.surveys import grid
from deap_reopt.strategies.guided.surveys.bonds import Bonds, fit_bonds
from deap_reopt.strategies.guided.surveys.fit_search import FitSearch

from .support import individuals_in


def graph(genes, values, links, seed=0, sizes=(1, 10)):
    rng = numpy.random.default_rng(seed)
    pairs = numpy.zeros((genes, genes))
    for a, b in rng.permutation([*itertools.combinations(range(genes), 2)])[:links]:
        pairs[a, b] = pairs[b, a] = rng.integers(*sizes)
    return Bonds(7.0, rng.integers(5, size=(genes, values)) * 1.0, pairs, 1e-9)


def total(bonds, genes):
    genes = numpy.array(genes, int)
    shared = numpy.triu(bonds.pairs)[genes[:, None] == genes].sum()
    return float(bonds.constant + bonds.singles[range(len(genes)), genes].sum() + shared)


@settings(max_examples=12)
@given(st.integers(2, 4), st.integers(0, 99), st.sampled_from([(1, 2), (1, 10), (-50, 50)]))
def test_half_as_many_points_as_pairs_give_the_whole_graph(values, seed, sizes):
    truth = graph(50, values, 60, seed, sizes)
    points = numpy.random.default_rng(seed + 1).integers(values, size=(620, 50))
    costs = numpy.array([total(truth, point) for point in points])
    fit = fit_bonds(points[10:], costs[10:], values)
    assert fit.pairs == pytest.approx(truth.pairs, abs=fit.grain)
    assert [total(fit, point) for point in points[:10]] == pytest.approx(costs[:10], abs=fit.grain)
    assert fit.grain < 0.1


@pytest.mark.filterwarnings("error:.* encountered in")
@pytest.mark.parametrize("unit", [0, 1e-90, 1e90])
def test_a_fit_holds_in_any_unit(unit):
    truth, points = graph(20, 2, 20), numpy.random.default_rng(1).integers(2, size=(170, 20))
    fit = fit_bonds(points, numpy.array([unit * total(truth, point) for point in points]), 2)
    assert abs(fit.pairs - unit * truth.pairs).max() <= 1e-3 * unit


def test_a_constant_whose_mean_is_rounded_has_an_exact_fit():
    points = numpy.random.default_rng(1).integers(2, size=(49, 20))
    assert numpy.full(49, 0.1).mean() != 0.1
    assert total(fit_bonds(points, numpy.full(49, 0.1), 2), points[0]) == 0.1


@pytest.mark.parametrize("links", [None, 600], ids=["no pattern", "too many bonds"])
def test_there_is_no_fit_unless_it_is_exact(links):
    rng = numpy.random.default_rng(1)
    points, truth = rng.integers(2, size=(400, 50)), graph(50, 2, links)
    costs = [total(truth, point) if links else rng.random() for point in points]
    assert fit_bonds(points, numpy.array(costs), 2) is None


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("room", [None, 22], ids=["free", "constrained"])
def test_the_front_of_a_search_is_that_of_brute_force(room, seed):
    cost, old = graph(7, 3, 12, seed, (-9, 10)), numpy.zeros(7, int)
    load = graph(7, 3, 5, seed + 9)._replace(constant=-room if room else -1e3)
    search = FitSearch([load, cost], [0, -math.inf], numpy.tile([0.0, 1, 1], (7, 1)))
    search.offer(old)
    rng = numpy.random.default_rng(seed)
    for _ in range(60):
        search.round(rng)
    front = []
    for changes, costs in sorted(
        (numpy.count_nonzero(genes), [max(0, total(load, genes)), total(cost, genes)])
        for genes in itertools.product(range(3), repeat=7)
    ):
        front += [(changes, costs)] * (not front or costs < front[-1][1])
    assert len(front) > 1
    assert [(find.distance, find.costs) for find in search.front] == front


SIZE, CUT = 30, graph(30, 2, 60)
COLOURS = graph(SIZE, 3, 60)
SIZES = numpy.random.default_rng(0).integers(1, 20, SIZE)


def run(evaluate, values=2, max_evals=1100, **options):
    plan = plans.Plan(evaluate, [0] * SIZE, {"choices": range(values)}, 1)
    return rivals.reoptimize(plan, max_evals=max_evals, rng=0, **options)


@pytest.fixture
def searches(monkeypatch):
    """The searches on exact fits that runs have started."""
    made = []
    monkeypatch.setattr(
        grid, "FitSearch", lambda *parts: made.append(FitSearch(*parts)) or made[-1]
    )
    return made


SUITED = {
    "plain": (COLOURS, math.inf, {}),
    "batch": (CUT, math.inf, {"batch": 8}),
    "frozen": (CUT, math.inf, {"frozen": [0, 5]}),
    "small archive": (CUT, math.inf, {"gamma": 2}),
    "budget": (CUT, 60, {}),
}


def least(bonds, room, frozen):
    """By an integer program, with a variable for each gene and value, and one for each bond."""
    values, (first, second) = bonds.singles.shape[1], numpy.triu(bonds.pairs).nonzero()
    costs = numpy.append(bonds.singles, bonds.pairs[first, second])
    holds, shares = numpy.split(numpy.eye(len(costs)), [SIZE * values])
    holds = holds.reshape(SIZE, values, -1)
    rules = [
        LinearConstraint(holds.sum(axis=1), 1, 1),
        LinearConstraint(SIZES @ holds[:, 1], ub=room),
        *(LinearConstraint(holds[gene, 0], 1, 1) for gene in frozen),
        *(
            LinearConstraint(holds[first, v] + holds[second, v] - shares, ub=1)
            for v in range(values)
        ),
    ]
    result = milp(costs, constraints=rules, integrality=1, options={"mip_rel_gap": 0})
    return bonds.constant + round(result.fun)


@pytest.mark.parametrize(("bonds", "room", "options"), SUITED.values(), ids=SUITED)
def test_the_survey_ends_at_an_integer_programs_answer(bonds, room, options, batches, searches):
    def evaluate(x):
        return max(0, int(SIZES @ x) - room), total(bonds, x)

    best = run(evaluate, bonds.singles.shape[1], max_evals=1300, **options).best
    (search,) = searches
    assert search.front[-1].costs == pytest.approx(best.fitness.values, abs=0.01)
    assert all(
        x[i] == 0 for x in individuals_in(batches["survey"]) for i in options.get("frozen", ())
    )
    assert best.fitness.values == (0, least(bonds, room, options.get("frozen", ())))


@pytest.mark.filterwarnings("ignore:a fitness value is NaN", "error:.* encountered in")
@pytest.mark.parametrize(
    ("share", "spoilt", "is_fitted"), [(0.1, math.nan, True), (1, math.nan, False), (1, 500, False)]
)
def test_the_survey_outlasts_some_failures_and_gives_up_on_many(
    share, spoilt, is_fitted, batches, searches
):
    rng = random.Random(0)

    def evaluate(x):
        fails = len(individuals_in(batches["survey"])) > 98 and rng.random() < share
        return 0, spoilt if fails else total(CUT, x)

    run(evaluate, max_evals=3000)
    assert bool(searches) == is_fitted
    assert 150 < len(individuals_in(batches["survey"])) < 2100


def test_a_timetable_that_the_other_ways_cannot_mend_gets_the_fewest_changes():
    plan, fewest = nearness.roster_with_answer(plans.timetable, random.Random(5))

    def is_mended(archive):
        return (archive.best.fitness.values[0], archive.distance(archive.best)) == (0, fewest)

    mend = partial(rivals.reoptimize, plan, max_evals=4500, rng=0)
    assert is_mended(mend(callback=lambda status: is_mended(status.archive)))
    with ablation.without("survey"):
        assert mend().best.fitness.values[0] > 0


UNSUITED = {
    "threes": (lambda x: (0, sum((-1) ** i * x[i] * x[i + 1] * x[i + 5] for i in range(25))), 2),
    "an imbalance": (lambda x: (abs(sum(x) - SIZE // 2), total(CUT, x)), 2),
    "amounts": (lambda x: (0, float(numpy.subtract(x, 1) @ CUT.pairs @ x)), 3),
    "a penalty": (lambda x: (0, max(0, int(SIZES @ x) - 30) ** 2 / 50 - 5 * sum(x)), 2),
    "an infinite violation": (lambda x: (math.inf if x[0] != x[1] else 0, total(CUT, x)), 2),
}


@pytest.mark.filterwarnings("error:.* encountered in")
@pytest.mark.parametrize(("evaluate", "values"), UNSUITED.values(), ids=UNSUITED)
def test_a_few_evaluations_show_that_a_fitness_does_not_come_in_pairs(evaluate, values, batches):
    run(evaluate, values)
    assert 0 < len(individuals_in(batches["survey"])) <= 52


@pytest.mark.parametrize(
    ("evaluate", "options"),
    [
        (lambda x: (0, -int(SIZES @ x)), {}),
        (lambda x: (0, total(CUT, x)), {"max_changes": SIZE - 1}),
    ],
    ids=["a sum", "a limit on changes"],
)
def test_there_is_no_survey_where_it_cannot_help(evaluate, options, batches):
    run(evaluate, **options)
    assert batches["climb"]
    assert not individuals_in(batches["survey"])


def test_no_points_are_sampled_if_there_are_too_many_bonds(batches):
    dense = graph(100, 2, 4500)
    rivals.reoptimize(
        plans.Plan(lambda x: (0, total(dense, x)), [0] * 100, {}, 1), max_evals=4500, rng=0
    )
    assert 52 < len(individuals_in(batches["survey"])) <= 98


def test_the_search_stops_when_the_fit_has_promised_too_much(monkeypatch, searches):
    rounds, one_round = [], FitSearch.round
    monkeypatch.setattr(FitSearch, "round", lambda *a: rounds.append(one_round(*a)))

    floor = run(lambda x: (0, total(CUT, x))).best.fitness.values[1] + 3
    whole = len(rounds)
    rounds.clear()
    # Too few points are that good for random ones to show it.
    assert run(lambda x: (0, max(floor, total(CUT, x)))).best.fitness.values[1] == floor
    assert searches[-1].front[-1].costs[1] < floor
    assert len(rounds) < whole / 4
