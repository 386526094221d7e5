"""The cheapest boxes and splitters of one level on a given tree, by dynamic programming.

The state at a node is the number f of this level's fibers that come down the way to it; it is negative where they go
up. From the leaves up, with the children c of a node v:

    taken[v, t]  = the least sum of offer[c, f_c] such that the f_c and v's own need add up to t
    served[v, f] = the least of taken[v, t] + the price of n splitters and their box, with f <= t <= f + n * ratio
    offer[v, f]  = served[v, f] + the price of |f| fibers on the way, and of too little room for them

Where each terminal must be fed from one site, every node has one *source*: its parent, its own splitters, or one child.
`served` is then the least over these, and only the source may send fibers to the node. That keeps the nodes of each
site connected, and no two sites meet in a node.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.contraction import Contraction
from ....core.graphs.forest import Forest
from ....core.stopping import checkpoint
from ....model.cover import Cover
from .fiber_table import FiberTable

_NOTHING = FiberTable(0, np.zeros(1))


@dataclass(frozen=True, eq=False)
class Level:
    """Splitters and the fibers that leave them. A *feeder* is a fiber that runs to such a splitter."""

    ratio: int
    one_site: bool  # whether each terminal must be fed from one site
    most_fibers: int  # down or up an edge from a node where a box could take their place
    overload_price: float  # of a fiber for which an edge has no room
    boxes: Cover  # by their splitters
    cable_sizes: Cover | None  # a metre, by fibers and feeders together. With it, `fiber` is not read
    # By node
    hosts: Bools
    splitter: Floats  # with all that feeds it
    box_load: Floats  # the pinned splitters less the room in built boxes; -inf where no box is needed
    given: Ints  # outputs that are there already, in built or pinned splitters
    housed: Bools  # whether it has such outputs, or room in a box that is there already
    one_way: Bools  # whether no fiber may go up from it
    # By edge
    length: Floats
    fiber: Floats
    cable: Floats  # once it takes more than its spare fibers
    room: Floats  # for these fibers and their feeders
    fibers_per_feeder: Floats  # inf where the feeders have their room already
    spare: Ints  # fibers of built cables that are left for this level


class _Supply(NamedTuple):
    """One way of serving a node."""

    offers: list[FiberTable]  # of its children, as far as this way allows them
    sums: list[FiberTable]  # of its own need, and then with the first child, the first two, and so on
    uses_own: bool  # whether the node's own outputs and new splitters take part
    served: FiberTable


def place_splitters(forest: Forest, need: Ints, level: Level) -> tuple[Ints, Ints]:
    """New splitters by node, and signed fibers by edge."""
    return _Program(forest, need, level).solve()


class _Program:
    """It works on the contracted forest, by whose numbers the lists go."""

    def __init__(self, forest: Forest, need: Ints, level: Level) -> None:
        self.forest = forest
        self.level = level
        self.upward = min(level.most_fibers, int(need.sum()))  # the most fibers that go up an edge
        below = forest.below(need)
        # By node: whether its edge may lack room, with all need below it and the most fibers that go up and come back.
        tight = np.append(level.room, np.inf)[forest.edge] < below + 2 * self.upward
        self.tree = tree = Contraction.of(forest, _nodes_that_matter(forest, need, below, tight, level))
        self.nodes = tree.nodes.tolist()
        self.parent = tree.parent.tolist()
        self.need = need[tree.nodes].tolist()
        self.below = below[tree.nodes].tolist()
        self.tight = tight[tree.nodes].tolist()
        self.given_below = forest.below(level.given)[tree.nodes].tolist()
        self.edge = forest.edge[tree.nodes].tolist()
        self.fiber = tree.sums(level.fiber).tolist()
        self.cable = tree.sums(level.cable).tolist()
        self.length = tree.sums(level.length).tolist()
        self.children: list[list[int]] = [[] for _ in self.nodes]

        # The prices are looked up in tables. No edge carries more than all need and all given outputs, there and back.
        most_fibers = 2 * int(need.sum() + level.given.max(initial=0)) + level.ratio
        most_splitters = 2 * most_fibers // level.ratio + int(max(level.box_load.max(initial=0), 0))
        self.counts = np.arange(most_splitters + 2)
        self.box_prices = level.boxes.cost(self.counts)
        self.size_prices = level.cable_sizes.cost(np.arange(most_fibers)) if level.cable_sizes else None

    def solve(self) -> tuple[Ints, Ints]:
        offers: dict[int, FiberTable] = {}
        supplies: list[list[_Supply]] = [[] for _ in self.nodes]
        for at in reversed(range(len(self.nodes))):
            checkpoint()
            supplies[at] = self._supplies(at, [offers[child] for child in self.children[at]])
            if self.parent[at] >= 0:
                self.children[self.parent[at]].append(at)
                offers[at] = self._offer(at, supplies[at])

        splitters = np.zeros(len(self.forest.parent), np.int64)
        down = [0] * len(self.nodes)
        for at, node in enumerate(self.nodes):
            supply = min(supplies[at], key=lambda one: one.served.at(down[at]))
            taken = down[at]
            if supply.uses_own:
                splitters[node], taken = self._own_outputs(at, supply.sums[-1], down[at])
            for index in reversed(range(len(supply.offers))):
                fibers = supply.sums[index].share(supply.offers[index], taken) if index else taken - self.need[at]
                down[self.children[at][index]] = fibers
                taken -= fibers
        return splitters, self._flows(np.array(down, np.int64))

    def _supplies(self, at: int, offers: list[FiberTable]) -> list[_Supply]:
        node = self.nodes[at]
        has_own = bool(self.level.hosts[node] or self.level.given[node])
        if not self.level.one_site:
            sums = self._sums(at, offers)
            return [_Supply(offers, sums, has_own, self._with_own(at, sums[-1], math.inf) if has_own else sums[-1])]

        taking = [offer.between(0, math.inf) for offer in offers]
        sums = self._sums(at, taking)
        most = self.level.most_fibers if self.level.hosts[node] else math.inf
        supplies = [_Supply(taking, sums, False, sums[-1].between(0, most))]
        if has_own:
            supplies.append(_Supply(taking, sums, True, self._with_own(at, sums[-1], 0)))
        for index, offer in enumerate(offers):
            if offer.least < 0:
                parts = [*taking[:index], offer.between(-math.inf, -1), *taking[index + 1 :]]
                sums = self._sums(at, parts)
                supplies.append(_Supply(parts, sums, False, sums[-1].between(-math.inf, 0)))
        return supplies

    def _sums(self, at: int, offers: list[FiberTable]) -> list[FiberTable]:
        own = FiberTable(self.need[at], _NOTHING.costs)
        if not offers:
            return [own]
        first = FiberTable(offers[0].least + own.least, offers[0].costs)
        return [own, *accumulate(offers[1:], FiberTable.plus, initial=first)]

    def _helped(self, at: int, taken: FiberTable) -> FiberTable:
        """The same costs where the node's built or pinned outputs supply up to `given` of the fibers for nothing."""
        given = min(self.level.given.item(self.nodes[at]), taken.most + self.upward)
        return taken.helped(given) if given > 0 else taken

    def _with_own(self, at: int, taken: FiberTable, most: float) -> FiberTable:
        """`served` up to so many fibers, from the outputs that the node has and from new splitters."""
        level = self.level
        node = self.nodes[at]
        taken = self._helped(at, taken)
        if not level.hosts[node]:
            return taken.between(-math.inf, most)
        up = self.parent[at]
        sent_up = self.upward if up >= 0 else 0
        if self.tight[at]:
            sent_up = int(min(sent_up, max(level.room.item(self.edge[at]), 0)))
        elif up >= 0 and level.hosts[self.nodes[up]] and not level.housed[node]:
            # A box that sends up more than it sends down had better stand at the parent.
            sent_up = min(sent_up, self.below[at] + level.ratio)
        last = int(min(taken.most, level.most_fibers, most if up >= 0 else 0))
        first = min(-sent_up, last)
        return taken.with_splitters(first, last, level.ratio, self._prices(node, taken.most - first))

    def _prices(self, node: int, outputs: int) -> Floats:
        """By the number of new splitters at a node, as far as so many outputs need: those and their boxes."""
        counts = self.counts[: outputs // self.level.ratio + 2]
        prices = self.level.splitter[node] * counts
        load = self.level.box_load.item(node)
        if load == 0:
            return np.asarray(prices + self.box_prices[: len(counts)])
        boxes = self.box_prices[np.maximum(counts + load, 0).astype(np.int64)]
        return np.asarray(prices + boxes - boxes[0])

    def _own_outputs(self, at: int, taken: FiberTable, fibers: int) -> tuple[int, int]:
        """The choice behind `_with_own`: the new splitters, and the fibers that are taken."""
        node = self.nodes[at]
        count = 0
        if self.level.hosts[node]:
            helped = self._helped(at, taken).between(fibers, math.inf)
            counts = -((fibers - helped.fibers) // self.level.ratio)
            best = int((helped.costs + self._prices(node, helped.most - fibers)[counts]).argmin())
            count = int(counts[best])
            fibers = helped.least + best
        given = self.level.given.item(node)
        return count, taken.cheapest(fibers, fibers + given) if given else fibers

    def _offer(self, at: int, supplies: list[_Supply]) -> FiberTable:
        level = self.level
        served = supplies[0].served
        for supply in supplies[1:]:
            served = served.lower(supply.served)
        served = served.between(0 if level.one_way[self.nodes[at]] else -self.upward, math.inf)
        fibers = served.fibers
        edge = self.edge[at]
        spare = level.spare.item(edge)
        # A branch with need takes a fiber or a feeder in any case, unless something in it is built.
        is_plain = self.below[at] and not (self.tight[at] or spare or self.given_below[at])
        if is_plain and self.size_prices is None:
            return FiberTable(served.least, served.costs + self.fiber[at] * np.abs(fibers))

        # The edge carries this level's fibers, and the feeders of the new splitters that serve the rest below it.
        from_new_splitters = np.maximum(self.below[at] - self.given_below[at] - fibers, 0)
        load = np.abs(fibers) + np.ceil(from_new_splitters / level.fibers_per_feeder[edge]).astype(np.int64)
        if self.size_prices is None:
            costs = served.costs + self.fiber[at] * np.maximum(np.abs(fibers) - spare, 0)
        else:
            costs = served.costs + self.length[at] * self.size_prices.take(load - spare, mode="clip")
        if not is_plain:
            costs += self.cable[at] * (load > spare) + level.overload_price * np.maximum(load - level.room[edge], 0)
        # More fibers than there is room for matter only if they cannot be helped.
        most = max(level.room.item(edge), abs(served.least + int(costs.argmin())))
        return FiberTable(served.least, costs).between(-most, most)

    def _flows(self, down: Ints) -> Ints:
        sign = np.zeros(len(self.level.fiber) + 1, np.int64)
        sign[self.forest.edge] = self.forest.sign
        flows = np.zeros(len(self.level.fiber), np.int64)
        flows[self.tree.edges] = down[self.tree.owner] * sign[self.tree.edges]
        return flows


def _nodes_that_matter(forest: Forest, need: Ints, below: Ints, tight: Bools, level: Level) -> Bools:
    """Those with need or a built box, the sites where a box may be best, and the ends of edges that are not plain.

    Between two sites, a box on a stretch without need is no better than at one of its ends. In a branch without need,
    only the first site counts, and only if the node at which the branch starts is none.
    """
    hosts = level.hosts
    in_branches = Forest(forest.order, np.where(below > 0, -1, forest.parent), forest.edge, forest.sign)
    first_sites = hosts & (below == 0) & (in_branches.above(hosts.astype(np.int64)) == 1)
    matters = (need > 0) | level.housed | first_sites
    lower = np.flatnonzero((forest.below(matters.astype(np.int64)) > 0) & (forest.parent >= 0))
    upper = forest.parent[lower]
    is_special = tight[lower] | (level.spare[forest.edge[lower]] > 0) | (level.one_way[lower] != level.one_way[upper])
    matters[lower[is_special | (hosts[lower] & ~hosts[upper])]] = True
    matters[upper[is_special | (hosts[upper] & ~hosts[lower])]] = True
    return matters
