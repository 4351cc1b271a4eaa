import copy
import math
import pickle
from fractions import Fraction
from pathlib import Path

import numpy
import pytest
from deap import algorithms, tools
from hypothesis import given
from hypothesis import strategies as st

from deap_reopt import HammingArchive
from deap_reopt._tables import html_table

from .support import (
    CONTAINERS,
    Bits,
    Items,
    MinBits,
    NumpyBits,
    Spy,
    hamming,
    ones,
    scored,
    toolbox_for,
)

bit_lists = st.lists(st.integers(0, 1), min_size=6, max_size=6)


@given(
    reference=bit_lists,
    offers=st.lists(st.tuples(bit_lists, st.integers(0, 4)), min_size=1, max_size=30),
    gamma=st.integers(0, 7),
    kind=st.sampled_from([*CONTAINERS, MinBits]),
)
def test_each_slot_holds_the_latest_best_offer(reference, offers, gamma, kind):
    archive = HammingArchive(kind(reference), gamma)
    archive.update(scored(kind, genes, value) for genes, value in offers)
    sign = -1 if kind is MinBits else 1

    def latest_best(candidates):
        return max(reversed(candidates), key=lambda offer: sign * offer[1])[0]

    expected = []
    for slot in range(gamma + 2):
        fitting = [o for o in offers if min(hamming(o[0], reference), gamma + 1) == slot]
        if fitting:
            expected.append(latest_best(fitting))
            assert list(archive.at(slot)) == expected[-1]
        else:
            assert archive.at(slot) is None
    assert [list(member) for member in archive] == expected
    assert list(archive.best) == latest_best(offers)
    assert sum(member is archive.best for member in archive) == 1

    for k in range(gamma + 1):
        affordable = [(sign * v, -hamming(g, reference)) for g, v in offers]
        affordable = [pair for pair in affordable if -pair[1] <= k]
        found = archive.within(k)
        if affordable:
            assert (found.fitness.wvalues[0], -archive.distance(found)) == max(affordable)
        else:
            assert found is None


def test_front_skips_what_a_nearer_individual_equals():
    archive = HammingArchive(Bits([0] * 4))
    archive.update(scored(Bits, [1] * d + [0] * (4 - d), v) for d, v in enumerate([1, 3, 3, 2, 4]))
    assert [archive.distance(member) for member in archive.front()] == [0, 1, 4]
    assert archive.gamma == 4


def test_within_uses_the_true_distance_of_the_last_slot():
    archive = HammingArchive(Bits([0] * 4), gamma=0)
    archive.update([scored(Bits, [0] * 4, 0), scored(Bits, [1, 1, 1, 0], 3)])
    assert [archive.within(k).fitness.values for k in (1, 2, 3)] == [(0,), (0,), (3,)]


def test_the_stale_fitness_of_the_reference_is_ignored():
    archive = HammingArchive(scored(Bits, [0, 0], 99))
    assert (len(archive), archive.best, archive.front()) == (0, None, [])
    assert not archive.reference.fitness.valid


def test_it_stores_copies():
    offered = scored(Bits, [1, 0], 1)
    offered.notes = ["a"]
    archive = HammingArchive(Bits([0, 0]))
    archive.update([offered])
    offered[0], offered.fitness.values = 0, (7,)
    offered.notes.append("b")
    assert (archive.best, archive.best.fitness.values, archive.best.notes) == ([1, 0], (1,), ["a"])


def test_nan_ranks_last_although_deap_ranks_it_first():
    bad, good = scored(Bits, [1, 0], math.nan), scored(Bits, [0, 1], -math.inf)
    assert bad.fitness >= good.fitness
    archive = HammingArchive(Bits([0, 0]))
    with pytest.warns(RuntimeWarning, match="NaN") as caught:
        archive.update([bad, good, bad, scored(Bits, [1, 1], math.nan)])
    assert len(caught) == 1
    assert list(archive) == [[0, 1]]


def test_membership_works_on_numpy_individuals():
    archive = HammingArchive(NumpyBits([0, 0]))
    archive.update([scored(NumpyBits, [0, 0], 0), scored(NumpyBits, [0, 1], 1)])
    assert NumpyBits([0, 1]) in archive
    assert NumpyBits([1, 1]) not in archive
    assert "other" not in archive
    assert (archive.index(archive.best), archive.count(archive[0])) == (1, 1)
    assert [list(member) for member in archive[::-1]] == [[0, 1], [0, 0]]


