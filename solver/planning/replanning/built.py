"""An earlier design as it stands in today's network, and what it leaves free."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...assets.records import Client, ClientKey
from ...core.arrays import Ints
from ...core.findings import Finding
from ...core.graphs.forest import distance_from_olts
from ...core.stopping import checkpoint
from ...core.text import later, metres, tr
from ...model.build import CABINETS, Build
from ...model.optics import Optics
from ...model.stock import Stock
from ...topology.inputs import SAME_ROUTE
from ...topology.lines import first_of_each
from ...topology.network import Network
from ...tracing.assembly import Design
from ...tracing.records import Assignment, Housing, PlacedSplitter, Stretch
from ...tracing.terminals import Drop, Terminal
from .earlier import Earlier
from .routes import Routes, drop_ways, joined

AreaOf = Callable[[str | None, int], int]  # from the name that a row's area had, and its node


@dataclass(frozen=True, eq=False, kw_only=True)
class Built(Design):
    """It has no feeds. Its splitters and terminals are in the order of their ids."""

    earlier: Earlier
    node_of: dict[int, int]  # by earlier node id
    client_of: dict[ClientKey, int]
    spare: Ints  # by edge: the unused fibers of its cables


def built_design(
    network: Network, earlier: Earlier, routes: Routes, clients: Ints, optics: Optics, area_of: AreaOf
) -> Built:
    """`routes` must hold all of the earlier design. `clients` has the client of each earlier home."""
    node_of = routes.node_of
    edges = network.problem.edge_count
    built = Built(
        network,
        optics,
        np.zeros(edges, np.int64),
        np.zeros(len(network.client_node)),
        earlier=earlier,
        node_of=node_of,
        client_of=dict(zip((row.client for row in earlier.homes), clients.tolist(), strict=True)),
        spare=np.zeros(edges, np.int64),
    )
    for row in earlier.splitters:
        node = node_of[row.node_id]
        parent = None if row.parent_id is None else row.parent_id - 1
        olt = node_of[earlier.olt_node_of[row.olt_fid if parent is None else earlier.splitters[parent].olt_fid]]
        area = area_of(row.area, node)
        built.splitters.append(
            PlacedSplitter(row.level, node, parent, olt, row.path_m, row.ports_used, area, row.pon_port, built=True)
        )
        built.pon_ports[olt] = max(built.pon_ports[olt], row.pon_port)
    for olt in map(node_of.__getitem__, earlier.olt_nodes):
        built.pon_ports[olt] += int(earlier.home_demand[1].sum())  # direct fibers have ports beyond the splitters'
    for box in earlier.terminals:
        node = node_of[box.node_id]
        inside = None if box.split_id is None else box.split_id - 1
        built.terminals.append(Terminal(area_of(box.area, node), node, box.ports, box.ports_used, inside, built=True))
    for drop, steps in zip(earlier.drops, drop_ways(earlier), strict=True):
        area = built.terminals[drop.term_id - 1].area
        way = tuple(joined(steps, routes.ways))
        client = built.client_of[drop.client]
        built.drops.append(Drop(area, client, drop.term_id - 1, drop.fibers, drop.length_m, way, built=True))
    checkpoint()
    _add_stretches(built, routes, area_of)
    _add_assignments(built, area_of)
    if built.build:
        _add_housings(built, built.build)
    return built


def _add_stretches(built: Built, routes: Routes, area_of: AreaOf) -> None:
    problem = built.network.problem
    for row, way in zip(built.earlier.stretches, routes.ways, strict=True):
        node = routes.node_of[row.from_node]
        fibers = sum(map(abs, row.flows))
        area = area_of(row.area, node)
        for edge in way or ():
            sign = 1 if problem.tail[edge] == node else -1
            node = int(problem.tail[edge] + problem.head[edge]) - node
            flows = sign * row.flows[0], sign * row.flows[1], sign * row.flows[2]
            built.stretches.append(Stretch(area, edge, flows, row.sizes, row.drops or 0, built=True))
            built.load[edge] += fibers + (row.drops or 0)
            built.spare[edge] += row.cable_fib - fibers
    np.maximum(built.spare, 0, out=built.spare)
    # A fiber that is used anywhere along its cable is not spare. Only files of 1.0 and 1.1 without cables cannot tell.
    earlier = built.earlier
    spares = earlier.spare_fibers().tolist() if earlier.cables else [row.spare for row in earlier.stretches]
    for spare, way in zip(spares, routes.ways, strict=True):
        if spare is not None:
            built.spare[way or []] = spare


def _add_assignments(built: Built, area_of: AreaOf) -> None:
    """The losses are those of today's optics. The layers hold the longest path only for a client's worst splitter."""
    earlier = built.earlier
    optics = built.optics
    worst = defaultdict[ClientKey, float](float)
    homes = {row.client: row for row in earlier.homes}
    splitting = optics.splitting(built.network.problem.equipment)

    def add(home: Client, splitter: int | None, fibers: int, path: float, longest: float) -> None:
        area = area_of(home.area, built.node_of[home.node_id or 0])
        client = built.client_of[home.client]
        loss = optics.loss(longest, 0.0 if splitter is None else splitting)
        built.assignments.append(
            Assignment(area, client, splitter, fibers, path, longest, loss, optics.headroom(loss), built=True)
        )

    for row in earlier.assignments:
        worst[row.client] = max(worst[row.client], row.loss_db)
    for row in earlier.assignments:
        home = homes[row.client]
        longest = home.path_m if row.loss_db == worst[row.client] else None
        add(home, row.split_id - 1, row.fibers, row.path_m, longest or row.path_m)
    for home in earlier.homes:
        if home.direct_fibers:
            add(home, None, home.direct_fibers, home.path_m or 0.0, home.path_m or 0.0)


def _add_housings(built: Built, build: Build) -> None:
    """Without the layer of the sites, they are the fewest boxes that hold the splitters."""
    area_at = {one.node: one.area for one in built.splitters}
    hubs = Counter[int]()
    cabinets = Counter[int]()
    counts = Counter((one.level, one.node) for one in built.splitters)
    for row in built.earlier.sites:
        if (node := built.node_of.get(row.node_id)) in area_at and node is not None:
            hubs[node] += row.hubs or 0
            cabinets[node] += row.cabinets or 0
    for node in () if built.earlier.sites else area_at.keys() - built.pon_ports.keys():
        cabinets[node] = -(-counts[2, node] // (build.cabinet_size or 10**9)) * (build.architecture == CABINETS)
        hubs[node] = -(-counts[1, node] // (build.hub_size or 10**9)) * (not cabinets[node])
    for node, area in area_at.items():
        if hubs[node] + cabinets[node]:
            built.housings[area, node] = Housing(hubs[node], cabinets[node])


def stock_of(built: Built) -> Stock:
    """A terminal's spare ports were kept for later homes, so they are free now. What no OLT reaches is not."""
    problem = built.network.problem
    build = built.build
    stock = replace(Stock.none(problem.node_count, problem.edge_count), fibers=built.spare)
    housed = Counter[tuple[int, int]]()
    for splitter in built.splitters:
        at = splitter.level - 1, splitter.node
        housed[at] += 1
        if free := problem.equipment.splits[at[0]] - splitter.ports_used:
            stock.outputs[at] += free
            stock.metres[at] = max(stock.metres[at], splitter.path)
    for terminal in built.terminals:
        stock.ports[terminal.node] += terminal.ports - terminal.ports_used
    if build:
        for (_, node), housing in built.housings.items():
            for level, boxes, size in ((0, housing.hubs, build.hub_size), (1, housing.cabinets, build.cabinet_size)):
                if boxes:
                    stock.room[level, node] = np.inf if size is None else max(boxes * size - housed[level, node], 0)
            if housing.cabinets:
                stock.room[0, node] = np.inf
    unreached = np.isinf(distance_from_olts(problem))
    stock.outputs[:, unreached] = stock.ports[unreached] = stock.room[:, unreached] = 0
    return stock


