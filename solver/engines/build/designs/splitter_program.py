"""The cheapest boxes and splitters of one level on a given tree, by dynamic programming.

The state at a node is the number of fibers that come down its edge; it is negative where they go up.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import Forest
from ....core.stopping import checkpoint

_LARGEST_SQUARE = 200_000  # pairs of states that are added in one array


@dataclass(frozen=True, eq=False)
class Level:
    """Splitters and the fibers that leave them."""

    ratio: int
    hosts: Bools  # by node
    splitter: Floats  # by node, with all that feeds it
    box: Floats  # by node
    box_size: Floats  # by node; inf for no limit
    fiber: Floats  # by edge
    cable: Floats  # by edge, once it takes more than its spare fibers
    room: Floats  # by edge, for these fibers and the feeders of their splitters
    fibers_per_feeder: Floats  # by edge; inf where the feeders have their room already
    overload_price: float
    most_fibers: int  # down or up an edge from a node where a box could take their place
    given: Ints  # by node: outputs that are there already, in built or pinned splitters
    housed: Bools  # by node: whether it has such outputs, or room in a box that is there already
    spare: Ints  # by edge: fibers of built cables that are left for this level
    one_way: Bools  # by node: no fiber may go up from it


@dataclass(frozen=True, eq=False)
class _Costs:
    least: int  # fibers
    costs: Floats  # for least, least + 1 and so on

    @property
    def most(self) -> int:
        return self.least + len(self.costs) - 1

    def plus(self, other: _Costs) -> _Costs:
        """The min-plus convolution."""
        short, long = sorted((self.costs, other.costs), key=len)
        size = len(short) + len(long) - 1
        if len(short) * size <= _LARGEST_SQUARE:
            # Each row is one longer than the result, so that reading them as shorter rows shifts each by one.
            sums = np.full((len(short), size + 1), np.inf)
            sums[:, : len(long)] = short[:, None] + long
            return _Costs(self.least + other.least, sums.ravel()[: len(short) * size].reshape(-1, size).min(axis=0))
        costs = np.full(size, np.inf)
        for shift, cost in enumerate(short):
            part = costs[shift : shift + len(long)]
            np.minimum(part, long + cost, out=part)
        return _Costs(self.least + other.least, costs)

    def helped(self, given: int) -> _Costs:
        """When up to so many of the fibers are there already."""
        padded = np.concatenate([np.full(given, np.inf), self.costs])
        ahead = minimum_filter1d(padded, given + 1, mode="nearest", origin=-((given + 1) // 2))
        return _Costs(self.least - given, ahead)

    def cheapest(self, least: int, most: int) -> int:
        """The cheapest number of fibers in this range."""
        first = max(least - self.least, 0)
        return self.least + first + int(self.costs[first : most - self.least + 1].argmin())

    def share(self, other: _Costs, total: int) -> int:
        """The other's fibers, when both take `total` together."""
        fibers = np.arange(max(other.least, total - self.most), min(other.most, total - self.least) + 1)
        return int(fibers[(other.costs[fibers - other.least] + self.costs[total - fibers - self.least]).argmin()])


