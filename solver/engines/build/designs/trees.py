"""Makes new trees for the cables: Steiner trees at noisy prices, most of them led by the bound's relaxation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core.arrays import Bools, Floats
from ....core.graphs.forest import Forest
from ....core.graphs.steiner import forest_around, steiner_tree
from ....model.build_solution import BuildSolution
from .drafting import ALMOST_FREE, Drafter

_NOISE = (0.05, 0.4)  # the range of the spread of the logarithm of the weights
_FOLLOW_ADVICE = 0.8  # the share of the trees that the relaxation leads
_TRUST = (0.7, 1.0)  # the range of the share of an edge's weight that the relaxation can take off
_LEAST_WEIGHT = 0.02  # the share that an edge keeps in any case
_LIKELY_PLACE = (0.1, 0.6)  # the range of the relaxation's use of a place from which the tree must join it
_HABIT = (0.6, 1.0)  # without advice: the range of the share of their weight that the design's own edges keep
_FRESH_PLACES = 0.3  # and the share of the trees on which the places are chosen afresh


@dataclass(frozen=True, eq=False)
class Advice:
    """The relaxation's values, from 0 to 1. They are NaN in the regions that it has not come to yet."""

    cables: Floats  # by edge
    routes: Floats
    terminals: Floats  # by node

    def if_known(self) -> Advice | None:
        return None if np.isnan(self.terminals).any() or np.isnan(self.cables).any() else self


class Trial(NamedTuple):
    """A forest on which terminals are to be chosen."""

    forest: Forest
    made_for: Bools | None = None  # the nodes that it joins, if places are chosen afresh and not from the design's own


def new_tree(drafter: Drafter, design: BuildSolution, advice: Advice | None) -> Trial:
    problem = drafter.problem
    rng = drafter.rng
    weight = drafter.laying
    if drafter.digs:  # the trenches stay, so in them only the cable counts
        weight = np.where(design.load > 0, problem.fresh_cable_prices + ALMOST_FREE * problem.length, weight)
    weight = weight * rng.lognormal(0, rng.uniform(*_NOISE), problem.edge_count)
    if advice and rng.random() < _FOLLOW_ADVICE:
        weight *= 1 + _LEAST_WEIGHT - np.minimum(advice.cables, 1) * rng.uniform(*_TRUST)
        wanted = advice.terminals > rng.uniform(*_LIKELY_PLACE)
        is_fresh = True
    else:
        weight[design.fibers > 0] *= 1 if drafter.digs else rng.uniform(*_HABIT)
        wanted = design.ports_used(problem) > 0
        is_fresh = rng.random() < _FRESH_PLACES

    skeleton = steiner_tree(problem, weight, wanted | problem.anchors)
    drafter.work.add("steiner")
    if drafter.digs:
        forest = drafter.forest_around(skeleton, design)
    else:
        forest = forest_around(problem, skeleton, weight)
        drafter.work.add("forest")
    return Trial(forest, wanted if is_fresh else None)
