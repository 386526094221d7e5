"""Seeded networks with designs that are valid but wasteful: their fibers run in cycles and against each other."""

import random
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import shapely
from ftth_designer.solver import CableRules, Equipment, Solution
from ftth_designer.solver.assets.terms import Terms
from ftth_designer.solver.cabling.rules import PackRules
from ftth_designer.solver.engines.paper.tidy import tidy
from ftth_designer.solver.model.build import Build
from ftth_designer.solver.model.build_solution import BuildSolution, outfits_for, ports_used, splitters_in
from ftth_designer.solver.model.optics import Optics
from ftth_designer.solver.model.released_prices import CablingPrices, released_prices
from ftth_designer.solver.planning.realising import Workshop
from ftth_designer.solver.topology.building import build_network
from ftth_designer.solver.topology.inputs import Clients, Ducts, Points, Snapping
from ftth_designer.solver.topology.network import Network
from ftth_designer.solver.tracing.part import Part

OPTICS = Optics(28, 3, 20_000, 0.4, 4, 0.5, 6, 0.15)
CABLING = CablingPrices((12, 24, 48, 96), (2, 4))


def network_of(lines, clients, olts, equipment, capacities=None):
    """`lines` are pairs of points, and `clients` are (x, y, demand, direct demand)."""

    def named(layer, count):
        return np.full(count, layer, object), np.arange(1, count + 1)

    count, table = len(lines), np.array(clients, float)
    room, xy = np.array(capacities or [np.inf] * count, float), np.array(lines, float).reshape(-1, 2)
    ducts = Ducts(*named("ducts", count), room, xy, np.arange(count).repeat(2), np.arange(count))
    demands, left_out = table[:, 2:].T.astype(np.int64), np.full(len(table), "", object)
    homes = Clients(*named("clients", len(table)), table[:, :2], *demands, left_out)
    return build_network(ducts, homes, Points(*named("olt", len(olts)), np.array(olts, float)), Snapping(), equipment)


def bare_network(problem, client_node, demand, direct_demand):
    """A graph without places: all its nodes lie at the origin."""
    edges = np.arange(problem.edge_count)
    count = len(client_node)
    olts = np.flatnonzero(problem.is_olt)
    ends = np.zeros((2 * len(edges), 2))
    no_texts = np.full(count, "", object)
    return Network(
        problem=problem,
        xy=np.zeros((problem.node_count, 2)),
        kind=np.full(len(edges), "duct", object),
        feature=edges,
        shapes=lambda chosen: shapely.linestrings(np.zeros((len(chosen), 2, 2))),
        ducts=Ducts(np.full(len(edges), "ducts", object), edges, problem.capacity, ends, edges.repeat(2), edges),
        clients=Clients(no_texts + "clients", np.arange(count), np.zeros((count, 2)), demand, direct_demand, no_texts),
        client_node=client_node,
        client_status=no_texts + "served",
        olts=Points(np.full(len(olts), "olt", object), olts, np.zeros((len(olts), 2))),
        olt_node=olts,
        findings=(),
        site_names={},
        priced_as=edges,
    )


def evaluation_of(network, *parts, cabling=CABLING, optics=OPTICS, **rules):
    """The parts, cabled and verified. Their areas are named by their numbers. `rules` are those of `CableRules`."""
    equipment, build = network.problem.equipment, network.problem.rules
    prices = (build and build.price_list) or released_prices(equipment, build, cabling)
    cable_rules = replace(build.cable_rules if build else CableRules(), **rules)
    terms = Terms.of(equipment, build, prices=prices, optics=optics, cable_rules=cable_rules)
    client_area = sum(part.area * part.clients for part in parts)
    return Workshop(network, terms, PackRules(prices, cable_rules), client_area, ["0", "1"]).realise(parts)


def random_design(seed, **build):
    """A network and its parts. The seed picks the architecture in turn; every fifth design has two areas."""
    rng, architecture = random.Random(seed), seed % 3
    side, step = rng.randint(2, 4), rng.choice([40, 150, 900])
    corners = [(x * step, y * step) for x in range(side) for y in range(side)]
    lines = [((x, y), (x + step, y)) for x, y in corners if x < (side - 1) * step]
    lines += [((x, y), (x, y + step)) for x, y in corners if y < (side - 1) * step and (x == 0 or rng.random() < 0.6)]
    clients = [
        (x + rng.choice([0, 0.2, 0.4]) * step, y + rng.choice([0, 6, -9]), rng.choice([1, 1, 2, 5, 21]), nth % 7 == 3)
        for nth, (x, y) in enumerate(rng.choices(corners, k=rng.randint(1, 25)))
    ]
    capacities = [rng.choice([np.inf, 6, 30, 60, 300]) for _ in lines] if seed % 4 == 0 else None
    equipment = Equipment(*rng.choice([(8, 8), (2, 4), (1, 16), (4, 4)]), (40, 25), (0.02, 0.03, 0.05))
    network = network_of(lines, clients, rng.sample(corners, rng.choice([1, 1, 2])), equipment, capacities)
    if architecture:
        network = replace(network, problem=_build_problem(network, architecture, rng, build))
    area = np.arange(len(clients)) % (2 if seed % 5 == 0 else 1)
    parts = [_random_part(network, number, area == number, rng) for number in range(area.max() + 1)]
    return network, parts


