"""Fitnesses with tie-breakers after the cost, or with no cost for a plan that violates."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import pytest

import deap_reopt as reopt
from benchmarks import ablation, plans, rivals
from deap_reopt.run.journal.earlier import read_earlier
from deap_reopt.strategies.guided.learning.restatements import Blend, Penalty, Watch
from deap_reopt.strategies.guided.view import View

from .support import Spy, individual_class, summary, toolbox_for

GENES, VALUES = 30, range(8)
Plan = individual_class((-1, -1))
pytestmark = pytest.mark.usefixtures("no_balance")


@pytest.fixture
def restated(monkeypatch):
    """The kind of each restatement that has been adopted, and None for each that was given up."""
    review, note, kinds = View.review, Watch.note, []

    def noted(*arguments):
        if found := note(*arguments):
            kinds.append(type(found))
        return found

    def reviewed(*arguments):
        if (moves := review(*arguments)) == []:
            kinds.append(None)
        return moves

    monkeypatch.setattr(Watch, "note", noted)
    monkeypatch.setattr(View, "review", reviewed)
    return kinds


class Menu:
    """Each gene has a price and a delay for each value. In a few, two share the lowest price."""

    def __init__(self, seed=0):
        rng = random.Random(seed)
        self.rows = []
        for gene in range(GENES):
            prices = sorted(rng.sample(range(100, 200), len(VALUES) - 1))
            twin = prices[0] if gene < 3 else 200
            row = list(zip([twin, *prices], rng.sample(range(50), len(VALUES)), strict=True))
            self.rows.append(rng.sample(row, len(row)))
        self.best = [row.index(min(row)) for row in self.rows]
        # Just as cheap, with longer delays.
        self.old = [row.index(sorted(row)[1]) for row in self.rows[:3]] + self.best[3:]

    def __call__(self, genes):
        picked = (row[gene] for row, gene in zip(self.rows, genes, strict=True))
        return tuple(map(sum, zip(*picked, strict=True)))


def solve(menu, evaluate=None, kind=Plan, **options):
    options = {"choices": VALUES, "max_evals": 400, "rng": 0, **options}
    return reopt.eaGuidedREA(kind(menu.old), toolbox_for(evaluate or menu), **options)


@pytest.mark.parametrize("batch", [1, 5])
def test_ties_are_still_broken_and_the_archive_has_the_users_values(batch, restated):
    menu = Menu()
    spy = Spy(menu)
    archive, _ = solve(menu, spy, batch=batch)
    assert restated == [Blend]
    assert archive.best == menu.best
    assert len(set(spy.seen)) == len(spy.seen)
    for member in archive:
        alike = (x for x in spy.seen if archive.distance(Plan(x)) == archive.distance(member))
        assert member.fitness.values == menu(member) == min(map(menu, alike))


def test_a_packed_archive_and_the_users_operators_see_their_own_values(restated, monkeypatch):
    monkeypatch.setattr("deap_reopt._slots.UNPACKED_BYTES", 0)
    menu = Menu()

    def select(archive, count):
        assert all(member.fitness.values == menu(member) for member in archive)
        return [archive.best] * count

    toolbox = toolbox_for(menu)
    toolbox.register("reopt_select", select)
    toolbox.register("reopt_repair", lambda plan: (plan,))
    archive, _ = reopt.eaGuidedREA(Plan(menu.old), toolbox, choices=VALUES, max_evals=400, rng=0)
    assert (restated, archive.best) == ([Blend], menu.best)
    assert len(archive) > 3


def test_a_target_is_met_in_the_users_values(restated):
    menu = Menu()
    archive, logbook = solve(menu, target=menu(menu.best))
    assert (restated, logbook[-1]["stop"], archive.best) == ([Blend], "target", menu.best)


@pytest.mark.parametrize(
    ("weights", "form"),
    [
        ((1, 1), lambda price, delay: (-price, -delay)),
        ((-1, -1), lambda price, delay: (Fraction(price, 3), Fraction(delay, 7))),
        ((-1, -1, -1, -1), lambda price, delay: (0, price, 7, delay)),
        ((-1, -1), lambda price, delay: (price, math.inf if price % 5 == 1 else delay)),
    ],
    ids=["maximised", "fractions", "constants", "infinite"],
)
def test_tie_breakers_of_any_kind(weights, form, restated):
    menu = Menu()
    archive, _ = solve(menu, lambda x: form(*menu(x)), individual_class(weights))
    assert (restated, archive.best) == ([Blend], menu.best)


def test_a_blend_keeps_the_order_of_ranks(monkeypatch):
    adopted, menu = [], Menu()
    note = Watch.note
    monkeypatch.setattr(Watch, "note", lambda *a: adopted.append(note(*a)) or adopted[-1])
    solve(menu, spy := Spy(menu))
    (blend,) = filter(None, adopted)
    ranks = sorted({(-price, -delay) for price, delay in map(menu, spy.seen)})
    assert len({price for price, _ in ranks}) < len(ranks)
    assert all(blend(worse) < blend(better) for worse, better in pairwise(ranks))


def test_a_resumed_run_equals_the_whole(tmp_path, restated):
    menu = Menu()
    for piece in (20, 150):
        solve(menu, max_evals=piece, checkpoint=tmp_path / "run")
    spy = Spy(menu)
    resumed = solve(menu, spy, checkpoint=tmp_path / "run")
    assert len(spy.seen) < 260
    assert summary(*resumed) == summary(*solve(menu))
    assert Blend in restated


@pytest.mark.filterwarnings("ignore:a fitness value is NaN")
def test_results_may_come_back_late_and_fail(restated):
    menu, waiting, told = Menu(), [], {}
    strategy = reopt.GuidedREA(Plan(menu.old), choices=VALUES, rng=0)
    for step in range(300):
        waiting += strategy.generate()
        if len(waiting) > 3 or not step:
            plan = waiting.pop(0)
            if step % 50 == 49:
                plan.fitness.values = math.nan, 0
            else:
                plan.fitness.values = menu(plan)
                told.setdefault(strategy.archive.distance(plan), []).append(menu(plan))
            strategy.update([plan])
    assert restated == [Blend]
    held = {strategy.archive.distance(plan): plan.fitness.values for plan in strategy.archive}
    assert held == {distance: min(values) for distance, values in told.items()}


def test_a_value_that_reaches_zero_hands_over_to_the_next(restated):
    menu = Menu()

    def evaluate(genes):
        """The price is waived once the first three genes are right."""
        price, delay = menu(genes)
        return price * (genes[:3] != menu.best[:3]), delay

    best = menu.best[:3] + [row.index(min(row, key=lambda pair: pair[1])) for row in menu.rows[3:]]
    archive, _ = solve(menu, evaluate, max_evals=2000, target=evaluate(best))
    assert (restated, archive.best) == ([Blend, None], best)


def gap_in_form(form, make, seed, evaluations):
    plan = ablation.built(make, seed)
    trace, _ = ablation.trace_in_form(form, make, seed, evaluations)
    return trace.cost_after(evaluations) - plan.evaluate(plan.program.solve())[1]


def small_cover(rng):
    return plans.cover(rng, 150, 50)


def penalised_with_tie_breaker(violation, cost, genes, seed):
    return ablation.with_tie_breaker(0, cost + 10_000 * violation, genes, seed)[1:]


@pytest.mark.parametrize(
    ("form", "make", "kind", "seeds"),
    [
        (penalised_with_tie_breaker, plans.modes, Blend, [0, 1]),
        *((ablation.with_hidden_cost, small_cover, Penalty, [seed]) for seed in range(3)),
    ],
    ids=["tie-breaker", "infinite cost", "no cost", "penalised cost"],
)
def test_it_comes_much_nearer_to_the_integer_programs_answer(form, make, kind, seeds, restated):
    def gap():
        return sum(gap_in_form(form, make, seed, 700) for seed in seeds)

    ours = gap()
    assert restated == [kind] * len(seeds)
    with ablation.SWITCHES["restating"][0]():
        assert ours < gap() / 3


def test_a_cost_that_is_hidden_only_at_times_is_taken_as_it_is(restated):
    plan = ablation.built(small_cover, 0)

    def evaluate(genes):
        violation, cost = plan.evaluate(genes)
        return violation, 0 if violation and not restated else cost

    rivals.reoptimize(plan, evaluate, max_evals=400, rng=0)
    assert restated == [Penalty, None]


def test_a_checkpoint_passes_on_its_lessons_with_the_cost_last(tmp_path):
    menu = Menu()
    solve(menu, checkpoint=tmp_path / "yesterday", max_evals=100)
    earlier = read_earlier(tmp_path / "yesterday", Plan(menu.old))
    changes = [lesson for lesson in earlier.lessons if lesson.company]
    assert len(changes) > 50
    for (added,), (removed,), loss, _ in changes:
        (gene, new), (_, old) = earlier.features[added], earlier.features[removed]
        assert loss == pytest.approx(
            (0, menu.rows[gene][new][0] - menu.rows[gene][old][0]), abs=0.01
        )


def unit_cover(rng):
    """Each plan that lacks one vertex has the same cost, which is no placeholder."""
    edges = [(i, (i + step) % 60) for i in range(0, 60, 2) for step in (1, 3)]

    def evaluate(genes):
        return sum(not (genes[a] or genes[b]) for a, b in edges), sum(genes)

    return plans.Plan(evaluate, [1, 0] * 30, {}, 1)


def overloaded(rng):
    """A violation that every move changes, and that starts far from zero."""
    sizes = rng.choices(range(1, 100), k=400)

    def evaluate(genes):
        load = sum(size * gene for size, gene in zip(sizes, genes, strict=True))
        return max(0, load - 5000), -sum(genes)

    return plans.Plan(evaluate, [1, 0] * 200, {}, 1)


def makespan(rng):
    """A cost with plateaus, and a tie-breaker after it."""
    plan = plans.machines(rng)
    return replace(plan, evaluate=lambda x: ablation.with_tie_breaker(*plan.evaluate(x), x, 0)[1:])


def far_too_tight(rng):
    """A violation that falls slowly, and may never reach zero."""
    program = plans.assignment_program(rng, room=0.5)
    return plans.Plan(program.objective(), rng.choices(range(8), k=80), {"choices": range(8)}, 1)


@pytest.mark.parametrize("make", [plans.timetable, unit_cover, overloaded, far_too_tight, makespan])
def test_violations_and_plateaus_are_left_alone(make, restated):
    rivals.reoptimize(make(random.Random(0)), max_evals=300, rng=0)
    assert not restated
