"""Learning the rules of a table, against plain Python and against integer programs."""

import itertools
import math
import random
from dataclasses import replace

import numpy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import deap_reopt as reopt
from benchmarks import ablation, nearness, plans, rivals
from deap_reopt.strategies.guided.surveys import fit_search
from deap_reopt.strategies.guided.tables.casebook import Casebook
from deap_reopt.strategies.guided.tables.pursuit import pursue
from deap_reopt.strategies.guided.tables.rules import Rule, Rules, Sweep
from deap_reopt.strategies.guided.tables.table import Table
from deap_reopt.strategies.guided.tables.widths import evenness_by_width

from .support import Spy, individual_class, individuals_in, toolbox_for

PEOPLE, DAYS, VALUES = 8, 6, 3
SIZE = PEOPLE * DAYS
OLD = numpy.random.default_rng(0).integers(VALUES, size=SIZE)
TABLE = Table(OLD, DAYS, VALUES)
WISHES = numpy.random.default_rng(1).integers(20, size=(SIZE, VALUES))


@pytest.fixture(autouse=True)
def _short_searches(monkeypatch):
    monkeypatch.setattr(fit_search, "_STEPS", 3)


def rows(genes):
    return [list(genes[first : first + DAYS]) for first in range(0, SIZE, DAYS)]


def days(genes):
    return [list(genes[day::DAYS]) for day in range(DAYS)]


def jumbles(count, seed):
    rng = numpy.random.default_rng(seed)
    others = rng.integers(VALUES, size=(count, SIZE))
    return numpy.where(rng.random(others.shape) < 0.4, others, OLD)


def changed(genes, gene, value):
    return numpy.where(numpy.arange(SIZE) == gene, value, genes)


def sweep_of(cost):
    """Each change is made to one of three points that differ from `OLD` in other genes."""
    settings, which = numpy.vstack([OLD, jumbles(2, 9)]), numpy.full((SIZE, VALUES), -1)
    losses = numpy.zeros((SIZE, VALUES, 1))
    for gene, value in itertools.product(range(SIZE), range(VALUES)):
        if value != OLD[gene]:
            which[gene, value] = max(i for i in range(3) if settings[i, gene] == OLD[gene])
            before = settings[which[gene, value]]
            losses[gene, value] = cost(changed(before, gene, value)) - cost(before)
    return Sweep(OLD, settings, which, losses)


def any_term(family, seed):
    return seed % family.terms(OLD[None], None).size


@given(st.sampled_from(TABLE.families()), st.integers(0, 10**6))
def test_a_term_its_rules_and_their_table_of_changes_agree(family, seed):
    term, (genes,) = any_term(family, seed), jumbles(1, seed)
    rules = family.rules(term, 1.0)

    def cost(point):
        return sum(r.curve[r.amounts[range(len(r.genes)), point[r.genes]].sum()] for r in rules)

    fit = Rules(rules, TABLE.shape, 0)
    level, table = fit.around(genes)
    assert family.terms(genes[None], None)[0, term] == level == cost(genes)
    gene, value = seed % SIZE, seed // SIZE % VALUES
    after = changed(genes, gene, value)
    assert table[gene, value] - table[gene, genes[gene]] == cost(after) - level
    fit.shift(table, genes, gene, value)
    assert (table == fit.around(after)[1]).all()


@settings(max_examples=15)
@given(st.sampled_from(TABLE.families()), st.integers(0, 10**6))
def test_a_sweep_takes_from_a_term_what_its_single_changes_add_up_to(family, seed):
    index = any_term(family, seed)

    def term(point, sweep=None):
        return family.terms(point[None], sweep)[0, index]

    sweep, (genes,) = sweep_of(term), jumbles(1, seed)
    assert term(genes, sweep) == term(genes) - sweep.losses[range(SIZE), genes].sum()


def test_forty_measurements_single_out_four_of_a_thousand_terms_and_fit_no_noise():
    rng = numpy.random.default_rng(0)
    terms = rng.integers(4, size=(40, 1000)).astype(numpy.float32)
    truth = {3: 5, 77: -3, 500: 1, 999: 0.1}
    choice = pursue(terms, 7 + terms[:, [*truth]] @ [*truth.values()], 16)
    assert choice.is_exact
    assert dict(zip(choice.terms, choice.weights, strict=True)) == pytest.approx(truth)
    assert not pursue(terms, rng.random(40), 16).is_exact


