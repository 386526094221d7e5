"""Each client's share of the cost: whatever is bought is shared equally by the homes that it serves.

A home is one fiber of demand, direct or split. The shares add up to the cost. What is built costs nothing, so only new
homes have a share; they also bear, in equal parts, pinned equipment that serves nobody.
"""

from __future__ import annotations

from array import array
from collections import Counter, defaultdict

import numpy as np

from ..core.arrays import Floats
from ..core.stopping import checkpoint
from ..model.build_problem import BuildProblem
from ..model.build_solution import BuildSolution
from ..model.problem import Problem
from ..model.solution import Solution
from .bundles import Trails
from .tracing import Device, Tracing


def client_shares(problem: Problem, solution: Solution, tracing: Tracing, clients: int) -> Floats:
    homes = _homes_by_splitter(tracing)
    equipment = problem.equipment
    behind = [homes[feed.target.number] if feed.target.kind == "splitter" else feed.fibers for feed in tracing.feeds]
    spent: dict[Device, float] = defaultdict(float)  # on each device and on the way to it
    for number, splitter in enumerate(tracing.splitters):
        if Device("splitter", number) not in tracing.built:
            spent[Device("splitter", number)] = equipment.splitter_costs[splitter.level - 1]
    port_cost = 0.0
    on_the_way = np.zeros(problem.edge_count)
    per_home = np.zeros(problem.edge_count)
    if isinstance(problem, BuildProblem) and isinstance(solution, BuildSolution):
        port_cost = problem.build.port_cost
        _add_boxes(spent, problem, solution, tracing, homes)
        checkpoint()
        on_fibers = _homes_by_edge(tracing, behind, problem.edge_count)
        per_home = problem.route_prices / np.maximum(on_fibers + solution.drops, 1)  # of the route, by edge
        cables = problem.cable_prices * (solution.fibers > problem.free.fibers)
        on_the_way = per_home + cables / np.maximum(on_fibers, 1)
    checkpoint()

    shared = _sums_along(tracing.trails, np.tile(on_the_way, (3, 1)))
    bought = solution.bought_fibers(problem) / np.maximum(np.abs(solution.flows), 1)
    own = _sums_along(tracing.trails, problem.fiber_prices * bought)
    for feed, served in zip(tracing.feeds, behind, strict=True):
        checkpoint()
        if feed.source.kind == "olt":
            upstream = feed.fibers * port_cost
        else:
            upstream = spent[feed.source] * served / max(homes[feed.source.number], 1)
        spent[feed.target] += upstream + feed.fibers * own[feed.step] + served * shared[feed.step]

    shares = np.zeros(clients)
    for device, amount in spent.items():
        if device.kind == "client":
            shares[device.number] = amount
    if isinstance(problem, BuildProblem):
        for drop in tracing.drops:
            checkpoint()
            port = spent[Device("terminal", drop.terminal)] / tracing.terminals[drop.terminal].ports_used
            cable = drop.length * problem.build.drop_cost + sum(per_home[edge] for edge in drop.edges)
            shares[drop.client] += drop.cables * (port + cable)
    return shares


def unshared_cost(problem: Problem, solution: Solution, shares: Floats) -> float:
    """That of pinned equipment which serves nobody, and of the fibers to it."""
    if problem.pins is None:
        return 0.0
    if isinstance(problem, BuildProblem) and isinstance(solution, BuildSolution):
        return sum(solution.costs(problem).values()) - float(shares.sum())
    return solution.cost(problem) - float(shares.sum())


def _homes_by_splitter(tracing: Tracing) -> list[int]:
    homes = [splitter.ports_used if splitter.level == 2 else 0 for splitter in tracing.splitters]
    for splitter in tracing.splitters:
        if splitter.parent is not None:
            homes[splitter.parent] += splitter.ports_used
    return homes


def _add_boxes(
    spent: dict[Device, float], problem: BuildProblem, solution: BuildSolution, tracing: Tracing, homes: list[int]
) -> None:
    build = problem.build
    prices = (build.hub_cost * solution.hubs(problem), build.cabinet_cost * solution.cabinets(problem))
    in_box: Counter[tuple[int, int]] = Counter()
    for splitter, served in zip(tracing.splitters, homes, strict=True):
        in_box[splitter.level, splitter.node] += served
    for number, splitter in enumerate(tracing.splitters):
        share = homes[number] / max(in_box[splitter.level, splitter.node], 1)
        spent[Device("splitter", number)] += share * prices[splitter.level - 1][splitter.node]
    for number in range(len(tracing.terminals)):
        spent[Device("terminal", number)] = build.terminal_cost * (Device("terminal", number) not in tracing.built)


def _homes_by_edge(tracing: Tracing, behind: list[int], edges: int) -> Floats:
    """The homes behind the fibers in each edge. A home counts twice where its light passes twice."""
    trails = tracing.trails
    by_edge = np.zeros(edges)
    homes = array("q", [0]) * (len(trails.edge) + 1)  # by step; the last is NO_STEP's
    for feed, served in zip(tracing.feeds, behind, strict=True):
        homes[feed.step] += served
    for steps in trails.chunks(backwards=True):
        for step in reversed(range(steps.start, steps.stop)):
            homes[trails.previous[step]] += homes[step]
        by_edge += np.bincount(trails.edge[steps], homes[steps], edges)
    return by_edge


def _sums_along(trails: Trails, values: Floats) -> array[float]:
    """For each step the sum over its way of `values`, which are by level and edge. The last, 0, is NO_STEP's."""
    sums = array("d", [0]) * (len(trails.edge) + 1)
    for steps in trails.chunks():
        own = values[np.array(trails.level[steps]), np.array(trails.edge[steps])].tolist()
        for step, value in enumerate(own, steps.start):
            sums[step] = sums[trails.previous[step]] + value
    return sums
