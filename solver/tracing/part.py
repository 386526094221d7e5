"""The solution for some of a network's clients, and the way from its numbers to the network's."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats
from ..model.cut import Cut
from ..model.problem import Problem
from ..model.solution import Solution
from .bundles import Arc
from .design import Path, Site


@dataclass(frozen=True, eq=False)
class Part:
    """Its problem and solution are numbered as the network is."""

    area: int
    problem: Problem
    solution: Solution
    clients: Bools
    cut: Cut | None = None  # a part of the network that holds the solution, so that tracing need not visit the rest
    shares: Floats | None = None  # shape (2, edges with a load): the fraction that it pays of each route and cable
    hopeless: dict[int, Path] = field(default_factory=dict)  # the shortest path of clients that are left out


class Piece:
    """A part within its cut. `nodes`, `edges` and `clients` have the network's number for each of its own."""

    def __init__(self, part: Part, area: str | None) -> None:
        self.area = area
        # Where `problem.rules` is set, these two have drops and terminals as well.
        self.problem: Any = part.problem
        self.solution: Any = part.solution
        self.nodes = np.arange(part.problem.node_count)
        self.edges = np.arange(part.problem.edge_count)
        self.clients = np.arange(len(part.clients))
        self.served = np.flatnonzero(part.clients)  # the network's clients that it is about
        if part.cut:
            cut = replace(part.cut, clients=self.served)
            self.problem = cut.problem(part.problem)
            self.solution = cut.inward(part.solution)
            self.nodes = cut.nodes
            self.edges = cut.edges
            self.clients = cut.clients

    def site(self, own_node: int) -> Site:
        return Site(self.area, int(self.nodes[own_node]))

    def arcs(self, level: int) -> Iterator[Arc]:
        """Of the fibers of level 1, 2 or 3, with the network's numbers."""
        problem = self.problem
        flow = self.solution.flows[level - 1]
        used = np.flatnonzero(flow)
        is_forward = flow[used] > 0
        start = self.nodes[np.where(is_forward, problem.tail[used], problem.head[used])]
        end = self.nodes[np.where(is_forward, problem.head[used], problem.tail[used])]
        columns = np.abs(flow[used]), self.edges[used], start, end, problem.length[used]
        return map(Arc, *(column.tolist() for column in columns))
