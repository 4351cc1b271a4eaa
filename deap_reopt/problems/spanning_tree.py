"""The minimum spanning tree, with one bit per edge."""

from collections.abc import Hashable, Iterable, Mapping
from itertools import compress
from typing import Any

import networkx

from ._inputs import bits_of, finite_number, summable

Edge = tuple[Any, ...]


class SpanningTree:
    """Minimise the number of components of the chosen edges, and then their weight.

    An edge is `(u, v)`, or `(u, v, key)` in a multigraph, in either direction. On a disconnected
    graph the optimum is a forest.

    Args:
        graph: An undirected networkx graph or multigraph. It is copied.
        weight: The edge attribute that holds each edge's positive weight.

    Attributes:
        weights (tuple): The weights of a fitness class for this problem.
        graph (networkx.Graph): The problem's own copy of the graph, frozen.
        edges (tuple): The edge that each bit stands for.

    Examples:
        >>> graph = networkx.Graph()
        >>> graph.add_weighted_edges_from([("a", "b", 4), ("b", "c", 2)])
        >>> before = SpanningTree(graph)
        >>> after = before.changed(add=[("a", "c", 1)])
        >>> after(after.carry_over(before, before.solution())), after.optimum
        ((1, 7), (1, 3))
        >>> after.difference(after.solution(), before, before.solution())
        ([('a', 'c')], [('a', 'b')])
    """

    weights = (-1, -1)

    def __init__(self, graph: Any, weight: str = "weight") -> None:
        if not isinstance(graph, networkx.Graph):
            raise TypeError(f"graph must be a networkx graph, not a {type(graph).__name__}")
        if graph.is_directed():
            raise ValueError("the graph is directed; a spanning tree needs graph.to_undirected()")
        self.graph: Any = networkx.freeze(graph.copy())
        self.edges: tuple[Edge, ...] = tuple(self.graph.edges)
        self._weight = weight
        self._lengths, self._sum = summable([self._length(edge) for edge in self.edges])
        number = {node: i for i, node in enumerate(self.graph)}
        self._ends = [(number[edge[0]], number[edge[1]]) for edge in self.edges]

    def __call__(self, individual: Any) -> tuple[int, Any]:
        bits = bits_of(individual, len(self.edges))
        # networkx's UnionFind would take ten times as long, in every evaluation.
        parent = list(range(len(self.graph)))
        components = len(parent)
        for u, v in compress(self._ends, bits):
            while parent[u] != u:
                parent[u] = u = parent[parent[u]]
            while parent[v] != v:
                parent[v] = v = parent[parent[v]]
            if u != v:
                parent[u] = v
                components -= 1
        return components, self._sum(compress(self._lengths, bits))

    @property
    def optimum(self) -> tuple[int, Any]:
        """The best fitness."""
        return self(self.solution())

    def solution(self) -> list[int]:
        """Return the bits of a minimum spanning forest, by Kruskal's algorithm."""
        joined: Any = networkx.utils.UnionFind()
        bits = [0] * len(self.edges)
        for edge in sorted(range(len(bits)), key=self._lengths.__getitem__):
            u, v = self._ends[edge]
            if joined[u] != joined[v]:
                joined.union(u, v)
                bits[edge] = 1
        return bits

    def changed(
        self,
        *,
        add: Iterable[tuple[Any, Any, float]] = (),
        remove: Iterable[Edge] = (),
        reweight: Mapping[Edge, float] | None = None,
    ) -> "SpanningTree":
        """Return the problem on a changed copy of the graph.

        Args:
            add: New edges, as `(u, v, weight)`.
            remove: Edges to remove.
            reweight: New weights, by edge.
        """
        graph = self.graph.copy()
        for edge, length in (reweight or {}).items():
            graph.edges[self._existing(edge)][self._weight] = length
        # Adding comes first, or a new parallel edge could inherit the key of a removed one.
        for u, v, length in add:
            if graph.has_edge(u, v) and not graph.is_multigraph():
                raise ValueError(f"the edge {(u, v)!r} exists already; use reweight")
            graph.add_edges_from([(u, v, {self._weight: length})])
        graph.remove_edges_from([self._existing(edge) for edge in remove])
        return SpanningTree(graph, self._weight)

    def carry_over(self, before: "SpanningTree", individual: Any) -> list[int]:
        """Translate a solution of `before` into bits for this problem. New edges start at 1."""
        bits = bits_of(individual, len(before.edges))
        known = dict(zip(map(_identity, before.edges), bits, strict=True))
        return [int(known.get(_identity(edge), 1)) for edge in self.edges]

    def decode(self, individual: Any) -> Any:
        """Return a graph of all nodes and the chosen edges, with their attributes."""
        graph = self.graph.copy()
        bits = bits_of(individual, len(self.edges))
        graph.remove_edges_from(edge for edge, bit in zip(self.edges, bits, strict=True) if not bit)
        return graph

    def difference(
        self, individual: Any, before: "SpanningTree", deployed: Any
    ) -> tuple[list[Edge], list[Edge]]:
        """Return the edges added and dropped on the way from `deployed` to `individual`.

        Args:
            individual: A solution of this problem.
            before: The earlier problem, or this one.
            deployed: A solution of `before`.
        """
        new, old = self._chosen(individual), SpanningTree._chosen(before, deployed)
        return [new[e] for e in new if e not in old], [old[e] for e in old if e not in new]

    def _chosen(self, individual: Any) -> dict[Hashable, Edge]:
        chosen = compress(self.edges, bits_of(individual, len(self.edges)))
        return {_identity(edge): edge for edge in chosen}

    def _existing(self, edge: Edge) -> Edge:
        if len(edge) != 2 + self.graph.is_multigraph():
            raise ValueError(f"name an edge (u, v), or (u, v, key) in a multigraph, not {edge!r}")
        if not self.graph.has_edge(*edge):
            raise ValueError(f"the graph has no edge {edge!r}")
        return edge

    def _length(self, edge: Edge) -> Any:
        attributes = self.graph.edges[edge]
        if self._weight not in attributes:
            raise ValueError(f"edge {edge!r} is missing its weight attribute {self._weight!r}")
        length = finite_number(f"the weight of edge {edge!r}", attributes[self._weight])
        if length <= 0:
            raise ValueError(f"the weight of edge {edge!r} must be positive, but is {length!r}")
        return length


def _identity(edge: Edge) -> Hashable:
    """Return what names an edge in any graph. networkx gives a first parallel edge the key 0."""
    return frozenset(edge[:2]), edge[2] if len(edge) == 3 else 0
