"""A problem together with the places and features that it was built from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints
from ..findings import Finding
from ..paper.problem import Problem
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
    client_node: Ints  # -1 unless served
    client_status: Texts  # "served", or the reason why not
    olts: Points
    olt_node: Ints  # -1 unless attached
    findings: tuple[Finding, ...]
    site_names: dict[int, str]  # by node: the name of the permitted site there

    @cached_property
    def on_route(self) -> Bools:
        """Which nodes are more than the end of a lead-in."""
        routes = self.kind != "drop"
        return np.isin(np.arange(len(self.xy)), [self.problem.tail[routes], self.problem.head[routes]])

    @property
    def unserved(self) -> Bools:
        """Which clients may need fibers and get none."""
        return (self.client_node < 0) & (self.client_status != "no_demand")
