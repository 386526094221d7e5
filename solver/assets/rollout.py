"""A cheap order in which to build a design, and what each coverage then costs. The order is not proven to be the best.

The boxes form a tree along the cables, with the clients as its leaves. Each part of the bill is put on the last node
that all clients who need it have in common. For such a tree Horn's rule (1972) gives the order in which the homes are
reached for the least money on average. It is only nearly that for the design, since a hub's splitters, say, are bought
one by one. The money spent along the order is exact: each part is paid with the first client that needs it.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order

from ..core.arrays import Floats, Ints
from ..core.stopping import checkpoint
from .evaluator import Evaluation

_ROOT = 0


@dataclass(frozen=True, eq=False)
class Rollout:
    """Its arrays are by step. Each step reaches one client with new fibers, and each of those counts as a home."""

    clients: Ints  # indexes in `assets.clients`
    homes: Ints  # reached up to and with this step, like the next
    spent: Floats
    run_cost: Floats  # the cost per home of the run of steps that it is built with. It never falls

    @property
    def cover_percent(self) -> Floats:
        return np.asarray(100 * self.homes / self.homes.max(initial=1))

    @property
    def spent_percent(self) -> Floats:
        return np.asarray(100 * self.spent / (self.spent.max(initial=0) or 1))

    def step_at(self, percent: float) -> int:
        """The first that reaches this coverage."""
        return int(np.searchsorted(self.cover_percent, percent - 1e-9))

    def by_client(self, values: Floats, count: int) -> Floats:
        """From values by step. NaN for the clients that get no new fiber."""
        found = np.full(count, np.nan)
        found[self.clients] = values
        return found


def rollout(evaluation: Evaluation) -> Rollout:
    homes = evaluation.sharing.client_homes
    parent = _tree(evaluation)
    first_client = len(parent) - len(homes)
    node_homes = np.concatenate([np.zeros(first_client, np.int64), homes])
    nodes, run_costs = _horns_order(parent, _node_costs(evaluation, parent, first_client), node_homes)
    has_homes = node_homes[nodes] > 0
    clients = nodes[has_homes] - first_client
    return Rollout(clients, np.cumsum(homes[clients]), spent_along(evaluation, clients), run_costs[has_homes])


def interleaved(groups: Sequence[tuple[Rollout, int]]) -> Rollout:
    """For groups that share nothing, each with its number of clients. The clients are counted on through the groups.

    Their trees hang side by side on the root, so Horn's rule takes the runs of all in the order of their cost per home.
    """
    rollouts = [one for one, _ in groups]
    if len(rollouts) == 1:
        return rollouts[0]
    firsts = np.cumsum([0, *(count for _, count in groups)])
    clients = np.concatenate([one.clients + first for one, first in zip(rollouts, firsts, strict=False)])
    homes = np.concatenate([np.diff(one.homes, prepend=0) for one in rollouts])
    costs = np.concatenate([np.diff(one.spent, prepend=0) for one in rollouts])
    run_cost = np.concatenate([one.run_cost for one in rollouts])
    order = np.argsort(run_cost, kind="stable")
    return Rollout(clients[order], np.cumsum(homes[order]), np.cumsum(costs[order]), run_cost[order])


def spent_along(evaluation: Evaluation, clients: Ints) -> Floats:
    """For any order of all clients with new fibers. What none of them needs is paid at the start."""
    step = np.zeros(len(evaluation.assets.clients))
    step[clients] = np.arange(len(clients))
    costs, first = evaluation.first_needs(step)
    by_step = np.bincount(np.nan_to_num(first, posinf=0).astype(np.int64), costs, len(clients))
    return np.cumsum(by_step[: len(clients)], dtype=float)


def _tree(evaluation: Evaluation) -> Ints:
    """The parent of each node: the root, then the boxes, then the clients. What no cable reaches hangs on the root."""
    assets = evaluation.assets
    light = evaluation.light
    node = {box: nth for nth, box in enumerate(assets.box, 1)}
    links = [(_ROOT, node[row.encl_id]) for row in assets.boxes if row.kind == "olt"]
    for stops in assets.stops.values():
        links += [(node[one], node[other]) for one, other in pairwise(stops)]
    tails, heads = np.array(links, np.int64).reshape(-1, 2).T
    size = len(node) + 1
    graph = coo_matrix((np.ones(len(links)), (tails, heads)), (size, size)).tocsr()
    box_parents = np.maximum(breadth_first_order(graph, _ROOT, directed=False)[1], _ROOT)
    client_parents = np.full(len(assets.clients), _ROOT)
    ends = np.flatnonzero(light.is_new & (light.client >= 0))
    client_parents[light.client[ends]] = [node[box] for box in light.box[ends].tolist()]
    return np.concatenate([box_parents, client_parents]).astype(np.int64)


def _node_costs(evaluation: Evaluation, parent: Ints, first_client: int) -> Floats:
    """In preorder the nodes below one are a range of numbers. So the common node of some clients is the first one
    above the lowest of their numbers whose range holds the highest.
    """
    order = _preorder(parent)
    number = np.argsort(order)
    last_below = number.copy()
    for node in order[:0:-1].tolist():
        last_below[parent[node]] = max(last_below[parent[node]], last_below[node])
    client_numbers = number[first_client:].astype(float)
    costs, lowest = evaluation.first_needs(client_numbers)
    highest = -evaluation.first_needs(-client_numbers)[1]
    common = order[np.nan_to_num(lowest, posinf=number[_ROOT]).astype(np.int64)]
    climbing = np.flatnonzero(last_below[common] < highest)
    while len(climbing):
        common[climbing] = parent[common[climbing]]
        climbing = climbing[last_below[common[climbing]] < highest[climbing]]
    return np.bincount(common, costs, len(parent)).astype(float)


def _preorder(parent: Ints) -> Ints:
    children: list[list[int]] = [[] for _ in parent]
    for node, above in enumerate(parent.tolist()[1:], 1):
        children[above].append(node)
    order = []
    waiting = [_ROOT]
    while waiting:
        order.append(waiting.pop())
        waiting += children[order[-1]]
    return np.array(order, np.int64)


def _horns_order(parent: Ints, node_costs: Floats, node_homes: Ints) -> tuple[Ints, Floats]:
    """The run of nodes with the least cost for each home is best built right after the run that holds its parent.

    So the two are joined into one, until only the root's run is left. A run goes by its first node. Beside the order it
    returns for each step the cost per home at which its run was joined to the root's.
    """
    costs = node_costs.tolist()
    homes = node_homes.tolist()
    joined_to = list(range(len(parent)))
    last = list(range(len(parent)))  # of each run
    following = [-1] * len(parent)
    at_root = np.zeros(len(parent))  # by run: its cost per home, if it is joined to the root's

    def per_home(run: int) -> float:
        return float(costs[run] / homes[run]) if homes[run] else math.inf

    queue = [(per_home(run), run) for run in range(1, len(parent))]
    heapq.heapify(queue)
    while queue:
        checkpoint()
        ratio, run = heapq.heappop(queue)
        if joined_to[run] != run or ratio != per_home(run):
            continue  # it has changed since it was queued
        before = int(parent[run])
        while joined_to[before] != before:
            joined_to[before] = joined_to[joined_to[before]]  # which keeps later ways short
            before = joined_to[before]
        joined_to[run] = before
        following[last[before]] = run
        last[before] = last[run]
        costs[before] += costs[run]
        homes[before] += homes[run]
        if before == _ROOT:
            at_root[run] = ratio
        else:
            heapq.heappush(queue, (per_home(before), before))

    order = [_ROOT]
    while following[order[-1]] >= 0:
        order.append(following[order[-1]])
    return np.array(order), np.maximum.accumulate(at_root[order])
