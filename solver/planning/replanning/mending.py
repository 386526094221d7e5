"""Mends the fibers of an earlier design for today's needs, and leaves alone all that still fits.

It works level by level from the homes upward. Fibers that nobody needs are withdrawn. Then each node that lacks some
gets them by the cheapest way with room, from a splitter site: along cables that lie there anyway, from free outputs.
"""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.graphs.forest import distance_from_olts, shortest_forest
from ...engines.paper.tidy import cancel_circles, withdraw_unused
from ...model.problem import Problem
from ...model.solution import Solution

# Each node that lacks fibers takes a search of the whole network. Beyond so many, the others share one.
_MOST_SEARCHES = 100
_OVERFULL = 1e4  # times its cost: an edge without room is taken only where no other way leads


def mended(
    problem: Problem,
    before: Solution,
    need: Ints,
    drops: Ints | None = None,
    in_terminals: Ints | None = None,
    by_length: bool = False,
) -> Solution:
    """`need` has the level-3 fibers by node, and `drops` the drop cables by edge.

    `in_terminals` are the level-2 splitters, where each terminal holds its own. `by_length` takes the shortest ways
    from the OLTs in place of the cheapest.
    """
    mender = _Mender(problem, before, np.zeros(problem.edge_count, np.int64) if drops is None else drops, by_length)
    splitters = np.zeros((2, problem.node_count), np.int64)
    if in_terminals is None:
        splitters[1] = mender.feed(2, need)
    else:
        splitters[1] = in_terminals
        mender.flows[2] = 0
    splitters[0] = mender.feed(1, splitters[1])
    mender.feed(0, splitters[0] + problem.direct_demand)
    return Solution(splitters, mender.flows)


class _Mender:
    def __init__(self, problem: Problem, before: Solution, drops: Ints, by_length: bool) -> None:
        self.problem = problem
        self.before = before
        self.drops = drops
        self.by_length = by_length
        self.splitter_prices = cast(Any, problem if problem.rules else problem.equipment).splitter_prices
        self.flows = before.flows.copy()
        is_cut_off = np.isinf(distance_from_olts(problem))[problem.tail]
        self.flows[:, is_cut_off | (before.load + drops > problem.capacity)] = 0
        self.was_cabled = self.flows.any(axis=0)

    def feed(self, level: int, need: Ints) -> Ints:
        """Mends the flows of a level, from 0. Returns the splitters that give them, by node."""
        problem = self.problem
        flow = self.flows[level]
        sources = self._sources(level)
        cancel_circles(problem, flow)
        withdraw_unused(problem, flow, need)
        lacking = np.where(sources, 0, need - problem.incidence @ flow)
        nodes = np.flatnonzero(lacking > 0)
        groups = np.array_split(nodes[np.argsort(-lacking[nodes], kind="stable")], np.arange(1, _MOST_SEARCHES))
        for group in (group for group in groups if len(group)):
            fibers = int(lacking[group].max())
            start = np.where(sources, self._source_costs(level, need, fibers), np.inf)
            ways = shortest_forest(problem, self._edge_costs(level, fibers), start)[1]
            flow += ways.carry(np.where(np.isin(np.arange(len(need)), group), lacking, 0), problem.edge_count)[0]
        cancel_circles(problem, flow)
        if not level:
            return np.zeros_like(need)
        return np.maximum(self._needed(level, need - problem.incidence @ flow), problem.fewest[level - 1])

    def _sources(self, level: int) -> Bools:
        problem = self.problem
        if not level:
            return problem.is_olt
        sites = (self.before.splitters[level - 1] > 0) | (problem.fewest[level - 1] > 0)
        return np.asarray(problem.is_olt | (sites & problem.hosts[level - 1]))

    def _needed(self, level: int, outputs: Ints) -> Ints:
        """The splitters with so many outputs."""
        return -(-np.maximum(outputs, 0) // self.problem.equipment.splits[level - 1])

    def _source_costs(self, level: int, need: Ints, fibers: int) -> Floats:
        """By node: what the further splitters cost that so many more outputs take. Pinned and earlier ones are free."""
        problem = self.problem
        if self.by_length:
            return problem.olt_metres
        if not level:
            return np.zeros(problem.node_count)
        given = need - problem.incidence @ self.flows[level]
        standing = np.maximum(self.before.splitters[level - 1], problem.fewest[level - 1])
        further = self._needed(level, given + fibers) - np.maximum(standing, self._needed(level, given))
        return np.asarray(self.splitter_prices[level - 1] * np.maximum(further, 0), float)

    def _edge_costs(self, level: int, fibers: int) -> Floats:
        problem = self.problem
        load = np.abs(self.flows).sum(axis=0)
        costs = problem.length
        if not self.by_length:
            # The least of a price keeps the ways short where fibers are free.
            per_metre = fibers * max(problem.fiber_costs[level], 1e-6)
            is_cabled = self.was_cabled | (load > 0)
            costs = problem.length * (per_metre + np.where(is_cabled, 0.0, problem.metre_costs))
        return np.where(load + self.drops + fibers > problem.capacity, _OVERFULL * (costs + 1), costs)
