"""What one more fiber of each level costs at each node when splitters may be bought in fractions.

A level-1 fiber costs nothing at an OLT, and more by each edge that it runs through. A fiber of the next level can start
at any site, for an m-th of a splitter and its feed. So three searches for shortest paths give all prices:

    price[k, i] = the least of  (C + price[k − 1, i]) / m  and  price[k, j] + d[k, edge] over the neighbours j

No fiber and no splitter gains anything at these prices, so no design costs less than its demand is worth at them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.graphs.forest import Forest, shortest_forest
from ...core.stopping import checkpoint
from ...model.problem import Problem
from ...model.solution import Solution
from .tidy import tidy

_OVERLOAD_MARGIN = 20  # times the most that one fiber is likely to save
_MOST_FED_FROM_AFAR = 0.3  # of the nodes, where it is said to pay to split at most of them


@dataclass(frozen=True, eq=False)
class Worth:
    """The prices put on what is there already. Any that are not negative give a bound."""

    fibers: Floats  # by edge: of a spare fiber
    outputs: Floats  # shape (2, nodes): of an output of a built or pinned splitter; inf for as much as a new one


@dataclass(frozen=True, eq=False)
class Prices:
    """A feasible dual solution of the model's relaxation, in closed form for given tolls.

    A toll is a price per fiber on an edge that stands in for its capacity: the multiplier of equation (4).
    """

    problem: Problem
    tolls: Floats
    worth: Worth
    edge: Floats  # shape (3, edges): fiber cost, or a spare fiber's worth if that is less, plus toll
    node: Floats  # shape (3, nodes): the multipliers of equations (1) to (3)
    forests: tuple[Forest, ...]  # by level: the cheapest way to each node

    @classmethod
    def of(cls, problem: Problem, tolls: Floats | None = None, worth: Worth | None = None) -> Prices:
        tolls = np.zeros(problem.edge_count) if tolls is None else tolls
        worth = worth or Worth(np.zeros(problem.edge_count), np.full((2, problem.node_count), np.inf))
        edge = np.minimum(problem.fiber_prices, np.where(problem.free.fibers > 0, worth.fibers, np.inf)) + tolls
        start = np.where(problem.is_olt, 0.0, np.inf)
        node = []
        forests = []
        for level in range(3):
            checkpoint()
            price, forest = shortest_forest(problem, edge[level], start)
            node.append(price)
            forests.append(forest)
            if level < 2:
                per_port = (problem.equipment.splitter_prices[level] + price) / problem.equipment.splits[level]
                start = np.where(problem.hosts[level], per_port, np.inf)
                start = np.minimum(start, np.where(problem.has_outputs[level], worth.outputs[level], np.inf))
        return cls(problem, tolls, worth, edge, np.array(node), tuple(forests))

    @property
    def bound(self) -> float:
        """A lower bound on the cost of every design. Without tolls it ignores capacities."""
        problem = self.problem
        charged = self.tolls > 0
        income = self.node[2] @ problem.demand + self.node[0] @ problem.direct_demand
        if problem.stock:
            income -= (self.node[1:] * problem.free.outputs).sum() + self.worth.fibers @ problem.free.fibers
        if problem.pins is not None:
            income += (self.splitter_loss * problem.fewest[:2]).sum()
        return float(income - self.tolls[charged] @ problem.capacity[charged])

    @property
    def splitter_loss(self) -> Floats:
        """By level and node: what a splitter and its feed cost beyond the price of its outputs."""
        equipment = self.problem.equipment
        outputs = np.array(equipment.splits)[:, None] * self.node[1:]
        return np.asarray(equipment.splitter_prices[:, None] + self.node[:2] - outputs)

    @property
    def overload_price(self) -> float:
        """A price for one fiber too many in a duct that outweighs what it is likely to save."""
        problem = self.problem
        # A way across a flat network takes about the square root of its edges.
        way_round = (problem.fiber_prices + self.tolls).max(axis=0).sum() / max(1, problem.edge_count) ** 0.5
        saving = self.node.max() + problem.equipment.splitter_prices.sum() + way_round
        return float(_OVERLOAD_MARGIN * saving) or 1.0

    @property
    def splits_everywhere(self) -> bool:
        """Whether it pays to split at most nodes. Only then do residues say much about the flows."""
        return self.splits_near_clients and (self.problem.equipment.one_stage or self._starts_at_most_nodes(1))

    @property
    def splits_near_clients(self) -> bool:
        """The same for level-2 splitters alone."""
        return self._starts_at_most_nodes(2)

    def _starts_at_most_nodes(self, level: int) -> bool:
        return bool(np.mean(self.forests[level].parent >= 0) < _MOST_FED_FROM_AFAR)

    def flows(self) -> Floats:
        """The fractional flows along the cheapest ways, by level and edge."""
        problem = self.problem
        flows = np.zeros((3, problem.edge_count))
        need = problem.demand.astype(float)
        for level in (2, 1):
            flows[level], supplied = self.forests[level].carry(need, problem.edge_count)
            need = supplied / problem.equipment.splits[level - 1]
        flows[0] = self.forests[0].carry(need + problem.direct_demand, problem.edge_count)[0]
        return flows

    def quick_design(self) -> Solution:
        """The best design within reach that takes no search: along the cheapest ways, or by filling splitters."""
        problem = self.problem
        designs = [_filled(problem, self.forests[0]), self.complete(2)]
        if problem.stock or problem.reach is not None:
            designs.append(_filled(problem, shortest_ways(problem)))
            designs = [tidy(problem, design) for design in designs if design.within_reach(problem)]
        return min(designs, key=lambda design: (design.overload(problem).sum(), design.cost(problem)))

    def complete(self, level: int, partial: Solution | None = None) -> Solution:
        """Keep the fibers below `level` (0 to 2) and route that level and those above along the cheapest ways."""
        problem = self.problem
        partial = partial or Solution.empty(problem)
        splitters = partial.splitters.copy()
        flows = partial.flows.copy()
        for current in range(level, -1, -1):
            checkpoint()
            need = Solution(splitters, flows).need(problem, current)
            flows[current], supplied = self.forests[current].carry(need, problem.edge_count)
            if current:
                needed = -(-supplied // problem.equipment.splits[current - 1])
                splitters[current - 1] = np.maximum(needed, problem.fewest[current - 1])
        return Solution(splitters, flows)


def shortest_ways(problem: Problem) -> Forest:
    return shortest_forest(problem, problem.length, np.where(problem.is_olt, 0.0, np.inf))[1]


def _filled(problem: Problem, tree: Forest) -> Solution:
    """Every fiber runs down the tree, from a splitter that stands where enough need has gathered. No stock is used."""
    splitters = np.zeros((2, problem.node_count), np.int64)
    flows = np.zeros((3, problem.edge_count), np.int64)
    for level in (1, 0):
        checkpoint()
        need = problem.demand if level else splitters[1]
        ratio = problem.equipment.splits[level]
        filled = tree.fill(need, ratio, problem.hosts[level])
        flows[level + 1] = tree.carry(need - ratio * filled, problem.edge_count)[0]
        splitters[level] = np.maximum(filled, problem.fewest[level])
    flows[0] = tree.carry(splitters[0] + problem.direct_demand, problem.edge_count)[0]
    return Solution(splitters, flows)
