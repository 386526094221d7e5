"""The optical budget as a longest path, and the clients that no design can serve within it."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Bools, Ints
from ...model.optics import Optics, usual_loss
from ...model.problem import Equipment, Problem
from ...tracing.records import Assignment


def within_budget(problem: Problem, optics: Optics) -> Problem:
    """The same with the reach that the budget allows, and with what each smaller level-2 splitter adds to it."""
    equipment = problem.equipment
    ratios = range(int(equipment.split_2) + 1)
    by_ratio = np.array([optics.longest_path(_splitting(optics, equipment, max(ratio, 1))) for ratio in ratios])
    full = by_ratio[-1]
    reach = np.repeat([[optics.longest_path(0.0)], [full]], problem.node_count, axis=1)
    return problem.with_reach(reach, by_ratio - full if np.isfinite(full) else None)


def _splitting(optics: Optics, equipment: Equipment, ratio: int) -> float:
    """The loss in the splitters of a path whose level-2 splitter has this ratio."""
    return optics.splitting(equipment) - (usual_loss(equipment.split_2) - usual_loss(ratio))


def hopeless_clients(
    problem: Problem, optics: Optics, client_node: Ints, wanted: Ints, area: int
) -> dict[int, Assignment]:
    """By client: its shortest possible path, where that is too long even behind the smallest splitters.

    `wanted` has split and direct fibers.
    """
    direct = problem.olt_metres[client_node]
    split = problem.shortest_paths(client_node)
    least_splitting = _splitting(optics, problem.equipment, problem.least_ratio)
    found = {}
    for fibers, paths, splitting in ((wanted[1], direct, 0.0), (wanted[0], split, least_splitting)):
        too_long: Bools = (fibers > 0) & (paths > optics.longest_path(splitting))
        for client in np.flatnonzero(too_long).tolist():
            path = float(paths[client])
            loss = optics.loss(path, splitting)
            found[client] = Assignment(area, client, None, 0, path, path, loss, optics.headroom(loss))
    return found
