"""Finds the nodes and stretches of an earlier design in today's network, by place."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import shapely
from scipy.spatial import KDTree

from ...assets.records import Stretch
from ...core.stopping import checked, checkpoint
from ...topology.inputs import SAME_ROUTE, SAME_SPOT, Anchors, Points
from ...topology.lines import ROUNDING
from ...topology.network import Network
from .earlier import Earlier

Way = list[int]  # edges in a row

_LENGTH_ERROR = 0.01  # of a stretch: by so much, beyond its ends' leeway, today's way may be longer or shorter
_PER_METRE_OFF_GOAL = 10  # metres of way: a node that is nearer to the earlier one outweighs a shorter way to another
# Between ducts that lie on each other, these shares of the length decide in turn.
_OTHER_FEATURE = 0.02
_OTHER_CAPACITY = 0.01
_SMALLER = 0.005


@dataclass(frozen=True, eq=False)
class Routes:
    node_of: dict[int, int]  # by earlier node id, for those that were found
    ways: list[Way | None]  # by row of the earlier fibers, from its `from_node`; None where no duct is there today


def anchors_of(earlier: Earlier | None, pins: Points | None) -> Anchors:
    """What today's network needs in order to hold the earlier design and the pins."""
    if earlier is None:
        return Anchors(pins)
    marks = [earlier.xy[node] for node in sorted(_on_routes(earlier))]
    lead_ins = [(earlier.xy[node], earlier.xy[foot]) for node, foot in earlier.lead_ins.items()]
    return Anchors(pins, np.reshape(marks, (-1, 2)), np.reshape(lead_ins, (-1, 2, 2)))


def match_routes(network: Network, earlier: Earlier) -> Routes:
    """Walks the earlier stretches from the OLTs outward, so that where ducts overlap it keeps to one that leads on."""
    walk = _Walk(_Finder(network, earlier), earlier)
    on_routes_first = sorted(earlier.xy, key=lambda node: node in earlier.lead_ins)
    for node in (*earlier.olt_nodes, *on_routes_first):
        if node not in walk.seen:
            walk.spread_from(node)
    return Routes(walk.node_of, [walk.ways[index] for index in range(len(earlier.stretches))])


class _Walk:
    """A breadth-first walk over the earlier stretches. Its nodes are the earlier ids."""

    def __init__(self, finder: _Finder, earlier: Earlier) -> None:
        self.finder = finder
        self.earlier = earlier
        self.rows_at = defaultdict(list)
        for index, row in enumerate(earlier.stretches):
            self.rows_at[row.from_node].append(index)
            self.rows_at[row.to_node].append(index)
        self.node_of: dict[int, int] = {}
        self.ways: dict[int, Way | None] = {}
        self.seen: set[int] = set()
        self.queue: deque[int] = deque()

    def spread_from(self, start: int) -> None:
        self._settle(start, None)
        while self.queue:
            checkpoint()
            here = self.queue.popleft()
            for index in self.rows_at[here]:
                if index not in self.ways:
                    self._follow(index, here)

    def _follow(self, index: int, here: int) -> None:
        row = self.earlier.stretches[index]
        is_forward = here == row.from_node
        there = row.to_node if is_forward else row.from_node
        goals = {self.node_of.get(there, -1): 0.0} if there in self.seen else self.finder.candidates[there]
        found, way = self.finder.way(index, self.node_of[here], goals) if here in self.node_of else (None, None)
        self.ways[index] = way if way is None or is_forward else way[::-1]
        if there not in self.seen:
            self._settle(there, found)

    def _settle(self, node: int, found: int | None) -> None:
        """Without a way to it, a node beside the routes is not today's at its place: that has another lead-in."""
        self.seen.add(node)
        self.queue.append(node)
        gaps = self.finder.candidates[node]
        is_known_by_place = node not in self.earlier.lead_ins or node in self.earlier.olt_nodes
        if found is None and gaps and is_known_by_place:
            found = min(gaps, key=gaps.__getitem__)
        if found is not None:
            self.node_of[node] = found


def drop_ways(earlier: Earlier) -> list[list[tuple[int, bool]]]:
    """For each drop, from its terminal: the rows of the fibers that it runs in, if any, and whether forward."""
    rows = [index for index, row in enumerate(earlier.stretches) if row.drops]
    near = _along([earlier.stretches[index].shape for index in rows], [row.shape for row in earlier.drops], SAME_SPOT)
    home_node = {row.client: row.node_id for row in earlier.homes}
    found = []
    for drop, offsets in checked(zip(earlier.drops, near, strict=True)):
        arcs = []
        for nth, offset in offsets.items():
            row = earlier.stretches[rows[nth]]
            arcs.append((row.from_node, row.to_node, rows[nth], row.shape.length * (1 + offset)))
        node = earlier.terminals[drop.term_id - 1].node_id
        steps = []
        for index in _cheapest_way(arcs, node, {home_node[drop.client] or 0: 0.0})[1] or ():
            row = earlier.stretches[index]
            steps.append((index, row.from_node == node))
            node = row.from_node + row.to_node - node
        found.append(steps)
    return found


