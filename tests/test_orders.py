"""Routes, sequences and slots, against their definitions and brute force."""

import array
import copy
import itertools
import math
import pickle
import random
from collections import Counter
from functools import cache

import numpy
import pytest
from deap import algorithms, tools
from hypothesis import given
from hypothesis import strategies as st

import deap_reopt as reopt

from .support import LOOPS, MinBits, Spy, each_loop, individual_class, summary, toolbox_for

ORDERS = ("route", "sequence", "slots")


def legs(rows):
    pairs = (pair for row in rows if row for pair in itertools.pairwise([None, *row, None]))
    return Counter(map(frozenset, pairs))


@cache
def common(a, b):
    if not a or not b:
        return 0
    return 1 + common(a[1:], b[1:]) if a[0] == b[0] else max(common(a[1:], b), common(a, b[1:]))


def without(rows, cells):
    return [[x for c, x in enumerate(row) if (r, c) not in cells] for r, row in enumerate(rows)]


def definition(order, old, plan):
    """The distance as the manual defines it. Of equal items, any may be the new one."""
    before, today = (Counter(itertools.chain(*rows)) for rows in (old, plan))
    if order == "slots":
        (old,), (plan,) = old, plan
        possible = (Counter(old[: len(plan)]) & today).total()
        return possible - sum(a == b for a, b in zip(old, plan, strict=False))
    if order == "sequence":
        kept = sum(common(tuple(a), tuple(b)) for a, b in zip(old, plan, strict=True))
        return (before & today).total() - kept
    cells = [(r, c) for r, row in enumerate(plan) for c in range(len(row))]
    stayed = legs([[x for x in row if x in today] for row in old])
    return min(
        (legs(without(plan, new)) - stayed).total()
        for new in itertools.combinations(cells, (today - before).total())
        if Counter(plan[r][c] for r, c in new) == today - before
    )


def keeps(order, old, plan, frozen):
    if order == "slots":
        return all(plan[0][c] == old[0][c] for _, c in frozen)
    today = set(itertools.chain(*plan))

    def follows(rows, r, c):
        return next((x for x in reversed(rows[r][:c]) if x in today), ("depot", r)), rows[r][c]

    pairs = {follows(plan, r, c) for r, row in enumerate(plan) for c in range(len(row))}
    return all(follows(old, r, c) in pairs for r, c in frozen)


def all_plans(items, lists):
    for order in set(itertools.permutations(items)):
        for cuts in itertools.combinations_with_replacement(range(len(items) + 1), lists - 1):
            yield tuple(order[a:b] for a, b in itertools.pairwise([0, *cuts, len(items)]))


def cost(rows):
    """Asymmetric, and different for each list."""
    pairs = ((r, a, b) for r, row in enumerate(rows) for a, b in itertools.pairwise([0, *row, 0]))
    return sum((7 * a + 13 * b + a * b + 5 * r * a) % 17 for r, a, b in pairs)


@st.composite
def changes(draw):
    order = draw(st.sampled_from(ORDERS))
    lists = 1 if order == "slots" else draw(st.integers(1, 3))
    most = 6 - (lists > 1) - (lists > 2)
    repeats = draw(st.booleans())
    size = draw(st.integers(1, most))
    genes = draw(st.lists(st.integers(1, 6), min_size=size, max_size=size, unique=not repeats))
    cuts = sorted(draw(st.integers(0, size)) for _ in range(lists - 1))
    old = [genes[a:b] for a, b in itertools.pairwise([0, *cuts, size])]
    gone = draw(st.sets(st.sampled_from(genes), max_size=2))
    items = [gene for gene in genes if gene not in gone]
    if repeats and order != "route" and len(items) > 2 and draw(st.booleans()):
        items.pop(0)
    fresh = st.sampled_from([7, 8, *items[:1]] if repeats else [7, 8])
    room = min(2, most - len(items))
    items += draw(st.lists(fresh, min_size=not items, max_size=room, unique=not repeats))
    cells = [(r, c) for r, row in enumerate(old) for c, x in enumerate(row) if x in items]
    cells = [(r, c) for r, c in cells if not repeats and (order != "slots" or c < len(items))]
    frozen = draw(st.sets(st.sampled_from(cells), max_size=2)) if cells else set()
    return order, old, items, frozen, draw(st.none() | st.integers(0, 3))


