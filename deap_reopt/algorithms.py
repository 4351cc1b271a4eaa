"""The loops, as DEAP names them: their signatures and what they promise."""

import os
from collections.abc import Callable, Iterable
from typing import Any

from ._checks import Seed, named_options
from .run.loop import Result, run
from .run.recording import Status
from .strategies.guided import GuidedSearch
from .strategies.one_plus_one import OnePlusOneSearch
from .strategies.rea import PaperSearch

Path = str | os.PathLike[str]
Catch = type[Exception] | Iterable[type[Exception]] | None


@named_options
def eaGuidedREA(
    old: Any,
    toolbox: Any,
    gamma: int | None = None,
    *,
    max_evals: int | None = None,
    max_time: float | None = None,
    patience: int | None = None,
    target: Any = None,
    max_changes: int | None = None,
    frozen: Iterable[Any] | None = None,
    choices: Iterable[Any] | None = None,
    universe: Iterable[Any] | None = None,
    order: str | None = None,
    items: Iterable[Any] | None = None,
    focus: Iterable[Any] | None = None,
    earlier: Path | Iterable[Any] | None = None,
    noisy: bool = False,
    catch: Catch = None,
    batch: int | None = None,
    checkpoint: Path | None = None,
    rng: Seed = None,
    stats: Any = None,
    halloffame: Any = None,
    verbose: bool = False,
    progress: bool = False,
    callback: Callable[[Status], Any] | None = None,
) -> Result:
    """Re-optimize `old` with `GuidedREA`. This is the recommended loop.

    If `evaluate` raises, that exception reaches the caller with the work so far in its
    attributes `reopt_archive` and `reopt_logbook`. Ctrl-C ends the run and returns as usual.

    Args:
        old: The solution from before the change. It is evaluated afresh, and never modified.
        toolbox: Needs `evaluate`. Its `map` and `mutate`, a replaced `clone` and the `reopt_*`
            aliases are used where present.
        gamma: The greatest distance with an archive slot of its own. None means n, or the value
            given to `register`.
        max_evals: The most evaluations, that of `old` included. It is 100,000 if none of
            `max_evals`, `max_time` and `patience` is given.
        max_time: Start no batch after this many seconds.
        patience: Start no batch after this many evaluations without an improvement.
        target: Stop at this fitness or better, in raw values as `evaluate` returns them.
        max_changes: Evaluate nothing further than this from `old`. Forced changes are free.
        frozen: Positions in `old` that may not change: indices, `(row, column)` pairs, the keys of
            a dict, or the items of a set.
        choices: The values that genes may take: one list for all, one list per position, or
            `{key: values}` for a dict. A gene of `old` that is not among them is open.
        universe: For sets: all the items that may be members.
        order: The genes are an arrangement: "route", "sequence" or "slots".
        items: Today's items of an order, repeats allowed. By default, those of `old`.
        focus: The positions in `old` that the change touched. The search starts there.
        earlier: The checkpoint of an earlier run, or individuals, to take guidance from.
        noisy: The objective may give one point different values. Contenders are then evaluated
            several times, and the archive reports their means.
        catch: The exception classes that mean "this evaluation failed". It then ranks last.
        batch: How many offspring go through `toolbox.map` at a time. The default is 1.
        checkpoint: A file to record the run in, and to resume from if it exists.
        rng: The seed, or a `random.Random`. By default, one is drawn from the `random` module.
        stats: A `deap.tools.Statistics`, compiled over the archive for each row of the logbook.
        halloffame: Updated with each evaluated individual, unless its fitness is NaN.
        verbose: Print what the genome was taken for, and the rows of the logbook as they come.
        progress: Show a progress bar.
        callback: Called with a `Status` after each batch. A true result stops the run.

    Returns:
        The `HammingArchive` and a `deap.tools.Logbook`. Each row of the logbook has `gen`, `nevals`
            (evaluations since the row before), `evals` (in total), `best` (its raw values) and
            `changes` (its distance). The last row also has `stop`: "target", "max_evals",
            "max_time", "patience", "callback", "exhausted", "failed" or "interrupted". With
            `catch`, each row has `failed` (in total).
    """
    return run(GuidedSearch, old, locals())


@named_options
def eaREA(
    old: Any,
    toolbox: Any,
    gamma: int | None = None,
    *,
    max_evals: int | None = None,
    max_time: float | None = None,
    patience: int | None = None,
    target: Any = None,
    max_changes: int | None = None,
    frozen: Iterable[Any] | None = None,
    choices: Iterable[Any] | None = None,
    universe: Iterable[Any] | None = None,
    order: str | None = None,
    items: Iterable[Any] | None = None,
    noisy: bool = False,
    catch: Catch = None,
    batch: int | None = None,
    checkpoint: Path | None = None,
    rng: Seed = None,
    stats: Any = None,
    halloffame: Any = None,
    verbose: bool = False,
    progress: bool = False,
    callback: Callable[[Status], Any] | None = None,
) -> Result:
    """Re-optimize `old` with the (γ+1) REA: Algorithm 1 of Doerr, Doerr and Neumann (2019).

    Arguments and result are those of `eaGuidedREA`, without `focus` and `earlier`. It does not
    read the toolbox's `mutate`. As in the paper, an offspring that equals its parent is evaluated
    and counted.
    """
    return run(PaperSearch, old, locals())


@named_options
def eaOnePlusOne(
    start: Any,
    toolbox: Any,
    *,
    max_evals: int | None = None,
    max_time: float | None = None,
    patience: int | None = None,
    target: Any = None,
    max_changes: int | None = None,
    frozen: Iterable[Any] | None = None,
    choices: Iterable[Any] | None = None,
    universe: Iterable[Any] | None = None,
    order: str | None = None,
    items: Iterable[Any] | None = None,
    noisy: bool = False,
    catch: Catch = None,
    batch: int | None = None,
    checkpoint: Path | None = None,
    rng: Seed = None,
    stats: Any = None,
    halloffame: Any = None,
    verbose: bool = False,
    progress: bool = False,
    callback: Callable[[Status], Any] | None = None,
) -> Result:
    """Run the (1+1) EA from `start`: mutate the best individual, and accept ties.

    Options and result are those of `eaREA`. The archive records the run, and never supplies a
    parent other than its best.
    """
    return run(OnePlusOneSearch, start, locals())
