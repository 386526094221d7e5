"""Joins the lines that are one cable: people draw a cable in pieces, and a CAD file has one for each segment."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
import shapely

from .drawing import SAME_POINT, Feature, ends_of, nearest, other_end, shapes_of, within


def whole_cables(cables: list[Feature], boxes: Any, tolerance: float) -> list[Feature]:
    """Two lines of one size are one cable where they meet end to end, with no box and no third line there."""
    partner: dict[int, int] = {}  # by end, numbered as in `ends_of`
    joined = nx.utils.UnionFind()
    for one, other in _meeting_ends(cables, boxes, tolerance):
        if joined[one // 2] != joined[other // 2]:  # a ring keeps two ends
            joined.union(one // 2, other // 2)
            partner[one] = other
            partner[other] = one

    whole: list[Feature] = []
    done = set()
    for start in range(2 * len(cables)):
        if start in partner or start // 2 in done:
            continue
        vertices = []
        end: int | None = start
        while end is not None:
            done.add(end // 2)
            xy = shapely.get_coordinates(cables[end // 2].shape)
            vertices.append(xy[::-1] if end % 2 else xy)
            end = partner.get(other_end(end))
        whole.append(replace(cables[start // 2], shape=shapely.linestrings(np.concatenate(vertices))))
    return whole


def _meeting_ends(cables: list[Feature], boxes: Any, tolerance: float) -> Iterator[tuple[int, int]]:
    ends = ends_of(cables)
    is_free = nearest(ends, boxes)[1] > tolerance
    lines_near = within(ends, shapes_of(cables), tolerance)
    closest = {}
    for end, near in enumerate(within(ends, ends, tolerance)):
        others = [(other, gap) for other, gap in near.items() if other // 2 != end // 2]
        if is_free[end] and others:
            closest[end] = others[0]
    for end, (other, gap) in closest.items():
        is_mutual = other in closest and closest[other][0] == end
        lines_there = sum(distance <= gap + SAME_POINT for distance in lines_near[end].values())
        if end < other and is_mutual and lines_there == 2 and cables[end // 2].size == cables[other // 2].size:
            yield end, other
