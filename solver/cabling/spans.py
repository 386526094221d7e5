"""Finds the built cables in today's edges. They are matched by their shapes, since that is all that a file tells."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..core.arrays import Floats
from ..core.stopping import checkpoint
from ..topology.inputs import SAME_ROUTE
from ..tracing.design import Design, Span


class _Part(NamedTuple):
    """An edge, or its part between boxes."""

    edge: int
    places: tuple[int, int]
    start: float  # metres along the edge
    stop: float


def place_of(node_id: int | None, encl_id: int) -> int:
    return -encl_id if node_id is None else node_id - 1


def locate_cables(design: Design) -> None:
    """Sets the `spans` and `passages` of a design that is all built."""
    design.spans = {}
    design.passages = []
    edges = sorted({edge for edge, row in zip(design.stretch_edges, design.stretches, strict=True) if row.fibers})
    if not (edges and design.cables):
        return
    lines = dict(zip(edges, design.network.shapes(np.array(edges)), strict=True))
    parts = _parts(design, lines)
    starts, stops = np.array([(part.start, part.stop) for part in parts]).T
    part_lines = np.array([lines[part.edge] for part in parts], object)
    shapes = np.array([row.shape for row in design.cables], object)
    middles = shapely.line_interpolate_point(part_lines, (starts + stops) / 2)
    part, cable = shapely.STRtree(shapes).query(middles, "dwithin", SAME_ROUTE)
    checkpoint()
    first = _marks(shapes[cable], shapely.line_interpolate_point(part_lines, starts)[part])
    last = _marks(shapes[cable], shapely.line_interpolate_point(part_lines, stops)[part])

    spans = [Span(one.places, {}) for one in parts]
    stops_at = {
        number: {place_of(design.boxes[box - 1].node_id, box): mark for box, mark in boxes.items()}
        for number, boxes in design.stops.items()
    }
    for nth, number, *found in zip(part.tolist(), (cable + 1).tolist(), first.tolist(), last.tolist(), strict=True):
        checkpoint()
        start, stop = (stops_at[number].get(*pair) for pair in zip(parts[nth].places, found, strict=True))
        length = parts[nth].stop - parts[nth].start
        if abs(abs(stop - start) - length) <= min(2 * SAME_ROUTE, length / 2):
            spans[nth].marks[number] = start, stop
    for one, span in zip(parts, spans, strict=True):
        if one.edge not in design.spans:
            design.passages += [(number, one.edge, sum(marks) / 2) for number, marks in span.marks.items()]
        design.spans.setdefault(one.edge, []).append(span)


def _parts(design: Design, lines: dict[int, Any]) -> list[_Part]:
    """The edges, cut where a drum ended in a box between two nodes."""
    problem = design.network.problem
    edges = list(lines)
    between = [box for box in design.boxes if box.node_id is None]
    points = np.array([box.shape for box in between], object)
    inner = defaultdict(list)
    for box, nth in shapely.STRtree(list(lines.values())).query(points, "dwithin", SAME_ROUTE).T.tolist():
        inner[edges[nth]].append((lines[edges[nth]].project(points[box]), -between[box].encl_id))
    parts = []
    for edge, length in zip(edges, shapely.length(list(lines.values())).tolist(), strict=True):
        cuts = [(0.0, int(problem.tail[edge])), *sorted(inner.get(edge, ())), (length, int(problem.head[edge]))]
        parts += [_Part(edge, (first, last), start, stop) for (start, first), (stop, last) in pairwise(cuts)]
    return parts


def _marks(cables: Any, points: Any) -> Floats:
    """The metres of each point along its cable, or NaN if it lies off it."""
    return np.where(shapely.distance(cables, points) <= SAME_ROUTE, shapely.line_locate_point(cables, points), np.nan)
