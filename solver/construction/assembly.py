"""Puts the solutions of one or more areas together into a design: devices, assignments and cabled stretches."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints
from ..build_cost.prices import Build
from ..build_cost.problem import BuildProblem
from ..build_cost.solution import BuildSolution
from ..cut import Cut
from ..paper.problem import Problem
from ..paper.solution import Solution
from ..topology.network import Network
from .bundles import Bundle, Trails
from .cables import Cabling
from .optics import Optics
from .renumbering import renumbered
from .shares import client_shares
from .terminals import Drop, Terminal
from .tracing import Device, Feed, Splitter, Tracing, trace
from .ways import way_shapes


@dataclass(frozen=True, eq=False)
class Part:
    """The solution for some of a network's clients."""

    area: int
    problem: Problem
    solution: Solution
    clients: Bools
    cut: Cut | None = None  # a part of the network that holds the solution, so that tracing need not visit the rest
    shares: Floats | None = None  # shape (2, edges with a load): the fraction that it pays of each route and cable


@dataclass(frozen=True)
class PlacedSplitter(Splitter):
    area: int
    pon_port: int  # counted from 1 at each OLT


@dataclass(frozen=True)
class Assignment:
    area: int
    client: int
    splitter: int | None  # None for direct fibers
    fibers: int
    path: float  # metres from the OLT; the mean, should the fibers take different ways
    longest: float
    loss: float  # of the longest
    headroom: float


@dataclass(frozen=True)
class Stretch:
    area: int
    edge: int
    flows: tuple[int, int, int]
    cables: dict[int, int]  # the count of each size, for the fibers without the drops
    drops: int
    route_share: float = 1.0  # the fraction that this area pays, where several use the stretch
    cable_share: float = 1.0


@dataclass(frozen=True)
class Housing:
    """The boxes that are paid for at a splitter site."""

    hubs: int
    cabinets: int


@dataclass(frozen=True, eq=False)
class Design:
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
        length = self.network.problem.length
        return float(sum(length[one.edge] * one.cable_share for one in self.of_area(area).stretches if any(one.flows)))

    def route_length(self, area: int | None = None) -> float:
        """The metres along which anything runs, without the lead-ins."""
        length, kind, stretches = self.network.problem.length, self.network.kind, self.of_area(area).stretches
        return float(sum(length[one.edge] * one.route_share for one in stretches if kind[one.edge] != "drop"))

    def drop_shapes(self, check: Callable[[], None] = lambda: None) -> NDArray[Any]:
        """From the terminal to the home; None where the terminal is in the building."""
        network = self.network
        ends = [(self.terminals[drop.terminal].node, network.client_node[drop.client]) for drop in self.drops]
        if not (self.build and self.build.straight_drops and ends):
            ways = [(start, drop.edges) for (start, _), drop in zip(ends, self.drops, strict=True)]
            return way_shapes(network, ways, check)
        lines = shapely.linestrings(network.xy[np.array(ends)])
        lines[[one == other for one, other in ends]] = None
        return lines

    def worst_paths(self) -> dict[int, Assignment]:
        """For each served client, its assignment with the most loss."""
        return {each.client: each for each in sorted(self.assignments, key=lambda each: each.loss)}

    @cached_property
    def failing_clients(self) -> Bools:
        """Which are over the optical budget or beyond the reach."""
        failing = [each.client for each in self.assignments if each.headroom < 0 or each.longest > self.optics.reach]
        return np.isin(np.arange(len(self.network.client_node)), failing)


def assemble(
    network: Network, parts: Iterable[Part], optics: Optics, cabling: Cabling, check: Callable[[], None]
) -> Design:
    clients = network.clients
    design = Design(network, optics, np.zeros(network.problem.edge_count, np.int64), np.zeros(len(clients.fid)))
    ports: Counter[int] = Counter()
    for part in parts:
        problem, solution, tracing = part.problem, part.solution, _traced(design, part, check)
        _add_assignments(design, part.area, tracing, check)
        _add_devices(design, part.area, tracing, ports, check)
        _add_stretches(design, part, cabling, check)
        if isinstance(problem, BuildProblem) and isinstance(solution, BuildSolution):
            hubs, cabinets = solution.hubs(problem), solution.cabinets(problem)
            for node in np.flatnonzero(hubs + cabinets).tolist():
                design.housings[part.area, node] = Housing(int(hubs[node]), int(cabinets[node]))
    return design


