"""Inequalities over node sets that every design obeys and the relaxation does not.

Adding up equations (2) and (3) over a set A gives

    in3 − (out3 + u3) + m2·(in2 − (out2 + u2)) ≡ demand(A)   mod m1·m2.

The cuts are the facets of the convex hull of the four terms. They imply the paper's Propositions 4 to 6.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import HalfspaceIntersection

from ....core.arrays import Floats, Ints
from ....model.problem import Problem
from ..formulation import BACKWARD, FORWARD, Matrix

_VIOLATED = 0.02
_TREES = 3  # merging orders tried in one round


@lru_cache(maxsize=4096)
def facets(split_1: int, split_2: int, remainder: int) -> Floats:
    """Rows `a` with `a @ (in3, out3 + u3, in2, out2 + u2) >= 1`, for a remainder other than 0."""
    modulus = split_1 * split_2
    second = np.tile(np.arange(1 - split_1, split_1), 2)
    third = (remainder - split_2 * second) % modulus - np.repeat([0, modulus], len(second) // 2)
    points = np.maximum(np.column_stack([third, -third, second, -second]), 0).astype(float)
    # The facets are the corners of {a >= 0 : points @ a >= 1}. None has an entry above 1, so a box at 2 closes it.
    halfspaces = np.block(
        [[-points, np.ones((len(points), 1))], [-np.eye(4), np.zeros((4, 1))], [np.eye(4), np.full((4, 1), -2.0)]]
    )
    corners = HalfspaceIntersection(halfspaces, np.full(4, 1.5)).intersections
    corners = np.unique(np.round(corners[corners.max(axis=1) < 1.5], 12).clip(0), axis=0)
    return np.asarray(corners / (corners @ points.T).min(axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class _Clusters:
    """The node sets met while merging edges in some order. Each is a run of `nodes`."""

    nodes: Ints
    start: Ints
    stop: Ints
    merge_time: Ints  # when each node was joined with the next in `nodes`


def _merge(problem: Problem, edges: Ints) -> _Clusters:
    size = problem.node_count
    leader = list(range(size))
    last = list(range(size))
    count = [1] * size
    following = [-1] * size
    merge_time = [len(edges)] * size
    firsts = list(range(size))
    counts = [1] * size
    for time, ends in enumerate(zip(problem.tail[edges].tolist(), problem.head[edges].tolist(), strict=True)):
        one, other = ends
        while leader[one] != one:
            one = leader[one]
        while leader[other] != other:
            other = leader[other]
        if one == other:
            continue
        if count[one] < count[other]:
            one, other = other, one
        following[last[one]] = other
        merge_time[last[one]] = time
        leader[other] = one
        last[one] = last[other]
        count[one] += count[other]
        firsts.append(one)
        counts.append(count[one])
    nodes = []
    for node in (first for first in range(size) if leader[first] == first):
        while node >= 0:
            nodes.append(node)
            node = following[node]
    start = np.argsort(nodes)[firsts]
    return _Clusters(np.array(nodes), start, start + counts, np.array(merge_time)[nodes])


class Separator:
    """Finds violated cuts among single nodes and the clusters that the relaxation's heavy flows tie together."""

    def __init__(self, problem: Problem, matrix: Matrix, rng: np.random.Generator) -> None:
        self.problem = problem
        self.matrix = matrix
        self.rng = rng
        self.label = rng.integers(0, 2**40, problem.node_count)  # their sum tells sets apart

    def separate(self, values: Floats, limit: int) -> Any:
        """At most `limit` sparse rows `a` with `a @ x >= 1` for every design, but not for `values`."""
        second, third = values[self.matrix.fibers[1:]].sum(axis=2)
        found: dict[int, tuple[float, Ints, Floats]] = {}
        for _ in range(_TREES):
            weight = second * self.rng.choice([0.3, 1, 3]) + third * self.rng.choice([0.1, 0.3, 1]) + 1e-6
            weight *= self.rng.lognormal(0, self.rng.choice([0.1, 0.5, 1.0]), len(weight))
            found.update(self._violated(_merge(self.problem, np.argsort(-weight)), values))
        # A node in many cuts of one round makes the rows dense and nearly parallel.
        uses = np.zeros(self.problem.node_count, np.int64)
        rows: list[tuple[Ints, Floats]] = []
        for _, nodes, facet in sorted(found.values(), key=lambda cut: -cut[0]):
            if len(rows) < limit and uses[nodes].mean() < 2.5:
                uses[nodes] += 1
                rows.append(self.row(nodes, facet))
        if not rows:
            return sparse.csr_matrix((0, len(values)))
        columns, entries = (np.concatenate(part) for part in zip(*rows, strict=True))
        starts = np.cumsum([0, *(len(row[0]) for row in rows)])
        return sparse.csr_matrix((entries, columns, starts), shape=(len(rows), len(values)))

    def _violated(self, clusters: _Clusters, values: Floats) -> dict[int, tuple[float, Ints, Floats]]:
        problem = self.problem

        def total(by_node: Any) -> Any:
            sums = np.concatenate([[0], np.cumsum(by_node[clusters.nodes])])
            return sums[clusters.stop] - sums[clusters.start]

        # An edge is inside every cluster that spans the latest merge between its two ends.
        place = np.argsort(clusters.nodes)
        flows = values[self.matrix.fibers[1:]]
        used = np.flatnonzero(flows.sum(axis=(0, 2)) > 1e-9)
        low, high = np.sort([place[problem.tail[used]], place[problem.head[used]]], axis=0).tolist()
        seams = np.array([a + clusters.merge_time[a:b].argmax() for a, b in zip(low, high, strict=True)], np.int64)
        terms = []
        for level in (1, 0):
            flow = flows[level]
            size = problem.node_count
            seam_sums = np.concatenate([[0], np.cumsum(np.bincount(seams, flow[used].sum(axis=1), size))])
            inside = seam_sums[clusters.stop - 1] - seam_sums[clusters.start]
            for way, extra in ((FORWARD, 0), (BACKWARD, values[self.matrix.unused[level]])):
                at_node = np.bincount(problem.head, flow[:, way], size) + np.bincount(
                    problem.tail, flow[:, 1 - way], size
                )
                terms.append(total(at_node + extra) - inside)
        points = np.column_stack(terms)
        labels = total(self.label)
        remainders = total(problem.net_demand) % (problem.equipment.split_1 * problem.equipment.split_2)

        found = {}
        for remainder in np.unique(remainders[remainders > 0]).tolist():
            sets = np.flatnonzero(remainders == remainder)
            options = facets(*problem.equipment.splits, remainder)
            violation = 1 - points[sets] @ options.T
            for index in np.flatnonzero(violation.max(axis=1) > _VIOLATED):
                cluster = sets[index]
                best = violation[index].argmax()
                nodes = clusters.nodes[clusters.start[cluster] : clusters.stop[cluster]]
                found[labels[cluster]] = (violation[index, best] / len(nodes) ** 0.25, nodes, options[best])
        return found

    def row(self, nodes: Ints, facet: Floats) -> tuple[Ints, Floats]:
        """The columns and coefficients of one facet's cut on a node set."""
        problem = self.problem
        matrix = self.matrix
        inside = np.zeros(problem.node_count, bool)
        inside[nodes] = True
        head_inside = inside[problem.head]
        border = np.flatnonzero(head_inside != inside[problem.tail])
        inward = np.where(head_inside[border], FORWARD, BACKWARD)
        terms = []
        for level in (2, 1):
            leaving = np.concatenate([matrix.fibers[level, border, 1 - inward], matrix.unused[level - 1, nodes]])
            terms += [matrix.fibers[level, border, inward], leaving]
        columns = np.concatenate(terms)
        entries = np.repeat(facet, [len(term) for term in terms])
        return columns[entries > 0], entries[entries > 0]
