"""What a terminal saves by standing at or near a fork of the cables, where a buyer's list prices forks."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats
from ....core.graphs.forest import shortest_forest
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution


def fork_rebates(problem: BuildProblem, design: BuildSolution) -> Floats:
    """By node, for the forks of this design.

    A fork costs a closure, or a second cable from the nearest box. Were that box gone, the next would stand in. So a
    box saves what the next one would cost, less its own second cable.
    """
    tariff = problem.tariff
    cabled = design.fibers > 0
    ends = np.append(problem.tail[cabled], problem.head[cabled])
    is_fork = (np.bincount(ends, minlength=problem.node_count) > 2) & ~problem.is_olt
    if tariff.cables is None or not (tariff.closure_price and is_fork.any()):
        return np.zeros(problem.node_count)
    thinnest = problem.cable_prices + problem.length * (min(tariff.cables.prices) - tariff.sheath_cost)
    price = np.where(cabled, thinnest, np.inf)
    stays = problem.is_olt | problem.anchors | (design.splitters[0 if problem.cascade else 1] > 0)
    stays[problem.client_node[problem.in_building]] = True
    has_box = stays | (design.ports_used(problem) > 0)
    nearest = shortest_forest(problem, price, np.where(has_box, 0.0, np.inf))[1].roots()
    has_box[nearest[is_fork]] = False
    from_next = shortest_forest(problem, price, np.where(has_box | stays, 0.0, np.inf))[0]
    unsaved = np.maximum(tariff.closure_price - from_next, 0)
    return np.maximum(tariff.closure_price - shortest_forest(problem, price, np.where(is_fork, unsaved, np.inf))[0], 0)
