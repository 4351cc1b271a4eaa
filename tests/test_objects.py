"""Genes that are objects, NaN or mutable, and fitness classes with an order of their own."""

import copy
import dataclasses
import itertools
import math
import pickle
import random

import numpy
import pytest
from deap import base, creator, tools

import deap_reopt as reopt

from .support import (
    LOOPS,
    Bits,
    Items,
    MinBits,
    drive,
    each_loop,
    individual_class,
    ones,
    toolbox_for,
)


class Stop:
    def __init__(self, km):
        self.km = km


@dataclasses.dataclass
class Job:
    km: int


def length(route):
    return (sum(abs(a - b) for a, b in itertools.pairwise([0, *(stop.km for stop in route)])),)


def identical(a, b):
    return sorted(map(id, a)) == sorted(map(id, b))


@each_loop
@pytest.mark.parametrize("container", [list, numpy.ndarray])
@pytest.mark.parametrize("how", ["order", "mutation", "clone"])
def test_objects_as_genes_keep_their_identity(loop, container, how):
    stops = [Stop(km) for km in (4, 1, 3, 2)]
    toolbox = toolbox_for(length)
    if how != "order":
        toolbox.register("reopt_mutate", tools.mutShuffleIndexes, indpb=0.3)
    if how == "clone":
        toolbox.register("clone", lambda x: copy.deepcopy(x))
    order = "route" if how == "order" else None
    archive, _ = loop(individual_class((-1,), container)(stops), toolbox, order=order, target=4)
    assert archive.best.fitness.values == (4,)
    assert all(identical(member, stops) for member in archive)


@each_loop
@pytest.mark.parametrize("kind", [Stop, Job])
def test_objects_as_choices(loop, kind):
    stops = [kind(km) for km in (3, 1, 2)]
    archive, _ = loop(MinBits(stops[:1] * 3), toolbox_for(length), choices=stops, target=1)
    assert identical(archive.best, stops[1:2] * 3)


@each_loop
def test_objects_as_members(loop):
    stops = [Stop(km) for km in (3, -1, 2)]
    toolbox = toolbox_for(lambda chosen: (sum(stop.km for stop in chosen),))
    archive, _ = loop(Items(stops[:2]), toolbox, universe=stops, target=5)
    assert identical(archive.best, stops[::2])


@each_loop
@pytest.mark.parametrize("kind", [Stop, Job])
def test_a_mutation_may_edit_an_object_in_place(loop, kind):
    def nudge(route):
        random.choice(route).km -= 1
        return (route,)

    toolbox, old = toolbox_for(length), MinBits([kind(2), kind(3)])
    toolbox.register("reopt_mutate", nudge)
    archive, _ = loop(old, toolbox, target=0)
    assert [stop.km for stop in old] == [2, 3]
    assert [stop.km for stop in archive.best] == [0, 0]
    assert all(member.fitness.values == length(member) for member in archive)


@each_loop
@pytest.mark.parametrize("container", [list, numpy.ndarray])
def test_nan_is_a_gene_like_any_other(loop, container):
    old = individual_class((1,), container)([math.nan, 0.0, 0.0])
    toolbox = toolbox_for(lambda x: (int(numpy.isnan(x).sum()),))
    assert loop(old, toolbox, choices=[0.0, float("nan")], target=3)[0].at(2) is not None
    toolbox.register("reopt_mutate", tools.mutShuffleIndexes, indpb=0.5)
    assert [loop(old, toolbox, max_evals=30)[0].at(k) is None for k in (0, 1, 2)] == [
        False,
        True,
        False,
    ]


@each_loop
def test_a_distance_that_is_not_0_from_old_to_itself_is_refused(loop):
    toolbox = toolbox_for(ones)
    toolbox.register("reopt_distance", lambda x, old: 1 + sum(x))
    with pytest.raises(ValueError, match="itself is 1, not 0"):
        loop(Bits([0, 0]), toolbox)


@each_loop
@pytest.mark.parametrize("clone", [copy.deepcopy, copy.copy])
def test_no_two_individuals_share_a_mutable_gene(loop, clone):
    template = [1]

    def grow(rota):
        shift = random.randrange(3)
        if rota[shift] is None:
            rota[shift] = template
        else:
            rota[shift].append(2)
        return (rota,)

    toolbox = toolbox_for(lambda rota: (-sum(abs(len(shift or ()) - 2) for shift in rota),))
    toolbox.register("reopt_mutate", grow)
    toolbox.register("clone", clone)
    archive, _ = loop(Bits([None] * 3), toolbox, target=0)
    shifts = [id(shift) for member in archive for shift in member if shift]
    assert (archive.best, template, len(set(shifts))) == ([[1, 2]] * 3, [1], len(shifts))


