"""Adds to the relaxation what it leaves out after an earlier build: spare fibers run out, and free outputs lie apart.

The fibers into terminals become a flow from free outputs, and from new splitters in boxes that are there already. Where
it exceeds the spare fibers, it pays for a cable. One more box, wherever it stands, is taken to feed all terminals.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import pieces
from ...search.highs import Highs
from ...search.rows import Rows
from .relaxation import Relaxation


def spare_fibers_matter(relaxation: Relaxation) -> bool:
    """Whether there is stock, and the relaxation counts splitters in a way that `add_spare_fibers` can add to."""
    problem = relaxation.problem
    return problem.stock is not None and (problem.cascade or problem.client_value is None)


def add_spare_fibers(highs: Highs, relaxation: Relaxation, cost: float) -> Ints:
    """For designs below this cost, in a program without the prices of `BoxShares`. Returns each edge's flow column."""
    extension = _Extension(highs, relaxation, cost)
    extension.add_balances()
    extension.add_cables()
    extension.add_splitters()
    return extension.flows


class _Extension:
    def __init__(self, highs: Highs, relaxation: Relaxation, cost: float) -> None:
        self.highs = highs
        self.relaxation = relaxation
        self.problem = problem = relaxation.problem
        self.level = level = 0 if problem.cascade else 1  # of the splitters that feed the terminals
        self.ratio = problem.equipment.splits[level]
        self.takers = self._takers()
        node, column, fibers = self.takers
        self.most_taken = np.bincount(node, fibers * relaxation.program.upper[column], problem.node_count)
        self.most = self._most_fibers(cost)
        has_box = problem.is_olt | (problem.free.room[level] + problem.fewest[level] > 0)
        self.boxes = np.flatnonzero(has_box)
        self.is_busy = (self.most_taken > 0) | relaxation.roots | problem.anchors | has_box
        self.edges, stretch = _stretches(relaxation, self.is_busy)

        box_price = min((problem.tariff.hubs if problem.cascade else problem.tariff.cabinets).prices)
        self.flows = highs.add_columns(np.zeros(problem.edge_count), -self.most, self.most)
        self.splitters = highs.add_columns(np.zeros(len(self.boxes)), 0, np.ceil(self.most / self.ratio), whole=True)
        self.cables = highs.add_columns(np.bincount(stretch, problem.cable_prices).astype(float), 0, 1, whole=True)
        self.new_box = highs.add_columns(np.array([box_price]), 0, 1, whole=True)
        # Splitters beyond the fewest, which the relaxation has paid for.
        self.further = highs.add_columns(problem.splitter_prices[level : level + 1], 0, self.most)
        self.width = int(self.further[0]) + 1

    def _takers(self) -> tuple[Ints, Ints, Any]:
        """The columns that need fibers: the node, the column and the fibers of each."""
        if self.problem.cascade:
            return self.relaxation.level_2_splitters()
        options = self.relaxation.options
        picks = np.flatnonzero(options.node >= 0)
        return options.node[picks], picks, options.homes(picks)

    def _most_fibers(self, cost: float) -> float:
        """In any one edge. The fewer they are, the tighter the rows that buy a cable for them."""
        problem = self.problem
        most = float(problem.demand.sum() + problem.fewest[2].sum())
        if problem.cascade and not problem.in_building.any():
            each = min(kit.cost / len(kit.splitters) for kit in self.relaxation.kits)
            most = min(most, cost // each) if each else most
        return most

    def add_balances(self) -> None:
        """At each node, what arrives, its free outputs and those of new splitters make up what is taken."""
        problem = self.problem
        node, column, fibers = self.takers
        incidence = problem.incidence.tocoo()
        rows = Rows(self.width)
        rows.add_block(
            -problem.free.outputs[self.level],
            (incidence.row, self.flows[incidence.col], incidence.data),
            (self.boxes, self.splitters, self.ratio),
            (np.arange(problem.node_count), self.new_box, self.most_taken),
            (node, column, -fibers),
        )
        self._add(rows, np.where(self.is_busy, np.inf, 0))

    def add_cables(self) -> None:
        """More than the spare fibers of a stretch need a cable. Without spare fibers, the tree's will do."""
        each = np.arange(len(self.edges))
        spare = self.problem.free.fibers[self.edges]
        laid = [(each, self.cables, np.maximum(self.most - spare, 0))]
        if tree := self.relaxation.cables:
            laid.append((each, tree.arcs.reshape(2, -1)[:, self.edges], np.where(spare, 0, self.most)))
        rows = Rows(self.width)
        for way in (1, -1):
            rows.add_block(-spare, (each, self.flows[self.edges], way), *laid)
        self._add(rows, np.full(rows.count, np.inf))

    def add_splitters(self) -> None:
        """The new splitters in the boxes are paid for."""
        relaxation = self.relaxation
        rows = Rows(self.width)
        if self.problem.cascade:
            _, column, outputs = self.takers
            paid = (column, outputs), (relaxation.idle_outputs, 1), (self.further, self.ratio)
            rows.add(0, *paid, (self.splitters, -self.ratio))
        else:
            rows.add(-self.problem.least_equipment[1], (self.further, 1), (self.splitters, -1))
        self._add(rows, np.full(rows.count, np.inf))

    def _add(self, rows: Rows, most: Floats) -> None:
        self.highs.add_rows(rows.matrix, rows.least, most)


def _stretches(relaxation: Relaxation, busy: Bools) -> tuple[Ints, Ints]:
    """Edges in a row with the same spare fibers are cabled together: one edge of each stretch, and each's stretch."""
    problem = relaxation.problem
    ends = relaxation.arc_tail
    is_passed = (np.bincount(ends, minlength=len(busy)) == 2) & ~busy
    passed = np.flatnonzero(is_passed[ends])
    pairs = passed[np.argsort(ends[passed], kind="stable")].reshape(-1, 2) % max(problem.edge_count, 1)
    row = pieces(problem.edge_count, *pairs.T)
    keys = row * (problem.free.fibers.max(initial=0) + 1) + problem.free.fibers
    _, edges, stretch = np.unique(keys, return_index=True, return_inverse=True)
    return edges, stretch
