"""The sections on how well the design fits: ports, ducts, losses and problems."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...solver.core.findings import CODES, Finding, worst_first
from ...solver.core.text import later, metres, tr
from ...solver.tracing.assembly import Design
from ...solver.tracing.review import fill_percent, fullest_edges
from ..palette import ALERT, FAULT, FINE, LEVELS, NEARLY_FULL
from .charts import bar, histogram
from .markup import Html, note, table, tag


def ports(design: Design) -> Iterator[Html]:
    rows = []
    for level, ratio in enumerate(design.network.problem.equipment.splits, 1):
        used = [splitter.ports_used for splitter in design.splitters if splitter.level == level]
        if used:
            ports = ratio * len(used)
            name = tr("Level-{level} splitter 1:{ratio}", level=level, ratio=ratio)
            counts = (f"{count:,}" for count in (len(used), ports, sum(used), ports - sum(used)))
            rows.append((name, *counts, f"{100 * sum(used) / ports:.1f}%", bar(sum(used) / ports, LEVELS[level - 1])))
    yield tag("h2", tr("Port use"))
    header = [tr("Item"), tr("Quantity"), tr("Ports"), tr("Used"), tr("Spare"), tr("Use"), ""]
    yield table(header, rows, range(1, 6), wide_only=(2, 6))


def ducts(design: Design) -> Iterator[Html]:
    network = design.network
    rows = []
    for edge in fullest_edges(design)[:10]:
        fill = fill_percent(design, edge)
        capacity = network.problem.capacity[edge]
        color = FAULT if fill > 100 else ALERT if fill > NEARLY_FULL else FINE
        name = network.ducts.name(network.feature[edge])
        rows.append((name, design.load[edge], f"{capacity:,.0f}", f"{fill:.0f}%", bar(fill / 100, color)))
    yield tag("h2", tr("Fullest ducts"))
    if rows:
        yield table([tr("Duct"), tr("Fibers"), tr("Capacity"), tr("Fill"), ""], rows, (1, 2, 3), wide_only=(4,))
    else:
        text = later("No used duct has a capacity. The busiest stretch carries {count:,} fibers.")
        yield note(tr(text, count=design.load.max(initial=0)))


def losses(design: Design, enforced: bool) -> Iterator[Html]:
    worst = np.array([row.loss for row in design.worst_paths().values()])
    optics = design.optics
    if not len(worst):
        return
    text = tr(
        "Clients by the loss of their worst path. The highest is {loss:.1f} dB, and the longest path is {path}. The "
        "limit is the budget of {budget:g} dB less a margin of {margin:g} dB.",
        loss=worst.max(),
        path=metres(max(row.longest for row in design.assignments)),
        budget=optics.budget,
        margin=optics.margin,
    )
    yield tag("h2", tr("Optical loss"))
    yield note(f"{text} {tr('It is enforced on all new paths.') if enforced else tr('It is checked, not enforced.')}")
    limit = optics.budget - optics.margin
    axis = tr("Loss (dB). The limit is {limit:.4g} dB.", limit=limit)
    yield histogram(worst, limit, min(worst.min(), limit - 0.5), (FINE, FAULT), axis)


def problems(findings: Sequence[Finding]) -> Iterator[Html]:
    by_code: dict[tuple[str, str], list[Finding]] = {}
    for found in worst_first(findings):
        by_code.setdefault((found.code, found.severity), []).append(found)
    yield tag("h2", tr("Problems"))
    for (code, severity), group in by_code.items():
        title = tag("b", f"{len(group):,} × {tr(CODES[code][1])}")
        worst = tag("ul", *(tag("li", one.message) for one in group[:3]))
        yield tag("div", title, f" ({severity})", worst, class_=f"box {severity}")
    if not by_code:
        yield note(tr("None were found."))
