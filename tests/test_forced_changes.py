"""Vectors, matrices, dicts and sets whose values and keys come and go."""

import itertools
import pickle

import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

import deap_reopt as reopt

from .support import (
    Bits,
    Items,
    NumpyBits,
    Spy,
    drive,
    each_loop,
    individual_class,
    ones,
    rugged,
    toolbox_for,
)

Table = individual_class((1,), dict)


@pytest.mark.filterwarnings("ignore:old holds each of its choices once")
@given(
    st.lists(st.sampled_from([0, 1, 2, 9, None]), min_size=1, max_size=4).map(lambda g: [0, *g]),
    st.none() | st.integers(0, 2),
    st.integers(0, 99),
)
def test_open_positions_are_free_and_within_is_that_of_brute_force(old, max_changes, seed):
    def distance(plan):
        return sum(a != b for a, b in zip(old, plan, strict=True) if a in (0, 1, 2))

    spy = Spy(rugged)
    options = {"choices": [[0, 1, 2]] * len(old), "max_changes": max_changes, "rng": seed}
    archive, logbook = reopt.eaGuidedREA(Bits(old), toolbox_for(spy), **options)
    plans = itertools.product(range(3), repeat=len(old))
    allowed = [plan for plan in plans if max_changes is None or distance(plan) <= max_changes]
    assert (logbook[-1]["stop"], sorted(spy.seen)) == ("exhausted", allowed)
    archive = pickle.loads(pickle.dumps(archive))
    for k in range(len(old) + 1):
        found = archive.within(k)
        assert found.fitness.values == max(rugged(plan) for plan in allowed if distance(plan) <= k)
        assert archive.distance(found) == distance(found)
        assert archive.changes(found) == [
            (i, a, found[i]) for i, a in enumerate(old) if a != found[i]
        ]


@each_loop
def test_open_positions_are_settled_first(loop):
    archive, _ = loop(
        Bits([0, None, 7, 0, None]), toolbox_for(ones), choices=range(4), max_evals=10
    )
    assert archive.within(0) == [0, 3, 3, 0, 3]


@each_loop
@pytest.mark.parametrize("kind", [Bits, NumpyBits])
def test_a_matrix_changes_cell_by_cell(loop, kind):
    old = kind([[0, 0, 0], [0, 1, 0]])
    toolbox = toolbox_for(lambda m: (int((numpy.array(m) * [[1, 2, 3], [4, 5, 6]]).sum()),))
    archive, _ = loop(old, toolbox, max_changes=2, frozen=[(1, 2)], max_evals=500)
    assert archive.changes(archive.best) == [((0, 2), 0, 1), ((1, 0), 0, 1)]
    assert all(member.fitness.values == toolbox.evaluate(member) for member in archive)
    assert numpy.array_equal(old, [[0, 0, 0], [0, 1, 0]])


def test_choices_may_have_the_shape_of_the_matrix():
    toolbox = toolbox_for(lambda rows: (sum(map(sum, rows)),))
    choices = [[[0, 1], [0, 5]], [[2, 3], [0]]]
    assert reopt.eaGuidedREA(Bits([[0, 0], [None, 0]]), toolbox, choices=choices)[0].best == [
        [1, 5],
        [3, 0],
    ]


@each_loop
def test_a_dict_gains_and_loses_keys(loop):
    toolbox = toolbox_for(lambda plan: (sum(plan.values()),))
    choices = {"wash": [1, 2], "dry": [3, 4]}
    archive, _ = loop(Table(wash=1, paint=2), toolbox, choices=choices, max_evals=50)
    assert (archive.within(0), archive.best) == ({"wash": 1, "dry": 4}, {"wash": 2, "dry": 4})
    assert archive.changes(archive.within(0)) == [("paint", 2, None), ("dry", None, 4)]


@each_loop
def test_a_member_that_has_left_the_universe_is_dropped_for_free(loop):
    archive, _ = loop(Items({1, 9}), toolbox_for(ones), universe=range(3), max_evals=50)
    assert (archive.within(0), archive.within(1)) == ({1}, {1, 2})
    assert archive.changes(archive.within(1)) == [(9, True, False), (2, False, True)]


def test_restart_takes_new_choices_and_pins():
    strategy = reopt.GuidedREA(Bits([0, 0, 0]), choices=range(3))
    drive(strategy, ones, 30)
    strategy.restart(Bits([2, 1, 0]), choices=[0, 1, 5], frozen=[2])
    drive(strategy, ones, 30)
    assert (strategy.archive.within(0), strategy.archive.best) == ([5, 1, 0], [5, 5, 0])


def test_a_restart_that_is_refused_leaves_the_strategy_as_it_was():
    strategy = reopt.GuidedREA(Bits([0, 0]), choices=range(3), frozen=[0])
    with pytest.raises(ValueError, match="frozen"):
        strategy.restart(choices=[1, 2])
    drive(strategy, ones, 5)
    assert strategy.archive.best == [0, 2]


@pytest.mark.parametrize(
    ("old", "options", "message"),
    [
        (
            Bits([0, 3]),
            {"choices": range(3), "frozen": [1]},
            "position 1 is frozen, but has to change",
        ),
        (Table(a=1, b=1), {"choices": {"a": [1]}, "frozen": ["b"]}, "'b' is frozen, but has to"),
        (Table(a=1), {"choices": {"a": [1]}, "frozen": ["z"]}, "'z', which is not a key"),
        (Items({1}), {"universe": [2], "frozen": [1]}, "1 is frozen, but has to change"),
        (Bits([0, 1]), {"choices": [[0], []]}, "position 1 has no choices"),
        (Bits([[0], [1]]), {"focus": [1]}, r"focus takes \(row, column\)"),
        (Bits([0, 1]), {"focus": [2]}, "focus position 2 is beyond"),
        (NumpyBits(numpy.zeros((2, 2, 2), int)), {"choices": [0, 1]}, "two dimensions"),
    ],
)
def test_bad_input_is_named_before_any_evaluation(old, options, message):
    spy = Spy(ones)
    with pytest.raises((TypeError, ValueError), match=message):
        reopt.eaGuidedREA(old, toolbox_for(spy), **options)
    assert spy.seen == []


def test_choices_that_fit_no_gene_are_pointed_out():
    with pytest.warns(RuntimeWarning, match="no gene of old"):
        reopt.eaGuidedREA(Bits(["0", "1"]), toolbox_for(ones), choices=[0, 1])
