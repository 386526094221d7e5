"""A problem together with the places and features that it was built from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints
from ..core.findings import Finding
from ..model.problem import Problem
from .inputs import Clients, Ducts, Points, Texts


@dataclass(frozen=True, eq=False)
class Network:
    """All ducts, detached ones too. Coordinates are ground metres."""

    problem: Problem  # a BuildProblem when the whole build is priced
    xy: Floats  # shape (nodes, 2)
    kind: Texts  # by edge: "duct", "drop" or "link"
    feature: Ints  # by edge: its index in `ducts`, or -1
    shapes: Callable[[Ints], NDArray[Any]]  # the lines of the given edges, each from its tail to its head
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
        routes = self.kind != "drop"
        return np.isin(np.arange(len(self.xy)), [self.problem.tail[routes], self.problem.head[routes]])

    @property
    def unserved(self) -> Bools:
        """Which clients may need fibers that they do not get."""
        return ~np.isin(self.client_status, ("served", "no_demand", "gone"))

    def without(self, clients: Bools, status: str | Texts) -> Network:
        """These clients get no new fibers. The problem is left as it is."""
        return replace(
            self,
            client_node=np.where(clients & ~self.built.any(axis=0), -1, self.client_node),
            client_status=np.where(clients, status, self.client_status),
        )