def run(loop, change, **options):
    order, old, items, frozen, max_changes = change
    nested, seen = len(old) > 1, []

    def rows(individual):
        return tuple(map(tuple, individual if nested else [individual]))

    def evaluate(individual):
        seen.append(rows(individual))
        return (cost(seen[-1]),)

    archive, logbook = loop(
        MinBits(copy.deepcopy(old) if nested else old[0]),
        toolbox_for(evaluate),
        order=order,
        items=items,
        frozen=frozen if nested else [c for _, c in frozen],
        max_changes=max_changes,
        **options,
    )
    allowed = {
        plan: distance
        for plan in all_plans(items, len(old))
        if keeps(order, old, plan, frozen)
        and (distance := definition(order, old, plan))
        <= (9 if max_changes is None else max_changes)
    }
    return archive, logbook, seen, allowed, rows


@given(changes(), st.sampled_from([1, 5]), st.integers(0, 99))
def test_guided_pays_once_for_each_allowed_plan_and_is_then_exact(change, batch, seed):
    archive, logbook, seen, allowed, rows = run(reopt.eaGuidedREA, change, batch=batch, rng=seed)
    assert logbook[-1]["stop"] == "exhausted"
    assert sorted(seen) == sorted(allowed)
    assert all(archive.distance(member) == allowed[rows(member)] for member in archive)
    for k in range(8):
        found = archive.within(k)
        assert (found.fitness.values[0], archive.distance(found)) == min(
            (cost(plan), distance) for plan, distance in allowed.items() if distance <= k
        )


@pytest.mark.filterwarnings("ignore:10,000 offspring")
@given(changes(), st.sampled_from(LOOPS[1:]), st.integers(0, 99))
def test_the_papers_loops_see_only_complete_plans_inside_the_limits(change, loop, seed):
    archive, _, seen, allowed, rows = run(loop, change, max_evals=60, rng=seed)
    assert set(seen) <= set(allowed)
    assert all(archive.at(allowed[rows(member)]) is member for member in archive)


def applied(order, old, changes, nested):
    plan = copy.deepcopy(old)
    if order == "slots":
        genes = dict(enumerate(plan[0])) | {change.position: change.new for change in changes}
        return (tuple(gene for gene in genes.values() if gene is not None),)
    places = [(c.item, *(p if nested or p is None else (0, p) for p in c[1:3])) for c in changes]
    plan = without(plan, {source for _, source, _ in places})
    for change, (item, _, target) in zip(changes, places, strict=True):
        if target is not None:
            plan[target[0]].insert(target[1], item)
            assert change.after == [None, *plan[target[0]]][target[1]]
    return tuple(map(tuple, plan))


@given(changes(), st.integers(0, 99))
def test_the_changes_lead_from_old_to_the_plan_also_after_pickling(change, seed):
    archive, *_, rows = run(reopt.eaGuidedREA, change, max_evals=40, rng=seed)
    twin = pickle.loads(pickle.dumps(archive))
    assert (list(twin), twin.best, str(twin)) == (list(archive), archive.best, str(archive))
    for member in twin:
        assert applied(change[0], change[1], twin.changes(member), len(change[1]) > 1) == rows(
            member
        )


def walk(stops):
    return (int(sum(abs(int(a) - int(b)) for a, b in itertools.pairwise([0, *stops]))),)


