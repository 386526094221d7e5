"""Feeds the equipped terminals, and lists all that this takes as assets."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from ...assets.design import Assets
from ...assets.joints import sort_of_joint
from ...assets.records import Box, Client, Drop, Joint, Splitter, Terminal
from ...core.findings import Finding
from ...core.text import later, metres
from ...model.cable_rules import ALL_PORTS, WHOLE_TUBES
from .boxes import settle_items, settle_kinds, settle_names, splitter_sites
from .cables import LaidCable, lay_cables, review_sizes
from .drawing import ASSUMED, Drawing, nearest, shapes_of
from .feeding import Feeder
from .layout import Layout
from .loads import Loads
from .paths import settle_paths
from .setting import Setting
from .spares import usable_fibers
from .stretches import Routes, Run
from .terminals import Equipped
from .wiring import End, Need, joints_of


class Listing:
    def __init__(self, drawing: Drawing, layout: Layout, equipped: list[Equipped], setting: Setting) -> None:
        self.drawing = drawing
        self.layout = layout
        self.setting = setting
        self.equipped = dict(enumerate(equipped, 1))  # by terminal id
        self.drops = list(self._drops())
        self.usable = usable_fibers(layout.lines, self.drops, setting, drawing.tolerance)
        self.feeder = Feeder(self._loads())
        self.findings: list[Finding] = []
        self.inner_joints: list[tuple[int, End, End]] = []  # those that no cable takes part in, with their boxes
        self.terminals: list[Terminal] = []
        self.fibers = Counter[int]()  # by client: those that reach it
        self.direct_box: dict[int, int] = {}  # by client

    def assets(self) -> Assets:
        self._feed()
        cables = lay_cables(self.feeder.feeds, self.feeder.loads)
        self.findings += review_sizes(cables, self.usable, self.setting)
        assets = Assets(
            clients=list(self._clients()),
            boxes=[replace(box) for box in self.layout.boxes],
            splitters=self.feeder.splitters,
            terminals=self.terminals,
            cables=[cable.row for cable in cables],
            drops=self.drops,
        )
        for terminal in self.equipped.values():
            if terminal.kit.in_building:
                assets.box[terminal.box].kind = "building_box"
        settle_kinds(assets, self.setting)
        assets.joints.extend(self._joints(assets, cables))
        self._add_routes(assets, cables)
        settle_items(assets, self.setting)
        settle_names(assets)
        settle_paths(assets, self.setting.terms)
        assets.sites.extend(splitter_sites(assets, self.setting))
        for row, spare in zip(assets.stretches, assets.spare_fibers().tolist(), strict=True):
            row.spare = spare
        return assets

    def _loads(self) -> Loads:
        """With the limits of what each box may be. Behind cabinets, a site is taken for one until it proves a hub."""
        loads = Loads(self.layout, self.setting, self.usable)
        kinds = {box.encl_id: box.kind for box in self.layout.boxes}
        if not self.setting.build.cascade:
            kinds |= dict.fromkeys(self.layout.of_kind("hub"), "cabinet")
        kinds |= {one.box: "building_box" for one in self.equipped.values() if one.kit.in_building}
        for box, kind in kinds.items():
            loads.limit_as(box, kind)
        return loads

    def _feed(self) -> None:
        needs = [self._add_terminal(number, terminal) for number, terminal in self.equipped.items()]
        self.feeder.feed([need for need in needs if need.inputs], list(self._direct_needs()))

    def _add_terminal(self, number: int, terminal: Equipped) -> Need:
        """With its splitters and the joints to its homes."""
        services = terminal.ports if terminal.is_reached else []
        ports = [End("terminal", number, port + 1) for port in range(len(services))]
        for port, service in zip(ports, services, strict=True):
            self.inner_joints.append((terminal.box, port, self._next_fiber(service.client)))
        inputs = []
        unfed = ports
        for item, ratio in zip(terminal.kit.splitters, terminal.kit.ratios, strict=True):
            fed = unfed[:ratio]
            unfed = unfed[ratio:]
            splitter = self.feeder.add_splitter(2, item, ratio, terminal.box, len(fed))
            inputs.append(End("splitter", splitter, 0))
            self.inner_joints += [(terminal.box, End("splitter", splitter, nth), one) for nth, one in enumerate(fed, 1)]
        self.terminals.append(
            Terminal(
                term_id=number,
                node_id=0,
                ports=terminal.kit.ports,
                ports_used=len(ports),
                split_id=inputs[0].number if inputs else None,
                encl_id=terminal.box,
                origin=terminal.feature.origin,
                shape=terminal.feature.shape,
            )
        )
        if self.setting.build.cascade:
            return Need(terminal.box, inputs)
        wired = range(len(ports), self._wired_ports(len(ports), terminal.kit.ports))
        return Need(terminal.box, ports, tuple(End("terminal", number, port + 1) for port in wired))

    def _wired_ports(self, used: int, ports: int) -> int:
        rules = self.setting.terms.cable_rules
        if rules.wired_ports == WHOLE_TUBES:
            return min(math.ceil(used / rules.fibers_per_tube) * rules.fibers_per_tube, ports)
        return ports if rules.wired_ports == ALL_PORTS else used

    def _next_fiber(self, client: int) -> End:
        self.fibers[client] += 1
        return End("client", client, self.fibers[client])

    def _direct_needs(self) -> Iterator[Need]:
        """Unsplit fibers end in the box that is nearest to their client."""
        clients = self.drawing.clients
        is_served = np.array([self.fibers[client] == demand for client, demand in enumerate(clients.demand.tolist())])
        wanting = np.flatnonzero((clients.direct_demand > 0) & is_served & ~np.isnan(clients.xy[:, 0]))
        boxes = [box for box in self.layout.boxes if box.encl_id in self.layout.depth]
        index, gap = nearest(shapely.points(clients.xy[wanting]), shapes_of(boxes))
        message = later(
            "{feature} needs unsplit fibers, which are taken to end in the nearest box, {gap} from it. "
            "Draw the cable up to it, for those metres to be priced."
        )
        for client, nth, distance in zip(wanting.tolist(), index.tolist(), gap.tolist(), strict=True):
            if distance > self.drawing.tolerance:
                self.findings.append(clients.finding("loose_end", client, message, distance, gap=metres(distance)))
            self.direct_box[client] = boxes[nth].encl_id
            yield Need(boxes[nth].encl_id, [self._next_fiber(client) for _ in range(clients.direct_demand[client])])

    def _clients(self) -> Iterator[Client]:
        clients = self.drawing.clients
        cut_off = {service.client for one in self.equipped.values() if not one.is_reached for service in one.ports}
        for nth, xy in enumerate(clients.xy):
            has_place = not np.isnan(xy[0])
            if self.fibers[nth]:
                status = "served"
            elif clients.left_out[nth] or not has_place:
                status = clients.left_out[nth] or "no_geometry"
            elif not clients.demand[nth]:
                status = "no_demand"
            else:
                status = "detached" if nth in cut_off else "no_terminal_site"
            yield Client(
                conn_id=nth + 1,
                client_fid=int(clients.fid[nth]),
                demand=int(clients.demand[nth]),
                direct=int(clients.direct_demand[nth]),
                status=status,
                client_lyr=clients.layer[nth],
                home_name=clients.names[nth] or None,
                take_pct=None if clients.take_rate[nth] == 1 else 100 * float(clients.take_rate[nth]),
                shape=shapely.points(xy) if has_place else None,
            )

    def _drops(self) -> Iterator[Drop]:
        clients = self.drawing.clients
        rows = [(number, *drop) for number, one in self.equipped.items() for drop in one.drops.items()]
        for number, (terminal, service, fibers) in enumerate(rows, 1):
            item, cables = self.setting.prices.drop(fibers)
            yield Drop(
                drop_id=number,
                client_fid=int(clients.fid[service.client]),
                client_lyr=clients.layer[service.client],
                term_id=terminal,
                cables=cables,
                fibers=fibers,
                length_m=0.0 if service.shape is None else service.shape.length,
                item=item.code if item else None,
                origin=service.origin,
                shape=service.shape,
            )

    def _joints(self, assets: Assets, cables: list[LaidCable]) -> Iterator[Joint]:
        cable_id = {cable.line: cable.row.cable_id for cable in cables}
        joints = [*joints_of(self.feeder.feeds, cable_id), *self.inner_joints]
        for number, (box, source, target) in enumerate(sorted(joints, key=lambda joint: joint[0]), 1):
            is_home = target.kind == "client"
            splitter = assets.splitter[source.number] if source.kind == "splitter" else None
            yield Joint(
                joint_id=number,
                encl_id=box,
                from_kind=source.kind,
                from_id=source.number,
                from_no=source.port,
                to_kind=target.kind,
                to_id=assets.clients[target.number].client_fid if is_home else target.number,
                to_no=target.port,
                joint=sort_of_joint(source.kind, target.kind, splitter, self.setting.terms),
                conn_id=target.number + 1 if is_home else None,
                origin=ASSUMED,
            )

    def _add_routes(self, assets: Assets, cables: list[LaidCable]) -> None:
        """Adds the stretches, and gives everything its node."""
        clients = self.drawing.clients
        runs = [run for cable in cables for run in (*cable.spans(), *cable.gaps(self.layout))]
        for client, box in self.direct_box.items():
            ends = np.array([assets.box[box].shape.coords[0], clients.xy[client]])
            runs.append(Run(ends, (int(clients.direct_demand[client]), 0, 0)))
        if not self.setting.build.straight_drops:
            routed = (row for row in assets.drops if row.shape is not None)
            runs += [Run(shapely.get_coordinates(row.shape), drops=row.fibers) for row in routed]
        placed: list[Box | Client] = [*assets.boxes, *(row for row in assets.clients if row.status == "served")]
        routes = Routes(runs, shapely.get_coordinates(shapes_of(placed)))
        assets.stretches.extend(routes.stretches(self.setting, self.drawing.tolerance))
        for row, node in zip(placed, routes.place_node.tolist(), strict=True):
            row.node_id = node + 1
        devices: list[Splitter | Terminal] = [*assets.splitters, *assets.terminals]
        for device in devices:
            device.node_id = assets.box[device.encl_id or 0].node_id or 0
