"""A route that is re-planned, and the paper's three problems, re-optimized by each loop."""

import math
import random
from functools import partial
from itertools import pairwise
from typing import Any

import networkx

from .._fitness import raw_values
from .._tables import markdown
from ..algorithms import eaGuidedREA, eaOnePlusOne, eaREA
from ..archive import HammingArchive
from ..problems import SpanningTree
from . import scenarios
from .scenarios import Scenario

_BUDGET = 50_000
_DELTA = 5


def run_demo(seed: int) -> None:
    rng = random.Random(seed)
    _route(random.Random(seed))
    print(f"\nEach search below stops at the exact optimum, or after {_BUDGET:,} evaluations.")
    _network(rng)
    print(f"\n## LeadingOnes: {_DELTA} of 200 target bits flipped\n")
    _compare(scenarios.leading_ones(rng, 200, _DELTA), "leading bits", rng)
    print(f"\n## Linear profit: the bound rises from 100 to {100 + _DELTA} of 200 items\n")
    _compare(scenarios.linear(rng, 200, _DELTA), "profit", rng)


def _route(rng: random.Random) -> None:
    places = {stop: (rng.uniform(0, 20), rng.uniform(0, 20)) for stop in range(34)}

    def length(route: list[int]) -> tuple[float]:
        legs = pairwise(places[stop] for stop in (0, *route, 0))
        return (round(sum(math.dist(*leg) for leg in legs), 3),)

    def plan(stops: list[int], **options: Any) -> HammingArchive:
        scenario = Scenario(length, (-1.0,), stops, ())
        archive, logbook = eaGuidedREA(
            scenario.old(), scenario.toolbox(), order="route", rng=rng, **options
        )
        if logbook[-1]["stop"] == "interrupted":
            raise KeyboardInterrupt
        return archive

    morning = list(plan(list(range(1, 31)), max_evals=1000).best)
    cancelled = rng.sample(morning[_DELTA:], 2)
    stops = [stop for stop in morning if stop not in cancelled] + [31, 32, 33]
    print(f"## A delivery round: 3 stops are new, 2 are cancelled, {_DELTA} have been driven\n")
    archive = plan(morning, items=stops, frozen=range(_DELTA), max_evals=600)
    print("Planned:   ", *morning)
    print("Re-planned:", *archive.best, end="\n\n")
    for stop, old, new, after in archive.changes(archive.within(0)):
        if old is None or new is None:
            print(f"Stop {stop}", "is dropped." if new is None else f"fits in after stop {after}.")
    print("\nAfter 600 evaluations, the length in km for each number of further changes:\n")
    front = [[archive.distance(route), *route.fitness.values] for route in archive.front()]
    print(markdown(["further changes", "km"], front))


def _network(rng: random.Random) -> None:
    graph: Any = networkx.les_miserables_graph()
    for _, _, attributes in graph.edges(data=True):
        attributes["length"] = 1 / attributes["weight"]
    before = SpanningTree(graph, weight="length")
    deployed = before.solution()
    while True:
        cut = rng.sample(list(before.decode(deployed).edges), _DELTA)
        after = before.changed(remove=cut)
        if after.optimum[0] == 1:
            break
    print(f"\n## Les Miserables: {_DELTA} links of the minimum spanning tree are cut\n")
    print(f"{len(graph)} characters and {len(before.edges)} links, of length 1 / co-appearances.")
    print(f"Cut: {_names(cut)}\n")
    scenario = Scenario.of(after, after.carry_over(before, deployed))
    archive = _compare(scenario, "components, length", rng)
    added, _ = after.difference(archive.front()[-1], before, deployed)
    print(f"\nAdded: {_names(added)}")


def _compare(scenario: Scenario, quality: str, rng: random.Random) -> HammingArchive:
    old, toolbox = scenario.old(), scenario.toolbox()
    options: Any = {"target": scenario.optimum, "max_evals": _BUDGET, "rng": rng}
    rows, archives = [], []
    loops: dict[str, Any] = {
        "eaGuidedREA": eaGuidedREA,
        f"eaREA, gamma={_DELTA}": partial(eaREA, gamma=_DELTA),
        "(1+1) EA": eaOnePlusOne,
    }
    for name, loop in loops.items():
        archive, logbook = loop(old, toolbox, **options)
        last = logbook[-1]
        if last["stop"] == "interrupted":
            raise KeyboardInterrupt
        rows.append([name, f"{last['evals']:,}", "yes" if last["stop"] == "target" else "no"])
        archives.append(archive)
    print(markdown(["search", "evaluations", "exact optimum"], rows), end="\n\n")
    guided: HammingArchive = archives[0]
    front = [
        [guided.distance(member), ", ".join(f"{v:.8g}" for v in raw_values(member.fitness))]
        for member in guided.front()
    ]
    print(markdown(["changes", quality], front))
    return guided


def _names(edges: list[tuple[Any, ...]]) -> str:
    return ", ".join(f"{u}-{v}" for u, v in edges)
