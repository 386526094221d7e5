"""Gives each home a terminal: that of its drawn drop, one in its building, or else the one that costs least."""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import shapely

from ...core.findings import Finding
from ...core.stopping import checkpoint
from ...core.text import later, metres
from ...topology.building import build_network
from ...topology.inputs import Places
from ...topology.lines import same_places
from .choosing import Choice, Limit, Use
from .drawing import ASSUMED, DRAWN, SAME_POINT, Drawing, Feature, nearest, shapes_of, within
from .drops import DrawnDrop
from .layout import Layout
from .setting import Setting

_OPTIONS = 5  # the nearest stands that a home may choose from


@dataclass(frozen=True, eq=False)
class Service:
    client: int
    fibers: int
    shape: Any  # of the drop, from the terminal; None without one
    origin: str


@dataclass(eq=False)
class Stand:
    """The terminals that are drawn on one point. No drawing tells which of them a drop leaves from."""

    boxes: list[int]  # the box of each
    point: Any
    is_reached: bool
    services: list[Service] = field(default_factory=list)
    indoors: list[Service] = field(default_factory=list)  # those that get building boxes
    stands_for_any_number: bool = False  # of terminals. It does in a block of flats, where there are no building boxes

    @property
    def homes(self) -> int:
        return sum(service.fibers for service in self.services)


class _Way(NamedTuple):
    metres: float
    edges: tuple[int, ...] | None = None  # of the routes, from the terminal; None for a straight drop


def serve_homes(
    drawing: Drawing, drops: list[DrawnDrop], layout: Layout, setting: Setting
) -> tuple[list[Stand], list[Finding]]:
    stands = _stands(layout)
    _add_drawn(stands, drops, drawing, layout)
    waiting = _without_drops(drawing, drops)
    if setting.kits.building_boxes or not setting.prices.real_parts:
        waiting -= _serve_blocks(stands, waiting, drawing, setting)
    stands = [stand for stand in stands if stand.boxes]
    findings = list(_add_assumed([stand for stand in stands if stand.is_reached], sorted(waiting), drawing, setting))
    return stands, findings


def with_terminals_at_sites(drawing: Drawing, drops: list[DrawnDrop], setting: Setting) -> Drawing:
    """Without a buyer's list a place has one box. So a site or an OLT in a block of flats holds its terminals too."""
    if setting.prices.real_parts:
        return drawing
    blocks = _blocks(_without_drops(drawing, drops), drawing, setting)
    points = shapely.points(drawing.clients.xy[[group[0] for group in blocks]])
    heads = shapes_of([*drawing.olts, *drawing.sites])
    head, to_head = nearest(points, heads)
    to_terminal = nearest(points, shapes_of(drawing.terminals))[1]
    is_at_head = (to_head <= drawing.tolerance) & (to_head < to_terminal - SAME_POINT)
    implied = [Feature(heads[index]) for index in np.unique(head[is_at_head])]
    return replace(drawing, terminals=[*drawing.terminals, *implied])


def _without_drops(drawing: Drawing, drops: list[DrawnDrop]) -> set[int]:
    """The clients that need a terminal, and have no drawn drop to one."""
    clients = drawing.clients
    wanting = np.flatnonzero((clients.demand > 0) & ~np.isnan(clients.xy[:, 0]))
    return set(wanting.tolist()) - {drop.client for drop in drops}


def _blocks(waiting: set[int], drawing: Drawing, setting: Setting) -> list[list[int]]:
    """The clients of each point that has enough homes to house equipment."""
    clients = drawing.clients
    at_point = defaultdict(list)
    for client in sorted(waiting):
        at_point[tuple(clients.xy[client].round(2))].append(client)
    return [group for group in at_point.values() if clients.demand[group].sum() >= setting.build.in_building_from]


def street_terminals(stand: Stand, setting: Setting) -> int:
    """Those of a stand that its building boxes leave."""
    return max(len(stand.boxes) - _building_boxes(stand, setting), 0)


def _building_boxes(stand: Stand, setting: Setting) -> int:
    """Those that its block of flats needs."""
    homes = sum(service.fibers for service in stand.indoors)
    return len(setting.kits.outfit(0, setting.equipment.split_2, homes).kits)


