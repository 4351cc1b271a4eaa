import inspect
import re

import pytest

import deap_reopt
from deap_reopt import plots, problems

from .manual import PAGES, ROOT, with_real_output
from .support import LOOPS

OPTIONS = (ROOT / "docs/options.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_code_prints_what_the_page_shows(page, tmp_path):
    assert with_real_output(page, tmp_path) == page.read_text(encoding="utf-8")


def test_the_reference_lists_exactly_the_public_names():
    listed = re.findall(r"^::: (.*)", (ROOT / "docs/reference.md").read_text(), re.MULTILINE)
    public = [f"{m.__name__}.{name}" for m in (deap_reopt, problems, plots) for name in m.__all__]
    assert sorted(listed) == sorted(public)


def test_the_page_of_options_agrees_with_the_signatures():
    rows = re.findall(r"^\| `(\w+)` \| `(\w+)` \|.*\| (\w+) \|$", OPTIONS, re.MULTILINE)
    guided = [deap_reopt.eaGuidedREA, deap_reopt.GuidedREA]
    takers = {"loops": LOOPS, "guided": guided, "all": [*LOOPS, *guided, deap_reopt.REA]}
    for function in takers["all"]:
        options = inspect.signature(function).parameters.values()
        taken = {p.name: p.default for p in options if p.kind is p.KEYWORD_ONLY}
        listed = {name: default for name, default, group in rows if function in takers[group]}
        assert listed.keys() == taken.keys() - {"toolbox"}
        if function in LOOPS:
            assert listed == {name: repr(default) for name, default in taken.items()}


def test_the_page_of_options_lists_every_alias():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("deap_reopt/**/*.py"))
    used = set(re.findall(r'toolbox, "(\w+)"', source)) - {"select"}
    assert set(re.findall(r"^\| `(\w+)` \| `\(", OPTIONS, re.MULTILINE)) == used
