"""The map and the loss histogram, as inline SVG."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import shapely

from ...solver.arrays import Floats
from ...solver.construction.assembly import Design
from ...solver.findings import Finding
from ...solver.text import tr
from ..palette import ALERT, BAND_GROWTH, BAND_WIDTHS, FAINT, FAULT, INK, LEVELS, MUTED
from .markup import Html, tag

_WIDTH, _TALLEST, _MARGIN = 1000, 900, 30
_MM = 3.75  # pixels
_STAR = "m0-11l3 7.5 8 .5-6 5 2 8-7-4.5-7 4.5 2-8-6-5 8-.5z"


class _Canvas:
    def __init__(self, xy: Floats) -> None:
        low, high = xy.min(axis=0), xy.max(axis=0)
        span = np.maximum(high - low, 50)
        self.scale = float(((np.array([_WIDTH, _TALLEST]) - 2 * _MARGIN) / span).min())
        self.height = max(round(span[1] * self.scale) + 3 * _MARGIN, 240)
        self.middle = (low + high) / 2

    def pixels(self, xy: Floats) -> Floats:
        return ((xy - self.middle) * (self.scale, -self.scale) + (_WIDTH / 2, self.height / 2)).round(1)

    def lines(self, shapes: Any, color: str, width: float) -> Html:
        xy, line = shapely.get_coordinates(shapes, return_index=True)
        # What is finer than half a pixel is left out, which keeps the page small for a whole region.
        xy = (2 * self.pixels(xy)).round() / 2
        moved = (np.diff(line, prepend=-1) != 0) | np.diff(xy, axis=0, prepend=np.nan).any(axis=1)
        moved &= np.bincount(line, moved)[line] > 1
        xy, line = xy[moved], line[moved]
        moves = np.where(np.diff(line, prepend=-1) != 0, "M", " ")
        path = "".join(f"{move}{x:g} {y:g}" for move, (x, y) in zip(moves, xy.tolist(), strict=True))
        return tag("path", d=path, fill="none", stroke=color, stroke_width=round(width, 2))

    def dots(self, xy: Floats, color: str, size: float, cap: str = "round") -> Html:
        path = "".join(f"M{x:g} {y:g}h.01" for x, y in np.unique(self.pixels(xy), axis=0).tolist())
        return tag("path", d=path, stroke=color, stroke_width=round(size, 2), stroke_linecap=cap)

    def scale_bar(self) -> list[Html]:
        metres = max(
            step * 10**power for power in range(7) for step in (1, 2, 5) if step * 10**power * self.scale <= 200
        )
        label, y = f"{metres // 1000} km" if metres >= 1000 else f"{metres} m", self.height - 14
        return [
            tag("path", d=f"M16 {y - 5}v5h{metres * self.scale:.1f}v-5", fill="none", stroke=INK),
            tag("text", label, x=22, y=y - 6, font_size=13, fill=INK),
        ]


def design_map(design: Design, findings: Sequence[Finding], check: Callable[[], None]) -> Html:
    network, problem = design.network, design.network.problem
    edges = np.array([stretch.edge for stretch in design.stretches], np.int64)
    counts = np.abs(np.array([stretch.flows for stretch in design.stretches]).reshape(-1, 3))
    shapes, served, olts = network.shapes(edges), network.client_node >= 0, network.xy[problem.is_olt]
    check()
    unserved = network.clients.xy[network.unserved]
    built = np.concatenate([shapely.get_coordinates(shapes), olts])
    beyond = np.maximum(built.min(axis=0) - unserved, unserved - built.max(axis=0)).max(axis=1)
    canvas = _Canvas(np.concatenate([built, unserved[beyond < 0.3 * np.ptp(built, axis=0).max()]]))
    zoom = float(np.clip((canvas.scale / 0.8) ** 0.45, 0.3, 1.2))

    def in_view(xy: Floats) -> Any:
        with np.errstate(invalid="ignore"):
            return (np.abs(canvas.pixels(xy) - (_WIDTH / 2, canvas.height / 2)) < (_WIDTH, canvas.height)).all(axis=1)

    ducts = np.flatnonzero(
        (network.kind == "duct") & (in_view(network.xy[problem.tail]) | in_view(network.xy[problem.head]))
    )
    check()
    drawing = [canvas.lines(network.shapes(ducts), FAINT, max(1.4 * zoom, 0.6))]
    # Each level is a band around those below it, as in the layer's style.
    bands = np.where(counts > 0, _MM * (BAND_WIDTHS + BAND_GROWTH * np.log(np.maximum(counts, 1))), 0)
    for level, color in enumerate(LEVELS):
        check()
        widths = np.where(counts[:, level] > 0, (2 * bands[:, level:].sum(axis=1)).round() / 2, 0)
        drawing += [
            canvas.lines(shapes[widths == width], color, width * zoom) for width in np.unique(widths[widths > 0])
        ]
    drawing.append(canvas.dots(network.clients.xy[served], INK, 3.4 * zoom))
    for level, size, cap in ((1, 11.0, "square"), (2, 7.5, "round")):
        xy = network.xy[[splitter.node for splitter in design.splitters if splitter.level == level]]
        drawing += [
            canvas.dots(xy, "white", (size + 2) * zoom, cap),
            canvas.dots(xy, LEVELS[level - 1], size * zoom, cap),
        ]
    faults = np.array(
        [found.xy for found in findings if found.code in ("overload", "over_budget", "over_reach")]
    ).reshape(-1, 2)
    for xy, color, size in ((faults, FAULT, 3 + 5 * zoom), (unserved, ALERT, 4 + 5 * zoom)):
        drawing += [canvas.dots(xy[in_view(xy)], INK, size + 1.5), canvas.dots(xy[in_view(xy)], color, size)]
    drawing += [
        tag("path", d=f"M{x} {y}{_STAR}", fill=INK, stroke="white", stroke_width=1.5) for x, y in canvas.pixels(olts)
    ]

    keys = [
        ("★", INK, tr("OLT")),
        *(("━", color, tr("Level-{level} fiber", level=level)) for level, color in enumerate(LEVELS, 1)),
    ]
    keys += [
        ("■", LEVELS[0], tr("Level-1 splitters")),
        ("●", LEVELS[1], tr("Level-2 splitters")),
        ("•", INK, tr("Served")),
    ]
    keys += [("━", FAINT, tr("Unused duct"))]
    keys += [("●", ALERT, tr("Not served"))] * bool(len(unserved))
    keys += [("●", FAULT, tr("Overfull, or over the optical budget"))] * bool(len(faults))
    picture = tag(
        "svg", tag("title", tr("Map")), *drawing, *canvas.scale_bar(),
        viewBox=f"0 0 {_WIDTH} {canvas.height}", role="img", class_="map",
        stroke_linecap="round", stroke_linejoin="round",
    )  # fmt: skip
    legend = [tag("span", tag("b", sign, style=f"color:{color}"), " ", name) for sign, color, name in keys]
    return tag("figure", picture, tag("figcaption", *legend))


def loss_histogram(losses: Floats, limit: float) -> Html:
    """Clients by the loss of their worst path. `limit` is the budget less the margin."""
    low, high = min(losses.min(), limit - 0.5), max(losses.max(), limit)
    step = next((step for step in (0.05, 0.1, 0.2, 0.5, 1, 2, 5) if (high - low) / step <= 40), (high - low) / 40)
    borders = limit + step * np.arange(np.floor((low - limit) / step) - 1, np.ceil((high - limit) / step) + 2)
    counts = np.histogram(losses - 1e-9, borders)[0]
    left, top, floor = 50, 24, 190
    xs = np.linspace(left, _WIDTH - 20, len(borders)).round(1)

    def text(content: str, x: float, y: float, anchor: str = "middle", color: str = MUTED) -> Html:
        return tag("text", content, x=x, y=y, text_anchor=anchor, font_size=13, fill=color)

    drawing = [text(f"{counts.max():,}", left - 6, top + 5, "end"), text("0", left - 6, floor, "end")]
    for index, count in enumerate(counts):
        height, color = (
            round((floor - top) * count / counts.max(), 1),
            FAULT if borders[index] > limit - 1e-9 else LEVELS[1],
        )
        size = {"x": xs[index] + 1, "y": floor - height, "width": round(xs[1] - xs[0] - 2, 1), "height": height}
        drawing.append(tag("rect", tag("title", f"{count:,}"), fill=color, **size))
    every = -(-len(borders) // 12)
    drawing += [text(f"{border:.4g}", x, floor + 18) for border, x in zip(borders[::every], xs[::every], strict=True)]
    mark = float(np.interp(limit, borders, xs))
    drawing += [
        tag("path", d=f"M{left} {floor}H{_WIDTH - 20}", stroke=MUTED),
        tag("path", d=f"M{mark:.1f} {floor}V8", stroke=INK, stroke_dasharray="4 3"),
        text(
            tr("limit {limit:.4g} dB", limit=limit),
            mark + (6 if mark < 500 else -6),
            16,
            "start" if mark < 500 else "end",
            INK,
        ),
        text(tr("Loss (dB)"), _WIDTH / 2, floor + 38),
    ]
    return tag("svg", tag("title", tr("Clients by loss")), *drawing, viewBox=f"0 0 {_WIDTH} {floor + 46}", role="img")
