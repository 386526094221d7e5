"""Puts the solutions of one or more areas together into a design: devices, assignments and cabled stretches."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints
from ..core.stopping import checkpoint
from ..model.build import Build
from ..model.build_problem import BuildProblem
from ..model.build_solution import BuildSolution
from ..model.cut import Cut
from ..model.optics import Optics
from ..model.problem import Problem
from ..model.solution import Solution
from ..topology.network import Network
from .bundles import Bundle, Trails
from .cables import Cabling
from .records import Assignment, Housing, PlacedSplitter, Stretch
from .renumbering import renumbered
from .shares import client_shares, unshared_cost
from .terminals import Drop, FreePorts, Terminal
from .tracing import Device, Feed, Tracing, trace
from .ways import way_shapes

if TYPE_CHECKING:
    from ..planning.replanning.built import Built


@dataclass(frozen=True, eq=False)
class Part:
    """The solution for some of a network's clients."""

    area: int
    problem: Problem
    solution: Solution
    clients: Bools
    cut: Cut | None = None  # a part of the network that holds the solution, so that tracing need not visit the rest
    shares: Floats | None = None  # shape (2, edges with a load): the fraction that it pays of each route and cable
    hopeless: dict[int, Assignment] = field(default_factory=dict)  # the shortest path of clients that are left out


@dataclass(frozen=True, eq=False)
class Design:
    """It includes what is built, which comes first in each list. Feeds, trails and costs are of the new alone."""

    network: Network
    optics: Optics
    load: Ints  # by edge, of all areas together, with the drops
    client_cost: Floats  # each client's share of the cost
    splitters: list[PlacedSplitter] = field(default_factory=list)
    assignments: list[Assignment] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)
    terminals: list[Terminal] = field(default_factory=list)
    drops: list[Drop] = field(default_factory=list)
    housings: dict[tuple[int, int], Housing] = field(default_factory=dict)  # by area and node
    feeds: list[Feed] = field(default_factory=list)
    trails: dict[int, Trails] = field(default_factory=dict)  # by area
    pon_ports: Counter[int] = field(default_factory=Counter)  # by OLT node: the last that splitters or a build take
    hopeless: dict[int, Assignment] = field(default_factory=dict)  # as in `Part`
    built: Built | None = None

    @property
    def build(self) -> Build | None:
        """None in the paper's model."""
        problem = self.network.problem
        return problem.build if isinstance(problem, BuildProblem) else None

    def of_area(self, area: int | None) -> Design:
        """With that area's rows alone, for counting them: the indexes in them are still those of the whole design."""
        return self if area is None else replace(self, **{name: rows[area] for name, rows in self._by_area.items()})

    @cached_property
    def _by_area(self) -> dict[str, Any]:
        grouped: dict[str, Any] = {"housings": defaultdict(dict)}
        for key, housing in self.housings.items():
            grouped["housings"][key[0]][key] = housing
        for name in ("splitters", "assignments", "stretches", "terminals", "drops"):
            grouped[name] = defaultdict(list)
            for row in getattr(self, name):
                grouped[name][row.area].append(row)
        return grouped

    def cable_length(self, area: int | None = None) -> float:
        """The metres along which fibers other than drops run: an area's share of them, or all."""
        return self._length([(one.edge, one.cable_share) for one in self.of_area(area).stretches if any(one.flows)])

    def route_length(self, area: int | None = None) -> float:
        """The metres along which anything runs, without the lead-ins."""
        kind = self.network.kind
        stretches = self.of_area(area).stretches
        return self._length([(one.edge, one.route_share) for one in stretches if kind[one.edge] != "drop"])

    def _length(self, shares: list[tuple[int, float]]) -> float:
        """An edge counts at most once, though it has built and new stretches."""
        by_edge: dict[int, float] = defaultdict(float)
        for edge, share in shares:
            by_edge[edge] += share
        length = self.network.problem.length
        most = 1.0 if self.built else np.inf
        return float(sum(length[edge] * min(share, most) for edge, share in by_edge.items()))

    def drop_shapes(self) -> NDArray[Any]:
        """From the terminal to the home; None where the terminal is in the building."""
        network = self.network
        ends = [(self.terminals[drop.terminal].node, network.client_node[drop.client]) for drop in self.drops]
        ways = [(start, drop.edges) for (start, _), drop in zip(ends, self.drops, strict=True)]
        lines = way_shapes(network, ways)
        if straight := [nth for nth, (one, other) in enumerate(ends) if one != other and not self.drops[nth].edges]:
            lines[straight] = shapely.linestrings(network.xy[np.array(ends)[straight]])
        return lines

    def worst_paths(self) -> dict[int, Assignment]:
        """For each served client, its assignment with the most loss."""
        return {each.client: each for each in sorted(self.assignments, key=lambda each: each.loss)}

    @cached_property
    def failing_clients(self) -> Bools:
        """Which are over the optical budget or beyond the reach, or left out because they would be."""
        failing = [one.client for one in self.assignments if one.headroom < 0 or self.optics.is_beyond(one.longest)]
        return np.isin(np.arange(len(self.network.client_node)), [*failing, *self.hopeless])

    @property
    def overfilled(self) -> Bools:
        """The edges that new fibers or drops fill beyond their capacity."""
        return self.load > np.maximum(self.network.problem.capacity, self.built.load if self.built else 0)

    @cached_property
    def forgone(self) -> Floats:
        """By client: the value of one that is left out for it."""
        left_out = self.network.client_status == "not_worth_it"
        value = self.network.clients.value
        return np.where(left_out, 0.0 if value is None else value, 0.0)