@pytest.mark.parametrize(
    ("old", "options", "best"),
    [
        (Bits([0, 1, 0]), {"choices": range(4)}, [3, 3, 3]),
        (Items({0}), {"universe": range(3), "frozen": [0]}, {0, 1, 2}),
        (Bits([2, 1, 0]), {"order": "slots"}, [0, 1, 2]),
    ],
)
def test_a_decorated_reopt_mutate_wraps_the_genomes_own_mutation(old, options, best):
    history = tools.History()
    toolbox = toolbox_for(
        lambda x: (
            sum(i * gene for i, gene in enumerate(sorted(x) if isinstance(x, set) else x, 1)),
        )
    )
    reopt.register(toolbox)
    toolbox.decorate("reopt_mutate", history.decorator)
    assert reopt.eaREA(old, toolbox, max_evals=400, **options)[0].best == best
    assert best in history.genealogy_history.values()


class FeasibleFirst(base.Fitness):
    weights, feasible = (1.0,), True

    def __lt__(self, other):
        return (self.feasible, self.wvalues) < (other.feasible, other.wvalues)


Judged = creator.MetaCreator("Judged", list, {"fitness": FeasibleFirst})


def judge(bits):
    bits.fitness.feasible = sum(bits) <= 3
    return ones(bits)


@each_loop
def test_an_order_sees_the_attributes_of_the_fitness_also_after_a_resume(loop, tmp_path):
    for max_evals in (100, 200):
        archive, _ = loop(
            Judged([0] * 9), toolbox_for(judge), max_evals=max_evals, checkpoint=tmp_path / "c"
        )
        for each in (archive, copy.deepcopy(archive), pickle.loads(pickle.dumps(archive))):
            assert sum(each.best) == sum(each.within(9)) == 3
            assert [m.fitness.feasible for m in each] == [sum(m) <= 3 for m in each]


def test_a_strategy_keeps_the_attributes_of_the_fitness():
    strategy = reopt.GuidedREA(Judged([0] * 9))
    drive(strategy, judge, 100)
    assert sum(strategy.archive.best) == 3


@pytest.mark.parametrize("wrap", [lambda mean: (mean,), lambda mean: numpy.ma.atleast_1d(mean)])
def test_a_masked_value_is_nan_and_not_zero(wrap):
    toolbox = toolbox_for(
        lambda x: wrap(numpy.ma.array([5.0, 3.0], mask=numpy.logical_not(x)).mean())
    )
    with pytest.warns(RuntimeWarning, match="NaN"):
        assert reopt.eaGuidedREA(MinBits([1, 1]), toolbox)[0].best == [0, 1]


def rebuilt(individual):
    twin = Bits(individual)
    twin.fitness.values = individual.fitness.values
    return twin


@pytest.mark.parametrize("strategy_class", [reopt.REA, reopt.GuidedREA])
@pytest.mark.parametrize(
    "travel", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x)), rebuilt]
)
def test_nothing_from_before_a_restart_counts_whichever_copy_comes_back(strategy_class, travel):
    strategy = strategy_class(Bits([0] * 6), batch=4)
    drive(strategy, lambda x: (100 + sum(x),), 2)
    members, late = list(strategy.archive), strategy.generate()
    for individual in late:
        individual.fitness.values = (1000,)
    for _ in range(2):
        strategy.restart()
    strategy.update([*map(travel, late), *map(travel, late), *map(copy.deepcopy, members)])
    assert len(strategy.archive) == 0
    members[-1].fitness.values = (-1,)
    strategy.update(members)
    assert list(strategy.archive) == members[-1:]


@pytest.mark.parametrize("loop", LOOPS)
def test_changes_that_cost_nothing_are_made_under_max_changes_0(loop):
    toolbox = toolbox_for(ones)
    toolbox.register("reopt_distance", lambda x, old: sum(x[2:]))
    assert loop(Bits([0] * 5), toolbox, max_changes=0, max_evals=200)[0].best == [1, 1, 0, 0, 0]
