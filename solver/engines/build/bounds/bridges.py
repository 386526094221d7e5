"""What the bridges of a network say about every tree from its roots."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Bools, Ints
from ....core.graphs.forest import shortest_forest
from ....model.build_problem import BuildProblem


class Bridges:
    """Those edges that are the only way from the roots to the nodes *behind* them."""

    def __init__(self, problem: BuildProblem, roots: Bools) -> None:
        self.problem = problem
        self.forest = forest = shortest_forest(problem, problem.length, np.where(problem.is_olt, 0.0, np.inf))[1]
        rootless = np.flatnonzero((forest.parent >= 0) & ~forest.any_below(roots))
        self.far_ends = rootless[~problem.on_loops[forest.edge[rootless]]]

    @property
    def backward_arcs(self) -> Bools:
        """By arc: whether it runs along a bridge towards the roots, as no tree does."""
        edges = self.problem.edge_count
        is_backward = np.zeros(2 * edges, bool)
        is_backward[self.forest.edge[self.far_ends] + np.where(self.forest.sign[self.far_ends] > 0, edges, 0)] = True
        return is_backward

    def sure_ends(self, nodes: Ints, starts: Ints) -> Bools:
        """By node: the ends of the bridges that a tree must pass, if it reaches one node of each of these groups.

        The groups begin at `starts` among the `nodes`.
        """
        forest = self.forest
        is_needed = forest.holds_a_group(nodes, starts)
        needed = self.far_ends[is_needed[self.far_ends]]
        is_sure = np.zeros(self.problem.node_count, bool)
        is_sure[needed] = True
        is_sure[forest.parent[needed]] = True
        return is_sure
