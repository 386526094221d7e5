"""The layers of a design: its assets by the schema, and beside them what the evaluator finds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Container, Iterable
from dataclasses import replace
from itertools import count
from operator import attrgetter
from typing import Any

import numpy as np

from ...solver.assets.apart import box_slots, cable_lanes
from ...solver.assets.colors import coding_of
from ...solver.assets.design import shapes_of
from ...solver.assets.evaluator import Evaluation
from ...solver.assets.overview import Overview
from ...solver.assets.schema import SCHEMA
from ...solver.assets.terms import Proof, Terms, as_rows
from ...solver.core.text import later
from ..reading.points import Attributes
from .shelf import shelved, stacked
from .table import Table

Columns = dict[str, Iterable[Any]]

_LATER = ()  # keeps the place of a column that depends on all groups
# The paper's model has none of these, so that a client's own field of such a name keeps it there.
_ONLY_WITH_TERMINALS = {
    "FIBERS": {"drops", "route_cls", "route_cost", "cable_cost"},
    "SPLITTER_SITES": {"hubs", "cabinets"},
    "CONNECTIONS": {"cost", "cost_total", "site", "terminal", "cover_pct", "spent_pct", "take_pct", "forgone"},
}
# Fields that mean something else in one layer than in the others.
_SPECIAL: dict[str, dict[str, tuple[type, str]]] = {
    "DROPS": {"cables": (int, later("Drop cables")), "order_m": (float, later("Length of all its cables (m)"))},
    "ENCLOSURES": {"splitters": (int, later("Splitters"))},
    "CONNECTIONS": {"site": (str, later("OLT, hub or cabinet"))},
}


class AssetTables:
    """Takes the groups of a design one after the other."""

    def __init__(self, overview: Overview, attributes: Attributes, by_area: bool, real_losses: bool) -> None:
        """The field `real_db` tells a later run that the pack beside it is this design's."""
        self.overview = overview
        self.attributes = attributes
        self.by_area = by_area
        self.real_losses = real_losses
        self._shelved: dict[str, list[Table]] = defaultdict(list)  # by output: those of the earlier groups
        self._latest: list[_Tables] = []  # of the one group that is at hand
        self._carried: list[list[Any]] = []  # the clients' own attributes, in the order of the groups

    def add(self, evaluation: Evaluation) -> None:
        self._latest = [_Tables(evaluation, self.by_area, self.real_losses)]
        self._carried += (self.attributes.rows[row.conn_id - 1] for row in evaluation.assets.clients)

    def let_go(self, wanted: Container[str]) -> None:
        """Of the assets of the latest group. Only the wanted outputs can be made afterwards."""
        tables = self._latest.pop()
        for name in SCHEMA:
            if name in wanted:
                self._shelved[name].append(shelved(tables.table(name)))

    def table(self, name: str) -> Table:
        """By the name of the output."""
        table = stacked([*self._shelved[name], *(tables.table(name) for tables in self._latest)])
        carried = Attributes(self.attributes.fields, self._carried) if name == "CONNECTIONS" else None
        return replace(table, columns={**table.columns, **self._of_all_groups(name, table)}, carried=carried)

    def _of_all_groups(self, name: str, table: Table) -> Columns:
        """The columns that no group can know by itself."""
        overview = self.overview
        if name == "CABLES":
            return {"drum": map(overview.drums.get, count(1))}  # ids follow the rows
        if "cover_pct" in table.columns:
            steps = overview.rollout
            return {
                "cover_pct": steps.by_client(steps.cover_percent, overview.census.clients),
                "spent_pct": steps.by_client(steps.spent_percent, overview.census.clients),
            }
        return {}


def terms_table(terms: Terms, proof: Proof | None) -> Table:
    stored = as_rows(terms, proof)
    return Table({"term": list(stored), "value": list(stored.values())})


