"""Each layer imports only from the layers before it, as docs/contributing.md lists them."""

import ast
from pathlib import Path

import pytest

import deap_reopt
from deap_reopt.strategies import guided

LAYERS = [
    *(
        "_checks",
        "_aliases",
        "_fitness",
        "_tables",
        "genomes",
        "_slots",
        "archive",
        "operators",
        "strategies",
    ),
    *("run", "ask_tell", "algorithms", "toolbox", "problems", "plots", "__init__", "experiments"),
    "__main__",
]


GUIDED_LAYERS = [
    *("learning", "ways", "surveys", "tables", "clocks", "lull", "view", "shares"),
    *("vector_shares", "crews", "portfolio", "freehand", "search", "__init__"),
]


def imports(package=deap_reopt):
    root = Path(package.__file__).parent
    for path in root.rglob("*.py"):
        parts = path.relative_to(root).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                yield parts[0], (node.module or "__init__").split(".")[0]


@pytest.mark.parametrize(
    ("package", "layers", "example"),
    [
        (deap_reopt, LAYERS, ("algorithms", "strategies")),
        (guided, GUIDED_LAYERS, ("ways", "learning")),
    ],
)
def test_imports_go_one_way(package, layers, example):
    found = set(imports(package))
    assert example in found
    assert [(a, b) for a, b in found if layers.index(b) >= layers.index(a)] == []


def test_the_problems_know_nothing_of_the_search():
    assert {b for a, b in imports() if a == "problems"} == {"_checks"}
