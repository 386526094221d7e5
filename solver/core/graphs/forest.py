"""Rooted forests in a graph: shortest paths and spanning trees."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Bools, Floats, Ints
from ..stopping import checkpoint
from .graph import Graph


@dataclass(frozen=True, eq=False)
class Forest:
    order: Ints  # the nodes reached, parents before children
    parent: Ints  # by node; -1 at roots and at nodes not reached
    edge: Ints  # the edge to the parent, or -1
    sign: Ints  # 1 where that edge runs from the parent to the node, otherwise -1

    def carry(self, need: NDArray[Any], edge_count: int) -> tuple[NDArray[Any], NDArray[Any]]:
        """Serve each node's need from its root. Returns the signed edge flows and what each root gives."""
        totals = self.below(need)
        below = self.parent >= 0
        flows = np.zeros(edge_count, need.dtype)
        flows[self.edge[below]] = (totals * self.sign)[below]
        return flows, np.where(below, 0, totals)

    def fill(self, need: Ints, ratio: int, hosts: Bools) -> Ints:
        """Walking up from the leaves, place a splitter wherever enough need has gathered, and the last at the root."""
        total = need.tolist()
        parent = self.parent.tolist()
        splitters = np.zeros_like(need)
        for node in self.order[::-1].tolist():
            if parent[node] < 0:
                splitters[node] = -(-total[node] // ratio)
                continue
            if total[node] >= ratio and hosts[node]:
                splitters[node], total[node] = divmod(total[node], ratio)
            total[parent[node]] += total[node]
        return splitters

    def roots(self) -> Ints:
        """The root above each node. A node that is not reached is its own."""
        root = np.where(self.parent >= 0, self.parent, np.arange(len(self.parent)))
        while (root[root] != root).any():
            root = root[root]
        return root

    def below(self, amounts: NDArray[Any]) -> NDArray[Any]:
        """The sum over each node and all that hangs below it."""
        total = amounts.tolist()
        parent = self.parent.tolist()
        for node in self.order[::-1].tolist():
            if parent[node] >= 0:
                total[parent[node]] += total[node]
        return np.array(total, amounts.dtype)

    def above(self, amounts: NDArray[Any]) -> NDArray[Any]:
        """The sum over each node and all on its way to the root."""
        total = amounts.tolist()
        parent = self.parent.tolist()
        for node in self.order.tolist():
            if parent[node] >= 0:
                total[node] += total[parent[node]]
        return np.array(total, amounts.dtype)

    def edges_to(self, nodes: Bools, edge_count: int) -> Bools:
        """The edges on the ways from the roots to these nodes."""
        return np.asarray(self.carry(nodes.astype(np.int64), edge_count)[0] != 0)

    def any_below(self, marked: Bools) -> Bools:
        """Whether each node or one below it is marked. From the second call on, it is much faster than `below`."""
        first, end = self._spans
        marks = np.zeros(len(marked) + 2, np.int64)
        marks[first[marked] + 1] = 1
        before = marks.cumsum()
        return np.asarray(before[end] > before[first])

    def holds_a_group(self, nodes: Ints, starts: Ints) -> Bools:
        """Whether all nodes of some group lie at or below each node. The groups begin at `starts` among the `nodes`."""
        first, end = self._spans
        # By the number of a node: the lowest last number among the groups that begin there or later.
        last = np.full(len(first) + 1, len(first))
        if len(starts):
            np.minimum.at(last, np.minimum.reduceat(first[nodes], starts), np.maximum.reduceat(first[nodes], starts))
        return np.asarray(np.minimum.accumulate(last[::-1])[::-1][first] < end)

    @cached_property
    def _spans(self) -> tuple[Ints, Ints]:
        """Numbers for the nodes such that those below a node follow it: each node's own, and the first beyond those."""
        extent = self.below(np.ones(len(self.parent), np.int64))
        size = extent.tolist()
        parent = self.parent.tolist()
        first = [len(parent)] * len(parent)
        free = [0] * (len(parent) + 1)  # by node: the next number below it. The last is for the roots
        for node in self.order.tolist():
            first[node] = free[parent[node]]
            free[parent[node]] += size[node]
            free[node] = first[node] + 1
        return np.array(first, np.int64), first + extent

    def heights(self) -> Ints:
        """The number of edges from each node down to its farthest leaf."""
        height = [0] * len(self.parent)
        parent = self.parent.tolist()
        for node in self.order[::-1].tolist():
            if parent[node] >= 0 and height[parent[node]] <= height[node]:
                height[parent[node]] = height[node] + 1
        return np.array(height, np.int64)


def shortest_forest(network: Graph, weight: Floats, start: Floats) -> tuple[Floats, Forest]:
    """The least `start[root] + path weight` to every node. An infinite `start` or weight bars a root or edge."""
    checkpoint()
    size = network.node_count
    edges = lightest_edges(network, weight)
    edges = edges[np.isfinite(weight[edges])]
    roots = np.flatnonzero(np.isfinite(start))
    tail = network.tail[edges]
    head = network.head[edges]
    rows = np.concatenate([tail, head, np.full(len(roots), size)])
    values = np.concatenate([weight[edges], weight[edges], start[roots]])
    graph = _matrix(values, rows, np.concatenate([head, tail, roots]), size + 1)
    distance, parent = csgraph.dijkstra(graph, indices=size, return_predecessors=True)
    reached = np.flatnonzero(parent >= 0)
    return distance[:size], _forest(network, edges, parent[reached], reached)


def distance_from_olts(network: Graph) -> Floats:
    return shortest_forest(network, network.length, np.where(network.is_olt, 0.0, np.inf))[0]


def spanning_forest(network: Graph, weight: Floats, *, every_olt: bool = False) -> Forest:
    """A spanning tree of least weight in each piece that has an OLT, rooted at an OLT; or one tree for every OLT."""
    size = network.node_count
    edges = lightest_edges(network, weight)
    rank = np.empty(len(edges))
    rank[np.argsort(weight[edges], kind="stable")] = np.arange(1, len(edges) + 1)
    olts = np.flatnonzero(network.is_olt)
    # Where the edges to a root above all OLTs weigh most, the tree takes just one for each piece.
    values = np.concatenate([rank, np.full(len(olts), 0.5) if every_olt else len(edges) + 1 + np.arange(len(olts))])
    rows = np.concatenate([network.tail[edges], np.full(len(olts), size)])
    graph = _matrix(values, rows, np.concatenate([network.head[edges], olts]), size + 1)
    tree = csgraph.minimum_spanning_tree(graph).tocoo()
    return _forest(network, edges, tree.row, tree.col)


def loop_edges(network: Graph) -> Bools:
    """The edges on a loop or between two OLTs.

    Each edge outside a spanning forest gets a random number, added at one end and taken off at the other. They cancel
    below a bridge, and elsewhere but for a chance in billions.
    """
    forest = spanning_forest(network, network.length, every_olt=True)
    closing = ~np.isin(np.arange(network.edge_count), forest.edge)
    marks = np.random.default_rng(0).integers(1, 2**40, closing.sum())
    at_nodes = np.zeros(network.node_count, np.int64)
    np.add.at(at_nodes, network.tail[closing], marks)
    np.subtract.at(at_nodes, network.head[closing], marks)
    return np.asarray(closing | (forest.carry(at_nodes, network.edge_count)[0] != 0))


def ancestors(parent: Ints, nodes: Ints) -> Ints:
    """The nodes, and all above them in a forest whose roots have a negative parent."""
    found: set[int] = set()
    for node in nodes.tolist():
        while node >= 0 and node not in found:
            found.add(node)
            node = int(parent[node])
    return np.array(sorted(found), np.int64)


def length_matrix(network: Graph) -> Any:
    """The sparse, symmetric matrix of the shortest edge between each two neighbours."""
    edges = lightest_edges(network, network.length)
    edges = edges[network.tail[edges] != network.head[edges]]
    tail = network.tail[edges]
    head = network.head[edges]
    return _matrix(np.tile(network.length[edges], 2), np.append(tail, head), np.append(head, tail), network.node_count)


def pieces(size: int, first: Ints, second: Ints) -> Ints:
    """The connected piece of each of `size` items, given the pairs that are joined."""
    graph = _matrix(np.ones(len(first)), first, second, size)
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], np.int64)


