"""Chooses the cables, the closures and the sizes of the boxes by dynamic programming, from the leaves of a tree up.

The tree's vertices are called places here: any junction, box or drum end. A branch is all that hangs below one.

- An *offer* is one way to cable a branch, with its cost and with the cables that arrive at its upper end. The state of
  a branch is a short list of offers, none of which another beats (`offers.py`).
- One cable of an offer is its *trunk*. It may yet stay uncut in the next box and take up more fibers there, so its
  size is still open. Any others are *settled*: they end in the next box that they enter, so their sizes are fixed.
- A fiber *turns* at a place if it comes from one branch and goes on into another, and not upwards. That takes a splice,
  and so a box. Fibers that climb to the same turn are counted together, as a *strand* (`tree.py`).

Four steps (`steps.py`) make new states from old ones:

    climb(B, section)  each cable of B runs on along the section
    join(A, B)         their cables run side by side: the trunk of one stays a trunk, and all others are settled
    open(B, box)       all cables of B enter a box, and one leaves it upwards. That is a new trunk, to which all fibers
                       that go on are spliced, or B's own trunk, whose fibers that go on stay uncut. The box is the
                       cheapest item that holds those splices and cable entries
    either(A, B)       the offers of both

A fifth is made of those. It has only the second choice if a fiber turns in B:

    pass_or_splice(B) = either(B, open(B, a new closure))

With B1 ... Bn for the branches that have climbed to a place, its state is

    without a box:   pass_or_splice(join(B1 ... Bn))
    with a box:      either, over the sets S of branches that enter it, of
                     pass_or_splice(join(open(join(S), box), the branches outside S))

Several boxes at a place are a row of such steps, with no length between them. Without a buyer's list a place has one
box, and all branches enter it. The cheapest offer at the root is the answer.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations

from ..core.stopping import checkpoint
from ..topology.network import LEAD_IN, Network
from .enclosures import Enclosure, Enclosures
from .offers import Offer, Offers
from .rules import PackRules
from .sections import Section
from .sizing import Sizer
from .steps import NO_BRANCH, NO_REACH, Branch, Steps
from .tree import Tree

BUILDING_REACH = 150.0  # metres beyond its lead-in that a cable of a size for one building may run
_ALL_SETS_UP_TO = 3  # branches. Of more, only some sets are tried in a box
_HEADS = ("olt", "cabinet", "hub")


def choose_stops(tree: Tree, enclosures: Enclosures, sizer: Sizer, rules: PackRules) -> list[Offer]:
    """For each root the cheapest offer. The stops of all cables hang from it."""
    offers = Offers(sizer, rules.cables, rules.prices.cost("splice"))
    climbed: dict[int, Branch] = {}  # by place: its state at the upper end of the section above it
    chosen = []
    for place in reversed(tree.order):
        checkpoint()
        above = tree.above.get(place)
        reach = NO_REACH
        if above and sizer.has_building_sizes:
            reach = _building_reach(enclosures.design.network, above, place, rules.cables.slack)
        steps = Steps(place, above, offers, enclosures.closures, reach)
        branches = [climbed.pop(child) for child in reversed(tree.children[place])]
        state = _Place(steps, rules.prices.real_parts).state(enclosures.at.get(place, []), branches)
        if above:
            climbed[place] = steps.climb(state, above)
        else:
            chosen += state.offers[:1]
    return chosen


class _Place:
    """The recurrence at one place. Lists of branches have the one with the most fibers first."""

    def __init__(self, steps: Steps, has_real_parts: bool) -> None:
        self.steps = steps
        self.has_real_parts = has_real_parts

    def state(self, boxes: list[Enclosure], branches: list[Branch]) -> Branch:
        """The boxes are taken from the last up, and each hands what leaves it to the one before."""
        arriving: list[Branch] = []
        for box in reversed(boxes):
            if box.box.kind == "building_box":  # one cable feeds them all, and they hold no joints of others
                arriving = [self._at_box(box, arriving)]
        row = sorted((box for box in boxes if box.box.kind != "building_box"), key=_upper_first)
        if not row:
            gathered = self._gather(branches + arriving)
            return self.steps.pass_or_splice(gathered) if branches else gathered
        own = _share_branches(row, branches) if len(row) > 1 else {row[0]: branches}
        for box in reversed(row):
            arriving = [self._at_box(box, sorted(own[box] + arriving, key=lambda branch: -branch.load.fibers))]
        return arriving[0]

    def _at_box(self, box: Enclosure, branches: list[Branch]) -> Branch:
        steps = self.steps
        gathered = self._gather(branches)
        layouts = [steps.open(gathered, box)]
        if not (branches and self.has_real_parts):
            return layouts[0]
        # A closure beside the box can pay only if the least box does not hold all cables, cut and spliced.
        entries = gathered.offers[0].cables + steps.alone(layouts[0].load).cables
        may_need_closure = not box.least_holds(gathered.turning + gathered.load.fibers, entries)
        if may_need_closure and len(branches) > 1:
            layouts.append(steps.open(steps.open(gathered, None), box))
        for inside, outside in _ways_to_part(branches):
            if may_need_closure or not any(_exchanged(branch, box) for branch in outside):
                passing = self._gather([steps.open(self._gather(inside), box), *outside])
                if may_need_closure:
                    layouts.append(steps.pass_or_splice(passing))
                elif not passing.turning:
                    layouts.append(passing)
        return steps.either(layouts)

    def _gather(self, branches: Sequence[Branch]) -> Branch:
        """Joins them. Where they are too many for one closure, each may be taken up by a further one."""
        steps = self.steps
        if len(branches) < 2:
            return branches[0] if branches else NO_BRANCH
        if len(branches) > 2 and self.has_real_parts:
            in_one = steps.closures.cheapest(sum(branch.load.fibers for branch in branches), len(branches) + 1)[0]
            if in_one > steps.closures.least_cost * len(branches):
                others = reduce(lambda one, other: steps.pass_or_splice(steps.join(one, other)), branches[:-1])
                return steps.join(others, branches[-1])
        return reduce(steps.join, branches)


def _exchanged(branch: Branch, box: Enclosure) -> int:
    """The fibers of a branch that end in a box at its place."""
    return sum(count for strand, count in branch.strands.items() if strand.place == box.place and strand in box.strands)


def _upper_first(box: Enclosure) -> int:
    kind = box.box.kind
    return _HEADS.index(kind) if kind in _HEADS else len(_HEADS) + (kind != "closure")


def _share_branches(row: list[Enclosure], branches: list[Branch]) -> dict[Enclosure, list[Branch]]:
    """Each branch comes to the box with which it has the most fibers, and else to the last, so that it passes all.

    The last takes at least the thinnest, which saves a terminal beside a hub a cable of its own.
    """
    own: dict[Enclosure, list[Branch]] = {box: [] for box in row}
    for branch in branches:
        shared = {box: _exchanged(branch, box) for box in reversed(row)}
        is_left_over = branch is branches[-1] and not own[row[-1]] and row[-1].box.kind == "terminal"
        own[row[-1] if is_left_over else max(shared, key=shared.__getitem__)].append(branch)
    return own


def _ways_to_part(branches: list[Branch]) -> Iterator[tuple[list[Branch], list[Branch]]]:
    """Into those that enter a box and those, at least one, that pass it."""
    count = len(branches)
    if count <= _ALL_SETS_UP_TO:
        sets = [chosen for size in range(count) for chosen in combinations(range(count), size)]
    else:
        sets = [(), (0,), (count - 1,), tuple(range(1, count))]
    for chosen in sets:
        yield [branches[nth] for nth in chosen], [one for nth, one in enumerate(branches) if nth not in chosen]


def _building_reach(network: Network, section: Section, place: int, slack: float) -> float:
    """Only a cable that starts at the end of a lead-in has any."""
    edge = section.edges[0 if section.ends[0] == place else -1]
    if network.kind[edge] != LEAD_IN:
        return NO_REACH
    return slack + float(network.problem.length[edge]) + BUILDING_REACH
