"""What hubs or cabinets and their fibers cost at least, as a price on each option of each client.

A *box* is a hub in a cascade and otherwise a cabinet, and a *unit* is one fiber from a box to a terminal. A client
needs a known part of a unit at least; see `Units`. Boxes are few and dear, so choosing them is a facility location
problem of its own. It is kept out of the relaxation, and handed to it as prices, in three steps:

1. Each client is tied to an *anchor*, the node where the relaxation now serves it. Those of one anchor offer alike.
2. Each unit offers each site a share towards a box there, such that no site is offered more than its box costs.
   A design pays for its boxes, so it pays at least the shares that its clients offer to the boxes that feed them.
   In the same way it offers `Tolls` to the cables on its way.
3. So wherever a client is served, each of its units costs at least the least sum, over all sites, of its share
   towards that site and the fibers and tolls from there. That is the price of the option.

Any anchors and any such shares give true prices. Good anchors and `ShareFitting` make them high.

A *site* is a node where a box may stand. The *floor* is what a unit would cost at a node if boxes were free; it is paid
from the start, and the shares add what lies above it. An anchor's *level* is its price of a unit, shares included.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats
from .anchoring import Anchoring
from .relaxation import Relaxation
from .sites import Sites
from .units import Units

_NEW_WEIGHT = 0.5  # of new prices in the mean with those before
_NEW_USAGE = 0.3  # likewise, of a new solution
_NEARLY_PICKED = 0.01  # the usage that an option counts for if the relaxation could pick it at no loss


class BoxShares:
    """Gives the relaxation true prices from the start, and raises them with each `anchor_anew` and `refit`."""

    def __init__(self, relaxation: Relaxation, sites: Sites, rng: np.random.Generator) -> None:
        self.relaxation = relaxation
        self.sites = sites
        self.rng = rng
        self.units = Units(relaxation)
        self.anchoring: Anchoring | None = None
        self.usage = np.zeros(len(relaxation.options))  # by option: how far the relaxation has lately picked it
        # The mean of the fits:
        self.above_floor = np.zeros(len(relaxation.options))  # by option
        self.rebates = np.zeros(relaxation.problem.edge_count)
        self.forced_cost = sites.forced_boxes * (sites.price - sites.fork_part)
        self.fits = 0
        self._pass_prices_on()

    @property
    def has_tolls(self) -> bool:
        return bool(self.anchoring and self.anchoring.tolls.most.any())

    def anchor_anew(self, x: Floats) -> None:
        """Tie the clients to where this solution of the relaxation serves them, and fit the shares to that."""
        options = self.relaxation.options
        favourite = options.favourites(x[: len(options)])
        # A client that is mostly left out or on built ports offers nothing.
        weights = np.where(options.is_cabled[favourite], self.units.weights(x), 0.0)
        if self.sites.saves_fibers and weights.any():
            node = np.where(weights > 0, options.node[favourite], -1)
            self.anchoring = Anchoring(self.relaxation, self.sites, node, weights, self.rng, self.anchoring)
            self._take_prices(self.anchoring, x)

    def refit(self, x: Floats) -> None:
        """Move the tolls by a step towards the cables of this solution, and fit the shares to them."""
        if self.anchoring and self.has_tolls:
            self.anchoring.refit(x)
            self._take_prices(self.anchoring, x)

    def _take_prices(self, anchoring: Anchoring, x: Floats) -> None:
        """Prices that fit one solution too well are dodged by another. Any mean of true prices is true."""
        relaxation = self.relaxation
        count = len(relaxation.options)
        self.fits += 1
        # The first fit is to a hasty solution and would drag the mean down, so the second replaces it.
        is_replacing = self.fits <= 2
        weight = 1.0 if is_replacing else _NEW_WEIGHT
        self.usage += (1.0 if is_replacing else _NEW_USAGE) * (x[:count] - self.usage)
        # The larger parts of a unit go to the options that are in use, and then to those that nearly could be.
        loss = relaxation.program.reduced_costs(relaxation.best_duals())[:count]
        merit = self.usage + _NEARLY_PICKED / (1 + 10 * loss / (loss.mean() + 1e-9))
        parts = self.units.parts(anchoring.weights, merit)
        self.above_floor += weight * (parts * anchoring.above_floor() - self.above_floor)
        self.rebates += weight * (anchoring.tolls.rebates - self.rebates)
        self.forced_cost += weight * (anchoring.box_price.forced_cost - self.forced_cost)
        self._pass_prices_on()

    def _pass_prices_on(self) -> None:
        """A cascade pays the floor by the splitter, which is more than by the home where splitters are not full."""
        options = self.relaxation.options
        floor = np.nan_to_num(self.sites.floor, posinf=0)
        by_option = self.above_floor
        if not options.problem.cascade:
            by_option = by_option + self.units.least * floor[options.node]
        self.relaxation.price_feeding(by_option, floor, self.rebates, self.forced_cost)
