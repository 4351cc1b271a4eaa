"""Categorical vectors, sets, permutations, and other individuals."""

import itertools
import random
from collections import Counter

import pytest
from scipy import stats

import deap_reopt as reopt

from .support import (
    CONTAINERS,
    ArrayBits,
    Bits,
    Items,
    MinBits,
    NumpyBits,
    Spy,
    each_loop,
    individual_class,
    inversions,
    ones,
    scored,
    shuffling,
    toolbox_for,
)


@each_loop
@pytest.mark.parametrize("kind", CONTAINERS)
def test_integer_vectors(loop, kind):
    choices = [range(3), [7], {1, 5}, range(-2, 4)]
    spy = Spy(ones)
    archive, _ = loop(kind([0, 7, 1, 0]), toolbox_for(spy), choices=choices, max_evals=500)
    assert (type(archive.best), list(archive.best)) == (kind, [2, 7, 5, 3])
    assert set(spy.seen) <= set(itertools.product(*choices))
    assert archive.changes(archive.within(1)) == [(2, 1, 5)]


@each_loop
def test_categories_may_be_any_hashable_values(loop):
    wanted = ["red", None, ("a", 1), "red"]
    toolbox = toolbox_for(lambda x: (sum(a == b for a, b in zip(x, wanted, strict=True)),))
    archive, _ = loop(Bits(["red"] * 4), toolbox, choices=[wanted] * 4, target=4)
    assert archive.best == wanted


def test_categorical_mutation_takes_another_value_uniformly():
    strategy = reopt.REA(Bits([0] * 4), choices=range(4), batch=20_000, rng=1)
    strategy.update([scored(Bits, [0] * 4, 0), scored(Bits, [2] * 4, 1)])
    counts = Counter(child[0] for child in strategy.generate())
    expected = [20_000 * p for p in (5 / 12, 1 / 12, 5 / 12, 1 / 12)]
    assert stats.chisquare([counts[value] for value in range(4)], expected).pvalue > 1e-3


@each_loop
def test_sets_with_a_universe(loop):
    sizes = {"tent": 5, "stove": 3, "rope": 2, "book": 4, "map": 1}
    spy = Spy(lambda items: (-abs(sum(map(sizes.get, items)) - 9),))
    old = Items({"tent", "map"})
    archive, _ = loop(old, toolbox_for(spy), universe=set(sizes), frozen={"tent"}, max_evals=300)
    assert all("tent" in items for items in spy.seen)
    assert type(archive.best) is Items
    assert archive.changes(archive.front()[-1]) == [("stove", False, True)]
    assert old == {"tent", "map"}


@each_loop
def test_an_empty_set_is_a_valid_start(loop):
    archive, _ = loop(Items(), toolbox_for(lambda x: (len(x),)), universe=range(5), target=5)
    assert (archive.best, archive.gamma) == (set(range(5)), 5)


def test_permutations_with_mutShuffleIndexes():
    spy = Spy(inversions)
    archive, _ = reopt.eaREA(MinBits([1, 0, 2, 3, 6, 5, 4]), shuffling(spy), target=0, frozen=[2])
    assert archive.best == archive.at(4) == list(range(7))
    assert all(sorted(order) == list(range(7)) and order[2] == 2 for order in spy.seen)


def test_the_seed_governs_the_users_operators_and_spares_the_random_module():
    first, second = Spy(inversions), Spy(inversions)
    state = random.getstate()
    reopt.eaREA(MinBits(range(7)), shuffling(first), max_evals=50, rng=1)
    assert random.getstate() == state
    random.seed(99)
    reopt.eaREA(MinBits(range(7)), shuffling(second), max_evals=50, rng=1)
    assert first.seen == second.seen


def test_reopt_distance_decides_slots_and_max_changes():
    def new_links(order, old):
        return len(set(itertools.pairwise(order)) - set(itertools.pairwise(old)))

    spy, old = Spy(inversions), MinBits([3, 4, 5, 0, 1, 2])
    toolbox = shuffling(spy)
    toolbox.register("reopt_distance", new_links)
    archive, _ = reopt.eaREA(old, toolbox, max_evals=2000, max_changes=3)
    assert {new_links(order, old) for order in spy.seen} >= {0, 2, 3}
    assert max(new_links(order, old) for order in spy.seen) == 3
    assert all(archive.at(new_links(member, old)) is member for member in archive)


