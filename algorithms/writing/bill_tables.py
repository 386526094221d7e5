"""The rows of the bill of materials, and of the part of it that is cabling."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...solver.assets.bill import Line, bill_order
from ...solver.assets.design import Assets
from ...solver.assets.evaluator import Evaluation
from ...solver.assets.overview import Overview
from ...solver.assets.terms import Terms
from ...solver.core.text import tr
from ...solver.model.price_list import LEAD_IN
from .table import Table


@dataclass(frozen=True)
class _Row:
    """Each of `cost` and `total` is None where its sum, `COST` or `TOTAL_COST`, does not count the row."""

    code: str
    item: str
    quantity: float
    unit: str = "each"
    unit_cost: float | None = None
    cost: float | None = None
    total: float | None = None
    material: float | None = None
    labor: float | None = None
    kind: str | None = None
    route_cls: str | None = None
    stage: str | None = None


class BillTables:
    """Takes the groups of a design one after the other."""

    def __init__(self, overview: Overview, area_names: Sequence[str] | None) -> None:
        self.overview = overview
        self.terms = overview.terms
        self.area_names = area_names
        self._lines_by_area: dict[str | None, list[Line]] = {}
        self._counts = _Counts()
        self._wall_boxes = 0

    def add(self, evaluation: Evaluation) -> None:
        if self.area_names:
            self._lines_by_area |= evaluation.lines_by_area
        if not self.terms.prices.real_parts:
            self._counts.add(evaluation)
        self._wall_boxes += sum(row.wall_box for row in evaluation.assets.boxes if not row.built)

    def bill(self) -> Table:
        rows: list[_Row] = []
        areas: list[str | None] = []
        names: Sequence[str | None] = self.area_names or (None,)
        for area in names:
            lines = self._lines_by_area.get(area, []) if self.area_names else self.overview.lines
            if self.terms.prices.real_parts:
                rows += (_row(self.terms, line) for line in lines)
            else:
                rows += _released_rows(self.terms, lines, self._counts.of(area), self._counts.of_extension)
            areas += [area] * (len(rows) - len(areas))
        columns = _columns(rows)
        return Table({**columns, "area": areas} if self.area_names else columns)

    def cabling(self) -> Table:
        """Its costs add up to `CABLING_COST`. Wall boxes and drums are counted, and not priced."""
        lines = [line for line in self.overview.lines if line.is_cabling]
        if not self.terms.prices.real_parts:
            lines = _with_unbought(self.terms, lines, ("closure", "splice"))
        rows = [replace(_row(self.terms, line), unit_cost=line.unit_cost, cost=line.cost) for line in lines]
        if self._wall_boxes:
            rows.append(_Row("outlets", tr("Wall boxes at clients"), self._wall_boxes))
        for size, count in sorted(self.overview.drum_counts.items()):
            rows.append(_Row(f"drums_{size}", tr("Drums of {size}-fiber cable", size=size), count))
        return Table(_columns(rows))


def _columns(rows: list[_Row]) -> dict[str, Iterable[Any]]:
    columns: dict[str, Iterable[Any]] = {"item_id": range(1, len(rows) + 1)}
    for name in ("item", "unit", "quantity", "unit_cost", "cost", "code"):
        columns[name] = [getattr(row, name) for row in rows]
    columns["unit"] = [tr("each") if row.unit == "each" else row.unit for row in rows]
    for name in ("total", "material", "labor", "kind", "route_cls", "stage"):
        columns[name] = [getattr(row, name) for row in rows]
    return columns


def _row(terms: Terms, line: Line) -> _Row:
    item = line.item
    name = tr("{item} (an estimate in COST, not to be ordered)", item=item.name) if line.is_estimate else item.name
    row = _Row(item.code, name, line.quantity, item.unit, kind=item.kind, route_cls=item.route_class or None)
    if line.is_in_cost(terms.prices):
        row = replace(row, unit_cost=line.unit_cost, cost=line.cost)
    if terms.has_terminals and not line.is_estimate:
        row = replace(row, total=line.cost, material=line.material, labor=line.labor, stage=line.stage)
    return row


def _with_unbought(terms: Terms, lines: list[Line], kinds: Iterable[str]) -> list[Line]:
    """The released bills have a row for each of these items, even at a quantity of 0."""
    bought = {line.item.code for line in lines}
    items = [item for kind in kinds for item in terms.prices.of(kind) if item.code not in bought]
    return sorted([*lines, *(Line(item, "pass", 0, 0.0) for item in items)], key=lambda line: bill_order(line.item))


def _each_code_once(lines: list[Line]) -> list[Line]:
    """Lead-ins are bought in both stages. Their one row names the stage that has more of them."""
    merged: dict[str, Line] = {}
    for line in sorted(lines, key=lambda line: -line.quantity):
        if other := merged.get(line.item.code):
            line = replace(other, quantity=other.quantity + line.quantity, cost=other.cost + line.cost)
        merged[line.item.code] = line
    return list(merged.values())


def _released_rows(terms: Terms, lines: list[Line], counts: Counter[str], extends: bool) -> Iterator[_Row]:
    """Without a buyer's list the bill keeps the released codes, each once, and some plain counts."""
    kinds = ("olt_port", "splitter", "cabinet", "hub", "terminal", "drop", "fiber", "sheath")
    for line in _with_unbought(terms, _each_code_once(lines), kinds):
        if line.item.kind == "olt_port":
            line = replace(line, quantity=counts["olt_ports"], cost=counts["olt_ports"] * line.item.cost)
            if direct := counts["direct_ports"]:
                item = replace(line.item, code="direct_ports", name=tr("Ports for direct fibers"))
                yield _row(terms, Line(item, line.stage, direct, direct * item.cost))
        yield _row(terms, line)
    if terms.has_terminals:
        for code, name in (("route", tr("Route: trench, poles or rent")), (LEAD_IN, tr("Lead-ins"))):
            if all(line.item.code != code for line in lines):
                yield _Row(code, name, 0.0, "m", 0.0, 0.0, 0.0)
    else:
        yield _Row("olt_ports", tr("OLT ports"), counts["olt_ports"])
        if counts["direct_ports"]:
            yield _Row("direct_ports", tr("Ports for direct fibers"), counts["direct_ports"])
        yield _Row("drop_length", tr("Drop length"), counts["drop_length"], "m")
    yield _Row("drops", tr("Drops"), counts["drops"])
    yield _Row("sites", tr("Splitter sites"), counts["sites"])
    if extends:
        yield _Row("spare_fiber", tr("Spare fiber of built cables, put to use"), counts["spare_fiber"], "m")


