"""The layers of an earlier run. Each row's fields are named as the layer's, and its shape is in ground metres.

A field that may be None may also be missing from the layer, as in files of earlier versions.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import shapely

from ...core.arrays import Floats, Ints
from ...topology.lines import ROUNDING
from .pack_rows import CableRow, EnclosureRow, JointRow

ClientKey = tuple[str | None, int]  # the layer and the feature id that a client had


@dataclass(frozen=True)
class SplitterRow:
    split_id: int
    level: int
    ratio: int
    node_id: int
    ports_used: int
    pon_port: int
    path_m: float
    parent_id: int | None
    olt_fid: int | None
    area: str | None
    shape: Any


@dataclass(frozen=True)
class TerminalRow:
    term_id: int
    node_id: int
    ports: int
    ports_used: int
    split_id: int | None
    area: str | None
    shape: Any


@dataclass(frozen=True)
class SiteRow:
    site_id: int
    node_id: int
    count_1: int
    hubs: int | None
    cabinets: int | None


@dataclass(frozen=True)
class FiberRow:
    fiber_id: int
    kind: str
    from_node: int
    to_node: int
    fibers_1: int
    fibers_2: int
    fibers_3: int
    dir_1: int
    dir_2: int
    dir_3: int
    cable_fib: int
    cables: str | None
    drops: int | None  # None in the paper's model
    duct_fid: int | None
    capacity: int | None
    area: str | None
    shape: Any

    @property
    def flows(self) -> tuple[int, int, int]:
        return self.fibers_1 * self.dir_1, self.fibers_2 * self.dir_2, self.fibers_3 * self.dir_3

    @property
    def sizes(self) -> dict[int, int]:
        """The count of cables of each size."""
        return {int(size): int(count) for count, size in re.findall(r"(\d+) x (\d+)", self.cables or "")}


@dataclass(frozen=True)
class _OfClient:
    client_fid: int
    client_lyr: str | None

    @property
    def client(self) -> ClientKey:
        return self.client_lyr, self.client_fid


@dataclass(frozen=True)
class ConnectionRow(_OfClient):
    conn_id: int
    status: str
    demand: int
    direct: int
    node_id: int | None  # None unless it has fibers
    splitters: str | None
    path_m: float | None
    built_dir: int | None
    area: str | None
    shape: Any
    traits: frozenset[str]  # its attributes, which tell clients at one point apart

    @property
    def direct_fibers(self) -> int:
        return max(self.built_dir or 0, self.direct * (self.status == "served"))


@dataclass(frozen=True)
class AssignmentRow(_OfClient):
    assign_id: int
    split_id: int
    fibers: int
    path_m: float
    loss_db: float


@dataclass(frozen=True)
class DropRow(_OfClient):
    drop_id: int
    term_id: int
    cables: int
    length_m: float
    shape: Any


@dataclass(frozen=True, eq=False)
class Earlier:
    """Rows are in the order of their ids."""

    name: str  # of the file
    splitters: list[SplitterRow]
    fibers: list[FiberRow]
    connections: list[ConnectionRow]
    assignments: list[AssignmentRow] = field(default_factory=list)
    sites: list[SiteRow] = field(default_factory=list)
    terminals: list[TerminalRow] = field(default_factory=list)
    drops: list[DropRow] = field(default_factory=list)
    enclosures: list[EnclosureRow] = field(default_factory=list)  # these three are all there, or none is
    cables: list[CableRow] = field(default_factory=list)
    joints: list[JointRow] = field(default_factory=list)

    @property
    def architecture(self) -> int:
        return 0 if not self.terminals else 2 if self.terminals[0].split_id is None else 1

    @cached_property
    def homes(self) -> list[ConnectionRow]:
        """The clients that have fibers."""
        return [row for row in self.connections if row.node_id is not None]

    @cached_property
    def home_xy(self) -> Floats:
        return np.array([self.xy[row.node_id or 0] for row in self.homes]).reshape(-1, 2)

    @cached_property
    def home_demand(self) -> Any:
        """Shape (2, homes): their split and their direct fibers."""
        split: Counter[ClientKey] = Counter()
        for row in self.assignments:
            split[row.client] += row.fibers
        return np.array([[split[row.client], row.direct_fibers] for row in self.homes], np.int64).reshape(-1, 2).T

    @cached_property
    def xy(self) -> dict[int, tuple[float, float]]:
        """By node id. The stretches have the last word: a point may have been dragged, to serve as a pin."""
        rows: list[Any] = [*self.splitters, *self.terminals, *self.homes]
        places = shapely.get_coordinates([row.shape for row in rows]).tolist()
        found = {row.node_id: (x, y) for row, (x, y) in zip(rows, places, strict=True)}
        for name, vertex in (("to_node", -1), ("from_node", 0)):
            ends = shapely.get_coordinates(shapely.get_point([row.shape for row in self.fibers] or None, vertex))
            found.update((getattr(row, name), (x, y)) for row, (x, y) in zip(self.fibers, ends.tolist(), strict=True))
        return found

    def spares_in_cables(self) -> Ints:
        """For each row of the fibers: those without a joint in the pieces of cable that run there."""
        lines = np.array([row.shape for row in self.fibers], object)
        spots = shapely.line_interpolate_point(lines, 0.37, normalized=True)  # at a half or a third, a drum may end
        cable, row = shapely.STRtree(spots).query([one.shape for one in self.cables], "dwithin", ROUNDING)
        spare = np.array([max(one.size - one.used, 0) for one in self.cables])
        return np.bincount(row, spare[cable], len(lines)).astype(np.int64)

    @cached_property
    def lead_ins(self) -> dict[int, int]:
        """For each node that lies beside the routes, the foot of its lead-in."""
        around = defaultdict(set)
        on_route = set[int]()
        for row in self.fibers:
            around[row.from_node].add(row.to_node)
            around[row.to_node].add(row.from_node)
            if row.kind != "drop":
                on_route.update((row.from_node, row.to_node))
        return {node: min(others) for node, others in around.items() if len(others) == 1 and node not in on_route}

    def surplus(self, level: int) -> Counter[int]:
        """By node id: the fibers of a level (1 to 3) that splitters there give or that arrive, less those taken.

        In a whole design it is 0, but at an OLT, where it is negative for the first level.
        """
        left: Counter[int] = Counter()
        for row in self.fibers:
            left[row.to_node] += row.flows[level - 1]
            left[row.from_node] -= row.flows[level - 1]
        for splitter in self.splitters:
            left[splitter.node_id] += splitter.ports_used * (splitter.level == level - 1) - (splitter.level == level)
        for home, split, direct in zip(self.homes, *self.home_demand.tolist(), strict=True):
            left[home.node_id or 0] -= direct if level == 1 else split if level == 3 and not self.terminals else 0
        for terminal in self.terminals if level == 3 else ():
            left[terminal.node_id] -= terminal.ports_used
        return left

    @cached_property
    def one_stage(self) -> bool:
        return any(row.level == 2 and row.parent_id is None for row in self.splitters)

    @cached_property
    def olt_nodes(self) -> list[int]:
        """Where fibers start."""
        levels = (1, 2) if self.one_stage else (1,)
        return sorted({node for level in levels for node, left in self.surplus(level).items() if left < 0})

    @cached_property
    def olt_node_of(self) -> dict[int | None, int]:
        """By `olt_fid`: of the nodes where fibers start, that which the splice plan names, or else that whose
        distances best explain its splitters' paths.
        """
        roots = defaultdict(list)
        arcs = nx.MultiDiGraph()
        level = int(self.one_stage)
        for splitter in self.splitters:
            if splitter.parent_id is None:
                roots[splitter.olt_fid].append(splitter)
        arcs.add_nodes_from(self.olt_nodes)
        for row in self.fibers:
            if row.flows[level]:
                arcs.add_edge(*(row.from_node, row.to_node)[:: np.sign(row.flows[level])], weight=row.shape.length)
        metres = {node: nx.single_source_dijkstra_path_length(arcs, node) for node in self.olt_nodes}

        box_node = {row.encl_id: row.node_id for row in self.enclosures}
        named = {row.from_id: box_node.get(row.encl_id) for row in self.joints if row.from_kind == "olt"}

        def misfit(node: int, fed: list[SplitterRow]) -> float:
            if named.get(fed[0].olt_fid) == node:
                return -1.0
            return float(sum(abs(metres[node].get(one.node_id, 1e9) - one.path_m) for one in fed))

        return {fid: min((misfit(node, fed), node) for node in metres)[1] for fid, fed in roots.items()}
