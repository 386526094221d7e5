"""The problem of building a network: the paper's, with terminals, drops, boxes, cables and routes."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints, positions
from ..core.graphs.forest import Forest, loop_edges, shortest_forest
from .build import Build
from .build_solution import BuildSolution
from .catchment import DropCatchment
from .price_checks import check_buildable
from .priced_problem import PricedProblem, tariff_for
from .problem import Problem
from .reach import SLACK, shortest_service
from .siting import Details, fields_of_build, least_take
from .solution import Solution
from .straight import StraightDrops

_METRES_BETWEEN_SPLICES = 350  # of a fiber in a town, where its cable branches or changes size


@dataclass(frozen=True, eq=False, kw_only=True)
class BuildProblem(PricedProblem):
    """Its fields and prices are in `PricedProblem`. Here are its variants, its reach, and where drops may come from.

    A *place* is a node where a terminal may stand. Drops go straight from aerial places, and along routes from others.
    """

    solution_type: ClassVar[type[Solution]] = BuildSolution

    @classmethod
    def of(cls, problem: Problem, build: Build, **details: Any) -> BuildProblem:
        """The problem of building this graph. `siting.Details` names the details."""
        given = Details(**details)
        if build.price_list:
            check_buildable(build.price_list, problem.equipment, build)
        basis: dict[str, Any] = {
            "least_take": least_take(given),
            "keeps_spares": bool(np.isinf(problem.capacity).all()),
        }
        tariff = tariff_for(problem.equipment, build, extends=False, **basis)
        inherited = {one.name: getattr(problem, one.name) for one in fields(Problem)}
        return cls(**inherited | fields_of_build(problem, tariff, given), **basis, build=build)

    # Variants

    def serving(self, clients: Bools) -> BuildProblem:
        """The same, with drops for these clients alone. Direct demand stays as it is."""
        kept = np.where(clients, self.client_demand, 0)
        return replace(self, demand=self.at_nodes(self.client_node, kept), client_demand=kept)

    def pinned(self, pins: Ints) -> BuildProblem:
        """Where each terminal holds its splitter, a pin of either is a pin of both."""
        if self.cascade:
            terminals = pins[1:].max(axis=0)
            pins = np.array([pins[0], terminals, terminals])
        return replace(super().pinned(pins), may_terminal=self.may_terminal | (pins[2] > 0))

    def with_client_demand(self, demand: Ints) -> BuildProblem:
        return replace(self, client_demand=demand[: len(self.client_demand)])

    def with_values(self, values: Floats | None) -> BuildProblem:
        return replace(self, client_value=values)

    def with_free_routes(self, edges: Bools) -> BuildProblem:
        route_cost = np.where(edges, 0.0, self.route_cost)
        return replace(self, route_cost=route_cost, route_surcharge=np.where(edges, 0.0, self.route_surcharge))

    def with_reach(self, reach: Floats, gain: Floats | None = None) -> BuildProblem:
        has_choice = gain is not None and self.tariff.kits.ratios not in ([0], [self.equipment.split_2])
        return replace(self, reach=reach, reach_gain=gain if has_choice else None)

    def with_less_reach(self, metres: Floats) -> BuildProblem:
        """With each client's longest path shorter by so much. It needs a reach."""
        return replace(self, client_reach=self.full_split_path - metres)

    @cached_property
    def leaning(self) -> BuildProblem:
        """The same for those who design, with a guess at the splices that a fiber gets on its way.

        The tariff has only what is sure to be paid, and so it favours few sites with long fibers. The guess is no
        floor: a bound must never be taken from this problem.
        """
        return replace(self, fiber_lean=self.tariff.splice_price / _METRES_BETWEEN_SPLICES)

    def _changes_in_part(self, nodes: Ints, edges: Ints, clients: Ints) -> dict[str, Any]:
        return super()._changes_in_part(nodes, edges, clients) | {
            "xy": self.xy[nodes],
            "client_xy": self.client_xy[clients],
            "client_node": positions(nodes, self.client_node[clients]),
            "straight": self.straight and self.straight.part(nodes, clients),
        }

    # The optical reach

    @cached_property
    def full_split_path(self) -> Floats:
        """By client: the metres of fiber and drop that it may be from an OLT, behind the largest splitters."""
        if self.reach is None:
            return np.full(len(self.client_node), np.inf)
        return self.reach[1, self.client_node] if self.client_reach is None else self.client_reach

    def gain_of(self, ratio: Ints | int) -> Any:
        """The metres that a path may be longer, behind level-2 splitters of at most this ratio."""
        return np.zeros(np.shape(ratio)) if self.reach_gain is None else self.reach_gain[ratio]

    @cached_property
    def longest_path(self) -> Floats:
        """By client: the metres that it may be from an OLT behind the smallest splitters. No design has more."""
        return np.asarray(self.full_split_path + self.gain_of(self.tariff.kits.ratios[0]))

    @cached_property
    def gain_forgone(self) -> Floats:
        """By node: the part of `longest_path` that does not hold there, since built splitters may be the largest."""
        return np.where(self.free.ports > 0, self.gain_of(self.tariff.kits.ratios[0]), 0.0)

    @cached_property
    def port_metres(self) -> Floats:
        """By node: the least fiber path from an OLT to the ports there. Built ports are the first to be used."""
        built = np.where((self.free.ports > 0) & self.cascade, self.free.metres[1], 0.0)
        return np.maximum(self.olt_metres, built)

    @cached_property
    def least_paths(self) -> Floats:
        """By client: the fewest metres of fiber and drop from an OLT; inf if it has no drop."""
        return shortest_service(self)[2]

    def shortest_paths(self, client_node: Ints) -> Floats:
        return self.least_paths

    @property
    def least_ratio(self) -> int:
        return self.tariff.kits.ratios[0] or super().least_ratio

    # Places and drops

    def catchment(self) -> DropCatchment:
        return DropCatchment(self)

    @cached_property
    def on_loops(self) -> Bools:
        """The edges that fibers from the OLTs can go round."""
        return loop_edges(self)

    @cached_property
    def places(self) -> Bools:
        """Where a terminal may stand and a fiber can get to."""
        return self.may_terminal & np.isfinite(self.olt_metres)

    @cached_property
    def is_aerial(self) -> Bools:
        """By node: whether drops from there go straight. With `straight_drops` all do."""
        return np.full(self.node_count, self.build.straight_drops) | (False if self.aerial is None else self.aerial)

    @cached_property
    def may_route(self) -> Bools:
        """By client: whether its drop may follow routes."""
        routed = ~self.in_building & (self.may_terminal & ~self.is_aerial).any()
        return np.asarray(routed if self.client_straight is None else routed & ~self.client_straight)

    @cached_property
    def usable_straight_drops(self) -> StraightDrops:
        """Those of the table that start at an aerial place, or without a table each client's shortest."""
        aerial = self.places & self.is_aerial
        wanted = (self.client_demand > 0) & ~self.in_building
        if self.straight is not None:
            return self.straight.only(aerial[self.straight.node] & wanted[self.straight.client])
        places = np.flatnonzero(aerial)
        clients = np.flatnonzero(wanted & aerial.any())
        if not len(clients):
            return StraightDrops(clients, clients, np.zeros(0))
        metres, index = KDTree(self.xy[places]).query(self.client_xy[clients])
        return StraightDrops(clients, places[index], metres)

    def straight_lengths(self, clients: Ints, nodes: Ints) -> Floats:
        """Of the straight drops between these pairs; inf where none is possible."""
        if self.straight is not None:
            return self.straight.lengths(clients, nodes)
        return np.asarray(np.hypot(*(self.xy[nodes] - self.client_xy[clients]).T))

    @cached_property
    def ways_to_places(self) -> tuple[Floats, Forest]:
        """Each node's distance along the routes to its nearest place that is not aerial, and the ways there."""
        return shortest_forest(self, self.length, np.where(self.places & ~self.is_aerial, 0.0, np.inf))

    @cached_property
    def nearest(self) -> tuple[Ints, Floats]:
        """Each client's nearest place and the length of a drop from there; -1 and inf if it has none or needs none."""
        node = self.client_node
        place = node.copy()
        metres = np.where(self.in_building & np.isfinite(self.olt_metres[node]), 0.0, np.inf)
        routed = self.may_route & (self.client_demand > 0)
        if routed.any():
            distance, ways = self.ways_to_places
            place[routed] = ways.roots()[node[routed]]
            metres[routed] = distance[node[routed]]
        table = self.usable_straight_drops
        nearer = np.flatnonzero(table.metres < metres[table.client])
        longest_first = nearer[np.argsort(-table.metres[nearer], kind="stable")]  # so that the shortest stays
        place[table.client[longest_first]] = table.node[longest_first]
        metres[table.client[longest_first]] = table.metres[longest_first]
        return np.where(np.isfinite(metres), place, -1), metres

    @property
    def stranded(self) -> Bools:
        """The clients that no permitted place can serve. A problem with any cannot be solved."""
        return (self.client_demand > 0) & (self.nearest[0] < 0)

    @cached_property
    def longest_drop(self) -> Floats:
        """The length that each client's drop may have."""
        return np.maximum(self.drop_limit, self.nearest[1]) + SLACK