def test_changes_of_a_set_name_the_items():
    archive = HammingArchive(Items({"a", "b"}))
    assert archive.changes(Items({"b", "c"})) == [("a", True, False), ("c", False, True)]


@pytest.mark.parametrize("kind", CONTAINERS)
def test_it_is_a_halloffame_for_eaSimple(kind):
    spy = Spy(ones)
    toolbox = toolbox_for(spy)
    toolbox.register("mate", tools.cxUniform, indpb=0.5)
    toolbox.register("mutate", tools.mutFlipBit, indpb=0.1)
    toolbox.register("select", tools.selTournament, tournsize=2)
    old = kind([0, 1] * 6)
    archive = HammingArchive(old, 3)
    population = [toolbox.clone(old) for _ in range(20)]
    algorithms.eaSimple(population, toolbox, 0.5, 0.5, 15, halloffame=archive, verbose=False)
    for slot in range(5):
        values = [sum(genes) for genes in spy.seen if min(hamming(genes, old), 4) == slot]
        assert archive.at(slot).fitness.values == (max(values),)
    assert tools.selBest(archive, 1)[0].fitness == archive.best.fitness


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda a: pickle.loads(pickle.dumps(a))])
def test_it_survives_pickle_and_deepcopy(duplicate):
    archive = HammingArchive(NumpyBits([0, 0, 0]), 1)
    archive.update(scored(NumpyBits, genes, 1) for genes in ([0, 0, 0], [1, 1, 1], [0, 1, 0]))
    twin = duplicate(archive)
    assert numpy.array_equal(list(twin), list(archive))
    assert (list(twin.best), twin.gamma) == ([0, 1, 0], 1)


def test_an_archive_pickled_by_release_0_1_opens_whole():
    archive = pickle.loads((Path(__file__).parent / "fixtures/archive-0.1.pickle").read_bytes())
    assert [(list(m), m.fitness.values) for m in archive] == [([0, 0], (1,)), ([1, 1], (5,))]
    assert (archive.gamma, archive.best, archive.reference) == (0, [1, 1], [0, 0])


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda a: a.update([Bits([0, 1])]), "no valid fitness"),
        (lambda a: a.within(-1), "changes must not be negative"),
        (lambda a: a.at(-1), "distance must not be negative"),
    ],
)
def test_misuse_is_named(action, message):
    with pytest.raises(ValueError, match=message):
        action(HammingArchive(Bits([0, 0])))


@given(*[st.lists(st.integers(-2, 1), max_size=6)] * 2)
def test_lists_of_other_lengths_are_measured_by_their_edit_distance(old, new):
    def edit_distance(a, b):
        if not a or not b:
            return len(a) + len(b)
        rest = edit_distance(a[1:], b[1:])
        return (
            rest
            if a[0] == b[0]
            else 1 + min(rest, edit_distance(a[1:], b), edit_distance(a, b[1:]))
        )

    archive, genes = HammingArchive(Bits(old)), list(old)
    expected = hamming(old, new) if len(old) == len(new) else edit_distance(old, new)
    assert archive.distance(Bits(new)) == expected
    for position, gone, come in reversed(archive.changes(Bits(new))):
        genes[position : position + (gone is not None)] = [] if come is None else [come]
    assert genes == new


def test_it_prints_as_a_table_of_its_front():
    archive = HammingArchive(Bits([0] * 40))
    archive.update(scored(Bits, [1] * d + [0] * (40 - d), v) for d, v in enumerate([1, 2.5, 2, 4]))
    rows = [line.replace(" ", "") for line in str(archive).splitlines()[3:]]
    assert rows == ["|0|1|", "|1|2.5|", "|3|4|"]
    archive.update(scored(Bits, [1] * d + [0] * (40 - d), 9 + d) for d in range(41))
    assert len(str(archive).splitlines()) == 34
    assert "<td>40</td><td>49</td>" in archive._repr_html_()


def test_text_in_the_html_table_stays_text():
    class Marked(Fraction):
        def __str__(self):
            return "<b>&"

    assert html_table("<i>", ["<th>"], [[Marked(1)]]) == (
        "<table><caption>&lt;i&gt;</caption><tr><th>&lt;th&gt;</th></tr>"
        "<tr><td>&lt;b&gt;&amp;</td></tr></table>"
    )
