"""All the places and edges that each client's drop may use. Unlike `Reach`, it lists them however many they are."""

from __future__ import annotations

import networkx as nx
import numpy as np

from ...core.stopping import checkpoint
from ...model.build_problem import BuildProblem
from ...model.reach import SLACK


def drop_choices(problem: BuildProblem) -> tuple[dict[tuple[int, int], float], list[tuple[int, int]]]:
    """The metres from each client to each place within its limits, and the (client, edge) pairs that it may use."""
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(problem.node_count))
    for edge in np.flatnonzero(problem.tail != problem.head).tolist():
        graph.add_edge(int(problem.tail[edge]), int(problem.head[edge]), edge, weight=problem.length[edge])
    aerial = np.flatnonzero(problem.places & problem.is_aerial)
    metres = {}
    edges = []
    for client in problem.drop_clients.tolist():
        checkpoint()
        home = int(problem.client_node[client])
        if problem.in_building[client]:
            metres[client, home] = 0.0
            continue
        limit = problem.longest_drop[client]
        places = dict(zip(aerial.tolist(), problem.straight_lengths(np.full_like(aerial, client), aerial), strict=True))
        if problem.may_route[client]:
            near = nx.single_source_dijkstra_path_length(graph, home, limit)
            edges += [(client, edge) for _, other, edge in graph.edges(near, keys=True) if other in near]
            places |= {
                node: length for node, length in near.items() if problem.places[node] and not problem.is_aerial[node]
            }
        for node, length in places.items():
            if length <= limit and problem.port_metres[node] + length <= problem.longest_path[client] + SLACK:
                metres[client, node] = float(length)
    return metres, edges
