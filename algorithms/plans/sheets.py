"""Divides a design into sheets: an overview, those of each site's area, and those of the cables between the areas."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...solver.assets.service_areas import ServiceArea
from ...solver.core.arrays import Bools, Floats, Ints
from ...solver.core.stopping import checkpoint
from .drawing import Drawing

_USUAL_SCALES = [digit * 10**power for power in range(2, 8) for digit in (1, 1.5, 2, 2.5, 4, 5, 7.5)]
_LARGEST_SCALE = 500  # to which a small area is enlarged
_LARGEST_CROWDED_SCALE = 200
_NEIGHBOURHOOD = 25.0  # mm around a box: about the length of a name
_MOST_NEIGHBOURS = 9  # boxes there, beyond which it is hard to tell whose name is whose
_BORDER = 12.0  # mm at the edge of the map that only repeat the next sheet, so that names have room there
_STEP = 10.0  # mm between the points of a cable that must be on a sheet
_BETWEEN_SITES = 2.5  # times the scale, for the sheets of the long cables that serve nobody on their way


@dataclass(frozen=True)
class Sheet:
    middle: tuple[float, float]
    scale: int
    window: Any  # the polygon of ground that it shows
    site: ServiceArea | None = None
    is_overview: bool = False


def sheets_of(drawing: Drawing, frame: tuple[float, float], scale: int, sites: set[int] | None) -> list[Sheet]:
    """`frame` is the size of the map in mm, and `sites` are the ids of the boxes whose areas are asked for.

    Each box, home and cable is on a sheet. Of an extension, that holds for what is new.
    """
    cutter = _Cutter(drawing, frame)
    sheets = [cutter.overview()]
    work = _places_of_work(drawing, scale)
    boxes = dict(zip(drawing.assets.box, drawing.boxes.shapes, strict=True))
    for area in drawing.site_areas:
        own = work[shapely.contains_xy(area.shape, work[:, 0], work[:, 1])]
        if len(own) and (sites is None or area.box.encl_id in sites):
            own = np.concatenate([own, shapely.get_coordinates(boxes[area.box.encl_id])])
            sheets += cutter.cover(own, min(scale, max(cutter.fitting_scale(own), _LARGEST_SCALE)), area)
    left = work[~_shown(work, sheets[1:])]
    if len(left) and sites is None:
        wide = round(_BETWEEN_SITES * scale) if drawing.site_areas else scale
        sheets += cutter.cover(left, min(wide, max(cutter.fitting_scale(left), _LARGEST_SCALE)), None)
    return sheets


def _places_of_work(drawing: Drawing, scale: int) -> Floats:
    """The new boxes, and points along the new cables and drops."""
    things = (drawing.boxes, drawing.cables, drawing.drops)
    shapes = np.concatenate([one.shapes[np.array([not row.built for row in one.rows], bool)] for one in things])
    is_line = shapely.length(shapes) > 0
    shapes[is_line] = shapely.segmentize(shapes[is_line], _STEP * drawing.units_in_mm(scale))
    return np.unique(shapely.get_coordinates(shapes), axis=0)


def _shown(xy: Floats, sheets: list[Sheet]) -> Bools:
    shown = np.zeros(len(xy), bool)
    windows = np.array([sheet.window for sheet in sheets], object)
    shown[shapely.STRtree(shapely.points(xy)).query(windows, "contains")[1]] = True
    return shown


class _Cutter:
    def __init__(self, drawing: Drawing, frame: tuple[float, float]) -> None:
        self.drawing = drawing
        self.frame = np.array(frame)
        self.inner = self.frame - 2 * _BORDER

    def fitting_scale(self, xy: Floats) -> int:
        """The largest usual one at which the points are all on one sheet."""
        least = (np.ptp(xy, axis=0) / self.inner).max() / self.drawing.units_in_mm(1)
        return round(next(scale for scale in _USUAL_SCALES if scale >= least))

    def overview(self) -> Sheet:
        drawing = self.drawing
        shapes = [*drawing.boxes.shapes, *drawing.cables.shapes, *(area.shape for area in drawing.site_areas)]
        xy = shapely.get_coordinates(shapes)
        return self._around(xy, max(self.fitting_scale(xy), _LARGEST_SCALE), None, is_overview=True)

    def _around(self, xy: Floats, scale: int, site: ServiceArea | None, is_overview: bool = False) -> Sheet:
        middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
        half = self.frame / 2 * self.drawing.units_in_mm(scale)
        return Sheet((middle[0], middle[1]), scale, shapely.box(*(middle - half), *(middle + half)), site, is_overview)

    def cover(self, xy: Floats, scale: int, site: ServiceArea | None) -> Iterator[Sheet]:
        """A sheet that is too crowded gives way to several at twice its size."""
        size = self.inner * self.drawing.units_in_mm(scale)
        for group in _fewest_groups(xy, size):
            if self._is_crowded(group, scale) and scale / 2 >= _LARGEST_CROWDED_SCALE:
                yield from self.cover(group, math.ceil(scale / 2), site)
            else:
                yield self._around(group, scale, site)

    def _is_crowded(self, xy: Floats, scale: int) -> bool:
        """Boxes on one spot count once, since no scale would part them."""
        boxes = self.drawing.boxes
        inside = boxes.shapes[boxes.index.query(shapely.box(*xy.min(axis=0), *xy.max(axis=0)))]
        spots = np.unique(shapely.get_coordinates(inside), axis=0) / self.drawing.units_in_mm(scale)
        near = cKDTree(spots).query_ball_point(spots, _NEIGHBOURHOOD, return_length=True)
        return bool((near > _MOST_NEIGHBOURS).any())


def _fewest_groups(xy: Floats, size: Floats) -> list[Floats]:
    """The points in groups that each fit a rectangle of this size, from the north. Each side is tried as the start."""
    trials = [_sweep(xy[:, axes] * (1, sign), size[axes]) for axes in ([0, 1], [1, 0]) for sign in (1, -1)]
    groups = [xy[members] for members in min(trials, key=len)]
    return sorted(groups, key=lambda group: -group[:, 1].mean())


def _sweep(xy: Floats, size: Floats) -> list[Ints]:
    """Each rectangle hangs from the highest point that is left, and slides sideways to where it takes the most."""
    groups = []
    left = np.arange(len(xy))
    while len(left):
        checkpoint()
        x, y = xy[left].T
        highest = np.argmax(y)
        in_band = y >= y[highest] - size[1]
        band = np.sort(x[in_band])
        starts = band[(band >= x[highest] - size[0]) & (band <= x[highest])]
        counts = np.searchsorted(band, starts + size[0], "right") - np.searchsorted(band, starts)
        start = starts[np.argmax(counts)]
        taken = in_band & (x >= start) & (x <= start + size[0])
        groups.append(left[taken])
        left = left[~taken]
    return groups
