"""The Pyomo model on HiGHS, for problems that are small or in which nothing has been found to fit."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

import networkx as nx
import numpy as np

from ....core.arrays import Floats, Ints
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from ...paper.tidy import cancel_circles
from ...search.highs import Highs
from .branching import Branching


class WholeModel:
    def __init__(self, problem: BuildProblem) -> None:
        import pyomo.core as pyo  # it is slow to import

        from ...search.compiling import compiled
        from ..formulation import state_model

        self.problem = problem
        model = state_model(problem)
        self.columns: dict[str, dict[tuple[int, ...], int]] = {}  # by name and index of the variable
        variables: list[object] = []
        for group in model.component_objects(pyo.Var):
            self.columns[group.name] = {index: len(variables) + offset for offset, index in enumerate(group)}
            variables += group.values()
        self.arrays = compiled(model, variables)
        self.constant = problem.tariff.port_price * float(problem.direct_demand.sum())

    def branch(self, cost: float, branching: Branching, on_design: Callable[[BuildSolution], None]) -> float:
        """A bound, given the cost of a design that fits, or inf."""
        highs = Highs(*self.arrays)
        highs.make_integer(np.arange(len(self.arrays[0])))
        highs.set(mip_feasibility_tolerance=1e-8)  # a sliver of a cable must not carry a whole fiber
        if math.isfinite(cost):  # dearer designs need not be searched
            highs.set(objective_bound=(cost - self.constant) / highs.unit)
        return min(
            branching.capped(cost).run(highs, self.constant, lambda values: on_design(self.design(values))), cost
        )

    def design(self, values: Floats) -> BuildSolution:
        """With a buyer's list it may have faults, where the model has chosen other terminals than a design would."""
        problem = self.problem
        counts = np.rint(values).astype(np.int64)
        splitters = counts[list(self.columns["splitters"].values())].reshape(2, -1)
        fibers = counts[list(self.columns["fibers"].values())].reshape(3, -1, 2)
        flows = fibers[..., 0] - fibers[..., 1]
        for flow in flows:
            cancel_circles(problem, flow)
        place = np.full(len(problem.client_node), -1)
        for (client, node), column in self.columns["picks"].items():
            if counts[column]:
                place[client] = node
        return BuildSolution.of(problem, splitters, flows, place, self._drop_paths(counts, place))

    def _drop_paths(self, counts: Ints, place: Ints) -> list[list[int]]:
        """By client: the edges to its place, without the circles that the model may add where they are free."""
        problem = self.problem
        laid = [nx.DiGraph() for _ in place]
        for (client, edge, way), column in self.columns["drop"].items():
            if counts[column]:
                ends = problem.tail[edge], problem.head[edge]
                laid[client].add_edge(ends[way], ends[1 - way], edge=edge)
        paths = []
        for graph, home, end in zip(laid, problem.client_node, place, strict=True):
            is_routed = end not in (home, -1) and not problem.is_aerial[end]
            nodes = nx.shortest_path(graph, home, end) if is_routed else []
            paths.append([graph.edges[step]["edge"] for step in pairwise(nodes)])
        return paths
