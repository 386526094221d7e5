"""Directed cuts: as much of a tree enters a set of nodes as any one client, or node, needs inside it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from itertools import pairwise

import numpy as np

from ....core.arrays import Bools, Floats
from ....core.graphs.forest import distance_from_olts
from ....core.stopping import checkpoint
from ...search.rows import Rows
from .relaxation import LEFT_OUT, Relaxation, Tree

_TRACE = 1e-3  # less than this in an arc is the solver's noise


class ConnectionCuts:
    def __init__(self, relaxation: Relaxation, tree: Tree) -> None:
        self.relaxation = relaxation
        self.tree = tree
        problem = relaxation.problem
        self.tail = relaxation.arc_tail.tolist()
        self.head = relaxation.arc_head.tolist()
        self.entering: list[list[int]] = [[] for _ in range(problem.node_count)]
        for arc, node in enumerate(self.head):
            self.entering[node].append(arc)
        self.outwards = np.argsort(distance_from_olts(problem), kind="stable")

    def border(self, inside: set[int]) -> list[int]:
        return [arc for node in inside for arc in self.entering[node] if self.tail[arc] not in inside]

    def separate(self, x: Floats, tolerance: float, rows: Rows) -> None:
        """Add the cuts that x breaks by more than the tolerance, found by maximum flows.

        A node that gets a whole unit counts as a root for those after it, which keeps each search local.
        """
        relaxation = self.relaxation
        tree = self.tree
        options = self.relaxation.options
        flow = SupportFlow(self, x[tree.arcs], x[tree.arcs] > _TRACE)
        reached = x[tree.nodes][self.outwards] > 1 - tolerance
        fixed = relaxation.program.lower[tree.nodes] > 0
        for node in self.outwards[reached].tolist():
            if not flow.source[node]:
                if inside := flow.cut_off({node: 1.0}, x[tree.nodes[node]] - tolerance):
                    if fixed[list(inside)].any():
                        rows.add(1, (tree.arcs[self.border(inside)], 1))
                    else:
                        rows.add(0, (tree.arcs[self.border(inside)], 1), ([tree.nodes[node]], -1))
                flow.source[node] = True
        if not tree.picks:  # a client that may be left out needs its share of a route
            share = x[tree.nodes]
            for node in np.flatnonzero((share > tolerance) & (relaxation.problem.demand > 0)).tolist():
                if not flow.source[node] and (inside := flow.cut_off({node: 1.0}, share[node] - tolerance)):
                    rows.add(0, (tree.arcs[self.border(inside)], 1), ([tree.nodes[node]], -1))
            return
        picks = relaxation.listed[x[relaxation.listed] > _TRACE]
        picks = picks[~np.array(flow.source)[options.place[picks]]]
        for own in np.split(picks, np.flatnonzero(np.diff(options.client[picks])) + 1):
            if len(own) and x[own].sum() > tolerance:
                sinks = dict(zip(options.place[own].tolist(), x[own].tolist(), strict=True))
                if inside := flow.cut_off(sinks, sum(sinks.values()) - tolerance):
                    within = options.within(options.client[own[0]], inside)
                    rows.add(0, (tree.arcs[self.border(inside)], 1), (within, -1))

    def ascend(self, rows: Rows) -> list[float]:
        """Add the cuts of Wong's dual ascent, and return their multipliers.

        The set around each sink pays for the arcs that enter it until one is paid off, and then takes that one in.
        A client that may be left out pays no more than it is worth.
        """
        tail = self.tail
        entering = self.entering
        is_root = self.relaxation.roots.tolist()
        left = self.relaxation.program.cost[self.tree.arcs].tolist()
        sinks = list(self._sinks())
        groups = [group for group, _, _ in sinks]
        worth = [worth for _, _, worth in sinks]
        owner = {node: index for index, group in enumerate(groups) for node in group}
        # By sink: its set, the arcs that enter it, and how many nodes of each other sink's group it has taken in.
        growing: dict[int, tuple[set[int], list[int], dict[int, int]]]
        growing = {index: (set(group), self.border(set(group)), {}) for index, group in enumerate(groups)}
        heap = [(len(border), index) for index, (_, border, _) in growing.items()]
        heapify(heap)
        duals = []
        counts = []
        arcs = []
        excuses = []
        while heap:
            checkpoint()
            _, index = heappop(heap)
            inside, border, taken = growing.pop(index)
            unpaid = []
            done = False
            while border and not done:
                arc = border.pop()
                if (node := tail[arc]) in inside:
                    continue
                if left[arc] > 0:
                    unpaid.append(arc)
                    continue
                inside.add(node)
                border += entering[node]
                if (other := owner.get(node)) in growing:  # once all of its group is inside, that sink does the work
                    taken[other] = taken.get(other, 0) + 1
                    done = taken[other] == len(groups[other])
                done |= is_root[node]
            border = [arc for arc in unpaid if tail[arc] not in inside]
            if done or not border or worth[index] <= 0:
                continue
            if not heap or len(border) <= 1.25 * heap[0][0]:
                duals.append(price := min(worth[index], *(left[arc] for arc in border)))
                worth[index] -= price
                excuses.append(sinks[index][1])
                for arc in border:
                    left[arc] -= price
                counts.append(len(border))
                arcs += border
            growing[index] = inside, border, taken
            heappush(heap, (len(border), index))
        each = np.arange(len(duals))
        out = np.array(excuses, np.int64)
        rows.add_block(
            np.ones(len(duals)), (np.repeat(each, counts), self.tree.arcs[arcs], 1), (each[out >= 0], out[out >= 0], 1)
        )
        return duals

    def _sinks(self) -> Iterator[tuple[list[int], int, float]]:
        """Disjoint groups of nodes without a root, of which the tree must reach one each, unless a client is left out.

        Each comes with the column that leaves its client out, or -1, and with what reaching it is worth.
        """
        relaxation = self.relaxation
        options = self.relaxation.options
        cost = self.relaxation.program.cost
        sinks = [([node], -1, math.inf) for node in np.flatnonzero(relaxation.program.lower[self.tree.nodes]).tolist()]
        for client, (first, end) in enumerate(pairwise(options.start.tolist())):
            optional = bool(options.place[end - 1] == LEFT_OUT)
            places = options.place[first : end - optional].tolist()
            group = places if self.tree.picks else [int(relaxation.problem.client_node[client])]
            if optional:
                sinks.append((group, end - 1, float(cost[end - 1] - cost[first : end - 1].min())))
            elif self.tree.picks:
                sinks.append((group, -1, math.inf))
        taken = set(np.flatnonzero(relaxation.roots).tolist())
        for sink in sorted(sinks, key=lambda sink: (sink[1] >= 0, len(sink[0]))):
            if min(sink[0]) >= 0 and taken.isdisjoint(sink[0]):
                taken.update(sink[0])
                yield sink


class SupportFlow:
    """Augmenting paths that are searched backwards, from the sinks to the nearest source."""

    def __init__(self, cuts: ConnectionCuts, capacity: Floats, searched: Bools) -> None:
        self.source = cuts.relaxation.roots.tolist()
        self.capacity = capacity.tolist()
        half = len(self.capacity) // 2
        self.ways_in: list[list[tuple[int, int, int]]] = [[] for _ in self.source]  # (node, arc, its reverse)
        for arc in np.flatnonzero(searched | np.roll(searched, half)).tolist():
            self.ways_in[cuts.head[arc]].append((cuts.tail[arc], arc, (arc + half) % (2 * half)))

    def cut_off(self, sinks: dict[int, float], amount: float) -> set[int] | None:
        """The least set behind a cut that lets less than `amount` through to the sinks, if there is one."""
        checkpoint()
        room = self.capacity
        before: dict[int, float] = {}
        try:
            while amount > 0:
                onward: dict[int, tuple[int, int, int] | None] = {
                    node: None for node, left in sinks.items() if left > _TRACE
                }
                if (node := self._search(onward)) is None:
                    return set(onward)
                path = []
                while step := onward[node]:
                    node = step[0]
                    path.append(step)
                sent = min(sinks[node], *(room[arc] for _, arc, _ in path))
                for _, arc, back in path:
                    before.setdefault(arc, room[arc])
                    before.setdefault(back, room[back])
                    room[arc] -= sent
                    room[back] += sent
                sinks[node] -= sent
                amount -= sent
            return None
        finally:
            for arc, value in before.items():
                room[arc] = value

    def _search(self, onward: dict[int, tuple[int, int, int] | None]) -> int | None:
        """The first source that can send to the nodes in `onward`, which gains the next step of each node passed."""
        queue = deque(onward)
        room = self.capacity
        while queue:
            node = queue.popleft()
            for other, arc, back in self.ways_in[node]:
                if room[arc] > _TRACE and other not in onward:
                    onward[other] = node, arc, back
                    if self.source[other]:
                        return other
                    queue.append(other)
        return None
