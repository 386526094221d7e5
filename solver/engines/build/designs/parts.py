"""Divides a large network into parts that a design keeps apart, so that each can be improved by itself.

What different OLTs feed shares no splitter, and seldom a node. The costs of such parts add up, and time and memory
then go with the size of a part.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Ints, positions
from ....core.graphs.forest import pieces, shortest_forest
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution

LARGEST_WHOLE = 20_000  # nodes. A larger network is worked on in parts, if it has any
PART_SIZE = 4_000  # nodes that a part has at least, if so many are left


@dataclass(frozen=True, eq=False)
class Part:
    nodes: Ints  # the network's numbers, in rising order
    edges: Ints
    clients: Ints

    def problem(self, whole: BuildProblem, design: BuildSolution) -> BuildProblem:
        """A client whose node is in another part has a straight drop, and counts at its place instead."""
        problem = whole.part(self.nodes, self.edges, self.clients)
        is_elsewhere = problem.client_node < 0
        node = np.where(is_elsewhere, positions(self.nodes, design.place[self.clients]), problem.client_node)
        return replace(
            problem,
            client_node=node,
            demand=problem.at_nodes(node, problem.client_demand),
            client_straight=~whole.may_route[self.clients] | is_elsewhere,
        )

    def design(self, problem: BuildProblem, whole: BuildSolution) -> BuildSolution:
        """For the part's problem."""
        client = positions(self.clients, whole.path_clients)
        edge = self.edges.searchsorted(whole.path_edges[client >= 0])
        return whole.part(self.nodes, self.edges, self.clients).with_paths(problem, client[client >= 0], edge)


def has_parts(problem: BuildProblem) -> bool:
    """Each part needs an OLT. After an earlier build it might have none, but only built ports."""
    return bool(problem.node_count > LARGEST_WHOLE and problem.is_olt.sum() > 1 and not problem.stock)


def divide(problem: BuildProblem, designs: list[BuildSolution], rng: np.random.Generator) -> list[Part]:
    """Parts that each of the designs keeps apart, in random order. At worst the whole network is the only one."""
    piece = _pieces(problem, designs)
    sizes = np.bincount(piece)
    # Pieces with neighbouring numbers go together, from a random one on, so that borders between parts move.
    order = np.roll(np.arange(len(sizes)), rng.integers(len(sizes)))
    group = np.empty(len(sizes), np.int64)
    group[order] = np.unique((sizes[order].cumsum() - sizes[order]) // PART_SIZE, return_inverse=True)[1]
    of_node = group[piece]
    of_edge = np.where(of_node[problem.tail] == of_node[problem.head], of_node[problem.tail], -1)
    place = np.max([design.place for design in designs], axis=0)
    of_client = np.where(place >= 0, of_node[place], of_node[problem.client_node])
    # One that is left out takes part only if it is sure to have a place in its part.
    nearest = problem.nearest[0]
    is_apart = (of_node[nearest] != of_client) | (~problem.is_aerial[nearest] & (problem.client_node != nearest))
    of_client[(place < 0) & is_apart] = -1
    columns = (of_node, of_edge, of_client)
    return [Part(*(np.flatnonzero(column == one) for column in columns)) for one in rng.permutation(group.max() + 1)]


def _pieces(problem: BuildProblem, designs: list[BuildSolution]) -> Ints:
    """By node: its piece. The designs' cables and drops join nodes, and each other node goes with the nearest."""
    used = np.any([design.load > 0 for design in designs], axis=0)
    is_used = problem.is_olt.copy()
    is_used[problem.tail[used]] = True
    is_used[problem.head[used]] = True
    ways = shortest_forest(problem, problem.length, np.where(is_used, 0.0, np.inf))[1]
    used[ways.edge[ways.edge >= 0]] = True
    first = [problem.tail[used]]
    second = [problem.head[used]]
    for design in designs[1:]:  # a client must not be served in one part by one design and in another by the next
        both = (design.place >= 0) & (designs[0].place >= 0)
        first.append(design.place[both])
        second.append(designs[0].place[both])
    return pieces(problem.node_count, np.concatenate(first), np.concatenate(second))


def spliced(
    problem: BuildProblem, design: BuildSolution, changes: Iterable[tuple[Part, BuildSolution]]
) -> BuildSolution:
    """The design with other designs for some of its parts."""
    splitters = design.splitters.copy()
    flows = design.flows.copy()
    place = design.place.copy()
    ratio = np.zeros(problem.node_count, np.int64) if design.largest_ratio is None else design.largest_ratio.copy()
    stays = np.ones(len(place), bool)
    clients: list[Ints] = []
    edges: list[Ints] = []
    for part, new in changes:
        splitters[:, part.nodes] = new.splitters
        flows[:, part.edges] = new.flows
        place[part.clients] = np.append(part.nodes, -1)[new.place]
        ratio[part.nodes] = 0 if new.largest_ratio is None else new.largest_ratio
        stays[part.clients] = False
        clients.append(part.clients[new.path_clients])
        edges.append(part.edges[new.path_edges])
    old = stays[design.path_clients]
    whole = replace(design, splitters=splitters, flows=flows, place=place, largest_ratio=ratio if ratio.any() else None)
    client = np.concatenate([design.path_clients[old], *clients])
    return whole.with_paths(problem, client, np.concatenate([design.path_edges[old], *edges]))
