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
from ftth_designer.solver.tracing.assembly import Part
from support.designs import design_of, evaluation_of, network_of, random_design


@pytest.mark.parametrize("seed", range(24))
def test_a_design_adds_up(seed):
    design, cost = random_design(seed)
    network, served = design.network, design.network.client_node >= 0
    evaluation = evaluation_of(design)
    shares = evaluation.shares(evaluation.is_in_cost)
    assert (evaluation.cost, shares.sum()) == pytest.approx((cost, cost))
    assert (shares > 0).tolist() == served.tolist()
    assert evaluation.shares(evaluation.is_paid).sum() == pytest.approx(evaluation.total)
    assert sum(total(evaluation.lines_by_area[area]) for area in "01") == pytest.approx(total(evaluation.lines))
    assert sum(map(total, evaluation.bills_by(evaluation.serving_boxes[0]).values())) == pytest.approx(evaluation.total)

    by_splitter, by_terminal, by_client = Counter(), Counter(), np.zeros(len(served))
    for assignment in design.assignments:
        by_splitter[assignment.splitter] += assignment.fibers
    assert all(one.ports_used == by_splitter[nth] for nth, one in enumerate(design.splitters) if one.level == 2)
    for drop, shape in zip(design.drops, design.drop_shapes(), strict=True):
        by_terminal[drop.terminal] += drop.cables
        by_client[drop.client] += drop.cables
        ends = network.xy[[design.terminals[drop.terminal].node, network.client_node[drop.client]]]
        assert drop.length == pytest.approx(shape.length if shape else 0)
        assert shapely.get_coordinates(shape)[[0, -1]] == pytest.approx(ends) if shape else np.equal(*ends).all()
    if design.build:
        assert by_client.tolist() == (network.clients.demand * served).tolist()
    for nth, terminal in enumerate(design.terminals):
        assert 0 < terminal.ports_used == by_terminal[nth] <= terminal.ports - design.build.spare_ports
        if design.build.architecture == 1:
            inside = design.splitters[terminal.splitter]
            assert (inside.level, inside.node, inside.ports_used) == (2, terminal.node, terminal.ports_used)


def test_a_street_by_hand():
    """One terminal 100 m from the OLT, with a home there and three more 200 m further on."""
    network = network_of([((0, 0), (300, 0))], [(100, 0, 1, 0), (300, 0, 3, 0)], [(0, 0)], Equipment())
    problem = Build(route_cost=10).problem_on(
        network.problem, client_node=network.client_node, client_demand=network.clients.demand
    )
    splitters, flows = np.array([[1, 0, 0], [0, 1, 0]]), np.array([[0, 0], [1, 0], [0, 0]])
    solution = BuildSolution.of(problem, splitters, flows, np.array([1, 1]), [[], [1]])
    design = design_of(replace(network, problem=problem), Part(0, problem, solution, np.ones(2, bool)))
    shared = 250 + 40 + 40 + 150 + 100 * (10 + 2 + 0.03)
    evaluation = evaluation_of(design)
    assert evaluation.shares(evaluation.is_in_cost) == pytest.approx(
        [shared / 4, 3 * shared / 4 + 200 * (10 + 3 * 0.7)]
    )
    assert {one.client: one.longest for one in design.assignments} == {0: 100, 1: 300}
    assert [(one.cables, one.drops) for one in evaluation.assets.stretches] == [("1 x 12", 0), (None, 3)]
    values = figures(evaluation, None)
    assert (values["CABLE_LENGTH"], values["ROUTE_LENGTH"]) == (100, 300)
    assert [(found.code, found.source_fid) for found in review(evaluation)] == [("long_drop", 2)]
    # The cable has 10 m of slack at each end, and each end of its one fiber is spliced.
    assert values["TOTAL_COST"] == pytest.approx(250 + 40 + 40 + 150 + 300 * 10 + 120 * 2 + 2 * 10 + 600 * 0.7)
    assert values["CONNECT_COST"] == pytest.approx(600 * 0.7)
    # Two 1:8 splitters, three connectors, two splices, and the cable with its slack.
    assert evaluation.real_losses == pytest.approx([21 + 1.5 + 0.3 + 0.4 * 0.12, 21 + 1.5 + 0.3 + 0.4 * 0.32])