RULES = {
    "cover": lambda x: sum(max(0, 3 - day.count(v)) for day in days(x) for v in (1, 2)),
    "demand as in old": lambda x: sum(
        (day.count(1) - then.count(1)) ** 2 for day, then in zip(days(x), days(OLD), strict=True)
    ),
    "broken limits": lambda x: sum(row.count(0) < 2 for row in rows(x)),
    "rest": lambda x: sum(pair == (2, 1) for row in rows(x) for pair in itertools.pairwise(row)),
    "days in a row": lambda x: sum(0 not in row[d : d + 4] for row in rows(x) for d in range(3)),
    "half weeks": lambda x: sum(max(0, r[d : d + 3].count(2) - 1) for r in rows(x) for d in (0, 3)),
    "totals": lambda x: sum(max(0, sum(row) - 6) for row in rows(x)),
}
TAILORED = {
    "hours": lambda x: sum(max(0, 8 * row.count(1) + 12 * row.count(2) - 40) for row in rows(x)),
    "seniors": lambda x: sum(1 not in (day[0], *day[2:5], day[7]) for day in days(x)),
}


def learnt(cost, count, sweep=None):
    """Return how far off a fit to some points is on others."""
    book = Casebook(TABLE, OLD, numpy.array([cost(OLD)], float))
    book.sweep = sweep
    for points in jumbles(count, 1), jumbles(30, 2):
        (error,) = book.add(points, numpy.array([[cost(genes)] for genes in points], float))
        book.refit([0] if error else [])
    return error


@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_a_few_points_give_a_rule(rule):
    assert learnt(lambda x: 2.5 * rule(x) + 3 * x[5] + 1, 50) == 0


@pytest.mark.filterwarnings("error:.* encountered in")
@pytest.mark.parametrize("unit", [1e-90, 1e90])
def test_a_fit_holds_in_any_unit(unit):
    assert learnt(lambda x: unit * RULES["cover"](x), 50) == 0


def test_with_a_sweep_a_wish_for_every_cell_needs_no_more_points():
    def cost(x):
        return 30 * RULES["cover"](x) + 9 * RULES["rest"](x) + WISHES[range(SIZE), x].sum()

    assert learnt(cost, 50, sweep_of(cost)) == 0 < learnt(cost, 50)


@pytest.mark.parametrize("rule", TAILORED.values(), ids=TAILORED)
def test_counts_are_tailored_to_weights_and_to_teams(rule):
    assert learnt(rule, 250, sweep_of(rule)) == 0
    with ablation.SWITCHES["tailoring"][0]():
        assert learnt(rule, 250, sweep_of(rule)) > 0


def test_a_search_minds_a_rule_that_no_single_change_breaks_and_survives_having_none():
    ones, start = numpy.tile([0, 1], (6, 1)), numpy.zeros(6, int)
    limit = Rules([Rule(numpy.arange(6), ones, numpy.arange(-3.0, 4).clip(0))], (6, 2), 1e-9)
    gains = Rules([Rule(numpy.arange(6), ones, -numpy.arange(7.0))], (6, 2), 1e-9)
    nothing = Rules([], (6, 2), 1e-9)
    for fits, best in ([limit, gains], [0, -3]), ([nothing, nothing], [0, 0]):
        search = fit_search.FitSearch(fits, [0, -math.inf], 1.0 * ones)
        search.offer(start)
        search.round(numpy.random.default_rng(0))
        assert search.front[-1].costs == best


def roster(seed=1):
    return plans.roster(random.Random(seed), people=10, needed=(0, 2, 2, 1))


def test_the_columns_of_a_roster_are_even_at_its_own_width_and_not_once_it_is_shuffled():
    old = numpy.array(plans.roster(random.Random(2)).old)
    evenness = evenness_by_width(old)
    assert evenness[7] > max(2, evenness[14])
    assert evenness_by_width(numpy.random.default_rng(0).permutation(old))[7] < 2


def reaches(plan, goal, **options):
    def is_there(status):
        return status.archive.best.fitness.values == goal

    options = {"max_evals": 900, "rng": 0, "callback": is_there} | options
    return rivals.reoptimize(plan, **options).best.fitness.values == goal


def optimum(plan):
    return plan.evaluate(plan.program.solve())


@pytest.mark.parametrize("options", [{}, {"batch": 4}, {"gamma": 2}], ids=str)
def test_a_roster_gets_the_integer_programs_answer(options):
    plan = roster()
    assert reaches(plan, optimum(plan), **options)
    with ablation.without("table"):
        assert not reaches(plan, optimum(plan), **options)


def test_so_it_does_if_the_rules_are_a_penalty():
    plan = roster()
    assert reaches(plans.penalised(plan, lambda broken, cost: cost + 40 * broken), optimum(plan))


