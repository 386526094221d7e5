"""Cuts that keep a tree of the relaxation joined to its roots.

Take any set of nodes without a root. If a design's tree reaches a node inside, one of its arcs enters the set. If a
client picks a box inside, the cables reach that box, and the client picks only one. So for every design:

    (node cut)    sum of the arcs that enter the set  >=  whether the tree reaches one given node inside
    (client cut)  sum of the arcs that enter the set  >=  sum of one given client's options inside

There are far too many sets to list. The relaxation's solution is taken as capacities on the arcs, and wherever a
maximum flow from the roots falls short of what a node or client needs, its minimum cut is such a set.
"""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ....core.arrays import Floats, Ints
from ....core.graphs.forest import pieces
from ...search.rows import Rows
from .relaxation import Relaxation, Tree
from .sets import best_of_each, contains, incidence, set_matrix
from .support_flow import TRACE, SupportFlow

TOLERANCE = 0.02  # by which a cut must be broken. The solver's own error is about half of that
_WHOLE = 0.97  # a node or edge with more counts as in full use
_CLIENTS_FOR_A_SET = 6  # of those that lie wholly inside. Their cuts all say the same, and would crowd out the others
_LARGE_SET = 50  # nodes. A smaller one seldom encloses anything


class ConnectionCuts:
    def __init__(self, relaxation: Relaxation, tree: Tree, rng: np.random.Generator) -> None:
        self.relaxation = relaxation
        self.tree = tree
        self.rng = rng
        problem = relaxation.problem
        self._arcs_into = incidence(relaxation.arc_head, problem.node_count).T.multiply(relaxation.is_usable).tocsr()
        self._arcs_into.eliminate_zeros()
        self._arcs_out_of = incidence(relaxation.arc_tail, problem.node_count).T.tocsr()
        self._outwards = np.argsort(problem.olt_metres, kind="stable")

    def separate(self, x: Floats, rows: Rows) -> None:
        """Add cuts that the solution x breaks."""
        tree = self.tree
        flow = SupportFlow(self.relaxation, x[tree.arcs], x[tree.arcs] > TRACE)
        found = self._cut_off_whole_nodes(x, flow)
        if tree is not self.relaxation.cables:
            found |= self._cut_off_partial_homes(x, flow)
        sets = [self._with_enclosed(inside) for inside in found.values()]
        if tree is self.relaxation.cables:
            self._add_client_cuts(x, [*sets, *map(self._with_enclosed, self._cut_off_clients(x, flow))], rows)
        self._add_node_cuts(list(found), sets, rows)

    def entering(self, sets: Any) -> Any:
        """For a matrix of sets of nodes: the matrix of the arcs that enter each."""
        ending_inside = sets @ self._arcs_into
        return ending_inside - ending_inside.multiply(sets @ self._arcs_out_of)

    # Finding sets

    def _cut_off_whole_nodes(self, x: Floats, flow: SupportFlow) -> dict[int, set[int]]:
        """By node that the tree claims to reach in full: a set around it that too little enters.

        Nodes that are joined by edges in full use need one flow only. One unit of arcs enters each node, so a set
        that takes in such a neighbour gains as much inflow as it loses. The groups are taken from the roots outwards,
        and each then counts as a source, which keeps the later flows short.
        """
        problem = self.relaxation.problem
        reached = x[self.tree.nodes]
        is_full = self.relaxation.use_of_edges(self.tree, x) > _WHOLE
        group = pieces(problem.node_count, problem.tail[is_full], problem.head[is_full])
        groups: dict[int, list[int]] = {}
        whole = self._outwards[reached[self._outwards] > _WHOLE]
        for node, number in zip(whole.tolist(), group[whole].tolist(), strict=True):
            groups.setdefault(number, []).append(node)
        found = {}
        for nodes in groups.values():
            first = nodes[0]
            if not flow.is_source[first] and (inside := flow.cut_off({first: 1.0}, reached[first] - TOLERANCE)):
                found[first] = inside
            for node in nodes:
                flow.is_source[node] = True
        return found

    def _cut_off_partial_homes(self, x: Floats, flow: SupportFlow) -> dict[int, set[int]]:
        """The same for homes that the routes reach in part, because their clients may do without."""
        reached = x[self.tree.nodes]
        found = {}
        for node in np.flatnonzero((reached > TOLERANCE) & (self.relaxation.problem.demand > 0)).tolist():
            if not flow.is_source[node] and (inside := flow.cut_off({node: 1.0}, reached[node] - TOLERANCE)):
                found[node] = inside
        return found

    def _cut_off_clients(self, x: Floats, flow: SupportFlow) -> list[set[int]]:
        """Sets that too little enters for a client. Its sinks are the boxes that it picks, each with its share.

        Clients with the same favourite box mostly have the same sets, so one of them is drawn to stand for all.
        """
        options = self.relaxation.options
        picks = self._picks(x)
        picks = picks[~np.array(flow.is_source)[options.node[picks]]]
        favourites = picks[best_of_each(options.client[picks], x[picks])]
        drawn = favourites[best_of_each(options.node[favourites], self.rng.random(len(favourites)))]
        picks = picks[np.isin(options.client[picks], options.client[drawn])]

        sinks: dict[int, dict[int, float]] = {}  # by client and node
        for client, node, share in zip(
            *(part[picks].tolist() for part in (options.client, options.node, x)), strict=True
        ):
            sinks.setdefault(client, {})[node] = share
        sets = (flow.cut_off(own, sum(own.values()) - TOLERANCE) for own in sinks.values())
        return [inside for inside in sets if inside]

    def _with_enclosed(self, inside: set[int]) -> Collection[int]:
        """With all nodes that the roots can reach only through the set. Then fewer arcs enter it."""
        if len(inside) < _LARGE_SET:
            return inside
        source = self.relaxation.problem.node_count
        leads_to = np.arange(source + 1, dtype=np.int32)
        leads_to[list(inside)] = source  # arcs into the set lead back to the start
        graph = self._from_source
        barred = sparse.csr_matrix((graph.data, leads_to[graph.indices], graph.indptr), graph.shape)
        is_enclosed = np.ones(source + 1, bool)
        is_enclosed[csgraph.breadth_first_order(barred, source, return_predecessors=False)] = False
        return list(np.flatnonzero(is_enclosed).tolist())

    @cached_property
    def _from_source(self) -> Any:
        """The usable arcs, and one more node with an arc to each root."""
        relaxation = self.relaxation
        source = relaxation.problem.node_count
        roots = np.flatnonzero(relaxation.roots)
        tail = np.append(relaxation.arc_tail[relaxation.is_usable], np.full(len(roots), source))
        head = np.append(relaxation.arc_head[relaxation.is_usable], roots)
        return sparse.csr_matrix((np.ones(len(tail)), (tail, head)), (source + 1, source + 1))

    def _picks(self, x: Floats) -> Ints:
        """The options in use that need a cable."""
        options = self.relaxation.options
        return np.flatnonzero(options.is_cabled & (x[: len(options)] > TRACE))

    # Stating cuts

    def _add_node_cuts(self, nodes: list[int], found: list[Collection[int]], rows: Rows) -> None:
        """For each node and its set. Where a set holds a node that every design reaches, its cut says so with a 1."""
        relaxation = self.relaxation
        size = relaxation.problem.node_count
        sets = set_matrix(found, size)
        is_sure = sets @ relaxation.program.lower[self.tree.nodes] > 0
        own_node = sparse.diags(np.where(is_sure, 0.0, -1.0)) @ incidence(np.array(nodes, int), size)
        rows.add_matrix(is_sure, (self.entering(sets), self.tree.arcs), (own_node, self.tree.nodes))

    def _add_client_cuts(self, x: Floats, found: list[Collection[int]], rows: Rows) -> None:
        """Every client is tried against every set, and gets the cut that it breaks most."""
        options = self.relaxation.options
        problem = self.relaxation.problem
        sets = set_matrix(found, problem.node_count)
        entering = self.entering(sets)
        picks = self._picks(x)
        shape = (problem.node_count, len(problem.client_node))
        shares = sparse.csr_matrix((x[picks], (options.node[picks], options.client[picks])), shape)
        inside = (sets @ shares).tocoo()  # by set and client
        excess = inside.data - (entering @ x[self.tree.arcs])[inside.row]
        broken = np.flatnonzero(excess > TOLERANCE)
        is_within = inside.data[broken] > _WHOLE
        within = np.bincount(inside.row[broken], is_within, sets.shape[0])[inside.row[broken]]
        is_drawn = is_within & (self.rng.random(len(broken)) * within < _CLIENTS_FOR_A_SET)
        broken = broken[is_drawn | (within <= _CLIENTS_FOR_A_SET)]
        chosen = broken[best_of_each(inside.col[broken], excess[broken])]
        cut_set = inside.row[chosen]

        cut, option = options.of_clients(inside.col[chosen])
        is_inside = options.is_cabled[option] & contains(sets, cut_set[cut], options.node[option])
        arcs = entering[cut_set].tocoo()
        terms = (arcs.row, self.tree.arcs[arcs.col], 1), (cut[is_inside], option[is_inside], -1)
        rows.add_block(np.zeros(len(chosen)), *terms)
