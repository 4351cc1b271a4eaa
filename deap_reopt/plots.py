"""Pictures of a result. Each function takes and returns a matplotlib Axes, from the plot extra."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from ._checks import import_extra
from ._fitness import raw_values
from .archive import HammingArchive
from .genomes.genes import genes_of, has_rows

__all__ = ["plot_front", "plot_network", "plot_progress", "plot_route"]

_ADDED, _DROPPED = "#0072B2", "#D55E00"


def plot_front(archive: HammingArchive, ax: Any = None, *, value: int = -1, **style: Any) -> Any:
    """Draw the best fitness against the number of changes allowed.

    Args:
        archive: The result of a run.
        ax: The Axes to draw on. By default, the current one.
        value: Which of several fitness values to show. By default, the last.
        **style: Passed on to `Axes.step`.

    Returns:
        The Axes.
    """
    front = archive.front()
    points = [(archive.distance(member), raw_values(member.fitness)[value]) for member in front]
    ax = _steps(ax, points, {"marker": "o", **style})
    ax.set(xlabel="changes", ylabel="best fitness", title="What each further change is worth")
    ax.locator_params(axis="x", integer=True)
    return ax


def plot_progress(logbook: Any, ax: Any = None, *, value: int = -1, **style: Any) -> Any:
    """Draw the best fitness against the evaluations spent.

    Args:
        logbook: The logbook of a run.
        ax: The Axes to draw on. By default, the current one.
        value: Which of several fitness values to show. By default, the last.
        **style: Passed on to `Axes.step`.

    Returns:
        The Axes.
    """
    # A statistic named "best" takes the column over, and may be a bare number.
    rows = [(row["evals"], row["best"]) for row in logbook if "best" in row]
    points = [(evals, best[value] if isinstance(best, tuple) else best) for evals, best in rows]
    ax = _steps(ax, points, style)
    ax.set(xlabel="evaluations", ylabel="best fitness", title="The progress of the search")
    return ax


def plot_network(
    before: Any, after: Any, ax: Any = None, *, pos: Any = None, labels: bool = True
) -> Any:
    """Draw the edges that were kept, added and dropped between two networks.

    Args:
        before: The networkx graph that was deployed, such as a decoded `SpanningTree` solution.
        after: The graph that replaces it.
        ax: The Axes to draw on. By default, the current one.
        pos: The position of each node. By default, a Kamada-Kawai layout.
        labels: Whether to name the nodes at which something changed.

    Returns:
        The Axes.
    """
    import networkx

    ax = _axes(ax)
    both: Any = networkx.compose(networkx.Graph(before), networkx.Graph(after))
    if pos is None:
        import_extra("scipy", "plot")
        pos = networkx.kamada_kawai_layout(both, weight=None)
    added = [edge for edge in after.edges if not before.has_edge(*edge)]
    dropped = [edge for edge in before.edges if not after.has_edge(*edge)]
    kept = [edge for edge in after.edges if before.has_edge(*edge)]
    _draw_links(ax, pos, kept, added, dropped)
    _draw_dots(ax, pos, both, s=12, color="0.2")
    if labels:
        for node in dict.fromkeys(end for edge in added + dropped for end in edge[:2]):
            _label(ax, node, pos[node])
    ax.legend()
    ax.set_axis_off()
    return ax


def plot_route(
    before: Any, after: Any, pos: Any, ax: Any = None, *, depot: Any = None, labels: bool = False
) -> Any:
    """Draw the legs that were kept, added and dropped between two routes, and the stops.

    Args:
        before: The route that was planned, or a list of routes.
        after: What replaces it.
        pos: The position of each stop, new and cancelled ones included: `pos[stop]` is `(x, y)`.
        ax: The Axes to draw on. By default, the current one.
        depot: The key in `pos` of the place where all routes start and end. By default, none.
        labels: Whether to name the stops.

    Returns:
        The Axes.
    """
    (old_stops, old_legs), (stops, legs) = (
        _stops_and_legs(plan, depot) for plan in (before, after)
    )
    ends = [] if depot is None else [depot]
    places = {}
    for stop in (*old_stops, *stops, *ends):
        try:
            places[stop] = pos[stop]
        except LookupError:
            raise ValueError(f"pos has no position for the stop {stop!r}") from None
    ax = _axes(ax)
    kept = [leg for key, leg in legs.items() if key in old_legs]
    added = [leg for key, leg in legs.items() if key not in old_legs]
    _draw_links(ax, places, kept, added, [leg for key, leg in old_legs.items() if key not in legs])
    _draw_dots(ax, places, stops.keys() & old_stops.keys(), s=14, color="0.2")
    for name, members, style in (
        ("new stop", stops.keys() - old_stops.keys(), {"color": _ADDED, "marker": "*", "s": 130}),
        ("cancelled", old_stops.keys() - stops.keys(), {"color": _DROPPED, "marker": "X", "s": 70}),
        ("depot", ends, {"color": "black", "marker": "s", "s": 50}),
    ):
        if members:
            _draw_dots(ax, places, members, label=name, **style)
    for stop in places if labels else ():
        _label(ax, stop, places[stop])
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    ax.set(title="The route before and after", aspect="equal")
    return ax


def _stops_and_legs(plan: Any, depot: Any) -> tuple[dict[Any, None], dict[Any, Any]]:
    routes = [genes_of(route) for route in (plan if has_rows(plan) else [plan])]
    ends = [] if depot is None else [depot]
    legs = (leg for route in routes if route for leg in pairwise([*ends, *route, *ends]))
    stops = dict.fromkeys(stop for route in routes for stop in route)
    return stops, {frozenset(leg): leg for leg in legs}


def _draw_links(ax: Any, pos: Any, kept: list[Any], added: list[Any], dropped: list[Any]) -> None:
    collections = import_extra("matplotlib.collections", "plot")
    for name, links, style in (
        ("kept", kept, {"color": "0.7", "linewidth": 1}),
        ("added", added, {"color": _ADDED, "linewidth": 2.5}),
        ("dropped", dropped, {"color": _DROPPED, "linewidth": 2, "linestyle": "dashed"}),
    ):
        segments = [(pos[link[0]], pos[link[1]]) for link in links]
        label = f"{name} ({len(links)})"
        ax.add_collection(collections.LineCollection(segments, label=label, **style))


def _draw_dots(ax: Any, pos: Any, nodes: Iterable[Any], **style: Any) -> None:
    places = [pos[node] for node in nodes]
    ax.scatter([place[0] for place in places], [place[1] for place in places], zorder=3, **style)


def _label(ax: Any, name: Any, place: Any) -> None:
    # Without parse_math, a name with dollar signs would be read as a formula.
    ax.annotate(str(name), place, (3, 3), textcoords="offset points", fontsize=8, parse_math=False)


def _axes(ax: Any) -> Any:
    return import_extra("matplotlib.pyplot", "plot").gca() if ax is None else ax


def _steps(ax: Any, points: list[tuple[int, Any]], style: dict[str, Any]) -> Any:
    if not points:
        raise ValueError("there is nothing to plot: the run has no evaluated individual")
    try:
        heights = [float(y) for _, y in points]
    except OverflowError:
        raise ValueError("a fitness value is too large for a float, and for a plot") from None
    ax = _axes(ax)
    ax.step([x for x, _ in points], heights, **{"where": "post", **style})
    return ax
