"""What an earlier build has left over."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Stock:
    """All of it costs nothing. Arrays with two rows are about level-1 and level-2 splitters.

    Where each terminal holds its splitter, `ports` equals `outputs[1]`. The paper's model has no `ports` or `room`.
    """

    outputs: Ints  # shape (2, nodes): free outputs of built splitters
    metres: Floats  # shape (2, nodes): the longest fiber path from an OLT to those outputs
    fibers: Ints  # by edge: spare fibers of built cables. They serve any level, and count against capacity once used
    ports: Ints  # by node: ports of built terminals that may still be used
    room: Floats  # shape (2, nodes): the splitters that built hubs and cabinets still take; inf for no limit

    @classmethod
    def none(cls, nodes: int, edges: int) -> Stock:
        counts = np.zeros((2, nodes), np.int64)
        return cls(counts, counts * 0.0, np.zeros(edges, np.int64), counts[0].copy(), counts * 0.0)

    def part(self, nodes: Ints, edges: Ints) -> Stock:
        return Stock(
            self.outputs[:, nodes], self.metres[:, nodes], self.fibers[edges], self.ports[nodes], self.room[:, nodes]
        )

    def bought(self, fibers: Ints, prices: tuple[float, float, float]) -> Ints:
        """Those of the fibers, by level and edge, that the spare ones do not cover. The dearest are covered first."""
        bought = fibers.copy()
        spare = self.fibers
        for level in np.argsort(prices, kind="stable")[::-1]:
            bought[level] = np.maximum(fibers[level] - spare, 0)
            spare = np.maximum(spare - fibers[level], 0)
        return bought
