"""Follows the flows of a solution fiber by fiber, into physical splitters and terminals, and on to the clients."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from ..core.arrays import Ints
from ..core.errors import SolverError
from ..core.stopping import checkpoint
from ..model.build_problem import BuildProblem
from ..model.build_solution import BuildSolution
from ..model.problem import Problem
from ..model.solution import Solution
from .bundles import Bundle, Trails, follow
from .terminals import Drop, FreePorts, Terminal, fill_terminals, take_free_ports

Kind = Literal["olt", "splitter", "terminal", "client", "cable"]


class Device(NamedTuple):
    kind: Kind
    number: int  # an OLT's node, otherwise an index


class Feed(NamedTuple):
    """Fibers from one device to the next. A terminal's feeds take its ports in their order."""

    area: int
    source: Device
    target: Device
    fibers: int
    step: int  # the last of their way, in the area's `Trails`


@dataclass(frozen=True)
class Splitter:
    level: int
    node: int
    parent: int | None  # an index; None when an OLT feeds it
    olt_node: int
    path: float
    ports_used: int


@dataclass(frozen=True)
class Tracing:
    splitters: list[Splitter] = field(default_factory=list)  # level 1 first
    terminals: list[Terminal] = field(default_factory=list)
    drops: list[Drop] = field(default_factory=list)
    feeds: list[Feed] = field(default_factory=list)  # those that leave a device come after those that reach it
    trails: Trails = field(default_factory=Trails)
    served: dict[int, list[Bundle]] = field(default_factory=dict)  # by client, with paths up to the home
    direct: dict[int, list[Bundle]] = field(default_factory=dict)  # by client: its unsplit fibers
    built: dict[Device, int] = field(default_factory=dict)  # built devices with new fibers: their index in the design


def trace(
    problem: Problem,
    solution: Solution,
    client_node: Ints,
    demand: Ints,
    direct_demand: Ints,
    area: int = 0,
    free_ports: Sequence[FreePorts] = (),
) -> Tracing:
    """The solution must be tidy. `client_node` is -1 for clients that it does not serve.

    `free_ports` make up the problem's stock; those at nodes where it has none are left alone.
    """
    tracer = _Tracer(area, problem, solution, free_ports)
    tracing = tracer.tracing

    def wanting(amounts: Ints) -> list[_Taker]:
        clients = np.flatnonzero((client_node >= 0) & (amounts > 0)).tolist()
        return [_Taker(Device("client", client), int(client_node[client]), int(amounts[client])) for client in clients]

    if isinstance(problem, BuildProblem) and isinstance(solution, BuildSolution):
        tracer.fill_terminals(problem, solution)
        sources = tracer.to_splitters(wanting(direct_demand), problem.cascade)
        tracer.to_homes(tracer.to_terminals(sources, problem.cascade))
    else:
        sources = tracer.to_splitters(wanting(direct_demand), False)
        takers = wanting(demand)
        for taker, bundles in zip(takers, tracer.follow(2, sources, takers), strict=True):
            tracing.served[taker.device.number] = bundles
            tracer.record("splitter", bundles, taker.device)
    if not all(one.ports_used or problem.fewest[one.level - 1, one.node] for one in tracing.splitters):
        raise SolverError("The design failed its check: a splitter serves nobody.")
    return tracing


class _Taker(NamedTuple):
    device: Device
    node: int
    fibers: int


_Sources = dict[int, list[Bundle]]  # by node


