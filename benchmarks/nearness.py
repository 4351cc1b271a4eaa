"""The best for each number of changes, and the fewest changes, against integer programs."""

import argparse
import math
import random
import statistics
from dataclasses import replace
from functools import partial
from multiprocessing import Pool
from operator import ne

from deap_reopt._tables import markdown

from . import plans
from .rivals import reoptimize

BUDGET, LIMITS = 20_000, range(1, 11)


def new_costs(rng):
    """A quarter of the jobs get new costs. So `old` stays feasible, as in the other two."""
    before = plans.assignment_program(rng)
    after = replace(before, costs=before.costs.copy())
    for job in rng.sample(range(len(after.costs)), len(after.costs) // 4):
        after.costs[job] = [rng.randint(10, 50) for _ in after.costs[job]]
    return plans.solved(before, after, scale=15, price=3)


WORKLOADS = {"knapsack": plans.knapsack, "assignment": new_costs, "set cover": plans.cover}
ROSTERS = {
    "duty list": plans.duty_list,
    "tight week": partial(plans.roster, needed=(0, 4, 3, 2), wishes=False),
    "timetable": plans.timetable,
}


def shares_gained(name, seed, budget=BUDGET, **options):
    """For each limit that allows a gain: the share of it that `within` has."""
    plan = WORKLOADS[name](random.Random(f"{name} {seed}"))
    archive = reoptimize(plan, max_evals=budget, rng=seed, **options)
    before = plan.evaluate(plan.old)[1]
    possible = {k: before - plan.evaluate(plan.program.solve(plan.old, k))[1] for k in LIMITS}
    return [
        (before - archive.within(k).fitness.values[1]) / gain
        for k, gain in possible.items()
        if gain
    ]


def roster_with_answer(make, rng):
    """Return a roster that can be mended, and the fewest changes that do it."""
    while True:
        plan = make(rng)
        nearest = plan.old and plan.program.solve(plan.old, fewest_changes=True)
        if nearest:
            return plan, sum(map(ne, nearest, plan.old))


def changes_of_roster(name, seed):
    """Return how many changes too many `best` makes; infinity if it is not feasible."""
    plan, fewest = roster_with_answer(ROSTERS[name], random.Random(seed))
    archive = reoptimize(plan, max_evals=BUDGET, rng=seed)
    feasible = archive.best.fitness.values[0] == 0
    return archive.distance(archive.best) - fewest if feasible else math.inf


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    first = parser.parse_args().first_seed
    rows = []
    with Pool() as pool:
        for name in WORKLOADS:
            runs = pool.starmap(shares_gained, [(name, first + run) for run in range(4)], 1)
            shares = [share for run in runs for share in run]
            enough = f"{sum(share >= 0.95 for share in shares)} of {len(shares)}"
            rows.append([name, f"{statistics.mean(shares):.1%}", f"{min(shares):.1%}", enough])
        print(markdown(["within(1) to within(10)", "mean", "worst", "at least 95%"], rows))
        rows = []
        for name in ROSTERS:
            excess = pool.starmap(changes_of_roster, [(name, first + run) for run in range(10)], 1)
            most = max(filter(math.isfinite, excess), default="–")
            rows.append([name, f"{excess.count(0)} of {len(excess)}", excess.count(math.inf), most])
    header = ["plan", "fewest possible changes", "no valid plan", "most changes too many"]
    print("\n" + markdown(header, rows))


if __name__ == "__main__":
    main()
