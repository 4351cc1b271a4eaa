"""Clocks for flow shops and job shops, against plain simulations and an integer program."""

import itertools
import math
import random
from functools import partial

import numpy
import pytest
from deap import base
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

import deap_reopt as reopt
from benchmarks import ablation, plans, rivals
from deap_reopt.strategies.guided.clocks import stage_inquiry, station_inquiry
from deap_reopt.strategies.guided.clocks.clock import Clock
from deap_reopt.strategies.guided.clocks.stages import Flow, Stages
from deap_reopt.strategies.guided.clocks.stations import Stations

from .support import Spy, individual_class, individuals_in, toolbox_for


def job_shop(seed, count=6, machines=5):
    """Each job is a list of steps, and a step a machine and a duration."""
    rng = random.Random(seed)
    routes = (rng.sample(range(machines), machines) for _ in range(count))
    return [[(machine, rng.randint(5, 99)) for machine in route] for route in routes]


def flow_shop(seed, count=14, machines=4):
    rng = random.Random(seed)
    return [[(machine, rng.randint(1, 99)) for machine in range(machines)] for _ in range(count)]


def ends(jobs, turns, lag=0):
    waiting, ready, free = list(map(iter, jobs)), [0] * len(jobs), {}
    for job in turns:
        machine, duration = next(waiting[job])
        free[machine] = max(ready[job], free.get(machine, 0)) + duration
        ready[job] = free[machine] + lag
    return ready


def makespan(jobs, turns):
    return max(ends(jobs, turns))


def flow_makespan(jobs, order):
    return makespan(jobs, [job for job in order for _ in jobs[job]])


def turns_of(jobs):
    return [job for job, steps in enumerate(jobs) for _ in steps]


def plan_of(cost, old):
    return plans.Plan(lambda genes: (0, cost(genes)), old, {"order": "sequence"}, 40)


def least_makespan(jobs):
    """The variables are the makespan, each step's start, and who goes first of two."""
    steps = [(job, *step) for job, each in enumerate(jobs) for step in each]
    most, choice, rows = sum(step[2] for step in steps), len(steps), []
    for a, (job, machine, duration) in enumerate(steps, start=1):
        follower = a + 1 if a < len(steps) and steps[a][0] == job else 0
        rows.append(({follower: 1, a: -1}, duration))
        for b, (_, wanted, length) in enumerate(steps[a:], start=a + 1):
            if wanted == machine:
                choice += 1
                rows.append(({b: 1, a: -1, choice: most}, duration))
                rows.append(({a: 1, b: -1, choice: -most}, length - most))
    matrix = numpy.zeros((len(rows), 1 + choice))
    for row, (factors, _) in zip(matrix, rows, strict=True):
        row[list(factors)] = list(factors.values())
    is_choice = numpy.arange(matrix.shape[1]) > len(steps)
    result = milp(
        numpy.eye(len(is_choice))[0],
        constraints=LinearConstraint(matrix, [least for _, least in rows]),
        integrality=is_choice,
        bounds=Bounds(0, numpy.where(is_choice, 1, most)),
    )
    return round(result.fun)


@given(st.lists(st.integers(0, 4), min_size=1, max_size=7), st.integers(1, 9), st.integers(0, 99))
def test_a_flow_costs_what_a_simulation_does(order, machines, seed):
    jobs = flow_shop(seed, 5, machines)
    (cost,) = Flow(numpy.array(order)[:, None], numpy.array(jobs)[..., 1], 1e-3).costs
    repeated = [jobs[job] for job in order]
    assert cost == pytest.approx(flow_makespan(repeated, range(len(order))), abs=0.01)


def stations_of(jobs):
    machines = numpy.array(jobs)[..., 0].ravel()
    return Stations(numpy.array(turns_of(jobs)) + 1, machines, 1, has_lags=True, is_sum=True)


def column(items):
    return numpy.array([0, *numpy.add(items, 1), 0])[:, None]


@given(st.permutations(turns_of(job_shop(0, 4, 3))), st.integers(0, 99))
def test_a_schedule_costs_what_a_simulation_does(turns, seed):
    jobs, (rates, fines, due) = (
        job_shop(seed, 4, 3),
        [(1, 0, 2, 3), (4, 5, 0, 1), (90, 300, 0, 200)],
    )
    numbers = numpy.r_[numpy.array(jobs)[..., 1].ravel(), [9] * 12, [0] * 7, rates, fines, due, 7.0]
    (cost,) = stations_of(jobs).play(column(turns), numbers, 0).costs
    done = numpy.array(ends(jobs, turns, 9))
    assert cost == pytest.approx(done @ rates + (done - due).clip(0) @ fines + 7 * max(done), abs=1)