@each_loop
def test_reopt_distance_on_bits(loop):
    spy = Spy(ones)
    toolbox = toolbox_for(spy)
    toolbox.register("reopt_distance", lambda x, old: 3 * x[0] + sum(x[1:]))
    archive, _ = loop(Bits([0] * 6), toolbox, max_evals=500, max_changes=3)
    assert max(3 * x[0] + sum(x[1:]) for x in spy.seen) == 3
    assert (archive.best[0], archive.at(3).fitness.values) == (0, (3,))


def test_nested_genes_are_not_shared():
    def bump(individual):
        random.choice(individual)[0] += 1
        return (individual,)

    toolbox = toolbox_for(lambda x: (-abs(x[0][0] - 2) - abs(x[1][0] - 3),))
    toolbox.register("reopt_mutate", bump)
    old = Bits([[0], [0]])
    archive, _ = reopt.eaREA(old, toolbox, target=0)
    assert (old, archive.at(0), archive.best) == ([[0], [0]], [[0], [0]], [[2], [3]])


def test_dict_individuals():
    def bump(individual):
        individual[random.choice("ab")] += random.choice((-1, 1))
        return (individual,)

    toolbox = toolbox_for(lambda x: (-abs(x["a"] - 2) - abs(x["b"]),))
    toolbox.register("reopt_mutate", bump)
    archive, _ = reopt.eaREA(individual_class((1,), dict)(a=0, b=0), toolbox, target=0)
    assert archive.changes(archive.best) == [("a", 0, 2)]


@pytest.mark.parametrize(
    ("old", "options", "message"),
    [
        (Bits([0, 1]), {"choices": [[0, 1]]}, "each of the 2 positions"),
        (Bits([0, 1]), {"choices": 3}, "must list the values"),
        (Bits([0, 1]), {"choices": [range(10**9)] * 2}, "more than 2,000,000"),
        (Bits([0, 1]), {"choices": range(10**9)}, "more than 2,000,000"),
        (NumpyBits([0, 1]), {"choices": [0, 1, 1.5]}, "1.5 does not fit"),
        (NumpyBits(["a"]), {"choices": ["a", "long"]}, "'long' does not fit"),
        (ArrayBits([0, 1]), {"choices": [0, 1, 300]}, "300 does not fit"),
        (Items({1}), {}, "universe="),
        (Items({1}), {"universe": [1], "frozen": [5]}, "5 is not in the universe"),
        (Bits([1]), {"universe": [1]}, "universe is for mutable sets"),
        (Bits([1]), {"universe": [1], "choices": [1]}, "not both"),
    ],
)
def test_bad_input_is_named(old, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        reopt.eaGuidedREA(old, toolbox_for(ones), **options)


@pytest.mark.parametrize(
    ("alias", "operator", "message"),
    [
        ("reopt_mutate", lambda x: x, "reopt_mutate must return one individual"),
        ("reopt_mutate", lambda x: (list(x),), "reopt_mutate must return"),
        ("reopt_select", lambda xs, k: xs[0], "reopt_select must return one individual"),
        ("reopt_distance", lambda x, old: 0.5, "reopt_distance must be a whole number"),
        ("reopt_archive", lambda old: [], "reopt_archive must return"),
        ("clone", lambda x: x, "clone must return a new individual"),
    ],
)
def test_a_faulty_operator_is_named(alias, operator, message):
    toolbox = toolbox_for(ones)
    toolbox.register(alias, operator)
    with pytest.raises((TypeError, ValueError), match=message):
        reopt.eaREA(Bits([0, 1]), toolbox)


def test_guided_varies_a_permutation_by_the_users_mutation():
    spy = Spy(inversions)
    archive, logbook = reopt.eaGuidedREA(MinBits([3, 1, 0, 2]), shuffling(spy))
    assert (archive.best, logbook[-1]["stop"]) == ([0, 1, 2, 3], "exhausted")
    assert len(spy.seen) == len(set(spy.seen))
