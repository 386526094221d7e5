"""Rounding cuts: a group of clients needs whole terminals at a set of places, unless enough of them go elsewhere.

With a demand D, K usable ports and the rest r = D mod K, the terminals at the places, plus one for every r fibers that
are served elsewhere, are at least D / K rounded up.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints
from ....core.graphs.forest import shortest_forest
from ....core.stopping import checkpoint
from ...search.rows import Rows
from .relaxation import Relaxation

_TRACE = 0.01
_LARGEST_GROUP = 400  # clients


def separate_rounding(
    relaxation: Relaxation, x: Floats, tolerance: float, rng: np.random.Generator, rows: Rows
) -> None:
    problem = relaxation.problem
    options = relaxation.options
    ports = relaxation.problem.usable_ports
    terminals = x[relaxation.first] + x[relaxation.further]
    picks = relaxation.listed[x[relaxation.listed] > _TRACE]
    if ports == 1 or not len(picks):
        return
    shares = sparse.csr_matrix(
        (x[picks], (options.place[picks], options.client[picks])), (problem.node_count, len(problem.client_node))
    )
    # A place that is not in use goes with the nearest that is, or the relaxation would just step aside to it.
    cell = shortest_forest(problem, problem.length, np.where(np.diff(shares.indptr), 0.0, np.inf))[1].roots()
    in_cell = np.bincount(cell, terminals, problem.node_count)
    divided = ~relaxation.whole
    for places, clients, served in _clusters(shares, rng):
        checkpoint()
        order = np.argsort(-served, kind="stable")
        clients = clients[order]
        elsewhere = np.maximum(1 - served[order], 0)
        demand = problem.client_demand[clients]
        total = np.cumsum(demand)  # of the best-served 1, 2, ... clients
        rest = total % ports
        excess = -(-total // ports) - in_cell[places].sum() - np.cumsum(demand * elsewhere) / np.maximum(rest, 1e-9)
        last = int(np.where(rest > 0, excess, -1).argmax())
        if rest[last] and excess[last] > tolerance:
            group = clients[: last + 1]
            counts = options.start[group + 1] - options.start[group]
            columns = np.repeat(options.start[group + 1] - np.cumsum(counts), counts) + np.arange(counts.sum())
            place = options.place[columns]
            inside = (place >= 0) & np.isin(cell[place], places)
            fibers = problem.client_demand[options.client[columns[~inside]]]
            saved = fibers // ports + np.minimum(fibers % ports / rest[last], 1)
            # Built ports may take a part of a client's fibers, which counts in proportion.
            saved = np.where(divided[columns[~inside]], fibers / rest[last], saved)
            used = np.unique(place[inside])
            rows.add(
                -(-total[last] // ports),
                (relaxation.first[used], 1),
                (relaxation.further[used], 1),
                (columns[~inside], saved),
            )


def _clusters(shares: sparse.csr_matrix, rng: np.random.Generator) -> Iterator[tuple[list[int], Ints, Floats]]:
    """Sets of places, with their clients and the share of each. Those with most clients in common are joined first."""
    start = shares.indptr.tolist()
    clients = shares.indices.tolist()
    values = shares.data.tolist()
    cluster_of = {}
    for place in np.flatnonzero(np.diff(start)).tolist():
        own = slice(start[place], start[place + 1])
        cluster_of[place] = [place], dict(zip(clients[own], values[own], strict=True))
        yield [place], shares.indices[own], shares.data[own]
    common = sparse.triu(shares @ shares.T, 1).tocoo()
    order = np.argsort(-common.data * rng.lognormal(0, 0.7, common.nnz))
    for one, other in zip(common.row[order].tolist(), common.col[order].tolist(), strict=True):
        large = cluster_of[one]
        small = cluster_of[other]
        if large is small or len(large[1]) + len(small[1]) > _LARGEST_GROUP:
            continue
        if len(large[1]) < len(small[1]):
            large, small = small, large
        places, served = large
        places += small[0]
        for client, share in small[1].items():
            served[client] = served.get(client, 0) + share
        cluster_of.update(dict.fromkeys(small[0], large))
        yield places, np.fromiter(served, np.int64), np.fromiter(served.values(), float)
