"""Makes whole numbers of a solution of a `LoopProgram`, one column after the other."""

from __future__ import annotations

import math

import numpy as np

from .loop_program import TRACE, Choice, LoopProgram, Outcome

_SHARING = 1.3  # a cable that only the rounding needs will hold hardly more than one fiber
_SMALL_LOSS = 0.025  # of a hub's price. If rounding to the nearer side loses no more, the other is not tried


class Rounding:
    """The splitters come first, from the farthest hub on. That pushes what is left over towards the OLT and its wide
    ducts. The level-1 fibers follow. The rest is then a flow of one level in whole room, and so is whole by itself.
    """

    def __init__(self, program: LoopProgram) -> None:
        self.program = program
        metres = program.problem.olt_metres
        splitters = program.splitters[np.argsort(-metres[program.nodes], kind="stable")]
        edges = np.argsort(-metres[program.problem.tail[program.edges]], kind="stable")
        self.columns = np.concatenate([splitters, *(program.fibers[level].T[edges].ravel() for level in (0, 1))])

    def whole(self, choice: Choice, outcome: Outcome, goal: float = math.inf) -> Outcome | None:
        """From the outcome of this choice. None as soon as the cost reaches the `goal`."""
        choice = choice._replace(sharing=_SHARING)
        for _ in self.columns:
            if outcome.cost >= goal:
                break
            values = outcome.values[self.columns]
            fractional = self.columns[np.abs(values - np.rint(values)) > TRACE]
            if not len(fractional):
                return outcome
            has_splitter = outcome.values[self.program.splitters] > 1 - TRACE
            choice = choice._replace(hubs=choice.hubs | has_splitter, cables=outcome.cables)
            sides = self._sides(choice, outcome, int(fractional[0]))
            if not sides:
                break
            choice, outcome = min(sides, key=lambda side: side[1].cost)
        return None

    def _sides(self, choice: Choice, outcome: Outcome, column: int) -> list[tuple[Choice, Outcome]]:
        value = outcome.values[column]
        down = choice.limited(column, upper=math.floor(value))
        up = choice.limited(column, lower=math.ceil(value))
        sides = []
        for side in (down, up) if value % 1 < 0.5 else (up, down):
            if found := self.program.solve(side):
                sides.append((side, found))
                if found.cost < outcome.cost + _SMALL_LOSS * self.program.hub_price:
                    break
        return sides
