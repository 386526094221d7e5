"""A plan as a crew reads it at one enclosure: joints of consecutive fibers in one line, and what each cable holds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ..core.stopping import checkpoint
from .plan import End, Joint, Plan


class Line(NamedTuple):
    """Joints whose numbers go up by one on both sides, within one tube."""

    first: Joint
    last: Joint
    leads_to: int | None  # the enclosure in which the fibers are next cut, if they leave in a cable


class CableState(NamedTuple):
    """The fibers of a cable that have no joint in an enclosure."""

    cable: int
    uncut: list[int]  # carry light through it
    elsewhere: list[int]  # are used on another part of the cable
    spare: list[int]


class Sheets:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.joints: dict[int, list[Joint]] = defaultdict(list)  # by enclosure
        self.cables: dict[int, list[int]] = defaultdict(list)  # likewise
        self.spliced_in: dict[int, dict[int, int]] = defaultdict(dict)  # the enclosure, by cable and fiber
        self.taken_out: dict[End, int] = {}  # the enclosure
        for joint in plan.joints:
            checkpoint()
            self.joints[joint.enclosure].append(joint)
            if joint.source.kind == "cable":
                self.taken_out[joint.source] = joint.enclosure
            if joint.target.kind == "cable":
                self.spliced_in[joint.target.number][joint.target.port] = joint.enclosure
        for number, cable in enumerate(plan.cables):
            for stop in cable.stops:
                self.cables[stop].append(number)

    def lines(self, enclosure: int) -> list[Line]:
        lines: list[Line] = []
        for joint in self.joints[enclosure]:
            leads_to = self.taken_out.get(joint.target)
            if lines and lines[-1].leads_to == leads_to and self._continues(lines[-1].last, joint):
                lines[-1] = lines[-1]._replace(last=joint)
            else:
                lines.append(Line(joint, joint, leads_to))
        return lines

    def _continues(self, before: Joint, joint: Joint) -> bool:
        same_state = before.built == joint.built
        return same_state and self._follows(before.source, joint.source) and self._follows(before.target, joint.target)

    def _follows(self, before: End, end: End) -> bool:
        if end != (before.kind, before.number, before.port + 1):
            return False
        if end.kind != "cable":
            return True
        coding = self.plan.cables[end.number].coding
        return coding.tube_of(end.port) == coding.tube_of(before.port)

    def states(self, enclosure: int) -> Iterator[CableState]:
        for number in self.cables[enclosure]:
            cable = self.plan.cables[number]
            used = self.spliced_in[number]
            rank = {stop: nth for nth, stop in enumerate(cable.stops)}
            state = CableState(number, [], [], [fiber for fiber in range(1, cable.size + 1) if fiber not in used])
            for fiber, start in sorted(used.items()):
                one = rank[start]
                other = rank[self.taken_out[End("cable", number, fiber)]]
                if rank[enclosure] not in (one, other):
                    passes = min(one, other) < rank[enclosure] < max(one, other)
                    (state.uncut if passes else state.elsewhere).append(fiber)
            yield state
