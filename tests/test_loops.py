"""Options, results and errors that all loops share."""

import itertools
import math
import pickle
import random
import subprocess
import sys
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy
import pytest
from deap import base, creator, tools

import deap_reopt as reopt
from deap_reopt.problems import LinearProfit
from deap_reopt.run import stopping as stopping_module

from .support import (
    LOOPS,
    Bits,
    MinBits,
    NumpyBits,
    PairBits,
    Spy,
    individual_class,
    ones,
    rugged,
    scored,
    summary,
    toolbox_for,
)


@pytest.fixture(params=LOOPS)
def loop(request):
    return request.param


@pytest.mark.parametrize(("max_evals", "batch"), [(1, 1), (57, 1), (57, 10), (2, 100)])
def test_max_evals_is_spent_exactly_and_old_comes_first(loop, max_evals, batch):
    spy, old = Spy(ones), scored(Bits, [0] * 30, 1000)
    archive, logbook = loop(old, toolbox_for(spy), max_evals=max_evals, batch=batch)
    assert len(spy.seen) == logbook[-1]["evals"] == sum(logbook.select("nevals")) == max_evals
    assert logbook[-1]["stop"] == "max_evals"
    assert spy.seen[0] == (0,) * 30
    assert archive.at(0).fitness.values == (0,)
    assert (old, old.fitness.values) == ([0] * 30, (1000,))


@pytest.mark.parametrize("target", [3, (3,), [3.5], numpy.array([3])])
def test_target_is_in_raw_values(loop, target):
    spy = Spy(ones)
    _, logbook = loop(MinBits([1] * 12), toolbox_for(spy), target=target)
    assert logbook[-1]["stop"] == "target"
    assert [sum(genes) <= 3 for genes in spy.seen].index(True) == len(spy.seen) - 1


def test_a_target_that_old_meets_costs_one_evaluation(loop):
    _, logbook = loop(Bits([1, 1]), toolbox_for(ones), target=2)
    assert [(row["gen"], row["evals"], row["stop"]) for row in logbook] == [(0, 1, "target")]


def test_an_unreachable_target_ends_at_the_default_budget(loop):
    _, logbook = loop(Bits([0] + [1] * 199), toolbox_for(ones), target=201)
    assert (logbook[-1]["evals"], logbook[-1]["stop"]) == (100_000, "max_evals")
    assert len(logbook) < 100


def test_patience_counts_from_the_last_strict_improvement(loop):
    spy = Spy(lambda x: (min(sum(x), 5),))
    _, logbook = loop(Bits([0] * 40), toolbox_for(spy), patience=200)
    reached = [sum(genes) >= 5 for genes in spy.seen].index(True) + 1
    assert (logbook[-1]["evals"], logbook[-1]["stop"]) == (reached + 200, "patience")


def test_max_time(loop, monkeypatch):
    spy, start = Spy(ones), stopping_module.monotonic()
    monkeypatch.setattr(stopping_module, "monotonic", lambda: start + 100 * len(spy.seen))
    _, logbook = loop(Bits([0] * 40), toolbox_for(spy), max_time=950)
    assert (logbook[-1]["evals"], logbook[-1]["stop"]) == (10, "max_time")


def test_a_callback_watches_every_batch_and_can_stop(loop):
    watched = []

    def callback(status):
        watched.append((status.gen, status.evals))
        assert status.archive.best.fitness.valid
        return status.evals > 10

    _, logbook = loop(Bits([0] * 40), toolbox_for(ones), callback=callback, batch=4)
    assert watched == [(0, 1), (1, 5), (2, 9), (3, 13)]
    assert (logbook[-1]["gen"], logbook[-1]["stop"]) == (3, "callback")


def test_the_logbook_stays_short_when_every_evaluation_improves(loop):
    counter = itertools.count()
    _, logbook = loop(Bits([0] * 50), toolbox_for(lambda _: (next(counter),)), max_evals=5000)
    assert 50 < len(logbook) < 150
    assert [row["best"] for row in logbook] == [(row["evals"] - 1,) for row in logbook]


def test_silent_by_default_and_verbose_or_progress_on_request(loop, capsys):
    loop(Bits([0] * 20), toolbox_for(ones), max_evals=50)
    assert capsys.readouterr() == ("", "")
    _, logbook = loop(Bits([0] * 20), toolbox_for(ones), max_evals=50, verbose=True, progress=True)
    out, err = capsys.readouterr()
    assert len(out.splitlines()) == len(logbook) + 2
    assert "max_evals" in out.splitlines()[-1]
    assert "50/50" in err


