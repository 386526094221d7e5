"""Directed cuts for clients with little slack in their reach: only the arcs of ways that are short enough count.

They hold for the tree of shortest paths within a design's cables, and that tree will do for the relaxation.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats
from ....core.graphs.forest import distance_from_olts, shortest_forest
from ....model.build_problem import SLACK
from ...search.rows import Rows
from .connection_cuts import ConnectionCuts, SupportFlow

_CLIENTS = 12  # in a round
_NESTED = 25  # cuts for each
_SURE = 0.95  # of an edge


def separate_reach(cuts: ConnectionCuts, x: Floats, tolerance: float, rng: np.random.Generator, rows: Rows) -> None:
    relaxation = cuts.relaxation
    arcs = cuts.tree.arcs
    problem = relaxation.problem
    options = relaxation.options
    listed = relaxation.listed
    least = distance_from_olts(problem)
    sure = x[arcs].reshape(2, -1).sum(axis=0) > _SURE
    start = np.where(relaxation.roots, least, np.inf)
    depth = shortest_forest(problem, np.where(sure, problem.length, np.inf), start)[0]
    client = options.client[listed]
    place = options.place[listed]
    slack = problem.longest_path[client] - options.metres[listed] - least[place]
    doubtful = (x[listed] > tolerance) & (depth[place] - least[place] > slack)
    # The less slack, the stronger the cuts. One client will do for a place.
    order = np.flatnonzero(doubtful)[np.argsort((slack[doubtful] + 20) * rng.lognormal(0, 1, doubtful.sum()))]
    firsts = np.sort(np.unique(place[order], return_index=True)[1])
    for one in dict.fromkeys(client[order[firsts[:_CLIENTS]]].tolist()):
        own = listed[client == one]
        drop = np.full(problem.node_count, np.inf)
        drop[options.place[own]] = options.metres[own]
        onward = shortest_forest(problem, problem.length, drop)[0]
        through = least[relaxation.arc_tail] + np.tile(problem.length, 2) + onward[relaxation.arc_head]
        short = through <= problem.longest_path[one] + SLACK
        flow = SupportFlow(cuts, x[arcs] * short, short)
        own = own[~relaxation.roots[options.place[own]]]
        sinks = dict(zip(options.place[own].tolist(), x[own].tolist(), strict=True))
        for _ in range(_NESTED):
            if not (inside := flow.cut_off(dict(sinks), sum(sinks.values()) - tolerance)):
                break
            border = [arc for arc in cuts.border(inside) if short[arc]]
            rows.add(0, (arcs[border], 1), (options.within(one, inside), -1))
            for arc in border:  # the next cut lies further up
                flow.capacity[arc] = 1.0
