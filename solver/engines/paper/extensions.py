"""What replanning adds to the paper's model: spare fibers, pins and an optical reach. The letters are the paper's."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.core as pyo

from ...core.arrays import Floats
from ...model.problem import Problem
from ...model.solution import REACH_SLACK
from .formulation import FIBER_LEVELS, FORWARD, WAYS


def extend_model(model: Any, problem: Problem) -> None:
    _state_spare_fibers(model, problem)
    _state_pins(model, problem)
    if problem.reach is not None:
        _state_reach(model, problem, problem.reach)


def _state_spare_fibers(model: Any, problem: Problem) -> None:
    """`reused` are those of the fibers that a built cable has to spare. Their price is paid back."""
    edges = np.flatnonzero(problem.free.fibers).tolist()
    model.reused = pyo.Var(FIBER_LEVELS, edges, domain=pyo.NonNegativeReals)

    def in_stock(_: Any, e: int) -> Any:
        return sum(model.reused[k, e] for k in FIBER_LEVELS) <= int(problem.free.fibers[e])

    def in_use(_: Any, k: int, e: int) -> Any:
        return model.reused[k, e] - sum(model.f[k, e, way] for way in WAYS) <= 0

    model.in_stock = pyo.Constraint(edges, rule=in_stock)
    model.in_use = pyo.Constraint(FIBER_LEVELS, edges, rule=in_use)
    refund = sum(float(problem.fiber_prices[k - 1, e]) * reused for (k, e), reused in model.reused.items())
    model.cost.expr = model.cost.expr - refund


def _state_pins(model: Any, problem: Problem) -> None:
    def pin(_: Any, k: int, i: int) -> Any:
        """Negated, so that like all inequalities here it has an upper limit. The first basis counts on that."""
        return -model.z[k, i] <= -int(problem.fewest[k - 1, i])

    pinned = [(level + 1, node) for level, node in np.argwhere(problem.fewest[:2]).tolist()]
    model.pins = pyo.Constraint(pinned, rule=pin)


def _state_reach(model: Any, problem: Problem, reach: Floats) -> None:
    """`metres[k, i]` is no less than the longest path of a fiber of level k to node i, and is limited at the clients.

    Each fiber, splitter and built output has a switch that must be on if it is used. It then passes the metres on.
    """
    free = problem.free
    # No path is longer than this, and no edge or node needs more fibers or splitters.
    far = float(len(FIBER_LEVELS) * problem.length.sum() + free.metres[free.outputs > 0].max(initial=0))
    many = int(problem.demand.sum() + problem.direct_demand.sum() + problem.fewest[:2].sum())

    limit = np.full((3, problem.node_count), far)
    has_clients = np.array([problem.direct_demand, problem.demand]) > 0
    limit[[0, 2]] = np.where(has_clients, np.clip(reach + REACH_SLACK, 0, far), far)
    model.metres = pyo.Var(FIBER_LEVELS, range(problem.node_count), bounds=lambda _, k, i: (0, float(limit[k - 1, i])))
    model.switches = pyo.VarList(domain=pyo.Binary)
    model.paths = pyo.ConstraintList()
    metres = model.metres

    def if_used(amount: Any, most: int, after: Any, before: Any, length: float) -> None:
        """If the amount is above 0, then after >= before + length."""
        is_on = model.switches.add()
        model.paths.add(amount <= most * is_on)
        model.paths.add(after >= before + length - (far + length) * (1 - is_on))

    for (k, e, way), fibers in model.f.items():
        ends = [int(problem.tail[e]), int(problem.head[e])]
        start, end = ends if way == FORWARD else reversed(ends)
        if_used(fibers, many, metres[k, end], metres[k, start], float(problem.length[e]))
    for (k, i), splitters in model.z.items():
        if_used(splitters, many, metres[k + 1, i], metres[k, i], 0)
        if outputs := int(free.outputs[k - 1, i]):
            if_used(outputs - model.u[k + 1, i], outputs, metres[k + 1, i], 0, float(free.metres[k - 1, i]))
