"""A problem together with the places and features that it was built from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from ..core.arrays import Bools, Floats, Ints
from ..core.findings import Finding
from ..model.problem import Problem
from .inputs import Clients, Ducts, Points, Shapes, Texts
from .obstacles import Obstacles

# The kinds of edge, as the output layers write them.
ON_DUCT = "duct"
LINK = "link"  # across a gap within the snapping tolerance
LEAD_IN = "drop"  # from a duct to a client, site or OLT beside it. The value is released, and is not a drop cable


@dataclass(frozen=True, eq=False)
class Network:
    """All ducts, detached ones too. Coordinates are ground metres."""

    problem: Problem  # a BuildProblem when the whole build is priced
    xy: Floats  # shape (nodes, 2)
    kind: Texts  # by edge: ON_DUCT, LINK or LEAD_IN
    feature: Ints  # by edge: its index in `ducts`, or -1
    shapes: Callable[[Ints], Shapes]  # the lines of the given edges, each from its tail to its head
    ducts: Ducts
    clients: Clients
    client_node: Ints  # -1 unless it has fibers, or is to get them
    client_status: Texts  # "served", or the reason why not
    olts: Points
    olt_node: Ints  # -1 unless attached
    findings: tuple[Finding, ...]
    site_names: dict[int, str]  # by node: the name of the permitted site there
    priced_as: Ints  # by edge: the duct that it lies on, extends or leaves
    site_nodes: dict[Points, Ints] = field(default_factory=dict)  # for each layer of sites or pins; -1 unless attached
    built_demand: Ints | None = None  # shape (2, clients): the split and the direct fibers that are built
    obstacles: Obstacles | None = None  # which no lead-in or straight drop crosses

    @cached_property
    def built(self) -> Ints:
        """`built_demand`, or zeros."""
        return np.zeros((2, len(self.client_node)), np.int64) if self.built_demand is None else self.built_demand

    @cached_property
    def asked(self) -> Ints:
        """Shape (2, clients), like the next two: the split and the direct demand."""
        return np.array([self.clients.demand, self.clients.direct_demand])

    @cached_property
    def wanted(self) -> Ints:
        """The demand that is served by new fibers."""
        return np.asarray(np.maximum(self.asked - self.built, 0) * (self.client_status == "served"))

    @cached_property
    def served(self) -> Ints:
        """The demand that is served by built or new fibers."""
        return np.minimum(self.asked, self.built) + self.wanted

    @cached_property
    def on_route(self) -> Bools:
        """Which nodes are more than the end of a lead-in."""
        routes = self.kind != LEAD_IN
        return np.isin(np.arange(len(self.xy)), [self.problem.tail[routes], self.problem.head[routes]])

    @property
    def unserved(self) -> Bools:
        """Which clients may need fibers that they do not get."""
        return ~np.isin(self.client_status, ("served", "no_demand", "gone"))

    def drop_ends(self, clients: Ints, nodes: Ints) -> Floats:
        """Where straight drops from these nodes end: at the wall of a client with an outline, or else at its node."""
        ends = self.xy[self.client_node[clients]]
        outlines = self.clients.outlines[clients]
        walled = ~shapely.is_missing(outlines)
        to_wall = shapely.shortest_line(outlines[walled], shapely.points(self.xy[nodes[walled]]))
        ends[walled] = shapely.get_coordinates(to_wall)[::2]
        return ends

    def without(self, clients: Bools, status: str | Texts) -> Network:
        """These clients get no new fibers. The problem is left as it is."""
        return replace(
            self,
            client_node=np.where(clients & ~self.built.any(axis=0), -1, self.client_node),
            client_status=np.where(clients, status, self.client_status),
        )