def assemble(
    network: Network, parts: Iterable[Part], optics: Optics, cabling: Cabling, built: Built | None = None
) -> Design:
    """The design's network tells which clients the parts have left out."""
    count = len(network.client_node)
    edges = network.problem.edge_count
    design = Design(network, optics, np.zeros(edges, np.int64), np.zeros(count), built=built)
    free_ports = _take_over(design, built) if built else []
    not_worth_it = np.zeros(count, bool)
    unshared = 0.0
    for part in parts:
        problem = part.problem
        solution = part.solution
        tracing, idle_cost = _traced(design, part, free_ports)
        unshared += idle_cost
        splitters = _add_devices(design, part.area, tracing)
        _add_assignments(design, part.area, tracing, splitters)
        _add_stretches(design, part, cabling)
        design.hopeless.update(part.hopeless)
        if isinstance(problem, BuildProblem) and isinstance(solution, BuildSolution):
            not_worth_it |= (problem.client_demand > 0) & (solution.place < 0)
            hubs = solution.hubs(problem)
            cabinets = solution.cabinets(problem)
            for node in np.flatnonzero(hubs + cabinets).tolist():
                had = design.housings.get((part.area, node), Housing(0, 0))
                design.housings[part.area, node] = Housing(
                    had.hubs + int(hubs[node]), had.cabinets + int(cabinets[node])
                )
    status = np.where(not_worth_it, "not_worth_it", "").astype(object)
    for client, best in design.hopeless.items():
        status[client] = "over_budget" if best.headroom < 0 else "over_reach"
    network = network.without(status != "", status)
    design.client_cost[:] += unshared * network.wanted.sum(axis=0) / max(network.wanted.sum(), 1)
    return replace(design, network=network)


def _traced(design: Design, part: Part, free_ports: list[FreePorts]) -> tuple[Tracing, float]:
    """Also adds the costs of the part's clients, and tells the cost that is nobody's."""
    network = design.network
    problem = part.problem
    solution = part.solution
    cut = part.cut
    client_node = np.where(part.clients, network.client_node, -1)
    kept = np.arange(len(part.clients))
    if cut:
        kept = np.flatnonzero(client_node >= 0)
        cut = replace(cut, clients=kept)
        problem = cut.problem(problem)
        solution = cut.inward(solution)
        client_node = cut.node_numbers(client_node[kept])
        own = {node: nth for nth, node in enumerate(cut.nodes.tolist())} if free_ports else {}
        free_ports = [one._replace(node=own[one.node]) for one in free_ports if one.node in own]
    if part.shares is not None and isinstance(problem, BuildProblem):
        route, cable = shares = np.ones((2, problem.edge_count))
        shares[:, solution.load > 0] = part.shares
        problem = replace(problem, route_cost=problem.route_cost * route, cable_cost=problem.cable_cost * cable)
    split, direct = network.wanted[:, kept]
    tracing = trace(problem, solution, client_node, split, direct, part.area, free_ports)
    design.client_cost[kept] += (own_costs := client_shares(problem, solution, tracing, len(kept)))
    return renumbered(tracing, cut) if cut else tracing, unshared_cost(problem, solution, own_costs)


