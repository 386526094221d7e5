"""Searches for the tolls at which the residue bound is highest.

The relaxation's tolls suit its own blends of designs. Where single designs fill the ducts quite differently, as
with large splitters and small ducts, they can lower the residue bound instead of raising it.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats
from ....model.problem import Problem
from ...search.highs import OPTIMAL
from ..designs.drafting import Drafter
from ..designs.routing import feeder_program
from .residue_bound import ResidueBound

_SWEEPS = 8  # after each change of the tolls
_NEWS = 0.4  # the weight of the latest draft against the earlier ones
_FASTER = 1.2  # what becomes of a toll's stride when it moves on
_SLOWER = 0.6  # and when it turns


class TollSearch:
    """Drafts that ignore the feeders' need for room stand in for the bound's own minimum.

    Their feeders are laid by a linear program in which a toll may move by its stride, up where the duct is overfull
    and down where it has room. So the tolls of the ducts across one bottleneck rise together.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem = problem
        self.drafter = Drafter(problem, rng)
        self.best = self.drafter.prices
        self.circuit = ResidueBound(self.drafter.residues, self.best)
        self.bound = self.best.bound
        self.stride = np.full(problem.edge_count, self.drafter.unit)
        self.direction = np.zeros(problem.edge_count)  # of each toll's last move
        self.wanted: Floats | None = None  # feeders by node, then the other fibers by edge; averaged over the drafts

    @property
    def work(self) -> float:
        return self.drafter.work

    def step(self) -> None:
        drafter = self.drafter
        feeders, other_fibers = self._wanted_by_drafts()
        tolls = self._next_tolls(feeders, other_fibers)
        self._adapt_strides(tolls - drafter.prices.tolls)
        drafter.reprice(tolls)
        self.circuit.reprice(drafter.prices)
        for _ in range(_SWEEPS):
            self.circuit.sweep()
        drafter.work += _SWEEPS * self.circuit.sweep_work + 5e-5 * self.problem.edge_count
        if (bound := self.circuit.bound()) > self.bound:
            self.bound = bound
            self.best = drafter.prices

    def _wanted_by_drafts(self) -> tuple[Floats, Floats]:
        """With one more draft: the feeder fibers that each node needs, and the other fibers in each edge."""
        drafter = self.drafter
        draft = drafter.priced()
        feeders = draft.need(self.problem, drafter.feeder)
        wanted = np.append(feeders, np.abs(draft.flows[drafter.splitting]).sum(axis=0)).astype(float)
        if self.wanted is not None:
            wanted = _NEWS * wanted + (1 - _NEWS) * self.wanted
        self.wanted = wanted
        return wanted[: len(feeders)], wanted[len(feeders) :]

    def _adapt_strides(self, moves: Floats) -> None:
        direction = np.sign(np.round(moves / self.drafter.unit, 6))
        agreement = direction * self.direction
        self.stride *= np.select([agreement > 0, agreement < 0], [_FASTER, _SLOWER], 1)
        self.direction = direction

    def _next_tolls(self, need: Floats, others: Floats) -> Floats:
        """The multipliers of the capacities. Each fiber pays the least toll, and an overload the rest of the most."""
        problem = self.problem
        tolls = self.drafter.prices.tolls
        least = np.maximum(tolls - self.stride, 0)
        price = problem.fiber_prices[self.drafter.feeder] + least
        program = feeder_program(problem, price, tolls + self.stride - least, need, problem.capacity - others)
        if program.run() != OPTIMAL:
            return tolls
        return np.where(np.isfinite(problem.capacity), least + np.maximum(-program.duals[problem.node_count :], 0), 0)
