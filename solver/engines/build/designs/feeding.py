"""Completes a choice of terminals to a design: the boxes, splitters and fibers that feed them along a tree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.balls import ways_back
from ....core.graphs.forest import Forest, shortest_forest
from ....core.stopping import checkpoint
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution, splitters_in
from ....model.reach import SLACK, shortest_service
from .ratios import depths, with_ratios
from .splitter_program import Level, place_splitters

_SHORT_RUN = 125  # metres: more fibers than make a box pay over this are not looked at in one edge
_FIBERS_LOOKED_AT = 100  # but at least so many are,
_SPLITTERS_LOOKED_AT = 8  # and those of so many splitters


def overload_price(problem: BuildProblem) -> float:
    """So high that a fiber too many outweighs any saving."""
    tariff = problem.tariff
    boxes = max(tariff.hubs.prices) + max(tariff.cabinets.prices) + max(kit.cost for kit in tariff.kits.street)
    return float(
        100 * (boxes + tariff.splitter_prices.sum() + 1) + 2 * (problem.cable_prices + problem.route_prices).sum()
    )


def unfed(problem: BuildProblem, place: Ints, paths: Sequence[Sequence[int]]) -> BuildSolution:
    """Terminals and drops alone, from each client's edges."""
    client = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    return unfed_along(problem, place, client, np.array([edge for path in paths for edge in path], np.int64))


