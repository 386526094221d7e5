"""Solves the model anew around one overfull duct, with everything else held but the feeder fibers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ....core.graphs.forest import shortest_forest
from ....model.problem import Problem
from ....model.solution import Solution
from ...search.highs import Highs
from ..bounds.branching import solution_of, values_of
from ..formulation import compile_model
from .routing import feeder_level


class Repairer:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.matrix = compile_model(replace(problem, reach=None))

    def repair(self, solution: Solution, edge: int, size: int) -> Solution:
        """The least overload that a short search finds among the `size` nodes nearest to an edge. It may be faulty."""
        problem = self.problem
        matrix = self.matrix
        start = np.full(problem.node_count, np.inf)
        start[[problem.tail[edge], problem.head[edge]]] = 0
        hops = shortest_forest(problem, np.ones(problem.edge_count), start)[0]
        inside = np.isin(np.arange(problem.node_count), np.argsort(hops, kind="stable")[:size])
        within = inside[problem.tail] & inside[problem.head]
        feeder = feeder_level(problem)
        whole = np.concatenate([matrix.splitters[:, inside].ravel(), matrix.fibers[:, within].ravel()])
        free = [
            whole,
            matrix.unused[:, inside],
            matrix.fibers[: feeder + 1],
            matrix.from_olt,
            matrix.reused,
            matrix.splitters[:feeder],
        ]
        held = np.setdiff1d(np.arange(len(matrix.cost)), np.concatenate([part.ravel() for part in free]))

        limited = np.isfinite(problem.capacity)
        overloads = -sparse.eye(len(matrix.row_lower), limited.sum(), -3 * problem.node_count)
        # The cost is only a nudge, so that the search ends once the overload is proven least.
        cost = np.concatenate([matrix.cost / (10 * solution.cost(problem) + 1), np.ones(limited.sum())])
        upper = np.concatenate([matrix.upper, np.full(limited.sum(), np.inf)])
        highs = Highs(cost, upper, sparse.hstack([matrix.rows, overloads]), matrix.row_lower, matrix.row_upper)
        values = values_of(problem, matrix, solution)
        highs.bound_columns(held, values[held], values[held])
        highs.make_integer(whole)
        highs.start_from(np.concatenate([values, solution.overload(problem)[limited]]))
        highs.set(mip_max_nodes=50, mip_abs_gap=0.8 / highs.unit, mip_rel_gap=0.0)
        highs.run()
        return solution_of(matrix, highs.values) if highs.has_solution else solution
