"""Works out which drawn cable enters which box.

A cable that ends at a box surely enters it. One that passes a box may be opened there, or may only share its route.
So the cables are first joined by their ends alone. Each group that this leaves without an OLT then gets one *tap*:
a box in which a passing cable is opened.
"""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import networkx as nx
import numpy as np
import shapely

from ...assets.records import Box
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.stopping import checkpoint
from ...core.text import later, metres, tr
from ...topology.lines import same_places
from .drawing import DRAWN, SAME_POINT, Drawing, Feature, ends_of, nearest, other_end, shapes_of, within
from .pieces import whole_cables

# Of boxes that are equally near, the first in this order takes a cable's end or a tap. Drawn sites start as hubs.
_KINDS = ("olt", "hub", "closure", "terminal")
_NOISE_FACTOR = 3  # gaps up to this many times the usual one are the drawing's noise, and count as equal


@dataclass(frozen=True, eq=False)
class Line:
    """A cable. In the layout's graph it is its own node, and a box is its id."""

    feature: Feature
    ends: tuple[int, int]  # box ids, in the direction of the drawn line


@dataclass(eq=False)
class Layout:
    boxes: list[Box] = field(default_factory=list)
    features: dict[int, list[Feature]] = field(default_factory=dict)  # by box id: the points that it stands for
    terminals: dict[int, list[Feature]] = field(default_factory=dict)  # by box id: those of them that are terminals
    lines: list[Line] = field(default_factory=list)
    graph: nx.Graph = field(default_factory=nx.Graph)  # joins each cable to the boxes that it may enter
    openings: nx.Graph = field(default_factory=nx.Graph)  # the same, with those that it enters only if need be
    point_of: dict[int, int] = field(default_factory=dict)  # by box id: a number that the boxes on one point share
    depth: dict[int | Line, int] = field(default_factory=dict)  # steps from an OLT, for all that one reaches
    findings: list[Finding] = field(default_factory=list)

    def box(self, number: int) -> Box:
        return self.boxes[number - 1]

    def of_kind(self, *kinds: str) -> list[int]:
        return [box.encl_id for box in self.boxes if box.kind in kinds]

    def add(self, kind: str, feature: Feature) -> int:
        number = len(self.boxes) + 1
        self.boxes.append(Box(encl_id=number, name=feature.name, kind=kind, origin=feature.origin, shape=feature.shape))
        self.features[number] = [feature]
        self.graph.add_node(number)
        return number


def lay_out(drawing: Drawing, one_box_a_place: bool) -> Layout:
    """Without a buyer's list, all that stands at one place is one box, but for closures, which are always paid."""
    layout = Layout()
    _add_boxes(layout, drawing, one_box_a_place)
    cables = whole_cables(drawing.cables, shapes_of(layout.boxes), drawing.tolerance)
    usual_gap = np.percentile(nearest(shapes_of(layout.boxes), shapes_of(cables))[1].clip(max=drawing.tolerance), 60)
    noise = max(_NOISE_FACTOR * float(usual_gap), SAME_POINT)
    _add_lines(layout, drawing, cables, noise)
    _add_taps(layout, drawing.tolerance, noise)
    layout.depth = nx.multi_source_dijkstra_path_length(layout.graph, layout.of_kind("olt"))
    _insist_on_an_olt(layout, drawing)
    _add_openings(layout, min(noise, drawing.tolerance))
    layout.findings += _unreached(layout)
    layout.findings += _crowded(layout)
    return layout


def _add_boxes(layout: Layout, drawing: Drawing, one_box_a_place: bool) -> None:
    layers = (drawing.olts, drawing.sites, drawing.closures, drawing.terminals)
    points = [(kind, feature) for kind, features in zip(_KINDS, layers, strict=True) for feature in features]
    shapes = shapes_of([feature for _, feature in points])
    box_of: dict[int, int] = {}
    for nth, near in enumerate(within(shapes, shapes, SAME_POINT)):
        kind, feature = points[nth]
        others = (layout.box(box_of[other]) for other in sorted(near) if other < nth)
        there = next((box for box in others if "closure" not in (box.kind, kind)), None)
        # An OLT houses splitters itself, so a site that is drawn on it is no further box.
        if there and (one_box_a_place or (there.kind == "olt" and kind in ("olt", "hub"))):
            box_of[nth] = there.encl_id
            layout.features[there.encl_id].append(feature)
        else:
            box_of[nth] = layout.add(kind, feature)
        if kind == "terminal":
            layout.terminals.setdefault(box_of[nth], []).append(feature)


