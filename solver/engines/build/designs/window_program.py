"""The integer program in which a few clients choose their places anew, while all others stay.

Its columns are the *picks* of a place by a client, the new terminals of each kit at each place, the stretches of cable
that only these places need, the drops too many in each crowded edge, the clients that are left out, and the places
that earn a rebate.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Floats, Ints, ranks
from ....core.graphs.forest import Forest
from ....model.build_solution import ports_used
from ...search.highs import NO_SUB_MIPS, Highs
from ...search.rows import Rows
from .estimate import Estimate
from .feeding import overload_price

_MOST_PICKS = 10  # of one client, the nearest
_MOST_NODES = 30  # of branch and bound
_GAP = 1e-3  # at which it ends
_ROUNDING = 1e-9  # a gain of less than this share is none


class WindowProgram:
    def __init__(self, estimate: Estimate, place: Ints, clients: Ints, candidates: Bools) -> None:
        """`clients` are sorted. They may pick the places in use, and the `candidates`."""
        self.estimate = estimate
        self.problem = problem = estimate.problem
        self.place = place
        self.clients = clients
        self.others = place.copy()
        self.others[clients] = -1
        around = estimate.reach.surroundings
        is_open = candidates | (estimate.street_ports(place) + problem.open_ports > 0)
        rows = around.rows_of(clients)
        is_current = around.node[rows] == place[around.client[rows]]
        is_pick = is_open[around.node[rows]] & estimate.allowed[rows]
        is_pick[is_pick] = ranks(around.client[rows[is_pick]]) < _MOST_PICKS
        is_pick |= is_current
        # By pick
        self.is_current = is_current[is_pick]
        self.rows = rows[is_pick]
        self.client = around.client[self.rows]
        self.node = around.node[self.rows]
        self.demand = problem.client_demand[self.client]
        self.places, self.slot = np.unique(self.node, return_inverse=True)
        self.optional = clients[np.isfinite(problem.values[clients])]
        self._columns: list[tuple[Floats, Floats, Floats]] = []
        self.width = 0
        self.iterations = 0  # of the simplex method

    def solve(self, forest: Forest, room: Floats) -> Ints:
        """The places of all clients; the same array if nothing is gained. `room` is for all drops, by edge."""
        problem = self.problem
        estimate = self.estimate
        if not len(self.rows) or len(self.rows) + len(self.optional) <= len(self.clients):
            return self.place
        per_port = 0.0 if problem.cascade else estimate.fiber[self.node]
        picks = self._add(estimate.drop[self.rows] + self.demand * per_port, 1, self.is_current)
        terminals, slot, ports = self._add_terminals()
        whole = np.arange(self.width)
        cables, behind = self._add_cables(forest)
        crossing, left = self._crowded_edges(room)
        too_many = np.maximum(crossing @ self.is_current - left, 0)
        excess = self._add(np.full(len(left), overload_price(problem)), np.inf, too_many)
        left_out = self._add(problem.values[self.optional], 1, self.place[self.optional] < 0)

        has_others = estimate.street_ports(self.others)[self.places] > 0
        saving = np.flatnonzero((estimate.rebate[self.places] > 0) & ~has_others)
        rebates = self._add(-estimate.rebate[self.places[saving]], 1, np.isin(saving, self.slot[self.is_current]))

        rows = Rows(self.width)
        # Each client picks one place, or is left out.
        choices = (self.clients.searchsorted(self.client), picks, 1)
        rows.add_block(np.ones(len(self.clients)), choices, (self.clients.searchsorted(self.optional), left_out, 1))
        # Each place has enough ports, and a terminal if anybody picks it.
        lacking = (estimate.street_ports(self.others) - problem.open_ports)[self.places]
        rows.add_block(lacking, (slot, terminals, ports), (self.slot, picks, -self.demand))
        fresh = np.flatnonzero(problem.open_ports[self.node] == 0)
        pick, terminal = np.nonzero(self.slot[fresh, None] == slot)
        rows.add_block(np.zeros(len(fresh)), (pick, terminals[terminal], 1), (np.arange(len(fresh)), picks[fresh], -1))
        # A place earns its rebate if anybody picks it.
        pick, row = np.nonzero(self.slot[:, None] == saving)
        rows.add_block(np.zeros(len(saving)), (row, picks[pick], 1), (np.arange(len(saving)), rebates, -1))
        # Drops fit their ducts, or pay.
        rows.add_block(-left, (crossing.row, picks[crossing.col], -crossing.data), (np.arange(len(left)), excess, 1))
        # A stretch has its cable if a client picks any place behind it.
        pick, stretch = np.nonzero(behind[self.slot])
        pairs, row = np.unique(self.client[pick] * len(cables) + stretch, return_inverse=True)
        laid = (np.arange(len(pairs)), cables[pairs % max(len(cables), 1)], 1)
        rows.add_block(np.zeros(len(pairs)), laid, (row, picks[pick], -1))
        return self._run(rows, picks, whole)

    def _run(self, rows: Rows, picks: Ints, whole: Ints) -> Ints:
        cost, upper, start = map(np.concatenate, zip(*self._columns, strict=True))
        most = np.where(np.arange(rows.count) < len(self.clients), 1, np.inf)
        highs = Highs(cost, upper, rows.matrix, rows.least, most)
        highs.make_integer(whole)
        highs.set(**NO_SUB_MIPS, mip_max_nodes=_MOST_NODES, mip_rel_gap=_GAP, mip_allow_restart=False)
        highs.set(mip_heuristic_run_feasibility_jump=False, mip_pscost_minreliable=0, mip_detect_symmetry=False)
        highs.set(mip_pool_soft_limit=1, mip_pool_age_limit=1, mip_lp_age_limit=1)  # cuts cost more than they bring
        highs.start_from(start)
        highs.run()
        self.iterations = max(highs.native.getInfo().simplex_iteration_count, 0)
        if not (highs.has_solution and highs.objective < cost @ start - _ROUNDING * np.abs(cost) @ start):
            return self.place
        picked = highs.values[picks] > 0.5
        place = self.others.copy()
        place[self.client[picked]] = self.node[picked]
        return place

    def _add(self, cost: Floats, upper: float, start: Any) -> Ints:
        """New columns, with their values in the plan at hand."""
        self._columns.append((cost, np.full(len(cost), float(upper)), np.asarray(start, float)))
        self.width += len(cost)
        return np.arange(self.width - len(cost), self.width)

    def _add_terminals(self) -> tuple[Ints, Ints, Ints]:
        """A column for each place and each kit that it may have. With them come their slots and their usable ports."""
        estimate = self.estimate
        kits = self.problem.tariff.kits
        lacking = np.maximum(estimate.street_ports(self.place) - self.problem.open_ports, 0)
        columns = []
        for slot, node in enumerate(self.places.tolist()):
            ratio = int(estimate.ratio[node])
            now = kits.outfit(int(lacking[node]), ratio).kits
            for kit in kits.street:
                if kit.ratio <= ratio:
                    cost = kit.cost + len(kit.splitters) * estimate.fiber[node]
                    columns.append((cost, sum(one is kit for one in now), slot, kit.usable))
        costs, counts, slots, ports = map(np.array, zip(*columns, strict=True))
        return self._add(costs, np.inf, counts), slots, ports

    def _add_cables(self, forest: Forest) -> tuple[Ints, Bools]:
        """A column for each stretch that no other client needs, and by place and stretch whether it lies behind it."""
        is_fed = (ports_used(self.problem, self.others) > 0) | self.problem.anchors
        is_laid = forest.any_below(is_fed)
        beyond = defaultdict(list)  # by node: the places that need its edge
        for slot, node in enumerate(self.places.tolist()):
            while forest.parent[node] >= 0 and not is_laid[node]:
                beyond[node].append(slot)
                node = forest.parent[node]
        prices: dict[tuple[int, ...], float] = defaultdict(float)
        for node, slots in beyond.items():
            prices[tuple(slots)] += self.estimate.cable[forest.edge[node]]
        behind = np.zeros((len(self.places), len(prices)), bool)
        for stretch, sharing in enumerate(prices):
            behind[list(sharing), stretch] = True
        is_needed = behind[self.slot[self.is_current]].any(axis=0)
        return self._add(np.array(list(prices.values()), float), 1, is_needed), behind

    def _crowded_edges(self, room: Floats) -> tuple[Any, Floats]:
        """For the edges that these clients might overfill: the cables of each pick in each, and the room left."""
        problem = self.problem
        reach = self.estimate.reach
        if room.min(initial=np.inf) >= problem.client_demand.sum():
            return sparse.coo_matrix((0, len(self.rows))), np.zeros(0)
        client, edge = reach.paths(self.others)
        left = room - np.bincount(edge, problem.client_demand[client], problem.edge_count)
        pick, edge = reach.ways(self.rows)
        crossing = sparse.csr_matrix((self.demand[pick], (edge, pick)), (problem.edge_count, len(self.rows)))
        crowded = (np.diff(crossing.indptr) > 0) & (left < problem.client_demand[self.clients].sum())
        return crossing[crowded].tocoo(), left[crowded]
