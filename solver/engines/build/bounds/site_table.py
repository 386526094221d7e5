"""What a unit costs at each anchor from each of the sites near it, in time and memory that grow in step with size.

The words are those of `box_shares.py`: a unit is one fiber to a terminal, and an anchor a node where units are wanted.

The network is divided into regions, and each is searched together with the nodes around it. Whatever lies beyond those
has to come in through their rim, and so costs at least as much as from a box at the rim that is free.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ....core.arrays import Floats, Ints, positions
from ....core.graphs.forest import length_matrix, shortest_forest
from ....core.stopping import checkpoint
from .sets import by_entry, incidence, least_by_row
from .sites import Sites

_REGION = 800  # nodes, on average
_SEARCHED = 3000  # nodes of a region and around it. A box serves some hundreds
_FIRST_RADIUS = 1000.0  # metres around a region; it is doubled until it holds so many nodes
_BATCH = 128  # anchors whose distances make one dense table
_HIGHEST_OFFER = 1.6  # in fair shares. Few anchors would offer more, and the table grows with its square
_BEYOND_FREE = 0.4  # in fair shares: sites so much dearer than a free box may still be the best for a place nearby


class _Batch(NamedTuple):
    anchors: Ints  # their indexes
    nodes: Ints  # those that are searched, sorted
    pairs: Ints  # the indexes of the pairs of these anchors, for places among those nodes
    pair_row: Ints  # for each of those: the position of its anchor in the batch,
    pair_column: Ints  # and that of its place among the nodes


class SiteTable:
    """`anchors` are sorted nodes with so many `units`. The *pairs* are of an anchor's index and a place to price."""

    def __init__(
        self, sites: Sites, anchors: Ints, units: Floats, pairs: tuple[Ints, Ints], rng: np.random.Generator
    ) -> None:
        self.sites = sites
        self.anchors = anchors
        self.pair_anchor = pairs[0]
        self._graph = length_matrix(sites.network) * sites.metre_price
        self._batches = list(_batches(sites, anchors, pairs, rng))
        self._units_at = np.bincount(anchors, units, sites.problem.node_count).astype(float)
        # By anchor:
        self.fair_share = np.zeros(len(anchors))  # what a unit would offer to a box there, if all around shared it
        self.horizon = np.zeros(len(anchors))  # the sites from which a unit costs so much or more are left out
        self.from_rim = np.zeros(len(anchors))  # the least that a unit costs from beyond the nodes searched
        # By pair: the price of the fiber between the anchor and the place.
        self.between = np.full(len(self.pair_anchor), np.inf)

        rows = sparse.vstack([self._search(batch) for batch in self._batches], format="csr")
        # Sparse, by anchor and node: what a unit costs from a box there.
        self.costs = rows[np.argsort(np.concatenate([batch.anchors for batch in self._batches]))]

    def _search(self, batch: _Batch) -> Any:
        """Fill in the figures of these anchors, and return their rows of the table."""
        checkpoint()
        sites = self.sites
        nodes = batch.nodes
        own_nodes = self.anchors[batch.anchors]
        local = self._graph[nodes][:, nodes]
        fiber = csgraph.dijkstra(local, indices=np.searchsorted(nodes, own_nodes))
        self.between[batch.pairs] = fiber[batch.pair_row, batch.pair_column]
        on_rim = np.diff(local.indptr) < np.diff(self._graph.indptr)[nodes]
        self.from_rim[batch.anchors] = (fiber[:, on_rim] + sites.floor[nodes[on_rim]]).min(axis=1, initial=np.inf)

        costs = fiber + np.where(sites.is_for_sale[nodes], sites.at_box[nodes], np.inf)
        fair_share = _fair_shares(fiber, self._units_at[nodes], sites.price)
        highest = np.minimum(costs.min(axis=1), sites.from_free[own_nodes]) + _HIGHEST_OFFER * fair_share
        horizon = np.minimum(highest, sites.from_free[own_nodes] + _BEYOND_FREE * fair_share)
        self.fair_share[batch.anchors] = fair_share
        self.horizon[batch.anchors] = horizon
        row, column = np.nonzero(costs < horizon[:, None])
        entries = _rounded_down(costs[row, column]), nodes[column], np.searchsorted(row, np.arange(len(own_nodes) + 1))
        return sparse.csr_matrix(entries, (len(own_nodes), sites.problem.node_count))

    def least_sums(self, offers: Floats) -> Floats:
        """By pair: the least sum of its anchor's offer to a site of the table, and a unit's cost from there.

        `offers` are by entry of the table. Each anchor becomes one more node, with an arc to each of its sites that is
        as long as the offer and the unit are dear there.
        """
        costs = self.costs
        # No pair's sum is above its anchor's own, and the fiber between them. The arcs are lengthened so that this
        # limit is the same for all anchors, and no search goes farther than it must.
        limits = least_by_row(costs, costs.data + offers, self.horizon)
        farthest = np.zeros(len(limits))
        np.maximum.at(farthest, self.pair_anchor, np.nan_to_num(self.between, posinf=0))
        limit = float((limits + farthest).max())
        lengthened = limit - limits - farthest
        lengths = offers + self.sites.at_box[costs.indices] + by_entry(costs, lengthened)
        arcs = sparse.csr_matrix((lengths, costs.indices, costs.indptr), costs.shape)
        sums = np.full(len(self.pair_anchor), np.inf)
        for batch in self._batches:
            checkpoint()
            size = len(batch.nodes)
            graph = sparse.vstack([self._graph[batch.nodes], arcs[batch.anchors]], format="csr")[:, batch.nodes]
            graph.resize(graph.shape[0], graph.shape[0])
            table = csgraph.dijkstra(graph, indices=np.arange(size, graph.shape[0]), limit=limit)
            sums[batch.pairs] = table[batch.pair_row, batch.pair_column]
        return np.minimum(sums, limit) - lengthened[self.pair_anchor]


