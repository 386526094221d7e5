"""Networks of several areas."""

import random

from ftth_designer.solver import Build, Equipment, Problem


def villages():
    """Layers for the folder that version 1.0 wrote. Each village is a ladder of streets, with a loop far from the rest.

    The second has no OLT, the fourth is detached, and the fifth has no clients.
    """
    from support.layers import clients, ducts, layer, points

    lines, homes, polygons = (
        [("200 0, 2000 0", 40), ("2200 0, 4000 0", None), ("200 200, 900 900, 2000 200", 9)],
        [],
        [],
    )
    for number, name in enumerate(["Ried", "Mühle", "Tobel", "Alp", "Wald"]):
        x = 2000 * number
        polygons.append((f"Polygon(({x - 99} -99, {x + 299} -99, {x + 299} 299, {x - 99} 299, {x - 99} -99))", name))
        if name != "Wald":
            lines += [(f"{x} {y}, {x + 100} {y}, {x + 200} {y}", None) for y in (0, 200)]
            lines += [(f"{x + step} 0, {x + step} 200", 12) for step in (0, 100, 200)]
            homes += [(f"{x + 8 + 31 * nth} {190 if nth % 2 else 12}", 2 + (5 * nth + number) % 9) for nth in range(6)]
    return {
        "DUCTS": ducts(*lines, fields="room:integer"), "CLIENTS": clients(*homes),
        "OLT": points("olt", "0 0", "4200 200", "6100 0"), "AREAS": layer("villages", polygons, "name:string"),
        "AREA_NAME": "name", "DEMAND": "demand", "CAPACITY": "room", "TIME_LIMIT": 20,
    }  # fmt: skip


def small_region(seed, priced=False):
    """A problem with loops and tight ducts, and its areas. The longest edges lead beyond any first margin."""
    rng = random.Random(seed)
    size = rng.randint(5, 9)
    pairs = [(rng.randrange(max(0, node - 2), node), node) for node in range(1, size)]
    pairs += [tuple(rng.sample(range(size), 2)) for _ in range(rng.randint(1, 4))]
    edges = [
        (*pair, rng.choice([20, 90, 700]) * (0.5 + rng.random()), rng.choice([1, 2, 2, 3, None])) for pair in pairs
    ]
    homes = rng.sample(range(1, size), rng.randint(3, 4))
    demand = {node: rng.choice([1, 2, 3, 5]) for node in homes}
    direct = {homes[0]: 1} if seed % 4 == 0 else None
    sites = tuple(rng.sample(range(size), size - 2) for _ in range(2)) if seed % 3 == 0 and not priced else None
    build = Build(architecture=1 + seed % 2, route_cost=rng.choice([0, 5])) if priced else None
    equipment = Equipment(*rng.choice([(2, 2), (2, 4), (1, 4)]))
    problem = Problem.from_edges(edges, demand, [0], equipment, direct_demand=direct, sites=sites, build=build)
    return problem, {"a": homes[:1], "b": homes[1:2], "c": homes[2:]}


def towns(sides, **details):
    """Street grids of these sides, 5 km apart along one duct, each with an OLT. Large ones are slow to prove."""
    rng, edges, areas, first = random.Random(0), [], {}, 0
    for number, side in enumerate(sides):
        nodes = areas[f"town {number}"] = range(first, first + side * side)
        edges += [(node, node + 1, rng.uniform(20, 90), None) for node in nodes if (node - first + 1) % side]
        edges += [(node, node + side, rng.uniform(20, 90), None) for node in nodes[:-side]]
        edges += [(first - 1, first, 5000, None)] * bool(first)
        first = nodes.stop
    demand = {node: rng.choice([1, 2, 3, 6]) for node in range(first)}
    return Problem.from_edges(edges, demand, [nodes[0] for nodes in areas.values()], **details), areas
