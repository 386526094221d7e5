"""Small seeded networks with tight ducts and small boxes, for the plugin's Python API."""

from __future__ import annotations

import math
import random

import networkx as nx
from ftth_designer.solver import Build, Equipment, Problem

_NODES = 48
_OLT = 0
_SIDE = 600  # metres, of the square in which the nodes lie
_NEIGHBOURS = 3  # each node may get a duct to so many of the nearest
_LOOP_SHARE = 0.35  # of those ducts, where they close a loop
_CLIENT_SHARE = 0.6  # of the nodes
_HOMES = (1, 1, 1, 1, 2, 2, 3, 4, 6, 9)  # a client has one of these


def random_network(seed: int) -> Problem:
    """A cascade for an odd seed, and cabinets for an even one."""
    rng = random.Random(seed)
    streets = _streets(rng)
    homes = {node: rng.choice(_HOMES) for node in streets if node != _OLT and rng.random() < _CLIENT_SHARE}
    is_cascade = seed % 2 == 1
    splits = rng.choice([(2, 4), (4, 4), (4, 8), (8, 4)] if is_cascade else [(1, 8), (1, 16), (2, 8), (4, 4)])
    build = Build(
        architecture=1 if is_cascade else 2,
        hub_cost=rng.choice([150, 400]),
        hub_size=rng.choice([1, 2]),
        cabinet_cost=rng.choice([400, 1000]),
        cabinet_size=rng.choice([1, 2, 3]),
        terminal_ports=rng.choice([4, 6]),
        max_drop_cable=rng.choice([80, 150]),
        route_cost=rng.choice([0, 0, 0, 10]),
    )
    load = _planted_load(streets, homes, splits, is_cascade, rng)
    edges: list[tuple[int, int, float, float | None]] = [
        (tail, head, length, max(load[frozenset((tail, head))], 1) + rng.randint(0, 3))
        for tail, head, length in streets.edges(data="weight")
    ]
    return Problem.from_edges(edges, homes, [_OLT], Equipment(*splits), build=build)


def _streets(rng: random.Random) -> nx.Graph:
    """The shortest tree through random points, and some more ducts between near ones."""
    points = [(rng.uniform(0, _SIDE), rng.uniform(0, _SIDE)) for _ in range(_NODES)]
    complete = nx.complete_graph(_NODES)
    for tail, head, duct in complete.edges(data=True):
        duct["weight"] = math.dist(points[tail], points[head])
    streets = nx.minimum_spanning_tree(complete)
    for node in complete:
        by_distance = sorted((duct["weight"], other) for other, duct in complete[node].items())
        for length, other in by_distance[:_NEIGHBOURS]:
            if rng.random() < _LOOP_SHARE:
                streets.add_edge(node, other, weight=length)
    return streets


def _planted_load(
    streets: nx.Graph, homes: dict[int, int], splits: tuple[int, int], is_cascade: bool, rng: random.Random
) -> dict[frozenset[int], int]:
    """The fibers in each duct of one design, so that ducts with room for them are sure to hold some design.

    Each client has its own terminals. Their fibers follow the shortest ways to the OLT, and end in a box once they
    would about fill a splitter. Each box has its own feeders.
    """
    ratio = splits[0] if is_cascade else splits[1]
    load = dict.fromkeys(map(frozenset, streets.edges), 0)
    unfed = {node: math.ceil(homes.get(node, 0) / (splits[1] if is_cascade else 1)) for node in streets}
    feeders = dict.fromkeys(streets, 0)
    ways = nx.single_source_dijkstra_path(streets, _OLT)
    for way in sorted(ways.values(), key=len, reverse=True)[:-1]:
        parent, node = way[-2:]
        if unfed[node] >= ratio * rng.uniform(0.7, 1.5):
            feeders[node] += math.ceil(unfed[node] / (ratio if is_cascade else math.prod(splits)))
            unfed[node] = 0
        load[frozenset((parent, node))] = unfed[node] + feeders[node]
        unfed[parent] += unfed[node]
        feeders[parent] += feeders[node]
    return load
