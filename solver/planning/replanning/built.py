"""An earlier design as it stands in today's network, and what it leaves free."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...assets.design import splitters_inside
from ...assets.light import Light
from ...assets.records import ClientKey
from ...core.arrays import Floats, Ints
from ...core.findings import Finding
from ...core.graphs.forest import distance_from_olts
from ...core.text import later, metres, tr
from ...model.build import CABINETS, Build
from ...model.cover import UNLIMITED
from ...model.stock import Stock
from ...topology.inputs import SAME_ROUTE
from ...topology.lines import first_of_each
from ...topology.network import Network
from ...tracing.housing import splitter_room
from ...tracing.terminals import free_ports
from .earlier import Earlier
from .routes import Routes

AreaOf = Callable[[str | None, int], str | None]  # today's area, from the name that a row's area had and its node


@dataclass(frozen=True, eq=False)
class Built:
    network: Network
    earlier: Earlier
    routes: Routes  # they hold all of the earlier design
    home_clients: Ints  # today's client for each of `earlier.homes`
    area_of: AreaOf

    @cached_property
    def client_of(self) -> dict[ClientKey, int]:
        return dict(zip((row.client for row in self.earlier.homes), self.home_clients.tolist(), strict=True))

    @cached_property
    def load(self) -> Ints:
        """By edge: its fibers and drop cables."""
        load = np.zeros(self.network.problem.edge_count, np.int64)
        for row, way in zip(self.earlier.stretches, self.routes.ways, strict=True):
            load[way or []] += row.fibers + (row.drops or 0)
        return load

    @cached_property
    def housings(self) -> Counter[tuple[str, int]]:
        """By "hub" or "cabinet", and node. Without the layer of the sites, the fewest that hold the splitters."""
        node_of = self.routes.node_of
        build = self.network.problem.rules
        housings = Counter[tuple[str, int]]()
        if build is None:
            return housings
        nodes = {row.node_id for row in self.earlier.splitters}
        for row in self.earlier.sites:
            if row.node_id in nodes:
                housings["hub", node_of[row.node_id]] += row.hubs or 0
                housings["cabinet", node_of[row.node_id]] += row.cabinets or 0
        counts = Counter((row.level, row.node_id) for row in self.earlier.splitters)
        for node in () if self.earlier.sites else nodes.difference(self.earlier.olt_nodes):
            if build.architecture == CABINETS and counts[2, node]:
                housings["cabinet", node_of[node]] = -(-counts[2, node] // (build.cabinet_size or UNLIMITED))
            else:
                housings["hub", node_of[node]] = -(-counts[1, node] // (build.hub_size or UNLIMITED))
        return +housings


def stock_of(built: Built) -> Stock:
    """What no OLT reaches is not free, and neither are the ports of a building box, which serves no neighbour."""
    problem = built.network.problem
    earlier = built.earlier
    node_of = built.routes.node_of
    stock = replace(Stock.none(problem.node_count, problem.edge_count), fibers=_spare_fibers(built))
    inside = splitters_inside(earlier.terminals, earlier.splitters)
    in_buildings = {row.encl_id for row in earlier.boxes if row.kind == "building_box"}
    most_homes = {} if inside else _further_homes(built)
    for terminal in earlier.terminals:
        if terminal.encl_id not in in_buildings:
            free = free_ports(terminal, inside.get(terminal.term_id))
            stock.ports[node_of[terminal.node_id]] += int(min(free, most_homes.get(terminal.encl_id, free)))
    for splitter in earlier.splitters:
        if splitter.ratio > splitter.ports_used and splitter.encl_id not in in_buildings:
            at = splitter.level - 1, node_of[splitter.node_id]
            stock.outputs[at] += splitter.ratio - splitter.ports_used
            stock.metres[at] = max(stock.metres[at], splitter.path_m)
    if inside:
        stock.outputs[1] = stock.ports
    if problem.rules:
        _add_room(built, problem.rules, stock.room)
    unreached = np.isinf(distance_from_olts(problem))
    stock.outputs[:, unreached] = 0
    stock.ports[unreached] = 0
    stock.room[:, unreached] = 0
    return stock


def _further_homes(built: Built) -> dict[int | None, float]:
    """By box, behind cabinets: the most that its limits allow.

    Unless its port is wired, each home takes a splice and a fiber: a spare one, if the box takes no further cable.
    """
    earlier = built.earlier
    build = built.network.problem.rules
    if not (build and build.price_list and earlier.boxes):
        return {}
    wired = Counter(row.encl_id for row in earlier.joints if row.to_kind == "terminal")
    wired.subtract(row.encl_id for row in earlier.joints if row.from_kind == "terminal")
    spare = Counter[int]()
    for row in earlier.cables:
        spare.update(dict.fromkeys(earlier.stops[row.cable_id], max(row.size - row.used, 0)))
    homes: dict[int | None, float] = {}
    for box in earlier.boxes:
        if item := build.price_list.by_code.get(box.item or ""):
            splices = np.inf if item.splices is None else max(item.splices - earlier.splices_in[box.encl_id], 0)
            fibers = np.inf if item.holds(cables=earlier.entries_in[box.encl_id] + 1) else spare[box.encl_id]
            homes[box.encl_id] = wired[box.encl_id] + min(splices, fibers)
    return homes


def _spare_fibers(built: Built) -> Ints:
    """By edge. A fiber that is lit anywhere along its cable is not spare. Only files without cables cannot tell."""
    earlier = built.earlier
    spare = np.zeros(built.network.problem.edge_count, np.int64)
    for row, way in zip(earlier.stretches, built.routes.ways, strict=True):
        spare[way or []] += row.cable_fib - row.fibers
    known = (earlier.spare_fibers() + _dark_fibers(earlier)).tolist() if earlier.cables else None
    for nth, (row, way) in enumerate(zip(earlier.stretches, built.routes.ways, strict=True)):
        if (fibers := known[nth] if known else row.spare) is not None:
            spare[way or []] = fibers
    return np.maximum(spare, 0)


def _dark_fibers(earlier: Earlier) -> Ints:
    """By stretch: those that wire unused ports. A new home on such a port needs no other."""
    light = Light(earlier)
    dark = Counter(light.from_id[light.starts_at("cable") & ~light.is_lit].tolist())
    by_cable = np.array([dark[row.cable_id] for row in earlier.cables], np.int64)
    cable, stretch, _ = earlier.cable_passages
    return np.bincount(stretch, by_cable[cable], len(earlier.stretches)).astype(np.int64)


def _add_room(built: Built, build: Build, room: Floats) -> None:
    """By level and node: the splitters that hubs and cabinets still take, by their items or else by today's sizes."""
    earlier = built.earlier
    problem: Any = built.network.problem
    node_of = built.routes.node_of
    housed = Counter((row.level, node_of[row.node_id]) for row in earlier.splitters)
    for (kind, node), boxes in built.housings.items():
        level, size = (1, build.hub_size) if kind == "hub" else (2, build.cabinet_size)
        left = np.inf if size is None else max(boxes * size - housed[level, node], 0)
        room[level - 1, node] = max(room[level - 1, node], left)
        if kind == "cabinet":
            room[0, node] = np.inf

    by_items = defaultdict[tuple[int, int], float](float)
    for box in earlier.boxes if build.price_list else ():
        item = problem.prices.by_code.get(box.item)
        if item and box.kind in ("hub", "cabinet") and box.node_id in node_of:
            for level in (1, 2):
                count = sum(row.level == level for row in earlier.splitters_in.get(box.encl_id, ()))
                by_items[level - 1, node_of[box.node_id]] += splitter_room(
                    box.kind, item, level, count, problem.equipment.split_2
                )
    for at, splitters in by_items.items():
        room[at] = splitters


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
