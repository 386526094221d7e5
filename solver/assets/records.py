"""The things that a design consists of. Each class is a layer, and each of its fields a column of that name.

The first field is the row's id, which counts from 1. Shapes are in ground metres. A field with a default may be missing
from a stored layer, as in files of earlier releases. What can be worked out from these rows, such as costs and real
losses, is not among them: the evaluator finds it.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

ClientKey = tuple[str | None, int]  # a client's layer and feature id

NEW = "new"
BUILT = "built"


@dataclass(slots=True, kw_only=True)
class Asset:
    state: str = NEW  # what is built costs nothing
    origin: str | None = None  # of an imported design: "drawn" or "assumed"

    @property
    def built(self) -> bool:
        return self.state == BUILT


@dataclass(slots=True, kw_only=True)
class Box(Asset):
    """With a buyer's list it is one item. Without, it stands for all that is housed at one place."""

    encl_id: int
    name: str
    kind: str  # olt, cabinet, hub, closure, terminal or building_box
    node_id: int | None = None  # None where a drum ends between two nodes
    site: str | None = None  # the name of its pole or chamber
    wall_box: int = 0  # 1 for a closure in which a cable just ends at clients
    item: str | None = None
    area: str | None = None
    shape: Any


@dataclass(slots=True, kw_only=True)
class Splitter(Asset):
    split_id: int
    level: int
    ratio: int
    node_id: int
    parent_id: int | None = None  # None when an OLT feeds it
    ports_used: int
    olt_fid: int | None = None
    pon_port: int
    path_m: float
    encl_id: int | None = None
    item: str | None = None
    area: str | None = None
    shape: Any


@dataclass(slots=True, kw_only=True)
class Terminal(Asset):
    """The ports from which drops start, in a street box or a building box."""

    term_id: int
    node_id: int
    ports: int
    ports_used: int
    split_id: int | None = None  # the first splitter inside it
    encl_id: int | None = None
    name: str | None = None
    area: str | None = None
    shape: Any


@dataclass(slots=True, kw_only=True)
class SplitterSite(Asset):
    site_id: int
    node_id: int
    count_1: int
    spare_1: int = 0
    count_2: int = 0
    spare_2: int = 0
    hubs: int | None = None
    cabinets: int | None = None
    new_hubs: int | None = None  # known only in the run that buys them, like the next
    new_cabs: int | None = None
    area: str | None = None
    shape: Any

    @property
    def new_boxes(self) -> tuple[int, int]:
        """The hubs and the cabinets that are bought. Of a stored design, those of a built site count as built."""
        if self.new_hubs is not None and self.new_cabs is not None:
            return self.new_hubs, self.new_cabs
        return (0, 0) if self.built else (self.hubs or 0, self.cabinets or 0)


@dataclass(slots=True, kw_only=True)
class Stretch(Asset):
    """What one area has in the route between two nodes. Built and new fibers have separate rows."""

    fiber_id: int
    kind: str  # duct, link, or drop for a lead-in
    duct_layer: str | None = None
    duct_fid: int | None = None
    from_node: int
    to_node: int
    length_m: float
    capacity: int | None = None
    fibers_1: int
    fibers_2: int
    fibers_3: int
    dir_1: int
    dir_2: int
    dir_3: int
    cables: str | None = None  # as in "1 x 48 + 2 x 12". Where areas share a cable, the first one's row has it
    cable_fib: int
    spare: int | None = None  # the fibers that have no joint in any of the cables that pass here
    reused: int = 0  # those of its fibers that are spare ones of built cables
    drops: int | None = None  # None in the paper's model
    route_cls: str | None = None  # its class in the price list
    route_cost: float = 0.0  # of a metre, beyond the price list
    cable_cost: float | None = None  # of a metre with any new cable, without a buyer's list
    route_part: float = 1.0  # the fraction of the route that this row pays: 0 beside a built row, less if shared
    cable_part: float = 1.0
    area: str | None = None
    shape: Any

    @property
    def flows(self) -> tuple[int, int, int]:
        """By level, positive from `from_node` to `to_node`."""
        return self.fibers_1 * self.dir_1, self.fibers_2 * self.dir_2, self.fibers_3 * self.dir_3

    @property
    def fibers(self) -> int:
        return self.fibers_1 + self.fibers_2 + self.fibers_3

    @property
    def sizes(self) -> dict[int, int]:
        return cable_sizes(self.cables)

    @property
    def is_lead_in(self) -> bool:
        return self.kind == "drop"

    @property
    def route(self) -> tuple[int, int, float]:
        """The same for all rows of one route."""
        return self.from_node, self.to_node, self.length_m


