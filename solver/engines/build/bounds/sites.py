"""Where the boxes that feed the terminals may stand, and what they and their fibers cost.

The *box* is the hub in a cascade, and otherwise the cabinet. A *unit* is one fiber from such a box to a terminal.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ....core.arrays import Bools, Floats
from .forced_boxes import forced_boxes
from .options import BEYOND, Options

_FORK_SHARE = 0.25  # of a box's price, at most, is set aside for its use as a closure, where the rest has other uses


class Sites:
    """A box's price is counted once, in three parts: as a closure, for `forced_boxes`, and for `BoxShares`."""

    def __init__(self, options: Options, rng: np.random.Generator) -> None:
        self.options = options
        region = options.region
        floor = region.floor
        self.problem = problem = options.problem
        self.network = floor.fiber_network
        self.level = 0 if problem.cascade else 1  # of the splitters in the box
        self.boxes = problem.tariff.hubs if problem.cascade else problem.tariff.cabinets
        self.metre_price = floor.unit_metre_price
        self.at_box = region.at_box
        # By node: what a unit costs there if a box costs nothing.
        self.floor = floor.unit_price_from(self.at_box)

        is_there = problem.free.outputs[self.level] + problem.free.room[self.level] + problem.fewest[self.level] > 0
        self.is_free: Bools = problem.is_olt | region.is_gate | is_there  # no further box need be paid for there
        self.is_for_sale: Bools = np.isfinite(self.at_box) & ~self.is_free
        self.from_free = floor.unit_price_from(np.where(self.is_free, self.at_box, np.inf))
        self.price = min(self.boxes.prices)
        self.saves_fibers = bool(
            self.price and self.metre_price and self.network.length.any() and self.is_for_sale.any()
        )
        self.fork_part = self._fork_part()
        self.forced_boxes, self.forced_load = forced_boxes(options, self.is_free, rng)

    @property
    def pinned_cost(self) -> float:
        """Of the boxes that pins need. With cabinets, a pinned hub may come to share one."""
        problem = self.problem
        unhoused = np.maximum(problem.fewest[self.level] - problem.free.room[self.level], 0)
        return float(self.boxes.cost(unhoused[~problem.is_olt].astype(np.int64)).sum())

    @cached_property
    def closure_prices(self) -> Floats:
        """By node: the least that the relaxation has yet to pay for any box in which a cable can start there."""
        problem = self.problem
        prices = np.where(self.is_for_sale, self.fork_part, problem.tariff.closure_price)
        if not problem.cascade:  # hubs are paid for nowhere else
            prices = np.minimum(prices, np.where(problem.hosts[0], min(problem.tariff.hubs.prices), np.inf))
        # Nor are the terminals at places that are not listed, or those for the clients of other regions.
        if (self.options.kind == BEYOND).any() or not self.options.region.is_whole:
            prices = np.minimum(prices, min(kit.box_cost for kit in problem.tariff.kits.street))
        return np.where(self.is_free | problem.anchors | (problem.fewest[2] > 0), 0.0, prices)

    def _fork_part(self) -> float:
        has_other_uses = self.saves_fibers or np.isfinite(self.problem.capacity).any()
        return min(self.problem.tariff.closure_price, self.price * (_FORK_SHARE if has_other_uses else 1))
