"""Time per evaluation, memory, and the gain from a second worker, as ratios within one run."""

import array
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from time import perf_counter, process_time

import numpy
from deap import algorithms, base, creator, tools

import deap_reopt as reopt
from deap_reopt._tables import markdown

creator.create("SpeedFitness", base.Fitness, weights=(1.0,))
creator.create("SpeedList", list, fitness=creator.SpeedFitness)
creator.create("SpeedArray", array.array, typecode="b", fitness=creator.SpeedFitness)
creator.create("SpeedNumpy", numpy.ndarray, fitness=creator.SpeedFitness)
KINDS = {"list": creator.SpeedList, "array": creator.SpeedArray, "numpy": creator.SpeedNumpy}


def first_bit(individual):
    return (int(individual[0]),)


def count_ones(individual):
    return (individual.count(1),)


def burn(individual):
    deadline = process_time() + 0.02
    while process_time() < deadline:
        pass
    return count_ones(individual)


def toolbox_for(evaluate):
    toolbox = base.Toolbox()
    toolbox.register("evaluate", evaluate)
    return toolbox


def time_loop(loop, kind, n, evals=30_000):
    started = perf_counter()
    old = KINDS[kind]([0, 1] * (n // 2))
    getattr(reopt, loop)(old, toolbox_for(first_bit), max_evals=evals, rng=1)
    return 1e6 * (perf_counter() - started) / evals


def time_stock(kind, n, evals=1000):
    toolbox = toolbox_for(first_bit)
    toolbox.register("mutate", tools.mutFlipBit, indpb=1 / n)
    toolbox.register("select", tools.selBest)
    population, started = [KINDS[kind]([0, 1] * (n // 2))], perf_counter()
    algorithms.eaMuPlusLambda(population, toolbox, 1, 1, 0, 1, evals, verbose=False)
    return 1e6 * (perf_counter() - started) / evals


def overhead(n=1000):
    rows = []
    for kind in KINDS:
        rounds = [
            (time_stock(kind, n), time_loop("eaREA", kind, n), time_loop("eaGuidedREA", kind, n))
            for _ in range(5)
        ]
        stock, rea, guided = map(min, zip(*rounds, strict=True))
        rows.append([kind, f"{stock / rea:.1f}", f"{guided / rea:.2f}"])
    print(
        markdown(["individual", "eaMuPlusLambda / eaREA", "eaGuidedREA / eaREA"], rows), end="\n\n"
    )


def peak_size():
    """Linux only. The portable ru_maxrss would start at the parent process's peak."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) // 1024


def peak_megabytes(loop, evaluate, n, evals):
    """Return the process's peak size after a tenth of a run, and after all of it."""
    peaks = []

    def callback(status):
        if status.evals in (evals // 10, evals):
            peaks.append(peak_size())

    loop(KINDS["list"]([0] * n), toolbox_for(evaluate), max_evals=evals, callback=callback, rng=1)
    return peaks


def memory():
    rows = []
    for loop, evaluate, n, evals in [
        (reopt.eaREA, first_bit, 1000, 1_000_000),
        (reopt.eaGuidedREA, first_bit, 1000, 1_000_000),
        (reopt.eaGuidedREA, first_bit, 10_000, 200_000),
        (reopt.eaGuidedREA, count_ones, 10_000, 200_000),
    ]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            peaks = fresh.submit(peak_megabytes, loop, evaluate, n, evals).result()
        rows.append([loop.__name__, evaluate.__name__, f"{n:,}", f"{evals:,}", *peaks])
    header = ["loop", "objective", "n", "evaluations", "MB after a tenth", "MB at the end"]
    print(markdown(header, rows), end="\n\n")


def time_parallel(*mapper):
    toolbox = toolbox_for(burn)
    toolbox.register("map", *mapper)
    seconds = []
    for evals in (33, 321, 321):  # The first run warms the workers up.
        started = perf_counter()
        reopt.eaGuidedREA(KINDS["list"]([0] * 200), toolbox, max_evals=evals, batch=32, rng=1)
        seconds.append(perf_counter() - started)
    return min(seconds[1:])


def time_pool(workers):
    with multiprocessing.Pool(workers) as pool:
        return time_parallel(pool.map)


def time_dask(workers):
    from distributed import Client

    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with Client(n_workers=workers, **settings) as client:
        return time_parallel(reopt.dask_map, client)


def parallel():
    maps = {"multiprocessing.Pool": time_pool, "dask_map": time_dask}
    rows = [[name, f"{timed(1) / timed(2):.2f}"] for name, timed in maps.items()]
    print(markdown(["map", "one worker / two workers"], rows))


if __name__ == "__main__":
    overhead()
    memory()
    parallel()
