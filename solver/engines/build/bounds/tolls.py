"""Makes the fibers of the bound follow its cables.

A fiber can only run where there is a cable. So each anchor may offer an edge a *toll* for each of its units, just as it
offers a site a share. All tolls of an edge together are its *rebate*, by which the relaxation's tree pays less for it.
Take any cable of a design. If the tree has it, the tolls only give back the rebate, or less where some units go another
way. If not, the tolls come out of its price, which nothing else has counted. So any tolls keep the bound true, as long
as no rebate is above the price of its cable. A *link* is an edge in one anchor's `Environs`.

Tolls pay on the short cuts that fibers would take and cables do not. They are found by the subgradient method: each
rises with the part of its anchor's units that takes the edge, and falls with the part of a cable that lies there.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats, Ints, ranks
from ....core.graphs.forest import pair_keys
from .environs import Environs
from .relaxation import Relaxation

_FIRST_STRIDE = 0.3  # of the price of a unit in the edge, for a whole unit without any cable
_HALVING_STEPS = 15  # after so many, the stride is half as long
_NOISE = 0.03  # of a unit. So much may take an edge beyond its cable without raising the toll
_SAFETY = 1 - 1e-9  # against rounding in the sums


def tollable_prices(relaxation: Relaxation) -> Floats:
    """By edge: the most that its rebate may be.

    Where edges lie side by side, a fiber could take the other. An edge across a border would get tolls from two
    regions. And `Forks` may already have counted a cable that is not in the tree.
    """
    problem = relaxation.problem
    pairs = pair_keys(problem, problem.tail, problem.head)
    _, pair, count = np.unique(pairs, return_inverse=True, return_counts=True)
    is_gate = relaxation.region.is_gate
    takes_tolls = (count[pair] == 1) & ~is_gate[problem.tail] & ~is_gate[problem.head] & (not relaxation.has_forks)
    return np.where(takes_tolls, relaxation.cable_prices * _SAFETY, 0.0)


class Tolls:
    def __init__(self, relaxation: Relaxation, environs: Environs, units: Floats) -> None:
        """`units` is by anchor."""
        self.environs = environs
        self.units = units
        self.by_link = np.zeros(len(environs.edge))
        self.steps = 0
        self.most = tollable_prices(relaxation)

    @property
    def rebates(self) -> Floats:
        """By edge: all its tolls."""
        environs = self.environs
        links = np.flatnonzero(self.by_link)
        paid = self.by_link[links] * self.units[environs.link_anchor[links]]
        return np.bincount(environs.edge[links], paid, len(self.most)).astype(float)

    def take_over(self, earlier: Tolls, model: Ints) -> None:
        """Start each anchor with the tolls of its `model` among the earlier anchors, or with none for -1."""
        links = np.flatnonzero(earlier.by_link)
        anchor = earlier.environs.link_anchor[links]
        first = np.searchsorted(anchor, model)
        heir = np.repeat(np.arange(len(model)), np.searchsorted(anchor, model, "right") - first)
        inherited = links[first[heir] + ranks(heir)]
        own = self.environs.links(heir, earlier.environs.edge[inherited])
        self.by_link[own[own >= 0]] = earlier.by_link[inherited[own >= 0]]
        self.steps = earlier.steps
        self._keep_within_prices()

    def step(self, links: Ints, taken: Floats, cables: Floats) -> None:
        """So much of their anchors' units takes these links, and so much of a cable lies in each edge."""
        environs = self.environs
        moving = np.union1d(links, np.flatnonzero(self.by_link))
        excess = -cables[environs.edge[moving]] - _NOISE
        excess[np.searchsorted(moving, links)] += np.minimum(taken, 1)
        stride = _FIRST_STRIDE / (1 + self.steps / _HALVING_STEPS) * environs.link_price[moving]
        self.by_link[moving] = np.maximum(self.by_link[moving] + stride * excess, 0)
        self.steps += 1
        self._keep_within_prices()

    def _keep_within_prices(self) -> None:
        links = np.flatnonzero(self.by_link)
        edges = self.environs.edge[links]
        self.by_link[links] *= np.minimum(self.most[edges] / np.maximum(self.rebates[edges], 1e-300), 1)
