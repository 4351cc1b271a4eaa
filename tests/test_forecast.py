"""Forecasting the moves of an order, against plain counts and numpy's linear algebra."""

import itertools
import math
import random
from unittest.mock import patch

import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import ablation, plans, rivals
from deap_reopt.genomes import order_terms
from deap_reopt.genomes.order_terms import Terms
from deap_reopt.strategies.guided.learning.belief import Belief, Posterior

from .support import individuals_in, inversions


def exchanged(state, a, b, c, d):
    return numpy.concatenate([state[:a], state[c:d], state[b:c], state[a:b], state[d:]])


def all_cuts(size):
    cuts = itertools.combinations_with_replacement(range(1, size), 4)
    return numpy.array([(a, b, c, d) for a, b, c, d in cuts if a < b and c < d]).T


@given(st.permutations(range(1, 8)), st.integers(0, 99))
def test_the_losses_of_all_moves_are_those_of_a_recount(items, seed):
    state, terms = numpy.array([0, *items, 8]), Terms(numpy.arange(9))
    weights = numpy.random.default_rng(seed).normal(size=(sum(terms.counts), 2))
    cuts = all_cuts(9)[:, seed % 5 :: 5]
    with patch.object(order_terms, "_SLIGHT", 0):
        shifts = [terms.shift(state, exchanged(state, *each)) for each in cuts.T]
    expected = [shift.amounts @ weights[shift.terms] for shift in shifts]
    numpy.testing.assert_allclose(terms.losses(state, cuts, weights), expected, atol=1e-9)


@given(st.permutations([1, 1, 1, 2, 2, 3, 4]), st.integers(0, 99))
def test_equal_items_share_all_terms_but_precedence_and_the_trend(items, seed):
    plan = numpy.array([0, *items, 0])
    terms = Terms(plan)
    weights = numpy.random.default_rng(seed).normal(size=(sum(terms.counts), 1))
    weights[: terms.counts[0]] = weights[-terms.counts[-1] :] = 0
    cuts = all_cuts(9)[:, seed % 5 :: 5]
    for each, loss in zip(cuts.T, terms.losses(plan, cuts, weights), strict=True):
        recount = 0
        if (plan != exchanged(plan, *each)).any():
            with patch.object(order_terms, "_SLIGHT", 0):
                shift = terms.shift(plan, exchanged(plan, *each))
            recount = shift.amounts @ weights[shift.terms]
        assert loss == pytest.approx(recount, abs=1e-9)


def test_the_posterior_is_that_of_the_textbook():
    rng = numpy.random.default_rng(0)
    prior, noises = rng.uniform(0.5, 2, 60), rng.uniform(0.1, 1, 40)
    rows, values = rng.normal(size=(40, 60)) * (rng.random((40, 60)) < 0.3), rng.normal(size=40)
    posterior = Posterior(prior, 40, rng)
    for row, value, noise in zip(rows, values, noises, strict=True):
        posterior.absorb(row.nonzero()[0], row[row != 0], value, noise)
    precision = numpy.diag(1 / prior) + rows.T / noises @ rows
    covariance = numpy.linalg.inv(precision)
    mean, *errors = posterior.weights
    assert mean == pytest.approx(covariance @ (rows.T / noises @ values), abs=1e-4)
    assert posterior.certainty == pytest.approx(1 - covariance.diagonal() / prior)
    assert numpy.mean([error @ precision @ error for error in errors]) == pytest.approx(
        60, rel=0.15
    )


TABLE = numpy.random.default_rng(0).integers(100, size=(22, 22))


def votes_against(items):
    return sum(TABLE.item(b, a) for a, b in itertools.combinations(items, 2))


def changeovers(items):
    return sum(TABLE.item(a, b) for a, b in itertools.pairwise(items))


def fares(items):
    return sum(TABLE.item(item, place) for place, item in enumerate(items))