def _add_lines(layout: Layout, drawing: Drawing, cables: list[Feature], noise: float) -> None:
    """An end without a box gets a closure if it touches another cable, and otherwise just ends."""
    ends = ends_of(cables)
    boxes_near = within(ends, shapes_of(layout.boxes), drawing.tolerance)
    lines_near = within(ends, shapes_of(cables), drawing.tolerance)
    ends_near = within(ends, ends, drawing.tolerance)
    box_at = _ends_of_distant_olts(layout, drawing, cables)
    entries = Counter[int]()
    # A stub is a cable between two boxes on one point. Stubs come last, the largest first, and each leads on to a box
    # there that has no cable yet.
    is_stub = [cable.shape.length <= SAME_POINT for cable in cables]
    stub_order = [(stub, -(cable.size or 0) if stub else 0) for cable, stub in zip(cables, is_stub, strict=True)]

    def drawn_box(end: int, touches: float) -> int | None:
        gaps = {index + 1: gap for index, gap in boxes_near[end].items() if index + 1 != box_at.get(other_end(end))}
        least = min(gaps.values(), default=np.inf)
        if not gaps or (not drawing.closures and touches <= noise and least > noise + 1):
            return None  # where no closures are drawn, an end that is snapped to a cable branches off from it
        equals = [box for box, gap in gaps.items() if gap <= least + SAME_POINT]
        leads_on = is_stub[end // 2] and end % 2
        return min(equals, key=lambda box: (entries[box] if leads_on else 0, _KINDS.index(layout.box(box).kind)))

    for end in sorted(range(len(ends)), key=lambda end: stub_order[end // 2]):
        checkpoint()
        touches = min((gap for line, gap in lines_near[end].items() if line != end // 2), default=np.inf)
        box = box_at.get(end) or drawn_box(end, touches)
        if box is None:
            beside = (box_at[other] for other in ends_near[end] if other in box_at and other != other_end(end))
            box = next((one for one in beside if not layout.features[one][0].layer), None)
        if box is None or box == box_at.get(other_end(end)):
            box = layout.add("closure", Feature(ends[end]))
            layout.box(box).wall_box = int(touches > drawing.tolerance)
        box_at[end] = box
        entries[box] += 1
    for nth, cable in enumerate(cables):
        line = Line(cable, (box_at[2 * nth], box_at[2 * nth + 1]))
        layout.lines.append(line)
        layout.graph.add_edges_from((box, line) for box in line.ends)


def _ends_of_distant_olts(layout: Layout, drawing: Drawing, cables: list[Feature]) -> dict[int, int]:
    """By end: an OLT that no cable touches takes the nearest end, and those beside it, if they are not far."""
    ends = ends_of(cables)
    olts = layout.of_kind("olt")
    points = shapes_of([layout.box(olt) for olt in olts])
    to_cable = nearest(points, shapes_of(cables))[1]
    end, gap = nearest(points, ends)
    message = later(
        "{feature} is an OLT that no cable touches. It is taken to feed the cable that ends {gap} from it. "
        "Draw the cable up to it, for those metres to be priced."
    )
    taken: dict[int, int] = {}
    for nth in np.flatnonzero((to_cable > drawing.tolerance) & (gap <= drawing.far_tolerance)).tolist():
        beside = np.flatnonzero(shapely.distance(ends, ends[end[nth]]) <= drawing.tolerance)
        taken |= dict.fromkeys(beside.tolist(), olts[nth])
        layout.findings.append(layout.features[olts[nth]][0].finding("loose_end", message, gap=metres(gap[nth])))
    return taken


def _add_taps(layout: Layout, tolerance: float, noise: float) -> None:
    """Grows the network from the OLTs, always by the likeliest tap, as Prim's algorithm does by the lightest edge."""
    points = shapes_of(layout.boxes)
    passing = within(points, shapes_of([line.feature for line in layout.lines]), tolerance)
    to_olt = nearest(points, points[np.array(layout.of_kind("olt")) - 1])[1]
    groups = list(nx.connected_components(layout.graph))
    group_of = {member: number for number, group in enumerate(groups) for member in group}
    offers = defaultdict(list)  # by group: the taps by which it could feed another, with that group
    for box, near in zip(layout.boxes, passing, strict=True):
        for nth, gap in near.items():
            own = group_of[box.encl_id]
            other = group_of[layout.lines[nth]]
            rank = _KINDS.index(box.kind)
            tap = (float(to_olt[box.encl_id - 1]), box.encl_id, nth)
            offers[other].append((int(gap / noise), rank, *tap, own))
            # That a box feeds a cable in its middle is the last resort, unless the box is an OLT.
            offers[own].append((int(gap / noise), len(_KINDS) + rank if rank else 0, *tap, other))

    fed = {group_of[olt] for olt in layout.of_kind("olt")}
    queue = [offer for group in fed for offer in offers[group]]
    heapq.heapify(queue)
    while queue:
        checkpoint()
        *_, tapped, nth, group = heapq.heappop(queue)
        if group in fed:
            continue
        fed.add(group)
        for offer in offers[group]:
            heapq.heappush(queue, offer)
        layout.graph.add_edge(tapped, layout.lines[nth])
        if group == group_of[tapped]:  # of parallel cables any may be the one, and the wiring chooses
            gaps = passing[tapped - 1]
            parallel = (layout.lines[one] for one, gap in gaps.items() if gap <= gaps[nth] + noise)
            layout.graph.add_edges_from((tapped, line) for line in parallel if group_of[line] != group)


def _add_openings(layout: Layout, noise: float) -> None:
    """A hub or a closure may open any cable that passes it. Boxes on one point may take each other's cables."""
    points = shapes_of(layout.boxes)
    layout.point_of = dict(enumerate(same_places(shapely.get_coordinates(points), noise).tolist(), 1))
    passing = within(points, shapes_of([line.feature for line in layout.lines]), noise)
    reached = [box for box in layout.boxes if box.encl_id in layout.depth]
    lines_at: dict[int, list[Line]] = defaultdict(list)  # by point
    for box in reached:
        lines = lines_at[layout.point_of[box.encl_id]]
        lines += layout.graph[box.encl_id]
        if box.kind != "terminal" and not box.wall_box:
            lines += [layout.lines[nth] for nth in passing[box.encl_id - 1] if layout.lines[nth] in layout.depth]
    layout.openings = layout.graph.copy()
    for box in reached:
        layout.openings.add_edges_from((box.encl_id, line) for line in lines_at[layout.point_of[box.encl_id]])


def _insist_on_an_olt(layout: Layout, drawing: Drawing) -> None:
    if any(line in layout.depth for line in layout.lines) or layout.terminals.keys() & layout.depth.keys():
        return
    cable, gap = nearest(shapes_of(drawing.olts), shapes_of(drawing.cables))
    olt = int(gap.argmin())
    message = later(
        "No drawn cable connects to an OLT: the nearest, {cable}, passes {gap} from {olt}. Draw a cable up to the OLT, "
        "move the OLT, or raise the tolerance of the drawing (DRAWN_TOLERANCE)."
    )
    title = drawing.cables[cable[olt]].title
    raise InputError(tr(message, cable=title, gap=metres(gap[olt]), olt=drawing.olts[olt].title))


def _unreached(layout: Layout) -> Iterator[Finding]:
    reached = shapes_of([line.feature for line in layout.lines if line in layout.depth])
    boxes = [box for box in layout.boxes if box.encl_id not in layout.depth]
    on_terminal = later(
        "{feature} is a terminal that no cable from an OLT reaches, so its homes are not served. The nearest such "
        "cable passes {gap} from it. Draw the cable that feeds it."
    )
    on_box = later("{feature} is a box that no cable from an OLT reaches. It is priced. Draw its cable, or delete it.")
    for box, gap in zip(boxes, nearest(shapes_of(boxes), reached)[1].tolist(), strict=True):
        feature = layout.features[box.encl_id][0]
        if box.encl_id in layout.terminals:
            yield feature.finding("unreached_terminal", on_terminal, gap, gap=metres(gap))
        elif feature.layer:
            yield feature.finding("unreached_part", on_box)
    message = later("{feature} is a cable without a way to an OLT. It is priced. Close the gap to it, or delete it.")
    for line in layout.lines:
        if line not in layout.depth:
            yield line.feature.finding("unreached_part", message, line.feature.shape.length)


def _crowded(layout: Layout) -> Iterator[Finding]:
    """A closure beside a terminal is plain. Of several hubs or closures on one point, any may take a cable."""
    boxes = [box for box in layout.boxes if box.kind in ("hub", "closure") and box.origin == DRAWN]
    message = later(
        "{feature} is one of {count} hubs, cabinets and closures on one point, so which of them each cable enters is "
        "assumed. Boxes and cables there may be listed as too full for that reason. Draw the boxes apart."
    )
    for nth, near in enumerate(within(shapes_of(boxes), shapes_of(boxes), SAME_POINT)):
        if len(near) > 1 and nth == min(near):
            yield layout.features[boxes[nth].encl_id][0].finding("doubled_feature", message, len(near), count=len(near))
