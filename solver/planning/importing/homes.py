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
from .drawing import ASSUMED, DRAWN, SAME_POINT, Drawing, shapes_of, within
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
    clients = drawing.clients
    waiting = set(np.flatnonzero((clients.demand > 0) & ~np.isnan(clients.xy[:, 0])).tolist())
    waiting -= {drop.client for drop in drops}
    if setting.kits.building_boxes:
        waiting -= _add_building_boxes(stands, waiting, drawing, setting)
    findings = list(_add_assumed([stand for stand in stands if stand.is_reached], sorted(waiting), drawing, setting))
    return stands, findings


def street_terminals(stand: Stand, setting: Setting) -> int:
    """Those of a stand that its building boxes leave."""
    homes = sum(service.fibers for service in stand.indoors)
    return max(len(stand.boxes) - len(setting.kits.outfit(0, setting.equipment.split_2, homes).kits), 0)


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


def _add_building_boxes(stands: list[Stand], waiting: set[int], drawing: Drawing, setting: Setting) -> set[int]:
    """A terminal at a block of flats is its building box, unless drawn drops need it. Returns the clients served."""
    clients = drawing.clients
    at_point = defaultdict(list)
    for client in sorted(waiting):
        at_point[tuple(clients.xy[client].round(2))].append(client)
    blocks = [group for group in at_point.values() if clients.demand[group].sum() >= setting.build.in_building_from]
    points = shapely.points(clients.xy[[group[0] for group in blocks]])
    near = within(points, np.array([stand.point for stand in stands], object), drawing.tolerance)
    served = set()
    for _, block, index in sorted((gap, nth, one) for nth, gaps in enumerate(near) for one, gap in gaps.items()):
        stand = stands[index]
        is_free = not stand.indoors and (not stand.services or len(stand.boxes) > 1)
        if is_free and blocks[block][0] not in served:
            stand.indoors = [Service(one, int(clients.demand[one]), None, ASSUMED) for one in blocks[block]]
            served.update(blocks[block])
    return served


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
    choice.limits["boxes", index] = Limit(street_terminals(stand, setting))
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
