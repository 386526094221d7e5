"""Shares out a designer's work among its moves, each about as often as it has lately paid."""

from __future__ import annotations

from collections.abc import Callable

from ....model.build_solution import BuildSolution

Move = Callable[[BuildSolution], None]

_MEMORY = 0.95  # the part of the past gains and work that still counts after each move


class Turns:
    def __init__(self, shares: dict[Move, float]) -> None:
        """Each move gets its share of the work in any case. A further share of 1 goes by their gains."""
        self.shares = shares
        self.gains = dict.fromkeys(shares, 0.0)
        self.spent = dict.fromkeys(shares, 0.0)

    @property
    def have_begun(self) -> bool:
        return any(self.spent.values())

    def next_move(self, head_start: float) -> Move:
        """The one furthest behind its share. A `head_start` counts as work of each, so that large shares begin."""
        rates = {move: self.gains[move] / max(self.spent[move], 1e-9) for move in self.shares}
        total = max(sum(rates.values()), 1e-12)
        due = {move: share + rates[move] / total for move, share in self.shares.items()}
        used = {move: (self.spent[move] + head_start) / share for move, share in due.items() if share > 0}
        return min(used, key=used.__getitem__)

    def note(self, made: Move, gain: float, work: float) -> None:
        for move in self.shares:
            self.gains[move] *= _MEMORY
            self.spent[move] *= _MEMORY
        self.gains[made] += gain
        self.spent[made] += work
