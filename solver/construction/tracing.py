"""Follows the flows of a solution fiber by fiber, into physical splitters and terminals, and on to the clients."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Ints
from ..build_cost.problem import BuildProblem
from ..build_cost.solution import BuildSolution
from ..errors import SolverError
from ..paper.problem import Problem
from ..paper.solution import Solution
from .bundles import Bundle, Trails, follow
from .terminals import Drop, Terminal, fill_terminals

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


def trace(
    problem: Problem,
    solution: Solution,
    client_node: Ints,
    demand: Ints,
    direct_demand: Ints,
    check: Callable[[], None],
    area: int = 0,
) -> Tracing:
    """The solution must be tidy. `client_node` is -1 for clients that it does not serve."""
    tracer = _Tracer(area, problem, solution, check)
    tracing = tracer.tracing

    def wanting(amounts: Ints) -> list[_Taker]:
        clients = np.flatnonzero((client_node >= 0) & (amounts > 0)).tolist()
        return [_Taker(Device("client", client), int(client_node[client]), int(amounts[client])) for client in clients]

    if isinstance(problem, BuildProblem) and isinstance(solution, BuildSolution):
        terminals, drops = fill_terminals(area, problem, solution, check)
        tracing.terminals.extend(terminals)
        tracing.drops.extend(drops)
        sources = tracer.to_splitters(wanting(direct_demand), terminals if problem.cascade else [])
        tracer.to_homes(tracer.to_terminals(sources, problem.cascade))
    else:
        sources = tracer.to_splitters(wanting(direct_demand), [])
        takers = wanting(demand)
        for taker, bundles in zip(takers, tracer.follow(2, sources, takers), strict=True):
            tracing.served[taker.device.number] = bundles
            tracer.record("splitter", bundles, taker.device)
    if not all(splitter.ports_used > 0 for splitter in tracing.splitters):
        raise SolverError("The design failed its check: a splitter serves nobody.")
    return tracing


class _Taker(NamedTuple):
    device: Device
    node: int
    fibers: int


_Sources = dict[int, list[Bundle]]  # by node


class _Tracer:
    def __init__(self, area: int, problem: Problem, solution: Solution, check: Callable[[], None]) -> None:
        self.area, self.problem, self.solution, self.check, self.tracing = area, problem, solution, check, Tracing()

    def follow(self, level: int, sources: _Sources, takers: Iterable[_Taker]) -> list[list[Bundle]]:
        wanted = [(taker.node, taker.fibers) for taker in takers]
        return follow(self.problem, self.solution.flows, level, sources, wanted, self.tracing.trails, self.check)

    def record(self, kind: Kind, bundles: list[Bundle], target: Device) -> None:
        self.check()
        self.tracing.feeds.extend(
            Feed(self.area, Device(kind, bundle.source), target, bundle.fibers, bundle.step) for bundle in bundles
        )

    def to_splitters(self, direct: list[_Taker], holders: list[Terminal]) -> _Sources:
        """Follow levels 1 and 2, and return where level 3 starts. `holders` have one level-2 splitter each."""
        problem, solution, splitters = self.problem, self.solution, self.tracing.splitters
        spare, equipment = solution.spare(problem), problem.equipment
        sources = {node: [Bundle(node, int(-spare[0, node]), 0.0)] for node in np.flatnonzero(spare[0] < 0).tolist()}
        for level, clients in ((0, direct), (1, [])):
            hosts = np.repeat(np.arange(problem.node_count), solution.splitters[level]).tolist()
            takers = [_Taker(Device("splitter", len(splitters) + nth), node, 1) for nth, node in enumerate(hosts)]
            taken = self.follow(level, sources, takers + clients)
            for client, bundles in zip(clients, taken[len(hosts) :], strict=True):
                self.tracing.direct[client.device.number] = bundles
                self.record("olt", bundles, client.device)
            ratio, sources = equipment.splits[level], defaultdict(list)
            to_give = (ratio * solution.splitters[level] - spare[level + 1]).tolist()
            for nth, ((device, node, _), (feed,)) in enumerate(zip(takers, taken, strict=False)):
                if level == 0 and equipment.one_stage:
                    sources[node].append(feed)
                    continue
                ports = holders[nth].ports_used if level and holders else min(ratio, to_give[node])
                to_give[node] -= ports
                parent = feed.source if level and not equipment.one_stage else None
                olt_node = feed.source if parent is None else splitters[parent].olt_node
                self.record("olt" if parent is None else "splitter", [feed], device)
                sources[node].append(Bundle(device.number, ports, feed.path))
                splitters.append(Splitter(level + 1, node, parent, olt_node, feed.path, ports))
        return sources

    def to_terminals(self, sources: _Sources, hold_splitters: bool) -> list[list[Bundle]]:
        """What each terminal gets."""
        terminals = self.tracing.terminals
        takers = [_Taker(Device("terminal", nth), one.node, one.ports_used) for nth, one in enumerate(terminals)]
        if hold_splitters:
            taken = [[bundle] for bundles in sources.values() for bundle in bundles]
            terminals[:] = [replace(one, splitter=fed[0].source) for one, fed in zip(terminals, taken, strict=True)]
        else:
            taken = self.follow(2, sources, takers)
        for taker, bundles in zip(takers, taken, strict=True):
            self.record("splitter", bundles, taker.device)
        return taken

    def to_homes(self, at_terminals: list[list[Bundle]]) -> None:
        """Hand each terminal's fibers on to its drops, port by port."""
        unused = [deque(bundles) for bundles in at_terminals]
        for drop in self.tracing.drops:
            self.check()
            ports, cables = unused[drop.terminal], drop.cables
            while cables:
                bundle = ports.popleft()
                if bundle.fibers > cables:
                    ports.appendleft(bundle._replace(fibers=bundle.fibers - cables))
                at_home = Bundle(bundle.source, min(cables, bundle.fibers), bundle.path + drop.length)
                self.tracing.served.setdefault(drop.client, []).append(at_home)
                cables -= at_home.fibers
