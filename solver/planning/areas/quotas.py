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
from scipy.spatial import KDTree

from ...core.arrays import Bools, Floats, Ints
from ...core.graphs.forest import pieces
from ...engines.search.compiling import compiled
from ...engines.search.highs import INFEASIBLE, NO_SUB_MIPS, OPTIMAL, Highs
from ...model.build_problem import SLACK, BuildProblem
from ...model.problem import Problem

_SECONDS = 3.0  # for each run of HiGHS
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

    def claim(self, problem: Problem) -> Claim:
        demand = self._sum(problem.demand)
        split_1, split_2 = problem.equipment.splits
        if isinstance(problem, BuildProblem):
            demand = self._drops(problem)
            split_2 = problem.usable_ports if problem.cascade else split_2
        hosts, outputs, pinned = (
            np.array([self._sum(level) for level in levels[:2]])
            for levels in (problem.hosts, problem.free.outputs, problem.fewest)
        )
        direct = self._sum(problem.direct_demand)
        is_olt = self._sum(problem.is_olt) > 0
        return Claim(demand, direct, is_olt, hosts > 0, outputs, pinned, (split_1, split_2))

    def _sum(self, by_node: Any) -> Floats:
        return np.bincount(self.of_node, by_node, self.count + 1)[:-1].astype(float)

    def _drops(self, problem: BuildProblem) -> Floats:
        """Without the clients that may be left out, and those whose straight drop may come from several zones."""
        clients = np.flatnonzero((problem.client_demand > 0) & np.isinf(problem.values))
        zone = self.of_node[problem.client_node[clients]]
        if problem.build.straight_drops and len(clients):
            places = np.flatnonzero(problem.places)
            radius = problem.longest_drop[clients] + SLACK
            near = KDTree(problem.xy[places]).query_ball_point(problem.client_xy[clients], radius)
            choices = [np.unique(self.of_node[places[found]]) for found in near]
            zone = np.array([zones[0] if len(zones) == 1 else self.count for zones in choices])
        return np.bincount(zone, problem.client_demand[clients], self.count + 1)[:-1].astype(float)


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
    over = load.size + np.arange(len(room))
    nothing = np.zeros(len(room))
    quotas = fair
    lacks = False
    for whole in [len(counts), len(counts) + len(splitters)][: 1 + thorough]:
        program = Highs(cost, upper, *rows)
        lacked = lacks
        program.set(time_limit=_SECONDS, mip_rel_gap=0.01, **NO_SUB_MIPS)
        program.make_integer(np.arange(whole))
        program.bound_columns(over, nothing, nothing)
        status = None if lacks else program.run()
        if lacks := lacks or status in INFEASIBLE:
            program.bound_columns(over, nothing, nothing + np.inf)
            status = program.run()
        if program.has_solution and (status == OPTIMAL or not lacked):
            quotas = np.rint(program.values[: load.size]).astype(np.int64).reshape(load.shape)
        elif lacks and not lacked:
            quotas = load
    return quotas, lacks


def _model(zones: Zones, claims: list[Claim], load: Ints, fair: Ints, room: Floats, weight: Floats) -> Any:
    areas = range(len(claims))
    edges = range(len(room))
    levels = range(3)
    signs = (1, -1)
    crossing = np.flatnonzero(zones.tail != zones.head).tolist()
    arriving = defaultdict(list)  # by zone: each edge, with the sign of the fibers that arrive by it
    for edge in crossing:
        arriving[zones.head[edge]].append((edge, 1))
        arriving[zones.tail[edge]].append((edge, -1))

    model, amounts = pyo.ConcreteModel(), pyo.NonNegativeReals  # `share` chooses which are whole
    model.quota = pyo.Var(areas, edges, domain=amounts)
    model.over = pyo.Var(edges, domain=amounts)
    model.fibers = pyo.Var(areas, levels, crossing, signs, domain=amounts)
    model.splitters = pyo.Var(areas, range(2), range(zones.count), domain=amounts)
    kinds = ("fair", "unfair")
    model.yielded = pyo.Var(areas, edges, kinds, domain=amounts)
    model.rules = pyo.ConstraintList()
    require = model.rules.add

    for area, claim in enumerate(claims):
        for zone in range(zones.count):
            gained = [
                sum(
                    sign * (model.fibers[area, level, edge, 1] - model.fibers[area, level, edge, -1])
                    for edge, sign in arriving[zone]
                )
                for level in levels
            ]
            first, second = (model.splitters[area, level, zone] for level in range(2))
            for level, count in enumerate((first, second)):
                count.setub(None if claim.hosts[level, zone] else 0)
                if claim.pinned[level, zone] and claim.hosts[level, zone]:
                    require(count >= claim.pinned[level, zone])
            if not claim.is_olt[zone]:
                require(gained[0] - first >= claim.direct_demand[zone])
            require(gained[1] + claim.splits[0] * first - second >= -claim.free_outputs[0, zone])
            require(gained[2] + claim.splits[1] * second >= claim.demand[zone] - claim.free_outputs[1, zone])
        # Even where splitters may be fractions, their totals are those of whole ones.
        fewest = claim.demand.sum()
        for level in (1, 0):
            fewest = math.ceil(max(fewest - claim.free_outputs[level].sum(), 0) / claim.splits[level])
            require(sum(model.splitters[area, level, zone] for zone in range(zones.count)) >= fewest)
        for edge in crossing:
            laid = sum(model.fibers[area, level, edge, sign] for level in levels for sign in signs)
            require(model.quota[area, edge] >= laid)
        for edge in edges:
            model.yielded[area, edge, "fair"].setub(int(load[area, edge] - fair[area, edge]))
            require(
                model.quota[area, edge] + sum(model.yielded[area, edge, kind] for kind in kinds) >= load[area, edge]
            )
    for edge in edges:
        require(sum(model.quota[area, edge] for area in areas) - model.over[edge] <= room[edge])

    changes = sum(
        weight[area, edge] * (model.yielded[area, edge, "fair"] + _UNFAIR * model.yielded[area, edge, "unfair"])
        for area in areas
        for edge in edges
    )
    overload = _OVERLOAD * weight.max() * sum(model.over.values())
    model.change = pyo.Objective(expr=changes + _WASTE * sum(model.quota.values()) + overload)
    return model