def cable_sizes(text: str | None) -> dict[int, int]:
    """The count of cables of each size in `Stretch.cables`."""
    return {int(size): int(count) for count, size in re.findall(r"(\d+) x (\d+)", text or "")}


def cables_text(sizes: dict[int, int]) -> str | None:
    """What `cable_sizes` reads."""
    return " + ".join(f"{count} x {size}" for size, count in sorted(sizes.items(), reverse=True)) or None


@dataclass(slots=True, kw_only=True)
class Cable(Asset):
    """A piece from one cut end to the other. Its line runs from `from_encl`, which is on the OLT's side."""

    cable_id: int
    name: str
    size: int
    used: int
    from_encl: int
    to_encl: int
    length_m: float
    order_m: float  # with slack
    opened: int = 0  # times, between its ends
    per_tube: int | None = None
    colors: str | None = None
    tube_cols: str | None = None  # the tubes' colours, if they are not those of the fibers
    item: str | None = None
    area: str | None = None
    shape: Any


@dataclass(slots=True, kw_only=True)
class Joint(Asset):
    """Light runs from `from` to `to`.

    A kind is olt, cable, splitter, terminal or client, and its id that of the row, or else the feature id. The number
    is a fiber or port, from 1; a splitter's input is 0.
    """

    joint_id: int
    encl_id: int
    from_kind: str
    from_id: int | None = None  # None for an OLT that is gone
    from_no: int
    to_kind: str
    to_id: int
    to_no: int
    joint: str = "splice"  # or connector, or patch
    conn_id: int | None = None  # where it ends at a client


@dataclass(slots=True, kw_only=True)
class Client:
    """Served or not. A home is one fiber of its demand."""

    conn_id: int
    client_fid: int
    demand: int
    direct: int
    status: str
    node_id: int | None = None  # None unless it has fibers
    splitters: str | None = None
    path_m: float | None = None  # of its worst path; or of its shortest way, if the budget leaves it out
    loss_db: float | None = None  # of that path, with the usual numbers of joints
    client_lyr: str | None = None
    built_fib: int | None = None  # the fibers that it had before an extension
    built_dir: int | None = None
    home_name: str | None = None
    take_pct: float | None = None  # None means 100
    forgone: float | None = None  # its value, if it is left out as not worth its cost
    area: str | None = None
    shape: Any
    traits: frozenset[str] = frozenset()  # of a stored row: its attributes, which tell clients at one point apart

    @property
    def client(self) -> ClientKey:
        return self.client_lyr, self.client_fid

    @property
    def direct_fibers(self) -> int:
        return max(self.built_dir or 0, self.direct * (self.status == "served"))

    @property
    def served(self) -> tuple[int, int]:
        """The split and the direct demand that has built or new fibers."""
        if self.status == "served":
            return self.demand, self.direct
        return min(self.demand, self.built_fib or 0), min(self.direct, self.built_dir or 0)

    @property
    def new_homes(self) -> int:
        return max(self.served[0] - (self.built_fib or 0), 0)

    @property
    def unserved(self) -> bool:
        """Whether it may need fibers that it does not get."""
        return self.status not in ("served", "no_demand", "gone")


@dataclass(slots=True, kw_only=True)
class Assignment(Asset):
    """The fibers from one level-2 splitter to one client."""

    assign_id: int
    client_fid: int
    split_id: int
    fibers: int
    path_m: float
    loss_db: float
    client_lyr: str | None = None
    area: str | None = None

    @property
    def client(self) -> ClientKey:
        return self.client_lyr, self.client_fid


@dataclass(slots=True, kw_only=True)
class Drop(Asset):
    """The cables from one terminal to one client. It has no shape where the terminal is in the building."""

    drop_id: int
    client_fid: int
    term_id: int
    cables: int
    fibers: int = 0  # in use. Stored rows without it have one in each cable
    length_m: float
    client_lyr: str | None = None
    item: str | None = None
    area: str | None = None
    shape: Any

    def __post_init__(self) -> None:
        self.fibers = self.fibers or self.cables

    @property
    def client(self) -> ClientKey:
        return self.client_lyr, self.client_fid

    @property
    def order_m(self) -> float:
        return self.cables * self.length_m
