"""Values that cost something for being used at all, against brute force and an integer program."""

import itertools
import math
import random

import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import plans, rivals
from deap_reopt.strategies.guided.learning.charges import Charges

from .support import Spy, hamming
from .test_models import genome_of

CUSTOMERS, DEPOTS = 24, 7


class Region:
    """`old` is the cheapest plan, until the rents are changed."""

    def __init__(self, seed, rent=500):
        rng = random.Random(seed)
        self.distances = numpy.array(plans.towns(rng, CUSTOMERS + DEPOTS))[:CUSTOMERS, CUSTOMERS:]
        self.rents = numpy.array([rng.randint(rent, 2 * rent) for _ in range(DEPOTS)])
        self.old = self.cheapest()
        self.busiest = numpy.bincount(self.old).argmax()

    def evaluate(self, chosen):
        return 0, int(
            self.rents[list({*chosen})].sum() + self.distances[range(CUSTOMERS), chosen].sum()
        )

    def cheapest(self):
        sets = (s for k in range(DEPOTS) for s in itertools.combinations(range(DEPOTS), k + 1))
        served = (numpy.take(s, self.distances[:, s].argmin(axis=1)).tolist() for s in sets)
        return min(served, key=self.evaluate)

    def solve(self, evaluate=None, max_evals=450, **options):
        plan = plans.Plan(evaluate or self.evaluate, self.old, {}, scale=1)
        options = {"choices": range(DEPOTS), "rng": 0} | options
        return rivals.reoptimize(plan, max_evals=max_evals, **options).best


@pytest.fixture
def found(monkeypatch):
    """The charge that a run notes for each value."""
    note, amounts = Charges.note, {}

    def spy(self, value, amount):
        amounts[value] = amount
        note(self, value, amount)

    monkeypatch.setattr(Charges, "note", spy)
    return amounts


@given(st.integers(0, 10**6))
def test_charges_are_what_a_sum_over_single_changes_from_the_start_misses(seed):
    rng = numpy.random.default_rng(seed)
    rents, start = rng.uniform(1, 9, 5), numpy.repeat(rng.integers(5, size=2), 2).tolist()
    genome = genome_of(start, choices=range(5))
    charges, home = Charges(genome, genome.start()), genome.start()
    for value, rent in enumerate(rents):
        charges.note(value, rent)

    def beyond_the_sum(genes):
        return rents[list({*genes})].sum() - sum(rents[v] for v in genes if v not in start)

    for _ in range(4):
        spots = rng.choice(4, rng.integers(1, 4), replace=False).tolist()
        move = sum(((s, (home.state[s] + int(rng.integers(1, 5))) % 5) for s in spots), ())
        effect, point = genome.effect(home, move), genome.apply(home, move)
        truth = pytest.approx(beyond_the_sum(point.state) - beyond_the_sum(home.state), abs=1e-9)
        padded = (numpy.array([*features, 0])[:, None] for features in effect)
        assert charges.expects(*effect) == truth
        assert charges.predict(*padded)[0] == truth
        charges.go(*effect)
        home = point


@pytest.mark.parametrize("options", [{}, {"batch": 8, "max_evals": 900}])
@pytest.mark.parametrize("seed", range(3))
def test_a_depot_that_has_become_dear_is_given_up(seed, options):
    region = Region(seed)
    region.rents[region.busiest] *= 5
    best = region.solve(**options)
    assert region.busiest not in best
    # Going by one depot at a time can end just short of the best choice of depots.
    assert best.fitness.values == pytest.approx(region.evaluate(region.cheapest()), rel=0.005)


@pytest.mark.parametrize("run", range(4))
def test_the_steps_that_fill_a_batch_do_not_hide_the_charges(run):
    region = Region(4)
    region.rents[region.busiest] *= 5
    assert region.busiest not in region.solve(batch=8, max_evals=900, rng=run)


def test_a_depot_is_opened_though_no_one_or_two_customers_pay_its_rent():
    region = Region(0, rent=3000)
    new = min({*range(DEPOTS)} - {*region.old}, key=lambda d: region.distances[:, d].sum())
    savings = region.distances[range(CUSTOMERS), region.old] - region.distances[:, new]
    region.rents[new] = numpy.sort(savings)[-2:].sum() + 1
    best = region.solve()
    assert new in best
    assert best.fitness.values == region.evaluate(region.cheapest())


@pytest.mark.parametrize("rent", [500, 50_000])
def test_the_charges_that_are_measured_are_the_rents(rent, found):
    region = Region(1, rent)
    region.rents[region.busiest] *= 5
    best = region.solve()
    assert found == pytest.approx(dict(enumerate(region.rents)))
    assert best.fitness.values == region.evaluate(region.cheapest())


@pytest.mark.parametrize("crowding", [0, 3, -3])
def test_a_cost_that_grows_smoothly_with_a_group_shows_no_charge(crowding, found):
    region = Region(2)
    region.rents[:] = 0

    def evaluate(chosen):
        return 0, region.evaluate(chosen)[1] + crowding * int((numpy.bincount(chosen) ** 2).sum())

    region.solve(evaluate)
    assert not any(found.values())
    assert found or crowding  # Only a cost that seems to be a sum is looked into.


@pytest.mark.parametrize("seed", range(3))
def test_the_rounding_of_a_cost_is_no_charge(seed, found):
    region = Region(seed)
    fractions = numpy.random.default_rng(seed).random(region.distances.shape)

    def evaluate(chosen):
        return 0, round(10 * (region.distances + fractions)[range(CUSTOMERS), chosen].sum())

    region.solve(evaluate, max_evals=300)
    assert found
    assert not any(found.values())


def test_a_cost_for_pairs_of_amounts_shows_no_charge(found):
    for seed in range(2):
        rivals.reoptimize(plans.allocation(random.Random(seed)), max_evals=250, rng=seed)
        assert not any(found.values())
    assert found


def test_full_depots_come_near_the_integer_program():
    region, orders, room = Region(3), numpy.arange(CUSTOMERS) % 7 + 3, 50
    region.old = plans.cheapest_depots(region.distances, region.rents, orders, room)
    region.rents[numpy.bincount(region.old).argmax()] *= 5

    def evaluate(chosen):
        overload = (numpy.bincount(chosen, orders) - room).clip(0).sum()
        return int(overload), region.evaluate(chosen)[1]

    _, least = evaluate(plans.cheapest_depots(region.distances, region.rents, orders, room))
    violation, cost = region.solve(evaluate, max_evals=800).fitness.values
    assert violation == 0
    assert cost < 1.01 * least < evaluate(region.old)[1]


def test_regrouping_keeps_to_the_limits():
    region = Region(0)
    region.rents[region.busiest] *= 5
    loyal, spy = region.old.index(region.busiest), Spy(region.evaluate)
    choices = [sorted({depot, *range(i % 3, DEPOTS, 2)}) for i, depot in enumerate(region.old)]
    region.solve(spy, choices=choices, frozen=[loyal], max_changes=6)
    assert all(genes[loyal] == region.busiest for genes in spy.seen)
    assert all(hamming(genes, region.old) <= 6 for genes in spy.seen)
    assert all(gene in own for genes in spy.seen for gene, own in zip(genes, choices, strict=True))


def test_a_value_that_is_ruled_out_by_an_infinite_cost_is_passed_over():
    region = Region(0)
    region.rents[region.busiest] *= 5
    barred = min({*region.cheapest()} - {*region.old})
    best = region.solve(lambda genes: (0, math.inf) if barred in genes else region.evaluate(genes))
    region.rents[barred] = 10**6
    assert best.fitness.values == region.evaluate(region.cheapest())
