"""The sections on how well the design fits: ports, ducts, losses and problems."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...solver.assets.design import Assets
from ...solver.assets.evaluator import Evaluation
from ...solver.assets.records import Stretch
from ...solver.core.findings import CODES, Finding, worst_first
from ...solver.core.text import later, metres, tr
from ..palette import ALERT, FAULT, FINE, LEVELS, NEARLY_FULL
from .charts import bar, histogram
from .markup import Html, note, table, tag

_FULLEST = 10  # ducts that are listed


def ports(assets: Assets) -> Iterator[Html]:
    rows = []
    for level, ratio in sorted({(row.level, row.ratio) for row in assets.splitters}):
        used = [row.ports_used for row in assets.splitters if (row.level, row.ratio) == (level, ratio)]
        ports = ratio * len(used)
        name = tr("Level-{level} splitter 1:{ratio}", level=level, ratio=ratio)
        counts = (f"{count:,}" for count in (len(used), ports, sum(used), ports - sum(used)))
        rows.append((name, *counts, f"{100 * sum(used) / ports:.1f}%", bar(sum(used) / ports, LEVELS[level - 1])))
    yield tag("h2", tr("Port use"))
    header = [tr("Item"), tr("Quantity"), tr("Ports"), tr("Used"), tr("Spare"), tr("Use"), ""]
    yield table(header, rows, range(1, 6), wide_only=(2, 6))


def _fullest(assets: Assets) -> list[Stretch]:
    """The fullest stretch of each used duct that has a capacity, the fullest first."""
    limited = [row for row in assets.stretches if row.capacity is not None]
    limited.sort(key=lambda row: (assets.fill_percent(row), assets.load[row.route]), reverse=True)
    by_duct: dict[tuple[str | None, int | None], Stretch] = {}
    for row in limited:
        by_duct.setdefault((row.duct_layer, row.duct_fid), row)
    return list(by_duct.values())


def ducts(assets: Assets) -> Iterator[Html]:
    rows = []
    for row in _fullest(assets)[:_FULLEST]:
        fill = assets.fill_percent(row) or 0.0
        color = FAULT if fill > 100 else ALERT if fill > NEARLY_FULL else FINE
        name = tr("duct {fid} of '{layer}'", fid=row.duct_fid, layer=row.duct_layer)
        rows.append((name, assets.load[row.route], f"{row.capacity:,}", f"{fill:.0f}%", bar(fill / 100, color)))
    yield tag("h2", tr("Fullest ducts"))
    if rows:
        yield table([tr("Duct"), tr("Fibers"), tr("Capacity"), tr("Fill"), ""], rows, (1, 2, 3), wide_only=(4,))
    else:
        text = later("No used duct has a capacity. The busiest stretch carries {count:,} fibers.")
        yield note(tr(text, count=max(assets.load.values(), default=0)))


def losses(evaluation: Evaluation) -> Iterator[Html]:
    optics = evaluation.terms.optics
    has_fibers = np.array([row.node_id is not None for row in evaluation.assets.clients], bool)
    lit = has_fibers & np.isfinite(evaluation.losses)
    worst = evaluation.losses[lit]
    if not len(worst):
        return
    text = tr(
        "Clients by the loss of their worst path. The highest is {loss:.1f} dB, and the longest path is {path}. The "
        "limit is the budget of {budget:g} dB less a margin of {margin:g} dB.",
        loss=worst.max(),
        path=metres(np.nan_to_num(evaluation.paths[lit]).max()),
        budget=optics.budget,
        margin=optics.margin,
    )
    rule = tr("It is checked, not enforced.")
    if evaluation.terms.enforce_budget:
        rule = tr("It is enforced on all new paths.")
    yield tag("h2", tr("Optical loss"))
    yield note(f"{text} {rule}")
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