@given(st.booleans(), st.integers(0, 99))
def test_slopes_are_those_of_small_differences(has_stages, seed):
    rng, jobs = numpy.random.default_rng(seed), job_shop(seed, 4, 3)
    design = Stages(4, 3) if has_stages else stations_of(jobs)
    play = partial(design.play, column(rng.permutation(turns_of(jobs))), noise=0.3)
    numbers, step = rng.normal(design.prior, 0.5), rng.normal(0, 0.003, len(design.prior))
    growth = play(numbers + step).costs - play(numbers - step).costs
    assert growth == pytest.approx(2 * step @ play(numbers).slopes(), abs=2e-4)


@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_stages_foretell_plans_that_they_have_not_seen(unit):
    rng, jobs = numpy.random.default_rng(0), flow_shop(1)
    orders = [rng.permutation(len(jobs)) for _ in range(600)]
    values = numpy.array([unit * (flow_makespan(jobs, order) + 10**6) for order in orders])
    codes, clock = numpy.hstack([*map(column, orders)]), Clock(Stages(len(jobs), 6))
    clock.fit(codes[:, :500], values[:500], Stages.steps)
    assert (clock.values(codes) - values)[500:].std() < 0.03 * values.std()


@pytest.fixture
def found(monkeypatch):
    """The station of each step, for each design that runs have made."""
    made = []
    monkeypatch.setattr(
        station_inquiry, "Stations", lambda *parts: made.append([*parts[1]]) or Stations(*parts)
    )
    return made


def shared(labels):
    return {
        (a, b) for a, b in itertools.combinations(range(len(labels)), 2) if labels[a] == labels[b]
    }


JOBS = job_shop(1)
MACHINES = [machine for steps in JOBS for machine, _ in steps]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("total", [max, sum])
def test_stations_are_the_machines_and_take_few_evaluations(found, total, seed):
    plan = plan_of(lambda turns: total(ends(JOBS, turns)) / 7, turns_of(JOBS))
    rivals.reoptimize(plan, max_evals=10 * len(MACHINES), rng=seed)
    assert shared(found[-1]) == shared(MACHINES)


def reaches(plan, cost, budget, seed):
    return rivals.Meter(plan, budget, cost).run(rivals.guided, seed).cost_after(budget) <= cost


@pytest.mark.parametrize("design", ["stations", "stages"])
def test_the_least_makespan_is_found_sooner_than_by_the_other_ways(design):
    if design == "stations":
        jobs = job_shop(1, 6, 6)
        plan = plan_of(partial(makespan, jobs), turns_of(jobs))
        least = least_makespan(jobs)
    else:
        jobs = flow_shop(1, 16, 7)
        plan = plan_of(partial(flow_makespan, jobs), [*range(16)])
        _, least = plan.evaluate(plans.improved(plan, 20_000, random.Random(0)).old)
    succeeds = partial(reaches, plan, least, 350 if design == "stations" else 700)
    assert sum(map(succeeds, range(3))) >= 2
    with ablation.SWITCHES[design][0]():
        assert not any(map(succeeds, range(3)))


def test_a_complete_clock_serves_those_who_can_afford_few_changes():
    jobs = job_shop(4, 6, 6)
    plan = plans.improved(plan_of(partial(makespan, jobs), turns_of(jobs)), 5000, random.Random(0))
    for job in range(3):
        machine, duration = jobs[job][job]
        jobs[job][job] = machine, duration + 80

    def gains():
        archives = [rivals.reoptimize(plan, max_evals=450, rng=seed) for seed in range(3)]
        costs = (each.within(limit).fitness.values[1] for each in archives for limit in (1, 2, 3))
        return sum(makespan(jobs, plan.old) - cost for cost in costs)

    with ablation.SWITCHES["limited clock"][0]():
        rival = gains()
    assert gains() > 1.25 * rival


