"""Follows the light through a plan's joints. That checks the plan against its design, and gives the real losses."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from ..core.errors import SolverError
from ..core.stopping import checkpoint
from ..tracing.tracing import Device
from .legs import node_of
from .plan import End, Joint, Plan


class LightPath(NamedTuple):
    """From a PON port up to a joint, that included."""

    port: End
    splitters: tuple[int, ...] = ()
    metres: float = 0.0  # with slack
    splices: int = 0
    connectors: int = 0


class Traced(NamedTuple):
    losses: dict[int, float]  # by served client: that of its worst path
    links: Counter[tuple[int, int]]  # the fibers from each splitter to each terminal


def verify(plan: Plan) -> Traced:
    """Raises `SolverError` unless the joints build the design exactly."""
    design = plan.design
    light = _Light(plan)
    optics = design.optics
    splitting = design.optics.splitting(design.network.problem.equipment)
    served: Counter[tuple[int, int | None]] = Counter()
    losses: dict[int, float] = {}
    links = Counter[tuple[int, int]]()
    fed = 0
    for joint in plan.joints:
        checkpoint()
        if joint.target.kind == "client":
            client = joint.target.number
            path = light.path_to(joint)
            last = path.splitters[-1] if path.splitters else None
            _require(last is None or _is_way_to(plan, last, path), "a fiber passes the wrong splitters or port", joint)
            served[client, last] += 1
            loss = optics.loss(path.metres, splitting if path.splitters else 0.0, (path.connectors, path.splices))
            losses[client] = max(loss, losses.get(client, 0.0))
        elif joint.target.kind == "terminal":
            links.update((splitter, joint.target.number) for splitter in light.path_to(joint).splitters[-1:])
        elif joint.target.kind == "splitter":
            path = light.path_to(joint)
            fed = fed + 1
            path = path._replace(splitters=(*path.splitters, joint.target.number))
            _require(_is_way_to(plan, joint.target.number, path), "a splitter has the wrong parent or port", joint)
    for one in design.assignments:
        served[one.client, one.splitter] -= one.fibers
    if any(served.values()) or fed != len(design.splitters):
        raise SolverError("The splice plan failed its check: the clients do not get the fibers of the design.")
    dead_ends = (end for end in light.feeding if end.kind == "terminal" and end not in light.sources)
    if len(light.paths) != len(plan.joints) or any(dead_ends):
        raise SolverError("The splice plan failed its check: a joint leads to no client.")
    return Traced(losses, links)


def _is_way_to(plan: Plan, last: int, path: LightPath) -> bool:
    splitter = plan.design.splitters[last]
    chain = (last,) if splitter.parent is None else (splitter.parent, last)
    return path.splitters == chain and path.port == End("olt", splitter.olt_node, splitter.pon_port)


def _require(holds: bool, fault: str, joint: Joint) -> None:
    if not holds:
        raise SolverError(f"The splice plan failed its check: {fault} in enclosure {joint.enclosure + 1}.")


class _Light:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.design = plan.design
        self.stops = [{stop: nth for nth, stop in enumerate(cable.stops)} for cable in plan.cables]
        self.drops = {(drop.terminal, drop.client): drop.length for drop in plan.design.drops}
        self.paths: dict[End, LightPath] = {}  # by the joint's target
        self.feeding: dict[End, Joint] = {}
        self.sources: set[End] = set()
        for joint in plan.joints:
            checkpoint()
            is_first = joint.source not in self.sources and joint.target not in self.feeding
            _require(is_first, "a fiber is used twice", joint)
            _require(self._exists(joint, joint.source, 1), "light comes from nothing", joint)
            _require(self._exists(joint, joint.target, 0), "light goes to nothing", joint)
            self.sources.add(joint.source)
            self.feeding[joint.target] = joint

    def _exists(self, joint: Joint, end: End, is_output: int) -> bool:
        """Whether there is such a fiber or port in the joint's enclosure."""
        design = self.design
        kind, number, port = end
        if kind == "cable":
            return joint.enclosure in self.stops[number] and 1 <= port <= self.plan.cables[number].size
        if kind == "client" and joint.source.kind == "terminal":
            return (joint.source.number, number) in self.drops
        if kind == "client" and joint.built:  # its place may have been corrected since
            return True
        if self.plan.enclosures[joint.enclosure].node != node_of(design, Device(kind, number)):
            return False
        if kind == "splitter":
            ratio = design.network.problem.equipment.splits[design.splitters[number].level - 1]
            return 1 <= port <= ratio if is_output else port == 0
        return port >= 1 and (kind != "terminal" or port <= design.terminals[number].ports)

    def path_to(self, joint: Joint) -> LightPath:
        way = [joint]  # towards the OLT, as far as it is not known yet
        while way[-1].source.kind != "olt" and way[-1].target not in self.paths:
            source = way[-1].source
            inlet = source._replace(port=0) if source.kind == "splitter" else source
            _require(inlet in self.feeding and len(way) <= len(self.feeding), "a fiber is dark", way[-1])
            way.append(self.feeding[inlet])
        before = way.pop()
        path = self.paths.setdefault(before.target, LightPath(before.source, connectors=1))
        for after in reversed(way):
            is_splice = after.is_splice
            kind, number, _ = after.source
            path = self.paths[after.target] = LightPath(
                path.port,
                (*path.splitters, number) if kind == "splitter" else path.splitters,
                path.metres + self._metres(before, after),
                path.splices + is_splice,
                path.connectors + (not is_splice),
            )
            before = after
        return path

    def _metres(self, before: Joint, after: Joint) -> float:
        kind, number, _ = after.source
        if kind != "cable":
            return self.drops[number, after.target.number] if kind == "terminal" else 0.0
        cable = self.plan.cables[number]
        stops = self.stops[number]
        start = stops[before.enclosure]
        stop = stops[after.enclosure]
        slack = (cable.order - cable.length) / len(cable.stops)
        return abs(cable.marks[stop] - cable.marks[start]) + slack * (abs(stop - start) + 1)
