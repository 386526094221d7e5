"""What `joint_program` is given: a spanning tree, and the few fibers and drops that run off it."""

from __future__ import annotations

from collections import Counter, defaultdict
from functools import cached_property

import numpy as np

from ....core.arrays import Ints
from ....model.build_problem import BuildProblem

Flows = dict[int, tuple[int, ...]]  # by edge off the tree: its fibers of each level, from tail to head
Leads = dict[int, tuple[int, ...]]  # by client: the edges that its drop takes before it enters the tree


class Ducts:
    """The network as plain lists, which a walk reads much faster than arrays."""

    def __init__(self, problem: BuildProblem) -> None:
        self.ends: list[tuple[int, int]] = list(zip(problem.tail.tolist(), problem.head.tolist(), strict=True))
        self.length: list[float] = problem.length.tolist()
        self.olts: list[int] = np.flatnonzero(problem.is_olt).tolist()
        self.client_node: list[int] = problem.client_node.tolist()
        self.homes: list[int] = problem.client_demand.tolist()
        self.around: list[list[tuple[int, int]]] = [[] for _ in range(problem.node_count)]  # edges and neighbours
        for edge, (tail, head) in enumerate(self.ends):
            self.around[tail].append((edge, head))
            self.around[head].append((edge, tail))

    def other_end(self, edge: int, node: int) -> int:
        return sum(self.ends[edge]) - node

    def end_of(self, client: int, edges: tuple[int, ...]) -> int:
        node = self.client_node[client]
        for edge in edges:
            node = self.other_end(edge, node)
        return node


class Layout:
    def __init__(self, ducts: Ducts, tree: frozenset[int], flows: Flows, leads: Leads) -> None:
        """`leads` has all clients with routed drops. Most have no edges in it."""
        self.ducts = ducts
        self.tree = tree
        self.flows = flows
        self.leads = leads

        self.order = list(ducts.olts)  # parents first
        self.parent = [-1] * len(ducts.around)
        self.edge_above = [-1] * len(ducts.around)
        for node in self.order:
            for edge, below in ducts.around[node]:
                if edge in tree and edge != self.edge_above[node]:
                    self.parent[below] = node
                    self.edge_above[below] = edge
                    self.order.append(below)

        self.held_at: dict[int, tuple[int, ...]] = {}  # by node: the fibers of each level that leave it off the tree
        for edge, by_level in flows.items():
            for node, way in zip(ducts.ends[edge], (1, -1), strict=True):
                before = self.held_at.get(node, (0, 0, 0))
                self.held_at[node] = tuple(held + way * more for held, more in zip(before, by_level, strict=True))
        self.held_drops = Counter[int]()  # by edge
        self.entering: dict[int, tuple[tuple[int, float], ...]] = defaultdict(tuple)  # by node: clients, with metres
        for client, edges in leads.items():
            metres = 0.0
            for edge in edges:
                self.held_drops[edge] += ducts.homes[client]
                metres += ducts.length[edge]
            self.entering[ducts.end_of(client, edges)] += ((client, metres),)

    @cached_property
    def features(self) -> frozenset[object]:
        """All that sets it apart from others."""
        led = {("lead", *item) for item in self.leads.items() if item[1]}
        return self.tree | led | frozenset(self.flows.items())

    def held_flows(self) -> Ints:
        flows = np.zeros((3, len(self.ducts.ends)), np.int64)
        for edge, by_level in self.flows.items():
            flows[:, edge] = by_level
        return flows

    def way(self, start: int, end: int) -> list[int]:
        """The edges of the tree between two nodes. If they hang on different OLTs, it jumps from one to the other."""
        up = self._way_up(start)
        down = self._way_up(end)
        while up and down and up[-1] == down[-1]:
            up.pop()
            down.pop()
        return up + down[::-1]

    def drop_path(self, client: int, place: int) -> list[int]:
        """Along its lead and then the tree, without any part on which it would come back to a node."""
        ducts = self.ducts
        lead = self.leads[client]
        nodes = [ducts.client_node[client]]
        path: list[int] = []
        for edge in (*lead, *self.way(ducts.end_of(client, lead), place)):
            nodes.append(ducts.other_end(edge, nodes[-1]))
            path.append(edge)
            first_visit = nodes.index(nodes[-1])
            del nodes[first_visit + 1 :]
            del path[first_visit:]
        return path

    def _way_up(self, node: int) -> list[int]:
        edges = []
        while self.parent[node] >= 0:
            edges.append(self.edge_above[node])
            node = self.parent[node]
        return edges
