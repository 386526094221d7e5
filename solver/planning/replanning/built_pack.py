"""The cables, boxes and joints of what is built: as the earlier run planned them, or else as they are assumed to be."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import cast, get_args

import networkx as nx
import shapely

from ...assets.colors import Coding, ColorCode
from ...cabling.legs import node_of
from ...cabling.packing import Pack, extend, make_pack
from ...cabling.plan import Cable, Enclosure, EnclosureKind, End, Joint, Plan
from ...cabling.rules import PackRules
from ...cabling.verification import verify
from ...core.errors import SolverError
from ...core.findings import Finding
from ...core.stopping import checkpoint
from ...core.text import tr
from ...tracing.assembly import Design
from ...tracing.bundles import NO_STEP, Trails
from ...tracing.tracing import Device, Feed, Kind
from .built import Built

Link = tuple[int, Device, Device, int]  # an area, a source, a target and the fibers between them


def extended_pack(design: Design, built: Built, rules: PackRules) -> tuple[Pack, list[Finding]]:
    """The pack of a design that adds to what is built, and a warning if that part of it is assumed."""
    plan = _earlier_plan(built, rules)
    findings = []
    if plan is None:
        plan = _assumed_plan(built, rules)
        message = tr(
            "'{file}' has no enclosures, cables and splice plan that match its design. The built cables, names and "
            "fiber numbers are assumed, by today's rules. Check them before splicing, or use a file with those layers.",
            file=built.earlier.name,
        )
        findings = [Finding.about_layer("built_pack_assumed", message, built.earlier.name)] * bool(plan.joints)
    return extend(Plan(design, rules, plan.enclosures, plan.cables, plan.joints)), findings


def _earlier_plan(built: Built, rules: PackRules) -> Plan | None:
    """None if the layers are missing, or have been edited so that the light no longer reaches the homes."""
    if built.earlier.boxes:
        with suppress(LookupError, SolverError):  # an id that leads nowhere is a LookupError
            enclosures = list(_enclosures(built))
            joints = list(_joints(built))
            plan = Plan(built, rules, enclosures, list(_cables(built, enclosures, joints, rules)), joints)
            verify(plan)
            if {one.node for one in built.terminals} <= plan.enclosure_at.keys():
                return plan
    return None


def _enclosures(built: Built) -> Iterator[Enclosure]:
    problem = built.network.problem
    area = 0
    area_at = {int(ends[one.edge]): one.area for one in built.stretches for ends in (problem.tail, problem.head)}
    area_at.update((one.node, one.area) for one in built.terminals)
    kinds = {kind: kind for kind in get_args(EnclosureKind)}
    for row in built.earlier.boxes:
        node = built.node_of.get(row.node_id or 0)
        site = row.site or ""
        area = area if node is None else area_at.get(node, area)
        code, site = (row.name.removesuffix(f" {site}"), site) if row.name.endswith(f" {site}") else (row.name, "")
        yield Enclosure(code, site, kinds[row.kind], bool(row.wall_box), node, row.shape.coords[0], area, built=True)


def _joints(built: Built) -> Iterator[Joint]:
    earlier = built.earlier
    enclosure = {row.encl_id: number for number, row in enumerate(earlier.boxes)}
    numbers = {
        "cable": {row.cable_id: number for number, row in enumerate(earlier.cables)},
        "splitter": {row.split_id: number for number, row in enumerate(earlier.splitters)},
        "terminal": {row.term_id: number for number, row in enumerate(earlier.terminals)},
        "client": {row.conn_id: built.client_of[row.client] for row in earlier.homes},
    }

    def end(kind: str, number: int, port: int, box: int) -> End:
        if kind == "olt":
            return End("olt", built.node_of[earlier.boxes[box].node_id or 0], port)
        return End(cast(Kind, kind), numbers[kind][number], port)

    for row in earlier.joints:
        checkpoint()
        box = enclosure[row.encl_id]
        to_id = (row.conn_id or 0) if row.to_kind == "client" else row.to_id
        source = end(row.from_kind, row.from_id or 0, row.from_no, box)
        target = end(row.to_kind, to_id, row.to_no, box)
        yield Joint(box, source, target, built=True)


def _cables(built: Built, enclosures: list[Enclosure], joints: list[Joint], rules: PackRules) -> Iterator[Cable]:
    """A cable is opened where it has a joint."""
    enclosure = {row.encl_id: nth for nth, row in enumerate(built.earlier.boxes)}
    opened = defaultdict(set)
    points = shapely.points([one.xy if one.node is None else built.network.xy[one.node] for one in enclosures])
    for joint in joints:
        for end in (joint.source, joint.target):
            if end.kind == "cable":
                opened[end.number].add(joint.enclosure)
    for number, row in enumerate(built.earlier.cables):
        first = enclosure[row.from_encl]
        last = enclosure[row.to_encl]
        between = sorted((row.shape.project(points[stop]), stop) for stop in opened[number] - {first, last})
        marks, stops = map(list, zip((0.0, first), *between, (row.length_m, last), strict=True))
        colors = ColorCode.parse(row.colors or "")
        coding = Coding(max(row.per_tube or rules.fibers_per_tube, 1), colors if colors.colors else rules.colors)
        yield Cable(row.name, row.size, stops, marks, row.order_m, row.shape, coding, built=True)


def _assumed_plan(built: Built, rules: PackRules) -> Plan:
    """The pack that the built design would get today."""
    ways = _Ways(built)
    feeds = []
    for area, source, target, fibers in (*_links_to_splitters(built), *ways.direct_links(), *last_links(built)):
        checkpoint()
        is_last_level = source.kind == "splitter" and target.kind != "splitter"
        step = ways.draw(node_of(built, source), node_of(built, target), is_last_level)
        feeds.append(Feed(area, source, target, fibers, step))
    drops = [replace(drop, built=False) for drop in built.drops]
    trails = {feed.area: ways.trails for feed in feeds}
    pack = make_pack(replace(built, drops=drops, feeds=feeds, trails=trails), rules)
    return Plan(
        built,
        rules,
        [replace(one, built=True) for one in pack.enclosures],
        [replace(one, built=True) for one in pack.cables],
        [one._replace(built=True) for one in pack.joints],
    )


def _links_to_splitters(built: Built) -> Iterator[Link]:
    for number, one in enumerate(built.splitters):
        source = Device("olt", one.olt_node) if one.parent is None else Device("splitter", one.parent)
        yield one.area, source, Device("splitter", number), 1


def last_links(built: Built) -> Iterator[Link]:
    """From the level-2 splitters to each client, or to the terminal of each drop in turn."""
    unused: dict[int, deque[int]] = defaultdict(deque)  # by client: the splitter of each fiber
    for one in built.assignments:
        if one.splitter is not None and built.terminals:
            unused[one.client].extend([one.splitter] * one.fibers)
        elif one.splitter is not None:
            yield one.area, Device("splitter", one.splitter), Device("client", one.client), one.fibers
    for drop in built.drops:
        inside = built.terminals[drop.terminal].splitter
        for _ in range(drop.cables):
            splitter = unused[drop.client].popleft() if inside is None else inside
            yield drop.area, Device("splitter", splitter), Device("terminal", drop.terminal), 1


class _Ways:
    """Ways for the built fibers, along the flows of their levels."""

    def __init__(self, built: Built) -> None:
        problem = built.network.problem
        self.built = built
        self.trails = Trails()
        self.feeders = nx.DiGraph()
        self.last_level = nx.DiGraph()
        self.all = nx.Graph()
        for stretch in built.stretches:
            ends = int(problem.tail[stretch.edge]), int(problem.head[stretch.edge])
            self.all.add_edge(*ends, edge=stretch.edge)
            for arcs, flow in zip((self.feeders, self.feeders, self.last_level), stretch.flows, strict=True):
                if flow:
                    arcs.add_edge(*ends[:: 1 if flow > 0 else -1], edge=stretch.edge)

    def direct_links(self) -> Iterator[Link]:
        built = self.built
        olts = [built.node_of[node] for node in built.earlier.olt_nodes]
        for one in (one for one in built.assignments if one.splitter is None):
            node = int(built.network.client_node[one.client])
            upstream = nx.ancestors(self.feeders, node) if node in self.feeders else ()
            olt = node if built.network.problem.is_olt[node] else max(olts, key=upstream.__contains__, default=node)
            yield one.area, Device("olt", olt), Device("client", one.client), one.fibers

    def draw(self, start: int, goal: int, is_last_level: bool) -> int:
        """Returns the way's last step."""
        if start == goal:
            return NO_STEP
        for graph in (self.last_level if is_last_level else self.feeders, self.all):
            with suppress(nx.NetworkXException):
                step = NO_STEP
                for one, other in pairwise(nx.bidirectional_shortest_path(graph, start, goal)):
                    step = self.trails.add(step, graph[one][other]["edge"], 0)
                return step
        raise SolverError("The built design failed its check: no built route joins a splitter to what it feeds.")
