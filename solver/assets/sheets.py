"""A design as a crew reads it at one box: joints of consecutive fibers in one line, and what each cable holds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ..core.stopping import checkpoint
from .colors import coding_of
from .light import Light
from .records import Cable, Joint


class End(NamedTuple):
    """One side of a joint."""

    kind: str
    number: int  # the id of its row. That of a client is its `conn_id`
    port: int


def source_of(joint: Joint) -> End:
    return End(joint.from_kind, joint.from_id or 0, joint.from_no)


def target_of(joint: Joint) -> End:
    return End(joint.to_kind, joint.conn_id or joint.to_id, joint.to_no)


class SheetLine(NamedTuple):
    """Joints of one sort whose numbers go up by one on both sides, within one tube."""

    first: Joint
    last: Joint
    leads_to: int | None  # the box in which the fibers are next cut, if they leave in a cable
    is_dark: bool  # they are wired for later, and no light reaches them


class CableState(NamedTuple):
    """The fibers of a cable that have no joint in a box."""

    cable: Cable
    uncut: list[int]  # are in use, and pass through it
    ending: list[int]  # are wired at their other end only, and are stored here
    elsewhere: list[int]  # are used on another part of the cable
    spare: list[int]


class Sheets:
    """Boxes and cables go by their ids."""

    def __init__(self, light: Light) -> None:
        self.assets = light.assets
        self._joints: dict[int, list[tuple[Joint, bool]]] = defaultdict(list)  # by box, each with whether it is dark
        self._enters: dict[int, dict[int, int]] = defaultdict(dict)  # the box, by cable and fiber
        self._leaves: dict[int, dict[int, int]] = defaultdict(dict)
        for joint, is_lit in zip(light.joints, light.is_lit.tolist(), strict=True):
            checkpoint()
            self._joints[joint.encl_id].append((joint, not is_lit))
            if joint.from_kind == "cable":
                self._leaves[joint.from_id or 0][joint.from_no] = joint.encl_id
            if joint.to_kind == "cable":
                self._enters[joint.to_id][joint.to_no] = joint.encl_id
        self.cables_in: dict[int, list[Cable]] = defaultdict(list)
        for cable in self.assets.cables:
            for box in self.assets.stops[cable.cable_id]:
                self.cables_in[box].append(cable)

    def lines(self, box: int) -> list[SheetLine]:
        lines: list[SheetLine] = []
        for joint, is_dark in self._joints[box]:
            leads_to = self._leaves[joint.to_id].get(joint.to_no) if joint.to_kind == "cable" else None
            line = SheetLine(joint, joint, leads_to, is_dark)
            if lines and self._continues(lines[-1], line):
                lines[-1] = lines[-1]._replace(last=joint)
            else:
                lines.append(line)
        return lines

    def _continues(self, line: SheetLine, following: SheetLine) -> bool:
        before = line.last
        joint = following.first
        return (
            (line.leads_to, line.is_dark) == (following.leads_to, following.is_dark)
            and (before.state, before.joint) == (joint.state, joint.joint)
            and self._follows(source_of(before), source_of(joint))
            and self._follows(target_of(before), target_of(joint))
        )

    def _follows(self, before: End, end: End) -> bool:
        if end != (before.kind, before.number, before.port + 1):
            return False
        if end.kind != "cable":
            return True
        coding = coding_of(self.assets.cable[end.number])
        return coding.tube_of(end.port) == coding.tube_of(before.port)

    def states(self, box: int) -> Iterator[CableState]:
        """A fiber that is wired at one end only runs on to the end of its cable."""
        for cable in self.cables_in[box]:
            enters = self._enters[cable.cable_id]
            leaves = self._leaves[cable.cable_id]
            rank = {stop: nth for nth, stop in enumerate(self.assets.stops[cable.cable_id])}
            wired = enters.keys() | leaves.keys()
            state = CableState(cable, [], [], [], [fiber for fiber in range(1, cable.size + 1) if fiber not in wired])
            for fiber in sorted(wired):
                if box in (enters.get(fiber), leaves.get(fiber)):
                    continue
                ends = rank[enters.get(fiber, cable.from_encl)], rank[leaves.get(fiber, cable.to_encl)]
                if rank[box] in ends:
                    state.ending.append(fiber)
                elif min(ends) < rank[box] < max(ends):
                    state.uncut.append(fiber)
                else:
                    state.elsewhere.append(fiber)
            yield state
