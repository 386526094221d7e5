"""Solves the model anew around one overfull duct, with everything else held but the feeder fibers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Ints
from ....core.graphs.forest import shortest_forest
from ....model.problem import Problem
from ....model.solution import Solution
from ...search.highs import Highs
from ..matrix import compile_model, solution_of, values_of
from .routing import feeder_level

_COST_WEIGHT = 10  # a whole design weighs this many times less than one fiber of overload, so its cost is only a nudge
_GAP = 0.8  # of a fiber: above that nudge and below 1, so the search ends once the overload is proven least
_MOST_BRANCHES = 50


class Repairer:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.matrix = compile_model(replace(problem, reach=None))

    def repair(self, solution: Solution, edge: int, size: int) -> Solution:
        """The least overload that a short search finds among the `size` nodes nearest to an edge. It may be faulty."""
        problem = self.problem
        matrix = self.matrix
        whole, held = self._columns(self._nearest(edge, size))

        # One more column for each capacity: its overload.
        limited = np.isfinite(problem.capacity)
        overloads = -sparse.eye(len(matrix.row_lower), limited.sum(), -3 * problem.node_count)
        cost = np.concatenate([matrix.cost / (_COST_WEIGHT * solution.cost(problem) + 1), np.ones(limited.sum())])
        upper = np.concatenate([matrix.upper, np.full(limited.sum(), np.inf)])
        highs = Highs(cost, upper, sparse.hstack([matrix.rows, overloads]), matrix.row_lower, matrix.row_upper)
        values = values_of(problem, matrix, solution)
        highs.bound_columns(held, values[held], values[held])
        highs.make_integer(whole)
        highs.start_from(np.concatenate([values, solution.overload(problem)[limited]]))
        highs.set(mip_max_nodes=_MOST_BRANCHES, mip_abs_gap=_GAP / highs.unit, mip_rel_gap=0.0)
        highs.run()
        return solution_of(matrix, highs.values) if highs.has_solution else solution

    def _nearest(self, edge: int, size: int) -> Bools:
        """By node: whether it is among those that are fewest hops from the edge."""
        problem = self.problem
        start = np.full(problem.node_count, np.inf)
        start[[problem.tail[edge], problem.head[edge]]] = 0
        hops = shortest_forest(problem, np.ones(problem.edge_count), start)[0]
        return np.isin(np.arange(problem.node_count), np.argsort(hops, kind="stable")[:size])

    def _columns(self, inside: Bools) -> tuple[Ints, Ints]:
        """Those that are chosen anew in whole numbers, and those that are held. The others follow from these."""
        matrix = self.matrix
        feeder = feeder_level(self.problem)
        within = inside[self.problem.tail] & inside[self.problem.head]
        whole = np.append(matrix.splitters[:, inside], matrix.fibers[:, within])
        feeding = [matrix.fibers[: feeder + 1], matrix.from_olt, matrix.splitters[:feeder]]
        free = [whole, matrix.unused[:, inside], matrix.reused, *feeding]
        return whole, np.setdiff1d(np.arange(len(matrix.cost)), np.concatenate([part.ravel() for part in free]))
