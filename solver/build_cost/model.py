"""The build-cost model, as the search sees it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..graphs.forest import distance_from_olts
from ..search.messages import Arrays
from .designs.feeding import first_design
from .problem import BuildProblem
from .reduction import Reduction
from .solution import BuildSolution

_LARGEST_BRANCHING = 700  # nodes: on more, HiGHS gains less than a second designer


@dataclass(eq=False)
class BuildModel:
    reduction: Reduction
    searcher_module: str = "build_cost.searcher"

    @property
    def problem(self) -> BuildProblem:
        return self.reduction.problem

    @property
    def settled_cost(self) -> float:
        return self.reduction.settled_cost

    def first_design(self, check: Callable[[], None]) -> BuildSolution:
        check()
        return first_design(self.problem)

    def adopt(self, design: BuildSolution) -> BuildSolution | None:
        return None

    def plain_bound(self) -> float:
        """The fewest terminals and splitters, the shortest drops, and fibers that go straight to direct clients."""
        problem, build = self.problem, self.problem.build
        demand, (split_1, split_2) = int(problem.demand.sum()), problem.equipment.splits
        terminals = -(-demand // problem.usable_ports)
        second = terminals if problem.cascade else -(-demand // split_2)
        equipment = build.terminal_cost * terminals + problem.splitter_prices @ np.array(
            [-(-second // split_1), second]
        )
        direct = build.port_cost + problem.equipment.fiber_costs[0] * distance_from_olts(problem)
        drops = build.drop_cost * (problem.client_demand @ problem.nearest[1])
        return float(equipment + drops + direct @ problem.direct_demand)

    def may_branch(self, overloaded: bool, fruitless: int) -> bool:
        return overloaded or self.problem.node_count <= _LARGEST_BRANCHING

    def with_capacity(self, capacity: Floats) -> BuildModel:
        return BuildModel(replace(self.reduction, problem=replace(self.problem, capacity=capacity)))

    def design_from(self, arrays: Arrays) -> BuildSolution:
        return BuildSolution(**arrays)

    def expand(self, design: BuildSolution) -> BuildSolution:
        return self.reduction.expand(design)
