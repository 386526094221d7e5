"""Follows the flows of a solution fiber by fiber, into physical splitters and on to the clients."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np

from ..arrays import Ints
from ..errors import SolverError
from ..paper.problem import Problem
from ..paper.solution import Solution


class Bundle(NamedTuple):
    """Fibers from one source that have come the same way."""

    source: int  # an OLT's node at level 1, otherwise a splitter's index
    fibers: int
    path: float  # metres from the OLT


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
    splitters: list[Splitter]  # level 1 first
    served: dict[int, list[Bundle]]  # by client
    direct: dict[int, list[Bundle]]  # by client: its unsplit fibers


def trace(
    problem: Problem,
    solution: Solution,
    client_node: Ints,
    demand: Ints,
    direct_demand: Ints,
    check: Callable[[], None],
) -> Tracing:
    """The solution must be tidy. `client_node` is -1 for clients that it does not serve."""
    spare, equipment = solution.spare(problem), problem.equipment
    sources = {node: [Bundle(node, int(-spare[0, node]), 0.0)] for node in np.flatnonzero(spare[0] < 0).tolist()}
    splitters: list[Splitter] = []
    direct: dict[int, list[Bundle]] = {}
    for level in (0, 1):
        hosts = np.repeat(np.arange(problem.node_count), solution.splitters[level]).tolist()
        clients = np.flatnonzero((client_node >= 0) & (direct_demand > 0) & (level == 0)).tolist()
        takers = [(node, 1) for node in hosts] + [(client_node[client], direct_demand[client]) for client in clients]
        taken = _follow(problem, solution.flows[level], sources, takers, check)
        direct.update(zip(clients, taken[len(hosts) :], strict=True))
        ratio, sources = equipment.splits[level], defaultdict(list)
        to_give = (ratio * solution.splitters[level] - spare[level + 1]).tolist()
        for node, (feed,) in zip(hosts, taken, strict=False):
            ports = min(ratio, to_give[node])
            to_give[node] -= ports
            if level == 0 and equipment.one_stage:
                sources[node].append(feed)
                continue
            parent = feed.source if level and not equipment.one_stage else None
            olt_node = feed.source if parent is None else splitters[parent].olt_node
            sources[node].append(Bundle(len(splitters), ports, feed.path))
            splitters.append(Splitter(level + 1, node, parent, olt_node, feed.path, ports))
    clients = np.flatnonzero((client_node >= 0) & (demand > 0)).tolist()
    taken = _follow(
        problem, solution.flows[2], sources, [(client_node[client], demand[client]) for client in clients], check
    )
    if not all(splitter.ports_used > 0 for splitter in splitters):
        raise SolverError("The design failed its check: a splitter serves nobody.")
    return Tracing(splitters, dict(zip(clients, taken, strict=True)), direct)


def _follow(
    problem: Problem,
    flow: Ints,
    sources: dict[int, list[Bundle]],
    takers: list[tuple[int, int]],
    check: Callable[[], None],
) -> list[list[Bundle]]:
    """The bundles that each (node, fibers) in `takers` gets when one level's flow is followed from its sources."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(sources)
    for edge in np.flatnonzero(flow).tolist():
        check()
        ends = (int(problem.tail[edge]), int(problem.head[edge]))[:: 1 if flow[edge] > 0 else -1]
        graph.add_edge(*ends, fibers=abs(int(flow[edge])), length=float(problem.length[edge]))
    wanted = defaultdict(list)
    for index, (node, fibers) in enumerate(takers):
        wanted[node].append((int(fibers), index))
    pools = defaultdict(list, {node: list(bundles) for node, bundles in sources.items()})
    taken: list[list[Bundle]] = [[] for _ in takers]
    for node in nx.topological_sort(graph):
        check()
        pool = pools.pop(node, [])
        for fibers, index in sorted(wanted.pop(node, ()), reverse=True):
            taken[index] = _draw(pool, fibers)
        for _, other, arc in sorted(graph.out_edges(node, data=True), key=lambda out: -out[2]["fibers"]):
            pools[other] += [Bundle(*bundle[:2], bundle.path + arc["length"]) for bundle in _draw(pool, arc["fibers"])]
        if pool:
            raise SolverError(f"The design failed its check: fibers end unused at node {node}.")
    if wanted:
        raise SolverError("The design failed its check: no fiber reaches a node that needs one.")
    return taken


def _draw(pool: list[Bundle], fibers: int) -> list[Bundle]:
    """Take fibers from as few bundles as may be, and those that have come farthest, so that they go no farther."""
    drawn = []
    pool.sort(key=lambda bundle: (bundle.fibers, bundle.path))
    while fibers:
        if not pool:
            raise SolverError("The design failed its check: a node gives out more fibers than it has.")
        if pool[-1].fibers <= fibers:
            bundle = pool.pop()
        else:
            covering = (index for index, bundle in enumerate(pool) if bundle.fibers >= fibers)
            bundle = pool.pop(min(covering, key=lambda index: (pool[index].fibers, -pool[index].path)))
            if bundle.fibers > fibers:
                pool.append(bundle._replace(fibers=bundle.fibers - fibers))
        drawn.append(bundle._replace(fibers=min(fibers, bundle.fibers)))
        fibers -= drawn[-1].fibers
    return drawn
