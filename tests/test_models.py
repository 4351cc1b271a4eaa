"""What the guided search learns, against the true structure of objectives that it cannot see."""

import itertools
import math
import random
import statistics
from dataclasses import replace

import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

import deap_reopt as reopt
from benchmarks import plans, rivals
from deap_reopt.archive import slots_of
from deap_reopt.strategies.guided.learning import ledger, model
from deap_reopt.strategies.guided.learning.fitting import MOST_ROWS, Matrix, Record, regress
from deap_reopt.strategies.guided.learning.loads import Loads
from deap_reopt.strategies.guided.learning.outlook import Outlook
from deap_reopt.strategies.guided.learning.sums import Sum
from deap_reopt.strategies.guided.learning.traits import Traits
from deap_reopt.strategies.guided.learning.value import Value
from deap_reopt.strategies.guided.ways import rehearsal

from .support import Bits, mostly


def genome_of(genes, **options):
    return slots_of(reopt.GuidedREA(Bits(genes), **options).archive).genome


def misses(plan, evaluations, value, monkeypatch, seed=0):
    """For the last third of a run: each prediction's error, and the loss that it was about."""
    observe, rows = model.Model.observe, []

    def spy(self, point):
        if point.parent is not None:
            self.go(point.parent)
            effect = self._genome.effect(point.parent, point.move)
            loss = point.parent.rank[value] - point.rank[value]
            rows.append((abs(Outlook(self).foresee(effect)[value][0] - loss), abs(loss)))
        return observe(self, point)

    with monkeypatch.context() as patches:
        patches.setattr(model.Model, "observe", spy)
        rivals.reoptimize(plan, max_evals=evaluations, rng=seed)
    return numpy.array(rows[-len(rows) // 3 :]).T


def colouring(rng, n=30, colours=3):
    edges = {
        pair: rng.randint(1, 9) for pair in rng.sample([*itertools.combinations(range(n), 2)], 80)
    }

    def clashes(x):
        return 0, sum(weight for (a, b), weight in edges.items() if x[a] == x[b])

    return plans.Plan(clashes, rng.choices(range(colours), k=n), {"choices": range(colours)}, 5)


def unsolved_assignment(rng):
    program = plans.assignment_program(rng, jobs=30, agents=4)
    return plans.Plan(program.objective(), [j % 4 for j in range(30)], {"choices": range(4)}, 15)


def levels_under_one_budget(rng, n=20, levels=4):
    sizes, profits = (
        [sorted(rng.sample(range(1, 100), levels)) for _ in range(n)] for _ in range(2)
    )

    def excess_and_cost(x):
        size, profit = (sum(map(list.__getitem__, table, x)) for table in (sizes, profits))
        return max(0, size - 40 * n), -profit

    return plans.Plan(excess_and_cost, [2] * n, {"choices": range(levels)}, 15)


class NeverShared(Loads):
    def __init__(self, genome, start, level, shared=False):
        super().__init__(genome, start, level)


def unsolved_route(rng, n=30):
    length = plans.tour_length(plans.towns(rng, n + 1))
    plan = plans.Plan(length, [*range(1, n + 1)], {"order": "route"}, 90)
    return plans.improved(plan, 10 * n * n, rng)


@pytest.mark.parametrize("seed", range(3))
def test_a_regression_agrees_with_numpy(seed):
    rng = numpy.random.default_rng(seed)
    dense = rng.integers(-1, 2, (30, 8)).astype(float)
    errors, firmness, strain = rng.normal(size=30), rng.uniform(0.1, 2, 8), rng.normal(size=8)
    record = Record()
    for row, error in zip(dense, errors, strict=True):
        record.add([(column, row[column]) for column in row.nonzero()[0]], error)
    moves = record.matrix()
    change = regress(moves.times, moves.blame, moves.uses(), errors, firmness, strain)
    normal = dense.T @ dense + numpy.diag(firmness)
    assert change == pytest.approx(numpy.linalg.solve(normal, dense.T @ errors - firmness * strain))


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2)), max_size=6))
def test_an_effect_is_what_a_move_changes_even_if_it_repeats_a_position(changes):
    genome = genome_of([0, 1, 2, 0], choices=range(3))
    parent, move = genome.start(), sum(changes, ())
    before, after = (set(genome.features_of(p)) for p in (parent, genome.apply(parent, move)))
    added, removed = genome.effect(parent, move)
    assert (sorted(added), sorted(removed)) == (sorted(after - before), sorted(before - after))


