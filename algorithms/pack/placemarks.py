"""The KML of placemarks. There is one for every thing, so they are made without `tag`, which is slower.

Names and values are plain text. All other arguments and results are markup.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from html import escape

import numpy as np
import shapely

from ...solver.core.arrays import Floats, Ints
from ...solver.topology.inputs import Shapes
from ...solver.topology.lines import chunks
from .records import Records
from .wording import Value

_REMEMBERED_TEXTS = 10_000  # most come again soon
_CONTROLS = bytes(code for code in range(32) if chr(code) not in "\t\n\r")
_CONTROLS_TO_SPACES = bytes.maketrans(_CONTROLS, b" " * len(_CONTROLS))

safe = lru_cache(_REMEMBERED_TEXTS)(escape)  # from text to markup


def as_xml(markup: str) -> bytes:
    """In UTF-8, without the letters that XML cannot hold."""
    letters = markup.replace("\ufffe", " ").replace("\uffff", " ")
    return letters.encode(errors="replace").translate(_CONTROLS_TO_SPACES)


def placemark(name: str, style: str, geometry: str, facts: str, more: str = "") -> str:
    """Its balloon has the name, a table with the rows of `facts`, and more."""
    title = escape(name)
    balloon = description(f"<h3>{title}</h3><table>{facts}</table>{more}")
    return f"<Placemark><name>{title}</name><Snippet/>{balloon}<styleUrl>#{style}</styleUrl>{geometry}</Placemark>"


def description(balloon: str) -> str:
    """Its text is escaped, and so cannot end the CDATA. Google Earth would fill in what follows `$[`."""
    return f"<description><![CDATA[{balloon.replace('$[', '&#36;[')}]]></description>"


def fact_rows(records: Records) -> Iterator[str]:
    """For each thing of a list: a row with the heading and the value of each column in which it has one."""
    for part in chunks(max(map(len, records.values()))):
        columns = [_rows_of_column(heading, values[part]) for heading, values in records.items()]
        yield from map("".join, zip(*columns, strict=True))


def _rows_of_column(heading: str, values: list[Value]) -> list[str]:
    start = f"<tr><td>{escape(heading)}</td><td>"
    texts = [safe(value) if isinstance(value, str) else "" if value is None else str(value) for value in values]
    return [f"{start}{text}</td></tr>" if text else "" for text in texts]


def point(east: float, north: float) -> str:
    return f"<Point><coordinates>{east:.7f},{north:.7f}</coordinates></Point>"


def paths(kind: str, degrees: Floats, sizes: Ints) -> Iterator[str]:
    """Lines or rings on the ground, from the vertices of all and the number that each has."""
    numbers = tuple(degrees.ravel().tolist())
    start = 0
    for size in sizes.tolist():
        template = " ".join(["%.7f,%.7f"] * size)
        coordinates = template % numbers[start : start + 2 * size]
        start += 2 * size
        yield f"<{kind}><tessellate>1</tessellate><coordinates>{coordinates}</coordinates></{kind}>"


def multipolygons(shapes: Shapes) -> list[str]:
    """They are in degrees. In KML an outer ring runs anticlockwise, and a hole clockwise."""
    polygons, owners = shapely.get_parts(shapes, return_index=True)
    rings, polygon_of = shapely.get_rings(polygons, return_index=True)
    is_outer = np.diff(polygon_of, prepend=-1) > 0
    rings = np.where(shapely.is_ccw(rings) == is_outer, rings, shapely.reverse(rings))
    drawn = paths("LinearRing", shapely.get_coordinates(rings), shapely.get_num_coordinates(rings))
    boundaries = [""] * len(polygons)
    for polygon, outer, ring in zip(polygon_of.tolist(), is_outer.tolist(), drawn, strict=True):
        side = "outerBoundaryIs" if outer else "innerBoundaryIs"
        boundaries[polygon] += f"<{side}>{ring}</{side}>"
    parts = [""] * len(shapes)
    for owner, boundary in zip(owners.tolist(), boundaries, strict=True):
        parts[owner] += f"<Polygon>{boundary}</Polygon>"
    return [f"<MultiGeometry>{some}</MultiGeometry>" for some in parts]
