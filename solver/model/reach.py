"""How far drops get: the places that may serve each client, and the ways there."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints, positions, ranks
from ..core.graphs.balls import MOST_PLACES, Balls, BallSearch, rows_of, ways_back
from ..core.stopping import checkpoint
from .solution import REACH_SLACK

if TYPE_CHECKING:
    from .build_problem import BuildProblem

SLACK = 1e-6  # metres by which sums of the same lengths may differ


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A row for each client and each place within its drop limit and reach, sorted by client and then by distance.

    A client with a building box has one row, for its own node.
    """

    client: Ints
    node: Ints
    metres: Floats
    tolls: Floats  # summed along the way
    way: Ints  # the row of `Reach.balls` at which a routed drop ends, or -1
    beyond: Floats  # by client: no place that was left out for lack of room is nearer than this. It may be inf


class _Rows(NamedTuple):
    client: Ints
    node: Ints
    metres: Floats
    way: Ints
    beyond: Floats  # that of the row's client

    @classmethod
    def straight(cls, client: Ints, node: Ints, metres: Floats, beyond: Floats | float = np.inf) -> _Rows:
        return cls(client, node, metres, np.full(len(client), -1), np.broadcast_to(beyond, len(client)))


class Reach:
    """For a reduced problem. Routed drops take the shortest `usable` ways with room for them, and pay `tolls`."""

    def __init__(self, problem: BuildProblem, usable: Bools | None = None, tolls: Floats | None = None) -> None:
        self.problem = problem
        self.usable = np.ones(problem.edge_count, bool) if usable is None else usable
        self.tolls = np.zeros(problem.edge_count) if tolls is None else tolls
        # Most clients may choose; one whose nearest place is at its limit or beyond has to take that.
        self.choosy = (problem.nearest[1] < problem.drop_limit - SLACK) & ~problem.in_building
        self.radius = float(problem.longest_drop[self.choosy].max(initial=0))
        self._routed_places = problem.may_terminal & ~problem.is_aerial

    @cached_property
    def surroundings(self) -> Surroundings:
        problem = self.problem
        indoors = np.flatnonzero(problem.in_building)
        own_boxes = _Rows.straight(indoors, problem.client_node[indoors], np.zeros(len(indoors)))
        parts = zip(own_boxes, self._routed_rows(), self._straight_rows(), strict=True)
        client, node, metres, way, beyond = map(np.concatenate, parts)
        checkpoint()
        limit = problem.longest_drop[client]
        cut_short = np.flatnonzero(np.isfinite(beyond) & (beyond <= limit))
        nearest_left_out = np.full(len(problem.client_node), np.inf)
        nearest_left_out[client[cut_short]] = beyond[cut_short]
        if problem.is_aerial.any():  # a client may have two kinds of rows, each with its own end
            np.minimum.at(nearest_left_out, client[cut_short], beyond[cut_short])

        kept = (metres <= limit) & ((way < 0) | self._routed_places[node])
        if problem.reach is not None:
            kept &= problem.port_metres[node] + metres <= problem.longest_path[client] + REACH_SLACK
        rows = np.flatnonzero(kept)
        if problem.is_aerial.any():
            rows = rows[np.argsort(metres[rows], kind="stable")]
        rows = rows[np.argsort(client[rows], kind="stable")]
        tolls = np.append(self.balls.along(self.tolls), 0.0)[way[rows]] if self.tolls.any() else np.zeros(len(rows))
        return Surroundings(client[rows], node[rows], metres[rows], tolls, way[rows], nearest_left_out)

    def rows_for(self, place: Ints) -> Ints:
        """By client: the row of the surroundings that has this place, or -1."""
        around = self.surroundings
        listed = np.flatnonzero(around.node == place[around.client])
        rows = np.full(len(place), -1)
        rows[around.client[listed]] = listed
        return rows

    def permits(self, place: Ints) -> Bools:
        """Whether each client can have this place, or none."""
        return np.asarray((self.rows_for(place) >= 0) | ((place < 0) & np.isfinite(self.problem.values)))

    def paths(self, place: Ints) -> tuple[Ints, Ints]:
        """Each edge of each drop, in order from the client: the client, and the edge.

        A place that the client is not permitted must be its nearest.
        """
        problem = self.problem
        rows = self.rows_for(place)
        client, edge = self.ways(rows)
        unlisted = (rows < 0) & (place >= 0) & ~problem.is_aerial[place] & ~problem.in_building
        if not unlisted.any():
            return client, edge
        ways = problem.ways_to_places[1]
        further = ways_back(np.where(unlisted, problem.client_node, -1), ways.parent, ways.edge)
        client = np.append(client, further[0])
        order = np.argsort(client, kind="stable")
        return client[order], np.append(edge, further[1])[order]

    def ways(self, rows: Ints) -> tuple[Ints, Ints]:
        """Each edge of the drops in these rows of the surroundings, from the client on: its index, and the edge."""
        ends = np.append(self.surroundings.way, -1)[rows]
        backwards, edge = ways_back(ends[::-1], self.balls.previous, self.balls.edge)
        return len(rows) - 1 - backwards[::-1], edge[::-1]

    def places_near(self, most: int) -> Ints:
        """Shape (nodes, at most `most`): the nearest places within the longest drop of a choosy client, then -1."""
        problem = self.problem
        everywhere = np.arange(problem.node_count)
        centre, place, metres = self._aerial_places_near(problem.xy, np.full(len(everywhere), self.radius), most)[:3]
        if self._routed_places.any():
            balls = self._plain_search.around(np.setdiff1d(everywhere, self._plain_balls.centre), self._radii)
            balls = Balls.joined([self._plain_balls, balls])
            listed = self._routed_places[balls.node]
            centre = np.append(balls.centre[listed], centre)
            place = np.append(balls.node[listed], place)
            metres = np.append(balls.metres[listed], metres)
        order = np.lexsort((metres, centre)) if problem.is_aerial.any() else np.argsort(centre, kind="stable")
        rank = ranks(centre[order])
        kept = rank < most
        table = np.full((problem.node_count, rank[kept].max(initial=0) + 1), -1)
        table[centre[order][kept], rank[kept]] = place[order][kept]
        return table

    @property
    def balls(self) -> Balls:
        """Around the clients with routed drops."""
        return self._routed[0]

    @cached_property
    def _radii(self) -> Floats:
        radii = np.full(self.problem.node_count, self.radius)
        routed = self.problem.may_route
        np.maximum.at(radii, self.problem.client_node[routed], self.problem.longest_drop[routed])
        return radii

    @cached_property
    def _room(self) -> Floats:
        """By client: the least capacity that takes all its cables, or 0 if every edge does."""
        sizes = np.unique(np.append(self.problem.capacity[self.usable], np.inf))
        fitting = np.searchsorted(sizes, self.problem.client_demand)
        return np.where(fitting, sizes[fitting], 0.0)

    @cached_property
    def _plain_search(self) -> BallSearch:
        return BallSearch(self.problem, self.usable, self._routed_places)

    @cached_property
    def _plain_balls(self) -> Balls:
        """Around the clients for whom no edge is too small."""
        clients = self.problem.may_route & (self._room == 0)
        return self._plain_search.around(np.unique(self.problem.client_node[clients]), self._radii)

    @cached_property
    def _routed(self) -> tuple[Balls, Ints, Ints]:
        """The balls, and each pair of a client and a row of its ball. Clients who need the same room share a search."""
        problem = self.problem
        parts = []
        client = [np.zeros(0, np.int64)]
        row = [np.zeros(0, np.int64)]
        for room in np.unique(self._room[problem.may_route]).tolist():
            clients = np.flatnonzero(problem.may_route & (self._room == room))
            centres = problem.client_node[clients]
            if room:
                search = BallSearch(problem, self.usable & (problem.capacity >= room), self._routed_places)
                balls = search.around(np.unique(centres), self._radii)
            else:
                balls = self._plain_balls
            owner, rows = rows_of(balls, centres)
            client.append(clients[owner])
            row.append(rows + sum(len(part.node) for part in parts))
            parts.append(balls)
        return parts[0] if len(parts) == 1 else Balls.joined(parts), np.concatenate(client), np.concatenate(row)

    def _routed_rows(self) -> _Rows:
        balls, client, row = self._routed
        return _Rows(client, balls.node[row], balls.metres[row], row, balls.beyond[row])

    def _straight_rows(self) -> _Rows:
        problem = self.problem
        if problem.straight is not None:
            table = problem.usable_straight_drops
            return _Rows.straight(table.client, table.node, table.metres)
        clients = np.flatnonzero(~problem.in_building)
        rows = self._aerial_places_near(problem.client_xy[clients], problem.longest_drop[clients], MOST_PLACES)
        return rows._replace(client=clients[rows.client])

    def _aerial_places_near(self, xy: Floats, radii: Floats, most: int) -> _Rows:
        """`client` is the index of the point."""
        places = np.flatnonzero(self.problem.may_terminal & self.problem.is_aerial)
        if not len(places) or not len(xy):
            return _Rows.straight(places[:0], places[:0], np.zeros(0))
        index = KDTree(self.problem.xy[places])
        metres, found = index.query(xy, most + 1, distance_upper_bound=radii.max() + SLACK)
        point, rank = np.nonzero(np.isfinite(metres[:, :-1]) & (metres[:, :-1] <= radii[:, None] + SLACK))
        return _Rows.straight(point, places[found[point, rank]], metres[point, rank], metres[point, -1])


def shortest_service(problem: BuildProblem) -> tuple[Reach, Ints, Floats]:
    """By client: the place that gives it the shortest path from an OLT, and that path's metres; -1 and inf if none.

    The `Reach` knows the drops to those places, for the clients that have any.
    """
    wanted = np.flatnonzero((problem.client_demand > 0) & ~problem.stranded)
    own = problem.part(np.arange(problem.node_count), np.arange(problem.edge_count), wanted)
    roomy = replace(own, reach=None, client_value=None, capacity=np.full(problem.edge_count, np.inf))
    reach = Reach(roomy)
    around = reach.surroundings
    nearest, drop = roomy.nearest
    client = np.append(np.arange(len(wanted)), around.client)
    node = np.append(nearest, around.node)
    metres = roomy.port_metres[node] + np.append(drop, around.metres)
    order = np.argsort(metres.round(8), kind="stable")  # of equal paths, the first has the shortest drop
    best = order[positions(client[order], np.arange(len(wanted)))]
    place = np.full(len(problem.client_node), -1)
    path = np.full(len(problem.client_node), np.inf)
    place[wanted] = node[best]
    path[wanted] = metres[best]
    return reach, place, path
