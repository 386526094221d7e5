"""Numbers by which a map can draw things apart that lie on top of each other."""

from __future__ import annotations

from collections import Counter, defaultdict
from itertools import count

from .design import Assets

_BY_IMPORTANCE = ("olt", "cabinet", "hub", "building_box", "terminal", "closure")


def cable_lanes(assets: Assets) -> list[int]:
    """For each cable: 0, 1, -1, 2 and so on. Two in one stretch never share a lane, and long ones get the middle."""
    stretches_of = defaultdict(list)
    cables, stretches, _ = assets.cable_passages
    for cable, stretch in zip(cables.tolist(), stretches.tolist(), strict=True):
        stretches_of[cable].append(stretch)
    taken: dict[int, set[int]] = defaultdict(set)  # by stretch
    lanes = [0] * len(assets.cables)
    for cable in sorted(stretches_of, key=lambda nth: -assets.cables[nth].length_m):
        in_the_way = set[int]().union(*(taken[stretch] for stretch in stretches_of[cable]))
        lanes[cable] = next(lane for step in count() for lane in (step, -step) if lane not in in_the_way)
        for stretch in stretches_of[cable]:
            taken[stretch].add(lanes[cable])
    return lanes


def box_slots(assets: Assets) -> list[int]:
    """For each box: how many more important ones stand on its node."""
    standing = Counter[int]()
    slots = {}
    for box in sorted(assets.boxes, key=lambda row: _BY_IMPORTANCE.index(row.kind)):
        if box.node_id is not None:
            slots[box.encl_id] = standing[box.node_id]
            standing[box.node_id] += 1
    return [slots.get(box, 0) for box in assets.box]
