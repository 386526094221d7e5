"""The shares and tolls for one choice of anchors. The words are those of `box_shares.py` and `environs.py`.

Three steps take turns:

1. A search outwards from each anchor, at its own tolls, finds what a unit costs there from each site.
2. `ShareFitting` raises the anchors' levels as far as the prices of the boxes allow. It also tells which boxes it would
   open, and so which ways the units take. Those ways move the tolls.
3. A search inwards from all sites, each starting at its offer, gives the price of a unit at each place of a client.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints, positions
from ....model.cover import UNLIMITED
from .environs import Environs
from .relaxation import Relaxation
from .share_fitting import STAGES, ShareFitting
from .sites import Sites
from .tolls import Tolls

_FORCED_SHARES = (0.3, 0.6, 0.9)  # of a box's price: tried as the part for `forced_boxes`, where there are any
_SURCHARGES = (0.0, 0.5, 0.9)  # tried for boxes of limited size, as parts of the lowest price of a box for each unit
_SAFETY = 1 - 1e-9  # against rounding in the sums of the shares
_TRACE = 0.01  # of a unit: less is not followed along its way


class _BoxPrice(NamedTuple):
    """One way to count the price of a box."""

    surcharge: float  # on each unit that it feeds
    to_share: Floats  # by site
    forced_cost: float  # what the boxes that thin ducts force pay of the rest, all together


class Anchoring:
    def __init__(
        self,
        relaxation: Relaxation,
        sites: Sites,
        node: Ints,
        weights: Floats,
        rng: np.random.Generator,
        earlier: Anchoring | None,
    ) -> None:
        """By client: its anchor or -1, and its units."""
        self.relaxation = relaxation
        self.sites = sites
        self.weights = weights
        units = np.bincount(node + 1, weights, relaxation.problem.node_count + 1)[1:].astype(float)
        self.environs = environs = Environs(sites, units, rng)
        self.units = units[environs.anchors]
        self.anchor = positions(environs.anchors, node)  # by client, as an index
        self.tolls = Tolls(relaxation, environs, self.units)
        if earlier:  # each anchor inherits from the earlier anchor of its first client
            self.tolls.take_over(earlier.tolls, earlier.anchor[positions(node, environs.anchors)])

        options = relaxation.options
        picks = np.flatnonzero(options.is_cabled & (node[options.client] >= 0))
        spots = environs.spots(self.anchor[options.client[picks]], options.node[picks])
        self.picks = picks[spots >= 0]  # the options that get a price above the floor,
        self.pick_spots = spots[spots >= 0]  # and their places
        self.for_sale = np.flatnonzero(environs.is_for_sale)  # the spots that are the entries of the fitting
        # By spot: where the search outwards starts.
        self.at_anchors = np.where(environs.node == environs.anchors[environs.anchor], 0.0, np.inf)

        self._find_ways()
        self.box_price, self.fitting = self._best_fitting()
        for stage in STAGES[1:]:
            self.fitting.run_stage(*stage)

    def refit(self, x: Floats) -> None:
        spots, amounts = self._supplies_and_uses(x)
        followed = np.abs(amounts) > _TRACE
        links, taken = self.environs.carried(self.previous, spots[followed], amounts[followed])
        self.tolls.step(links, np.abs(taken), self.relaxation.use_of_edges(self.relaxation.cables, x))
        self._find_ways()
        before = self.fitting
        self.fitting = self._fitting(self.box_price)
        self.fitting.start_from(before)
        self.fitting.run_stage(*STAGES[-1])

    def above_floor(self) -> Floats:
        """By option: the least that a unit pays there beyond the floor, whichever box feeds it."""
        environs = self.environs
        start = environs.free_price.copy()
        at_box = self.sites.at_box[environs.node[self.for_sale]]
        start[self.for_sale] = at_box + self.fitting.offers() + self.box_price.surcharge
        prices = environs.spread(start, self.tolls.by_link)[0][self.pick_spots]
        above_floor = np.zeros(len(self.relaxation.options))
        above_floor[self.picks] = np.maximum(prices - self.sites.floor[environs.node[self.pick_spots]], 0) * _SAFETY
        return above_floor

    def _find_ways(self) -> None:
        """From each anchor to all its spots, at the present tolls."""
        environs = self.environs
        fiber, self.previous = environs.spread(self.at_anchors, self.tolls.by_link)
        node = environs.node[self.for_sale]
        entries = (fiber[self.for_sale] + self.sites.at_box[node]).astype(np.float32)
        shape = len(environs.anchors), self.relaxation.problem.node_count
        # Sparse, by anchor and node: what a unit costs from a box there.
        self.costs = sparse.csr_matrix((entries, node, np.searchsorted(self.for_sale, environs.first_spot)), shape)
        # By anchor: the least that a unit costs without any offer, and the spot from which it then comes.
        without_offer = fiber + environs.free_price
        self.escape = np.minimum.reduceat(without_offer, environs.first_spot[:-1])
        best = np.flatnonzero(without_offer == self.escape[environs.anchor])
        self.escape_spot = best[np.searchsorted(environs.anchor[best], np.arange(len(self.escape)))]

    def _supplies_and_uses(self, x: Floats) -> tuple[Ints, Floats]:
        """Spots, and the part of their anchor's units that starts there; negative where it ends in a terminal."""
        entries, supplied = self.fitting.supplies()
        escaping = 1 - np.bincount(self.environs.anchor[self.for_sale[entries]], supplied, len(self.units))
        client = self.relaxation.options.client[self.picks]
        used = x[self.picks] * self.weights[client] / self.units[self.anchor[client]]
        spots = np.concatenate([self.for_sale[entries], self.escape_spot, self.pick_spots])
        spots, index = np.unique(spots, return_inverse=True)
        return spots, np.bincount(index, np.concatenate([supplied, escaping, -used])).astype(float)

    def _fitting(self, price: _BoxPrice) -> ShareFitting:
        ceiling = self.escape - price.surcharge
        return ShareFitting(self.costs, self.units, self.environs.fair_share, ceiling, price.to_share)

    def _best_fitting(self) -> tuple[_BoxPrice, ShareFitting]:
        """Each way of pricing a box gets the first stage, and the best goes on."""
        trials = []
        for price in _box_prices(self.sites):
            fitting = self._fitting(price)
            fitting.run_stage(*STAGES[0])
            trials.append((price.forced_cost + self.units @ (fitting.levels + price.surcharge), price, fitting))
        _, price, fitting = max(trials, key=lambda trial: trial[0])
        return price, fitting


def _box_prices(sites: Sites) -> Iterator[_BoxPrice]:
    """For every size of box: its price >= its part as a closure + the forced part + the shares + surcharge * units.

    As none of these is negative, that holds for several boxes at one site too.
    """
    prices = np.array(sites.boxes.prices) - sites.fork_part
    sizes = np.array(sites.boxes.sizes, float) * sites.problem.equipment.splits[sites.level]  # in units
    surcharges = _SURCHARGES if sizes.max() < UNLIMITED else (0.0,)
    for surcharge in np.multiply(surcharges, (prices / sizes).min()).tolist():
        rest = (prices - surcharge * sizes).min()
        for share in _FORCED_SHARES if sites.forced_boxes else (0.0,):
            to_share = np.maximum(rest * (1 - share * sites.forced_load), 0)
            yield _BoxPrice(surcharge, to_share, rest * share * sites.forced_boxes)
