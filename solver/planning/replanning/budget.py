"""The optical budget as a longest path, and the clients that no design can serve within it."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.graphs.forest import distance_from_olts
from ...model.build_problem import BuildProblem
from ...model.optics import Optics
from ...model.problem import Problem
from ...tracing.records import Assignment


def reach_of(problem: Problem, optics: Optics) -> Floats:
    """For `Problem.reach`."""
    longest = [optics.longest_path(0.0), optics.longest_path(optics.splitting(problem.equipment))]
    return np.repeat(np.array(longest)[:, None], problem.node_count, axis=1)


def hopeless_clients(
    problem: Problem, optics: Optics, client_node: Ints, wanted: Ints, area: int
) -> dict[int, Assignment]:
    """By client: its shortest possible path, where even that is too long. `wanted` has split and direct fibers."""
    direct = distance_from_olts(problem)[client_node]
    split = problem.least_paths if isinstance(problem, BuildProblem) else direct
    found = {}
    for fibers, paths, splitting in ((wanted[1], direct, 0.0), (wanted[0], split, optics.splitting(problem.equipment))):
        too_long: Bools = (fibers > 0) & (paths > optics.longest_path(splitting))
        for client in np.flatnonzero(too_long).tolist():
            path = float(paths[client])
            loss = optics.loss(path, splitting)
            found[client] = Assignment(area, client, None, 0, path, path, loss, optics.headroom(loss))
    return found
