"""Node sets around the short loops of a network.

Messages cannot tell a loop that carries one flow from a blend of all flows, and a blend satisfies any congruence.
On a short loop that is cheap, so the bound leaks there unless the loop's own congruence is stated.
"""

from __future__ import annotations

from collections import defaultdict

import networkx as nx
import numpy as np

from ....core.arrays import Ints
from ....core.stopping import checkpoint
from ....model.problem import Problem

_WIDEST = 6  # edges that leave a cluster: over more, some blend nearly always meets its congruence


def loop_clusters(problem: Problem, edges: Ints, largest: int) -> list[set[int]]:
    """The sets that form as touching loops are merged, the shortest first, up to a number of nodes."""
    joined = nx.utils.UnionFind()
    members: dict[int, set[int]] = {}  # by the root of each set of more than one node
    border: dict[int, set[int]] = defaultdict(set)  # by root: the edges that leave its set
    for edge in edges.tolist():
        border[int(problem.tail[edge])].add(edge)
        border[int(problem.head[edge])].add(edge)

    clusters = []
    for _, loop in sorted(_loops(problem, edges), key=lambda loop: loop[0]):
        roots = {joined[node] for node in loop}
        parts = [members.pop(root, {root}) for root in roots]
        borders = [border.pop(root) for root in roots]
        joined.union(*roots)
        root = joined[min(roots)]
        members[root] = _in_just_one(parts)
        border[root] = _in_just_one(borders)  # an edge that left two of the parts now lies inside
        if len(parts) > 1 and len(members[root]) <= largest and len(border[root]) <= _WIDEST:
            clusters.append(set(members[root]))
    return clusters


def _in_just_one(sets: list[set[int]]) -> set[int]:
    """Of sets that have no item in more than two. The largest is changed and returned, which keeps merging quick."""
    largest = max(sets, key=len)
    for other in sets:
        if other is not largest:
            largest ^= other
    return largest


def _loops(problem: Problem, edges: Ints) -> list[tuple[float, set[int]]]:
    """The length and nodes of the shortest loop that each edge closes, when edges come in order of length."""
    graph = nx.Graph()
    joined = nx.utils.UnionFind()
    loops = []
    for edge in edges[np.argsort(problem.length[edges], kind="stable")].tolist():
        tail = int(problem.tail[edge])
        head = int(problem.head[edge])
        length = float(problem.length[edge])
        if joined[tail] == joined[head]:
            checkpoint()
            rest, nodes = nx.bidirectional_dijkstra(graph, tail, head)
            loops.append((length + rest, set(nodes)))
        joined.union(tail, head)
        if not graph.has_edge(tail, head):
            graph.add_edge(tail, head, weight=length)
    return loops
