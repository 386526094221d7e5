"""Takes over from one plan into another just those differences that pay.

The differences fall into *patches* that share no node: clients that moved, and edges that only one plan has. So the
gains of the patches add up. But a patch that takes a cable away may cut others off, unless a second lays a new one.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import pieces
from ....core.stopping import checkpoint
from ....model.build_problem import BuildProblem
from ....model.build_solution import ports_used
from .estimate import Estimate, Plan

_MOST_PARTNERS = 12  # patches that are tried together with one that cuts a cable
_LEAST_GAIN = 1e-6


def cross(estimate: Estimate, base: Plan, other: Plan, fibers: Ints, detour: float) -> Plan:
    """The base with the patches of the other that pay. It is the base itself if there are none.

    The base has so many `fibers` in each edge. Those that lose their cable go round, at a guessed price of `detour`.
    """
    problem = estimate.problem
    moved = np.flatnonzero(base.place != other.place)
    old = np.where(base.place >= 0, base.place, other.place)[moved]
    new = np.where(other.place >= 0, other.place, base.place)[moved]
    patches = _Patches(problem, base.edges, other.edges, estimate.cable + estimate.route, (old, new))

    nodes = np.union1d(old, new)
    before, after = (estimate.terminal_costs(nodes, estimate.street_ports(plan.place)[nodes]) for plan in (base, other))
    patches.add_costs(nodes, after - before)
    patches.add_costs(old, (other.client_costs - base.client_costs)[moved])
    homes = np.bincount(patches.of_node, ports_used(problem, base.place), len(patches.extra))
    own_fibers = np.ceil(homes / problem.usable_ports) + 1 if problem.cascade else homes
    patches.extra += detour * np.maximum(patches.most_in_a_lost_edge(fibers) - own_fibers, 0)
    fed = [(ports_used(problem, plan.place) > problem.free.ports) | problem.anchors for plan in (base, other)]
    taken = patches.choose(*fed)
    if not taken.any():
        return base
    theirs = np.zeros(len(base.place), bool)
    theirs[moved] = taken[patches.of_node[old]]
    place = np.where(theirs, other.place, base.place)
    return Plan(place, np.where(theirs, other.client_costs, base.client_costs), patches.edges_with(taken))


def cross_trees(problem: BuildProblem, base: Bools, other: Bools, price: Floats, wanted: Bools) -> Bools:
    """The same for two sets of edges that each join the wanted nodes to the OLTs."""
    nobody = np.zeros(0, np.int64)
    patches = _Patches(problem, base, other, price, (nobody, nobody))
    return patches.edges_with(patches.choose(wanted, wanted))


class _Patches:
    def __init__(
        self, problem: BuildProblem, base: Bools, other: Bools, price: Floats, moves: tuple[Ints, Ints]
    ) -> None:
        """`moves` are the pairs of nodes between which a client moved."""
        self.problem = problem
        self.base = base
        self.changed = np.flatnonzero(base != other)
        self.is_laid = other[self.changed]
        self.ends = np.array([problem.tail[self.changed], problem.head[self.changed]])
        self.of_node = pieces(problem.node_count, np.append(moves[0], self.ends[0]), np.append(moves[1], self.ends[1]))
        self.of_edge = self.of_node[self.ends[0]]
        self.extra = np.zeros(self.of_node.max() + 1)  # by patch: what it costs to take it
        self.add_costs(self.ends[0], np.where(self.is_laid, 1, -1) * price[self.changed])

    def add_costs(self, nodes: Ints, costs: Floats) -> None:
        self.extra += np.bincount(self.of_node[nodes], costs, len(self.extra))

    def most_in_a_lost_edge(self, by_edge: Ints) -> Ints:
        """By patch."""
        most = np.zeros(len(self.extra), np.int64)
        np.maximum.at(most, self.of_edge[~self.is_laid], by_edge[self.changed[~self.is_laid]])
        return most

    def edges_with(self, taken: Bools) -> Bools:
        edges = self.base.copy()
        edges[self.changed] ^= taken[self.of_edge]
        return edges

    def choose(self, fed_in_base: Bools, fed_in_other: Bools) -> Bools:
        """By patch: whether it is taken. The nodes that each plan feeds must stay joined to an OLT."""
        gaining = self.extra < -_LEAST_GAIN
        if not gaining.any():
            return gaining
        links = _Links(self, fed_in_base, fed_in_other)
        taken = gaining.copy()
        while (cut_off := links.cut_off(taken)).any():
            blamed = taken & links.touching(cut_off)
            taken &= ~blamed if blamed.any() else False
            if not taken.any():
                break
        doubtful = np.flatnonzero(gaining & ~taken)
        for patch in doubtful[np.argsort(self.extra[doubtful], kind="stable")].tolist():
            if not taken[patch]:
                self._try(patch, taken, links)
        return taken

    def _try(self, patch: int, taken: Bools, links: _Links) -> None:
        """Take it alone if it cuts nothing off, or else with a partner that mends that, if the two still pay."""
        taken[patch] = True
        cut_off = links.cut_off(taken)
        if not cut_off.any():
            return
        partners = np.flatnonzero(links.touching(cut_off) & ~taken & (self.extra + self.extra[patch] < -_LEAST_GAIN))
        for partner in partners[np.argsort(self.extra[partners], kind="stable")][:_MOST_PARTNERS].tolist():
            taken[partner] = True
            if not links.cut_off(taken).any():
                return
            taken[partner] = False
        taken[patch] = False


class _Links:
    """The edges that both plans have form *blocks*, which the changed edges link. All OLTs lie in one block."""

    def __init__(self, patches: _Patches, fed_in_base: Bools, fed_in_other: Bools) -> None:
        problem = patches.problem
        self.patches = patches
        common = patches.base.copy()
        common[patches.changed] = False
        olts = np.flatnonzero(problem.is_olt)
        tail = np.append(problem.tail[common], olts[:-1])
        block = pieces(problem.node_count, tail, np.append(problem.head[common], olts[1:]))
        fed = np.flatnonzero((fed_in_base | fed_in_other) & (block != block[olts[0]]))
        known, number = np.unique(block[np.concatenate([olts[:1], fed, patches.ends.ravel()])], return_inverse=True)
        self.count = len(known)
        self.source = number[0]
        self.fed_block = number[1 : 1 + len(fed)]
        self.fed_patch = patches.of_node[fed]
        self.fed_in = (fed_in_base[fed], fed_in_other[fed])
        self.ends = number[1 + len(fed) :].reshape(2, -1)

    def cut_off(self, taken: Bools) -> Bools:
        """By block: whether it is linked to a node that needs a fiber, but not to an OLT."""
        checkpoint()
        present = self.patches.is_laid == taken[self.patches.of_edge]
        piece = pieces(self.count, self.ends[0, present], self.ends[1, present])
        needs_fiber = np.where(taken[self.fed_patch], self.fed_in[1], self.fed_in[0])
        is_needy = np.bincount(piece[self.fed_block[needs_fiber]], minlength=self.count) > 0
        return np.asarray(is_needy[piece] & (piece != piece[self.source]))

    def touching(self, blocks: Bools) -> Bools:
        """By patch: whether it has an edge at one of these blocks."""
        edges = blocks[self.ends].any(axis=0)
        return np.bincount(self.patches.of_edge[edges], minlength=len(self.patches.extra)) > 0
