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

from ...solver.core.stopping import checkpoint
from ...solver.core.text import later, tr
from .. import palette
from ..report.markup import Html, tag
from . import records
from .wording import Value, Wording, joint_of, ports, sort_of

# Each folder of points, with its marker and the size of its labels.
_POINTS = {
    "olt": (later("OLTs"), palette.OLT, 0.9),
    "cabinet": (later("Cabinets"), palette.CABINET, 0.9),
    "hub": (later("Hubs"), palette.HUB, 0.9),
    "closure": (later("Closures"), palette.CLOSURE, 0.7),
    "terminal": (later("Terminals"), palette.TERMINAL, 0.7),
    "outlet": (later("Wall boxes"), palette.OUTLET, 0),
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
    for label, placemarks in (*folders, (tr("Cables"), list(_cables(wording))), (tr("Drops"), list(_drops(wording)))):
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
        blue_first = f"ff{color[5:]}{color[3:5]}{color[1:3]}"
        yield tag("Style", tag("LineStyle", tag("color", blue_first), tag("width", round(width, 1))), balloon, id=name)


def _icon(marker: palette.Marker) -> bytes:
    look = {"name": marker.shape, "color": marker.color, "outline_color": marker.outline, "size": "56"}
    symbol = QgsMarkerSymbol.createSimple({**look, "outline_width": "5"})
    png = QBuffer()
    symbol.setOutputUnit(QgsUnitTypes.RenderUnit.RenderPixels)
    symbol.asImage(QSize(64, 64)).save(png, "PNG")
    return bytes(png.data())


def _enclosures(wording: Wording) -> Iterator[tuple[str, Html]]:
    pack = wording.pack
    sheets = wording.sheets
    headings, facts = records.enclosures(wording)
    for number, (enclosure, row) in enumerate(zip(pack.enclosures, facts, strict=True)):
        checkpoint()
        states = [
            tag("p", tag("b", pack.cables[state.cable].name), " ", wording.state(state, number))
            for state in sheets.states(number)
        ]
        lines = sheets.lines(number)
        rows = [
            _row(
                _side(wording, one.first.source, one.last.source),
                joint_of(one),
                _side(wording, one.first.target, one.last.target),
                wording.leads_to(one),
            )
            for one in lines[:_BALLOON_LINES]
        ]
        more = [tag("p", tr("The workbook has the rest."))] * (len(lines) > _BALLOON_LINES)
        splices = tag("table", *rows, border=1, cellspacing=0, cellpadding=3)
        point = _geometry("Point", [wording.degrees[number]])
        sort = sort_of(enclosure)
        record = zip(headings[1:], row[1:], strict=True)
        yield sort, _placemark(enclosure.name, sort, point, record, *states, splices, *more)


def _side(wording: Wording, first: Any, last: Any) -> str:
    text = f"{wording.thing(first)}: {ports(first, last)}"
    colors_of = wording.pack.colors_of
    if first.kind != "cable":
        return text
    fibers = "–".join(dict.fromkeys(colors_of(end)[1].name for end in (first, last)))
    return tr("{fibers} ({tube} tube; {colors})", fibers=text, tube=colors_of(first)[0].name, colors=fibers)


def _homes(wording: Wording) -> Iterator[tuple[str, Html]]:
    network = wording.design.network
    places = wording.inputs.ground.to_degrees(network.clients.xy)
    unserved = network.unserved
    headings, rows = records.homes(wording)
    located = np.isfinite(places).all(axis=1)
    for client, row in enumerate(rows):
        checkpoint()
        if located[client] and (unserved[client] or network.client_node[client] >= 0):
            sort = "unserved" if unserved[client] else "home"
            name = wording.address(client) or wording.client(client)
            point = _geometry("Point", [places[client]])
            yield sort, _placemark(name, sort, point, zip(headings, row, strict=True))


def _cables(wording: Wording) -> Iterator[Html]:
    cables = wording.pack.cables
    classes = [fewest for _, fewest, *_ in palette.cable_classes()]
    headings, rows = records.cables(wording)
    for cable, row, line in zip(cables, rows, _lines(wording, [c.shape for c in cables]), strict=True):
        style = f"cable{max(fewest for fewest in classes if fewest <= cable.size)}"
        yield _placemark(f"{cable.name} ({cable.size})", style, line, zip(headings[1:], row[1:], strict=True))


def _drops(wording: Wording) -> Iterator[Html]:
    design = wording.design
    shapes = wording.design.drop_shapes()
    drawn = [drop for drop, shape in zip(design.drops, shapes, strict=True) if shape is not None]
    for drop, line in zip(drawn, _lines(wording, [shape for shape in shapes if shape is not None]), strict=True):
        record: dict[str, Value] = {
            tr("From"): wording.pack.terminal_name(drop.terminal),
            tr("Cables"): drop.cables,
            tr("Length (m)"): round(drop.length, 1),
        }
        yield _placemark(wording.address(drop.client) or wording.client(drop.client), "drop", line, record.items())


def _lines(wording: Wording, shapes: list[Any]) -> Iterator[Html]:
    for start in range(0, len(shapes), 1000):
        checkpoint()
        xy, owner = shapely.get_coordinates(shapes[start : start + 1000], return_index=True)
        for line in np.split(wording.inputs.ground.to_degrees(xy), np.flatnonzero(np.diff(owner)) + 1):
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