@pytest.mark.filterwarnings("ignore:a fitness value is NaN")
@pytest.mark.parametrize("batch", [1, 8])
def test_started_steps_a_new_job_and_failures(found, batch):
    def evaluate(turns):
        return (math.nan if hash(tuple(turns)) % 20 == 0 else makespan(JOBS, turns),)

    spy, old = Spy(evaluate), individual_class((-1,))([*range(5)] * 5)
    options = {"order": "sequence", "items": turns_of(JOBS), "frozen": range(5), "batch": batch}
    reopt.eaGuidedREA(old, toolbox_for(spy), max_evals=450, rng=0, **options)
    waiting = [m for job, steps in enumerate(JOBS) for m, _ in steps[job < 5 :]]
    assert shared(found[-1]) == shared(waiting)
    assert len({*map(tuple, spy.seen)}) == len(spy.seen)
    assert all(
        [*turns[:5]] == [*range(5)] and sorted(turns) == turns_of(JOBS) for turns in spy.seen
    )


def test_a_plan_that_a_repair_has_changed_joins_no_stations(found):
    def repair(turns):
        if hash(tuple(turns)) % 8 == 0:
            turns.reverse()
        return (turns,)

    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda turns: (makespan(JOBS, turns),))
    toolbox.register("reopt_repair", repair)
    old = individual_class((-1,))(turns_of(JOBS))
    reopt.eaGuidedREA(old, toolbox, order="sequence", max_evals=400, rng=0)
    assert set() < shared(found[-1]) <= shared(MACHINES)


def test_steps_that_are_frozen_in_the_middle_get_no_stations(batches):
    plan = plan_of(partial(makespan, JOBS), turns_of(JOBS))
    rivals.reoptimize(plan, max_evals=150, rng=0, frozen=[9])
    assert batches["anneal"]
    assert not batches["clock"]


def test_repeats_whose_swaps_seldom_tie_pay_little_for_the_check(batches):
    rivals.reoptimize(plans.mixed_line(random.Random(0)), max_evals=300, rng=0)
    assert 0 < len(individuals_in(batches["clock"])) <= 25


def test_repeats_that_all_share_one_station_are_given_up(found, batches):
    """The worst of many windows ties often, but any two items may matter to it."""
    weights = random.Random(0).sample(range(1000), 10)

    def peak(items):
        return max(sum(map(weights.__getitem__, items[i : i + 6])) for i in range(len(items)))

    rivals.reoptimize(plan_of(peak, [*range(10)] * 4), max_evals=500, rng=0)
    assert 25 < len(individuals_in(batches["clock"])) < 250
    assert not found


@pytest.fixture
def made(monkeypatch):
    """The size of each design of stages that runs have made."""
    sizes = []
    monkeypatch.setattr(stage_inquiry, "Stages", lambda *size: sizes.append(size) or Stages(*size))
    return sizes


def test_a_cost_that_rests_only_on_which_items_are_done_gets_no_stages(made, batches):
    """Each group costs from its first item to its last. Many swaps tie, as in a flow shop."""
    rng = random.Random(0)
    groups = [(rng.sample(range(24), 4), rng.randint(1, 30)) for _ in range(12)]

    def spans(order):
        return sum(rate * numpy.ptp([*map(order.index, items)]) for items, rate in groups)

    rivals.reoptimize(plan_of(spans, [*range(24)]), max_evals=500, rng=0)
    assert len(individuals_in(batches["clock"])) > 130
    assert not made


def test_parallel_machines_are_given_up_after_one_fit_of_stages(made):
    jobs = flow_shop(0, 24, 5)

    def latest(order):
        loads = [0] * 5
        for job in order:
            machine = loads.index(min(loads))
            loads[machine] += jobs[job][machine][1]
        return max(loads)

    def fits(seed):
        made.clear()
        rivals.reoptimize(plan_of(latest, [*range(24)]), max_evals=500, rng=seed)
        return len(made)

    assert max(map(fits, range(4))) == 1  # A third of the runs fail the check, and fit none.


@pytest.mark.parametrize("is_flow", [False, True])
def test_a_resumed_run_goes_the_same_way(is_flow, batches, tmp_path):
    cost = partial(flow_makespan, flow_shop(0, 14, 8)) if is_flow else partial(makespan, JOBS)
    old = [*range(14)] if is_flow else turns_of(JOBS)

    def run(*budgets, **options):
        seen = []
        plan = plan_of(lambda genes: seen.append(tuple(genes)) or cost(genes), old)
        for budget in budgets:
            rivals.reoptimize(plan, max_evals=budget, rng=0, **options)
        return list(dict.fromkeys(seen))  # Resuming checks a few points again.

    whole = run(280)
    assert len(batches["clock"]) > 90
    assert run(160, 280, checkpoint=tmp_path / "run") == whole
