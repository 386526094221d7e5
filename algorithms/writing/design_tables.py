"""The rows of the layers that describe a design."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from ...solver.core.stopping import checkpoint
from ...solver.tracing.assembly import Design
from ...solver.tracing.bill import Item, bill_of_materials
from ...solver.tracing.records import Housing, PlacedSplitter, Stretch
from ...solver.tracing.review import fill_percent
from ..reading.inputs import Inputs
from .network_tables import edge_columns, edge_shapes, numbered, points, shapes_in_chunks
from .table import FIELDS, Table


class DesignTables:
    """Ids count from 1. Nodes are numbered by place, and the rest follow them, so equal designs get equal ids."""

    def __init__(self, inputs: Inputs, design: Design) -> None:
        self.inputs = inputs
        self.design = design
        self.network = design.network
        olts = zip(self.network.olt_node.tolist(), self.network.olts.fid.tolist(), strict=True)
        self.olt_fid = dict(sorted(olts, reverse=True))  # by node

    def all(self) -> dict[str, Callable[[], Table]]:
        return {
            "SPLITTERS": self.splitters,
            "FIBERS": self.fibers,
            "CONNECTIONS": self.connections,
            "SPLITTER_SITES": self.sites,
            "ASSIGNMENTS": self.assignments,
            "BOM": self.bill,
            "TERMINALS": self.terminals,
            "DROPS": self.drops,
        }

    def _area(self, indexes: Iterable[int]) -> dict[str, Iterable[Any]]:
        areas = self.inputs.areas
        return {"area": [areas.names[index] if index >= 0 else None for index in indexes]} if areas else {}

    def _of_build(self, **columns: Iterable[Any]) -> dict[str, Iterable[Any]]:
        """The paper's model has none of these fields, so that a client's own `cost` keeps its name there."""
        return columns if self.design.build else {}

    def _client_layer(self, indexes: Iterable[int]) -> dict[str, Iterable[Any]]:
        return {"client_lyr": (self.network.clients.layer[index] for index in indexes)}

    def splitters(self) -> Table:
        network = self.network
        rows = self.design.splitters
        nodes = np.array([row.node for row in rows], np.int64)
        columns = {
            "split_id": numbered(len(rows)),
            "level": [row.level for row in rows],
            "ratio": [network.problem.equipment.splits[row.level - 1] for row in rows],
            "node_id": nodes + 1,
            "parent_id": [None if row.parent is None else row.parent + 1 for row in rows],
            "ports_used": [row.ports_used for row in rows],
            "olt_fid": [self.olt_fid.get(row.olt_node) for row in rows],
            "pon_port": [row.pon_port for row in rows],
            "path_m": (row.path for row in rows),
            **states(row.built for row in rows),
        }
        return Table({**columns, **self._area(row.area for row in rows)}, points(network.xy[nodes]))

    def fibers(self) -> Table:
        rows = self.design.stretches
        edges = np.array([row.edge for row in rows], np.int64)
        flows = np.array([row.flows for row in rows], np.int64).reshape(-1, 3).T
        columns = {
            "fiber_id": numbered(len(rows)),
            **edge_columns(self.network, edges),
            **{f"fibers_{level}": np.abs(flow) for level, flow in enumerate(flows, 1)},
            "fibers": np.abs(flows).sum(axis=0),
            **{f"dir_{level}": np.sign(flow) for level, flow in enumerate(flows, 1)},
            "fill_pct": (fill_percent(self.design, edge) for edge in edges),
            "cables": (" + ".join(f"{count} x {size}" for size, count in row.cables.items()) or None for row in rows),
            "cable_fib": map(cable_fibers, rows),
            **self._of_build(drops=(row.drops for row in rows)),
            **states(row.built for row in rows),
        }
        return Table({**columns, **self._area(row.area for row in rows)}, edge_shapes(self.network, edges))

    def connections(self) -> Table:
        network = self.network
        clients = self.network.clients
        worst_paths = self.design.hopeless | self.design.worst_paths()
        served_by = defaultdict(set)
        worst = [worst_paths.get(client) for client in range(len(clients.fid))]
        for row in self.design.assignments:
            if row.splitter is not None:
                served_by[row.client].add(row.splitter + 1)
        columns = {
            "conn_id": numbered(len(worst)),
            "client_fid": clients.fid,
            "demand": clients.demand,
            "direct": clients.direct_demand,
            "status": network.client_status,
            "node_id": np.where(network.client_node >= 0, network.client_node + 1, np.nan),
            "splitters": (_id_list(sorted(served_by[client])) for client in range(len(worst))),
            "path_m": (row and row.longest for row in worst),
            "loss_db": (row and row.loss for row in worst),
            "margin_db": (row and row.headroom for row in worst),
            **self._client_layer(range(len(worst))),
            **self._of_build(cost=np.where(network.client_node >= 0, self.design.client_cost, np.nan)),
        }
        if self.design.built:
            columns["built_fib"], columns["built_dir"] = network.built
        return Table({**columns, **self._area(self.inputs.client_area)}, points(clients.xy), self.inputs.attributes)

    def sites(self) -> Table:
        sites: dict[tuple[int, int], list[PlacedSplitter]] = defaultdict(list)
        for row in sorted(self.design.splitters, key=lambda row: (row.area, row.node)):
            checkpoint()
            sites[row.area, row.node].append(row)
        areas, nodes = np.array(list(sites), np.int64).reshape(-1, 2).T
        columns: dict[str, Iterable[Any]] = {"site_id": numbered(len(sites)), "node_id": nodes + 1}
        for level, ratio in enumerate(self.network.problem.equipment.splits, 1):
            spare = [[ratio - row.ports_used for row in rows if row.level == level] for rows in sites.values()]
            columns[f"count_{level}"] = list(map(len, spare))
            columns[f"spare_{level}"] = list(map(sum, spare))
        housings = [self.design.housings.get(site, Housing(0, 0)) for site in sites]
        columns |= self._of_build(hubs=(one.hubs for one in housings), cabinets=(one.cabinets for one in housings))
        columns |= states(any(row.built for row in rows) for rows in sites.values())
        return Table({**columns, **self._area(areas)}, points(self.network.xy[nodes]))

    def assignments(self) -> Table:
        rows = [(row, row.splitter) for row in self.design.assignments if row.splitter is not None]
        columns = {
            "assign_id": numbered(len(rows)),
            "client_fid": (self.network.clients.fid[row.client] for row, _ in rows),
            "split_id": [splitter + 1 for _, splitter in rows],
            "fibers": [row.fibers for row, _ in rows],
            "path_m": (row.path for row, _ in rows),
            "loss_db": (row.loss for row, _ in rows),
            "margin_db": (row.headroom for row, _ in rows),
            **self._client_layer(row.client for row, _ in rows),
            **states(row.built for row, _ in rows),
        }
        return Table({**columns, **self._area(row.area for row, _ in rows)})

    def terminals(self) -> Table:
        rows = self.design.terminals
        nodes = np.array([row.node for row in rows], np.int64)
        columns = {
            "term_id": numbered(len(rows)),
            "node_id": nodes + 1,
            "ports": (row.ports for row in rows),
            "ports_used": (row.ports_used for row in rows),
            "split_id": (None if row.splitter is None else row.splitter + 1 for row in rows),
            **states(row.built for row in rows),
        }
        return Table({**columns, **self._area(row.area for row in rows)}, points(self.network.xy[nodes]))

    def drops(self) -> Table:
        rows = self.design.drops
        columns = {
            "drop_id": numbered(len(rows)),
            "client_fid": (self.network.clients.fid[row.client] for row in rows),
            "term_id": (row.terminal + 1 for row in rows),
            "cables": (row.cables for row in rows),
            "length_m": (row.length for row in rows),
            **self._client_layer(row.client for row in rows),
            **states(row.built for row in rows),
            **self._area(row.area for row in rows),
        }
        return Table(columns, drop_shapes(self.design), special={"cables": FIELDS["drops"]})

    def bill(self) -> Table:
        rows = []
        for area in range(len(self.inputs.areas.names) if self.inputs.areas else 1):
            checkpoint()
            rows += [(area, item) for item in bill_of_materials(self.design, area)]
        return Table({**bill_columns([item for _, item in rows]), **self._area(area for area, _ in rows)})


def states(built: Iterable[bool]) -> dict[str, Iterable[Any]]:
    return {"state": ("built" if is_built else "new" for is_built in built)}


def bill_columns(items: list[Item]) -> dict[str, Iterable[Any]]:
    columns: dict[str, Iterable[Any]] = {"item_id": numbered(len(items)), "item": [item.name for item in items]}
    for name in ("unit", "quantity", "unit_cost", "cost", "code"):
        columns[name] = [getattr(item, name) for item in items]
    return columns


def cable_fibers(stretch: Stretch) -> int:
    """Used and spare."""
    return sum(size * count for size, count in stretch.cables.items())


def drop_shapes(design: Design) -> Any:
    return shapes_in_chunks(len(design.drops), lambda part: replace(design, drops=design.drops[part]).drop_shapes())


def _id_list(ids: list[int]) -> str | None:
    """Ids in order. A list too long for a shapefile gives its runs as first-last."""
    text = ", ".join(map(str, ids))
    if len(text) > 254:
        runs = [[number for _, number in run] for _, run in groupby(enumerate(ids), lambda pair: pair[1] - pair[0])]
        text = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return text or None
