"""Any networkx graph as a lattice."""

from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from ecoabm._support import checks
from ecoabm.lattices.base import Lattice
from ecoabm.lattices.links import Table


class GraphLattice(Lattice):
    """One site per node, in the order of ``graph.nodes``.

    An edge u→v carries offspring from u to v, and an undirected edge carries them both ways.
    Parallel edges add up, and a self-loop makes a site its own neighbour. A site with no source
    keeps its species until it speciates. The graph is read once; later changes to it have no
    effect.

    Args:
        graph: A networkx graph of any class, with any node labels.
        weight: The edge attribute that gives a source's relative chance to be drawn. An edge
            without it has weight 1.
        pos: The node attribute that holds coordinates, or a mapping from nodes to coordinates.
            Without positions, distance is counted in links.

    Attributes:
        nodes: The node label of each site.

    >>> river = GraphLattice(nx.DiGraph([("spring", "mouth")]))
    >>> river.nodes, river.neighbors(1).tolist()
    (('spring', 'mouth'), [0])
    """

    _DERIVED = ("shape", "nodes", "_edges", "_table", "_positions", "_reading")

    def __init__(
        self,
        graph: nx.Graph,
        *,
        weight: str | None = None,
        pos: str | Mapping[Hashable, Any] | None = "pos",
    ) -> None:
        checks.instance("graph", graph, nx.Graph, "networkx.path_graph(10)")
        if len(graph) == 0:
            raise ValueError("the graph is empty; a lattice needs at least one node")
        super().__init__(len(graph))
        self._reading = {"weight": weight, "pos": pos if isinstance(pos, str) else None}
        self.nodes = tuple(graph.nodes)
        self._edges = _read_edges(graph, weight)
        self._table = Table.from_links(self.n_sites, *self._edges)
        self._positions = _read_positions(graph, pos)

    def neighbors(self, index: int) -> np.ndarray:
        return self._table.row(self._site(index)).copy()

    def weights(self, index: int) -> np.ndarray | None:
        return None if self._table.is_even() else self._table.weights(self._site(index))

    def positions(self) -> np.ndarray | None:
        return self._positions

    def _arguments(self) -> dict[str, Any]:
        graph, nodes = nx.MultiDiGraph(), self.nodes
        graph.add_nodes_from(nodes)
        links = zip(*(column.tolist() for column in self._edges), strict=True)
        graph.add_weighted_edges_from((nodes[u], nodes[v], weight) for v, u, weight in links)
        if self._positions is not None:
            nx.set_node_attributes(
                graph, dict(zip(nodes, self._positions.tolist(), strict=True)), "pos"
            )
        return {"graph": graph, "weight": "weight"}

    def _compact_links(self) -> Table:
        return self._table

    def _listed_links(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return super()._listed_links() if self._lists_own_links() else self._edges


def _read_edges(graph: nx.Graph, weight: str | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    site = {node: index for index, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    sources = np.array([site[u] for u, _, _ in edges], dtype=np.int64)
    targets = np.array([site[v] for _, v, _ in edges], dtype=np.int64)
    weights = np.ones(len(edges))
    if weight is not None and edges:
        present = dict.fromkeys(key for _, _, data in edges for key in data)
        if weight not in present:
            raise ValueError(checks.unknown("edge attribute", weight, map(str, present)))
        for k, (u, v, data) in enumerate(edges):
            weights[k] = checks.number(f"the weight of edge {u!r}→{v!r}", data.get(weight, 1))
    if not graph.is_directed():
        back = sources != targets
        sources, targets = np.r_[sources, targets[back]], np.r_[targets, sources[back]]
        weights = np.r_[weights, weights[back]]
    return targets, sources, weights


def _read_positions(graph: nx.Graph, pos: str | Mapping[Hashable, Any] | None) -> np.ndarray | None:
    if pos is None:
        return None
    places = pos if isinstance(pos, Mapping) else nx.get_node_attributes(graph, pos)
    if not places and isinstance(pos, str):
        if pos == "pos":
            return None
        present = dict.fromkeys(str(key) for _, data in graph.nodes(data=True) for key in data)
        raise ValueError(checks.unknown("node attribute", pos, present))
    for node in graph:
        if node not in places:
            raise ValueError(f"node {node!r} has no position; give all nodes one, or pass pos=None")
    wanted = "every node's position must be the same number of finite coordinates"
    try:
        points = np.array([places[node] for node in graph], dtype=float).reshape(len(graph), -1)
    except (TypeError, ValueError):
        raise ValueError(f"{wanted}; pass pos=None to do without positions") from None
    if not points.size or not np.isfinite(points).all():
        raise ValueError(f"{wanted}; pass pos=None to do without positions")
    points.flags.writeable = False
    return points
