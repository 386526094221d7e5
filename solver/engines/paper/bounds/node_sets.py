"""The sets of nodes that form when edges are merged in some order, and sums over all of them in linear time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....core.arrays import Floats, Ints
from ....model.problem import Problem


@dataclass(frozen=True, eq=False)
class NodeSets:
    """Each single node, and the set that each merge makes.

    Any two are apart or nested. So the nodes can be put in a row in which each set is one run, and a sum over a set is
    the difference of two running sums. A *seam* lies between two neighbours in that row.
    """

    row: Ints
    start: Ints  # by set: where its run begins
    stop: Ints  # and where the next begins
    seam_time: Ints  # by position: when the merge happened that put the next node behind this one

    def nodes(self, index: int) -> Ints:
        return self.row[self.start[index] : self.stop[index]]

    def total(self, by_node: Any) -> Any:
        """By set: the sum over its nodes."""
        running = np.concatenate([[0], np.cumsum(by_node[self.row])])
        return running[self.stop] - running[self.start]

    def seams(self, tail: Ints, head: Ints) -> Ints:
        """For each edge, the latest seam between its ends. It lies inside just the sets that span this seam."""
        low, high = np.sort([self._position[tail], self._position[head]], axis=0).tolist()
        latest = [first + self.seam_time[first:last].argmax() for first, last in zip(low, high, strict=True)]
        return np.array(latest, np.int64)

    def total_inside(self, seams: Ints, by_edge: Floats) -> Floats:
        """By set: the sum over those of the edges with these seams that have both ends in it."""
        running = np.concatenate([[0], np.cumsum(np.bincount(seams, by_edge, len(self.row)))])
        return np.asarray(running[self.stop - 1] - running[self.start])

    @cached_property
    def _position(self) -> Ints:
        return np.argsort(self.row)


def merged_sets(problem: Problem, edges: Ints) -> NodeSets:
    """A union-find in which each set is a linked list that begins with its leader. The smaller list goes behind."""
    size = problem.node_count
    leader = list(range(size))
    last = list(range(size))  # by leader
    count = [1] * size  # likewise
    following = [-1] * size
    seam_time = [len(edges)] * size
    set_leaders = list(range(size))
    set_counts = [1] * size

    def find(node: int) -> int:
        while leader[node] != node:
            node = leader[node]
        return node

    for time, (tail, head) in enumerate(zip(problem.tail[edges].tolist(), problem.head[edges].tolist(), strict=True)):
        larger = find(tail)
        smaller = find(head)
        if larger == smaller:
            continue
        if count[larger] < count[smaller]:
            larger, smaller = smaller, larger
        following[last[larger]] = smaller
        seam_time[last[larger]] = time
        leader[smaller] = larger
        last[larger] = last[smaller]
        count[larger] += count[smaller]
        set_leaders.append(larger)
        set_counts.append(count[larger])

    row = []
    for node in (first for first in range(size) if leader[first] == first):
        while node >= 0:
            row.append(node)
            node = following[node]
    start = np.argsort(row)[set_leaders]
    return NodeSets(np.array(row), start, start + set_counts, np.array(seam_time)[row])
