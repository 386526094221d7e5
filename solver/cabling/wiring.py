"""Which ports of a terminal get a fiber from its cabinet, beyond those in use.

Such a fiber is spliced to its port, and ends dark in the cabinet. A later home on that port needs only the patch.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace

from ..assets.records import Joint, Terminal
from ..model.build import CABINETS
from ..model.cable_rules import ALL_PORTS, PORTS_IN_USE
from ..tracing.design import Design, Feed
from .legs import Fibers, Leg


def wire_unused_ports(design: Design) -> None:
    """Adds the dark feeds of the new terminals. Each takes the way of its terminal's last lit one."""
    rules = design.terms.cable_rules
    if design.terms.architecture != CABINETS or rules.wired_ports == PORTS_IN_USE:
        return
    last_feed = {feed.target.number: nth for nth, feed in enumerate(design.feeds) if feed.target.kind == "terminal"}
    for term_id, nth in last_feed.items():
        terminal = design.terminals[term_id - 1]
        if terminal.built:
            continue
        in_tubes = math.ceil(terminal.ports_used / rules.fibers_per_tube) * rules.fibers_per_tube
        wired = _most_wired(design, terminal)
        if rules.wired_ports != ALL_PORTS:
            wired = min(wired, in_tubes)
            design.feeds[nth] = design.feeds[nth]._replace(idle=in_tubes - wired)
        if wired > terminal.ports_used:
            design.feeds.append(design.feeds[nth]._replace(fibers=wired - terminal.ports_used, is_dark=True, idle=0))


def _most_wired(design: Design, terminal: Terminal) -> int:
    """Each port takes a splice. A box without a size has just the ports that are needed."""
    item = design.terms.prices.by_code.get(design.boxes[(terminal.encl_id or 0) - 1].item or "")
    if item is None:
        return terminal.ports
    ports = terminal.ports if item.size else terminal.ports_used + design.terms.spare_ports
    return max(min(ports, item.splices or ports), terminal.ports_used)


class DarkFibers:
    """The built ones, for new homes to take."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.cut: set[int] = set()  # the ids of joints that have to give way
        self.into = {(row.to_id, row.to_no): row for row in design.joints if row.to_kind == "cable"}
        in_use = {(row.from_id, row.from_no) for row in design.joints if row.from_kind == "terminal"}
        self.waiting: dict[int, deque[Joint]] = defaultdict(deque)  # by terminal id, in the order of its ports
        for row in sorted(design.joints, key=lambda row: row.to_no):
            if (row.from_kind, row.to_kind) == ("cable", "terminal") and (row.to_id, row.to_no) not in in_use:
                self.waiting[row.to_id].append(row)

    def legs(self, feed: Feed) -> Iterator[Leg]:
        """A leg within the cabinet for each of a feed's fibers that is there already.

        A port that is wired to another cabinet is spliced anew.
        """
        if feed.target.kind != "terminal":
            return
        waiting = self.waiting[feed.target.number]
        splitter = self.design.splitters[feed.source.number - 1]
        for _ in range(min(feed.fibers, len(waiting))):
            at_port = waiting.popleft()
            first = at_port
            while (first.from_id, first.from_no) in self.into and first.from_kind == "cable":
                first = self.into[first.from_id or 0, first.from_no]
            if first.from_kind == "cable" and splitter.encl_id in self.design.stops[first.from_id or 0]:
                node = splitter.node_id - 1
                yield Leg(feed, node, node, 1, slice(0), None, Fibers(first.from_id or 0, [first.from_no]))
            else:
                self.cut.add(at_port.joint_id)

    def remove_cut_joints(self) -> None:
        if self.cut:
            kept = (row for row in self.design.joints if row.joint_id not in self.cut)
            self.design.joints = [replace(row, joint_id=number) for number, row in enumerate(kept, 1)]
