import itertools
import math
import random

import numpy as np
import pytest
from benchmark.paper_baselines import propositions
from ftth_designer.solver import Equipment, Problem
from ftth_designer.solver.engines.paper.bounds.cuts import facets
from ftth_designer.solver.engines.paper.bounds.loop_clusters import loop_clusters
from ftth_designer.solver.engines.paper.bounds.relaxation import Relaxation
from ftth_designer.solver.engines.paper.bounds.residue_bound import ResidueBound
from ftth_designer.solver.engines.paper.bounds.tolls import TollSearch
from ftth_designer.solver.engines.paper.convolution import convolve, convolve_roughly
from ftth_designer.solver.engines.paper.matrix import values_of
from ftth_designer.solver.engines.paper.prices import Prices
from ftth_designer.solver.engines.paper.reduction import reduce
from ftth_designer.solver.engines.paper.residues import Residues
from support.problems import optimum, plain_optimum, small_problem


@pytest.mark.parametrize("splits", [(8, 8), (2, 2), (1, 8), (3, 5), (2, 32), (16, 4)])
def test_facets_hold_for_every_whole_point_and_touch_one(splits):
    split_1, split_2 = splits
    modulus = split_1 * split_2
    third, second = np.mgrid[-2 * modulus : 2 * modulus, -2 * split_1 : 2 * split_1].reshape(2, -1)
    points = np.maximum(np.column_stack([third, -third, second, -second]), 0)
    for remainder in range(1, modulus):
        values = points[(third + split_2 * second) % modulus == remainder] @ facets(*splits, remainder).T
        assert values.min(axis=0) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(40))
def test_no_cut_removes_a_design(seed):
    problem = reduce(small_problem(seed)).problem
    relaxation = Relaxation(problem, np.random.default_rng(seed))
    designs = [plain_optimum(problem, noise)[1] for noise in (None, random.Random(seed))]
    for _ in range(6):
        relaxation.solve()
        if math.isinf(relaxation.bound):
            assert designs == [None, None]
            return
        relaxation.cut()
        for design in filter(None, designs):
            assert (relaxation.cuts @ values_of(problem, relaxation.matrix, design) >= 1 - 1e-9).all()
            assert relaxation.bound <= design.cost(problem) + 1e-6


@pytest.mark.parametrize("demand", [3, 13, 30, 77])
def test_the_cuts_imply_the_propositions(demand):
    problem = Problem.from_edges([(0, 1, 90, None), (1, 2, 40, None), (1, 3, 70, None)], {2: demand, 3: 5}, [0])
    relaxation = Relaxation(problem, np.random.default_rng(0))
    sets = [np.array(nodes) for size in (1, 2, 3) for nodes in itertools.combinations(range(4), size)]
    theirs = [cut for nodes in sets for cut in propositions(problem, relaxation.matrix, nodes)]

    def violated():
        relaxation.solve()
        return sum(entries @ relaxation.values[columns] < least - 1e-6 for columns, entries, least in theirs)

    assert violated()
    for nodes in sets:
        remainder = int(problem.demand[nodes].sum() % 64)
        for facet in facets(8, 8, remainder) if remainder else ():
            row = np.zeros((1, len(relaxation.values)))
            columns, entries = relaxation.separator.row(nodes, facet)
            row[0, columns] = entries
            relaxation.highs.add_rows(row, np.ones(1), np.full(1, np.inf))
    assert not violated()


@pytest.mark.parametrize("seed", range(40))
def test_residues_give_a_true_bound_for_any_tolls_and_clusters(seed):
    reduction, rng = reduce(small_problem(seed)), np.random.default_rng(seed)
    problem = reduction.problem
    for tolls in (None, rng.exponential(1, problem.edge_count) * np.isfinite(problem.capacity)):
        prices = Prices.of(problem, tolls)
        residues = Residues(prices)
        plain, clustered = (
            ResidueBound(residues, prices, loop_clusters(problem, residues.core, size)) for size in (0, 99)
        )
        for circuit in (plain, clustered):
            circuit.learn_from(plain)
            for _ in range(10):
                circuit.sweep()
            assert circuit.bound() + reduction.settled_cost <= optimum(seed)[0] * (1 + 1e-9) + 1e-9


@pytest.mark.parametrize("modulus", [2, 15, 128])
def test_tables_are_convolved_exactly_and_roughly(modulus):
    first, second = np.random.default_rng(modulus).uniform(0, 50, (2, 40, modulus))
    expected = np.min([np.roll(first, shift, axis=1) + second[:, [shift]] for shift in range(modulus)], axis=0)
    assert convolve(first, second) == pytest.approx(expected)
    assert np.ptp(convolve_roughly(first, second) - expected, axis=1).max() < 0.01


def test_searched_tolls_see_that_feeders_lack_room():
    """Two streets would each take a splitter of their own, but only one feeder fits on the short way to them."""
    edges = [(0, 1, 100, 1), (0, 1, 3000, None), (1, 2, 300, None), (1, 3, 300, None)]
    problem = Problem.from_edges(edges, {2: 4, 3: 4}, [0], Equipment(1, 8, (0, 10)))
    search, cost = TollSearch(problem, np.random.default_rng(0)), plain_optimum(problem)[0]
    without = search.circuit.bound()
    for _ in range(25):
        search.step()
    assert without < 0.7 * cost
    assert 0.9 * cost < search.bound <= cost + 1e-9


def test_a_cluster_closes_the_leak_on_a_short_loop():
    edges = [(0, 1, 100, None), (1, 2, 1, None), (2, 3, 1, None), (3, 1, 1, None), (2, 4, 100, None), (3, 5, 100, None)]
    problem = Problem.from_edges(edges, {4: 21, 5: 14}, [0])
    prices, cost = Prices.of(problem), plain_optimum(problem)[0]
    residues, bounds = Residues(prices), []
    for size in (0, 99):
        circuit = ResidueBound(residues, prices, loop_clusters(problem, residues.core, size))
        for _ in range(200):
            circuit.sweep()
        bounds.append(circuit.bound())
    assert bounds[0] < 0.95 * cost
    assert bounds[1] == pytest.approx(cost, rel=0.002)
