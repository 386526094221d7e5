"""Divides what a built network leaves free among areas. They are designed apart, so each thing goes to one of them.

A free port, output or fiber goes to the area of the nearest new client or pin. But where the ways of several areas
from the OLTs pass one cable, they divide its spare fibers evenly.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Ints
from ...core.graphs.forest import shortest_forest
from ...model.problem import Problem
from ...model.stock import Stock

_ALONG_SPARES = 0.1  # times its length: a way is expected to follow cables with spare fibers, even by a long detour


class _Passage(NamedTuple):
    """An area's likely way from the OLTs."""

    edges: Ints
    rank: Ints  # for each, how many areas before this one pass it


class Apportioning:
    def __init__(self, problem: Problem, stock: Stock, area_at: Ints) -> None:
        """`area_at` is by node: the area that needs something new there, or -1."""
        self.stock = stock
        self.passages: dict[int, _Passage] = {}  # by area
        self.sharers = np.zeros(problem.edge_count, np.int64)  # by edge: the areas that pass it
        areas = np.unique(area_at[area_at >= 0]).tolist()
        if len(areas) < 2:
            self.node_area = np.full(problem.node_count, areas[0] if areas else 0)
        else:
            to_needs = shortest_forest(problem, problem.length, np.where(area_at >= 0, 0.0, np.inf))[1]
            self.node_area = area_at[to_needs.roots()]
            weight = problem.length * np.where(stock.fibers > 0, _ALONG_SPARES, 1)
            from_olts = shortest_forest(problem, weight, np.where(problem.is_olt, 0.0, np.inf))[1]
            for area in areas:
                edges = np.flatnonzero(from_olts.edges_to(area_at == area, problem.edge_count))
                self.passages[area] = _Passage(edges, self.sharers[edges])
                self.sharers[edges] += 1
        self.edge_area = self.node_area[problem.tail]

    def stock_of(self, area: int) -> Stock:
        stock = self.stock
        fibers = np.where((self.sharers == 0) & (self.edge_area == area), stock.fibers, 0)
        if area in self.passages:
            edges, rank = self.passages[area]
            each, left_over = np.divmod(stock.fibers[edges], self.sharers[edges])
            fibers[edges] = each + (rank < left_over)
        own = self.node_area == area
        return Stock(
            outputs=np.where(own, stock.outputs, 0),
            metres=np.where(own, stock.metres, 0.0),
            fibers=fibers,
            ports=np.where(own, stock.ports, 0),
            room=np.where(own, stock.room, 0.0),
        )
