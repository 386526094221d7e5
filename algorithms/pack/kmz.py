"""The pack for Google Earth: a folder for each kind of thing. Its icons are inside, so it works offline."""

from __future__ import annotations

import io
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np
import shapely
from qgis.core import QgsMarkerSymbol, QgsUnitTypes
from qgis.PyQt.QtCore import QBuffer, QSize

from ...solver.assets.design import shapes_of
from ...solver.assets.service_areas import ServiceArea
from ...solver.core.stopping import checked, checkpoint
from ...solver.core.text import later, tr
from ...solver.topology.inputs import Shapes
from ...solver.topology.lines import chunks
from .. import palette
from ..report.markup import Html, tag
from ..report.names import box_name, home_name, sort_of
from .archive import new_archive
from .placemarks import as_xml, description, fact_rows, multipolygons, paths, placemark, point, safe
from .records import Lists, Records
from .wording import Line, Side, Wording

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
_CHUNK = 1_000  # placemarks between two chances to cancel


def kmz(title: str, summary: Iterable[str], wording: Wording, lists: Lists, areas: Sequence[ServiceArea]) -> bytes:
    packed = io.BytesIO()
    parts = _document(title, summary, _folders(wording, lists, areas))
    with new_archive(packed) as archive:
        with archive.open("doc.kml", "w") as document:
            while some := "".join(islice(parts, _CHUNK)):
                checkpoint()
                document.write(as_xml(some))
        for name, (_, marker, _) in _POINTS.items():
            archive.writestr(f"files/{name}.png", _icon(marker))
    return packed.getvalue()


def _document(title: str, summary: Iterable[str], folders: Iterable[tuple[str, Iterator[str]]]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
    yield tag("name", title) + tag("open", 1) + description("".join(tag("p", text) for text in summary))
    yield from _styles()
    for label, placemarks in folders:
        if first := next(placemarks, None):
            yield f"\n<Folder>{tag('name', label)}{first}"
            yield from placemarks
            yield "</Folder>"
    yield "</Document></kml>\n"


def _folders(wording: Wording, lists: Lists, areas: Sequence[ServiceArea]) -> Iterator[tuple[str, Iterator[str]]]:
    """Each with its placemarks."""
    points = defaultdict(list)
    home_names = [home_name(client) for client in wording.assets.clients]
    for sort, mark in chain(_enclosures(wording, lists), _homes(wording, lists, home_names)):
        points[sort].append(mark)
    for sort, (label, *_) in _POINTS.items():
        yield tr(label), iter(points.pop(sort, []))
    yield tr("Cables"), _cables(wording, lists)
    yield tr("Drops"), _drops(wording, home_names)
    yield tr("Areas of sites"), _areas(wording, areas, "site")
    yield tr("Areas of terminals"), _areas(wording, areas, "terminal")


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


def _enclosures(wording: Wording, lists: Lists) -> Iterator[tuple[str, str]]:
    for box, facts in zip(checked(wording.assets.boxes), _facts_beside_name(lists.enclosures), strict=True):
        notes = [f"<p><b>{safe(cable)}</b> {safe(text)}</p>" for cable, text in wording.notes[box.encl_id]]
        more = "".join(notes) + _joints(wording.lines[box.encl_id])
        sort = sort_of(box)
        yield sort, placemark(box_name(box), sort, point(*wording.degrees[box.encl_id]), facts, more)


def _facts_beside_name(records: Records) -> Iterator[str]:
    """The name is the first column, and is the balloon's heading."""
    return fact_rows(dict(islice(records.items(), 1, None)))


def _joints(lines: list[Line]) -> str:
    rows = [
        f"<tr><td>{_side(source)}</td><td>{safe(joint)}</td><td>{_side(target)}</td><td>{safe(leads_to)}</td></tr>"
        for source, joint, target, leads_to, _ in lines[:_BALLOON_LINES]
    ]
    table = f'<table border="1" cellspacing="0" cellpadding="3">{"".join(rows)}</table>'
    return table + (tag("p", tr("The workbook has the rest.")) if len(lines) > _BALLOON_LINES else "")


def _side(side: Side) -> str:
    text = f"{side.thing}: {side.ports}"
    if side.colors:
        tube, *fibers = [color.name for color in side.colors]
        colors = "–".join(dict.fromkeys(fibers))
        text = tr("{fibers} ({tube} tube; {colors})", fibers=text, tube=tube, colors=colors)
    return safe(text)


def _homes(wording: Wording, lists: Lists, names: list[str]) -> Iterator[tuple[str, str]]:
    clients = wording.assets.clients
    xy, located = shapely.get_coordinates(shapes_of(clients), return_index=True)
    degrees = np.full((len(clients), 2), np.nan)
    degrees[located] = wording.ground.to_degrees(xy)
    for client, name, (east, north), facts in zip(
        clients, names, degrees.tolist(), fact_rows(lists.homes), strict=True
    ):
        if math.isfinite(east + north) and (client.unserved or client.node_id is not None):
            sort = "unserved" if client.unserved else "home"
            yield sort, placemark(name, sort, point(east, north), facts)


def _cables(wording: Wording, lists: Lists) -> Iterator[str]:
    cables = wording.assets.cables
    classes = [fewest for _, fewest, *_ in palette.cable_classes()]
    lines = _lines(wording, shapes_of(cables))
    for cable, line, facts in zip(cables, lines, _facts_beside_name(lists.cables), strict=True):
        style = f"cable{max((fewest for fewest in classes if fewest <= cable.size), default=classes[0])}"
        yield placemark(f"{cable.name} ({cable.size})", style, line, facts)


def _drops(wording: Wording, home_names: list[str]) -> Iterator[str]:
    assets = wording.assets
    drawn = [nth for nth, drop in enumerate(assets.drops) if drop.shape is not None]
    drops = [assets.drops[nth] for nth in drawn]
    records: Records = {
        tr("From"): [assets.terminal[drop.term_id].name for drop in drops],
        tr("Item"): [wording.code_of(drop) for drop in drops],
        tr("Cables"): [drop.cables for drop in drops],
        tr("Length (m)"): [round(drop.length_m, 1) for drop in drops],
    }
    clients = assets.drop_clients[drawn].tolist()
    for client, line, facts in zip(clients, _lines(wording, shapes_of(drops)), fact_rows(records), strict=True):
        yield placemark(home_names[client], "drop", line, facts)


def _lines(wording: Wording, shapes: Shapes) -> Iterator[str]:
    for part in chunks(len(shapes)):
        degrees = wording.ground.to_degrees(shapely.get_coordinates(shapes[part]))
        yield from paths("LineString", degrees, shapely.get_num_coordinates(shapes[part]))


def _areas(wording: Wording, areas: Sequence[ServiceArea], level: str) -> Iterator[str]:
    numbers = [number for number, area in enumerate(areas, 1) if area.level == level and area.shape]
    drawn = [areas[number - 1] for number in numbers]
    records: Records = {
        tr("Homes"): [area.homes for area in drawn],
        tr("Part of the total"): [wording.facts.money(area.cost) for area in drawn],
    }
    shapes = multipolygons(shapely.transform(shapes_of(drawn), wording.ground.to_degrees))
    for number, area, shape, facts in zip(numbers, drawn, shapes, fact_rows(records), strict=True):
        style = f"site_area{number % len(palette.TINTS)}" if level == "site" else "terminal_area"
        yield placemark(box_name(area.box), style, shape, facts)
