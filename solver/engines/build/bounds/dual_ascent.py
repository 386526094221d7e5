"""The first cuts of a tree and their multipliers, by Wong's dual ascent.

A *sink* is a group of nodes of which the tree must reach one. Each sink has a set, at first the group itself. The set
pays for all arcs that enter it, at one rate, until one of them is paid off, and then takes that arc's tail in. Each
payment is the multiplier of the cut "some arc enters this set". No arc is paid more than its price, so the payments add
up to a bound on the tree, and usually to a close one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush

import numpy as np

from ....core.arrays import Floats
from ....core.stopping import checkpoint
from ...search.rows import Rows
from .options import LEFT_OUT
from .relaxation import Relaxation, Tree
from .sets import set_matrix

# The set with the fewest entering arcs pays next, since it uses up least. Near enough saves most of the waiting.
_NEAR_ENOUGH = 1.25


@dataclass(eq=False)
class _Sink:
    group: list[int]
    excuse: int = -1  # the option that leaves its client out, and so meets its cuts too
    worth: float = math.inf  # what it may still pay, before leaving the client out is cheaper
    inside: set[int] = field(default_factory=set)
    border: list[int] = field(default_factory=list)  # the arcs that enter its set, and maybe some that no longer do
    taken: dict[_Sink, int] = field(default_factory=dict)  # how many nodes of other groups its set has taken in
    heir: _Sink | None = None  # once it has stopped: the sink whose whole group its set holds
    is_rooted: bool = False  # whether its set holds a root
    is_growing: bool = True


def add_ascent_cuts(relaxation: Relaxation, tree: Tree, rows: Rows) -> Floats:
    """Returns their multipliers."""
    ascent = _Ascent(relaxation, tree)
    ascent.run()
    excuses = np.array(ascent.excuses, np.int64)
    excused = np.flatnonzero(excuses >= 0)
    arcs = set_matrix(ascent.borders, len(tree.arcs)).tocoo()
    rows.add_block(np.ones(len(excuses)), (arcs.row, tree.arcs[arcs.col], 1), (excused, excuses[excused], 1))
    return np.array(ascent.payments)


class _Ascent:
    def __init__(self, relaxation: Relaxation, tree: Tree) -> None:
        self.tail = relaxation.arc_tail.tolist()
        self.is_root = relaxation.roots.tolist()
        self.unpaid = relaxation.program.cost[tree.arcs].tolist()
        self.arcs_into: list[list[int]] = [[] for _ in self.is_root]
        is_usable = relaxation.is_usable.tolist()
        for arc, node in enumerate(relaxation.arc_head.tolist()):
            if is_usable[arc]:
                self.arcs_into[node].append(arc)
        self.sinks = list(_disjoint_sinks(relaxation, tree))
        self.owner = {node: sink for sink in self.sinks for node in sink.group}
        # By cut:
        self.borders: list[tuple[int, ...]] = []
        self.excuses: list[int] = []
        self.payments: list[float] = []

    def run(self) -> None:
        for sink in self.sinks:
            sink.inside = set(sink.group)
            arcs = (arc for node in sink.group for arc in self.arcs_into[node])
            sink.border = [arc for arc in arcs if self.tail[arc] not in sink.inside]
        waiting = [(len(sink.border), index) for index, sink in enumerate(self.sinks)]
        heapify(waiting)
        while waiting:
            checkpoint()
            index = heappop(waiting)[1]
            sink = self.sinks[index]
            if not (self._grow(sink) and sink.border and sink.worth > 0):
                sink.is_growing = False
                sink.inside = set()
                continue
            if not waiting or len(sink.border) <= _NEAR_ENOUGH * waiting[0][0]:
                self._pay(sink)
            heappush(waiting, (len(sink.border), index))

    def _grow(self, sink: _Sink) -> bool:
        """Take in all that is joined to the set by arcs that are paid off. False if the sink need pay no more."""
        tail = self.tail
        unpaid = self.unpaid
        inside = sink.inside
        arcs = sink.border
        border = []
        while arcs:
            arc = arcs.pop()
            node = tail[arc]
            if node in inside:
                continue
            if unpaid[arc] > 0:
                border.append(arc)
                continue
            inside.add(node)
            arcs += self.arcs_into[node]
            if self.is_root[node]:
                sink.is_rooted = True
                return False
            if node in self.owner and self._hands_over(sink, self.owner[node]):
                return False
        sink.border = [arc for arc in border if tail[arc] not in inside]
        return True

    def _hands_over(self, sink: _Sink, other: _Sink) -> bool:
        """The set has taken in a node of another's group. With all of them, it would only repeat that one's work."""
        sink.taken[other] = sink.taken.get(other, 0) + 1
        if sink.taken[other] < len(other.group):
            return False
        last = other
        while last.heir:
            last = last.heir
        if last is not other:
            other.heir = last  # a short cut for the next time
        if last is sink or not (last.is_growing or last.is_rooted):
            return False
        sink.heir = last
        return True

    def _pay(self, sink: _Sink) -> None:
        unpaid = self.unpaid
        payment = min(sink.worth, *[unpaid[arc] for arc in sink.border])
        sink.worth -= payment
        for arc in sink.border:
            unpaid[arc] -= payment
        self.borders.append(tuple(sink.border))
        self.excuses.append(sink.excuse)
        self.payments.append(payment)


def _disjoint_sinks(relaxation: Relaxation, tree: Tree) -> Iterator[_Sink]:
    """Small groups that cannot be left out come first, since their cuts are the strongest. None holds a root."""
    taken = set(np.flatnonzero(relaxation.roots).tolist())
    for node in np.flatnonzero((relaxation.program.lower[tree.nodes] > 0) & ~relaxation.roots).tolist():
        taken.add(node)
        yield _Sink([node])

    options = relaxation.options
    is_cables = tree is relaxation.cables
    left_out = options.kind == LEFT_OUT
    clients = np.flatnonzero(options.least(left_out | (options.is_cabled if is_cables else options.needs_route)))
    is_optional = np.isfinite(relaxation.problem.values)
    serving = options.least(np.where(left_out, np.inf, relaxation.program.cost[: len(options)]))
    worth = relaxation.problem.values - serving
    for client in clients[np.lexsort((np.diff(options.start)[clients], is_optional[clients]))].tolist():
        end = int(options.start[client + 1] - is_optional[client])  # the option that leaves it out is its last
        nodes = options.node[options.start[client] : end] if is_cables else relaxation.problem.client_node[[client]]
        group = nodes.tolist()
        if taken.isdisjoint(group):
            taken.update(group)
            yield _Sink(group, end, float(worth[client])) if is_optional[client] else _Sink(group)
