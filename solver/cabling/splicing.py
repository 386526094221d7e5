"""Gives each signal its fiber in each cable that carries it, and lists the joints."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice

from ..assets.records import Box, Joint
from ..core.stopping import checkpoint
from ..model.cable_rules import WHOLE_TUBES
from ..tracing.design import Design, Device
from ..tracing.ports import Ports
from .layout import Layout
from .legs import Fibers, Leg, joint_sort, keeps_apart
from .runs import Run
from .tubes import Fiber, Group, share_fibers

End = tuple[Device, int]  # one side of a joint: a device with its port, or a cable with its fiber

# The order of a box's joints, by what their light comes from.
_DOWNSTREAM = {"olt": 0, "cable": 1, "splitter": 2, "terminal": 3}


def splice(design: Design, layout: Layout) -> None:
    """Adds the new joints, box by box. The boxes and the runs' cables must have their ids."""
    # In the order of their targets, neighbours keep neighbouring fibers from cable to cable.
    order = sorted(range(len(layout.legs)), key=lambda nth: layout.ends[nth][1].box.encl_id)
    fibers = _fibers_of_rides(design, layout, order)
    joints = _Joints(design)
    inputs = [joints.inputs(leg) for leg in layout.legs]  # a terminal's feeds take its ports in their own order
    for nth in order:
        checkpoint()
        leg = layout.legs[nth]
        sources = None if leg.starts_dark else joints.outputs(leg)
        for ride, taken in zip(layout.rides[nth], fibers[nth], strict=True):
            joints.add(ride.entry.box, sources, taken)
            sources = taken
        joints.add(layout.ends[nth][1].box, sources, inputs[nth])
    joints.add_drops()
    joints.finish()


def _fibers_of_rides(design: Design, layout: Layout, order: list[int]) -> list[list[list[End]]]:
    """By leg and ride. The fibers that leave a run at one stop are a group, or else those of one terminal."""
    rules = design.terms.cable_rules
    riders: dict[Run, dict[Group, list[tuple[int, int]]]] = defaultdict(lambda: defaultdict(list))  # legs and rides
    for nth in order:
        leg = layout.legs[nth]
        is_feeder = keeps_apart(design, leg.feed)
        has_own_tubes = rules.wired_ports == WHOLE_TUBES and leg.feed.target.kind == "terminal"
        terminal = leg.feed.target.number if has_own_tubes else 0
        for number, ride in enumerate(layout.rides[nth]):
            riders[ride.run][Group(is_feeder, ride.run.stops.index(ride.exit), terminal)].append((nth, number))

    fibers: list[list[list[End]]] = [[[] for _ in rides] for rides in layout.rides]
    for run, groups in riders.items():
        checkpoint()
        amounts = {
            group: sum(layout.legs[nth].fibers + layout.legs[nth].idle for nth, _ in rides)
            for group, rides in groups.items()
        }
        cables = [Device("cable", number) for number in run.cables]
        for group, shared in share_fibers(amounts, run.sizes, rules).items():
            unused: Iterator[Fiber] = iter(shared)
            for nth, number in groups[group]:
                fibers[nth][number] = [(cables[one], fiber) for one, fiber in islice(unused, layout.legs[nth].fibers)]
    return fibers


class _Joints:
    """Collects them, and hands out the free ports of each device in turn."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.by_box: dict[int, list[Joint]] = defaultdict(list)
        self.input_ports = Ports()
        self.output_ports = Ports()
        for row in design.joints:
            source = (design.boxes[row.encl_id - 1].node_id or 0) - 1 if row.from_kind == "olt" else row.from_id
            self.output_ports.reserve((row.from_kind, source), row.from_no)
            self.input_ports.reserve((row.to_kind, row.conn_id or row.to_id), row.to_no)
        for feed in design.feeds:
            if feed.source.kind == "olt" and feed.target.kind == "splitter":
                self.output_ports.reserve(feed.source, design.splitters[feed.target.number - 1].pon_port)

    def inputs(self, leg: Leg) -> list[End]:
        target = leg.feed.target
        if leg.leaving:
            return _in_cable(leg.leaving)
        return _ends(target, [0] if target.kind == "splitter" else self.input_ports.take(target, leg.fibers))

    def outputs(self, leg: Leg) -> list[End]:
        source = leg.feed.source
        target = leg.feed.target
        if leg.arriving:
            return _in_cable(leg.arriving)
        if source.kind == "olt" and target.kind == "splitter":
            return [(source, self.design.splitters[target.number - 1].pon_port)]
        return _ends(source, self.output_ports.take(source, leg.fibers))

    def add_drops(self) -> None:
        design = self.design
        for drop, client in zip(design.drops, design.drop_clients, strict=True):
            checkpoint()
            if not drop.built:
                terminal = Device("terminal", drop.term_id)
                home = Device("client", client + 1)
                box = design.boxes[(design.terminals[drop.term_id - 1].encl_id or 0) - 1]
                sources = _ends(terminal, self.output_ports.take(terminal, drop.fibers))
                self.add(box, sources, _ends(home, self.input_ports.take(home, drop.fibers)))

    def add(self, box: Box, sources: list[End] | None, targets: list[End]) -> None:
        """Without sources, the fibers stay dark."""
        if not sources:
            return
        design = self.design
        joints = self.by_box[box.encl_id]
        sort = joint_sort(design, sources[0][0], targets[0][0].kind)
        for (source, output), (target, port) in zip(sources, targets, strict=True):
            is_client = target.kind == "client"
            joint = Joint(
                joint_id=0,
                encl_id=box.encl_id,
                from_kind=source.kind,
                from_id=design.olt_fid.get(source.number) if source.kind == "olt" else source.number,
                from_no=output,
                to_kind=target.kind,
                to_id=design.client_fid[target.number - 1] if is_client else target.number,
                to_no=port,
                joint=sort,
                conn_id=target.number if is_client else None,
            )
            joints.append(joint)

    def finish(self) -> None:
        joints = self.design.joints
        for _, rows in sorted(self.by_box.items()):
            checkpoint()
            rows.sort(key=lambda row: (_DOWNSTREAM[row.from_kind], row.from_id or 0, row.from_no))
            for row in rows:
                joints.append(row)
                row.joint_id = len(joints)


def _ends(device: Device, ports: Iterable[int]) -> list[End]:
    return [(device, port) for port in ports]


def _in_cable(fibers: Fibers) -> list[End]:
    return _ends(Device("cable", fibers.cable), fibers.numbers)
