"""The choices that the relaxation gives each client."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Bools, Floats, Ints, ranks
from ....model.build_problem import BuildProblem
from ....model.reach import Reach
from .region import Region

# The kinds of option. The first two need a new cable to their node.
TERMINAL = 0  # ports of new terminals at a place
BUILDING_BOX = 1  # the box in the client's own building
BUILT_PORTS = 2  # free ports of an earlier build
BEYOND = 3  # any place that is not listed, since the client has too many or since it lies in another region
LEFT_OUT = 4  # no service, for a client with a value


class _Block(NamedTuple):
    """Options of one kind. A single number stands for all of them."""

    kind: int
    client: Ints
    node: Any
    metres: Any


@dataclass(frozen=True, eq=False)
class Options:
    """A row for each option, sorted by client and then by kind. Each client has one at least."""

    region: Region
    kind: Ints
    client: Ints
    node: Ints  # where the drop ends, or -1
    metres: Floats  # of the shortest such drop

    @classmethod
    def of(cls, region: Region) -> Options:
        problem = region.problem
        around = Reach(problem).surroundings
        indoors = problem.in_building[around.client]
        built = ~indoors & (problem.free.ports[around.node] > 0)
        beyond = np.minimum(around.beyond, region.leaving_metres)
        has_more = np.isfinite(beyond)
        # A client whose drop fits nowhere keeps its nearest place, so that the program has a solution.
        blocked = ~has_more & (np.bincount(around.client, minlength=len(has_more)) == 0)
        nearest, nearest_metres = problem.nearest

        def listed(kind: int, rows: Bools) -> _Block:
            return _Block(kind, around.client[rows], around.node[rows], around.metres[rows])

        blocks = [
            listed(TERMINAL, ~indoors),
            _Block(TERMINAL, np.flatnonzero(blocked), nearest[blocked], nearest_metres[blocked]),
            listed(BUILDING_BOX, indoors),
            listed(BUILT_PORTS, built),
            _Block(BEYOND, np.flatnonzero(has_more), -1, beyond[has_more]),
            _Block(LEFT_OUT, np.flatnonzero(np.isfinite(problem.values)), -1, 0.0),
        ]
        columns = zip(*(np.broadcast_arrays(*block) for block in blocks), strict=True)
        kind, client, node, metres = map(np.concatenate, columns)
        order = np.argsort(client, kind="stable")
        return cls(region, kind[order].astype(np.int8), client[order], node[order], metres[order])

    @property
    def problem(self) -> BuildProblem:
        return self.region.problem

    def __len__(self) -> int:
        return len(self.client)

    @cached_property
    def start(self) -> Ints:
        """Client c has the options from start[c] up to start[c + 1]."""
        return np.searchsorted(self.client, np.arange(len(self.problem.client_node) + 1))

    @cached_property
    def is_cabled(self) -> Bools:
        """Whether each needs a new cable to its node."""
        return np.asarray(self.kind <= BUILDING_BOX)

    @cached_property
    def homes_in_reach(self) -> Ints:
        """By node: all the homes that its new terminals could serve."""
        picks = self.of_kind(TERMINAL)
        return self.problem.at_nodes(self.node[picks], self.homes(picks))

    @cached_property
    def needs_route(self) -> Bools:
        """Whether each is sure to need routes all the way to the client's own node, as a straight drop does not."""
        may_go_straight = np.where(self.kind == BEYOND, self.region.may_go_straight, self.problem.is_aerial[self.node])
        return np.asarray((self.kind == BUILDING_BOX) | ((self.kind != LEFT_OUT) & ~may_go_straight))

    @cached_property
    def divided(self) -> Ints:
        """Shape (2, pairs): options at one node, in built ports and in new ones, that may share a client's homes."""
        problem = self.problem
        built = self.of_kind(BUILT_PORTS)
        built = built[self.homes(built) > 1]
        new = np.flatnonzero((self.kind == TERMINAL) & (problem.free.ports > 0)[self.node])
        keys = [self.client[picks] * problem.node_count + self.node[picks] for picks in (built, new)]
        _, in_built, in_new = np.intersect1d(keys[0], keys[1], return_indices=True)
        return np.array([built[in_built], new[in_new]])

    def of_kind(self, kind: int) -> Ints:
        return np.flatnonzero(self.kind == kind)

    def homes(self, picks: Ints) -> Ints:
        """Of the client of each of these options."""
        return self.problem.client_demand[self.client[picks]]

    def of_clients(self, clients: Ints) -> tuple[Ints, Ints]:
        """All options of these clients: for each the index of its client among them, and the option."""
        index = np.repeat(np.arange(len(clients)), np.diff(self.start)[clients])
        return index, self.start[clients][index] + ranks(index)

    def least(self, by_option: Any) -> Any:
        """By client: the least over its options."""
        return np.minimum.reduceat(by_option, self.start[:-1]) if len(self) else by_option

    def favourites(self, shares: Floats) -> Ints:
        """By client: its option with the largest share."""
        largest = -self.least(-shares)
        best = np.flatnonzero(shares == largest[self.client])
        return best[np.searchsorted(self.client[best], np.arange(len(largest)))]