class _Counts:
    """By area and released code: the quantities of what is new that no item of the price list stands for."""

    def __init__(self) -> None:
        self._by_area: dict[str | None, Any] = defaultdict(Counter)
        self.of_extension = False

    def add(self, evaluation: Evaluation) -> None:
        assets = evaluation.assets
        self.of_extension |= any(row.built_fib is not None for row in assets.clients[:1])
        built_sites = {row.node_id for row in assets.splitters if row.built}
        for site in assets.sites:
            self._by_area[site.area]["sites"] += site.node_id not in built_sites
        for splitter in assets.splitters:
            self._by_area[splitter.area]["olt_ports"] += splitter.parent_id is None and not splitter.built
        for client in assets.clients:
            self._by_area[client.area]["direct_ports"] += max(client.served[1] - (client.built_dir or 0), 0)
        for drop in assets.drops:
            self._by_area[drop.area]["drops"] += 0 if drop.built else drop.cables
        for stretch in assets.stretches:
            self._by_area[stretch.area]["spare_fiber"] += stretch.reused * stretch.length_m
        if not evaluation.terms.has_terminals:
            self._count_lead_ins(assets)

    def _count_lead_ins(self, assets: Assets) -> None:
        """The drops of the paper's model are the new lead-ins of clients. That of an OLT or a site is not one."""
        on_routes = {node for row in assets.stretches if not row.is_lead_in for node in (row.from_node, row.to_node)}
        olts = {row.node_id for row in assets.boxes if row.kind == "olt"}
        ends = Counter(node for row in assets.stretches if not row.built for node in (row.from_node, row.to_node))
        homes = {row.node_id for row in assets.clients if ends[row.node_id or 0]} - on_routes - olts
        for row in assets.stretches:
            if row.is_lead_in and row.route_part and homes.intersection((row.from_node, row.to_node)):
                self._by_area[row.area]["drops"] += 1
                self._by_area[row.area]["drop_length"] += row.length_m

    def of(self, area: str | None) -> Counter[str]:
        return self._by_area[area]
