"""Chooses the pieces of cable and the closures of a tree by dynamic programming, from the leaves up.

A place is either opened or passed. One cable leaves an opened place upwards. It starts there, with all fibers that
go on spliced to it, or it is one of those that arrive from below and stays uncut. At a place that is passed, the
cables of all branches run on side by side, up to the next opened place.

A fiber carries one signal, so a cable needs one for each signal anywhere along it, and its size is known only at its
upper end. The state of an opened place is therefore a short list of labels: the ways in which a cable may leave it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from ..core.stopping import checkpoint
from .rules import PackRules, Sheaf
from .sections import Section
from .tree import Tree

MOST_PASSED = 8  # junctions in a row that cables may pass side by side
MOST_LABELS = 8
DROP_REACH = 150.0  # metres beyond its lead-in that a cable of a drop size may run


class Run(NamedTuple):
    """A sheaf from one cut end to the other."""

    stops: list[int]  # the opened places, from the top
    sections: list[Section]  # from the top
    sizes: tuple[int, ...]


class _Label(NamedTuple):
    """A cable that is not ended yet."""

    cost: float  # of all below it, without its own metres
    fibers: int
    length: float  # with slack
    room: float
    excused: int  # up to so many fibers it may lack spares, since a duct on its way leaves no room for them
    drop_reach: float  # the length up to which it may be of a drop size
    place: int  # where it was last opened
    before: _Label | None  # the same cable as it arrived there


class _Branch(NamedTuple):
    """The cheapest way to cable a branch up to an opened place, with all its cables cut there."""

    cost: float
    ending: list[_Label]
    going_on: list[tuple[float, _Label]]  # cables that might stay uncut: each with the branch's cost but its metres


def choose_runs(tree: Tree, rules: PackRules, cut_at_branches: bool = False) -> list[Run]:
    return list(_Program(tree, rules, cut_at_branches).runs())


class _Program:
    def __init__(self, tree: Tree, rules: PackRules, cut_at_branches: bool) -> None:
        self.tree = tree
        self.rules = rules
        self.sheaf = cache(rules.sheaf)
        self.cut_at_branches = cut_at_branches
        self.labels: dict[int, list[_Label]] = {}  # by place: the cable at the upper end of the section above it
        self.room: dict[int, float] = {}  # by place: of that section, and at least that which its fibers take
        self.passable: set[int] = set()
        for place in reversed(tree.order):
            checkpoint()
            if place in tree.above:
                self.labels[place] = self._open(place)
                if not (cut_at_branches or tree.must_open(place)):
                    self.passable.add(place)

    def _sheaf(self, label: _Label) -> Sheaf:
        return self.sheaf(label.fibers, label.room, label.length <= label.drop_reach)

    def _cost_if_cut(self, label: _Label) -> float:
        """Infinite for a cable that breaks a rule."""
        sheaf = self._sheaf(label)
        length = label.length + self.rules.slack
        if sheaf.fibers > label.room or length > self.rules.drum_length + 1e-6:
            return math.inf
        return label.cost + sheaf.price * length if sheaf.has_spares or label.fibers <= label.excused else math.inf

    def _open(self, place: int) -> list[_Label]:
        tree = self.tree
        rules = self.rules
        section = self.tree.above[place]
        below = self._side_by_side(place, 0.0, math.inf, 0, ())
        here = rules.closure_cost * tree.is_priced(place) + rules.splice_cost * tree.routes.passing[place]
        lead_in = tree.lead_in(place)
        length = rules.slack + section.length
        drop_reach = -1.0 if lead_in is None else rules.slack + lead_in + DROP_REACH
        alone = self.sheaf(section.fibers, section.room, length <= drop_reach)
        room = self.room[place] = max(section.room, alone.fibers)
        excused = 0 if alone.has_spares else section.fibers
        fresh = _Label(here + below.cost, section.fibers, length, room, excused, drop_reach, place, None)
        is_branching = len(tree.children[place]) > 1 or place in tree.loose_ends
        if tree.is_olt(place) or (self.cut_at_branches and is_branching):
            return [fresh]

        uncut = []
        shared = {}
        for cost, label in below.going_on:
            if label.place not in shared:
                shared[label.place] = section.shared_with(tree.above[label.place])
            if through := shared[label.place]:
                longer = _Label(
                    here + cost - rules.splice_cost * through,
                    label.fibers + section.fibers - through,
                    label.length + length,
                    min(label.room, room),
                    max(label.excused, excused),
                    -1.0,
                    place,
                    label,
                )
                if (cost_if_cut := self._cost_if_cut(longer)) < math.inf:
                    uncut.append((cost_if_cut, longer))
        kept = [fresh]
        for _, label in sorted(uncut, key=lambda pair: pair[0]):
            price = self._sheaf(label).price
            if len(kept) < MOST_LABELS and not any(_dominates(other, label, price) for other in kept):
                kept.append(label)
        return kept

    def _side_by_side(self, place: int, metres: float, share: float, passed: int, uncut_way: Sequence[int]) -> _Branch:
        """All branches below a place. Their cables run `metres` further, with `share` of room for each fiber."""
        branches = [self._branch(child, metres, share, passed, uncut_way) for child in self.tree.children[place]]
        total = sum(branch.cost for branch in branches)
        if total == math.inf:
            return _Branch(total, [], [])
        return _Branch(
            total,
            [label for branch in branches for label in branch.ending],
            [(total - branch.cost + cost, label) for branch in branches for cost, label in branch.going_on],
        )

    def _branch(self, place: int, metres: float, share: float, passed: int, uncut_way: Sequence[int]) -> _Branch:
        """`uncut_way` leads up from where a cable that is to stay uncut was last opened. That cable is left out."""
        if uncut_way and place == uncut_way[0]:
            return _Branch(0.0, [], [])
        section = self.tree.above[place]
        cost = math.inf
        ending = []
        going_on = []
        for label in () if place in uncut_way else self.labels[place]:
            if passed:
                room = min(label.room, math.floor(share * section.fibers + 1e-9) if share < math.inf else share)
                label = _Label(label.cost, label.fibers, label.length + metres, room, *label[4:])
            if (cost_if_cut := self._cost_if_cut(label)) < math.inf:
                going_on.append((label.cost, label))
                if cost_if_cut < cost:
                    cost = cost_if_cut
                    ending = [label]
        if place in self.passable and passed < MOST_PASSED:
            share = min(share, self.room[place] / section.fibers)
            unopened = self._side_by_side(place, metres + section.length, share, passed + 1, uncut_way)
            going_on += unopened.going_on
            if unopened.cost < cost:
                cost = unopened.cost
                ending = unopened.ending
        return _Branch(cost, ending, going_on)

    def runs(self) -> Iterator[Run]:
        tree = self.tree
        opened: list[tuple[int, _Label | None]] = [(place, None) for place in tree.order if place not in tree.above]
        while opened:
            checkpoint()
            place, uncut = opened.pop()
            uncut_way = self._way_up(uncut.place, place) if uncut else []
            for last in self._side_by_side(place, 0.0, math.inf, 0, uncut_way).ending:
                stops = [place]
                label = last
                while True:
                    stops.append(label.place)
                    opened.append((label.place, label.before))
                    if label.before is None:
                        break
                    label = label.before
                sections = [tree.above[lower] for lower in reversed(self._way_up(stops[-1], place))]
                yield Run(stops, sections, self._sheaf(last).sizes)
        for section in tree.loose:
            yield Run(list(section.ends), [section], self.sheaf(section.fibers, section.room, False).sizes)

    def _way_up(self, place: int, top: int) -> list[int]:
        """The places from one up to another, without that."""
        way = []
        while place != top:
            way.append(place)
            place = self.tree.above[place].other_end(place)
        return way


def _dominates(one: _Label, other: _Label, price: float) -> bool:
    """Whether one cable is as good as the other however they go on. `price` is the least that the other will cost."""
    return (
        one.fibers <= other.fibers
        and one.length <= other.length
        and one.room >= other.room
        and one.cost + price * one.length <= other.cost + price * other.length
    )
