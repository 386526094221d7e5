"""Regroups the clients of a few neighbouring terminals by a small integer program.

It sees what the terminal program does not: the room for drops in each duct, and every way in which clients interlock.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import Forest
from ....model.build_solution import BuildSolution
from .drafting import Drafter
from .estimate import Estimate
from .window_program import WindowProgram

_WORK_FOR_EACH_NODE = 8e-5  # nominal seconds of one move: about five times as long as it takes to feed its result
_CHANCE = 0.1  # that a place which is not in use is a candidate
_TRUST = 5.0  # in the relaxation: a place that it uses by a fifth is sure to be one


class Regrouper:
    def __init__(self, drafter: Drafter) -> None:
        self.drafter = drafter
        self.problem = drafter.problem
        self.rng = drafter.rng
        self.unvisited = np.zeros(len(self.problem.client_node), bool)  # by this round of windows

    def regroup(self, design: BuildSolution, forest: Forest, shares: Floats | None, sizes: tuple[int, int]) -> Ints:
        """The clients' places after a few windows. It is the design's own array if none gained.

        `shares` is by node: how far the relaxation uses it as a place. `sizes` is the range of a window's clients.
        """
        problem = self.problem
        work = self.drafter.work
        if problem.in_building.all():
            return design.place
        estimate = self.drafter.estimate(forest, design)
        room = problem.capacity - design.fibers
        urgent = np.zeros(len(design.place), bool)
        urgent[design.path_clients[(design.drops > room)[design.path_edges]]] = True
        may_return = self._has_route(design, forest)
        chance = _CHANCE if shares is None else _CHANCE / 3 + _TRUST * shares
        place = design.place
        until = work.seconds + _WORK_FOR_EACH_NODE * problem.node_count
        while work.seconds < until:
            if not self.unvisited.any():
                self.unvisited = ~problem.in_building
            seed = int(self.rng.choice(np.flatnonzero(urgent if urgent.any() else self.unvisited)))
            clients = self._window(estimate, place, seed, int(self.rng.integers(*sizes)), may_return)
            for waiting in (self.unvisited, urgent):
                waiting[[seed, *clients]] = False
            program = WindowProgram(estimate, place, clients, self.rng.random(problem.node_count) < chance)
            place = program.solve(forest, room)
            work.add("window")
            work.add_program(program.width, program.iterations)
        return place

    def _has_route(self, design: BuildSolution, forest: Forest) -> Bools:
        """By client. One that is left out cannot come back if it needs a new route, which a window does not price."""
        is_undug = (design.load == 0) & (self.problem.route_prices > 0) & self.drafter.digs
        return np.asarray(forest.above(np.append(is_undug, False)[forest.edge] * 1)[self.problem.client_node] == 0)

    def _window(self, estimate: Estimate, place: Ints, seed: int, size: int, may_return: Bools) -> Ints:
        """The clients of the seed's place, and of the places to which they could most cheaply go, until `size` are in.

        Clients that are left out and may return join if they are near those places.
        """
        around = estimate.reach.surroundings
        in_use = estimate.street_ports(place) > 0
        clients = np.zeros(0, np.int64)
        joined = set()
        # By place: about what it costs to get there from the first, by moving clients.
        frontier = {int(place[seed] if place[seed] >= 0 else self.problem.nearest[0][seed]): 0.0}
        while frontier and len(clients) < size:
            node = min(frontier, key=frontier.__getitem__)
            reached = frontier.pop(node)
            joined.add(node)
            here = around.rows_at(node)
            near = around.client[here]
            here = here[
                ((place[near] == node) | ((place[near] < 0) & may_return[near])) & ~self.problem.in_building[near]
            ]
            members = around.client[here]
            clients = np.append(clients, np.setdiff1d(members, clients))

            rows = around.rows_of(members)
            rows = rows[in_use[around.node[rows]]]
            extra = estimate.drop[rows] - estimate.drop[here[members.searchsorted(around.client[rows])]]
            detours = reached / 2 + np.abs(extra) * self.rng.uniform(0.5, 1.5, len(rows))
            for other, detour in zip(around.node[rows].tolist(), detours.tolist(), strict=True):
                if other not in joined:
                    frontier[other] = min(frontier.get(other, detour), detour)
        return np.sort(clients[: 2 * size])
