"""A design as someone drew it: bare points and lines, in ground metres, that need not touch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from ...core.arrays import Floats, Ints
from ...core.findings import Finding
from ...core.text import tr
from ...topology.inputs import Clients

DRAWN = "drawn"
ASSUMED = "assumed"

SAME_POINT = 0.05  # metres within which two drawn points are one, whatever the format that they were saved in
_FAR = 10  # times the tolerance: an OLT or a home is often drawn in its building, well off the end of its line


@dataclass(frozen=True, eq=False)
class Feature:
    """A point or a single line."""

    shape: Any
    layer: str = ""  # "" for what is assumed
    fid: int = 0
    name: str = ""
    size: int | None = None  # the fibers of a cable, where they are given

    @property
    def origin(self) -> str:
        return DRAWN if self.layer else ASSUMED

    @property
    def title(self) -> str:
        return tr("feature {fid} of '{layer}'", fid=self.fid, layer=self.layer)

    def finding(self, code: str, template: str, weight: float = 0.0, **values: object) -> Finding:
        """The template names it as `{feature}`."""
        point = self.shape if self.shape.geom_type == "Point" else self.shape.interpolate(0.5, normalized=True)
        message = tr(template, feature=self.title if self.layer else tr("an assumed box"), **values)
        return Finding.of(code, message, (point.x, point.y), self.layer, self.fid, weight)


@dataclass(frozen=True, eq=False)
class Drawing:
    clients: Clients
    olts: list[Feature]
    cables: list[Feature]
    terminals: list[Feature]
    sites: list[Feature] = field(default_factory=list)  # hubs and cabinets
    closures: list[Feature] = field(default_factory=list)
    drops: list[Feature] = field(default_factory=list)
    tolerance: float = 5.0  # metres by which a line may miss a box or another line that it is meant to touch

    @property
    def far_tolerance(self) -> float:
        return _FAR * self.tolerance


def shapes_of(rows: Sequence[Any]) -> Any:
    return np.array([row.shape for row in rows], object)


def ends_of(lines: Sequence[Any]) -> Any:
    """The points 2n and 2n + 1 are the first and the last of line n."""
    shapes = shapes_of(lines)
    return np.column_stack([shapely.get_point(shapes, 0), shapely.get_point(shapes, -1)]).ravel()


def other_end(end: int) -> int:
    """Of the same line, as `ends_of` numbers them."""
    return end - 1 if end % 2 else end + 1


def nearest(points: Any, shapes: Any) -> tuple[Ints, Floats]:
    """For each point the index of the nearest shape, and its distance; -1 and inf if there is none."""
    index = np.full(len(points), -1)
    gap = np.full(len(points), np.inf)
    if len(points) and len(shapes):
        pairs, gaps = shapely.STRtree(shapes).query_nearest(points, return_distance=True, all_matches=False)
        index[pairs[0]] = pairs[1]
        gap[pairs[0]] = gaps
    return index, gap


def within(points: Any, shapes: Any, radius: float) -> list[dict[int, float]]:
    """For each point: the shapes within the radius, each with its distance, the nearest first."""
    found: list[dict[int, float]] = [{} for _ in points]
    if len(points) and len(shapes):
        point, shape = shapely.STRtree(shapes).query(points, "dwithin", radius)
        gaps = shapely.distance(points[point], shapes[shape])
        for nth in np.lexsort((shape, gaps)).tolist():
            found[point[nth]][int(shape[nth])] = float(gaps[nth])
    return found