def _matrix(values: Floats, rows: Ints, columns: Ints, size: int) -> Any:
    return sparse.csr_matrix((values, (rows, columns)), shape=(size, size))


def pair_keys(network: Graph, first: Ints, second: Ints) -> Ints:
    return np.minimum(first, second) * network.node_count + np.maximum(first, second)


def lightest_edges(network: Graph, weight: Floats) -> Ints:
    """One edge for each pair of neighbours, sorted by pair."""
    keys = pair_keys(network, network.tail, network.head)
    order = np.lexsort((weight, keys))
    return order[np.diff(keys[order], prepend=-1) != 0]


def _forest(network: Graph, edges: Ints, first: Ints, second: Ints) -> Forest:
    """The forest left of a tree, given as pairs, when its root `node_count` is taken away."""
    size = network.node_count
    order, parent = csgraph.breadth_first_order(
        _matrix(np.ones(len(first)), first, second, size + 1), size, directed=False
    )
    parent = parent[:size].astype(np.int64)
    parent[(parent < 0) | (parent == size)] = -1
    below = np.flatnonzero(parent >= 0)
    edge = np.full(size, -1)
    sign = np.ones(size, np.int64)
    keys = pair_keys(network, network.tail[edges], network.head[edges])
    edge[below] = edges[np.searchsorted(keys, pair_keys(network, below, parent[below]))]
    sign[below] = np.where(network.head[edge[below]] == below, 1, -1)
    return Forest(order[1:].astype(np.int64), parent, edge, sign)
