"""Branch and bound by HiGHS: on the relaxation with its cuts, and on the whole model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Floats, Ints
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from ...paper.tidy import cancel_circles
from ...search.highs import INFEASIBLE, NO_SUB_MIPS, Highs
from ..designs.feeding import unfed
from .relaxation import BEYOND, Relaxation
from .spare_fibers import add_spare_fibers


@dataclass(frozen=True)
class Branching:
    seconds: float
    enough: float  # the difference between cost and bound that ends it
    on_bound: Callable[[float], None]

    def capped(self, cost: float) -> Branching:
        """For a program that holds only the designs below this cost: what it proves beyond says nothing."""
        return replace(self, on_bound=lambda bound: self.on_bound(min(bound, cost)))

    def run(self, highs: Highs, constant: float, on_values: Callable[[Floats], None]) -> float:
        """The bound at the end; inf if there is no solution."""
        highs.set(time_limit=max(self.seconds, 0.0), mip_rel_gap=0.0, mip_abs_gap=max(self.enough / highs.unit, 1e-7))
        highs.listen(lambda bound: self.on_bound(bound + constant), on_values)
        if highs.run() in INFEASIBLE:
            return math.inf
        if highs.has_solution:
            on_values(highs.values)
        return highs.proven_bound + constant


def branch_relaxation(
    relaxation: Relaxation,
    cost: float,
    branching: Branching,
    on_plan: Callable[[Ints, Bools], None],
    *,
    spare_fibers: bool = False,
) -> float:
    """A bound, given the cost of some design. Each solution on the way is told as clients' places and cabled edges."""
    program = relaxation.program
    options = relaxation.options
    problem = relaxation.problem
    # A column that would lift the Lagrangian bound above the cost is in no cheaper design.
    reduced = program.reduced_costs
    bound = relaxation.constant + program.duals @ program.least
    bound += np.minimum(reduced * program.lower, reduced * program.upper).sum()
    whole = relaxation.whole
    upper = np.where(whole & (bound + reduced > cost * (1 + 1e-9) + 1e-6), program.lower, program.upper)
    most = np.where(np.arange(len(program.least)) < program.equations, program.least, np.inf)
    highs = Highs(relaxation.plain_cost if spare_fibers else program.cost, upper, program.rows, program.least, most)
    highs.bound_columns(np.arange(len(upper)), program.lower, upper)
    if relaxation.counts_terminals:  # level-1 splitters are bought whole
        outputs = np.concatenate([relaxation.first, relaxation.further, relaxation.idle_outputs])
        highs.require_multiple(outputs, problem.equipment.split_1)
    highs.make_integer(np.flatnonzero(relaxation.branched))
    for pair in relaxation.divided.T:  # the client is at that node with all its fibers, or with none
        highs.require_multiple(pair, 1)
    flows = add_spare_fibers(highs, relaxation, cost) if spare_fibers else None
    highs.set(mip_allow_restart=False, mip_heuristic_run_feasibility_jump=False)
    if spare_fibers:  # its program is weak and large, so that many quick nodes do more than few thorough ones
        highs.set(**NO_SUB_MIPS, objective_bound=(cost - relaxation.constant) / highs.unit, mip_heuristic_effort=0.0)
        highs.set(mip_pscost_minreliable=0, mip_pool_soft_limit=1)

    def tell(values: Floats) -> None:
        choices = sparse.csr_matrix((values[: len(options.client)], np.arange(len(options.client)), options.start))
        picks = np.asarray(choices.argmax(axis=1)).ravel()
        arcs = sum((values[tree.arcs] for tree in relaxation.trees), np.zeros(2 * problem.edge_count))
        edges = (arcs > 0.5).reshape(2, -1).any(axis=0)
        if flows is not None:
            edges |= np.abs(values[flows]) > 0.01
        if (options.place[picks] != BEYOND).all():
            on_plan(options.node[picks], edges)

    branching = branching.capped(cost)
    return min(branching.run(highs, relaxation.constant, tell if len(options.client) else lambda _: None), cost)


class WholeModel:
    """The Pyomo model on HiGHS."""

    def __init__(self, problem: BuildProblem) -> None:
        import pyomo.core as pyo  # it is slow to import

        from ...search.compiling import compiled
        from ..formulation import state_model

        self.problem = problem
        model = state_model(problem)
        self.columns: dict[str, dict[tuple[int, ...], int]] = {}
        variables: list[object] = []
        for group in model.component_objects(pyo.Var):
            self.columns[group.name] = {index: len(variables) + offset for offset, index in enumerate(group)}
            variables += group.values()
        self.arrays = compiled(model, variables)
        self.constant = problem.build.port_cost * float(problem.direct_demand.sum())

    def branch(self, cost: float, branching: Branching, on_design: Callable[[BuildSolution], None]) -> float:
        """A bound, given the cost of a design that fits, or inf."""
        highs = Highs(*self.arrays)
        highs.make_integer(np.arange(len(self.arrays[0])))
        highs.set(mip_feasibility_tolerance=1e-8)  # a sliver of a cable must not carry a whole fiber
        return min(branching.run(highs, self.constant, lambda values: on_design(self.design(values))), cost)

    def design(self, values: Floats) -> BuildSolution:
        problem = self.problem
        counts = np.rint(values).astype(np.int64)
        fibers, splitters = (counts[list(self.columns[name].values())] for name in ("fibers", "splitters"))
        place = np.full(len(problem.client_node), -1)
        for (client, node), column in self.columns["picks"].items():
            if counts[column]:
                place[client] = node
        ways = [nx.DiGraph() for _ in place]
        for (client, edge, way), column in self.columns["drop"].items():
            if counts[column]:
                ends = problem.head[edge], problem.tail[edge]
                ways[client].add_edge(ends[way], ends[1 - way], edge=edge)
        paths = [
            [graph.edges[step]["edge"] for step in nx.utils.pairwise(nx.shortest_path(graph, home, end))]
            if end not in (home, -1) and graph
            else []
            for graph, home, end in zip(ways, problem.client_node, place, strict=True)
        ]
        design = unfed(problem, place, paths)
        design.splitters[:] = splitters.reshape(2, -1)
        design.flows[:] = fibers.reshape(3, -1, 2) @ np.array([1, -1])
        for flow in design.flows:
            cancel_circles(problem, flow)
        return design
