"""A design as a crew reads it at one box: joints of consecutive fibers in one line, and what each cable holds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Ints, positions, row_positions
from ..core.stopping import checkpoint
from .colors import coding_of
from .light import Light
from .records import Cable, Joint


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
        self._lines: dict[int, list[SheetLine]] = defaultdict(list)  # by box
        for line in _lines(light):
            self._lines[line.first.encl_id].append(line)
        self._enters: dict[int, dict[int, int]] = defaultdict(dict)  # the box, by cable and fiber
        self._leaves: dict[int, dict[int, int]] = defaultdict(dict)
        checkpoint()
        for joint in light.joints:
            if joint.from_kind == "cable":
                self._leaves[joint.from_id or 0][joint.from_no] = joint.encl_id
            if joint.to_kind == "cable":
                self._enters[joint.to_id][joint.to_no] = joint.encl_id
        self.cables_in: dict[int, list[Cable]] = defaultdict(list)
        for cable in self.assets.cables:
            for box in self.assets.stops[cable.cable_id]:
                self.cables_in[box].append(cable)

    def lines(self, box: int) -> list[SheetLine]:
        return self._lines[box]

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


def _lines(light: Light) -> Iterator[SheetLine]:
    """Box by box, in the order of their joints."""
    onward = row_positions((light.from_no, light.from_id, light.from_kind), (light.to_no, light.to_id, light.to_kind))
    leads_to = np.where(light.ends_at("cable") & (onward >= 0), light.box[onward], 0)
    target = np.where(light.client >= 0, light.client, light.to_id)
    # Along a line, the numbers go up by one on both sides, and all these stay the same.
    alike = [light.box, leads_to, light.is_lit, light.is_new, light.sort]
    alike += [light.from_kind, light.from_id, _tubes(light, light.starts_at("cable"), light.from_id, light.from_no)]
    alike += [light.to_kind, target, _tubes(light, light.ends_at("cable"), light.to_id, light.to_no)]
    order = np.argsort(light.box, kind="stable")
    goes_on = (np.diff(light.from_no[order]) == 1) & (np.diff(light.to_no[order]) == 1)
    for column in alike:
        goes_on &= column[order[1:]] == column[order[:-1]]
    is_first = np.ones(len(order), bool)
    is_first[1:] = ~goes_on
    firsts = order[is_first]
    lasts = order[np.roll(is_first, -1)]
    columns = firsts, lasts, leads_to[firsts], light.is_lit[firsts]
    for first, last, box, is_lit in zip(*(column.tolist() for column in columns), strict=True):
        yield SheetLine(light.joints[first], light.joints[last], box or None, not is_lit)


def _tubes(light: Light, in_cable: Bools, cable_ids: Ints, fibers: Ints) -> Ints:
    """By joint: the tube at one of its ends, counted from 0; and 0 where that end is in no cable."""
    cables = light.assets.cables
    per_tube = np.array([coding_of(row).fibers_per_tube for row in cables], np.int64)
    cable = positions(np.array([row.cable_id for row in cables], np.int64), cable_ids[in_cable])
    tubes = np.zeros(len(fibers), np.int64)
    tubes[in_cable] = (fibers[in_cable] - 1) // per_tube[cable]
    return tubes
