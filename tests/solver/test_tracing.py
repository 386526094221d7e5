import cProfile
from collections import Counter

import numpy as np
import pytest
from ftth_designer.solver import Problem, Solution, SolverError
from ftth_designer.solver.engines.paper.prices import Prices
from ftth_designer.solver.engines.paper.tidy import tidy
from ftth_designer.solver.model.optics import usual_loss
from ftth_designer.solver.tracing.part import Part
from support.designs import bare_network, evaluation_of
from support.problems import optimum, small_problem


def traced(problem, solution, client_node=None):
    """With a client of the node's demand on each node, or else one of a single home on each of these nodes."""
    nodes = np.arange(problem.node_count) if client_node is None else np.array(client_node)
    demands = (problem.demand, problem.direct_demand) if client_node is None else (0 * nodes + 1, 0 * nodes)
    return evaluation_of(bare_network(problem, nodes, *demands), Part(0, problem, solution, nodes >= 0))


@pytest.mark.parametrize("seed", range(40))
def test_traced_fibers_add_up(seed):
    problem = small_problem(seed)
    solution = tidy(problem, optimum(seed)[1] or Prices.of(problem).complete(2))
    evaluation = traced(problem, solution)
    assets = evaluation.assets
    used = Counter(row.parent_id for row in assets.splitters if row.parent_id)
    served = Counter()
    for row in assets.assignments:
        used[row.split_id] += row.fibers
        served[row.client_fid] += row.fibers
    assert used == {row.split_id: row.ports_used for row in assets.splitters}
    assert [served[node] for node in range(problem.node_count)] == problem.demand.tolist()
    assert evaluation.cost == pytest.approx(solution.cost(problem))
    _, first, last = evaluation.light.rides
    marks = evaluation.light.stop_mark
    assert (marks[last] - marks[first]).sum() == pytest.approx((np.abs(solution.flows) @ problem.length).sum())


@pytest.mark.parametrize("fibers", [2, 4])
def test_tracing_refuses_fibers_that_do_not_balance(fibers):
    problem = Problem.from_edges([(0, 1, 10, None)], {1: 3}, [0])
    with pytest.raises(SolverError, match="failed its check"):
        traced(problem, Solution(np.array([[1, 0], [1, 0]]), np.array([[0], [0], [fibers]])))


def test_buildings_get_whole_splitters():
    problem = Problem.from_edges([(0, 1, 10, None), (1, 2, 10, None), (1, 3, 10, None)], {1: 3, 2: 8, 3: 5}, [0])
    solution = Solution(np.array([[1, 0, 0, 0], [2, 0, 0, 0]]), np.array([[0, 0, 0], [0, 0, 0], [16, 8, 5]]))
    assert sorted(row.fibers for row in traced(problem, solution).assets.assignments) == [3, 5, 8]


def test_clients_on_one_point_take_linear_work():
    def calls(clients):
        problem = Problem.from_edges([(0, 1, 10, None)], {1: clients}, [0])
        solution = Solution(np.array([[clients // 64, 0], [clients // 8, 0]]), np.array([[0], [0], [clients]]))
        with cProfile.Profile() as profile:
            traced(problem, solution, [1] * clients)
        return sum(entry.callcount for entry in profile.getstats())

    assert calls(2560) < 6 * calls(640)


def test_tidying_takes_out_circles_dead_fibers_and_idle_splitters():
    problem = Problem.from_edges([(0, 1, 10, None), (1, 2, 10, None), (2, 0, 10, None)], {1: 3}, [0])
    untidy = Solution(np.array([[1, 0, 0], [2, 0, 1]]), np.array([[1, 1, 1], [0, 0, -1], [7, 2, 0]]))
    assert not untidy.faults(problem)
    tidied = tidy(problem, untidy)
    assert (tidied.splitters.tolist(), tidied.flows.tolist()) == (
        [[1, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 0], [3, 0, 0]],
    )


@pytest.mark.parametrize(
    ("splitters", "flows", "fault"),
    [
        ([[1, 0], [1, 0]], [0, 0, 2], "node 1 has too few level-3 fibers"),
        ([[0, 0], [1, 0]], [0, 0, 3], "node 0 has too few level-2 fibers"),
        ([[1, 0], [1, 0]], [1, 0, 3], "node 1 has level-1 fibers that do not balance"),
        ([[1, 0], [0, 1]], [0, 1, 0], "node 1 has splitters where none may stand"),
    ],
)
def test_the_check_finds_each_fault(splitters, flows, fault):
    problem = Problem.from_edges([(0, 1, 10, None)], {1: 3}, [0], sites=([], []))
    assert Solution(np.array(splitters), np.array(flows)[:, None]).faults(problem) == [fault]


def test_splitter_losses():
    assert [usual_loss(ratio) for ratio in (2, 8, 64)] == [3.7, 10.5, 20.5]
    assert 10.5 < usual_loss(12) < 13.7
