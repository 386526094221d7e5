"""The build-cost model, stated in Pyomo. docs/build-cost.md has it in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import pyomo.core as pyo

from ...core.stopping import checkpoint
from ...model.build_problem import SLACK, BuildProblem

WAYS = FORWARD, BACKWARD = 0, 1


def state_model(problem: BuildProblem) -> Any:
    """Variables are whole numbers. Those of the paper keep their names and its equations (1) to (4) their meaning."""
    model = pyo.ConcreteModel()
    build = problem.build
    count = pyo.NonNegativeIntegers
    nodes = range(problem.node_count)
    edges = range(problem.edge_count)
    ends = list(zip(problem.tail.tolist(), problem.head.tolist(), strict=True))
    demand = problem.client_demand.tolist()
    split = dict(enumerate(problem.equipment.splits, 1))
    many = sum(demand) + int(problem.direct_demand.sum() + problem.fewest.sum())  # no count needs to be more
    free = problem.free
    pins = problem.fewest
    metres, drop_edges = _within_reach(problem)

    def up_to(most: Any) -> Any:
        return {"domain": count, "bounds": lambda _, *index: (0, int(most(*index)))}

    def most_unused(level: int, node: int) -> int:
        return split[level] * (1 + pins[level - 1, node]) - 1 + free.outputs[level - 1, node]

    model.fibers = pyo.Var((1, 2, 3), edges, WAYS, **up_to(lambda level, *_: many * (level < 3 or not problem.cascade)))
    model.splitters = pyo.Var((1, 2), nodes, **up_to(lambda level, node: many * problem.hosts[level - 1, node]))
    model.unused = pyo.Var((1, 2), nodes, **up_to(most_unused))  # outputs of those splitters, and of built ones
    model.from_olt = pyo.Var(nodes, **up_to(lambda node: many * problem.is_olt[node]))
    model.terminals, model.hubs, model.cabinets = (pyo.Var(nodes, domain=count) for _ in range(3))
    model.outgrown = pyo.Var(np.flatnonzero(problem.open_ports).tolist(), domain=pyo.Binary)  # built and pinned ports
    model.reused = pyo.Var((1, 2, 3), np.flatnonzero(free.fibers).tolist(), domain=count)  # spare fibers
    model.left_out = pyo.Var(np.flatnonzero(np.isfinite(problem.values) * demand).tolist(), domain=pyo.Binary)
    model.has_cabinet = pyo.Var(nodes, **up_to(lambda _: not problem.cascade))
    model.cable, model.route = (pyo.Var(edges, domain=pyo.Binary) for _ in range(2))
    model.picks = pyo.Var(list(metres), domain=pyo.Binary)  # by client and place
    model.drop = pyo.Var([(*key, way) for key in drop_edges for way in WAYS], domain=pyo.Binary)  # client, edge, way

    arriving = {(level, node): 0 for level in (1, 2, 3) for node in nodes}
    for (level, edge, way), fibers in model.fibers.items():
        arriving[level, ends[edge][1 - way]] += fibers
        arriving[level, ends[edge][way]] -= fibers
    ports_used = dict.fromkeys(nodes, 0)
    for (client, place), picked in model.picks.items():
        ports_used[place] += demand[client] * picked
    drops = dict.fromkeys(edges, 0)
    for (client, edge, _), laid in model.drop.items():
        drops[edge] += demand[client] * laid

    def at_node(node: int) -> Iterator[Any]:
        first = model.splitters[1, node]
        second = model.splitters[2, node]
        # (1) to (3): fibers come from an OLT or a splitter, and end in a splitter, a direct client or a terminal.
        yield arriving[1, node] + model.from_olt[node] == first + int(problem.direct_demand[node])
        outputs = {k: split[k] * model.splitters[k, node] + int(free.outputs[k - 1, node]) for k in (1, 2)}
        yield arriving[2, node] + outputs[1] - model.unused[1, node] == second
        if not problem.cascade:
            yield arriving[3, node] + outputs[2] - model.unused[2, node] == ports_used[node]
        for level in (1, 2):
            yield model.unused[level, node] <= outputs[level]
        idle = problem.usable_ports * model.terminals[node] + int(free.ports[node]) - ports_used[node]
        yield idle >= 0
        if node in model.outgrown:  # no terminal is bought while those ports will do
            yield model.terminals[node] <= int(pins[2, node]) + many * model.outgrown[node]
            idle -= int(problem.open_ports[node]) * (1 - model.outgrown[node])
        yield idle <= problem.usable_ports - 1
        for placed, pinned in zip((first, second, model.terminals[node]), pins[:, node].tolist(), strict=True):
            if pinned:
                yield placed >= pinned
        if problem.cascade:
            yield second == model.terminals[node]
        if not problem.is_olt[node]:  # splitters need a box, but a cabinet in use houses those of level 1 too
            room = np.minimum(free.room[:, node], many).tolist()  # in built boxes
            yield first <= room[0] + (build.hub_size or many) * model.hubs[node] + many * model.has_cabinet[node]
            yield model.has_cabinet[node] <= second
            if not problem.cascade:
                yield second <= room[1] + (build.cabinet_size or many) * model.cabinets[node]

    def in_edge(edge: int) -> Iterator[Any]:
        by_level = [sum(model.fibers[level, edge, way] for way in WAYS) for level in (1, 2, 3)]
        if spare := int(free.fibers[edge]):
            reused = [model.reused[level, edge] for level in (1, 2, 3)]
            yield sum(reused) <= spare
            for fibers, built in zip(by_level, reused, strict=True):
                yield from (built <= fibers, fibers - built <= many * model.cable[edge])
            yield sum(reused) <= spare * model.route[edge]
        else:
            yield from (fibers <= many * model.cable[edge] for fibers in by_level)
        yield model.cable[edge] <= model.route[edge]
        if np.isfinite(problem.capacity[edge]):  # (4)
            yield sum(by_level) + drops[edge] <= float(problem.capacity[edge])

    model.rules = pyo.ConstraintList()
    for rules in (*map(at_node, nodes), *map(in_edge, edges), _for_clients(problem, model, ends)):
        for rule in rules:
            checkpoint()
            model.rules.add(rule)

    if build.straight_drops:
        drop_metres = sum(
            demand[client] * metres[client, place] * picked for (client, place), picked in model.picks.items()
        )
    else:
        drop_metres = sum(float(problem.length[edge]) * drops[edge] for edge in edges)
    splitter_price = problem.splitter_prices.tolist()
    fiber_price = problem.fiber_prices.tolist()
    model.cost = pyo.Objective(
        expr=sum(splitter_price[level - 1] * placed for (level, _), placed in model.splitters.items())
        + sum(fiber_price[level - 1][edge] * laid for (level, edge, _), laid in model.fibers.items())
        - sum(fiber_price[level - 1][edge] * built for (level, edge), built in model.reused.items())
        + sum(float(problem.values[client]) * out for client, out in model.left_out.items())
        + build.port_cost * int(problem.direct_demand.sum())  # the other ports are in the splitters' price
        + build.hub_cost * sum(model.hubs.values())
        + build.cabinet_cost * sum(model.cabinets.values())
        + build.terminal_cost * sum(model.terminals.values())
        + build.drop_cost * drop_metres
        + sum(price * model.cable[edge] for edge, price in enumerate(problem.cable_prices.tolist()))
        + sum(price * model.route[edge] for edge, price in enumerate(problem.route_prices.tolist()))
    )
    return model


def _for_clients(problem: BuildProblem, model: Any, ends: list[tuple[int, int]]) -> Iterator[Any]:
    """A client picks one place, or is left out. Its drop is straight or runs along routes, within its limit.

    Of the reach the model knows only what the shortest way to the place leaves for the drop, so it is a relaxation.
    """
    clients = np.flatnonzero(problem.client_demand).tolist()
    served = {client: 1 - model.left_out[client] if client in model.left_out else 1 for client in clients}
    picked = dict.fromkeys(clients, 0)
    fiber = dict.fromkeys(clients, 0)
    length: dict[int, Any] = {}
    arriving: dict[tuple[int, int], Any] = {}
    for (client, place), pick in model.picks.items():
        picked[client] += pick
        fiber[client] += float(problem.port_metres[place]) * pick
        arriving[client, place] = pick
    yield from (picks == served[client] for client, picks in picked.items())
    if problem.build.straight_drops:
        return
    for (client, edge, way), laid in model.drop.items():
        for node, sign in ((ends[edge][1 - way], 1), (ends[edge][way], -1)):
            arriving[client, node] = arriving.get((client, node), 0) + sign * laid
        if problem.length[edge]:
            length[client] = length.get(client, 0) + float(problem.length[edge]) * laid
        if way == FORWARD:
            yield laid + model.drop[client, edge, BACKWARD] <= model.route[edge]
    for (client, node), cables in arriving.items():
        yield cables == (served[client] if node == problem.client_node[client] else 0)
    for client, metres in length.items():
        yield metres <= float(problem.longest_drop[client])
        if np.isfinite(problem.longest_path[client]):
            yield fiber[client] + metres <= float(problem.longest_path[client]) + SLACK


def _within_reach(problem: BuildProblem) -> tuple[dict[tuple[int, int], float], list[tuple[int, int]]]:
    """The distance from each client to each place within its limit, and the (client, edge) pairs within it."""
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(problem.node_count))
    for edge in np.flatnonzero(problem.tail != problem.head).tolist():
        graph.add_edge(int(problem.tail[edge]), int(problem.head[edge]), edge, weight=problem.length[edge])
    metres = {}
    edges = []
    for client in np.flatnonzero(problem.client_demand).tolist():
        checkpoint()
        limit = problem.longest_drop[client]
        if problem.build.straight_drops:
            distance = np.hypot(*(problem.xy - problem.client_xy[client]).T)
            near = {node: distance[node] for node in np.flatnonzero(distance <= limit).tolist()}
        else:
            near = nx.single_source_dijkstra_path_length(graph, int(problem.client_node[client]), limit)
            edges += [(client, edge) for _, other, edge in graph.edges(near, keys=True) if other in near]
        for node, length in near.items():
            if problem.places[node] and problem.port_metres[node] + length <= problem.longest_path[client] + SLACK:
                metres[client, node] = float(length)
    return metres, edges
