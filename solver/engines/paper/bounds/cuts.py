"""Inequalities over node sets that every design obeys and the relaxation does not.

Add up equation (3) and m2 times equation (2) over a set A. With `in` and `out` for the fibers that cross its border,

    in3 − (out3 + u3) + m2·(in2 − (out2 + u2)) ≡ demand(A)   mod m1·m2.

In a design the four *terms* in3, out3 + u3, in2 and out2 + u2 are whole and not negative. Unless the remainder of the
demand is 0, they cannot all be small. The cuts are the facets of the convex hull of all terms that meet the congruence,
so no design is cut off. They imply the paper's Propositions 4 to 6.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import HalfspaceIntersection

from ....core.arrays import Floats, Ints
from ....model.problem import Problem
from ..formulation import BACKWARD, FORWARD
from ..matrix import Matrix
from .node_sets import NodeSets, merged_sets

_VIOLATED = 0.02  # of a cut's right side, which is 1: less is not worth a row
_ORDERS = 3  # of merging, in one round
# Each order draws how much level-2 and level-3 flows weigh, and how much noise, so that it meets other sets.
_LEVEL_2_WEIGHTS = (0.3, 1, 3)
_LEVEL_3_WEIGHTS = (0.1, 0.3, 1)
_NOISES = (0.1, 0.5, 1.0)
_SIZE_PENALTY = 0.25  # a cut's violation is divided by this power of its nodes, since long rows slow the simplex down
_MOST_OVERLAP = 2.5  # cuts of one round at the average node of a new one: more make the rows dense and nearly parallel


@lru_cache(maxsize=4096)
def facets(split_1: int, split_2: int, remainder: int) -> Floats:
    """Rows `a` with `a @ terms >= 1`, for a remainder other than 0.

    They are the corners of {a >= 0 : points @ a >= 1}. No corner has an entry above 1, so a box at 2 closes that
    polyhedron for Qhull, and the corners that the box adds are dropped again.
    """
    points = _least_terms(split_1, split_2, remainder)
    # A row (n, c) stands for n @ a + c <= 0.
    covers_points = [-points, np.ones((len(points), 1))]
    not_negative = [-np.eye(4), np.zeros((4, 1))]
    within_box = [np.eye(4), np.full((4, 1), -2.0)]
    inside = np.full(4, 1.5)
    corners = HalfspaceIntersection(np.block([covers_points, not_negative, within_box]), inside).intersections
    corners = np.unique(np.round(corners[corners.max(axis=1) < 1.5], 12).clip(0), axis=0)
    # Scaled so that each holds exactly, whatever Qhull has rounded.
    return np.asarray(corners / (corners @ points.T).min(axis=1, keepdims=True))


def _least_terms(split_1: int, split_2: int, remainder: int) -> Floats:
    """All terms that meet the congruence are at least one of these: for each net level-2 flow, the least net level-3
    flow inwards and the least outwards."""
    modulus = split_1 * split_2
    second = np.arange(1 - split_1, split_1)
    inwards = (remainder - split_2 * second) % modulus
    third = np.append(inwards, inwards - modulus)
    second = np.tile(second, 2)
    return np.maximum(np.column_stack([third, -third, second, -second]), 0).astype(float)


class _Cut(NamedTuple):
    score: float
    nodes: Ints
    facet: Floats


class Separator:
    """Finds violated cuts among single nodes and the sets that the relaxation's heavy flows tie together."""

    def __init__(self, problem: Problem, matrix: Matrix, rng: np.random.Generator) -> None:
        self.problem = problem
        self.matrix = matrix
        self.rng = rng
        self.label = rng.integers(0, 2**40, problem.node_count)  # their sum tells sets apart

    def separate(self, values: Floats, limit: int) -> Any:
        """At most `limit` sparse rows `a` with `a @ x >= 1` for every design, but not for `values`."""
        found: dict[int, _Cut] = {}
        for _ in range(_ORDERS):
            found |= self._violated(merged_sets(self.problem, self._heavy_first(values)), values)

        uses = np.zeros(self.problem.node_count, np.int64)
        rows: list[tuple[Ints, Floats]] = []
        for cut in sorted(found.values(), key=lambda cut: -cut.score):
            if len(rows) < limit and uses[cut.nodes].mean() < _MOST_OVERLAP:
                uses[cut.nodes] += 1
                rows.append(self.row(cut.nodes, cut.facet))
        return _stacked(rows, len(values))

    def row(self, nodes: Ints, facet: Floats) -> tuple[Ints, Floats]:
        """The columns and coefficients of one facet's cut on a node set."""
        problem = self.problem
        matrix = self.matrix
        is_inside = np.zeros(problem.node_count, bool)
        is_inside[nodes] = True
        head_is_inside = is_inside[problem.head]
        border = np.flatnonzero(head_is_inside != is_inside[problem.tail])
        inward = np.where(head_is_inside[border], FORWARD, BACKWARD)
        terms = []
        for level in (2, 1):
            terms.append(matrix.fibers[level, border, inward])
            terms.append(np.append(matrix.fibers[level, border, 1 - inward], matrix.unused[level - 1, nodes]))
        columns = np.concatenate(terms)
        entries = np.repeat(facet, [len(term) for term in terms])
        return columns[entries > 0], entries[entries > 0]

    def _heavy_first(self, values: Floats) -> Ints:
        """An order of the edges. A set is violated only if little crosses its border, so heavy edges belong inside."""
        second, third = values[self.matrix.fibers[1:]].sum(axis=2)
        weight = second * self.rng.choice(_LEVEL_2_WEIGHTS) + third * self.rng.choice(_LEVEL_3_WEIGHTS)
        weight += 1e-6  # so that the noise orders the empty edges too
        weight *= self.rng.lognormal(0, self.rng.choice(_NOISES), len(weight))
        return np.argsort(-weight)

    def _violated(self, sets: NodeSets, values: Floats) -> dict[int, _Cut]:
        """The most violated facet of each set that has one, by the set's label."""
        split_1, split_2 = self.problem.equipment.splits
        terms = self._terms(sets, values)
        labels = sets.total(self.label)
        remainders = sets.total(self.problem.net_demand) % (split_1 * split_2)
        found = {}
        for remainder in np.unique(remainders[remainders > 0]).tolist():
            alike = np.flatnonzero(remainders == remainder)
            options = facets(split_1, split_2, remainder)
            violation = 1 - terms[alike] @ options.T  # by set and facet
            for index in np.flatnonzero(violation.max(axis=1) > _VIOLATED):
                nodes = sets.nodes(alike[index])
                best = violation[index].argmax()
                score = violation[index, best] / len(nodes) ** _SIZE_PENALTY
                found[labels[alike[index]]] = _Cut(score, nodes, options[best])
        return found

    def _terms(self, sets: NodeSets, values: Floats) -> Floats:
        """Shape (sets, 4). What enters a set is what enters its nodes, less what runs inside it. So for leaving."""
        problem = self.problem
        used = np.flatnonzero(values[self.matrix.fibers[1:]].sum(axis=(0, 2)) > 1e-9)
        seams = sets.seams(problem.tail[used], problem.head[used])

        def at_nodes(at_heads: Floats, at_tails: Floats) -> Any:
            size = problem.node_count
            return np.bincount(problem.head, at_heads, size) + np.bincount(problem.tail, at_tails, size)

        terms = []
        for level in (2, 1):
            forward, backward = values[self.matrix.fibers[level]].T
            unused = values[self.matrix.unused[level - 1]]
            inside = sets.total_inside(seams, forward[used] + backward[used])
            terms.append(sets.total(at_nodes(forward, backward)) - inside)
            terms.append(sets.total(at_nodes(backward, forward) + unused) - inside)
        return np.column_stack(terms)


def _stacked(rows: list[tuple[Ints, Floats]], column_count: int) -> Any:
    if not rows:
        return sparse.csr_matrix((0, column_count))
    columns = np.concatenate([columns for columns, _ in rows])
    entries = np.concatenate([entries for _, entries in rows])
    starts = np.cumsum([0, *(len(columns) for columns, _ in rows)])
    return sparse.csr_matrix((entries, columns, starts), shape=(len(rows), column_count))