def test_seeds(loop):
    def run(evaluate=rugged, **options):
        return summary(*loop(Bits([0] * 30), toolbox_for(evaluate), max_evals=300, **options))

    def drawing(individual):
        random.random()
        return rugged(individual)

    state = random.getstate()
    assert run(rng=1) == run(rng=random.Random(1)) == run(rng=numpy.int64(1)) != run(rng=2)
    assert random.getstate() == state
    first, second = run(), run()
    random.setstate(state)
    assert run(drawing) == first != second


@pytest.mark.parametrize("bit", [0, 1])
def test_one_bit(loop, bit):
    archive, _ = loop(Bits([bit]), toolbox_for(ones), max_evals=10)
    assert archive.best == [1]


@pytest.mark.parametrize("loop", LOOPS[:2])
def test_gamma_zero(loop):
    archive, _ = loop(Bits([0] * 8), toolbox_for(ones), 0, target=8)
    assert list(archive) == [[0] * 8, [1] * 8]


def test_nan_ranks_last_with_one_warning(loop):
    toolbox = toolbox_for(lambda x: (math.nan if x[0] == 0 or x[1] == 1 else sum(x),))
    halloffame = tools.HallOfFame(3)
    with pytest.warns(RuntimeWarning, match="NaN") as caught:
        archive, _ = loop(Bits([0] * 8), toolbox, max_evals=1000, halloffame=halloffame)
    assert [warning.filename for warning in caught] == [__file__]
    assert archive.best == archive.within(8) == halloffame[0] == [1, 0] + [1] * 6


@pytest.mark.parametrize("weight", [1.0, 1, -1.0, 0.5])
@pytest.mark.parametrize("offset", [2**60, 2**2000])
def test_large_integers_rank_exactly(loop, weight, offset):
    sign = 1 if weight > 0 else -1
    toolbox = toolbox_for(lambda x: (offset + sign * sum(x),))
    archive, logbook = loop(individual_class((weight,))([0] * 9), toolbox, target=offset + 9 * sign)
    assert archive.best == [1] * 9
    assert logbook[-1]["best"] == (offset + 9 * sign,)


@pytest.mark.parametrize("weights", [(-1.0,), (0.3,), (-1, 2.0)])
def test_ordinary_values_are_stored_as_deap_stores_them(weights):
    kind, values = individual_class(weights), (0, 7)[: len(weights)]
    archive, _ = reopt.eaREA(kind([0]), toolbox_for(lambda _: values), max_evals=1)
    assert repr(archive.best.fitness.wvalues) == repr(scored(kind, [0], *values).fitness.wvalues)


@pytest.mark.parametrize("number", [Decimal, Fraction])
def test_exact_number_types(loop, number):
    toolbox = toolbox_for(lambda x: (1 + number(sum(x)) / 10**20,))
    archive, logbook = loop(Bits([0] * 6), toolbox, max_evals=300)
    assert (archive.best, logbook[-1]["best"]) == ([1] * 6, (1 + number(6) / 10**20,))


@pytest.mark.parametrize("weight", [-1.0, -0.5, -1, numpy.int64(-2), numpy.float32(-1)])
def test_deap_can_read_a_decimal_back_whatever_the_weight(loop, weight, tmp_path):
    basket = individual_class((weight,))
    stats = tools.Statistics(lambda x: x.fitness.values[0])
    stats.register("least", min)
    toolbox = toolbox_for(lambda x: (Decimal("0.10") + Decimal("19.99") * sum(x),))
    for budget in (2, 60):  # The second run resumes the first.
        options = {"max_evals": budget, "stats": stats, "checkpoint": tmp_path / "run"}
        archive, logbook = loop(basket([1, 1]), toolbox, **options)
    copy = pickle.loads(pickle.dumps(archive.best.fitness.wvalues))
    assert archive.best.fitness.values == (logbook[-1]["least"],) == (Decimal("0.10"),)
    assert copy[0] / weight == Decimal("0.10")


def test_binary_value_at_2000_bits():
    before = LinearProfit([2**i for i in range(2000)], 1000)
    after = before.with_bound(1002)
    old = individual_class(after.weights)(before.solution())
    archive, _ = reopt.eaGuidedREA(old, toolbox_for(after), target=after.optimum, max_evals=2500)
    assert archive.best == after.solution()


@pytest.mark.parametrize("wrap", [list, numpy.array, lambda v: (numpy.uint8(v[0]),)])
def test_evaluate_may_return_lists_and_numpy_values(loop, wrap):
    archive, _ = loop(MinBits([1] * 8), toolbox_for(lambda x: wrap(ones(x))), target=0)
    assert archive.best.fitness.values == (0,)


