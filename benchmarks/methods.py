"""Our loops and the simple loops that a user could write, each as `method(meter, seed)`."""

import math
import random
from functools import partial
from operator import sub

from deap import base

import deap_reopt as reopt
from deap_reopt.experiments.scenarios import individual_class
from deap_reopt.genomes.drawing import draw_positions, mean_stride
from deap_reopt.operators import pick_biased


def ours(loop, meter, seed, **options):
    toolbox = base.Toolbox()
    toolbox.register("evaluate", meter)
    old = individual_class((1,) * len(meter.scenario.weights))(meter.start)
    loop(old, toolbox, max_evals=meter.budget, rng=seed, **options)


def flipped(bits, positions):
    child = list(bits)
    for position in positions:
        child[position] ^= 1
    return child


def mutant(bits, rng):
    """Standard bit mutation, drawn again until it flips something."""
    while not (positions := draw_positions(len(bits), mean_stride(1 / len(bits)), rng.random)):
        pass
    return flipped(bits, positions)


def strict(meter, seed):
    """A (1+1) EA that flips at least one bit and rejects ties."""
    rng, bits = random.Random(seed), meter.start
    rank = meter(bits)
    while True:
        child = mutant(bits, rng)
        if (child_rank := meter(child)) > rank:
            bits, rank = child, child_rank


def steepest(meter, seed):
    """Scan all flips and take the best; when none helps, run a (1+1) EA until it improves."""
    rng, bits = random.Random(seed), meter.start
    rank = meter(bits)
    while True:
        order = rng.sample(range(len(bits)), len(bits))
        best, position = max((meter(flipped(bits, [i])), i) for i in order)
        if best > rank:
            bits, rank = flipped(bits, [position]), best
            continue
        stuck = rank
        while rank == stuck:
            child = mutant(bits, rng)
            if (child_rank := meter(child)) >= rank:
                bits, rank = child, child_rank


class LazyGreedy:
    """Lazy greedy with a memory, a full sweep from each least harmful flip, and REA steps."""

    def __init__(self, meter, seed):
        self.meter, self.rng = meter, random.Random(seed)
        self.seen, self.slots, self.best = {}, {}, None
        self.gains = {}
        self.share = 0.1
        self.pay(meter.start)
        while True:
            home = self.climb(self.best)
            if self.best[0] > home[0]:
                continue
            self.share = 0.5
            for position in self.by_gain():
                gains = dict(self.gains)
                self.climb(self.look(flipped(home[1], [position])), barred=position)
                if self.best[0] > home[0]:
                    break
                self.gains = gains
            while self.best[0] == home[0]:
                self.rea_step()

    def pay(self, bits):
        key = bytes(bits)
        if key not in self.seen:
            self.seen[key] = rank = self.meter(bits)
            point = rank, bits
            slot = (
                int.from_bytes(key, "big") ^ int.from_bytes(self.meter.start, "big")
            ).bit_count()
            if rank >= self.slots.get(slot, point)[0]:
                self.slots[slot] = point
            if self.best is None or rank >= self.best[0]:
                self.best = point
        return self.seen[key], bits

    def rea_step(self):
        parent = pick_biased(list(self.slots.values()), self.best, self.rng.random)
        self.pay(mutant(parent[1], self.rng))

    def look(self, bits):
        while bytes(bits) not in self.seen and self.rng.random() < self.share:
            self.rea_step()
        return self.pay(bits)

    def gain(self, position):
        return self.gains.get(position, (math.inf,))

    def by_gain(self):
        n = len(self.meter.start)
        return sorted(self.rng.sample(range(n), n), key=self.gain, reverse=True)

    def climb(self, home, barred=None):
        while True:
            order = [position for position in self.by_gain() if position != barred]
            leader, taken = home, None
            for position in order:
                if taken is not None and self.gain(taken) >= self.gain(position):
                    break
                point = self.look(flipped(home[1], [position]))
                self.gains[position] = tuple(map(sub, point[0], home[0]))
                if point[0] > leader[0]:
                    leader, taken = point, position
            if taken is None:
                return home
            self.gains[taken] = tuple(map(sub, home[0], leader[0]))
            home = leader


METHODS = {
    "guided": partial(ours, reopt.eaGuidedREA),
    "REA": partial(ours, reopt.eaREA, gamma=5),
    "(1+1) EA": partial(ours, reopt.eaOnePlusOne),
    "strict": strict,
    "steepest": steepest,
    "lazy greedy": LazyGreedy,
}
