"""Finds good multipliers for a facility location problem.

Each anchor has a *level*, and each of its units offers each site what is left of that level after its cost from there.
The levels should be as high as they can be while no site is offered more than its price:

    maximize   sum of units * level
    such that  sum over the anchors of units * max(level - cost, 0)  <=  price,   at each site

This is solved by an augmented Lagrangian, with the corner of max(., 0) rounded so that L-BFGS applies. The corners
sharpen from stage to stage. Nothing rests on how well that works: `offers` makes valid offers of any levels.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import optimize, sparse

from ....core.arrays import Floats, Ints
from ....core.stopping import checkpoint
from .sets import by_entry, least_by_row

_FIRST_OFFER = 0.8  # of its fair share, above an anchor's cheapest site
# By stage, in fair shares: the width of the rounded corners, and how far a level may rise. Less lets more sites rest.
STAGES = ((0.3, 0.8), (0.1, 0.25), (0.04, 0.1), (0.02, 0.06), (0.01, 0.04))
_ITERATIONS = 25  # in each stage
_MOST_RAISED = 2  # times an offer. What a site lacks beyond that is spread evenly
_NOTHING = 1e-12  # stands in for 0 as a divisor


class ShareFitting:
    def __init__(self, costs: Any, units: Floats, fair_share: Floats, ceiling: Floats, prices: Floats) -> None:
        """`costs` is sparse, by anchor and site. No level need be above its `ceiling`, and `prices` are by site."""
        self.costs = costs
        self.units = units
        self.fair_share = fair_share
        self.prices = prices
        paying_alone = costs.data + prices[costs.indices] / by_entry(costs, units)
        self.ceiling = least_by_row(costs, paying_alone, ceiling)
        self.floor = least_by_row(costs, costs.data, self.ceiling)
        self.levels = np.minimum(self.floor + _FIRST_OFFER * fair_share, self.ceiling)
        self.opened = np.zeros(len(prices))  # by site: the multiplier of its price, which is its share of a box
        self.corner = np.zeros(len(units))

    def start_from(self, earlier: ShareFitting) -> None:
        """One for the same anchors, with costs that differ little."""
        self.levels = np.clip(earlier.levels, self.floor, self.ceiling)
        self.opened = earlier.opened

    def run_stage(self, softness: float, stride: float) -> None:
        highest = np.minimum(self.levels + stride * self.fair_share, self.ceiling)
        self.corner = softness * self.fair_share
        stage = _Stage(self, highest)
        scale = np.sqrt(self.units / self.fair_share / stage.typical_price)  # evens out the curvature of the loss

        def loss(scaled: Floats) -> tuple[float, Floats]:
            value, slopes, _ = stage.loss(scaled / scale)
            return value / stage.typical_price, slopes / scale / stage.typical_price

        limits = optimize.Bounds(self.floor * scale, highest * scale)
        effort = {"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS}
        found = optimize.minimize(loss, self.levels * scale, jac=True, method="L-BFGS-B", bounds=limits, options=effort)
        self.levels = np.clip(found.x / scale, self.floor, highest)
        self.opened = np.zeros(len(self.prices))
        self.opened[stage.sites] = stage.loss(self.levels)[2]

    def supplies(self) -> tuple[Ints, Floats]:
        """The entries whose site feeds their anchor, and the part of the anchor's units that each feeds."""
        costs = self.costs
        entries = np.flatnonzero((self.opened > 0)[costs.indices])
        anchor = np.searchsorted(costs.indptr, entries, "right") - 1
        slopes = np.clip((self.levels[anchor] - costs.data[entries]) / self.corner[anchor], 0, 1)
        parts = slopes * self.opened[costs.indices[entries]]
        return entries, parts / np.maximum(np.bincount(anchor, parts, len(self.units)), 1)[anchor]

    def offers(self) -> Floats:
        """By entry, for each unit. Each site is offered its price exactly, whatever the levels are.

        What is offered beyond need keeps clients from stepping aside to a site that is a little nearer to them.
        """
        costs = self.costs
        units = by_entry(costs, self.units)

        def by_site(offers: Any) -> Floats:
            return np.asarray(np.bincount(costs.indices, offers * units, len(self.prices)), float)

        # A rounded corner hides up to half its width from each offer.
        offers = np.maximum(by_entry(costs, self.levels - self.corner / 2) - costs.data, 0)
        offers *= np.minimum(self.prices / np.maximum(by_site(offers), _NOTHING), _MOST_RAISED)[costs.indices]
        unclaimed = np.maximum(self.prices - by_site(offers), 0)
        return np.asarray(offers + (unclaimed / np.maximum(by_site(1), _NOTHING))[costs.indices])


class _Stage:
    """Holds only the entries that can matter while no level is above `highest`."""

    def __init__(self, fitting: ShareFitting, highest: Floats) -> None:
        table = fitting.costs
        offers = np.maximum(by_entry(table, highest) - table.data, 0)
        offered = np.bincount(table.indices, offers * by_entry(table, fitting.units), len(fitting.prices))
        may_overflow = offered > fitting.prices
        kept = np.flatnonzero((offers > 0) & may_overflow[table.indices])
        self.sites = np.flatnonzero(may_overflow)
        column = (np.cumsum(may_overflow) - 1)[table.indices[kept]]
        entries = table.data[kept], column, np.searchsorted(kept, table.indptr)
        self.costs = sparse.csr_matrix(entries, (len(highest), len(self.sites)))
        self.scratch = self.costs.copy()
        self.units = fitting.units
        self.corner = fitting.corner
        self.prices = fitting.prices[self.sites]
        self.opened_before = fitting.opened[self.sites]
        self.typical_price = max(float(fitting.prices.max()), 1e-9)
        self.corner_by_entry = by_entry(self.costs, self.corner.astype(np.float32))

    def loss(self, levels: Floats) -> tuple[float, Floats, Floats]:
        """Its value, its slope by level, and the new multipliers of the sites. In place, for speed.

        With t = max(level - cost, 0) and s = min(t, corner), the rounded offer is (t - s / 2) * s / corner.
        """
        checkpoint()
        weights = self.units / self.corner
        offers = by_entry(self.costs, levels.astype(np.float32))
        offers -= self.costs.data
        np.maximum(offers, 0, out=offers)
        slopes = np.minimum(offers, self.corner_by_entry)
        offers -= slopes / 2
        offers *= slopes
        self.scratch.data = offers
        excess = self.scratch.T @ weights.astype(np.float32) - self.prices
        opened = np.maximum(self.opened_before + excess / self.typical_price, 0)
        value = self.typical_price * (opened @ opened) / 2 - self.units @ levels
        self.scratch.data = slopes
        return float(value), weights * (self.scratch @ opened.astype(np.float32)) - self.units, opened
