"""Scripts in the styles of DEAP's examples, re-optimized by the README's one call."""

import array
import math
import operator
import random
from collections import Counter
from itertools import pairwise

import numpy
import pytest
from deap import algorithms, benchmarks, gp, tools

import deap_reopt as reopt

from .support import Bits, Items, MinBits, PairBits, individual_class, mostly, ones, toolbox_for


def script(evaluate, mate, mutate, **arguments):
    toolbox = toolbox_for(evaluate)
    toolbox.register("mate", mate)
    toolbox.register("mutate", mutate, **arguments)
    toolbox.register("select", tools.selTournament, tournsize=3)
    return toolbox


def tour():
    towns = [(random.random(), random.random()) for _ in range(20)]

    def evaluate(order):
        return (sum(math.dist(towns[a], towns[b]) for a, b in pairwise([*order, order[0]])),)

    old = individual_class((-1.0,), array.array, typecode="i")(range(20))
    return old, script(evaluate, tools.cxPartialyMatched, tools.mutShuffleIndexes, indpb=0.05)


def queens():
    def attacks(rows):
        lines = Counter(line for c, r in enumerate(rows) for line in ((0, r + c), (1, r - c)))
        return (sum(count - 1 for count in lines.values()),)

    old = MinBits(random.sample(range(16), 16))
    return old, script(attacks, tools.cxPartialyMatched, tools.mutShuffleIndexes, indpb=0.1)


def integers():
    wanted = random.choices(range(10), k=20)

    def evaluate(x):
        return (sum((a - b) ** 2 for a, b in zip(x, wanted, strict=True)) + abs(sum(x) - 80),)

    return MinBits([1] * 20), script(
        evaluate, tools.cxTwoPoint, tools.mutUniformInt, low=0, up=9, indpb=0.1
    )


def bag():
    sizes, values = ([random.randint(1, 30) for _ in range(25)] for _ in range(2))

    def evaluate(items):
        return (sum(values[i] for i in items) * (sum(sizes[i] for i in items) <= 120),)

    def mutate(items):
        if items and random.random() < 0.5:
            items.remove(random.choice(sorted(items)))
        else:
            items.add(random.randrange(25))
        return (items,)

    return Items({0, 1}), script(evaluate, lambda a, b: (a, b), mutate)


def menu():
    prices = {dish: random.randint(200, 700) for dish in "abcdefg"}

    def mutate(order):
        dish = random.choice("abcdefg")
        order[dish] = max(0, order[dish] + random.choice((-1, 1)))
        return (order,)

    def evaluate(order):
        return (abs(sum(prices[dish] * count for dish, count in order.items()) - 3000),)

    return individual_class((-1.0,), Counter)("aab"), script(evaluate, lambda a, b: (a, b), mutate)


def reals():
    old = individual_class((-1.0,), numpy.ndarray)([random.uniform(-1, 1) for _ in range(8)])
    toolbox = script(
        lambda x: (float(x @ x),), tools.cxUniform, tools.mutGaussian, mu=0, sigma=1, indpb=0.2
    )
    toolbox.register("mate", tools.cxBlend, alpha=0.5)
    return old, toolbox


def evolution_strategy():
    old = individual_class((-1.0,), array.array, typecode="d")(
        random.uniform(1, 2) for _ in range(10)
    )
    old.strategy = [0.5] * 10
    toolbox = script(benchmarks.sphere, tools.cxUniform, tools.mutESLogNormal, c=1.0, indpb=0.3)
    toolbox.register("mate", tools.cxESBlend, alpha=0.1)
    return old, toolbox


def mixed():
    def mutate(x):
        x[random.randrange(3)] = None
        fresh = random.choice("abc"), random.randint(1, 20), random.random()
        x[:] = [new if gene is None else gene for gene, new in zip(x, fresh, strict=True)]
        return (x,)

    def evaluate(x):
        return (round((x[0] != "c") + abs(x[1] - 7) + abs(x[2] - 0.3), 2),)

    return MinBits(["a", 15, 0.9]), script(evaluate, tools.cxOnePoint, mutate)


def growing_list():
    def mutate(numbers):
        if len(numbers) > 2 and random.random() < 0.5:
            del numbers[random.randrange(len(numbers))]
        else:
            numbers.insert(random.randrange(len(numbers)), random.randrange(30))
        return (numbers,)

    return MinBits([3, 3]), script(
        lambda x: (abs(sum(x) - 200) + len(x),), lambda a, b: (a, b), mutate
    )


PRIMITIVES = gp.PrimitiveSet("formula", 1)
for _operator in (operator.add, operator.sub, operator.mul):
    PRIMITIVES.addPrimitive(_operator, 2)
PRIMITIVES.addTerminal(1)


def tree():
    points = numpy.linspace(-1, 1, 12)

    def error(formula):
        guesses = gp.compile(formula, PRIMITIVES)(points)
        return (round(float(((guesses - points**3 - points**2 - points) ** 2).mean()), 9),)

    def branch(pset, type_):
        return gp.genFull(pset, 0, 2, type_)

    old = individual_class((-1.0,), gp.PrimitiveTree).from_string(
        "add(mul(ARG0, ARG0), ARG0)", PRIMITIVES
    )
    toolbox = script(error, gp.cxOnePoint, gp.mutUniform, expr=branch, pset=PRIMITIVES)
    for alias in ("mate", "mutate"):
        toolbox.decorate(alias, gp.staticLimit(operator.attrgetter("height"), 17))
    return old, toolbox


