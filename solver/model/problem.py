"""The splitter location problem: a graph, its demands and the equipment to serve them with."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Ints, positions
from ..core.errors import InputError
from ..core.graphs.forest import distance_from_olts
from ..core.limits import MAX_COST, MAX_SPLIT
from ..core.text import later, tr
from .catchment import Catchment
from .solution import Solution
from .stock import Stock

if TYPE_CHECKING:
    from .build import Build

P = TypeVar("P", bound="Problem")


@dataclass(frozen=True)
class Equipment:
    """Split ratios and prices. `split_1=1` is one stage: level-2 fibers start at an OLT."""

    split_1: int = 8
    split_2: int = 8
    splitter_costs: tuple[float, float] = (40.0, 40.0)
    fiber_costs: tuple[float, float, float] = (0.03, 0.03, 0.03)

    def __post_init__(self) -> None:
        for level, ratio, least in ((1, self.split_1, 1), (2, self.split_2, 2)):
            if not least <= ratio <= MAX_SPLIT or ratio != int(ratio):
                message = later("The level-{level} split is {ratio}. Use a whole number from {least} to {most}.")
                raise InputError(tr(message, level=level, ratio=ratio, least=least, most=MAX_SPLIT))
        for cost in (*self.splitter_costs, *self.fiber_costs):
            if not 0 <= cost <= MAX_COST:
                raise InputError(
                    tr("A splitter or fiber costs {cost}. Use a number from 0 to {most:,}.", cost=cost, most=MAX_COST)
                )

    @property
    def one_stage(self) -> bool:
        return self.split_1 == 1

    @property
    def splits(self) -> tuple[int, int]:
        return self.split_1, self.split_2

    @property
    def splitter_prices(self) -> Floats:
        """What the model pays per splitter. With one stage a level-1 "splitter" is a free OLT port."""
        return np.array([0.0 if self.one_stage else self.splitter_costs[0], self.splitter_costs[1]], float)


@dataclass(frozen=True, eq=False)
class Problem:
    """An undirected multigraph with demands. Nodes are 0..n-1; edge e joins `tail[e]` and `head[e]`.

    Arrays that hold several levels have the level first: `may_host[0]` is about level-1 splitters.
    """

    solution_type: ClassVar[type[Solution]] = Solution
    # The arrays, by what their last axis counts.
    by_node: ClassVar[tuple[str, ...]] = ("demand", "direct_demand", "is_olt", "may_host", "pins", "reach")
    by_edge: ClassVar[tuple[str, ...]] = ("length", "capacity")
    by_client: ClassVar[tuple[str, ...]] = ()

    tail: Ints
    head: Ints
    length: Floats
    capacity: Floats  # fibers of all levels together; inf for no limit
    demand: Ints  # level-3 fibers by node
    direct_demand: Ints  # unsplit level-1 fibers by node
    is_olt: Bools
    may_host: Bools  # shape (2, n); always true at an OLT
    equipment: Equipment = field(default_factory=Equipment)
    stock: Stock | None = None  # of an earlier build. Demands, capacities and designs then concern only what is new
    pins: Ints | None = None  # shape (3, n): the fewest level-1 splitters, level-2 splitters and terminals
    reach: Floats | None = None  # shape (2, n): the longest fiber path to a direct and to a split client there

    @classmethod
    def from_edges(
        cls,
        edges: list[tuple[int, int, float, float | None]],
        demand: dict[int, int],
        olts: list[int],
        equipment: Equipment | None = None,
        *,
        direct_demand: dict[int, int] | None = None,
        sites: tuple[list[int], list[int]] | None = None,
        build: Build | None = None,
        **details: Any,
    ) -> Problem:
        """Build a problem from `(node, node, length, capacity or None)` rows.

        `sites` lists the nodes that may host level-1 and level-2 splitters; without it, all may.
        With `build` the problem is that of the whole build cost, and `siting.Details` names the details.
        """
        direct_demand = direct_demand or {}
        nodes = [*(node for edge in edges for node in edge[:2]), *demand, *direct_demand, *olts]
        nodes += [node for level in sites or () for node in level]
        if not olts or min(nodes) < 0:
            raise InputError("A problem needs at least one OLT, and nodes numbered from 0.")
        size = max(nodes) + 1
        table = np.array([(*edge[:3], math.inf if edge[3] is None else edge[3]) for edge in edges], float)
        table = table.reshape(-1, 4)
        amounts = np.zeros((2, size))
        for row, given in zip(amounts, (demand, direct_demand), strict=True):
            row[list(given)] = list(given.values())
        if not (np.isfinite(table[:, 2]).all() and (table[:, 2:] >= 0).all()):
            raise InputError("Lengths and capacities must be numbers of 0 or more.")
        if not ((amounts >= 0) & (amounts % 1 == 0)).all():
            raise InputError("Demands must be whole numbers of 0 or more.")
        is_olt = np.isin(np.arange(size), olts)
        may_host = np.ones((2, size), bool)
        if sites is not None:
            may_host = np.array([np.isin(np.arange(size), level) | is_olt for level in sites])
        tail, head = table[:, :2].T.astype(np.int64)
        whole = amounts.astype(np.int64)
        problem = cls(
            tail,
            head,
            table[:, 2],
            np.floor(table[:, 3]),
            whole[0],
            whole[1],
            is_olt,
            may_host,
            equipment or Equipment(),
        )
        if build:
            return build.problem_on(problem, has_sites=sites is not None, **details)
        if given_alone := [name for name, value in details.items() if value is not None]:
            raise InputError(f"`{given_alone[0]}` belongs to the build cost. Give `build=Build(...)` too.")
        return problem

    def pinned(self: P, pins: Ints) -> P:
        """The same with these pins, each at a node that the OLTs reach. A pin makes its node a permitted site."""
        return replace(self, pins=pins, may_host=self.may_host | (pins[:2] > 0))

    def part(self: P, nodes: Ints, edges: Ints, clients: Ints) -> P:
        """These alone, numbered from 0 in their rising order. The edges have both ends among the nodes."""
        return replace(self, **self._changes_in_part(nodes, edges, clients))

    def _changes_in_part(self, nodes: Ints, edges: Ints, clients: Ints) -> dict[str, Any]:
        changes: dict[str, Any] = {
            "tail": positions(nodes, self.tail[edges]),
            "head": positions(nodes, self.head[edges]),
            "stock": self.stock and self.stock.part(nodes, edges),
        }
        for names, kept in ((self.by_node, nodes), (self.by_edge, edges), (self.by_client, clients)):
            changes |= {name: values[..., kept] for name in names if (values := getattr(self, name)) is not None}
        return changes

    # The paper's model has no clients of its own, no drops and no routes. `BuildProblem` gives these their meaning.

    def with_client_demand(self, demand: Ints) -> Problem:
        """With this demand by client, which `demand` must sum up. Entries beyond the last client are ignored."""
        return self

    def with_values(self, values: Floats | None) -> Problem:
        """With what it costs to leave each client out."""
        return self

    def with_free_routes(self, edges: Bools) -> Problem:
        return self

    def with_reach(self, reach: Floats, gain: Floats | None = None) -> Problem:
        """`gain` is by ratio: the metres that a terminal's smaller splitter adds."""
        return replace(self, reach=reach)

    def catchment(self) -> Catchment:
        return Catchment(self)

    @property
    def rules(self) -> Build | None:
        return None

    @property
    def drop_clients(self) -> Ints:
        """The clients that need a drop."""
        return np.zeros(0, np.int64)

    @property
    def metre_costs(self) -> Floats:
        """By edge: what a metre costs for the first fiber in it."""
        return np.full(self.edge_count, self.fiber_costs[0])

    @property
    def least_ratio(self) -> int:
        """The smallest level-2 split that a client can have."""
        return int(self.equipment.split_2)

    def shortest_paths(self, client_node: Ints) -> Floats:
        """For the problem's clients, at these nodes: the fewest metres from an OLT."""
        return self.olt_metres[client_node]

    @cached_property
    def olt_metres(self) -> Floats:
        """By node: the shortest way from an OLT."""
        return distance_from_olts(self)

    @property
    def fiber_costs(self) -> tuple[float, float, float]:
        """By level, for a metre."""
        return self.equipment.fiber_costs

    @cached_property
    def free(self) -> Stock:
        """The stock, or an empty one."""
        return self.stock or Stock.none(self.node_count, self.edge_count)

    @cached_property
    def fewest(self) -> Ints:
        """The pins, or zeros."""
        return np.zeros((3, self.node_count), np.int64) if self.pins is None else self.pins

    @cached_property
    def net_demand(self) -> Ints:
        """The demand at each node less the level-3 fibers that its stock could give. It may be negative."""
        return np.asarray(self.demand - self.free.outputs[1] - self.equipment.split_2 * self.free.outputs[0])

    @cached_property
    def has_outputs(self) -> Bools:
        """By level and node: whether splitters stand there whatever the design, built or pinned."""
        return np.asarray(self.free.outputs + self.fewest[:2] > 0)

    @property
    def node_count(self) -> int:
        return len(self.demand)

    @property
    def edge_count(self) -> int:
        return len(self.tail)

    @cached_property
    def hosts(self) -> Bools:
        """Where the model may put splitters, by level. With one stage, level 1 means OLT ports."""
        return np.array([self.is_olt if self.equipment.one_stage else self.may_host[0], self.may_host[1]])

    @cached_property
    def incidence(self) -> Any:
        """The sparse node-by-edge matrix that turns signed flows into net arrivals."""
        edges = np.arange(self.edge_count)
        signs = np.repeat(np.array([1, -1]), self.edge_count)
        where = (np.concatenate([self.head, self.tail]), np.tile(edges, 2))
        return sparse.csr_matrix((signs, where), shape=(self.node_count, self.edge_count))

    @cached_property
    def fiber_prices(self) -> Floats:
        """The cost of one fiber, by level and edge."""
        return np.outer(np.array(self.fiber_costs, float), self.length)
