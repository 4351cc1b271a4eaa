"""What `focus` and `earlier` save when they are right, and cost when they are wrong."""

import argparse
import random
import statistics
import tempfile
from dataclasses import replace
from functools import partial
from itertools import islice, product
from multiprocessing import Pool
from pathlib import Path

import numpy

import deap_reopt as reopt
from deap_reopt._tables import markdown
from deap_reopt.experiments.scenarios import Scenario
from deap_reopt.problems import LinearProfit

from . import plans
from .rivals import Meter, guided

DAYS, DAILY_BUDGET = 10, 1500
SLACKS = 0, 0.01


def evaluations(problem, start, seed, **options):
    scenario = Scenario.of(problem, start)
    options |= {"target": problem.optimum, "rng": seed}
    return reopt.eaGuidedREA(scenario.old(), scenario.toolbox(), **options)[1][-1]["evals"]


def changed_profits(n, right, seed, folder):
    """Five profits change their sign, and nothing limits the choice."""
    rng = random.Random(seed)
    profits = [rng.choice((-1, 1)) * rng.randint(1, 99) for _ in range(n)]
    start, positions = LinearProfit(profits, n).solution(), rng.sample(range(n), 10)
    for position in positions[:5]:
        profits[position] *= -1
    run = partial(evaluations, LinearProfit(profits, n), start, seed)
    return [(run(), run(focus=positions[:5] if right else positions[5:]))]


def raised_bound(n, related, seed, folder):
    """The bound rises by 5, as it did the day before."""
    rng, path = random.Random(seed), folder / "yesterday"
    problem, other = (LinearProfit(rng.sample(range(1, 100 * n), n), n // 2) for _ in range(2))
    before = problem if related else other
    evaluations(before, before.with_bound(n // 2 - 5).solution(), seed, checkpoint=path)
    run = partial(evaluations, problem.with_bound(n // 2 + 5), problem.solution(), seed)
    return [(run(), run(earlier=path))]


def unrelated_plans(make, seed, folder, count=DAYS, budget=1000):
    """Give each plan the checkpoint of another instance. Sum as in `successive_days`."""
    rng, counts = random.Random(seed), []
    for number in range(count + 1):
        plan, hint = make(rng), {"earlier": folder / str(number - 1)}
        plain = Meter(plan, budget).run(partial(guided, checkpoint=folder / str(number)), number)
        if number:
            hinted = Meter(plan, budget).run(partial(guided, **hint), number)
            counts.append(to_common_costs([plain, hinted], budget))
    return numpy.sum(counts, axis=0).tolist()


def to_common_costs(traces, budget):
    """Count the evaluations to a cost that both runs reach, for each of `SLACKS`.

    That is the better final cost plus the slack, or the worse final cost if it is higher.
    """
    finals = [trace.cost_after(budget) for trace in traces]
    goals = (max(*finals, (1 + slack) * min(finals)) for slack in SLACKS)
    return [[min(trace.evaluations_to(goal), budget) for trace in traces] for goal in goals]


def assignment_days(rng):
    """Each day two jobs get new costs, and one agent's capacity changes by up to a tenth."""
    program = plans.assignment_program(rng, jobs=60, agents=6, room=0.9)
    plan = plans.solved(program, program, scale=15, price=3)
    while True:
        yield plan
        program = replace(program, costs=program.costs.copy(), upper=program.upper.copy())
        for job in rng.sample(range(60), 2):
            program.costs[job] = [rng.randint(10, 50) for _ in range(6)]
        program.upper[rng.randrange(6)] *= rng.uniform(0.9, 1.1)
        plan = replace(plan, evaluate=program.objective())


def route_days(rng, n=60):
    """Each day two of 80 customers join the route, two leave it, and a road is closed."""
    distances = plans.towns(rng, 81)
    plan = plans.annealed(plans.tour_length(distances), range(1, n + 1), "route", 100, rng)
    while True:
        deployed = yield plan
        distances = [list(row) for row in distances]
        a, b = deployed[(i := rng.randrange(n - 1)) : i + 2]
        distances[a][b] = distances[b][a] = 10 * distances[a][b]
        items = rng.sample(deployed, n - 2) + rng.sample(sorted({*range(1, 81)} - {*deployed}), 2)
        genome = {"order": "route", "items": items}
        plan = replace(plan, evaluate=plans.tour_length(distances), genome=genome)


def successive_days(changes, seed, folder, days=DAYS, budget=DAILY_BUDGET):
    """Sum, over the days, the evaluations without and with `earlier` to their common costs."""
    plans_by_day = changes(random.Random(seed))
    first = Meter(next(plans_by_day), budget)
    first.run(partial(guided, checkpoint=folder / "0"), 0)
    deployed, counts = first.best, []
    for day in range(1, days + 1):
        plan = plans_by_day.send(deployed)
        plan = replace(plan, old=deployed or plan.old)
        hints = {"checkpoint": folder / str(day), "earlier": folder / str(day - 1)}
        meters = Meter(plan, budget), Meter(plan, budget)
        traces = [
            m.run(partial(guided, **o), day) for m, o in zip(meters, ({}, hints), strict=True)
        ]
        counts.append(to_common_costs(traces, budget))
        deployed = min(meters, key=lambda meter: meter.cost_after(budget)).best
    return numpy.sum(counts, axis=0).tolist()


CASES = {
    "`focus`, 5 profits of 10,000": partial(changed_profits, 10_000, True),
    "wrong `focus`, 5 profits of 1,000": partial(changed_profits, 1000, False),
    "`earlier`, bound +5, n=1,000": partial(raised_bound, 1000, True),
    "`earlier`, bound +5, n=10,000": partial(raised_bound, 10_000, True),
    "unrelated `earlier`, bound +5, n=1,000": partial(raised_bound, 1000, False),
    "`earlier`, 10 days of an assignment": partial(successive_days, assignment_days),
    "`earlier`, 10 days of a route": partial(successive_days, route_days),
    "unrelated `earlier`, 10 routes": partial(unrelated_plans, plans.route_with_new_stops),
    "unrelated `earlier`, 10 choices of sites": partial(unrelated_plans, plans.sites),
}


def run(name, seed):
    with tempfile.TemporaryDirectory() as folder:
        return CASES[name](seed, Path(folder))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="the cases whose names contain this")
    parser.add_argument("--runs", type=int, default=3)
    options, rows = parser.parse_args(), []
    with Pool() as pool:
        names = [name for name in CASES if options.only in name]
        results = iter(pool.starmap(run, product(names, range(options.runs)), 1))
    for name in names:
        runs = islice(results, options.runs)
        for slack, pairs in zip(SLACKS, zip(*runs, strict=True), strict=False):
            without, hinted = map(statistics.median, zip(*pairs, strict=True))
            label = f"{name}, to {slack:.0%}" if slack else name
            rows.append([label, f"{without:,.0f}", f"{hinted:,.0f}", f"{hinted / without:.2g}"])
    print(markdown(["hint", "without", "with", "ratio"], rows))


if __name__ == "__main__":
    main()
