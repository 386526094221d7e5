"""The pack for Google Earth: a folder for each kind of thing. Its icons are inside, so it works offline."""

from __future__ import annotations

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

import numpy as np
import shapely
from qgis.core import QgsMarkerSymbol, QgsUnitTypes
from qgis.PyQt.QtCore import QBuffer, QSize
from shapely.geometry.polygon import orient

from ...solver.assets.sheets import End, source_of, target_of
from ...solver.core.stopping import checkpoint
from ...solver.core.text import later, tr
from .. import palette
from ..report.markup import Html, tag
from ..report.names import box_name, home_name, sort_of
from . import records
from .wording import Value, Wording, joint_of, ports

# Each folder of points, with its marker and the size of its labels.
_POINTS = {
    "olt": (later("OLTs"), palette.OLT, 0.9),
    "cabinet": (later("Cabinets"), palette.CABINET, 0.9),
    "hub": (later("Hubs"), palette.HUB, 0.9),
    "closure": (later("Closures"), palette.CLOSURE, 0.7),
    "terminal": (later("Terminals"), palette.TERMINAL, 0.7),
    "building_box": (later("Building boxes"), palette.BUILDING_BOX, 0.7),
    "wall_box": (later("Wall boxes"), palette.OUTLET, 0),
    "home": (later("Homes"), palette.SERVED._replace(size=1.6, outline="white"), 0),
    "unserved": (later("Homes not served"), palette.UNSERVED, 0),
}
_CABLE_COLOR = "#FFFFFF"  # the map's dark cables would be lost on aerial pictures
_BALLOON_LINES = 60
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def kmz(title: str, summary: Iterable[str], wording: Wording) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        with archive.open("doc.kml", "w") as document:
            for part in _document(title, summary, wording):
                checkpoint()
                document.write(_NOT_XML.sub(" ", part).encode())
        for name, (_, marker, _) in _POINTS.items():
            archive.writestr(f"files/{name}.png", _icon(marker))
    return packed.getvalue()


def _document(title: str, summary: Iterable[str], wording: Wording) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
    yield tag("name", title) + tag("open", 1) + _description(*(tag("p", text) for text in summary))
    yield from _styles()
    points = defaultdict(list)
    for sort, placemark in (*_enclosures(wording), *_homes(wording)):
        points[sort].append(placemark)
    folders = [(tr(label), points[sort]) for sort, (label, *_) in _POINTS.items()]
    folders += [
        (tr("Cables"), list(_cables(wording))),
        (tr("Drops"), list(_drops(wording))),
        (tr("Areas of sites"), list(_areas(wording, "site"))),
        (tr("Areas of terminals"), list(_areas(wording, "terminal"))),
    ]
    for label, placemarks in folders:
        if placemarks:
            yield from (f"\n<Folder>{tag('name', label)}", *placemarks, "</Folder>")
    yield "</Document></kml>\n"


def _styles() -> Iterator[Html]:
    balloon = tag("BalloonStyle", tag("text", "$[description]"))  # the usual one would read the name as HTML
    for name, (_, marker, label) in _POINTS.items():
        icon = tag("IconStyle", tag("scale", round(marker.size / 4, 2)), tag("Icon", tag("href", f"files/{name}.png")))
        yield tag("Style", icon, tag("LabelStyle", tag("scale", label)), balloon, id=name)
    lines = [(f"cable{fewest}", _CABLE_COLOR, 3.5 * width) for _, fewest, _, _, width in palette.cable_classes()]
    for name, color, width in (*lines, ("drop", palette.LEVELS[2], 1.3)):
        yield tag("Style", _line_style(color, width), balloon, id=name)
    yield tag("Style", _line_style(palette.ALERT, 1), tag("PolyStyle", tag("fill", 0)), balloon, id="terminal_area")
    for number, color in enumerate(palette.TINTS):
        fill = tag("PolyStyle", tag("color", _kml_color(color, "60")))
        yield tag("Style", _line_style(color, 3), fill, balloon, id=f"site_area{number}")


def _kml_color(color: str, opacity: str = "ff") -> str:
    """Blue comes first."""
    return f"{opacity}{color[5:]}{color[3:5]}{color[1:3]}"


def _line_style(color: str, width: float) -> Html:
    return tag("LineStyle", tag("color", _kml_color(color)), tag("width", round(width, 1)))


def _icon(marker: palette.Marker) -> bytes:
    look = {"name": marker.shape, "color": marker.color, "outline_color": marker.outline, "size": "56"}
    symbol = QgsMarkerSymbol.createSimple({**look, "outline_width": "5"})
    png = QBuffer()
    symbol.setOutputUnit(QgsUnitTypes.RenderUnit.RenderPixels)
    symbol.asImage(QSize(64, 64)).save(png, "PNG")
    return bytes(png.data())


def _enclosures(wording: Wording) -> Iterator[tuple[str, Html]]:
    sheets = wording.sheets
    headings, rows = records.enclosures(wording)
    for box, row in zip(wording.assets.boxes, rows, strict=True):
        checkpoint()
        states = [
            tag("p", tag("b", state.cable.name), " ", wording.state(state, box.encl_id))
            for state in sheets.states(box.encl_id)
        ]
        point = _geometry("Point", [wording.degrees[box.encl_id]])
        record = zip(headings[1:], row[1:], strict=True)
        sort = sort_of(box)
        yield sort, _placemark(box_name(box), sort, point, record, *states, *_joints(wording, box.encl_id))


