"""The cheapest terminals, drops and cables on a given tree, by dynamic programming.

It is exact among the designs where each place serves a connected part of the tree: its district. The state at a node
is the place that serves the node's district, and the ports used there so far, modulo those of a terminal. Ports are
paid as they are used, and a district pays for its idle ones where it closes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import Forest
from ....core.stopping import checkpoint
from ....model.reach import Reach
from ....model.solution import REACH_SLACK

_MOST_PLACES = 40  # that may serve through one node


@dataclass(frozen=True, eq=False)
class Tariff:
    terminal: Floats  # by node, with all that feeds it
    port: Floats  # by node, for each port in use
    cable: Floats  # by edge
    route: Floats | None = None  # by edge: what is saved besides if all clients below it are left out
    metres: Floats | None = None  # by node: the fiber path to its ports, where there is a reach


@dataclass(eq=False)
class _Branch:
    """What a node and all below it cost, by the state at its parent."""

    table: Floats  # shape (the parent's rows, ports)
    bare: Floats  # by the parent's row: with no cable into the branch, so that all its clients go to that place
    closed: float  # with no district across its edge
    closing: tuple[int, int]  # the node's own state then
    rows: Ints  # the node's row for each of the parent's
    outside: Any  # whether each of the parent's places is outside the branch
    let_go: Any  # by the node's state: whether its clients are left out, or fall back on their nearest places
    forgone: float = math.inf  # with all its clients left out


class TerminalProgram:
    """A node's rows are the places near it, then one for no district, then one that stands for all places too far."""

    def __init__(self, reach: Reach) -> None:
        problem = reach.problem
        self.reach = reach
        self.problem = problem
        size = problem.node_count
        self.ports = problem.usable_ports
        self.places: list[Ints] = []
        for near in reach.places_near(_MOST_PLACES):
            self.places.append(np.append(near[near >= 0], [size, size + 1]))
        self.settle(np.where(reach.choosy, problem.client_node, problem.nearest[0]))
        steps = np.arange(self.ports)
        self.minus = (steps[:, None] - steps) % self.ports
        # By place and ports used: the part of a terminal that is still to pay. A whole free one cannot be told from
        # an empty district, so one port fewer counts.
        free = np.append(np.minimum(problem.open_ports, self.ports - 1), [0, 0])[:, None]
        self.idle = ((free - steps) % self.ports - free) / self.ports
        self._rows: dict[tuple[int, int], Ints] = {}
        self._slot = np.full(size + 2, -1)

    def settle(self, home: Ints) -> None:
        """Decide each client at this node, whose district it joins."""
        problem = self.problem
        self.home = home
        self.load = np.bincount(home, problem.client_demand, problem.node_count).astype(np.int64)
        self.value = np.bincount(home, problem.values, problem.node_count)  # inf where a client must be served
        self.drops, self.longest = self._drop_costs(self.reach)

    def settle_beside(self, cabled: Bools, rng: np.random.Generator) -> None:
        """A straight drop may come from another street: decide each client at a near place among these nodes."""
        around = self.reach.surroundings
        metres = around.metres * rng.lognormal(0, 0.3, len(around.metres))
        order = np.lexsort((metres, ~cabled[around.node], around.client))
        firsts = order[np.diff(around.client[order], prepend=-1) != 0]
        home = self.problem.nearest[0].copy()
        home[around.client[firsts]] = around.node[firsts]
        self.settle(home)

    def _drop_costs(self, reach: Reach) -> tuple[list[Floats], list[Floats]]:
        """By node and row: the drops of all clients that are decided at the node, and the fiber that they allow."""
        problem = self.problem
        around = reach.surroundings
        width = problem.node_count + 2
        counts = [len(places) for places in self.places]
        keys = np.repeat(np.arange(problem.node_count), counts) * width + np.concatenate(self.places)
        order = np.argsort(keys)
        wanted = self.home[around.client] * width + around.node
        row = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
        listed = (keys[row] == wanted) & (reach.choosy[around.client] | (around.node == self.home[around.client]))
        cost = problem.client_demand[around.client] * (problem.build.drop_cost * around.metres + around.tolls)
        total = np.bincount(row[listed], cost[listed], len(keys)).astype(float)
        clients = np.bincount(self.home, minlength=problem.node_count)
        total[np.bincount(row[listed], minlength=len(keys)) < np.repeat(clients, counts)] = np.inf
        total[np.cumsum(counts) - 1] = np.inf
        longest = np.full(len(keys), np.inf)
        if problem.reach is not None:
            np.minimum.at(longest, row[listed], (problem.longest_path[around.client] - around.metres)[listed])
        return np.split(total, np.cumsum(counts)[:-1]), np.split(longest + REACH_SLACK, np.cumsum(counts)[:-1])

    def solve(self, forest: Forest, tariff: Tariff) -> Ints:
        """Each client's place."""
        problem = self.problem
        ports = self.ports
        size = self.problem.node_count
        parent = forest.parent.tolist()
        load = self.load.tolist()
        below = forest.below(self.load).tolist()
        forced = forest.below(problem.anchors.astype(np.int64)).tolist()
        value = self.value.tolist()
        value_below = forest.below(self.value).tolist()
        route = [0.0] * size if tariff.route is None else np.append(tariff.route, 0)[forest.edge].tolist()
        metres = None if tariff.metres is None else np.append(tariff.metres, [0, 0])
        first, extent = _subtree_spans(forest)
        position = np.array([*first, -1, -1])
        terminal = np.append(tariff.terminal, [0, 0])
        per_port = terminal / ports + np.append(tariff.port, [0, 0])
        cable = np.append(tariff.cable, 0)[forest.edge].tolist()
        fall_back = float(10 * (terminal.max() + per_port.max()) + tariff.cable.sum()) + 1e4
        children: list[list[int]] = [[] for _ in parent]
        branches: dict[int, _Branch] = {}
        states: dict[int, tuple[int, int]] = {}
        for node in forest.order[::-1].tolist():
            checkpoint()
            places = self.places[node]
            own = self.drops[node]
            table, bare = self._joined([branches[child] for child in children[node]], len(places))
            let_go = None
            if load[node]:
                if metres is not None:
                    own = np.where(metres[places] <= self.longest[node], own, np.inf)
                own = own + load[node] * per_port[places]
                before = table
                table = table[:, self.minus[:, load[node] % ports]] + own[:, None]
                if value[node] < math.inf or not (places[0] == node and own[0] < math.inf):
                    without = before + (value[node] if value[node] < math.inf else fall_back)
                    let_go = without < table
                    let_go[-1] = False
                    table = np.where(let_go, without, table)
            else:
                table = table + own[:, None]
            offset = position[places] - first[node]
            outside = (offset < 0) | (offset >= extent[node])
            outside[-2] = False  # no district closes like one whose place is below
            closings = table + terminal[places][:, None] * self.idle[places]
            closings[outside] = np.inf
            closing = divmod(int(closings.argmin()), ports)
            if parent[node] < 0:
                states[node] = closing
                branches[node] = _Branch(table, bare, 0.0, closing, places, None, let_go)
                continue
            children[parent[node]].append(node)
            rows = self._rows_for(node, parent[node])
            offset = position[self.places[parent[node]]] - first[node]
            outside = (offset < 0) | (offset >= extent[node])
            way = cable[node] + route[node]
            table = table[rows] + way
            closed = float(closings[closing]) + way
            np.minimum(table[:, 0], closed, out=table[:, 0], where=outside)
            bare = np.where(
                outside & (not forced[node]), (bare + own)[rows] + route[node] if below[node] else 0.0, np.inf
            )
            column = table[:, below[node] % ports]
            np.minimum(column, bare, out=column)
            forgone = value_below[node] if below[node] and not forced[node] else math.inf
            if forgone < math.inf:
                np.minimum(table[:, 0], forgone, out=table[:, 0], where=outside)
            branches[node] = _Branch(table, bare, closed, closing, rows, outside, let_go, forgone)

        chosen = [size] * size
        for node in forest.order.tolist():
            if node not in states:  # it is in a branch without cable
                for child in children[node]:
                    chosen[child] = chosen[node]
                continue
            row, used = states[node]
            branch = branches[node]
            place = int(self.places[node][row])
            if branch.let_go is None or not branch.let_go[row, used]:
                chosen[node] = place
                used = (used - load[node]) % ports
            shares = self._shares([branches[child].table[row] for child in children[node]], used)
            for child, share in zip(children[node], shares, strict=True):
                branch = branches[child]
                cost = branch.table[row, share]
                if share == below[child] % ports and cost == branch.bare[row]:
                    chosen[child] = place
                elif share == 0 and cost == branch.forgone:
                    chosen[child] = size
                elif share == 0 and branch.outside[row] and cost == branch.closed:
                    states[child] = branch.closing
                else:
                    states[child] = (branch.rows[row], share)
        found = np.array(chosen)[self.home]
        return np.where(found < size, found, np.where(np.isinf(self.value[self.home]), problem.nearest[0], -1))

    def _joined(self, branches: list[_Branch], rows: int) -> tuple[Floats, Any]:
        """The table of several branches together, and their cost without cable."""
        if not branches:
            table = np.full((rows, self.ports), np.inf)
            table[:, 0] = 0
            return table, 0.0
        table = branches[0].table
        bare = branches[0].bare
        for branch in branches[1:]:
            table = (table[:, None, :] + branch.table[:, self.minus]).min(axis=2)
            bare = bare + branch.bare
        return table, bare

    def _shares(self, costs: list[Floats], used: int) -> list[int]:
        """The ports of each branch that add up to `used` most cheaply."""
        if len(costs) < 2:
            return [used] * len(costs)
        partial = [costs[0]]
        for cost in costs[1:-1]:
            partial.append((partial[-1] + cost[self.minus]).min(axis=1))
        shares = []
        for before, cost in zip(partial[::-1], costs[:0:-1], strict=True):
            shares.append(int((cost + before[self.minus[used]]).argmin()))
            used = (used - shares[-1]) % self.ports
        return [used, *shares[::-1]]

    def _rows_for(self, node: int, parent: int) -> Ints:
        if (node, parent) not in self._rows:
            places = self.places[node]
            self._slot[places] = np.arange(len(places))
            self._rows[node, parent] = self._slot[self.places[parent]]  # -1 is the row of places too far
            self._slot[places] = -1
        return self._rows[node, parent]


def _subtree_spans(forest: Forest) -> tuple[list[int], list[int]]:
    """Numbers for the nodes such that those below a node follow it: each node's number, and how many it heads."""
    extent = forest.below(np.ones(len(forest.parent), np.int64)).tolist()
    parent = forest.parent.tolist()
    first, free = [0] * len(parent), [0] * (len(parent) + 1)  # the last is for the roots
    for node in forest.order.tolist():
        first[node] = free[parent[node]]
        free[parent[node]] += extent[node]
        free[node] = first[node] + 1
    return first, extent
