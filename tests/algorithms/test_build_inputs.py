"""From layers and parameters to the problem of a build."""

import os
from dataclasses import fields

import numpy as np
import pytest
from ftth_designer.algorithms.invocation import Invocation
from ftth_designer.algorithms.parameters import GROUPS, group_of
from ftth_designer.algorithms.reading.inputs import read_inputs
from ftth_designer.algorithms.reading.options import read_options
from ftth_designer.solver.model.build import Build
from ftth_designer.solver.model.build_problem import BuildProblem
from qgis.core import QgsApplication, QgsProcessingContext
from support.layers import Log, Run, clients, ducts, layer, points, refusal, street


def invocation(**parameters):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("ftth:design")
    return Invocation(algorithm, {**street(), **parameters}, QgsProcessingContext(), Log())


def network(**parameters):
    call = invocation(**{"ARCHITECTURE": 1, **parameters})
    options = read_options(call)
    return read_inputs(call, options.equipment, options.build).network


def places(net, chosen):
    return {tuple(xy) for xy in net.xy[chosen].round().tolist()}


def prices(net):
    """The cable's and the route's, by the kind and length of an edge."""
    problem = net.problem
    edges = zip(net.kind, problem.length.round(1).tolist(), strict=True)
    return dict(zip(edges, zip(problem.cable_cost, problem.route_cost, strict=True), strict=True))


def test_every_price_and_rule_reaches_the_problem():
    assert not isinstance(network(ARCHITECTURE=0).problem, BuildProblem)
    assert network().problem.build == Build()
    others = ("architecture", "cable_cost", "route_cost", "price_list", "cable_rules", "optics")
    numbers = [one.name for one in fields(Build) if one.name not in others]
    values = {name: 30 - index for index, name in enumerate(numbers)} | {"straight_drops": True, "architecture": 2}
    assert network(**{name.upper(): value for name, value in values.items()}).problem.build == Build(**values)


def test_links_and_lead_ins_take_the_prices_of_their_ducts():
    lines = ducts(("0 0, 300 0", 3, 10), ("100 0.4, 100 50", 5, 70), fields="laying:double,digging:double")
    homes = clients(("40 7", 1), ("109 50", 1))
    assert prices(network(DUCTS=lines, CLIENTS=homes, CABLE_COST="laying", ROUTE_COST="digging", LEAD_IN_COST=20)) == {
        ("duct", 40): (3, 10), ("duct", 60): (3, 10), ("duct", 200): (3, 10), ("drop", 7): (3, 20),
        ("link", 0.4): (5, 70), ("duct", 49.6): (5, 70), ("drop", 9): (5, 20),
    }  # fmt: skip


@pytest.mark.parametrize(
    "expression",
    [
        "CASE WHEN @input_layer = 'ducts' THEN rent WHEN surface = 'paved' THEN 80 END",
        "coalesce(rent, if(surface = 'paved', 80, 40))",
    ],
)
def test_one_expression_prices_layers_with_different_fields(expression):
    streets = layer("streets", [("LineString(100 0, 100 50)", "paved")], "surface:string")
    net = network(DUCTS=ducts(("0 0, 100 0", 1.5), fields="rent:double"), MORE_DUCTS=[streets], ROUTE_COST=expression)
    assert (prices(net), net.findings) == ({("duct", 100): (2, 1.5), ("duct", 50): (2, 80)}, ())


@pytest.mark.parametrize("value", [None, "-4", "dear", "1e12"])
def test_a_bad_price_is_listed_and_counts_as_the_highest(value):
    lines = ducts(("0 0, 70 0", "9"), ("70 0, 100 0", "2,5"), ("100 0, 100 50", value), fields="price:string")
    net = network(DUCTS=lines, ROUTE_COST="price")
    assert prices(net) == {("duct", 70): (2, 9), ("duct", 30): (2, 2.5), ("duct", 50): (2, 9)}
    assert [(found.code, found.source_fid) for found in net.findings] == [("bad_price", 3)]
    assert net.findings[0].message.startswith("Duct 3 of 'ducts' has the ROUTE_COST ")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda: {"ROUTE_COST": -5}, "No duct has a usable ROUTE_COST: duct 1 of 'ducts' has -5"),
        (lambda: {"CABLE_COST": "NULL"}, "No duct has a usable CABLE_COST"),
        (lambda: {"ROUTE_COST": "rent"}, "'ducts' has no field 'rent', which ROUTE_COST names"),
        (lambda: {"ROUTE_COST": "'paved'"}, "It holds 'paved'"),
        (lambda: {"SPARE_PORTS": 8}, "Lower 'Spare ports in a terminal', or raise 'Outputs of a level-2 splitter'"),
        (lambda: {"ARCHITECTURE": 2, "SPARE_PORTS": 4, "TERMINAL_PORTS": 4}, "or raise 'Ports of a terminal'"),
        (lambda: {"HUB_COST": -1}, "HUB_COST"),
        (
            lambda: {"CLIENTS": clients(("100 50", 1)), "TERMINAL_SITES": points("poles", "0 900")},
            "Feature 1 of 'clients' is not served: no permitted terminal site",
        ),
    ],
)
def test_bad_prices_and_rules_are_refused(change, words):
    assert words in refusal({**street(), "ARCHITECTURE": 1}, **change())


