"""The layout of a sheet: the map, and beside it the key map, legend, north arrow, scale bar and title block."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from datetime import date
from typing import Any

from qgis.core import (
    QgsExpressionContextUtils,
    QgsLabelingEngineSettings,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt

from ...solver.core.text import tr
from ..base import ICONS
from ..invocation import Invocation
from ..report.names import box_name, kind_of
from .drawing import Drawing
from .labels import Labeller, one_line, plan_font
from .layers import PlanLayers, refill
from .sheets import Sheet

# All in mm.
_MARGIN = 8
_PANEL = 62  # the width of the column beside the map
_GAP = 3
_KEY_MAP = 44  # heights, like the next three
_SCALE_ROW = 15
_CELL = 12  # of the title block
_FOOT = 9
_ROOM_FOR_ALL = 250  # of paper. On less, the long legend of an extension takes the place of the key map
_LETTERS = 30  # of a title that fit a line of the title block


class Page:
    """One layout, which shows each sheet in turn. It has a project of its own, so that the user's stays untouched."""

    def __init__(
        self, call: Invocation, drawing: Drawing, background: list[QgsMapLayer], paper: tuple[int, int], title: str
    ) -> None:
        self.drawing = drawing
        self.layers = PlanLayers(drawing)
        self.background = list(background)
        if rasters := [layer for layer in background if isinstance(layer, QgsRasterLayer)]:
            self.background.insert(background.index(rasters[0]), self.layers.veil)
        self.project = _own_project(call, drawing, title)
        self.project.addMapLayers(self.layers.all)
        self.layout = QgsPrintLayout(self.project)
        self.layout.initializeDefaults()
        width, height = paper
        self.layout.pageCollection().page(0).setPageSize(QgsLayoutSize(width, height))
        self.frame = (width - 2 * _MARGIN - _GAP - _PANEL, height - 2 * _MARGIN)
        self.left = width - _MARGIN - _PANEL

        self.map = self._map(_MARGIN, _MARGIN, *self.frame)
        self.key_map = self._map(self.left, _MARGIN, _PANEL, _KEY_MAP)
        self.key_map.setLayers(
            [self.layers.own_window, self.layers.sites if drawing.site_areas else self.layers.cables]
        )
        has_key_map = height >= _ROOM_FOR_ALL or not drawing.assets.extends
        self.key_map.setVisibility(has_key_map)
        self.legend = self._legend(_MARGIN + _KEY_MAP + _GAP if has_key_map else _MARGIN)
        top = height - _MARGIN - 3 * _CELL - _FOOT
        self.scale_bar = self._north_and_scale(top - _SCALE_ROW)
        self._cell("title", top, _CELL, 9, bold=True)
        self._cell("subject", top + _CELL, _CELL, 9, bold=True)
        self._cell("figures", top + 2 * _CELL, _CELL, 8)
        self._cell("source", top + 3 * _CELL, _FOOT, 6.5)
        self._say("title", textwrap.fill(one_line(title), _LETTERS))
        crs = drawing.crs.authid() or drawing.crs.description()
        self._say("source", f"{one_line(drawing.assets.name)}\n{date.today().isoformat()} · {crs}")

    def close(self) -> None:
        """Python might delete the project before its layout, or later on another thread, and either could crash."""
        sip.delete(self.layout)
        sip.delete(self.project)

    def _place(self, item: Any, x: float, y: float, width: float, height: float) -> Any:
        self.layout.addLayoutItem(item)
        item.attemptMove(QgsLayoutPoint(x, y))
        item.attemptResize(QgsLayoutSize(width, height))
        item.setFrameStrokeWidth(QgsLayoutMeasurement(0.25))
        return item

    def _map(self, x: float, y: float, width: float, height: float) -> QgsLayoutItemMap:
        item = self._place(QgsLayoutItemMap(self.layout), x, y, width, height)
        item.setCrs(self.drawing.crs)
        item.setExtent(QgsRectangle(0, 0, width, height))  # zooming keeps the proportions of this first extent
        item.setFrameEnabled(True)
        item.setKeepLayerSet(True)
        return item

    def _legend(self, top: float) -> QgsLayoutItemLegend:
        legend = self._place(QgsLayoutItemLegend(self.layout), self.left, top, _PANEL, _CELL)
        legend.setLinkedMap(self.map)
        legend.setAutoUpdateModel(False)
        legend.setLegendFilterByMapEnabled(True)
        legend.setBackgroundEnabled(False)
        legend.setBoxSpace(0.5)
        legend.setSymbolHeight(2.6)
        style = legend.style(QgsLegendStyle.Style.SymbolLabel)
        _set_font(style, 7.5)
        legend.setStyle(QgsLegendStyle.Style.SymbolLabel, style)
        legend.setStyleMargin(QgsLegendStyle.Style.Symbol, QgsLegendStyle.Side.Top, 0.9)
        return legend

    def _north_and_scale(self, top: float) -> QgsLayoutItemScaleBar:
        side = _SCALE_ROW - _GAP
        arrow = self._place(QgsLayoutItemPicture(self.layout), self.left + _PANEL - side, top, side, side)
        arrow.setPicturePath(str(ICONS / "north.svg"))
        arrow.setLinkedMap(self.map)
        arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)
        bar = self._place(QgsLayoutItemScaleBar(self.layout), self.left - 1, top + _GAP, _PANEL - side, side)
        bar.setLinkedMap(self.map)
        bar.setTextFormat(_text_format(7))
        bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceMeters)
        bar.setUnitLabel("m")
        bar.setNumberOfSegmentsLeft(0)
        bar.setNumberOfSegments(2)
        bar.setHeight(1.5)
        bar.setLabelBarSpace(1)
        return bar

    def _cell(self, name: str, top: float, height: float, points: float, bold: bool = False) -> None:
        """Its text comes from a variable: QGIS would evaluate what stands between [% and %] in a text of its own."""
        label = QgsLayoutItemLabel(self.layout)
        label.setText(f"[% @{name} %]")
        _set_font(label, points, bold)
        label.setMarginX(1.5)
        label.setVAlign(Qt.AlignmentFlag.AlignVCenter)
        label.setFrameEnabled(True)
        self._place(label, self.left, top, _PANEL, height)

    def _say(self, name: str, text: str) -> None:
        QgsExpressionContextUtils.setLayoutVariable(self.layout, name, text)

    def show(self, sheets: Sequence[Sheet], number: int) -> int:
        """Sheets count from 1. Returns how many of its own boxes found no room for their names."""
        sheet = sheets[number - 1]
        layers = self.layers
        labeller = Labeller(self.drawing, sheet.window, sheet.scale, only_heads=sheet.is_overview)
        unnamed = 0
        if sheet.is_overview:
            labeller.name_sites(sheets)
            refill(layers.windows, (other.window for other in sheets[1:]))
            shown = [layers.heads, layers.thin_cables, layers.windows, layers.sites]
        else:
            unnamed = labeller.name_boxes(_own_ground(sheet, self.drawing).intersects)
            labeller.name_cables()
            labeller.name_homes()
            layers.show_areas(sheet)
            shown = [layers.boxes, layers.homes, layers.cables, layers.drops, layers.terminal_borders, layers.own_area]
        layers.show_labels(labeller.labels, labeller.unit)
        refill(layers.veil, [sheet.window])
        refill(layers.own_window, [] if sheet.is_overview else [sheet.window])
        self.map.setLayers([shown[0], layers.labels, layers.leaders, *shown[1:], *self.background])
        self.map.zoomToExtent(QgsRectangle(*sheet.window.bounds))
        self.key_map.zoomToExtent(QgsRectangle(*sheets[0].window.union(sheet.window).bounds))
        self._list_in_legend(shown)
        self.scale_bar.setUnitsPerSegment(_segment(sheet.scale))
        self._say("subject", _subject(sheet))
        figures = tr(
            "Sheet {number} of {count}\nScale 1:{scale:,}", number=number, count=len(sheets), scale=sheet.scale
        )
        self._say("figures", figures)
        return unnamed

    def _list_in_legend(self, layers: list[Any]) -> None:
        keys = self.legend.model().rootGroup()
        keys.clear()
        for layer in layers:
            QgsLegendRenderer.setNodeLegendStyle(keys.addLayer(layer), QgsLegendStyle.Style.Hidden)
        self.legend.updateFilterByMap()


