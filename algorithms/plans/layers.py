"""The scratch layers of the plans: the design in the symbols of its output layers, and each sheet's own marks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import shapely
from qgis.core import (
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import Qt

from ...solver.core.stopping import checkpoint
from ...solver.core.text import later, tr
from .. import palette
from ..palette import DIM, FAINT, MUTED
from ..writing import style_rules
from ..writing.styles import by_state
from ..writing.symbols import Rule, line, points, renderer, set_by_expression
from .drawing import Drawing, Things
from .labels import HEADS, plan_font
from .lettering import Label
from .sheets import Sheet

_ON_PAPER = "1"  # the factor of the symbols' sizes, which on the screen follows the zoom
_VEIL = 0.55  # the opacity of the white over a raster, on which thin lines would else be lost
_HIGHEST_PRIORITY = 10
_FIRMEST_OBSTACLE = 2


def _fill(color: str | None, outline: str | None, width: float = 0.15) -> QgsFillSymbol:
    look = {"color": color} if color else {"style": "no"}
    edge = {"outline_color": outline} if outline else {"outline_style": "no"}
    return QgsFillSymbol.createSimple({**look, **edge, "outline_width": str(width)})


def mute(layer: QgsVectorLayer) -> None:
    """Gives a background layer a quiet grey."""
    kinds = QgsWkbTypes.GeometryType
    symbols = {
        kinds.PointGeometry: QgsMarkerSymbol.createSimple({"color": FAINT, "size": "1.2", "outline_style": "no"}),
        kinds.LineGeometry: line(FAINT, 0.5),
        kinds.PolygonGeometry: _fill("#EEF1F4", FAINT),
    }
    if symbol := symbols.get(layer.geometryType()):
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def refill(layer: QgsVectorLayer, shapes: Iterable[Any], rows: Iterable[Sequence[Any]] | None = None) -> None:
    shapes = list(shapes)
    features = []
    for wkb, row in zip(shapely.to_wkb(shapes), [()] * len(shapes) if rows is None else rows, strict=True):
        checkpoint()
        geometry = QgsGeometry()
        geometry.fromWkb(wkb)
        feature = QgsFeature(layer.fields())
        feature.setGeometry(geometry)
        feature.setAttributes(list(row))
        features.append(feature)
    layer.dataProvider().deleteFeatures(layer.allFeatureIds())
    layer.dataProvider().addFeatures(features)
    layer.updateExtents()


class PlanLayers:
    def __init__(self, drawing: Drawing) -> None:
        self.drawing = drawing
        self.all: list[QgsVectorLayer] = []
        self._terminal_areas = shapely.STRtree([area.shape for area in drawing.areas if area.level == "terminal"])
        self.boxes = self._boxes(only_heads=False)
        self.heads = self._boxes(only_heads=True)
        self.cables = self._cables(drawing.lanes, _ON_PAPER)
        self.thin_cables = self._cables([0] * len(drawing.lanes), "0.7")
        self.drops = self._of_assets(
            "LineString", drawing.drops, {}, [(tr("Drop cable"), "", line(palette.LEVELS[2], palette.DROP_WIDTH))]
        )
        home_rules = [points(palette.SERVED._replace(label=later("Home")), '"unserved" = 0', "")]
        home_rules.append(points(palette.UNSERVED._replace(size=2.2), '"unserved" = 1', ""))
        self.homes = self._layer("Point", home_rules, "unserved:integer")
        refill(self.homes, drawing.homes.shapes, ([int(row.unserved)] for row in drawing.homes.rows))

        tinted = _fill(palette.tint(1), MUTED)
        set_by_expression(tinted, QgsSymbolLayer.Property.PropertyFillColor, palette.tint_expression("number"))
        tinted.setOpacity(0.6)
        self.sites = self._layer("MultiPolygon", [(tr("Area of a site"), "", tinted)], "number:integer")
        refill(
            self.sites, (area.shape for area in drawing.site_areas), ([n + 1] for n in range(len(drawing.site_areas)))
        )

        # These are filled for each sheet.
        own = _fill(palette.tint(0), DIM, 0.45)
        own.setOpacity(0.4)
        self.own_area = self._layer("MultiPolygon", [(tr("Area of this site"), "", own)])
        border = line(MUTED, 0.12)
        border.symbolLayer(0).setPenStyle(Qt.PenStyle.DashLine)
        self.terminal_borders = self._layer("MultiLineString", [(tr("Border of a terminal's area"), "", border)])
        self.windows = self._layer("Polygon", [(tr("Sheet"), "", _fill(None, MUTED, 0.12))])
        self.own_window = self._layer("Polygon", [("", "", _fill(None, palette.LEVELS[0], 0.5))])
        veil = _fill("white", None)
        veil.setOpacity(_VEIL)
        self.veil = self._layer("Polygon", [("", "", veil)])
        self.leaders = self._layer("LineString", [("", "", line(DIM, 0.13))])
        self.labels = self._labels()

    def _layer(self, geometry: str, rules: list[Rule], *fields: str) -> QgsVectorLayer:
        source = "&".join([f"{geometry}?index=yes", *(f"field={field}" for field in fields)])
        options = QgsVectorLayer.LayerOptions()
        options.skipCrsValidation = True
        layer = QgsVectorLayer(source, "", "memory", options)
        layer.setCrs(self.drawing.crs)
        layer.setRenderer(renderer(rules))
        self.all.append(layer)
        return layer

    def _of_assets(self, geometry: str, things: Things, columns: dict[str, Any], rules: list[Rule]) -> QgsVectorLayer:
        """`columns` are by "name:type"."""
        layer = self._layer(
            geometry, by_state(rules) if self.drawing.assets.extends else rules, "state:string", *columns
        )
        refill(layer, things.shapes, zip([row.state for row in things.rows], *columns.values(), strict=True))
        return layer

    def _boxes(self, only_heads: bool) -> QgsVectorLayer:
        rows = self.drawing.boxes.rows
        columns = {
            "kind:string": [row.kind if row.kind in HEADS or not only_heads else "" for row in rows],
            "wall_box:integer": [0 if only_heads else row.wall_box for row in rows],
            "slot:integer": self.drawing.slots,
        }
        return self._of_assets("Point", self.drawing.boxes, columns, style_rules.enclosures(_ON_PAPER))

    def _cables(self, lanes: list[int], scaled_by: str) -> QgsVectorLayer:
        drawing = self.drawing
        columns = {"size:integer": [row.size for row in drawing.cables.rows], "lane:integer": lanes}
        rules = style_rules.cables_side_by_side(drawing.cable_sizes, scaled_by)
        return self._of_assets("LineString", drawing.cables, columns, rules)

    def _labels(self) -> QgsVectorLayer:
        """Each label is a pale polygon with its text pinned to the middle. The background's labels give way to it."""
        paper = _fill("white", None)
        paper.setOpacity(0.8)
        fields = (
            "words:string(0)",
            "x:double",
            "y:double",
            "angle:double",
            "points:double",
            "color:string",
            "bold:integer",
        )
        layer = self._layer("Polygon", [("", "", paper)], *fields)
        text_format = QgsTextFormat()
        text_format.setFont(plan_font())
        settings = QgsPalLayerSettings()
        settings.setFormat(text_format)
        settings.fieldName = "words"
        settings.displayAll = True
        settings.priority = _HIGHEST_PRIORITY
        settings.obstacleSettings().setFactor(_FIRMEST_OBSTACLE)
        settings.obstacleSettings().setType(settings.obstacleSettings().ObstacleType.PolygonWhole)
        keys = QgsPalLayerSettings.Property
        for key, expression in (
            (keys.PositionX, '"x"'),
            (keys.PositionY, '"y"'),
            (keys.Hali, "'Center'"),
            (keys.Vali, "'Half'"),
            (keys.LabelRotation, '-"angle"'),
            (keys.Size, '"points"'),
            (keys.Color, '"color"'),
            (keys.Bold, '"bold"'),
        ):
            settings.dataDefinedProperties().setProperty(key, QgsProperty.fromExpression(expression))
        layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
        layer.setLabelsEnabled(True)
        return layer

    def show_areas(self, sheet: Sheet) -> None:
        """Cut to the sheet, since what QGIS cuts away leaves empty paths in the PDF. A shared border is drawn once."""
        window = sheet.window.buffer(self.drawing.units_in_mm(sheet.scale), join_style="mitre")
        own = shapely.get_parts(sheet.site.shape.intersection(window)) if sheet.site else []
        refill(self.own_area, [shapely.MultiPolygon([part]) for part in own if part.area])
        rings = shapely.boundary(self._terminal_areas.geometries[self._terminal_areas.query(window)])
        borders = shapely.get_parts(shapely.line_merge(shapely.union_all(rings).intersection(window)))
        refill(self.terminal_borders, [shapely.multilinestrings(borders)] if len(borders) else [])

    def show_labels(self, labels: Sequence[Label], unit: float) -> None:
        """`unit` is the length of a millimetre of paper in the CRS."""

        def on_ground(shape: Any) -> Any:
            return shapely.transform(shape, lambda xy: xy * unit)

        rows = [
            (
                one.text.words,
                *(unit * xy for xy in one.middle),
                one.angle,
                one.text.points,
                one.text.color,
                int(one.text.bold),
            )
            for one in labels
        ]
        refill(self.labels, (on_ground(one.outline) for one in labels), rows)
        refill(self.leaders, (on_ground(one.leader) for one in labels if one.leader))
