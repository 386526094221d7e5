"""The report's map. It has the symbols of the layers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from ...solver.construction.assembly import Design
from ...solver.text import tr
from .. import palette
from ..writing.design_tables import cable_fibers, drop_shapes
from ..writing.network_tables import edge_shapes
from .build_sections import dearest_clients
from .canvas import Canvas
from .facts import Facts
from .markup import Html


def network_map(facts: Facts, check: Callable[[], None]) -> Html:
    design = facts.design
    network, problem = design.network, design.network.problem
    shapes = edge_shapes(network, np.array([stretch.edge for stretch in design.stretches], np.int64), check)
    served, unserved = network.clients.xy[network.client_node >= 0], network.clients.xy[network.unserved]
    built = np.concatenate([shapely.get_coordinates(shapes), served, network.xy[problem.is_olt]])
    beyond = np.maximum(built.min(axis=0) - unserved, unserved - built.max(axis=0)).max(axis=1)
    canvas = Canvas(np.concatenate([built, unserved[beyond < 0.3 * np.ptp(built, axis=0).max()]]))

    in_view = canvas.in_view(network.xy)
    unused = (network.kind == "duct") & (design.load == 0) & (in_view[problem.tail] | in_view[problem.head])
    canvas.lines(tr("Unused duct"), edge_shapes(network, np.flatnonzero(unused), check), palette.FAINT, 0.4)
    (_draw_cables if design.build else _draw_fibers)(canvas, design, shapes, check)
    check()
    canvas.markers(served, palette.SERVED)
    (_draw_boxes if design.build else _draw_splitters)(canvas, design)
    check()
    overloads = np.array([found.xy for found in facts.findings if found.code == "overload"]).reshape(-1, 2)
    canvas.markers(network.clients.xy[design.failing_clients], palette.OVER_BUDGET, least_zoom=0.6)
    canvas.markers(unserved, palette.UNSERVED, least_zoom=0.7)
    canvas.markers(overloads, palette.ERROR, tr("Overfull duct"), least_zoom=0.8)
    canvas.markers(network.xy[problem.is_olt], palette.OLT, least_zoom=1)
    if design.build:
        canvas.ranked(network.clients.xy[dearest_clients(design)], palette.DEAREST)
    return canvas.figure()


def _draw_cables(canvas: Canvas, design: Design, shapes: Any, check: Callable[[], None]) -> None:
    if design.build and design.build.straight_drops:
        drops = drop_shapes(design, check)
    else:
        drops = shapes[np.array([stretch.drops > 0 for stretch in design.stretches], bool)]
    canvas.lines(tr("Drop cable"), drops, palette.LEVELS[2], palette.DROP_WIDTH)
    fibers = np.array([cable_fibers(stretch) for stretch in design.stretches])
    for label, fewest, most, color, width in palette.cable_classes():
        check()
        canvas.lines(label, shapes[(fewest <= fibers) & (fibers <= most)], color, width)


def _draw_boxes(canvas: Canvas, design: Design) -> None:
    xy, housings = design.network.xy, design.housings.items()
    canvas.markers(xy[[node for (_, node), housing in housings if housing.cabinets]], palette.CABINET, least_zoom=0.5)
    canvas.markers(xy[[node for (_, node), housing in housings if housing.hubs]], palette.HUB)
    canvas.markers(xy[[terminal.node for terminal in design.terminals]], palette.TERMINAL)


def _draw_fibers(canvas: Canvas, design: Design, shapes: Any, check: Callable[[], None]) -> None:
    counts = np.abs(np.array([stretch.flows for stretch in design.stretches]).reshape(-1, 3))  # stretches × levels
    bands = np.where(counts > 0, palette.BAND_WIDTHS + palette.BAND_GROWTH * np.log(np.maximum(counts, 1)), 0)
    for level, color in enumerate(palette.LEVELS):
        widths = np.where(counts[:, level] > 0, bands[:, level:].sum(axis=1).round(1), 0)
        for width in np.unique(widths[widths > 0]):
            check()
            canvas.lines(tr("Level-{level} fiber", level=level + 1), shapes[widths == width], color, width)


def _draw_splitters(canvas: Canvas, design: Design) -> None:
    for level, marker in enumerate(palette.SPLITTERS, 1):
        nodes = [splitter.node for splitter in design.splitters if splitter.level == level]
        canvas.markers(design.network.xy[nodes], marker, tr("Level-{level} splitters", level=level))
