"""How far drops get: the nodes around each node and each client, and the ways there."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from heapq import heappop, heappush

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.graphs.graph import neighbours
from ..core.stopping import checkpoint
from .build_problem import SLACK, BuildProblem
from .solution import REACH_SLACK

_MOST_PLACES = 100  # around one node, so that work stays linear whatever the drop limit
_MOST_NODES = 400


@dataclass(frozen=True, eq=False)
class Ball:
    """The nodes near a centre, nearest first."""

    nodes: Ints
    metres: Floats
    tolls: Floats  # summed along the way
    edges: Ints  # the last of the way, or -1
    beyond: float  # the distance of the nearest node that was left out for lack of room, or inf


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A row for each client and each node within its drop limit and reach, sorted by client and then by distance."""

    client: Ints
    node: Ints
    metres: Floats
    tolls: Floats
    beyond: Floats  # by client, as in `Ball`


class Reach:
    """For a reduced problem. Drops take the shortest `usable` ways with room for them, and pay `tolls`."""

    def __init__(self, problem: BuildProblem, usable: Bools | None = None, tolls: Floats | None = None) -> None:
        self.problem = problem
        self.straight = problem.build.straight_drops
        self.usable = np.ones(problem.edge_count, bool) if usable is None else usable
        self.tolls = np.zeros(problem.edge_count) if tolls is None else tolls
        # Most clients may choose; one whose nearest place is at its limit or beyond has to take that.
        self.choosy = problem.nearest[1] < problem.drop_limit - SLACK
        self.radius = float(problem.longest_drop[self.choosy].max(initial=0))
        self._radii = np.full(problem.node_count, self.radius)
        np.maximum.at(self._radii, problem.client_node, problem.longest_drop)
        self._client_node = problem.client_node.tolist()
        # A client's drop needs room for all its cables. Clients for whom the same edges are too small share a ball.
        sizes = np.unique(np.append(problem.capacity[self.usable], np.inf))
        fitting = np.searchsorted(sizes, problem.client_demand)
        self._room = np.where(fitting, sizes[fitting], 0.0).tolist()
        self._capacity = problem.capacity.tolist()
        self._balls: dict[tuple[int, float], Ball] = {}
        self._paths: dict[tuple[int, int], list[int]] = {}
        self._adjacent = neighbours(problem, np.where(self.usable, problem.length, np.inf))
        self._is_place = problem.may_terminal.tolist()
        self._tolls = self.tolls.tolist()

    def ball(self, node: int, room: float = 0.0) -> Ball:
        """Along the edges that have at least this capacity."""
        if (node, room) not in self._balls:
            checkpoint()
            radius = float(self._radii[node])
            found = self._around(self.problem.xy[node], radius) if self.straight else self._along(node, radius, room)
            self._balls[node, room] = found
        return self._balls[node, room]

    def _ball_of(self, client: int) -> Ball:
        return self.ball(self._client_node[client], self._room[client])

    def path(self, client: int, place: int) -> list[int]:
        """The edges of a drop. A place that the client is not permitted must be its nearest."""
        node = self._client_node[client]
        if self.straight or place in (node, -1):
            return []
        if (client, place) not in self._paths:
            ball = self._ball_of(client)
            problem = self.problem
            way = dict(zip(ball.nodes.tolist(), ball.edges.tolist(), strict=True))
            direct = place in way and ball.metres[list(way).index(place)] <= problem.longest_drop[client]
            at, end, edge_at = (place, node, way) if direct else (node, place, problem.ways_to_places[1].edge)
            edges = []
            while at != end:
                edges.append(int(edge_at[at]))
                at = int(problem.tail[edges[-1]] + problem.head[edges[-1]]) - at
            self._paths[client, place] = edges[::-1] if direct else edges
        return self._paths[client, place]

    def permits(self, place: Ints) -> Bools:
        """Whether each client can have this place, or none."""
        around = self.surroundings
        listed = np.bincount(around.client, around.node == place[around.client], len(place)) > 0
        return np.asarray(listed | ((place < 0) & np.isfinite(self.problem.values)))

    def paths(self, place: Ints) -> list[list[int]]:
        return [self.path(*pair) for pair in enumerate(place.tolist())]

    @cached_property
    def surroundings(self) -> Surroundings:
        problem = self.problem
        limits = self.problem.longest_drop
        if self.straight:
            balls = [self._around(xy, limit) for xy, limit in zip(problem.client_xy, limits, strict=True)]
        else:
            balls = [self._ball_of(client) for client in range(len(limits))]
        client = np.repeat(np.arange(len(balls)), [len(ball.nodes) for ball in balls])
        node, metres, tolls = (
            np.concatenate([np.zeros(0, np.int64), *(getattr(ball, name) for ball in balls)])
            for name in ("nodes", "metres", "tolls")
        )
        near = metres <= limits[client]
        beyond = np.array([ball.beyond for ball in balls])
        if problem.reach is not None:
            near &= problem.port_metres[node] + metres <= problem.longest_path[client] + REACH_SLACK
        return Surroundings(
            client[near], node[near], metres[near], tolls[near], np.where(beyond <= limits, beyond, np.inf)
        )

    def _along(self, centre: int, radius: float, room: float) -> Ball:
        capacity = self._capacity
        adjacent = self._adjacent
        is_place = self._is_place
        tolls = self._tolls
        heap = [(0.0, centre, -1, 0.0)]
        best = {centre: 0.0}
        found: list[tuple[float, int, int, float]] = []
        places = 0
        beyond = math.inf
        while heap:
            row = metres, node, _, toll = heappop(heap)
            if metres > best[node]:
                continue
            if places >= _MOST_PLACES or (places and len(found) >= _MOST_NODES):
                beyond = metres
                break
            found.append(row)
            places += is_place[node]
            for other, length, edge in adjacent[node]:
                if (
                    (total := metres + length) <= radius
                    and total < best.get(other, math.inf)
                    and capacity[edge] >= room
                ):
                    best[other] = total
                    heappush(heap, (total, other, edge, toll + tolls[edge]))
        distances, nodes, edges, paid = map(np.array, zip(*found, strict=True))
        return Ball(nodes, distances, paid, edges, beyond)

    @cached_property
    def _index(self) -> tuple[Ints, KDTree]:
        places = np.flatnonzero(self.problem.may_terminal)
        return places, KDTree(self.problem.xy[places])

    def _around(self, xy: Floats, radius: float) -> Ball:
        places, tree = self._index
        metres, index = tree.query(xy, _MOST_PLACES + 1, distance_upper_bound=radius + SLACK)
        count = int(np.isfinite(metres[:-1]).sum())
        return Ball(places[index[:count]], metres[:count].copy(), np.zeros(count), np.full(count, -1), metres[-1])


