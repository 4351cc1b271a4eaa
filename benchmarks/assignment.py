"""Jobs on machines, one machine lost: the guided search against a warm-started DEAP (1+1) loop."""

import random
import statistics

import numpy
from deap import tools
from scipy.optimize import linear_sum_assignment

import deap_reopt as reopt
from deap_reopt._tables import markdown
from deap_reopt.experiments.scenarios import Scenario

OBJECTIVES = ("costs", "costs and congestion")
BUDGET = 150_000


def lost_machine(objective, rng, jobs, machines):
    """Each job has a cost per machine; with congestion, a machine's k-th job costs 10k more."""
    costs = numpy.array([[rng.randint(1, 100) for _ in range(machines)] for _ in range(jobs)])
    congestion = 0 if objective == "costs" else 10

    def best():
        places = costs[:, :, None] + congestion * numpy.arange(1, jobs + 1)
        return (linear_sum_assignment(places.reshape(jobs, -1))[1] // jobs).tolist()

    old = best()
    costs[:, rng.choice(old)] = 10_000
    rows = costs.tolist()

    def evaluate(plan):
        queues = sum(k * (k + 1) // 2 for k in map(plan.count, range(machines)))
        return (sum(map(list.__getitem__, rows, plan)) + congestion * queues,)

    return Scenario(evaluate, (-1,), old, evaluate(best()))


def stock_loop(scenario, machines):
    parent = scenario.start
    cost, evals = scenario.evaluate(parent), 1
    while cost > scenario.optimum and evals < BUDGET:
        (child,) = tools.mutUniformInt(list(parent), 0, machines - 1, 1 / len(parent))
        if child != parent:  # A repeat of the parent is not paid for.
            evals += 1
            if (child_cost := scenario.evaluate(child)) <= cost:
                parent, cost = child, child_cost
    return evals


def race(objective, seed, jobs=60, machines=6):
    """Return the evaluations to the optimum of both; a failure counts as the budget."""
    scenario = lost_machine(objective, random.Random(seed), jobs, machines)
    options = {"choices": range(machines), "target": scenario.optimum, "max_evals": BUDGET}
    _, logbook = reopt.eaGuidedREA(scenario.old(), scenario.toolbox(), rng=seed, **options)
    random.seed(seed)
    return logbook[-1]["evals"], stock_loop(scenario, machines)


def main():
    rows = []
    for objective in OBJECTIVES:
        results = zip(*(race(objective, seed) for seed in range(21)), strict=True)
        guided, stock = map(statistics.median, results)
        rows.append([objective, f"{guided:,}", f"{stock:,}", f"{stock / guided:.1f}"])
    print(markdown(["objective", "guided", "DEAP (1+1)", "ratio"], rows))


if __name__ == "__main__":
    main()