def place_splitters(forest: Forest, need: Ints, level: Level) -> tuple[Ints, Ints]:
    """Splitters by node, and signed fibers by edge."""
    parent = forest.parent.tolist()
    edge = forest.edge.tolist()
    hosts = level.hosts.tolist()
    below = forest.below(need).tolist()
    own = need.tolist()
    given = level.given.tolist()
    housed = level.housed.tolist()
    given_below = forest.below(level.given).tolist()
    nodes = _nodes_of_use(forest, below, hosts, housed)
    upward = min(level.most_fibers, int(need.sum()))
    children: dict[int, list[int]] = {node: [] for node in nodes}
    offers: dict[int, _Costs] = {}  # by node, with its edge paid
    sums: dict[int, list[_Costs]] = {}  # of its first child, its first two, and so on
    unboxed: dict[int, _Costs] = {}  # of the nodes that may get a box, without it
    for node in reversed(nodes):
        checkpoint()
        kids = children[node]
        up = parent[node]
        sums[node] = [offers[kids[0]]] if kids else [_Costs(0, np.zeros(1))]
        for child in kids[1:]:
            sums[node].append(sums[node][-1].plus(offers[child]))
        costs = _Costs(sums[node][-1].least + own[node], sums[node][-1].costs)
        if given[node]:
            costs = costs.helped(min(given[node], costs.most + upward))
        tight = up >= 0 and level.room[edge[node]] < below[node] + 2 * upward
        # Between two nodes that may house a box, one is no better on a plain stretch than at its ends.
        plain = up >= 0 and hosts[up] and len(kids) == 1 and hosts[kids[0]] and not (own[node] or tight)
        if hosts[node] and (housed[node] or not plain):
            unboxed[node] = costs
            # A box that sends up more than it sends down had better stand at the parent, if it may.
            movable = up >= 0 and hosts[up] and not (tight or housed[node])
            sent_up = min(upward, below[node] + level.ratio) if movable else upward
            costs = _with_box(costs, -sent_up if up >= 0 else 0, level, node)
        if up >= 0:
            children[up].append(node)
            way = edge[node]
            spare = level.spare[edge[node]]
            fibers = np.arange(max(costs.least, 0 if level.one_way[node] else -upward), costs.most + 1)
            paid = costs.costs[fibers[0] - costs.least :] + level.fiber[way] * np.maximum(np.abs(fibers) - spare, 0)
            # A branch with need takes a fiber or a feeder in any case, unless something in it is built.
            if tight or spare or given_below[node] or not below[node]:
                unmet = np.maximum(below[node] - given_below[node] - fibers, 0)
                load = np.abs(fibers) + np.ceil(unmet / level.fibers_per_feeder[way])
                paid += level.cable[way] * (load > spare) + level.overload_price * np.maximum(load - level.room[way], 0)
            offers[node] = _Costs(int(fibers[0]), paid)

    splitters = np.zeros_like(need)
    down = np.zeros_like(need)
    for node in nodes:
        fibers_in = int(down[node])
        if together := unboxed.get(node):
            taken = np.arange(max(fibers_in, together.least), together.most + 1)
            counts = -((fibers_in - taken) // level.ratio)
            boxes = np.maximum(np.ceil(counts / level.box_size[node]), counts > 0)
            totals = together.costs[taken - together.least] + counts * level.splitter[node] + boxes * level.box[node]
            best = totals.argmin()
            fibers_in = int(taken[best])
            splitters[node] = counts[best]
        fibers_in -= own[node]
        if given[node]:
            fibers_in = sums[node][-1].cheapest(fibers_in, fibers_in + given[node])
        for child, before in zip(children[node][:0:-1], sums[node][-2::-1], strict=False):
            down[child] = before.share(offers[child], fibers_in)
            fibers_in -= int(down[child])
        down[children[node][:1]] = fibers_in
    flows = np.zeros(len(level.fiber), np.int64)
    hanging = forest.parent >= 0
    flows[forest.edge[hanging]] = (down * forest.sign)[hanging]
    return splitters, flows


def _nodes_of_use(forest: Forest, below: list[int], hosts: list[bool], housed: list[bool]) -> list[int]:
    """Those with need or a built box below them, and the ways from those that may house nothing to the next sites."""
    parent = forest.parent.tolist()
    order = forest.order.tolist()
    open_way = [amount > 0 for amount in below]
    for node in order:
        if not below[node] and parent[node] >= 0:
            open_way[node] = open_way[parent[node]] and not hosts[parent[node]]
    useful = [housed[node] or (open_way[node] and (hosts[node] or below[node] > 0)) for node in range(len(parent))]
    for node in reversed(order):
        if useful[node] and parent[node] >= 0:
            useful[parent[node]] = True
    return [node for node in order if useful[node]]


def _with_box(costs: _Costs, least: int, level: Level, node: int) -> _Costs:
    """The costs from `least` fibers on, when splitters at the node may give any part of what is taken."""
    ratio = level.ratio
    size = level.box_size[node]
    least = min(least, costs.most)
    start = min(least, costs.least)
    count = (costs.most - start) // ratio + 2
    plain = np.full(count * ratio, np.inf)
    plain[costs.least - start : costs.most - start + 1] = costs.costs
    # Shape (count, ratio): a step to the next row takes one more splitter, whose outputs may go unused.
    spent = level.splitter[node] * np.arange(count)[:, None]
    ahead = (np.minimum.accumulate(plain).reshape(count, ratio) + spent)[1:]
    if size >= count:
        ahead = np.minimum.accumulate(ahead[::-1])[::-1]
    else:
        size = int(size)
        ahead = minimum_filter1d(ahead, size, axis=0, mode="nearest", origin=-(size // 2))
        for end in range(len(ahead) - size, 0, -size):
            rows = slice(max(end - size, 0), end)
            np.minimum(ahead[rows], ahead[rows.start + size : end + size] + level.box[node], out=ahead[rows])
    best = np.minimum(plain[:-ratio], (ahead - spent[:-1]).ravel() + level.box[node])
    return _Costs(least, best[least - start : min(costs.most, level.most_fibers) - start + 1])
