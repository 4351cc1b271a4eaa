import json
import math
import os
import pickle
import random
import shutil
import signal
import subprocess
import sys
import threading
import time
from fractions import Fraction
from pathlib import Path

import numpy
import pytest
from deap import tools
from hypothesis import given
from hypothesis import strategies as st

import deap_reopt as reopt
from deap_reopt.run.journal import plain
from deap_reopt.strategies.guided import search

from . import checkpoint_child
from .support import (
    LOOPS,
    ArrayBits,
    Bits,
    Items,
    MinBits,
    NumpyBits,
    PairBits,
    Spy,
    failing_at,
    individual_class,
    inversions,
    ones,
    rugged,
    shuffling,
    summary,
    toolbox_for,
)

FIXTURES = Path(__file__).parent / "fixtures"

pytestmark = pytest.mark.filterwarnings("ignore:the run in the checkpoint had nothing left")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.json"


def awkward(x):
    return math.inf if x[0] else 0.1 * x[1], 2**200 + rugged(x)[0] if x[2] else math.nan


CASES = {
    "list": (Bits([0] * 30), rugged, {}),
    "array in batches": (ArrayBits([0] * 30), rugged, {"batch": 7, "gamma": 2}),
    "numpy with limits": (NumpyBits([False] * 30), rugged, {"max_changes": 4, "frozen": [3]}),
    "choices": (Bits([0] * 12), rugged, {"choices": range(4), "batch": 2}),
    "amounts": (Bits([9] * 8), lambda x: (-numpy.var(x) - x[0],), {"choices": range(30)}),
    "set": (Items({1}), lambda x: (sum(x) % 37,), {"universe": range(20)}),
    "plateau": (Bits([0] * 30), lambda x: (sum(x) // 8,), {}),
    "awkward values": (PairBits([0] * 20), awkward, {}),
    "noisy": (Bits([0] * 20), rugged, {"noisy": True}),
    "route": (Bits(range(14)), rugged, {"order": "route", "items": range(2, 17), "frozen": [2]}),
    "job list": (Bits([0, 1, 2] * 4), rugged, {"order": "sequence", "batch": 3}),
    "open choices": (Bits([0, None, 9] * 4), rugged, {"choices": range(4)}),
    "small space": (Bits([0] * 10), rugged, {}),
}


@pytest.mark.filterwarnings("ignore:a fitness value is NaN")
@pytest.mark.parametrize("loop", LOOPS[:2])
@pytest.mark.parametrize("case", CASES)
def test_a_run_in_pieces_equals_the_whole(loop, case, path):
    old, evaluate, options = CASES[case]

    def run(max_evals, **more):
        stats = tools.MultiStatistics(size=tools.Statistics(lambda x: len(x) + sum(x)))
        stats.register("mean", numpy.mean)
        famous = tools.HallOfFame(4, similar=lambda a, b: list(a) == list(b))
        result = loop(
            old, toolbox_for(evaluate), max_evals=max_evals, stats=stats, halloffame=famous, **more
        )
        return repr(summary(*result)), [sorted(m) if case == "set" else list(m) for m in famous]

    for piece in [9, *sorted(random.sample(range(10, 400), 3))]:
        run(piece, checkpoint=path, rng=1, **options)
    assert run(400, checkpoint=path, rng=1, **options) == run(400, rng=1, **options)


def test_permutations_resume_exactly(path):
    def run(**options):
        return summary(*reopt.eaREA(MinBits(range(9, 0, -1)), shuffling(inversions), **options))

    run(max_evals=70, rng=1, checkpoint=path)
    assert run(max_evals=200, checkpoint=path) == run(max_evals=200, rng=1)


@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize("stop", [{"patience": 40}, {"target": 100}, {"max_evals": 90}])
def test_an_error_saves_and_nothing_is_evaluated_twice(loop, stop, path):
    whole, rest = Spy(rugged), Spy(rugged)
    options = {"batch": 5, "rng": 1, **stop}
    expected = summary(*loop(Bits([0] * 30), toolbox_for(whole), **options))
    with pytest.raises(OSError, match="disk"):
        loop(
            Bits([0] * 30), toolbox_for(failing_at(9, OSError("disk"))), checkpoint=path, **options
        )
    assert summary(*loop(Bits([0] * 30), toolbox_for(rest), checkpoint=path, **options)) == expected
    spot_checks = len(rest.seen) - len(whole.seen[8:])
    assert 1 <= spot_checks <= 4
    assert rest.seen[spot_checks:] == whole.seen[8:]
    assert summary(*loop(Bits([0] * 30), toolbox_for(rest), checkpoint=path, **options)) == expected


@pytest.mark.parametrize("loop", LOOPS[:2])
def test_kill_9_loses_only_the_evaluation_in_flight(loop, path):
    bill, kills = path.with_name("bill"), 4
    command = [sys.executable, "-m", "tests.checkpoint_child", loop.__name__, str(path), str(bill)]
    for kill in range(1, kills + 1):
        with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=FIXTURES.parent.parent) as child:
            child.stdout.readline()
            while bill.stat().st_size < 100 * kill and child.poll() is None:
                time.sleep(0.005)
            with pytest.raises(ValueError, match="in use by another run"):
                checkpoint_child.run(loop, checkpoint=path)
            child.kill()
        assert child.returncode == -signal.SIGKILL
    spy = Spy(rugged)
    resumed = checkpoint_child.run(loop, spy, checkpoint=path)
    assert summary(*resumed) == summary(*checkpoint_child.run(loop))
    assert bill.stat().st_size + len(spy.seen) <= 800 + kills * (1 + 4)
    assert set(path.parent.iterdir()) == {path, bill}


@pytest.mark.parametrize("cut", [1, 5, 40])
def test_a_torn_last_line_is_dropped(path, cut):
    standard_run(path, max_evals=100)
    path.write_bytes(path.read_bytes()[:-cut])
    for _ in range(2):
        assert summary(*standard_run(path)) == summary(*standard_run(None))


def test_the_file_is_synced_while_an_evaluation_is_under_way(path, monkeypatch):
    synced = threading.Event()

    def evaluate(bits):
        if any(bits):
            monkeypatch.setattr(os, "fsync", lambda _: synced.set())
            assert synced.wait(30)
        return ones(bits)

    assert standard_run(path, evaluate=evaluate, max_evals=2)[1][-1]["evals"] == 2


def test_a_second_run_in_the_same_process_is_refused(path):
    with pytest.raises(ValueError, match="in use"):
        standard_run(path, callback=lambda _: standard_run(path))
    assert standard_run(path)[1][-1]["evals"] == 300


@pytest.mark.parametrize("options", [{}, {"order": "route"}, {"choices": range(20)}])
@pytest.mark.parametrize("alteration", ["search", "batch"])
def test_an_altered_search_keeps_and_uses_every_recorded_point(
    path, monkeypatch, options, alteration
):
    def run(evaluate, **more):
        old = Bits(range(16)) if options else None
        return standard_run(path, old=old, evaluate=evaluate, **options, **more)

    first, second, third, famous = Spy(rugged), Spy(rugged), Spy(rugged), tools.HallOfFame(400)
    run(first)
    if alteration == "search":
        monkeypatch.setattr(search, "PAPER_PERIOD", 3)
    batch = 5 if alteration == "batch" else 1
    archive, logbook = run(second, max_evals=400, halloffame=famous, batch=batch)
    assert (len(second.seen), logbook[-1]["evals"]) == (104, 400)
    assert set(map(tuple, famous)) == set(first.seen + second.seen)
    assert len(famous) == 400
    assert archive.best.fitness == famous[0].fitness
    assert summary(*run(third, max_evals=400, batch=batch)) == summary(archive, logbook)
    assert len(third.seen) == 4


def test_a_run_with_nothing_left_to_do_says_so(path):
    standard_run(path)
    before = path.read_bytes()
    with pytest.warns(RuntimeWarning, match="checkpoint.*comes from the file"):
        standard_run(path)
    assert path.read_bytes() == before


def test_callbacks_do_not_fire_again_and_new_statistics_cover_the_whole_run(path, capsys):
    standard_run(path, max_evals=100)
    stats, calls = tools.MultiStatistics(ones=tools.Statistics(sum)), []
    stats.register("max", max)
    _, logbook = standard_run(
        path, stats=stats, verbose=True, callback=lambda s: calls.append(s.evals)
    )
    assert calls == list(range(101, 301))
    assert logbook.chapters["ones"].select("max")[0] == 0
    assert "ones" in capsys.readouterr().out


def test_the_spot_check_accepts_rounding_near_zero(path):
    def evaluate(order):
        return lambda bits: (
            abs(sum(0.1 * i * bit for i, bit in order(list(enumerate(bits)))) - 6),
        )

    standard_run(path, old=MinBits([0] * 16), evaluate=evaluate(list))
    assert standard_run(path, old=MinBits([0] * 16), evaluate=evaluate(reversed), max_evals=310)


def test_the_spot_check_covers_more_places_than_any_one_point(path):
    old, spy = Bits([0] * 40), Spy(rugged)
    archive, _ = standard_run(path, old=old, max_evals=2000, max_changes=20)
    standard_run(path, old=old, evaluate=spy, max_evals=2000, max_changes=20)
    assert len(spy.seen) == 4
    assert sum(map(any, zip(*spy.seen, strict=True))) > archive.distance(archive[-1])


def test_attributes_are_stored_or_their_loss_is_announced(path):
    def evaluate(individual):
        individual.detail, individual.handle = {"sum": numpy.array([sum(individual)])}, object()
        return ones(individual)

    with pytest.warns(RuntimeWarning, match="attribute 'handle'") as caught:
        reopt.eaREA(Bits([0] * 9), toolbox_for(evaluate), max_evals=50, checkpoint=path)
    assert len(caught) == 1
    archive, _ = reopt.eaREA(Bits([0] * 9), toolbox_for(ones), max_evals=50, checkpoint=path)
    assert [member.detail["sum"][0] for member in archive] == [sum(member) for member in archive]


def standard_run(path, loop=reopt.eaGuidedREA, old=None, evaluate=rugged, **options):
    options = {"max_evals": 300, "rng": 1, "checkpoint": path, **options}
    return loop(old or Bits([0] * 16), toolbox_for(evaluate), **options)


@pytest.mark.parametrize("loop", LOOPS)
def test_files_of_version_1_open_whole(loop, path):
    shutil.copy(FIXTURES / f"version-1-{loop.__name__}.json", path)
    expected = json.loads((FIXTURES / "version-1-expected.json").read_text())[loop.__name__]
    original = path.read_bytes()
    stored = json.loads(original.splitlines()[1])
    for _ in range(2):  # As version 1, and then as migrated.
        famous = tools.HallOfFame(9)
        archive, logbook = standard_run(path, loop, rng=None, halloffame=famous)
        assert ["".join(map(str, member)) for member in archive] == expected["archive"]
        assert logbook.select("evals") == expected["evals"]
        assert list(famous) == [member["genes"] for member in plain.decode(stored["halloffame"])]
        assert path.with_name("run.json.v1").read_bytes() == original
    twin = shutil.copy(path, path.with_name("twin"))
    standard_run(path, loop, max_evals=350)
    result = summary(*standard_run(path, loop, max_evals=400))
    assert result == summary(*standard_run(twin, loop, max_evals=400))
    assert result[2][-1]["evals"] == 400


@pytest.mark.parametrize("case", ["choices", "set", "permutation"])
def test_other_genomes_of_version_1_open_with_new_statistics(case, path):
    shutil.copy(FIXTURES / f"version-1-{case}.json", path)
    old, toolbox, options = {
        "choices": (Bits([2, 0, 1] * 3), toolbox_for(rugged), {"choices": range(4), "frozen": [1]}),
        "amounts": (Bits([9] * 8), lambda x: (-numpy.var(x) - x[0],), {"choices": range(30)}),
        "set": (Items({1}), toolbox_for(lambda x: (sum(x) % 37,)), {"universe": range(20)}),
        "permutation": (MinBits(range(9, 0, -1)), shuffling(inversions), {}),
    }[case]
    stats, famous = tools.MultiStatistics(size=tools.Statistics(len)), tools.HallOfFame(3)
    stats.register("max", max)
    loop = reopt.eaREA if case == "permutation" else reopt.eaGuidedREA
    options |= {"stats": stats, "halloffame": famous, "verbose": True, "checkpoint": path}
    archive, _ = loop(old, toolbox, max_evals=60, **options)
    stored = json.loads((FIXTURES / f"version-1-{case}.json").read_text().splitlines()[1])
    assert (len(archive), len(famous)) == (len(stored["archive"]), 3)
    assert all(member.fitness.values == toolbox.evaluate(member) for member in [*archive, *famous])
    assert loop(old, toolbox, max_evals=90, **options)[1][-1]["evals"] == 90


def test_a_file_of_version_1_that_is_refused_is_not_migrated(path):
    shutil.copy(FIXTURES / "version-1-eaGuidedREA.json", path)
    assert_refused(path, "different objective", evaluate=ones)
    assert_refused(path, "different choices", choices=range(3))
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("case", ["bits", "routes", "routes-lessons", "routes-conclusions"])
def test_files_of_version_2_open_whole(case, path):
    shutil.copy(FIXTURES / f"version-2-{case}.jsonl", path)
    old, evaluate, options = {
        "bits": (Bits([0] * 16), rugged, {}),
        "routes": (
            Bits([[1, 2, 3], [4, 5]]),
            lambda vans: rugged([*vans[0], 0, *vans[1]]),
            {"order": "route", "items": range(2, 8), "frozen": [(1, 0)]},
        ),
    }[case.partition("-")[0]]
    famous = tools.HallOfFame(60)
    standard_run(path, old=old, evaluate=evaluate, max_evals=60, halloffame=famous, **options)
    assert len(famous) == 60
    assert all(member.fitness.values == evaluate(member) for member in famous)
    assert (
        standard_run(path, old=old, evaluate=evaluate, max_evals=90, **options)[1][-1]["evals"]
        == 90
    )


def assert_refused(path, message, **settings):
    before, spy = path.read_bytes(), Spy(settings.pop("evaluate", rugged))
    with pytest.raises(ValueError, match=message) as caught:
        standard_run(path, evaluate=spy, **settings)
    assert str(path) in str(caught.value)
    assert path.read_bytes() == before
    assert len(spy.seen) <= 4


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"old": Bits([1] + [0] * 15)}, "different old"),
        ({"old": Bits([0] * 17)}, "different old"),
        ({"old": MinBits([0] * 16)}, "different fitness weights"),
        ({"gamma": 3}, "different gamma"),
        ({"loop": reopt.eaREA}, "different loop"),
        ({"max_changes": 3}, "different max_changes"),
        ({"frozen": [1]}, "different frozen"),
        ({"choices": range(3)}, "different choices"),
        ({"evaluate": lambda x: (rugged(x)[0] + any(x),)}, "different objective"),
    ],
)
def test_another_runs_file_is_refused(path, settings, message):
    standard_run(path)
    assert_refused(path, message, **settings)


