"""What a competent user would write for a plan: a greedy start, suitable moves, free repeats."""

import math
import random
from collections import Counter
from contextlib import suppress
from functools import partial

from deap import base

import deap_reopt as reopt
from deap_reopt.experiments.scenarios import individual_class

from .meter import Finished


class Meter:
    """Notes each new best feasible cost, and ends the run at the budget or the goal."""

    def __init__(self, plan, budget, goal=-math.inf):
        self.plan, self.budget, self._goal = plan, budget, goal
        self.records, self.best = [], None
        self._known, self._calls = {}, 0

    def __call__(self, genes):
        key, self._calls = hash(tuple(genes)), self._calls + 1
        if key not in self._known:
            violation, cost = self._known[key] = self.plan.evaluate(genes)
            if not violation and cost < self.cost_after(math.inf):
                self.records.append((len(self._known), cost))
                self.best = list(genes)
        spent = len(self._known) >= self.budget or self._calls > 3 * self.budget
        if spent or self.cost_after(math.inf) <= self._goal:
            raise Finished
        return self._known[key]

    def run(self, method, seed):
        with suppress(Finished):
            method(self, random.Random(seed))
        return Trace(self.records)

    def cost_after(self, evaluations):
        return Trace(self.records).cost_after(evaluations)


class Trace:
    def __init__(self, records):
        self.records = records

    def cost_after(self, evaluations):
        reached = (cost for count, cost in reversed(self.records) if count <= evaluations)
        return next(reached, math.inf)

    def evaluations_to(self, goal):
        return next((count for count, cost in self.records if cost <= goal), math.inf)


def reoptimize(plan, evaluate=None, weights=(-1, -1), **options):
    toolbox = base.Toolbox()
    toolbox.register("evaluate", evaluate or plan.evaluate)
    old = individual_class(weights)(plan.old)
    return reopt.eaGuidedREA(old, toolbox, **plan.genome, **options)[0]


def guided(meter, rng, **options):
    reoptimize(meter.plan, meter, max_evals=meter.budget, rng=rng, **options)


def greedy_start(meter):
    """Drop what has left, and try each new item in every place."""
    plan = meter.plan
    items = plan.genome.get("items", plan.old)
    genes = [gene for gene in plan.old if gene in items]
    waiting = list((Counter(items) - Counter(genes)).elements())
    while waiting:
        item = waiting.pop()
        places = ([*genes[:i], item, *genes[i:]] for i in range(len(genes) + 1))
        genes = min(places, key=lambda placed: meter(placed + waiting))
    return genes


def flip_or_exchange(genes, rng):
    ones = [i for i, bit in enumerate(genes) if bit]
    leaving, entering = rng.choice([(0, 1), (1, 0), (1, 1), (1, 1), (1, 1), (2, 1), (1, 2)])
    for i in rng.sample(ones, min(leaving, len(ones))):
        genes[i] = 0
    for _ in range(entering):
        genes[rng.randrange(len(genes))] ^= 1


def step_amounts(genes, top, rng):
    """Raise or lower one amount, mostly by 1. Half of the time another changes too."""
    way = rng.choice([-1, 1])
    for sign in rng.choices([[1], [1, -1], [1, 1]], [5, 4, 1])[0]:
        i, length = rng.randrange(len(genes)), int(max(1, top / 8) ** rng.random() ** 2)
        genes[i] = max(0, min(top, genes[i] + sign * way * length))


def neighbour(plan, genes, rng):
    genes, genome, order = list(genes), plan.genome, plan.genome.get("order")
    i, j, draw = rng.randrange(len(genes)), rng.randrange(len(genes)), rng.random()
    if not genome:
        flip_or_exchange(genes, rng)
    elif plan.has_amounts and draw > 0.1:
        step_amounts(genes, max(genome["choices"]), rng)
    elif order is None and draw < 0.4:
        genes[i] = rng.choice(genome["choices"])
    elif order == "route" and draw < 0.5:
        stretch = slice(min(i, j), max(i, j) + 1)
        genes[stretch] = reversed(genes[stretch])
    elif order == "route":
        run = [genes.pop(i) for _ in range(min(rng.randint(1, 3), len(genes) - i))]
        genes[j:j] = run if draw < 0.75 else reversed(run)
    elif order == "sequence" and draw < 0.7:
        genes.insert(j, genes.pop(i))
    else:
        genes[i], genes[j] = genes[j], genes[i]
    return genes


def late_acceptance(meter, rng, memory):
    """Accept what is no worse than now, or than `memory` steps ago."""
    current = greedy_start(meter)
    values = meter(current)
    past = [values] * memory
    while True:
        for step in range(memory):
            candidate = neighbour(meter.plan, current, rng)
            if (result := meter(candidate)) <= max(values, past[step]):
                current, values = candidate, result
            past[step] = values


def annealing(meter, rng, warmth, steps=20_000):
    """Cool in a straight line. It is told the scale of the costs and the price of a violation."""
    plan = meter.plan

    def energy(genes):
        violation, cost = meter(genes)
        return plan.price * violation + cost

    current = greedy_start(meter)
    level = energy(current)
    while True:
        for remaining in range(steps, 0, -1):
            allowance = warmth * plan.scale * remaining / steps * rng.expovariate(1)
            candidate = neighbour(plan, current, rng)
            if (result := energy(candidate)) <= level + allowance:
                current, level = candidate, result


RIVALS = {
    "hill climbing": partial(late_acceptance, memory=1),
    "late acceptance": partial(late_acceptance, memory=100),
    "cool annealing": partial(annealing, warmth=0.03),
    "warm annealing": partial(annealing, warmth=0.15),
}