class _Tracer:
    def __init__(self, area: int, problem: Problem, solution: Solution, free_ports: Sequence[FreePorts]) -> None:
        self.area = area
        self.problem = problem
        self.solution = solution
        self.tracing = Tracing()
        self.free: dict[int, dict[int, list[FreePorts]]] = {1: {}, 2: {}, 3: {}}  # by level and node
        stock = [*problem.free.outputs, problem.free.ports]
        for one in free_ports:
            if stock[one.level - 1][one.node]:
                self.free[one.level].setdefault(one.node, []).append(one)
        self.reused_terminals: dict[int, FreePorts] = {}

    def follow(self, level: int, sources: _Sources, takers: Iterable[_Taker]) -> list[list[Bundle]]:
        wanted = [(taker.node, taker.fibers) for taker in takers]
        return follow(self.problem, self.solution.flows, level, sources, wanted, self.tracing.trails)

    def record(self, kind: Kind, bundles: list[Bundle], target: Device) -> None:
        checkpoint()
        self.tracing.feeds.extend(
            Feed(self.area, Device(kind, bundle.source), target, bundle.fibers, bundle.step) for bundle in bundles
        )

    def fill_terminals(self, problem: BuildProblem, solution: BuildSolution) -> None:
        terminals, drops, self.reused_terminals = fill_terminals(self.area, problem, solution, self.free[3])
        self.tracing.terminals.extend(terminals)
        self.tracing.drops.extend(drops)
        self.tracing.built.update({Device("terminal", own): one.number for own, one in self.reused_terminals.items()})

    def to_splitters(self, direct: list[_Taker], in_terminals: bool) -> _Sources:
        """Follow levels 1 and 2, and return where level 3 starts. `in_terminals` stand the level-2 splitters."""
        problem = self.problem
        solution = self.solution
        splitters = self.tracing.splitters
        spare = solution.spare(problem)
        equipment = problem.equipment
        sources = {node: [Bundle(node, int(-spare[0, node]), 0.0)] for node in np.flatnonzero(spare[0] < 0).tolist()}
        holders = (own for own in range(len(self.tracing.terminals)) if own not in self.reused_terminals)
        for level, clients in ((0, direct), (1, [])):
            hosts = np.repeat(np.arange(problem.node_count), solution.splitters[level]).tolist()
            takers = [_Taker(Device("splitter", len(splitters) + nth), node, 1) for nth, node in enumerate(hosts)]
            taken = self.follow(level, sources, takers + clients)
            for client, bundles in zip(clients, taken[len(hosts) :], strict=True):
                self.tracing.direct[client.device.number] = bundles
                self.record("olt", bundles, client.device)
            ratio = equipment.splits[level]
            sources = defaultdict(list)
            held = level == 1 and in_terminals
            to_give = (ratio * solution.splitters[level] + problem.free.outputs[level] - spare[level + 1]).tolist()
            reused = [] if held else self._take_free_outputs(level, to_give)
            for (device, node, _), (feed,) in zip(takers, taken, strict=False):
                if level == 0 and equipment.one_stage:
                    sources[node].append(feed)
                    continue
                ports = self._put_in(next(holders), device.number) if held else min(ratio, to_give[node])
                to_give[node] -= ports
                parent = feed.source if level and not equipment.one_stage else None
                olt_node = feed.source if parent is None else splitters[parent].olt_node
                self.record("olt" if parent is None else "splitter", [feed], device)
                sources[node] += [Bundle(device.number, ports, feed.path)] * (ports > 0)
                splitters.append(Splitter(level + 1, node, parent, olt_node, feed.path, ports))
            for one in reused:
                sources[one.node].append(Bundle(self._reuse(one), one.ports, one.path))
        for own, box in self.reused_terminals.items() if in_terminals else ():
            inside = next(one for one in self.free[2][box.node] if one.number == box.splitter)
            if ports := self.tracing.terminals[own].ports_used:
                self._put_in(own, self._reuse(inside._replace(ports=ports)))
        return sources

    def _take_free_outputs(self, level: int, to_give: list[int]) -> list[FreePorts]:
        """The outputs of built splitters that are used. They are taken off `to_give`, which is by node."""
        ratio = self.problem.equipment.splits[level]
        new = self.solution.splitters[level]
        taken = []
        for node, free in self.free[level + 1].items():
            reused = take_free_ports(free, to_give[node], int(new[node]), ratio, self.problem.reach is not None)
            to_give[node] -= sum(one.ports for one in reused)
            taken += reused
        return taken

    def _reuse(self, built: FreePorts) -> int:
        """A built splitter enters the tracing with its new fibers alone, and without what feeds it."""
        splitters = self.tracing.splitters
        self.tracing.built[Device("splitter", len(splitters))] = built.number
        splitters.append(Splitter(built.level, built.node, None, built.node, built.path, built.ports))
        return len(splitters) - 1

    def _put_in(self, terminal: int, splitter: int) -> int:
        """Returns the ports in use."""
        self.tracing.terminals[terminal] = replace(self.tracing.terminals[terminal], splitter=splitter)
        return self.tracing.terminals[terminal].ports_used

    def to_terminals(self, sources: _Sources, hold_splitters: bool) -> list[list[Bundle]]:
        """What each terminal gets."""
        terminals = self.tracing.terminals
        splitters = self.tracing.splitters
        takers = [_Taker(Device("terminal", nth), one.node, one.ports_used) for nth, one in enumerate(terminals)]
        if hold_splitters:
            inside = [(one.splitter or 0, one.ports_used) for one in terminals]
            taken = [[Bundle(number, ports, splitters[number].path)] if ports else [] for number, ports in inside]
        else:
            taken = self.follow(2, sources, takers)
        for taker, bundles in zip(takers, taken, strict=True):
            self.record("splitter", bundles, taker.device)
        return taken

    def to_homes(self, at_terminals: list[list[Bundle]]) -> None:
        """Hand each terminal's fibers on to its drops, port by port."""
        unused = [deque(bundles) for bundles in at_terminals]
        for drop in self.tracing.drops:
            checkpoint()
            ports = unused[drop.terminal]
            cables = drop.cables
            while cables:
                bundle = ports.popleft()
                if bundle.fibers > cables:
                    ports.appendleft(bundle._replace(fibers=bundle.fibers - cables))
                at_home = Bundle(bundle.source, min(cables, bundle.fibers), bundle.path + drop.length)
                self.tracing.served.setdefault(drop.client, []).append(at_home)
                cables -= at_home.fibers
