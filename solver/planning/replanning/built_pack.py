"""The boxes, cables and joints of what is built: as the earlier run planned them, or else as they are assumed to be."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import shapely

from ...assets.design import Assets, splitters_inside
from ...assets.light import Light
from ...assets.records import BUILT, NEW, Asset, ClientKey
from ...assets.terms import Terms
from ...cabling.laying import lay_cables
from ...cabling.listing import list_assets
from ...cabling.rules import PackRules
from ...cabling.spans import locate_cables
from ...cabling.verification import verify
from ...core.errors import SolverError
from ...core.findings import Finding
from ...core.stopping import checkpoint
from ...core.text import tr
from ...model.cable_rules import PORTS_IN_USE
from ...tracing.bundles import NO_STEP
from ...tracing.design import Design, Device, Feed, Site
from ...tracing.housing import Housing
from .built import Built
from .standing import standing_design

Link = tuple[Device, Device, int, str | None]  # a source, a target, the fibers between them, and their area


def built_design(built: Built, terms: Terms, rules: PackRules) -> tuple[Design, list[Finding]]:
    """All that is built, and a warning if its cabling is assumed."""
    standing = standing_design(built, terms)
    findings = []
    design = _with_stored_cabling(standing.extension(), built)
    if design is None:
        design = _with_assumed_cabling(standing, built, rules)
        message = tr(
            "'{file}' has no enclosures, cables and splice plan that match its design. The built cables, names and "
            "fiber numbers are assumed, by today's rules. Check them before splicing, or use a file with those layers.",
            file=built.earlier.name,
        )
        if design.joints:
            findings.append(Finding.about_layer("built_pack_assumed", message, built.earlier.name))
    locate_cables(design)
    return design, findings


def _with_stored_cabling(design: Design, built: Built) -> Design | None:
    """None if the layers are missing, or have been edited so that the light no longer reaches the homes."""
    earlier = built.earlier
    has_all_rows = all(list(ids) == list(range(1, len(ids) + 1)) for ids in (earlier.box, earlier.cable))
    if earlier.boxes and has_all_rows:
        with suppress(LookupError, SolverError):  # an id that leads nowhere is a LookupError
            _take_over_boxes(design, built)
            _take_over_joints(design, built)
            design.cables = [replace(row, state=BUILT) for row in earlier.cables]
            for row in design.cables:
                row.area = design.boxes[row.to_encl - 1].area
            design.stops = Assets(boxes=design.boxes, cables=design.cables, joints=design.joints).stops
            verify(Light(list_assets(design, [None] * len(design.client_fid))), design.direct)
            return design
    return None


def _take_over_boxes(design: Design, built: Built) -> None:
    """Files of 1.1 have one box on a node, and do not name it in the rows of splitters and terminals."""
    area = None
    for row in built.earlier.boxes:
        node = built.routes.node_of.get(row.node_id or 0)
        box = replace(row, node_id=None, area=area, state=BUILT)
        if node is not None:
            area = built.area_of(row.area, node)
            box = replace(box, node_id=node + 1, area=area, shape=shapely.Point(design.network.xy[node]))
        design.boxes.append(box)
    box_at = {box.node_id: box for box in design.boxes}
    for rows in (design.splitters, design.terminals):
        for device in rows:
            device.encl_id = device.encl_id or box_at[device.node_id].encl_id
            if design.boxes[device.encl_id - 1].node_id != device.node_id:
                raise SolverError("The built design failed its check: a device is not where its box is.")


def _take_over_joints(design: Design, built: Built) -> None:
    """OLTs and clients may have other ids today."""
    for row in built.earlier.joints:
        checkpoint()
        joint = replace(row, joint_id=len(design.joints) + 1, state=BUILT)
        if row.from_kind == "olt":
            joint.from_id = design.olt_fid.get(built.routes.node_of[built.earlier.box[row.encl_id].node_id or 0])
        if row.to_kind == "client":
            client = built.client_of[built.earlier.client[row.conn_id or 0].client]
            joint.to_id = design.client_fid[client]
            joint.conn_id = client + 1
        design.joints.append(joint)


def _with_assumed_cabling(design: Design, built: Built, rules: PackRules) -> Design:
    """What it would get today, but with one box of no known item on each node, and no unused port wired."""
    terms = design.terms
    design.terms = replace(terms, cable_rules=replace(terms.cable_rules, wired_ports=PORTS_IN_USE))
    ways = _Ways(design)
    for source, target, fibers, area in (*_links_from_olts(design, built, ways), *_last_links(design)):
        checkpoint()
        is_last_level = source.kind == "splitter" and target.kind != "splitter"
        step = ways.draw(design.node_of(source), design.node_of(target), is_last_level)
        design.feeds.append(Feed(source, target, fibers, step, area))
    _assume_boxes(design)
    for drop in design.drops:
        drop.state = NEW  # so that it gets its joints
    lay_cables(design, rules)
    rows: list[Asset] = [*design.boxes, *design.cables, *design.joints, *design.drops]
    for row in rows:
        row.state = BUILT
    design.terms = terms
    return design


def _assume_boxes(design: Design) -> None:
    housing = Housing(design, one_box_a_node=True)
    for terminal in design.terminals:
        terminal.encl_id = housing.shared_box("terminal", Site(terminal.area, terminal.node_id - 1)).encl_id
        terminal.name = None
    for row in design.splitters:
        counts = [int(row.level == 1), int(row.level == 2)]
        first, second = housing.splitters(Site(row.area, row.node_id - 1), counts, [0, 0])
        row.encl_id = (first or second)[0].encl_id


def _links_from_olts(design: Design, built: Built, ways: _Ways) -> Iterator[Link]:
    """To the splitters of both levels, and to the direct clients."""
    earlier = built.earlier
    node_of = built.routes.node_of
    for row, stored in zip(design.splitters, earlier.splitters, strict=True):
        if row.parent_id is None:
            source = Device("olt", node_of[earlier.olt_node_of[stored.olt_fid]])
        else:
            source = Device("splitter", row.parent_id)
        yield source, Device("splitter", row.split_id), 1, row.area
    olts = [node_of[node] for node in earlier.olt_nodes]
    for home in earlier.homes:
        if home.direct_fibers:
            client = Device("client", built.client_of[home.client] + 1)
            node = design.node_of(client)
            yield Device("olt", ways.olt_before(node, olts)), client, home.direct_fibers, built.area_of(home.area, node)


def _last_links(design: Design) -> Iterator[Link]:
    """From the level-2 splitters to each client, or to the terminal of each drop in turn."""
    if not design.terminals:
        clients = zip(design.network.clients.layer, design.client_fid, strict=True)
        conn_id = {key: number for number, key in enumerate(clients, 1)}
        for row in design.assignments:
            yield Device("splitter", row.split_id), Device("client", conn_id[row.client]), row.fibers, row.area
        return
    unused: dict[ClientKey, deque[int]] = defaultdict(deque)  # the splitter of each of a client's fibers
    for row in design.assignments:
        unused[row.client].extend([row.split_id] * row.fibers)
    inside = splitters_inside(design.terminals, design.splitters)
    for drop in design.drops:
        own = {row.split_id for row in inside.get(drop.term_id, ())}
        for _ in range(drop.fibers):
            splitter = next((one for one in unused[drop.client] if one in own), unused[drop.client][0])
            unused[drop.client].remove(splitter)
            yield Device("splitter", splitter), Device("terminal", drop.term_id), 1, drop.area


class _Ways:
    """Ways for the built fibers, along the flows of their levels."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.feeders = nx.DiGraph()
        self.last_level = nx.DiGraph()
        self.all = nx.Graph()
        for edge, row in zip(design.stretch_edges, design.stretches, strict=True):
            ends = row.from_node - 1, row.to_node - 1
            self.all.add_edge(*ends, edge=edge)
            for arcs, flow in zip((self.feeders, self.feeders, self.last_level), row.flows, strict=True):
                if flow:
                    arcs.add_edge(*(ends if flow > 0 else reversed(ends)), edge=edge)

    def olt_before(self, node: int, olts: list[int]) -> int:
        """One of the OLTs from which feeders lead to a node."""
        if self.design.network.problem.is_olt[node]:
            return node
        upstream = nx.ancestors(self.feeders, node) if node in self.feeders else ()
        return max(olts, key=upstream.__contains__, default=node)

    def draw(self, start: int, goal: int, is_last_level: bool) -> int:
        """Returns the way's last step."""
        if start == goal:
            return NO_STEP
        for graph in (self.last_level if is_last_level else self.feeders, self.all):
            with suppress(nx.NetworkXException):
                step = NO_STEP
                for one, other in pairwise(nx.bidirectional_shortest_path(graph, start, goal)):
                    step = self.design.trails.add(step, graph[one][other]["edge"])
                return step
        raise SolverError("The built design failed its check: no built route joins a splitter to what it feeds.")
