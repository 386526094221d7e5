"""Improves a cable or route network by sending fibers round the loops that its tree leaves open."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.graphs.forest import Forest
from ....core.graphs.graph import Graph
from ....core.stopping import checkpoint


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


def exchange(network: Graph, forest: Forest, flows: Ints, costs: EdgeCosts, rng: np.random.Generator) -> Ints:
    """Each edge outside the forest closes a loop, or joins two OLTs. Where it pays, the fibers of some edge of the
    loop go round its other side instead. `flows` has the shape (levels, edges).
    """
    flows = flows.copy()
    if not network.edge_count:
        return flows
    parent = forest.parent.tolist()
    edge = forest.edge.tolist()
    sign = forest.sign.tolist()
    depth = forest.above(np.ones(network.node_count, np.int64)).tolist()
    used = flows.any(axis=0)
    load = np.abs(flows).sum(axis=0)
    # What a loop can gain is at most its dearest stretch between two branchings, and all that its fibers cost.
    stretch = _stretch_costs(forest, flows, costs.fixed).tolist()
    running = ((costs.fiber * np.abs(flows)).sum(axis=0) + costs.overload_price * (load > costs.room) * load).tolist()
    opening = np.where(used, 0, costs.fixed).tolist()
    for closing in rng.permutation(np.setdiff1d(np.arange(network.edge_count), forest.edge)).tolist():
        checkpoint()
        start = int(network.tail[closing])
        end = int(network.head[closing])
        loop = [closing]
        ways = [1]
        while start != end and max(depth[start], depth[end]) > 1:
            if depth[start] > depth[end]:
                loop.append(edge[start])
                ways.append(sign[start])
                start = parent[start]
            else:
                loop.append(edge[end])
                ways.append(-sign[end])
                end = parent[end]
        if sum(opening[one] - running[one] for one in loop) >= max(stretch[one] for one in loop):
            continue
        edges = np.array(loop)
        way = np.array(ways)
        along = flows[:, edges] * way
        pushes = along[:, np.append(True, (along[:, 1:] != along[:, :-1]).any(axis=0))].T
        choices = along - np.vstack([np.zeros_like(pushes[0]), pushes])[:, :, None]
        totals = costs.of(choices, edges)
        if totals.min() < totals[0] * (1 - 1e-9):
            flows[:, edges] = choices[totals.argmin()] * way
    return flows


def _stretch_costs(forest: Forest, flows: Ints, fixed: Floats) -> Floats:
    """By edge: the fixed cost of the run of forest edges with the same fibers that it is part of."""
    hanging = forest.parent >= 0
    down = np.where(hanging, flows[:, forest.edge] * forest.sign, 0)
    continues = hanging & hanging[forest.parent] & (down == down[:, forest.parent]).all(axis=0)
    top = Forest(forest.order, np.where(continues, forest.parent, -1), forest.edge, forest.sign).roots()[hanging]
    edges = forest.edge[hanging]
    costs = fixed.copy()
    costs[edges] = np.bincount(top, fixed[edges], len(hanging))[top]
    return costs * flows.any(axis=0)
