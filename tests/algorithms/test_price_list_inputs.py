"""PRICE_LIST and the parameters around it, as far as they are read."""

import pytest
from ftth_designer.algorithms.invocation import Invocation
from ftth_designer.algorithms.listed_prices import beside_price_list
from ftth_designer.algorithms.presets import built_in_presets, with_preset
from ftth_designer.algorithms.reading.inputs import read_inputs
from ftth_designer.algorithms.reading.options import read_options
from qgis.core import QgsProcessingContext
from support.layers import Log, Run, clients, ducts, layer, refusal, street

LISTED = {"ARCHITECTURE": 1, "PRICE_LIST": "example"}


@pytest.fixture
def read(qapp):
    def read(**parameters):
        algorithm = qapp.processingRegistry().createAlgorithmById("ftth:design")
        call = Invocation(algorithm, {**street(), **parameters}, QgsProcessingContext(), Log())
        call = beside_price_list(with_preset(call))
        options = read_options(call)
        return call, read_inputs(call, options.equipment, options.build).network

    return read


def classed(*classes, field="Class"):
    return ducts(("0 0, 100 0", classes[0]), ("100 0, 100 50", classes[1]), fields=f"{field}:string")


@pytest.mark.parametrize("word", [word for word, one in built_in_presets().items() if one.values["ARCHITECTURE"]])
def test_the_example_serves_every_preset_without_a_warning(read, word):
    call, network = read(PRESET=word, PRICE_LIST="Example")
    assert network.problem.build.price_list.by_code["TERM-08"].size == 8
    assert call.feedback.warnings == []


def test_a_list_replaces_the_single_prices_and_says_what_it_lacks(read, tmp_path):
    (tmp_path / "own.csv").write_text("kind;size;price\nsplitter;8;40\nterminal;16;99,5\ncable;12;2")
    call, network = read(ARCHITECTURE=1, PRICE_LIST=tmp_path / "own.csv", HUB_COST=5, DROP_COST=0.7, SPARE_PORTS=2)
    build = network.problem.build
    assert (build.price_list.cost("terminal"), build.price_list.cost("hub"), build.spare_ports) == (99.5, 0, 2)
    assert [line.split("(")[1][:9] for line in call.feedback.warnings] == ["HUB_COST)"]
    assert "The price list has no row of the kind 'splice', so splices are free." in call.feedback.lines


def test_a_list_that_cannot_build_is_refused_before_the_layers_are_read():
    log = Log()
    assert "no 1:3 splitter" in refusal(street(), **LISTED, SPLIT_1=3, log=log)
    assert not [line for line in log.lines if line.startswith("Ducts:")]


def test_the_papers_model_says_that_it_ignores_a_list():
    run = Run(street(), PRICE_LIST="example")
    assert run["COST"] == pytest.approx(364.5)
    assert "(PRICE_LIST)" in run.log.warnings[0]


@pytest.mark.parametrize(
    ("parameters", "enforced"), [(LISTED, True), ({**LISTED, "ENFORCE_BUDGET": False}, False), ({}, False)]
)
def test_a_list_enforces_the_budget_unless_that_is_turned_off(read, parameters, enforced):
    assert read(**parameters)[0].flag("ENFORCE_BUDGET") is enforced


def test_the_rules_of_cabling_reach_the_build(read):
    rules = read(ARCHITECTURE=2, WIRED_PORTS=2, FIBERS_PER_TUBE=6, CABLE_SLACK=4)[1].problem.build.cable_rules
    assert (rules.wired_ports, rules.fibers_per_tube, rules.slack) == (2, 6, 4)


def test_classes_come_from_the_field_class_or_from_an_expression(read):
    further = layer("aerial", ["LineString(100 50, 100 90)"])
    network = read(**LISTED, DUCTS=classed("Main crossing", None), MORE_DUCTS=[further])[1]
    assert network.ducts.route_class.tolist() == ["main_crossing", "", ""]
    by_layer = "if(@input_layer = 'aerial', 'span', kind)"
    network = read(**LISTED, DUCTS=classed("verge", "duct", field="kind"), MORE_DUCTS=[further], ROUTE_CLASS=by_layer)[
        1
    ]
    assert network.ducts.route_class.tolist() == ["verge", "duct", "span"]
    assert read(ARCHITECTURE=1, DUCTS=classed("verge", "tunnel"))[1].ducts.route_class is None


def test_a_class_without_a_price_is_refused_by_its_feature():
    message = refusal(street(), **LISTED, DUCTS=classed("verge", "tunnel"))
    assert "class 'tunnel' of duct 2 of 'ducts'" in message and "Add a row of the kind 'route'" in message
    assert "fails on 'ducts'" in refusal(street(), **LISTED, DUCTS=classed("a", "b"), ROUTE_CLASS="class * 2")


def test_take_rates_are_percentages(read):
    def homes(*rates):
        return {"CLIENTS": clients(*(("100 50", 1, rate) for rate in rates), fields="demand:integer,rate:string")}

    network = read(ARCHITECTURE=1, **homes("35", None, "0"), TAKE_RATE="rate")[1]
    assert network.clients.take_rate.tolist() == [0.35, 1, 0]
    assert "multiply" in read(ARCHITECTURE=1, TAKE_RATE="0.4")[0].feedback.warnings[0]
    assert "feature 2 of 'clients' is '120'" in refusal(street(), ARCHITECTURE=1, **homes("5", "120"), TAKE_RATE="rate")


@pytest.mark.parametrize("prices", ["12: 7.500; 24: 11.000", "12: 7,500; 24: 11,000"])
def test_ambiguous_cable_prices_are_refused(prices):
    assert "of size 12 is ambiguous. Write 7" in refusal(street(), CABLE_PRICES=prices)


def test_a_capacity_beyond_all_integers_is_no_limit():
    assert Run(street(), CAPACITY="1e19").column("FIBERS", "capacity") == [None, None]
