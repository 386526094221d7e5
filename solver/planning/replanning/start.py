"""Makes a design for today's problem from an earlier one: what still fits is kept, and the rest is filled in.

`placing.py` gives the clients their terminals, and `mending.py` then gives those their fibers.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...core.arrays import Bools, Ints
from ...core.findings import Finding
from ...core.graphs.forest import shortest_forest
from ...core.text import later, metres, tr
from ...model.build_problem import BuildProblem
from ...model.build_solution import BuildSolution, outfits_for, ports_used, splitters_in
from ...model.problem import Problem
from ...model.solution import Solution
from .earlier import Earlier
from .homes import SAME_HOME
from .mending import mended
from .pins import TERMINAL
from .placing import KeptDrop, Placing
from .routes import Routes, drop_ways, joined

# Metres along the routes within which a pin on an empty place is taken for an earlier box that was moved there. By the
# kind of pin: a hub or cabinet may move by some streets, and a terminal by about the length of a drop.
_MOVED_WITHIN = (500.0, 500.0, 100.0)


@dataclass(frozen=True, eq=False)
class Start:
    earlier: Earlier
    routes: Routes
    client_of: Ints  # by earlier home; -1 where it is gone
    drops: dict[int, KeptDrop]  # by client

    @classmethod
    def of(cls, earlier: Earlier, routes: Routes, client_of: Ints) -> Start:
        client = dict(zip((row.client for row in earlier.homes), client_of.tolist(), strict=True))
        drops = {}
        for row, steps in zip(earlier.drops, drop_ways(earlier), strict=True):
            place = routes.node_of.get(earlier.terminal[row.term_id].node_id, -1)
            drops[client[row.client]] = KeptDrop(place, joined(steps, routes.ways)[::-1])
        return cls(earlier, routes, client_of, drops)

    def design(self, problem: Problem, clients: Bools) -> Solution:
        """For the problem of these clients. It takes the cheapest ways, unless only the shortest are within reach."""
        before = self._as_it_was(problem, clients)
        for level in (0, 1):
            for old, new in _moves(problem, before.splitters[level] > 0, level).items():
                before.splitters[level, new] = before.splitters[level, old]
                before.splitters[level, old] = 0
        design = self._completed(problem, before, by_length=False)
        return design if design.within_reach(problem) else self._completed(problem, before, by_length=True)

    def _as_it_was(self, problem: Problem, clients: Bools) -> Solution:
        """What is still found. Of a design made by area, only the areas that these clients were in count."""
        earlier = self.earlier
        node_of = self.routes.node_of
        here = (self.client_of >= 0) & clients[self.client_of]
        areas = {earlier.homes[home].area for home in np.flatnonzero(here)}
        pinned = {node for node, found in node_of.items() if problem.fewest[:2, found].any()}
        areas = areas or {row.area for row in earlier.splitters if row.node_id in pinned}
        before = Solution.empty(problem)
        for splitter in earlier.splitters:
            if splitter.area in areas and splitter.node_id in node_of:
                before.splitters[splitter.level - 1, node_of[splitter.node_id]] += 1
        for row, way in zip(earlier.stretches, self.routes.ways, strict=True):
            node = node_of.get(row.from_node, -1)
            for edge in way if way and row.area in areas else ():
                before.flows[:, edge] += np.multiply(row.flows, 1 if problem.tail[edge] == node else -1)
                node = int(problem.tail[edge] + problem.head[edge]) - node
        return before

    def _completed(self, problem: Problem, before: Solution, by_length: bool) -> Solution:
        if problem.rules is None:
            return mended(problem, before, problem.demand, by_length=by_length)
        problem = cast(BuildProblem, problem)
        has_terminal = np.isin(np.arange(problem.node_count), [drop.place for drop in self.drops.values()])
        moves = _moves(problem, has_terminal, TERMINAL)
        placing = Placing(problem, before, self.drops, moves, self._left_out(problem))
        # By node: a limit on its terminals' splitters, or 0. It is lowered while that brings clients within reach.
        ratio = None if problem.reach_gain is None else np.zeros(problem.node_count, np.int64)
        for _ in problem.tariff.kits.ratios:
            design = _with_fibers(problem, before, placing, ratio, by_length)
            if ratio is None or design.within_reach(problem):
                break
            too_far = design.place[design.beyond_reach(problem)[0] > 0]
            ratio = _lowered(problem, design, ratio, np.unique(too_far))
        return design

    def _left_out(self, problem: BuildProblem) -> Bools:
        """By client: whether the earlier design found it not worth its cost."""
        left_out = np.zeros(len(problem.client_node), bool)
        for row in self.earlier.clients:
            if row.status == "not_worth_it" and row.shape is not None:
                left_out |= np.hypot(*(problem.client_xy - row.shape.coords[0]).T) <= SAME_HOME
        return left_out

    def findings(self) -> Iterator[Finding]:
        earlier = self.earlier
        message = later("Stretch {number} of '{file}', {length} long, is on no duct today. The start goes round it.")
        for row, way in zip(earlier.stretches, self.routes.ways, strict=True):
            if way is None and row.kind == "duct":
                text = tr(message, number=row.fiber_id, file=earlier.name, length=metres(row.shape.length))
                middle = row.shape.interpolate(0.5, normalized=True).coords[0]
                yield Finding.of("start_unmatched", text, middle, earlier.name, row.fiber_id, row.shape.length)
        message = later("Connection {number} of '{file}' has no client at its place today. The start leaves it out.")
        for home in np.flatnonzero(self.client_of < 0):
            number = earlier.homes[home].conn_id
            text = tr(message, number=number, file=earlier.name)
            yield Finding.of("start_unmatched", text, earlier.home_xy[home], earlier.name, number)


def _moves(problem: Problem, stands: Bools, kind: int) -> dict[int, int]:
    """By node of an earlier box of this kind that is not pinned: the pin near it that it has been moved to."""
    is_pinned = problem.fewest[kind] > 0
    empty_pins = np.flatnonzero(is_pinned & ~stands).tolist()
    may_move = stands & ~is_pinned & ~(problem.is_olt & (kind != TERMINAL))
    if not (empty_pins and may_move.any()):
        return {}
    distance, ways = shortest_forest(problem, problem.length, np.where(may_move, 0.0, np.inf))
    nearest = ways.roots()
    moves: dict[int, int] = {}
    for pin in sorted(empty_pins, key=distance.__getitem__):
        if distance[pin] <= _MOVED_WITHIN[kind]:
            moves.setdefault(int(nearest[pin]), pin)
    return moves


def _with_fibers(
    problem: BuildProblem, before: Solution, placing: Placing, ratio: Ints | None, by_length: bool
) -> BuildSolution:
    drops = BuildSolution.of(problem, before.splitters, before.flows, placing.place, placing.paths, ratio)
    in_terminals = splitters_in(problem, outfits_for(problem, placing.place, ratio)) if problem.cascade else None
    fibers = mended(problem, before, ports_used(problem, placing.place), drops.drops, in_terminals, by_length)
    return replace(drops, splitters=fibers.splitters, flows=fibers.flows)


def _lowered(problem: BuildProblem, design: BuildSolution, ratio: Ints, nodes: Ints) -> Ints:
    """The limits, with the next smaller splitters at these nodes."""
    ratios = problem.tariff.kits.ratios
    outfits = design.outfits(problem)
    lowered = ratio.copy()
    for node in nodes.tolist():
        present = outfits[node].ratio if node in outfits else 0
        lowered[node] = max((one for one in ratios if one < present), default=ratios[0])
    return lowered
