"""The graph that every problem is set on."""

from __future__ import annotations

import math
from typing import Protocol

from ..arrays import Bools, Floats, Ints


class Graph(Protocol):
    """An undirected multigraph with OLTs. Nodes are 0..n-1; edge e joins `tail[e]` and `head[e]`."""

    @property
    def tail(self) -> Ints: ...
    @property
    def head(self) -> Ints: ...
    @property
    def length(self) -> Floats: ...
    @property
    def is_olt(self) -> Bools: ...
    @property
    def node_count(self) -> int: ...
    @property
    def edge_count(self) -> int: ...


def neighbours(network: Graph, weight: Floats) -> list[list[tuple[int, float, int]]]:
    """By node: (neighbour, weight, edge) for each edge of finite weight."""
    found: list[list[tuple[int, float, int]]] = [[] for _ in range(network.node_count)]
    for edge, (tail, head, value) in enumerate(
        zip(network.tail.tolist(), network.head.tolist(), weight.tolist(), strict=True)
    ):
        if value < math.inf:
            found[tail].append((head, value, edge))
            found[head].append((tail, value, edge))
    return found
