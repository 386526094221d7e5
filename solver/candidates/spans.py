"""The spans that a set of poles probably has."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import shapely
from networkx.utils import UnionFind
from scipy.spatial import Delaunay

from ..core.arrays import Bools, Ints
from ..core.findings import Finding
from ..core.stopping import checked
from ..core.text import later, metres, tr
from ..topology.lines import distance
from ..topology.obstacles import Obstacles, straight_lines
from .features import Features
from .routes import SPAN, Routes

_CORNER = 80.0  # degrees: a right angle as it is surveyed. Of three poles at a sharper one, any two may be joined
_TIE = 0.01  # metres within which two spans are equally long, so that neither makes the other needless


class PoleLines:
    """Poles are neighbours if they share a side in their Delaunay triangulation.

    Two neighbours get a span unless a third pole joins them by two shorter ones, in a row or round a corner. That keeps
    every span of the shortest tree, and also those that close a block.
    """

    def __init__(self, poles: Features, max_span: float, obstacles: Obstacles) -> None:
        """The poles are single points, no two in one place."""
        self.poles = poles
        self.max_span = max_span
        self.xy = shapely.get_coordinates(poles.shapes)
        triangles = self._triangles()
        sides = np.sort(triangles[:, [[0, 1], [1, 2], [0, 2]]], axis=2).reshape(-1, 2)
        if len(poles) == 2:
            sides = np.array([[0, 1]])
        self.pairs, pair = np.unique(sides, axis=0, return_inverse=True)
        self.length = distance(self.xy[self.pairs[:, 0]], self.xy[self.pairs[:, 1]])
        self.shapes = straight_lines(self.xy[self.pairs[:, 0]], self.xy[self.pairs[:, 1]])
        possible = self.length <= max_span + _TIE
        possible[possible] = ~obstacles.block(self.shapes[possible])

        sides_of_triangles = pair.ravel()[: triangles.size].reshape(-1, 3)
        self.is_span = possible & ~self._cuts_a_corner(sides_of_triangles, possible)

    def _cuts_a_corner(self, triangles: Ints, possible: Bools) -> Bools:
        """By pair. The angle at the third pole follows from the law of cosines."""
        triangles = np.take_along_axis(triangles, np.argsort(self.length[triangles], axis=1), axis=1)
        shortest, middle, longest = self.length[triangles].T
        cosine = (shortest**2 + middle**2 - longest**2) / (2 * shortest * middle)
        is_corner = (cosine <= np.cos(np.radians(_CORNER))) & (longest > middle + _TIE)
        has_way_round = possible[triangles[:, :2]].all(axis=1)
        return np.isin(np.arange(len(possible)), triangles[is_corner & has_way_round, 2])

    def _triangles(self) -> Ints:
        if len(self.xy) <= 3:
            return np.array(list(combinations(range(len(self.xy)), 3)), np.int64).reshape(-1, 3)
        # "QJ" jogs the points a little, so that poles in one straight row have a triangulation too.
        return np.asarray(Delaunay(self.xy - self.xy.mean(axis=0), qhull_options="QJ").simplices, np.int64)

    def routes(self) -> Routes:
        return Routes.of(self.shapes[self.is_span], SPAN)

    def missing_spans(self, piece: Ints) -> Iterator[Finding]:
        """The shortest spans that would join all pieces of the network with poles in them. `piece` is by pole."""
        joined = UnionFind()
        size = np.bincount(piece)
        apart = np.flatnonzero(piece[self.pairs[:, 0]] != piece[self.pairs[:, 1]])
        for pair in checked(apart[np.argsort(self.length[apart])].tolist()):
            pole, other = sorted(self.pairs[pair].tolist(), key=lambda one: size[piece[one]])
            if joined[piece[pole]] == joined[piece[other]]:
                continue
            joined.union(piece[pole], piece[other])
            length = self.length[pair]
            if length > self.max_span + _TIE:
                remedy = tr("Add a pole between them, or raise MAX_SPAN to {span:.0f} m.", span=np.ceil(length))
            else:
                remedy = tr("A building or barrier is in its way: add a pole to lead round that.")
            message = later(
                "{feature} and the poles joined to it, {count:,} in all, have no span to the others. "
                "A span of {length} to {other} would join them. {remedy}"
            )
            count = size[piece[pole]]
            values = {"count": count, "length": metres(length), "other": self.poles.name(other), "remedy": remedy}
            middle = (self.xy[pole] + self.xy[other]) / 2
            yield self.poles.finding("unjoined_poles", pole, message, middle, count, **values)
