"""`within(k)` on orders whose cost the forecast has to explain."""

import itertools
import random

import pytest

from benchmarks import ablation, plans, rivals

from .support import mostly


def late_jobs(seed, n=18, new=0):
    """Weighted lateness. The old order is a poor one, so the best is many changes away."""
    rng = random.Random(seed)
    jobs = [(rng.randint(1, 20), rng.randint(1, 9), rng.randint(0, 8 * n)) for _ in range(n)]

    def evaluate(order):
        ends = itertools.accumulate(jobs[job][0] for job in order)
        return 0, sum(
            jobs[j][1] * max(0, end - jobs[j][2]) for j, end in zip(order, ends, strict=True)
        )

    return plans.Plan(evaluate, [*range(n - new)], {"order": "sequence", "items": range(n)}, 1)


def with_insertion(order, job):
    rest = [other for other in order if other != job]
    return ([*rest[:place], job, *rest[place:]] for place in range(len(rest) + 1))


def test_one_change_gains_nearly_all_that_brute_force_does():
    def is_close(seed):
        plan = late_jobs(seed)
        shifts = (order for job in plan.old for order in with_insertion(plan.old, job))
        start, least = plan.evaluate(plan.old)[1], min(map(plan.evaluate, shifts))[1]
        found = rivals.reoptimize(plan, max_evals=500, rng=seed).within(1).fitness.values[1]
        return start - found >= 0.95 * (start - least)

    assert mostly(is_close, 5)


@pytest.mark.parametrize(("batch", "budget"), [(1, 400), (8, 800)])
def test_a_few_changes_gain_more_than_without_it(batch, budget):
    def total():
        with ablation.SWITCHES["limited clock"][0]():  # It would do the same work.
            archive = rivals.reoptimize(late_jobs(0), max_evals=budget, batch=batch, rng=0)
        return sum(archive.within(limit).fitness.values[1] for limit in range(2, 7))

    with ablation.without("limited forecast"):
        rival = total()
    assert total() < 0.9 * rival


@pytest.mark.parametrize("limit", [2, None])
def test_it_keeps_to_frozen_and_max_changes_under_a_constraint(limit, batches):
    """Cheap points that violate must not keep a round going, since they never join the front."""
    plan = late_jobs(0, 16, new=1)

    def evaluate(order):
        assert order[0] == 0
        return int(order.index(9) < order.index(3)), plan.evaluate(order)[1]

    options = {"frozen": [0], "max_changes": limit, "max_evals": 300, "rng": 0}
    assert rivals.reoptimize(plan, evaluate, **options).best.fitness.values[0] == 0
    distances = [point.distance for (point,) in batches["limited forecast"]]
    assert len(distances) > 10
    assert max(distances) <= (limit or 16)


def test_it_tries_no_limit_that_a_small_archive_has_no_slot_for(batches):
    rivals.reoptimize(late_jobs(0, 14), gamma=2, max_evals=300, rng=0)
    assert len(batches["limited forecast"]) > 5
    assert sum(point.distance > 2 for (point,) in batches["limited forecast"]) == 0
