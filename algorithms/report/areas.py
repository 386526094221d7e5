"""The section that ranks the areas by cost per home, on a map and in a table."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import shapely

from ...solver.core.text import later, tr
from ..palette import FAINT, FAULT, INK, MONEY
from .canvas import Canvas
from .charts import bar
from .facts import Facts
from .markup import Html, note, table, tag

_CLASSES = 5
_MOST_NAMED = 30  # areas. On a fuller map they get their rank alone
_LETTER = 11  # pixels
_LINE = 22

Row = dict[str, Any]


def ranking(facts: Facts) -> Iterator[Html]:
    if facts.summary is None:
        return
    columns = {**facts.summary.columns, "shape": facts.summary.shapes}
    rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    saved = sum(row.get("cost_alone", row["cost"]) - row["cost"] for row in rows)
    if facts.terms.has_terminals and not facts.terms.prices.real_parts:
        rows = _by_total(rows)
    rows.sort(key=lambda row: row["cost_rank"] or len(columns["area"]) + 1)
    yield tag("h2", tr("Areas by cost per home"))
    yield from _map(facts, [row for row in rows if not row["shape"].is_empty])
    yield _table(facts, rows)
    remarks = [
        tr("Each gap is proven on the area's part of the network: its streets, a margin, and its way to an OLT.")
    ]
    if saved:
        text = later(
            "Routes and cables that several areas use are paid once, in equal parts, which saves {saved}. The gaps "
            "hold for designs that share no more than that."
        )
        remarks.append(tr(text, saved=facts.money(saved, 0)))
    yield note(" ".join(remarks))


def _by_total(rows: list[Row]) -> list[Row]:
    """Without a price list the summary ranks by the search's estimate, and a report shows only what is paid."""
    rows = [row | {"cost": row["total"], "shared": 0} for row in rows]
    with_homes = [row for row in rows if row["cost_rank"]]
    for row in with_homes:
        row["cost_home"] = row["total"] / row["new_demand"]
    for rank, row in enumerate(sorted(with_homes, key=lambda row: row["cost_home"]), 1):
        row["cost_rank"] = rank
    return rows


def _table(facts: Facts, rows: list[Row]) -> Html:
    dearest = max((row["cost_home"] or 0 for row in rows), default=0) or 1
    sharing = any(row.get("shared") for row in rows)
    header = [
        "#",
        tr("Area"),
        tr("Per home"),
        "",
        tr("Homes"),
        tr("Cost"),
        *([tr("Of it shared")] if sharing else []),
        tr("Gap"),
        tr("Unserved"),
        tr("Over budget"),
        tr("Status"),
    ]
    lines = [
        (
            row["cost_rank"] or "–",
            row["area"],
            facts.money(row["cost_home"]),
            bar((row["cost_home"] or 0) / dearest, MONEY),
            f"{row['new_demand']:,}",
            f"{row['cost']:,.0f}",
            *([f"{row['shared']:,.0f}"] if sharing else []),
            f"{row['gap']:.2f}%" if row["status"] != "failed" else "–",
            f"{row['unserved']:,}",
            f"{row['over_budg']:,}",
            row["status"],
        )
        for row in rows
    ]
    last = len(header) - 1
    return table(header, lines, (0, 2, *range(4, last)), wide_only=(3, *range(5, last - 3), last - 2, last - 1))


def _map(facts: Facts, rows: list[Row]) -> Iterator[Html]:
    if not rows:
        return
    canvas = Canvas(shapely.get_coordinates([row["shape"] for row in rows]))
    costs = np.array([row["cost_home"] for row in rows if row["cost_rank"]])  # rising
    classes = [part for part in np.array_split(costs, _CLASSES) if len(part)]
    tops = [part[-1] for part in classes]
    for row in sorted(rows, key=lambda row: -row["shape"].area):  # a small area may lie within a large one
        if row["cost_rank"]:
            level = int(np.searchsorted(tops, row["cost_home"]))
            color = MONEY
            opacity = _opacity(level, len(classes))
        else:
            color = FAULT if row["status"] == "failed" else FAINT
            opacity = 0.7
        hint = tag("title", f"{row['area']}: {facts.money(row['cost_home'])}")
        path = canvas.outline(row["shape"])
        canvas.drawing.append(tag("path", d=path, fill="white", fill_rule="evenodd"))
        canvas.drawing.append(
            tag("path", hint, d=path, fill=color, fill_opacity=opacity, fill_rule="evenodd", stroke=INK, stroke_width=1)
        )
    # The legend is shown from its last entry to its first.
    for label, color, failed in ((tr("No design"), FAULT, True), (tr("No home to connect"), FAINT, False)):
        if any(not row["cost_rank"] and (row["status"] == "failed") == failed for row in rows):
            canvas.legend[label] = _swatch(color, 0.7)
    for level in np.unique(np.searchsorted(tops, costs))[::-1].tolist():
        within = costs[np.searchsorted(tops, costs) == level]
        ends = dict.fromkeys(facts.money(cost) for cost in within[[0, -1]])
        canvas.legend[" – ".join(ends)] = _swatch(MONEY, _opacity(level, len(classes)))
    canvas.drawing += _labels(canvas, rows)
    yield canvas.figure()


def _opacity(level: int, count: int) -> float:
    return round(0.12 + 0.76 * level / (count - 1), 2) if count > 1 else 0.4


def _swatch(color: str, opacity: float) -> Html:
    return tag("path", d="M-10-7h20v14h-20z", fill=color, fill_opacity=opacity, stroke=INK, stroke_width=0.5)


def _labels(canvas: Canvas, rows: list[Row]) -> list[Html]:
    """On each area's largest polygon. Where a name would cover another label the rank stands alone, or nothing."""
    labels = []
    taken = np.zeros((0, 3))  # x, y and half the width
    for row in (row for row in rows if row["cost_rank"]):
        largest = max(shapely.get_parts(row["shape"]), key=shapely.area)
        x, middle = canvas.pixels(shapely.get_coordinates(shapely.point_on_surface(largest)))[0]
        texts = [str(row["cost_rank"])]
        if len(rows) <= _MOST_NAMED:
            texts.insert(0, f"{row['cost_rank']} {row['area']}"[:24])
        for text, shift in product(texts, (0, 0.5, -0.5, 1, -1)):
            half = _LETTER * len(text) / 2
            y = middle + shift * _LINE
            if not ((np.abs(taken[:, 0] - x) < taken[:, 2] + half) & (np.abs(taken[:, 1] - y) < _LINE)).any():
                taken = np.vstack([taken, (x, y, half)])
                labels.append(tag("text", text, x=x, y=y + 6, fill=INK, text_anchor="middle"))
                break
    return labels
