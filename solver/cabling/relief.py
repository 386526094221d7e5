"""Moves splices out of a box that no item can hold, into further closures beside it.

Two cables that meet in the full box are both opened in the new closure as well, which takes a slack of each.
"""

from __future__ import annotations

from collections import Counter, defaultdict

from ..model.cable_rules import CableRules
from .enclosures import OVERFULL_COST, Enclosure
from .layout import Layout
from .runs import Run

_Meeting = tuple[int, int]  # a leg, and the first of its two rides that are spliced together


def relieve_full_boxes(layout: Layout, rules: CableRules) -> None:
    if not layout.enclosures.prices.real_parts:
        return
    splices = Counter({box: fixed[0] for box, fixed in layout.fixed.items()})
    entries = Counter({box: fixed[1] for box, fixed in layout.fixed.items()})
    for run in layout.runs:
        for box in run.stops + run.stops[1:-1]:
            entries[box] += len(run.sizes)
    meetings: dict[Enclosure, list[_Meeting]] = defaultdict(list)
    for leg, rides in enumerate(layout.rides):
        for nth, ride in enumerate(rides[:-1]):
            splices[ride.exit] += layout.legs[leg].fibers
            meetings[ride.exit].append((leg, nth))

    for box, waiting in meetings.items():
        while box.choice.cheapest(splices[box], 0)[0] >= OVERFULL_COST:
            moved = _fill_closure(layout, box, waiting, rules)
            if not moved:
                break
            splices[box] -= moved
        item = box.choice.cheapest(splices[box], entries[box])[1]
        if item and not box.box.built:
            box.box.item = item.code


def _fill_closure(layout: Layout, box: Enclosure, waiting: list[_Meeting], rules: CableRules) -> int:
    """With as much as it takes of the splices between the two runs that have the most. Returns their number."""
    choice = layout.enclosures.closures
    between: dict[tuple[Run, Run], list[_Meeting]] = defaultdict(list)
    for leg, nth in waiting:
        one, other = (ride.run for ride in layout.rides[leg][nth : nth + 2])
        if one is not other and _has_slack_left(one, rules) and _has_slack_left(other, rules):
            between[one, other].append((leg, nth))
    if not between:
        return 0
    runs = max(between, key=lambda pair: sum(layout.legs[leg].fibers for leg, _ in between[pair]))
    entries = 2 * sum(len(run.sizes) for run in runs)
    chosen = []
    splices = 0
    for leg, nth in between[runs]:
        if choice.cheapest(splices + layout.legs[leg].fibers, entries)[0] < OVERFULL_COST:
            splices += layout.legs[leg].fibers
            chosen.append((leg, nth))
    if not chosen:
        return 0

    closure = layout.enclosures.new("closure", box.place)
    item = choice.cheapest(splices, entries)[1]
    closure.box.item = item.code if item else None
    for run in runs:
        run.stops.insert(max(run.stops.index(box), 1), closure)
    for leg, nth in chosen:
        rides = layout.rides[leg]
        rides[nth] = rides[nth]._replace(exit=closure)
        rides[nth + 1] = rides[nth + 1]._replace(entry=closure)
        waiting.remove((leg, nth))
    return splices


def _has_slack_left(run: Run, rules: CableRules) -> bool:
    """Whether its drum holds one more."""
    length = sum(section.length for section in run.sections)
    return length + rules.slack * (len(run.stops) + 1) <= rules.drum_length
