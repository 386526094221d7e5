import pytest
from ftth_designer.solver import Equipment, Problem
from ftth_designer.solver.engines.paper.reduction import reduce
from support.problems import optimum, plain_optimum, small_problem


@pytest.mark.parametrize("seed", range(40))
def test_reduction_keeps_the_optimum(seed):
    problem = small_problem(seed)
    reduction = reduce(problem)
    cost, solution = plain_optimum(reduction.problem)
    assert cost + reduction.settled_cost == pytest.approx(optimum(seed)[0])
    if solution:
        expanded = reduction.expand(solution)
        assert not expanded.faults(problem)
        assert not expanded.overload(problem).any()
        assert expanded.cost(problem) == pytest.approx(optimum(seed)[0])


def test_chains_and_empty_branches_go_and_parallel_ducts_stay_apart():
    edges = [(0, 1, 10, 5), (1, 2, 10, 3), (0, 3, 15, 7), (3, 2, 15, 9), (1, 4, 5, None), (4, 5, 5, None), (2, 2, 9, 1)]
    reduced = reduce(Problem.from_edges(edges, {2: 10}, [0])).problem
    assert (reduced.length.tolist(), reduced.capacity.tolist()) == ([20, 30], [3, 7])


@pytest.mark.parametrize(
    ("demand", "options", "nodes"),
    [
        (1, {}, [0]),
        (2, {}, [0, 2]),
        (2, {"equipment": Equipment(fiber_costs=(0.1, 0.03, 0.03))}, [0, 1, 2]),
        (64, {"sites": ([1], [1])}, [0, 1]),
    ],
)
def test_a_node_goes_only_where_its_hypothesis_holds(demand, options, nodes):
    problem = Problem.from_edges([(0, 1, 100, None), (1, 2, 50, None)], {2: demand}, [0], **options)
    assert reduce(problem).nodes.tolist() == nodes
