"""Designs of all three architectures: terminals, drops, shares and the bill."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import shapely
from ftth_designer.solver import Equipment, Solution
from ftth_designer.solver.model.build import Build
from ftth_designer.solver.model.build_solution import BuildSolution
from ftth_designer.solver.tracing.assembly import Part
from ftth_designer.solver.tracing.bill import bill_of_materials
from ftth_designer.solver.tracing.review import review
from support.designs import design_of, network_of, random_design


@pytest.mark.parametrize("seed", range(24))
def test_a_design_adds_up(seed):
    design, cost = random_design(seed)
    network, served = design.network, design.network.client_node >= 0
    assert design.client_cost.sum() == pytest.approx(cost)
    assert (design.client_cost > 0).tolist() == served.tolist()
    assert sum(item.cost or 0 for item in bill_of_materials(design)) == pytest.approx(cost)
    assert sum(item.cost or 0 for area in (0, 1) for item in bill_of_materials(design, area)) == pytest.approx(cost)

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
    assert design.client_cost == pytest.approx([shared / 4, 3 * shared / 4 + 200 * (10 + 3 * 0.7)])
    assert {one.client: one.longest for one in design.assignments} == {0: 100, 1: 300}
    assert [(one.cables, one.drops) for one in design.stretches] == [({12: 1}, 0), ({}, 3)]
    assert (design.cable_length(), design.route_length()) == (100, 300)
    assert [(found.code, found.source_fid) for found in review(design)] == [("long_drop", 2)]


def test_the_lead_in_of_the_olt_is_no_drop():
    network = network_of([((0, 0), (100, 0))], [(100, 5, 1, 0)], [(0, -20)], Equipment())
    at_olt = np.tile(network.problem.is_olt, (2, 1)).astype(np.int64)
    solution = Solution(at_olt, np.array([[0, 0, 0], [0, 0, 0], [1, 1, 1]]))
    bill = bill_of_materials(design_of(network, Part(0, network.problem, solution, np.ones(1, bool))))
    assert [item.quantity for item in bill if item.code in ("drops", "drop_length")] == [1, 5]
