"""The bound with a buyer's list, against the Pyomo model and against the real totals of cabled designs."""

import numpy as np
import pytest
from ftth_designer.solver import Build, Problem, Settings, evaluate, solve
from ftth_designer.solver.engines.build.bounds.branching import Branching, branch_relaxation
from ftth_designer.solver.engines.build.bounds.lower_bound import LowerBound
from ftth_designer.solver.engines.build.designs.designer import Designer
from ftth_designer.solver.engines.build.designs.first import first_design
from ftth_designer.solver.engines.build.reduction import reduce
from support.builds import listed_build, model_optimum, price_list

SEEDS = range(12)


def raised_bound(problem, like, rng):
    """After cuts and branching, neither of which is told the cost of any design."""
    lower = LowerBound(problem, rng, like)
    for _ in range(12):
        lower.step()
    branched = branch_relaxation(lower.relaxation, 1e9, Branching(60, 0, lambda _: None), lambda *_: None)
    return max(lower.bound, branched)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_design_is_cabled_for_less_than_the_bound_or_the_optimum_of_the_model(seed):
    problem = listed_build(seed)
    rng = np.random.default_rng(seed)
    reduction = reduce(problem)
    designer = Designer(reduction.problem, rng, first_design(reduction.problem))
    for _ in range(4):
        designer.improve()
    optimum, modelled = model_optimum(problem)
    designs = [reduction.expand(designer.best.design), *([] if modelled.faults(problem) else [modelled])]
    bound = raised_bound(reduction.problem, designer.best.design, rng) + reduction.settled_cost

    for design in designs:
        if not design.overload(problem).any():
            forks = design.costs(problem)["forks"]
            assert optimum <= design.cost(problem) - forks + 1e-4
            assert bound <= design.cost(problem) + 1e-4
            assert max(optimum, bound) <= evaluate(problem, design).objective + 1e-2
    assert bound >= 0.8 * optimum


@pytest.mark.parametrize(("arm", "fork"), [(30, 20 + 30 * 2), (400, 20 + 200 + 20)])
def test_the_bound_pays_for_a_fork(arm, fork):
    """Two streets part at a node without a terminal: a second cable runs from the nearest box, or a closure is put."""
    rows = [("splitter", 8, 40), ("terminal", 8, 150), ("hub", None, 400), ("cable", 12, 2), ("closure", None, 200)]
    edges = [(0, 1, 500, None), (1, 2, arm, None), (1, 3, arm, None)]
    build = Build(price_list=price_list(*rows), max_drop_cable=0)
    problem = Problem.from_edges(edges, {2: 1, 3: 1}, [0], build=build, terminal_sites=[2, 3])
    design = first_design(problem)
    plain = 40 + 2 * (150 + 40 + 20) + 2 * (500 + 2 * arm)  # splitters, terminals with their slack, and cables
    assert design.cost(problem) == pytest.approx(plain + fork)
    assert raised_bound(problem, design, np.random.default_rng(0)) == pytest.approx(plain + fork)


def test_a_small_search_ends_once_its_model_is_solved_though_the_cabling_leaves_a_gap():
    result = solve(listed_build(1), Settings(600, 0))
    assert result.ending in ("stalled", "gap")
    assert result.bound > 0.8 * result.cost
