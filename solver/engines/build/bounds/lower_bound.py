"""The lower bound of a whole network: the sum over its regions, of which a small network has one.

The regions take turns. While all their relaxations fit into memory, each gets a round in its turn. Otherwise only one
is held at a time, and each pass over the regions starts every one afresh and takes it further than the last did.
"""

from __future__ import annotations

import numpy as np

from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from ...search.messages import Arrays
from .division import region_labels
from .region import Borders, Region
from .region_bound import RegionBound
from .relaxation import Relaxation

_MOST_NODES_HELD = 40_000
_PASSES = (2, 7, 20, 60, 200)  # the rounds of each region in each pass. The passes before it cost less than it does
_ADVISING_ROUNDS = 3  # before a solution says more than the designer knows


class LowerBound:
    def __init__(self, problem: BuildProblem, rng: np.random.Generator, like: BuildSolution | None = None) -> None:
        """`like` is any sensible design. It only guides the choice between true floors under the cables' prices."""
        self.problem = problem
        self.rng = rng
        self.whole = Region.whole(problem, like)
        label = region_labels(problem)
        self.borders = Borders(self.whole, label) if label.any() else None
        # By region:
        count = label.max(initial=0) + 1
        self.bounds = np.zeros(count)
        self.most_rounds = np.full(count, -1)  # that it has had; -1 before it has been set up
        self.is_spent = np.zeros(count, bool)  # whether it was given up, since more rounds would not gain
        self.held: dict[int, RegionBound] = {}
        self.holds_all = count == 1 or problem.node_count <= _MOST_NODES_HELD
        # The relaxations' latest values, NaN where there are none yet. An arc belongs to the region of its head.
        self.arcs = {name: np.full(2 * problem.edge_count, np.nan, np.float32) for name in ("cables", "routes")}
        self.terminals = np.full(problem.node_count, np.nan, np.float32)
        self.work = 0.0
        self.turn = 0  # the region that the next step is for
        self.step()

    @property
    def relaxation(self) -> Relaxation:
        """Of a network that has one region."""
        return self.held[0].relaxation

    @property
    def bound(self) -> float:
        return float(self.bounds.sum())

    @property
    def rounds(self) -> int:
        """That all regions have had."""
        return int(self.most_rounds.min())

    @property
    def advice(self) -> Arrays:
        """The fields of the designer's `Advice`."""
        by_edge = {name: arcs.reshape(2, -1).sum(axis=0) for name, arcs in self.arcs.items()}
        return by_edge | {"terminals": self.terminals.copy()}

    def promises(self, cost: float) -> bool:
        """Whether more steps may bring the bound nearer to this cost.

        On the way it gives up for good the regions where they do not, and passes their turn on.
        """
        while not self.is_spent.all():
            held = self.held.get(self.turn)
            share = self.bounds[self.turn] / self.bound if self.bound > 0 else 1.0
            self.is_spent[self.turn] = held is not None and not held.promises(cost * share if share else cost)
            if not self.is_spent[self.turn]:
                return True
            self._pass_turn_on()
        return False

    @property
    def next_work(self) -> float:
        """Of the next step, in nominal seconds."""
        return self.held[self.turn].next_work if self.turn in self.held else 0.0

    def step(self) -> None:
        """Set up the region whose turn it is, or give it one round."""
        number = self.turn
        if held := self.held.get(number):
            self.work += held.next_work
            held.step()
        else:
            held = RegionBound(self.borders.region(number) if self.borders else self.whole, self.rng)
            self.held[number] = held
            self.work += held.setting_up_work
        self.bounds[number] = max(self.bounds[number], held.bound)
        if held.rounds >= max(_ADVISING_ROUNDS, self.most_rounds[number]):
            self._note_advice(held.relaxation)
        # A turn ends with a round that the region has never had, or if it is not held, with the pass.
        if held.rounds > self.most_rounds[number] and (self.holds_all or held.rounds in _PASSES):
            self.most_rounds[number] = held.rounds
            self.is_spent[number] = not self.holds_all and held.rounds == _PASSES[-1]
            self._pass_turn_on()

    def _pass_turn_on(self) -> None:
        if not self.holds_all:
            self.held.clear()
        self.turn = int(np.where(self.is_spent, np.inf, self.most_rounds).argmin())

    def _note_advice(self, relaxation: Relaxation) -> None:
        region = relaxation.region
        x = relaxation.program.x
        is_own = ~region.is_gate[relaxation.arc_head]
        arcs = np.append(region.edges, region.edges + self.problem.edge_count)[is_own]
        for name, tree in (("cables", relaxation.cables), ("routes", relaxation.routes)):
            self.arcs[name][arcs] = x[tree.arcs[is_own]] if tree else 0.0
        terminals = np.minimum(x[relaxation.used], x[relaxation.terminals].sum(axis=0))
        self.terminals[region.nodes[~region.is_gate]] = terminals[~region.is_gate]