def _stands(layout: Layout) -> list[Stand]:
    boxes = [box for box, terminals in layout.terminals.items() for _ in terminals]
    points = shapes_of([layout.box(box) for box in boxes])
    stands: dict[tuple[int, bool], Stand] = {}
    for box, point, place in zip(boxes, points, same_places(shapely.get_coordinates(points), SAME_POINT), strict=True):
        is_reached = box in layout.depth
        stands.setdefault((place, is_reached), Stand([], point, is_reached)).boxes.append(box)
    return list(stands.values())


def _add_drawn(stands: list[Stand], drops: list[DrawnDrop], drawing: Drawing, layout: Layout) -> None:
    """A client's homes are shared evenly among its drawn drops. Those from one stand become one row."""
    stand_of = {feature: stand for stand in stands for box in stand.boxes for feature in layout.terminals[box]}
    by_client = defaultdict(list)
    for drop in drops:
        by_client[drop.client].append(drop)
    for client, own in sorted(by_client.items()):
        own = [drop for drop in own if stand_of[drop.terminal].is_reached] or own
        fibers = Counter(stand_of[own[home % len(own)].terminal] for home in range(drawing.clients.demand[client]))
        shapes = {stand_of[drop.terminal]: drop.shape for drop in own}
        for stand, count in fibers.items():
            stand.services.append(Service(client, count, shapes[stand], DRAWN))


def _serve_blocks(stands: list[Stand], waiting: set[int], drawing: Drawing, setting: Setting) -> set[int]:
    """A terminal at a block of flats is its building box, unless drawn drops need it. Returns the clients served.

    Without a buyer's list there are no building boxes, and it stands for all the terminals that the block needs.
    """
    clients = drawing.clients
    blocks = _blocks(waiting, drawing, setting)
    points = shapely.points(clients.xy[[group[0] for group in blocks]])
    near = within(points, np.array([stand.point for stand in stands], object), drawing.tolerance)
    nearest_first = sorted((gap, block, index) for block, gaps in enumerate(near) for index, gap in gaps.items())
    stand_of: dict[int, Stand] = {}  # by block
    for _, block, index in nearest_first:
        stand = stands[index]
        if block in stand_of:
            continue
        services = [Service(one, int(clients.demand[one]), None, ASSUMED) for one in blocks[block]]
        if not setting.prices.real_parts:
            stand.services += services
            stand.stands_for_any_number = True
            stand_of[block] = stand
        elif not stand.indoors and (not stand.services or len(stand.boxes) > 1):
            stand.indoors = services
            stand_of[block] = stand
    for _, block, index in nearest_first:
        if block in stand_of:
            _take_further_box(stand_of[block], stands[index], setting)
    return {client for block in stand_of for client in blocks[block]}


def _take_further_box(stand: Stand, beside: Stand, setting: Setting) -> None:
    """A block that needs several building boxes may have them drawn side by side, and not on one point."""
    is_free = not (beside.services or beside.indoors) and beside.is_reached == stand.is_reached
    if is_free and len(stand.boxes) < _building_boxes(stand, setting):
        stand.boxes += beside.boxes
        beside.boxes = []


def _add_assumed(stands: list[Stand], waiting: list[int], drawing: Drawing, setting: Setting) -> Iterator[Finding]:
    if not waiting:
        return
    clients = drawing.clients
    stands = [stand for stand in stands if street_terminals(stand, setting)]
    ways = _Ways(stands, waiting, drawing, setting)
    message = later("{feature} is not served: no terminal that a cable reaches is within {reach}. Draw one nearer.")
    for client in waiting:
        if not ways.of[client]:
            yield clients.finding("no_terminal_site", client, message, reach=metres(ways.reach))
    waiting = [client for client in waiting if ways.of[client]]

    choice = Choice[int]()
    for client in waiting:
        homes = int(clients.demand[client])
        item, cables = setting.prices.drop(homes)
        price = cables * item.cost if item else 0.0
        limit = max(setting.build.max_drop_cable, min(way.metres for way in ways.of[client].values())) + SAME_POINT
        near = {index: way for index, way in ways.of[client].items() if way.metres <= limit}
        choice.choosers.append({index: Use(price * way.metres, {index: homes}) for index, way in near.items()})
    for index, stand in enumerate(stands):
        _offer_kits(choice, index, stand, setting)
    for client, index in zip(waiting, choice.solve(), strict=True):
        stands[index].services.append(Service(client, int(clients.demand[client]), ways.shape(client, index), ASSUMED))


