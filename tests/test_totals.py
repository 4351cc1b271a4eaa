"""Totals that have a minimum as well as a maximum, against answers that the search cannot see."""

import heapq
import random

import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import ablation, plans, rivals
from deap_reopt.strategies.guided.learning.slopes import Band

from .support import mostly
from .test_models import genome_of, misses

TEAMS, SEATS = 24, 96


def seats(seed):
    """Return a plan that shares all seats out, and its optimum, which greed finds."""
    wishes = numpy.random.default_rng(seed).uniform(1, 30, TEAMS)

    def evaluate(given):
        return abs(sum(given) - SEATS), float((wishes / numpy.add(given, 1)).sum())

    gains = (wish / k - wish / (k + 1) for wish in wishes for k in range(1, 12))
    least = wishes.sum() - sum(heapq.nlargest(SEATS, gains))
    return plans.Plan(evaluate, [SEATS // TEAMS] * TEAMS, {"choices": range(12)}, 1), least


def quorum(seed):
    """Exactly eight of forty bits are set, and their cost is no sum."""
    return plans.panel(random.Random(seed), 40, 8)


@given(st.lists(st.integers(1, 6), max_size=4), st.integers(0, 10**6))
def test_a_band_with_the_true_sizes_predicts_both_sides(counts, seed):
    rng, counts = numpy.random.default_rng(seed), [5, *counts]
    sizes = rng.uniform(1, 9, len(counts))
    genome = genome_of(rng.integers(counts).tolist(), choices=[*map(range, counts)])
    start, band = genome.start(), Band(genome, 0.0)
    band.weights[1:] = sizes.take(genome.spots_of_features()[1:])
    goal = rng.integers(counts)
    effect = genome.effect(start, genome.difference(start.state, goal))
    truth = pytest.approx(abs(sizes @ (goal - start.state)), abs=1e-9)
    band.unknown[:] = 0
    assert band.expects(*effect) == truth
    assert band.hope(*(numpy.array([*features, 0])[:, None] for features in effect), 0)[0] == truth


@pytest.mark.parametrize("make", [lambda: seats(0)[0], lambda: quorum(0)], ids=["amounts", "bits"])
@pytest.mark.usefixtures("no_balance")
def test_a_band_cuts_the_errors_to_a_third(make, monkeypatch):
    def share():
        with monkeypatch.context() as patches:
            errors, losses = misses(plan, 500, 0, patches)
        return errors.sum() / losses.sum()

    plan = make()
    with ablation.SWITCHES["band"][0]():
        without = share()
    assert share() < min(0.1, without / 3)


@pytest.mark.usefixtures("no_balance")
def test_seats_are_mostly_shared_out_as_well_as_can_be():
    def is_optimal(seed):
        plan, least = seats(seed)
        meter = rivals.Meter(plan, 700, least + 1e-9)
        return meter.run(rivals.guided, seed).cost_after(700) == pytest.approx(least)

    assert mostly(is_optimal, 3)
