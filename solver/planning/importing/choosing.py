"""Fills in who is served from where, at least cost: each home's terminal, and each terminal's hub or cabinet.

Both are one small integer program. Each chooser takes one of its options, and supplies are bought in whole numbers:

    minimize    the cost of the options and supplies + the penalty of each excess
    such that   for each resource:  what the options and supplies use - its excess <= its limit

A supply that gives a resource, as a splitter gives outputs, uses a negative amount of it. Since any limit may be
exceeded at a price there is always a solution, and what the drawing cannot hold is left for the checks to list.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from ...engines.search.highs import Highs

T = TypeVar("T")

PROHIBITIVE = 100  # times the dearest option or supply: the penalty of a limit that is to hold if it can
# The choice only fills in what a drawing leaves open, so one that is nearly the cheapest will do.
_GAP = 0.002
_MOST_NODES = 200
_MOST_SECONDS = 10.0


class Use(NamedTuple):
    cost: float
    amounts: dict[Hashable, float]  # by resource


class Limit(NamedTuple):
    amount: float = 0.0
    penalty: float | None = None  # of each unit beyond it. None is prohibitive


@dataclass(eq=False)
class Choice(Generic[T]):
    choosers: list[dict[T, Use]] = field(default_factory=list)  # the options of each
    supplies: list[Use] = field(default_factory=list)
    limits: dict[Hashable, Limit] = field(default_factory=dict)  # a resource without an entry has the limit 0

    def solve(self) -> list[T]:
        """The option of each chooser."""
        if any(len(options) > 1 for options in self.choosers):
            options = [use for chooser in self.choosers for use in chooser.values()]
            program = self._program(options)
            program.run()
            if program.has_solution:
                taken = iter(program.values.tolist())
                return [max(chooser, key=lambda _: next(taken)) for chooser in self.choosers]
        return [min(chooser, key=lambda option: chooser[option].cost) for chooser in self.choosers]

    def _program(self, options: Sequence[Use]) -> Highs:
        uses = [*options, *self.supplies]
        row_of: dict[Hashable, int] = {}
        entries = [
            (row_of.setdefault(resource, len(row_of)), column, amount)
            for column, use in enumerate(uses)
            for resource, amount in use.amounts.items()
        ]
        rows, columns, amounts = np.reshape(entries, (-1, 3)).T
        used = sparse.csr_matrix((amounts, (rows.astype(int), columns.astype(int))), (len(row_of), len(uses)))
        chooser = np.repeat(np.arange(len(self.choosers)), [len(one) for one in self.choosers])
        shape = (len(self.choosers), len(uses) + len(row_of))
        takes_one = sparse.csr_matrix((np.ones(len(options)), (chooser, np.arange(len(options)))), shape)

        costs = [use.cost for use in uses]
        prohibitive = PROHIBITIVE * max(*costs, 1.0)
        limits = [self.limits.get(resource, Limit()) for resource in row_of]
        costs += [prohibitive if limit.penalty is None else limit.penalty for limit in limits]
        ones = np.ones(len(self.choosers))
        program = Highs(
            np.array(costs),
            np.full(len(costs), np.inf),
            sparse.vstack([takes_one, sparse.hstack([used, -sparse.identity(len(row_of))])]),
            np.append(ones, np.full(len(limits), -np.inf)),
            np.append(ones, [limit.amount for limit in limits]),
        )
        program.make_integer(np.arange(len(uses)))
        program.set(mip_rel_gap=_GAP, mip_max_nodes=_MOST_NODES, time_limit=_MOST_SECONDS)
        return program
