"""LeadingOnes whose target changes every so many evaluations."""

import argparse
import random
import statistics
from itertools import product
from multiprocessing import Pool

from deap_reopt import REA, GuidedREA
from deap_reopt._tables import markdown
from deap_reopt.ask_tell import Strategy
from deap_reopt.experiments.scenarios import individual_class, random_leading_ones
from deap_reopt.strategies.one_plus_one import OnePlusOneSearch
from deap_reopt.strategies.setup import Options


def one_plus_one(old, gamma, rng):
    return Strategy(OnePlusOneSearch, old, Options(gamma=gamma), rng, None)


STRATEGIES = {"guided": GuidedREA, "REA": REA, "(1+1) EA": one_plus_one}
CHANGES = 10


def mean_fitness(name, n, delta, period, seed):
    """Return the best fitness since the latest change, averaged over all evaluations."""
    rng = random.Random(seed)
    problem = random_leading_ones(rng, n)
    old = individual_class(problem.weights)(problem.solution())
    strategy = STRATEGIES[name](old, delta if name == "REA" else None, rng=seed)
    total = 0
    for _ in range(CHANGES):
        problem, best = problem.flipped(delta, rng), 0
        strategy.restart()
        for _ in range(period):
            (individual,) = strategy.generate()
            individual.fitness.values = values = problem(individual)
            strategy.update([individual])
            best = max(best, values[0])
            total += best
    return total / (CHANGES * period)


def main(n=100):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strategies", nargs="+", choices=STRATEGIES, default=STRATEGIES)
    names, rows = parser.parse_args().strategies, []
    with Pool() as pool:
        for delta, multiple in product((1, 5), (1, 2, 5, 10, 50)):
            row = [delta, f"{multiple}n"]
            for name in names:
                runs = [(name, n, delta, multiple * n, seed) for seed in range(11)]
                row.append(f"{statistics.mean(pool.starmap(mean_fitness, runs)):.1f}")
            rows.append(row)
    print(markdown(["bits per change", "period", *names], rows))


if __name__ == "__main__":
    main()
