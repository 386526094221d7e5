"""Seeded problems, and the plain integer model written without any of the solver's code."""

import math
import random
from functools import cache

import highspy
import numpy as np
from ftth_designer.solver import Equipment, Problem, Solution

SPLITS = [(8, 8), (2, 2), (2, 4), (4, 2), (3, 5), (4, 4), (1, 4), (1, 8), (2, 8)]


@cache
def small_problem(seed):
    """Loops, parallel ducts, binding capacities and uneven costs; some have sites, direct demand or two OLTs."""
    rng = random.Random(seed)
    size = rng.randint(3, 9)
    pairs = [(rng.randrange(max(0, node - 3), node), node) for node in range(1, size)]
    pairs += [(rng.randrange(size), rng.randrange(size)) for _ in range(rng.randint(0, 3))]
    pairs += rng.sample(pairs, rng.randint(0, 1))
    limited = rng.choice([0, 0.5, 1])
    edges = [
        (
            *rng.sample(pair, 2),
            rng.choice([5, 40, 150, 600]) * rng.random(),
            rng.randint(1, 7) if rng.random() < limited else None,
        )
        for pair in pairs
    ]
    demand = {node: rng.choice([1, 1, 2, 3, 5, 9, 20]) for node in rng.sample(range(size), rng.randint(1, size - 1))}
    fiber_costs = rng.choice([[0.03], [0.03, 0.04, 0.06], [0.005, 0.03, 0.5]])
    equipment = Equipment(
        *rng.choice(SPLITS), tuple(rng.choices([0, 5, 40, 40, 200], k=2)), tuple(rng.choices(fiber_costs, k=3))
    )
    sites = tuple(rng.sample(range(size), rng.randint(0, size - 1)) for _ in range(2)) if seed % 3 == 0 else None
    direct = {rng.randrange(size): rng.randint(1, 2)} if seed % 4 == 0 else None
    olts = rng.sample(range(size), rng.choice([1, 1, 2]))
    return Problem.from_edges(edges, demand, olts, equipment, direct_demand=direct, sites=sites)


def town(side, seed=0, capacity=None, equipment=None):
    """A street grid with some streets missing."""
    rng = random.Random(seed)
    pairs = [(node, node + 1) for node in range(side * side) if (node + 1) % side]
    pairs += [(node, node + side) for node in range(side * side - side) if node % side == 0 or rng.random() < 0.25]
    edges = [(*pair, rng.uniform(20, 90), capacity) for pair in pairs]
    demand = {node: rng.choice([1, 2, 3, 6, 14]) for node in range(side * side)}
    return Problem.from_edges(edges, demand, [side * (side // 2) + side // 2], equipment)


def plain_optimum(problem, noise=None):
    """The least cost and a design, or inf and None. With a random generator, the costs are disturbed."""
    highs, equipment = highspy.Highs(), problem.equipment
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    highs.setOptionValue("threads", 1)

    def count(cost, allowed=True):
        return highs.addIntegral(0, math.inf if allowed else 0, cost * noise.uniform(0, 3) if noise else cost)

    nodes, edges = range(problem.node_count), range(problem.edge_count)
    fibers = [
        [[count(cost * problem.length[edge]) for _ in range(2)] for edge in edges] for cost in equipment.fiber_costs
    ]
    if equipment.split_1 == 1:
        first = [count(0, problem.is_olt[node]) for node in nodes]
    else:
        first = [count(equipment.splitter_costs[0], problem.may_host[0, node]) for node in nodes]
    second = [count(equipment.splitter_costs[1], problem.may_host[1, node]) for node in nodes]
    for node in nodes:
        sign = (problem.head == node).astype(int) - (problem.tail == node)
        arriving = [
            sum(int(sign[edge]) * (level[edge][0] - level[edge][1]) for edge in edges if sign[edge]) for level in fibers
        ]
        if not problem.is_olt[node]:
            highs.addConstr(arriving[0] - first[node] == int(problem.direct_demand[node]))
        highs.addConstr(arriving[1] + equipment.split_1 * first[node] - second[node] >= 0)
        highs.addConstr(arriving[2] + equipment.split_2 * second[node] >= int(problem.demand[node]))
    for edge in np.flatnonzero(np.isfinite(problem.capacity)):
        highs.addConstr(sum(way for level in fibers for way in level[edge]) <= problem.capacity[edge])
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        assert "nfeasible" in highs.modelStatusToString(highs.getModelStatus())
        return math.inf, None
    values = np.rint(highs.getSolution().col_value).astype(np.int64)
    laid = values[: 6 * problem.edge_count].reshape(3, -1, 2)
    return highs.getObjectiveValue(), Solution(
        values[6 * problem.edge_count :].reshape(2, -1), laid[:, :, 0] - laid[:, :, 1]
    )


@cache
def optimum(seed):
    return plain_optimum(small_problem(seed))