def _build_problem(network, architecture, rng, more):
    build = Build(
        architecture, hub_size=rng.choice([None, 1]), cabinet_size=rng.choice([None, 2]), spare_ports=rng.randint(0, 2),
        max_drop_cable=1e6, lead_in_cost=3, straight_drops=rng.random() < 0.3, **more,
    )  # fmt: skip
    route_costs, cable_costs = ([rng.choice([0, 2, 50]) for _ in network.kind] for _ in range(2))
    return build.problem_on(
        network.problem, route_costs=route_costs, cable_costs=cable_costs, lead_ins=network.kind == "drop",
        client_node=network.client_node, client_demand=network.clients.demand, xy=network.xy,
    )  # fmt: skip


def _random_part(network, area, chosen, rng):
    whole, clients, nodes = network.problem, network.clients, network.client_node
    chosen = chosen & (nodes >= 0)
    demand, direct = (
        np.bincount(nodes[chosen], amounts[chosen], whole.node_count).astype(np.int64)
        for amounts in (clients.demand, clients.direct_demand)
    )
    problem = replace(whole, demand=demand, direct_demand=direct)
    problem = problem.serving(chosen) if hasattr(whole, "build") else problem
    return Part(area, problem, random_solution(problem, rng), chosen)


def random_solution(problem, rng):
    if not hasattr(problem, "build"):
        return _random_fibers(problem, rng)
    sites = rng.choices(np.flatnonzero(problem.places).tolist(), k=rng.randint(1, 8))
    place = np.array([rng.choice(sites) if wanted else -1 for wanted in problem.client_demand])
    place = np.where(problem.in_building & (place >= 0), problem.client_node, place)
    follows_routes = (place >= 0) & (not problem.build.straight_drops)
    paths = [
        [edge for edge, _ in _random_way(problem, node, site, rng)] if follows else []
        for node, site, follows in zip(problem.client_node, place, follows_routes, strict=True)
    ]
    ports = ports_used(problem, place)
    if problem.cascade:
        ports = splitters_in(problem, outfits_for(problem, place)) * problem.equipment.split_2
    fibers = _random_fibers(replace(problem, demand=ports), rng, problem.cascade)
    solution = BuildSolution.of(problem, fibers.splitters, fibers.flows, place, paths)
    assert not solution.faults(problem)
    return solution


def _random_fibers(problem, rng, split_on_the_spot=False):
    flows, splitters = np.zeros((3, problem.edge_count), np.int64), np.zeros((2, problem.node_count), np.int64)
    need = problem.demand
    for level in (2, 1, 0):
        sites = np.flatnonzero(problem.hosts[level - 1] if level else problem.is_olt).tolist()
        sites, given = rng.choices(sites, k=rng.randint(1, 4)), np.zeros_like(need)
        for node in np.flatnonzero(need).tolist():
            here = (level == 2 and split_on_the_spot) or (level == 0 and problem.is_olt[node])
            site = node if here else rng.choice(sites)
            given[site] += need[node]
            for edge, sign in _random_way(problem, site, node, rng):
                flows[level, edge] += sign * need[node]
        if level:
            splitters[level - 1] = -(-given // problem.equipment.splits[level - 1])
            need = splitters[level - 1] + (problem.direct_demand if level == 1 else 0)
    return tidy(problem, Solution(splitters, flows))


def _random_way(problem, start, goal, rng):
    graph = nx.Graph()
    for edge, ends in enumerate(zip(problem.tail.tolist(), problem.head.tolist(), strict=True)):
        graph.add_edge(*ends, edge=edge, weight=rng.random())
    for one, other in pairwise(nx.shortest_path(graph, int(start), int(goal), "weight")):
        yield graph[one][other]["edge"], 1 if problem.tail[graph[one][other]["edge"]] == one else -1
