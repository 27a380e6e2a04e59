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

    Raises:
        TypeError: ``graph`` is not a networkx graph, or a weight is not a number.
        ValueError: The graph is empty; no edge or node has the named attribute; a weight is
            negative or not finite; or the positions are incomplete, ragged or not finite.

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
        # The names of the attributes that were read, so that a sweep can read another graph alike.
        pos_attribute = pos if isinstance(pos, str) else None
        self._reading = {"weight": weight, "pos": pos_attribute}
        self.nodes = tuple(graph.nodes)
        self._edges = _read_edges(graph, weight)
        self._table = Table.from_links(self.n_sites, *self._edges)
        self._positions = _read_positions(graph, pos)

    def neighbors(self, index: int) -> np.ndarray:
        """Return the sites that have an edge of positive weight to a site.

        Args:
            index: The flat index of a site.

        Returns:
            The flat indices of its neighbours, in increasing order.

        Raises:
            IndexError: ``index`` is not a site.
        """
        self._check_index(index)
        return self._table.row(index).copy()

    def weights(self, index: int) -> np.ndarray | None:
        """Return the probability with which each neighbour is drawn.

        Args:
            index: The flat index of a site.

        Returns:
            A probability for each of `neighbors`, or None if all links have the same weight.

        Raises:
            IndexError: ``index`` is not a site, and the weights differ.
        """
        if self._table.has_equal_weights():
            return None
        self._check_index(index)
        return self._table.weights(index)

    def positions(self) -> np.ndarray | None:
        """Return the coordinates that were read from ``pos``.

        Returns:
            A read-only array with one row per site, or None if the nodes have no positions.
        """
        return self._positions

    def _arguments(self) -> dict[str, Any]:
        # A directed multigraph can hold the edges of a graph of any class.
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(self.nodes)
        targets, sources, weights = (column.tolist() for column in self._edges)
        for target, source, weight in zip(targets, sources, weights, strict=True):
            graph.add_edge(self.nodes[source], self.nodes[target], weight=weight)
        if self._positions is not None:
            positions = dict(zip(self.nodes, self._positions.tolist(), strict=True))
            nx.set_node_attributes(graph, positions, "pos")
        return {"graph": graph, "weight": "weight"}

    def _compact_links(self) -> Table:
        return self._table

    def _edge_list(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if self._has_own_links():
            return super()._edge_list()
        return self._edges


def _read_edges(graph: nx.Graph, weight: str | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the target site, the source site and the weight of each directed link."""
    site_of = {node: index for index, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    sources = np.array([site_of[u] for u, _, _ in edges], dtype=np.int64)
    targets = np.array([site_of[v] for _, v, _ in edges], dtype=np.int64)
    weights = _read_weights(edges, weight)
    if graph.is_directed():
        return targets, sources, weights
    # An undirected edge is a link each way, but a self-loop is only one.
    two_way = sources != targets
    return (
        np.concatenate([targets, sources[two_way]]),
        np.concatenate([sources, targets[two_way]]),
        np.concatenate([weights, weights[two_way]]),
    )


def _read_weights(edges: list[tuple[Any, Any, dict]], weight: str | None) -> np.ndarray:
    weights = np.ones(len(edges))
    if weight is None or not edges:
        return weights
    attributes = dict.fromkeys(key for _, _, data in edges for key in data)
    if weight not in attributes:
        raise ValueError(checks.unknown("edge attribute", weight, map(str, attributes)))
    for index, (u, v, data) in enumerate(edges):
        weights[index] = checks.number(f"the weight of edge {u!r}→{v!r}", data.get(weight, 1))
    return weights


def _read_positions(graph: nx.Graph, pos: str | Mapping[Hashable, Any] | None) -> np.ndarray | None:
    """Return a read-only row of coordinates per node, or None if the nodes have none."""
    if pos is None:
        return None
    position_of = pos if isinstance(pos, Mapping) else nx.get_node_attributes(graph, pos)
    if not position_of and isinstance(pos, str):
        if pos == "pos":
            return None  # The default attribute is optional.
        attributes = dict.fromkeys(str(key) for _, data in graph.nodes(data=True) for key in data)
        raise ValueError(checks.unknown("node attribute", pos, attributes))
    for node in graph:
        if node not in position_of:
            raise ValueError(f"node {node!r} has no position; give all nodes one, or pass pos=None")

    message = (
        "every node's position must be the same number of finite coordinates; "
        "pass pos=None to do without positions"
    )
    try:
        points = np.array([position_of[node] for node in graph], dtype=float)
        points = points.reshape(len(graph), -1)
    except (TypeError, ValueError):
        raise ValueError(message) from None
    if not points.size or not np.isfinite(points).all():
        raise ValueError(message)
    points.flags.writeable = False
    return points
