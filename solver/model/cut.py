"""A part of a network, and the way between its numbering and the network's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Ints
from .problem import P, Problem
from .solution import Solution


@dataclass(frozen=True, eq=False)
class Cut:
    """The network's numbers of what is kept, in rising order. The edges have both ends among the nodes."""

    nodes: Ints
    edges: Ints
    clients: Ints

    def node_numbers(self, nodes: Ints) -> Ints:
        """The part's numbers for these nodes of the network. -1 stays -1."""
        return np.where(nodes >= 0, np.searchsorted(self.nodes, nodes), -1)

    def problem(self, whole: P) -> P:
        """All demand must lie within the part."""
        return whole.part(self.nodes, self.edges, self.clients)

    def inward(self, design: Solution) -> Solution:
        """A design for the network that keeps within the part, as one for the part."""
        return design.part(self.nodes, self.edges, self.clients)

    def outward(self, design: Solution, whole: Problem) -> Solution:
        """A design for the part as one for the network."""
        return design.within(whole, self.nodes, self.edges, self.clients)
