"""A design at build cost: what it needs, what it costs, and its check against a problem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Bools, Floats, Ints, positions
from .build_faults import build_faults, unserved_faults
from .forks import fork_cost
from .kits import Kit, Outfit
from .solution import REACH_SLACK, Solution

if TYPE_CHECKING:
    from .build_problem import BuildProblem


@dataclass(frozen=True, eq=False)
class BuildSolution(Solution):
    """Level-3 fibers end in terminals. Where the terminals hold the splitters, none runs in any edge.

    The terminals of a node follow from its clients and its `largest_ratio`: they are the cheapest that serve them.
    The methods take a `BuildProblem`.
    """

    place: Ints  # by client: the node of its terminals, or -1
    path_start: Ints  # client c's drop runs along path_edges[path_start[c] : path_start[c + 1]], from the client
    path_edges: Ints
    drops: Ints  # drop cables by edge
    largest_ratio: Ints | None = None  # by node: of the splitters in its terminals, where the reach needs a limit; or 0

    @classmethod
    def of(
        cls,
        problem: BuildProblem,
        splitters: Ints,
        flows: Ints,
        place: Ints,
        paths: Sequence[Sequence[int]],
        largest_ratio: Ints | None = None,
    ) -> BuildSolution:
        start = np.cumsum([0, *map(len, paths)], dtype=np.int64)
        edges = np.fromiter(chain.from_iterable(paths), np.int64, start[-1])
        return cls(splitters, flows, place, start, edges, drops_by_edge(problem, start, edges), largest_ratio)

    @classmethod
    def empty(cls, problem: Any) -> BuildSolution:
        bare = Solution.empty(problem)
        place = np.full(len(problem.client_node), -1)
        return cls.of(problem, bare.splitters, bare.flows, place, [[]] * len(place))

    @classmethod
    def from_record(cls, problem: Any, record: dict[str, Any]) -> BuildSolution:
        bare = Solution.from_record(problem, record)
        place = np.array(record["place"], np.int64).reshape(len(problem.client_node))
        ratio = np.array(record["ratio"], np.int64).reshape(problem.node_count) if "ratio" in record else None
        return cls.of(problem, bare.splitters, bare.flows, place, record["paths"], ratio)

    def with_paths(self, problem: BuildProblem, client: Ints, edge: Ints) -> BuildSolution:
        """With the drops along these edges. Those of each client come in their order."""
        start = np.append(0, np.bincount(client, minlength=len(self.place)).cumsum())
        edges = edge[np.argsort(client, kind="stable")]
        return replace(self, path_start=start, path_edges=edges, drops=drops_by_edge(problem, start, edges))

    def record(self) -> dict[str, Any]:
        ratio = {} if self.largest_ratio is None else {"ratio": self.largest_ratio.tolist()}
        return super().record() | {"place": self.place.tolist(), "paths": self.paths} | ratio

    def part(self, nodes: Ints, edges: Ints, clients: Ints) -> BuildSolution:
        bare = super().part(nodes, edges, clients)
        return BuildSolution(
            bare.splitters,
            bare.flows,
            place=positions(nodes, self.place[clients]),
            path_start=np.append(self.path_start[clients], len(self.path_edges)),
            path_edges=edges.searchsorted(self.path_edges),
            drops=self.drops[edges],
            largest_ratio=None if self.largest_ratio is None else self.largest_ratio[nodes],
        )

    def within(self, whole: Any, nodes: Ints, edges: Ints, clients: Ints) -> BuildSolution:
        bare = super().within(whole, nodes, edges, clients)
        place = np.full(len(whole.client_node), -1)
        place[clients] = np.append(nodes, -1)[self.place]
        steps = np.zeros(len(place) + 1, np.int64)
        steps[clients + 1] = np.diff(self.path_start)
        drops = np.zeros(whole.edge_count, np.int64)
        drops[edges] = self.drops
        ratio = None if self.largest_ratio is None else whole.at_nodes(nodes, self.largest_ratio)
        return BuildSolution(bare.splitters, bare.flows, place, steps.cumsum(), edges[self.path_edges], drops, ratio)

    def nodes_used(self, problem: Any) -> Ints:
        return np.union1d(super().nodes_used(problem), self.place[self.place >= 0])

    # What it needs

    @property
    def paths(self) -> list[list[int]]:
        """Each client's edges, from the client to its place. A straight drop has none."""
        edges = self.path_edges.tolist()
        return [edges[start:end] for start, end in pairwise(self.path_start.tolist())]

    @property
    def path_clients(self) -> Ints:
        """The client of each of the `path_edges`."""
        return np.repeat(np.arange(len(self.place)), np.diff(self.path_start))

    @property
    def fibers(self) -> Ints:
        """Fibers of all levels in each edge, without drops."""
        return np.asarray(np.abs(self.flows).sum(axis=0))

    @property
    def load(self) -> Ints:
        return self.fibers + self.drops

    def ports_used(self, problem: BuildProblem) -> Ints:
        """By node, those of building boxes included."""
        return ports_used(problem, self.place)

    def outfits(self, problem: BuildProblem) -> dict[int, Outfit]:
        """By node, for those with new terminals or building boxes."""
        return outfits_for(problem, self.place, self.largest_ratio)

    def kits(self, problem: BuildProblem) -> dict[int, tuple[Kit, ...]]:
        """By node: its new building boxes, which serve the clients that are `in_building`, and then its terminals."""
        return {node: outfit.kits for node, outfit in self.outfits(problem).items()}

    def terminals(self, problem: BuildProblem) -> Ints:
        """The new ones, by node. Building boxes are among them."""
        return by_node(problem, {node: len(kits) for node, kits in self.kits(problem).items()})

    def cabinets(self, problem: BuildProblem) -> Ints:
        """Those that are paid, by node: an OLT houses its splitters itself."""
        return problem.tariff.cabinets.count(self._unhoused(problem, 1))

    def hubs(self, problem: BuildProblem) -> Ints:
        """Those that are paid, by node: an OLT or a cabinet houses level-1 splitters too."""
        return problem.tariff.hubs.count(self._unhoused(problem, 0))

    def _unhoused(self, problem: BuildProblem, level: int) -> Ints:
        """By node: the splitters of a level that need a new box of their own kind."""
        housed = problem.is_olt | (problem.cascade if level else self._unhoused(problem, 1) > 0)
        return np.where(housed, 0, np.maximum(self.splitters[level] - problem.free.room[level], 0)).astype(np.int64)

    def drop_lengths(self, problem: BuildProblem) -> Floats:
        """By client, of one of its cables."""
        metres = np.bincount(self.path_clients, problem.length[self.path_edges], len(self.place)).astype(float)
        straight = np.flatnonzero(self.is_straight(problem))
        metres[straight] = problem.straight_lengths(straight, self.place[straight])
        return metres

    def is_straight(self, problem: BuildProblem) -> Bools:
        """By client: whether its drop goes straight."""
        return np.asarray((self.place >= 0) & problem.is_aerial[self.place] & ~problem.in_building)

    def need(self, problem: Any, level: int) -> Ints:
        return self.ports_used(problem) if level == 2 else super().need(problem, level)

    # What it costs

    def client_costs(self, problem: BuildProblem) -> Floats:
        """By client: its drops and connections, or its value if it is left out."""
        served = problem.drop_prices * self.drop_lengths(problem) + problem.service_prices
        return np.where((self.place < 0) & (problem.client_demand > 0), problem.values, served)

    def costs(self, problem: BuildProblem) -> dict[str, float]:
        """Where the money goes, by the problem's tariff."""
        tariff = problem.tariff
        first, second = self.splitters.sum(axis=1)
        outfits = self.outfits(problem)
        level_2 = (
            sum(one.splitter_cost for one in outfits.values())
            if problem.cascade
            else tariff.splitter_prices[1] * second
        )
        # The first splitters behind an OLT port have a splice at their input, unless they stand in the OLT.
        spliced = self.splitters[int(problem.equipment.one_stage), ~problem.is_olt].sum()
        if problem.equipment.one_stage and problem.cascade:
            spliced = 0  # it is in the price of the kits
        uses, prices = self.edge_payments(problem)
        parts = {
            "ports": tariff.port_price * (first + problem.direct_demand.sum()),
            "splitters": (tariff.splitter_prices[0] - tariff.port_price) * first + level_2,
            "fibers": self._fiber_cost(problem),
            "hubs": tariff.hubs.cost(self._unhoused(problem, 0)).sum(),
            "cabinets": tariff.cabinets.cost(self._unhoused(problem, 1)).sum(),
            "terminals": sum(one.box_cost for one in outfits.values()),
            "drops": problem.drop_prices @ self.drop_lengths(problem),
            "cables": prices[1, uses[1]].sum(),
            "routes": prices[0, uses[0]].sum(),
        }
        if problem.prices.real_parts or problem.client_take is not None:
            parts["splitters"] += tariff.splice_price * spliced
            parts["connections"] = problem.service_prices[self.place >= 0].sum()
        if tariff.closure_price:
            has_box = problem.is_olt | problem.anchors | self.splitters.any(axis=0)
            has_box[list(outfits)] = True
            parts["forks"] = fork_cost(problem, uses[1], has_box)
        return {name: float(value) for name, value in parts.items()}

    def edge_payments(self, problem: Any) -> tuple[Bools, Floats]:
        fibers = self.fibers
        uses = np.array([fibers + self.drops > 0, fibers > problem.free.fibers])
        return uses, np.where(uses, [problem.route_prices, problem.cable_prices], 0.0)

    def _fiber_cost(self, problem: BuildProblem) -> float:
        """What the cables cost beyond `cable_prices`: by their steps of size if there are any, else by the fiber."""
        tariff = problem.tariff
        if tariff.cables is None:
            return float((problem.fiber_prices * self.bought_fibers(problem)).sum())
        bought = self.fibers - problem.free.fibers
        laid = bought > 0
        return float(problem.length[laid] @ (tariff.cables.cost(bought[laid]) - tariff.sheath_cost))

    def forgone(self, problem: BuildProblem) -> float:
        """The value of the clients that are left out."""
        return float(problem.values[(self.place < 0) & (problem.client_demand > 0)].sum())

    def cost(self, problem: Any) -> float:
        """The objective: all costs, and the value forgone."""
        return sum(self.costs(problem).values()) + self.forgone(problem)

    # Its check

    def reach_left(self, problem: BuildProblem) -> tuple[Floats, Floats]:
        """The metres that paths could be longer: to each client, and to the direct clients of each node."""
        paths = self.longest_paths(problem)
        at_ports = np.maximum(paths[2], problem.port_metres)
        if problem.reach_gain is not None:
            ratio = by_node(problem, {node: outfit.ratio for node, outfit in self.outfits(problem).items()})
            unknown = (ratio == 0) | (problem.free.ports > 0)  # built splitters are taken to be the largest
            at_ports = at_ports - np.where(unknown, 0.0, problem.gain_of(ratio))
        split = np.where(self.place >= 0, at_ports[self.place] + self.drop_lengths(problem), -np.inf)
        direct = np.where(problem.direct_demand > 0, paths[0], -np.inf)
        return problem.full_split_path - split, (np.inf if problem.reach is None else problem.reach[0]) - direct

    def beyond_reach(self, problem: BuildProblem) -> tuple[Floats, Floats]:
        """The metres by which those paths may be too long."""
        split, direct = self.reach_left(problem)
        return np.maximum(-split - REACH_SLACK, 0), np.maximum(-direct - REACH_SLACK, 0)

    def within_reach(self, problem: Any) -> bool:
        return problem.reach is None or not any(excess.any() for excess in self.beyond_reach(problem))

    def faults(self, problem: Any) -> list[str]:
        return unserved_faults(problem, self) or super().faults(problem) + build_faults(problem, self)


