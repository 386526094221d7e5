"""Cheap trees that join given nodes to the OLTs."""

from __future__ import annotations

import math
from heapq import heappop, heappush

import numpy as np

from ..arrays import Bools, Floats
from .forest import Forest, shortest_forest, spanning_forest
from .graph import Graph, neighbours


def steiner_tree(network: Graph, weight: Floats, wanted: Bools) -> Bools:
    """Its edges, by Takahashi and Matsuyama's rule: join the wanted node nearest to the tree, again and again."""
    adjacent = neighbours(network, weight)
    missing = set(np.flatnonzero(wanted & ~network.is_olt).tolist())
    distance = np.where(network.is_olt, 0.0, math.inf).tolist()
    way: list[tuple[int, int] | None] = [None] * network.node_count  # the next node and edge towards the tree
    heap = [(0.0, node) for node in np.flatnonzero(network.is_olt).tolist()]
    edges = np.zeros(network.edge_count, bool)
    while heap and missing:
        reached, node = heappop(heap)
        if reached > distance[node]:
            continue
        if node in missing:
            while step := way[node]:
                missing.discard(node)
                distance[node] = 0.0
                way[node] = None
                heappush(heap, (0.0, node))
                node = step[0]
                edges[step[1]] = True
            continue
        for other, length, edge in adjacent[node]:
            if reached + length < distance[other]:
                distance[other] = reached + length
                way[other] = (node, edge)
                heappush(heap, (reached + length, other))
    return edges


def forest_around(network: Graph, skeleton: Bools, weight: Floats) -> Forest:
    """A tree for every OLT that takes the skeleton's edges first, and hangs the other nodes on by shortest ways."""
    on_skeleton = network.is_olt.copy()
    on_skeleton[network.tail[skeleton]] = on_skeleton[network.head[skeleton]] = True
    ways = shortest_forest(network, weight, np.where(on_skeleton, 0.0, np.inf))[1].edge
    rank = np.full(network.edge_count, 2.0)
    rank[ways[ways >= 0]] = 1
    rank[skeleton] = 0
    return spanning_forest(network, rank + weight / (2 * weight.max(initial=0) + 1), every_olt=True)
