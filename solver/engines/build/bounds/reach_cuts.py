"""Connection cuts for clients with little slack in their reach: only the arcs of ways that are short enough count.

They hold for the tree of shortest paths within a design's cables, and that tree will do for the relaxation.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.graphs.forest import shortest_forest
from ....model.reach import SLACK
from ...search.rows import Rows
from .connection_cuts import TOLERANCE, ConnectionCuts
from .sets import set_matrix
from .support_flow import SupportFlow

_CLIENTS = 12  # in a round, since each takes a search of the whole network
_NESTED = 25  # cuts for each client, one behind the other along its way
_SURE = 0.95  # of an edge: the solution's paths are measured along those that it uses so much
_LEAST_SLACK = 20.0  # metres added to each slack, so that chance also orders the clients that have none


def separate_reach(cuts: ConnectionCuts, x: Floats, rows: Rows) -> None:
    """`cuts` are those of the cables."""
    for client in _doubtful_clients(cuts, x):
        _add_cuts(cuts, x, client, rows)


def _doubtful_clients(cuts: ConnectionCuts, x: Floats) -> list[int]:
    """Some whose path in the solution may be too long. The less slack they have, the stronger their cuts."""
    relaxation = cuts.relaxation
    problem = relaxation.problem
    options = relaxation.options
    sure = relaxation.use_of_edges(cuts.tree, x) > _SURE
    start = np.where(relaxation.roots, problem.olt_metres, np.inf)
    path = shortest_forest(problem, np.where(sure, problem.length, np.inf), start)[0]

    picks = np.flatnonzero(options.is_cabled & (x[: len(options)] > TOLERANCE))
    allowed = problem.longest_path[options.client[picks]] - options.metres[picks]
    slack = allowed - problem.olt_metres[options.node[picks]]
    order = np.argsort((slack + _LEAST_SLACK) * cuts.rng.lognormal(0, 1, len(picks)))
    doubtful = picks[order[path[options.node[picks[order]]] > allowed[order]]]
    first_at_node = np.sort(np.unique(options.node[doubtful], return_index=True)[1])  # one client will do for a box
    return list(dict.fromkeys(options.client[doubtful[first_at_node[:_CLIENTS]]].tolist()))


def _add_cuts(cuts: ConnectionCuts, x: Floats, client: int, rows: Rows) -> None:
    relaxation = cuts.relaxation
    problem = relaxation.problem
    options = relaxation.options
    arcs = cuts.tree.arcs
    own: Ints = np.arange(options.start[client], options.start[client + 1])
    own = own[options.is_cabled[own]]

    drop = np.full(problem.node_count, np.inf)
    drop[options.node[own]] = options.metres[own]
    onward = shortest_forest(problem, problem.length, drop)[0]
    through = problem.olt_metres[relaxation.arc_tail] + np.tile(problem.length, 2) + onward[relaxation.arc_head]
    short = through <= problem.longest_path[client] + SLACK

    flow = SupportFlow(relaxation, np.where(short, x[arcs], 0.0), short)
    own = own[~relaxation.roots[options.node[own]]]
    sinks = dict(zip(options.node[own].tolist(), x[own].tolist(), strict=True))
    for _ in range(_NESTED):
        inside = flow.cut_off(sinks, sum(sinks.values()) - TOLERANCE)
        if not inside:
            return
        border = cuts.entering(set_matrix([inside], problem.node_count)).indices
        border = border[short[border]]
        rows.add(0, (arcs[border], 1), (own[np.isin(options.node[own], list(inside))], -1))
        for arc in border.tolist():  # the next cut lies further up
            flow.capacity[arc] = 1.0
