"""Networks of streets and homes as problems. They use the public API alone, so they stay as they are."""

import math
import random
from dataclasses import dataclass, field
from itertools import pairwise

import networkx as nx
import shapely
from ftth_designer.solver import Problem
from scipy.spatial import KDTree

from .geopackage import read_tables
from .shared import SHARED

_LONGEST_LEAD_IN = 200  # metres
_LONGEST_STRETCH = 40  # metres between two nodes of a street, so that terminals have places to stand


@dataclass
class StreetPlan:
    xy: list = field(default_factory=list)
    edges: list = field(default_factory=list)
    lead_ins: list = field(default_factory=list)
    demand: dict = field(default_factory=dict)
    olt: int = 0

    def problem(self, equipment=None, build=None):
        details = {"build": build, "lead_ins": self.lead_ins, "xy": self.xy} if build else {}
        return Problem.from_edges(self.edges, self.demand, [self.olt], equipment, **details)


def street_plan(stretches, homes, olt):
    """`stretches` are (point, point, capacity) and `homes` are (point, demand). Only the OLT's piece is kept."""
    graph = nx.Graph()
    for start, end, capacity in stretches:
        graph.add_edge(start, end, capacity=capacity)
    origin = min(graph, key=lambda point: math.dist(point, olt))
    plan = StreetPlan(xy=sorted(nx.node_connected_component(graph, origin)))
    number = {point: node for node, point in enumerate(plan.xy)}
    plan.olt = number[origin]
    for start, end, capacity in graph.edges(data="capacity"):
        if start in number:
            plan.edges.append((number[start], number[end], math.dist(start, end), capacity))

    streets = KDTree(plan.xy)
    for point, demand in homes:
        metres, node = streets.query(point)
        if demand and metres <= _LONGEST_LEAD_IN:
            plan.lead_ins.append(len(plan.edges))
            plan.edges.append((int(node), len(plan.xy), float(metres), None))
            plan.demand[len(plan.xy)] = demand
            plan.xy.append(point)
    return plan


def suburb():
    """Blocks of 120 m with some streets missing, about 150 houses along them, and a few blocks of flats."""
    rng = random.Random(0)
    side = 5
    block = 120
    stretches = []
    homes = []
    for column in range(side):
        for row in range(side):
            for east, north in ((1, 0), (0, 1)):
                is_inside = column + east < side and row + north < side
                is_built = east or column == side // 2 or rng.random() < 0.4
                if not (is_inside and is_built):
                    continue
                points = [(block * column + 30 * step * east, block * row + 30 * step * north) for step in range(5)]
                stretches += [(start, end, None) for start, end in pairwise(points)]
                for x, y in rng.choices(points, k=5):
                    house = (x + rng.uniform(-14, 14), y + rng.uniform(-14, 14))
                    homes.append((house, rng.choices([1, 2, 12], [30, 5, 1])[0]))
    return street_plan(stretches, homes, (block * (side // 2), 0))


def shared_plan(name):
    """A network of the shared folder, such as "data/planken". Lines meet where they share a vertex."""
    tables = read_tables(SHARED / f"{name}.gpkg")
    stretches = []
    for duct in tables["ducts"]:
        for line in shapely.get_parts(duct["shape"]):
            corners = [(round(x, 1), round(y, 1)) for x, y in line.coords]
            points = [corners[0], *(point for ends in pairwise(corners) for point in _steps(*ends))]
            stretches += [(start, end, duct.get("capacity")) for start, end in pairwise(points) if start != end]
    homes = [(client["shape"].coords[0], client["demand"]) for client in tables["clients"]]
    return street_plan(stretches, homes, tables["olt"][0]["shape"].coords[0])


def _steps(start, end):
    """Points at equal steps after `start`, of which the last is `end`."""
    count = math.ceil(math.dist(start, end) / _LONGEST_STRETCH)
    for step in range(1, count):
        yield tuple(one + (other - one) * step / count for one, other in zip(start, end, strict=True))
    yield end
