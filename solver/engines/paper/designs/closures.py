"""Keeps drafts within reach, by closing the detours on which earlier drafts went too far.

A path is as much longer than the shortest way as the detours of its edges add up to. Closures are guesses, so they
are forgotten again. They have no part in the bound.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....core.arrays import Floats
from ....core.graphs.forest import distance_from_olts, pieces
from ....model.problem import Problem
from ....model.solution import REACH_SLACK, Solution
from ..reach import on_long_paths

_FORGOTTEN = 0.15  # the share of the closures, before each draft
_NOISE = 0.5  # the spread of the logarithm of a detour, so that not always the same is closed


class Closures:
    def __init__(self, problem: Problem, price: float, rng: np.random.Generator) -> None:
        self.problem = problem
        self.price = price
        self.rng = rng
        distance = distance_from_olts(problem)
        ends = np.array([problem.tail, problem.head])
        self.detour = distance[ends] + problem.length - distance[ends[::-1]]  # shape (2, edges): forward, backward
        # By way, level and edge: a level-3 fiber on a detour that is too long for the client at its end.
        self.hopeless = np.zeros((2, 3, problem.edge_count), bool)
        if problem.reach is not None:
            slack = np.where(problem.demand > 0, problem.reach[1] - distance, np.inf)
            self.hopeless[:, 2] = self.detour > slack[ends[::-1]] + REACH_SLACK
        self.closed = self.hopeless.copy()
        self.shunned = np.zeros((2, problem.node_count), bool)  # outputs in stock

    @property
    def surcharge(self) -> Floats:
        """For each fiber, by way, level and edge."""
        return np.asarray(self.price * self.closed)

    @property
    def open_problem(self) -> Problem:
        """The problem without the stock that has come too far."""
        if not self.shunned.any():
            return self.problem
        stock = self.problem.free
        return replace(self.problem, stock=replace(stock, outputs=stock.outputs * ~self.shunned))

    def forget_some(self, current: Solution) -> None:
        """Some at random, and all that a design within reach makes use of."""
        if self.problem.reach is None:
            return
        self.closed &= np.array([current.flows <= 0, current.flows >= 0])
        self.shunned &= ~current.draws_on_stock(self.problem)
        for flags in (self.closed, self.shunned):
            flags &= self.rng.random(flags.shape) > _FORGOTTEN
        self.closed |= self.hopeless

    def learn_from(self, draft: Solution, share: float) -> None:
        """In each group of paths that are too long, close the detours beyond about a share of each level's worst."""
        problem = self.problem
        edges, stock = on_long_paths(problem, draft)
        self.shunned |= stock
        for level, on_path in enumerate(edges):
            found = np.flatnonzero(on_path)
            way = (draft.flows[level, found] < 0).astype(np.int64)
            detour = self.detour[way, found] * self.rng.lognormal(0, _NOISE, len(found))
            group = pieces(problem.node_count, problem.tail[found], problem.head[found])[problem.tail[found]]
            worst = np.zeros(problem.node_count)
            np.maximum.at(worst, group, detour)
            chosen = detour > np.maximum(share * worst[group], REACH_SLACK)
            self.closed[way[chosen], level, found[chosen]] = True
