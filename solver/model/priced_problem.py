"""The data of a `BuildProblem`, and what follows from them for prices and demand."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints
from .build import Build
from .price_checks import with_stand_ins
from .price_list import PriceList
from .problem import Equipment, Problem
from .released_prices import released_prices
from .straight import StraightDrops
from .tariff import Tariff


@dataclass(frozen=True, eq=False, kw_only=True)
class PricedProblem(Problem):
    """`demand` is that of the clients, summed by node. A client of demand 0 gets no drop, and its node may be -1."""

    by_node: ClassVar[tuple[str, ...]] = (*Problem.by_node, "may_terminal", "aerial")
    by_edge: ClassVar[tuple[str, ...]] = (
        *Problem.by_edge,
        "route_cost",
        "cable_cost",
        "route_class",
        "route_surcharge",
    )
    by_client: ClassVar[tuple[str, ...]] = (
        "client_demand",
        "drop_limit",
        "client_value",
        "client_take",
        "client_reach",
        "client_in_building",
        "client_straight",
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
    fiber_lean: float = 0.0  # see `BuildProblem.leaning`
    # These hold for the whole network, and stay as they are in its parts. See `Tariff`.
    least_take: float = 1.0
    keeps_spares: bool = True
    # The reduction moves clients, and notes what was true of them before. See `in_building` and `may_route`.
    client_in_building: Bools | None = None
    client_straight: Bools | None = None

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
        return tariff_for(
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


@lru_cache(maxsize=8)
def tariff_for(
    equipment: Equipment, build: Build, least_take: float, keeps_spares: bool, extends: bool, fiber_lean: float = 0.0
) -> Tariff:
    """The variants and parts of a problem share theirs, with all that it has worked out."""
    prices = with_stand_ins(build.price_list) if build.price_list else released_prices(equipment, build)
    return Tariff(prices, equipment, build, least_take, keeps_spares, extends, fiber_lean)
