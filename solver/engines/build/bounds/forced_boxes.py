"""Finds where the ducts' capacity forces a hub or a cabinet."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Bools
from ....core.graphs.graph import neighbours
from ....core.stopping import checkpoint
from ....model.build_problem import BuildProblem

_LARGEST = 12  # nodes in a set


def forced_boxes(problem: BuildProblem, unboxed: Bools) -> list[list[int]]:
    """Disjoint sets of nodes, none of them `unboxed`, that each need a box in any design that fits.

    Without a box inside, a fiber or drop that enters a set serves one terminal in a cascade, and otherwise one port.
    The sets are grown from each node, by the neighbour that leaves most unserved, and the smallest are taken first.
    """
    if problem.build.straight_drops or not np.isfinite(problem.capacity).any():
        return []
    need = ((problem.sure_demand - problem.free.ports) / (problem.usable_ports if problem.cascade else 1)).tolist()
    adjacent = neighbours(problem, np.minimum(problem.capacity, 1e9))
    barred = unboxed.tolist()
    room = [sum(capacity for _, capacity, _ in edges) for edges in adjacent]

    def grown(seed: int, size: int) -> list[int]:
        inside: list[int] = []
        unserved = 0.0
        gains = {seed: need[seed] - room[seed]}  # what each neighbour would add to the unserved
        while gains and len(inside) < size:
            inside.append(node := max(gains, key=gains.__getitem__))
            if (unserved := unserved + gains.pop(node)) > 1e-6:
                return inside
            for other, capacity, _ in adjacent[node]:
                if not (barred[other] or other in inside):
                    gains[other] = gains.get(other, need[other] - room[other]) + 2 * capacity
        return []

    found = []
    seeds = np.flatnonzero(problem.sure_demand).tolist()
    for size in (1, 2, 3, 5, 8, _LARGEST):
        for seed in seeds:
            checkpoint()
            if not barred[seed] and (nodes := grown(seed, size)):
                found.append(nodes)
                for node in nodes:
                    barred[node] = True
    return found
