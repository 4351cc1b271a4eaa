"""The guided search against the strongest rival on each plan."""

import argparse
import statistics
from functools import partial
from multiprocessing import Pool

from deap_reopt._tables import markdown

from .fleets import FLEETS
from .plans import PLANS, generated
from .rivals import RIVALS, Meter, guided
from .tables import TABLES
from .untuned import UNTUNED

RUNS, BUDGETS = 9, (2000, 20_000)
#: Counts below the first are luck. A run that fails within the second counts as twice that.
LEAST, MOST = 100, 40_000


def marks(plan):
    """For each budget: the best median cost of a rival, who gets there first, and when."""
    runs = {
        rival: [Meter(plan, BUDGETS[-1]).run(method, seed) for seed in range(RUNS)]
        for rival, method in RIVALS.items()
    }
    found = []
    for budget in BUDGETS:
        cost = min(statistics.median(t.cost_after(budget) for t in each) for each in runs.values())
        needs = {r: statistics.median(t.evaluations_to(cost) for t in runs[r]) for r in runs}
        found.append((cost, min(needs, key=needs.get), min(needs.values())))
    return found


def counts(plan, found):
    """For each mark: the evaluations that each run of the guided search needs."""
    traces = [Meter(plan, MOST, found[-1][0]).run(guided, s) for s in range(RUNS)]
    return [[min(t.evaluations_to(cost), 2 * MOST) for t in traces] for cost, _, _ in found]


def row(kinds, instance, name):
    plan = generated(kinds, name, instance)
    found, cells, ratios = marks(plan), [name], []
    for (_, rival, theirs), runs in zip(found, counts(plan, found), strict=True):
        ours = statistics.median(runs)
        ratios.append(max(theirs, LEAST) / max(ours, LEAST))
        cells += [
            f"{theirs:,} ({rival})",
            f"{ours:,}" if ours <= MOST else "–",
            f"{ratios[-1]:.2g}",
        ]
    return cells, ratios


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instance", type=int, default=0)
    parser.add_argument("--untuned", action="store_true", help="kinds that it was not tuned on")
    options = parser.parse_args()
    kinds = UNTUNED if options.untuned else PLANS | TABLES | FLEETS
    with Pool() as pool:
        rows = pool.map(partial(row, kinds, options.instance), kinds, 1)
    header = ["plan", "quick mark: rival", "guided", "ratio", "deep mark: rival", "guided", "ratio"]
    print(markdown(header, [cells for cells, _ in rows]))
    print(f"\nGeometric mean: {statistics.geometric_mean(r for _, rs in rows for r in rs):.2f}")


if __name__ == "__main__":
    main()
