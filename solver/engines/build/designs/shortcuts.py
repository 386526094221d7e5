"""Keeps paths within the reach: shorter ways into a tree, and no fibers that turn back where that is too far."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Bools, Floats
from ....core.graphs.forest import Forest, shortest_forest
from ....core.graphs.steiner import forest_around
from ....core.stopping import checkpoint
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from ....model.reach import Reach
from ....model.solution import REACH_SLACK
from .feeding import feed
from .ratios import depths, with_ratios
from .work import Work

_HASTES = (0.1, 0.3, 1, 3, 10)  # prices of a metre of path that are tried in turn, in those of a metre of new cable
_HASTE_NOISE = 0.5  # the spread of their logarithm
_MOST_GRAFTS = 30  # after these, all that is still too far gets its shortest way
_TIGHT = 400  # metres of slack, at most, below which a way is kept as it is
_ONE_WAY_TURNS = 4  # after these, no fiber at all may turn back
_FORGETTING = 0.05  # the chance that what was learnt about turning back is dropped, since the tree has changed
_AIM_AT_FULL_SPLIT = 0.3  # the share of the trees on which short ways are tried in place of small splitters


class Shortcuts:
    def __init__(self, problem: BuildProblem, rng: np.random.Generator, work: Work) -> None:
        self.problem = problem
        self.rng = rng
        self.work = work
        self.at_olts = np.where(problem.is_olt, 0.0, np.inf)
        self.shortest = shortest_forest(problem, problem.length, self.at_olts)[1]
        reach = np.inf if problem.reach is None else problem.reach[0]
        self.direct_limit = np.where(problem.direct_demand > 0, reach, np.inf)  # by node
        self.one_way = np.zeros(problem.node_count, bool)  # learnt from earlier designs

    def for_clients(self, forest: Forest, reach: Reach, price: Floats) -> Forest:
        """A forest on which each client that must be served has a place within its reach, and at times the others."""
        problem = self.problem
        around = reach.surroundings
        allowed = problem.longest_path[around.client] - around.metres - problem.gain_forgone[around.node]
        order = np.lexsort((depths(problem, forest)[around.node] - allowed, around.client))
        best = order[np.diff(around.client[order], prepend=-1) != 0]  # each client's place with most slack
        if self.rng.random() < 0.5:
            best = best[np.isinf(problem.values[around.client[best]])]
        if problem.reach_gain is not None and self.rng.random() < _AIM_AT_FULL_SPLIT:
            behind_full_split = problem.full_split_path[around.client] - around.metres
            is_possible = behind_full_split - self.rng.uniform(0, _TIGHT) > problem.port_metres[around.node]
            allowed = np.where(is_possible, behind_full_split, allowed)
        limit = self.direct_limit.copy()
        np.minimum.at(limit, around.node[best], allowed[best])
        return self._shortened(forest, limit, price)

    def for_design(self, forest: Forest, design: BuildSolution, price: Floats) -> Forest:
        """A forest on which the design's clients can be within reach."""
        return self._shortened(forest, self._limits(design), price)

    def needed(self, forest: Forest, design: BuildSolution) -> Bools:
        """The edges on the ways to the terminals with little slack."""
        slack = self._limits(design) - depths(self.problem, forest)
        return forest.edges_to(slack < self.rng.uniform(0, _TIGHT), self.problem.edge_count)

    def fed(self, forest: Forest, design: BuildSolution) -> BuildSolution:
        """Feed it, and again with more nodes one way while fibers that turn back make a path too long."""
        problem = self.problem
        design = with_ratios(problem, forest, design)
        if self.rng.random() < _FORGETTING:
            self.one_way[:] = False
        for _ in range(_ONE_WAY_TURNS):
            fed = feed(problem, forest, design, one_way=self.one_way)
            too_far = np.bincount(fed.place[fed.beyond_reach(problem)[0] > 0], minlength=problem.node_count)
            self.work.add("paths")
            if not too_far.any():
                return fed
            self.work.add_feeding(problem, fed)
            # A fiber that turns back goes up to a node above the terminal; built outputs may be anywhere on its way.
            above = forest.below(too_far) > 0
            self.one_way |= above | ((forest.parent >= 0) & above[forest.parent])
        return feed(problem, forest, design, one_way=np.ones(problem.node_count, bool))

    def _limits(self, design: BuildSolution) -> Floats:
        """By node: the longest fiber path that its clients allow."""
        problem = self.problem
        limit = self.direct_limit.copy()
        served = design.place >= 0
        allowed = problem.longest_path - design.drop_lengths(problem) - problem.gain_forgone[design.place]
        np.minimum.at(limit, design.place[served], allowed[served])
        return limit

    def _shortened(self, forest: Forest, limit: Floats, price: Floats) -> Forest:
        """Graft a way to the node that is most too far, again and again, as in a light shortest-path tree."""
        problem = self.problem
        wanted = np.isfinite(limit) | problem.anchors
        limit = np.maximum(limit, problem.olt_metres) + REACH_SLACK / 2
        per_metre = price.sum() / max(problem.length.sum(), 1e-9) * self.rng.lognormal(0, _HASTE_NOISE)
        for graft in range(_MOST_GRAFTS + 1):
            checkpoint()
            excess = depths(problem, forest) - limit
            if excess.max() <= 0:
                break
            skeleton = forest.edges_to(wanted, problem.edge_count)
            if graft < _MOST_GRAFTS:
                skeleton |= self._graft(int(excess.argmax()), limit, np.where(skeleton, 0.0, price), per_metre)
            else:
                skeleton |= self.shortest.edges_to(excess > 0, problem.edge_count)
            tree = shortest_forest(problem, np.where(skeleton, problem.length, np.inf), self.at_olts)[1]
            forest = forest_around(problem, tree.edges_to(wanted, problem.edge_count), price)
            self.work.add("forest", 2)
        return forest

    def _graft(self, node: int, limit: Floats, price: Floats, per_metre: float) -> Bools:
        """The edges of a cheap way from an OLT that brings a node within its limit."""
        problem = self.problem
        target = np.arange(problem.node_count) == node
        for haste in _HASTES:
            self.work.add("forest")
            ways = shortest_forest(problem, price + haste * per_metre * problem.length, self.at_olts)[1]
            edges = ways.edges_to(target, problem.edge_count)
            if problem.length[edges].sum() <= limit[node]:
                return edges
        return self.shortest.edges_to(target, problem.edge_count)
