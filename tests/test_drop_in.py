"""The user's individuals, operators and statistics, with DEAP's own classes."""

import copy
import inspect
import itertools
import pickle
import random
import typing

import numpy
import pytest
from deap import algorithms, base, creator, tools

import deap_reopt as reopt
from deap_reopt.archive import slots_of

from .support import (
    CONTAINERS,
    LOOPS,
    Bits,
    NumpyBits,
    Spy,
    drive,
    each_loop,
    individual_class,
    ones,
    rugged,
    scored,
    summary,
    toolbox_for,
)


@each_loop
@pytest.mark.parametrize("kind", CONTAINERS)
@pytest.mark.parametrize("gene", [0, False])
def test_individuals_come_back_as_their_own_class_and_share_nothing(loop, kind, gene):
    old = kind([gene] * 10)
    old.label, old.notes = "plan", {"owners": ["ops"]}
    archive, _ = loop(old, toolbox_for(ones), target=10)
    assert list(archive.best) == [1] * 10
    for member in archive:
        assert type(member) is kind
        assert {type(g) for g in member} == {type(old[0])}
        assert member.fitness.values == ones(member)
        assert (member.label, member.notes) == ("plan", {"owners": ["ops"]})
    for a, b in itertools.combinations([old, archive.reference, *archive], 2):
        assert a.fitness is not b.fitness
        assert a.notes["owners"] is not b.notes["owners"]
        assert not (kind is NumpyBits and numpy.shares_memory(a, b))
    assert not old.fitness.valid


@each_loop
def test_statistics_and_hall_of_fame(loop):
    fitness = tools.Statistics(lambda individual: individual.fitness.values[0])
    stats = tools.MultiStatistics(fitness=fitness, size=tools.Statistics(len))
    stats.register("best", numpy.max)
    halloffame = tools.HallOfFame(5, similar=numpy.array_equal)
    spy = Spy(rugged)
    archive, logbook = loop(
        NumpyBits([0] * 20), toolbox_for(spy), max_evals=400, stats=stats, halloffame=halloffame
    )
    assert isinstance(logbook, tools.Logbook)
    assert logbook.chapters["fitness"].select("best") == [row["best"][0] for row in logbook]
    assert set(logbook.chapters["size"].select("best")) == {20}
    assert "fitness" in str(logbook)
    assert fitness.compile(archive) == {"best": archive.best.fitness.values[0]}
    top = sorted(map(rugged, set(spy.seen)), reverse=True)[:5]
    assert [member.fitness.values for member in halloffame] == top


def test_a_statistic_keeps_its_name_or_is_refused():
    stats = tools.Statistics(len)
    stats.register("best", max)
    _, logbook = reopt.eaREA(Bits([0] * 7), toolbox_for(ones), max_evals=9, stats=stats)
    assert set(logbook.select("best")) == {7}
    stats.register("evals", max)
    with pytest.raises(ValueError, match="'evals'"):
        reopt.eaREA(Bits([0]), toolbox_for(ones), stats=stats)


@each_loop
def test_delta_penalty(loop):
    toolbox = toolbox_for(ones)
    toolbox.decorate("evaluate", tools.DeltaPenalty(lambda x: sum(x) <= 4, 0, sum))
    archive, _ = loop(Bits([1] * 10), toolbox, max_evals=600)
    assert archive.best.fitness.values == (4,)


@pytest.mark.parametrize("strategy_class", [reopt.REA, reopt.GuidedREA])
@pytest.mark.parametrize("kind", CONTAINERS)
def test_a_strategy_runs_under_eaGenerateUpdate(strategy_class, kind):
    spy, stats = Spy(ones), tools.Statistics(lambda individual: individual.fitness.values)
    stats.register("max", max)
    strategy = strategy_class(scored(kind, [0] * 6, 99), 3)
    toolbox = toolbox_for(spy)
    toolbox.register("generate", strategy.generate)
    toolbox.register("update", strategy.update)
    algorithms.eaGenerateUpdate(toolbox, 500, stats=stats, verbose=False)
    assert spy.seen[0] == (0,) * 6
    assert [member.fitness.values[0] for member in strategy.archive] == [0, 1, 2, 3, 6]
    assert strategy.exhausted == (strategy_class is reopt.GuidedREA)


