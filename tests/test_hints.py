"""`focus` and `earlier`: fewer evaluations than there are genes."""

import math
import random
import shutil
import statistics
from collections import defaultdict
from functools import partial
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import pytest
from deap import tools

import deap_reopt as reopt
from benchmarks import hints, plans, rivals
from deap_reopt.problems import LinearProfit
from deap_reopt.strategies.guided.learning import chart, sums
from deap_reopt.strategies.guided.learning.model import Model
from deap_reopt.strategies.lessons import Lesson

from .support import (
    Bits,
    MinBits,
    Spy,
    individual_class,
    inversions,
    mostly,
    ones,
    rugged,
    shuffling,
    summary,
    toolbox_for,
)


def evaluations(old, evaluate, target, **options):
    _, logbook = reopt.eaGuidedREA(old, toolbox_for(evaluate), target=target, **options)
    assert logbook[-1]["stop"] == "target"
    return logbook[-1]["evals"]


def five_changed_profits(n):
    profits = [random.choice((-1, 1)) * random.randint(1, 99) for _ in range(n)]
    old, changed = Bits(int(profit > 0) for profit in profits), random.sample(range(n), 5)
    for position in changed:
        profits[position] *= -1
    after = LinearProfit(profits, n)
    return old, after, changed


def test_five_changes_among_10000_bits_take_30_evaluations_with_focus():
    old, after, changed = five_changed_profits(10_000)
    assert evaluations(old, after, after.optimum, focus=changed) <= 30


def test_a_wrong_focus_costs_at_most_a_quarter_more():
    totals = [0, 0]
    for _ in range(7):
        old, after, changed = five_changed_profits(300)
        wrong = [position for position in range(40) if position not in changed]
        totals[0] += evaluations(old, after, after.optimum)
        totals[1] += evaluations(old, after, after.optimum, focus=wrong)
    assert totals[1] <= 1.25 * totals[0]


