import io
import sys

import networkx
import pytest
from matplotlib.figure import Figure

import deap_reopt as reopt
from deap_reopt import plots

from .support import Bits, PairBits, toolbox_for


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture
def result():
    toolbox = toolbox_for(lambda x: (3 - sum(x), 10 * sum(x)))
    return reopt.eaGuidedREA(PairBits([0] * 3), toolbox)


def test_front(ax, result):
    assert plots.plot_front(result[0], ax) is ax
    plots.plot_front(result[0], ax, value=0, color="red")
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [1, 10], [2, 20], [3, 30]]
    assert (list(ax.lines[1].get_ydata()), ax.lines[1].get_color()) == ([3, 2, 1, 0], "red")


def test_progress(ax, result):
    assert plots.plot_progress(result[1], ax) is ax
    points = ax.lines[0].get_xydata().tolist()
    assert (points[0], points[-1]) == ([1, 0], [8, 30])


@pytest.mark.parametrize("kind", [networkx.Graph, networkx.MultiGraph])
def test_network(ax, kind):
    before, after = kind([(0, 1), (1, 2), (2, 3)]), kind([(1, 0), (2, 1), (0, 4)])
    assert plots.plot_network(before, after, ax, pos={i: (i, i) for i in range(5)}) is ax
    drawn = {
        c.get_label(): [s[:, 0].tolist() for s in c.get_segments()] for c in ax.collections[:3]
    }
    assert drawn == {"kept (2)": [[1, 0], [1, 2]], "added (1)": [[0, 4]], "dropped (1)": [[2, 3]]}


def test_a_missing_extra_or_an_empty_archive_is_named(result, monkeypatch):
    with pytest.raises(ValueError, match="nothing to plot"):
        plots.plot_front(reopt.HammingArchive(Bits([0])))
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="'plot' extra"):
        plots.plot_front(result[0])


def test_a_route_before_and_after():
    places = {name: (i, i * i) for i, name in enumerate(["depot", "$a", "b", "c", "$d$"])}
    ax = Figure().subplots()
    plots.plot_route(
        [["$a", "b"], ["c"]], [["b", "$a"], ["$d$"]], places, ax, depot="depot", labels=True
    )
    ax.figure.savefig(io.BytesIO())
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == ["kept (3)", "added (1)", "dropped (1)", "new stop", "cancelled", "depot"]
    assert ax.collections[1].get_segments()[0].tolist() == [[4, 16], [0, 0]]
    assert {text.get_text() for text in ax.texts} == set(places)
    with pytest.raises(ValueError, match="no position for the stop 'e'"):
        plots.plot_route(["b"], ["e"], places, ax)
