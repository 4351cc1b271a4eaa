"""Strategies whose results come back late, out of order, or never."""

import itertools
import random

import pytest
from deap import tools

import deap_reopt as reopt
from deap_reopt.strategies import trials

from .support import Bits, drive, ones, rugged, scored, toolbox_for


def mutating():
    toolbox = toolbox_for(rugged)
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=9, indpb=0.1)
    return toolbox


GENOMES = {
    "bits": ([0] * 30, {}),
    "choices": ([0] * 12, {"choices": range(4)}),
    "route": (range(12), {"order": "route"}),
    "own mutation": ([5] * 12, {"toolbox": mutating()}),
}


@pytest.mark.parametrize("batch", [1, 3])
@pytest.mark.parametrize(("old", "options"), GENOMES.values(), ids=GENOMES)
def test_what_is_still_out_is_not_handed_out_again(old, options, batch):
    strategy, out, handed = reopt.GuidedREA(Bits(old), batch=batch, rng=0, **options), [], []
    drive(strategy, rugged, 1)
    while len(handed) < 200:
        population = strategy.generate()
        out += population
        handed += map(tuple, population)
        while len(out) > 6:
            individual = out.pop(random.randrange(len(out)))
            individual.fitness.values = rugged(individual)
            strategy.update([individual])
    assert len(set(handed)) == len(handed)


def evaluate_unless(is_lost, strategy):
    """Run one generation, and return the genes that were handed out."""
    population = strategy.generate()
    back = [individual for individual in population if not is_lost(tuple(individual))]
    for individual in back:
        individual.fitness.values = ones(individual)
    strategy.update(back)
    return list(map(tuple, population))


@pytest.mark.parametrize("batch", [1, 5])
def test_before_it_is_exhausted_each_lost_individual_gets_one_more_try(batch):
    space = list(itertools.product((0, 1), repeat=6))
    lost, handed = random.sample(space[1:], 20), []
    strategy = reopt.GuidedREA(Bits(space[0]), batch=batch, rng=0)
    while not strategy.exhausted and len(handed) < 1000:
        handed += evaluate_unless(lost.__contains__, strategy)
    assert sorted(handed[:-1]) == sorted(space + lost)


def test_a_lost_optimum_is_asked_for_again(monkeypatch):
    monkeypatch.setattr(trials, "_PATIENCE", 50)
    strategy, optimum, handed = reopt.GuidedREA(Bits([0] + [1] * 29), rng=0), (1,) * 30, []

    def is_lost(genes):
        return genes == optimum and genes not in handed

    for _ in range(1000):
        handed += evaluate_unless(is_lost, strategy)
    assert tuple(strategy.archive.best) == optimum
    first, second = (index for index, genes in enumerate(handed) if genes == optimum)
    assert second - first >= 50


def test_a_late_result_is_known_by_its_genes_alone():
    strategy, out, handed = reopt.GuidedREA(Bits([0] * 6), rng=0), [], []
    drive(strategy, ones, 1)
    while not strategy.exhausted:
        out += strategy.generate()
        handed.append(tuple(out[-1]))
        if len(out) > 1:
            genes = list(out.pop(0))
            strategy.update([scored(Bits, genes, *ones(genes))])
    assert len(set(handed[:63])) == 63
    assert len(handed) <= 63 + 2  # The last one is chased, and then there is a copy of the best.
