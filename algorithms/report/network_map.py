"""The report's map. It has the symbols of the layers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np

from ...solver.assets.design import Assets
from ...solver.core.arrays import Floats
from ...solver.core.stopping import checkpoint
from ...solver.core.text import tr
from ...solver.topology.network import Network
from .. import palette
from ..writing.network_tables import edge_shapes
from .build_sections import dearest_clients
from .canvas import Canvas
from .facts import Facts
from .markup import Html, tag
from .names import box_name, places, sort_of

_STRAY = 0.3  # of the design's extent. An unserved client that lies farther outside it does not widen the map
_MOST_CLIENTS_IN_AREAS = 5_000  # on the map of a larger region the cables would cover the areas of the sites
_LEAST_ZOOM = {"cabinet": 0.5}  # by the sort of box: how far its symbol may shrink on the map of a region


def network_map(facts: Facts) -> Iterator[Html]:
    assets = facts.assets
    failing = facts.evaluation.failing
    served = places(row for row in assets.clients if row.node_id is not None)
    not_worth_it = places(row for row in assets.clients if row.status == "not_worth_it")
    over_budget = places(compress(assets.clients, failing))
    unserved = places(
        row for row in compress(assets.clients, ~failing) if row.unserved and row.status != "not_worth_it"
    )
    olts = _olts(facts)
    shown = np.concatenate([places(assets.stretches), served, not_worth_it, over_budget, olts])
    if not len(shown):
        return
    beyond = np.maximum(shown.min(axis=0) - unserved, unserved - shown.max(axis=0)).max(axis=1)
    canvas = Canvas(np.concatenate([shown, unserved[beyond < _STRAY * np.ptp(shown, axis=0).max()]]))

    if len(assets.clients) <= _MOST_CLIENTS_IN_AREAS:
        _site_areas(canvas, facts)
    if facts.network:
        _unused_ducts(canvas, facts.network)
    has_terminals = facts.terms.has_terminals
    pens = [_Pen(canvas, assets, is_built) for is_built in (True, False)]
    for pen in pens:
        (pen.cables if has_terminals else pen.fibers)()
    canvas.markers(served, palette.SERVED)
    for pen in pens:
        (pen.boxes if has_terminals else pen.splitters)()
    canvas.markers(not_worth_it, palette.NOT_WORTH_IT, least_zoom=0.7)
    checkpoint()
    overloads = np.array([found.xy for found in facts.findings if found.code == "overload"]).reshape(-1, 2)
    canvas.markers(over_budget, palette.OVER_BUDGET, least_zoom=0.6)
    canvas.markers(unserved, palette.UNSERVED, least_zoom=0.7)
    canvas.markers(overloads, palette.ERROR, tr("Overfull duct"), least_zoom=0.8)
    canvas.markers(olts, palette.OLT, least_zoom=1)
    if has_terminals:
        canvas.ranked(places(row for row, *_ in dearest_clients(facts.evaluation)), palette.DEAREST)
    yield tag("h2", tr("Map"))
    yield canvas.figure()


def _olts(facts: Facts) -> Floats:
    """The network also has those that the design does not use."""
    if facts.network:
        return np.asarray(facts.network.xy[facts.network.problem.is_olt])
    return places(row for row in facts.assets.boxes if row.kind == "olt")


def _site_areas(canvas: Canvas, facts: Facts) -> None:
    for number, area in enumerate(facts.service_areas, 1):
        if area.level == "site" and area.shape:
            hint = tag("title", f"{box_name(area.box)}: {facts.money(area.cost, 0)}")
            look = {"fill": palette.tint(number), "fill_opacity": 0.7, "fill_rule": "evenodd"}
            canvas.drawing.append(tag("path", hint, d=canvas.outline(area.shape), **look))
            canvas.legend.setdefault(tr("Area of a site"), tag("path", d="M-10-7h20v14h-20z", **look))


def _unused_ducts(canvas: Canvas, network: Network) -> None:
    """All ducts are drawn, and the design covers those that it uses."""
    in_view = canvas.in_view(network.xy)
    shown = (network.kind == "duct") & (in_view[network.problem.tail] | in_view[network.problem.head])
    canvas.lines(tr("Unused duct"), edge_shapes(network, np.flatnonzero(shown)), palette.FAINT, 0.4)


class _Pen:
    """Draws what is built, in pale colours, or what is new."""

    def __init__(self, canvas: Canvas, assets: Assets, built: bool) -> None:
        self.canvas = canvas
        self.assets = assets
        self.built = built
        self.stretches = self._own(assets.stretches)
        self.shapes = np.array([row.shape for row in self.stretches], object)

    def _own(self, rows: Sequence[Any]) -> list[Any]:
        return [row for row in rows if row.built == self.built]

    def lines(self, label: str, shapes: Any, color: str, width: float) -> None:
        checkpoint()
        self.canvas.lines(self._label(label), shapes, palette.pale(color) if self.built else color, width)

    def markers(self, rows: Sequence[Any], marker: palette.Marker, label: str = "", least_zoom: float = 0.0) -> None:
        shown = marker._replace(color=palette.pale(marker.color), outline=palette.MUTED) if self.built else marker
        self.canvas.markers(places(self._own(rows)), shown, self._label(label or tr(marker.label)), least_zoom)

    def _label(self, label: str) -> str:
        if not self.assets.extends:
            return label
        return tr("{label}, built", label=label) if self.built else tr("{label}, new", label=label)

    def cables(self) -> None:
        in_spares = np.array([bool(row.reused) and not row.cable_fib for row in self.stretches], bool)
        self.lines(tr("Fibers in a built cable"), self.shapes[in_spares], *palette.REUSED)
        drops = np.array([row.shape for row in self._own(self.assets.drops)], object)
        self.lines(tr("Drop cable"), drops, palette.LEVELS[2], palette.DROP_WIDTH)
        fibers = np.array([row.cable_fib for row in self.stretches])
        for label, fewest, most, color, width in palette.cable_classes():
            self.lines(label, self.shapes[(fewest <= fibers) & (fibers <= most)], color, width)

    def boxes(self) -> None:
        for sort, marker in palette.BOXES.items():
            if sort != "olt":
                boxes = [row for row in self.assets.boxes if sort_of(row) == sort]
                self.markers(boxes, marker, least_zoom=_LEAST_ZOOM.get(sort, 0.0))

    def fibers(self) -> None:
        counts = np.abs(np.array([row.flows for row in self.stretches]).reshape(-1, 3))  # stretches × levels
        bands = np.where(counts > 0, palette.BAND_WIDTHS + palette.BAND_GROWTH * np.log(np.maximum(counts, 1)), 0)
        for level, color in enumerate(palette.LEVELS):
            widths = np.where(counts[:, level] > 0, bands[:, level:].sum(axis=1).round(1), 0)
            for width in np.unique(widths[widths > 0]):
                self.lines(tr("Level-{level} fiber", level=level + 1), self.shapes[widths == width], color, width)

    def splitters(self) -> None:
        for level, marker in enumerate(palette.SPLITTERS, 1):
            splitters = [row for row in self.assets.splitters if row.level == level]
            self.markers(splitters, marker, tr("Level-{level} splitters", level=level))
