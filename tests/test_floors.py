"""Violations that no plan can bring down to zero."""

import random
from dataclasses import replace

import pytest

from benchmarks import ablation, plans, rivals
from deap_reopt.strategies.guided.learning.value import Value


@pytest.fixture
def floors(monkeypatch):
    """Each floor that a violation has been taken to have, in turn."""
    learn, taken = Value.learn, [0]

    def spy(self, *lesson, **options):
        learn(self, *lesson, **options)
        if self.is_violation and self.floor != taken[-1]:
            taken.append(self.floor)

    monkeypatch.setattr(Value, "learn", spy)
    return taken


def raised(plan, floor_of):
    def evaluate(genes):
        violation, cost = plan.evaluate(genes)
        return violation + floor_of(genes), cost

    return replace(plan, evaluate=evaluate)


def knapsack(seed):
    return plans.knapsack(random.Random(seed), 60)


def test_above_a_floor_it_comes_much_nearer_to_the_integer_programs_answer():
    def gap(seed):
        plan = raised(knapsack(seed), lambda _: 7)
        violation, cost = rivals.reoptimize(plan, max_evals=700, rng=seed).best.fitness.values
        assert violation == 7
        return cost - plan.evaluate(plan.program.solve())[1]

    with ablation.SWITCHES["floor"][0]():
        without = sum(map(gap, range(2)))
    assert sum(map(gap, range(2))) < without / 3


@pytest.mark.parametrize("floor", [0, 0.1, 300])
def test_the_floor_that_is_learnt_is_the_true_one(floor, floors):
    rivals.reoptimize(raised(knapsack(0), lambda _: floor), max_evals=500, rng=0)
    assert floors[-1] == floor


def test_a_floor_is_given_up_when_the_violation_falls_below_it(floors):
    plan = raised(knapsack(0), lambda _: 2 if 9 in floors else 9)
    rivals.reoptimize(plan, max_evals=500, rng=0)
    assert floors[:3] == [0, 9, 0]


@pytest.mark.usefixtures("no_balance")
def test_rules_that_are_hard_to_meet_are_not_taken_for_a_floor(floors, batches):
    rivals.reoptimize(plans.plan("roster, someone ill", 0), max_evals=1900, rng=random.Random(2))
    assert floors == [0]
    assert "ration" not in batches  # Counted from its lowest, the violation looks like resources.
