"""The straight drops that are possible, where walls and obstacles make them more than a matter of distance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints, positions


@dataclass(frozen=True, eq=False)
class StraightDrops:
    """A row for each client and each aerial node that may serve it, in any order.

    A client that has no place within its drop limit gets its nearest, so that one should be listed however far it is.
    """

    client: Ints
    node: Ints
    metres: Floats

    def only(self, rows: Bools) -> StraightDrops:
        return StraightDrops(self.client[rows], self.node[rows], self.metres[rows])

    def part(self, nodes: Ints, clients: Ints) -> StraightDrops:
        """For these nodes and clients, numbered from 0."""
        client = positions(clients, self.client)
        node = positions(nodes, self.node)
        return StraightDrops(client, node, self.metres).only((client >= 0) & (node >= 0))

    def lengths(self, clients: Ints, nodes: Ints) -> Floats:
        """Of the drops between these pairs; inf where there is none."""
        width = max(self.node.max(initial=0), nodes.max(initial=0)) + 1
        rows = positions(self.client * width + self.node, clients * width + nodes)
        return np.append(self.metres, np.inf)[rows]
