"""An output layer before it is written, and the fields that such layers may have."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ...solver.text import later
from ..reading.points import Attributes

# Each field's type and alias. Names fit a shapefile.
FIELDS: dict[str, tuple[type, str]] = {
    "area": (str, later("Area")),
    "area_id": (int, later("Area id")),
    "area_fid": (int, later("Feature id of the area")),
    "assign_id": (int, later("Assignment id")),
    "bound": (float, later("Proven lower bound")),
    "cable_id": (int, later("Cable id")),
    "built_dir": (int, later("Direct fibers built before")),
    "built_fib": (int, later("Fibers built before")),
    "cables": (str, later("Cables")),
    "cable_fib": (int, later("Fibers in the cables")),
    "cable_m": (float, later("Length of cable (m)")),
    "cabinets": (int, later("Cabinets")),
    "capacity": (int, later("Free capacity of the duct")),
    "client_fid": (int, later("Feature id of the client")),
    "client_lyr": (str, later("Layer of the client")),
    "code": (str, later("Code")),
    "conn_id": (int, later("Connection id")),
    "connected": (int, later("Leads to an OLT")),
    "cost": (float, later("Cost")),
    "cost_home": (float, later("Cost per home")),
    "count_1": (int, later("Level-1 splitters")),
    "count_2": (int, later("Level-2 splitters")),
    "demand": (int, later("Demand")),
    "dir_1": (int, later("Direction of level 1")),
    "dir_2": (int, later("Direction of level 2")),
    "dir_3": (int, later("Direction of level 3")),
    "direct": (int, later("Direct demand")),
    "drop_id": (int, later("Drop id")),
    "drops": (int, later("Drop cables")),
    "drum": (int, later("Drum of its size")),
    "duct_fid": (int, later("Feature id of the duct")),
    "duct_layer": (str, later("Layer of the duct")),
    "edge_id": (int, later("Edge id")),
    "encl_id": (int, later("Enclosure id")),
    "fiber_id": (int, later("Stretch id")),
    "fibers": (int, later("Fibers")),
    "fibers_1": (int, later("Level-1 fibers")),
    "fibers_2": (int, later("Level-2 fibers")),
    "fibers_3": (int, later("Level-3 fibers")),
    "fill_pct": (float, later("Fill of the duct (%)")),
    "from_color": (str, later("From: fiber colour")),
    "from_encl": (int, later("From enclosure")),
    "from_id": (int, later("From: id")),
    "from_kind": (str, later("From: kind")),
    "from_no": (int, later("From: fiber or port")),
    "from_node": (int, later("From node")),
    "from_tube": (str, later("From: tube colour")),
    "gap": (float, later("Proven gap (%)")),
    "hubs": (int, later("Hubs")),
    "is_olt": (int, later("Has an OLT")),
    "item": (str, later("Item")),
    "item_id": (int, later("Item id")),
    "joint": (str, later("Joint")),
    "joint_id": (int, later("Joint id")),
    "kind": (str, later("Kind")),
    "lacks_db": (float, later("Decibels that the client lacks")),
    "layer": (str, later("Input layer")),
    "length_m": (float, later("Length (m)")),
    "level": (int, later("Level")),
    "loss_db": (float, later("Loss (dB)")),
    "margin_db": (float, later("Budget left (dB)")),
    "message": (str, later("Message")),
    "missing": (int, later("Fibers that the duct lacks")),
    "name": (str, later("Name")),
    "node_id": (int, later("Node id")),
    "olt_dist_m": (float, later("Distance from an OLT (m)")),
    "olt_fid": (int, later("Feature id of the OLT")),
    "opened": (int, later("Times opened mid-span")),
    "order_m": (float, later("Length with slack (m)")),
    "over_budg": (int, later("Clients over the optical budget or reach")),
    "parent_id": (int, later("Parent splitter")),
    "path_m": (float, later("Fiber length from the OLT (m)")),
    "piece": (int, later("Connected piece")),
    "pon_port": (int, later("PON port")),
    "ports": (int, later("Ports")),
    "ports_used": (int, later("Ports used")),
    "problem_id": (int, later("Problem id")),
    "quantity": (float, later("Quantity")),
    "ratio": (int, later("Outputs")),
    "real_db": (float, later("Loss of the real path (dB)")),
    "removed": (int, later("Removed by reduction")),
    "route_m": (float, later("Length of route (m)")),
    "served": (int, later("Served demand")),
    "served_dir": (int, later("Served direct fibers")),
    "severity": (str, later("Severity")),
    "site": (str, later("Pole or chamber")),
    "site_id": (int, later("Site id")),
    "size": (int, later("Fibers in the cable")),
    "source_fid": (int, later("Feature id in the input layer")),
    "spare_1": (int, later("Spare level-1 ports")),
    "spare_2": (int, later("Spare level-2 ports")),
    "splices": (int, later("Splices")),
    "split_id": (int, later("Splitter id")),
    "splitters": (str, later("Splitters that serve it")),
    "state": (str, later("Built or new")),
    "status": (str, later("Status")),
    "term_id": (int, later("Terminal id")),
    "terminals": (int, later("Terminals")),
    "to_color": (str, later("To: fiber colour")),
    "to_encl": (int, later("To enclosure")),
    "to_id": (int, later("To: id")),
    "to_kind": (str, later("To: kind")),
    "to_no": (int, later("To: fiber or port")),
    "to_node": (int, later("To node")),
    "to_tube": (str, later("To: tube colour")),
    "unit": (str, later("Unit")),
    "unit_cost": (float, later("Unit cost")),
    "unserv_dir": (int, later("Unserved direct fibers")),
    "unserved": (int, later("Unserved demand")),
    "used": (int, later("Fibers used")),
    "wall_box": (int, later("Is a wall box")),
}


@dataclass(frozen=True, eq=False)
class Table:
    """NaN and infinite values stand for NULL, like None. A column may be a generator, to be read once."""

    columns: Mapping[str, Iterable[Any]]
    shapes: Any = None  # shapely geometries in ground metres, or None for a table without geometry
    carried: Attributes | None = None  # the attributes of the input features
    special: Mapping[str, tuple[type, str]] | None = None  # fields that mean something else here than in FIELDS

    def field(self, name: str) -> tuple[type, str]:
        return (self.special or {}).get(name) or FIELDS[name]
