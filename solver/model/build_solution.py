"""A design at build cost: what it needs, what it costs, and its check against a problem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from .build_problem import BuildProblem
from .solution import REACH_SLACK, Solution


@dataclass(frozen=True, eq=False)
class BuildSolution(Solution):
    """Level-3 fibers end in terminals. Where each terminal holds its splitter, none runs in any edge.

    The methods take a `BuildProblem`.
    """

    place: Ints  # by client: the node of its terminals, or -1
    path_start: Ints  # client c's drop runs along path_edges[path_start[c] : path_start[c + 1]], from the client
    path_edges: Ints
    drops: Ints  # drop cables by edge

    @classmethod
    def of(
        cls, problem: BuildProblem, splitters: Ints, flows: Ints, place: Ints, paths: Sequence[Sequence[int]]
    ) -> BuildSolution:
        start = np.cumsum([0, *map(len, paths)], dtype=np.int64)
        edges = np.fromiter(chain.from_iterable(paths), np.int64, start[-1])
        return cls(splitters, flows, place, start, edges, _drops_by_edge(problem, start, edges))

    @property
    def paths(self) -> list[list[int]]:
        """Each client's edges, from the client to its place. A straight drop has none."""
        edges = self.path_edges.tolist()
        return [edges[start:end] for start, end in pairwise(self.path_start.tolist())]

    @property
    def fibers(self) -> Ints:
        """Fibers of all levels in each edge, without drops."""
        return np.asarray(np.abs(self.flows).sum(axis=0))

    @property
    def load(self) -> Ints:
        return self.fibers + self.drops

    def ports_used(self, problem: BuildProblem) -> Ints:
        """By node."""
        return ports_used(problem, self.place)

    def terminals(self, problem: BuildProblem) -> Ints:
        """The new ones, by node."""
        return terminals_for(problem, self.ports_used(problem))

    def cabinets(self, problem: BuildProblem) -> Ints:
        """Those that are paid, by node: an OLT houses its splitters itself."""
        return self._boxes(problem, 1, problem.build.cabinet_size) * (not problem.cascade)

    def hubs(self, problem: BuildProblem) -> Ints:
        """Those that are paid, by node: an OLT or a cabinet houses level-1 splitters too."""
        return self._boxes(problem, 0, problem.build.hub_size) * (self.cabinets(problem) == 0)

    def _boxes(self, problem: BuildProblem, level: int, size: int | None) -> Ints:
        unhoused = np.maximum(self.splitters[level] - problem.free.room[level], 0).astype(np.int64) * ~problem.is_olt
        return np.minimum(unhoused, 1) if size is None else -(-unhoused // int(size))

    def client_costs(self, problem: BuildProblem) -> Floats:
        """By client: its drops, or its value if it is left out."""
        drops = problem.build.drop_cost * problem.client_demand * self.drop_lengths(problem)
        return np.where((self.place < 0) & (problem.client_demand > 0), problem.values, drops)

    def drop_lengths(self, problem: BuildProblem) -> Floats:
        """By client, of one of its cables."""
        if problem.build.straight_drops:
            return np.where(self.place >= 0, np.hypot(*(problem.xy[self.place] - problem.client_xy).T), 0.0)
        client = np.repeat(np.arange(len(self.place)), np.diff(self.path_start))
        return np.bincount(client, problem.length[self.path_edges], len(self.place)).astype(float)

    def costs(self, problem: BuildProblem) -> dict[str, float]:
        """Where the money goes."""
        build = problem.build
        parts = {
            "ports": build.port_cost * (self.splitters[0].sum() + problem.direct_demand.sum()),
            "splitters": problem.equipment.splitter_prices @ self.splitters.sum(axis=1),
            "fibers": (problem.fiber_prices * self.bought_fibers(problem)).sum(),
            "hubs": build.hub_cost * self.hubs(problem).sum(),
            "cabinets": build.cabinet_cost * self.cabinets(problem).sum(),
            "terminals": build.terminal_cost * self.terminals(problem).sum(),
            "drops": build.drop_cost * (problem.client_demand @ self.drop_lengths(problem)),
            "cables": problem.cable_prices[self.fibers > problem.free.fibers].sum(),
            "routes": problem.route_prices[self.load > 0].sum(),
        }
        return {name: float(value) for name, value in parts.items()}

    def forgone(self, problem: BuildProblem) -> float:
        """The value of the clients that are left out."""
        return float(problem.values[(self.place < 0) & (problem.client_demand > 0)].sum())

    def cost(self, problem: Any) -> float:
        """The objective: all costs, and the value forgone."""
        return sum(self.costs(problem).values()) + self.forgone(problem)

    def beyond_reach(self, problem: BuildProblem) -> tuple[Floats, Floats]:
        """The metres by which paths may be too long: to each client, and to the direct clients of each node."""
        paths = self.longest_paths(problem)
        reach = np.inf if problem.reach is None else problem.reach[0]
        at_ports = np.maximum(paths[2], problem.port_metres)
        split = np.where(self.place >= 0, at_ports[self.place] + self.drop_lengths(problem), -np.inf)
        direct = np.where(problem.direct_demand > 0, paths[0], -np.inf)
        return np.maximum(split - problem.longest_path - REACH_SLACK, 0), np.maximum(direct - reach - REACH_SLACK, 0)

    def within_reach(self, problem: Any) -> bool:
        return problem.reach is None or not any(excess.any() for excess in self.beyond_reach(problem))

    def need(self, problem: Any, level: int) -> Ints:
        return self.ports_used(problem) if level == 2 else super().need(problem, level)

    def faults(self, problem: Any) -> list[str]:
        wanted = problem.client_demand > 0
        served = self.place >= 0
        if (wrong := (served & ~wanted) | (wanted & ~served & np.isinf(problem.values))).any():
            return [f"client {np.argmax(wrong)} has a terminal or a demand without the other"]
        # Free outputs may stay free, and pinned splitters idle.
        ratios = np.array(problem.equipment.splits)[:, None]
        too_many = np.where(self.splitters, ratios * (1 + problem.fewest[:2]), 1)
        idle = self.spare(problem)[1:] - problem.free.outputs >= too_many
        checks = {
            "a splitter or a fiber that serves nobody": idle[0] | (idle[1] & (not problem.cascade)),
            "a terminal where none may stand": (self.ports_used(problem) > 0) & ~problem.may_terminal,
            "terminals without their own splitter": (self.splitters[1] != self.terminals(problem)) & problem.cascade,
        }
        found = [f"node {node} has {what}" for what, nodes in checks.items() for node in np.flatnonzero(nodes)]
        if problem.cascade and self.flows[2].any():
            found.append("level-3 fibers leave a terminal")
        if (self.drops != _drops_by_edge(problem, self.path_start, self.path_edges)).any():
            found.append("the drops in the edges are not those of the clients")
        too_long = self.drop_lengths(problem) > problem.longest_drop * (1 + 1e-9) + 1e-4
        found += [f"client {client} has too long a drop" for client in np.flatnonzero(too_long)]
        return super().faults(problem) + found + self._broken_drops(problem)

    def _broken_drops(self, problem: BuildProblem) -> list[str]:
        if problem.build.straight_drops:
            return ["a straight drop follows a route"] * bool(len(self.path_edges))
        # All drops are walked together, an edge at a time; one that leaves its path gets to node -1.
        at = np.where(self.place >= 0, problem.client_node, -1)
        steps = np.diff(self.path_start)
        walking = np.flatnonzero(steps)
        for step in range(steps.max(initial=0)):
            walking = walking[steps[walking] > step]
            edges = self.path_edges[self.path_start[walking] + step]
            tail = problem.tail[edges]
            head = problem.head[edges]
            at[walking] = np.select([at[walking] == tail, at[walking] == head], [head, tail], -1)
        return [f"client {client} has a drop that misses its terminal" for client in np.flatnonzero(at != self.place)]


def ports_used(problem: BuildProblem, place: Ints) -> Ints:
    served = place >= 0
    return np.bincount(place[served], problem.client_demand[served], problem.node_count).astype(np.int64)


def _drops_by_edge(problem: BuildProblem, path_start: Ints, path_edges: Ints) -> Ints:
    cables = np.repeat(problem.client_demand, np.diff(path_start))
    return np.bincount(path_edges, cables, problem.edge_count).astype(np.int64)


def terminals_for(problem: BuildProblem, ports: Ints) -> Ints:
    """The new terminals that so many ports in use take, by node."""
    return np.maximum(-((problem.free.ports - ports) // problem.usable_ports), problem.fewest[2])
