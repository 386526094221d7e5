"""Designs of all three architectures: terminals, drops, shares and the bill."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import shapely
from ftth_designer.solver import Equipment
from ftth_designer.solver.assets.bill import total
from ftth_designer.solver.assets.checks import review
from ftth_designer.solver.assets.figures import figures
from ftth_designer.solver.model.build import Build
from ftth_designer.solver.model.build_solution import BuildSolution
from ftth_designer.solver.tracing.part import Part
from support.designs import evaluation_of, network_of, random_design


@pytest.mark.parametrize("seed", range(24))
def test_a_design_adds_up(seed):
    network, parts = random_design(seed)
    cost = sum(part.solution.cost(part.problem) for part in parts)
    served = network.client_node >= 0
    evaluation = evaluation_of(network, *parts)
    shares = evaluation.shares(evaluation.is_in_cost)
    assert (evaluation.cost, shares.sum()) == pytest.approx((cost, cost))
    assert (shares > 0).tolist() == served.tolist()
    assert evaluation.shares(evaluation.is_paid).sum() == pytest.approx(evaluation.total)
    assert sum(total(evaluation.lines_by_area[area]) for area in "01") == pytest.approx(total(evaluation.lines))
    assert sum(map(total, evaluation.bills_by(evaluation.serving_boxes[0]).values())) == pytest.approx(evaluation.total)

    assets = evaluation.assets
    by_terminal = Counter()
    by_client = np.zeros(len(served))
    for drop in assets.drops:
        client = drop.client_fid - 1
        by_terminal[drop.term_id] += drop.fibers
        by_client[client] += drop.fibers
        ends = network.xy[[assets.terminal[drop.term_id].node_id - 1, network.client_node[client]]]
        assert drop.length_m == pytest.approx(drop.shape.length if drop.shape else 0)
        drawn = shapely.get_coordinates(drop.shape)[[0, -1]] if drop.shape else ends[::-1]
        assert drawn == pytest.approx(ends)
    if build := network.problem.rules:
        assert by_client.tolist() == (network.clients.demand * served).tolist()
    for terminal in assets.terminals:
        assert 0 < terminal.ports_used == by_terminal[terminal.term_id] <= terminal.ports - build.spare_ports
        if build.cascade:
            inside = assets.splitter[terminal.split_id]
            assert (inside.level, inside.node_id, inside.ports_used) == (2, terminal.node_id, terminal.ports_used)


def test_a_street_by_hand():
    """One terminal 100 m from the OLT, with a home there and three more 200 m further on."""
    network = network_of([((0, 0), (300, 0))], [(100, 0, 1, 0), (300, 0, 3, 0)], [(0, 0)], Equipment())
    problem = Build(route_cost=10).problem_on(
        network.problem, client_node=network.client_node, client_demand=network.clients.demand
    )
    splitters, flows = np.array([[1, 0, 0], [0, 1, 0]]), np.array([[0, 0], [1, 0], [0, 0]])
    solution = BuildSolution.of(problem, splitters, flows, np.array([1, 1]), [[], [1]])
    evaluation = evaluation_of(replace(network, problem=problem), Part(0, problem, solution, np.ones(2, bool)))
    shared = 250 + 40 + 40 + 150 + 100 * (10 + 2 + 0.03)
    assert evaluation.shares(evaluation.is_in_cost) == pytest.approx(
        [shared / 4, 3 * shared / 4 + 200 * (10 + 3 * 0.7)]
    )
    assert [row.path_m for row in evaluation.assets.clients] == [100, 300]
    assert [(one.cables, one.drops) for one in evaluation.assets.stretches] == [("1 x 12", 0), (None, 3)]
    values = figures(evaluation, None)
    assert (values["CABLE_LENGTH"], values["ROUTE_LENGTH"]) == (100, 300)
    assert [(found.code, found.source_fid) for found in review(evaluation)] == [("long_drop", 2)]
    # The cable has 10 m of slack at each end, and each end of its one fiber is spliced.
    assert values["TOTAL_COST"] == pytest.approx(250 + 40 + 40 + 150 + 300 * 10 + 120 * 2 + 2 * 10 + 600 * 0.7)
    assert values["CONNECT_COST"] == pytest.approx(600 * 0.7)
    # Two 1:8 splitters, three connectors, two splices, and the cable with its slack.
    assert evaluation.real_losses == pytest.approx([21 + 1.5 + 0.3 + 0.4 * 0.12, 21 + 1.5 + 0.3 + 0.4 * 0.32])
