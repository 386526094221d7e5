"""The ways in which another design's terminals differ, as patches that can be taken one by one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Floats
from ....core.graphs.forest import pieces
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution


class Patches:
    """Clients who change places form one patch if they share a node, so each node's terminals depend on one patch."""

    def __init__(self, problem: BuildProblem, design: BuildSolution, other: BuildSolution) -> None:
        self.problem = problem
        self.design = design
        self.other = other
        moved = np.flatnonzero(design.place != other.place)
        home = np.tile(problem.client_node[moved], 2)
        place = np.append(design.place[moved], other.place[moved])
        place = np.where(place >= 0, place, home)
        nodes = np.union1d(home, place)
        labels, patch = np.unique(pieces(problem.node_count, home, place)[nodes], return_inverse=True)
        self.count = len(labels)
        # The patch of each node and client, or -1.
        self.of_node = np.full(problem.node_count, -1)
        self.of_node[nodes] = patch
        self.of_client = np.full(len(design.place), -1)
        self.of_client[moved] = self.of_node[problem.client_node[moved]]

        # What each patch adds: in money, and as sparse columns, in splitters by node and in drops by edge.
        at_nodes = _terminal_costs(problem, other) - _terminal_costs(problem, design)
        at_clients = other.client_costs(problem)[moved] - design.client_costs(problem)[moved]
        self.cost = np.bincount(np.append(patch, self.of_client[moved]), np.append(at_nodes[nodes], at_clients))
        splitters = (other.splitters[1] - design.splitters[1])[nodes]
        self.splitters = sparse.csr_matrix((splitters, (nodes, patch)), (problem.node_count, self.count))
        self.drops = self._drops_of(other) - self._drops_of(design)

    def _drops_of(self, design: BuildSolution) -> sparse.csr_matrix:
        client = design.path_clients
        is_moved = self.of_client[client] >= 0
        where = design.path_edges[is_moved], self.of_client[client[is_moved]]
        cables = self.problem.client_demand[client[is_moved]]
        return sparse.csr_matrix((cables, where), (self.problem.edge_count, self.count))

    def applied(self, is_taken: Bools) -> BuildSolution:
        """The design with these patches. Its fibers are yet to be laid anew."""
        design = self.design
        other = self.other
        moves = np.append(is_taken, False)[self.of_client]
        kept = ~moves[design.path_clients]
        new = moves[other.path_clients]
        splitters = design.splitters.copy()
        splitters[1] += self.splitters @ is_taken.astype(np.int64)
        patched = replace(design, splitters=splitters, place=np.where(moves, other.place, design.place))
        client = np.append(design.path_clients[kept], other.path_clients[new])
        return patched.with_paths(self.problem, client, np.append(design.path_edges[kept], other.path_edges[new]))


def _terminal_costs(problem: BuildProblem, design: BuildSolution) -> Floats:
    """By node, with the splitters in them."""
    outfits = design.outfits(problem)
    costs = np.zeros(problem.node_count)
    costs[list(outfits)] = [outfit.box_cost + outfit.splitter_cost for outfit in outfits.values()]
    return costs
