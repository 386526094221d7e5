"""Gives each anchor its own copy of the network around it, so that each can have its own tolls.

The words are those of `box_shares.py`: a unit is one fiber to a terminal, and an anchor a node where units are wanted.

A *spot* is a node of such a copy, and a *link* an edge of one. A copy ends at a *rim*, where fibers have become too
dear to matter. Whatever lies beyond has to come in through the rim, and so costs at least as much as from a free box
there. Time and memory therefore grow in step with the network.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ....core.arrays import Floats, Ints, positions
from ....core.graphs.forest import length_matrix, lightest_edges, shortest_forest
from ....core.stopping import checkpoint
from .sites import Sites

_NEIGHBOURHOOD = 800  # nodes, on average
_SEARCHED = 3000  # nodes of a neighbourhood and around it. A box serves some hundreds
_FIRST_RADIUS = 1000.0  # metres around a neighbourhood; it is doubled until it holds so many nodes
_BATCH = 128  # anchors whose distances make one dense table
_HIGHEST_OFFER = 1.4  # in fair shares. Few anchors would offer more, and the copies grow with its square
_BEYOND_FREE = 0.4  # in fair shares: sites so much dearer than a free box may still be the best for a place nearby
_SPOTS_IN_A_SEARCH = 8000  # fewer make the calls count, and more the heap


class _Copies(NamedTuple):
    """Those of some anchors."""

    # By anchor:
    anchors: Ints
    fair_share: Floats
    spot_count: Ints
    link_count: Ints
    # By spot:
    node: Ints
    is_rim: Any
    # By link:
    edge: Ints
    tail: Ints  # spots
    head: Ints

    @classmethod
    def joined(cls, batches: list[_Copies]) -> _Copies:
        renumbered = []
        spots = 0
        for batch in batches:
            renumbered.append(batch._replace(tail=batch.tail + spots, head=batch.head + spots))
            spots += len(batch.node)
        return cls._make(map(np.concatenate, zip(*renumbered, strict=True)))


class Environs:
    """The spots are sorted by anchor and node, and the links by anchor and edge."""

    def __init__(self, sites: Sites, units: Floats, rng: np.random.Generator) -> None:
        """`units` is by node, and the anchors are the nodes that have any."""
        self.sites = sites
        copies = _Copies.joined(list(_copies(sites, units, rng)))
        numbers = np.arange(len(copies.anchors), dtype=np.int32)
        # By anchor:
        self.anchors = copies.anchors
        self.fair_share = copies.fair_share  # what a unit would offer to a box there, if all around shared it
        self.first_spot = np.append(0, copies.spot_count.cumsum())  # and then the number of spots
        # By spot:
        self.anchor = np.repeat(numbers, copies.spot_count)
        self.node = node = copies.node
        self.is_for_sale = sites.is_for_sale[node] & ~copies.is_rim
        at_free_box = np.where(sites.is_free, sites.at_box, np.inf)
        self.free_price = np.where(copies.is_rim, sites.floor[node], at_free_box[node])  # of a unit without any offer
        # By link:
        self.link_anchor = np.repeat(numbers, copies.link_count)
        self.edge = copies.edge
        self.link_price = sites.network.length[copies.edge] * sites.metre_price  # of a unit

        links = np.tile(np.arange(len(copies.edge), dtype=np.int32), 2)
        arcs = np.append(copies.tail, copies.head), np.append(copies.head, copies.tail)
        self._link_of_arc = sparse.csr_matrix((links, arcs), (len(node), len(node)))
        # The copies are searched a few at a time. These are the spots at which each search begins, and the end.
        begins_a_search = np.diff(self.first_spot // _SPOTS_IN_A_SEARCH, prepend=-1) > 0
        self._searches = np.union1d(self.first_spot[begins_a_search], [len(node)])

    def spots(self, anchor: Ints, node: Ints) -> Ints:
        """For each pair of an anchor's index and a node: its spot, or -1."""
        return _find(self.anchor, self.node, anchor, node, self.sites.problem.node_count)

    def links(self, anchor: Ints, edge: Ints) -> Ints:
        """Likewise."""
        return _find(self.link_anchor, self.edge, anchor, edge, self.sites.problem.edge_count)

    def spread(self, start: Floats, tolls: Floats) -> tuple[Floats, Ints]:
        """By spot: the least price of a unit that starts at any spot for `start`, and the spot before it on its way.

        That is negative where the way starts. `tolls` are by link.
        """
        arcs = self._link_of_arc
        arc_prices = (self.link_price + tolls)[arcs.data]
        prices = np.empty(len(start))
        previous = np.empty(len(start), np.int64)
        for first, end in pairwise(self._searches.tolist()):
            checkpoint()
            # One more node, the last, has an arc to each start.
            size = end - first
            own = slice(arcs.indptr[first], arcs.indptr[end])
            starts = np.flatnonzero(np.isfinite(start[first:end])).astype(np.int32)
            pointers = np.append(arcs.indptr[first : end + 1], own.stop + len(starts)) - own.start
            lengths = np.append(arc_prices[own], start[first + starts])
            heads = np.append(arcs.indices[own] - first, starts)
            graph = sparse.csr_matrix((lengths, heads, pointers), (size + 1, size + 1))
            found, before = csgraph.dijkstra(graph, indices=size, return_predecessors=True)
            prices[first:end] = found[:size]
            previous[first:end] = np.where((before[:size] < 0) | (before[:size] == size), -1, before[:size] + first)
        return prices, previous

    def carried(self, previous: Ints, spots: Ints, amounts: Floats) -> tuple[Ints, Floats]:
        """Send each amount back along the ways of `spread`. Returns the links passed, and the sum in each."""
        passed = [spots[:0]]
        loads = [amounts[:0]]
        while len(spots):
            goes_on = previous[spots] >= 0
            passed.append(spots[goes_on])
            loads.append(amounts[goes_on])
            spots = previous[passed[-1]]
            amounts = loads[-1]
        spots, index = np.unique(np.concatenate(passed), return_inverse=True)
        if not len(spots):
            return spots, np.zeros(0)
        links = np.asarray(self._link_of_arc[spots, previous[spots]], np.int64).ravel()
        return links, np.bincount(index, np.concatenate(loads)).astype(float)