def test_memory_stays_flat():
    sizes = []

    def callback(status):
        if status.evals in (10_000, 50_000):
            sizes.append(tracemalloc.get_traced_memory()[0])

    tracemalloc.start()
    try:
        reopt.eaREA(Bits([0] * 50), toolbox_for(ones), max_evals=50_000, callback=callback)
    finally:
        tracemalloc.stop()
    assert sizes[1] - sizes[0] < 20_000


def test_an_offspring_costs_one_copy_and_one_write_per_flip():
    touches = []

    class Counting(list):
        def __getitem__(self, index):
            touches.append(index)
            return super().__getitem__(index)

        def __setitem__(self, index, value):
            touches.append(index)
            super().__setitem__(index, value)

    old = individual_class((1,), Counting)([0] * 1000)
    reopt.eaREA(old, toolbox_for(lambda _: (0,)), max_evals=2000)
    assert 1800 < len(touches) < 2200


def mutating(individual):
    individual[0] = 1
    return (sum(individual),)


def stopping(individual):
    raise StopIteration


Constrained = creator.MetaCreator("Constrained", base.ConstrainedFitness, {"weights": (1,)})
ConstrainedBits = creator.MetaCreator("ConstrainedBits", list, {"fitness": Constrained})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"evaluate": None}, "no evaluate"),
        ({"old": [0, 1]}, "no fitness"),
        ({"old": Bits([])}, "empty"),
        ({"old": Bits([0, 2])}, r"old\[1\] is 2.*not binary"),
        ({"old": Bits("01")}, "not binary"),
        ({"old": Bits([[0], [2]])}, "not binary"),
        ({"old": ConstrainedBits([0])}, "ConstrainedFitness"),
        ({"evaluate": sum}, r"tuple of 1 number.*return \(value,\)"),
        ({"evaluate": lambda _: None}, "tuple of 1 number"),
        ({"evaluate": lambda _: ("1",)}, "real numbers"),
        ({"evaluate": lambda _: (1, 2)}, "1 value.*there are 2"),
        ({"old": PairBits([0])}, "2 value.*there are 1"),
        ({"evaluate": mutating}, "changed in place"),
        ({"evaluate": stopping}, "StopIteration"),
        ({"max_evals": -1}, "max_evals must be at least 1"),
        ({"max_evals": 2.5}, "max_evals must be a whole number"),
        ({"max_time": -1}, "max_time must not be negative"),
        ({"max_time": math.nan}, "max_time"),
        ({"patience": -1}, "patience must not be negative"),
        ({"max_changes": -1}, "max_changes must not be negative"),
        ({"batch": 0}, "batch must be at least 1"),
        ({"target": (1, 2)}, "target must be 1 value"),
        ({"target": math.nan}, "target must not be NaN"),
        ({"rng": numpy.random.default_rng(1)}, "rng must be"),
        ({"frozen": [2]}, "beyond 2 genes"),
        ({"frozen": [-1]}, "negative"),
        ({"frozen": [True, False]}, "not a mask"),
        ({"frozen": 1}, "collection"),
        ({"callback": 1}, "callback"),
        ({"halloffame": []}, "halloffame"),
        ({"old": NumpyBits([0, 1]), "halloffame": tools.HallOfFame(1)}, "similar=numpy"),
        ({"max_eval": 5}, "unknown option 'max_eval'"),
    ],
)
def test_bad_input_is_named(loop, settings, message):
    options = {"old": Bits([0, 1]), "evaluate": ones, **settings}
    evaluate = options.pop("evaluate")
    toolbox = toolbox_for(evaluate) if evaluate else base.Toolbox()
    with pytest.raises((TypeError, ValueError, RuntimeError), match=message):
        loop(options.pop("old"), toolbox, **options)


@pytest.mark.parametrize("loop", LOOPS[:2])
def test_a_negative_gamma_is_named(loop):
    with pytest.raises(ValueError, match="gamma must not be negative"):
        loop(Bits([0]), toolbox_for(ones), -1)


def test_importing_creates_and_loads_nothing():
    code = """if True:
        import sys
        from deap import creator
        before = set(vars(creator))
        import deap_reopt
        heavy = {"networkx", "dask", "distributed", "matplotlib", "tqdm"}
        print(set(vars(creator)) - before, heavy & set(sys.modules))
    """
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert output == "set() set()\n"