def test_noisy_switches_the_spot_check_off(path):
    standard_run(path)
    spy = Spy(ones)
    standard_run(path, evaluate=spy, max_evals=310, noisy=True)
    assert len(spy.seen) == 10


class Payload:
    def __reduce__(self):
        return pytest.fail, ("loading ran code",)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"", "empty"),
        (lambda data: data[:10], "truncated"),
        (lambda data: data[:60], "truncated"),
        (lambda data: data.replace(b"]]", b"1]]", 9), "damaged in line"),
        (lambda data: data[:-9] + b"\n", "damaged in line"),
        (lambda data: b"".join(data.splitlines(True)[:7] + data.splitlines(True)[8:]), "in line 8"),
        (lambda data: data.replace(b'"version": 2', b'"version": 3'), "version 3 is newer"),
        (lambda data: b'{"name": "settings"}', "not a deap-reopt checkpoint"),
        (lambda data: pickle.dumps(Payload()), "not a deap-reopt checkpoint"),
    ],
)
def test_a_spoilt_or_foreign_file_is_refused(path, spoil, message):
    standard_run(path)
    path.write_bytes(spoil(path.read_bytes()))
    assert_refused(path, message)


def test_windows_line_endings_and_a_byte_order_mark_do_no_harm(path):
    expected = summary(*standard_run(path))
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert summary(*standard_run(path, rng=2)) == expected