def joined(steps: Iterable[tuple[int, bool]], ways: Sequence[Way | None]) -> Way:
    """One of the `drop_ways` in today's edges. It has a gap where a stretch was not found."""
    return [edge for index, forward in steps for edge in (ways[index] or [])[:: 1 if forward else -1]]


def _on_routes(earlier: Earlier) -> set[int]:
    return {node for row in earlier.stretches for node in (row.from_node, row.to_node)} - earlier.lead_ins.keys()


class _Finder:
    def __init__(self, network: Network, earlier: Earlier) -> None:
        problem = network.problem
        self.rows = earlier.stretches
        self.candidates = _candidates(network, earlier)
        shapes = network.shapes(np.arange(problem.edge_count))
        checkpoint()
        self.near = _along(shapes, [row.shape for row in earlier.stretches], SAME_ROUTE)
        self.tail = problem.tail.tolist()
        self.head = problem.head.tolist()
        self.length = problem.length.tolist()
        self.capacity = problem.capacity.tolist()
        self.is_lead_in = (network.kind == "drop").tolist()
        self.duct_fid = np.where(network.feature >= 0, network.ducts.fid[network.feature], -1).tolist()

    def way(self, index: int, start: int, goals: dict[int, float]) -> tuple[int | None, Way | None]:
        """The goal and the way to it that follow a row of the fibers best."""
        row = self.rows[index]
        arcs = (
            (self.tail[edge], self.head[edge], edge, self.length[edge] * (1 + offset + self._unlike(row, edge)))
            for edge, offset in self.near[index].items()
            if row.kind == "drop" or not self.is_lead_in[edge]
        )
        goal, way = _cheapest_way(arcs, start, goals)
        length = sum(self.length[edge] for edge in way or ())
        is_as_long = abs(length - row.shape.length) <= 2 * SAME_ROUTE + _LENGTH_ERROR * length
        return (goal, way) if is_as_long else (None, None)

    def _unlike(self, row: Stretch, edge: int) -> float:
        """Decides between ducts that lie on each other: by feature id, then the same capacity, then the larger."""
        capacity = self.capacity[edge]
        weight = _SMALLER / (1 + capacity)
        if capacity != (math.inf if row.capacity is None else row.capacity):
            weight += _OTHER_CAPACITY
        if self.duct_fid[edge] != (row.duct_fid or -1):
            weight += _OTHER_FEATURE
        return float(weight)


def _candidates(network: Network, earlier: Earlier) -> dict[int, dict[int, float]]:
    """By earlier node id: the nodes that it may be today, each with its distance. Several only where they coincide."""
    problem = network.problem
    ids = list(earlier.xy)
    on_routes = _on_routes(earlier)
    on_route = network.on_route
    olts = set(earlier.olt_nodes)
    found = {}
    around = KDTree(network.xy).query_ball_point(np.reshape([earlier.xy[node] for node in ids], (-1, 2)), SAME_ROUTE)
    for node, nearby in zip(ids, around, strict=True):
        gaps = {other: math.dist(network.xy[other], earlier.xy[node]) for other in nearby}
        if node in olts and problem.is_olt[nearby].any():
            gaps = {other: gap for other, gap in gaps.items() if problem.is_olt[other]}
        elif node in on_routes:
            gaps = {other: gap for other, gap in gaps.items() if on_route[other]}
        else:
            gaps = {other: gap for other, gap in gaps.items() if gap <= (ROUNDING if on_route[other] else SAME_SPOT)}
        least = min(gaps.values(), default=0)
        found[node] = {other: gap for other, gap in gaps.items() if gap <= least + ROUNDING}
    return found


def _along(pieces: Any, lines: list[Any], radius: float) -> list[dict[int, float]]:
    """For each line: the pieces whose middle is within the radius of it, each with that distance."""
    middles = shapely.line_interpolate_point(np.array(pieces, object), 0.5, normalized=True)
    shapes = np.array(lines, object)
    line, piece = shapely.STRtree(middles).query(shapes, "dwithin", radius)
    found: list[dict[int, float]] = [{} for _ in lines]
    offsets = shapely.distance(shapes[line], middles[piece])
    for one, other, offset in zip(line.tolist(), piece.tolist(), offsets.tolist(), strict=True):
        found[one][other] = offset
    return found


def _cheapest_way(
    arcs: Iterable[tuple[int, int, int, float]], start: int, goals: dict[int, float]
) -> tuple[int | None, Way | None]:
    """Among (node, node, edge, weight), to the best of the goals. Each has its distance from where it should be."""
    graph = nx.Graph()
    graph.add_node(start)
    for one, other, edge, weight in sorted(arcs, key=lambda arc: -arc[3]):  # of parallel ones the lightest stays
        graph.add_edge(one, other, edge=edge, weight=weight)
    weights, paths = nx.single_source_dijkstra(graph, start)
    reached = [(weights[goal] + _PER_METRE_OFF_GOAL * gap, goal) for goal, gap in goals.items() if goal in weights]
    if not reached:
        return None, None
    nodes = paths[min(reached)[1]]
    return nodes[-1], [graph[one][other]["edge"] for one, other in nx.utils.pairwise(nodes)]
