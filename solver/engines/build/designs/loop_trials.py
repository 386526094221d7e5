"""Tries changes of hubs, cables and terminals in one window, and lets a `LoopProgram` lay all fibers for each."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import networkx as nx
import numpy as np

from ....core.arrays import Ints
from .loop_program import Choice, LoopProgram, Outcome
from .loop_rounding import Rounding

_SHARING = 6  # fibers that are taken to share a new cable
_MARGIN = 0.2  # of what a change saves at once. So much of it must be left, since rounding will take some
_LEEWAY = 0.12  # of a hub's price: what a change may cost in fibers beyond its saving, as it may free a cable too
_FREE_HUBS = (3, 9)  # the range of the hubs around a change whose splitters may vary, in whole numbers
_SITES = 8  # the nodes around a hub to which it may move
_CABLES_TRIED = 0.15  # of those on loops
_SHUFFLE = 0.5  # the spread of the noise on the order of the trials
_LEAST_GAIN = 1e-3


class Trials:
    """It starts in whole numbers, where each change that promises is rounded at once and only nearby hubs adapt.

    Between `relax` and `round`, splitters come in fractions and all hubs adapt. That is far quicker for many changes.
    """

    def __init__(self, program: LoopProgram, rng: np.random.Generator) -> None:
        self.program = program
        self.rng = rng
        self.rounding = Rounding(program)
        self.now = program.start
        self.is_relaxed = False
        problem = program.problem
        self.ends = np.searchsorted(program.nodes, [problem.tail[program.edges], problem.head[program.edges]]).T
        self.graph = nx.Graph(self.ends.tolist())
        self.graph.add_nodes_from(range(len(program.nodes)))

    def relax(self) -> None:
        self.is_relaxed = True
        for _ in range(2):  # the second run has the new cables of the first for free
            self.now = self.program.solve(self._choice()) or self.now

    def round(self) -> Outcome | None:
        return self.rounding.whole(self._choice(), self.now)

    def close_hubs(self) -> None:
        for hub in self._hubs():
            self._try(self._without(hub), self.program.hub_price)

    def move_hubs(self) -> None:
        """Each to the node nearby that would get most splitters, if all those had hubs for free."""
        program = self.program
        for hub in self._hubs():
            near = np.array(list(islice(self._around(hub), _SITES)))
            sites = near[~self.now.hubs[near]]
            choice = self._without(hub)
            all_free = choice.hubs.copy()
            all_free[sites] = True
            if len(sites) and (spread := program.solve(choice._replace(hubs=all_free), self._cutoff(0))):
                choice.hubs[sites[spread.values[program.splitters[sites]].argmax()]] = True
                self._try(choice)

    def close_cables(self) -> None:
        """Those on loops that cost most for each of their fibers."""
        program = self.program
        edges = np.flatnonzero(program.problem.on_loops[program.edges] & self.now.cables)
        dearness = program.cable_prices[edges] / self.now.load[edges] * self.rng.lognormal(0, _SHUFFLE, len(edges))
        for edge in edges[np.argsort(-dearness)[: int(np.ceil(_CABLES_TRIED * len(edges)))]]:
            if self.now.cables[edge]:
                choice = self._choice(int(self.ends[edge, 0]))
                self._try(choice.limited(program.fibers[:, :, edge], upper=0), program.cable_prices[edge])

    def take_patches(self) -> None:
        program = self.program
        patch_of_node = program.patches.of_node[program.nodes]
        for patch, column in zip(program.offered, program.taken, strict=True):
            choice = self._choice(int(np.argmax(patch_of_node == patch)))
            self._try(choice.limited(column, 1, 1))

    def _hubs(self) -> Iterator[int]:
        """Those that are paid for and still there, roughly the smallest first."""
        program = self.program
        hubs = np.flatnonzero(self.now.hubs & program.needs_hub & (program.lower[program.splitters] == 0))
        sizes = self.now.values[program.splitters[hubs]] * self.rng.lognormal(0, _SHUFFLE, len(hubs))
        return (hub for hub in hubs[np.argsort(sizes)].tolist() if self.now.hubs[hub])

    def _around(self, node: int) -> Iterator[int]:
        """This node and then the others, the nearest first."""
        yield node
        for _, further in nx.bfs_edges(self.graph, node):
            yield further

    def _without(self, hub: int) -> Choice:
        return self._choice(hub).limited(self.program.splitters[hub], 0, 0)

    def _choice(self, changed: int = 0) -> Choice:
        """The present one, for a change at this node."""
        program = self.program
        now = self.now
        kept = program.taken if self.is_relaxed else np.append(program.taken, self._far_splitters(changed))
        values = np.rint(now.values[kept])
        choice = Choice(now.hubs.copy(), now.cables, program.lower, program.upper, _SHARING)
        return choice.limited(kept, values, values)

    def _far_splitters(self, changed: int) -> Ints:
        is_far = self.program.needs_hub.copy()
        hubs_left = self.rng.integers(*_FREE_HUBS)
        for node in self._around(changed):
            is_far[node] = False
            hubs_left -= self.now.hubs[node]
            if not hubs_left:
                break
        return self.program.splitters[is_far]

    def _cutoff(self, saving: float) -> float:
        return self.now.cost - self.now.paid_once + saving + _LEEWAY * self.program.hub_price

    def _try(self, choice: Choice, saving: float = 0.0) -> None:
        """Go on from this choice if it pays. It spares a hub or cable at the price of `saving`."""
        goal = self.now.cost - _LEAST_GAIN
        outcome = self.program.solve(choice, self._cutoff(saving))
        if outcome and outcome.cost < goal - _MARGIN * saving:
            self.now = outcome if self.is_relaxed else self.rounding.whole(choice, outcome, goal) or self.now
