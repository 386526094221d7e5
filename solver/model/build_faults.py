"""The ways in which terminals and drops can break the rules of a build. Capacity and reach are checked apart."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..core.arrays import Ints

if TYPE_CHECKING:
    from .build_problem import BuildProblem
    from .build_solution import BuildSolution

_DROP_SHARE = 1e-9  # of a drop's limit, by which rounding may exceed it,
_DROP_METRES = 1e-4  # and so many metres besides, since a work folder compares lengths to that precision


def unserved_faults(problem: BuildProblem, design: BuildSolution) -> list[str]:
    """The other checks make sense only without these."""
    wanted = problem.client_demand > 0
    served = design.place >= 0
    wrong = (served & ~wanted) | (wanted & ~served & np.isinf(problem.values))
    return [f"client {np.argmax(wrong)} has a terminal or a demand without the other"] if wrong.any() else []


def build_faults(problem: BuildProblem, design: BuildSolution) -> list[str]:
    found = _faults_at_nodes(problem, design)
    if problem.cascade and design.flows[2].any():
        found.append("level-3 fibers leave a terminal")
    cables = np.bincount(design.path_edges, problem.client_demand[design.path_clients], problem.edge_count)
    if (design.drops != cables).any():
        found.append("the drops in the edges are not those of the clients")
    return found + _faults_of_clients(problem, design)


def _faults_at_nodes(problem: BuildProblem, design: BuildSolution) -> list[str]:
    # Free outputs may stay free, and pinned splitters idle.
    ratios = np.array(problem.equipment.splits)[:, None]
    too_many = np.where(design.splitters, ratios * (1 + problem.fewest[:2]), 1)
    idle = design.spare(problem)[1:] - problem.free.outputs >= too_many
    in_street = problem.at_nodes(design.place, np.where(problem.in_building, 0, problem.client_demand))
    in_kits = np.zeros(problem.node_count, np.int64)
    for node, outfit in design.outfits(problem).items():
        in_kits[node] = outfit.splitters
    checks = {
        "a splitter or a fiber that serves nobody": idle[0] | (idle[1] & (not problem.cascade)),
        "a terminal where none may stand": (in_street > 0) & ~problem.may_terminal,
        "terminals without their own splitter": (design.splitters[1] != in_kits) & problem.cascade,
    }
    return [f"node {node} has {what}" for what, nodes in checks.items() for node in np.flatnonzero(nodes)]


def _faults_of_clients(problem: BuildProblem, design: BuildSolution) -> list[str]:
    served = design.place >= 0
    metres = design.drop_lengths(problem)
    straight = design.is_straight(problem)
    checks = {
        "too long a drop": np.isinf(metres) | (metres > problem.longest_drop * (1 + _DROP_SHARE) + _DROP_METRES),
        "a building box elsewhere": served & problem.in_building & (design.place != problem.client_node),
        "a straight drop that follows a route": straight & (np.diff(design.path_start) > 0),
        "a drop that misses its terminal": served & ~straight & (_drop_ends(problem, design) != design.place),
    }
    return [f"client {one} has {what}" for what, clients in checks.items() for one in np.flatnonzero(clients)]


def _drop_ends(problem: BuildProblem, design: BuildSolution) -> Ints:
    """All drops are walked together, an edge at a time. One that leaves its path gets to node -1."""
    at = np.where(problem.may_route | problem.in_building, problem.client_node, -1)
    steps = np.diff(design.path_start)
    walking = np.flatnonzero(steps)
    for step in range(steps.max(initial=0)):
        walking = walking[steps[walking] > step]
        edges = design.path_edges[design.path_start[walking] + step]
        tail = problem.tail[edges]
        head = problem.head[edges]
        at[walking] = np.select([at[walking] == tail, at[walking] == head], [head, tail], -1)
    return at
