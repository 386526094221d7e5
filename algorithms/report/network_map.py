"""The report's map. It has the symbols of the layers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ...solver.assets.design import Assets, shapes_of
from ...solver.assets.evaluator import Evaluation
from ...solver.assets.records import Drop, Stretch
from ...solver.core.arrays import Floats
from ...solver.core.stopping import checkpoint
from ...solver.core.text import tr
from ...solver.topology.network import Network
from .. import palette
from .canvas import Canvas, Lines
from .facts import Facts
from .markup import Html, tag
from .names import box_name, places, sort_of

_STRAY = 0.3  # of the design's extent. An unserved client that lies farther outside it does not widen the map
_MOST_CLIENTS_IN_AREAS = 5_000  # on the map of a larger region the cables would cover the areas of the sites
_DUCTS = 10_000  # stretches that have a geometry at a time
_LEAST_ZOOM = {"cabinet": 0.5}  # by the sort of box: how far its symbol may shrink on the map of a region


class NetworkMap:
    """The scale is known only after the last group. Until then it keeps the coordinates of what it is to draw."""

    def __init__(self) -> None:
        self._pens = [_Pen(built=True), _Pen(built=False)]
        self._points: dict[str, list[Floats]] = defaultdict(list)  # by what they are, and then by group
        self._corners: list[Floats] = []  # of each group's stretches
        self._vertices = 0  # of all stretches

    def add(self, evaluation: Evaluation) -> None:
        assets = evaluation.assets
        failing = evaluation.failing
        clients = assets.clients
        unserved = [row for row in compress(clients, ~failing) if row.unserved and row.status != "not_worth_it"]
        self._points["served"].append(places(row for row in clients if row.node_id is not None))
        self._points["not_worth_it"].append(places(row for row in clients if row.status == "not_worth_it"))
        self._points["over_budget"].append(places(compress(clients, failing)))
        self._points["unserved"].append(places(unserved))
        self._points["olts"].append(places(row for row in assets.boxes if row.kind == "olt"))
        if len(vertices := places(assets.stretches)):
            self._corners.append(np.array([vertices.min(axis=0), vertices.max(axis=0)]))
            self._vertices += len(vertices)
        for pen in self._pens:
            pen.add(assets, evaluation.terms.has_terminals)

    def html(self, facts: Facts, dearest: Floats) -> Iterator[Html]:
        points = {name: np.concatenate(groups) for name, groups in self._points.items()}
        if facts.network:  # which also has those that the design does not use
            points["olts"] = facts.network.xy[facts.network.problem.is_olt]
        canvas = self._canvas(points)
        if canvas is None:
            return
        if facts.overview.census.clients <= _MOST_CLIENTS_IN_AREAS:
            _site_areas(canvas, facts)
        if facts.network:
            _unused_ducts(canvas, facts.network)
        for pen in self._pens:
            pen.draw_lines(canvas, facts.extends)
        canvas.markers(points["served"], palette.SERVED)
        for pen in self._pens:
            pen.draw_markers(canvas, facts.extends)
        canvas.markers(points["not_worth_it"], palette.NOT_WORTH_IT, least_zoom=0.7)
        checkpoint()
        overloads = np.array([found.xy for found in facts.findings if found.code == "overload"]).reshape(-1, 2)
        canvas.markers(points["over_budget"], palette.OVER_BUDGET, least_zoom=0.6)
        canvas.markers(points["unserved"], palette.UNSERVED, least_zoom=0.7)
        canvas.markers(overloads, palette.ERROR, tr("Overfull duct"), least_zoom=0.8)
        canvas.markers(points["olts"], palette.OLT, least_zoom=1)
        canvas.ranked(dearest, palette.DEAREST)
        yield tag("h2", tr("Map"))
        yield canvas.figure()

    def _canvas(self, points: dict[str, Floats]) -> Canvas | None:
        """None if there is nothing to show."""
        marked = np.concatenate([xy for name, xy in points.items() if name != "unserved"])
        shown = np.concatenate([*self._corners, marked])
        if not len(shown):
            return None
        unserved = points["unserved"]
        beyond = np.maximum(shown.min(axis=0) - unserved, unserved - shown.max(axis=0)).max(axis=1)
        near = unserved[beyond < _STRAY * np.ptp(shown, axis=0).max()]
        return Canvas(np.concatenate([shown, near]), self._vertices + len(marked) + len(near))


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
    edges = np.flatnonzero(shown)
    lots = (Lines.of(network.shapes(edges[start : start + _DUCTS])) for start in range(0, len(edges), _DUCTS))
    canvas.many_lines(tr("Unused duct"), lots, palette.FAINT, 0.4)


class _Stroke(NamedTuple):
    """How a kind of line is drawn. In this order they lie on top of each other."""

    rank: int
    width: float
    label: str
    color: str


class _Symbol(NamedTuple):
    marker: palette.Marker
    label: str
    least_zoom: float = 0.0


class _Pen:
    """Draws what is built, in pale colours, or what is new."""

    def __init__(self, built: bool) -> None:
        self.built = built
        self._lines: dict[_Stroke, list[Lines]] = defaultdict(list)  # each list is by group
        self._points: dict[_Symbol, list[Floats]] = defaultdict(list)

    def add(self, assets: Assets, has_terminals: bool) -> None:
        stretches = self._own(assets.stretches)
        strokes = _cables(stretches, self._own(assets.drops)) if has_terminals else _fibers(stretches)
        for stroke, shapes in strokes:
            checkpoint()
            self._lines[stroke].append(Lines.of(shapes))
        for symbol, rows in _boxes(assets) if has_terminals else _splitters(assets):
            self._points[symbol].append(places(self._own(rows)))

    def _own(self, rows: Sequence[Any]) -> list[Any]:
        return [row for row in rows if row.built == self.built]

    def draw_lines(self, canvas: Canvas, extends: bool) -> None:
        for stroke, lots in sorted(self._lines.items(), key=lambda pair: pair[0]):
            color = palette.pale(stroke.color) if self.built else stroke.color
            canvas.many_lines(self._label(stroke.label, extends), lots, color, stroke.width)

    def draw_markers(self, canvas: Canvas, extends: bool) -> None:
        for (marker, label, least_zoom), groups in self._points.items():
            shown = marker._replace(color=palette.pale(marker.color), outline=palette.MUTED) if self.built else marker
            canvas.markers(np.concatenate(groups), shown, self._label(label, extends), least_zoom)

    def _label(self, label: str, extends: bool) -> str:
        if not extends:
            return label
        return tr("{label}, built", label=label) if self.built else tr("{label}, new", label=label)


def _cables(stretches: list[Stretch], drops: list[Drop]) -> Iterator[tuple[_Stroke, Any]]:
    shapes = shapes_of(stretches)
    in_spares = np.array([bool(row.reused) and not row.cable_fib for row in stretches], bool)
    color, width = palette.REUSED
    yield _Stroke(0, width, tr("Fibers in a built cable"), color), shapes[in_spares]
    yield _Stroke(1, palette.DROP_WIDTH, tr("Drop cable"), palette.LEVELS[2]), shapes_of(drops)
    fibers = np.array([row.cable_fib for row in stretches])
    for rank, (label, fewest, most, color, width) in enumerate(palette.cable_classes(), 2):
        yield _Stroke(rank, width, label, color), shapes[(fewest <= fibers) & (fibers <= most)]


def _fibers(stretches: list[Stretch]) -> Iterator[tuple[_Stroke, Any]]:
    shapes = shapes_of(stretches)
    counts = np.abs(np.array([row.flows for row in stretches]).reshape(-1, 3))  # stretches × levels
    bands = np.where(counts > 0, palette.BAND_WIDTHS + palette.BAND_GROWTH * np.log(np.maximum(counts, 1)), 0)
    for level, color in enumerate(palette.LEVELS):
        widths = np.where(counts[:, level] > 0, bands[:, level:].sum(axis=1).round(1), 0)
        for width in np.unique(widths[widths > 0]):
            yield _Stroke(level, width, tr("Level-{level} fiber", level=level + 1), color), shapes[widths == width]


def _boxes(assets: Assets) -> Iterator[tuple[_Symbol, Sequence[Any]]]:
    for sort, marker in palette.BOXES.items():
        if sort != "olt":
            symbol = _Symbol(marker, tr(marker.label), _LEAST_ZOOM.get(sort, 0.0))
            yield symbol, [row for row in assets.boxes if sort_of(row) == sort]


def _splitters(assets: Assets) -> Iterator[tuple[_Symbol, Sequence[Any]]]:
    for level, marker in enumerate(palette.SPLITTERS, 1):
        symbol = _Symbol(marker, tr("Level-{level} splitters", level=level))
        yield symbol, [row for row in assets.splitters if row.level == level]
