"""A part of a network, and the way between its numbering and the network's."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Ints
from .build_problem import BuildProblem
from .build_solution import BuildSolution
from .problem import Problem
from .solution import Solution

# The arrays of a problem, by what their last axis counts.
_BY_NODE = ("demand", "direct_demand", "is_olt", "may_host", "pins", "reach", "may_terminal")
_BY_EDGE = ("length", "capacity", "route_cost", "cable_cost")
_BY_CLIENT = ("client_demand", "drop_limit", "client_value", "client_reach")


@dataclass(frozen=True, eq=False)
class Cut:
    """The network's numbers of what is kept, in rising order. The edges have both ends among the nodes."""

    nodes: Ints
    edges: Ints
    clients: Ints

    def node_numbers(self, nodes: Ints) -> Ints:
        """The part's numbers for these nodes of the network. -1 stays -1."""
        return np.where(nodes >= 0, np.searchsorted(self.nodes, nodes), -1)

    def problem(self, whole: Problem) -> Problem:
        """All demand must lie within the part."""
        arrays: dict[str, Any] = {
            name: values[..., kept]
            for names, kept in ((_BY_NODE, self.nodes), (_BY_EDGE, self.edges), (_BY_CLIENT, self.clients))
            for name in names
            if (values := getattr(whole, name, None)) is not None
        }
        if isinstance(whole, BuildProblem):
            arrays["xy"] = whole.xy[self.nodes]
            arrays["client_xy"] = whole.client_xy[self.clients]
            arrays["client_node"] = self.node_numbers(whole.client_node[self.clients])
        tail = self.node_numbers(whole.tail[self.edges])
        head = self.node_numbers(whole.head[self.edges])
        stock = whole.stock.part(self.nodes, self.edges) if whole.stock else None
        return replace(whole, tail=tail, head=head, stock=stock, **arrays)

    def inward(self, design: Solution) -> Solution:
        """A design for the network that keeps within the part, as one for the part."""
        splitters = design.splitters[:, self.nodes]
        flows = design.flows[:, self.edges]
        if not isinstance(design, BuildSolution):
            return Solution(splitters, flows)
        path_start = np.append(design.path_start[self.clients], len(design.path_edges))
        place = self.node_numbers(design.place[self.clients])
        path_edges = self.edges.searchsorted(design.path_edges)
        return BuildSolution(splitters, flows, place, path_start, path_edges, design.drops[self.edges])

    def outward(self, design: Solution, whole: Problem) -> Solution:
        """A design for the part as one for the network."""
        splitters = np.zeros((2, whole.node_count), np.int64)
        flows = np.zeros((3, whole.edge_count), np.int64)
        splitters[:, self.nodes] = design.splitters
        flows[:, self.edges] = design.flows
        if not (isinstance(design, BuildSolution) and isinstance(whole, BuildProblem)):
            return Solution(splitters, flows)
        place = np.full(len(whole.client_node), -1)
        steps = np.zeros(len(whole.client_node) + 1, np.int64)
        place[self.clients] = np.append(self.nodes, -1)[design.place]
        steps[self.clients + 1] = np.diff(design.path_start)
        drops = np.zeros(whole.edge_count, np.int64)
        drops[self.edges] = design.drops
        return BuildSolution(splitters, flows, place, steps.cumsum(), self.edges[design.path_edges], drops)


def nodes_used(problem: Problem, design: Solution) -> Ints:
    """Those with equipment, and the ends of the edges that carry anything."""
    edges = np.flatnonzero(design.load)
    found = [problem.tail[edges], problem.head[edges], np.flatnonzero(design.splitters.any(axis=0))]
    if isinstance(design, BuildSolution):
        found.append(design.place[design.place >= 0])
    return np.unique(np.concatenate(found))
