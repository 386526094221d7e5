"""A lower bound from the residues of the flows.

Each table of costs is shared between the two ports that it joins, and each junction takes its own minimum. Any
sharing gives a true bound; sequential message passing looks for a good one.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..factor_graph import FactorGraph
from ..prices import Prices
from ..residues import Residues, Tables, convolve, convolve_roughly

_MOMENTUM = 0.93


class ResidueBound:
    """The shares of a copy junction's first port are stored negated, so that its three tables simply add up."""

    def __init__(self, residues: Residues, prices: Prices, clusters: Sequence[set[int]] = ()) -> None:
        self.residues = residues
        self.factors = FactorGraph(residues, clusters)
        factors = self.factors
        self.mirrored = np.zeros(len(factors.partner), bool)
        self.mirrored[::3] = factors.copying
        self.unturned = [
            np.flatnonzero(self.mirrored[batch.ports] != self.mirrored[batch.partners]) for batch in factors.schedule
        ]
        self.shares = np.zeros((len(factors.partner), residues.modulus), np.float32)
        self.reprice(prices)

    @property
    def sweep_work(self) -> float:
        """Nominal seconds."""
        sums = (~self.factors.copying).sum()
        return float(1e-4 + 6e-5 * len(self.factors.schedule) + 1.1e-9 * self.residues.modulus**2 * sums)

    def learn_from(self, other: ResidueBound) -> None:
        """Start from another circuit's sharing of the edges."""
        mine, theirs = (bound.factors.pairs[: len(self.residues.core), 0] for bound in (self, other))
        turned = (self.mirrored[mine] != other.mirrored[theirs])[:, None]
        self.shares[mine] = np.where(turned, other.shares[theirs][:, self.residues.negated], other.shares[theirs])
        self._restart()

    def _restart(self) -> None:
        self.shares = self._exact_shares().astype(np.float32)
        self.before = self.shares.copy()
        self.sweeps = 0

    def reprice(self, prices: Prices) -> None:
        """Use other prices, keeping what has been learnt about the sharing."""
        self.prices = prices
        problem = prices.problem
        # Fibers that do not fit get a high price, not an infinite one. Too low a cost is still a bound.
        overload_price = np.full(problem.edge_count, self.residues.modulus * prices.node[2].max())
        self.costs = self.residues.costs(prices, problem.capacity, overload_price)
        self._restart()

    def _exact_shares(self) -> Tables:
        """The shares in double precision, with each pair adding up to its table whatever was rounded."""
        factors = self.factors
        negated = self.residues.negated
        shares = self.shares.astype(np.float64)
        shares[self.mirrored] = shares[self.mirrored][:, negated]
        shares[factors.own_ports] = self.costs.own
        shares[factors.pairs[:, 1]] = -shares[factors.pairs[:, 0]][:, negated]
        shares[factors.pairs[: len(self.costs.edges), 1]] += self.costs.edges
        shares[self.mirrored] = shares[self.mirrored][:, negated]
        return shares

    def sweep(self) -> None:
        """Pass what each junction knows outwards, then back. Momentum makes that converge several times faster."""
        momentum = min(self.sweeps / (self.sweeps + 3), _MOMENTUM)
        negated = self.residues.negated
        shares = self.shares + np.float32(momentum) * (self.shares - self.before)
        self.before = self.shares
        self.shares = shares
        self.sweeps = self.sweeps + 1
        for batch, unturned in zip(self.factors.schedule, self.unturned, strict=True):
            own = shares[batch.ports]
            first = shares[batch.first]
            second = shares[batch.second]
            message = own + (first + second if batch.copies else convolve_roughly(first, second)[:, negated])
            message -= message.min(axis=1, keepdims=True)
            message *= batch.weight
            shares[batch.ports] = own - message
            arriving = message[:, negated]
            arriving[unturned] = message[unturned]
            shares[batch.partners] += arriving

    def bound(self) -> float:
        junctions = self._exact_shares().reshape(-1, 3, self.residues.modulus)
        copies = junctions[self.factors.copying]
        sums = junctions[~self.factors.copying]
        totals = sums[:, 0] + convolve(sums[:, 1], sums[:, 2])[:, self.residues.negated]
        return self.costs.base + float(totals.min(axis=1).sum() + copies.sum(axis=1).min(axis=1).sum())
