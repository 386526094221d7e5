"""The problem of building a network: the paper's, with terminals, drops, boxes, cables and routes."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError
from ..core.graphs.forest import Forest, distance_from_olts, loop_edges, shortest_forest
from ..core.limits import MAX_COST
from ..core.text import later, tr
from .build import CASCADE, Build
from .price_list import PriceList
from .problem import Problem
from .released_prices import released_prices

SLACK = 1e-6  # metres by which sums of the same lengths may differ


@dataclass(frozen=True, eq=False, kw_only=True)
class BuildProblem(Problem):
    """`demand` is that of the clients, summed by node. A client of demand 0 gets no drop, and its node may be -1."""

    build: Build
    route_cost: Floats  # per metre, by edge
    cable_cost: Floats
    may_terminal: Bools  # by node
    client_node: Ints
    client_demand: Ints
    drop_limit: Floats  # by client. A client's nearest place is permitted whatever its distance
    xy: Floats  # shape (nodes, 2); it matters for straight drops alone
    client_xy: Floats  # shape (clients, 2); likewise
    client_value: Floats | None = None  # what it costs to leave each client's drops out; inf if it must be served
    client_reach: Floats | None = None  # after reduction, in place of `reach[1]`: by client, up to its node

    @classmethod
    def of(
        cls,
        problem: Problem,
        build: Build,
        *,
        route_costs: Any = None,
        cable_costs: Any = None,
        lead_ins: Any = None,
        client_node: Ints | None = None,
        client_demand: Ints | None = None,
        has_sites: bool = False,
        terminal_sites: Any = None,
        xy: Any = None,
    ) -> BuildProblem:
        """Apply the rules on homes, buildings and sites to a graph.

        The costs are per metre, by edge; a lead-in's route costs `lead_in_cost` whatever `route_costs` holds.
        `lead_ins` and `terminal_sites` are numbers of edges and nodes, or masks. Without client arrays, each node
        with demand is one client. `has_sites` says that `problem.may_host` comes from a list of sites.
        """
        size = problem.node_count
        is_lead_in = _mask(lead_ins, problem.edge_count)
        if client_node is None or client_demand is None:
            client_node = np.flatnonzero(problem.demand)
            client_demand = problem.demand[client_node]
        if build.straight_drops and (xy is None or np.shape(xy) != (size, 2)):
            raise InputError("Straight drops need `xy`, with a pair of coordinates in metres for each node.")
        xy = np.zeros((size, 2)) if xy is None else np.asarray(xy, float)

        on_route = np.zeros(size, bool)
        on_route[problem.tail[~is_lead_in]] = on_route[problem.head[~is_lead_in]] = True
        is_building = problem.demand >= build.in_building_from
        is_home = ~on_route & ~problem.is_olt & ~is_building & (problem.demand + problem.direct_demand > 0)
        may_host = (problem.may_host | (is_building & has_sites)) & ~is_home
        may_terminal = ~is_home if terminal_sites is None else (_mask(terminal_sites, size) & ~is_home) | is_building
        if build.architecture == CASCADE:
            may_terminal = may_terminal & may_host[1]

        inherited = {one.name: getattr(problem, one.name) for one in fields(Problem)} | {"may_host": may_host}
        made = cls(
            **inherited,
            build=build,
            route_cost=np.where(is_lead_in, build.lead_in_cost, _per_metre(route_costs, build.route_cost, problem)),
            cable_cost=_per_metre(cable_costs, build.cable_cost, problem),
            may_terminal=may_terminal,
            client_node=client_node,
            client_demand=np.where(client_node >= 0, client_demand, 0).astype(np.int64),
            drop_limit=np.full(len(client_node), float(build.max_drop_cable)),
            xy=xy,
            client_xy=xy[client_node],
        )
        if made.usable_ports < 1:
            message = later("A terminal has {ports} ports, and {spare} are to stay spare. Lower SPARE_PORTS.")
            raise InputError(tr(message, ports=made.ports, spare=build.spare_ports))
        return made

    def serving(self, clients: Bools) -> BuildProblem:
        """The same, with drops for these clients alone. Direct demand stays as it is."""
        kept = np.where(clients, self.client_demand, 0)
        demand = np.bincount(self.client_node[kept > 0], kept[kept > 0], self.node_count).astype(np.int64)
        return replace(self, demand=demand, client_demand=kept)

    def pinned(self, pins: Ints) -> BuildProblem:
        """Where each terminal holds its splitter, a pin of either is a pin of both."""
        if self.cascade:
            pins = np.array([pins[0], *[pins[1:].max(axis=0)] * 2])
        return replace(super().pinned(pins), may_terminal=self.may_terminal | (pins[2] > 0))

    @cached_property
    def values(self) -> Floats:
        """`client_value`, or inf for all."""
        return np.full(len(self.client_node), np.inf) if self.client_value is None else self.client_value

    @cached_property
    def longest_path(self) -> Floats:
        """By client: the metres of fiber and drop that it may be from an OLT."""
        if self.reach is None:
            return np.full(len(self.client_node), np.inf)
        return self.reach[1, self.client_node] if self.client_reach is None else self.client_reach

    @property
    def cascade(self) -> bool:
        """Whether each terminal holds a level-2 splitter."""
        return self.build.cascade

    @cached_property
    def prices(self) -> PriceList:
        return self.build.price_list or released_prices(self.equipment, self.build)

    @property
    def ports(self) -> int:
        return int(self.equipment.split_2 if self.cascade else self.build.terminal_ports)

    @property
    def usable_ports(self) -> int:
        return self.ports - int(self.build.spare_ports)

    @cached_property
    def cable_prices(self) -> Floats:
        """By edge."""
        return self.cable_cost * self.length

    @cached_property
    def fresh_cable_prices(self) -> Floats:
        """By edge: what its first fiber pays for a cable."""
        return self.cable_prices * (self.free.fibers == 0)

    @cached_property
    def route_prices(self) -> Floats:
        return self.route_cost * self.length

    @cached_property
    def splitter_prices(self) -> Floats:
        """By level. Each level-1 splitter takes an OLT port; with one stage it is that port."""
        return self.equipment.splitter_prices + np.array([self.build.port_cost, 0.0])

    @cached_property
    def sure_demand(self) -> Ints:
        """By node: that of the clients that must be served."""
        sure = np.isinf(self.values) & (self.client_demand > 0)
        return np.bincount(self.client_node[sure], self.client_demand[sure], self.node_count).astype(np.int64)

    @cached_property
    def anchors(self) -> Bools:
        """The nodes that need a fiber whatever the terminals are: direct clients and pinned splitters."""
        return np.asarray((self.direct_demand > 0) | self.fewest[:2].any(axis=0))

    @cached_property
    def open_ports(self) -> Ints:
        """By node: the ports of built and of pinned terminals, whose use buys nothing."""
        return self.free.ports + self.usable_ports * self.fewest[2]

    @cached_property
    def least_equipment(self) -> tuple[int, int, int]:
        """The level-1 splitters, level-2 splitters and terminals that any design buys."""
        split_1, split_2 = self.equipment.splits
        demand = self.sure_demand.sum()
        pins = self.fewest.sum(axis=1)
        outputs = self.free.outputs.sum(axis=1)
        terminals = max(-((self.free.ports.sum() - demand) // self.usable_ports), pins[2])
        second = terminals if self.cascade else max(-((outputs[1] - demand) // split_2), pins[1])
        return int(max(-((outputs[0] - second) // split_1), pins[0])), int(second), int(terminals)

    @cached_property
    def port_metres(self) -> Floats:
        """By node: the least fiber path from an OLT to the ports there. Built ports are the first to be used."""
        return np.maximum(distance_from_olts(self), self.free.metres[1] * (self.free.ports > 0) * self.cascade)

    @cached_property
    def on_loops(self) -> Bools:
        """The edges that fibers from the OLTs can go round."""
        return loop_edges(self)

    @cached_property
    def places(self) -> Bools:
        """Where a terminal may stand and a fiber can get to."""
        return self.may_terminal & np.isfinite(distance_from_olts(self))

    @cached_property
    def ways_to_places(self) -> tuple[Floats, Forest]:
        """Each node's distance to its nearest place along the routes, and the ways there."""
        return shortest_forest(self, self.length, np.where(self.places, 0.0, np.inf))

    @cached_property
    def nearest(self) -> tuple[Ints, Floats]:
        """Each client's nearest place and the length of a drop from there; -1 and inf if it has none or needs none."""
        places = np.flatnonzero(self.places)
        wanted = self.client_demand > 0
        place = np.full(len(wanted), -1)
        distance = np.full(len(wanted), np.inf)
        if self.build.straight_drops and len(places):
            distance[wanted], index = KDTree(self.xy[places]).query(self.client_xy[wanted])
            place[wanted] = places[index]
        elif len(places):
            metres, ways = self.ways_to_places
            nodes = self.client_node[wanted]
            place[wanted] = ways.roots()[nodes]
            distance[wanted] = metres[nodes]
        return np.where(np.isfinite(distance), place, -1), distance

    @property
    def stranded(self) -> Bools:
        """The clients that no permitted place can serve. A problem with any cannot be solved."""
        return (self.client_demand > 0) & (self.nearest[0] < 0)

    @cached_property
    def least_paths(self) -> Floats:
        """By client: the fewest metres of fiber and drop from an OLT; inf if it has no drop."""
        from .reach import shortest_service  # it imports this module

        return shortest_service(self)[2]

    @cached_property
    def longest_drop(self) -> Floats:
        """The length that each client's drop may have."""
        return np.maximum(self.drop_limit, self.nearest[1]) + SLACK


def _mask(chosen: Any, size: int) -> Bools:
    chosen = np.asarray([] if chosen is None else chosen)
    if chosen.dtype == bool and chosen.shape == (size,):
        return chosen
    if not np.isin(chosen, np.arange(size)).all():
        raise InputError("Lead-ins and terminal sites must be numbers of edges and nodes of the problem.")
    return np.isin(np.arange(size), chosen)


def _per_metre(costs: Any, default: float, problem: Problem) -> Floats:
    values = np.full(problem.edge_count, float(default)) if costs is None else np.array(costs, float)
    if values.shape != (problem.edge_count,) or not ((values >= 0) & (values <= MAX_COST)).all():
        raise InputError(f"Costs of routes and cables must be one number from 0 to {MAX_COST:,} for each edge.")
    return values