@pytest.mark.parametrize(
    ("loop", "strategy_class"), [(reopt.eaREA, reopt.REA), (reopt.eaGuidedREA, reopt.GuidedREA)]
)
def test_the_loop_and_the_strategy_are_one_search(loop, strategy_class):
    by_loop, by_hand = Spy(rugged), Spy(rugged)
    loop(Bits([0] * 20), toolbox_for(by_loop), max_evals=901, batch=3, rng=5)
    strategy = strategy_class(Bits([0] * 20), batch=3, rng=5)
    for _ in range(301):
        population = strategy.generate()
        for individual in population:
            individual.fitness.values = by_hand(individual)
        strategy.update(population)
        population[0][:] = []
    assert by_hand.seen == by_loop.seen


class Overriding(reopt.HammingArchive):
    def update(self, population):
        super().update(population)


@pytest.mark.parametrize("archive_class", [reopt.HammingArchive, Overriding])
@pytest.mark.parametrize("generations", [0, 30])
def test_a_deep_copy_of_an_rea_goes_on_alike_and_apart(generations, archive_class):
    toolbox = base.Toolbox()
    toolbox.register("reopt_archive", archive_class)
    original = reopt.REA(Bits([0] * 20), toolbox=toolbox, rng=1)
    drive(original, rugged, generations)
    fork, before = copy.deepcopy(original), list(original.archive)
    drive(fork, rugged, 200)
    assert list(original.archive) == before != list(fork.archive)
    drive(original, rugged, 200)
    assert list(original.archive) == list(fork.archive)


def test_a_deep_copy_knows_which_places_old_lacked():
    old = individual_class((1,), dict)(early=0)
    strategy = reopt.REA(old, choices={"early": [0, 1], "late": [0, 1]}, rng=0)
    with pytest.raises(TypeError, match=r"REA cannot be copied .* while it fills in"):
        copy.deepcopy(strategy)
    drive(strategy, lambda plan: (sum(plan.values()),), 50)
    archive = copy.deepcopy(strategy).archive
    assert archive.changes(archive.best) == [("early", 0, 1), ("late", None, 1)]


@pytest.mark.parametrize("store", [copy.deepcopy, pickle.dumps])
def test_a_guided_strategy_says_that_it_cannot_be_stored(store):
    with pytest.raises(TypeError, match="GuidedREA cannot be copied or pickled, but its archive"):
        store(reopt.GuidedREA(Bits([0] * 5)))


def test_eaSimple_runs_alike_before_and_after_a_reoptimization():
    toolbox = toolbox_for(ones)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=0.05)
    toolbox.register("select", tools.selTournament, tournsize=3)
    theirs = dict(vars(toolbox))

    def genetic_algorithm():
        random.seed(1)
        population = [Bits([0] * 20) for _ in range(20)]
        return algorithms.eaSimple(population, toolbox, 0.5, 0.3, 10, verbose=False)[0]

    before = genetic_algorithm()
    reopt.register(toolbox, gamma=2)
    archive, _ = toolbox.reoptimize(before[0], target=20)
    assert (archive.gamma, archive.best) == (2, [1] * 20)
    assert theirs.items() <= vars(toolbox).items()
    assert genetic_algorithm() == before


@each_loop
def test_register_alone_changes_no_result(loop):
    plain, registered = toolbox_for(rugged), toolbox_for(rugged)
    reopt.register(registered)
    first, second = (loop(Bits([0] * 20), t, max_evals=300, rng=1) for t in (plain, registered))
    assert summary(*first) == summary(*second)


def test_gamma_in_the_call_beats_the_registered_one():
    toolbox = toolbox_for(ones)
    reopt.register(toolbox, gamma=2)
    assert toolbox.reoptimize(Bits([0] * 9), gamma=4, max_evals=5)[0].gamma == 4


@pytest.mark.parametrize("loop", LOOPS[:2])
@pytest.mark.parametrize("alias", ["reopt_select", "reopt_mutate", "reopt_archive", "clone", "map"])
def test_decorated_aliases_are_used(loop, alias):
    calls = []

    def counted(function):
        return lambda *args, **kwargs: (calls.append(alias), function(*args, **kwargs))[1]

    toolbox = toolbox_for(rugged)
    reopt.register(toolbox)
    toolbox.decorate(alias, counted)
    first, second = (loop(Bits([0] * 20), toolbox, max_evals=200, rng=1, batch=1) for _ in "12")
    assert len(calls) >= (2 if alias == "reopt_archive" else 18)
    assert summary(*first) == summary(*second)
    assert all(member.fitness.values == rugged(member) for member in first[0])