def test_a_regression_with_nothing_to_explain_changes_nothing():
    moves, zeros = Matrix(*numpy.array([[0], [1]]), numpy.ones(1), (1, 2)), numpy.zeros(2)
    change = regress(moves.times, moves.blame, moves.uses(), zeros[:1], zeros + 1, zeros)
    assert change.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("make", "evaluations", "value", "off"),
    [
        (colouring, 1500, 1, ("Pairs.suits", lambda genome: False)),
        (unsolved_assignment, 600, 0, ("Loads.fit", lambda self: self.generalise())),
        (levels_under_one_budget, 400, 0, ("Loads", NeverShared)),
        (unsolved_route, 300, 1, ("Chart", Sum)),
    ],
    ids=["bonds", "loads", "shared load", "map"],
)
@pytest.mark.usefixtures("no_balance")
def test_each_structure_at_least_halves_the_errors(make, evaluations, value, off, monkeypatch):
    def share(seed):
        with monkeypatch.context() as patches:
            errors, losses = misses(make(random.Random(seed)), evaluations, value, patches, seed)
        return errors.sum() / losses.sum()

    learnt = statistics.median(map(share, range(3)))
    assert learnt < 0.2
    monkeypatch.setattr(f"{Value.__module__}.{off[0]}", off[1])
    assert mostly(lambda seed: share(seed) > 2 * learnt, 3)


def test_a_load_that_has_drifted_far_below_its_room_is_put_right_by_one_violation():
    genome = genome_of([0, 1, 2, 0], choices=range(3))
    start, features = genome.start(), numpy.arange(1, genome.feature_count)
    leaving, entering = genome.effect(start, (1, 2)), genome.effect(start, (0, 1))
    loads, sizes = Loads(genome, start, 0.0), numpy.where(features == leaving[1][0], 400.0, 10.0)
    loads.adopt(features, numpy.column_stack([sizes, 0 * sizes]))
    loads.go(*leaving, 0.0, True)  # One size is far too large, so its bin now seems empty.
    assert loads.expects(*entering) == 0
    loads.learn(*entering, 7.0)
    assert loads.expects(*entering) == pytest.approx(7, rel=0.5)


def test_lessons_that_were_foreseen_do_not_pile_up():
    genome = genome_of([0, 0, 0])
    account, flip = Sum(genome, genome.start()), genome.effect(genome.start(), (0, 1))
    account.adopt(numpy.array(flip[0]), numpy.array([[1.0, 0.0]]))
    for _ in range(3 * MOST_ROWS):
        assert account.learn(*flip, 1.0) == 0
        account.review()
    assert len(account.record.values) <= 2 * MOST_ROWS


@pytest.mark.parametrize(("make", "has_loads"), [(plans.knapsack, True), (plans.cover, False)])
@pytest.mark.usefixtures("no_table")
def test_loads_are_trusted_only_where_the_constraint_has_them(make, has_loads, monkeypatch):
    observe, verdicts = model.Model.observe, []

    def spy(self, point):
        verdicts.append(Traits(self._genome, self).knows_loads)
        return observe(self, point)

    monkeypatch.setattr(model.Model, "observe", spy)
    rivals.reoptimize(make(random.Random(3)), max_evals=2000, rng=0)
    assert set(verdicts[1000:]) == {has_loads}


