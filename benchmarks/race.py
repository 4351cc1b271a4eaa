"""The guided search against other libraries: evaluations, changes, and time per evaluation."""

import argparse
import math
import statistics
from contextlib import suppress
from functools import partial
from itertools import product
from multiprocessing import Pool
from time import perf_counter

import numpy

from deap_reopt._tables import markdown
from deap_reopt.experiments.scenarios import Scenario

from .meter import Finished, Meter, median_cell
from .methods import METHODS
from .peers import PEERS
from .speed import KINDS, time_loop
from .workloads import CORE, instance

RUNS, BUDGET = 11, 10_000
RACERS = {"guided": METHODS["guided"], "steepest": METHODS["steepest"], **PEERS}
# With one flip at a time, RLS cannot exchange, so it is only timed.
RACED = [name for name in RACERS if name != "moptipy, 1 flip"]


def outcome(workload, racer, seed):
    return Meter(instance(workload, seed), BUDGET).run(RACERS[racer], seed)


def evaluations(raced):
    spent, changes = [], []
    with Pool() as pool:
        for workload in [*CORE, "feature selection"]:
            jobs = ([(workload, racer, seed) for seed in range(RUNS)] for racer in raced)
            runs = [pool.starmap(outcome, each, 1) for each in jobs]
            spent.append([workload, *map(median_cell, runs)])
            changes.append([workload, *(statistics.median(o.changes for o in r) for r in runs)])
    print(markdown(["evaluations", *raced], spent), end="\n\n")
    print(markdown(["changes", *raced], changes))


class Stopwatch:
    """Stands in for a Meter, with an objective that costs next to nothing."""

    def __init__(self, n):
        self.start, self.budget = [0, 1] * (n // 2), 10**7
        self.scenario = Scenario(None, (1,), self.start, (2,))
        self.evals, self.started = 0, math.inf

    def __call__(self, bits):
        self.evals += 1
        if self.evals % 100 == 0:
            if self.evals == 100:  # Setting up and compiling are over by now.
                self.started = perf_counter()
            self.elapsed = perf_counter() - self.started
            if self.elapsed > 0.5:
                raise Finished
        return (int(bits[0]),)

    def time(self, method):
        with suppress(Finished):
            method(self, 1)
        return 1e6 * self.elapsed / (self.evals - 100)


def time_peer(name, n):
    return Stopwatch(n).time(RACERS[name])


def times(sizes=(100, 1000, 10_000)):
    timers = {name: partial(time_peer, name) for name in [*PEERS, "steepest"]}
    for loop, kind in product(("eaREA", "eaGuidedREA"), KINDS):
        timers[f"{loop}, {kind}"] = partial(time_loop, loop, kind)
    # In rounds, so that a slow spell of the machine does not fall on one row.
    rounds = [[[timer(n) for n in sizes] for timer in timers.values()] for _ in range(3)]
    best = numpy.min(rounds, axis=0)
    rows = [[name, *(f"{t:,.1f}" for t in row)] for name, row in zip(timers, best, strict=True)]
    print(markdown(["µs per evaluation", *(f"n={n:,}" for n in sizes)], rows))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["evaluations", "times"])
    parser.add_argument("--racers", nargs="+", choices=RACED, default=RACED)
    arguments = parser.parse_args()
    if arguments.table == "times":
        times()
    else:
        evaluations(arguments.racers)


if __name__ == "__main__":
    main()
