"""Chooses the cables, the closures and the sizes of the boxes by dynamic programming, from the leaves of a tree up.

The tree's vertices are called places here: any junction, box or drum end. A branch is all that hangs below one.

- An *offer* is one way to cable a branch, with its cost and with the cables that arrive at its upper end. The state of
  a branch is a short list of offers, the cheapest first.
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

Followed to the letter, that would make far too many offers. So four rules prune them. The cabling that is left
may thus be a little dearer than the cheapest.

1. Each step drops an offer if a cheaper one is as good however the cables go on, and keeps only so many of the rest.
   `Offers.best` in `offers.py` does that.
2. A closure is tried beside a box only if the box is *tight*: its cheapest item would not hold all the cables that
   arrive, with every fiber spliced. A box that is not tight can make the closure's splices itself, for no higher
   price of its own, so the closure would only add its price and slack.
3. Of n branches, 2^n sets S could enter a box. Beyond three branches only five are tried (`_ways_to_part`).
4. Several branches are spliced in at most one closure, unless a row of small ones may be cheaper (`_gather`).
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
_ALL_SETS_UP_TO = 3  # branches, which have 8 sets. Few places have more
_UPPER_BOXES = ("olt", "cabinet", "hub", "closure")  # in their order in a row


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
        """The boxes stand in a row. From the lowest up, what leaves each is one more branch of the next.

        Building boxes are the lowest, and take no branch: one cable feeds them all, and they hold no joints of others.
        """
        from_below: list[Branch] = []  # what leaves the box before, once there is one
        for box in reversed(boxes):
            if box.box.kind == "building_box":
                from_below = [self._at_box(box, from_below)]
        row = sorted((box for box in boxes if box.box.kind != "building_box"), key=_upper_first)
        if not row:
            gathered = self._gather(branches + from_below)
            return self.steps.pass_or_splice(gathered) if branches else gathered
        own = _share_branches(row, branches) if len(row) > 1 else {row[0]: branches}
        for box in reversed(row):
            arriving = sorted(own[box] + from_below, key=lambda branch: -branch.load.fibers)
            from_below = [self._at_box(box, arriving)]
        return from_below[0]

    def _at_box(self, box: Enclosure, branches: list[Branch]) -> Branch:
        """The state above one box: either all branches enter it, or some pass it by."""
        steps = self.steps
        gathered = self._gather(branches)
        all_enter = steps.open(gathered, box)
        if not (branches and self.has_real_parts):
            return all_enter
        if self._is_tight(box, gathered, all_enter):
            others = self._with_a_closure(box, branches, gathered)
        else:
            others = self._without_a_closure(box, branches)
        return steps.either([all_enter, *others])

    def _is_tight(self, box: Enclosure, arriving: Branch, leaving: Branch) -> bool:
        """Rule 2. The cables that arrive are counted as their cheapest offer has them."""
        splices = arriving.turning + arriving.load.fibers
        entries = arriving.offers[0].cables + self.steps.alone(leaving.load).cables
        return not box.least_holds(splices, entries)

    def _with_a_closure(self, box: Enclosure, branches: list[Branch], gathered: Branch) -> Iterator[Branch]:
        """The ways to relieve a tight box.

        A closure below it splices all branches into one cable, which alone enters the box. Or some branches pass the
        box, and a closure above it may splice them to the cable that leaves it.
        """
        steps = self.steps
        if len(branches) > 1:
            in_closure = steps.open(gathered, None)
            yield steps.open(in_closure, box)
        for entering, passing in _ways_to_part(branches):
            yield steps.pass_or_splice(self._passed_by(box, entering, passing))

    def _without_a_closure(self, box: Enclosure, branches: list[Branch]) -> Iterator[Branch]:
        """Branches may pass a box that is not tight too, which saves their slack and splices.

        With no closure here, that is possible only if no fiber of theirs ends in the box or turns at this place.
        """
        for entering, passing in _ways_to_part(branches):
            if any(_exchanged(branch, box) for branch in passing):
                continue
            side_by_side = self._passed_by(box, entering, passing)
            if not side_by_side.turning:
                yield side_by_side

    def _passed_by(self, box: Enclosure, entering: list[Branch], passing: list[Branch]) -> Branch:
        """join(open(join(S), box), the branches outside S), where S are those that enter."""
        leaving = self.steps.open(self._gather(entering), box)
        return self._gather([leaving, *passing])

    def _gather(self, branches: Sequence[Branch]) -> Branch:
        """join(B1 ... Bn). Whether a box takes them all after that is for the caller to say.

        By rule 4 they may get a row of closures on the way, each of which takes up one more branch:

            join(pass_or_splice(join(... pass_or_splice(join(B1, B2)) ..., Bn-1)), Bn)
        """
        steps = self.steps
        if not branches:
            return NO_BRANCH
        if not self._outgrow_one_closure(branches):
            return reduce(steps.join, branches)
        gathered = branches[0]
        for branch in branches[1:-1]:
            gathered = steps.pass_or_splice(steps.join(gathered, branch))
        return steps.join(gathered, branches[-1])

    def _outgrow_one_closure(self, branches: Sequence[Branch]) -> bool:
        """Whether one closure for them all costs more than the cheapest for each. It does if none is large enough."""
        if len(branches) <= 2 or not self.has_real_parts:
            return False
        closures = self.steps.closures
        splices = sum(branch.load.fibers for branch in branches)
        entries = len(branches) + 1  # with the cable that leaves
        cost_of_one, _ = closures.cheapest(splices, entries)
        return cost_of_one > closures.least_cost * len(branches)


def _exchanged(branch: Branch, box: Enclosure) -> int:
    """The fibers of a branch that end in a box at its place."""
    return sum(count for strand, count in branch.strands.items() if strand.place == box.place and strand in box.strands)


def _upper_first(box: Enclosure) -> int:
    """A row follows the light: the boxes that give it, then the closures, and then the terminals."""
    kind = box.box.kind
    return _UPPER_BOXES.index(kind) if kind in _UPPER_BOXES else len(_UPPER_BOXES)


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
    """Into those that enter a box and those, at least one, that pass it. The branches come thickest first."""
    count = len(branches)
    if count <= _ALL_SETS_UP_TO:
        sets = [chosen for size in range(count) for chosen in combinations(range(count), size)]
    else:
        # Rule 3. The thickest brings a box the most splices and the thinnest the fewest, so the sets turn on those.
        # The fifth set is that of all branches, which `_at_box` tries itself.
        only_the_thickest = (0,)
        only_the_thinnest = (count - 1,)
        all_but_the_thickest = tuple(range(1, count))
        sets = [(), only_the_thickest, only_the_thinnest, all_but_the_thickest]
    for chosen in sets:
        entering = [branches[nth] for nth in chosen]
        passing = [branch for nth, branch in enumerate(branches) if nth not in chosen]
        yield entering, passing


def _building_reach(network: Network, section: Section, place: int, slack: float) -> float:
    """The length up to which a cable from this place may be of a size that is for one building only.

    Only a cable that starts at the end of a lead-in has any.
    """
    edge = section.edges[0 if section.ends[0] == place else -1]
    if network.kind[edge] != LEAD_IN:
        return NO_REACH
    return slack + float(network.problem.length[edge]) + BUILDING_REACH
