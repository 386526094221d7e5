import cProfile

import numpy as np
import pytest
from ftth_designer.solver import Problem, Solution, SolverError
from ftth_designer.solver.engines.paper.prices import Prices
from ftth_designer.solver.engines.paper.tidy import tidy
from ftth_designer.solver.model.optics import usual_loss
from ftth_designer.solver.tracing.cables import Cabling, squeezed
from ftth_designer.solver.tracing.tracing import trace
from support.problems import optimum, small_problem


def trace_nodes(problem, solution):
    return trace(problem, solution, np.arange(problem.node_count), problem.demand, problem.direct_demand)


@pytest.mark.parametrize("seed", range(40))
def test_traced_fibers_add_up(seed):
    problem, (_, solution) = small_problem(seed), optimum(seed)
    if solution is None:
        solution = Prices.of(problem).complete(2)
    solution = tidy(problem, solution)
    tracing = trace_nodes(problem, solution)
    splitters, used, metres = tracing.splitters, np.zeros(len(tracing.splitters)), np.zeros(3)
    for splitter in splitters:
        metres[splitter.level - 1] += splitter.path - (
            0 if splitter.parent is None else splitters[splitter.parent].path
        )
        if splitter.parent is not None:
            used[splitter.parent] += 1
    for client, bundles in tracing.served.items():
        assert sum(bundle.fibers for bundle in bundles) == problem.demand[client]
        for source, fibers, path, _ in bundles:
            used[source] += fibers
            metres[2] += fibers * (path - splitters[source].path)
    metres[0] += sum(bundle.fibers * bundle.path for bundles in tracing.direct.values() for bundle in bundles)
    assert used.tolist() == [splitter.ports_used for splitter in splitters]
    assert metres == pytest.approx(np.abs(solution.flows) @ problem.length)


def test_tracing_refuses_fibers_that_end_unused():
    problem = Problem.from_edges([(0, 1, 10, None)], {1: 3}, [0])
    with pytest.raises(SolverError, match="failed its check"):
        trace_nodes(problem, Solution(np.array([[1, 0], [1, 0]]), np.array([[0], [0], [4]])))


def test_buildings_get_whole_splitters():
    problem = Problem.from_edges([(0, 1, 10, None), (1, 2, 10, None), (1, 3, 10, None)], {1: 3, 2: 8, 3: 5}, [0])
    solution = Solution(np.array([[1, 0, 0, 0], [2, 0, 0, 0]]), np.array([[0, 0, 0], [0, 0, 0], [16, 8, 5]]))
    assert [len(bundles) for bundles in trace_nodes(problem, solution).served.values()] == [1, 1, 1]


def test_clients_on_one_point_take_linear_work():
    def calls(clients):
        problem = Problem.from_edges([(0, 1, 10, None)], {1: clients}, [0])
        solution = Solution(np.array([[clients // 64, 0], [clients // 8, 0]]), np.array([[0], [0], [clients]]))
        with cProfile.Profile() as profile:
            trace(problem, solution, *np.array([[1], [1], [0]]).repeat(clients, axis=1))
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


@pytest.mark.parametrize(
    ("fibers", "is_drop", "cables"),
    [(10, False, {12: 1}), (11, False, {24: 1}), (1, True, {2: 1}), (50, False, {48: 1, 12: 1}), (75, True, {48: 2})],
)
def test_cables(fibers, is_drop, cables):
    assert Cabling((12, 24, 48), (2,), 20).cables(fibers, is_drop) == cables


@pytest.mark.parametrize(
    ("fibers", "room", "cables"), [(11, 24, (24,)), (11, 23, (12,)), (11, 11, (12,)), (30, 40, (24, 12))]
)
def test_cables_give_up_spares_to_fit(fibers, room, cables):
    assert squeezed(fibers, (12, 24, 48), room) == cables


def test_splitter_losses():
    assert [usual_loss(ratio) for ratio in (2, 8, 64)] == [3.7, 10.5, 20.5]
    assert 10.5 < usual_loss(12) < 13.7