def _offer_kits(choice: Choice[int], index: int, stand: Stand, setting: Setting) -> None:
    """Each drawn terminal may be any kit. It was drawn to be used, so only the cost beyond the cheapest counts."""
    cheapest = min(map(setting.fed_cost, setting.kits.street))
    choice.limits[index] = Limit(-stand.homes)
    further_terminal = cheapest if stand.stands_for_any_number else None
    choice.limits["boxes", index] = Limit(street_terminals(stand, setting), further_terminal)
    for kit in setting.kits.street:
        choice.supplies.append(Use(setting.fed_cost(kit) - cheapest, {index: -kit.usable, ("boxes", index): 1}))


class _Ways:
    """The drops that a client could have. They follow the routes, unless drops are straight or no route leads there."""

    def __init__(self, stands: list[Stand], waiting: list[int], drawing: Drawing, setting: Setting) -> None:
        self.reach = setting.build.max_drop_cable + setting.snapping.max_drop
        self.points = np.array([stand.point for stand in stands], object)
        self.homes = drawing.clients.xy
        self.of: dict[int, dict[int, _Way]] = {client: {} for client in waiting}  # by client and stand
        if stands and not setting.build.straight_drops:
            self._add_routed(drawing, setting)
        rest = [client for client in waiting if not self.of[client]]
        reach = self.reach if setting.build.straight_drops else setting.snapping.max_drop
        for client, near in zip(rest, within(shapely.points(self.homes[rest]), self.points, reach), strict=True):
            self.of[client] = {index: _Way(near[index]) for index in list(near)[:_OPTIONS]}

    def _add_routed(self, drawing: Drawing, setting: Setting) -> None:
        """Dijkstra's algorithm from all stands at once, in which each node is settled by its few nearest."""
        count = len(self.points)
        xy = shapely.get_coordinates(self.points)
        places = Places(np.array("", object), np.arange(count), xy, np.full(count, "", object))
        snapping = setting.snapping if setting.has_ducts else replace(setting.snapping, tolerance=drawing.tolerance)
        self.network = build_network(
            setting.ducts, drawing.clients, setting.olts, snapping, setting.equipment, terminal_sites=places
        )
        problem = self.network.problem
        graph = nx.MultiGraph()
        graph.add_nodes_from(range(problem.node_count))
        for edge in np.flatnonzero(problem.capacity > 0).tolist():
            graph.add_edge(int(problem.tail[edge]), int(problem.head[edge]), edge)
        self.stand_node = self.network.site_nodes[places].tolist()
        queue: list[tuple[float, int, int, tuple[int, ...]]]
        queue = [(0.0, node, index, ()) for index, node in enumerate(self.stand_node) if node >= 0]
        heapq.heapify(queue)
        found: dict[int, dict[int, _Way]] = defaultdict(dict)
        while queue:
            checkpoint()
            length, node, index, edges = heapq.heappop(queue)
            if length <= self.reach and index not in found[node] and len(found[node]) < _OPTIONS:
                found[node][index] = _Way(length, edges)
                for _, other, edge in graph.edges(node, keys=True):
                    heapq.heappush(queue, (length + float(problem.length[edge]), other, index, (*edges, edge)))
        for client in self.of:
            self.of[client] = found.get(int(self.network.client_node[client]), {})

    def shape(self, client: int, stand: int) -> Any:
        way = self.of[client][stand]
        if way.metres <= SAME_POINT:
            return None
        if way.edges is None:
            return shapely.linestrings([self.points[stand].coords[0], self.homes[client]])
        problem = self.network.problem
        node = self.stand_node[stand]
        vertices = [np.array(self.points[stand].coords), self.network.xy[[node]]]  # it may stand beside its duct
        for edge, shape in zip(way.edges, self.network.shapes(np.array(way.edges)), strict=True):
            xy = shapely.get_coordinates(shape)
            vertices.append(xy[1:] if problem.tail[edge] == node else xy[-2::-1])
            node = problem.tail[edge] + problem.head[edge] - node
        xy = np.concatenate(vertices)
        return shapely.linestrings(xy if np.hypot(*(xy[0] - xy[1])) > SAME_POINT else xy[1:])
