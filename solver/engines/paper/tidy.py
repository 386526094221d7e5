"""Takes out of a design the fibers and splitters that serve nobody."""

from __future__ import annotations

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...core.arrays import Ints
from ...core.stopping import checkpoint
from ...model.problem import Problem
from ...model.solution import Solution


def tidy(problem: Problem, solution: Solution) -> Solution:
    """Cost and load never rise. Afterwards a node's spare fibers are fewer than one of its splitters gives,
    but for pins and stock. A design that is within reach stays so."""
    outputs = problem.free.outputs
    tidied = _tidied(problem, solution, outputs)
    if problem.stock and not tidied.within_reach(problem):
        return _tidied(problem, solution, outputs * solution.draws_on_stock(problem))
    return tidied


def _tidied(problem: Problem, solution: Solution, outputs: Ints) -> Solution:
    splitters = solution.splitters.copy()
    flows = solution.flows.copy()
    for level in (2, 1, 0):
        checkpoint()
        need = Solution(splitters, flows).need(problem, level)
        cancel_circles(problem, flows[level])
        withdraw_unused(problem, flows[level], need)
        if level:
            to_give = need - problem.incidence @ flows[level] - outputs[level - 1]
            needed = -(-to_give // problem.equipment.splits[level - 1])
            splitters[level - 1] = np.maximum(needed, problem.fewest[level - 1])
    return Solution(splitters, flows)


def _arcs(problem: Problem, flow: Ints) -> tuple[Ints, Ints, Ints]:
    edges = np.flatnonzero(flow)
    tail = problem.tail[edges]
    head = problem.head[edges]
    forward = flow[edges] > 0
    return edges, np.where(forward, tail, head), np.where(forward, head, tail)


def cancel_circles(problem: Problem, flow: Ints) -> None:
    edges, start, end = _arcs(problem, flow)
    matrix = sparse.csr_matrix((np.ones(len(edges)), (start, end)), shape=(problem.node_count,) * 2)
    part = csgraph.connected_components(matrix, connection="strong")[1]
    looped = part[start] == part[end]
    graph = nx.MultiDiGraph()
    graph.add_edges_from(zip(start[looped].tolist(), end[looped].tolist(), edges[looped].tolist(), strict=True))
    while not nx.is_directed_acyclic_graph(graph):
        arcs = nx.find_cycle(graph)
        circle = [edge for _, _, edge in arcs]
        flow[circle] -= np.sign(flow[circle]) * np.abs(flow[circle]).min()
        graph.remove_edges_from(arc for arc in arcs if not flow[arc[2]])


def withdraw_unused(problem: Problem, flow: Ints, need: Ints) -> None:
    """Walk fibers that arrive without being needed back to where they start."""
    unused = problem.incidence @ flow - need
    stack = np.flatnonzero(unused > 0).tolist()
    if not stack:
        return
    arriving: dict[int, list[tuple[int, int]]] = {}
    for edge, start, end in zip(*(column.tolist() for column in _arcs(problem, flow)), strict=True):
        arriving.setdefault(end, []).append((edge, start))
    while stack:
        node = stack.pop()
        for edge, start in arriving.get(node, ()):
            amount = min(unused[node], abs(flow[edge]))
            if amount > 0:
                flow[edge] -= np.sign(flow[edge]) * amount
                unused[node] -= amount
                unused[start] += amount
                stack.append(start)
