"""Planning takes time, so it dwindles once an explained problem yields nothing more."""

import random

from benchmarks import plans, rivals
from deap_reopt.strategies.guided import lull, portfolio

from .test_models import colouring


def share_of_cheap_steps(plan, grace, monkeypatch):
    """Of the last 400 of 1,200 evaluations."""
    turn, portfolios, ways = portfolio.Portfolio.turn, [], []

    def spy(self, shares):
        portfolios[:] = [self]
        return turn(self, shares)

    def note_way(_):
        ways.extend(each.current for each in portfolios)

    with monkeypatch.context() as patch:
        patch.setattr(lull, "_GRACE", grace)
        patch.setattr(portfolio.Portfolio, "turn", spy)
        rivals.reoptimize(plan, max_evals=1200, rng=0, callback=note_way)
    return ways[-400:].count("paper") / 400


def test_a_solved_knapsack_is_left_to_cheap_steps_after_its_grace(monkeypatch):
    plan = plans.knapsack(random.Random(0), n=25)
    assert share_of_cheap_steps(plan, 100, monkeypatch) > 0.6
    assert share_of_cheap_steps(plan, 1200, monkeypatch) == 0


def test_linked_genes_keep_their_planning(monkeypatch):
    plan = colouring(random.Random(0))
    clashes = plan.evaluate
    plan.evaluate = lambda genes: (max(0, genes.count(0) - 8), clashes(genes)[1])
    assert share_of_cheap_steps(plan, 100, monkeypatch) == 0