def test_registered_operators_decide_the_offspring():
    spy = Spy(ones)
    toolbox = toolbox_for(spy)
    toolbox.register("reopt_mutate", reopt.mutStandardBit, indpb=1.0)
    toolbox.register("reopt_select", tools.selWorst)
    reopt.register(toolbox)
    reopt.eaREA(Bits([0, 0, 0]), toolbox, max_evals=20)
    assert spy.seen[1:] == [(1, 1, 1)] * 19


@each_loop
def test_an_archive_subclass_sees_every_individual(loop):
    class Counting(reopt.HammingArchive):
        offers = 0

        def update(self, population):
            self.offers += len(population)
            super().update(population)

    toolbox = toolbox_for(ones)
    toolbox.register("reopt_archive", Counting, gamma=3)
    archive, _ = loop(Bits([0] * 12), toolbox, max_evals=600)
    assert (archive.offers, archive.best) == (600, [1] * 12)


def test_history_follows_the_mutations():
    history, toolbox = tools.History(), toolbox_for(ones)
    reopt.register(toolbox)
    toolbox.decorate("reopt_mutate", history.decorator)
    archive, _ = reopt.eaREA(Bits([0] * 9), toolbox, max_evals=100)
    assert history.genealogy_history[archive.best.history_index] == archive.best


@each_loop
def test_a_shallow_clone_does_not_spoil_the_fitness_of_old(loop):
    toolbox, old = toolbox_for(ones), scored(Bits, [0] * 6, 42)
    toolbox.register("clone", copy.copy)
    archive, _ = loop(old, toolbox, target=6)
    assert all(member.fitness.values == ones(member) for member in archive)
    assert old.fitness.values == (42,)


@each_loop
def test_a_fitness_class_with_its_own_order(loop):
    class NearestToFour(base.Fitness):
        weights = (1.0,)

        def __lt__(self, other):
            return abs(self.wvalues[0] - 4) > abs(other.wvalues[0] - 4)

    old = creator.MetaCreator("Own", list, {"fitness": NearestToFour})([1] * 12)
    archive, logbook = loop(old, toolbox_for(ones), target=4)
    assert (sum(archive.best), logbook[-1]["stop"]) == (4, "target")


@each_loop
def test_a_hand_written_class(loop):
    class Plan(list):
        def __init__(self, genes, owner):
            super().__init__(genes)
            self.fitness, self.owner = Bits([]).fitness, owner

    archive, _ = loop(Plan([0] * 6, ["ops"]), toolbox_for(ones), target=6)
    assert (type(archive.best), archive.best, archive.best.owner) == (Plan, [1] * 6, ["ops"])


@each_loop
def test_an_unpickled_old_keeps_its_own_new_class(loop):
    old = pickle.loads(pickle.dumps(individual_class((1,))([0] * 6)))
    pickle.loads(pickle.dumps(old))
    archive, _ = loop(old, toolbox_for(ones), target=6)
    assert type(archive.best) is type(old) is not creator.SuiteIndividual
    assert pickle.loads(pickle.dumps(archive)).best == [1] * 6


@each_loop
@pytest.mark.parametrize("kind", CONTAINERS)
def test_a_large_archive_packs_its_individuals_unnoticed(loop, kind, monkeypatch):
    def evaluate(individual):
        individual.total = [int(sum(individual))]
        return ones(individual)

    def run():
        return loop(kind([0] * 80), toolbox_for(evaluate), max_evals=2000, rng=1)

    expected = summary(*run())
    monkeypatch.setattr("deap_reopt._slots.UNPACKED_BYTES", 0)
    archive, logbook = run()
    assert sum(point.individual is not None for point in slots_of(archive).points) <= 3
    assert summary(archive, logbook) == expected
    assert archive.at(40) is archive.at(40)
    assert all(type(member) is kind and member.total == [sum(member)] for member in archive)


@pytest.mark.parametrize("gamma", [None, 2])
def test_register_keeps_the_users_archive(gamma):
    class Mine(reopt.HammingArchive):
        pass

    toolbox = toolbox_for(ones)
    toolbox.register("reopt_archive", Mine, gamma=1)
    reopt.register(toolbox, gamma)
    archive, _ = toolbox.reoptimize(Bits([0] * 4))
    assert (type(archive), archive.gamma) == (Mine, gamma or 1)


@each_loop
def test_every_option_is_in_the_signature_with_a_type(loop):
    options = inspect.signature(loop).parameters
    assert {"max_evals", "order", "catch"} <= options.keys() < typing.get_type_hints(loop).keys()
