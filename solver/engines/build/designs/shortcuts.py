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

_HASTE = (0.1, 0.3, 1, 3, 10)  # the price of a metre of path, in those of a metre of new cable
_MOST_GRAFTS = 30  # after these, all that is still too far gets its shortest way
_TIGHT = 400  # metres of slack, at most, below which a way is kept as it is


class Shortcuts:
    def __init__(self, problem: BuildProblem, rng: np.random.Generator) -> None:
        self.problem = problem
        self.rng = rng
        self.start = np.where(problem.is_olt, 0.0, np.inf)
        self.least = problem.olt_metres
        self.shortest = shortest_forest(problem, problem.length, self.start)[1]
        self.direct = np.where(problem.direct_demand > 0, np.inf if problem.reach is None else problem.reach[0], np.inf)
        self.one_way = np.zeros(problem.node_count, bool)  # learnt from earlier designs

    def for_clients(self, forest: Forest, reach: Reach, price: Floats) -> Forest:
        """A forest on which each client that must be served has a place within its reach."""
        problem = self.problem
        around = reach.surroundings
        client = around.client
        node = around.node
        allowed = problem.longest_path[client] - around.metres - problem.gain_forgone[node]
        order = np.lexsort((depths(problem, forest)[node] - allowed, client))
        best = order[np.diff(client[order], prepend=-1) != 0]  # each client's place with most slack
        best = best[np.isinf(problem.values[client[best]]) | (self.rng.random() < 0.5)]
        limit = self.direct.copy()
        np.minimum.at(limit, node[best], allowed[best])
        return self._shortened(forest, limit, price)

    def for_design(self, forest: Forest, design: BuildSolution, price: Floats) -> Forest:
        return self._shortened(forest, self._limits(design), price)

    def needed(self, forest: Forest, design: BuildSolution) -> Bools:
        """The edges on the ways to the terminals with little slack."""
        slack = self._limits(design) - depths(self.problem, forest)
        return forest.edges_to(slack < self.rng.uniform(0, _TIGHT), self.problem.edge_count)

    def fed(self, forest: Forest, design: BuildSolution) -> BuildSolution:
        """Feed it, and again with more nodes one way while fibers that turn back make a path too long."""
        problem = self.problem
        design = with_ratios(problem, forest, design)
        if self.rng.random() < 0.05:
            self.one_way[:] = False
        for _ in range(4):
            fed = feed(problem, forest, design, one_way=self.one_way)
            too_far = np.bincount(fed.place[fed.beyond_reach(problem)[0] > 0], minlength=problem.node_count)
            if not too_far.any():
                return fed
            # A fiber that turns back goes up to a node above the terminal; built outputs may be anywhere on its way.
            above = forest.below(too_far) > 0
            self.one_way |= above | ((forest.parent >= 0) & above[forest.parent])
        return feed(problem, forest, design, one_way=np.ones(problem.node_count, bool))

    def _limits(self, design: BuildSolution) -> Floats:
        """By node: the longest fiber path that its clients allow."""
        limit = self.direct.copy()
        served = design.place >= 0
        allowed = (
            self.problem.longest_path - design.drop_lengths(self.problem) - self.problem.gain_forgone[design.place]
        )
        np.minimum.at(limit, design.place[served], allowed[served])
        return limit

    def _shortened(self, forest: Forest, limit: Floats, price: Floats) -> Forest:
        """Graft a way to the node that is most too far, again and again, as in a light shortest-path tree."""
        problem = self.problem
        edges = self.problem.edge_count
        wanted = np.isfinite(limit) | problem.anchors
        limit = np.maximum(limit, self.least) + REACH_SLACK / 2
        per_metre = price.sum() / max(problem.length.sum(), 1e-9) * self.rng.lognormal(0, 0.5)
        for graft in range(_MOST_GRAFTS + 1):
            checkpoint()
            excess = depths(problem, forest) - limit
            if excess.max() <= 0:
                break
            skeleton = forest.edges_to(wanted, edges)
            far = excess > 0 if graft == _MOST_GRAFTS else np.arange(len(excess)) == excess.argmax()
            for haste in _HASTE * (graft < _MOST_GRAFTS):
                ways = shortest_forest(problem, price * ~skeleton + haste * per_metre * problem.length, self.start)[1]
                if (depths(problem, ways) <= limit)[far].all():
                    break
            else:
                ways = self.shortest
            skeleton |= ways.edges_to(far, edges)
            tree = shortest_forest(problem, np.where(skeleton, problem.length, np.inf), self.start)[1]
            forest = forest_around(problem, tree.edges_to(wanted, edges), price)
        return forest