def test_each_home_has_a_place_at_its_foot_and_none_inside():
    homes = clients(("400 9", 1), ("700 9", 3), ("700 9", 2), ("900 0", 1))
    net = network(DUCTS=ducts("0 0, 2000 0"), CLIENTS=homes)
    assert places(net, net.problem.may_terminal) == {(0, 0), (400, 0), (700, 0), (700, 9), (900, 0), (2000, 0)}
    assert net.problem.nearest[1] == pytest.approx([9, 0, 0, 0], abs=0.001)


def test_terminals_stand_at_their_sites_which_keep_their_names():
    layers = {
        "CLIENTS": clients(("60 9", 1), ("109 50", 6)),
        "TERMINAL_SITES": points("poles", ("30 4", "P-7"), ("80 0", None), fields="Name:string"),
        "SITES": points("chambers", ("10 -1", 12), fields="code:integer"),
    }
    net = network(**layers, ARCHITECTURE=2)
    assert places(net, net.problem.may_terminal) == {(30, 4), (80, 0), (109, 50)}
    assert places(net, net.problem.may_host[0]) == {(0, 0), (10, 0), (109, 50)}
    assert {name: places(net, [node]) for node, name in net.site_names.items()} == {"P-7": {(30, 4)}, "12": {(10, 0)}}
    checked = [row["shape"].asPoint() for row in Run(street(), "checknetwork", **layers).rows("NODES")]
    assert np.array([(point.x(), point.y()) for point in checked]) == pytest.approx(net.xy, abs=0.001)


def test_a_client_that_no_terminal_site_can_serve_is_listed_and_the_rest_go_on():
    net = network(
        DUCTS=ducts("0 0, 100 0", "0 900, 100 900"),
        OLT=points("olt", "0 0", "0 900"),
        CLIENTS=clients(("50 5", 1), ("50 905", 2)),
        DIRECT_DEMAND="1",
        TERMINAL_SITES=points("poles", "40 0"),
    )
    assert net.client_status.tolist() == ["served", "no_terminal_site"]
    assert [(found.code, found.source_fid) for found in net.findings] == [("no_terminal_site", 2)]
    assert (net.problem.demand.sum(), net.problem.direct_demand.sum(), net.problem.stranded.any()) == (1, 1, False)


def test_what_the_architecture_ignores_earns_a_warning_and_changes_nothing():
    assert Run(street(), PORT_COST=250, CABLE_COST="2.0", ROUTE_COST=0, STRAIGHT_DROPS=False).log.warnings == []
    changed = {"HUB_SIZE": 4, "PORT_COST": 1, "ROUTE_COST": "rent", "STRAIGHT_DROPS": True}
    run = Run(street(), **changed, TERMINAL_SITES=points("poles", "30 2"))
    (warning,) = run.log.warnings
    assert all(name in warning for name in (*changed, "TERMINAL_SITES"))
    assert (run["COST"], len(run.rows("FIBERS"))) == (pytest.approx(364.5), 2)
    call = invocation(ARCHITECTURE=1, CABINET_COST=5, HUB_COST=5)
    read_options(call)
    assert [("CABINET_COST" in line, "HUB_COST" in line) for line in call.feedback.warnings] == [(True, False)]


def test_the_search_gets_the_cores_that_qgis_allows(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    before = QgsApplication.maxThreads()
    try:
        for allowed, cores in ((2, 2), (-1, 6)):
            QgsApplication.setMaxThreads(allowed)
            assert read_options(invocation()).settings.cores == cores
    finally:
        QgsApplication.setMaxThreads(before)


def test_every_parameter_is_in_a_group():
    algorithm = invocation().algorithm
    assert {group_of(one) for one in algorithm.parameterDefinitions()} == set(GROUPS)


@pytest.mark.parametrize(
    ("expression", "prices"), [("1 + 2", [3, 3]), ("$id + 1", [2, 3]), ("rand(4, 4) * $id", [4, 8])]
)
def test_only_a_constant_price_is_the_same_for_all_ducts(expression, prices):
    net = network(DUCTS=ducts("0 0, 100 0", "100 0, 300 0"), ROUTE_COST=expression)
    assert net.ducts.route_cost.tolist() == prices
