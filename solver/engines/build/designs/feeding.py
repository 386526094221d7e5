"""Completes a choice of terminals to a design: the boxes, splitters and fibers that feed them along a tree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import Forest, shortest_forest
from ....core.stopping import checkpoint
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution, splitters_in
from ....model.reach import shortest_service
from .splitter_program import Level, place_splitters

_SHORT_RUN = 250  # metres: more fibers than make a box pay over this are not looked at in one edge


def overload_price(problem: BuildProblem) -> float:
    """So high that a fiber too many outweighs any saving."""
    build = problem.build
    boxes = build.hub_cost + build.cabinet_cost + build.terminal_cost + problem.splitter_prices.sum()
    return float(100 * (boxes + 1) + 2 * (problem.cable_prices + problem.route_prices).sum())


def unfed(problem: BuildProblem, place: Ints, paths: Sequence[Sequence[int]] | tuple[Ints, Ints]) -> BuildSolution:
    """Terminals and drops alone."""
    splitters = np.zeros((2, problem.node_count), np.int64)
    flows = np.zeros((3, problem.edge_count), np.int64)
    if isinstance(paths, tuple):
        design = BuildSolution(splitters, flows, place, place, place, place).with_paths(problem, *paths)
    else:
        design = BuildSolution.of(problem, splitters, flows, place, paths)
    if problem.cascade:
        splitters[1] = splitters_in(problem, design.outfits(problem))
    return design


def feed(
    problem: BuildProblem,
    forest: Forest,
    design: BuildSolution,
    *,
    boxes: bool = True,
    reserved: Ints | None = None,
    one_way: Bools | None = None,
) -> BuildSolution:
    """Keep the terminals and drops, and choose all else anew. Without `boxes`, it all stands at the OLTs.

    `reserved` has fibers by level and edge. With it, the feeders of a level are taken to need that room on loops, not
    the room that they need along the forest, since they can go round. At a `one_way` node, fibers go on away from the
    OLT, and built outputs are not used if their path is longer than the forest's.
    """
    splitters = design.splitters.copy()
    flows = np.zeros_like(design.flows)
    direct = forest.carry(problem.direct_demand, problem.edge_count)[0]
    fed = replace(design, splitters=splitters, flows=flows)
    for level in (0,) if problem.cascade else (1, 0):
        need = fed.need(problem, level + 1)
        ratio = problem.equipment.splits[level]
        if boxes and ratio > 1:
            offer = _level(problem, forest, level, fed, problem.capacity - fed.load - np.abs(direct))
            if reserved is not None:
                left = problem.capacity - fed.load - np.abs(reserved[: level + 1]).sum(axis=0)
                room = np.where(problem.on_loops, left, offer.room)
                sharing = offer.fibers_per_feeder
                offer = replace(offer, room=room, fibers_per_feeder=np.where(problem.on_loops, np.inf, sharing))
            if one_way is not None:
                late = one_way & (problem.free.metres[level] > depths(problem, forest) + 1e-6)
                offer = replace(offer, one_way=one_way, given=offer.given - late * problem.free.outputs[level])
            further, flows[level + 1] = place_splitters(forest, need, offer)
            splitters[level] = problem.fewest[level] + further
        else:
            flows[level + 1], given = forest.carry(need, problem.edge_count)
            splitters[level] = np.maximum(-(-given // ratio), problem.fewest[level])
    flows[0] = direct + forest.carry(splitters[0], problem.edge_count)[0]
    return fed


def depths(problem: BuildProblem, forest: Forest) -> Floats:
    """By node: the metres from its OLT along the forest."""
    return forest.above(np.append(problem.length, 0.0)[forest.edge])


def _level(problem: BuildProblem, forest: Forest, level: int, design: BuildSolution, room: Floats) -> Level:
    build = problem.build
    equipment = problem.equipment
    metres = depths(problem, forest)
    stock = problem.free
    pins = problem.fewest[level]
    splitter = problem.splitter_prices[0] + problem.fiber_costs[0] * metres
    if level:  # its fiber comes from an OLT, or from a level-1 splitter in the same cabinet
        from_olt = problem.splitter_prices[0] / equipment.split_1 + problem.fiber_costs[1] * metres
        shared = from_olt if equipment.one_stage else np.minimum(from_olt, splitter / equipment.split_1)
        splitter = problem.splitter_prices[1] + shared
    price, size = (build.cabinet_cost, build.cabinet_size) if level else (build.hub_cost, build.hub_size)
    housed = stock.room[level] + pins > 0
    free = problem.is_olt | housed | ((design.cabinets(problem) > 0) & (level == 0))
    ratio = int(equipment.splits[level])
    paying = price / max(problem.fiber_costs[level + 1] * _SHORT_RUN, 1e-6)
    return Level(
        ratio=ratio,
        hosts=problem.hosts[level],
        splitter=splitter,
        box=np.where(free, 0.0, price),
        box_size=np.where(free, np.inf, size or np.inf),
        fiber=problem.fiber_prices[level + 1],
        cable=problem.cable_prices * (design.fibers <= stock.fibers) + problem.route_prices * (design.load == 0),
        room=room,
        fibers_per_feeder=np.full(problem.edge_count, ratio * (equipment.split_1 if level else 1.0)),
        overload_price=overload_price(problem),
        most_fibers=int(max(8 * ratio, 2 * paying, 100)),
        given=stock.outputs[level] + ratio * pins,
        housed=housed | (stock.outputs[level] > 0),
        spare=np.maximum(stock.fibers - design.fibers, 0),
        one_way=np.zeros(problem.node_count, bool),
    )


def fiber_price_at_nodes(problem: BuildProblem, design: BuildSolution, forest: Forest) -> Floats:
    """About what one more fiber for a terminal costs at each node, from the design's splitters along the forest."""
    length = np.full(problem.edge_count, np.inf)
    edges = forest.edge[forest.edge >= 0]
    length[edges] = (problem.length * (problem.free.fibers == 0))[edges]
    price = np.where(problem.is_olt, 0.0, np.inf)
    for level in range(2 if problem.cascade else 3):
        if level:
            there = problem.is_olt | (design.splitters[level - 1] > 0)
            price = np.where(
                there, (price + problem.splitter_prices[level - 1]) / problem.equipment.splits[level - 1], np.inf
            )
            if problem.stock and not design.splitters[level - 1].any():  # the built outputs are enough so far
                price[problem.stock.outputs[level - 1] > 0] = 0
        per_metre = max(problem.fiber_costs[level], 1e-12)
        price = shortest_forest(problem, per_metre * length, price)[0]
    return price


