"""Shares the room of some bottlenecks among areas, or proves that it cannot suffice.

All other edges are taken to have no limit, so the nodes that they join become one *zone*. On the zones, each area must
still bring its fibers to its homes through the splitters. Whatever fits the real network fits this small one, so a
lack here is a lack there, on whatever part of the network an area is designed.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...core.arrays import Bools, Floats, Ints
from ...core.graphs.forest import pieces
from ...engines.search.compiling import compiled
from ...engines.search.highs import INFEASIBLE, NO_SUB_MIPS, OPTIMAL, Highs
from ...model.problem import Problem

_LEVELS = (0, 1, 2)
_WAYS = (1, -1)  # from tail to head, and back
_SECONDS = 3.0  # for each run of HiGHS
_GAP = 0.01  # quotas need not be the very best, since the designs only approach them
_UNFAIR = 3  # the weight of a fiber that an area gives up beyond its proportional part
_WASTE = 0.01  # that of each fiber of a quota, so that none is larger than it need be
_OVERLOAD = 1000  # that of a fiber beyond the capacity, against the largest other weight


@dataclass(frozen=True, eq=False)
class Claim:
    """An area's problem by zone."""

    demand: Floats
    direct_demand: Floats
    is_olt: Bools
    hosts: Bools  # shape (2, zones), like the next two
    free_outputs: Floats
    pinned: Floats
    splits: tuple[int, int]  # the usable outputs of a splitter


class Zones:
    """Only those at the end of a bottleneck are numbered from 0. The rest of the network is zone `count`."""

    def __init__(self, graph: Problem, bottlenecks: Ints) -> None:
        joining = np.ones(graph.edge_count, bool)
        joining[bottlenecks] = False
        piece = pieces(graph.node_count, graph.tail[joining], graph.head[joining])
        touched = np.union1d(piece[graph.tail[bottlenecks]], piece[graph.head[bottlenecks]])
        self.count = len(touched)
        number = np.full(graph.node_count, len(touched))
        number[touched] = np.arange(self.count)
        self.of_node = number[piece]
        self.tail = self.of_node[graph.tail[bottlenecks]]
        self.head = self.of_node[graph.head[bottlenecks]]
        self.crossing: list[int] = np.flatnonzero(self.tail != self.head).tolist()  # the bottlenecks between two zones
        self.inlets: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)  # by zone: (bottleneck, way in)
        for edge in self.crossing:
            self.inlets[self.head[edge]].append((edge, 1))
            self.inlets[self.tail[edge]].append((edge, -1))

    def claim(self, problem: Problem) -> Claim:
        catchment = problem.catchment()
        return Claim(
            demand=catchment.demand_by_zone(self.of_node, self.count),
            direct_demand=self._sum(problem.direct_demand),
            is_olt=self._sum(problem.is_olt) > 0,
            hosts=self._sum_by_level(problem.hosts) > 0,
            free_outputs=self._sum_by_level(problem.free.outputs),
            pinned=self._sum_by_level(problem.fewest),
            splits=(problem.equipment.split_1, catchment.homes_per_splitter),
        )

    def _sum(self, by_node: Any) -> Floats:
        return np.bincount(self.of_node, by_node, self.count + 1)[:-1].astype(float)

    def _sum_by_level(self, by_level_and_node: Any) -> Floats:
        return np.array([self._sum(by_node) for by_node in by_level_and_node[:2]])


def proportional(load: Ints, room: Floats) -> Ints:
    """Quotas by area and edge, in proportion to the loads. Each area that uses an edge first gets one fiber."""
    first = (load > 0) & (np.cumsum(load > 0, axis=0) <= room)
    wanted = load - first
    part = np.minimum((room - first.sum(axis=0)) / np.maximum(wanted.sum(axis=0), 1), 1)
    # Rounding the running sum keeps each edge's total.
    running = np.floor(np.cumsum(wanted, axis=0) * part + 1e-9)
    return np.asarray(first + np.diff(running, axis=0, prepend=0), np.int64)


