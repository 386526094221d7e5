"""Gives each client a terminal. It keeps its earlier one if it can, and otherwise takes what adds the least cost."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from ...core.arrays import Bools, Floats
from ...core.graphs.forest import lightest_edges, shortest_forest
from ...core.stopping import checkpoint
from ...model.build_problem import BuildProblem
from ...model.build_solution import ports_used
from ...model.solution import Solution
from .routes import Way


class KeptDrop(NamedTuple):
    place: int  # the node of its terminal, or -1 if that is not found today
    way: Way  # from the home to it


class _Option(NamedTuple):
    place: int
    way: Way
    metres: float


class Placing:
    """`place` and `paths` are by client, as a `BuildSolution` takes them."""

    def __init__(
        self,
        problem: BuildProblem,
        before: Solution,
        drops: dict[int, KeptDrop],
        moves: dict[int, int],
        left_out: Bools,
    ) -> None:
        """`moves` has the new node of each terminal that was moved. Those `left_out` stay so if they may."""
        self.problem = problem
        self.has_fibers = before.load > 0  # by edge
        self.has_route = self.has_fibers.copy()
        self.place = np.full(len(problem.client_node), -1)
        self.paths: list[Way] = [[] for _ in problem.client_node]
        wanted = np.flatnonzero(problem.client_demand).tolist()
        for client in wanted:
            if (drop := drops.get(client)) and drop.place not in moves:
                self._keep(client, drop)
        self.ports = ports_used(problem, np.where(problem.in_building, -1, self.place))  # by node, in the street
        may_stay_out = left_out & np.isfinite(problem.values)
        waiting = [client for client in wanted if self.place[client] < 0 and not may_stay_out[client]]
        for client in sorted(waiting, key=lambda client: client not in drops):
            checkpoint()
            earlier = drops[client].place if client in drops else -1
            self._choose(client, moves.get(earlier, earlier))

    def _keep(self, client: int, drop: KeptDrop) -> None:
        """If its way still leads from the client to a permitted place, is open, and is short enough."""
        problem = self.problem
        if drop.place < 0 or problem.in_building[client] or not problem.places[drop.place]:
            return
        if problem.is_aerial[drop.place]:
            option = _Option(drop.place, [], self._straight_metres(client, [drop.place])[0])
        elif problem.may_route[client] and self._end_of(client, drop.way) == drop.place:
            option = _Option(drop.place, drop.way, float(problem.length[drop.way].sum()))
        else:
            return
        is_open = (problem.capacity[option.way] > 0).all()
        if is_open and option.metres <= problem.longest_drop[client] and self._may_reach(client, option):
            self._take(client, option)

    def _end_of(self, client: int, way: Way) -> int:
        """The node that the way leads to from the client, or -1 if it has a gap."""
        node = int(self.problem.client_node[client])
        for edge in way:
            ends = int(self.problem.tail[edge]), int(self.problem.head[edge])
            node = sum(ends) - node if node in ends else -1
        return node

    def _straight_metres(self, client: int, places: list[int]) -> list[float]:
        nodes = np.array(places, np.int64)
        return list(self.problem.straight_lengths(np.full(len(nodes), client), nodes).tolist())

    def _may_reach(self, client: int, option: _Option) -> bool:
        problem = self.problem
        return bool(
            problem.reach is None or problem.olt_metres[option.place] + option.metres <= problem.longest_path[client]
        )

    def _take(self, client: int, option: _Option) -> None:
        self.place[client] = option.place
        self.paths[client] = option.way
        self.has_route[option.way] = True

    def _choose(self, client: int, earlier: int) -> None:
        """A new client with a value is served only if that is worth it."""
        problem = self.problem
        if problem.in_building[client]:
            self._take(client, _Option(int(problem.client_node[client]), [], 0.0))
            return
        options = list(self._options(client))
        options = [option for option in options if self._may_reach(client, option)] or options
        options = [option for option in options if option.place == earlier] or options
        costs = [self._added_cost(client, option) for option in options]
        if options and (earlier >= 0 or min(costs) <= problem.values[client]):
            best = options[int(np.argmin(costs))]
            self._take(client, best)
            self.ports[best.place] += problem.client_demand[client]

    def _options(self, client: int) -> Iterator[_Option]:
        problem = self.problem
        limit = problem.longest_drop[client]
        if problem.may_route[client]:
            metres, paths = nx.single_source_dijkstra(self._graph, int(problem.client_node[client]), cutoff=limit)
            for node, path in paths.items():
                if problem.places[node] and not problem.is_aerial[node]:
                    yield _Option(node, [self._graph.edges[pair]["edge"] for pair in pairwise(path)], metres[node])
        for node, length in zip(self._aerial, self._straight_metres(client, self._aerial), strict=True):
            if length <= limit:
                yield _Option(node, [], length)

    def _added_cost(self, client: int, option: _Option) -> float:
        """Its drop, the routes that only it needs, the growth of the terminals, and the cable to a new one."""
        problem = self.problem
        place = option.place
        new_routes = [edge for edge in option.way if not self.has_route[edge]]
        cost = problem.drop_prices[client] * option.metres + problem.route_prices[new_routes].sum()
        cost += self._outfit_cost(place, int(self.ports[place] + problem.client_demand[client]))
        cost -= self._outfit_cost(place, int(self.ports[place]))
        if not (self.ports[place] or problem.fewest[2, place]):
            cost += self._cable_costs[place]
        return float(cost + problem.service_prices[client])

    def _outfit_cost(self, place: int, ports: int) -> float:
        kits = self.problem.tariff.kits
        outfit = kits.outfit(ports, self.problem.equipment.split_2, pinned=int(self.problem.fewest[2, place]))
        return outfit.cost + kits.feed_price * outfit.splitters

    @cached_property
    def _cable_costs(self) -> Floats:
        """By node: of a new cable from the earlier ones, or from an OLT."""
        problem = self.problem
        cabled = problem.is_olt.copy()
        cabled[problem.tail[self.has_fibers]] = True
        cabled[problem.head[self.has_fibers]] = True
        weight = problem.length * problem.metre_costs - problem.route_prices * self.has_route
        return shortest_forest(problem, np.maximum(weight, 0.0), np.where(cabled, 0.0, np.inf))[0]

    @cached_property
    def _aerial(self) -> list[int]:
        return list(np.flatnonzero(self.problem.places & self.problem.is_aerial).tolist())

    @cached_property
    def _graph(self) -> nx.Graph:
        problem = self.problem
        graph = nx.Graph()
        graph.add_nodes_from(range(problem.node_count))
        for edge in lightest_edges(problem, np.where(problem.capacity > 0, problem.length, np.inf)).tolist():
            if problem.capacity[edge] > 0:
                graph.add_edge(int(problem.tail[edge]), int(problem.head[edge]), edge=edge, weight=problem.length[edge])
        return graph