def shortest_service(problem: BuildProblem) -> tuple[Reach, Ints, Floats]:
    """By client: the place that gives it the shortest path from an OLT, and that path's metres; -1 and inf if none.

    The `Reach` knows the drops to those places.
    """
    wanted = np.flatnonzero((problem.client_demand > 0) & ~problem.stranded)
    by_client = ("client_node", "client_demand", "drop_limit", "client_xy")
    roomy = replace(
        problem,
        **{name: getattr(problem, name)[wanted] for name in by_client},
        reach=None,
        client_value=None,
        capacity=np.full(problem.edge_count, np.inf),
    )
    reach = Reach(roomy)
    around = reach.surroundings
    nearest, drop = roomy.nearest
    listed = roomy.places[around.node]
    client = np.append(np.arange(len(wanted)), around.client[listed])
    node = np.append(nearest, around.node[listed])
    metres = roomy.port_metres[node] + np.append(drop, around.metres[listed])
    order = np.lexsort((metres.round(8), client))  # of equal paths, the first has the shortest drop
    best = order[np.searchsorted(client[order], np.arange(len(wanted)))]
    place = np.full(len(problem.client_node), -1)
    path = np.full(len(problem.client_node), np.inf)
    place[wanted] = node[best]
    path[wanted] = metres[best]
    return reach, place, path
