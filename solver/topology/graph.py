"""Cuts the lines at joints and feet, and adds the links across gaps and the lead-ins."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely

from ..core.arrays import Bools, Floats, Ints
from ..core.graphs.forest import pieces
from ..core.stopping import checked, checkpoint
from .attachment import Attachment
from .inputs import SAME_ROUTE, SAME_SPOT, Shapes
from .joints import Joints
from .lines import ROUNDING, SAME_PLACE, Lines, MeasuredLines, chunks, distance, first_of_each
from .network import LEAD_IN, LINK, ON_DUCT
from .obstacles import straight_lines


class _Edges(NamedTuple):
    """Those of one kind."""

    ends: Ints  # shape (2, edges): nodes
    length: Floats
    source_line: Ints  # the line that an edge lies on, a link extends or a lead-in leaves


@dataclass(frozen=True, eq=False)
class EdgeShapes:
    """Draws edges. The network keeps this, and so need not keep the lines with their index. Arrays are by edge."""

    lines: MeasuredLines
    xy: Floats  # by node
    tail: Ints
    head: Ints
    is_on_duct: Bools
    measures: Floats  # shape (2, edges): where one that lies on a duct starts and stops
    is_reversed: Bools  # whether it starts at its head

    def __call__(self, edges: Ints) -> Shapes:
        """Each from its tail to its head."""
        shapes = np.empty(len(edges), object)
        for part in chunks(len(edges)):
            some = edges[part]
            on_duct = self.is_on_duct[some]
            straight = some[~on_duct]
            shapes[part][~on_duct] = straight_lines(self.xy[self.tail[straight]], self.xy[self.head[straight]])
            if on_duct.any():
                shapes[part][on_duct] = self._along_ducts(some[on_duct])
        return shapes

    def _along_ducts(self, edges: Ints) -> Shapes:
        xy, stretch = self.lines.between(*self.measures[:, edges])
        counts = np.bincount(stretch)
        last = np.cumsum(counts) - 1
        first = last - counts + 1
        forwards = np.arange(len(xy))
        backwards = (first + last)[stretch] - forwards
        order = np.where(self.is_reversed[edges][stretch], backwards, forwards)
        return np.asarray(shapely.linestrings(xy[order], indices=stretch), object)


class DuctGraph:
    """Nodes are numbered by their place and edges by their nodes, so the order of the features has no say.

    A station is a measure at which a line is cut. Stations of different lines that meet are one node.
    """

    def __init__(self, lines: Lines, joints: Joints, attachment: Attachment, tolerance: float, marks: Floats) -> None:
        self._lines = lines
        self._stations = _stations(lines, joints, attachment, marks)
        self._station_line = lines.line_at(self._stations)
        checkpoint()
        self._station_node, self.xy = self._nodes(joints)
        starts = np.flatnonzero(np.diff(self._station_line) == 0)
        cuts = np.array([starts, starts + 1])
        stretches = _Edges(self._station_node[cuts], np.diff(self._stations)[starts], self._station_line[starts])
        links = self._links(joints, stretches, tolerance)
        lead_ins = self._lead_ins(attachment)
        checkpoint()
        self._number(stretches, links, lead_ins, self._stations[cuts])

    def _station_at(self, measure: Floats) -> Ints:
        return np.searchsorted(self._stations, measure, side="right") - 1

    def _nodes(self, joints: Joints) -> tuple[Ints, Floats]:
        """The node of each station, and the place of each node."""
        xy = self._lines.point_at(self._stations)
        gaps = self._station_at(joints.gaps)
        touching = gaps[:, distance(*xy[gaps]) <= SAME_PLACE]
        node = pieces(len(xy), *np.concatenate([self._station_at(joints.shared), touching], axis=1))
        return node, xy[first_of_each(node, *xy.T)]

    def _links(self, joints: Joints, stretches: _Edges, tolerance: float) -> _Edges:
        gaps = self._station_at(joints.gaps)
        capacity = self._lines.capacity
        room = capacity[self._station_line[gaps]].min(axis=0)
        ends = self._station_node[gaps]
        kept = _needed_links(self.xy, ends, room, stretches, capacity[stretches.source_line], tolerance)
        return _Edges(ends[:, kept], distance(*self.xy[ends[:, kept]]), self._station_line[gaps[0, kept]])

    def _lead_ins(self, attachment: Attachment) -> _Edges:
        """Adds a node for each spot that does not lie on its foot."""
        feet = attachment.feet
        attached = np.flatnonzero(feet.line >= 0)
        self._spot_node = np.full(len(attachment.xy), -1)
        self._spot_node[attached] = self._station_node[self._station_at(feet.measure[attached])]
        aside = attached[distance(attachment.xy[attached], self.xy[self._spot_node[attached]]) > ROUNDING]
        ends = np.array([self._spot_node[aside], len(self.xy) + np.arange(len(aside))])
        self._spot_node[aside] = ends[1]
        self.xy = np.concatenate([self.xy, attachment.xy[aside]])
        return _Edges(ends, distance(*self.xy[ends]), feet.line[aside])

    def _number(self, stretches: _Edges, links: _Edges, lead_ins: _Edges, measures: Floats) -> None:
        """Sets the arrays by edge. `measures` are those at which each stretch starts and stops."""
        by_place = np.lexsort(self.xy.round(2).T[::-1])
        number = np.argsort(by_place)
        self.xy = self.xy[by_place]
        self._spot_node = np.where(self._spot_node >= 0, number[self._spot_node], -1)

        groups = (stretches, links, lead_ins)
        ends = number[np.concatenate([edges.ends for edges in groups], axis=1)]
        length = np.concatenate([edges.length for edges in groups])
        source_line = np.concatenate([edges.source_line for edges in groups])
        kind = np.repeat(np.array([ON_DUCT, LINK, LEAD_IN], object), [len(edges.length) for edges in groups])
        line = np.where(np.arange(len(kind)) < len(stretches.length), source_line, -1)
        tail, head = np.sort(ends, axis=0)
        order = np.lexsort((self._lines.capacity[line], length.round(3), head, tail))
        self.tail = tail[order]
        self.head = head[order]
        self.length = length[order]
        self.kind = kind[order]
        self.line = line[order]  # -1 for a link or a lead-in
        self.source_line = source_line[order]
        self.shapes = EdgeShapes(
            lines=self._lines.measured,
            xy=self.xy,
            tail=self.tail,
            head=self.head,
            is_on_duct=self.line >= 0,
            measures=np.pad(measures, [(0, 0), (0, len(kind) - measures.shape[1])])[:, order],
            is_reversed=(ends[0] > ends[1])[order],
        )

    def nodes_of(self, spots: Ints) -> Ints:
        """-1 stays -1."""
        return np.where(spots >= 0, self._spot_node[spots], -1)


def _stations(lines: Lines, joints: Joints, attachment: Attachment, marks: Floats) -> Floats:
    """In order: the ends of the lines, their joints, the feet on them, and where they pass the marks."""
    ends = lines.measure[np.concatenate([lines.first, lines.last])]
    feet = attachment.feet.measure[attachment.feet.line >= 0]
    stations = np.sort(np.concatenate([ends, *joints.shared, *joints.gaps, feet]))
    if len(marks):
        stations = np.sort(np.concatenate([stations, _marked(lines, marks, stations)]))
    return stations[np.diff(stations, prepend=-np.inf) > SAME_PLACE]


def _marked(lines: Lines, marks: Floats, stations: Floats) -> Floats:
    """The measures at which the nearest lines pass the marks, unless one of the sorted stations is there already."""
    mark, segment, measure, gap = lines.around(marks, SAME_ROUTE)
    if not len(mark):
        return measure
    least = np.full(len(marks), np.inf)
    np.minimum.at(least, mark, gap)
    best = first_of_each(mark * len(lines) + lines.line[segment], gap)
    measure = measure[best[gap[best] <= least[mark[best]] + ROUNDING]]
    after = np.searchsorted(stations, measure).clip(1, len(stations) - 1)
    to_station = np.abs(stations[np.array([after - 1, after])] - measure).min(axis=0)
    # How far most marks lie off the lines shows how coarsely they were saved. Within thrice that they are a station.
    coarseness = np.percentile(least[np.isfinite(least)], 75)
    return measure[to_station > np.clip(3 * coarseness, 2 * SAME_PLACE, SAME_SPOT)]


def _needed_links(xy: Floats, links: Ints, room: Floats, stretches: _Edges, capacity: Floats, tolerance: float) -> Ints:
    """Which links to keep, shortest first: not those beside a way that is as roomy and within twice the tolerance.

    Such a link would add nothing but a way around a short duct's capacity.
    """
    graph = nx.MultiGraph()
    for short in checked(np.flatnonzero(stretches.length <= 2 * tolerance).tolist()):
        graph.add_edge(*stretches.ends[:, short].tolist(), length=stretches.length[short], capacity=capacity[short])
    widths = distance(*xy[links])
    order = np.lexsort((*xy[links[0]].round(2).T, *(xy[links[0]] + xy[links[1]]).round(2).T, widths.round(3)))
    kept = []
    for link in checked(order[(links[0] != links[1])[order]].tolist()):
        one, other = links[:, link].tolist()
        weight = partial(_length_with_room, room[link])
        if one not in graph or other not in nx.single_source_dijkstra_path_length(graph, one, 2 * tolerance, weight):
            graph.add_edge(one, other, length=widths[link], capacity=np.inf)
            kept.append(link)
    return np.array(kept, np.int64)


def _length_with_room(room: float, _one: int, _other: int, parallel: dict[int, dict[str, float]]) -> float | None:
    return min((edge["length"] for edge in parallel.values() if edge["capacity"] >= room), default=None)
