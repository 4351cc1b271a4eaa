"""Objectives that fail or are noisy, and offspring that need repair."""

import json
import multiprocessing
import random
import statistics

import numpy
import pytest

import deap_reopt as reopt

from .support import Bits, MinBits, Spy, drive, each_loop, inversions, ones, summary, toolbox_for


def fragile(bits):
    if bits[0]:
        raise TimeoutError("no answer")
    return ones(bits)


@each_loop
def test_failures_count_rank_last_and_are_reported_once(loop, tmp_path):
    spy, path = Spy(fragile), tmp_path / "run"
    with pytest.warns(
        RuntimeWarning, match="of 300 evaluations failed.*TimeoutError: no answer"
    ) as caught:
        archive, logbook = loop(
            Bits([0] * 12), toolbox_for(spy), catch=[OSError], max_evals=300, checkpoint=path
        )
    failures = sum(genes[0] for genes in spy.seen)
    assert (len(caught), len(spy.seen), logbook[-1]["failed"]) == (1, 300, failures)
    assert archive.best == [0] + [1] * 11
    assert not any(member[0] for member in archive)
    lines = map(json.loads, path.read_text().splitlines()[1:])
    assert sum(line[-1] == "TimeoutError: no answer" for line in lines) == failures > 0


@pytest.mark.filterwarnings("ignore:.*evaluations failed", "ignore:.*fork:DeprecationWarning")
def test_failures_under_a_pool_and_across_a_resume(tmp_path):
    def run(mapper=map, **options):
        toolbox = toolbox_for(fragile)
        toolbox.register("map", mapper)
        return summary(
            *reopt.eaGuidedREA(
                Bits([0] * 12), toolbox, catch=TimeoutError, batch=4, rng=1, **options
            )
        )

    with multiprocessing.Pool(2) as pool:
        run(pool.map, max_evals=50, checkpoint=tmp_path / "run")
        assert run(pool.map, max_evals=120, checkpoint=tmp_path / "run") == run(max_evals=120)


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
@pytest.mark.parametrize("unlucky", [27, 28, 30])
def test_a_passing_failure_hides_neither_old_nor_the_optimum(unlucky):
    def evaluate(bits):
        if sum(bits) == unlucky and spy.seen.count(tuple(bits)) == 1:
            raise OSError
        return ones(bits)

    spy = Spy(evaluate)
    archive, _ = reopt.eaGuidedREA(
        Bits([1] * 27 + [0] * 3), toolbox_for(spy), catch=OSError, max_evals=80
    )
    assert [archive.within(k).fitness.values for k in (0, 3)] == [(27,), (30,)]


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
def test_a_point_that_keeps_failing_is_tried_twice_at_most():
    spy = Spy(fragile)
    _, logbook = reopt.eaGuidedREA(Bits([0] * 5), toolbox_for(spy), catch=TimeoutError)
    assert logbook[-1]["stop"] == "exhausted"
    assert {(genes[0], spy.seen.count(genes)) for genes in spy.seen} == {(0, 1), (1, 2)}


@each_loop
def test_a_run_in_which_everything_fails_stops_early(loop):
    with pytest.warns(RuntimeWarning, match="all 100 evaluations failed.*ZeroDivisionError"):
        _, logbook = loop(Bits([0] * 40), toolbox_for(lambda _: 1 / 0), catch=ArithmeticError)
    assert logbook[-1]["stop"] == "failed"


def test_other_exceptions_and_misuse_of_catch_are_raised():
    with pytest.raises(TimeoutError):
        reopt.eaREA(Bits([1]), toolbox_for(fragile), catch=KeyError)
    for wrong in ("KeyError", KeyboardInterrupt, KeyError()):
        with pytest.raises(TypeError, match="catch takes"):
            reopt.eaREA(Bits([1]), toolbox_for(ones), catch=wrong)
    with pytest.raises(TypeError, match="'catch'; only the loops"):
        reopt.GuidedREA(Bits([1]), catch=KeyError)


@each_loop
def test_noise_does_not_flatter_the_front(loop):
    errors = []
    for seed in range(5):
        noise = random.Random(seed)
        toolbox = toolbox_for(lambda x, noise=noise: (noise.gauss(sum(x), 1),))
        archive, _ = loop(Bits([1] * 27 + [0] * 3), toolbox, noisy=True, max_evals=2500, rng=seed)
        assert sum(archive.best) == 30
        errors += [member.fitness.values[0] - sum(member) for member in archive.front()]
    assert abs(statistics.mean(errors)) < 0.25
    assert max(map(abs, errors)) < 1


def test_a_noisy_strategy_reports_the_mean_of_what_it_was_told():
    told = {}

    def evaluate(bits):
        told.setdefault(tuple(bits), []).append(random.gauss(10 * sum(bits), 1))
        return (told[tuple(bits)][-1],)

    strategy = reopt.GuidedREA(Bits([0, 0]), noisy=True, batch=2)
    drive(strategy, evaluate, 100)
    assert strategy.archive.best.fitness.values == pytest.approx([statistics.mean(told[1, 1])])


def at_most_three(bits):
    while sum(bits) > 3:
        bits[bits.index(1)] = 0
    return (bits,)


@each_loop
def test_limits_and_distances_hold_for_the_repaired_plan(loop):
    spy = Spy(lambda x: (int(numpy.dot(range(1, 9), x)),))
    toolbox, old = toolbox_for(spy), Bits([1, 1, 1, 0, 0, 0, 0, 0])
    toolbox.register("reopt_repair", at_most_three)
    archive, logbook = loop(old, toolbox, max_changes=2, frozen=[0], max_evals=500)
    assert all(sum(x) <= 3 and x[0] and archive.distance(Bits(x)) <= 2 for x in spy.seen)
    assert archive.best == archive.at(2) == [1, 0, 1, 0, 0, 0, 0, 1]
    if loop is reopt.eaGuidedREA:
        assert (logbook[-1]["stop"], len(set(spy.seen))) == ("exhausted", len(spy.seen))


@each_loop
def test_an_order_is_repaired_too(loop):
    def five_before_one(jobs):
        first, second = sorted([jobs.index(5), jobs.index(1)])
        jobs[first], jobs[second] = 5, 1
        return (jobs,)

    spy = Spy(inversions)
    toolbox = toolbox_for(spy)
    toolbox.register("reopt_repair", five_before_one)
    archive, _ = loop(MinBits([5, 4, 3, 2, 1]), toolbox, order="sequence", max_evals=500)
    assert all(jobs.index(5) < jobs.index(1) for jobs in spy.seen)
    assert archive.best.fitness.values == (4,)


@each_loop
@pytest.mark.parametrize("options", [{}, {"order": "sequence"}])
def test_an_evaluate_that_edits_genes_is_told_of_reopt_repair(loop, options):
    with pytest.raises(RuntimeError, match="reopt_repair"):
        loop(Bits([1, 0, 1, 0]), toolbox_for(lambda x: x.sort() or (x[0],)), **options)
