"""Makes the fibers of the bound pay for the room that they take in thin ducts.

A cable holds no more fibers than its duct's capacity. So each fiber in an edge may pay a *room toll*, and the cable
there get cheaper by the tolls of a full duct: no design that fits pays more than before. Any tolls keep the bound true
as long as no cable's price falls below 0. They raise it where the feeders do not fit into one tree.

The tolls are the multipliers of a small linear program. It lays the fewest feeders f that the homes can do with, as if
every node split its own, and parts of cables x that hold them and a directed tree a:

    f arriving >= homes / (split_1 * split_2)      f <= capacity * x      a, both ways together <= x
    a entering a node >= 1 if it has homes, and >= a, both ways together, in each of its edges
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ....core.arrays import Floats
from ....core.graphs.forest import spanning_forest
from ....model.build_problem import BuildProblem
from ...search.highs import OPTIMAL, Highs

_MOST_NODES = 6000  # the program then takes a second or two
_OVERFULL_SHARE = 0.05  # of the cheapest tree's edges on loops. With fewer, tolls lose more than they gain


def room_tolls(problem: BuildProblem, cable_prices: Floats) -> Floats:
    """By edge, for each fiber. Times the capacity, none exceeds the price of the cable."""
    nothing = np.zeros(problem.edge_count)
    if problem.node_count > _MOST_NODES or problem.stock or not np.isfinite(problem.capacity).any():
        return nothing
    split_1, split_2 = problem.equipment.splits
    feeders = problem.sure_demand / (split_1 * split_2) + problem.direct_demand
    on_tree = np.abs(spanning_forest(problem, cable_prices, every_olt=True).carry(feeders, problem.edge_count)[0])
    if ((on_tree > problem.capacity) & problem.on_loops).sum() <= _OVERFULL_SHARE * problem.on_loops.sum():
        return nothing

    is_thin = problem.capacity < feeders.sum()
    room = np.where(is_thin, np.maximum(problem.capacity, 1), feeders.sum())
    program = _program(problem, cable_prices, feeders, room)
    if program.run() != OPTIMAL:
        return nothing
    duals = program.duals
    # An edge without feeders may get any multiplier, but needs no more than keeps them out.
    shortcut = np.abs(problem.incidence.T @ duals[: problem.node_count]) - problem.fiber_prices[0]
    tolls = np.minimum(duals[-problem.edge_count :], shortcut)
    return np.where(is_thin, np.clip(tolls, 0, cable_prices / room), 0.0)


def _program(problem: BuildProblem, cable_prices: Floats, feeders: Floats, room: Floats) -> Highs:
    """Columns: f forward and backward, a likewise, x. The first rows are the feeders', and the last the capacities'."""
    arriving = sparse.csr_matrix(problem.incidence)
    at_head = arriving.maximum(0)
    at_tail = at_head - arriving
    each = sparse.identity(problem.edge_count)
    matrix = sparse.bmat(
        [
            [arriving, -arriving, None, None, None],
            [None, None, at_head, at_tail, None],
            *([None, None, end.T @ at_head - each, end.T @ at_tail - each, None] for end in (at_tail, at_head)),
            [None, None, -each, -each, each],
            [-each, -each, None, None, sparse.diags(room.astype(float))],
        ]
    )
    least = np.concatenate(
        [
            np.where(problem.is_olt, -np.inf, feeders),
            np.where(problem.is_olt, 0.0, feeders > 0),
            np.where(problem.is_olt[np.append(problem.tail, problem.head)], -np.inf, 0.0),
            np.zeros(2 * problem.edge_count),
        ]
    )
    cost = np.concatenate([np.tile(problem.fiber_prices[0], 2), np.zeros(2 * problem.edge_count), cable_prices])
    return Highs(cost, np.full(len(cost), np.inf), matrix, least, np.full(len(least), np.inf))
