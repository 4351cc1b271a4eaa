"""Routes, schedules, rosters and other plans after a change, each generated from a seed.

An objective returns (violation, cost), both minimised. `old` is optimal before the change where an
integer program can say so, and otherwise the best of a long run of annealing.
"""

import copy
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import accumulate, combinations, pairwise

import numpy
from scipy.optimize import Bounds, LinearConstraint, milp

from . import rivals


@dataclass
class Program:
    """The plan as an integer program, with one variable for each position and value."""

    costs: numpy.ndarray
    rows: numpy.ndarray
    upper: numpy.ndarray

    def solve(self, old=None, most_changes=None, fewest_changes=False):
        """Return the cheapest feasible plan, or the nearest one; None if there is none."""
        n, k = self.costs.shape
        rules = [
            LinearConstraint(self.rows, ub=self.upper),
            LinearConstraint(numpy.eye(n).repeat(k, axis=1), 1, 1),
        ]
        changes = numpy.ones((n, k))
        if old is not None:
            changes[range(n), old] = 0
        if most_changes is not None:
            rules.append(LinearConstraint(changes.reshape(1, -1), ub=most_changes))
        costs = (changes if fewest_changes else self.costs).ravel()
        exact = {"mip_rel_gap": 0}
        result = milp(costs, constraints=rules, integrality=1, bounds=Bounds(0, 1), options=exact)
        return result.x.reshape(n, k).argmax(axis=1).tolist() if result.success else None

    def objective(self):
        n, k = self.costs.shape
        first, columns, costs = numpy.arange(n) * k, self.rows.T.copy(), self.costs.ravel()

        def evaluate(plan):
            held = first + plan
            excess = columns[held].sum(axis=0) - self.upper
            return int(excess.clip(0).sum()), int(costs[held].sum())

        return evaluate


@dataclass
class Plan:
    evaluate: Callable
    old: list
    #: The options that say what the genome is.
    genome: dict
    #: For annealing: the size of a typical loss, and a fair price for a violation.
    scale: float
    price: float = 1
    #: The positions that the change touched.
    touched: list = field(default_factory=list)
    program: Program | None = None
    #: For the rivals alone: whether small steps are the moves to make.
    has_amounts: bool = False


def solved(before, after, scale, price, touched=()):
    values = before.costs.shape[1]
    genome = {"choices": range(values)} if values > 2 else {}
    return Plan(after.objective(), before.solve(), genome, scale, price, list(touched), after)


def improved(plan, steps, rng):
    """Return the plan, with the best of a run of annealing as its `old`."""
    meter = rivals.Meter(plan, steps)
    meter.run(lambda m, r: rivals.annealing(m, r, warmth=0.2, steps=steps), rng.random())
    return replace(plan, old=meter.best)


def annealed(evaluate, items, order, scale, rng):
    """Return a good order of the items."""
    plan = Plan(evaluate, list(items), {"order": order, "items": list(items)}, scale)
    return improved(plan, 100_000, rng)


def tour_length(distances):
    return lambda route: (0, sum(distances[a][b] for a, b in pairwise([0, *route, 0])))


def towns(rng, count):
    places = [(rng.uniform(0, 1000), rng.uniform(0, 1000)) for _ in range(count)]
    return [[round(math.dist(a, b)) for b in places] for a in places]


def route_with_new_stops(rng, n=80):
    plan = annealed(tour_length(towns(rng, n + 6)), range(1, n + 1), "route", 90, rng)
    items = [*rng.sample(plan.old, n - 2), *range(n + 1, n + 6)]
    return replace(plan, genome={"order": "route", "items": items})


def route_with_closed_roads(rng, n=80):
    distances = towns(rng, n + 1)
    plan = annealed(tour_length(distances), range(1, n + 1), "route", 90, rng)
    for i in rng.sample(range(n - 1), 3):
        a, b = plan.old[i : i + 2]
        distances[a][b] = distances[b][a] = 10 * distances[a][b]
        plan.touched += [i, i + 1]
    return plan


def route_with_one_way_delays(rng, n=45):
    """Each road takes longer one way than the other. Four of those in use are jammed."""
    times = [[time + rng.randint(0, 150) for time in row] for row in towns(rng, n + 1)]
    plan = annealed(tour_length(times), range(1, n + 1), "route", 130, rng)
    for i in rng.sample(range(n - 1), 4):
        times[plan.old[i]][plan.old[i + 1]] *= 8
    return plan


