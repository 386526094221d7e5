"""Makes a design for today's problem from an earlier one: what still fits is kept, and the rest is filled in."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Ints
from ...core.findings import Finding
from ...core.graphs.forest import Forest, distance_from_olts, shortest_forest
from ...core.text import later, metres, tr
from ...engines.paper.tidy import cancel_circles, withdraw_unused
from ...model.build_problem import BuildProblem
from ...model.build_solution import BuildSolution, ports_used, terminals_for
from ...model.problem import Problem
from ...model.solution import Solution
from .earlier import Earlier
from .routes import Routes, Way, drop_ways, joined


@dataclass(frozen=True, eq=False)
class Start:
    earlier: Earlier
    routes: Routes
    client_of: Ints  # by earlier home; -1 where it is gone
    drops: dict[int, tuple[int, Way]]  # by client: the node of its terminal, and the way from the home to it

    @classmethod
    def of(cls, earlier: Earlier, routes: Routes, client_of: Ints) -> Start:
        client = dict(zip((row.client for row in earlier.homes), client_of.tolist(), strict=True))
        drops = {
            client[row.client]: (place, joined(steps, routes.ways)[::-1])
            for row, steps in zip(earlier.drops, drop_ways(earlier), strict=True)
            if (place := routes.node_of.get(earlier.terminals[row.term_id - 1].node_id)) is not None
        }
        return cls(earlier, routes, client_of, drops)

    def design(self, problem: Problem, clients: Bools) -> Solution:
        """For the problem of these clients. Of a design made by area, only the areas that they were in count."""
        here = (self.client_of >= 0) & clients[self.client_of]
        areas = {self.earlier.homes[home].area for home in np.flatnonzero(here)}
        pinned = {node for node, found in self.routes.node_of.items() if problem.fewest[:2, found].any()}
        areas = areas or {row.area for row in self.earlier.splitters if row.node_id in pinned}
        sites = np.zeros((2, problem.node_count), bool)
        flows = np.zeros((3, problem.edge_count), np.int64)
        for splitter in self.earlier.splitters:
            if splitter.area in areas and splitter.node_id in self.routes.node_of:
                sites[splitter.level - 1, self.routes.node_of[splitter.node_id]] = True
        for row, way in zip(self.earlier.stretches, self.routes.ways, strict=True):
            node = self.routes.node_of.get(row.from_node, -1)
            for edge in way if way and row.area in areas else ():
                flows[:, edge] += np.multiply(row.flows, 1 if problem.tail[edge] == node else -1)
                node = int(problem.tail[edge] + problem.head[edge]) - node
        if not isinstance(problem, BuildProblem):
            return _mended(problem, sites, flows, problem.demand)
        place, paths = self._places(problem)
        ports = ports_used(problem, place)
        fibers = _mended(problem, sites, flows, ports, terminals_for(problem, ports) if problem.cascade else None)
        return BuildSolution.of(problem, fibers.splitters, fibers.flows, place, paths)

    def _places(self, problem: BuildProblem) -> tuple[Ints, list[Way]]:
        """Clients keep their drops. One that needs a new drop takes a free port nearby, or a new terminal."""
        wanted = np.flatnonzero(problem.client_demand).tolist()
        place = np.full(len(problem.client_node), -1)
        paths = [list[int]() for _ in problem.client_node]
        for client in wanted:
            node, way = self.drops.get(client, (-1, []))
            way = [] if problem.build.straight_drops else way
            if node >= 0 and problem.places[node] and _is_drop(problem, client, node, way):
                place[client] = node
                paths[client] = way
        ports = ports_used(problem, place)
        free = terminals_for(problem, ports) * problem.usable_ports - ports
        to_free_ports = shortest_forest(problem, problem.length, np.where(free > 0, 0.0, np.inf))[1]
        for client in wanted:
            if place[client] >= 0 or (np.isfinite(problem.values[client]) and client not in self.drops):
                continue
            node, way = _way_up(to_free_ports, problem, client)
            if free[node] < problem.client_demand[client] or not _is_drop(problem, client, node, way):
                node = problem.nearest[0][client]
                way = _way_up(problem.ways_to_places[1], problem, client)[1]
            place[client] = node
            paths[client] = way
            free[node] -= problem.client_demand[client]
        return place, paths

    def findings(self) -> Iterator[Finding]:
        earlier = self.earlier
        message = later("Stretch {number} of '{file}', {length} long, is on no duct today. The start goes round it.")
        for row, way in zip(earlier.stretches, self.routes.ways, strict=True):
            if way is None and row.kind == "duct":
                text = tr(message, number=row.fiber_id, file=earlier.name, length=metres(row.shape.length))
                middle = row.shape.interpolate(0.5, normalized=True).coords[0]
                yield Finding.of("start_unmatched", text, middle, earlier.name, row.fiber_id, row.shape.length)
        message = later("Connection {number} of '{file}' has no client at its place today. The start leaves it out.")
        for home in np.flatnonzero(self.client_of < 0):
            number = earlier.homes[home].conn_id
            text = tr(message, number=number, file=earlier.name)
            yield Finding.of("start_unmatched", text, earlier.home_xy[home], earlier.name, number)


def _way_up(forest: Forest, problem: BuildProblem, client: int) -> tuple[int, Way]:
    """The root above a client, and the edges of a drop to it."""
    node = int(problem.client_node[client])
    way = []
    while forest.parent[node] >= 0:
        way.append(int(forest.edge[node]))
        node = int(forest.parent[node])
    return node, [] if problem.build.straight_drops else way


def _is_drop(problem: BuildProblem, client: int, place: int, way: Way) -> bool:
    """Whether the way leads from the client to the place, and is short enough."""
    if problem.build.straight_drops:
        return bool(np.hypot(*(problem.xy[place] - problem.client_xy[client])) <= problem.longest_drop[client] + 1e-4)
    node = problem.client_node[client]
    for edge in way:
        ends = problem.tail[edge], problem.head[edge]
        if node not in ends:
            return False
        node = sum(ends) - node
    return bool(node == place and problem.length[way].sum() <= problem.longest_drop[client] + 1e-4)


def _mended(problem: Problem, sites: Bools, flows: Ints, need: Ints, terminals: Ints | None = None) -> Solution:
    """From the homes upward: fibers that nobody needs go, and those that lack come from the nearest splitter site.

    `terminals` are the level-2 splitters, where each terminal holds its own.
    """
    splitters = np.zeros((2, problem.node_count), np.int64)
    reached = np.isfinite(distance_from_olts(problem))
    flows[:, ~reached[problem.tail]] = 0
    for level in (2, 1, 0):
        if level == 2 and terminals is not None:
            flows[2] = 0
            splitters[1] = terminals
        else:
            sources = problem.is_olt.copy()
            flow = flows[level]
            if level:
                sources |= (sites[level - 1] | (problem.fewest[level - 1] > 0)) & problem.hosts[level - 1]
            cancel_circles(problem, flow)
            withdraw_unused(problem, flow, need)
            lacking = np.where(sources, 0, need - problem.incidence @ flow)
            nearest = shortest_forest(problem, problem.length, np.where(sources, 0.0, np.inf))[1]
            flow += nearest.carry(lacking, problem.edge_count)[0]
            cancel_circles(problem, flow)
            if level:
                fewest = -((problem.incidence @ flow - need) // problem.equipment.splits[level - 1])
                splitters[level - 1] = np.maximum(fewest, problem.fewest[level - 1])
        need = splitters[level - 1] + problem.direct_demand * (level == 1)
    return Solution(splitters, flows)