@each_loop
@pytest.mark.parametrize("order", ORDERS[:2])
@pytest.mark.parametrize("container", [list, numpy.ndarray, array.array])
def test_every_container_takes_new_and_cancelled_items(loop, order, container):
    kind = individual_class((-1,), container, typecode="h")
    options = {"order": order, "items": [10, 25, 30, 40, 5], "max_evals": 200}
    archive, _ = loop(kind([10, 20, 30, 40]), toolbox_for(walk), **options)
    assert (type(archive.best), list(archive.within(0))) == (kind, [5, 10, 25, 30, 40])
    assert archive.changes(archive.within(0)) == [
        (20, 1, None, None),
        (5, None, 0, None),
        (25, None, 2, 10),
    ]


def test_a_frozen_item_whose_predecessor_has_left_follows_the_one_before():
    options = {"order": "route", "items": [50, 30, 10, 20], "frozen": [2]}
    archive, _ = reopt.eaGuidedREA(MinBits([50, 40, 30, 10]), toolbox_for(walk), **options)
    assert archive.best == [10, 20, 50, 30]


def test_frozen_repeats_keep_their_prefix():
    spy = Spy(lambda turns: (cost([turns]),))
    reopt.eaGuidedREA(
        MinBits([2, 1, 2, 1, 3, 3, 1]), toolbox_for(spy), order="sequence", frozen=range(3)
    )
    assert sorted(spy.seen) == sorted(
        {(2, 1, 2, *rest) for rest in itertools.permutations([1, 3, 3, 1])}
    )


def test_slots_in_a_matrix():
    old = individual_class((-1,), numpy.ndarray)([[3, 1], [2, 9]])
    toolbox = toolbox_for(lambda seats: (int(abs(seats - [[1, 2], [3, 4]]).sum()),))
    archive, _ = reopt.eaGuidedREA(old, toolbox, order="slots", items=[1, 2, 3, 4], frozen=[(0, 0)])
    assert archive.within(0).tolist() == [[3, 1], [2, 4]]
    assert archive.changes(archive.within(0)) == [((1, 1), 9, 4)]


def circle(n):
    points = [(math.cos(2 * math.pi * i / n), math.sin(2 * math.pi * i / n)) for i in range(n)]
    return lambda route: (
        sum(math.dist(points[a], points[b]) for a, b in itertools.pairwise([0, *route, 0])),
    )


@pytest.mark.parametrize(("loop", "evaluations"), [(reopt.eaGuidedREA, 200), (reopt.eaREA, 200)])
def test_four_new_stops_among_100_take_half_of_all_places(loop, evaluations):
    old = MinBits(stop for stop in range(1, 100) if stop % 20)
    options = {"order": "route", "items": range(1, 100), "max_evals": evaluations}
    assert loop(old, toolbox_for(circle(100)), **options)[0].within(0) == list(range(1, 100))


def test_a_long_route_that_may_not_be_disturbed_is_used_up():
    options = {"order": "route", "items": range(1, 200), "max_changes": 0}
    archive, logbook = reopt.eaGuidedREA(MinBits(range(2, 200)), toolbox_for(walk), **options)
    assert (logbook[-1]["stop"], logbook[-1]["evals"]) == ("exhausted", 2 * 199)
    assert archive.best == list(range(1, 200))


@pytest.mark.parametrize("strategy_class", [reopt.GuidedREA, reopt.REA])
def test_a_day_of_events_on_one_strategy(strategy_class):
    strategy, driven = strategy_class(MinBits([10, 30, 50, 70]), order="route", rng=1), []
    for items in ([10, 30, 50, 70, 20], [10, 20, 50, 70, 5], [10, 20, 5, 70, 60]):
        strategy.restart(items=items, frozen=range(len(driven)))
        for _ in range(150):
            (route,) = strategy.generate()
            assert (sorted(route), route[: len(driven)]) == (sorted(items), driven)
            route.fitness.values = walk(route)
            strategy.update([route])
        driven = strategy.archive.best[:2]
    assert strategy.archive.best == [10, 20, 5, 60, 70]


