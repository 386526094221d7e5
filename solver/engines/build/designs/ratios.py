"""Chooses smaller splitters for the terminals whose clients would be beyond the reach behind the largest."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.graphs.forest import Forest
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution, splitters_in
from ....model.solution import REACH_SLACK


def depths(problem: BuildProblem, forest: Forest) -> Floats:
    """By node: the metres from its OLT along the forest."""
    return forest.above(np.append(problem.length, 0.0)[forest.edge])


def port_metres_along(problem: BuildProblem, forest: Forest) -> Floats:
    """By node: `BuildProblem.port_metres`, for fibers that follow the forest."""
    return np.maximum(depths(problem, forest), problem.port_metres)


def gains_needed(problem: BuildProblem, place: Ints, lacking: Floats) -> Floats:
    """By node: the most metres that any of its clients lacks behind the largest splitters; -inf without clients."""
    needed = np.full(problem.node_count + 1, -np.inf)
    np.maximum.at(needed, place, lacking)
    return needed[:-1]


def ratios_for(problem: BuildProblem, needed: Floats) -> Ints:
    """The largest ratio that gains so many metres, or else the smallest of all."""
    ratios = problem.tariff.kits.ratios
    if problem.reach_gain is None:
        return np.full(len(needed), ratios[-1])
    chosen = np.full(len(needed), ratios[0])
    for ratio in ratios[1:]:
        chosen[needed <= problem.gain_of(ratio) + REACH_SLACK / 2] = ratio
    return chosen


def with_ratios(problem: BuildProblem, forest: Forest, design: BuildSolution) -> BuildSolution:
    """The terminals of a design, with the largest splitters that keep its clients within reach along the forest."""
    if problem.reach_gain is None:
        return design
    metres = port_metres_along(problem, forest)
    lacking = metres[design.place] + design.drop_lengths(problem) - problem.full_split_path
    design = replace(design, largest_ratio=ratios_for(problem, gains_needed(problem, design.place, lacking)))
    return replace(design, splitters=np.array([design.splitters[0], splitters_in(problem, design.outfits(problem))]))
