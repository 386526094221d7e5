"""The model of Chardy, Costa, Faye and Trampont, stated in Pyomo and compiled to a matrix."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from ...core.arrays import Floats, Ints
from ...core.stopping import checkpoint
from ...model.problem import Problem
from ...model.solution import REACH_SLACK
from ..search.compiling import compiled

FORWARD = 0
BACKWARD = 1


def state_model(problem: Problem) -> Any:
    """Equations (1) to (4). The paper's z is `splitters`, f is `fibers`, u is `unused`, m the split ratios.

    To these come the stock, the pins and the reach, where the problem has them.
    """
    split_1, split_2 = problem.equipment.splits
    demand = problem.demand.tolist()
    direct_demand = problem.direct_demand.tolist()
    outputs = problem.free.outputs.tolist()
    entering: list[list[tuple[int, int]]] = [[] for _ in demand]
    for edge, (tail, head) in enumerate(zip(problem.tail.tolist(), problem.head.tolist(), strict=True)):
        entering[head].append((edge, FORWARD))
        entering[tail].append((edge, BACKWARD))

    model = pyo.ConcreteModel()
    nodes = range(problem.node_count)
    edges = range(problem.edge_count)
    count = pyo.NonNegativeIntegers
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
        given = split_1 * model.splitters[1, node] + outputs[0][node]
        return arriving(2, node) + given - model.splitters[2, node] - model.unused[2, node] == 0

    def level_3(_: Any, node: int) -> Any:
        """(3) Level-3 fibers come m2 at a time from level-2 splitters, and serve the demand or go unused."""
        given = split_2 * model.splitters[2, node] + outputs[1][node]
        return arriving(3, node) + given - model.unused[3, node] == demand[node]

    def room(_: Any, edge: int) -> Any:
        """(4) The fibers of all levels, both ways, fit in the duct."""
        load = sum(model.fibers[level, edge, way] for level in (1, 2, 3) for way in (FORWARD, BACKWARD))
        return load <= float(problem.capacity[edge])

    model.level_1 = pyo.Constraint(nodes, rule=level_1)
    model.level_2 = pyo.Constraint(nodes, rule=level_2)
    model.level_3 = pyo.Constraint(nodes, rule=level_3)
    model.room = pyo.Constraint(np.flatnonzero(np.isfinite(problem.capacity)).tolist(), rule=room)
    _state_spare_fibers(model, problem)
    pinned = [(level + 1, node) for level, node in np.argwhere(problem.fewest[:2]).tolist()]
    model.pins = pyo.Constraint(
        pinned, rule=lambda _, level, node: -model.splitters[level, node] <= -int(problem.fewest[level - 1, node])
    )
    if problem.reach is not None:
        _state_reach(model, problem, problem.reach)

    splitter_price = problem.equipment.splitter_prices.tolist()
    fiber_price = problem.fiber_prices.tolist()
    model.cost = pyo.Objective(
        expr=sum(splitter_price[level - 1] * placed for (level, _), placed in model.splitters.items())
        + sum(fiber_price[level - 1][edge] * laid for (level, edge, _), laid in model.fibers.items())
        - sum(fiber_price[level - 1][edge] * spare for (level, edge), spare in model.reused.items())
    )
    return model


def _state_spare_fibers(model: Any, problem: Problem) -> None:
    """`reused` are those of the fibers that a built cable has to spare."""
    edges = np.flatnonzero(problem.free.fibers).tolist()
    model.reused = pyo.Var((1, 2, 3), edges, domain=pyo.NonNegativeReals)

    def in_stock(_: Any, edge: int) -> Any:
        return sum(model.reused[level, edge] for level in (1, 2, 3)) <= int(problem.free.fibers[edge])

    def in_use(_: Any, level: int, edge: int) -> Any:
        return model.reused[level, edge] - sum(model.fibers[level, edge, way] for way in (FORWARD, BACKWARD)) <= 0

    model.in_stock = pyo.Constraint(edges, rule=in_stock)
    model.in_use = pyo.Constraint((1, 2, 3), edges, rule=in_use)


def _state_reach(model: Any, problem: Problem, reach: Floats) -> None:
    """`metres` is no less than the longest path of a level's fibers to a node, over all that is switched on."""
    free = problem.free
    metres_by_edge = problem.length.tolist()
    far = float(3 * problem.length.sum() + free.metres[free.outputs > 0].max(initial=0))
    many = int(problem.demand.sum() + problem.direct_demand.sum() + problem.fewest[:2].sum())
    limit = np.full((3, problem.node_count), far)
    wanted = np.array([problem.direct_demand, problem.demand]) > 0
    limit[[0, 2]] = np.where(wanted, np.clip(reach + REACH_SLACK, 0, far), far)
    model.metres = pyo.Var(
        (1, 2, 3), range(problem.node_count), bounds=lambda _, level, node: (0, float(limit[level - 1, node]))
    )
    model.switches = pyo.VarList(domain=pyo.Binary)
    model.paths = pyo.ConstraintList()

    def lengthens(used: Any, most: int, after: Any, before: Any, length: float) -> None:
        on = model.switches.add()
        model.paths.add(used <= most * on)
        model.paths.add(after >= before + length - (far + length) * (1 - on))

    for (level, edge, way), fibers in model.fibers.items():
        start, end = (int(problem.tail[edge]), int(problem.head[edge]))[:: 1 if way == FORWARD else -1]
        lengthens(fibers, many, model.metres[level, end], model.metres[level, start], metres_by_edge[edge])
    for (level, node), splitters in model.splitters.items():
        lengthens(splitters, many, model.metres[level + 1, node], model.metres[level, node], 0)
        if outputs := int(free.outputs[level - 1, node]):
            drawn = outputs - model.unused[level + 1, node]
            lengthens(drawn, outputs, model.metres[level + 1, node], 0, float(free.metres[level - 1, node]))


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimize `cost @ x` with `row_lower <= rows @ x <= row_upper` and `0 <= x <= upper`.

    The rows are equations (1), (2) and (3) by node, then (4) for the edges with a capacity, then the stock of each
    edge with spare fibers, then the rest.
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
    reused: Ints  # shape (3, edges with spare fibers)
    switches: Ints  # the 0-or-1 columns that state the reach


def compile_model(problem: Problem) -> Matrix:
    model = state_model(problem)
    names = ("fibers", "splitters", "unused", "from_olt", "reused", "switches", "metres")
    groups = [list(getattr(model, name, {}).values()) for name in names]
    variables = [variable for group in groups for variable in group]
    columns = np.split(np.arange(len(variables)), np.cumsum([len(group) for group in groups[:-1]]))
    fibers, splitters, unused, from_olt, reused, switches, _ = columns
    return Matrix(
        *compiled(model, variables),
        fibers.reshape(3, -1, 2),
        splitters.reshape(2, -1),
        unused.reshape(2, -1),
        from_olt,
        reused.reshape(3, -1),
        switches,
    )