def ports_used(problem: BuildProblem, place: Ints) -> Ints:
    return problem.at_nodes(place, problem.client_demand)


def drops_by_edge(problem: BuildProblem, path_start: Ints, path_edges: Ints) -> Ints:
    cables = np.repeat(problem.client_demand, np.diff(path_start))
    return np.bincount(path_edges, cables, problem.edge_count).astype(np.int64)


def outfits_for(problem: BuildProblem, place: Ints, largest_ratio: Ints | None = None) -> dict[int, Outfit]:
    """By node: the new terminals and building boxes that clients at these places need. Built ports are used first."""
    homes = ports_used(problem, np.where(problem.in_building, place, -1))
    ports = np.maximum(ports_used(problem, place) - homes - problem.free.ports, 0)
    pins = problem.fewest[2]
    nodes = np.flatnonzero(ports + homes + pins)
    ratio = np.full(len(nodes), problem.equipment.split_2)
    if largest_ratio is not None:
        ratio = np.where(largest_ratio[nodes] > 0, np.minimum(largest_ratio[nodes], ratio), ratio)
    needs = (ports[nodes].tolist(), ratio.tolist(), homes[nodes].tolist(), pins[nodes].tolist())
    return dict(zip(nodes.tolist(), map(problem.tariff.kits.outfit, *needs), strict=True))


def splitters_in(problem: BuildProblem, outfits: dict[int, Outfit]) -> Ints:
    """By node: the level-2 splitters of a cascade."""
    return by_node(problem, {node: outfit.splitters for node, outfit in outfits.items()})


def by_node(problem: BuildProblem, counts: dict[int, int]) -> Ints:
    spread = np.zeros(problem.node_count, np.int64)
    spread[list(counts)] = list(counts.values())
    return spread
