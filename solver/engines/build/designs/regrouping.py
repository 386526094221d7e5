"""Regroups the clients of a few neighbouring terminals by a small integer program.

It finds what the program on trees cannot: districts that interlock, so that terminals are filled to the last port.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Floats, Ints, positions
from ....core.graphs.forest import Forest
from ....model.build_solution import ports_used, terminals_for
from ....model.reach import Reach
from ....model.solution import REACH_SLACK
from ...search.highs import NO_SUB_MIPS, Highs
from ...search.rows import Rows
from .feeding import overload_price
from .terminal_program import Tariff

_MOST_NODES = 30  # of branch and bound


class Regrouper:
    def __init__(self, reach: Reach) -> None:
        problem = reach.problem
        around = reach.surroundings
        self.reach = reach
        self.problem = problem
        listed = problem.may_terminal[around.node]
        client = around.client[listed]
        costs = (
            problem.client_demand[client] * (problem.build.drop_cost * around.metres + around.tolls)[listed]
        ).tolist()
        places = around.node[listed].tolist()
        start = np.searchsorted(client, np.arange(len(problem.client_node) + 1))
        self.drops = [
            dict(zip(places[first:end], costs[first:end], strict=True)) for first, end in pairwise(start.tolist())
        ]
        self.longest: list[dict[int, float]] = []  # likewise: the fiber path that each drop allows
        if problem.reach is not None:
            left = (problem.longest_path[client] - around.metres[listed] + REACH_SLACK).tolist()
            self.longest = [dict(zip(places[a:b], left[a:b], strict=True)) for a, b in pairwise(start.tolist())]

    @cached_property
    def clients_near(self) -> dict[int, list[int]]:
        """By place."""
        near = defaultdict(list)
        for client, drops in enumerate(self.drops):
            for place in drops:
                near[place].append(client)
        return near

    def window(self, place: Ints, seed: int, size: int, waiting: Bools, rng: np.random.Generator) -> Ints:
        """About `size` clients: those of the seed's place, and of the places that they could most cheaply go to.

        Clients that are left out and `waiting` join if they are near those places.
        """
        in_use = set(place.tolist())
        chosen = set()
        clients: list[int] = []
        step = {int(place[seed]) if place[seed] >= 0 else next(iter(self.drops[seed]), -1): 0.0}
        while step and len(clients) < size:
            chosen.add(next_place := min(step, key=step.__getitem__))
            reached = step.pop(next_place)
            near = [one for one in self.clients_near[next_place] if waiting[one] and one not in clients]
            for client in np.flatnonzero((place == next_place) & (place >= 0)).tolist() + near:
                clients.append(client)
                drops = self.drops[client]
                for other in (in_use & drops.keys()) - chosen:
                    detour = reached / 2 + abs(drops[other] - drops.get(next_place, 0)) * rng.uniform(0.5, 1.5)
                    step[other] = min(step.get(other, detour), detour)
        free = [client for client in clients[: 2 * size] if place[client] < 0 or place[client] in self.drops[client]]
        return np.array(free, np.int64)

    def regroup(
        self, place: Ints, clients: Ints, candidates: Bools, forest: Forest, tariff: Tariff, room: Floats
    ) -> tuple[Ints, int]:
        """The places of all clients, once these have chosen anew among the candidates; and the size of the program.

        `room` is for the drops of all clients, by edge.
        """
        problem = self.problem
        others = place.copy()
        others[clients] = -1
        taken = ports_used(problem, others)
        allowed = (candidates | (ports_used(problem, place) + problem.open_ports > 0)).tolist()
        options = [
            (row, *drop)
            for row, client in enumerate(clients.tolist())
            for drop in self.drops[client].items()
            if drop[0] == place[client] or (allowed[drop[0]] and self._reaches(client, drop[0], tariff))
        ]
        optional = np.flatnonzero(np.isfinite(problem.values[clients]))
        if not options or len(options) + len(optional) <= len(clients):
            return place, 0
        row, node, drop = (np.array(column) for column in zip(*options, strict=True))
        places, slot = np.unique(node, return_inverse=True)
        stretches, cable = _unlaid_stretches(forest, places, (taken > 0) | problem.anchors, tariff.cable)
        demand = problem.client_demand[clients[row]]
        picks = np.arange(len(row))
        terminals = len(picks) + np.arange(len(places))
        crossing, left = self._crowded_edges(others, clients, clients[row], node, room)
        overload = np.full(len(left), overload_price(problem))
        values = problem.values[clients[optional]]
        cost = np.concatenate([drop + demand * tariff.port[node], tariff.terminal[places], cable, overload, values])
        excess, left_out = np.split(np.arange(len(cost) - len(left) - len(values), len(cost)), [len(left)])

        rows = Rows(len(cost))
        rows.add_block(np.ones(len(clients)), (row, picks, 1), (optional, left_out, 1))
        lacking = (taken - problem.open_ports)[places]
        fresh = problem.open_ports[node] == 0
        rows.add_block(lacking, (np.arange(len(places)), terminals, problem.usable_ports), (slot, picks, -demand))
        rows.add_each((terminals[slot[fresh]], 1), (picks[fresh], -1))
        rows.add_block(-left, (crossing.row, crossing.col, -crossing.data), (np.arange(len(left)), excess, 1))
        behind: dict[tuple[int, int], list[int]] = defaultdict(list)  # a client's picks beyond a stretch
        for pick, (client, one) in enumerate(zip(row.tolist(), slot.tolist(), strict=True)):
            for stretch in stretches[one]:
                behind[client, stretch].append(pick)
        for (_, stretch), columns in behind.items():
            rows.add(0, ([terminals[-1] + 1 + stretch], 1), (columns, -1))

        current = node == place[clients[row]]
        laid = np.isin(np.arange(len(cable)), [stretch for one in slot[current] for stretch in stretches[one]])
        counts = (terminals_for(problem, ports_used(problem, place)) - problem.fewest[2])[places]
        too_many = np.maximum(crossing @ current - left, 0)
        start = np.concatenate([current, counts, laid, too_many, place[clients[optional]] < 0])
        upper = np.ones(len(cost))
        upper[terminals] = upper[excess] = np.inf
        highs = Highs(cost, upper, rows.matrix, rows.least, np.where(np.arange(rows.count) < len(clients), 1, np.inf))
        highs.make_integer(np.arange(terminals[-1] + 1))
        highs.set(
            **NO_SUB_MIPS,
            mip_max_nodes=_MOST_NODES,
            mip_rel_gap=1e-3,
            mip_allow_restart=False,
            mip_heuristic_run_feasibility_jump=False,
            mip_pscost_minreliable=0,
        )
        highs.start_from(start.astype(float))
        highs.run()
        if highs.has_solution and highs.objective < cost @ start * (1 - 1e-9):
            picked = highs.values[picks] > 0.5
            others[clients[row[picked]]] = node[picked]
            return others, len(cost)
        return place, len(cost)

    def _reaches(self, client: int, place: int, tariff: Tariff) -> bool:
        return tariff.metres is None or tariff.metres[place] <= self.longest[client][place]

    def _crowded_edges(self, others: Ints, clients: Ints, client: Ints, node: Ints, room: Floats) -> tuple[Any, Floats]:
        """For the edges that these clients might overfill: the cables of each pick in each, and the room left."""
        problem = self.problem
        if room.min(initial=np.inf) >= problem.client_demand.sum():
            return sparse.coo_matrix((0, len(client))), np.zeros(0)

        def cables(pairs: list[tuple[int, int]]) -> Any:
            near = self.reach.surroundings
            size = problem.node_count
            keys = np.array([one * size + place for one, place in pairs], np.int64)
            column, edges = self.reach.ways(positions(near.client * size + near.node, keys))
            amounts = problem.client_demand[[one for one, _ in pairs]][column]
            return sparse.csr_matrix((amounts, (edges, column)), (problem.edge_count, len(pairs)))

        around = {one for place in np.unique(node).tolist() for one in self.clients_near[place] if others[one] >= 0}
        left = room - cables([(one, int(others[one])) for one in sorted(around)]).sum(axis=1).A1
        crossing = cables(list(zip(client.tolist(), node.tolist(), strict=True)))
        crowded = (np.diff(crossing.indptr) > 0) & (left < problem.client_demand[clients].sum())
        return crossing[crowded].tocoo(), left[crowded]


def _unlaid_stretches(forest: Forest, places: Ints, fed: Bools, price: Floats) -> tuple[list[list[int]], Floats]:
    """For each place, the stretches of cable that join it to what feeds the `fed` nodes; and the price of each."""
    laid = forest.below(fed.astype(np.int64)).tolist()
    parent = forest.parent.tolist()
    beyond: dict[int, list[int]] = defaultdict(list)  # by node: the places that need its edge
    for slot, node in enumerate(places.tolist()):
        while parent[node] >= 0 and not laid[node]:
            beyond[node].append(slot)
            node = parent[node]
    prices: dict[tuple[int, ...], float] = defaultdict(float)
    for node, slots in beyond.items():
        prices[tuple(slots)] += price[forest.edge[node]]
    stretches: list[list[int]] = [[] for _ in places]
    for stretch, sharing in enumerate(prices):
        for slot in sharing:
            stretches[slot].append(stretch)
    return stretches, np.array(list(prices.values()), float)