def route_with_urgent_stops(rng, n=45):
    """The cost is how long the stops wait, each by its weight. Four late ones become urgent."""
    times, weights = towns(rng, n + 1), [rng.randint(1, 5) for _ in range(n + 1)]

    def evaluate(route):
        arrivals = accumulate(times[a][b] for a, b in pairwise([0, *route]))
        return 0, sum(weights[stop] * time for stop, time in zip(route, arrivals, strict=True))

    plan = annealed(evaluate, range(1, n + 1), "route", 9000, rng)
    for stop in rng.sample(plan.old[n // 2 :], 4):
        weights[stop] = 20
    return plan


def visits(rng, n=40):
    """A tour on which each stop has a time window. Three windows open later."""
    roads, stops = towns(rng, n + 1), []
    opens, closes, clock, here = {}, {}, 0, 0
    while len(stops) < n:  # The windows lie around the times of one tour, which is thus valid.
        stop = min({*range(1, n + 1)} - {*stops}, key=roads[here].__getitem__)
        clock, here = clock + roads[here][stop], stop
        opens[stop], closes[stop] = clock - rng.randint(500, 3500), clock + rng.randint(500, 3500)
        stops.append(stop)

    def evaluate(route):
        clock = late = length = 0
        for before, stop in pairwise([0, *route]):
            length += roads[before][stop]
            clock = max(clock + roads[before][stop], opens[stop])
            late += max(0, clock - closes[stop])
        return late, length + roads[route[-1]][0]

    plan = improved(Plan(evaluate, stops, {"order": "route", "items": stops}, 200), 100_000, rng)
    for stop in rng.sample(stops, 3):
        opens[stop], closes[stop] = opens[stop] + 2500, closes[stop] + 3000
    return plan


def flow_shop(rng, n=30, machines=8):
    """Three new jobs. The cost is the makespan."""
    times = [[rng.randint(1, 99) for _ in range(machines)] for _ in range(n)]

    def evaluate(jobs):
        free = [0] * machines
        for job in jobs:
            done = 0
            for machine, time in enumerate(times[job]):
                done = free[machine] = (done if done > free[machine] else free[machine]) + time
        return 0, free[-1]

    plan = annealed(evaluate, range(n - 3), "sequence", 40, rng)
    return replace(plan, genome={"order": "sequence", "items": list(range(n))})


def job_shop(rng, n=8):
    """Three operations take longer. A job's k-th occurrence is its k-th operation."""
    jobs = [[[m, rng.randint(5, 99)] for m in rng.sample(range(n), n)] for _ in range(n)]

    def evaluate(turns):
        waiting, ready, free = list(map(iter, jobs)), [0] * n, [0] * n
        for job in turns:
            machine, time = next(waiting[job])
            ready[job] = free[machine] = max(ready[job], free[machine]) + time
        return 0, max(ready)

    plan = annealed(evaluate, [*range(n)] * n, "sequence", 50, rng)
    for job in rng.sample(range(n), 3):
        rng.choice(jobs[job])[1] += 80
        plan.touched += [i for i, turn in enumerate(plan.old) if turn == job]
    return plan


def changeovers(rng, n=30):
    """One machine, with set-up times between jobs. Lateness costs, and three jobs become urgent."""
    times = [rng.randint(1, 99) for _ in range(n)]
    setups = [[rng.randint(1, 50) for _ in times] for _ in times]
    fines = [rng.randint(1, 9) for _ in times]
    due = [rng.randint(10 * n, 40 * n) for _ in times]

    def evaluate(jobs):
        clock = cost = 0
        for previous, job in pairwise([jobs[0], *jobs]):
            clock += setups[previous][job] + times[job]
            cost += fines[job] * max(0, clock - due[job])
        return 0, cost

    plan = annealed(evaluate, range(n), "sequence", 1000, rng)
    for job in rng.sample(range(n), 3):
        due[job], fines[job] = due[job] // 3, 9
        plan.touched.append(plan.old.index(job))
    return plan


def due_dates(rng, n=40):
    """One machine, and a fine for each hour that a job is late. Three jobs become urgent."""
    times, fines = numpy.array([(rng.randint(1, 99), rng.randint(1, 9)) for _ in range(n)]).T
    due = numpy.array([rng.randint(5 * n, 35 * n) for _ in range(n)])

    def evaluate(jobs):
        return 0, int(fines[jobs] @ (times[jobs].cumsum() - due[jobs]).clip(0))

    plan = annealed(evaluate, range(n), "sequence", 500, rng)
    urgent = rng.sample(range(n), 3)
    due[urgent], fines[urgent] = due[urgent] // 3, 15
    return plan


def queue(rng, n=300):
    """Waiting costs, so the best order is by time over fine. Five jobs get new times."""
    times, fines = numpy.array([(rng.randint(1, 99), rng.randint(1, 9)) for _ in range(n)]).T
    old = numpy.argsort(times / fines, kind="stable").tolist()
    times[rng.sample(range(n), 5)] = rng.sample(range(1, 100), 5)

    def evaluate(jobs):
        return 0, int(fines.take(jobs) @ times.take(jobs).cumsum())

    return Plan(evaluate, old, {"order": "sequence", "items": old}, scale=1000)


def ranking(rng, n=40):
    """As few votes as possible should go against the order. Those on three items are cast anew."""
    votes = numpy.array([[rng.randrange(20) for _ in range(n)] for _ in range(n)])

    def evaluate(items):
        places = numpy.argsort(items)
        return 0, int(votes[places[:, None] > places].sum())

    plan = annealed(evaluate, range(n), "sequence", 30, rng)
    for item in rng.sample(range(n), 3):
        votes[item] = [rng.randrange(20) for _ in range(n)]
        plan.touched.append(plan.old.index(item))
    return plan


def arrays(rng):
    return numpy.random.default_rng(rng.getrandbits(64))


def mixed_line(rng, models=9, each=5):
    """Each model should be built at an even pace, but switches cost. Two become urgent."""
    draws = arrays(rng)
    switches = draws.integers(20, 100, (models, models)) * (1 - numpy.eye(models))
    fines, surpluses = draws.integers(1, 7, models), numpy.eye(models) - 1 / models

    def evaluate(line):
        unevenness = abs(surpluses[line].cumsum(axis=0)).sum(axis=0) @ fines
        return 0, round(switches[line[:-1], line[1:]].sum() + unevenness)

    plan = annealed(evaluate, [*range(models)] * each, "sequence", 50, rng)
    fines[:2] *= 3
    return plan


def cabinets(rng, n=40, cables=90):
    """Cabinets stand in a row, and each cable costs by its length. A tenth of them are new."""
    draws = arrays(rng)
    ends, prices = draws.integers(n, size=(2, cables)), draws.integers(1, 6, cables)

    def evaluate(row):
        first, second = numpy.argsort(row)[ends]
        return 0, int(prices @ abs(first - second))

    plan = annealed(evaluate, range(n), "sequence", 20, rng)
    ends[:, : cables // 10] = draws.integers(n, size=(2, cables // 10))
    return plan


def shelves(rng, aisles=5, depth=8, orders=50):
    """A picker walks as far into each aisle as the order needs. Four goods sell differently."""
    draws, n = arrays(rng), aisles * depth
    wanted = draws.random((orders, n)) < draws.uniform(0.02, 0.2, n)

    def evaluate(goods):
        stops = wanted[:, goods].reshape(orders, aisles, depth)
        along = (stops.any(axis=2) * range(1, aisles + 1)).max(axis=1)
        return 0, int(3 * along.sum() + (stops * range(1, depth + 1)).max(axis=2).sum())

    plan = annealed(evaluate, range(n), "slots", 12, rng)
    wanted[:, :4] = draws.random((orders, 4)) < 0.2
    return plan


def layout(rng, side=5, fair=False):
    """Units on a grid, two pairs of which get a heavy flow.

    A `fair` layout squares the transport of each unit, so that its cost is no sum over pairs.
    """
    n = side * side
    cells = numpy.array([divmod(cell, side) for cell in range(n)])
    distances = abs(cells[:, None] - cells).sum(axis=2)
    flows = numpy.triu([[rng.choice((0, 0, 0, 1, 2, 5, 10)) for _ in cells] for _ in cells], 1)

    def evaluate(units):
        transport = flows.take(units, 0).take(units, 1) * distances
        if fair:
            transport = (transport + transport.T).sum(axis=0) ** 2
        return 0, int(transport.sum())

    plan = annealed(evaluate, range(n), "slots", 10_000 if fair else 30, rng)
    for _ in range(2):
        pair = sorted(rng.sample(range(n), 2))
        flows[pair[0], pair[1]] = 50
        plan.touched += map(plan.old.index, pair)
    return plan


def sites(rng, n=70, most=8):
    """At most so many towns get a depot, and each is served by the nearest. Demand has shifted."""
    distances = numpy.array(towns(rng, n))
    demand = numpy.array([rng.randint(1, 9) for _ in range(n)])

    def evaluate(chosen):
        depots = numpy.flatnonzero(chosen)
        return max(0, len(depots) - most), int(demand @ distances[depots].min(0, initial=2000))

    plan = Plan(evaluate, [1] * most + [0] * (n - most), {}, scale=3000, price=12_000)
    plan = improved(plan, 10_000, rng)
    demand[:12] = [rng.randint(1, 40) for _ in range(12)]
    return replace(plan, touched=[*range(12)])


def warehouses(rng, n=100):
    """Each has an opening cost, and each town is served by the nearest. Demand has shifted."""
    distances = numpy.array(towns(rng, n))
    rents = numpy.array([rng.randint(1500, 3500) for _ in range(n)])
    demand = numpy.array([rng.randint(1, 9) for _ in range(n)])

    def evaluate(chosen):
        opened = numpy.flatnonzero(chosen)
        return 0, int(rents[opened].sum() + demand @ distances[opened].min(0, initial=2000))

    plan = improved(Plan(evaluate, [1] * 12 + [0] * (n - 12), {}, scale=1500), 10_000, rng)
    demand[: n // 4] = [rng.randint(1, 30) for _ in range(n // 4)]
    return replace(plan, touched=[*range(n // 4)])


def masts(rng, n=120, most=12, homes=300):
    """At most so many masts reach as many people as they can. A quarter of the homes have grown."""
    reaches = numpy.array(towns(rng, n + homes))[:n, n:] < 140
    people = numpy.array([rng.randint(1, 50) for _ in range(homes)])

    def evaluate(chosen):
        built = numpy.flatnonzero(chosen)
        return max(0, len(built) - most), int(people @ ~reaches[built].any(axis=0))

    plan = Plan(evaluate, [1] * most + [0] * (n - most), {}, scale=300, price=1500)
    plan = improved(plan, 20_000, rng)
    people[: homes // 4] *= 4
    return plan


def channels(rng, n=120, count=3):
    """Masts disturb each other if they share a channel. A tenth of the pairs in range are new."""
    pairs = numpy.array([(*rng.sample(range(n), 2), rng.randint(1, 9)) for _ in range(4 * n)])

    def evaluate(chosen):
        first, second = numpy.take(chosen, pairs[:, :2].T)
        return 0, int(pairs[:, 2] @ (first == second))

    plan = Plan(evaluate, rng.choices(range(count), k=n), {"choices": range(count)}, scale=12)
    plan = improved(plan, 100_000, rng)
    pairs[: len(pairs) // 10, :2] = [rng.sample(range(n), 2) for _ in range(len(pairs) // 10)]
    return plan


def fields(rng, side=20):
    """Each field grows one of two crops, which affect the next. Sixty borders change in that."""
    cells = numpy.arange(side**2).reshape(side, side)
    first = numpy.append(cells[:-1], cells[:, :-1])
    second = numpy.append(cells[1:], cells[:, 1:])
    harms = numpy.reshape(rng.choices(range(1000), k=4 * len(first)), (-1, 2, 2))
    borders = numpy.arange(len(first))

    def evaluate(crops):
        crops = numpy.array(crops)
        return 0, int(harms[borders, crops[first], crops[second]].sum())

    plan = improved(Plan(evaluate, [0] * side**2, {}, scale=1000), 80_000, rng)
    for border in rng.sample(range(len(first)), 60):
        harms[border].flat = rng.choices(range(1000), k=4)
    return plan


def projects(rng, n=100):
    """Some projects are worth more together, and all share a budget. Fifteen get a new price."""
    prices = numpy.array([rng.randint(1, 50) for _ in range(n)])
    worth, budget = numpy.diag([rng.randint(1, 100) for _ in prices]), prices.sum() // 3
    for _ in range(5 * n):
        worth[tuple(rng.sample(range(n), 2))] = rng.randint(1, 100)

    def evaluate(chosen):
        return max(0, int(prices @ chosen - budget)), -int(worth @ chosen @ chosen)

    plan = improved(Plan(evaluate, [0] * n, {}, scale=250, price=25), 40_000, rng)
    prices[rng.sample(range(n), 15)] = [rng.randint(1, 50) for _ in range(15)]
    return plan


def holdings(rng, n=100, count=15):
    """Exactly so many assets are held, for much return at little risk. Twenty returns change."""
    exposures = numpy.array([[rng.gauss(0.3, 1) for _ in range(8)] for _ in range(n)])
    returns = numpy.array([rng.uniform(0, 10) for _ in range(n)])

    def evaluate(chosen):
        held = numpy.flatnonzero(chosen)
        risk = (exposures[held].sum(axis=0) ** 2).sum()
        return abs(len(held) - count), round(100 * (risk / 2 - returns[held].sum()))

    plan = Plan(evaluate, [1] * count + [0] * (n - count), {}, scale=600, price=2000)
    plan = improved(plan, 20_000, rng)
    returns[rng.sample(range(n), 20)] = [rng.uniform(0, 10) for _ in range(20)]
    return plan


def panel(rng, n=100, count=20):
    """Exactly so many people are chosen, who differ most. A quarter of the pairs are rated anew."""
    gaps = numpy.triu(numpy.reshape(rng.choices(range(10), k=n * n), (n, n)), 1)

    def evaluate(chosen):
        members = numpy.flatnonzero(chosen)
        return abs(len(members) - count), -int(gaps[members][:, members].sum())

    plan = Plan(evaluate, [1] * count + [0] * (n - count), {}, scale=45, price=250)
    plan = improved(plan, 20_000, rng)
    for first, second in rng.sample([*combinations(range(n), 2)], n * n // 8):
        gaps[first, second] = rng.randrange(10)
    return plan


def network(rng, n=18, links=70):
    """Links have a rent, and all traffic takes the shortest path. Six pairs get much more."""
    lengths = numpy.array(towns(rng, n))
    ring = [(town, (town + 1) % n) for town in range(n)]
    others = [(a, b) for a in range(n) for b in range(a + 2, n) if b - a < n - 1]
    first, second = numpy.transpose(ring + rng.sample(others, links - n))
    traffic = numpy.triu([[rng.randint(0, 3) for _ in range(n)] for _ in range(n)], 1)

    def evaluate(chosen):
        a, b = (ends.compress(chosen) for ends in (first, second))
        paths = numpy.where(numpy.eye(n), 0, math.inf)
        paths[a, b] = paths[b, a] = lengths[a, b]
        for via in range(n):
            paths = numpy.minimum(paths, paths[:, via, None] + paths[via])
        linked = numpy.isfinite(paths)
        cost = 12 * lengths[a, b].sum() + traffic[linked] @ paths[linked]
        return int((~linked).sum()), int(cost)

    plan = improved(Plan(evaluate, [1] * links, {}, scale=3000, price=3000), 10_000, rng)
    for _ in range(6):
        traffic[tuple(sorted(rng.sample(range(n), 2)))] = 25
    return plan


def machines(rng, n=60, count=6):
    """Jobs are shared among machines, and five take longer. The cost is the makespan."""
    times = numpy.array([rng.randint(100, 999) for _ in range(n)])

    def evaluate(chosen):
        return 0, int(numpy.bincount(chosen, times).max())

    plan = Plan(evaluate, rng.choices(range(count), k=n), {"choices": range(count)}, scale=100)
    plan = improved(plan, 20_000, rng)
    times[rng.sample(range(n), 5)] *= 2
    return plan


def fair_duties(rng, days=14, duties=4, people=9):
    """Hours are to be even. Someone is away for a week, and five duties take longer.

    Nobody has two duties on a day, or any on the day after a night.
    """
    count = days * duties
    hours = numpy.array([rng.randint(20, 60) for _ in range(count)])
    day, is_night = numpy.arange(count) // duties, numpy.arange(count) % duties == duties - 1
    clashes = numpy.triu((day[:, None] == day) | ((day[:, None] + 1 == day) & is_night[:, None]), 1)
    first, second = clashes.nonzero()
    away = numpy.array([[rng.random() < 0.1 for _ in range(people)] for _ in range(count)])

    def evaluate(genes):
        chosen = numpy.array(genes)
        faults = (chosen[first] == chosen[second]).sum() + away[range(count), chosen].sum()
        return int(faults), int((numpy.bincount(chosen, hours) ** 2).sum())

    in_turn = [duty % people for duty in range(count)]
    plan = Plan(evaluate, in_turn, {"choices": range(people)}, scale=300, price=1000)
    plan = improved(plan, 20_000, rng)
    away[: count // 2, 0] = True
    hours[rng.sample(range(count), 5)] *= 2
    return plan


def depots(rng, n=60, count=12, least=1):
    """Each customer has a depot, and each depot in use has a rent. The busiest one's has tripled.

    It takes at least `least` depots to hold all orders.
    """
    distances = numpy.array(towns(rng, n + count))[:n, n:]
    orders = numpy.array([rng.randint(5, 35) for _ in range(n)])
    rents, room = numpy.array([rng.randint(600, 1400) for _ in range(count)]), orders.sum() // least

    def evaluate(chosen):
        loads = numpy.bincount(chosen, orders, count)
        cost = rents @ (loads > 0) + distances[range(n), chosen].sum()
        return int((loads - room).clip(0).sum()), int(cost)

    old = cheapest_depots(distances, rents, orders, room)
    rents[numpy.bincount(old).argmax()] *= 3
    return Plan(evaluate, old, {"choices": range(count)}, scale=250, price=30)


def cheapest_depots(distances, rents, orders, room):
    """Solve an integer program with a variable for each depot, and for each customer there."""
    n, count = distances.shape
    each_depot = numpy.tile(numpy.eye(count), n)
    rules = [
        LinearConstraint(numpy.c_[numpy.zeros((n, count)), numpy.eye(n).repeat(count, 1)], 1, 1),
        LinearConstraint(numpy.c_[-each_depot.T, numpy.eye(n * count)], ub=0),
        LinearConstraint(
            numpy.c_[-room * numpy.eye(count), each_depot * orders.repeat(count)], ub=0
        ),
    ]
    costs, exact = numpy.append(rents, distances), {"mip_rel_gap": 0}
    result = milp(costs, constraints=rules, integrality=1, bounds=Bounds(0, 1), options=exact)
    return result.x[count:].reshape(n, count).argmax(axis=1).tolist()


def assignment_program(rng, jobs=80, agents=8, room=0.85):
    costs = numpy.array([[rng.randint(10, 50) for _ in range(agents)] for _ in range(jobs)])
    sizes = numpy.array([[rng.randint(5, 25) for _ in range(agents)] for _ in range(jobs)])
    rows = numpy.array([(sizes * (numpy.arange(agents) == a)).ravel() for a in range(agents)])
    return Program(costs, rows, (room * sizes.sum(axis=0) / agents).astype(int))


def assignment(rng, share=0.7):
    """One agent keeps only a share of its capacity."""
    before = assignment_program(rng)
    after = copy.deepcopy(before)
    after.upper[0] *= share
    plan = solved(before, after, scale=15, price=3)
    return replace(plan, touched=[job for job, agent in enumerate(plan.old) if agent == 0])


def squeezed_assignment(rng):
    """Every agent loses some capacity."""
    before = assignment_program(rng, jobs=50, agents=5, room=0.95)
    after = replace(before, upper=(0.85 * before.upper).astype(int))
    return solved(before, after, scale=15, price=3)


def modes(rng, n=40, count=5, share=1.15):
    """Each task has modes, of which the cheaper take longer. The time for all changes."""
    hours = numpy.array([sorted(rng.sample(range(1, 60), count)) for _ in range(n)])
    costs = 100 - hours + [[rng.randint(-15, 15) for _ in range(count)] for _ in range(n)]
    labels = numpy.array([rng.sample(range(count), count) for _ in range(n)])
    hours, costs = (numpy.take_along_axis(table, labels, 1) for table in (hours, costs))
    totals = (numpy.array([int(factor * hours.sum() / count)]) for factor in (1, share))
    programs = (Program(costs, hours.reshape(1, -1), total) for total in totals)
    return solved(*programs, scale=15, price=2)


def bits_program(costs, rows, upper):
    def spread(values):
        return numpy.stack([numpy.zeros_like(values), values], axis=-1)

    rows = numpy.array(rows)
    return Program(
        spread(numpy.array(costs)), spread(rows).reshape(len(rows), -1), numpy.array(upper)
    )


def repriced(before, rng, count, cost, scale, price):
    """Some of the bits that the optimum sets get another cost."""
    touched = rng.sample(numpy.flatnonzero(before.solve()).tolist(), count)
    after = copy.deepcopy(before)
    after.costs[touched, 1] = cost
    return solved(before, after, scale, price, touched)


def cover(rng, columns=400, elements=100):
    """Four chosen columns become dear."""
    members = [rng.sample(range(elements), rng.randint(2, 7)) for _ in range(columns)]
    rows = [[-(element in column) for column in members] for element in range(elements)]
    before = bits_program([rng.randint(1, 100) for _ in members], rows, [-1] * elements)
    return repriced(before, rng, count=4, cost=150, scale=15, price=30)


def sensors(rng, n=150):
    """Each room needs a sensor in it or next door. Those of six rooms become dear."""
    reach = numpy.eye(n, dtype=int)
    for a, b in (rng.sample(range(n), 2) for _ in range(3 * n)):
        reach[a, b] = reach[b, a] = 1
    before = bits_program([rng.randint(10, 60) for _ in range(n)], -reach, [-1] * n)
    return repriced(before, rng, count=6, cost=150, scale=30, price=50)


def bookings(rng, n=120):
    """Of two requests that clash, at most one is accepted. Twelve of those lose their worth."""
    clashes = [rng.sample(range(n), 2) for _ in range(3 * n)]
    rows = [[int(request in clash) for request in range(n)] for clash in clashes]
    before = bits_program([-rng.randint(10, 60) for _ in range(n)], rows, [1] * len(rows))
    return repriced(before, rng, count=12, cost=-1, scale=35, price=50)


def knapsack(rng, n=200, share=1.3):
    """The capacity changes by a factor."""
    sizes = [rng.randint(1, 100) for _ in range(n)]
    values = [-max(1, size + rng.randint(-30, 60)) for size in sizes]
    capacities = sum(sizes) // 5, int(share * sum(sizes) / 5)
    return solved(*(bits_program(values, [sizes], [c]) for c in capacities), scale=50, price=2)


def roster(rng, people=14, days=7, needed=(0, 3, 3, 2), wishes=True):
    """Someone is ill all week. A gene is a person's shift on a day; 0 is a day off.

    Each shift needs its people, nobody works more than five days, nor an early shift after a night.
    """
    rows, upper = [], []

    def rule(bound, *cells, weight=1):
        row = numpy.zeros((people, days, len(needed)), int)
        for cell in cells:
            row[cell] = weight
        rows.append(row.ravel())
        upper.append(bound)

    for day in range(days):
        for shift in range(1, len(needed)):
            rule(-needed[shift], (slice(None), day, shift), weight=-1)
    for person in range(people):
        for day in range(days - 1):
            rule(1, (person, day, 3), (person, day + 1, 1))
    for person in range(people):
        rule(5, (person, slice(None), slice(1, None)))
    costs = numpy.array([[rng.randrange(10) for _ in needed] for _ in range(people * days)])
    before = Program(costs, numpy.array(rows), numpy.array(upper))
    after, ill = copy.deepcopy(before), rng.randrange(people)
    after.upper[ill - people] = 0
    after.costs *= wishes
    return solved(before, after, scale=8, price=12, touched=range(ill * days, (ill + 1) * days))


def duty_list(rng, people=9, days=14, duties=3):
    """A gene is the person on a duty, and someone drops out. All feasible lists are equally good.

    Nobody has two duties on a day, the first duty after the last, a duty on a day of leave, or more
    than six in all.
    """
    rows, upper = [], []

    def rule(bound, person, *cells):
        row = numpy.zeros((days, duties, people), int)
        for cell in cells:
            row[(*cell, person)] = 1
        rows.append(row.ravel())
        upper.append(bound)

    for person in range(people):
        leave = rng.sample(range(days), 5)
        for day in range(days):
            rule(int(day not in leave), person, (day, slice(None)))
        for day in range(days - 1):
            rule(1, person, (day, duties - 1), (day + 1, 0))
    for person in range(people):
        rule(6, person, (slice(None), slice(None)))
    wishes = numpy.array([[rng.randrange(10) for _ in range(people)] for _ in range(days * duties)])
    before = Program(wishes, numpy.array(rows), numpy.array(upper))
    after = Program(0 * wishes, before.rows, before.upper.copy())
    after.upper[rng.randrange(people) - people] = 0
    return solved(before, after, scale=1, price=1)


def timetable(rng, exams=150, periods=4):
    """Exams that share a student need different periods. Late entries link thirty more pairs."""
    old = rng.choices(range(periods), k=exams)
    pairs = [rng.sample(range(exams), 2) for _ in range(4 * exams)]
    pairs = [(a, b) for a, b in pairs[30:] if old[a] != old[b]] + pairs[:30]
    rows = numpy.zeros((len(pairs), periods, exams, periods), numpy.int8)
    for row, pair in zip(rows, pairs, strict=True):
        row[:, pair] = numpy.eye(periods)[:, None]
    rows = rows.reshape(-1, exams * periods)
    program = Program(numpy.zeros((exams, periods), int), rows, numpy.ones(len(rows), int))
    return Plan(program.objective(), old, {"choices": range(periods)}, scale=1, program=program)


def amounts(evaluate, start, count, scale, price, rng):
    """Return good amounts from 0 to `count - 1`."""
    plan = Plan(evaluate, start, {"choices": range(count)}, scale, price, has_amounts=True)
    return improved(plan, 40_000, rng)


def stock(rng, n=30):
    """Stock levels share a budget, and five shortages change their cost."""
    demands, prices, harms = (
        numpy.array([rng.uniform(*bounds) for _ in range(n)])
        for bounds in ((30, 120), (1, 5), (5, 20))
    )
    budget = 1.05 * (prices * demands).sum()

    def evaluate(levels):
        shortages = demands / (1 + levels / demands) ** 3
        return max(0, int((prices * levels).sum() - budget)), float((harms * shortages).sum())

    plan = amounts(evaluate, [int(demand) for demand in demands], 200, 3, 3, rng)
    harms[rng.sample(range(n), 5)] = [rng.uniform(5, 20) for _ in range(5)]
    return plan


def allocation(rng, n=30, total=100):
    """All of a fund is shared out, for much return at little risk. Eight returns change."""
    exposures = numpy.array([[rng.gauss(0.3, 1) for _ in range(n)] for _ in range(5)])
    risks, returns = (numpy.array([rng.uniform(*b) for _ in range(n)]) for b in ((1, 4), (20, 80)))

    def evaluate(shares):
        risk = ((exposures * shares).sum(axis=1) ** 2).sum() / 4 + (risks * shares * shares).sum()
        return abs(sum(shares) - total), round(10 * (risk - (returns * shares).sum()))

    plan = amounts(evaluate, [total // n] * n, 21, 150, 800, rng)
    returns[rng.sample(range(n), 8)] = [rng.uniform(20, 80) for _ in range(8)]
    return plan


def price_list(rng, n=50):
    """Each price drives some demand to four other goods. The demand for twelve goods shifts."""
    demands = numpy.array([rng.uniform(15, 35) for _ in range(n)])
    effects = numpy.diag([-rng.uniform(1.5, 2.5) for _ in range(n)])
    for good in range(n):
        others = rng.sample([other for other in range(n) if other != good], 4)
        effects[others, good] = [rng.uniform(0, 0.45) for _ in others]

    def evaluate(prices):
        return 0, -float((prices * (demands + (effects * prices).sum(axis=1))).sum())

    plan = amounts(evaluate, [5] * n, 15, 3, 1, rng)
    demands[rng.sample(range(n), 12)] = [rng.uniform(5, 40) for _ in range(12)]
    return plan


def staffing(rng, hours=48):
    """How many people work each shift, to meet a demand that changes in ten of the hours?"""
    shifts = [(start, 6) for start in range(hours)] + [(start, 9) for start in range(0, hours, 2)]
    at_work = numpy.array(
        [[(t - s) % hours < length for s, length in shifts] for t in range(hours)]
    )
    wages = numpy.array([10 * length + rng.randint(0, 25) for _, length in shifts])
    demand = numpy.array([int(9 + 6 * math.sin(t / 4)) + rng.randint(0, 4) for t in range(hours)])

    def evaluate(people):
        people = numpy.array(people)
        return int((demand - at_work @ people).clip(0).sum()), int(wages @ people)

    plan = amounts(evaluate, [2] * len(shifts), 7, 40, 40, rng)
    demand[rng.sample(range(hours), 10)] += rng.choices([-3, -2, 2, 3], k=10)
    return plan


def cargo(rng, n=80, limits=5):
    """Each item counts against several limits, such as weight and volume. Two limits move."""
    sizes = numpy.array([[rng.randint(1, 1000) for _ in range(n)] for _ in range(limits)])
    worth = sizes.sum(axis=0) // limits + [rng.randint(0, 500) for _ in range(n)]
    room = sizes.sum(axis=1) // 3

    def evaluate(taken):
        return int((sizes @ taken - room).clip(0).sum()), -int(worth @ taken)

    plan = improved(Plan(evaluate, [0] * n, {}, scale=200, price=1), 60_000, rng)
    room[:2] = room[:2] * [0.9, 1.1]
    return plan


def production(rng, n=30, plants=6):
    """How many batches of each product are made? Each needs hours in some plants. Three change."""
    needs = numpy.array(
        [[rng.randint(1, 30) * (rng.random() < 0.7) for _ in range(n)] for _ in range(plants)]
    )
    profits, hours = needs.sum(axis=0) + [rng.randint(5, 40) for _ in range(n)], 4 * needs.sum(1)

    def evaluate(batches):
        return int((needs @ batches - hours).clip(0).sum()), -int(profits @ batches)

    plan = amounts(evaluate, [2] * n, 11, 30, 2, rng)
    hours[:3] = hours[:3] * [rng.uniform(0.8, 1.2) for _ in range(3)]
    return plan


def penalised(stated, penalty):
    """Fold a plan's violation into its cost: `penalty` gives the cost of one that violates."""

    def evaluate(genes):
        violation, cost = stated.evaluate(genes)
        return 0, penalty(violation, cost) if violation else cost

    return replace(stated, evaluate=evaluate)


def pickups_under_steep_penalty(rng, n=45):
    """Twelve stops must each come before another, and eight stops move."""
    distances = numpy.array(towns(rng, n + 1))
    pairs = [sorted(rng.sample(range(1, n + 1), 2)) for _ in range(12)]

    def evaluate(route):
        late = sum(route.index(pickup) > route.index(delivery) for pickup, delivery in pairs)
        return late, int(distances[[0, *route], [*route, 0]].sum())

    plan = improved(Plan(evaluate, [*range(1, n + 1)], {"order": "route"}, 120, 200), 60_000, rng)
    places, moved = numpy.arange(n + 1), rng.sample(range(1, n + 1), 8)
    places[moved] = numpy.roll(moved, 1)
    distances[:] = distances[places][:, places]
    return penalised(plan, lambda late, length: length + 10**5 * late)


def cover_under_flat_penalty(rng):
    return penalised(cover(rng), lambda *_: 10**6)


def cover_under_mild_penalty(rng):
    return penalised(cover(rng), lambda missing, cost: cost + 60 * missing)


def modes_under_mild_penalty(rng):
    return penalised(modes(rng), lambda excess, cost: cost + 3 * excess)


def modes_under_steep_penalty(rng):
    return penalised(modes(rng), lambda excess, cost: cost + 1000 * excess)


def production_under_mild_penalty(rng):
    return penalised(production(rng), lambda excess, cost: cost + 4 * excess)


def stock_under_steep_penalty(rng):
    return penalised(stock(rng), lambda excess, cost: cost + 2000 + 20 * excess)


PLANS = {
    "route, stops come and go": route_with_new_stops,
    "route, roads closed": route_with_closed_roads,
    "route, one-way delays": route_with_one_way_delays,
    "route, urgent stops": route_with_urgent_stops,
    "visits, later windows": visits,
    "flow shop, new jobs": flow_shop,
    "job shop, delays": job_shop,
    "layout, new flows": layout,
    "fair layout, new flows": partial(layout, fair=True),
    "shelves, new orders": shelves,
    "assignment, less capacity": assignment,
    "set cover, dearer columns": cover,
    "knapsack, more capacity": knapsack,
    "roster, someone ill": roster,
    "sites, demand shifts": sites,
    "warehouses, demand shifts": warehouses,
    "masts, people move in": masts,
    "panel, new ratings": panel,
    "channels, new interference": channels,
    "changeovers, urgent jobs": changeovers,
    "due dates, urgent jobs": due_dates,
    "ranking, new votes": ranking,
    "cabinets, new cables": cabinets,
    "mixed line, urgent models": mixed_line,
    "sensors, dearer rooms": sensors,
    "bookings, lost worth": bookings,
    "machines, longer jobs": machines,
    "fair duties, someone away": fair_duties,
    "stock, dearer shortages": stock,
    "fund, new returns": allocation,
    "prices, demand shifts": price_list,
    "staffing, demand shifts": staffing,
    "cargo, new limits": cargo,
    "production, new hours": production,
    "set cover, flat penalty": cover_under_flat_penalty,
    "pickups, steep penalty": pickups_under_steep_penalty,
    "stock, steep penalty": stock_under_steep_penalty,
}


def generated(kinds, name, seed):
    return kinds[name](random.Random(f"{name} {seed}"))


@cache
def plan(name, seed=0):
    return generated(PLANS, name, seed)
