"""A lower bound from the residues of the flows.

Each edge's table of costs is shared between its two ends, and each junction takes its own minimum. Any sharing
gives a true bound; sequential tree-reweighted message passing looks for a good one.
"""

from __future__ import annotations

import numpy as np

from .prices import Prices
from .residues import Junctions, Tables, convolve


class ResidueBound:
    def __init__(self, junctions: Junctions, prices: Prices) -> None:
        self.junctions = junctions
        self.shares = np.zeros((len(junctions.partner), junctions.modulus), np.float32)
        self.reprice(prices)

    def reprice(self, prices: Prices) -> None:
        """Use other prices, keeping what has been learnt about the sharing."""
        self.prices, problem = prices, prices.problem
        # Fibers that do not fit get a high price, not an infinite one. Too low a cost is still a bound.
        overload_price = np.full(problem.edge_count, self.junctions.modulus * prices.node[2].max())
        self.costs = self.junctions.costs(prices, problem.capacity, overload_price)
        self.shares = self._exact_shares().astype(np.float32)

    def _exact_shares(self) -> Tables:
        """The shares in double precision, with each pair adding up to its table whatever was rounded."""
        junctions, shares = self.junctions, self.shares.astype(np.float64)
        shares[junctions.own_ports] = self.costs.own
        shares[junctions.pairs[:, 1]] = self.costs.paired - shares[junctions.pairs[:, 0]][:, junctions.negated]
        return shares

    def sweep(self) -> None:
        """Pass what each junction knows outwards, then back."""
        shares, negated = self.shares, self.junctions.negated
        for batch in self.junctions.schedule:
            own = shares[batch.ports]
            message = own + convolve(shares[batch.first], shares[batch.second])[:, negated]
            message -= message.min(axis=1, keepdims=True)
            message *= batch.weight
            shares[batch.ports] = own - message
            shares[batch.partners] += message[:, negated]

    def bound(self) -> float:
        shares = self._exact_shares()
        totals = shares[::3] + convolve(shares[1::3], shares[2::3])[:, self.junctions.negated]
        return self.costs.base + float(totals.min(axis=1).sum())