def _batches(sites: Sites, anchors: Ints, pairs: tuple[Ints, Ints], rng: np.random.Generator) -> Iterator[_Batch]:
    pair_anchor, pair_place = pairs
    pairs_of = incidence(pair_anchor, len(anchors)).T.tocsr()
    for members, nodes in _regions(sites, anchors, rng):
        for batch in np.array_split(members, -(-len(members) // _BATCH)):
            asked = pairs_of[batch].tocoo()
            column = positions(nodes, pair_place[asked.col])
            near = column >= 0
            yield _Batch(batch, nodes, asked.col[near], asked.row[near], column[near])


def _rounded_down(values: Floats) -> Any:
    """To single precision, which halves the table."""
    return np.nextafter(values.astype(np.float32), np.float32(-np.inf))


def _fair_shares(fiber: Floats, units: Floats, price: float) -> Floats:
    """By row: the r at which the sum of units * max(r - fiber, 0) over the columns is the price (Mettu and Plaxton)."""
    fiber = fiber[:, units > 0]
    order = np.argsort(fiber, axis=1)
    weights = units[units > 0][order]
    paid = price + np.cumsum(weights * np.take_along_axis(fiber, order, axis=1), axis=1)
    return np.asarray((paid / np.cumsum(weights, axis=1)).min(axis=1))


def _regions(sites: Sites, anchors: Ints, rng: np.random.Generator) -> Iterator[tuple[Ints, Ints]]:
    """For each region: the indexes of its anchors, and the sorted nodes that are nearest to them."""
    problem = sites.problem
    size = problem.node_count
    if size <= _SEARCHED:
        yield np.arange(len(anchors)), np.arange(size)
        return
    centres = np.full(size, np.inf)
    centres[rng.choice(anchors, size // _REGION)] = 0
    centres[problem.is_olt] = 0  # so that each piece of the network has one
    region = shortest_forest(problem, problem.length, centres)[1].roots()[anchors]
    graph = length_matrix(problem)
    order = np.argsort(region, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(region[order])) + 1):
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
