"""A lower bound from the residues of the flows.

Each wire of the circuit has a table of costs by residue: that of its edge, or all 0. The table is split into two
*shares*, one for the port at either end. Each junction then takes the cheapest residues that meet its own rule, as if
the others did not have to agree. A design gives residues on which all do agree, so

    cost of any design  >=  base + the sum over the junctions of their least cost.

That holds for any shares that add up to the tables. Sequential message passing looks for good ones, quickly and
roughly; the bound itself is worked out exactly, so no rounding in that search can make it wrong.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core.arrays import Ints
from ..convolution import Tables, convolve, convolve_roughly
from ..factor_graph import Batch, FactorGraph
from ..prices import Prices
from ..residues import FiberTerms, Residues

_MOMENTUM = 0.93  # at the most. It grows towards this as in Nesterov's method


class ResidueBound:
    """`shares[port, r]` is for the residue r entering the junction by that port.

    The share of a copy junction's first port is stored *mirrored*, for the residue that leaves by it. The junction's
    three shares then simply add up.
    """

    def __init__(self, residues: Residues, prices: Prices, clusters: Sequence[set[int]] = ()) -> None:
        self.residues = residues
        self.factors = FactorGraph(residues, clusters)
        port_count = len(self.factors.partner)
        self.mirrored = np.zeros(port_count, bool)
        self.mirrored[::3] = self.factors.copying
        # By batch: where just one end of a wire is mirrored, so that a message arrives as it was sent.
        self._unturned = [
            np.flatnonzero(self.mirrored[batch.ports] != self.mirrored[batch.partners])
            for batch in self.factors.schedule
        ]
        self.shares = np.zeros((port_count, residues.modulus), np.float32)
        self._before: Tables = self.shares  # as they were a sweep ago
        self._sweeps: int = 0
        self.reprice(prices)

    @property
    def sweep_work(self) -> float:
        """Nominal seconds, which estimate the real ones."""
        sums = (~self.factors.copying).sum()
        return float(1e-4 + 6e-5 * len(self.factors.schedule) + 1.1e-9 * self.residues.modulus**2 * sums)

    def reprice(self, prices: Prices) -> None:
        """Use other prices, keeping what has been learnt about the sharing."""
        self.prices = prices
        self.costs = self.residues.costs(FiberTerms(prices, prices.problem.capacity, self.residues.high_price(prices)))
        self._restart()

    def learn_from(self, other: ResidueBound) -> None:
        """Start from another circuit's sharing of the edges."""
        edge_count = len(self.residues.core)
        mine = self.factors.pairs[:edge_count, 0]
        theirs = other.factors.pairs[:edge_count, 0]
        is_turned = self.mirrored[mine] != other.mirrored[theirs]
        shares = other.shares[theirs]
        self.shares[mine] = np.where(is_turned[:, None], shares[:, self.residues.negated], shares)
        self._restart()

    def sweep(self) -> None:
        """Pass what each junction knows outwards, then back. Momentum makes that converge several times faster."""
        momentum = min(self._sweeps / (self._sweeps + 3), _MOMENTUM)
        ahead = self.shares + np.float32(momentum) * (self.shares - self._before)
        self._before = self.shares
        self.shares = ahead
        self._sweeps += 1
        for batch, unturned in zip(self.factors.schedule, self._unturned, strict=True):
            self._send(batch, unturned)

    def bound(self) -> float:
        junctions = self._exact_shares().reshape(-1, 3, self.residues.modulus)
        copies = junctions[self.factors.copying]
        sums = junctions[~self.factors.copying]
        least_of_copies = copies.sum(axis=1).min(axis=1)
        least_of_sums = (sums[:, 0] + convolve(sums[:, 1], sums[:, 2])[:, self.residues.negated]).min(axis=1)
        return self.costs.base + float(least_of_sums.sum() + least_of_copies.sum())

    def _send(self, batch: Batch, unturned: Ints) -> None:
        """A junction's least cost for each residue at a port, less its least of all, can go to the partner.

        The junction's own least cost stays as it is, and the partner's can only rise.
        """
        shares = self.shares
        negated = self.residues.negated
        own = shares[batch.ports]
        first = shares[batch.first]
        second = shares[batch.second]
        others = first + second if batch.copies else convolve_roughly(first, second)[:, negated]
        message = own + others
        message -= message.min(axis=1, keepdims=True)
        message *= batch.weight
        shares[batch.ports] = own - message
        arriving = message[:, negated]  # what enters one junction leaves the other
        arriving[unturned] = message[unturned]
        shares[batch.partners] += arriving

    def _restart(self) -> None:
        self.shares = self._exact_shares().astype(np.float32)
        self._before = self.shares.copy()
        self._sweeps = 0

    def _exact_shares(self) -> Tables:
        """The shares in double precision. The second of each pair is what the first leaves of their table."""
        negated = self.residues.negated
        first, second = self.factors.pairs.T
        shares = self.shares.astype(np.float64)
        shares[self.mirrored] = shares[self.mirrored][:, negated]
        shares[self.factors.own_ports] = self.costs.own
        shares[second] = -shares[first][:, negated]
        shares[second[: len(self.costs.edges)]] += self.costs.edges
        shares[self.mirrored] = shares[self.mirrored][:, negated]
        return shares