def share(
    zones: Zones, claims: list[Claim], load: Ints, room: Floats, weight: Floats, thorough: bool
) -> tuple[Ints, bool]:
    """Quotas near the loads, and whether a lack is proven: only then do they exceed the room, by as little as found.

    The quotas, `load` and `weight` are by area and bottleneck. The higher its weight, the less an area yields.
    Whole quotas with fractions of splitters are found fast and mostly do. If `thorough`, whole splitters are tried too.
    """
    fair = proportional(load, room)
    model = _model(zones, claims, load, fair, room, weight)
    counts = [*model.quota.values(), *model.over.values()]
    splitters = list(model.splitters.values())
    cost, upper, *rows = compiled(model, [*counts, *splitters, *model.fibers.values(), *model.yielded.values()])
    over = load.size + np.arange(len(room))  # the columns
    quotas = fair
    lacks = False
    for whole_columns in (len(counts), len(counts) + len(splitters)) if thorough else (len(counts),):
        program = Highs(cost, upper, *rows)
        program.set(time_limit=_SECONDS, mip_rel_gap=_GAP, **NO_SUB_MIPS)
        program.make_integer(np.arange(whole_columns))
        lacked_before = lacks
        status = None
        if not lacks:
            program.bound_columns(over, np.zeros(len(room)), np.zeros(len(room)))
            status = program.run()
            lacks = status in INFEASIBLE
        if lacks:
            program.bound_columns(over, np.zeros(len(room)), np.full(len(room), np.inf))
            status = program.run()
        if program.has_solution and (status == OPTIMAL or not lacked_before):
            quotas = np.rint(program.values[: load.size]).astype(np.int64).reshape(load.shape)
        elif lacks and not lacked_before:
            quotas = load
    return quotas, lacks


def _model(zones: Zones, claims: list[Claim], load: Ints, fair: Ints, room: Floats, weight: Floats) -> Any:
    """The least weighted change of the loads with which each area can serve its zones. `share` says what is whole."""
    areas = range(len(claims))
    edges = range(len(room))
    amounts = pyo.NonNegativeReals
    model = pyo.ConcreteModel()
    model.quota = pyo.Var(areas, edges, domain=amounts)
    model.over = pyo.Var(edges, domain=amounts)  # the quotas beyond the room
    model.fibers = pyo.Var(areas, _LEVELS, zones.crossing, _WAYS, domain=amounts)
    model.splitters = pyo.Var(areas, range(2), range(zones.count), domain=amounts)
    model.yielded = pyo.Var(areas, edges, ("fair", "unfair"), domain=amounts)  # the load beyond the quota
    model.rules = pyo.ConstraintList()

    for area, claim in enumerate(claims):
        _serve_zones(model, zones, area, claim)
        for edge in zones.crossing:
            laid = sum(model.fibers[area, level, edge, way] for level in _LEVELS for way in _WAYS)
            model.rules.add(model.quota[area, edge] >= laid)
        for edge in edges:
            model.yielded[area, edge, "fair"].setub(int(load[area, edge] - fair[area, edge]))
            yielded = model.yielded[area, edge, "fair"] + model.yielded[area, edge, "unfair"]
            model.rules.add(model.quota[area, edge] + yielded >= load[area, edge])
    for edge in edges:
        model.rules.add(sum(model.quota[area, edge] for area in areas) - model.over[edge] <= room[edge])

    changes = sum(
        weight[area, edge] * (model.yielded[area, edge, "fair"] + _UNFAIR * model.yielded[area, edge, "unfair"])
        for area in areas
        for edge in edges
    )
    overload = _OVERLOAD * weight.max() * sum(model.over.values())
    model.change = pyo.Objective(expr=changes + _WASTE * sum(model.quota.values()) + overload)
    return model


def _serve_zones(model: Any, zones: Zones, area: int, claim: Claim) -> None:
    """The paper's equations (1) to (3) for one area, with zones for nodes."""
    require = model.rules.add

    def gained(level: int, zone: int) -> Any:
        fibers = model.fibers
        return sum(fibers[area, level, edge, way] - fibers[area, level, edge, -way] for edge, way in zones.inlets[zone])

    for zone in range(zones.count):
        first = model.splitters[area, 0, zone]
        second = model.splitters[area, 1, zone]
        for level, count in enumerate((first, second)):
            if not claim.hosts[level, zone]:
                count.setub(0)
            elif claim.pinned[level, zone]:
                require(count >= claim.pinned[level, zone])
        if not claim.is_olt[zone]:
            require(gained(0, zone) - first >= claim.direct_demand[zone])
        require(gained(1, zone) + claim.splits[0] * first - second >= -claim.free_outputs[0, zone])
        require(gained(2, zone) + claim.splits[1] * second >= claim.demand[zone] - claim.free_outputs[1, zone])

    # Even where splitters may be fractions, their totals are those of whole ones.
    fewest = claim.demand.sum()
    for level in (1, 0):
        fewest = math.ceil(max(fewest - claim.free_outputs[level].sum(), 0) / claim.splits[level])
        require(sum(model.splitters[area, level, zone] for zone in range(zones.count)) >= fewest)
