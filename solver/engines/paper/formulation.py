"""The model of Chardy, Costa, Faye and Trampont, stated in Pyomo with the paper's letters and equation numbers.

    z[k, i]        splitters of level k at node i              m[k]     outputs of such a splitter
    f[k, e, way]   fibers of level k in edge e, one way        C[k]     price of such a splitter
    u[k, i]        unused fibers of level k at node i          d[k][e]  price of a fiber of level k in edge e
    a[i]           demand of node i                            b[e]     capacity of edge e

The paper writes f_ij and f_ji for the two ways of the edge [i, j]. Here edges have numbers, since two may join the same
nodes. What the paper lacks is 0 or absent in its own problems: several OLTs, sites, direct demand and built outputs
appear below, and spare fibers, pins and the reach are in `extensions`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.core as pyo

from ...core.stopping import checkpoint
from ...model.problem import Problem

FORWARD = 0  # from an edge's tail to its head
BACKWARD = 1
WAYS = (FORWARD, BACKWARD)
FIBER_LEVELS = (1, 2, 3)
SPLITTER_LEVELS = (1, 2)


def state_model(problem: Problem) -> Any:
    nodes = range(problem.node_count)
    edges = range(problem.edge_count)
    a = problem.demand.tolist()
    b = problem.capacity.tolist()
    m = dict(zip(SPLITTER_LEVELS, problem.equipment.splits, strict=True))
    C = dict(zip(SPLITTER_LEVELS, problem.equipment.splitter_prices.tolist(), strict=True))
    d = dict(zip(FIBER_LEVELS, problem.fiber_prices.tolist(), strict=True))
    direct_demand = problem.direct_demand.tolist()
    built_outputs = dict(zip(SPLITTER_LEVELS, problem.free.outputs.tolist(), strict=True))
    inlets = _inlets(problem)

    def at_sites(_: Any, k: int, i: int) -> tuple[int, int | None]:
        return 0, None if problem.hosts[k - 1, i] else 0

    def at_olts(_: Any, i: int) -> tuple[int, int | None]:
        return 0, None if problem.is_olt[i] else 0

    model = pyo.ConcreteModel()
    model.f = pyo.Var(FIBER_LEVELS, edges, WAYS, domain=pyo.NonNegativeIntegers)
    model.z = pyo.Var(SPLITTER_LEVELS, nodes, domain=pyo.NonNegativeIntegers, bounds=at_sites)
    model.u = pyo.Var((2, 3), nodes, domain=pyo.NonNegativeIntegers)
    # The paper leaves (1) out at its one OLT. This slack does the same at any number of them.
    model.from_olt = pyo.Var(nodes, domain=pyo.NonNegativeIntegers, bounds=at_olts)
    f = model.f
    z = model.z
    u = model.u

    def arriving(k: int, i: int) -> Any:
        checkpoint()
        return sum(f[k, e, way] for e, way in inlets[i])

    def leaving(k: int, i: int) -> Any:
        return sum(f[k, e, 1 - way] for e, way in inlets[i])

    def level_1(_: Any, i: int) -> Any:
        """(1) Level-1 fibers come from an OLT. They end in a level-1 splitter or at a direct client, or go on."""
        return arriving(1, i) + model.from_olt[i] == z[1, i] + direct_demand[i] + leaving(1, i)

    def level_2(_: Any, i: int) -> Any:
        """(2) Level-2 fibers come from level-1 splitters. They end in a level-2 splitter, go on, or stay unused."""
        return arriving(2, i) + m[1] * z[1, i] + built_outputs[1][i] == z[2, i] + leaving(2, i) + u[2, i]

    def level_3(_: Any, i: int) -> Any:
        """(3) Level-3 fibers come from level-2 splitters. They serve the demand, go on, or stay unused."""
        return arriving(3, i) + m[2] * z[2, i] + built_outputs[2][i] == a[i] + leaving(3, i) + u[3, i]

    def capacity(_: Any, e: int) -> Any:
        """(4) The fibers of all levels, both ways, fit in the duct."""
        return sum(f[k, e, way] for k in FIBER_LEVELS for way in WAYS) <= b[e]

    splitter_cost = sum(C[k] * z[k, i] for k in SPLITTER_LEVELS for i in nodes)
    fiber_cost = sum(d[k][e] * f[k, e, way] for k in FIBER_LEVELS for e in edges for way in WAYS)
    model.cost = pyo.Objective(expr=splitter_cost + fiber_cost)
    model.level_1 = pyo.Constraint(nodes, rule=level_1)
    model.level_2 = pyo.Constraint(nodes, rule=level_2)
    model.level_3 = pyo.Constraint(nodes, rule=level_3)
    model.capacity = pyo.Constraint(np.flatnonzero(np.isfinite(problem.capacity)).tolist(), rule=capacity)
    return model


def _inlets(problem: Problem) -> list[list[tuple[int, int]]]:
    """By node: each edge that ends there, with the way that leads into the node."""
    inlets: list[list[tuple[int, int]]] = [[] for _ in range(problem.node_count)]
    for edge, (tail, head) in enumerate(zip(problem.tail.tolist(), problem.head.tolist(), strict=True)):
        inlets[head].append((edge, FORWARD))
        inlets[tail].append((edge, BACKWARD))
    return inlets
