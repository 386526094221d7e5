"""What looks wrong with the ducts."""

from __future__ import annotations

from collections.abc import Iterator

import networkx as nx
import numpy as np
import shapely

from ..core.arrays import Floats
from ..core.findings import Finding
from ..core.limits import MAX_TOLERANCE
from ..core.stopping import checked
from ..core.text import later, metres, tr
from .attachment import Attachment
from .inputs import Clients, Shapes
from .joints import Joints
from .lines import SAME_PLACE, Lines, chunks, distance, first_of_each

_SHORTEST_OVERLAP = 1.0  # metres. Lines that share less are only drawn past each other's ends
_WHOLE = 0.99  # the part of a duct's length from which an overlap covers it
_REACHED = -1  # stands for all pieces that have a way to an OLT
_CHUNK = 2_000  # whole lines between two chances to cancel
_CHAIN_REACH = 20.0  # metres: the widest gap between two detached pieces that is pointed to


def audit(lines: Lines, joints: Joints, attachment: Attachment, clients: Clients) -> Iterator[Finding]:
    yield from _without_length(lines)
    yield from _detached(lines, attachment, clients)
    yield from _overlapping(lines, joints)
    ducts = lines.ducts
    for one, other, start, end in _pairs(lines, joints.near_misses):
        gap = float(distance(start, end))
        message = tr(
            "{duct} ends {gap} from {other}. If they meet, extend it or raise the snapping tolerance.",
            duct=ducts.name(one),
            gap=metres(gap),
            other=ducts.name(other),
        )
        yield ducts.finding("near_miss", one, message, (start + end) / 2, -gap)
    for one, other, place, _ in _pairs(lines, joints.crossings):
        message = tr(
            "{duct} crosses {other} without joining it. If they meet, give both a vertex here or join crossings.",
            duct=ducts.name(one),
            other=ducts.name(other),
        )
        yield ducts.finding("unjoined_crossing", one, message, place, 0)


def _pairs(lines: Lines, measures: Floats) -> Iterator[tuple[int, int, Floats, Floats]]:
    return zip(*lines.feature[lines.line_at(measures)], *map(lines.point_at, measures), strict=True)


def _without_length(lines: Lines) -> Iterator[Finding]:
    ducts = lines.ducts
    features = np.setdiff1d(np.arange(len(ducts.fid)), lines.feature)
    if not len(features):
        return
    places = ducts.middles()
    for feature in features:
        message = tr(
            "{duct} has no usable line with a length, and is left out. Redraw or delete it.", duct=ducts.name(feature)
        )
        yield ducts.finding("no_geometry", feature, message, places[feature], 0, "info")


def _overlapping(lines: Lines, joints: Joints) -> Iterator[Finding]:
    ducts = lines.ducts
    length = np.bincount(lines.feature, lines.measure[lines.last] - lines.measure[lines.first], len(ducts.fid))
    low, high = np.sort(lines.feature[lines.line_at(joints.overlaps)], axis=0)
    pair = np.unique(low * len(ducts.fid) + high, return_inverse=True)[1]
    totals = np.bincount(pair, joints.overlap_length)
    for total, longest in zip(totals, first_of_each(pair, -joints.overlap_length), strict=True):
        one = high[longest]
        other = low[longest]
        if one != other and total >= min(_SHORTEST_OVERLAP, _WHOLE * length[one]):
            whole = total >= _WHOLE * max(length[one], length[other])
            message = tr(
                "{duct} lies on {other} for {length}. Each keeps its own capacity; if they are one duct, delete one.",
                duct=ducts.name(one),
                other=ducts.name(other),
                length=metres(total),
            )
            place = lines.point_at(joints.overlaps[:1, longest])[0]
            yield ducts.finding("duplicate_duct" if whole else "overlapping_duct", one, message, place, total)