def unfed_along(problem: BuildProblem, place: Ints, client: Ints, edge: Ints) -> BuildSolution:
    """Terminals and drops alone, from each edge of each drop."""
    design = replace(BuildSolution.empty(problem), place=place).with_paths(problem, client, edge)
    if problem.cascade:
        design.splitters[1] = splitters_in(problem, design.outfits(problem))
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
        if not boxes or ratio == 1:
            flows[level + 1], from_olts = forest.carry(need, problem.edge_count)
            splitters[level] = np.maximum(-(-from_olts // ratio), problem.fewest[level])
            continue
        offer = _level(problem, forest, level, fed, problem.capacity - fed.load - np.abs(direct))
        if reserved is not None:
            left = problem.capacity - fed.load - np.abs(reserved[: level + 1]).sum(axis=0)
            sharing = np.where(problem.on_loops, np.inf, offer.fibers_per_feeder)
            offer = replace(offer, room=np.where(problem.on_loops, left, offer.room), fibers_per_feeder=sharing)
        if one_way is not None:
            too_far = one_way & (problem.free.metres[level] > depths(problem, forest) + SLACK)
            offer = replace(
                offer, one_way=one_way, given=offer.given - np.where(too_far, problem.free.outputs[level], 0)
            )
        further, flows[level + 1] = place_splitters(forest, need, offer)
        splitters[level] = problem.fewest[level] + further
    flows[0] = direct + forest.carry(splitters[0], problem.edge_count)[0]
    return fed


def _level(problem: BuildProblem, forest: Forest, level: int, design: BuildSolution, room: Floats) -> Level:
    """`design` has the fibers and boxes of the level behind this one."""
    tariff = problem.tariff
    stock = problem.free
    pins = problem.fewest[level]
    ratio = int(problem.equipment.splits[level])
    boxes = tariff.cabinets if level else tariff.hubs
    needs_no_box = problem.is_olt | (design.cabinets(problem) > 0 if level == 0 else False)
    # The level next to the terminals has most of the fibers, and so decides the sizes of the cables.
    cable_sizes = tariff.cables if level or problem.cascade else None
    feeder_metres = depths(problem, forest) if cable_sizes is None else np.zeros(problem.node_count)
    laying = problem.cable_prices - (tariff.sheath_cost * problem.length if cable_sizes else 0.0)
    worth_a_box = min(boxes.prices) / max(problem.fiber_costs[level + 1] * _SHORT_RUN, SLACK)
    return Level(
        ratio=ratio,
        one_site=problem.prices.real_parts,
        most_fibers=int(max(_SPLITTERS_LOOKED_AT * ratio, worth_a_box, _FIBERS_LOOKED_AT)),
        overload_price=overload_price(problem),
        boxes=boxes,
        cable_sizes=cable_sizes,
        hosts=problem.hosts[level],
        splitter=_fed_splitter_prices(problem, level, feeder_metres),
        box_load=np.where(needs_no_box, -np.inf, pins - stock.room[level]),
        given=stock.outputs[level] + ratio * pins,
        housed=stock.room[level] + pins + stock.outputs[level] > 0,
        one_way=np.zeros(problem.node_count, bool),
        length=problem.length,
        fiber=problem.fiber_prices[level + 1],
        cable=np.where(design.fibers <= stock.fibers, laying, 0.0) + np.where(design.load, 0.0, problem.route_prices),
        room=room,
        fibers_per_feeder=np.full(problem.edge_count, float(ratio * (problem.equipment.split_1 if level else 1))),
        spare=np.maximum(stock.fibers - design.fibers, 0),
    )


def _fed_splitter_prices(problem: BuildProblem, level: int, metres: Floats) -> Floats:
    """By node: a splitter with its feeder of so many metres, and with its part of all above it."""
    first, second = problem.splitter_prices
    split_1 = problem.equipment.split_1
    from_port = first + problem.fiber_costs[0] * metres + np.where(problem.is_olt, 0.0, problem.tariff.splice_price)
    if level == 0:
        return np.asarray(from_port)
    # Its fiber comes from an OLT, or from a level-1 splitter in the same cabinet.
    from_olt = first / split_1 + problem.fiber_costs[1] * metres
    return np.asarray(second + (from_olt if split_1 == 1 else np.minimum(from_olt, from_port / split_1)))


def fiber_price_at_nodes(problem: BuildProblem, design: BuildSolution, forest: Forest) -> Floats:
    """About what one more fiber for a terminal costs at each node, from the design's splitters along the forest."""
    length = np.full(problem.edge_count, np.inf)
    edges = forest.edge[forest.edge >= 0]
    length[edges] = np.where(problem.free.fibers == 0, problem.length, 0.0)[edges]
    price = problem.fiber_costs[0] * forest.above(np.append(length, 0.0)[forest.edge])
    for level in (0,) if problem.cascade else (0, 1):
        there = problem.is_olt | (design.splitters[level] > 0)
        output = (price + problem.splitter_prices[level]) / problem.equipment.splits[level]
        price = np.where(there, output, np.inf)
        if not design.splitters[level].any():  # the built outputs are enough so far
            price[problem.free.outputs[level] > 0] = 0
        price = shortest_forest(problem, max(problem.fiber_costs[level + 1], 1e-12) * length, price)[0]
    return price


def mixes_sites(problem: BuildProblem, design: BuildSolution) -> bool:
    """Whether some node gets fibers for terminals from two sides, or has new splitters for them as well."""
    level = 0 if problem.cascade else 1
    flow = design.flows[level + 1]
    arrivals = np.append(problem.head[flow > 0], problem.tail[flow < 0])
    has_own = design.splitters[level] > problem.fewest[level]
    return bool((np.bincount(arrivals, minlength=problem.node_count) + has_own > 1).any())


def plain_design(problem: BuildProblem) -> BuildSolution:
    """Each client at its nearest place, fed along the cheapest ways; or by the shortest paths, if there is a reach."""
    if problem.reach is None:
        place = problem.nearest[0]
        routed = problem.may_route & ~problem.is_aerial[place]
        ways = problem.ways_to_places[1]
        drops = ways_back(np.where(routed, problem.client_node, -1), ways.parent, ways.edge)
        weight = problem.fresh_cable_prices + problem.route_prices + problem.fiber_prices[1]
    else:
        reach, place, _ = shortest_service(problem)
        drops = reach.paths(place)
        weight = problem.length
    forest = shortest_forest(problem, weight, np.where(problem.is_olt, 0.0, np.inf))[1]
    checkpoint()
    design = with_ratios(problem, forest, unfed_along(problem, place, *drops))
    return feed(problem, forest, design, boxes=False)
