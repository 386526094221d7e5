"""Searches for the tolls at which the residue bound is highest.

The relaxation's tolls suit its own blends of designs. Where single designs fill the ducts quite differently, as
with large splitters and small ducts, they can lower the residue bound instead of raising it.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ....core.arrays import Floats
from ....model.problem import Problem
from ...search.highs import OPTIMAL, Highs
from ..designs.drafting import Drafter
from .residue_bound import ResidueBound

_SWEEPS = 8  # after each change of the tolls
_NEWS = 0.4  # the weight of the latest draft against the earlier ones
_FASTER, _SLOWER = 1.2, 0.6  # what becomes of a toll's stride when it moves on, and when it turns


class TollSearch:
    """Drafts that ignore the feeders' need for room stand in for the bound's own minimum.

    Their feeders are laid by a linear program in which a toll may move by its stride, up where the duct is overfull
    and down where it has room. So the tolls of the ducts across one bottleneck rise together.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem = problem
        self.drafter = Drafter(problem, rng)
        self.best = prices = self.drafter.prices
        self.circuit = ResidueBound(self.drafter.residues, prices)
        self.bound = prices.bound
        self.stride = np.full(problem.edge_count, self.drafter.unit)
        self.moved = np.zeros(problem.edge_count)
        self.wanted: Floats | None = None  # feeders by node, then the other fibers by edge; averaged over the drafts

    @property
    def work(self) -> float:
        return self.drafter.work

    def step(self) -> None:
        drafter = self.drafter
        draft = self.drafter.priced()
        wanted = np.append(draft.need(self.problem, drafter.feeder), np.abs(draft.flows[drafter.feeder + 1 :]).sum(0))
        self.wanted = wanted * 1.0 if self.wanted is None else _NEWS * wanted + (1 - _NEWS) * self.wanted
        tolls = self._next_tolls(*np.split(self.wanted, [self.problem.node_count]))
        moved = np.sign(np.round((tolls - drafter.prices.tolls) / drafter.unit, 6))
        self.stride *= np.select([moved * self.moved > 0, moved * self.moved < 0], [_FASTER, _SLOWER], 1)
        self.moved = moved
        drafter.reprice(tolls)
        self.circuit.reprice(drafter.prices)
        for _ in range(_SWEEPS):
            self.circuit.sweep()
        drafter.work += _SWEEPS * self.circuit.sweep_work + 5e-5 * self.problem.edge_count
        if (bound := self.circuit.bound()) > self.bound:
            self.bound = bound
            self.best = drafter.prices

    def _next_tolls(self, need: Floats, others: Floats) -> Floats:
        problem = self.problem
        tolls = self.drafter.prices.tolls
        each = sparse.identity(self.problem.edge_count)
        least = np.maximum(tolls - self.stride, 0)
        price = problem.fiber_prices[self.drafter.feeder] + least
        # Columns: feeders forward and backward, overload.
        program = Highs(
            np.concatenate([price, price, tolls + self.stride - least]),
            np.full(3 * problem.edge_count, np.inf),
            sparse.bmat([[problem.incidence, -problem.incidence, None], [each, each, -each]]),
            np.append(np.where(problem.is_olt, -np.inf, need), np.full(problem.edge_count, -np.inf)),
            np.append(need, problem.capacity - others),
        )
        if program.run() != OPTIMAL:
            return tolls
        return np.where(np.isfinite(problem.capacity), least + np.maximum(-program.duals[problem.node_count :], 0), 0)
