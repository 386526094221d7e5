"""What the forks in a design's cables cost, as far as that can be told before it is cabled.

A cable branches only in a box. So each further branch at a node has a cable of its own, with one more slack. Either a
closure stands there, or that cable runs beside the first from the nearest box.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..core.arrays import Bools
from ..core.graphs.forest import shortest_forest

if TYPE_CHECKING:
    from .build_problem import BuildProblem


def fork_cost(problem: BuildProblem, cabled: Bools, has_box: Bools) -> float:
    """For cables in these edges, and boxes at these nodes."""
    tariff = problem.tariff
    if tariff.cables is None or not tariff.closure_price:
        return 0.0
    ends = np.append(problem.tail[cabled], problem.head[cabled])
    forks = np.bincount(ends, minlength=problem.node_count) - 2
    junctions = np.flatnonzero((forks > 0) & ~problem.is_olt)
    if not len(junctions):
        return 0.0
    thinnest = problem.cable_prices + problem.length * (min(tariff.cables.prices) - tariff.sheath_cost)
    from_box = shortest_forest(problem, np.where(cabled, thinnest, np.inf), np.where(has_box, 0.0, np.inf))[0]
    branching = np.minimum(forks[junctions] * from_box[junctions], tariff.closure_price)
    return float(branching.sum() + tariff.slack_price * forks[junctions].sum())
