"""Pairs the rows of two designs by their shapes, each row at most once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
import shapely

from ...assets.records import Cable
from ...topology.inputs import SAME_ROUTE, SAME_SPOT

Row = TypeVar("Row")

_ALIKE = {"cabinet": "hub", "building_box": "terminal"}  # a box that becomes the other of these is still the same box


def pair_by_place(
    old: Sequence[Any], new: Sequence[Any], radius: float, unlike: Callable[[Any, Any], Any]
) -> list[tuple[Any, Any]]:
    """Points within the radius, the nearest first. Of those on one spot, the least `unlike` go first."""
    offers = []
    for one, other in _near(_shapes(old), _shapes(new), radius):
        gap = old[one].shape.distance(new[other].shape)
        offers.append((gap // SAME_SPOT, unlike(old[one], new[other]), gap, one, other))
    return _one_to_one(old, new, offers)


def pair_boxes(old: Sequence[Any], new: Sequence[Any], unlike: Callable[[Any, Any], Any]) -> list[tuple[Any, Any]]:
    """Boxes of one kind on one place."""
    pairs = []
    for kind in sorted({_ALIKE.get(box.kind, box.kind) for box in new}):
        before, after = ([box for box in boxes if _ALIKE.get(box.kind, box.kind) == kind] for boxes in (old, new))
        pairs += pair_by_place(before, after, SAME_ROUTE, unlike)
    return pairs


def pair_lines(old: Sequence[Cable], new: Sequence[Cable]) -> list[tuple[Cable, Cable]]:
    """Cables that run the same way from end to end, in either direction. Those of one size go first."""
    offers = []
    for one, other in _near(shapely.centroid(_shapes(old)), shapely.centroid(_shapes(new)), SAME_ROUTE):
        was = old[one]
        now = new[other]
        if was.shape.hausdorff_distance(now.shape) <= SAME_ROUTE:
            offers.append((was.size != now.size, was.name != now.name, one, other))
    return _one_to_one(old, new, offers)


def _shapes(rows: Sequence[Any]) -> Any:
    return np.array([row.shape for row in rows], object)


def _near(points: Any, others: Any, radius: float) -> list[list[int]]:
    if not (len(points) and len(others)):
        return []
    return list(shapely.STRtree(others).query(points, "dwithin", radius).T.tolist())


def _one_to_one(old: Sequence[Row], new: Sequence[Row], offers: Iterable[tuple[Any, ...]]) -> list[tuple[Row, Row]]:
    """Each offer ends with an index in `old` and one in `new`. The least offers win."""
    partner: dict[int, int] = {}
    taken = set()
    for *_, one, other in sorted(offers):
        if one not in partner and other not in taken:
            partner[one] = other
            taken.add(other)
    return [(old[one], new[other]) for one, other in sorted(partner.items())]
