"""The search's own time on large genomes, and the cost of the journal, as ratios within one run."""

import multiprocessing
import statistics
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from time import perf_counter

import numpy

import deap_reopt as reopt
from deap_reopt._tables import markdown
from deap_reopt.experiments.scenarios import individual_class

from .speed import KINDS, count_ones, peak_size, time_loop, toolbox_for

Plan = KINDS["list"]


def own_time(old, evaluate, evals, loop=reopt.eaGuidedREA, **options):
    """Return the µs per evaluation without the objective's, and the process's peak MB."""
    inside = 0

    def timed(individual):
        nonlocal inside
        started = perf_counter()
        values = evaluate(individual)
        inside += perf_counter() - started
        return values

    started = perf_counter()
    loop(old, toolbox_for(timed), max_evals=evals, rng=1, **options)
    return 1e6 * (perf_counter() - started - inside) / evals, peak_size()


def categories(evals, n=10_000, values=100):
    """A hundred of the positions have a gain of their own for each value."""
    gains = numpy.random.default_rng(1).integers(100, size=(100, values)).tolist()
    old = Plan([0] * n)

    def evaluate(plan):
        return (sum(map(list.__getitem__, gains, plan[:: n // 100])),)

    started = perf_counter()
    for _ in range(2000):
        Plan(old)
    copying = 1e6 * (perf_counter() - started) / 2000
    return copying, *own_time(old, evaluate, evals, choices=range(values))


def route(evals, n):
    """Random stops in a square, first visited strip by strip."""
    places = numpy.random.default_rng(1).random((n + 1, 2))
    strips = (places[:, 1] * (n / 2) ** 0.5).astype(int)
    places = places[numpy.lexsort([places[:, 0] * (-1) ** strips, strips])] @ [1, 1j]

    def evaluate(stops):
        path = places.take(numpy.fromiter([0, *stops, 0], int, n + 2))
        return (-float(abs(numpy.diff(path)).sum()),)

    baseline = min(time_loop("eaREA", "list", 1000) for _ in range(3))
    return baseline, *own_time(Plan(range(1, n + 1)), evaluate, evals, order="route")


def knapsack(evals, n=1000):
    sizes, values = numpy.random.default_rng(1).integers(1, 1000, size=(2, n))
    kind = individual_class((-1, 1))

    def evaluate(bits):
        chosen = numpy.frombuffer(bytes(bits), numpy.uint8)
        return max(0, int(sizes @ chosen) - 100 * n), int(values @ chosen)

    baseline = min(time_loop("eaREA", "list", n) for _ in range(3))
    return baseline, *own_time(kind((values > 2.5 * sizes).astype(int).tolist()), evaluate, evals)


def large_genomes():
    rows = []
    for name, unit, measure, *arguments in [
        ("knapsack, 1,000 bits", "eaREA on 1,000 bits", knapsack, 20_000),
        ("10,000 genes × 100 values", "a copy", categories, 30_000),
        ("route, 1,000 stops", "eaREA on 1,000 bits", route, 30_000, 1000),
        ("route, 10,000 stops", "eaREA on 1,000 bits", route, 100_000, 10_000),
    ]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            baseline, time, size = fresh.submit(measure, *arguments).result()
        rows.append(
            [name, f"{arguments[0]:,}", f"{time:.0f}", f"{time / baseline:.1f} × {unit}", size]
        )
    print(markdown(["genome", "evaluations", "µs each", "that is", "peak MB"], rows), end="\n\n")


def journal(evals=100_000):
    rows, old = [], Plan([0, 1] * 500)
    warnings.filterwarnings("ignore", "the run in the checkpoint")
    for loop in (reopt.eaGuidedREA, reopt.eaREA):
        rounds = []
        for _ in range(2):
            with tempfile.TemporaryDirectory() as folder:
                paths = None, Path(folder, "run"), Path(folder, "run")
                rounds.append(
                    [own_time(old, count_ones, evals, loop, checkpoint=p)[0] for p in paths]
                )
                line = statistics.median(map(len, paths[1].read_bytes().splitlines(keepends=True)))
        plain, writing, resuming = map(min, zip(*rounds, strict=True))
        rows.append(
            [loop.__name__, f"{line:.0f}", f"{writing - plain:.0f}", f"{resuming / plain:.1f}"]
        )
    print(markdown(["loop", "bytes per line", "µs per line", "resuming / searching"], rows))


if __name__ == "__main__":
    large_genomes()
    journal()
