"""Counts what the fibers take of the drawn cables and boxes, and by how much that exceeds their limits."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Literal

from .layout import Layout, Line
from .setting import Setting

# A cable has the first two: its size, and what it may use of that if it is to keep its spares. A box has the others.
Measure = Literal["fibers", "usable fibers", "splices", "entries", "level-1 splitters", "level-2 splitters"]
Resource = tuple[Measure, int | Line]  # with the box's id or the cable

SPLITTERS: dict[int, Measure] = {1: "level-1 splitters", 2: "level-2 splitters"}

# In splices, for each unit beyond a limit. A few further splices are better than a lack of spares, and any usual way
# round is better than a part that cannot be built. An entry or a splitter stands for several fibers.
PENALTIES: dict[Measure, float] = {
    "fibers": 40.0,
    "usable fibers": 5.0,
    "splices": 20.0,
    "entries": 100.0,
    "level-1 splitters": 200.0,
    "level-2 splitters": 400.0,
}


class Loads:
    def __init__(self, layout: Layout, setting: Setting, usable: dict[Line, int]) -> None:
        """`usable` is by cable, for those whose size is drawn. Boxes have no limits until they get a kind."""
        self.layout = layout
        self.setting = setting
        self.load: dict[Resource, int] = defaultdict(int)
        self.limit: dict[Resource, float] = {}
        self.excess: dict[Resource, float] = {}  # of those that have any
        self.urgency: dict[Resource, float] = {}  # a factor on the penalty, where it is not 1
        self.joints_in = {line: Counter[int]() for line in layout.lines}  # by cable and box: the fibers with a joint
        self.entries: dict[Line, dict[int, int]] = {line: {} for line in layout.lines}  # by cable and box
        for line in layout.lines:
            self._recount_entries(line)
        for line, fibers in usable.items():
            self.limit["fibers", line] = line.feature.size or math.inf
            self.limit["usable fibers", line] = fibers

    def limit_as(self, box: int, kind: str) -> None:
        """Gives a box the limits of the largest items of a kind. Without a buyer's list it has none."""
        items = self.setting.prices.of(kind)
        if not (items and self.setting.prices.real_parts):
            return
        limits: dict[Measure, float] = {
            "splices": _largest(item.splices for item in items),
            "entries": _largest(item.cables for item in items),
        }
        size = _largest(item.size for item in items)
        if kind == "hub":
            limits["level-1 splitters"] = size
            limits["level-2 splitters"] = 0
        elif kind == "cabinet" and size < math.inf:
            limits["level-2 splitters"] = size // self.setting.equipment.split_2
        for measure, limit in limits.items():
            self.limit[measure, box] = limit
            self.add((measure, box), 0)

    def add(self, resource: Resource, amount: int) -> None:
        self.load[resource] += amount
        excess = self.load[resource] - self.limit.get(resource, math.inf)
        if excess > 0:
            self.excess[resource] = excess
        else:
            self.excess.pop(resource, None)

    def add_joints(self, line: Line, box: int, fibers: int) -> None:
        """A cable enters a box as long as any of its fibers has a joint there."""
        joints = self.joints_in[line]
        was_open = box in joints
        joints[box] += fibers
        if not joints[box]:
            del joints[box]
        if was_open != (box in joints):
            self._recount_entries(line)

    def _recount_entries(self, line: Line) -> None:
        """A cable takes one entry of a box in which it ends, and two of one that it passes through."""
        for box, count in self.entries[line].items():
            self.add(("entries", box), -count)
        self.entries[line] = dict.fromkeys(self.joints_in[line], 2) | dict.fromkeys(self.ends(line), 1)
        for box, count in self.entries[line].items():
            self.add(("entries", box), count)

    def ends(self, line: Line) -> tuple[int, int]:
        """The boxes in which a cable ends, in its drawn direction.

        Of several boxes on the point of an end, it is that of the cable's joints which has the fewest entries to give.
        """
        presumed_first, presumed_last = line.ends
        first = self._end(line, presumed_first, taken=presumed_last)
        return first, self._end(line, presumed_last, taken=first)

    def _end(self, line: Line, presumed: int, taken: int) -> int:
        """`taken` is the other end, which is on the same point if the cable has no length."""
        point = self.layout.point_of
        there = [box for box in self.joints_in[line] if point[box] == point[presumed] and box != taken]
        if not there:
            return presumed
        return min(there, key=lambda box: (self.limit.get(("entries", box), math.inf), box != presumed, box))

    def entries_to_open(self, line: Line, box: int) -> int:
        """The further entries that a joint of this cable would take of this box."""
        entries = self.entries[line]
        if box in entries:
            return 0
        point = self.layout.point_of
        idle_ends = (end for end in entries if end not in self.joints_in[line])
        return 1 if any(point[end] == point[box] for end in idle_ends) else 2

    def penalty_of(self, resource: Resource, amount: int) -> float:
        """What so much more would add to the `penalty`."""
        beyond = self.load[resource] + amount - self.limit.get(resource, math.inf)
        if beyond <= 0:
            return 0.0
        return min(beyond, amount) * PENALTIES[resource[0]] * self.urgency.get(resource, 1.0)

    def penalty(self) -> float:
        """Of all that is beyond a limit, each with its urgency."""
        return sum(excess * PENALTIES[one[0]] * self.urgency.get(one, 1.0) for one, excess in self.excess.items())

    def breach(self) -> float:
        """The same without the urgencies, and so a measure that stays the same throughout."""
        return sum(excess * PENALTIES[one[0]] for one, excess in self.excess.items())

    def overfull(self) -> int:
        """The number of limits that are exceeded, not counting spares."""
        return sum(measure != "usable fibers" for measure, _ in self.excess)


def _largest(limits: Iterable[int | None]) -> float:
    return max(math.inf if limit is None else limit for limit in limits)
