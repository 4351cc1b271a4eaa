"""Real worker processes. The Dask cluster listens on loopback only."""

import concurrent.futures
import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import warnings

import pytest
from deap import creator
from distributed import Client, LocalCluster

import deap_reopt as reopt

from .support import CONTAINERS, LOOPS, Bits, individual_class, ones, rugged, summary, toolbox_for


def run(loop, kind=Bits, evaluate=rugged, mapper=None, **options):
    toolbox = toolbox_for(evaluate)
    if mapper:
        toolbox.register("map", *mapper)
    return summary(*loop(kind([0] * 24), toolbox, max_evals=100, batch=8, rng=1, **options))


POOLS = {
    "fork": lambda: multiprocessing.get_context("fork").Pool(2),
    "spawn": lambda: multiprocessing.get_context("spawn").Pool(2),
    "processes": lambda: concurrent.futures.ProcessPoolExecutor(2),
    "threads": lambda: concurrent.futures.ThreadPoolExecutor(2),
}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("name", POOLS)
def test_the_result_does_not_depend_on_the_map(name):
    with POOLS[name]() as pool:
        for loop, kind in zip(LOOPS, CONTAINERS, strict=True):
            assert run(loop, kind, mapper=[pool.map]) == run(loop, kind)


@pytest.mark.parametrize("loop", LOOPS)
def test_batches_are_full_until_the_budget_cuts_one(loop):
    sizes = []
    run(loop, mapper=[lambda f, batch: sizes.append(len(batch)) or map(f, batch)])
    assert sizes == [1] + [8] * 12 + [3]


def test_a_parallel_map_without_a_batch_is_pointed_out():
    toolbox = toolbox_for(ones)
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        toolbox.register("map", pool.map)
        with pytest.warns(RuntimeWarning, match="batch=k"):
            reopt.eaREA(Bits([0]), toolbox, max_evals=3)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            reopt.eaREA(Bits([0]), toolbox, max_evals=3, batch=1)


@pytest.mark.parametrize("extra", [-1, 1])
def test_a_map_that_miscounts_is_named(extra):
    with pytest.raises(RuntimeError, match="one result for each"):
        run(reopt.eaREA, mapper=[lambda f, batch: [(0,)] * (len(batch) + extra)])


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as connected:
        yield connected


def test_dask_gives_the_serial_result(client):
    for loop, kind in zip(LOOPS, CONTAINERS, strict=True):
        assert run(loop, kind, mapper=[reopt.dask_map, client]) == run(loop, kind)


def test_dask_after_an_individual_was_unpickled(client):
    creator.create("DaskBits", list, fitness=type(Bits([]).fitness))
    earlier = creator.DaskBits
    anchor = earlier([1] * 24)
    pickle.loads(pickle.dumps(anchor))
    assert creator.DaskBits is not earlier

    def evaluate(individual):
        return (rugged(individual)[0] + len(anchor) * len(individual.fitness.weights),)

    for kind in (earlier, creator.DaskBits, individual_class((1,))):
        expected = run(reopt.eaGuidedREA, kind, evaluate)
        assert run(reopt.eaGuidedREA, kind, evaluate, [reopt.dask_map, client]) == expected


class Logged:
    """An objective that notes in a file each time it is pickled or unpickled."""

    def __init__(self, path, bonus=0):
        self.path, self.bonus, self.ballast = path, bonus, bytes(2_000_000)

    def __call__(self, individual):
        return (rugged(individual)[0] + self.bonus,)

    def __getstate__(self):
        with open(self.path, "a") as log:
            log.write("packed\n")
        return vars(self)

    def __setstate__(self, state):
        vars(self).update(state)
        with open(self.path, "a") as log:
            log.write(f"{os.getpid()}\n")


def test_dask_ships_the_objective_once_per_worker(client, tmp_path):
    log = tmp_path / "log"
    run(reopt.eaGuidedREA, evaluate=Logged(log).__call__, mapper=[reopt.dask_map, client])
    packed, *workers = log.read_text().split()
    assert packed == "packed"
    assert len(workers) == len(set(workers)) > 0
    assert set(workers) <= set(map(str, client.run(os.getpid).values()))


def test_dask_notices_an_objective_edited_in_place(client, tmp_path):
    objective = Logged(tmp_path / "log")
    for objective.bonus in [*range(6), 0]:
        assert reopt.dask_map(client, objective, [[0, 0]]) == [(objective.bonus,)]


