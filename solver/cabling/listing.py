"""Lists a traced and cabled design as assets: indexes become ids, and nodes and edges become shapes."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import shapely

from ..assets import records
from ..assets.design import Assets
from ..assets.records import BUILT, NEW
from ..core.arrays import Floats
from ..core.stopping import checkpoint
from ..model.price_list import Item, PriceList
from ..tracing.records import Housing, PlacedSplitter
from .packing import Pack
from .plan import End

_LONGEST_TEXT = 254  # bytes in a shapefile


def list_assets(pack: Pack, prices: PriceList, area_names: Sequence[str] | None, client_area: Any) -> Assets:
    """Nodes are numbered by place, and the rest follow them, so equal designs get equal ids."""
    listing = _Listing(pack, prices, area_names)
    assets = Assets(
        clients=list(listing.clients(client_area)),
        boxes=list(listing.boxes()),
        splitters=list(listing.splitters()),
        terminals=list(listing.terminals()),
        cables=list(listing.cables()),
        drops=list(listing.drops()),
        joints=list(listing.joints()),
        stretches=list(listing.stretches()),
        sites=list(listing.sites()),
        assignments=list(listing.assignments()),
    )
    for row, spare in zip(assets.stretches, assets.spare_fibers().tolist(), strict=True):
        row.spare = spare
    return assets


class _Listing:
    def __init__(self, pack: Pack, prices: PriceList, area_names: Sequence[str] | None) -> None:
        self.pack = pack
        self.prices = prices
        self.area_names = area_names
        self.design = pack.design
        self.network = pack.design.network
        self.client_fid = self.network.clients.fid.tolist()
        olts = zip(self.network.olt_node.tolist(), self.network.olts.fid.tolist(), strict=True)
        self.olt_fid = dict(sorted(olts, reverse=True))  # by node

    def _area(self, index: int) -> str | None:
        return self.area_names[index] if self.area_names and index >= 0 else None

    def _numbered(self, rows: Sequence[Any], shapes: Any) -> Iterator[tuple[int, Any, Any]]:
        for number, (row, shape) in enumerate(zip(rows, shapes, strict=True), 1):
            checkpoint()
            yield number, row, shape

    def _at_nodes(self, rows: Sequence[Any]) -> Iterator[tuple[int, Any, Any]]:
        return self._numbered(rows, _points(self.network.xy[[row.node for row in rows]]))

    def boxes(self) -> Iterator[records.Box]:
        rows = self.pack.enclosures
        closure = _code(self.prices.cheapest("closure"))
        for number, row, shape in self._numbered(rows, _points(np.array([row.xy for row in rows]))):
            yield records.Box(
                encl_id=number,
                name=row.name,
                kind=row.kind,
                node_id=None if row.node is None else row.node + 1,
                site=row.site or None,
                wall_box=int(row.is_outlet),
                item=closure if row.kind == "closure" and not row.is_outlet else None,
                state=_state(row),
                area=self._area(row.area),
                shape=shape,
            )

    def splitters(self) -> Iterator[records.Splitter]:
        ratios = self.network.problem.equipment.splits
        for number, row, shape in self._at_nodes(self.design.splitters):
            yield records.Splitter(
                split_id=number,
                level=row.level,
                ratio=int(ratios[row.level - 1]),
                node_id=row.node + 1,
                parent_id=None if row.parent is None else row.parent + 1,
                ports_used=row.ports_used,
                olt_fid=self.olt_fid.get(row.olt_node),
                pon_port=row.pon_port,
                path_m=row.path,
                encl_id=self.pack.enclosure_at[row.node] + 1,
                item=_code(self.prices.splitter(row.level, ratios[row.level - 1])),
                state=_state(row),
                area=self._area(row.area),
                shape=shape,
            )

    def terminals(self) -> Iterator[records.Terminal]:
        for number, row, shape in self._at_nodes(self.design.terminals):
            yield records.Terminal(
                term_id=number,
                node_id=row.node + 1,
                ports=row.ports,
                ports_used=row.ports_used,
                split_id=None if row.splitter is None else row.splitter + 1,
                encl_id=self.pack.enclosure_at[row.node] + 1,
                name=self.pack.terminal_name(number - 1),
                state=_state(row),
                area=self._area(row.area),
                shape=shape,
            )

    def sites(self) -> Iterator[records.SplitterSite]:
        design = self.design
        ratios = self.network.problem.equipment.splits
        housed: dict[tuple[int, int], list[PlacedSplitter]] = defaultdict(list)
        for row in sorted(design.splitters, key=lambda row: (row.area, row.node)):
            housed[row.area, row.node].append(row)
        shapes = _points(self.network.xy[[node for _, node in housed]])
        for number, (area, node), shape in self._numbered(list(housed), shapes):
            rows = housed[area, node]
            first, second = ([ratios[n] - row.ports_used for row in rows if row.level == n + 1] for n in (0, 1))
            boxes = design.housings.get((area, node), Housing(0, 0))
            before = (design.built.housings if design.built else {}).get((area, node), Housing(0, 0))
            yield records.SplitterSite(
                site_id=number,
                node_id=node + 1,
                count_1=len(first),
                spare_1=int(sum(first)),
                count_2=len(second),
                spare_2=int(sum(second)),
                hubs=boxes.hubs,
                cabinets=boxes.cabinets,
                new_hubs=boxes.hubs - before.hubs,
                new_cabs=boxes.cabinets - before.cabinets,
                state=BUILT if any(row.built for row in rows) else NEW,
                area=self._area(area),
                shape=shape,
            )

    def stretches(self) -> Iterator[records.Stretch]:
        design = self.design
        network = self.network
        problem: Any = network.problem
        rows = design.stretches
        unlisted = dict(self.pack.sizes_in)  # by edge: the new cables that no row has yet
        shapes = network.shapes(np.array([row.edge for row in rows], np.int64))
        for number, row, shape in self._numbered(rows, shapes):
            edge = row.edge
            duct = network.feature[edge]
            sizes = row.cables if row.built else unlisted.pop(edge, {}) if any(row.flows) else {}
            is_new_route = not (design.built and design.built.load[edge])
            yield records.Stretch(
                fiber_id=number,
                kind=network.kind[edge],
                duct_layer=network.ducts.layer[duct] if duct >= 0 else None,
                duct_fid=int(network.ducts.fid[duct]) if duct >= 0 else None,
                from_node=int(problem.tail[edge]) + 1,
                to_node=int(problem.head[edge]) + 1,
                length_m=float(problem.length[edge]),
                capacity=int(problem.capacity[edge]) if math.isfinite(problem.capacity[edge]) else None,
                fibers_1=abs(row.flows[0]),
                fibers_2=abs(row.flows[1]),
                fibers_3=abs(row.flows[2]),
                dir_1=_sign(row.flows[0]),
                dir_2=_sign(row.flows[1]),
                dir_3=_sign(row.flows[2]),
                cables=records.cables_text(sizes),
                cable_fib=sum(size * count for size, count in sizes.items()),
                reused=sum(row.reused),
                drops=row.drops if design.build else None,
                route_cls=(str(problem.route_class[edge]) or None) if design.build else None,
                route_cost=float(problem.route_surcharge[edge]) if design.build else 0.0,
                cable_cost=None if self.prices.real_parts or not design.build else float(problem.cable_cost[edge]),
                route_part=row.route_share * is_new_route,
                cable_part=row.cable_share,
                state=_state(row),
                area=self._area(row.area),
                shape=shape,
            )

    def cables(self) -> Iterator[records.Cable]:
        rows = self.pack.cables
        items = {item.size: item.code for item in reversed(self.prices.of("cable"))}
        for number, row, shape in self._numbered(rows, [row.shape for row in rows]):
            yield records.Cable(
                cable_id=number,
                name=row.name,
                size=row.size,
                used=self.pack.used[number - 1],
                from_encl=row.stops[0] + 1,
                to_encl=row.stops[-1] + 1,
                length_m=row.length,
                order_m=row.order,
                opened=len(row.stops) - 2,
                per_tube=row.coding.fibers_per_tube,
                colors=row.coding.code.text,
                item=items.get(row.size),
                state=_state(row),
                area=self._area(self.pack.enclosures[row.stops[-1]].area),
                shape=shape,
            )

    def _id_of(self, end: End) -> Any:
        if end.kind == "olt":
            return self.olt_fid.get(end.number)
        return self.client_fid[end.number] if end.kind == "client" else end.number + 1

    def joints(self) -> Iterator[records.Joint]:
        for number, row in enumerate(self.pack.joints, 1):
            checkpoint()
            yield records.Joint(
                joint_id=number,
                encl_id=row.enclosure + 1,
                from_kind=row.source.kind,
                from_id=self._id_of(row.source),
                from_no=row.source.port,
                to_kind=row.target.kind,
                to_id=self._id_of(row.target),
                to_no=row.target.port,
                joint="splice" if row.is_splice else "connector",
                conn_id=row.target.number + 1 if row.target.kind == "client" else None,
                state=_state(row),
            )

    def drops(self) -> Iterator[records.Drop]:
        for number, row, shape in self._numbered(self.design.drops, self.design.drop_shapes()):
            item, cables = self.prices.drop(row.cables)
            yield records.Drop(
                drop_id=number,
                client_fid=self.client_fid[row.client],
                term_id=row.terminal + 1,
                cables=cables,
                fibers=row.cables,
                length_m=row.length,
                client_lyr=self.network.clients.layer[row.client],
                item=_code(item),
                state=_state(row),
                area=self._area(row.area),
                shape=shape,
            )

    def assignments(self) -> Iterator[records.Assignment]:
        rows = [(row, row.splitter) for row in self.design.assignments if row.splitter is not None]
        for number, (row, splitter) in enumerate(rows, 1):
            checkpoint()
            yield records.Assignment(
                assign_id=number,
                client_fid=self.client_fid[row.client],
                split_id=splitter + 1,
                fibers=row.fibers,
                path_m=row.path,
                loss_db=row.loss,
                client_lyr=self.network.clients.layer[row.client],
                state=_state(row),
                area=self._area(row.area),
            )

    def clients(self, client_area: Any) -> Iterator[records.Client]:
        design = self.design
        network = self.network
        clients = network.clients
        worst_paths = design.hopeless | design.worst_paths()
        splitters = defaultdict(set)
        for row in design.assignments:
            if row.splitter is not None:
                splitters[row.client].add(row.splitter + 1)
        for number, node, shape in self._numbered(network.client_node.tolist(), _points(clients.xy)):
            nth = number - 1
            worst = worst_paths.get(nth)
            take_rate = 1.0 if clients.take_rate is None else float(clients.take_rate[nth])
            yield records.Client(
                conn_id=number,
                client_fid=self.client_fid[nth],
                demand=int(clients.demand[nth]),
                direct=int(clients.direct_demand[nth]),
                status=network.client_status[nth],
                node_id=node + 1 if node >= 0 else None,
                splitters=_id_list(sorted(splitters[nth])),
                path_m=worst.longest if worst else None,
                loss_db=worst.loss if worst else None,
                client_lyr=clients.layer[nth],
                built_fib=int(network.built[0, nth]) if design.built else None,
                built_dir=int(network.built[1, nth]) if design.built else None,
                take_pct=None if take_rate == 1 else 100 * take_rate,
                forgone=float(design.forgone[nth]) or None,
                area=self._area(client_area[nth]),
                shape=shape,
            )


def _state(row: Any) -> str:
    return BUILT if row.built else NEW


def _code(item: Item | None) -> str | None:
    return item.code if item else None


def _sign(number: int) -> int:
    return (number > 0) - (number < 0)


def _points(xy: Floats) -> Any:
    """None where there is no place."""
    xy = xy.reshape(-1, 2)
    return np.where(np.isnan(xy[:, 0]), np.array(None), shapely.points(np.nan_to_num(xy)))


def _id_list(ids: list[int]) -> str | None:
    """Ids in order. A list too long for a shapefile gives its runs as first-last."""
    text = ", ".join(map(str, ids))
    if len(text) > _LONGEST_TEXT:
        runs = [[number for _, number in run] for _, run in groupby(enumerate(ids), lambda pair: pair[1] - pair[0])]
        text = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return text or None
