"""Switch each mechanism of the guided search off in turn, and see how the evaluations grow."""

import math
import random
import statistics
import tempfile
from contextlib import nullcontext
from multiprocessing import Pool
from pathlib import Path
from unittest.mock import patch

from deap_reopt import eaGuidedREA
from deap_reopt._tables import markdown
from deap_reopt.experiments.scenarios import Scenario
from deap_reopt.problems import LinearProfit
from deap_reopt.strategies.guided import (
    cliff,
    climb,
    heat,
    model,
    needs,
    portfolio,
    prices,
    rehearsal,
    value,
)

from . import hints, nearness, plans, strongest
from .evaluations import outcome
from .rivals import reoptimize

RUNS, BUDGET = 5, 4000
#: The runs and budget of the groups whose optimum mostly comes later than that.
LONGER = {"interactions": (11, 15_000), "mild penalty": (15, 8000)}
DAYS = {"days of an assignment": hints.assignment_days, "days of a route": hints.route_days}
NAMES = list(plans.PLANS)
GROUPS = {
    "routes": NAMES[:2],
    "shops": NAMES[2:4],
    "sequences": NAMES[11:13],
    "layout": NAMES[4:5],
    "constrained": NAMES[5:9],
    "covers": [NAMES[6], *NAMES[13:15]],
    "sites": NAMES[9:10],
    "channels": NAMES[10:11],
    "rugged bits": ["plateau path", "Ising ring", "NK landscape", "max-cut", "deceptive traps"],
    "interactions": ["Ising ring", "NK landscape"],
    "penalties": ["knapsack", "knapsack, cliff", "budgeted coverage"],
    "mild penalty": ["knapsack, mild penalty"],
    "easy bits": ["LeadingOnes, n=200", "linear +5, n=200", "planted 3-SAT", "OneMax, bound +5"],
    "early gains": ["early gains"],
    "fewest changes": list(nearness.ROSTERS),
    "within(k)": ["assignment"],
    "within(k), cover": ["set cover"],
    "within(k), capped": ["set cover"],
    "trees": ["tree, edges heavy"],
    "earlier": list(DAYS),
}
ORDERS, VECTORS = (
    ["routes", "shops", "sequences", "layout"],
    ["constrained", "rugged bits", "penalties"],
)
NEARNESS = ["fewest changes", "within(k)"]


def without(way):
    turn = portfolio.Portfolio.turn

    def others(self, shares):
        if way == "climb":
            return turn(self, {"walk": 1, "mix": 0.1, "take back": 0.03})
        return turn(self, {name: share for name, share in shares.items() if name != way})

    return patch.object(portfolio.Portfolio, "turn", others)


def without_loads():
    learn = value.Value.learn

    def prefer_the_plain_account(self, effect, loss):
        learn(self, effect, loss)
        self.best = self.accounts[-1]

    return patch.multiple(value.Value, learn=prefer_the_plain_account, is_far_better_than_last=True)


#: How to switch a mechanism off, and the groups that use it.
SWITCHES = {
    "nothing": (nullcontext, list(GROUPS)),
    "climb": (lambda: without("climb"), [*VECTORS, "easy bits"]),
    "adding gains up": (
        lambda: patch.object(climb.Climb, "_add_up", lambda *_: ()),
        ["easy bits", "early gains"],
    ),
    "walk": (lambda: without("walk"), ORDERS + VECTORS[:2]),
    "anneal": (lambda: without("anneal"), [*ORDERS, "rugged bits"]),
    "forecast": (lambda: without("forecast"), ["shops", "sequences"]),
    "swaps": (lambda: without("swaps"), ["layout", "sites"]),
    "survey": (lambda: without("survey"), ["layout"]),
    "roam": (lambda: without("roam"), [*VECTORS, "channels", "interactions"]),
    "mix": (lambda: without("mix"), ["penalties", "mild penalty"]),
    "mend": (lambda: without("mend"), ["constrained", "trees"]),
    "needs": (lambda: patch.object(needs, "_MOST_BITS", 0), ["covers", "within(k), cover"]),
    "limited mend": (lambda: without("limited mend"), ["within(k), capped"]),
    "limited walk": (lambda: without("limited walk"), NEARNESS),
    "take back": (lambda: without("take back"), NEARNESS),
    "map": (lambda: patch.object(model, "Chart", model.Sum), ["routes"]),
    "loads": (without_loads, ["constrained"]),
    "fit of the loads": (lambda: patch.object(model.Loads, "fit", model.Sum.fit), ["constrained"]),
    "cliff": (lambda: patch.object(cliff, "_HEIGHT", 1e9), ["penalties"]),
    "bonds": (lambda: patch.object(model.Pairs, "suits", lambda _: False), VECTORS),
    "rehearsal": (
        lambda: patch.object(rehearsal, "_PER_EVALUATION", 0),
        ["routes", "constrained", "earlier"],
    ),
    "prices": (lambda: patch.multiple(prices, _LEAST=1e6, _DESPERATE=math.inf), ["constrained"]),
    "heat": (lambda: patch.object(heat, "_WARMTH", 0), ORDERS[:3]),
}


