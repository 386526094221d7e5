"""How many hubs or cabinets thin ducts force.

Without a box inside, each fiber or drop that enters a set of nodes serves only so many homes. A set with more homes
than its ducts can serve that way is *starved*, and holds a box in every design that fits.

Starved sets overlap, so one box may do for several. Each set is therefore given a part of a box, such that the
parts of all sets around a node add up to no more than one. Then all parts together are a bound on the boxes.
The best parts are the multipliers of the linear program that covers each set with one box.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....core.arrays import Bools, Floats
from ....core.graphs.forest import Forest, spanning_forest
from ....core.stopping import checkpoint
from ...search.first_order import FirstOrderProgram
from ..equipment import homes_per_fiber
from .options import Options
from .sets import set_matrix

_MOST_FORESTS = 60  # in which sets are looked for
_MOST_VISITS = 300_000  # of nodes in all forests together: about a second
_SHUFFLE = 0.5  # the spread of the noise on the capacities by which a forest is chosen
_RUNS = 5  # of the program, each with a scaling that has learnt from the last
_STEPS = 200  # in each run


def forced_boxes(options: Options, is_free: Bools, rng: np.random.Generator) -> tuple[float, Floats]:
    """The bound in boxes, and by node the part of a box there that it has used up. At `is_free` nodes there is one."""
    problem = options.problem
    size = problem.node_count
    found = _starved_sets(options, is_free, rng) if np.isfinite(problem.capacity).any() else []
    may_host = problem.hosts[0 if problem.cascade else 1]
    sets = set_matrix(found, size).multiply(may_host).tocsr()
    sets.eliminate_zeros()
    sets = sets[np.diff(sets.indptr) > 0]  # where no box may stand nothing fits, which is proven elsewhere
    if not sets.shape[0]:
        return 0.0, np.zeros(size)
    cover = FirstOrderProgram(np.ones(size), np.zeros(size), np.full(size, 2.0), sets[:0], np.zeros(0))
    cover.add_rows(sets, np.ones(sets.shape[0]))
    for _ in range(_RUNS):
        cover.run(_STEPS)
    parts = _within_one_box(sets, cover.duals)
    return float(parts.sum()), np.asarray(sets.T @ parts)


def _within_one_box(sets: Any, parts: Floats) -> Floats:
    """The program is not solved exactly, so each part shrinks by the worst excess at any node of its set."""
    claimed = np.maximum(sets.T @ parts, 1)
    return np.asarray(parts / np.maximum.reduceat(claimed[sets.indices], sets.indptr[:-1]))


def _starved_sets(options: Options, is_free: Bools, rng: np.random.Generator) -> list[tuple[int, ...]]:
    """From spanning forests that hold the wide ducts by preference, since those cannot well be a set's border."""
    problem = options.problem
    routed = options.least(options.needs_route)  # the others may be left out, or served over the air
    homes = problem.at_nodes(problem.client_node, np.where(routed, problem.client_demand, 0))
    has_buildings = problem.cascade and problem.in_building.any()
    per_fiber = problem.equipment.split_2 if has_buildings else homes_per_fiber(problem)
    need = np.where(is_free, -np.inf, (homes - problem.free.ports) / per_fiber)
    capacity = np.minimum(problem.capacity, homes.sum() + 1)
    found: set[tuple[int, ...]] = set()
    for _ in range(max(min(_MOST_FORESTS, _MOST_VISITS // problem.node_count), 1)):
        checkpoint()
        forest = spanning_forest(problem, -capacity * rng.lognormal(0, _SHUFFLE, len(capacity)))
        is_outside = ~np.isin(np.arange(len(capacity)), forest.edge)
        ends = np.append(problem.tail[is_outside], problem.head[is_outside])
        from_outside = np.bincount(ends, np.tile(capacity[is_outside], 2), problem.node_count)
        found.update(_disjoint_sets(forest, need - from_outside, np.append(capacity, 0)[forest.edge]))
    return sorted(found)


def _disjoint_sets(forest: Forest, need: Floats, room_above: Floats) -> Iterator[tuple[int, ...]]:
    """As many as a forest holds, from its leaves up. By node: the fibers it needs, and those that its parent can send.

    lack[node] = need[node] + the sum over its children of max(lack[child], -room_above[child])

    That is the most that a set with this top node can lack: each branch either joins it or sends what its duct takes.
    Once the lack exceeds the room above, the set is starved, and no later set may take its top node.
    """
    lack = need.tolist()
    room = room_above.tolist()
    parent = forest.parent.tolist()
    joined: list[list[int]] = [[] for _ in lack]
    for node in forest.order[::-1].tolist():
        if lack[node] > room[node] + 1e-6:
            members = [node]
            for member in members:  # the list grows as it is read
                members += joined[member]
            yield tuple(sorted(members))
            lack[node] = -math.inf
        if parent[node] >= 0:
            lack[parent[node]] += max(lack[node], -room[node])
            if lack[node] > -room[node]:
                joined[parent[node]].append(node)