def review_built(built: Built) -> Iterator[Finding]:
    """Boxes whose points have left their fibers, and ducts that hold more than today's capacities allow."""
    network = built.network
    earlier = built.earlier
    boxes = [(row, "split_id") for row in earlier.splitters] + [(row, "term_id") for row in earlier.terminals]
    message = later(
        "The point with {field} {number} in '{file}' lies {gap} from its fibers, and is taken to be built where those "
        "are. To move it, take the design only as a start, and pin the point."
    )
    for row, name in boxes:
        xy = row.shape.coords[0]
        number = getattr(row, name)
        if (gap := float(np.hypot(*np.subtract(xy, earlier.xy[row.node_id])))) > SAME_ROUTE:
            text = tr(message, field=name, number=number, file=earlier.name, gap=metres(gap))
            yield Finding.of("built_box_moved", text, xy, earlier.name, number, gap)
    edges = np.flatnonzero(built.load > network.problem.capacity)
    message = later(
        "{duct} has room for {room} fibers, and {load} are built in it. Nothing more goes through it. The capacity "
        "must count the built fibers as room."
    )
    for edge in edges[first_of_each(network.feature[edges], -built.load[edges])]:
        feature = network.feature[edge]
        load = built.load[edge]
        room = int(network.problem.capacity[edge])
        text = tr(message, duct=network.ducts.name(feature), room=room, load=load)
        middle = network.shapes(np.array([edge]))[0].interpolate(0.5, normalized=True).coords[0]
        yield network.ducts.finding("built_overfull", feature, text, middle, load - room)