@pytest.mark.usefixtures("no_balance")
def test_loads_stay_right_from_one_full_ledger_to_the_next(monkeypatch):
    """With ledgers this short, about one run in ten goes astray."""
    monkeypatch.setattr(ledger, "MOST_ROWS", 500)
    plan, fit, fitted = unsolved_assignment(random.Random(0)), ledger.Ledger.fit, set()
    monkeypatch.setattr(ledger.Ledger, "fit", lambda self, *a: fitted.add(self) or fit(self, *a))

    def stays_right(seed):
        fitted.clear()
        errors, losses = misses(plan, 2000, 0, monkeypatch, seed)
        assert len(fitted) >= 4
        return errors.sum() / losses.sum() < 0.05

    assert mostly(stays_right, 3)


@pytest.mark.parametrize("sign", [1, -1], ids=["maximums", "minimums"])
@pytest.mark.usefixtures("no_balance")
def test_loads_are_learnt_from_a_start_where_every_bin_violates(sign, monkeypatch):
    program = plans.assignment_program(random.Random(0), jobs=30, agents=4, room=1 - 0.15 * sign)
    program.rows, program.upper = sign * program.rows, sign * program.upper
    plan = replace(unsolved_assignment(random.Random(0)), evaluate=program.objective())
    runs = [misses(plan, 1000, 0, monkeypatch, seed) for seed in range(8)]
    assert sum(errors.sum() / losses.sum() < 0.1 for errors, losses in runs) >= 7


@pytest.mark.parametrize(
    ("make", "batch"), [(colouring, 1), (unsolved_assignment, 1), (unsolved_route, 4)]
)
def test_a_rehearsed_rank_is_never_reported(make, batch, monkeypatch):
    plan, seen, step, free = make(random.Random(0)), [], rehearsal.Rehearsal.step, []

    def evaluate(genes):
        seen.append(tuple(genes))
        return plan.evaluate(genes)

    def spy(*arguments):
        free.append(step(*arguments))
        return free[-1]

    monkeypatch.setattr(rehearsal.Rehearsal, "step", spy)
    archive = rivals.reoptimize(plan, evaluate, max_evals=1500, batch=batch, rng=0)
    assert 0 < sum(free) <= 2500 + 1500 // 8 + 1
    assert len(set(seen)) == len(seen) == 1500
    assert all(tuple(x) in seen and x.fitness.values == plan.evaluate(x) for x in archive)
    assert archive.best.fitness.values == min(map(plan.evaluate, map(list, seen)))


@pytest.mark.parametrize("seed", range(4))
def test_a_sixteenth_of_all_colourings_is_enough_to_find_the_best(seed):
    plan = colouring(random.Random(seed), n=14, colours=2)
    best = min(map(plan.evaluate, itertools.product(range(2), repeat=14)))
    assert rivals.reoptimize(plan, max_evals=1024, rng=0).best.fitness.values == best


@pytest.mark.parametrize("factor", [1e-60, 1e60, math.inf])
@pytest.mark.parametrize("make", [colouring, unsolved_assignment, unsolved_route])
def test_fits_survive_extreme_values(make, factor):
    plan = make(random.Random(1))

    def evaluate(genes):
        values = plan.evaluate(genes)
        if math.isfinite(factor):
            return tuple(value * factor for value in values)
        return (math.inf, math.inf) if values[1] % 5 == 0 else values

    archive = rivals.reoptimize(plan, evaluate, max_evals=300, rng=0)
    assert archive.best.fitness.values == evaluate(archive.best) <= evaluate(plan.old)


@pytest.mark.parametrize("values", [(math.nan, math.nan), (1e-300, 1e-300)], ids=["NaN", "tiny"])
def test_a_route_survives_a_start_unlike_the_rest(values):
    plan = unsolved_route(random.Random(2), n=12)

    def evaluate(route):
        return values if route == plan.old else tuple(v * 1e-300 for v in plan.evaluate(route))

    archive = rivals.reoptimize(plan, evaluate, max_evals=200, rng=0)
    assert archive.best.fitness.values == evaluate(archive.best)
