"""The report's map. It has the symbols of the layers."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ...solver.core.stopping import checkpoint
from ...solver.core.text import tr
from ...solver.tracing.assembly import Design
from .. import palette
from ..writing.network_tables import edge_shapes
from .build_sections import dearest_clients
from .canvas import Canvas
from .facts import Facts
from .markup import Html


def network_map(facts: Facts) -> Html:
    design = facts.design
    network = design.network
    problem = design.network.problem
    shapes = edge_shapes(network, np.flatnonzero(design.load))
    not_worth_it = network.client_status == "not_worth_it"
    served = network.clients.xy[network.client_node >= 0]
    unserved = network.clients.xy[network.unserved & ~not_worth_it & ~design.failing_clients]
    left_out = network.clients.xy[not_worth_it | design.failing_clients]
    shown = np.concatenate([shapely.get_coordinates(shapes), served, left_out, network.xy[problem.is_olt]])
    beyond = np.maximum(shown.min(axis=0) - unserved, unserved - shown.max(axis=0)).max(axis=1)
    canvas = Canvas(np.concatenate([shown, unserved[beyond < 0.3 * np.ptp(shown, axis=0).max()]]))

    in_view = canvas.in_view(network.xy)
    unused = (network.kind == "duct") & (design.load == 0) & (in_view[problem.tail] | in_view[problem.head])
    canvas.lines(tr("Unused duct"), edge_shapes(network, np.flatnonzero(unused)), palette.FAINT, 0.4)
    pens = [_Pen(canvas, design, is_built) for is_built in (True, False)]
    for pen in pens:
        (pen.cables if design.build else pen.fibers)()
    canvas.markers(served, palette.SERVED)
    for pen in pens:
        (pen.boxes if design.build else pen.splitters)()
    canvas.markers(network.clients.xy[not_worth_it], palette.NOT_WORTH_IT, least_zoom=0.7)
    checkpoint()
    overloads = np.array([found.xy for found in facts.findings if found.code == "overload"]).reshape(-1, 2)
    canvas.markers(network.clients.xy[design.failing_clients], palette.OVER_BUDGET, least_zoom=0.6)
    canvas.markers(unserved, palette.UNSERVED, least_zoom=0.7)
    canvas.markers(overloads, palette.ERROR, tr("Overfull duct"), least_zoom=0.8)
    canvas.markers(network.xy[problem.is_olt], palette.OLT, least_zoom=1)
    if design.build:
        canvas.ranked(network.clients.xy[dearest_clients(design)], palette.DEAREST)
    return canvas.figure()


class _Pen:
    """Draws what is built, in pale colours, or what is new."""

    def __init__(self, canvas: Canvas, design: Design, built: bool) -> None:
        self.canvas = canvas
        self.design = design
        self.built = built
        self.stretches = [one for one in design.stretches if one.built == built]
        self.shapes = edge_shapes(design.network, np.array([one.edge for one in self.stretches], np.int64))

    def lines(self, label: str, shapes: Any, color: str, width: float) -> None:
        checkpoint()
        self.canvas.lines(self._label(label), shapes, palette.pale(color) if self.built else color, width)

    def markers(self, nodes: list[int], marker: palette.Marker, label: str = "", least_zoom: float = 0.0) -> None:
        shown = marker._replace(color=palette.pale(marker.color), outline=palette.MUTED) if self.built else marker
        self.canvas.markers(self.design.network.xy[nodes], shown, self._label(label or tr(marker.label)), least_zoom)

    def _label(self, label: str) -> str:
        if not self.design.built:
            return label
        return tr("{label}, built", label=label) if self.built else tr("{label}, new", label=label)

    def cables(self) -> None:
        design = self.design
        shapes = self.shapes
        if design.build and design.build.straight_drops:
            drops = replace(design, drops=[one for one in design.drops if one.built == self.built]).drop_shapes()
        else:
            drops = shapes[np.array([stretch.drops > 0 for stretch in self.stretches], bool)]
        in_spares = np.array([any(one.reused) and not one.cables for one in self.stretches], bool)
        self.lines(tr("Fibers in a built cable"), shapes[in_spares], *palette.REUSED)
        self.lines(tr("Drop cable"), drops, palette.LEVELS[2], palette.DROP_WIDTH)
        fibers = np.array([cable_fibers(stretch) for stretch in self.stretches])
        for label, fewest, most, color, width in palette.cable_classes():
            self.lines(label, shapes[(fewest <= fibers) & (fibers <= most)], color, width)

    def boxes(self) -> None:
        design = self.design
        had = design.built.housings if design.built else {}
        housings = [(site[1], one) for site, one in design.housings.items() if (had.get(site) == one) == self.built]
        self.markers([node for node, housing in housings if housing.cabinets], palette.CABINET, least_zoom=0.5)
        self.markers([node for node, housing in housings if housing.hubs], palette.HUB)
        self.markers([one.node for one in design.terminals if one.built == self.built], palette.TERMINAL)

    def fibers(self) -> None:
        counts = np.abs(np.array([stretch.flows for stretch in self.stretches]).reshape(-1, 3))  # stretches × levels
        bands = np.where(counts > 0, palette.BAND_WIDTHS + palette.BAND_GROWTH * np.log(np.maximum(counts, 1)), 0)
        for level, color in enumerate(palette.LEVELS):
            widths = np.where(counts[:, level] > 0, bands[:, level:].sum(axis=1).round(1), 0)
            for width in np.unique(widths[widths > 0]):
                self.lines(tr("Level-{level} fiber", level=level + 1), self.shapes[widths == width], color, width)

    def splitters(self) -> None:
        for level, marker in enumerate(palette.SPLITTERS, 1):
            nodes = [one.node for one in self.design.splitters if (one.level, one.built) == (level, self.built)]
            self.markers(nodes, marker, tr("Level-{level} splitters", level=level))


def cable_fibers(stretch: Any) -> int:
    return sum(size * count for size, count in stretch.cables.items())
