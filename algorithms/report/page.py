"""The sections of the report."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ...solver.construction.assembly import Design
from ...solver.construction.bill import bill_of_materials
from ...solver.construction.review import fill_percent, fullest_edges
from ...solver.findings import CODES, Finding, worst_first
from ...solver.text import later, metres, tr
from ..invocation import Invocation
from ..palette import AMBER, FAULT, LEVELS
from ..reading.options import describe_parameters
from ..writing.table import FIELDS, Table
from .figures import design_map, loss_histogram
from .markup import Html, bar, table, tag
from .verdict import is_buildable, verdict


def render_report(
    call: Invocation,
    design: Design,
    findings: Sequence[Finding],
    values: dict[str, Any],
    summary: Table | None,
) -> str:
    title = tr("FTTH network design")
    sections = (
        [tag("h1", title), *_verdict(design, values), design_map(design, findings, call.check)],
        _areas(summary) if summary else (),
        _costs(design, values),
        _ports(design),
        _ducts(design),
        _losses(design),
        _problems(findings),
        [tag("h2", tr("Parameters")), table([tr("Parameter"), tr("Value")], describe_parameters(call))],
    )
    body = call.collect(chain(*sections))
    head = tag(
        "head",
        Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'),
        tag("title", title),
        tag("style", Html(Path(__file__).with_name("report.css").read_text("utf-8"))),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', *body))}\n"


def _per_home(cost: float, values: dict[str, Any]) -> str:
    return f"{cost / values['SERVED_DEMAND']:,.2f}" if values["SERVED_DEMAND"] else "–"


def _verdict(design: Design, values: dict[str, Any]) -> Iterator[Html]:
    yield tag("p", verdict(values), class_="verdict" if is_buildable(values) else "verdict fault")
    unserved = int(design.network.unserved.sum())
    if unserved:
        text = later("Clients not served: {count:,}, with a demand of {demand:,}. See the problems below.")
        yield tag("p", tr(text, count=unserved, demand=values["UNSERVED_DEMAND"]), class_="verdict caution")
    if values["OVER_BUDGET"]:
        text = later("Clients over the optical budget or reach: {count:,}.")
        yield tag("p", tr(text, count=values["OVER_BUDGET"]), class_="verdict caution")
    tiles = [
        (f"{values['COST']:,.0f}", tr("Cost")),
        (_per_home(values["COST"], values), tr("Cost per home")),
        (f"{values['GAP']:.2f}%", tr("Proven gap")),
        (f"{values['SERVED_DEMAND']:,}", tr("Homes served")),
        (f"{values['SPLITTERS_1']:,}", tr("Level-1 splitters")),
        (f"{values['SPLITTERS_2']:,}", tr("Level-2 splitters")),
    ]
    yield tag("div", *(tag("div", tag("b", value), label) for value, label in tiles), class_="tiles")


def _areas(summary: Table) -> Iterator[Html]:
    formats = {"area": "", "status": "", "cost": ",.2f", "gap": ".2f", "served": ",", "unserved": ",", "over_budg": ","}
    columns = [[format(value, spec) for value in summary.columns[name]] for name, spec in formats.items()]
    yield tag("h2", tr("Areas"))
    yield table([tr(FIELDS[name][1]) for name in formats], zip(*columns, strict=True), range(2, len(formats)))


def _costs(design: Design, values: dict[str, Any]) -> Iterator[Html]:
    items, total = bill_of_materials(design), values["COST"]
    priced = [
        (
            item.name, f"{item.quantity:,.0f}", item.unit, f"{item.unit_cost:g}", f"{item.cost:,.2f}",
            _per_home(item.cost, values), bar(item.cost / (total or 1), LEVELS[int(item.code[-1]) - 1]),
        )
        for item in items
        if item.cost is not None
    ]  # fmt: skip
    last = [tag("b", text) for text in (tr("Total"), "", "", "", f"{total:,.2f}", _per_home(total, values), "")]
    header = [tr("Item"), tr("Quantity"), tr("Unit"), tr("Unit cost"), tr("Cost"), tr("Per home"), tr("Share")]
    yield tag("h2", tr("Cost"))
    yield tag("p", tr("A home is one served level-3 fiber. The cost covers splitters and fibers only."), class_="note")
    yield table(header, [*priced, last], (1, 3, 4, 5))
    yield tag("h2", tr("Further quantities"))
    yield table(
        header[:3], [(item.name, f"{item.quantity:,.0f}", item.unit) for item in items if item.cost is None], (1,)
    )


def _ports(design: Design) -> Iterator[Html]:
    rows = []
    for level, ratio in enumerate(design.network.problem.equipment.splits, 1):
        used = [splitter.ports_used for splitter in design.splitters if splitter.level == level]
        if used:
            ports, name = ratio * len(used), tr("Level-{level} splitter 1:{ratio}", level=level, ratio=ratio)
            counts = (f"{count:,}" for count in (len(used), ports, sum(used), ports - sum(used)))
            rows.append((name, *counts, f"{100 * sum(used) / ports:.1f}%", bar(sum(used) / ports, LEVELS[level - 1])))
    yield tag("h2", tr("Port use"))
    yield table([tr("Item"), tr("Quantity"), tr("Ports"), tr("Used"), tr("Spare"), tr("Use"), ""], rows, range(1, 6))


def _ducts(design: Design) -> Iterator[Html]:
    network, rows = design.network, []
    for edge in fullest_edges(design)[:10]:
        fill, capacity = fill_percent(design, edge), network.problem.capacity[edge]
        color = FAULT if fill > 100 else AMBER if fill > 80 else LEVELS[1]
        name = network.ducts.name(network.feature[edge])
        rows.append((name, design.load[edge], f"{capacity:,.0f}", f"{fill:.0f}%", bar(fill / 100, color)))
    yield tag("h2", tr("Fullest ducts"))
    if rows:
        yield table([tr("Duct"), tr("Fibers"), tr("Capacity"), tr("Fill"), ""], rows, (1, 2, 3))
    else:
        text = later("No used duct has a capacity. The busiest stretch carries {count:,} fibers.")
        yield tag("p", tr(text, count=design.load.max(initial=0)), class_="note")


def _losses(design: Design) -> Iterator[Html]:
    losses, optics = np.array([row.loss for row in design.worst_paths().values()]), design.optics
    if not len(losses):
        return
    text = tr(
        "Clients by the loss of their worst path. The highest is {loss:.1f} dB, and the longest path is {path}. The "
        "limit is the budget of {budget:g} dB less a margin of {margin:g} dB. It is checked, not optimized.",
        loss=losses.max(), path=metres(max(row.longest for row in design.assignments)),
        budget=optics.budget, margin=optics.margin,
    )  # fmt: skip
    yield tag("h2", tr("Optical loss"))
    yield tag("p", text, class_="note")
    yield loss_histogram(losses, optics.budget - optics.margin)


def _problems(findings: Sequence[Finding]) -> Iterator[Html]:
    by_code: dict[tuple[str, str], list[Finding]] = {}
    for found in worst_first(findings):
        by_code.setdefault((found.code, found.severity), []).append(found)
    rows = [
        (
            group[0].severity,
            tr(CODES[code][1]),
            f"{len(group):,}",
            tag("div", *(tag("p", one.message) for one in group[:3])),
        )
        for (code, _), group in by_code.items()
    ]
    yield tag("h2", tr("Problems"))
    header = [tr("Severity"), tr("Kind"), tr("Count"), tr("The worst")]
    yield table(header, rows, (2,)) if rows else tag("p", tr("None were found."), class_="note")
