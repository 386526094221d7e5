"""Puts the solutions of one or more areas together into a design: splitters, assignments and cabled stretches."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Ints
from ..paper.problem import Problem
from ..paper.solution import Solution
from ..topology.network import Network
from .cables import Cabling
from .optics import Optics
from .tracing import Bundle, Splitter, trace


@dataclass(frozen=True, eq=False)
class Part:
    """The solution for some of a network's clients."""

    area: int
    problem: Problem
    solution: Solution
    clients: Bools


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
    cables: dict[int, int]


@dataclass(frozen=True, eq=False)
class Design:
    network: Network
    optics: Optics
    load: Ints  # by edge, of all areas together
    splitters: list[PlacedSplitter] = field(default_factory=list)
    assignments: list[Assignment] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)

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
    design = Design(network, optics, np.zeros(network.problem.edge_count, np.int64))
    clients, splitting = network.clients, optics.splitting(network.problem.equipment)
    ports: Counter[int] = Counter()
    for part in parts:
        client_node, first = np.where(part.clients, network.client_node, -1), len(design.splitters)
        tracing = trace(part.problem, part.solution, client_node, clients.demand, clients.direct_demand, check)
        for splitter in tracing.splitters:
            check()
            if splitter.parent is None:
                ports[splitter.olt_node] += 1
                port = ports[splitter.olt_node]
            else:
                port = design.splitters[first + splitter.parent].pon_port
                splitter = replace(splitter, parent=first + splitter.parent)
            design.splitters.append(PlacedSplitter(**vars(splitter), area=part.area, pon_port=port))
        for client, bundles in tracing.served.items():
            check()
            by_splitter = defaultdict(list)
            for bundle in bundles:
                by_splitter[first + bundle.source].append(bundle)
            design.assignments.extend(
                _assign(part.area, client, *pair, optics, splitting) for pair in sorted(by_splitter.items())
            )
        design.assignments.extend(
            _assign(part.area, client, None, bundles, optics, 0) for client, bundles in tracing.direct.items()
        )

        load = part.solution.load
        design.load[:] += load
        for edge in np.flatnonzero(load).tolist():
            check()
            cables = cabling.cables(int(load[edge]), network.kind[edge] == "drop")
            design.stretches.append(Stretch(part.area, edge, tuple(part.solution.flows[:, edge].tolist()), cables))
    return design


def _assign(
    area: int, client: int, splitter: int | None, bundles: list[Bundle], optics: Optics, splitting: float
) -> Assignment:
    fibers, longest = sum(bundle.fibers for bundle in bundles), max(bundle.path for bundle in bundles)
    mean, loss = sum(bundle.fibers * bundle.path for bundle in bundles) / fibers, optics.loss(longest, splitting)
    return Assignment(area, client, splitter, fibers, mean, longest, loss, optics.headroom(loss))
