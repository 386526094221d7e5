"""Divides the ground around labelled points into polygons that do not overlap.

Each place belongs to the nearest point, so the borders are those of a Voronoi diagram. Points of nobody, set around the
others, give the outer border. The borders are then straightened, but never across a point that must stay inside.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import Delaunay, cKDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.graphs.forest import pieces
from ..core.stopping import checkpoint

NOBODY = -1

_MARGIN = 22.0  # metres from the outermost points to the border: about the depth of a garden
_DIRECTIONS = 8  # in which points of nobody are tried around each point
_CLEAR = 0.8  # of twice the margin: how near a point of nobody may come to another's point
_STRAIGHTENING = 7.0  # metres by which a border may move
_JITTER = 1e-4  # metres. It keeps four points off one circle, where the diagram would have no one answer
_TILE = 2000.0  # metres. The diagram is made in tiles, so that time grows in step with size and Cancel is heard
_OVERLAP = 12 * _MARGIN  # No empty circle through a point is wider, thanks to the points of nobody
_APART = 8 * _MARGIN  # Points so far apart have points of nobody between them, and do not shape each other's polygons
_POINTS = 20_000  # that are divided at a time, if they lie apart from the rest
_RIDGES = 5_000  # that are joined at a time, since GEOS takes a kilobyte for each


def territories(xy: Floats, labels: Ints, must_hold: Bools) -> tuple[Any, Ints]:
    """The polygons and the label of each. Points must be a millimetre apart, and a label may get several polygons."""
    outside = _points_of_nobody(xy)
    sites = np.concatenate([xy, outside])
    sites += np.random.default_rng(0).uniform(-_JITTER, _JITTER, sites.shape)
    site_labels = np.concatenate([labels, np.full(len(outside), NOBODY)])
    borders = _borders(sites, site_labels)
    held = shapely.STRtree(shapely.points(xy[must_hold]))
    faces = shapely.get_parts(shapely.polygonize(_straightened(borders, held)))
    checkpoint()
    face_labels = site_labels[cKDTree(sites).query(shapely.get_coordinates(shapely.point_on_surface(faces)))[1]]
    face, point = held.query(faces, "contains")
    face_labels[face] = labels[must_hold][point]
    return faces[face_labels != NOBODY], face_labels[face_labels != NOBODY]


def settlements(groups: Sequence[Floats]) -> list[Ints]:
    """A number for each point of each group. Those of different numbers lie far enough apart to be divided alone."""
    by_group = [np.unique(_cells(xy, _APART), return_counts=True) for xy in groups]
    cells, cell_of = np.unique(np.concatenate([own for own, _ in by_group]), return_inverse=True)
    touching = cKDTree(np.column_stack([cells.real, cells.imag])).query_pairs(1.5, output_type="ndarray")
    piece = pieces(len(cells), *touching.T)
    sizes = np.bincount(piece[cell_of], np.concatenate([counts for _, counts in by_group]))
    number = ((np.cumsum(sizes) - sizes) // _POINTS).astype(np.int32)  # small pieces are put together
    return [number[piece[np.searchsorted(cells, _cells(xy, _APART))]] for xy in groups]


def _cells(xy: Floats, width: float) -> NDArray[np.complex128]:
    """The column and the row of each point in a grid, as one number."""
    return np.asarray(np.floor(xy / width) @ (1, 1j))


def thinned(xy: Floats, spacing: float) -> Ints:
    """The indexes of the first point in each cell of a grid."""
    return np.sort(np.unique(_cells(xy, spacing), return_index=True)[1])


def _points_of_nobody(xy: Floats) -> Floats:
    """At twice the margin from the points, since a border lies halfway."""
    tree = cKDTree(xy)
    clearance = 2 * _MARGIN * _CLEAR
    found = []
    distances = []
    for angle in np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS:
        checkpoint()
        tried = xy + 2 * _MARGIN * np.array([np.cos(angle), np.sin(angle)])
        distance = tree.query(tried)[0]
        found.append(tried[distance >= clearance])
        distances.append(distance[distance >= clearance])
    farthest_first = np.concatenate(found)[np.argsort(-np.concatenate(distances), kind="stable")]
    return farthest_first[thinned(farthest_first, _MARGIN / 2)]


def _borders(sites: Floats, labels: Ints) -> Any:
    """The lines from one place where three labels meet to the next. All ridges of one have the same two labels."""
    ridges, sides = map(np.concatenate, zip(*_ridges(sites, labels), strict=True))
    order = np.argsort(sides, kind="stable")
    _, firsts, pair = np.unique(sides[order], return_index=True, return_inverse=True)
    cuts = firsts[np.flatnonzero(np.diff(firsts // _RIDGES)) + 1]
    borders = []
    for chosen, pairs in zip(np.split(order, cuts), np.split(pair, cuts), strict=True):
        checkpoint()
        by_pair = shapely.multilinestrings(shapely.linestrings(ridges[chosen]), indices=pairs - pairs[0])
        borders.append(shapely.get_parts(shapely.line_merge(by_pair)))
    return np.concatenate(borders)


def _ridges(sites: Floats, labels: Ints) -> Iterator[tuple[Floats, NDArray[np.complex128]]]:
    """Tile by tile, the two ends of each piece of border, and the labels on its sides as one number.

    It belongs to the tile of the first of its two points.
    """
    tiles, tile_of = np.unique(_cells(sites, _TILE), return_inverse=True)
    tree = cKDTree(sites)
    for number, tile in enumerate(tiles.tolist()):
        checkpoint()
        if (labels[tile_of == number] == NOBODY).all():
            continue  # their borders belong to other tiles, since these points come last
        middle = (np.array([tile.real, tile.imag]) + 0.5) * _TILE
        near = np.sort(tree.query_ball_point(middle, _TILE / 2 + _OVERLAP, p=np.inf))
        mesh = Delaunay(sites[near] - sites[near].mean(axis=0))
        corners = near[mesh.simplices]
        for side in range(3):
            ends = np.delete(corners, side, axis=1)  # the side that faces this corner
            neighbour = mesh.neighbors[:, side]
            is_border = (labels[ends[:, 0]] != labels[ends[:, 1]]) & (tile_of[ends.min(axis=1)] == number)
            chosen = np.flatnonzero(is_border & (neighbour > np.arange(len(corners))))  # each side once
            ridges = np.stack([_centres(sites, corners[chosen]), _centres(sites, corners[neighbour[chosen]])], axis=1)
            yield ridges, np.sort(labels[ends[chosen]], axis=1) @ (1, 1j)


def _centres(sites: Floats, corners: Ints) -> Floats:
    """Of the circles around triangles. With its corners in order, a triangle has the very same centre in each tile."""
    first, second, third = sites[np.sort(corners, axis=1).T]
    (ax, ay), (bx, by) = (second - first).T, (third - first).T
    a_squared = ax * ax + ay * ay
    b_squared = bx * bx + by * by
    offset = np.column_stack([by * a_squared - ay * b_squared, ax * b_squared - bx * a_squared])
    return np.asarray(first + offset / (2 * (ax * by - ay * bx))[:, None])


def _straightened(borders: Any, held: shapely.STRtree) -> Any:
    """A border that moves by less than its distance from a point leaves that on its side. Those that would then cross
    another stay as they were.
    """
    clearance = held.query_nearest(borders, return_distance=True, all_matches=False)[1]
    straight = shapely.simplify(borders, np.minimum(0.7 * clearance, _STRAIGHTENING))
    changed = np.ones(len(borders), bool)
    doubtful = np.arange(len(borders))
    while len(doubtful):
        checkpoint()
        one, other = shapely.STRtree(straight).query(straight[doubtful], "intersects")
        one = doubtful[one]
        clash = (one != other) & ~shapely.touches(straight[one], straight[other])
        doubtful = np.union1d(one[clash], other[clash])
        doubtful = doubtful[changed[doubtful]]
        straight[doubtful] = borders[doubtful]
        changed[doubtful] = False
    return straight
