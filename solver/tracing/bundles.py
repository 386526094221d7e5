"""Splits one level's flow into bundles: fibers that share their source and their way."""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx
import numpy as np

from ..core.arrays import Ints
from ..core.errors import SolverError
from ..core.graphs.graph import Graph
from ..core.stopping import checkpoint

NO_STEP = -1
_CHUNK = 100_000


class Bundle(NamedTuple):
    source: int  # an OLT's node at level 1, otherwise a splitter's index
    fibers: int
    path: float  # metres from the OLT
    step: int = NO_STEP  # the last of its way from the source, in the `Trails`


@dataclass(frozen=True)
class Trails:
    """The ways of all bundles, as a forest of steps, so that ways which start alike are stored once."""

    edge: array[int] = field(default_factory=lambda: array("i"))  # a large design has tens of millions
    previous: array[int] = field(default_factory=lambda: array("i"))  # an earlier step, or NO_STEP
    level: array[int] = field(default_factory=lambda: array("b"))  # 0 to 2

    def add(self, previous: int, edge: int, level: int) -> int:
        self.level.append(level)
        self.edge.append(edge)
        self.previous.append(previous)
        return len(self.edge) - 1

    def chunks(self, backwards: bool = False) -> Iterator[slice]:
        """All steps, with a chance to cancel now and then."""
        for start in range(0, len(self.edge), _CHUNK)[:: -1 if backwards else 1]:
            checkpoint()
            yield slice(start, min(start + _CHUNK, len(self.edge)))

    def edges(self, step: int) -> list[int]:
        """The way from the source up to a step."""
        edges = []
        while step != NO_STEP:
            edges.append(self.edge[step])
            step = self.previous[step]
        return edges[::-1]


class Pool:
    """The bundles at one node, in order of size."""

    def __init__(self, bundles: Iterable[Bundle]) -> None:
        self.bundles = sorted(bundles, key=_order)

    def draw(self, fibers: int) -> list[Bundle]:
        """Take fibers from as few bundles as may be, and those that have come farthest, so that they go no farther."""
        drawn = []
        pool = self.bundles
        while fibers:
            if not pool:
                raise SolverError("The design failed its check: a node gives out more fibers than it has.")
            bundle = pool.pop(-1 if pool[-1].fibers <= fibers else self._smallest_with(fibers))
            if bundle.fibers > fibers:
                insort(pool, bundle._replace(fibers=bundle.fibers - fibers), key=_order)
                bundle = bundle._replace(fibers=fibers)
            drawn.append(bundle)
            fibers -= bundle.fibers
        return drawn

    def _smallest_with(self, fibers: int) -> int:
        pool = self.bundles
        size = pool[bisect_left(pool, (fibers, -np.inf), key=_order)].fibers
        farthest = pool[bisect_right(pool, (size, np.inf), key=_order) - 1]
        return bisect_left(pool, _order(farthest), key=_order)


def _order(bundle: Bundle) -> tuple[int, float]:
    return bundle.fibers, bundle.path


def follow(
    graph: Graph,
    flows: Ints,
    level: int,
    sources: dict[int, list[Bundle]],
    takers: list[tuple[int, int]],
    trails: Trails,
) -> list[list[Bundle]]:
    """The bundles that each (node, fibers) in `takers` gets when one level's flow is followed from its sources."""
    flow = flows[level]
    arcs = nx.MultiDiGraph()
    arcs.add_nodes_from(sources)
    for edge in np.flatnonzero(flow).tolist():
        checkpoint()
        ends = (int(graph.tail[edge]), int(graph.head[edge]))[:: 1 if flow[edge] > 0 else -1]
        arcs.add_edge(*ends, key=edge, fibers=abs(int(flow[edge])))
    wanted = defaultdict(list)
    for index, (node, fibers) in enumerate(takers):
        wanted[node].append((int(fibers), index))
    arrived = defaultdict(list, {node: list(bundles) for node, bundles in sources.items()})
    taken: list[list[Bundle]] = [[] for _ in takers]
    for node in nx.topological_sort(arcs):
        pool = Pool(arrived.pop(node, ()))
        for fibers, index in sorted(wanted.pop(node, ()), reverse=True):
            checkpoint()
            taken[index] = pool.draw(fibers)
        for _, other, edge, fibers in sorted(arcs.out_edges(node, "fibers", keys=True), key=lambda arc: -arc[3]):
            checkpoint()
            length = float(graph.length[edge])
            arrived[other] += [
                Bundle(bundle.source, bundle.fibers, bundle.path + length, trails.add(bundle.step, edge, level))
                for bundle in pool.draw(fibers)
            ]
        if pool.bundles:
            raise SolverError(f"The design failed its check: fibers end unused at node {node}.")
    arcs.clear()  # its views refer back to it, so it would wait for the cycle collector, which is deaf to Cancel
    if any(fibers for at_node in wanted.values() for fibers, _ in at_node):
        raise SolverError("The design failed its check: no fiber reaches a node that needs one.")
    return taken


def share_out(amounts: Iterable[int], rooms: Iterable[int]) -> list[list[tuple[int, int]]]:
    """Put each amount in turn into as few of the rooms as may be: its (room's index, part), the first rooms first."""
    pool = Pool(Bundle(index, room, -index) for index, room in enumerate(rooms) if room)
    return [[(part.source, part.fibers) for part in pool.draw(amount)] for amount in amounts]