def cable(items):
    pairs = itertools.combinations(enumerate(items), 2)
    return sum(TABLE.item(min(a, b), max(a, b)) // 80 * (j - i) for (i, a), (j, b) in pairs)


@pytest.mark.parametrize(
    ("cost", "share"), [(votes_against, 0.02), (changeovers, 0.02), (fares, 0.02), (cable, 0.1)]
)
@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_a_belief_finds_out_which_kind_of_term_makes_the_cost(cost, share, unit):
    rng, state, terms = numpy.random.default_rng(0), numpy.arange(14), Terms(numpy.arange(14))
    cuts = rng.permutation(all_cuts(14), axis=1)[:, :450]
    states = [exchanged(state, *each) for each in cuts.T]
    losses = numpy.array([unit * (cost(each) - cost(state)) for each in states])
    lessons = [(terms.shift(state, each), loss) for each, loss in zip(states, losses, strict=True)]
    belief = Belief(terms.counts, lessons[:40], 1.5, rng)
    for lesson in lessons[40:350]:
        belief.learn(*lesson)
    extents = numpy.array([shift.extent for shift, _ in lessons[350:]])
    expected, doubt = belief.expect(lambda w: terms.losses(state, cuts[:, 350:], w), extents)
    errors = abs(expected - losses[350:])
    assert numpy.median(errors) < share * losses.std()
    assert (errors < 3 * doubt).mean() > 0.9


def run(evaluate, old=tuple(range(20)), order="sequence", **options):
    plan = plans.Plan(evaluate, list(old), {"order": order}, 1)
    return rivals.reoptimize(plan, **{"max_evals": 200, "rng": 0} | options)


def test_the_forecast_beats_a_run_without_it_that_is_twice_as_long():
    def best(evaluations):
        return run(lambda x: (0, changeovers(x)), max_evals=evaluations).best.fitness.values

    with ablation.SWITCHES["forecast"][0]():
        rival = best(1400)
    assert best(700) < rival


def test_kicks_grow_while_all_descents_end_in_the_same_order(batches):
    def reach():
        batches.clear()
        run(lambda items: (0, *inversions(items)), range(14), max_evals=900)
        return numpy.mean(
            [inversions(items) for items in individuals_in(batches["forecast"])[-200:]]
        )

    with ablation.SWITCHES["growing kicks"][0]():
        timid = reach()
    assert reach() > 1.5 * timid


def test_kicks_do_not_grow_for_the_ties_of_a_plateau():
    plan = plans.job_shop(random.Random(0), n=6)

    def tried():
        orders = []
        with ablation.SWITCHES["clock"][0]():  # It would leave the forecast little to do.
            rivals.reoptimize(
                plan, lambda x: orders.append(x) or plan.evaluate(x), max_evals=2500, rng=0
            )
        return orders

    with ablation.SWITCHES["growing kicks"][0]():
        timid = tried()
    assert tried() == timid


def round_trip(stops):
    """The old route goes round the ring, which starts at the depot."""
    places = numpy.exp(2j * math.pi * numpy.array([-1, *stops, -1]) / 21)
    return abs(numpy.diff(places)).sum()


def walks_along_rows(items):
    """Each of 22 pickers walks into each of four rows, as far as the last item wanted there."""
    wanted = TABLE[:, items].reshape(22, 4, 5) < 40
    return 10 * (wanted * range(5)).max(axis=2).sum()


COSTS = {
    "one-way roads": ("route", changeovers, True),
    "two-way roads": ("route", round_trip, False),
    "a price for each place": ("slots", fares, False),
    "pairs of places": ("slots", cable, False),
    "the furthest in each row": ("slots", walks_along_rows, True),
}


@pytest.mark.parametrize(("order", "cost", "leads"), COSTS.values(), ids=COSTS)
def test_on_routes_and_slots_it_runs_only_if_nothing_else_explains_the_cost(
    order, cost, leads, batches
):
    run(lambda x: (0, cost(x) + fares(x) * (order == "slots")), order=order, max_evals=400)
    assert (
        len(individuals_in(batches["forecast"])) > 100
        if leads
        else not individuals_in(batches["forecast"])
    )


def test_it_keeps_frozen_slots(batches):
    def evaluate(items):
        return 0, walks_along_rows(items) + fares(items)

    run(evaluate, order="slots", frozen=[0, 7])
    assert len(individuals_in(batches["forecast"])) > 50
    assert all((items[0], items[7]) == (0, 7) for items in individuals_in(batches["forecast"]))


@pytest.mark.parametrize("batch", [1, 8])
def test_the_forecast_keeps_frozen_items_and_moves_others_between_lists(batch, batches):
    def evaluate(rows):
        return 0, sum(votes_against(row) + len(row) ** 2 for row in rows)

    run(
        evaluate,
        [[*range(8)], [*range(8, 14)]],
        frozen=[(0, 0), (0, 1)],
        batch=batch,
        max_evals=400,
    )
    tried = individuals_in(batches["forecast"])
    assert len(tried) > 50
    assert all(rows[0][:2] == [0, 1] for rows in tried)
    assert all(sorted(itertools.chain(*rows)) == [*range(14)] for rows in tried)
    assert len({len(rows[0]) for rows in tried}) > 1


def test_the_forecast_learns_the_cost_through_a_steep_penalty():
    def evaluate(items):
        return 0, 1e6 * (sum(items[::2]) % 2) + changeovers(items)

    def total():
        return sum(run(evaluate, max_evals=700, rng=s).best.fitness.values[1] for s in range(3))

    with ablation.SWITCHES["forecast"][0]():
        rival = total()
    assert total() < 0.9 * rival


UNSUITED = {
    "constant": lambda _: (0, 1),
    "a plateau": lambda x: (0, x[0]),
}


@pytest.mark.parametrize("evaluate", UNSUITED.values(), ids=UNSUITED)
def test_the_forecast_gives_way_where_no_sum_fits(evaluate, batches):
    run(evaluate, max_evals=500)
    assert len(individuals_in(batches["forecast"])) < 50


def test_a_sequence_with_few_free_items_gets_no_forecast(batches):
    run(lambda x: (0, changeovers(x)), frozen=range(14))
    assert batches["anneal"]
    assert not batches["forecast"]


AWKWARD = {
    "infinite": (lambda x: (0, math.inf if x[0] % 2 else changeovers(x)), {}),
    "one huge loss": (lambda x: (0, 1e90 * (x[5] == 0) + changeovers(x)), {}),
    "a violation": (lambda x: (x.index(7) // 3, changeovers(x)), {}),
    "noisy": (lambda x: (0, changeovers(x) + random.random()), {"noisy": True}),
    "a limit": (lambda x: (0, changeovers(x)), {"max_changes": 3}),
    "a route": (lambda x: (0, changeovers(x)), {"order": "route"}),
    "slots with repeats": (
        lambda x: (0, cable(x) ** 3),
        {"order": "slots", "old": [*range(5)] * 4},
    ),
    "repeats": (lambda x: (0, changeovers(x)), {"old": [*range(5)] * 4}),
}


@pytest.mark.filterwarnings("error:.* encountered in")
@pytest.mark.parametrize(("evaluate", "options"), AWKWARD.values(), ids=AWKWARD)
def test_the_forecast_finds_gains_under_awkward_conditions(evaluate, options, batches):
    archive = run(evaluate, **options)
    assert min(map(evaluate, individuals_in(batches["forecast"]))) < archive[0].fitness.values
