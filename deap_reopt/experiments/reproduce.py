"""Run the paper's claims on all cores, and write the results."""

import csv
import multiprocessing
import signal
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from tqdm import tqdm

from .._checks import import_extra
from .._tables import markdown
from .claims import Claim, all_claims, mean
from .trials import Setting, run_trial

Results = dict[Setting, list[tuple[int, bool]]]


def reproduce(out: Path, seed: int, quick: bool, jobs: int | None) -> None:
    out.mkdir(parents=True, exist_ok=True)
    TemporaryFile(dir=out).close()  # An unwritable folder should fail before the runs.
    try:
        figure_class = import_extra("matplotlib.figure", "plot").Figure
    except ImportError as error:
        figure_class = None
        print(f"No figures will be drawn: {error}")
    claims = all_claims(quick)
    results = _run_all([setting for claim in claims for setting in claim.settings], seed, jobs)
    _write_runs(out / "runs.csv", results)
    judged = [judge(claim, results) for claim in claims]
    _write_csv(out / "claims.csv", [("claim", "bound", "value", "low", "high", "verdict"), *judged])
    rows = [
        (text, bound, f"{_short(value)} ({_short(low)} to {_short(high)})", verdict)
        for text, bound, value, low, high, verdict in judged
    ]
    table = markdown(["claim", "bound", "measured (95% interval)", "verdict"], rows)
    (out / "claims.md").write_text(table + "\n", encoding="utf-8")
    if figure_class is not None:
        for name in dict.fromkeys(claim.curve[0] for claim in claims if claim.curve):
            figure = figure_class(figsize=(7, 4.5), layout="constrained")
            _draw(figure.subplots(), name, claims, results)
            figure.savefig(out / f"{name}.png", dpi=100)
    print(f"{table}\n\nWritten to {out}")


def judge(claim: Claim, results: Results) -> tuple[str, str, float, float, float, str]:
    value, low, high = claim.estimate([_times(results, setting) for setting in claim.settings])
    verdict = claim.verdict(low, high)
    if verdict == "holds" and not all(done for s in claim.settings for _, done in results[s]):
        verdict = "inconclusive"  # A run that was cut off makes the mean look too small.
    return claim.text, claim.bound, value, low, high, verdict


def _run_all(settings: list[Setting], seed: int, jobs: int | None) -> Results:
    results: Results = {setting: [] for setting in settings}
    trials = [(setting, seed, run) for setting in results for run in range(setting.runs)]
    # Ctrl-C is the parent's to handle; leaving the pool ends the workers.
    with multiprocessing.Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        outcomes = tqdm(pool.imap(_run_one, trials, 4), total=len(trials), unit="run")
        for outcome, (setting, _, _) in zip(outcomes, trials, strict=True):
            results[setting].append(outcome)
    return results


def _run_one(trial: tuple[Setting, int, int]) -> tuple[int, bool]:
    return run_trial(*trial)


def _times(results: Results, setting: Setting) -> list[int]:
    return [evaluations for evaluations, _ in results[setting]]


def _draw(ax: Any, name: str, claims: list[Claim], results: Results) -> None:
    for claim in claims:
        if claim.curve is not None and claim.curve[0] == name:
            x = [(s.gamma or 0) + 1 if name == "gamma" else s.n for s in claim.settings]
            estimates = [mean([_times(results, setting)]) for setting in claim.settings]
            values, lows, highs = zip(*estimates, strict=True)
            ax.plot(x, values, marker="o", label=claim.curve[1])
            ax.fill_between(x, lows, highs, alpha=0.2)
    ax.set(xscale="log", yscale="log", ylabel="mean evaluations, with 95% interval")
    ticks = sorted({int(tick) for line in ax.lines for tick in line.get_xdata()})
    ax.set_xticks(ticks, map(str, ticks))
    ax.set_xticks([], minor=True)
    ax.set_xlabel("gamma + 1" if name == "gamma" else "n")
    ax.legend(fontsize=8)


def _write_runs(path: Path, results: Results) -> None:
    header = ("scenario", "n", "delta", "gamma", "radius", "loop", "run", "evaluations", "reached")
    rows = [
        (*astuple(s)[:4], s.radius, "eaOnePlusOne" if s.gamma is None else "eaREA", run, *outcome)
        for s, outcomes in results.items()
        for run, outcome in enumerate(outcomes)
    ]
    _write_csv(path, [header, *rows])


def _write_csv(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


def _short(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.2f}"
