"""Node sets around the short loops of a network.

Messages cannot tell a loop that carries one flow from a blend of all flows, and a blend satisfies any congruence.
On a short loop that is cheap, so the bound leaks there unless the loop's own congruence is stated.
"""

from __future__ import annotations

import networkx as nx
import numpy as np

from ...arrays import Ints
from ..problem import Problem


def loop_clusters(problem: Problem, edges: Ints, largest: int) -> list[set[int]]:
    """The sets that form as touching loops are merged, the shortest first, up to a number of nodes."""
    joined, clusters = nx.utils.UnionFind(), []
    members: dict[int, set[int]] = {}
    for _, loop in sorted(_loops(problem, edges), key=lambda loop: loop[0]) if largest else ():
        parts = [members.pop(root, {root}) for root in {joined[node] for node in loop}]
        joined.union(*loop)
        merged = members[joined[min(loop)]] = max(parts, key=len)
        merged.update(*parts)
        if len(parts) > 1 and len(merged) <= largest:
            clusters.append(set(merged))
    return clusters


def _loops(problem: Problem, edges: Ints) -> list[tuple[float, set[int]]]:
    """The length and nodes of the shortest loop that each edge closes, when edges come in order of length."""
    graph, joined, loops = nx.Graph(), nx.utils.UnionFind(), []
    for edge in edges[np.argsort(problem.length[edges], kind="stable")].tolist():
        tail, head, length = int(problem.tail[edge]), int(problem.head[edge]), float(problem.length[edge])
        if joined[tail] == joined[head]:
            rest, nodes = nx.bidirectional_dijkstra(graph, tail, head)
            loops.append((length + rest, set(nodes)))
        joined.union(tail, head)
        if not graph.has_edge(tail, head):
            graph.add_edge(tail, head, weight=length)
    return loops