def test_an_archive_with_an_order_is_a_halloffame_for_eaSimple():
    spy = Spy(walk)
    toolbox = toolbox_for(spy)
    toolbox.register("mate", tools.cxOrdered)
    toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.2)
    toolbox.register("select", tools.selTournament, tournsize=2)
    old = MinBits(random.sample(range(8), 8))
    archive = reopt.HammingArchive(old, order="route")
    population = [toolbox.clone(old) for _ in range(20)]
    algorithms.eaSimple(population, toolbox, 0.5, 0.5, 10, halloffame=archive, verbose=False)
    for k in range(6):
        within = (route for route in spy.seen if definition("route", [old], [route]) <= k)
        assert archive.within(k).fitness.values == min(map(walk, within))


@pytest.mark.parametrize("loop", LOOPS[:2])
def test_a_large_archive_packs_its_routes_unnoticed(loop, monkeypatch):
    def go():
        return summary(
            *loop(
                MinBits(range(40, 0, -1)),
                toolbox_for(lambda r: (cost([r]),)),
                order="route",
                max_evals=600,
                rng=1,
            )
        )

    expected = go()
    monkeypatch.setattr("deap_reopt._slots.UNPACKED_BYTES", 0)
    assert go() == expected


Bytes = individual_class((-1,), array.array, typecode="b")
Array = individual_class((-1,), numpy.ndarray)


@each_loop
@pytest.mark.parametrize(
    ("old", "options", "message"),
    [
        (MinBits([1, 2]), {"order": "tour"}, '"route", "sequence" or "slots", not \'tour\''),
        (MinBits([1, 2]), {"order": "route", "choices": [1, 2]}, "choices or order, not both"),
        (MinBits([1, 2]), {"items": [1, 2]}, "needs order="),
        (MinBits([1, 2]), {"order": "route", "items": 3}, "items must list"),
        (MinBits([1, 2]), {"order": "route", "items": [[1], [2]]}, "one flat list"),
        (
            MinBits([1, 2]),
            {"order": "route", "items": [2], "frozen": [0]},
            "position 0 is frozen.* 1 is not among",
        ),
        (
            MinBits([1, 2, 3]),
            {"order": "slots", "items": [3, 1], "frozen": [2]},
            "position 2 is frozen",
        ),
        (MinBits([[1], [2]]), {"order": "route", "frozen": [0]}, r"\(row, column\)"),
        (MinBits([[1], []]), {"order": "route", "frozen": [(1, 0)]}, "not in old"),
        (Bytes([1, 2]), {"order": "route", "items": [1, 2, 300]}, "300 does not fit"),
        (Array(["a"]), {"order": "route", "items": ["a", "long"]}, "'long' does not fit"),
        (Array([[1], [2]]), {"order": "route"}, "use a list of lists"),
        (
            MinBits([1, 2]),
            {"order": "route", "items": [1, 2, 3], "max_evals": 1},
            "too small to settle 1",
        ),
    ],
)
def test_bad_input_is_named_before_any_evaluation(loop, old, options, message):
    spy = Spy(walk)
    with pytest.raises((TypeError, ValueError), match=message):
        loop(old, toolbox_for(spy), **options)
    assert spy.seen == []


def test_choices_on_a_permutation_warn_and_name_order():
    with pytest.warns(RuntimeWarning, match="order="):
        reopt.eaGuidedREA(MinBits([2, 0, 1, 3]), toolbox_for(walk), choices=range(4), max_evals=5)


def test_a_mutation_that_loses_an_item_is_named():
    toolbox = toolbox_for(walk)
    toolbox.register("reopt_mutate", lambda route: (MinBits(route[:-1]),))
    with pytest.raises(ValueError, match="it lacks 3"):
        reopt.eaREA(MinBits([1, 2, 3]), toolbox, order="route")
