"""From where a problem's demand can be served. That decides which part of a network an area needs."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from ..core.graphs.forest import ancestors, length_matrix

if TYPE_CHECKING:
    from .build_problem import BuildProblem
    from .problem import Problem


class Catchment:
    """In the paper's model each node with demand is a client, and its fibers must reach that very node."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @property
    def clients(self) -> tuple[Ints, Ints]:
        """The node and the demand of each."""
        nodes = np.flatnonzero(self.problem.demand)
        return nodes, self.problem.demand[nodes]

    @property
    def homes_per_splitter(self) -> int:
        """The most that one level-2 splitter can serve."""
        return self.problem.equipment.split_2

    def places_near(self, clients: Ints, radius: float) -> Ints:
        """The nodes, beside their own, that may matter for serving these clients. Some may come twice."""
        return np.zeros(0, np.int64)

    def demand_by_zone(self, zone: Ints, count: int) -> Floats:
        """The fibers that every design brings into each zone. `zone` is by node; those from `count` on are ignored."""
        return _by_zone(zone, self.problem.demand, count)


class DropCatchment(Catchment):
    """In a build, a client is served from a place within a drop of it."""

    problem: BuildProblem

    @property
    def clients(self) -> tuple[Ints, Ints]:
        return self.problem.client_node, self.problem.client_demand

    @property
    def homes_per_splitter(self) -> int:
        """In a cascade a terminal's spare ports take outputs of its splitters. A building box keeps none spare."""
        kits = self.problem.tariff.kits
        if not self.problem.cascade or kits.building_boxes:
            return super().homes_per_splitter
        return max(math.ceil(kit.usable / len(kit.splitters)) for kit in kits.street)

    def places_near(self, clients: Ints, radius: float) -> Ints:
        """The places within a drop or the radius, and each client's nearest with the way to it, however far that is."""
        radius = min(radius, self.problem.build.max_drop_cable)
        return np.append(self._routed_places(clients, radius), self._aerial_places(clients, radius))

    def demand_by_zone(self, zone: Ints, count: int) -> Floats:
        """Without the clients that may be left out, and those whose drop may come straight from another zone.

        A routed drop takes as much room in a duct as a fiber does, so it counts as one.
        """
        problem = self.problem
        clients = np.flatnonzero((problem.client_demand > 0) & np.isinf(problem.values))
        own_zone = zone[problem.client_node[clients]]
        if not problem.is_aerial.any():
            return _by_zone(own_zone, problem.client_demand[clients], count)

        row, place = self._straight_drops(clients, problem.longest_drop[clients])
        stays_in_ducts = (problem.may_route | problem.in_building)[clients]
        lowest = np.where(stays_in_ducts, own_zone, count)
        highest = np.where(stays_in_ducts, own_zone, -1)
        np.minimum.at(lowest, row, zone[place])
        np.maximum.at(highest, row, zone[place])
        return _by_zone(np.where(lowest == highest, lowest, count), problem.client_demand[clients], count)

    def _routed_places(self, clients: Ints, radius: float) -> Ints:
        problem = self.problem
        if problem.is_aerial.all() or not len(clients):
            return np.zeros(0, np.int64)
        nodes = problem.client_node[clients]
        near = np.isfinite(csgraph.dijkstra(self._lengths, indices=nodes, limit=radius, min_only=True))
        return np.append(
            np.flatnonzero(near & problem.may_terminal), ancestors(problem.ways_to_places[1].parent, nodes)
        )

    def _aerial_places(self, clients: Ints, radius: float) -> Ints:
        problem = self.problem
        if not (len(self._poles) and len(clients)):
            return np.zeros(0, np.int64)
        if problem.straight is not None:  # it lists no more than is needed
            return self._straight_drops(clients, np.full(len(clients), np.inf))[1]
        nearest = self._poles[self._pole_index.query(problem.client_xy[clients])[1]]
        return np.append(nearest, self._straight_drops(clients, np.full(len(clients), radius))[1])

    def _straight_drops(self, clients: Ints, longest: Floats) -> tuple[Ints, Ints]:
        """Each possible one of at most its client's length: the index among these clients, and the place."""
        problem = self.problem
        if problem.straight is not None:
            table = problem.usable_straight_drops
            index = np.full(len(problem.client_node), -1)
            index[clients] = np.arange(len(clients))
            table = table.only(index[table.client] >= 0)
            table = table.only(table.metres <= longest[index[table.client]])
            return index[table.client], table.node
        if not (len(self._poles) and len(clients)):
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        found = self._pole_index.query_ball_point(problem.client_xy[clients], longest)
        index = np.repeat(np.arange(len(clients)), [len(poles) for poles in found])
        return index, self._poles[np.concatenate(found).astype(np.int64)]

    @cached_property
    def _lengths(self) -> Any:
        return length_matrix(self.problem)

    @cached_property
    def _poles(self) -> Ints:
        """The places from which drops go straight."""
        return np.flatnonzero(self.problem.places & self.problem.is_aerial)

    @cached_property
    def _pole_index(self) -> KDTree:
        return KDTree(self.problem.xy[self._poles])


def _by_zone(zone: Ints, amounts: Ints, count: int) -> Floats:
    return np.bincount(zone, amounts, count)[:count].astype(float)
