"""The nodes near each of many centres, and the shortest ways to them, in time that grows in step with the graph."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Bools, Floats, Ints, positions, ranks
from ..stopping import checkpoint
from .forest import lightest_edges, pair_keys
from .graph import Graph

MOST_PLACES = 100  # in one ball, so that work stays linear whatever the radius
_MOST_NODES = 400  # likewise, once the ball has a place
_FIRST_RADIUS = 200.0  # metres. Most balls end within it; the others are searched again, each time four times as far
_BATCH = 96  # centres whose distances to all nodes around them make one dense table
_FAN_OUT = 8  # parts into which more centres than that are divided


@dataclass(frozen=True, eq=False)
class Balls:
    """A row for each centre and each node near it. The rows of a centre stand together, the nearest node first."""

    centre: Ints
    node: Ints
    metres: Floats
    previous: Ints  # the row before it on the way from the centre, or -1
    edge: Ints  # the last of that way, or -1
    beyond: Floats  # the distance of the nearest node that was left out of this row's ball for lack of room, or inf

    @classmethod
    def joined(cls, parts: list[Balls]) -> Balls:
        nothing = np.zeros(0, np.int64)
        parts = [cls(nothing, nothing, np.zeros(0), nothing, nothing, np.zeros(0)), *parts]
        columns = {one.name: np.concatenate([getattr(part, one.name) for part in parts]) for one in fields(cls)}
        sizes = [len(part.node) for part in parts]
        offsets = np.repeat(np.cumsum(sizes) - sizes, sizes)
        columns["previous"] = np.where(columns["previous"] >= 0, columns["previous"] + offsets, -1)
        return cls(**columns)

    def along(self, by_edge: Floats) -> Floats:
        """By row: the sum over the edges of its way. Each round doubles the steps that are summed."""
        total = np.append(by_edge, 0.0)[self.edge]
        before = self.previous.copy()
        while len(rows := np.flatnonzero(before >= 0)):
            total[rows] += total[before[rows]]
            before[rows] = before[before[rows]]
        return total


class BallSearch:
    """Along the `usable` edges. Places are the nodes that count towards the size of a ball."""

    def __init__(self, network: Graph, usable: Bools, is_place: Bools) -> None:
        self.network = network
        self.is_place = is_place
        edges = lightest_edges(network, np.where(usable, network.length, np.inf))
        self.edges = edges[usable[edges] & (network.tail[edges] != network.head[edges])]
        tail = network.tail[self.edges]
        head = network.head[self.edges]
        self.keys = pair_keys(network, tail, head)
        ends = np.append(tail, head), np.append(head, tail)
        self.graph = sparse.csr_matrix((np.tile(network.length[self.edges], 2), ends), (network.node_count,) * 2)

    def around(self, centres: Ints, radii: Floats) -> Balls:
        """`radii` is by node."""
        parts = []
        waiting = self._neighbours_together(centres)
        longest_way = self.network.length.sum()
        limit = _FIRST_RADIUS
        while len(waiting):
            limit = np.inf if limit > longest_way else limit
            unfinished = []
            for batch, nodes, graph in self._batches(waiting, np.minimum(radii, limit)):
                balls, left = self._search(batch, nodes, graph, radii[batch], limit)
                parts.append(balls)
                unfinished.append(left)
            waiting = np.concatenate(unfinished)
            limit *= 4
        return Balls.joined(parts)

    def _neighbours_together(self, centres: Ints) -> Ints:
        """In the order of a walk through the graph, so that the balls of a batch overlap."""
        if len(centres) <= _BATCH:
            return centres
        size = self.network.node_count
        piece = csgraph.connected_components(self.graph, directed=False)[1]
        starts = np.unique(piece, return_index=True)[1]
        tail, head = np.divmod(self.keys, size)
        ends = np.append(tail, np.full(len(starts), size)), np.append(head, starts)
        rooted = sparse.csr_matrix((np.ones(len(ends[0])), ends), (size + 1, size + 1))
        walk = csgraph.depth_first_order(rooted, size, directed=False, return_predecessors=False)
        return np.asarray(walk[np.isin(walk, centres)], np.int64)

    def _batches(
        self, centres: Ints, radii: Floats, nodes: Ints | None = None, graph: Any = None
    ) -> Iterator[tuple[Ints, Ints, Any]]:
        """A few centres at a time, with the nodes that their balls can hold and the graph between those."""
        checkpoint()
        nodes = np.arange(self.network.node_count) if nodes is None else nodes
        graph = self.graph if graph is None else graph
        sources = np.searchsorted(nodes, centres)
        metres = csgraph.dijkstra(graph, indices=sources, limit=radii[centres].max(), min_only=True)
        near = np.flatnonzero(np.isfinite(metres))
        graph = graph[near][:, near]
        if len(centres) <= _BATCH:
            yield centres, nodes[near], graph
            return
        for part in np.array_split(centres, min(_FAN_OUT, -(-len(centres) // _BATCH))):
            yield from self._batches(part, radii, nodes[near], graph)

    def _search(self, centres: Ints, nodes: Ints, graph: Any, radii: Floats, limit: float) -> tuple[Balls, Ints]:
        """The balls that end within the limit, and the centres of the others."""
        sources = np.searchsorted(nodes, centres)
        table, before = csgraph.dijkstra(
            graph, indices=sources, limit=min(radii.max(), limit), return_predecessors=True
        )
        ball, column = np.nonzero(np.isfinite(table) & (table <= radii[:, None]))
        order = np.lexsort((column != sources[ball], table[ball, column], ball))
        ball = ball[order]
        column = column[order]
        metres = table[ball, column]

        # A ball ends at a distance, so that it holds the whole way to each of its nodes even over edges of no length.
        is_place = self.is_place[nodes[column]]
        places_before = np.cumsum(is_place) - is_place
        places_before -= places_before[np.searchsorted(ball, ball)]
        full = (places_before >= MOST_PLACES) | ((places_before > 0) & (ranks(ball) >= _MOST_NODES))
        end = np.full(len(centres), np.inf)
        np.minimum.at(end, ball[full], metres[full])
        finished = np.isfinite(end) | (radii <= limit)
        kept = finished[ball] & (metres <= end[ball])
        ball = ball[kept]
        column = column[kept]

        row_at = np.full((len(centres), len(nodes) + 1), -1)
        row_at[ball, column] = np.arange(len(ball))
        previous = row_at[ball, np.maximum(before[ball, column], -1)]
        node = nodes[column]
        step = np.searchsorted(self.keys, pair_keys(self.network, node, node[previous]))
        edge = np.where(previous >= 0, np.append(self.edges, -1)[step], -1)
        return Balls(centres[ball], node, metres[kept], previous, edge, end[ball]), centres[~finished]


def rows_of(balls: Balls, centres: Ints) -> tuple[Ints, Ints]:
    """All rows of the balls around these centres: for each the index of its centre among them, and the row."""
    starts = np.flatnonzero(np.diff(balls.centre, prepend=-1))
    ball = positions(balls.centre[starts], centres)
    sizes = np.append(np.diff(starts, append=len(balls.centre)), 0)[ball]
    owner = np.repeat(np.arange(len(centres)), sizes)
    return owner, starts[ball[owner]] + ranks(owner)


def ways_back(rows: Ints, previous: Ints, edge: Ints) -> tuple[Ints, Ints]:
    """Follow `previous` from each row until it ends. For each edge on the way: the index of its row, and the edge."""
    owner = np.flatnonzero(rows >= 0)
    at = rows[owner]
    owners = [owner[:0]]
    edges = [owner[:0]]
    while len(at):
        goes_on = previous[at] >= 0
        owner = owner[goes_on]
        at = at[goes_on]
        owners.append(owner)
        edges.append(edge[at])
        at = previous[at]
    order = np.argsort(np.concatenate(owners), kind="stable")
    return np.concatenate(owners)[order], np.concatenate(edges)[order]