@pytest.mark.parametrize("place", ["missing/run.json", "file/run.json", "."])
def test_an_unwritable_path_fails_before_any_evaluation(tmp_path, place):
    (tmp_path / "file").touch()
    spy = Spy(ones)
    with pytest.raises(OSError, match="cannot write the checkpoint"):
        standard_run(tmp_path / place, evaluate=spy)
    assert spy.seen == []


def test_a_failing_disk_ends_the_run_with_its_work_and_a_usable_file(path, monkeypatch):
    standard_run(path)

    def full(*_):
        raise OSError("no space left")

    with monkeypatch.context() as patch:
        patch.setattr("deap_reopt.run.journal.file.JournalFile._write", full)
        with pytest.raises(OSError, match="no space") as caught:
            standard_run(path, max_evals=400)
    assert len(caught.value.reopt_archive) > 1
    assert summary(*standard_run(path, max_evals=400)) == summary(
        *standard_run(None, max_evals=400)
    )


def test_genes_that_only_pickle_could_store_are_refused_at_once(path):
    with pytest.raises(TypeError, match="checkpoint cannot store"):
        reopt.eaREA(Bits([object(), object()]), shuffling(Spy(None)), checkpoint=path)


def test_a_set_resumes_under_another_hash_seed(path):
    code = """if True:
        import sys, deap_reopt
        from tests.support import Items, toolbox_for
        toolbox = toolbox_for(lambda items: (sum(map(ord, items)) % 97,))
        options = {"checkpoint": sys.argv[2]} if sys.argv[2] else {}
        archive, _ = deap_reopt.eaGuidedREA(
            Items("a"), toolbox, universe=set("abcdefghijkl"), max_evals=int(sys.argv[1]), rng=1,
            **options)
        print([sorted(items) for items in archive])
    """

    def run(hash_seed, *arguments):
        environment = {**os.environ, "PYTHONHASHSEED": hash_seed}
        command = [sys.executable, "-c", code, *arguments]
        return subprocess.check_output(command, env=environment, cwd=FIXTURES.parent.parent)

    run("1", "40", str(path))
    assert run("2", "90", str(path)) == run("3", "90", "")


def test_integers_too_long_to_print_are_stored(path):
    toolbox = toolbox_for(lambda x: (10**5000 + sum(x),))
    for max_evals in (5, 30):
        old = individual_class((1,))([0] * 4)
        archive, _ = reopt.eaGuidedREA(old, toolbox, max_evals=max_evals, checkpoint=path)
    assert archive.best.fitness.wvalues == (10**5000 + 4,)


leaves = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary()
values = st.recursive(
    leaves | st.fractions() | st.floats(width=32).map(numpy.float32),
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.integers(), inner),
    max_leaves=8,
)


@given(values | st.just([numpy.eye(2), {Fraction(1, 3)}, frozenset("a"), numpy.True_]))
def test_plain_data_survives_strict_json(value):
    text = json.dumps(plain.encode(value), allow_nan=False)
    assert repr(plain.decode(json.loads(text))) == repr(value)