def _joints(wording: Wording, box: int) -> Iterator[Html]:
    lines = wording.sheets.lines(box)
    rows = [
        _row(
            _side(wording, source_of(line.first), source_of(line.last)),
            joint_of(line),
            _side(wording, target_of(line.first), target_of(line.last)),
            wording.leads_to(line),
        )
        for line in lines[:_BALLOON_LINES]
    ]
    yield tag("table", *rows, border=1, cellspacing=0, cellpadding=3)
    if len(lines) > _BALLOON_LINES:
        yield tag("p", tr("The workbook has the rest."))


def _side(wording: Wording, first: End, last: End) -> str:
    text = f"{wording.thing(first)}: {ports(first, last)}"
    if first.kind != "cable":
        return text
    tube = wording.colors_of(first)[0].name
    fibers = "–".join(dict.fromkeys(wording.colors_of(end)[1].name for end in (first, last)))
    return tr("{fibers} ({tube} tube; {colors})", fibers=text, tube=tube, colors=fibers)


def _homes(wording: Wording) -> Iterator[tuple[str, Html]]:
    clients = wording.assets.clients
    xy, located = shapely.get_coordinates(np.array([row.shape for row in clients], object), return_index=True)
    headings, rows = records.homes(wording)
    for nth, place in zip(located.tolist(), wording.ground.to_degrees(xy), strict=True):
        checkpoint()
        client = clients[nth]
        if np.isfinite(place).all() and (client.unserved or client.node_id is not None):
            sort = "unserved" if client.unserved else "home"
            record = zip(headings, rows[nth], strict=True)
            yield sort, _placemark(home_name(client), sort, _geometry("Point", [place]), record)


def _cables(wording: Wording) -> Iterator[Html]:
    cables = wording.assets.cables
    classes = [fewest for _, fewest, *_ in palette.cable_classes()]
    headings, rows = records.cables(wording)
    for cable, row, line in zip(cables, rows, _lines(wording, [one.shape for one in cables]), strict=True):
        style = f"cable{max((fewest for fewest in classes if fewest <= cable.size), default=classes[0])}"
        yield _placemark(f"{cable.name} ({cable.size})", style, line, zip(headings[1:], row[1:], strict=True))


def _drops(wording: Wording) -> Iterator[Html]:
    assets = wording.assets
    clients = {row.client: row for row in assets.clients}
    drawn = [drop for drop in assets.drops if drop.shape is not None]
    for drop, line in zip(drawn, _lines(wording, [drop.shape for drop in drawn]), strict=True):
        record: dict[str, Value] = {
            tr("From"): assets.terminal[drop.term_id].name,
            tr("Item"): wording.code_of(drop),
            tr("Cables"): drop.cables,
            tr("Length (m)"): round(drop.length_m, 1),
        }
        yield _placemark(home_name(clients[drop.client]), "drop", line, record.items())


def _areas(wording: Wording, level: str) -> Iterator[Html]:
    facts = wording.facts
    numbered = [(nth, area) for nth, area in enumerate(facts.service_areas, 1) if area.level == level and area.shape]
    shapes = shapely.transform(np.array([area.shape for _, area in numbered], object), wording.ground.to_degrees)
    for (number, area), shape in zip(numbered, shapes, strict=True):
        checkpoint()
        style = f"site_area{number % len(palette.TINTS)}" if level == "site" else "terminal_area"
        record = (tr("Homes"), area.homes), (tr("Part of the total"), facts.money(area.cost))
        yield _placemark(box_name(area.box), style, tag("MultiGeometry", *map(_polygon, shape.geoms)), record)


def _polygon(polygon: Any) -> Html:
    outer, *holes = (_geometry("LinearRing", ring.coords) for ring in shapely.get_rings(orient(polygon)))
    return tag("Polygon", tag("outerBoundaryIs", outer), *(tag("innerBoundaryIs", hole) for hole in holes))


def _lines(wording: Wording, shapes: list[Any]) -> Iterator[Html]:
    for start in range(0, len(shapes), 1000):
        checkpoint()
        xy, owner = shapely.get_coordinates(shapes[start : start + 1000], return_index=True)
        for line in np.split(wording.ground.to_degrees(xy), np.flatnonzero(np.diff(owner)) + 1):
            yield _geometry("LineString", line.tolist())


# What follows is written for every thing, and so without `tag`, which is slower.


def _geometry(kind: str, degrees: Iterable[Any]) -> Html:
    coordinates = " ".join(f"{east:.7f},{north:.7f}" for east, north in degrees)
    on_ground = "<tessellate>1</tessellate>"
    return Html(f"<{kind}>{'' if kind == 'Point' else on_ground}<coordinates>{coordinates}</coordinates></{kind}>")


def _placemark(name: str, style: str, geometry: Html, record: Iterable[tuple[str, Value]], *more: Html) -> Html:
    facts = "".join(_row(*pair) for pair in record if pair[1] not in (None, ""))
    title = escape(name)
    balloon = _description(Html(f"<h3>{title}</h3><table>{facts}</table>"), *more)
    return Html(
        f"<Placemark><name>{title}</name><Snippet/>{balloon}<styleUrl>#{style}</styleUrl>{geometry}</Placemark>"
    )


def _row(*cells: object) -> Html:
    inner = "</td><td>".join([escape(cell) if isinstance(cell, str) else str(cell) for cell in cells])
    return Html(f"<tr><td>{inner}</td></tr>")


def _description(*parts: Html) -> Html:
    """Text in the parts is escaped, so it cannot end the CDATA. Google Earth would fill in what follows `$[`."""
    return Html(f"<description><![CDATA[{''.join(parts).replace('$[', '&#36;[')}]]></description>")