def evaluations_to_fewest(roster, seed):
    plan, fewest = nearness.roster_with_answer(nearness.ROSTERS[roster], random.Random(seed))
    count = [2 * BUDGET]

    def is_nearest(status):
        best = status.archive.best
        if best.fitness.values[0] == 0 and status.archive.distance(best) == fewest:
            count[0] = status.evals
        return count[0] == status.evals

    reoptimize(plan, max_evals=BUDGET, callback=is_nearest, rng=seed)
    return count[0]


def evaluations_to_a_tenth(seed, n=1000):
    """All of n profits can be had. How soon is a tenth of their sum?"""
    problem = LinearProfit(random.Random(seed).choices(range(1, 10**6), k=n), n)
    scenario, target = Scenario.of(problem, [0] * n), problem.optimum[0] // 10
    return eaGuidedREA(scenario.old(), scenario.toolbox(), target=target, rng=seed)[1][-1]["evals"]


def shortfall(workload, seed, **options):
    """The mean percentage of the possible gain that `within` lacks, plus 1."""
    shares = nearness.shares_gained(workload, seed, 2 * BUDGET, **options)
    return 101 - 100 * statistics.mean(shares)


def evaluations_with_earlier(workload, seed):
    """Over five days of changes, to come within 1% of each day's best."""
    with tempfile.TemporaryDirectory() as folder:
        return hints.successive_days(DAYS[workload], seed, Path(folder), 5, 600)[-1][-1]


def logarithms(switch, group, workload, marks):
    """Return the logarithm of each run's evaluations. A failure counts as twice the budget."""
    runs, budget = LONGER.get(group, (RUNS, BUDGET))
    with SWITCHES[switch][0]():
        if workload in plans.PLANS:
            by_mark = strongest.counts(workload, 0, marks, runs, budget)
            counts = [max(count, strongest.LEAST) for mark in by_mark for count in mark]
        elif workload in DAYS:
            counts = (evaluations_with_earlier(workload, seed) for seed in range(runs))
        elif workload in nearness.ROSTERS:
            counts = (evaluations_to_fewest(workload, seed) for seed in range(runs))
        elif workload == "early gains":
            counts = map(evaluations_to_a_tenth, range(runs))
        elif workload in ("assignment", "set cover"):
            cap = max(nearness.LIMITS) if group == "within(k), capped" else None
            counts = (shortfall(workload, seed, max_changes=cap) for seed in range(4))
        else:
            counts = (outcome(workload, "guided", budget, seed).evals for seed in range(runs))
        return [math.log(min(count, 2 * budget)) for count in counts]


def main():
    with Pool() as pool:
        marks = dict(
            zip(NAMES, pool.starmap(strongest.marks, [(n, 0) for n in NAMES], 1), strict=True)
        )
        jobs = [(s, g, w) for s, (_, groups) in SWITCHES.items() for g in groups for w in GROUPS[g]]
        results = pool.starmap(logarithms, [(*job, marks.get(job[-1])) for job in jobs], 1)
    logs = {}
    for (switch, group, _), result in zip(jobs, results, strict=True):
        logs.setdefault((switch, group), []).extend(result)

    def cell(switch, group):
        if (switch, group) not in logs:
            return ""
        growth = statistics.mean(logs[switch, group]) - statistics.mean(logs["nothing", group])
        return f"{math.exp(growth):.2f}"

    rows = [[switch, *(cell(switch, group) for group in GROUPS)] for switch in list(SWITCHES)[1:]]
    print(markdown(["without", *GROUPS], rows))


if __name__ == "__main__":
    main()
