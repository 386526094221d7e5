"""The rows of the layers of a construction pack."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from ...solver.cabling.packing import Pack
from ...solver.cabling.plan import End
from ...solver.core.text import later
from ..reading.inputs import Inputs
from .design_tables import DesignTables, bill_columns, states
from .network_tables import numbered, points
from .table import Table


class PackTables(DesignTables):
    """With those of its design."""

    def __init__(self, inputs: Inputs, pack: Pack) -> None:
        super().__init__(inputs, pack.design)
        self.pack = pack

    def all(self) -> dict[str, Callable[[], Table]]:
        return super().all() | {
            "ENCLOSURES": self.enclosures,
            "CABLES": self.cables,
            "SPLICE_PLAN": self.splice_plan,
            "CABLING_BOM": lambda: Table(bill_columns(self.pack.bill)),
        }

    def connections(self) -> Table:
        table = super().connections()
        losses = map(self.pack.losses.get, range(len(self.network.client_node)))
        return replace(table, columns={**table.columns, "real_db": losses})

    def terminals(self) -> Table:
        table = super().terminals()
        names = map(self.pack.terminal_name, range(len(self.design.terminals)))
        return replace(table, columns={**table.columns, "name": names})

    def enclosures(self) -> Table:
        rows = self.pack.enclosures
        columns = {
            "encl_id": numbered(len(rows)),
            "name": (row.name for row in rows),
            "kind": (row.kind for row in rows),
            "node_id": (None if row.node is None else row.node + 1 for row in rows),
            "site": (row.site or None for row in rows),
            "splices": (self.pack.splices[number] for number in range(len(rows))),
            "splitters": (len(self.pack.splitters_in.get(number, ())) for number in range(len(rows))),
            "terminals": (len(self.pack.terminals_in.get(number, ())) for number in range(len(rows))),
            "wall_box": (row.is_outlet for row in rows),
            **states(row.built for row in rows),
            **self._area(row.area for row in rows),
        }
        shapes = points(np.array([row.xy for row in rows]).reshape(-1, 2))
        return Table(columns, shapes, special={"splitters": (int, later("Splitters"))})

    def cables(self) -> Table:
        rows = self.pack.cables
        columns = {
            "cable_id": numbered(len(rows)),
            "name": (row.name for row in rows),
            "size": (row.size for row in rows),
            "used": (self.pack.used[number] for number in range(len(rows))),
            "from_encl": (row.stops[0] + 1 for row in rows),
            "to_encl": (row.stops[-1] + 1 for row in rows),
            "length_m": (row.length for row in rows),
            "order_m": (row.order for row in rows),
            "opened": (len(row.stops) - 2 for row in rows),
            "per_tube": (row.coding.fibers_per_tube for row in rows),
            "colors": (row.coding.code.text for row in rows),
            "drum": map(self.pack.drums.get, range(len(rows))),
            **states(row.built for row in rows),
            **self._area(self.pack.enclosures[row.stops[-1]].area for row in rows),
        }
        return Table(columns, np.array([row.shape for row in rows], object))

    def splice_plan(self) -> Table:
        rows = self.pack.joints
        columns: dict[str, Iterable[Any]] = {
            "joint_id": numbered(len(rows)),
            "encl_id": (row.enclosure + 1 for row in rows),
            **self._side("from", list(map(attrgetter("source"), rows))),
            **self._side("to", list(map(attrgetter("target"), rows))),
            "joint": ("splice" if row.is_splice else "connector" for row in rows),
            "conn_id": (row.target.number + 1 if row.target.kind == "client" else None for row in rows),
            **states(row.built for row in rows),
        }
        return Table(columns)

    def _side(self, side: str, ends: list[End]) -> dict[str, Iterable[Any]]:
        colors_of = self.pack.colors_of
        fids: dict[str, Callable[[int], Any]] = {"olt": self.olt_fid.get, "client": self.network.clients.fid.item}
        return {
            f"{side}_kind": (end.kind for end in ends),
            f"{side}_id": (fids[end.kind](end.number) if end.kind in fids else end.number + 1 for end in ends),
            f"{side}_no": (end.port for end in ends),
            f"{side}_tube": (colors_of(end)[0].name if end.kind == "cable" else None for end in ends),
            f"{side}_color": (colors_of(end)[1].name if end.kind == "cable" else None for end in ends),
        }