def linear(n):
    return LinearProfit(random.sample(range(1, 100 * n), n), n // 2)


@pytest.mark.parametrize("first_change", [0, 5, -5])
def test_each_day_learns_from_all_days_before(first_change, tmp_path):
    problem = linear(1000)
    old, bound = Bits(problem.solution()), 500 + first_change
    options = {"max_evals": 1600, "checkpoint": tmp_path / "0"}
    old = reopt.eaGuidedREA(old, toolbox_for(problem.with_bound(bound)), **options)[0].best
    for day in (1, 2, 3):
        today, yesterday = problem.with_bound(bound + 5 * day), tmp_path / str(day - 1)
        before = yesterday.read_bytes()
        assert (
            evaluations(
                old, today, today.optimum, earlier=yesterday, checkpoint=tmp_path / str(day)
            )
            <= 50
        )
        assert yesterday.read_bytes() == before
        old = Bits(today.solution())


def test_an_unrelated_run_costs_at_most_a_quarter_more(tmp_path):
    totals = [0, 0]
    for run in range(5):
        unrelated, before = linear(400), linear(400)
        path, after = tmp_path / str(run), before.with_bound(205)
        reopt.eaGuidedREA(
            Bits(unrelated.solution()), toolbox_for(unrelated), max_evals=600, checkpoint=path
        )
        totals[0] += evaluations(Bits(before.solution()), after, after.optimum)
        totals[1] += evaluations(Bits(before.solution()), after, after.optimum, earlier=path)
    assert totals[1] <= 1.25 * totals[0]


def test_an_unrelated_run_does_not_hold_up_the_ways_that_wait_for_a_sweep(tmp_path):
    (without, hinted), _ = hints.unrelated_plans(plans.sites, 0, tmp_path, count=12)
    assert hinted <= 1.25 * without


@pytest.mark.parametrize(("genes", "known", "is_used"), [(80, 16, False), (400, 80, True)])
def test_narrow_conclusions_are_used_only_if_they_can_be_tested(genes, known, is_used, tmp_path):
    def run(n, **options):
        problem = linear(n)
        reopt.eaGuidedREA(Bits(problem.solution()), toolbox_for(problem), max_evals=200, **options)

    run(known, checkpoint=tmp_path / "0")
    with patch.object(sums.Sum, "adopt", autospec=True, side_effect=sums.Sum.adopt) as adopt:
        run(genes, earlier=tmp_path / "0")
    assert adopt.called == is_used


def swept_route(seed, stops=range(1, 51), new=0):
    """Visit the stops by their angle from the centre: far better than at random, but not well."""
    rng = random.Random(seed)
    places = [(rng.uniform(-1, 1), rng.uniform(-1, 1)) for _ in range(51)]
    length = plans.tour_length([[math.dist(a, b) for b in places] for a in places])
    old = sorted(stops[new:], key=lambda stop: math.atan2(*places[stop]))
    return plans.Plan(length, old, {"order": "route", "items": stops}, scale=1)


def routes_tried(plan, budget, **options):
    rivals.reoptimize(plan, spy := Spy(plan.evaluate), max_evals=budget, rng=0, **options)
    return set(map(tuple, spy.seen))


@pytest.mark.parametrize("last_stop", [50, 22])
def test_an_unrelated_map_does_not_cut_short_the_placing_of_new_stops(last_stop, tmp_path):
    routes_tried(swept_route(9, range(1, last_stop + 1)), 200, checkpoint=tmp_path / "0")
    for seed in range(3):
        today = swept_route(seed, new=6)
        both = routes_tried(today, 100) & routes_tried(today, 125, earlier=tmp_path / "0")
        assert len(both) >= 90  # The rest are the paper's random steps.


def test_a_map_of_under_half_the_stops_still_helps(tmp_path):
    hinted = without = 0
    for seed in range(3):
        path, today = tmp_path / str(seed), swept_route(seed)
        routes_tried(swept_route(seed, range(1, 23)), 200, checkpoint=path)
        hinted += min(map(today.evaluate, routes_tried(today, 120, earlier=path)))[1]
        without += min(map(today.evaluate, routes_tried(today, 120)))[1]
    assert hinted < 0.9 * without


def test_the_map_that_replaces_an_unrelated_one_has_all_of_todays_moves(tmp_path, monkeypatch):
    def run(seed, **options):
        length = plans.tour_length(plans.towns(random.Random(seed), 31))
        plan = plans.Plan(length, [*range(1, 31)], {"order": "route"}, scale=1)
        rivals.reoptimize(plan, max_evals=100, rng=seed, **options)

    def spy(self, *move):
        moves[self].append(move)
        return learn(self, *move)

    run(0, checkpoint=tmp_path / "0")
    moves, learn = defaultdict(list), chart.Chart.learn
    monkeypatch.setattr(chart.Chart, "learn", spy)
    run(1, earlier=tmp_path / "0")
    # The first map of the length is made by reading the file.
    _, inherited, fresh = (each for each in moves.values() if any(loss for *_, loss in each))
    assert fresh[: len(inherited)] == inherited


def test_lessons_follow_the_keys_when_items_come_and_go(tmp_path):
    profits = {f"item {i}": profit for i, profit in enumerate(random.sample(range(1, 9999), 303))}
    names, Plan = list(profits), individual_class((1,), dict)

    def day(items, room):
        def evaluate(plan):
            return (
                sum(profits[item] * plan[item] for item in items)
                - 10**7 * max(0, sum(plan.values()) - room),
            )

        chosen = sorted(items, key=profits.get)[-room:]
        return (
            evaluate,
            Plan((item, int(item in chosen)) for item in items),
            dict.fromkeys(items, (0, 1)),
        )

    evaluate, old, choices = day(names[:300], 150)
    reopt.eaGuidedREA(
        old, toolbox_for(evaluate), choices=choices, max_evals=400, checkpoint=tmp_path / "0"
    )
    evaluate, best, choices = day(names[3:], 156)
    assert (
        evaluations(old, evaluate, evaluate(best), choices=choices, earlier=tmp_path / "0") <= 150
    )


def test_a_route_needs_no_second_survey(tmp_path):
    places = [(random.random(), random.random()) for _ in range(61)]

    def length(route):
        return (
            round(sum(math.dist(places[a], places[b]) for a, b in pairwise([0, *route, 0])), 9),
        )

    options = {"order": "route", "max_evals": 2500, "checkpoint": tmp_path / "0"}
    best = reopt.eaGuidedREA(MinBits(range(1, 61)), toolbox_for(length), **options)[0].best

    def is_halved(run):
        old, start = MinBits(best), 5 + 9 * run
        old.insert(start, old.pop(start + 9))
        old[2:start] = old[2:start][::-1]
        hinted = evaluations(old, length, length(best), order="route", earlier=tmp_path / "0")
        twice = {"order": "route", "target": length(best), "max_evals": 2 * hinted}
        _, logbook = reopt.eaGuidedREA(old, toolbox_for(length), **twice)
        return logbook[-1]["stop"] == "max_evals"

    assert mostly(is_halved, 5)


def map_errors(folder, seed, evaluations, moved=0):
    """Give each day so many evaluations. Return how well the last one's map predicts new moves."""
    rng, errors, learn = random.Random(seed), [], chart.Chart.learn
    places = [(rng.random(), rng.random()) for _ in range(41)]

    def length(route):
        return (sum(math.dist(places[a], places[b]) for a, b in pairwise([0, *route, 0])),)

    old = MinBits(plans.annealed(lambda x: (0, *length(x)), range(1, 41), "route", 0.1, rng).old)
    folder.mkdir()
    for day, budget in enumerate(evaluations):
        if day:
            places[1 : 1 + moved] = [(rng.random(), rng.random()) for _ in range(moved)]
        files = {"checkpoint": folder / str(day), "earlier": folder / str(day - 1) if day else None}
        with patch.object(chart.Chart, "learn", lambda *a: errors.append(learn(*a)) or errors[-1]):
            reopt.eaGuidedREA(
                old, toolbox_for(length), order="route", max_evals=budget, rng=day, **files
            )
    return statistics.mean(map(abs, errors[-40:]))


def test_the_moves_of_several_short_days_add_up_to_a_better_map(tmp_path, monkeypatch):
    def errors(name):
        return sum(map_errors(tmp_path / f"{name}{seed}", seed, [70] * 4) for seed in range(4))

    with_moves = errors("moves")
    monkeypatch.setattr(chart.Chart, "recall", lambda self, moves: None)
    assert with_moves < 0.5 * errors("places")


def test_stops_that_have_moved_are_found_on_an_inherited_map(tmp_path, monkeypatch):
    def errors(name):
        return sum(map_errors(tmp_path / f"{name}{s}", s, [250, 150], moved=3) for s in range(8))

    released = errors("released")
    monkeypatch.setattr(chart, "_MOVED", math.inf)
    assert released < 0.85 * errors("held")


def test_individuals_are_tried_early_and_their_fitness_is_never_reported():
    needle = Bits([1, 0] * 20)
    population = [Bits(random.choices((0, 1), k=40)) for _ in range(50)] + [needle, Bits([1] * 40)]
    for individual in population:
        individual.fitness.values = (1000 + (individual is needle) + 2 * all(individual),)
    spy = Spy(lambda x: (int(x == needle),))
    archive, _ = reopt.eaGuidedREA(
        Bits([0] * 40), toolbox_for(spy), earlier=population, max_changes=20, max_evals=5
    )
    assert (archive.best, archive.best.fitness.values) == (needle, (1,))
    assert max(map(sum, spy.seen)) == 20


@pytest.mark.parametrize("options", [{"order": "sequence", "items": range(1, 30)}, {}])
def test_an_archive_guides_orders_and_free_form_genomes(options):
    hall = tools.HallOfFame(1)
    hall.insert(MinBits(range(30)))
    archive, _ = reopt.eaGuidedREA(
        MinBits(range(29, -1, -1)), shuffling(inversions), earlier=hall, max_evals=4, **options
    )
    assert archive.best.fitness.values == (0,)


def test_a_run_with_earlier_resumes_exactly_without_that_file(tmp_path):
    def run(**options):
        return summary(*reopt.eaGuidedREA(Bits([0] * 40), toolbox_for(rugged), rng=1, **options))

    run(max_evals=200, checkpoint=tmp_path / "0")
    whole = run(max_evals=150, earlier=tmp_path / "0")
    run(max_evals=20, earlier=tmp_path / "0", checkpoint=tmp_path / "1")
    (tmp_path / "0").unlink()
    assert run(max_evals=150, earlier=tmp_path / "0", checkpoint=tmp_path / "1") == whole


def test_a_file_of_version_1_gives_its_best_individuals(tmp_path):
    path = shutil.copy(Path(__file__).parent / "fixtures/version-1-eaGuidedREA.json", tmp_path)
    archive, _ = reopt.eaGuidedREA(Bits([0] * 16), toolbox_for(rugged), earlier=path, max_evals=2)
    assert archive.distance(archive.best) > 3
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    ("loop", "options", "message"),
    [
        (reopt.eaREA, {"focus": [0]}, "'focus'; only the guided search"),
        (reopt.eaOnePlusOne, {"earlier": []}, "'earlier'; only the guided search"),
        (reopt.eaGuidedREA, {"earlier": "nowhere"}, "cannot read earlier=.*nowhere"),
        (reopt.eaGuidedREA, {"earlier": __file__}, "not a deap-reopt checkpoint"),
        (reopt.eaGuidedREA, {"earlier": 3}, "earlier takes"),
        (reopt.eaGuidedREA, {"focus": 0}, "focus must be a collection"),
    ],
)
def test_misuse_is_named(loop, options, message):
    with pytest.raises((TypeError, ValueError, OSError), match=message):
        loop(Bits([0, 1]), toolbox_for(ones), **options)


@pytest.mark.usefixtures("no_balance")
@pytest.mark.parametrize(
    ("changes", "runs", "days", "budget"),
    [(hints.assignment_days, 1, 2, 700), (hints.route_days, 8, 3, 600)],
)
def test_days_with_earlier_come_within_1_percent_much_sooner(changes, runs, days, budget, tmp_path):
    without = hinted = 0
    for seed in range(runs):
        (folder := tmp_path / str(seed)).mkdir()
        _, counts = hints.successive_days(changes, seed, folder, days, budget)
        without, hinted = without + counts[0], hinted + counts[1]
    assert hinted <= 0.6 * without


def test_conclusions_in_an_unknown_form_are_left_aside(tmp_path, monkeypatch):
    def points(conclusions):
        spy = Spy(rugged)
        monkeypatch.setattr(Model, "conclusions", lambda self: conclusions)
        run(toolbox_for(spy), earlier=tmp_path / "0")
        return spy.seen

    run = partial(reopt.eaGuidedREA, Bits([0] * 20), max_evals=300, rng=1)
    run(toolbox_for(rugged), checkpoint=tmp_path / "0")
    assert points([Lesson([2], [], (1.0, 2.0, 3.0, 4.0, 5.0), 0)]) == points([])