def _detached(lines: Lines, attachment: Attachment, clients: Clients) -> Iterator[Finding]:
    ducts = lines.ducts
    count = attachment.piece.max() + 1
    of_client = attachment.piece[attachment.nearest_line]
    demand = clients.demand + clients.direct_demand
    stranded = np.bincount(of_client, np.where(attachment.status == "detached", demand, 0), count)
    moved = np.bincount(of_client, np.where(attachment.status == "served", demand, 0), count)
    for line, other, shape, tolerance in _gaps_to_close(lines, attachment):
        piece = attachment.piece[line]
        feature = lines.feature[line]
        if shape.length <= SAME_PLACE:
            remedy = later("It crosses {other}{remark} here without a vertex: join lines that cross, or add one.")
        elif tolerance <= MAX_TOLERANCE:
            remedy = later(
                "Close the gap of {gap} here, to {other}{remark}, or raise the snapping tolerance to {tolerance:g} m."
            )
        else:
            remedy = later("Close the gap of {gap} here, to {other}{remark}.")
        remedy = tr(
            remedy,
            gap=metres(shape.length),
            tolerance=np.ceil(100 * tolerance - 1e-4) / 100,
            other=ducts.name(lines.feature[other]),
            remark="" if attachment.reached[other] else tr(", also detached"),
        )
        message = tr(
            "{duct} is in a piece with no way to an OLT, which strands a demand of {demand:,.0f} and diverts "
            "{moved:,.0f}. {remedy}",
            duct=ducts.name(feature),
            demand=stranded[piece],
            moved=moved[piece],
            remedy=remedy,
        )
        severity = "error" if stranded[piece] else "warning" if moved[piece] else "info"
        weight = stranded[piece] or moved[piece] or -shape.length
        yield ducts.finding(
            "detached_piece", feature, message, shapely.get_coordinates(shape).mean(axis=0), weight, severity
        )


def _gaps_to_close(lines: Lines, attachment: Attachment) -> Iterator[tuple[int, int, shapely.LineString, float]]:
    """For each detached piece, the gap to close: the narrowest that together lead every piece to an OLT.

    Yields the lines on its two sides, the gap, and the tolerance that closes it and all on the way to the OLT, or inf.
    """
    if attachment.reached.all():
        return
    shapes = lines.shapes(lines.first, lines.last)
    tree = nx.Graph()
    tree.add_edges_from(checked(nx.minimum_spanning_edges(_gaps_between_pieces(shapes, attachment))))
    tolerances = {_REACHED: 0.0}
    for inner, outer in nx.bfs_edges(tree, _REACHED):
        sides = [tree.edges[inner, outer]["lines"][side] for side in (outer, inner)]
        gap = shapely.shortest_line(*shapes[sides])
        # The tolerance joins only ends, and is no remedy where they are much farther off than the gap is wide.
        ends = shapely.points(lines.xy[np.array([lines.first[sides], lines.last[sides]])])
        from_an_end = shapely.distance(ends, shapes[sides[::-1]]).min()
        tolerances[outer] = max(tolerances[inner], from_an_end if from_an_end <= gap.length + 1 else np.inf)
        yield sides[0], sides[1], gap, tolerances[outer]


def _gaps_between_pieces(shapes: Shapes, attachment: Attachment) -> nx.Graph:
    """The pieces as nodes. An edge has the narrowest gap as its weight, and the line on each side of that."""
    piece = np.where(attachment.reached, _REACHED, attachment.piece)
    reached = np.flatnonzero(attachment.reached)
    detached = np.flatnonzero(~attachment.reached)
    reached_index = shapely.STRtree(shapes[reached])
    detached_index = shapely.STRtree(shapes[detached])
    graph = nx.Graph()
    for part in chunks(len(detached), _CHUNK):
        batch = detached[part]
        own, nearest = reached_index.query_nearest(shapes[batch], all_matches=False)
        near, neighbour = detached_index.query(shapes[batch], "dwithin", _CHAIN_REACH)
        pairs = np.array([batch[np.concatenate([own, near])], np.concatenate([reached[nearest], detached[neighbour]])])
        pairs = pairs[:, piece[pairs[0]] > piece[pairs[1]]]
        for one, other, gap in zip(*pairs.tolist(), shapely.distance(*shapes[pairs]), strict=True):
            if gap < graph.get_edge_data(piece[one], piece[other], {"weight": np.inf})["weight"]:
                graph.add_edge(piece[one], piece[other], weight=gap, lines={piece[one]: one, piece[other]: other})
    return graph
