"""The tabu search that learns which genes interact, against the graphs behind its objectives."""

import itertools
import math
import random
from fractions import Fraction
from unittest.mock import patch

import networkx
import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

import deap_reopt as reopt
from deap_reopt.strategies.guided.learning import links
from deap_reopt.strategies.guided.learning.links import Links
from deap_reopt.strategies.guided.learning.readings import Readings
from deap_reopt.strategies.guided.vector_shares import VectorShares

from .support import Bits, PairBits, Spy, individual_class, ones, toolbox_for


def clashes_on(graph):
    weighted = [(a, b, 1 + random.Random(f"{a} {b}").random()) for a, b in graph.edges]
    return lambda genes: sum(weight for a, b, weight in weighted if genes[a] == genes[b])


def true_loss(cost, state, spot, value):
    after = state.copy()
    after[spot] = value
    return cost(after) - cost(state)


def wander(graph, values, steps, rng):
    """Measure a few moves and take one, again and again. Yield the readings after each step."""
    cost, state = clashes_on(graph), numpy.zeros(len(graph), int)
    readings = Readings([values] * len(graph), state, 1, Links(len(graph)))
    for _ in range(steps):
        for spot in rng.sample(range(len(graph)), len(graph) // 2):
            value = (state[spot] + rng.randrange(1, values)) % values
            loss = numpy.array([true_loss(cost, state, spot, value)])
            readings.note(readings.index(spot, value), loss, numpy.array([1e-9]))
        state[spot] = value
        readings.go(state)
        yield readings, state


@pytest.mark.parametrize("values", [2, 3])
def test_the_links_that_are_learnt_are_the_edges(values):
    graph = networkx.gnm_random_graph(20, 25, seed=values)
    *_, (readings, _) = wander(graph, values, 600, random.Random(0))
    near = [readings.links.near(numpy.arange(20) == spot) for spot in range(20)]
    found = networkx.from_numpy_array(numpy.array(near))
    assert len(networkx.symmetric_difference(found, graph).edges) <= 2


def taught(graph, spots):
    """Teach links by random groups of the first few spots. Return those near the last spot."""
    learnt, rng = Links(len(graph)), random.Random(0)
    for _ in range(600):
        spot, *others = rng.sample(range(spots), 5)
        learnt.learn(spot, numpy.array(others), any(other in graph[spot] for other in others))
        learnt.review()
    return set(learnt.near(numpy.arange(len(graph)) == len(graph) - 1).nonzero()[0])


def test_the_strides_of_a_table_carry_over_to_spots_that_were_never_tried():
    table = networkx.convert_node_labels_to_integers(networkx.grid_2d_graph(12, 7))
    assert taught(table, 50) == set(table[83])


@pytest.mark.parametrize("seed", range(5))
def test_where_links_have_no_pattern_an_untried_spot_may_be_linked_with_any(seed):
    assert taught(networkx.gnm_random_graph(84, 149, seed=seed), 50) == set(range(83))


def test_a_review_passes_the_blame_of_a_suspect_that_has_been_cleared_to_the_other():
    learnt = Links(30)
    learnt.learn(0, numpy.array([4, 9]), True)
    for _ in range(100):
        learnt.learn(9, numpy.array([0]), False)
    before = learnt.chances[0, 4]
    assert learnt.review()
    assert learnt.chances[0, 4] > 1.4 * before


@given(st.integers(0, 1000))
def test_a_reading_of_a_bit_that_is_beyond_doubt_is_right(seed):
    graph, checked = networkx.gnm_random_graph(6, 7, seed=seed), 0
    for readings, state in wander(graph, 2, 10, random.Random(seed)):
        losses, doubts = readings.recall()
        for move in (doubts < 1e-6).nonzero()[0]:
            truth = true_loss(clashes_on(graph), state, readings.spots[move], readings.values[move])
            assert losses[move, 0] == pytest.approx(truth)
            checked += 1
    assert checked >= 10


@given(st.lists(st.integers(0, 3), min_size=5, max_size=5), st.integers(1, 3))
def test_after_a_step_the_other_values_of_its_spot_need_no_new_reading(genes, step):
    cost, state = clashes_on(networkx.complete_graph(5)), numpy.array(genes)
    readings = Readings([4] * 5, state, 1, Links(5))
    for value in {0, 1, 2, 3} - {state[0]}:
        loss = numpy.array([true_loss(cost, state, 0, value)])
        readings.note(readings.index(0, value), loss, numpy.zeros(1))
    state[0] = (state[0] + step) % 4
    readings.go(state)
    losses, doubts = readings.recall()
    for value in {0, 1, 2, 3} - {state[0]}:
        assert losses[value, 0] == pytest.approx(true_loss(cost, state, 0, value))
        assert doubts[value] == 0


@pytest.mark.parametrize("is_exact", [False, True])
def test_guesses_are_recalled_and_only_exact_ones_teach_about_links(is_exact):
    state, zero = numpy.zeros(4, int), numpy.zeros(1)
    readings = Readings([2] * 4, state, 1, Links(4))
    moves, prior = numpy.array([readings.index(0, 1), readings.index(2, 1)]), Links(4).chances
    readings.guess(moves, numpy.array([[5.0], [7.0]]), numpy.array([is_exact, True]))
    losses, doubts = readings.recall()
    assert losses[moves, 0].tolist() == [5, 7]
    assert numpy.isfinite(doubts).nonzero()[0].tolist() == moves.tolist()
    readings.go(numpy.array([0, 1, 0, 0]))
    readings.note(moves[0], zero, zero)
    assert (readings.links.chances != prior).any() == is_exact


@given(st.lists(st.tuples(st.integers(1, 5), st.integers(1, 5), st.integers(0, 1)), max_size=20))
def test_a_doubt_is_the_sum_of_the_chances_of_what_has_changed(steps):
    state, zero = numpy.zeros(7, int), numpy.zeros(1)
    with patch.object(links, "_FIRST_REVIEW", 2):
        readings = Readings([2] * 7, state, 1, Links(7))
    watched = [readings.index(0, 1), readings.index(6, 1)]
    for move in watched:
        readings.note(move, zero, zero)
    for changed, measured, loss in steps:
        state[[0, changed]] ^= 1  # The first spot goes and comes back, and so gains links.
        readings.go(state)
        readings.note(readings.index(measured, 1 - state[measured]), zero + loss, zero)
        state[0] = 0
        readings.go(state)
        assert readings.recall()[1][watched] == pytest.approx(
            readings.links.chances[[0, 6]] @ state, abs=1e-5
        )


@pytest.mark.parametrize(
    ("verdict", "graph"),
    [
        ("are_dense", networkx.gnp_random_graph(60, 0.6, seed=0)),
        ("are_sparse", networkx.gnp_random_graph(60, 0.07, seed=0)),
        ("are_absent", networkx.empty_graph(60)),
    ],
)
def test_a_run_finds_out_how_dense_the_links_are(verdict, graph, monkeypatch):
    share_out, seen, cost = VectorShares.__call__, [], clashes_on(graph)

    def spy(shares, settled):
        seen.append(shares.links)
        return share_out(shares, settled)

    monkeypatch.setattr(VectorShares, "__call__", spy)
    toolbox = toolbox_for(lambda genes: (sum(genes) / 10 - cost(genes),))
    reopt.eaGuidedREA(Bits([0, 1] * 30), toolbox, max_evals=2000, rng=0)
    verdicts = [
        name for name in ("are_dense", "are_sparse", "are_absent") if getattr(seen[-1], name)
    ]
    assert verdicts == [verdict]


@pytest.fixture
def roaming(monkeypatch, batches):
    """Give roaming all turns after the first few. Return the list of its batches."""
    share_out = VectorShares.__call__

    def roam_only(shares, settled):
        usual = share_out(shares, settled)
        return usual if len(usual) <= 2 else {"roam": 1, "climb": 0.1, "walk": 0.01}

    monkeypatch.setattr(VectorShares, "__call__", roam_only)
    return batches["roam"]


COST = clashes_on(networkx.gnm_random_graph(24, 50, seed=1))
OLD = [0, 1, 2] * 8
ODD_VALUES = {
    "infinite": lambda x: (math.inf if x[0] == x[5] else COST(x),),
    "infinite at first": lambda x: (math.inf if x[0] == x[3] else COST(x),),
    "tiny beside infinite": lambda x: (math.inf if x[0] == x[5] else 1e-300 * COST(x),),
    "huge": lambda x: (1e300 * COST(x),),
    "huge integers": lambda x: (10**400 * round(COST(x)),),
    "fractions": lambda x: (Fraction(round(COST(x)), 3),),
    "infinite violation": lambda x: (math.inf if x[1] == x[2] else int(x[0] == x[3]), COST(x)),
    "three values": lambda x: (int(x[0] == x[3]), int(x[1] == x[4]), COST(x)),
}


@pytest.mark.parametrize("evaluate", ODD_VALUES.values(), ids=ODD_VALUES)
def test_roaming_copes_with_odd_values(evaluate, roaming):
    old, spy = individual_class((-1,) * len(evaluate(OLD)))(OLD), Spy(evaluate)
    archive, _ = reopt.eaGuidedREA(old, toolbox_for(spy), choices=range(3), max_evals=700, rng=0)
    assert sum(map(len, roaming)) > 50
    assert evaluate(archive.best) == min(map(evaluate, spy.seen)) < evaluate(OLD)


@pytest.mark.parametrize("batch", [1, 8])
def test_roaming_keeps_to_the_limits_and_the_repair(batch, roaming):
    def repair(genes):
        genes[4] = genes[7]
        return (genes,)

    spy = Spy(lambda genes: (-COST(genes),))
    toolbox = toolbox_for(spy)
    toolbox.register("reopt_repair", repair)
    options = {"choices": range(3), "frozen": [0, 9], "max_changes": 8, "batch": batch}
    reopt.eaGuidedREA(Bits(OLD), toolbox, max_evals=900, rng=0, **options)
    changes = numpy.array(spy.seen) != OLD
    assert sum(map(len, roaming)) > 50
    assert len(set(spy.seen)) == len(spy.seen)
    assert changes.sum(axis=1).max() == 8
    assert not changes[:, [0, 9]].any()
    assert all(genes[4] == genes[7] for genes in spy.seen)


def test_a_solved_sum_is_left_to_the_papers_steps(batches):
    reopt.eaGuidedREA(Bits([0] + [1] * 199), toolbox_for(ones), max_evals=3000, rng=0)
    numbers = [point.number for batch in batches["paper"] for point in batch]
    assert sum(number >= 2000 for number in numbers) > 500


def test_roaming_waits_until_some_point_has_a_fitness(roaming):
    calls = itertools.count()

    def evaluate(genes):
        return (math.nan, math.nan) if next(calls) < 150 else (0, -COST(genes))

    with pytest.warns(RuntimeWarning, match="NaN"):
        archive, _ = reopt.eaGuidedREA(
            PairBits(OLD), toolbox_for(evaluate), choices=range(3), max_evals=700, rng=0
        )
    assert roaming
    assert archive.best.fitness.values[1] > -COST(OLD)


@pytest.mark.parametrize("max_changes", [None, 4])
def test_what_the_climb_hands_on_as_exact_is_the_true_loss_at_that_point(max_changes):
    """Its other losses are from earlier points, or stand in for a move that broke the limit."""
    cost, guess, go = clashes_on(networkx.cycle_graph(40)), Readings.guess, Readings.go
    states, agreements = [], {True: [], False: []}

    def spy(self, moves, losses, are_exact):
        for move, loss, is_exact in zip(moves, losses, are_exact.tolist(), strict=True):
            truth = true_loss(cost, states[-1], self.spots[move], self.values[move])
            agreements[is_exact].append(math.isclose(loss[0], truth, abs_tol=1e-9))
        guess(self, moves, losses, are_exact)

    def follow(self, state):
        states.append(state.astype(int))
        go(self, state)

    toolbox = toolbox_for(lambda genes: (cost(genes),))
    old = individual_class((-1,))(random.Random(0).choices((0, 1), k=40))
    with patch.multiple(Readings, guess=spy, go=follow):
        reopt.eaGuidedREA(old, toolbox, max_evals=600, max_changes=max_changes, rng=0)
    assert set(agreements[True]) == {True}
    assert max_changes is None or False in agreements[False]
