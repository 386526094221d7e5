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
_VICINITY = 32  # nodes along the routes around each client


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A row for each client and each place within its drop limit and reach, sorted by client and then by distance.

    A client with a building box has one row, for its own node.
    """

    client: Ints
    node: Ints
    metres: Floats
    way: Ints  # the row of `Reach.balls` at which a routed drop ends, or -1
    beyond: Floats  # by client: no place that was left out for lack of room is nearer than this. It may be inf

    @cached_property
    def _client_start(self) -> Ints:
        return np.searchsorted(self.client, np.arange(len(self.beyond) + 1))

    @cached_property
    def _by_node(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.node, kind="stable")
        return order, self.node[order]

    def rows_of(self, clients: Ints) -> Ints:
        """All rows of these clients."""
        start = self._client_start
        owner = np.repeat(np.arange(len(clients)), start[clients + 1] - start[clients])
        return np.asarray(start[clients[owner]] + ranks(owner))

    def rows_at(self, node: int) -> Ints:
        order, nodes = self._by_node
        return order[nodes.searchsorted(node) : nodes.searchsorted(node, "right")]


class Vicinity(NamedTuple):
    """Rows sorted by client."""

    client: Ints
    node: Ints
    metres: Floats


class _Rows(NamedTuple):
    client: Ints
    node: Ints
    metres: Floats
    way: Ints
    beyond: Floats  # that of the row's client

    @classmethod
    def joined(cls, parts: list[_Rows]) -> _Rows:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def straight(cls, client: Ints, node: Ints, metres: Floats, beyond: Floats | float = np.inf) -> _Rows:
        return cls(client, node, metres, np.full(len(client), -1), np.broadcast_to(beyond, len(client)))


class Reach:
    """For a reduced problem. Routed drops take the shortest `usable` ways with room for them."""

    def __init__(self, problem: BuildProblem, usable: Bools | None = None) -> None:
        self.problem = problem
        self.usable = np.ones(problem.edge_count, bool) if usable is None else usable
        # Most clients may choose; one whose nearest place is at its limit or beyond has to take that.
        self.choosy = (problem.nearest[1] < problem.drop_limit - SLACK) & ~problem.in_building
        self.radius = float(problem.longest_drop[self.choosy].max(initial=0))
        self._routed_places = problem.may_terminal & ~problem.is_aerial

    @cached_property
    def surroundings(self) -> Surroundings:
        problem = self.problem
        indoors = np.flatnonzero(problem.in_building)
        own_boxes = _Rows.straight(indoors, problem.client_node[indoors], np.zeros(len(indoors)))
        client, node, metres, way, beyond = _Rows.joined([own_boxes, self._routed_rows(), self._straight_rows()])
        checkpoint()
        limit = problem.longest_drop[client]
        cut_short = np.flatnonzero(np.isfinite(beyond) & (beyond <= limit))
        nearest_left_out = np.full(len(problem.client_node), np.inf)
        farthest_first = cut_short[np.argsort(-beyond[cut_short], kind="stable")]  # so that the nearest stays
        nearest_left_out[client[farthest_first]] = beyond[farthest_first]

        kept = (metres <= limit) & ((way < 0) | self._routed_places[node])
        if problem.reach is not None:
            kept &= (problem.port_metres + problem.gain_forgone)[node] + metres <= problem.longest_path[
                client
            ] + REACH_SLACK
        rows = np.flatnonzero(kept)
        if problem.is_aerial.any():
            rows = rows[np.argsort(metres[rows], kind="stable")]
        rows = rows[np.argsort(client[rows], kind="stable")]
        return Surroundings(client[rows], node[rows], metres[rows], way[rows], nearest_left_out)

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

    def along_drops(self, by_edge: Floats) -> Floats:
        """By row of the surroundings: the sum over the edges of its drop."""
        return np.append(self.balls.along(by_edge), 0.0)[self.surroundings.way]

    @cached_property
    def vicinity(self) -> Vicinity:
        """The nodes nearest to each choosy client, places or not, and the aerial places of its surroundings."""
        around = self.surroundings
        routed = self._routed_rows()
        first_rows = np.flatnonzero(np.diff(routed.client, prepend=-1))
        rank = np.arange(len(routed.client)) - np.repeat(first_rows, np.diff(first_rows, append=len(routed.client)))
        kept = (rank < _VICINITY) & self.choosy[routed.client]
        straight = (around.way < 0) & self.choosy[around.client]
        client = np.append(routed.client[kept], around.client[straight])
        order = np.argsort(client, kind="stable")
        node = np.append(routed.node[kept], around.node[straight])
        return Vicinity(client[order], node[order], np.append(routed.metres[kept], around.metres[straight])[order])

    @property
    def balls(self) -> Balls:
        """Around the clients with routed drops."""
        return self._routed[0]

    @cached_property
    def _radii(self) -> Floats:
        radii = np.zeros(self.problem.node_count)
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
    def _routed(self) -> tuple[Balls, Ints, Ints]:
        """The balls, and each pair of a client and a row of its ball. Clients who need the same room share a search."""
        problem = self.problem
        parts: list[Balls] = []
        client = [np.zeros(0, np.int64)]
        row = [np.zeros(0, np.int64)]
        for room in np.unique(self._room[problem.may_route]).tolist():
            clients = np.flatnonzero(problem.may_route & (self._room == room))
            centres = problem.client_node[clients]
            search = BallSearch(problem, self.usable & (problem.capacity >= room), self._routed_places)
            balls = search.around(np.unique(centres), self._radii)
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
        places = np.flatnonzero(problem.may_terminal & problem.is_aerial)
        if not len(places) or not len(clients):
            return _Rows.straight(places[:0], places[:0], np.zeros(0))
        radii = problem.longest_drop[clients]
        index = KDTree(problem.xy[places])
        metres, found = index.query(
            problem.client_xy[clients], MOST_PLACES + 1, distance_upper_bound=radii.max() + SLACK
        )
        point, rank = np.nonzero(np.isfinite(metres[:, :-1]) & (metres[:, :-1] <= radii[:, None] + SLACK))
        return _Rows.straight(clients[point], places[found[point, rank]], metres[point, rank], metres[point, -1])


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
    metres = (roomy.port_metres + roomy.gain_forgone)[node] + np.append(drop, around.metres)
    order = np.argsort(metres.round(8), kind="stable")  # of equal paths, the first has the shortest drop
    best = order[positions(client[order], np.arange(len(wanted)))]
    place = np.full(len(problem.client_node), -1)
    path = np.full(len(problem.client_node), np.inf)
    place[wanted] = node[best]
    path[wanted] = metres[best]
    return reach, place, path