class _Tables:
    """Of one group."""

    def __init__(self, evaluation: Evaluation, by_area: bool, real_losses: bool) -> None:
        self.evaluation = evaluation
        self.assets = evaluation.assets
        self.absent = set[str]()  # the fields that would say nothing in this run
        if not by_area:
            self.absent.add("area")
        if not real_losses:
            self.absent.add("real_db")
        if not any(row.origin for row in self.assets.boxes):
            self.absent.add("origin")
        if all(row.built_fib is None for row in self.assets.clients):
            self.absent |= {"built_fib", "built_dir"}

    def table(self, name: str) -> Table:
        layer = SCHEMA[name]
        rows = getattr(self.assets, layer.attribute)
        columns: Columns = {column: map(attrgetter(column), rows) for column in layer.columns}
        columns |= self._findings().get(name, dict)()
        absent = (
            self.absent if self.evaluation.terms.has_terminals else self.absent | _ONLY_WITH_TERMINALS.get(name, set())
        )
        return Table(
            {column: values for column, values in columns.items() if column not in absent},
            shapes_of(rows) if layer.geometry else None,
            special=_SPECIAL.get(name),
        )

    def _findings(self) -> dict[str, Callable[[], Columns]]:
        return {
            "FIBERS": self._of_stretches,
            "CONNECTIONS": self._of_clients,
            "ASSIGNMENTS": self._of_assignments,
            "DROPS": lambda: {"order_m": (row.order_m for row in self.assets.drops)},
            "ENCLOSURES": self._of_boxes,
            "CABLES": self._of_cables,
            "SPLICE_PLAN": lambda: self._colors("from") | self._colors("to"),
        }

    def _of_stretches(self) -> Columns:
        rows = self.assets.stretches
        return {"fibers": (row.fibers for row in rows), "fill_pct": map(self.assets.fill_percent, rows)}

    def _of_clients(self) -> Columns:
        evaluation = self.evaluation
        columns: Columns = {
            "loss_db": evaluation.losses,
            "margin_db": evaluation.margins,
            "real_db": evaluation.real_losses,
        }
        if evaluation.terms.has_terminals:
            has_fibers = np.array([row.node_id is not None for row in self.assets.clients], bool)
            columns["cost"] = np.where(has_fibers, evaluation.shares(evaluation.is_in_cost), np.nan)
            columns["cost_total"] = np.where(has_fibers, evaluation.shares(evaluation.is_paid), np.nan)
            for column, boxes in zip(("site", "terminal"), evaluation.serving_boxes, strict=True):
                columns[column] = [self.assets.box[box].name if box else None for box in boxes.tolist()]
            columns["cover_pct"] = _LATER
            columns["spent_pct"] = _LATER
        return columns

    def _of_assignments(self) -> Columns:
        losses = self.evaluation.assignment_losses
        return {"loss_db": losses, "margin_db": map(self.evaluation.terms.optics.headroom, losses)}

    def _of_boxes(self) -> Columns:
        assets = self.assets
        return {
            "splices": (assets.splices_in[box] for box in assets.box),
            "entries": (assets.entries_in[box] for box in assets.box),
            "splitters": (len(assets.splitters_in.get(box, ())) for box in assets.box),
            "terminals": (len(assets.terminals_in.get(box, ())) for box in assets.box),
            "slot": box_slots(assets),
        }

    def _of_cables(self) -> Columns:
        return {"drum": _LATER, "lane": cable_lanes(self.assets)}

    def _colors(self, side: str) -> Columns:
        codings = {row.cable_id: coding_of(row) for row in self.assets.cables}
        ends = map(attrgetter(f"{side}_kind", f"{side}_id", f"{side}_no"), self.assets.joints)
        colors = [codings[number].colors_of(fiber) if kind == "cable" else None for kind, number, fiber in ends]
        return {
            f"{side}_tube": (pair[0].name if pair else None for pair in colors),
            f"{side}_color": (pair[1].name if pair else None for pair in colors),
        }
