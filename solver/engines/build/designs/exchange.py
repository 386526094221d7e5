"""Improves a cable or route network by sending fibers round the loops that its tree leaves open.

Each edge outside the forest closes a loop, or joins two OLTs. A *push* takes all fibers out of one edge of the loop,
and sends them round its other side. It saves the fixed costs of the run of edges that had those very fibers, pays
those of the edges that were empty, and changes what the fibers cost.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.graphs.forest import Forest
from ....core.graphs.graph import Graph
from ....core.stopping import checkpoint

_ROUNDING = 1e-9  # a gain of less than this share is none


@dataclass(frozen=True, eq=False)
class EdgeCosts:
    fixed: Floats  # by edge, if anything runs in it
    fiber: Floats  # shape (levels, edges)
    room: Floats  # by edge
    overload_price: float

    def of(self, flows: Ints, edges: Ints) -> Floats:
        """The cost of several flows in these edges, given in the shape (flows, levels, edges)."""
        fibers = np.abs(flows)
        load = fibers.sum(axis=1)
        cost = (load > 0) @ self.fixed[edges] + fibers.reshape(len(flows), -1) @ self.fiber[:, edges].ravel()
        return np.asarray(cost + self.overload_price * np.maximum(load - self.room[edges], 0).sum(axis=1))


class _Loops(NamedTuple):
    """A row for each edge of each loop, in their order round it."""

    loop: Ints
    edge: Ints
    sign: Ints  # 1 where the edge runs the way that the loop does, otherwise -1


def exchange(network: Graph, forest: Forest, flows: Ints, costs: EdgeCosts, rng: np.random.Generator) -> Ints:
    """Make the best push on each loop where one pays. `flows` has the shape (levels, edges)."""
    flows = flows.copy()
    loops = _loops(network, forest)
    if not len(loops.loop):
        return flows
    hopeful = _hopeful_pushes(loops, flows, costs)
    start = np.append(0, np.bincount(loops.loop).cumsum())
    first_push = np.searchsorted(hopeful, start)
    for loop in rng.permutation(np.unique(loops.loop[hopeful])).tolist():
        checkpoint()
        rows = slice(start[loop], start[loop + 1])
        edges = loops.edge[rows]
        along = flows[:, edges] * loops.sign[rows]
        pushes = along[:, hopeful[first_push[loop] : first_push[loop + 1]] - rows.start].T
        choices = along - np.vstack([np.zeros_like(pushes[0]), pushes])[:, :, None]
        totals = costs.of(choices, edges)
        if totals.min() < totals[0] * (1 - _ROUNDING):
            flows[:, edges] = choices[totals.argmin()] * loops.sign[rows]
    return flows


def _loops(network: Graph, forest: Forest) -> _Loops:
    """From both ends of each closing edge, the deeper one climbs until they meet or both are at roots."""
    is_closing = np.ones(network.edge_count + 1, bool)
    is_closing[forest.edge] = False
    closing = np.flatnonzero(is_closing[:-1])
    depth = forest.above((forest.parent >= 0).astype(np.int64))
    loop = np.arange(len(closing))
    ends = np.array([network.tail[closing], network.head[closing]])
    # The columns are those of `_Loops`, and the order in the loop, which comes down to the tail and leaves the head.
    found = [(loop, closing, np.ones_like(loop), np.zeros_like(loop))]
    while len(loop):
        depths = depth[ends]
        is_open = (ends[0] != ends[1]) & depths.any(axis=0)
        loop = loop[is_open]
        ends = ends[:, is_open]
        at_head = (depths[1] > depths[0])[is_open].astype(np.int64)
        climbing = (at_head, np.arange(len(loop)))
        node = ends[climbing]
        way = 1 - 2 * at_head
        found.append((loop, forest.edge[node], way * forest.sign[node], -way * len(found)))
        ends[climbing] = forest.parent[node]
    loop, edge, sign, position = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(loop * 2 * len(found) + position)
    return _Loops(loop[order], edge[order], sign[order])


def _hopeful_pushes(loops: _Loops, flows: Ints, costs: EdgeCosts) -> Ints:
    """The first row of each run of equal fibers whose push may pay.

    The cost of the fibers is convex in the push, so its slope at no push bounds what they can save.
    """
    along = flows[:, loops.edge] * loops.sign
    load = np.abs(along).sum(axis=0)
    starts_run = np.append(True, (along[:, 1:] != along[:, :-1]).any(axis=0) | (np.diff(loops.loop) != 0))
    runs = np.flatnonzero(starts_run)
    loop = loops.loop[runs]
    push = along[:, runs]
    is_used = load[runs] > 0

    fixed = np.add.reduceat(costs.fixed[loops.edge], runs)
    gain = fixed - np.bincount(loop, np.where(is_used, 0.0, fixed))[loop]
    for fibers, prices in zip(push, np.add.reduceat(costs.fiber[:, loops.edge], runs, axis=1), strict=True):
        slope = np.bincount(loop, prices * np.sign(fibers))
        fresh = np.bincount(loop, np.where(fibers == 0, prices, 0.0))
        gain += fibers * slope[loop] - np.abs(fibers) * fresh[loop]
    is_overfull = np.bincount(loops.loop, load > costs.room[loops.edge]) > 0
    return np.asarray(runs[is_used & ((gain > 0) | is_overfull[loop])], np.int64)
