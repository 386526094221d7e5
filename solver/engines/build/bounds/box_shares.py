"""What hubs or cabinets and their fibers cost at least, as a price for each client at each place.

Each client offers a share towards each box. If no box is offered more than it costs, then any design pays, for each
client, at least the least sum of a share and the fibers from that box. Good shares are the multipliers of the facility
location problem. Where there are too many sites, neighbours count as one that is as near as the nearest of them.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import optimize, sparse
from scipy.sparse import csgraph

from ....core.arrays import Floats, Ints
from ....core.graphs.forest import distance_from_olts, length_matrix, shortest_forest
from ....core.stopping import checkpoint
from .forced_boxes import forced_boxes
from .relaxation import BEYOND, Relaxation, fiber_network

_MOST_ENTRIES = 3e7  # in a table of nodes by sites
_FEWEST_SITES = 30
_STEPS = 30
_SOFTNESS = (0.3, 0.1, 0.05, 0.02, 0.01)  # the width of the rounded corners, in typical shares
_STIFFNESS = 1.0
_CHUNK = 2**19  # entries at a time


class BoxShares:
    """A unit is a terminal's level-2 fiber in a cascade, and a port's level-3 fiber with cabinets."""

    def __init__(self, relaxation: Relaxation, rng: np.random.Generator) -> None:
        self.relaxation = relaxation
        problem = self.network = fiber_network(relaxation.problem)
        build = problem.build
        equipment = problem.equipment
        options = relaxation.options
        level = int(not problem.cascade)
        stocked = problem.free.outputs > 0
        at_box = equipment.fiber_costs[0] * distance_from_olts(problem) / equipment.split_1
        at_box = np.where(stocked[0], 0, np.where(problem.hosts[0], at_box, np.inf))
        if level:
            at_box = shortest_forest(problem, problem.fiber_prices[1], at_box)[0] / equipment.split_2
            at_box = np.where(stocked[1], 0, np.where(problem.hosts[1], at_box, np.inf))
        self.unboxed = problem.is_olt | stocked[level] | (problem.free.room[level] + problem.fewest[level] > 0)
        self.floor = shortest_forest(problem, problem.fiber_prices[level + 1], at_box)[0]  # with a free box anywhere

        self.units = problem.client_demand.astype(float)
        if problem.cascade:  # no terminal serves more than its ports, nor more than is in its reach
            fullest = np.minimum(relaxation.demand_in_reach, problem.usable_ports)
            fullest = np.where(options.place >= 0, fullest[options.node], 1)
            fullest[options.place == BEYOND] = problem.usable_ports
            self.units /= np.maximum.reduceat(fullest, options.start[:-1]) if len(fullest) else 1
        self.price, size = (build.cabinet_cost, build.cabinet_size) if level else (build.hub_cost, build.hub_size)
        for nodes in forced_boxes(problem, self.unboxed):  # its box is paid, and taken to be at all its nodes
            self.unboxed[nodes] = True
            relaxation.constant += self.price
        self.units_per_box = size * equipment.splits[level] if size else np.inf
        self.prices = np.zeros(len(options.client))
        self.fits = 0
        self.extra = self._table(at_box, equipment.fiber_costs[level + 1], rng)

    def _table(self, at_box: Floats, per_metre: float, rng: np.random.Generator) -> Any:
        """Shape (nodes, sites): what a unit costs beyond the floor. None if boxes cannot matter.

        Site 0 is all nodes where no box is to pay for: OLTs, and built, pinned and forced boxes.
        """
        problem = self.network
        size = self.network.node_count
        hosts = np.flatnonzero(np.isfinite(at_box) & ~self.unboxed)
        count = min(len(hosts), int(_MOST_ENTRIES / max(size, len(self.units))))
        if not (self.price and per_metre and len(self.units)) or count < min(len(hosts), _FEWEST_SITES) or not count:
            return None
        centres = np.sort(rng.choice(hosts, count, replace=False))
        start = np.full(size, np.inf)
        start[centres] = 0
        nearest = shortest_forest(problem, problem.length, start)[1].roots()[hosts]
        site = np.where(np.isin(hosts, centres), hosts, nearest)
        free = np.flatnonzero(self.unboxed & np.isfinite(at_box))
        rows = np.append(np.zeros_like(free), 1 + np.searchsorted(centres, site) % count)
        nodes = np.append(free, hosts)
        # Each site is one more node, with an arc to each of its members that is as long as a unit is dear there.
        ducts = length_matrix(problem).tocoo()
        entries = (np.append(ducts.row, size + rows), np.append(ducts.col, nodes))
        graph = sparse.csr_matrix((np.append(ducts.data, at_box[nodes] / per_metre), entries), (size + count + 1,) * 2)
        table = np.empty((size, count + 1), np.float32)
        for first in range(0, count + 1, 50):
            checkpoint()
            sites = np.arange(first, min(first + 50, count + 1))
            metres = csgraph.dijkstra(graph, indices=size + sites)[:, :size]
            table[:, sites] = np.clip(per_metre * metres - self.floor, 0, 1e30).T * (1 - 1e-6)
        return table

    def reprice(self, chosen: Ints) -> float:
        """Fit the shares to each client's place in a design, and pass the prices on. Returns the entries read."""
        relaxation = self.relaxation
        listed = self.relaxation.listed
        cascade = self.relaxation.problem.cascade
        client = relaxation.options.client[listed]
        place = relaxation.options.place[listed]
        by_unit = np.zeros(len(listed)) if cascade else self.floor[place]
        work = 0.0
        taken = place == chosen[client]
        if self.extra is not None and taken.any():
            places, column = np.unique(place[taken], return_inverse=True)
            mix = sparse.csr_matrix((np.ones(len(column)), (client[taken], column)), (len(self.units), len(places)))
            parts = (0, 0.5, 0.9) if self.units_per_box < np.inf else (0,)
            fits = [self._shares(self.extra[places], mix.T @ self.units, part) for part in parts]
            _, by_place, surcharge = max(fits, key=lambda fit: fit[0])
            shares = mix.astype(np.float32) @ by_place  # shape (clients, sites), for each unit
            shares[:, 1:] += surcharge
            for chunk in np.array_split(np.arange(len(listed)), 1 + len(listed) * shares.shape[1] // _CHUNK):
                checkpoint()
                by_unit[chunk] += (self.extra[place[chunk]] + shares[client[chunk]]).min(axis=1) * (1 - 1e-5)
            work = shares.shape[1] * (len(listed) + len(fits) * _STEPS * len(_SOFTNESS) * len(places) // 2)
        by_option = np.zeros(len(self.prices))
        by_option[listed] = by_unit * self.units[client]
        # Prices that fit one choice of places too well are dodged by another. Any mean of true prices is true.
        # The first fit is to a hasty design and would drag the mean down, so the second replaces it.
        self.fits += taken.any()
        self.prices += (by_option - self.prices) / max(self.fits - 1, 1)
        relaxation.price_feeding(self.prices, self.floor * cascade)
        return work

    def _shares(self, extra: Any, units: Floats, part: float) -> tuple[float, Any, float]:
        """For places with so many units: what they pay in all, their shares by site, and the surcharge on a unit.

        A box that takes only so many units may charge a `part` of its price by the unit.
        """
        surcharge = part * self.price / self.units_per_box
        price = self.price * (1 - part)
        costs = extra[:, 1:] + np.float32(surcharge)
        levels = _fitted_levels(costs, extra[:, 0].astype(float), units, price)
        shares = np.zeros_like(extra)
        shares[:, 1:] = np.maximum(levels[:, None] - costs, 0)
        # Each site gets its price exactly: what is offered beyond need keeps clients from stepping aside to it.
        shares[:, 1:] *= price / np.maximum(units @ shares[:, 1:], price / 2)
        shares[:, 1:] += np.maximum(price - units @ shares[:, 1:], 0) / units.sum()
        return float(units @ np.minimum((costs + shares[:, 1:]).min(axis=1), extra[:, 0])), shares, surcharge


def _fitted_levels(costs: Any, ceiling: Floats, units: Floats, price: float) -> Floats:
    """By place: what a unit would pay, at most `ceiling`. It offers each site what is left of that after `costs`.

    They are raised as far as no site is offered more than its price, by an augmented Lagrangian with rounded corners.
    """
    floor = np.minimum(costs.min(axis=1), ceiling)
    weights = units.astype(np.float32)

    def fits(levels: Floats) -> bool:
        return bool((weights @ np.maximum(levels[:, None] - costs, 0)).max() <= price)

    if fits(ceiling):
        return ceiling
    typical = price / units.sum()  # share
    while fits(np.minimum(floor + 2 * typical, ceiling)):
        typical *= 2
    levels = np.minimum(floor + typical, ceiling)
    opened = np.zeros(costs.shape[1])
    scale = np.sqrt(units / units.mean()) / typical

    def loss(scaled: Floats, softness: float, table: Any, before: Floats) -> tuple[float, Floats, Floats]:
        checkpoint()
        corner = np.float32(softness * typical)
        offers = np.maximum((scaled / scale).astype(np.float32)[:, None] - table, 0)
        slopes = np.minimum(offers, corner)
        offers -= slopes / 2
        offers *= slopes
        stiffness = _STIFFNESS / price
        open_share = np.maximum(before + stiffness * (weights @ offers / corner - price), 0)
        value = open_share @ open_share / (2 * stiffness) - units @ (scaled / scale)
        return value / price, units * (slopes @ open_share.astype(np.float32) / corner - 1) / scale / price, open_share

    for softness in _SOFTNESS:
        offered = weights @ np.maximum(levels.astype(np.float32)[:, None] - costs, 0)
        near = (offered >= np.median(offered)) | (offered > 0.9 * price) | (softness == _SOFTNESS[0])
        given = softness, np.ascontiguousarray(costs[:, near]), opened[near]
        found = optimize.minimize(
            lambda *arguments: loss(*arguments)[:2],
            levels * scale,
            given,
            "L-BFGS-B",
            jac=True,
            bounds=optimize.Bounds(floor * scale, ceiling * scale),
            options={"maxiter": _STEPS, "maxfun": 2 * _STEPS},
        ).x
        levels = found / scale
        opened = loss(found, softness, costs, opened)[2]
    return levels - _SOFTNESS[-1] * typical / 2
