"""Individual classes and toolboxes, made as a DEAP user makes them."""

import array
import itertools
import random

import networkx
import numpy
import pytest
from deap import base, creator, tools

import deap_reopt as reopt
from benchmarks import plans
from deap_reopt.problems import SpanningTree

LOOPS = [reopt.eaGuidedREA, reopt.eaREA, reopt.eaOnePlusOne]
each_loop = pytest.mark.parametrize("loop", LOOPS)


def _create(name, parent, **attributes):
    creator.create(name, parent, **attributes)
    return getattr(creator, name)


Max = _create("SuiteMax", base.Fitness, weights=(1.0,))
Min = _create("SuiteMin", base.Fitness, weights=(-1.0,))
MinMax = _create("SuiteMinMax", base.Fitness, weights=(-1.0, 1.0))
Bits = _create("SuiteBits", list, fitness=Max)
MinBits = _create("SuiteMinBits", list, fitness=Min)
PairBits = _create("SuitePairBits", list, fitness=MinMax)
ArrayBits = _create("SuiteArrayBits", array.array, typecode="b", fitness=Max)
NumpyBits = _create("SuiteNumpyBits", numpy.ndarray, fitness=Max)
Items = _create("SuiteItems", set, fitness=Max)

CONTAINERS = [Bits, ArrayBits, NumpyBits]


def individual_class(weights, container=list, **attributes):
    fitness = creator.MetaCreator("SuiteFitness", base.Fitness, {"weights": weights})
    return creator.MetaCreator(
        "SuiteIndividual",
        creator.class_replacers.get(container, container),
        {"fitness": fitness, **attributes},
    )


def scored(kind, genes, *values):
    individual = kind(genes)
    individual.fitness.values = values
    return individual


def ones(individual):
    return (int(sum(individual)),)


def rugged(individual):
    """Deterministic, with ties and many local optima."""
    genes = [int(gene) for gene in individual]
    return (sum((3 * a + 5 * b + i * (a ^ b)) % 7 for i, (a, b) in enumerate(pairs(genes))),)


def pairs(genes):
    return zip(genes, genes[2:] + genes[:2], strict=True)


def toolbox_for(evaluate):
    toolbox = base.Toolbox()
    toolbox.register("evaluate", evaluate)
    return toolbox


class Spy:
    """An objective that lists what it was asked."""

    def __init__(self, evaluate):
        self.evaluate, self.seen = evaluate, []

    def __call__(self, individual):
        self.seen.append(
            frozenset(individual) if isinstance(individual, set) else tuple(individual)
        )
        return self.evaluate(individual)


def les_miserables():
    """The network of the tutorial, which is full of bridges and equal lengths."""
    graph = networkx.les_miserables_graph()
    for _, _, link in graph.edges(data=True):
        link["length"] = 1 / link["weight"]
    return SpanningTree(graph, weight="length")


def inversions(order):
    return (sum(a > b for a, b in itertools.combinations(order, 2)),)


def shuffling(evaluate):
    toolbox = toolbox_for(evaluate)
    toolbox.register("reopt_mutate", tools.mutShuffleIndexes, indpb=0.15)
    return toolbox


def failing_at(count, error):
    def evaluate(individual):
        if len(spy.seen) == count:
            raise error
        return rugged(individual)

    spy = Spy(evaluate)
    return spy


def mostly(holds, runs):
    """Whether `holds` is true of most of the first seeds. It stops as soon as it has been."""
    return runs // 2 + 1 in itertools.accumulate(bool(holds(seed)) for seed in range(runs))


def individuals_in(batches):
    return [point.individual for batch in batches for point in batch]


def hamming(a, b):
    return sum(x != y for x, y in zip(a, b, strict=True))


def summary(archive, logbook):
    """Everything about a run's result, in a form that `==` can compare."""

    def plain(individual):
        genes = sorted(individual) if isinstance(individual, set) else list(individual)
        return genes, repr(individual.fitness.wvalues)

    chapters = {name: list(chapter) for name, chapter in logbook.chapters.items()}
    return [plain(member) for member in archive], plain(archive.best), list(logbook), chapters


def drive(strategy, evaluate, generations):
    for _ in range(generations):
        population = strategy.generate()
        for individual in population:
            individual.fitness.values = evaluate(individual)
        strategy.update(population)


def depots(seed, towns=60, count=8):
    """Each town is served by the nearest depot. The first towns have them."""
    distances = numpy.array(plans.towns(random.Random(seed), towns))

    def evaluate(chosen):
        opened = numpy.flatnonzero(chosen)
        return abs(len(opened) - count), int(distances[opened].min(0, initial=2000).sum())

    return plans.Plan(evaluate, [1] * count + [0] * (towns - count), {}, 1), distances
