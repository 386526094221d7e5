"""The entries of each output layer's legend: which features get which symbol."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from qgis.core import QgsFillSymbol, QgsSymbolLayer

from ...solver.core.text import later, tr
from ...solver.model.build import CASCADE
from .. import palette
from ..palette import ALERT, FAINT, FAULT, FINE, INK, LEVELS, MUTED, NEARLY_FULL, Marker
from .symbols import ZOOM, Rule, line, points, set_by_expression, zoomed_line

IN_SPARES = '"fibers" > 0 AND "cable_fib" = 0'
_LANE_LINE = 0.55  # mm, which leaves a gap to the next lane


def fibers() -> list[Rule]:
    """Each level is a band around those below it, as wide as its count asks for."""
    bands = [
        f'if("fibers_{level}" > 0, {least} + {palette.BAND_GROWTH} * ln("fibers_{level}"), 0)'
        for level, least in enumerate(palette.BAND_WIDTHS, 1)
    ]
    return [
        (
            tr("Level {level}", level=level + 1),
            f'"fibers_{level + 1}" > 0',
            line(LEVELS[level], 1.3 - 0.4 * level, f"({' + '.join(bands[level:])}) * {ZOOM}"),
        )
        for level in range(3)
    ]


def cables(field: str = "cable_fib") -> list[Rule]:
    """A stretch with drop cables alone is left to the layer of the drops."""
    return [
        (
            label,
            f'"{field}" >= {fewest}' + (f' AND "{field}" <= {most}' if math.isfinite(most) else ""),
            zoomed_line(color, width),
        )
        for label, fewest, most, color, width in palette.cable_classes()
    ]


def cables_and_spares() -> list[Rule]:
    return [(tr("Fibers in a built cable"), IN_SPARES, zoomed_line(*palette.REUSED)), *cables()]


def boxes(architecture: int) -> list[Rule]:
    """In a cascade the level-2 splitters stand in terminals, which have a layer of their own."""
    cascade = architecture == CASCADE
    housed = '"count_1"' if cascade else '"count_1" + "count_2"'
    at_olt = palette.OLT._replace(label=later("Splitters at an OLT"))
    return [
        *([] if cascade else [points(palette.CABINET, '"cabinets" > 0')]),
        points(palette.HUB, '"hubs" > 0'),
        points(at_olt, f'{housed} > 0 AND "hubs" + "cabinets" = 0', ""),
    ]


def cables_side_by_side(sizes: Iterable[int], scaled_by: str = ZOOM) -> list[Rule]:
    """Each in its own lane, with a colour for each size."""
    rules = []
    for number, size in enumerate(sorted(sizes)):
        symbol = line(palette.shade(number), _LANE_LINE, f"{_LANE_LINE} * {scaled_by}")
        set_by_expression(symbol, QgsSymbolLayer.Property.PropertyOffset, f'"lane" * {palette.LANE} * {scaled_by}')
        rules.append((tr("Cable of {size} fibers", size=size), f'"size" = {size}', symbol))
    return rules


def enclosures(scaled_by: str = ZOOM) -> list[Rule]:
    """The boxes of one node stand in a row."""
    rules = []
    for sort, marker in palette.BOXES.items():
        condition = '"wall_box" = 1' if sort == "wall_box" else f"""\"kind" = '{sort}' AND "wall_box" = 0"""
        rules.append(points(marker, condition, scaled_by))
        shift = f"""("slot" * {palette.SLOT} * {scaled_by}) || ',0'"""
        set_by_expression(rules[-1][2], QgsSymbolLayer.Property.PropertyOffset, shift)
    return rules


def rollout() -> list[Rule]:
    spent = '"spent_pct"'
    last = palette.LAST_MONEY
    return [
        points(Marker(later("First half of the money"), "circle", FAINT, 1.5, MUTED), f"{spent} <= 50"),
        points(
            Marker(later("Next four tenths"), "circle", palette.pale(palette.MONEY), 1.9, MUTED),
            f"{spent} > 50 AND {spent} <= {last}",
        ),
        points(Marker(later("Last tenth of the money"), "circle", palette.MONEY, 2.8), f"{spent} > {last}", ""),
    ]


def _service_areas() -> list[Rule]:
    site = QgsFillSymbol.createSimple({"color": palette.tint(1), "outline_color": MUTED, "outline_width": "0.3"})
    set_by_expression(site, QgsSymbolLayer.Property.PropertyFillColor, palette.tint_expression("serve_id"))
    site.setOpacity(0.6)
    terminal = QgsFillSymbol.createSimple({"style": "no", "outline_color": MUTED, "outline_width": "0.1"})
    return [
        (tr("Area of a site"), "\"level\" = 'site'", site),
        (tr("Area of a terminal"), "\"level\" = 'terminal' AND coalesce(@map_scale, 0) < 10000", terminal),
    ]


def fill() -> list[Rule]:
    return [
        (tr("No limit"), '"fill_pct" IS NULL', line(MUTED, 0.3)),
        (tr("Up to 50% full"), '"fill_pct" <= 50', line(FINE, 0.6)),
        (
            tr("50 to {most}% full", most=NEARLY_FULL),
            f'"fill_pct" > 50 AND "fill_pct" <= {NEARLY_FULL}',
            line(FINE, 1.2),
        ),
        (
            tr("{least} to 100% full", least=NEARLY_FULL),
            f'"fill_pct" > {NEARLY_FULL} AND "fill_pct" <= 100',
            line(ALERT, 1.6),
        ),
        (tr("Overfull"), '"fill_pct" > 100', line(FAULT, 2.0)),
    ]


def _splitters() -> list[Rule]:
    return [points(marker, f'"level" = {level}') for level, marker in enumerate(palette.SPLITTERS, 1)]


def _sites() -> list[Rule]:
    return [
        points(marker, f'"count_{level}" > 0', f'{ZOOM} * (1 + 0.15 * ln("count_2" + {2 - level} * "count_1"))')
        for level, marker in enumerate(palette.SPLITTERS, 1)
    ]


def connections() -> list[Rule]:
    return [
        points(Marker(later("No demand"), "circle", FAINT, 1.1), "\"status\" IN ('no_demand', 'gone')"),
        points(palette.SERVED, "\"status\" = 'served'"),
        points(palette.OVER_BUDGET, '"margin_db" < 0'),
        points(palette.NOT_WORTH_IT, "\"status\" = 'not_worth_it'"),
        points(palette.UNSERVED, "\"status\" NOT IN ('served', 'no_demand', 'gone', 'not_worth_it')", ""),
    ]


def _problems() -> list[Rule]:
    return [
        points(Marker(later("Note"), "diamond", "white", 2.2, MUTED), "\"severity\" = 'info'", ""),
        points(Marker(later("Warning"), "diamond", ALERT, 3.2, INK), "\"severity\" = 'warning'", f"sqrt({ZOOM})"),
        points(palette.ERROR, "\"severity\" = 'error'", f"sqrt({ZOOM})"),
    ]


def _nodes() -> list[Rule]:
    return [
        points(Marker(later("Removed by reduction"), "circle", FAINT, 1.0, MUTED), '"removed" = 1'),
        points(Marker(later("Kept"), "circle", INK, 1.4), '"removed" = 0'),
        points(palette.OLT, '"is_olt" = 1', ""),
    ]


def _edges() -> list[Rule]:
    return [
        (tr("Leads to an OLT"), '"connected" = 1 AND "kind" = \'duct\'', line(FINE, 0.8)),
        (tr("Drop"), "\"kind\" = 'drop'", line(MUTED, 0.2)),
        (tr("Snapped gap"), "\"kind\" = 'link'", line(ALERT, 1.8)),
        (tr("Detached"), '"connected" = 0', line(FAULT, 1.2)),
    ]


def _routes() -> list[Rule]:
    looks = (
        ("verge", later("Verge or path"), LEVELS[2], 0.4),
        ("sidewalk", later("Sidewalk"), MUTED, 0.4),
        ("crossing", later("Crossing"), INK, 0.5),
        ("main_crossing", later("Crossing of a main road"), LEVELS[0], 0.7),
        ("bridge", later("Bridge or tunnel"), palette.MONEY, 0.9),
        ("duct", later("Existing duct"), LEVELS[1], 0.8),
        ("span", later("Span between poles"), FINE, 0.7),
        ("transition", later("Transition"), FAULT, 0.7),
    )
    return [(tr(label), f"\"class\" = '{name}'", zoomed_line(color, width)) for name, label, color, width in looks]


def _clients() -> list[Rule]:
    looks = (
        (later("No demand"), '"demand" = 0', FAINT),
        (later("One fiber"), '"demand" = 1', FINE),
        (later("2 to 4 fibers"), '"demand" >= 2 AND "demand" <= 4', LEVELS[1]),
        (later("5 or more fibers"), '"demand" >= 5', palette.MONEY),
    )
    return [
        (tr(label), condition, QgsFillSymbol.createSimple({"color": color, "outline_style": "no"}))
        for label, condition, color in looks
    ]


def _summary() -> list[Rule]:
    valid = "\"status\" IN ('optimal', 'feasible')"
    return [
        (label, condition, QgsFillSymbol.createSimple({"color": f"#30{color[1:]}", "outline_color": MUTED}))
        for label, condition, color in (
            (tr("Fits the ducts"), valid, FINE),
            (tr("Overfull, or no design"), f"NOT {valid}", FAULT),
        )
    ]


RULES: dict[str, Callable[[], list[Rule]]] = {
    "TERMINALS": lambda: [points(palette.TERMINAL, "")],
    "DROPS": lambda: [(tr("Drop cable"), "", zoomed_line(LEVELS[2], palette.DROP_WIDTH))],
    "ENCLOSURES": enclosures,
    "SPLITTERS": _splitters,
    "SPLITTER_SITES": _sites,
    "CONNECTIONS": connections,
    "PROBLEMS": _problems,
    "NODES": _nodes,
    "EDGES": _edges,
    "SUMMARY": _summary,
    "SERVICE_AREAS": _service_areas,
    "ROUTES": _routes,
    "CLIENTS": _clients,
}