@pytest.fixture(scope="module")
def threaded():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 4}
    with LocalCluster(n_workers=1, **settings) as cluster, Client(cluster) as connected:
        yield connected


def test_dask_gives_each_thread_its_own_objective(threaded):
    class FitThenScore:
        def __call__(self, x):
            self.fitted = x
            time.sleep(0.02)
            return self.fitted

    assert reopt.dask_map(threaded, FitThenScore(), range(12)) == list(range(12))


def test_dask_inside_evaluate_sees_each_edit(client):
    plan = []

    def simulate(scenario):
        return scenario * sum(plan)

    def evaluate(bits):
        plan[:] = bits
        return (sum(reopt.dask_map(client, simulate, [1, 2])),)

    assert reopt.eaGuidedREA(Bits([0] * 3), toolbox_for(evaluate))[0].best.fitness.values == (9,)


def test_dask_with_an_evaluate_that_uses_its_own_toolbox(client):
    toolbox = toolbox_for(lambda x: (sum(toolbox.map(abs, x)),))
    toolbox.register("map", reopt.dask_map, client)
    assert sum(reopt.eaGuidedREA(Bits([0] * 5), toolbox, batch=4)[0].best) == 5


def test_many_runs_share_a_client_and_leave_nothing_behind(threaded):
    def best(price):
        toolbox = toolbox_for(lambda x: (price * sum(x),))
        toolbox.register("map", reopt.dask_map, threaded)
        return reopt.eaGuidedREA(Bits([0] * 4), toolbox, batch=4)[0].best.fitness.values[0]

    with concurrent.futures.ThreadPoolExecutor(8) as threads:
        assert list(threads.map(best, range(1, 9))) == list(range(4, 36, 4))
    gc.collect()
    for _ in range(200):  # Futures are let go on the client's event loop.
        if len(threaded.futures) > 1:
            time.sleep(0.05)
    assert len(threaded.futures) <= 1


def test_client_map_is_told_of_dask_map(client):
    for mapper in (client.map, lambda *arguments: client.map(*arguments)):
        with pytest.raises(TypeError, match="dask_map"):
            run(reopt.eaREA, mapper=[mapper])


def test_dask_completes_when_a_worker_dies_as_the_objective_is_sent(client):
    worker = next(iter(client.run(os.getpid).values()))
    os.kill(worker, signal.SIGSTOP)
    threading.Timer(0.5, os.kill, (worker, signal.SIGKILL)).start()
    assert reopt.dask_map(client, sum, [[1], [2], [3], [4]]) == [1, 2, 3, 4]
    client.wait_for_workers(2)


def test_dask_passes_the_users_exception_on(client):
    with pytest.raises(ZeroDivisionError) as caught:
        run(reopt.eaREA, evaluate=lambda x: (1 / (not any(x)),), mapper=[reopt.dask_map, client])
    assert caught.value.reopt_archive.best == [0] * 24


def test_dask_completes_when_a_worker_dies(client, tmp_path):
    marker = tmp_path / "died"

    def evaluate(individual):
        if sum(individual) >= 2 and not marker.exists():
            marker.touch()
            os._exit(1)
        return rugged(individual)

    expected = run(reopt.eaGuidedREA)
    assert run(reopt.eaGuidedREA, evaluate=evaluate, mapper=[reopt.dask_map, client]) == expected
    assert marker.exists()
    client.wait_for_workers(2)
    assert run(reopt.eaGuidedREA, evaluate=evaluate, mapper=[reopt.dask_map, client]) == expected


def test_dask_map_names_a_missing_client_or_extra(monkeypatch):
    with pytest.raises(TypeError, match=r"distributed\.Client"):
        reopt.dask_map(None, ones, [])
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match="'dask' extra"):
        reopt.dask_map(None, ones, [])


def test_dask_gives_the_serial_result_on_routes_whose_stops_come_and_go(client):
    def plan(*mapper):
        toolbox = toolbox_for(lambda vans: rugged([*vans[0], 0, *vans[1]]))
        toolbox.register("map", *mapper)
        options = {"order": "route", "items": range(2, 9), "max_evals": 80, "batch": 8, "rng": 1}
        return summary(*reopt.eaGuidedREA(Bits([[1, 2, 3], [4, 5]]), toolbox, **options))

    assert plan(reopt.dask_map, client) == plan(map)
