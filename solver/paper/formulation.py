"""The model of Chardy, Costa, Faye and Trampont, stated in Pyomo and compiled to a matrix."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from ..arrays import Floats, Ints
from ..search.compiling import compiled
from ..search.stopping import checkpoint
from .problem import Problem

FORWARD, BACKWARD = 0, 1


def state_model(problem: Problem) -> Any:
    """Equations (1) to (4). The paper's z is `splitters`, f is `fibers`, u is `unused`, m the split ratios."""
    split_1, split_2 = problem.equipment.splits
    demand, direct_demand = problem.demand.tolist(), problem.direct_demand.tolist()
    entering: list[list[tuple[int, int]]] = [[] for _ in demand]
    for edge, (tail, head) in enumerate(zip(problem.tail.tolist(), problem.head.tolist(), strict=True)):
        entering[head].append((edge, FORWARD))
        entering[tail].append((edge, BACKWARD))

    model = pyo.ConcreteModel()
    nodes, edges, count = range(problem.node_count), range(problem.edge_count), pyo.NonNegativeIntegers
    model.fibers = pyo.Var((1, 2, 3), edges, (FORWARD, BACKWARD), domain=count)
    model.splitters = pyo.Var(
        (1, 2), nodes, domain=count, bounds=lambda _, level, node: (0, None if problem.hosts[level - 1, node] else 0)
    )
    model.unused = pyo.Var((2, 3), nodes, domain=count)
    model.from_olt = pyo.Var(nodes, domain=count, bounds=lambda _, node: (0, None if problem.is_olt[node] else 0))

    def arriving(level: int, node: int) -> Any:
        checkpoint()
        return sum(model.fibers[level, edge, way] - model.fibers[level, edge, 1 - way] for edge, way in entering[node])

    def level_1(_: Any, node: int) -> Any:
        """(1) Level-1 fibers come from an OLT, and end in a level-1 splitter or at a direct client."""
        return arriving(1, node) + model.from_olt[node] - model.splitters[1, node] == direct_demand[node]

    def level_2(_: Any, node: int) -> Any:
        """(2) Level-2 fibers come m1 at a time from level-1 splitters, and feed level-2 splitters or go unused."""
        given = split_1 * model.splitters[1, node]
        return arriving(2, node) + given - model.splitters[2, node] - model.unused[2, node] == 0

    def level_3(_: Any, node: int) -> Any:
        """(3) Level-3 fibers come m2 at a time from level-2 splitters, and serve the demand or go unused."""
        return arriving(3, node) + split_2 * model.splitters[2, node] - model.unused[3, node] == demand[node]

    def room(_: Any, edge: int) -> Any:
        """(4) The fibers of all levels, both ways, fit in the duct."""
        load = sum(model.fibers[level, edge, way] for level in (1, 2, 3) for way in (FORWARD, BACKWARD))
        return load <= float(problem.capacity[edge])

    model.level_1 = pyo.Constraint(nodes, rule=level_1)
    model.level_2 = pyo.Constraint(nodes, rule=level_2)
    model.level_3 = pyo.Constraint(nodes, rule=level_3)
    model.room = pyo.Constraint(np.flatnonzero(np.isfinite(problem.capacity)).tolist(), rule=room)

    splitter_price, fiber_price = problem.equipment.splitter_prices.tolist(), problem.fiber_prices.tolist()
    model.cost = pyo.Objective(
        expr=sum(splitter_price[level - 1] * placed for (level, _), placed in model.splitters.items())
        + sum(fiber_price[level - 1][edge] * laid for (level, edge, _), laid in model.fibers.items())
    )
    return model


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimize `cost @ x` with `row_lower <= rows @ x <= row_upper` and `0 <= x <= upper`.

    The rows are equations (1), (2) and (3) by node, then (4) for the edges with a capacity.
    """

    cost: Floats
    upper: Floats
    rows: Any
    row_lower: Floats
    row_upper: Floats
    fibers: Ints  # the columns of each variable: shape (3, edges, 2)
    splitters: Ints  # shape (2, nodes)
    unused: Ints  # shape (2, nodes)
    from_olt: Ints  # by node


def compile_model(problem: Problem) -> Matrix:
    model = state_model(problem)
    groups = [list(group.values()) for group in (model.fibers, model.splitters, model.unused, model.from_olt)]
    variables = [variable for group in groups for variable in group]
    fibers, splitters, unused, from_olt = np.split(np.arange(len(variables)), np.cumsum([len(g) for g in groups[:-1]]))
    return Matrix(
        *compiled(model, variables),
        fibers.reshape(3, -1, 2), splitters.reshape(2, -1), unused.reshape(2, -1), from_olt,
    )  # fmt: skip
