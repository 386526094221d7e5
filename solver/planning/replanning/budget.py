"""The optical budget as a longest path, and the clients that no design can serve within it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Ints
from ...model.optics import Optics, usual_loss
from ...model.problem import Equipment, Problem
from ...tracing.design import Path

# A client is served if even its shortest way has room for so many more splices, as its branches and slack may take.
_SPLICES_AT_BRANCHES = 3


def within_budget(problem: Problem, optics: Optics) -> Problem:
    """The same with the reach that the budget allows, and with what each smaller level-2 splitter adds to it."""
    optics = _with_fewest_joints(problem, optics)
    equipment = problem.equipment
    ratios = range(int(equipment.split_2) + 1)
    by_ratio = np.array([optics.longest_path(_splitting(optics, equipment, max(ratio, 1))) for ratio in ratios])
    full = by_ratio[-1]
    reach = np.repeat([[optics.longest_path(0.0)], [full]], problem.node_count, axis=1)
    return problem.with_reach(reach, by_ratio - full if np.isfinite(full) else None)


def _with_fewest_joints(problem: Problem, optics: Optics, further_splices: int = 0) -> Optics:
    """With a buyer's list the budget is for the real path, so its joints replace the usual numbers.

    Every path has a connector at the OLT and at the client. A split one also has the joints around its level-2
    splitter, which are counted into the loss of that.
    """
    rules = problem.rules
    if not (rules and rules.price_list):
        return optics
    equipment = problem.equipment
    to_splitters = 0 if equipment.one_stage else 1  # a splice behind the level-1 splitter
    at_output = optics.per_connector if rules.cascade else min(optics.per_connector, optics.per_splice)
    joints = (to_splitters + 1) * optics.per_splice + at_output  # the other splice is where the cable meets a terminal
    split_2 = int(equipment.split_2)
    losses = optics.splitter_losses[0], optics.splitter_loss(2, split_2, split_2) + joints
    return replace(optics, connectors=2, splices=further_splices, splitter_losses=losses)


def _splitting(optics: Optics, equipment: Equipment, ratio: int) -> float:
    """The loss in the splitters of a path whose level-2 splitter has this ratio."""
    return optics.splitting(equipment) - (usual_loss(equipment.split_2) - usual_loss(ratio))


def hopeless_clients(problem: Problem, optics: Optics, client_node: Ints, wanted: Ints) -> dict[int, Path]:
    """By client: its shortest possible path, where that is too long even behind the smallest splitters.

    `wanted` has split and direct fibers.
    """
    optics = _with_fewest_joints(problem, optics, _SPLICES_AT_BRANCHES)
    direct = problem.olt_metres[client_node]
    split = problem.shortest_paths(client_node)
    least_splitting = _splitting(optics, problem.equipment, problem.least_ratio)
    found = {}
    for fibers, paths, splitting in ((wanted[1], direct, 0.0), (wanted[0], split, least_splitting)):
        too_long: Bools = (fibers > 0) & (paths > optics.longest_path(splitting))
        for client in np.flatnonzero(too_long).tolist():
            path = float(paths[client])
            loss = optics.loss(path, splitting)
            found[client] = Path(loss, path)
    return found
