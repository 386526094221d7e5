"""Gives a design the fibers that a program has chosen for it, and the splitters that follow from them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....core.arrays import Ints
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution, splitters_in
from ...paper.tidy import cancel_circles, withdraw_unused


def with_fibers(problem: BuildProblem, design: BuildSolution, flows: Ints) -> BuildSolution:
    """The same terminals and drops with these fibers, less those that serve nobody. It may have faults."""
    design = replace(design, splitters=np.zeros((2, problem.node_count), np.int64), flows=flows.copy())
    if problem.cascade:
        design.splitters[1] = splitters_in(problem, design.outfits(problem))
    for level in (1, 0) if problem.cascade else (2, 1, 0):
        need = design.need(problem, level)
        cancel_circles(problem, design.flows[level])
        withdraw_unused(problem, design.flows[level], need)
        if level:
            outputs = need - problem.incidence @ design.flows[level]
            design.splitters[level - 1] = splitters_for(problem, level - 1, slice(None), outputs)
    return design


def splitters_for(problem: BuildProblem, level: int, nodes: int | slice, outputs: Ints) -> Ints:
    """The new splitters of a level, from 0, with which these nodes can give so many outputs."""
    needed = -((problem.free.outputs[level, nodes] - outputs) // problem.equipment.splits[level])
    return np.asarray(np.maximum(needed, problem.fewest[level, nodes]))
