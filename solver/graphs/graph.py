"""The graph that every problem is set on."""

from __future__ import annotations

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
