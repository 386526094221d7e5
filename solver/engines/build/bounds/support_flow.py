"""Small maximum flows through the arcs that a solution of the relaxation uses."""

from __future__ import annotations

from collections import deque

import numpy as np

from ....core.arrays import Bools, Floats
from ....core.stopping import checkpoint
from .relaxation import Relaxation

TRACE = 1e-3  # less than this in a column is the solver's noise

_Step = tuple[int, int, int]  # a node, the arc between it and its neighbour, and that arc's reverse


class SupportFlow:
    """Augmenting paths that are searched backwards, from the sinks to the nearest source, so that they stay local.

    A library's maximum flow would read the whole graph for each of thousands of sinks.
    """

    def __init__(self, relaxation: Relaxation, capacity: Floats, searched: Bools) -> None:
        """Both by arc. The sources are the roots at first; the caller may add to them, and raise capacities."""
        self.is_source = relaxation.roots.tolist()
        self.capacity = capacity.tolist()
        edges = relaxation.problem.edge_count
        arcs = np.flatnonzero(searched | np.roll(searched, edges))
        steps = zip(
            relaxation.arc_tail[arcs].tolist(), arcs.tolist(), ((arcs + edges) % len(searched)).tolist(), strict=True
        )
        self._ways_in: list[list[_Step]] = [[] for _ in self.is_source]
        for head, step in zip(relaxation.arc_head[arcs].tolist(), steps, strict=True):
            self._ways_in[head].append(step)

    def cut_off(self, sinks: dict[int, float], amount: float) -> set[int] | None:
        """The least set behind a cut that lets less than `amount` through, if there is one.

        `sinks` holds the most that each takes. None of them is a source.
        """
        checkpoint()
        room = self.capacity
        wanting = dict(sinks)
        before: dict[int, float] = {}  # the capacities that this flow has changed
        inside = None
        while amount > 0 and inside is None:
            onward: dict[int, _Step | None] = {node: None for node, left in wanting.items() if left > TRACE}
            node = self._nearest_source(onward)
            if node is None:
                inside = set(onward)
                continue
            path = []
            while step := onward[node]:
                node = step[0]
                path.append(step)
            sent = min(wanting[node], *[room[arc] for _, arc, _ in path])
            for _, arc, back in path:
                if arc not in before:
                    before[arc] = room[arc]
                    before[back] = room[back]
                room[arc] -= sent
                room[back] += sent
            wanting[node] -= sent
            amount -= sent
        for arc, capacity in before.items():
            room[arc] = capacity
        return inside

    def _nearest_source(self, onward: dict[int, _Step | None]) -> int | None:
        """The first source that can send to the nodes in `onward`, which gains the next step of each node passed."""
        queue = deque(onward)
        room = self.capacity
        ways_in = self._ways_in
        is_source = self.is_source
        while queue:
            node = queue.popleft()
            for other, arc, back in ways_in[node]:
                if other not in onward and room[arc] > TRACE:
                    onward[other] = node, arc, back
                    if is_source[other]:
                        return other
                    queue.append(other)
        return None
