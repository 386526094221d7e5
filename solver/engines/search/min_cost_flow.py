"""Lays fibers from where they are given to where they are needed, by a linear program on HiGHS."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from .highs import OPTIMAL, Highs


class MinCostFlow:
    """Its optimum is in whole fibers. Overload is allowed at a price.

    Columns: fibers that fit, forward and backward; fibers that do not, likewise; each node's supply.
    """

    def __init__(self, incidence: Any, price: Floats, overload_price: float) -> None:
        self.nodes, self.edges = incidence.shape
        self.overload_price = overload_price
        rows = sparse.hstack([incidence, -incidence, incidence, -incidence, sparse.identity(self.nodes)])
        cost = self._cost(price)
        nothing = np.zeros(self.nodes)
        self.program = Highs(cost, np.full(len(cost), np.inf), rows, nothing, nothing)

    def _cost(self, price: Floats) -> Floats:
        return np.concatenate([price, price, np.tile(price + self.overload_price, 2), np.zeros(self.nodes)])

    def reprice(self, price: Floats) -> None:
        self.program.set_costs(self._cost(price))

    def solve(self, need: Ints, supply: Any, room: Floats) -> tuple[Ints, Ints] | None:
        """Signed fibers by edge, and what each node gives. None if the supply cannot meet the need.

        The room is by edge, or by way and edge.
        """
        program = self.program
        edges = self.edges
        limited = np.concatenate([np.arange(2 * edges), 4 * edges + np.arange(self.nodes)])
        program.bound_columns(limited, np.zeros(len(limited)), np.append(np.broadcast_to(room, (2, edges)), supply))
        program.fix_rows(need)
        if program.run() != OPTIMAL:
            return None
        values = np.rint(program.values).astype(np.int64)
        return np.array([1, -1, 1, -1]) @ values[: 4 * edges].reshape(4, edges), values[4 * edges :]
