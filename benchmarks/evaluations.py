"""Evaluations to the exact optimum: the guided search against simple loops."""

import argparse
import statistics
from functools import partial
from multiprocessing import Pool

from deap_reopt._tables import markdown

from .meter import Meter, median_cell
from .methods import METHODS
from .workloads import CORE, FURTHER, instance

RUNS = 21
BATCHED = [name for name in CORE if name.startswith(("LeadingOnes", "linear", "tree"))]


def outcome(workload, method, budget, seed, **options):
    return Meter(instance(workload, seed), budget).run(partial(METHODS[method], **options), seed)


def table(pool, workloads, budget, methods):
    rows, gaps = [], []
    for workload in workloads:
        runs = [pool.map(partial(outcome, workload, m, budget), range(RUNS), 1) for m in methods]
        rows.append([workload, *map(median_cell, runs)])
        if workload.startswith("knapsack"):
            gaps.append([workload, *(f"{mean_gap(workload, outcomes):.1f}" for outcomes in runs)])
    print(markdown(["workload", *methods], rows), end="\n\n")
    print(markdown(["mean gap at 5,000", *methods], gaps))


def mean_gap(workload, outcomes):
    return statistics.mean(
        instance(workload, seed).optimum[-1] - run.early[-1] for seed, run in enumerate(outcomes)
    )


def batches(pool):
    rows = []
    for workload in BATCHED:
        serial, batched = (
            statistics.median(run.evals for run in pool.map(method, range(RUNS)))
            for method in (partial(outcome, workload, "guided", 150_000, batch=k) for k in (1, 32))
        )
        rows.append([workload, f"{serial:,}", f"{batched:,}", f"{batched / serial:.2f}"])
    print(markdown(["workload", "batch=1", "batch=32", "ratio"], rows))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["core", "further", "batch"])
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    arguments = parser.parse_args()
    with Pool() as pool:
        if arguments.table == "batch":
            batches(pool)
        else:
            workloads, budget = (CORE, 150_000) if arguments.table == "core" else (FURTHER, 50_000)
            table(pool, workloads, budget, arguments.methods)


if __name__ == "__main__":
    main()
