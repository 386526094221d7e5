"""The problem of building a network: the paper's, with terminals, drops, boxes, cables and routes."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints, positions
from ..core.graphs.forest import Forest, loop_edges, shortest_forest
from .build import Build
from .build_solution import BuildSolution
from .catchment import DropCatchment
from .price_checks import check_buildable, with_stand_ins
from .price_list import PriceList
from .problem import Equipment, Problem
from .reach import SLACK, shortest_service
from .released_prices import released_prices
from .siting import Details, fields_of_build, least_take
from .solution import Solution
from .straight import StraightDrops
from .tariff import Tariff

__all__ = ["SLACK", "BuildProblem"]

_METRES_BETWEEN_SPLICES = 350  # of a fiber in a town, where its cable branches or changes size


@dataclass(frozen=True, eq=False, kw_only=True)
class BuildProblem(Problem):
    """`demand` is that of the clients, summed by node. A client of demand 0 gets no drop, and its node may be -1.

    A *place* is a node where a terminal may stand. Drops go straight from aerial places, and along routes from others.
    """

    solution_type: ClassVar[type[Solution]] = BuildSolution
    by_node: ClassVar[tuple[str, ...]] = (*Problem.by_node, "may_terminal", "aerial")
    by_edge: ClassVar[tuple[str, ...]] = (
        *Problem.by_edge,
        "route_cost",
        "cable_cost",
        "route_class",
        "route_surcharge",
    )
    by_client: ClassVar[tuple[str, ...]] = (
        *("client_demand", "drop_limit", "client_value", "client_take"),
        *("client_reach", "client_in_building", "client_straight"),
    )

    build: Build
    route_cost: Floats  # by edge: all that a metre costs once anything runs in it
    cable_cost: Floats  # by edge: what a metre costs at least once any fiber runs in it, beside `fiber_prices`
    route_class: NDArray[np.str_]  # by edge
    route_surcharge: Floats  # by edge: the part of `route_cost` that no item stands for, before any take rate
    may_terminal: Bools  # by node. Building boxes need no such leave
    client_node: Ints
    client_demand: Ints
    drop_limit: Floats  # by client. A client's nearest place is permitted whatever its distance
    xy: Floats  # shape (nodes, 2); it matters for straight drops alone
    client_xy: Floats  # shape (clients, 2); likewise
    aerial: Bools | None = None  # by node; see `is_aerial`
    straight: StraightDrops | None = None  # without it, every straight drop is possible
    client_value: Floats | None = None  # what it costs to leave each client's drops out; inf if it must be served
    client_take: Floats | None = None  # the share of its homes that become customers
    client_reach: Floats | None = None  # in place of `reach[1]`: by client, up to its node, behind the full split
    reach_gain: Floats | None = None  # by the ratio of a terminal's splitter: the metres beyond those of the full split
    fiber_lean: float = 0.0  # see `leaning`
    # These hold for the whole network, and stay as they are in its parts. See `Tariff`.
    least_take: float = 1.0
    keeps_spares: bool = True
    # The reduction moves clients, and notes what was true of them before. See `in_building` and `may_route`.
    client_in_building: Bools | None = None
    client_straight: Bools | None = None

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
        tariff = _tariff(problem.equipment, build, extends=False, **basis)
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

    def _changes_in_part(self, nodes: Ints, edges: Ints, clients: Ints) -> dict[str, Any]:
        return super()._changes_in_part(nodes, edges, clients) | {
            "xy": self.xy[nodes],
            "client_xy": self.client_xy[clients],
            "client_node": positions(nodes, self.client_node[clients]),
            "straight": self.straight and self.straight.part(nodes, clients),
        }

    # Prices

    @property
    def rules(self) -> Build:
        return self.build

    @property
    def cascade(self) -> bool:
        """Whether the level-2 splitters stand in the terminals."""
        return self.build.cascade

    @cached_property
    def tariff(self) -> Tariff:
        return _tariff(
            self.equipment, self.build, self.least_take, self.keeps_spares, self.stock is not None, self.fiber_lean
        )

    @property
    def prices(self) -> PriceList:
        return self.tariff.prices

    @property
    def ports(self) -> int:
        """Of the largest terminal."""
        return max(kit.ports for kit in self.tariff.kits.street)

    @property
    def usable_ports(self) -> int:
        """Of the largest terminal."""
        return max(kit.usable for kit in self.tariff.kits.street)

    @property
    def splitter_prices(self) -> Floats:
        return self.tariff.splitter_prices

    @property
    def fiber_costs(self) -> tuple[float, float, float]:
        return self.tariff.fiber_costs

    @cached_property
    def leaning(self) -> BuildProblem:
        """The same for those who design, with a guess at the splices that a fiber gets on its way.

        The tariff has only what is sure to be paid, and so it favours few sites with long fibers. The guess is no
        floor: a bound must never be taken from this problem.
        """
        return replace(self, fiber_lean=self.tariff.splice_price / _METRES_BETWEEN_SPLICES)

    @property
    def metre_costs(self) -> Floats:
        return self.route_cost + self.cable_cost + self.fiber_costs[0]

    @cached_property
    def cable_prices(self) -> Floats:
        """By edge."""
        return self.cable_cost * self.length

    @cached_property
    def fresh_cable_prices(self) -> Floats:
        """By edge: what its first fiber pays for a cable."""
        return np.where(self.free.fibers == 0, self.cable_prices, 0.0)

    @cached_property
    def route_prices(self) -> Floats:
        return self.route_cost * self.length

    @cached_property
    def drop_prices(self) -> Floats:
        """By client: a metre of drop, for all its homes."""
        return self.tariff.drop_prices(self.client_demand, self._take)

    @cached_property
    def service_prices(self) -> Floats:
        """By client: what serving it costs wherever its terminal stands, such as connections and risers."""
        return self.client_demand * self.tariff.home_prices(self.in_building, self._take)

    @property
    def _take(self) -> Floats:
        return np.ones(len(self.client_node)) if self.client_take is None else self.client_take

    @cached_property
    def values(self) -> Floats:
        """`client_value`, or inf for all."""
        return np.full(len(self.client_node), np.inf) if self.client_value is None else self.client_value

    # Demand

    @property
    def drop_clients(self) -> Ints:
        return np.flatnonzero(self.client_demand)

    def at_nodes(self, nodes: Ints, amounts: Ints) -> Ints:
        """By node: the sum of the amounts there. Those at node -1 are left out."""
        return np.bincount(nodes + 1, amounts, self.node_count + 1)[1:].astype(np.int64)

    @cached_property
    def in_building(self) -> Bools:
        """By client: whether it gets a building box. Clients on one node count together, and share it."""
        if self.client_in_building is not None:
            return self.client_in_building
        if not self.tariff.kits.building_boxes:
            return np.zeros(len(self.client_node), bool)
        is_building = (self.demand >= self.build.in_building_from) & (self.demand > self.free.ports)
        return np.asarray(is_building[self.client_node] & (self.client_demand > 0))

    @cached_property
    def sure_demand(self) -> Ints:
        """By node: that of the clients that must be served."""
        return self.at_nodes(self.client_node, np.where(np.isinf(self.values), self.client_demand, 0))

    @cached_property
    def anchors(self) -> Bools:
        """The nodes that need a fiber whatever the terminals are: direct clients and pinned splitters."""
        return np.asarray((self.direct_demand > 0) | self.fewest[:2].any(axis=0))

    @cached_property
    def open_ports(self) -> Ints:
        """By node: the most ports that built and pinned terminals have, whose use needs no further box."""
        return self.free.ports + self.usable_ports * self.fewest[2]

    @cached_property
    def least_equipment(self) -> tuple[int, int, int]:
        """The level-1 splitters, level-2 splitters and street terminals that any design buys."""
        split_1, split_2 = self.equipment.splits
        sure = np.where(np.isinf(self.values), self.client_demand, 0)
        indoors = self.at_nodes(self.client_node, np.where(self.in_building, sure, 0))
        lacking = max(int(sure.sum() - indoors.sum() - self.free.ports.sum()), 0)
        pins = self.fewest.sum(axis=1)
        outputs = self.free.outputs.sum(axis=1)
        terminals = max(-(-lacking // self.usable_ports), self.fewest[2, indoors == 0].sum())
        if self.cascade:
            in_street = min(-(-lacking * len(kit.splitters) // kit.usable) for kit in self.tariff.kits.street)
            second = max(in_street, terminals) + (-(-indoors // split_2)).sum()
        else:
            second = max(-((outputs[1] - sure.sum()) // split_2), pins[1])
        return int(max(-((outputs[0] - second) // split_1), pins[0])), int(second), int(terminals)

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


@lru_cache(maxsize=8)
def _tariff(
    equipment: Equipment, build: Build, least_take: float, keeps_spares: bool, extends: bool, fiber_lean: float = 0.0
) -> Tariff:
    """The variants and parts of a problem share theirs, with all that it has worked out."""
    prices = with_stand_ins(build.price_list) if build.price_list else released_prices(equipment, build)
    return Tariff(prices, equipment, build, least_take, keeps_spares, extends, fiber_lean)
