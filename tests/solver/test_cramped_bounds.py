"""The bound for blocks of flats in thin ducts, against the Pyomo model."""

import math
import random

import numpy as np
import pytest
from ftth_designer.solver import Build, Equipment, Problem
from ftth_designer.solver.engines.build.bounds import room_tolls
from ftth_designer.solver.engines.build.bounds.lower_bound import LowerBound
from support.builds import model_optimum


def bound_of(problem):
    lower = LowerBound(problem, np.random.default_rng(0))
    while lower.rounds < 8:
        lower.step()
    return lower.bound


def ring(seed):
    """The feeders do not all fit one way round."""
    rng = random.Random(seed)
    edges = [(node, (node + 1) % 5, rng.uniform(20, 200), rng.randint(4, 6)) for node in range(5)]
    equipment = Equipment(2, 4, fiber_costs=tuple(rng.choices([0.03, 0.3], k=3)))
    build = Build(architecture=rng.choice([1, 1, 2]), hub_cost=rng.choice([0, 20]), cabinet_cost=20, terminal_ports=4)
    demand = {node: rng.randint(9, 16) for node in range(1, 5)}
    return Problem.from_edges(edges, demand, [0], equipment, direct_demand={2: seed % 2}, build=build)


def test_room_tolls_raise_the_bound_and_keep_it_true(monkeypatch):
    raised = 0
    for seed in range(10):
        problem = ring(seed)
        optimum = model_optimum(problem)[0]
        if math.isinf(optimum):
            continue
        tolled = bound_of(problem)
        with monkeypatch.context() as patch:
            patch.setattr(room_tolls, "_MOST_NODES", 0)
            raised += tolled > bound_of(problem) + 1
        assert tolled <= optimum + 1e-6, seed
    assert raised >= 2


def test_roomy_ducts_have_no_tolls():
    edges = [(node, (node + 1) % 4, 50, 24) for node in range(4)]
    problem = Problem.from_edges(edges, {1: 40, 2: 40, 3: 40}, [0], build=Build())
    assert not room_tolls.room_tolls(problem, problem.cable_prices).any()


def test_a_part_of_a_building_cannot_fill_its_neighbours_terminals():
    build = Build(in_building_from=100, port_cost=0, cable_cost=0)
    equipment = Equipment(8, 8, (0, 40), (0, 0, 0))
    edges = [(0, 1, 500, None), (1, 2, 20, None), (2, 3, 20, None)]
    problem = Problem.from_edges(edges, {1: 21, 2: 18, 3: 25}, [0], equipment, build=build)
    assert bound_of(problem) == pytest.approx(model_optimum(problem)[0], rel=0.005)