SCRIPTS = [tour, queens, integers, bag, menu, reals, evolution_strategy, mixed, growing_list, tree]


def own_algorithm(old, toolbox, evaluations):
    population = [toolbox.clone(old)] + [toolbox.mutate(toolbox.clone(old))[0] for _ in range(49)]
    stats = tools.Statistics(lambda individual: individual.fitness.wvalues[0])
    stats.register("best", max)
    _, logbook = algorithms.eaSimple(
        population, toolbox, 0.5, 0.4, evaluations // 35, stats, verbose=False
    )
    return max(logbook.select("best"))


@pytest.mark.parametrize("make", SCRIPTS)
def test_one_call_is_at_least_as_good_as_the_scripts_own_algorithm(make):
    def margin(seed):
        random.seed(seed)
        old, toolbox = make()
        theirs = own_algorithm(old, toolbox, 2000)

        def is_ahead(status):
            return status.evals >= 200 and status.archive.best.fitness.wvalues[0] >= theirs - 1e-9

        archive, _ = reopt.eaGuidedREA(old, toolbox, max_evals=2000, callback=is_ahead)
        assert type(archive.best) is type(old)
        assert archive.best.fitness.values == toolbox.evaluate(archive.best)
        if make in (tour, queens):
            assert sorted(archive.best) == sorted(old)
        return archive.best.fitness.wvalues[0] - theirs

    assert mostly(lambda seed: margin(seed) >= -1e-9, 3)


def test_trees_do_not_bloat_where_nothing_is_gained():
    old, toolbox = tree()
    toolbox.register("evaluate", lambda formula: (0,))
    archive, _ = reopt.eaGuidedREA(old, toolbox, max_evals=1500)
    assert str(archive.best) == str(old)
    assert max(map(len, archive)) < 25


@pytest.mark.parametrize(
    ("old", "mutate", "description"),
    [
        (Bits([0, 1, 1]), None, "3 bits"),
        (Bits([0, 1, 1]), (tools.mutShuffleIndexes, {"indpb": 0.1}), "3 bits"),
        (
            Bits([0, 1, 1]),
            (tools.mutUniformInt, {"low": 0, "up": [1, 2, 3], "indpb": 0.1}),
            "up to 4 choices",
        ),
        (
            Bits([0, 1, 2]),
            (tools.mutUniformInt, {"low": 0, "up": 5, "indpb": 0.1}),
            "up to 6 choices",
        ),
        (
            Bits([0, 1, 1]),
            (tools.mutUniformInt, {"low": 0, "up": 10**9, "indpb": 0.1}),
            "free-form",
        ),
        (Bits([0.0, 1.0]), (tools.mutGaussian, {"mu": 0, "sigma": 1, "indpb": 1}), "real numbers"),
        (Bits([2, 0, 1]), None, "a permutation of 3"),
        (Bits([20, 5, 5]), (tools.mutInversion, {}), "a permutation of 3"),
    ],
)
def test_it_says_what_it_took_the_genome_for(old, mutate, description, capsys):
    toolbox = toolbox_for(lambda x: (sum(x),))
    if mutate:
        toolbox.register("mutate", mutate[0], **mutate[1])
    archive, _ = reopt.eaGuidedREA(old, toolbox, max_evals=20, verbose=True)
    assert description in capsys.readouterr().out.splitlines()[0]
    assert description in str(archive)


def test_explicit_options_beat_the_toolbox():
    toolbox = toolbox_for(ones)
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=9, indpb=0.5)
    assert reopt.eaGuidedREA(Bits([0, 0]), toolbox, choices=range(3))[0].best == [2, 2]


@pytest.mark.parametrize(
    ("old", "right", "wrong"),
    [
        (Items({1}), "universe=", "choices="),
        (individual_class((1,), dict)(a=1), r"choices=\{key: values\}", "order="),
        (Bits([0.5, 0.25, 0.75]), "mutGaussian", "choices="),
        (Bits(["b", "a", "c"]), "order=", "choices="),
        (Bits([2, 2, 0]), "choices=", "universe="),
    ],
)
def test_the_advice_suits_the_individual(old, right, wrong):
    with pytest.raises((TypeError, ValueError), match=right) as caught:
        reopt.eaGuidedREA(old, toolbox_for(ones))
    assert wrong not in str(caught.value)


@pytest.mark.parametrize("select", [tools.selNSGA2, tools.selSPEA2])
def test_a_pareto_script_is_told_how_it_is_ranked(select):
    toolbox = toolbox_for(lambda x: (sum(x), sum(x)))
    toolbox.register("select", select)
    with pytest.warns(RuntimeWarning, match="lexicographically.*ParetoFront"):
        reopt.eaGuidedREA(PairBits([1, 0]), toolbox)


@pytest.mark.parametrize("returns", [lambda x: None, lambda x: x])
def test_a_mutate_for_a_loop_of_the_scripts_own_need_not_return_a_tuple(returns):
    toolbox = toolbox_for(lambda x: (-abs(x[0] - 9),))
    toolbox.register(
        "mutate", lambda x: x.__setitem__(0, x[0] + random.choice((-1, 1))) or returns(x)
    )
    assert reopt.eaGuidedREA(Bits([5]), toolbox, target=0)[0].best == [9]


def test_a_mutate_that_needs_more_arguments_is_named():
    toolbox = toolbox_for(ones)
    toolbox.register("mutate", lambda individual, pset: (individual,))
    with pytest.raises(TypeError, match=r"pset.*reopt_mutate"):
        reopt.eaGuidedREA(Bits([5]), toolbox)
