"""Steiner tree instances in the STP format, for the plugin's Python API and for other libraries."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from ftth_designer.solver import Build, Equipment, Problem

from .running import Tell


@dataclass(frozen=True)
class Instance:
    graph: nx.Graph
    wanted: list[int]

    @classmethod
    def read(cls, path: Path) -> Instance:
        lines = [line.split() for line in path.read_text().splitlines()]
        graph = nx.Graph()
        graph.add_weighted_edges_from((int(w[1]) - 1, int(w[2]) - 1, float(w[3])) for w in lines if w[:1] == ["E"])
        return cls(graph, [int(words[1]) - 1 for words in lines if words[:1] == ["T"]])

    def is_joined_by(self, edges: list[tuple[int, int]]) -> bool:
        tree = nx.Graph(edges)
        return any(piece.issuperset(self.wanted) for piece in nx.connected_components(tree))

    def as_build(self) -> Problem:
        """With every price but the routes' at 0, and the first wanted node as the OLT."""
        edges: list[Any] = [(tail, head, length, None) for tail, head, length in self.graph.edges(data="weight")]
        build = Build(port_cost=0, hub_cost=0, terminal_cost=0, drop_cost=0, cable_cost=0, route_cost=1)
        free = Equipment(splitter_costs=(0, 0), fiber_costs=(0, 0, 0))
        return Problem.from_edges(edges, dict.fromkeys(self.wanted[1:], 1), self.wanted[:1], free, build=build)


def networkx(instance: Instance, deadline: float, tell: Tell) -> None:
    tell(cost=nx.approximation.steiner_tree(instance.graph, instance.wanted, method="mehlhorn").size("weight"))


def pcst_fast(instance: Instance, deadline: float, tell: Tell) -> None:
    import pcst_fast

    table = np.array(list(instance.graph.edges(data="weight")))
    prizes = np.zeros(max(instance.graph) + 1)
    prizes[instance.wanted] = table[:, 2].sum()
    edges = pcst_fast.pcst_fast(table[:, :2].astype(np.int64), prizes, table[:, 2], instance.wanted[0], 1, "strong", 0)
    tell(cost=float(table[edges[1], 2].sum()))


def steinerpy(instance: Instance, deadline: float, tell: Tell) -> None:
    """Its heuristic first, so that there is a result if the exact method overruns the limit."""
    from steinerpy import SteinerProblem

    problem = SteinerProblem(instance.graph, [instance.wanted])
    for exact in (False, True):
        with suppress(RuntimeError):  # its time ran out before it had a tree
            found = problem.get_solution(max(deadline - time.monotonic(), 1), exact=exact, threads=1)
            tell(bound=found.objective * (1 - found.gap))
            if instance.is_joined_by(found.edges):  # after its reductions, its heuristic can leave wanted nodes out
                tell(cost=found.objective)
