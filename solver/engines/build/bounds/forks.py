"""What the forks of a tree of cables cost, where a price list pays for the whole cabling.

A cable branches only in a box. So where two arcs leave a node, the second has a cable of its own. That cable starts in
some box, with one more slack, and runs beside the first from there to the fork. The box is a terminal, a building box
or a closure. A hub or cabinet does as well, so `closure_prices` holds what is left of their price where they may stand.

Which way the second cable comes from is left open, and so are its splices. That keeps the floor true for any cabling
in which no cable comes back to a node that it has passed.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ....core.arrays import Floats
from ....core.graphs.balls import BallSearch
from ...search.rows import Columns, Rows
from .cable_floor import CableFloor
from .sets import incidence

if TYPE_CHECKING:
    from .relaxation import Relaxation


class Forks:
    """Columns and rows for a relaxation. A *start* is a junction and a node from which its cables may come."""

    def __init__(self, relaxation: Relaxation, columns: Columns, floor: CableFloor, closure_prices: Floats) -> None:
        self.relaxation = relaxation
        problem = relaxation.problem
        slack = problem.tariff.slack_price
        self.most_forks = np.bincount(relaxation.arc_tail, minlength=problem.node_count) - 2  # by node
        self.junctions = np.flatnonzero((self.most_forks > 0) & ~relaxation.roots)
        has_length = problem.length > 0
        metre_price = max(float((floor.base[has_length] / problem.length[has_length]).min(initial=1e9)), 1e-9)

        # A box that is farther away than a closure's worth of cable is of no use.
        search = BallSearch(problem, np.ones(problem.edge_count, bool), np.ones(problem.node_count, bool))
        balls = search.around(self.junctions, closure_prices / metre_price)
        self.start_junction = balls.centre
        self.start_node = balls.node
        self.starts = columns.add(slack + metre_price * balls.metres, 0, self.most_forks[balls.centre], whole=False)
        # Where a ball was cut short, any box beyond it is taken to be there.
        self.cut_short = np.flatnonzero(np.isfinite(balls.beyond) & (balls.previous < 0))
        far_price = slack + metre_price * balls.beyond[self.cut_short]
        self.far_starts = columns.add(far_price, 0, self.most_forks[balls.centre[self.cut_short]], whole=False)
        self.closures = columns.add(closure_prices, 0, 1)

    def add_rows(self, rows: Rows) -> None:
        self._add_a_start_for_each_fork(rows)
        self._add_a_box_for_each_start(rows)

    def _add_a_start_for_each_fork(self, rows: Rows) -> None:
        """starts >= arcs that leave the junction - 1 if the tree reaches it."""
        relaxation = self.relaxation
        tree = relaxation.trees[0]
        row = np.full(relaxation.problem.node_count, -1)
        row[self.junctions] = np.arange(len(self.junctions))
        leaving = row[relaxation.arc_tail] >= 0
        rows.add_block(
            np.zeros(len(self.junctions)),
            (row[self.start_junction], self.starts, 1),
            (row[self.start_junction[self.cut_short]], self.far_starts, 1),
            (row[self.junctions], tree.nodes[self.junctions], 1),
            (row[relaxation.arc_tail[leaving]], tree.arcs[leaving], -1),
        )

    def _add_a_box_for_each_start(self, rows: Rows) -> None:
        """terminal + closure + building boxes at its node >= start / the most forks of its junction."""
        relaxation = self.relaxation
        node = self.start_node
        each = np.arange(len(node))
        size = relaxation.problem.node_count
        buildings = incidence(relaxation.options.node[relaxation.indoors], size).T.tocsr()[node].tocoo()
        rows.add_block(
            np.zeros(len(node)),
            (each, relaxation.used[node], 1),
            (each, self.closures[node], 1),
            (buildings.row, relaxation.indoors[buildings.col], 1),
            (each, self.starts, -1 / self.most_forks[self.start_junction]),
        )
