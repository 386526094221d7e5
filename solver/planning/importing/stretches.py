"""Finds the routes of a drawn design: where its lines lie on each other they share one stretch, which is paid once."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import shapely

from ...assets.records import Stretch, cables_text
from ...core.arrays import Floats, Ints
from ...core.stopping import checkpoint
from ...model.price_list import LEAD_IN
from ...topology.lines import Lines, first_of_each, same_places
from .drawing import ASSUMED, DRAWN, SAME_POINT, shapes_of
from .setting import Setting

Segment = tuple[int, int]  # two nodes, the lower first

_ON_DUCT = 0.3  # metres. In a drawing that is snapped to the ducts, what lies farther off is not in them


@dataclass(frozen=True, eq=False)
class Run:
    """A line with the same contents all along: a cable between two boxes, a drop, or the gap from a cable to a box."""

    xy: Floats
    flows: tuple[int, ...] = (0, 0, 0)  # by level, positive along the line
    size: int | None = None  # of its cable
    drops: int = 0


class Routes:
    """Its nodes are the vertices of the runs, and the given places."""

    def __init__(self, runs: list[Run], places: Floats) -> None:
        self.runs = runs
        vertices = np.concatenate([places, *(run.xy for run in runs)])
        node = same_places(vertices, SAME_POINT)
        self.xy = vertices[first_of_each(node)]
        self.place_node: Ints = node[: len(places)]
        own_nodes = np.split(node[len(places) :], np.cumsum([len(run.xy) for run in runs])[:-1])
        self.paths = self._through_all_nodes([[one for one, _ in groupby(nodes.tolist())] for nodes in own_nodes])
        self.users: dict[Segment, list[tuple[int, int]]] = defaultdict(list)  # each run, with 1 if it goes upward
        for number, path in enumerate(self.paths):
            for one, other in pairwise(path):
                self.users[_segment(one, other)].append((number, 1 if one < other else -1))

    def _through_all_nodes(self, paths: list[list[int]]) -> list[list[int]]:
        """Each path with the nodes of other lines that lie on it."""
        segments = sorted({_segment(*pair) for path in paths for pair in pairwise(path)})
        lines = self._lines(segments)
        points = shapely.points(self.xy)
        line, node = shapely.STRtree(points).query(lines, "dwithin", SAME_POINT)
        along = shapely.line_locate_point(lines[line], points[node])
        inside = (along > 0) & (along < shapely.length(lines[line]))
        between = defaultdict(list)
        for nth in np.flatnonzero(inside)[np.argsort(along[inside])].tolist():
            if node[nth] not in segments[line[nth]]:
                between[segments[line[nth]]].append(int(node[nth]))
        full_paths = []
        for path in paths:
            checkpoint()
            full = path[:1]
            for one, other in pairwise(path):
                full += [*between[_segment(one, other)][:: 1 if one < other else -1], other]
            full_paths.append(full)
        return full_paths

    def _lines(self, segments: list[Segment]) -> Any:
        return shapely.linestrings(self.xy[np.array(segments, np.int64).reshape(-1, 2)])

    def stretches(self, setting: Setting, tolerance: float) -> list[Stretch]:
        """Each is as long as its contents and its duct stay the same, and no box or branch comes."""
        lines = Lines(setting.ducts)
        duct_of, is_snapped = self._ducts(lines, tolerance)
        degree = Counter(node for segment in self.users for node in segment)
        cabled = Counter(node for segment in self.users if self._is_cabled(segment) for node in segment)
        stops = {*self.place_node.tolist(), *(node for node, count in degree.items() if count != 2)}
        stops.update(end for path in self.paths for end in (path[0], path[-1]))
        stops.update(path[nth] for path in self.paths for nth in range(1, len(path) - 1) if _turns_back(path, nth))
        rows: list[Stretch] = []
        seen = set[Segment]()
        for path in self.paths:
            checkpoint()
            for part in _parts(path, stops, duct_of):
                first = _segment(*part[:2])
                if first not in seen:
                    seen.update(_segment(*pair) for pair in pairwise(part))
                    is_last = cabled[part[0]] == 1 or cabled[part[-1]] == 1
                    rows.append(self._row(len(rows) + 1, part, *duct_of[first], is_last, setting))
        if not is_snapped:
            _pay_each_duct_once(rows, lines)
        return rows

    def _is_cabled(self, segment: Segment) -> bool:
        return any(self.runs[run].size for run, _ in self.users[segment])

    def _ducts(self, lines: Lines, tolerance: float) -> tuple[dict[Segment, tuple[int, bool]], bool]:
        """By segment: the nearest duct, and whether the segment lies in it. Then whether the cables are snapped."""
        segments = list(self.users)
        ends = self.xy[np.array(segments, np.int64).reshape(-1, 2)]
        feet = lines.nearest(ends.mean(axis=1), np.inf)
        is_cabled = np.array([self._is_cabled(one) for one in segments], bool)
        is_snapped = not is_cabled.any() or bool(np.percentile(feet.distance[is_cabled], 60) <= SAME_POINT)
        limit = np.where(is_cabled & (not is_snapped), max(tolerance, _ON_DUCT), _ON_DUCT)
        pairs = zip(lines.feature[feet.line].tolist(), (feet.distance <= limit).tolist(), strict=True)
        return dict(zip(segments, pairs, strict=True)), is_snapped

    def _row(self, number: int, path: list[int], duct: int, in_duct: bool, is_last: bool, setting: Setting) -> Stretch:
        """Off the ducts, it is a lead-in if it has no cable or is the straight end of one, and else a new route."""
        direction = 1 if path[0] < path[1] else -1
        users = [(self.runs[run], sign * direction) for run, sign in self.users[_segment(*path[:2])]]
        flows = sum(np.multiply(run.flows, sign) for run, sign in users)
        fibers = np.abs(flows).tolist()
        signs = np.sign(flows).tolist()
        sizes = Counter(run.size for run, _ in users if run.size)
        shape = shapely.linestrings(self.xy[path])
        is_straight_end = is_last and len(path) == 2 and shape.length <= setting.snapping.max_drop
        is_lead_in = not in_duct and (not sizes or is_straight_end)
        ducts = setting.ducts
        real_parts = setting.prices.real_parts
        route_class = ducts.route_class[duct] if in_duct and ducts.route_class is not None else ""
        route_cost = setting.build.route_cost if ducts.route_cost is None else float(ducts.route_cost[duct])
        cable_cost = setting.build.cable_cost if ducts.cable_cost is None else float(ducts.cable_cost[duct])
        if is_lead_in:
            route_class = LEAD_IN
            route_cost = 0.0 if real_parts else setting.build.lead_in_cost
        return Stretch(
            fiber_id=number,
            kind="drop" if is_lead_in else "duct",
            duct_layer=ducts.layer[duct] if in_duct else None,
            duct_fid=int(ducts.fid[duct]) if in_duct else None,
            from_node=path[0] + 1,
            to_node=path[-1] + 1,
            length_m=shape.length,
            capacity=int(ducts.capacity[duct]) if in_duct and np.isfinite(ducts.capacity[duct]) else None,
            fibers_1=fibers[0],
            fibers_2=fibers[1],
            fibers_3=fibers[2],
            dir_1=signs[0],
            dir_2=signs[1],
            dir_3=signs[2],
            cables=cables_text(sizes),
            cable_fib=sum(size * count for size, count in sizes.items()),
            drops=sum(run.drops for run, _ in users),
            route_cls=route_class or None,
            route_cost=route_cost,
            cable_cost=None if real_parts else cable_cost,
            origin=DRAWN if sizes else ASSUMED,
            shape=shape,
        )


def _pay_each_duct_once(rows: list[Stretch], lines: Lines) -> None:
    """Cables that are drawn side by side are in one duct. Each row pays the part of it that none before it has."""
    inside = [row for row in rows if row.duct_fid is not None]
    middles = shapely.line_interpolate_point(shapes_of(inside), 0.5, normalized=True)
    feet = lines.nearest(shapely.get_coordinates(middles), np.inf)
    starts = feet.measure - np.array([row.length_m for row in inside]) / 2
    paid_up_to: dict[int, float] = {}  # by line of the ducts
    for nth in np.argsort(starts).tolist():
        row = inside[nth]
        line = int(feet.line[nth])
        end = float(starts[nth]) + row.length_m
        paid = paid_up_to.get(line, -np.inf)
        row.route_part = float(np.clip((end - paid) / row.length_m, 0, 1))
        paid_up_to[line] = max(paid, end)


def _segment(one: int, other: int) -> Segment:
    return (one, other) if one < other else (other, one)


def _turns_back(path: list[int], nth: int) -> bool:
    return path[nth - 1] == path[nth + 1]


def _parts(path: list[int], stops: set[int], duct_of: dict[Segment, tuple[int, bool]]) -> Iterator[list[int]]:
    """The path, cut at the stops and where it enters or leaves a duct."""

    def duct(nth: int) -> int | None:
        index, is_inside = duct_of[_segment(path[nth], path[nth + 1])]
        return index if is_inside else None

    start = 0
    for nth in range(1, len(path)):
        if nth == len(path) - 1 or path[nth] in stops or duct(nth) != duct(nth - 1):
            yield path[start : nth + 1]
            start = nth
