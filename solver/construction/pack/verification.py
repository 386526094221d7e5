"""Follows the light through a plan's joints. That checks the plan against its design, and gives the real losses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from ...errors import SolverError
from ..tracing import Device
from .plan import End, Joint, Plan
from .sections import node_of


class LightPath(NamedTuple):
    """From a PON port up to a joint, that included."""

    port: End
    splitters: tuple[int, ...] = ()
    metres: float = 0.0  # with slack
    splices: int = 0
    connectors: int = 0


def verify(plan: Plan, check: Callable[[], None]) -> dict[int, float]:
    """Each served client's worst loss. Raises `SolverError` unless the joints build the design exactly."""
    design, light = plan.design, _Light(plan, check)
    optics, splitting = design.optics, design.optics.splitting(design.network.problem.equipment)
    served: Counter[tuple[int, int | None]] = Counter()
    losses: dict[int, float] = {}
    for joint in plan.joints:
        check()
        if joint.target.kind == "client":
            client, path = joint.target.number, light.path_to(joint)
            last = path.splitters[-1] if path.splitters else None
            _require(last is None or _is_way_to(plan, last, path), "a fiber passes the wrong splitters or port", joint)
            served[client, last] += 1
            loss = optics.loss(path.metres, splitting if path.splitters else 0.0, (path.connectors, path.splices))
            losses[client] = max(loss, losses.get(client, 0.0))
    if served != {(one.client, one.splitter): one.fibers for one in design.assignments}:
        raise SolverError("The splice plan failed its check: the clients do not get the fibers of the design.")
    if len(light.paths) != len(plan.joints):
        raise SolverError("The splice plan failed its check: a joint leads to no client.")
    return losses


def _is_way_to(plan: Plan, last: int, path: LightPath) -> bool:
    splitter = plan.design.splitters[last]
    chain = (last,) if splitter.parent is None else (splitter.parent, last)
    return path.splitters == chain and path.port == End("olt", splitter.olt_node, splitter.pon_port)


def _require(holds: bool, fault: str, joint: Joint) -> None:
    if not holds:
        raise SolverError(f"The splice plan failed its check: {fault} in enclosure {joint.enclosure + 1}.")


class _Light:
    def __init__(self, plan: Plan, check: Callable[[], None]) -> None:
        self.plan, self.design = plan, plan.design
        self.stops = [{stop: nth for nth, stop in enumerate(cable.stops)} for cable in plan.cables]
        self.drops = {(drop.terminal, drop.client): drop.length for drop in plan.design.drops}
        self.paths: dict[End, LightPath] = {}  # by the joint's target
        self.feeding: dict[End, Joint] = {}
        sources = set()
        for joint in plan.joints:
            check()
            _require(joint.source not in sources and joint.target not in self.feeding, "a fiber is used twice", joint)
            _require(self._exists(joint, joint.source, 1), "light comes from nothing", joint)
            _require(self._exists(joint, joint.target, 0), "light goes to nothing", joint)
            sources.add(joint.source)
            self.feeding[joint.target] = joint

    def _exists(self, joint: Joint, end: End, is_output: int) -> bool:
        """Whether there is such a fiber or port in the joint's enclosure."""
        design, (kind, number, port) = self.design, end
        if kind == "cable":
            return joint.enclosure in self.stops[number] and 1 <= port <= self.plan.cables[number].size
        if kind == "client" and joint.source.kind == "terminal":
            return (joint.source.number, number) in self.drops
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
            is_splice, (kind, number, _) = after.is_splice, after.source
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
        marks, (start, stop) = (
            self.plan.cables[number].marks,
            (self.stops[number][j.enclosure] for j in (before, after)),
        )
        return abs(marks[stop] - marks[start]) + self.plan.rules.slack * (abs(stop - start) + 1)
