"""What hubs or cabinets and their fibers cost at least, as a price on each option of each client.

A *box* is a hub in a cascade and otherwise a cabinet, and a *unit* is one fiber from a box to a terminal. A client
needs a known part of a unit at least. Boxes are few and dear, so choosing them is a facility location problem of its
own. It is kept out of the relaxation, and handed to it as prices, in three steps:

1. Each client is tied to an *anchor*, the node where the relaxation now serves it. Those of one anchor offer alike.
2. Each unit offers each site a share towards a box there, such that no site is offered more than its box costs.
   A design pays for its boxes, so it pays at least the shares that its clients offer to the boxes that feed them.
3. So wherever a client is served, each of its units costs at least the least sum, over all sites, of its share
   towards that site and the fibers from there. That is the price of the option.

Any anchors and any such shares give true prices. Good anchors and `ShareFitting` make them high.

A *site* is a node where a box may stand. The *floor* is what a unit would cost at a node if boxes were free; it is paid
from the start, and the shares add what lies above it. An anchor's *level* is its price of a unit, shares included.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints
from ....model.cover import UNLIMITED
from ..equipment import homes_per_fiber
from .options import BUILDING_BOX, TERMINAL
from .relaxation import Relaxation
from .share_fitting import STAGES, ShareFitting
from .site_table import SiteTable
from .sites import Sites

_FORCED_SHARES = (0.3, 0.6, 0.9)  # of a box's price: tried as the part for `forced_boxes`, where there are any
_SURCHARGES = (0.0, 0.5, 0.9)  # tried for boxes of limited size, as parts of the lowest price of a box for each unit
_SAFETY = 1 - 1e-9  # against rounding in the sums of the shares


class _BoxPrice(NamedTuple):
    """One way to count the price of a box."""

    surcharge: float  # on each unit that it feeds
    to_share: Floats  # by site
    forced_cost: float  # what the boxes that thin ducts force pay of the rest, all together


class BoxShares:
    """Gives the relaxation true prices from the start, and raises them with each `refit`."""

    def __init__(self, relaxation: Relaxation, sites: Sites, rng: np.random.Generator) -> None:
        self.relaxation = relaxation
        self.sites = sites
        self.rng = rng
        self.units = self._units_by_client()
        self.above_floor = np.zeros(len(relaxation.options))  # by option, for each unit
        self.forced_cost = sites.forced_boxes * (sites.price - sites.fork_part)
        self.fits = 0
        self._pass_prices_on()

    def refit(self, x: Floats) -> None:
        """Fit the shares to a solution of the relaxation, and give it the new prices."""
        sites = self.sites
        options = self.relaxation.options
        favourite = options.favourites(x[: len(options)])
        is_anchored = options.is_cabled[favourite]  # a client that is mostly left out or on built ports offers nothing
        if not (sites.saves_fibers and is_anchored.any()):
            return
        anchor = np.full(len(favourite), -1)  # by client, as an index of `anchors`
        anchors, anchor[is_anchored] = np.unique(options.node[favourite[is_anchored]], return_inverse=True)
        units = np.bincount(anchor[is_anchored], self.units[is_anchored]).astype(float)

        picks = np.flatnonzero(options.is_cabled & is_anchored[options.client])
        places = options.node[picks]
        table = SiteTable(sites, anchors, units, (anchor[options.client[picks]], places), self.rng)
        price, fitting = self._best_fitting(table, units)
        prices = self._least_prices(table, places, fitting.offers(), price.surcharge)
        above_floor = np.zeros(len(options))
        above_floor[picks] = np.maximum(prices - sites.floor[places], 0) * _SAFETY

        # Prices that fit one choice of places too well are dodged by another. Any mean of true prices is true.
        # The first fit is to a hasty solution and would drag the mean down, so the second replaces it.
        self.fits += 1
        weight = 1 / max(self.fits - 1, 1)
        self.above_floor += weight * (above_floor - self.above_floor)
        self.forced_cost += weight * (price.forced_cost - self.forced_cost)
        self._pass_prices_on()

    def _least_prices(self, table: SiteTable, places: Ints, offers: Floats, surcharge: float) -> Floats:
        """For each pair of the table: the least that a unit pays at that place, whichever box feeds it.

        The sites that the table lacks get no offer, but cost a known amount at the anchor. At the place they are
        cheaper by no more than the fiber between the two.
        """
        from_table = table.least_sums(offers) + surcharge
        at_anchor = np.minimum(table.horizon + surcharge, table.from_rim)
        from_elsewhere = at_anchor[table.pair_anchor] - table.between
        return np.asarray(np.minimum.reduce([from_table, from_elsewhere, self.sites.from_free[places]]))

    def _best_fitting(self, table: SiteTable, units: Floats) -> tuple[_BoxPrice, ShareFitting]:
        """Each way of pricing a box gets the first stage, and the best goes on."""
        escape = np.minimum(table.from_rim, self.sites.from_free[table.anchors])  # the price without any offer
        trials = []
        for price in self._box_prices():
            ceiling = np.minimum(table.horizon, escape - price.surcharge)
            fitting = ShareFitting(table.costs, units, table.fair_share, ceiling, price.to_share)
            fitting.run_stage(*STAGES[0])
            trials.append((price.forced_cost + units @ (fitting.levels + price.surcharge), price, fitting))
        _, price, fitting = max(trials, key=lambda trial: trial[0])
        for stage in STAGES[1:]:
            fitting.run_stage(*stage)
        return price, fitting

    def _box_prices(self) -> Iterator[_BoxPrice]:
        """Each lies below every size of box in the list, and as no part of it is negative, below several boxes too."""
        sites = self.sites
        prices = np.array(sites.boxes.prices) - sites.fork_part
        sizes = np.array(sites.boxes.sizes, float) * sites.problem.equipment.splits[sites.level]  # in units
        surcharges = _SURCHARGES if sizes.max() < UNLIMITED else (0.0,)
        for surcharge in np.multiply(surcharges, (prices / sizes).min()).tolist():
            rest = (prices - surcharge * sizes).min()
            for share in _FORCED_SHARES if sites.forced_boxes else (0.0,):
                to_share = np.maximum(rest * (1 - share * sites.forced_load), 0)
                yield _BoxPrice(surcharge, to_share, rest * share * sites.forced_boxes)

    def _units_by_client(self) -> Floats:
        """With cabinets each home takes a unit. In a cascade it takes its part of the fullest possible splitter."""
        relaxation = self.relaxation
        problem = relaxation.problem
        options = relaxation.options
        if not problem.cascade:
            return problem.client_demand.astype(float)
        picks = options.of_kind(TERMINAL)
        fullest = np.minimum(options.homes_in_reach[options.node[picks]], homes_per_fiber(problem))
        by_option = np.full(len(options), np.inf)
        by_option[picks] = options.homes(picks) / fullest
        by_option[options.of_kind(BUILDING_BOX)] = relaxation.indoor_splitters
        return np.nan_to_num(options.least(by_option), posinf=0)

    def _pass_prices_on(self) -> None:
        """A cascade pays the floor by the splitter, which is more than by the home where splitters are not full."""
        options = self.relaxation.options
        floor = np.nan_to_num(self.sites.floor, posinf=0)
        by_unit = self.above_floor
        if not options.problem.cascade:
            by_unit = by_unit + np.where(options.is_cabled, floor[options.node], 0.0)
        self.relaxation.price_feeding(by_unit * self.units[options.client], floor, self.forced_cost)