def _find(first: Any, second: Ints, wanted_first: Ints, wanted_second: Ints, width: int) -> Ints:
    """The position of each wanted pair among sorted pairs, or -1. Each second number is below `width`."""
    keys = np.append(first.astype(np.int64) * width + second, np.iinfo(np.int64).max)
    wanted = wanted_first.astype(np.int64) * width + wanted_second
    found = np.searchsorted(keys, wanted)
    return np.where(keys[found] == wanted, found, -1)


def _copies(sites: Sites, units: Floats, rng: np.random.Generator) -> Iterator[_Copies]:
    network = sites.network
    anchors = np.flatnonzero(units)
    graph = length_matrix(network) * sites.metre_price
    all_edges = np.sort(lightest_edges(network, network.length))
    all_ends = np.array([network.tail[all_edges], network.head[all_edges]])
    for members, nodes in _neighbourhoods(sites, anchors, rng):
        local = graph[nodes][:, nodes]
        is_cut_off = np.diff(local.indptr) < np.diff(graph.indptr)[nodes]  # it has neighbours that are not searched
        ends = positions(nodes, all_ends)
        is_local = (ends >= 0).all(axis=0) & (ends[0] != ends[1])
        edges = all_edges[is_local].astype(np.int32)
        ends = ends[:, is_local]
        for batch in np.array_split(anchors[members], -(-len(members) // _BATCH)):
            checkpoint()
            own = np.searchsorted(nodes, batch)
            fiber = csgraph.dijkstra(local, indices=own)
            fair_share = _fair_shares(fiber, units[nodes], sites.price)
            # A node is inside if a free box there would serve the anchor below its horizon. The rim lies just beyond.
            is_inside = fiber + sites.floor[nodes] < _horizons(sites, batch, nodes, fiber, fair_share)[:, None]

            link_row, link = np.nonzero(is_inside[:, ends[0]] | is_inside[:, ends[1]])
            is_spot = np.zeros_like(is_inside)
            is_spot[np.arange(len(batch)), own] = True
            is_spot[link_row, ends[:, link]] = True
            number = (is_spot.cumsum(dtype=np.int32) - 1).reshape(is_spot.shape)
            yield _Copies(
                anchors=batch,
                fair_share=fair_share,
                spot_count=is_spot.sum(axis=1),
                link_count=np.bincount(link_row, minlength=len(batch)),
                node=nodes[np.nonzero(is_spot)[1]].astype(np.int32),
                is_rim=(is_cut_off | ~is_inside)[is_spot],
                edge=edges[link],
                tail=number[link_row, ends[0, link]],
                head=number[link_row, ends[1, link]],
            )


def _horizons(sites: Sites, anchors: Ints, nodes: Ints, fiber: Floats, fair_share: Floats) -> Floats:
    """By anchor: the price of a unit from which its copy ends. `fiber` is by anchor and by each of the nodes."""
    from_free = sites.from_free[anchors]
    for_sale = (fiber + np.where(sites.is_for_sale[nodes], sites.at_box[nodes], np.inf)).min(axis=1)
    highest = np.minimum(for_sale, from_free) + _HIGHEST_OFFER * fair_share
    return np.asarray(np.minimum(highest, from_free + _BEYOND_FREE * fair_share))


def _fair_shares(fiber: Floats, units: Floats, price: float) -> Floats:
    """By row: the r at which the sum of units * max(r - fiber, 0) over the columns is the price (Mettu and Plaxton)."""
    fiber = fiber[:, units > 0]
    order = np.argsort(fiber, axis=1)
    weights = units[units > 0][order]
    paid = price + np.cumsum(weights * np.take_along_axis(fiber, order, axis=1), axis=1)
    return np.asarray((paid / np.cumsum(weights, axis=1)).min(axis=1))


def _neighbourhoods(sites: Sites, anchors: Ints, rng: np.random.Generator) -> Iterator[tuple[Ints, Ints]]:
    """For each neighbourhood: the indexes of its anchors, and the sorted nodes that are nearest to them."""
    problem = sites.problem
    size = problem.node_count
    if size <= _SEARCHED:
        yield np.arange(len(anchors)), np.arange(size)
        return
    centres = np.full(size, np.inf)
    centres[rng.choice(anchors, size // _NEIGHBOURHOOD)] = 0
    centres[problem.is_olt] = 0  # so that each piece of the network has one
    neighbourhood = shortest_forest(problem, problem.length, centres)[1].roots()[anchors]
    graph = length_matrix(problem)
    order = np.argsort(neighbourhood, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(neighbourhood[order])) + 1):
        radius = _FIRST_RADIUS
        while True:
            checkpoint()
            metres = csgraph.dijkstra(graph, indices=anchors[members], min_only=True, limit=radius)
            near = np.flatnonzero(np.isfinite(metres))
            if len(near) >= _SEARCHED or radius > problem.length.sum():
                break
            radius *= 2
        nearest = near[np.argsort(metres[near], kind="stable")[:_SEARCHED]]
        yield members, np.union1d(nearest, anchors[members])