def test_frozen_cells_and_missing_choices_are_kept_to(batches):
    plan = roster()
    frozen = [i for i in range(0, 70, 4) if i not in plan.touched]
    choices = [[3, 2, 1, 0] if i % 2 or gene == 2 else [0, 1, 3] for i, gene in enumerate(plan.old)]
    allowed = [[plan.old[i]] if i in frozen else each for i, each in enumerate(choices)]
    costs = plan.program.costs + [[1000 * (v not in each) for v in range(4)] for each in allowed]
    goal = plan.evaluate(replace(plan.program, costs=costs).solve())
    assert goal > optimum(plan)
    assert reaches(replace(plan, genome={"choices": choices}), goal, frozen=frozen)
    assert len(individuals_in(batches["table"])) > 50
    assert all(
        x[i] in each for x in individuals_in(batches["table"]) for i, each in enumerate(allowed)
    )


@pytest.mark.parametrize("container", [list, numpy.ndarray])
def test_a_matrix_of_names_tells_its_width_and_may_be_maximised(container):
    names, plan = ["off", "early", "late", "night"], roster()

    def evaluate(matrix):
        return tuple(-v for v in plan.evaluate([names.index(cell) for r in matrix for cell in r]))

    # A row is a day here, which a flat list of these genes would not have.
    cells = numpy.take(names, plan.old).reshape(10, 7).T
    old = individual_class((1, 1), container)(cells.tolist())
    toolbox = toolbox_for(lambda matrix: evaluate(zip(*matrix, strict=True)))
    goal = tuple(-value for value in optimum(plan))
    archive, _ = reopt.eaGuidedREA(old, toolbox, choices=names, target=goal, max_evals=700, rng=0)
    assert archive.best.fitness.values == goal


def test_a_resumed_run_goes_on_as_if_it_had_not_stopped(tmp_path, batches):
    plan, path = roster(), tmp_path / "run"
    whole, parts = Spy(plan.evaluate), Spy(plan.evaluate)
    rivals.reoptimize(plan, whole, max_evals=600, rng=0)
    assert len(individuals_in(batches["table"])) > 100
    for budget in 450, 600:
        rivals.reoptimize(plan, parts, max_evals=budget, rng=0, checkpoint=path)
    assert [*dict.fromkeys(parts.seen)] == whole.seen  # Resuming checks a few points again.


@pytest.mark.parametrize("seed", range(3))
def test_a_tight_week_gets_the_fewest_changes_within_a_few_hundred_evaluations(seed):
    plan, fewest = nearness.roster_with_answer(nearness.ROSTERS["tight week"], random.Random(seed))
    archive = rivals.reoptimize(plan, max_evals=700, rng=seed)
    assert (archive.best.fitness.values[0], archive.distance(archive.best)) == (0, fewest)


@pytest.mark.filterwarnings("ignore:a fitness value is NaN", "error:.* encountered in")
@pytest.mark.parametrize(("share", "is_solved"), [(0.1, True), (1, False)])
def test_it_outlasts_some_failures_and_gives_up_on_many(share, is_solved, batches):
    plan, rng = roster(), random.Random(0)
    goal = optimum(plan)

    def evaluate(genes):
        fails = (
            len(individuals_in(batches["table"])) > 40
            and plan.evaluate(genes) != goal
            and rng.random() < share
        )
        return (math.nan, 0) if fails else plan.evaluate(genes)

    assert reaches(plan, goal, evaluate=evaluate, max_evals=2500) == is_solved
    assert 60 < len(individuals_in(batches["table"])) < 1200


def test_a_table_whose_rules_it_cannot_fit_gets_ever_less(batches):
    def evaluate(x):
        return 0, sum(hash((i, *line)) % 100 for i, line in enumerate([*rows(x), *days(x)]))

    plan = plans.Plan(evaluate, [(i + i // DAYS) % VALUES for i in range(SIZE)], {}, 1)
    rivals.reoptimize(plan, choices=range(VALUES), max_evals=1600, rng=0)
    assert 200 < len(individuals_in(batches["table"])) < 800


@pytest.mark.parametrize("make", [plans.bookings, plans.sensors, plans.cargo])
def test_a_list_that_is_no_table_pays_little_for_the_checks(make, batches):
    rivals.reoptimize(make(random.Random(0)), max_evals=700, rng=0)
    assert 0 < len(individuals_in(batches["table"])) <= 35


def test_there_is_no_such_survey_under_a_limit_on_changes(batches):
    rivals.reoptimize(roster(), max_evals=200, max_changes=20, rng=0)
    assert batches["climb"]
    assert not individuals_in(batches["table"])
