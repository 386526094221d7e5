"""Adds to the relaxation what it leaves out after an earlier build: spare fibers run out, and free outputs lie apart.

The fibers into terminals become a flow from free outputs, and from new splitters in boxes that are there already. Where
it exceeds the spare fibers, it pays for a cable. One more box, wherever it stands, is taken to feed all terminals.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Bools, Ints
from ....core.graphs.forest import pieces
from ...search.highs import Highs
from ...search.rows import Rows
from .relaxation import Relaxation


def add_spare_fibers(highs: Highs, relaxation: Relaxation, cost: float) -> Ints:
    """For designs below this cost, in a program without the prices of `BoxShares`. Returns each edge's flow column."""
    problem = relaxation.problem
    options = relaxation.options
    build = relaxation.problem.build
    level = int(not problem.cascade)
    size = problem.node_count
    ratio = problem.equipment.splits[level]
    outputs = problem.free.outputs[level]
    demand = problem.client_demand[options.client]
    at_node = np.flatnonzero(options.node >= 0)
    in_reach = np.bincount(options.node[at_node], demand[at_node], size)
    upper = relaxation.program.upper
    need = in_reach if level else upper[relaxation.first] + upper[relaxation.further]  # at most
    most = float(problem.demand.sum() + problem.fewest[2].sum())  # fibers in all
    if not level and build.terminal_cost:
        most = min(most, cost // (build.terminal_cost + problem.splitter_prices[1]))
    boxes = np.flatnonzero(problem.is_olt | (problem.free.room[level] + problem.fewest[level] > 0))
    busy = (need > 0) | relaxation.roots | problem.anchors | np.isin(np.arange(size), boxes)
    edges, group = _stretches(relaxation, busy)

    flows = highs.add_columns(np.zeros(problem.edge_count), -most, most)
    splitters = highs.add_columns(np.zeros(len(boxes)), 0, np.ceil(most / ratio), whole=True)
    cables = highs.add_columns(np.bincount(group, problem.cable_prices).astype(float), 0, 1, whole=True)
    new_box = highs.add_columns(np.array([build.cabinet_cost if level else build.hub_cost]), 0, 1, whole=True)
    more = highs.add_columns(problem.splitter_prices[1:] * level, 0, most)  # level-2 splitters beyond the fewest

    balance = Rows(more[0] + 1)
    nodes = np.arange(size)
    incidence = problem.incidence.tocoo()
    taken = (
        [(options.node[at_node], at_node, -demand[at_node])]
        if level
        else [(nodes, relaxation.first, -1), (nodes, relaxation.further, -1)]
    )
    given = (boxes, splitters, ratio), (nodes, new_box, need)
    balance.add_block(-outputs, (incidence.row, flows[incidence.col], incidence.data), *taken, *given)
    highs.add_rows(balance.matrix, balance.least, np.where(busy, np.inf, 0))

    rows = Rows(balance.width)
    each = np.arange(len(edges))
    spare = problem.free.fibers[edges]
    tree = relaxation.cables.arcs.reshape(2, -1)[:, edges] if relaxation.cables else np.zeros(0, np.int64)
    laid = [(each, cables, np.maximum(most - spare, 0)), *((each, arcs, most * (spare == 0)) for arcs in tree)]
    for way in (1, -1):
        rows.add_block(-spare, (each, flows[edges], way), *laid)
    if level:
        rows.add(-problem.least_equipment[1], (more, 1), (splitters, -1))
    else:
        rows.add(0, (relaxation.first, 1), (relaxation.further, 1), (relaxation.idle_outputs, 1), (splitters, -ratio))
    highs.add_rows(rows.matrix, rows.least, np.full(rows.count, np.inf))
    return flows


def spare_fibers_matter(relaxation: Relaxation) -> bool:
    """Whether there is stock, and the relaxation counts splitters in a way that `add_spare_fibers` can add to."""
    problem = relaxation.problem
    counted = relaxation.counts_terminals if problem.cascade else problem.client_value is None
    return problem.stock is not None and counted


def _stretches(relaxation: Relaxation, busy: Bools) -> tuple[Ints, Ints]:
    """Edges in a row with the same spare fibers are cabled together: one edge of each such group, and each's group."""
    problem = relaxation.problem
    ends = np.append(problem.tail, problem.head)
    passed = np.flatnonzero(((np.bincount(ends, minlength=len(busy)) == 2) & ~busy)[ends])
    pairs = passed[np.argsort(ends[passed], kind="stable")].reshape(-1, 2) % max(problem.edge_count, 1)
    row = pieces(problem.edge_count, *pairs.T)
    keys = row * (problem.free.fibers.max(initial=0) + 1) + problem.free.fibers
    _, edges, group = np.unique(keys, return_index=True, return_inverse=True)
    return edges, group
