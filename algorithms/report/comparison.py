"""The page that sets two designs side by side."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np

from ...solver.assets.design import Assets
from ...solver.core.text import later, tr
from ...solver.model.price_list import KINDS
from ...solver.planning.comparing import summary
from ...solver.planning.comparing.comparison import Comparison, signed_number
from ...solver.planning.comparing.grading import Grade
from ...solver.planning.comparing.stored import Entry
from ..change_palette import BOX_SIZES, CHANGES, HOME_SIZE, LINE_WIDTHS, change_label
from ..invocation import Invocation
from ..palette import BOXES, DROP_WIDTH, FAINT, INK, LEVELS, MONEY, MUTED, Marker
from ..writing.change_tables import line_of
from .canvas import Canvas
from .charts import bar
from .markup import Html, note, table, tag
from .names import places, sort_of
from .page import page

_THINGS = {
    "olt": later("OLTs"),
    **{kind: KINDS[kind].title for kind in ("cabinet", "hub", "terminal", "building_box", "closure", "cable")},
    "home": later("Clients"),
}


def render_comparison(call: Invocation, comparison: Comparison) -> str:
    title = " – ".join(filter(None, [call.algorithm.project_name, tr("Comparison of two FTTH designs")]))
    return page(title, call.collect(_sections(comparison)))


def _sections(comparison: Comparison) -> Iterator[Html]:
    names = {"before": comparison.before.name, "after": comparison.after.name}
    yield note(tr("Before: {before}. After: {after}. {date}", date=date.today().isoformat(), **names))
    caveats = [tag("li", text) for text in summary.caveats(comparison)]
    grade = "caution" if caveats else "valid"
    yield tag(
        "div", summary.headline(comparison), tag("ul", *caveats) if caveats else "", class_=f"box verdict {grade}"
    )
    yield tag("div", *(tag("div", tag("b", value), label) for value, label in _tiles(comparison)), class_="tiles")
    text = later(
        "'{name}' was imported from a drawing. Its splitters, its splices and any size that was not drawn are assumed, "
        "as cheaply as the drawing allows."
    )
    yield from (note(tr(text, name=one.name)) for one in comparison.designs if one.is_drawn)
    yield tag("h2", tr("How far from the best possible"))
    yield tag("p", " ".join(summary.proof(comparison)))
    if comparison.grading.grades:
        yield _distances(comparison)
    if comparison.bills and comparison.has_totals:
        yield tag("h2", tr("Where the difference comes from"))
        yield _by_kind(*comparison.bills)
    yield from _maps(comparison)
    yield tag("h2", tr("Counts"))
    yield _counts(comparison)
    if comparison.bills:
        yield tag("h2", tr("The bills, item by item"))
        yield _by_item(*comparison.bills)


def _tiles(comparison: Comparison) -> Iterator[tuple[str, str]]:
    homes = [sum(row.served[0] for row in one.assets.clients) for one in comparison.designs]
    if comparison.costs:
        yield comparison.money(comparison.cost_change or 0.0, signed=True), tr("Change in cost")
        yield comparison.money(comparison.costs[0]), tr("Before")
        yield comparison.money(comparison.costs[1]), tr("After")
    yield f"{homes[0]:,} → {homes[1]:,}", tr("Homes served")
    yield f"{comparison.changes.moved_clients:,}", tr("Clients whose terminal stands elsewhere")
    boxes = sum(row.kind in BOXES and row.change in ("new", "gone", "moved") for row in comparison.changes.all)
    yield f"{boxes:,}", tr("Boxes that are new, gone or moved")


def _distances(comparison: Comparison) -> Html:
    """A bar for each design, in three parts: what is unavoidable, what might be saved, and what surely can be."""
    grades = comparison.grading.grades
    dearest = max(grade.cost for grade in grades) or 1.0
    keys = ((FAINT, tr("No design can cost less")), (MUTED, tr("Might be saved")), (MONEY, tr("Can surely be saved")))

    def stacked(grade: Grade) -> Html:
        amounts = (grade.bound, grade.most - grade.least, grade.least)
        parts = (
            tag("div", style=f"width:{100 * amount / dearest:.2f}%;background:{color}", title=label)
            for amount, (color, label) in zip(amounts, keys, strict=True)
        )
        return tag("div", *parts, class_="bar", style="display:flex;height:16px;margin:3px 0")

    rows = [(grade.design.name, comparison.money(grade.cost), stacked(grade)) for grade in grades]
    legend = (tag("span", tag("b", "■", style=f"color:{color}"), label) for color, label in keys)
    chart = tag("div", table([tr("Design"), tr("Cost"), ""], rows, (1,)), class_="spending")
    return tag("figure", chart, tag("figcaption", *legend))


def _by_kind(before: list[Entry], after: list[Entry]) -> Html:
    costs: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for side, bill in enumerate((before, after)):
        for entry in bill:
            costs[entry.kind][side] += entry.cost
    widest = max((abs(new - old) for old, new in costs.values()), default=0.0)
    rows = []
    for kind, (old, new) in sorted(costs.items(), key=lambda pair: -abs(pair[1][1] - pair[1][0])):
        if old or new:
            color = CHANGES["gone" if new > old else "new"].color
            change = bar(abs(new - old) / max(widest, 1.0), color)
            rows.append((tr(KINDS[kind].title), f"{old:,.0f}", f"{new:,.0f}", signed_number(new - old), change))
    header = ["", tr("Before"), tr("After"), tr("Change"), ""]
    return tag("div", table(header, rows, (1, 2, 3)), class_="spending")


def _by_item(before: list[Entry], after: list[Entry]) -> Html:
    old = {entry.code: entry for entry in before}
    new = {entry.code: entry for entry in after}
    kinds = ["", *KINDS]
    rows: list[Sequence[object]] = []
    for code, entry in sorted((old | new).items(), key=lambda pair: kinds.index(pair[1].kind)):
        nothing = entry._replace(quantity=0.0, cost=0.0)
        was = old.get(code, nothing)
        now = new.get(code, nothing)
        if was.quantity or now.quantity:
            unit = " m" if entry.unit == "m" else ""
            quantities = (f"{one.quantity:,.0f}{unit}" for one in (was, now))
            rows.append((code, entry.name, *quantities, *_before_and_after(was.cost, now.cost)))
    totals = _before_and_after(sum(entry.cost for entry in before), sum(entry.cost for entry in after))
    rows.append([tag("b", text) for text in ("", tr("Total"), "", "", *totals)])
    header = [tr("Code"), tr("Item"), tr("Quantity before"), tr("Quantity after")]
    header += [tr("Cost before"), tr("Cost after"), tr("Change")]
    return table(header, rows, range(2, 7), wide_only=(0, 4, 5))


def _before_and_after(old: float, new: float) -> tuple[str, str, str]:
    return f"{old:,.0f}", f"{new:,.0f}", signed_number(new - old)


def _counts(comparison: Comparison) -> Html:
    old, new = (_quantities(one.assets, comparison.changes.has_cables) for one in comparison.designs)
    rows = [(label, *_before_and_after(old[label], new[label])) for label in old if old[label] or new[label]]
    return table(["", tr("Before"), tr("After"), tr("Change")], rows, (1, 2, 3))


def _quantities(assets: Assets, has_cables: bool) -> dict[str, float]:
    """Of what is built and what is new."""
    boxes = Counter(sort_of(row) for row in assets.boxes if has_cables)
    levels = Counter(row.level for row in assets.splitters)
    routes = {row.route for row in assets.stretches if not row.is_lead_in}
    return {
        tr("Homes served"): sum(row.served[0] for row in assets.clients),
        **{tr(_THINGS[kind]): boxes[kind] for kind in ("cabinet", "hub", "building_box", "closure")},
        tr("Terminals"): len(assets.terminals) - boxes["building_box"],
        tr("Level-{level} splitters", level=1): levels[1],
        tr("Level-{level} splitters", level=2): levels[2],
        tr("Splices"): sum(assets.splices_in.values()) if has_cables else 0,
        tr("Pieces of cable"): len(assets.cables) if has_cables else 0,
        tr("Cable (m)"): sum(row.length_m for row in assets.cables if has_cables),
        tr("Route (m)"): sum(length for _, _, length in routes),
        tr("Drop cable (m)"): sum(row.order_m for row in assets.drops),
        tr("Longest drop (m)"): max((row.length_m for row in assets.drops), default=0.0),
    }


def _maps(comparison: Comparison) -> Iterator[Html]:
    """All three have the same frame."""
    rows = [row for one in comparison.designs for row in (*one.assets.clients, *one.assets.stretches)]
    frame = places(row for row in rows if getattr(row, "node_id", 0) is not None)
    if not len(frame):
        return
    yield tag("h2", tr("The two designs"))
    figures = (tag("div", note(one.name), _design_map(Canvas(frame), one.assets)) for one in comparison.designs)
    yield tag("div", *figures, style="display:grid;grid-template-columns:repeat(auto-fit,minmax(300px,1fr));gap:12px")
    yield tag("h2", tr("What changes"))
    changes = comparison.changes.all
    if not changes:
        yield tag("p", tr("No box, cable or home differs."))
        return
    counts = Counter((row.kind, row.change) for row in changes)
    kinds = [kind for kind in _THINGS if any(counts[kind, change] for change in CHANGES)]
    cells = [[tr(_THINGS[kind]), *(f"{counts[kind, change]:,}" for change in CHANGES)] for kind in kinds]
    yield _change_map(Canvas(frame), comparison)
    yield table(["", *(tr(look.label) for look in CHANGES.values())], cells, range(1, len(CHANGES) + 1))


def _design_map(canvas: Canvas, assets: Assets) -> Html:
    canvas.lines(tr("Drop"), _shapes(assets.drops), LEVELS[2], 2 * DROP_WIDTH)
    canvas.lines(tr("Cable"), _shapes([row for row in assets.stretches if row.fibers or row.cable_fib]), INK, 1.0)
    if not assets.boxes:
        canvas.markers(places(assets.terminals), BOXES["terminal"], least_zoom=1.2)
    for sort, marker in BOXES.items():
        canvas.markers(places(row for row in assets.boxes if sort_of(row) == sort), marker, least_zoom=1.2)
    return canvas.figure()


def _change_map(canvas: Canvas, comparison: Comparison) -> Html:
    changes = comparison.changes.all
    cabled = [row for row in comparison.after.assets.stretches if row.fibers]
    canvas.lines(tr("Network after"), _shapes(cabled), FAINT, 0.5)
    for change, width in LINE_WIDTHS.items():
        lines = [line_of(row) for row in changes if row.change == change and (row.kind == "cable" or row.old_place)]
        canvas.lines(change_label("cable", change), np.array(lines, object), CHANGES[change].color, width)
    for change, look in CHANGES.items():
        homes = places(row for row in changes if row.change == change and row.kind == "home")
        canvas.markers(homes, Marker("", "circle", look.color, HOME_SIZE, "transparent"), change_label("home", change))
    for change, look in CHANGES.items():
        boxes = places(row for row in changes if row.change == change and row.kind in BOXES)
        canvas.markers(boxes, Marker("", "square", look.color, BOX_SIZES[change]), change_label("box", change))
    return canvas.figure()


def _shapes(rows: Sequence[Any]) -> Any:
    return np.array([row.shape for row in rows], object)
