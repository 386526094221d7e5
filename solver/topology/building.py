"""Builds the network: cuts the lines at joints and feet, and adds links and drops."""

from __future__ import annotations

from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import shapely
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints
from ..core.graphs.forest import pieces
from ..core.stopping import checkpoint
from ..model.build import Build
from ..model.problem import Equipment, Problem
from .attachment import Attachment, attach
from .audit import audit
from .inputs import SAME_ROUTE, SAME_SPOT, Anchors, Clients, Ducts, Places, Points, Sites, Snapping, no_lines
from .joints import Joints, find_joints
from .lines import ROUNDING, SAME_PLACE, Lines, checked, distance, first_of_each
from .network import Network
from .pricing import priced


def build_network(
    ducts: Ducts,
    clients: Clients,
    olts: Points,
    snapping: Snapping,
    equipment: Equipment,
    sites: Sites | None = None,
    build: Build | None = None,
    terminal_sites: Places | None = None,
    anchors: Anchors | None = None,
) -> Network:
    """With `build`, the network's problem prices the whole build."""
    lines = Lines(ducts)
    if not len(lines):
        raise no_lines(ducts.layer[0])
    joints = find_joints(lines, snapping)
    permitted = [layer for layer in (sites, terminal_sites) if layer]
    anchors = anchors or Anchors()
    attachment = attach(lines, joints, olts, clients, permitted, snapping, anchors)
    graph = _Graph(lines, joints, attachment, snapping.tolerance, anchors.marks)
    checkpoint()

    def nodes_of(spots: Ints) -> Ints:
        return np.where(spots >= 0, graph.spot_node[spots], -1)

    size = len(graph.xy)
    olt_node = nodes_of(attachment.olt_spot)
    client_node = nodes_of(attachment.client_spot)
    served = client_node >= 0
    is_olt = np.isin(np.arange(size), olt_node)
    demand, direct_demand = (
        np.bincount(client_node[served], amounts[served], size).astype(np.int64)
        for amounts in (clients.demand, clients.direct_demand)
    )
    site_nodes = {layer: nodes_of(spots) for layer, spots in attachment.site_spots.items()}
    may_host = np.ones((2, size), bool)
    if sites:
        buildings = client_node[
            clients.demand >= (np.inf if sites.in_building_from is None else sites.in_building_from)
        ]
        hosts = [np.concatenate([site_nodes[sites][level], buildings]) for level in sites.levels]
        may_host = np.array([np.isin(np.arange(size), nodes) | is_olt for nodes in hosts])
    on_duct = graph.line >= 0
    feature = np.where(on_duct, lines.feature[graph.line], -1)
    capacity = np.where(on_duct, lines.capacity[graph.line], np.inf)
    network = Network(
        problem=Problem(
            graph.tail, graph.head, graph.length, capacity, demand, direct_demand, is_olt, may_host, equipment
        ),
        xy=graph.xy,
        kind=graph.kind,
        feature=feature,
        shapes=partial(_shapes, lines, graph),
        ducts=ducts,
        clients=clients,
        client_node=client_node,
        client_status=attachment.status,
        olts=olts,
        olt_node=olt_node,
        findings=(*attachment.findings, *checked(audit(lines, joints, attachment, clients))),
        site_names={
            node: name
            for layer in permitted
            for node, name in zip(site_nodes[layer].tolist(), layer.names, strict=True)
            if node >= 0 and name
        },
        priced_as=lines.feature[graph.source_line],
        site_nodes=site_nodes,
    )
    checkpoint()
    return priced(network, build, sites is not None, terminal_sites) if build else network


