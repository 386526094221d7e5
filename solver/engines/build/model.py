"""The build-cost model, as the search sees it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.graphs.steiner import forest_around
from ...core.stopping import checkpoint
from ...model.build_problem import BuildProblem
from ...model.build_solution import BuildSolution
from ..search.messages import Arrays
from .bounds.cable_floor import CableFloor
from .designs.drafting import Drafter
from .designs.first import first_design
from .designs.joint_search import is_cramped
from .reduction import Reduction

_LARGEST_BRANCHING = 700  # nodes: on more, HiGHS gains less than a second designer
_FEW_CLIENTS = 150  # but with so few, most of a large network drops out of its program
_TASKS_FOR_A_LOOP = 4  # of designing without a gain, before branching begins in cramped ducts
_MOST_FRUITLESS_TASKS = 80


@dataclass(eq=False)
class BuildModel:
    reduction: Reduction
    searcher_module: str = "engines.build.searcher"

    @property
    def problem(self) -> BuildProblem:
        return self.reduction.problem

    @property
    def settled_cost(self) -> float:
        """Less what the tariff asks for the cable of a pinned terminal, which gets none if it stays empty."""
        problem = self.problem
        tariff = problem.tariff
        if problem.cascade or not problem.prices.real_parts:
            return self.reduction.settled_cost
        cabling = max(kit.box_cost - tariff.expected([kit.box], tariff.least_take) for kit in tariff.kits.street)
        return self.reduction.settled_cost - cabling * float(problem.fewest[2].sum())

    def first_design(self, is_late: Callable[[], bool] = lambda: False) -> BuildSolution:
        checkpoint()
        return first_design(self.problem, is_late)

    def adopt(self, design: BuildSolution) -> BuildSolution | None:
        """One that is beyond the reach keeps its terminals and routes, and is fed anew."""
        problem = self.problem
        adopted = self.reduction.shrink(design)
        if not adopted.faults(problem) and not adopted.within_reach(problem):
            drafter = Drafter(problem, np.random.default_rng(0))
            edges = adopted.load > 0 if drafter.digs else adopted.fibers > 0
            adopted = drafter.complete(forest_around(problem, edges, drafter.laying), adopted.place)
        return adopted if not adopted.faults(problem) and adopted.within_reach(problem) else None

    def plain_bound(self) -> float:
        """The fewest terminals and splitters, the shortest drops, and fibers that go straight to direct clients."""
        problem = self.problem
        *splitters, terminals = problem.least_equipment
        boxes = terminals * min(kit.box_cost for kit in problem.tariff.kits.street)
        equipment = boxes + problem.splitter_prices @ np.array(splitters)
        clients = np.minimum(problem.drop_prices * problem.nearest[1] + problem.service_prices, problem.values).sum()
        return float(equipment + clients + CableFloor.of(problem, tolled=False).direct_cost)

    def may_branch(self, overloaded: bool, fruitless: int) -> bool:
        """In cramped ducts the designers find more than HiGHS does, so they keep all cores until they tire."""
        problem = self.problem
        loops = problem.edge_count - problem.node_count + int(problem.is_olt.sum())
        is_patient = is_cramped(problem) and not overloaded
        if is_patient and fruitless < min(_TASKS_FOR_A_LOOP * loops, _MOST_FRUITLESS_TASKS):
            return False
        return overloaded or problem.node_count <= _LARGEST_BRANCHING or len(problem.client_node) <= _FEW_CLIENTS

    def with_capacity(self, capacity: Floats) -> BuildModel:
        return BuildModel(replace(self.reduction, problem=replace(self.problem, capacity=capacity)))

    def design_from(self, arrays: Arrays) -> BuildSolution:
        return BuildSolution(**arrays)

    def expand(self, design: BuildSolution) -> BuildSolution:
        return self.reduction.expand(design)
