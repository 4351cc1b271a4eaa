"""The guided search on seatings, against brute force and steepest descent."""

import itertools
import math
import random

import pytest

from benchmarks import plans, rivals


def seating(rng, groups):
    """People of these groups in a row. Each two groups like to be near, or far apart."""
    liking = {pair: rng.randint(-5, 9) for pair in itertools.product(sorted({*groups}), repeat=2)}

    def evaluate(row):
        pairs = itertools.combinations(enumerate(row), 2)
        return 0, sum(liking[a, b] * (j - i) for (i, a), (j, b) in pairs)

    return plans.Plan(evaluate, rng.sample(groups, len(groups)), {"order": "slots"}, 10)


def swapped(row):
    for i, j in itertools.combinations(range(len(row)), 2):
        if row[i] != row[j]:
            yield (*row[:i], row[j], *row[i + 1 : j], row[i], *row[j + 1 :])


def test_a_local_optimum_is_left_though_seats_at_one_table_are_alike():
    improved = 0
    for seed in range(8):
        rng = random.Random(seed)
        dislike = {pair: rng.randrange(1000) for pair in itertools.product(range(24), repeat=2)}

        def evaluate(row, dislike=dislike):
            tables = (row[first : first + 4] for first in range(0, 24, 4))
            return 0, sum(dislike[pair] for t in tables for pair in itertools.permutations(t, 2))

        row = [*range(24)]
        while evaluate(best := min(swapped(row), key=evaluate)) < evaluate(row):
            row = list(best)
        plan = plans.Plan(evaluate, row, {"order": "slots"}, 10)
        goal = evaluate(row)[1] - 1
        improved += rivals.Meter(plan, 1500, goal).run(rivals.guided, 0).cost_after(1500) <= goal
    assert improved >= 6


@pytest.mark.filterwarnings("ignore:a fitness value is NaN")
@pytest.mark.filterwarnings("error:.* encountered in")
@pytest.mark.parametrize("ruin", [math.inf, math.nan])
@pytest.mark.parametrize("old_is_ruined", [False, True])
def test_a_fifth_of_all_rows_is_enough_though_some_seats_are_ruinous(ruin, old_is_ruined):
    plan = seating(random.Random(1), [*range(7)])
    banned = plan.old[0 if old_is_ruined else 1]

    def evaluate(row):
        return (0, ruin) if row[0] == banned else plan.evaluate(row)

    best = min(plan.evaluate(row) for row in itertools.permutations(plan.old) if row[0] != banned)
    archive = rivals.reoptimize(plan, evaluate, max_evals=1008, target=best, rng=0)
    assert archive.best.fitness.values == best
