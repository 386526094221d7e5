import math
import random

import numpy as np
import pytest
from ftth_designer.solver import Equipment, Problem
from ftth_designer.solver.engines.paper.bounds.branching import branch
from ftth_designer.solver.engines.paper.bounds.relaxation import Relaxation
from ftth_designer.solver.engines.paper.prices import Prices
from ftth_designer.solver.engines.search.highs import Highs
from support.problems import plain_optimum


def tight_problem(seed):
    rng = random.Random(seed)
    size = rng.randint(5, 9)
    pairs = [(rng.randrange(node), node) for node in range(1, size)] + [rng.sample(range(size), 2) for _ in range(4)]
    edges = [(*pair, rng.uniform(10, 400), rng.randint(1, 2)) for pair in pairs]
    sites = tuple(rng.sample(range(size), size // 2 + 1) for _ in range(2))
    demand = {node: rng.randint(1, 3) for node in rng.sample(range(1, size), size // 2)}
    return Problem.from_edges(edges, demand, [0], Equipment(2, rng.choice([2, 4])), sites=sites)


@pytest.mark.parametrize("seed", range(24))
def test_every_bound_heard_while_branching_is_true(seed):
    problem = tight_problem(seed)
    relaxation, heard, optimum = Relaxation(problem, np.random.default_rng(0)), [], plain_optimum(problem)[0]
    bound, design = branch(
        problem, relaxation.matrix, relaxation.cuts, Prices.of(problem).quick_design(),
        enough=0, seconds=60, on_bound=heard.append, on_design=lambda _: None,
    )  # fmt: skip
    assert max(heard, default=0) <= optimum + 1e-6
    assert bound == pytest.approx(optimum)
    assert math.isinf(optimum) or design.cost(problem) == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(12))
def test_a_second_run_with_more_integers_tells_no_bound_of_a_restricted_problem(seed):
    rng = np.random.default_rng(seed)
    rows, cost = rng.integers(1, 30, (10, 30)) * (rng.random((10, 30)) < 0.5), rng.uniform(5, 30, 30)
    program, heard = Highs(cost, np.full(30, 3.0), rows, rng.uniform(60, 160, 10), np.full(10, np.inf)), []
    program.set(mip_rel_gap=0.0)
    program.listen(heard.append, lambda _: None)
    for integers in (np.arange(10), np.arange(10, 30)):
        program.make_integer(integers)
        program.run()
    assert 0 < max(heard) <= program.objective + 1e-6
