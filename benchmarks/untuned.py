"""Kinds of plan that no rule or constant of the search was chosen on.

They show what to expect on a new problem. Move one to `plans.py` once it has been tuned on.
"""

import math
from itertools import pairwise, product

import numpy

from .plans import Plan, annealed, arrays, improved, towns

#: The steps of annealing that find the plan before the change.
STEPS = 100_000


def assigned(evaluate, count, values, scale, rng, price=1):
    """Return a good choice of one value for each of `count` genes."""
    start = [i * values // count for i in range(count)]
    return improved(Plan(evaluate, start, {"choices": range(values)}, scale, price), STEPS, rng)


def cars(rng, models=10, each=6):
    """A station can fit its option to so many cars in a row of so many. Two models are refitted."""
    draws, limits = arrays(rng), [(1, 2), (2, 3), (1, 3), (2, 5), (1, 5)]
    options = draws.random((models, 5)) < [0.45, 0.6, 0.3, 0.35, 0.18]

    def evaluate(line):
        fitted = numpy.pad(options[line].cumsum(axis=0), ((1, 0), (0, 0))).T
        rules = zip(fitted, limits, strict=True)
        return 0, int(sum((f[row:] - f[:-row] - most).clip(0).sum() for f, (most, row) in rules))

    plan = annealed(evaluate, [*range(models)] * each, "sequence", 1, rng)
    options[[0, 1], draws.integers(5, size=2)] ^= True
    return plan


def scenes(rng, n=30, actors=12):
    """Actors are paid from their first scene to their last. Five parts are written in."""
    draws = arrays(rng)
    appears = draws.random((n, actors)) < 0.2
    fees, days = draws.integers(1, 20, actors), draws.integers(1, 6, n)

    def evaluate(order):
        cast, so_far = appears[order], numpy.logical_or.accumulate
        return 0, int(days[order] @ (so_far(cast) & so_far(cast[::-1])[::-1]) @ fees)

    plan = annealed(evaluate, range(n), "sequence", 100, rng)
    appears[draws.integers(n, size=5), draws.integers(actors, size=5)] = True
    return plan


def landings(rng, n=40):
    """The gap between two aircraft depends on their classes, and waiting costs. Four are late."""
    ready = sorted(rng.randrange(90 * n) for _ in range(n))
    classes, fines = rng.choices(range(3), k=n), rng.choices(range(1, 6), k=n)
    gaps = [[60, 60, 60], [130, 70, 60], [200, 160, 95]]

    def evaluate(order):
        clock, cost = ready[order[0]], 0
        for ahead, plane in pairwise(order):
            clock = max(ready[plane], clock + gaps[classes[ahead]][classes[plane]])
            cost += fines[plane] * (clock - ready[plane])
        return 0, cost

    plan = annealed(evaluate, range(n), "sequence", 800, rng)
    for plane in rng.sample(range(n), 4):
        ready[plane] += 500
    return plan


def melts(rng, n=40, stages=8):
    """The makespan of jobs that may not wait between stages. Four of them take longer."""
    draws = arrays(rng)
    times = draws.integers(1, 100, (n, stages))

    def evaluate(order):
        ends = times[order].cumsum(axis=1)
        delays = (ends[:-1] - (ends - times[order])[1:]).max(axis=1)
        return 0, int(delays.sum() + ends[-1, -1])

    plan = annealed(evaluate, range(n), "sequence", 100, rng)
    times[draws.integers(n, size=4), draws.integers(stages, size=4)] += 120
    return plan


def deck(rng, side=6):
    """Busy crates belong near the door, and the deck must be level. Three crates are refilled."""
    draws, n = arrays(rng), side**2
    weights, calls = draws.integers(1, 30, n), draws.integers(1, 50, n)
    places = numpy.array([*product(range(1 - side, side, 2), repeat=2)])
    from_door = abs(places - [1 - side, 0]).sum(axis=1)

    def evaluate(crates):
        tilt = abs(weights[crates] @ places).sum()
        return max(0, int(tilt) - 40), int(calls[crates] @ from_door)

    genome = {"order": "slots", "items": [*range(n)]}
    plan = improved(Plan(evaluate, [*range(n)], genome, scale=60, price=1.5), STEPS, rng)
    weights[:3] += 25
    calls[:3] += 50
    return plan


def stations(rng, n=100, most=10):
    """So many towns get a station, and the worst distance counts. Five towns become urgent."""
    distances, urgency = numpy.array(towns(rng, n)), arrays(rng).integers(2, 6, n)

    def evaluate(chosen):
        nearest = distances[numpy.flatnonzero(chosen)].min(axis=0, initial=2000)
        return max(0, sum(chosen) - most), int((urgency * nearest).max())

    start = [1] * most + [0] * (n - most)
    plan = improved(Plan(evaluate, start, {}, scale=150, price=200), STEPS, rng)
    urgency[:5] += 5
    return plan


def generators(rng, units=10, hours=12):
    """Which units run in which hour. The peak grows, and one unit becomes dearer to run."""
    draws = arrays(rng)
    sizes, fuel = draws.integers(30, 120, (units, 1)), numpy.sort(draws.integers(10, 30, units))
    upkeep, starting = draws.integers(100, 500, units), draws.integers(200, 900, units)
    demand = (sizes.sum() * (0.5 + 0.2 * numpy.sin(numpy.arange(hours) / 2))).astype(int)

    def evaluate(bits):
        runs = numpy.reshape(bits, (units, hours))
        served = numpy.minimum((runs * sizes).cumsum(axis=0), demand)
        outputs = numpy.diff(served, axis=0, prepend=0)
        cost = fuel @ outputs + upkeep @ runs + starting @ (numpy.diff(runs, prepend=1) > 0)
        return int((demand - served[-1]).sum()), int(cost.sum())

    plan = improved(Plan(evaluate, [1] * units * hours, {}, scale=600, price=40), STEPS, rng)
    demand[3:7] += 60
    upkeep[0] += 500
    return plan


def wind_farm(rng, side=10):
    """Each turbine costs the same, and takes wind from those behind it. The wind has turned."""
    draws = arrays(rng)
    places = numpy.array([*product(range(side), repeat=2)]) + 0.3 * draws.random((side**2, 2))
    yields, offsets = draws.uniform(80, 120, side**2), places[:, None] - places

    def wakes_at(angle):
        along = offsets @ [math.cos(angle), math.sin(angle)]
        across = abs(offsets @ [-math.sin(angle), math.cos(angle)])
        return (along > 0) * (across < 0.5 + along / 10) / (2 * (1 + 0.3 * abs(along)) ** 2) ** 2

    def evaluate(bits):
        built = numpy.flatnonzero(bits)
        speeds = 1 - numpy.sqrt(wakes[built][:, built].sum(axis=1))
        return 0, round(1000 * (55 * len(built) - yields[built] @ speeds**3))

    wakes = wakes_at(0.3)
    plan = improved(Plan(evaluate, [0] * side**2, {}, scale=25_000), STEPS, rng)
    wakes = wakes_at(0.55)
    return plan


def communities(rng, n=90, groups=6):
    """Split a network so that its modularity is highest. It gains 45 links."""
    draws = arrays(rng)
    planted = draws.integers(groups, size=n)
    odds = numpy.where(planted[:, None] == planted, 0.25, 0.05)
    links = numpy.argwhere(numpy.triu(draws.random((n, n)) < odds, 1))

    def evaluate(chosen):
        ends = numpy.take(chosen, links)
        inner = (ends[:, 0] == ends[:, 1]).sum()
        return 0, int((numpy.bincount(ends.ravel()) ** 2).sum() - 4 * len(links) * inner)

    plan = assigned(evaluate, n, groups, 1500, rng)
    links = numpy.vstack([links, [rng.sample(range(n), 2) for _ in range(45)]])
    return plan


def clusters(rng, n=100, groups=7):
    """The squared distances of points from the mean of their group. A tenth of them move."""
    draws = arrays(rng)
    points = draws.integers(1000, size=(2, n))

    def evaluate(chosen):
        sums = sum(numpy.bincount(chosen, axis) ** 2 for axis in points)
        return 0, round((points**2).sum() - (sums / numpy.bincount(chosen).clip(1)).sum())

    plan = assigned(evaluate, n, groups, 50_000, rng)
    points[:, : n // 10] = draws.integers(600, size=(2, n // 10))
    return plan


def inspections(rng, n=50, sites=20):
    """Each inspector may miss the fault at the site visited. Three faults become graver."""
    draws = arrays(rng)
    harm, misses = draws.integers(25_000, 100_000, sites), draws.uniform(0.2, 0.8, (n, sites))

    def evaluate(chosen):
        unseen = numpy.exp(numpy.bincount(chosen, numpy.log(misses[range(n), chosen]), sites))
        return 0, round(harm @ unseen)

    plan = assigned(evaluate, n, sites, 2000, rng)
    harm[:3] *= 4
    return plan


def hubs(rng, n=50, count=6):
    """Parcels go through their sender's and their receiver's hub. One hub loses capacity."""
    distances, flows = numpy.array(towns(rng, n)), arrays(rng).integers(10, size=(n, n))
    sent, received = flows.sum(axis=1), flows.sum(axis=0)
    room = numpy.full(count, int(1.15 * sent.sum() / count))

    def evaluate(chosen):
        feeding = (sent + received) @ distances[range(n), chosen]
        trunk = (flows * distances[chosen][:, chosen]).sum() // 2
        return int((numpy.bincount(chosen, sent, count) - room).clip(0).sum()), int(feeding + trunk)

    plan = assigned(evaluate, n, count, 80_000, rng, price=400)
    room[0] *= 0.6
    room[1:] += 150
    return plan


def assembly(rng, n=45, benches=8):
    """Even loads along a line, on which some tasks must precede others. Three take longer."""
    draws = arrays(rng)
    times, earlier = draws.integers(5, 40, n), draws.integers(n - 8, size=40)
    later = earlier + draws.integers(1, 9, 40)

    def evaluate(chosen):
        broken = numpy.take(chosen, earlier) > numpy.take(chosen, later)
        return int(broken.sum()), int((numpy.bincount(chosen, times) ** 2).sum())

    plan = assigned(evaluate, n, benches, 300, rng, price=500)
    times[rng.sample(range(n), 3)] += 25
    return plan


UNTUNED = {
    "car line, new options": cars,
    "film scenes, new parts": scenes,
    "landings, late aircraft": landings,
    "no-wait shop, delays": melts,
    "level deck, new crates": deck,
    "stations, worst distance": stations,
    "generators, higher peak": generators,
    "wind farm, new direction": wind_farm,
    "communities, new links": communities,
    "clusters, points move": clusters,
    "inspections, graver faults": inspections,
    "hubs, less capacity": hubs,
    "assembly line, longer tasks": assembly,
}
