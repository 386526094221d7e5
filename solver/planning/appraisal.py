"""What a solution really costs and loses once it is cabled. With a buyer's list, that is what a search is judged by."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..assets.colors import CODES, ColorCode
from ..assets.evaluator import Evaluation
from ..assets.terms import Terms
from ..cabling.rules import PackRules
from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..model.optics import Optics
from ..model.price_checks import with_stand_ins
from ..model.price_list import LEAD_IN
from ..model.problem import Problem
from ..model.released_prices import released_prices
from ..model.solution import Solution
from ..topology.inputs import Clients, Ducts, Points
from ..topology.network import Network
from ..tracing.part import Part
from .realising import Workshop

_NO_BUDGET = Optics(math.inf, 0.0, math.inf, 0.4, 4, 0.5, 6, 0.15)  # with the usual planning losses


@dataclass(frozen=True, eq=False)
class Appraisal:
    objective: float
    margins: Floats  # by client: the dB that its real path leaves of an enforced budget; inf where none applies

    @classmethod
    def of(cls, evaluation: Evaluation) -> Appraisal:
        """Built paths stay as they are, so only clients with new fibers are held to the budget."""
        light = evaluation.light
        margins = np.full(len(evaluation.assets.clients), np.inf)
        if evaluation.terms.enforce_budget:
            optics = evaluation.terms.optics
            worst = light.worst(np.where(light.is_new, evaluation.joint_losses, np.nan))
            margins = np.where(np.isnan(worst), np.inf, np.round(optics.budget - optics.margin - worst, 7))
        return cls(evaluation.objective, margins)

    @property
    def over_budget(self) -> int:
        return int((self.margins < 0).sum())

    @property
    def rank(self) -> tuple[int, float]:
        return self.over_budget, self.objective


class Appraiser:
    """It remembers its best solution, which is asked about again as a start and is evaluated again to be written."""

    def __init__(self, evaluate: Callable[[Solution], Evaluation]) -> None:
        self._evaluate = evaluate
        self._best: tuple[Solution, Evaluation, Appraisal] | None = None

    def __call__(self, solution: Solution) -> Appraisal:
        if self._best and self._best[0] is solution:
            return self._best[2]
        evaluation = self._evaluate(solution)
        appraisal = Appraisal.of(evaluation)
        if self._best is None or appraisal.rank < self._best[2].rank:
            self._best = solution, evaluation, appraisal
        return appraisal

    def evaluation(self, solution: Solution) -> Evaluation:
        return self._best[1] if self._best and self._best[0] is solution else self._evaluate(solution)


def evaluate(problem: Problem, solution: Solution) -> Evaluation:
    """Cable a solution of a build-cost problem on its bare graph, and price that."""
    build = problem.rules
    if build is None or problem.stock is not None:
        raise InputError("`evaluate` needs a problem with `build=Build(...)`, and without anything built before.")
    if faults := solution.faults(problem):
        raise InputError(f"This is no solution of the problem: {faults[0]}.")
    network = _bare_network(problem)
    terms = Terms.of(
        problem.equipment,
        build,
        prices=with_stand_ins(build.price_list) if build.price_list else released_prices(problem.equipment, build),
        optics=build.optics or _NO_BUDGET,
        cable_rules=build.cable_rules,
        enforce_budget=build.optics is not None,
    )
    everyone = np.ones(len(network.client_node), bool)
    workshop = Workshop(
        network, terms, PackRules.of(terms, ColorCode.parse(CODES["TIA-598"])), np.zeros(len(everyone), np.int64)
    )
    return workshop.realise([Part(0, network.problem, solution, everyone)])


def _bare_network(problem: Any) -> Network:
    """The clients with drops keep their numbers. After them comes one for each node with direct demand."""
    direct = np.flatnonzero(problem.direct_demand)
    no_fibers = np.zeros(len(problem.client_node), np.int64)
    client_node = np.append(np.where(problem.client_demand > 0, problem.client_node, -1), direct)
    status = np.where(client_node >= 0, "served", "no_demand").astype(object)
    take_rate = np.ones(len(no_fibers)) if problem.client_take is None else problem.client_take
    clients = Clients(
        layer=np.array("clients", object),
        fid=np.arange(len(client_node)),
        xy=problem.xy[client_node],
        demand=np.append(problem.client_demand, 0 * direct),
        direct_demand=np.append(no_fibers, problem.direct_demand[direct]),
        left_out=np.full(len(client_node), "", object),
        value=np.append(problem.values, np.full(len(direct), np.inf)),
        take_rate=np.append(take_rate, np.ones(len(direct))),
    )
    edges = np.arange(problem.edge_count)
    ends = np.stack([problem.xy[problem.tail], problem.xy[problem.head]], axis=1)
    olts = np.flatnonzero(problem.is_olt)

    def shapes(chosen: Ints) -> Any:
        return shapely.linestrings(ends[chosen])

    return Network(
        problem=problem,
        xy=problem.xy,
        kind=np.where(problem.route_class == LEAD_IN, "drop", "duct").astype(object),
        feature=edges,
        shapes=shapes,
        ducts=Ducts(
            np.full(len(edges), "edges", object), edges, problem.capacity, ends.reshape(-1, 2), edges.repeat(2), edges
        ),
        clients=clients,
        client_node=client_node,
        client_status=status,
        olts=Points(np.array("OLTs", object), olts, problem.xy[olts]),
        olt_node=olts,
        findings=(),
        site_names={},
        priced_as=edges,
    )
