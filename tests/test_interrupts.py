"""Ctrl-C and failing objectives."""

import dataclasses
import os
import pickle
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import deap_reopt as reopt

from .support import LOOPS, Bits, Spy, failing_at, ones, rugged, summary, toolbox_for

PACKAGE = os.path.dirname(reopt.__file__)


@pytest.fixture(autouse=True)
def _ctrl_c_as_in_a_terminal():
    """A shell's background jobs start with SIGINT ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def assert_consistent(archive):
    assert all(member.fitness.values == rugged(member) for member in archive)
    assert all(archive.at(sum(member)) is member for member in archive)
    assert any(member is archive.best for member in archive)
    assert archive.best.fitness == max(member.fitness for member in archive)


@pytest.mark.parametrize("loop", LOOPS)
def test_ctrl_c_in_the_middle_of_a_batch_keeps_its_finished_part(loop):
    spy = failing_at(25, KeyboardInterrupt())
    archive, logbook = loop(Bits([0] * 20), toolbox_for(spy), batch=10)
    assert (logbook[-1]["evals"], logbook[-1]["stop"]) == (24, "interrupted")
    assert archive.best.fitness.values == max(map(rugged, spy.seen[:24]))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("loop", LOOPS)
def test_ctrl_c_while_new_items_are_settled_leaves_a_run_that_resumes_exactly(loop, tmp_path):
    options = {"order": "sequence", "items": range(12), "max_evals": 90, "batch": 4, "rng": 1}
    old, path = Bits(range(9)), tmp_path / "run"
    archive, _ = loop(
        old, toolbox_for(failing_at(15, KeyboardInterrupt())), checkpoint=path, **options
    )
    assert sorted(archive.within(0)) == list(range(12))
    resumed = loop(old, toolbox_for(rugged), checkpoint=path, **options)
    assert summary(*resumed) == summary(*loop(old, toolbox_for(rugged), **options))


def test_ctrl_c_during_the_first_evaluation_gives_an_empty_archive():
    archive, logbook = reopt.eaREA(Bits([0]), toolbox_for(failing_at(1, KeyboardInterrupt())))
    assert (len(archive), logbook[-1]["evals"], logbook[-1]["stop"]) == (0, 0, "interrupted")


def run_with_interrupt_at_line(line, interrupt, loop, **options):
    """Interrupt when the package has run this many lines since the tenth evaluation."""
    remaining = [line]

    def trace(frame, event, _):
        if not frame.f_code.co_filename.startswith(PACKAGE):
            return None
        if event == "line" and len(spy.seen) >= 10:
            remaining[0] -= 1
            if remaining[0] == 0:
                interrupt()
        return trace

    spy, previous = Spy(rugged), sys.gettrace()
    sys.settrace(trace)
    try:
        return loop(Bits([0] * 12), toolbox_for(spy), **options)
    finally:
        sys.settrace(previous)


def by_signal():
    signal.raise_signal(signal.SIGINT)


def by_raising():
    raise KeyboardInterrupt


@pytest.mark.parametrize("loop", LOOPS[:2])
@pytest.mark.parametrize("interrupt", [by_signal, by_raising])
def test_an_interrupt_at_any_line_leaves_a_run_that_resumes_exactly(loop, interrupt, tmp_path):
    options = {"max_evals": 60, "rng": 1, "batch": 2}
    expected = summary(*loop(Bits([0] * 12), toolbox_for(rugged), **options))
    for line in range(1, 1200, 17):
        options["checkpoint"] = tmp_path / str(line)
        archive, logbook = run_with_interrupt_at_line(line, interrupt, loop, **options)
        assert logbook[-1]["stop"] == "interrupted"
        assert_consistent(archive)
        assert summary(*loop(Bits([0] * 12), toolbox_for(rugged), **options)) == expected


def test_a_second_ctrl_c_gets_through_an_operator_that_hangs():
    def hang(individual):
        for _ in range(2):
            by_signal()
        pytest.fail("both interrupts were held back")

    toolbox = toolbox_for(ones)
    toolbox.register("reopt_mutate", hang)
    assert reopt.eaREA(Bits([0]), toolbox)[1][-1]["stop"] == "interrupted"


def test_the_users_own_handler_stays():
    calls = []
    previous = signal.signal(signal.SIGINT, lambda *_: calls.append(1))
    try:
        reopt.eaREA(Bits([0]), toolbox_for(ones), max_evals=3, callback=lambda _: by_signal())
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(calls) == 3


def test_a_loop_runs_in_another_thread():
    with ThreadPoolExecutor(1) as pool:
        archive, _ = pool.submit(reopt.eaREA, Bits([0]), toolbox_for(ones), target=1).result()
    assert archive.best == [1]


@dataclasses.dataclass(frozen=True)
class FrozenError(Exception):
    code: int


@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize("error", [OSError("disk"), FrozenError(3), SystemExit(1)])
def test_the_users_exception_arrives_with_the_archive(loop, error):
    spy = failing_at(30, error)
    with pytest.raises(type(error)) as caught:
        loop(Bits([0] * 20), toolbox_for(spy))
    assert caught.value is error
    assert_consistent(error.reopt_archive)
    assert error.reopt_archive.best.fitness.values == max(map(rugged, spy.seen[:29]))
    assert error.reopt_logbook[0]["evals"] == 1


@pytest.mark.parametrize("portable", [True, False])
def test_the_users_exception_can_leave_the_process(portable):
    toolbox = toolbox_for(failing_at(5, OSError("disk")))
    if not portable:
        toolbox.register("reopt_distance", lambda x, old: sum(x))
    with pytest.raises(OSError, match="disk") as caught:
        reopt.eaREA(Bits([0] * 9), toolbox)
    arrived = pickle.loads(pickle.dumps(caught.value))
    assert (arrived.args, hasattr(arrived, "reopt_archive")) == (("disk",), portable)