def _take_over(design: Design, built: Built) -> list[FreePorts]:
    """Put what is built into the design, and tell its free ports."""
    for name in ("splitters", "assignments", "stretches", "terminals", "drops"):
        getattr(design, name).extend(getattr(built, name))
    design.housings.update(built.housings)
    design.pon_ports.update(built.pon_ports)
    design.load[:] = built.load
    ratios = design.network.problem.equipment.splits
    ports = [
        FreePorts(one.level, number, one.node, ratios[one.level - 1] - one.ports_used, one.path)
        for number, one in enumerate(built.splitters)
    ]
    ports += [
        FreePorts(3, number, one.node, one.ports - one.ports_used, splitter=one.splitter)
        for number, one in enumerate(built.terminals)
    ]
    return [one for one in ports if one.ports]


def _add_assignments(design: Design, area: int, tracing: Tracing, splitters: list[int]) -> None:
    optics = design.optics
    splitting = optics.splitting(design.network.problem.equipment)
    for client, bundles in tracing.served.items():
        checkpoint()
        by_splitter = defaultdict(list)
        for bundle in bundles:
            by_splitter[splitters[bundle.source]].append(bundle)
        design.assignments.extend(
            _assign(area, client, *pair, optics, splitting) for pair in sorted(by_splitter.items())
        )
    design.assignments.extend(
        _assign(area, client, None, bundles, optics, 0) for client, bundles in tracing.direct.items()
    )


def _add_devices(design: Design, area: int, tracing: Tracing) -> list[int]:
    """A tracing has indexes of its own. Returns the design's for its splitters."""
    splitters = design.splitters
    terminals = design.terminals
    index: dict[str, list[int]] = {"splitter": [], "terminal": []}
    for own, splitter in enumerate(tracing.splitters):
        checkpoint()
        index["splitter"].append(number := tracing.built.get(Device("splitter", own), len(splitters)))
        if number < len(splitters):
            splitters[number] = replace(
                splitters[number], ports_used=splitters[number].ports_used + splitter.ports_used
            )
            continue
        if splitter.parent is None:
            design.pon_ports[splitter.olt_node] += 1
            port = design.pon_ports[splitter.olt_node]
        else:
            parent = index["splitter"][splitter.parent]
            port = splitters[parent].pon_port
            splitter = replace(splitter, parent=parent, olt_node=splitters[parent].olt_node)
        splitters.append(PlacedSplitter(**vars(splitter), area=area, pon_port=port))
    for own, terminal in enumerate(tracing.terminals):
        index["terminal"].append(number := tracing.built.get(Device("terminal", own), len(terminals)))
        if number < len(terminals):
            terminals[number] = replace(
                terminals[number], ports_used=terminals[number].ports_used + terminal.ports_used
            )
        else:
            inside = None if terminal.splitter is None else index["splitter"][terminal.splitter]
            terminals.append(replace(terminal, splitter=inside))
    for drop in tracing.drops:
        checkpoint()
        design.drops.append(replace(drop, terminal=index["terminal"][drop.terminal]))
    for feed in tracing.feeds:
        checkpoint()
        ends = (Device(kind, index[kind][own] if kind in index else own) for kind, own in (feed.source, feed.target))
        design.feeds.append(Feed(area, next(ends), next(ends), feed.fibers, feed.step))
    design.trails[area] = tracing.trails
    return index["splitter"]


def _add_stretches(design: Design, part: Part, cabling: Cabling) -> None:
    network = design.network
    load = part.solution.load
    bought = part.solution.bought_fibers(part.problem)
    design.load[:] += load
    edges = np.flatnonzero(load).tolist()
    shares = [(1.0, 1.0)] * len(edges) if part.shares is None else part.shares.T.tolist()
    for edge, (route, cable) in zip(edges, shares, strict=True):
        checkpoint()
        flows = part.solution.flows[:, edge]
        fibers = int(bought[:, edge].sum())
        room = network.problem.capacity[edge] - design.load[edge] + fibers
        cables = cabling.cables(fibers, network.kind[edge] == "drop", room)
        drops = int(load[edge] - np.abs(flows).sum())
        reused = tuple((np.abs(flows) - bought[:, edge]).tolist())
        design.stretches.append(
            Stretch(part.area, edge, tuple(flows.tolist()), cables, drops, route, cable, reused=reused)
        )


def _assign(
    area: int, client: int, splitter: int | None, bundles: list[Bundle], optics: Optics, splitting: float
) -> Assignment:
    fibers = sum(bundle.fibers for bundle in bundles)
    longest = max(bundle.path for bundle in bundles)
    mean = sum(bundle.fibers * bundle.path for bundle in bundles) / fibers
    loss = optics.loss(longest, splitting)
    return Assignment(area, client, splitter, fibers, mean, longest, loss, optics.headroom(loss))
