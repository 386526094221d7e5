"""Cuts that stop a sliver of a box, or of a cable, from feeding a whole group of clients in `FiberFlows`.

Take a group of clients that needs W units in all, and a set of nodes. The units for those of the group who are served
inside come in along an arc, or start at a site inside. No arc and no site carries more than W of them, so:

    what the group takes inside  <=  the free outputs inside
        + for each arc that enters:  its units,  or its spare fibers + (W - spare fibers) * whether it gets a cable
        + for each site inside:      its new outputs,  or those that its built room allows + W * its new boxes

Either term of each pair will do, so the one that is smaller in the solution at hand is taken. The set that breaks the
cut most is then a minimum cut. The groups are clusters of clients that lie near each other, and the clients behind a
sliver of a cable. With cabinets a client needs a unit for each home. In a cascade it needs one, if no two clients of
the group can share a terminal.

The W free outputs of one node have such a cut too: those in use are taken inside a set around it, or leave along arcs.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.sparse import csgraph

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import length_matrix
from ....core.stopping import checkpoint
from ...search.rows import Rows
from .spare_fibers import FiberFlows

_TOLERANCE = 0.01  # of what a group needs: by so much a cut must be broken
_TRACE = 1e-4  # of a cable: less is the solver's noise
_STEPS = 10**6  # into which that need is divided for the maximum flow, which takes whole numbers
_CREEP = 100  # steps that each arc carries anyway, so that of equal cuts one with few arcs is found
_CLUSTERS = 20  # that are drawn in one round, the larger ones more often
_SLIVERS = 20  # likewise
_STOCKED = 10  # nodes with free outputs, likewise


class FeedingCuts:
    def __init__(self, flows: FiberFlows, rng: np.random.Generator) -> None:
        self.flows = flows
        self.rng = rng
        self.relaxation = flows.relaxation
        self.problem = flows.problem
        options = flows.relaxation.options
        self.picks = np.flatnonzero(options.is_cabled if self.problem.cascade else options.node >= 0)
        self.clusters = self._clusters()

    def _clusters(self) -> list[list[int]]:
        """Each client alone, and all that forms when the nearest clusters are joined again and again."""
        nodes = self.problem.client_node
        clusters = [[client] for client in range(len(nodes))]
        if len(nodes) > 1:
            metres = csgraph.dijkstra(length_matrix(self.problem), indices=nodes)[:, nodes]
            pairs = np.nan_to_num(metres[np.triu_indices(len(nodes), 1)], posinf=2 * self.problem.length.sum() + 1)
            for first, second in hierarchy.linkage(pairs, "average")[:, :2].astype(np.int64).tolist():
                clusters.append(clusters[first] + clusters[second])
        return clusters

    def separate(self, x: Floats, rows: Rows) -> None:
        """Add cuts that the solution x breaks."""
        problem = self.problem
        need = self._lone_clients() if problem.cascade else problem.client_demand
        groups = sorted({tuple(client for client in cluster if need[client]) for cluster in self.clusters} - {()})
        groups.sort(key=lambda group: self.rng.exponential() / len(group))
        behind = {tuple(client for client in group if need[client]) for group in self._behind_slivers(x)}
        for group in sorted((behind | set(groups[:_CLUSTERS])) - {()}):
            checkpoint()
            self._separate_group(np.where(np.isin(np.arange(len(need)), group), need, 0), x, rows)
        in_use = np.flatnonzero(x[self.flows.drawn] > _TOLERANCE)
        for index in self.rng.permutation(in_use)[:_STOCKED].tolist():
            self._separate_outputs(index, x, rows)

    def _behind_slivers(self, x: Floats) -> Iterator[list[int]]:
        """For some arcs with a sliver of a cable: the clients whom the units through that arc may serve."""
        relaxation = self.relaxation
        options = relaxation.options
        count = self.problem.node_count
        is_used = x[self.flows.units] > _TOLERANCE
        ends = relaxation.arc_tail[is_used], relaxation.arc_head[is_used]
        onwards = sparse.csr_matrix((np.ones(is_used.sum()), ends), (count, count))
        sliver = np.tile(x[self.flows.more_cable], 2)
        arcs = np.flatnonzero(is_used & (sliver > _TRACE) & (sliver < 1 - _TOLERANCE))
        picks = self.picks[x[self.picks] > 0.5 - _TOLERANCE]
        for arc in self.rng.permutation(arcs)[:_SLIVERS].tolist():
            reached = csgraph.breadth_first_order(onwards, relaxation.arc_head[arc], return_predecessors=False)
            yield np.unique(options.client[picks[np.isin(options.node[picks], reached)]]).tolist()

    def _lone_clients(self) -> Ints:
        """By client: 1 for some who can share no terminal with each other. Those with few places are tried first."""
        options = self.relaxation.options
        client = options.client[self.picks]
        count = len(self.problem.client_node)
        is_lone = np.zeros(count, np.int64)
        is_taken = np.zeros(self.problem.node_count, bool)
        for one in np.argsort(np.bincount(client, minlength=count) * self.rng.uniform(1, 2, count)).tolist():
            places = options.node[self.picks[client == one]]
            if not is_taken[places].any():
                is_taken[places] = True
                is_lone[one] = 1
        return is_lone

    def _separate_group(self, need: Ints, x: Floats, rows: Rows) -> None:
        """`need` is by client, and 0 outside the group."""
        flows = self.flows
        problem = self.problem
        relaxation = self.relaxation
        options = relaxation.options
        total = int(need.sum())
        picks = self.picks[need[options.client[self.picks]] > 0]
        weights = need[options.client[picks]]
        taken = np.bincount(options.node[picks], weights * x[picks], problem.node_count)

        room = np.minimum(flows.ratio * flows.room[flows.sites], total)
        by_boxes = room + (total - room) * x[flows.boxes].sum(axis=0)
        by_outputs = flows.ratio * x[flows.splitters]
        built = np.minimum(problem.free.outputs[flows.level], total)
        given = built + np.bincount(flows.sites, np.minimum(by_boxes, by_outputs), problem.node_count)
        carried = self._carried(total, x)

        inside = self._behind_least_cut(given / total, carried / total, taken / total)
        entering = inside[relaxation.arc_head] & ~inside[relaxation.arc_tail]
        if (taken - given)[inside].sum() - carried[entering].sum() < _TOLERANCE * total:
            return
        spare, in_arcs = self._arc_terms(entering, total, x)
        is_boxed = inside[flows.sites] & (by_boxes <= by_outputs) & (room < total)
        within = inside[options.node[picks]]
        rows.add(
            -(built[inside].sum() + spare + room[is_boxed].sum()),
            (picks[within], -weights[within]),
            *in_arcs,
            (flows.splitters[inside[flows.sites] & ~is_boxed], flows.ratio),
            (flows.boxes[:, is_boxed], total - room[is_boxed]),
        )

    def _separate_outputs(self, index: int, x: Floats, rows: Rows) -> None:
        """For the free outputs at one of the stocked nodes. It is the same search with all arcs turned round."""
        flows = self.flows
        relaxation = self.relaxation
        count = self.problem.node_count
        total = int(self.problem.free.outputs[flows.level, flows.stocked[index]])
        node, column, units = flows.takers
        taken = np.bincount(node, units * x[column], count)
        drawn = np.where(np.arange(count) == flows.stocked[index], x[flows.drawn[index]], 0.0)
        carried = self._carried(total, x)

        inside = self._behind_least_cut(taken / total, np.roll(carried, self.problem.edge_count) / total, drawn / total)
        leaving = inside[relaxation.arc_tail] & ~inside[relaxation.arc_head]
        if (drawn - taken)[inside].sum() - carried[leaving].sum() >= _TOLERANCE * total:
            spare, in_arcs = self._arc_terms(leaving, total, x)
            rows.add(-spare, (flows.drawn[index], -1), (column[inside[node]], units[inside[node]]), *in_arcs)

    def _carried(self, total: int, x: Floats) -> Floats:
        """By arc: the most of so many units that it carries in this solution."""
        spare = np.minimum(self.problem.free.fibers, total)
        by_cable = spare + (total - spare) * self.flows.has_cable(x)
        return np.asarray(np.minimum(np.tile(by_cable, 2), x[self.flows.units]))

    def _arc_terms(self, arcs: Bools, total: int, x: Floats) -> tuple[int, list[tuple[Ints, Any]]]:
        """What these arcs carry of so many units at most: a number of spare fibers, and terms."""
        flows = self.flows
        is_by_cable = self._carried(total, x) < x[flows.units]
        is_by_cable |= np.tile((self.problem.free.fibers == 0) & (flows.has_cable(x) == 0), 2)
        edges = np.flatnonzero(arcs & is_by_cable) % self.problem.edge_count
        spare = np.minimum(self.problem.free.fibers[edges], total)
        cables = [(columns, total - spare[each]) for each, columns in flows.cables_in(edges)]
        return int(spare.sum()), [(flows.units[arcs & ~is_by_cable], 1), *cables]

    def _behind_least_cut(self, given: Floats, carried: Floats, taken: Floats) -> Bools:
        """By node. `given` and `taken` are by node and `carried` by arc, each as a share of the group's need."""
        relaxation = self.relaxation
        count = self.problem.node_count
        nodes = np.arange(count)
        source = count
        sink = count + 1
        tails = np.concatenate([np.full(count, source), relaxation.arc_tail, nodes])
        heads = np.concatenate([nodes, relaxation.arc_head, np.full(count, sink)])
        steps = np.rint(np.concatenate([given, carried, taken]).clip(0, 1) * _STEPS).astype(np.int32)
        steps[count:-count] += _CREEP
        graph = sparse.csr_matrix((steps, (tails, heads)), (count + 2, count + 2))
        found = csgraph.maximum_flow(graph, source, sink)
        left = graph - (found.flow if hasattr(found, "flow") else found.residual)  # its name in SciPy 1.8
        reaching = csgraph.breadth_first_order((left > 0).T, sink, return_predecessors=False)
        return np.isin(nodes, reaching)
