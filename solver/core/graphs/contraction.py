"""A forest with its plain stretches drawn together, so that a program on it takes fewer steps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from .forest import Forest


@dataclass(frozen=True, eq=False)
class Contraction:
    """The wanted nodes, the forks on the ways to them, and the roots above them. They are numbered parents first.

    Each but a root has a *stretch*: the edges up to the next of them.
    """

    nodes: Ints  # the forest's number of each
    parent: Ints  # or -1
    number: Ints  # by node of the forest: its number here, or -1
    edges: Ints  # those of all stretches
    owner: Ints  # for each of those edges: whose stretch it is in

    @classmethod
    def of(cls, forest: Forest, wanted: Bools) -> Contraction:
        size = len(wanted)
        on_a_way = forest.below(wanted.astype(np.int64)) > 0
        hanging = np.flatnonzero(on_a_way & (forest.parent >= 0))
        above = forest.parent[hanging]
        kept = wanted | (on_a_way & (forest.parent < 0)) | (np.bincount(above, minlength=size) > 1)
        nodes = forest.order[kept[forest.order]]
        number = np.full(size + 1, -1)  # the last entry answers for the parent of a root
        number[nodes] = np.arange(len(nodes))

        upwards = np.arange(size)
        upwards[hanging] = np.where(kept[hanging], hanging, above)
        downwards = np.arange(size)
        downwards[above] = np.where(kept[above], above, hanging)
        next_above = np.append(_ends(upwards), -1)[forest.parent[nodes]]
        return cls(nodes, number[next_above], number[:-1], forest.edge[hanging], number[_ends(downwards)[hanging]])

    def sums(self, by_edge: Floats) -> Floats:
        """Over each one's stretch."""
        return np.bincount(self.owner, by_edge[self.edges], len(self.nodes)).astype(float)


def _ends(step: Ints) -> Ints:
    """Where repeated steps from each node come to rest."""
    while ((further := step[step]) != step).any():
        step = further
    return step
