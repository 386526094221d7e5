"""Turns what a planner asks for beyond a first design into the problems that are to be solved."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...model.optics import Optics
from ...model.problem import Problem
from ...model.solution import Solution
from ...model.stock import Stock
from ...topology.network import Network
from ...tracing.design import Path
from ...tracing.part import Part
from .apportioning import Apportioning
from .budget import hopeless_clients, within_budget
from .built import Built, stock_of
from .start import Start


@dataclass(frozen=True, eq=False)
class Task:
    """The problem of one area, or of all clients."""

    area: int
    problem: Problem
    clients: Bools  # without the hopeless ones
    hopeless: dict[int, Path] = field(default_factory=dict)
    earlier: Start | None = None

    @cached_property
    def start(self) -> Solution | None:
        return self.earlier.design(self.problem, self.clients) if self.earlier else None

    def part(self, solution: Solution) -> Part:
        return Part(self.area, self.problem, solution, self.clients, hopeless=self.hopeless)


@dataclass(frozen=True, eq=False)
class Brief:
    network: Network
    client_area: Ints  # -1 in no area
    built: Built | None = None
    start: Start | None = None
    pins: dict[int, Ints] = field(default_factory=dict)  # by area: rows of kind, node and count
    enforced: Optics | None = None

    @cached_property
    def shared_problem(self) -> Problem:
        """The network's, with the room and the prices of routes that are left for what is new."""
        return self._beside_built(self.network.problem)

    def _beside_built(self, problem: Problem) -> Problem:
        if not self.built:
            return problem
        problem = replace(problem, capacity=np.maximum(problem.capacity - self.built.load, 0))
        return problem.with_free_routes(self.built.load > 0)

    def pose(self, problem: Problem, clients: Bools, area: int = 0) -> Task:
        """`problem` is the network's own, or the same with these clients and fewer OLTs."""
        network = self.network
        hopeless = {}
        if self.built:
            problem = self._serving(self._beside_built(problem), clients)
            problem = replace(problem, stock=self._apportioning.stock_of(area))
        if area in self.pins:
            kind, node, count = self.pins[area].T
            pins = np.zeros((3, problem.node_count), np.int64)
            pins[kind, node] = count
            problem = problem.pinned(pins)
        if self.enforced:
            problem = within_budget(problem, self.enforced)
            hopeless = hopeless_clients(problem, self.enforced, network.client_node, network.wanted * clients)
            clients = clients & ~np.isin(np.arange(len(clients)), list(hopeless))
            problem = self._serving(problem, clients)
        if self._values is not None:
            problem = problem.with_values(self._values)
        return Task(area, problem, clients, hopeless, self.start)

    def _serving(self, problem: Problem, clients: Bools) -> Problem:
        """With the demand of these clients that is not built yet."""
        wanted = self.network.wanted * clients
        nodes = self.network.client_node.clip(0)
        demand, direct = (np.bincount(nodes, row, problem.node_count).astype(np.int64) for row in wanted)
        problem = replace(problem, demand=demand, direct_demand=direct)
        return problem.with_client_demand(wanted[0])

    @cached_property
    def _values(self) -> Floats | None:
        """A client that has fibers already, or needs direct ones, is served whole."""
        network = self.network
        value = self.network.clients.value
        if value is None or np.isinf(value).all():
            return None
        return np.where((network.clients.direct_demand > 0) | network.built.any(axis=0), np.inf, value)

    @cached_property
    def _apportioning(self) -> Apportioning:
        network = self.network
        problem = network.problem
        is_new = network.wanted.any(axis=0) & (self.client_area >= 0)
        area_at = np.full(problem.node_count, -1)
        area_at[network.client_node[is_new]] = self.client_area[is_new]
        for area, rows in self.pins.items():
            area_at[rows[:, 1]] = area
        stock = stock_of(self.built) if self.built else Stock.none(problem.node_count, problem.edge_count)
        return Apportioning(problem, stock, area_at)
