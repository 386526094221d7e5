"""Where the fibers of a design run too far."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Bools
from ...core.errors import InputError
from ...core.graphs.flows import longest_arrivals
from ...core.graphs.forest import distance_from_olts
from ...model.problem import Problem
from ...model.solution import REACH_SLACK, Solution


def check_reach(problem: Problem) -> None:
    if problem.reach is None:
        return
    wanted = np.array([problem.direct_demand, problem.demand]) > 0
    lacking = np.where(wanted, distance_from_olts(problem), 0) - np.where(wanted, problem.reach, 0)
    if lacking.max() > REACH_SLACK:
        raise InputError(
            f"Node {lacking.max(axis=0).argmax()} is {lacking.max():.1f} m beyond its reach even by the shortest way. "
            "Raise the reach or drop its demand."
        )


def on_long_paths(problem: Problem, solution: Solution) -> tuple[Bools, Bools]:
    """By level: the edges, and the nodes with outputs in stock, that lie on a path beyond the reach."""
    reach = np.full((2, problem.node_count), np.inf) if problem.reach is None else problem.reach + REACH_SLACK
    direct, split = np.where(np.array([problem.direct_demand, problem.demand]) > 0, reach, np.inf)
    # By level and node: the longest path on which a fiber may come there. It is found by walking back from the clients,
    # as the longest arrivals of the reversed flows with negated metres.
    allowed = np.empty((3, problem.node_count))
    for level, limit in ((2, split), (1, np.full(problem.node_count, np.inf)), (0, direct)):
        if level < 2:
            limit = np.minimum(limit, np.where(solution.splitters[level] > 0, allowed[level + 1], np.inf))
        allowed[level] = -longest_arrivals(problem, -solution.flows[level], -limit)
    start = np.where(solution.flows > 0, problem.tail, problem.head)
    end = np.where(solution.flows < 0, problem.tail, problem.head)
    arrivals = np.take_along_axis(solution.longest_paths(problem), start, axis=1) + problem.length
    edges = (solution.flows != 0) & (arrivals > np.take_along_axis(allowed, end, axis=1))
    return edges, solution.draws_on_stock(problem) & (problem.free.metres > allowed[1:])
