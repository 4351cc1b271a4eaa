import csv
import re
import subprocess
import sys
from importlib import metadata

import numpy
import pytest

from deap_reopt.experiments import claims, reproduce
from deap_reopt.experiments.cli import main
from deap_reopt.experiments.trials import Setting, run_trial


def test_the_demo_reaches_every_optimum_outside_the_checkout(tmp_path):
    command = [sys.executable, "-m", "deap_reopt", "demo"]
    output = subprocess.check_output(command, cwd=tmp_path, text=True)
    guided = re.findall(r"eaGuidedREA +\| ([\d,]+) +\| (\w+)", output)
    baseline = re.findall(r"\(1\+1\) EA +\| ([\d,]+)", output)
    assert [reached for _, reached in guided] == ["yes"] * 3
    for (ours, _), theirs in zip(guided, baseline, strict=True):
        assert int(ours.replace(",", "")) < int(theirs.replace(",", ""))
    assert output.count("| changes |") == 3
    before, after = (line.split() for line in re.findall(r"lanned: +(.*)", output))
    assert (before[:5], len(set(before) - set(after)), len(set(after))) == (after[:5], 2, 31)


def test_a_quick_reproduction(tmp_path, capsys):
    main(["reproduce", "--quick", "--out", str(tmp_path)])
    with open(tmp_path / "claims.csv") as file:
        rows = list(csv.DictReader(file))
    with open(tmp_path / "runs.csv") as file:
        runs = list(csv.DictReader(file))
    assert len(rows) == len(claims.all_claims(quick=True))
    assert "does not hold" not in {row["verdict"] for row in rows}
    assert {row["verdict"] for row in rows if "2en^2" in row["bound"]} == {"holds"}
    first = claims.all_claims(quick=True)[0].settings[0]
    times = [int(run["evaluations"]) for run in runs[: first.runs]]
    assert times == [run_trial(first, 1, run)[0] for run in range(first.runs)]
    assert float(rows[0]["value"]) == pytest.approx(numpy.mean(times))
    assert len(list(tmp_path.glob("*.png"))) == 4
    assert (tmp_path / "claims.md").read_text() in capsys.readouterr().out


@pytest.mark.parametrize(
    ("most", "finished", "verdict"),
    [
        (50, True, "does not hold"),
        (150, True, "inconclusive"),
        (250, True, "holds"),
        (250, False, "inconclusive"),
    ],
)
def test_verdicts(most, finished, verdict):
    setting = Setting("LeadingOnes", 10, 1, 1, 100)
    claim = claims.Claim("", "", (setting,), claims.mean, most=most)
    results = {setting: [(time, finished) for time in range(100, 200)]}
    assert reproduce.judge(claim, results)[-1] == verdict


def test_the_statistics_recover_known_values():
    rng, sizes = numpy.random.default_rng(1), [10, 20, 40]
    _, low, high = claims.exponent(sizes)([rng.exponential(n**2, 500) for n in sizes])
    assert 1.8 < low < 2 < high < 2.2
    expected = (0.2, 0.0567, 0.5098)  # scipy.stats.binomtest(2, 10).proportion_ci(method="wilson")
    assert claims.share_at_least(8)([range(10)]) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("arguments", [[], ["reproduce", "--jobs", "0"], ["demo", "--seed", "x"]])
def test_bad_arguments_exit_with_usage(arguments, capsys):
    with pytest.raises(SystemExit):
        main(arguments)
    assert "usage: deap-reopt" in capsys.readouterr().err


def test_an_unwritable_folder_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(SystemExit, match=r"deap-reopt: .*file"):
        main(["reproduce", "--out", str(tmp_path / "file" / "out")])


def test_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"deap-reopt {metadata.version('deap-reopt')}\n"