def _traced(design: Design, part: Part, check: Callable[[], None]) -> Tracing:
    """Also adds the costs of the part's clients."""
    network, problem, solution, cut = design.network, part.problem, part.solution, part.cut
    client_node, kept = np.where(part.clients, network.client_node, -1), np.arange(len(part.clients))
    if cut:
        kept = np.flatnonzero(client_node >= 0)
        cut = replace(cut, clients=kept)
        problem, solution, client_node = cut.problem(problem), cut.inward(solution), cut.node_numbers(client_node[kept])
    if part.shares is not None and isinstance(problem, BuildProblem):
        route, cable = shares = np.ones((2, problem.edge_count))
        shares[:, solution.load > 0] = part.shares
        problem = replace(problem, route_cost=problem.route_cost * route, cable_cost=problem.cable_cost * cable)
    amounts = network.clients.demand[kept], network.clients.direct_demand[kept]
    tracing = trace(problem, solution, client_node, *amounts, check, part.area)
    design.client_cost[kept] += client_shares(problem, solution, tracing, len(kept), check)
    return renumbered(tracing, cut, check) if cut else tracing


def _add_assignments(design: Design, area: int, tracing: Tracing, check: Callable[[], None]) -> None:
    """Comes before the area's splitters are added."""
    optics, first = design.optics, len(design.splitters)
    splitting = optics.splitting(design.network.problem.equipment)
    for client, bundles in tracing.served.items():
        check()
        by_splitter = defaultdict(list)
        for bundle in bundles:
            by_splitter[first + bundle.source].append(bundle)
        design.assignments.extend(
            _assign(area, client, *pair, optics, splitting) for pair in sorted(by_splitter.items())
        )
    design.assignments.extend(
        _assign(area, client, None, bundles, optics, 0) for client, bundles in tracing.direct.items()
    )


def _add_devices(design: Design, area: int, tracing: Tracing, ports: Counter[int], check: Callable[[], None]) -> None:
    """An area's indexes start from 0, and go on from those of the areas before it in the design."""
    first = {"olt": 0, "client": 0, "splitter": len(design.splitters), "terminal": len(design.terminals)}
    for splitter in tracing.splitters:
        check()
        if splitter.parent is None:
            ports[splitter.olt_node] += 1
            port = ports[splitter.olt_node]
        else:
            parent = first["splitter"] + splitter.parent
            port, splitter = design.splitters[parent].pon_port, replace(splitter, parent=parent)
        design.splitters.append(PlacedSplitter(**vars(splitter), area=area, pon_port=port))
    for terminal in tracing.terminals:
        inside = None if terminal.splitter is None else first["splitter"] + terminal.splitter
        design.terminals.append(replace(terminal, splitter=inside))
    for drop in tracing.drops:
        check()
        design.drops.append(replace(drop, terminal=first["terminal"] + drop.terminal))
    for feed in tracing.feeds:
        check()
        source, target = (Device(kind, first[kind] + number) for kind, number in (feed.source, feed.target))
        design.feeds.append(Feed(area, source, target, feed.fibers, feed.step))
    design.trails[area] = tracing.trails


def _add_stretches(design: Design, part: Part, cabling: Cabling, check: Callable[[], None]) -> None:
    network, load = design.network, part.solution.load
    design.load[:] += load
    edges = np.flatnonzero(load).tolist()
    shares = [(1.0, 1.0)] * len(edges) if part.shares is None else part.shares.T.tolist()
    for edge, paid in zip(edges, shares, strict=True):
        check()
        flows = tuple(part.solution.flows[:, edge].tolist())
        fibers = sum(map(abs, flows))
        cables = cabling.cables(fibers, network.kind[edge] == "drop")
        design.stretches.append(Stretch(part.area, edge, flows, cables, int(load[edge]) - fibers, *paid))


def _assign(
    area: int, client: int, splitter: int | None, bundles: list[Bundle], optics: Optics, splitting: float
) -> Assignment:
    fibers, longest = sum(bundle.fibers for bundle in bundles), max(bundle.path for bundle in bundles)
    mean, loss = sum(bundle.fibers * bundle.path for bundle in bundles) / fibers, optics.loss(longest, splitting)
    return Assignment(area, client, splitter, fibers, mean, longest, loss, optics.headroom(loss))
