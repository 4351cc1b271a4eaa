"""Deliveries by several vehicles, in the forms that people write. `old` comes from annealing."""

from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise

from .plans import Plan, improved, towns


class Depot:
    """Stop 0 is the depot. So are the numbers beyond the stops, which only part the trips."""

    def __init__(self, rng, stops, vehicles, winding=0.0):
        self.roads = towns(rng, stops + 1)
        for a in range(stops + 1):
            for b in range(a):
                length = round(self.roads[a][b] * (1 + winding * rng.random()))
                self.roads[a][b] = self.roads[b][a] = length
        self.sizes = [0, *(rng.randint(1, 30) for _ in range(stops))]
        self.room = round(1.15 * sum(self.sizes) / vehicles)

    def length(self, trip):
        return sum(self.roads[a][b] for a, b in pairwise([0, *trip, 0]))

    def overload(self, trip):
        return max(0, sum(self.sizes[stop] for stop in trip) - self.room)

    def parted(self, plan):
        runs = groupby(plan, lambda stop: 0 < stop < len(self.sizes))
        return [list(run) for is_trip, run in runs if is_trip]

    def stated(self, plan):
        trips = self.parted(plan)
        return sum(map(self.overload, trips)), sum(map(self.length, trips))

    def penalised(self, plan):
        overload, length = self.stated(plan)
        return 0, length + 30 * overload

    def longest(self, plan):
        return 0, max(map(self.length, self.parted(plan)))

    def when_full(self, tour):
        trips, load = [[]], 0
        for stop in tour:
            if (load := load + self.sizes[stop]) > self.room:
                trips.append([])
                load = self.sizes[stop]
            trips[-1].append(stop)
        return 0, sum(map(self.length, trips))

    def where_best(self, tour):
        least = [0, *[float("inf")] * len(tour)]
        for first in range(len(tour)):
            load, here, length = 0, 0, least[first]
            for end, stop in enumerate(tour[first:], first + 1):
                if (load := load + self.sizes[stop]) > self.room:
                    break
                here, length = stop, length + self.roads[here][stop]
                least[end] = min(least[end], length + self.roads[stop][0])
        return 0, least[-1]


def deliveries(rng, cost, depots=(), n=45, vehicles=6, winding=0.0, steps=100_000):
    """Three stops are new and one is cancelled. `depots` part the trips."""
    depot = Depot(rng, n + 3, vehicles, winding)
    items = rng.sample([*range(1, n + 1), *depots], n + len(depots))
    start = Plan(partial(cost, depot), items, {"order": "route"}, 250, 30)
    today = [*items, *range(n + 1, n + 4)]
    today.remove(rng.randint(1, n))
    return replace(improved(start, steps, rng), genome={"order": "route", "items": today})


FLEETS = {
    "fleet, stops come and go": partial(deliveries, cost=Depot.stated, depots=[0] * 5),
    "fleet, winding roads": partial(deliveries, cost=Depot.stated, depots=[0] * 5, winding=0.3),
    "fleet, mild penalty": partial(deliveries, cost=Depot.penalised, depots=[0] * 5),
    "fleet, longest trip": partial(deliveries, cost=Depot.longest, depots=range(100, 105)),
    "tour, refills when full": partial(deliveries, cost=Depot.when_full),
    "tour, refills where best": partial(deliveries, cost=Depot.where_best, steps=30_000),
}
