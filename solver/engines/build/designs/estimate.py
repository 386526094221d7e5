"""Local prices for choosing terminals, so that a choice can be judged without feeding it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import Forest
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution, ports_used
from ....model.reach import Reach
from ....model.solution import REACH_SLACK
from .ratios import gains_needed, ratios_for

_LONGEST_PERIOD = 64  # ports. The work of the terminal program grows with its square


@dataclass(frozen=True, eq=False)
class Plan:
    """Where the clients go, and the edges that join their places to the OLTs."""

    place: Ints
    client_costs: Floats  # by client: its drop and what else it needs itself, or its value if it is left out
    edges: Bools


@dataclass(frozen=True, eq=False)
class Estimate:
    """It is exact but for the feeding: each fiber for a terminal has a price by node, whatever the others do."""

    reach: Reach
    fiber: Floats  # by node: one more fiber for a terminal, with its part of the splitters and ports above it
    rebate: Floats  # by node: what it saves elsewhere to have any terminal there
    cable: Floats  # by edge: what is paid once a fiber runs in it
    route: Floats  # by edge: what is saved besides, if all clients beyond it are left out
    drop: Floats  # by row of the surroundings: what the client itself costs there
    allowed: Bools  # by row: whether the client is within the optical reach there
    ratio: Ints  # by node: the largest that its splitters may have

    @property
    def problem(self) -> BuildProblem:
        return self.reach.problem

    @property
    def period(self) -> int:
        """The number of ports after which the cost of a place repeats: those of the largest terminal."""
        return min(self.problem.usable_ports, _LONGEST_PERIOD)

    def with_reach_on(self, port_metres: Floats, place: Ints, margin: float) -> Estimate:
        """For fiber paths of these lengths. A place gets splitters small enough for the clients that it has now.

        One that has none gets them small enough for its nearest client, and for a drop that is `margin` longer.
        """
        problem = self.problem
        around = self.reach.surroundings
        lacking = port_metres[around.node] + around.metres - problem.full_split_path[around.client]
        least = np.full(problem.node_count, np.inf)
        np.minimum.at(least, around.node, lacking)
        now = gains_needed(problem, place, np.append(lacking, 0.0)[self.reach.rows_for(place)])
        ratio = ratios_for(problem, np.maximum(now, least + margin))
        gain = np.where(problem.free.ports > 0, 0.0, problem.gain_of(ratio))
        return replace(self, ratio=ratio, allowed=lacking <= gain[around.node] + REACH_SLACK)

    def terminal_costs(self, nodes: Ints, ports: Ints) -> Floats:
        """Of the street terminals with so many ports in use at these nodes, and of feeding them."""
        problem = self.problem
        full, rest = np.divmod(np.maximum(ports - problem.open_ports[nodes], 0), self.period)
        cost, splitters = self._outfits
        ratio = self.ratio[nodes]
        fibers = full * splitters[ratio, -1] + splitters[ratio, rest] if problem.cascade else ports
        rebate = np.where(ports > 0, self.rebate[nodes], 0.0)
        return np.asarray(full * cost[ratio, -1] + cost[ratio, rest] + fibers * self.fiber[nodes] - rebate)

    def port_rates(self, nodes: Ints) -> Floats:
        """What a port costs at these nodes if all terminals are new and full."""
        cost, splitters = self._outfits
        ratio = self.ratio[nodes]
        fibers = splitters[ratio, -1] if self.problem.cascade else self.period
        return np.asarray(cost[ratio, -1] + fibers * self.fiber[nodes]) / self.period

    @cached_property
    def building_costs(self) -> Floats:
        """By client: its part of its building's boxes and of feeding them, or 0 if it has none."""
        problem = self.problem
        costs = np.zeros(len(problem.client_node))
        clients = np.flatnonzero(problem.in_building)
        nodes = problem.client_node[clients]
        homes = problem.at_nodes(nodes, problem.client_demand[clients])[nodes]
        needs = zip(self.ratio[nodes].tolist(), homes.tolist(), strict=True)
        outfits = [problem.tariff.kits.outfit(0, ratio, count) for ratio, count in needs]
        fibers = np.array([outfit.splitters for outfit in outfits]) if problem.cascade else homes
        whole = np.array([outfit.cost for outfit in outfits]) + fibers * self.fiber[nodes]
        costs[clients] = whole * problem.client_demand[clients] / homes
        return costs

    def street_ports(self, place: Ints) -> Ints:
        """By node."""
        return ports_used(self.problem, np.where(self.problem.in_building, -1, place))

    def idle_ports(self, place: Ints) -> Ints:
        """By node: the further ports that its terminals have, at no cost but that of their fibers."""
        rest = np.maximum(self.street_ports(place) - self.problem.open_ports, 0) % self.period
        cost = self._outfits[0]
        last_at_that_cost = (cost[:, :, None] >= cost[:, None, :]).sum(axis=2) - 1
        return np.asarray(np.where(rest > 0, last_at_that_cost[self.ratio, rest] - rest, 0))

    def plan(self, forest: Forest, place: Ints) -> Plan:
        """With cables along the forest. A client at a place that is not listed for it is taken to be at its nearest."""
        problem = self.problem
        rows = self.reach.rows_for(place)
        unlisted = problem.drop_prices * problem.nearest[1] + problem.service_prices
        costs = np.where(rows >= 0, self._client_costs(rows), unlisted + self.building_costs)
        fed = (ports_used(problem, place) > 0) | problem.anchors
        return Plan(place, np.where(place >= 0, costs, problem.values), forest.edges_to(fed, problem.edge_count))

    def plan_of(self, design: BuildSolution) -> Plan:
        costs = design.client_costs(self.problem) + np.where(design.place >= 0, self.building_costs, 0.0)
        listed = self.reach.rows_for(design.place)
        return Plan(design.place, np.where(listed >= 0, self._client_costs(listed), costs), design.fibers > 0)

    def _client_costs(self, rows: Ints) -> Floats:
        return np.asarray(np.append(self.drop, 0.0)[rows] + self.building_costs)

    @cached_property
    def _outfits(self) -> tuple[Floats, Ints]:
        """By the largest ratio and the ports in use, up to the period: the cost of the kits, and their splitters."""
        kits = self.problem.tariff.kits
        shape = (max(kits.ratios) + 1, self.period + 1)
        cost = np.zeros(shape)
        splitters = np.zeros(shape, np.int64)
        for ratio in kits.ratios:
            outfits = [kits.outfit(ports, ratio) for ports in range(self.period + 1)]
            cost[ratio] = [outfit.cost for outfit in outfits]
            splitters[ratio] = [outfit.splitters for outfit in outfits]
        return cost, splitters