class _Graph:
    """Nodes are numbered by their place and edges by their nodes, so the order of the features has no say."""

    def __init__(self, lines: Lines, joints: Joints, attachment: Attachment, tolerance: float, marks: Floats) -> None:
        feet = attachment.feet
        attached = np.flatnonzero(attachment.feet.line >= 0)
        ends = lines.measure[np.concatenate([lines.first, lines.last])]
        stations = np.sort(np.concatenate([ends, *joints.shared, *joints.gaps, feet.measure[attached]]))
        if len(marks):
            stations = np.sort(np.concatenate([stations, _marked(lines, marks, stations)]))
        stations = stations[np.diff(stations, prepend=-np.inf) > SAME_PLACE]
        places = lines.point_at(stations)

        def station(measure: Floats) -> Ints:
            return np.searchsorted(stations, measure, side="right") - 1

        checkpoint()
        gaps = station(joints.gaps)
        touching = gaps[:, distance(*places[gaps]) <= SAME_PLACE]
        node = pieces(len(stations), *np.concatenate([station(joints.shared), touching], axis=1))
        xy = places[first_of_each(node, *places.T)]
        line = lines.line_at(stations)
        starts = np.flatnonzero(np.diff(line) == 0)
        stretches = node[np.array([starts, starts + 1])]
        length = np.diff(stations)[starts]
        room = lines.capacity[line[gaps]].min(axis=0)
        kept = _needed_links(xy, node[gaps], room, stretches, length, lines.capacity[line[starts]], tolerance)
        links = node[gaps[:, kept]]

        spot_node = np.full(len(attachment.xy), -1)
        spot_node[attached] = node[station(feet.measure[attached])]
        aside = attached[distance(attachment.xy[attached], xy[spot_node[attached]]) > ROUNDING]
        drops = np.array([spot_node[aside], len(xy) + np.arange(len(aside))])
        spot_node[aside] = drops[1]
        xy = np.concatenate([xy, attachment.xy[aside]])

        straight = np.concatenate([links, drops], axis=1)
        by_place = np.lexsort(xy.round(2).T[::-1])
        number = np.argsort(by_place)
        ends = number[np.concatenate([stretches, straight], axis=1)]
        length = np.concatenate([length, distance(*xy[straight])])
        source_line = np.concatenate([line[starts], line[gaps[0, kept]], feet.line[aside]])
        line = np.concatenate([line[starts], np.full(straight.shape[1], -1)])
        checkpoint()
        span = np.concatenate([stations[np.array([starts, starts + 1])], np.zeros(straight.shape)], axis=1)
        kind = np.repeat(np.array(["duct", "link", "drop"], object), [len(starts), links.shape[1], len(aside)])
        low, high = np.sort(ends, axis=0)
        order = np.lexsort((lines.capacity[line], length.round(3), high, low))
        self.xy = xy[by_place]
        self.spot_node = np.where(spot_node >= 0, number[spot_node], -1)
        self.tail, self.head, self.length, self.line, self.kind = (a[order] for a in (low, high, length, line, kind))
        self.span = span[:, order]
        self.reversed = (ends[0] > ends[1])[order]
        self.source_line = source_line[order]  # the line that an edge lies on, a link extends or a drop leaves


def _marked(lines: Lines, marks: Floats, stations: Floats) -> Floats:
    """The measures at which the nearest lines pass the marks, unless one of the sorted stations is there already.

    How near that must be goes by how far the marks lie off the lines, which shows how coarsely those were saved.
    """
    mark, segment, measure, gap = lines.around(marks, SAME_ROUTE)
    if not len(mark):
        return measure
    least = np.full(len(marks), np.inf)
    np.minimum.at(least, mark, gap)
    best = first_of_each(mark * len(lines) + lines.line[segment], gap)
    measure = measure[best[gap[best] <= least[mark[best]] + ROUNDING]]
    after = np.searchsorted(stations, measure).clip(1, len(stations) - 1)
    apart = np.abs(stations[np.array([after - 1, after])] - measure).min(axis=0)
    return measure[apart > np.clip(3 * np.percentile(least[np.isfinite(least)], 75), 2 * SAME_PLACE, SAME_SPOT)]


def _needed_links(
    xy: Floats, links: Ints, room: Floats, stretches: Ints, length: Floats, capacity: Floats, tolerance: float
) -> Ints:
    """Which links to keep, shortest first: not those beside a way that is as roomy and within twice the tolerance.

    Such a link would add nothing but a way around a short duct's capacity.
    """
    graph = nx.MultiGraph()
    short = length <= 2 * tolerance
    for one, other, metres, fibers in zip(*stretches[:, short].tolist(), length[short], capacity[short], strict=True):
        checkpoint()
        graph.add_edge(one, other, length=metres, capacity=fibers)
    widths = distance(*xy[links])
    kept = []
    order = np.lexsort((*xy[links[0]].round(2).T, *(xy[links[0]] + xy[links[1]]).round(2).T, widths.round(3)))
    for link in order[(links[0] != links[1])[order]].tolist():
        checkpoint()
        one, other = links[:, link].tolist()
        weight = partial(_length_with_room, room[link])
        if one not in graph or other not in nx.single_source_dijkstra_path_length(graph, one, 2 * tolerance, weight):
            graph.add_edge(one, other, length=widths[link], capacity=np.inf)
            kept.append(link)
    return np.array(kept, np.int64)


def _length_with_room(room: float, _one: int, _other: int, parallel: dict[int, dict[str, float]]) -> float | None:
    return min((edge["length"] for edge in parallel.values() if edge["capacity"] >= room), default=None)


def _shapes(lines: Lines, graph: _Graph, edges: Ints) -> NDArray[Any]:
    shapes = shapely.linestrings(np.stack([graph.xy[graph.tail[edges]], graph.xy[graph.head[edges]]], axis=1))
    on_duct = np.flatnonzero(graph.line[edges] >= 0)
    if len(on_duct):
        xy, stretch = lines.between(*graph.span[:, edges[on_duct]])
        true_shapes = shapely.linestrings(xy, indices=stretch)
        shapes[on_duct] = np.where(graph.reversed[edges[on_duct]], shapely.reverse(true_shapes), true_shapes)
    return shapes
