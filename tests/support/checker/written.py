"""A design as it was written, beside the inputs and the parameters that made it."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import shapely

from ..geopackage import read_tables
from .prices import read_parts

# As docs/parameters.md states them. An expression may be a number or the name of a field.
DEFAULTS = {
    "ARCHITECTURE": 0,
    "DEMAND": 1,
    "DIRECT_DEMAND": 0,
    "CAPACITY": None,
    "SNAP_TOLERANCE": 0.5,
    "SPLIT_1": 8,
    "SPLIT_2": 8,
    "SPLITTER_COST_1": 40,
    "SPLITTER_COST_2": 40,
    "FIBER_COST_1": 0.03,
    "FIBER_COST_2": 0.03,
    "FIBER_COST_3": 0.03,
    "PORT_COST": 250,
    "HUB_COST": 400,
    "HUB_SIZE": None,
    "CABINET_COST": 2000,
    "CABINET_SIZE": None,
    "TERMINAL_COST": 150,
    "TERMINAL_PORTS": 8,
    "SPARE_PORTS": 0,
    "DROP_COST": 0.7,
    "MAX_DROP_CABLE": 150,
    "IN_BUILDING_FROM": 5,
    "STRAIGHT_DROPS": False,
    "CABLE_COST": 2,
    "ROUTE_COST": 0,
    "LEAD_IN_COST": 0,
    "PRICE_LIST": None,
    "ENFORCE_BUDGET": None,
    "CABLE_SLACK": 10,
}
SAME_PLACE = 0.01  # metres
_MAP_SCALE = 0.005  # by which a metre of a national grid may differ from one on the ground


@dataclass
class Written:
    inputs: (
        dict  # the tables `ducts`, `clients` and `olt`, and where they were given `sites`, `terminal_sites`, `areas`
    )
    layers: dict  # the output layers, by their names in lower case
    parameters: dict
    values: dict  # the output values
    earlier: dict | None = None  # the layers that were given as BUILT

    def rule(self, name, feature=None):
        """A parameter, which for an expression is its value for this feature."""
        value = self.parameters.get(name, DEFAULTS[name])
        return feature[value] if feature and isinstance(value, str) else value

    @cached_property
    def price_list(self):
        return read_parts(self.rule("PRICE_LIST"))

    def parts(self, kind=None):
        return [part for part in self.price_list if kind in (None, part.kind)]

    def part(self, kind, code):
        """None unless the list has it."""
        return next((part for part in self.parts(kind) if part.code == code), None)

    def rows(self, layer):
        return self.layers.get(layer, [])

    def new(self, layer):
        return [row for row in self.rows(layer) if row.get("state") != "built"]

    def by(self, layer, key):
        return {row[key]: row for row in self.rows(layer)}

    def given(self, layer):
        """An input layer's features by their ids."""
        return {row["fid"]: row for row in self.inputs[layer]}

    def reported(self, code):
        """The ids of the features for which PROBLEMS has this code."""
        return {row["source_fid"] for row in self.rows("problems") if row["code"] == code}

    def is_near(self, shape, layer):
        """Whether a feature of an input layer lies within the snapping tolerance."""
        reach = self.rule("SNAP_TOLERANCE") + SAME_PLACE
        return bool(shapely.dwithin(shape, [row["shape"] for row in self.inputs[layer]], reach).any())

    def olt_nodes(self):
        """An OLT beside its duct has a node of its own, so a node is an OLT's if it is the nearest to one."""
        places = {}
        for row in self.rows("fibers"):
            places[row["from_node"]] = shapely.get_point(row["shape"], 0)
            places[row["to_node"]] = shapely.get_point(row["shape"], -1)
        places |= {row["node_id"]: row["shape"] for row in self.rows("splitters")}
        nodes = set()
        for olt in self.inputs["olt"] if places else ():
            distance = shapely.distance(olt["shape"], list(places.values()))
            if distance.min() <= self.rule("SNAP_TOLERANCE") + SAME_PLACE:
                nodes.add(list(places)[distance.argmin()])
        return nodes

    def stretches(self):
        """The rows of FIBERS that lie in the same piece of duct: one for each area, and for what is built or new."""
        return list(grouped(self.rows("fibers"), "from_node", "to_node", "duct_fid", "length_m").values())


def read_written(network, design, parameters, values, built=None):
    """From the GeoPackages of the inputs, of the outputs and of what was built."""
    return Written(read_tables(network), read_tables(design), parameters, values, built and read_tables(built))


def grouped(rows, *fields):
    """Lists of rows by their value of a field, or by the tuple of several."""
    groups = defaultdict(list)
    for row in rows:
        key = tuple(row.get(field) for field in fields)
        groups[key if len(fields) > 1 else key[0]].append(row)
    return groups


def total(rows, field):
    return sum(row.get(field) or 0 for row in rows)


def is_length_of(metres, drawn):
    return math.isclose(metres, drawn, rel_tol=_MAP_SCALE, abs_tol=SAME_PLACE)