def first_design(problem: BuildProblem) -> BuildSolution:
    """Each client at its nearest place, fed along the cheapest ways; or by the shortest paths, if there is a reach."""
    if problem.reach is None:
        place = problem.nearest[0]
        paths = _nearest_paths(problem)
        weight = problem.fresh_cable_prices + problem.route_prices + problem.fiber_prices[1]
    else:
        reach, place, _ = shortest_service(problem)
        paths = reach.paths(place)
        weight = problem.length
    checkpoint()
    forest = shortest_forest(problem, weight, np.where(problem.is_olt, 0.0, np.inf))[1]
    checkpoint()
    design = unfed(problem, place, paths)
    checkpoint()
    return feed(problem, forest, design, boxes=False)


def _nearest_paths(problem: BuildProblem) -> list[list[int]]:
    paths: list[list[int]] = [[] for _ in problem.client_node]
    if not problem.build.straight_drops:
        ways = problem.ways_to_places[1]
        parent = ways.parent.tolist()
        edge = ways.edge.tolist()
        routed = ~problem.is_aerial[problem.nearest[0]] & ~problem.in_building
        for path, node, goes in zip(paths, problem.client_node.tolist(), routed, strict=True):
            while goes and parent[node] >= 0:
                path.append(edge[node])
                node = parent[node]
    return paths