def _own_project(call: Invocation, drawing: Drawing, title: str) -> QgsProject:
    project = QgsProject()
    project.setCrs(drawing.crs)
    project.setEllipsoid(drawing.crs.ellipsoidAcronym())
    project.setTransformContext(call.context.transformContext())
    project.setTitle(one_line(title))
    engine = project.labelingEngineSettings()
    engine.setFlag(QgsLabelingEngineSettings.Flag.UsePartialCandidates, False)
    project.setLabelingEngineSettings(engine)
    return project


def _own_ground(sheet: Sheet, drawing: Drawing) -> Any:
    """Where the boxes are the business of this sheet, and not of a neighbour's."""
    if not sheet.site:
        return sheet.window
    return sheet.site.shape.union(drawing.boxes.shapes[drawing.assets.boxes.index(sheet.site.box)])


def _subject(sheet: Sheet) -> str:
    if sheet.is_overview:
        return tr("Overview")
    if not sheet.site:
        return tr("Cables and boxes")
    box = sheet.site.box
    homes = tr("{kind} for {homes:,} homes", kind=kind_of(box), homes=sheet.site.homes)
    return f"{one_line(box_name(box), _LETTERS)}\n{homes}"


def _segment(scale: int) -> float:
    """The round number of metres that makes half of the scale bar at most 20 mm long."""
    return max(digit * 10**power for power in range(7) for digit in (1, 2, 5) if digit * 10**power <= scale / 50)


def _text_format(points: float, bold: bool = False) -> QgsTextFormat:
    text_format = QgsTextFormat()
    text_format.setFont(plan_font(bold))
    text_format.setSize(points)
    return text_format


def _set_font(item: Any, points: float, bold: bool = False) -> None:
    """Labels take a text format from QGIS 3.24 on, and the styles of legends from 3.30."""
    if hasattr(item, "setTextFormat"):
        item.setTextFormat(_text_format(points, bold))
    else:
        font = plan_font(bold)
        font.setPointSizeF(points)
        item.setFont(font)
