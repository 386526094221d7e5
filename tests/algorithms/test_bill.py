"""The one bill of a run, and what a later phase makes of a stored one."""

from operator import itemgetter

import pytest
from ftth_designer.algorithms.invocation import Invocation
from ftth_designer.algorithms.reading.design_file import DesignFile
from ftth_designer.solver.assets.evaluator import Evaluation
from support.layers import Run, clients, ducts, layer, points


def test_the_lead_in_of_the_olt_is_no_drop():
    run = Run({"DUCTS": ducts("0 0, 100 0"), "CLIENTS": clients(("100 5", 1)), "OLT": points("olt", "0 -20")})
    quantities = dict(zip(run.column("BOM", "code"), run.column("BOM", "quantity"), strict=True))
    assert (quantities["drops"], quantities["drop_length"]) == pytest.approx((1, 5), rel=1e-2)


@pytest.mark.parametrize("prices", [None, "example"])
@pytest.mark.parametrize("architecture", [1, 2])
def test_the_bill_the_shares_and_the_stored_design_all_give_the_total(architecture, prices, tmp_path):
    homes = [(f"{40 * step} {8 + step % 3}", 1 + step % 4 * (step % 5)) for step in range(1, 14)]
    path = tmp_path / "design.gpkg"
    layers = {"DUCTS": ducts("0 0, 600 0"), "CLIENTS": clients(*homes), "OLT": points("olt", "0 0"), "DEMAND": "demand"}
    run = Run(layers, ARCHITECTURE=architecture, PRICE_LIST=prices, ROUTE_COST="3", TIME_LIMIT=1, DESIGN=str(path))
    total = pytest.approx(run["TOTAL_COST"])
    assert sum(filter(None, run.column("BOM", "total"))) == total
    assert sum(run.column("CONNECTIONS", "cost_total")) == total
    assert run["PASS_COST"] + run["CONNECT_COST"] == total
    assert sum(filter(None, run.column("BOM", "cost"))) == pytest.approx(run["COST"])
    assert (run["COST"] == total) == (prices is not None)
    assert run["LOWER_BOUND"] <= run["COST"]
    ordered = sum(row["quantity"] for row in run.rows("BOM") if row["kind"] == "cable")
    assert ordered == pytest.approx(sum(run.column("CABLES", "order_m")))
    worst = {row["client_fid"]: row["loss_db"] for row in sorted(run.rows("ASSIGNMENTS"), key=itemgetter("loss_db"))}
    assert worst == pytest.approx({row["client_fid"]: row["loss_db"] for row in run.rows("CONNECTIONS")})
    assert (run.column("CONNECTIONS", "loss_db") == run.column("CONNECTIONS", "real_db")) == (prices is not None)

    file = DesignFile(path, "design")
    call = Invocation(None, {}, run.context, run.log)
    terms, proof = file.terms()
    assert Evaluation(file.assets(file.ground(call)), terms).total == total
    assert proof.bound == pytest.approx(run["LOWER_BOUND"])


def street_of(*homes):
    fields = "demand:integer,take:integer"
    layers = {"DUCTS": ducts("0 0, 600 0"), "CLIENTS": clients(*homes, fields=fields), "OLT": points("olt", "0 0")}
    return {**layers, "DEMAND": "demand", "ARCHITECTURE": 2, "TIME_LIMIT": 5}


@pytest.mark.parametrize("prices", [None, "example"])
def test_a_built_splitter_s_free_output_costs_nothing_at_any_take_rate(prices, tmp_path):
    first = [("100 8", 1, 0), ("110 8", 1, 100)]
    terms = {"PRICE_LIST": prices, "TAKE_RATE": "take"}
    built = Run(street_of(*first), **terms, DESIGN=str(tmp_path / "built.gpkg"))["DESIGN"]
    run = Run(street_of(*first, ("105 -8", 1, 100)), **terms, BUILT=built)
    assert run["LOWER_BOUND"] <= run["OBJECTIVE"]
    assert not any(row["quantity"] for row in run.rows("BOM") if row["kind"] in ("splitter", "olt_port"))


def test_an_area_with_nothing_to_add_is_passed_over(tmp_path):
    first = [("100 8", 1, 100), ("500 8", 1, 100)]
    halves = [f"Polygon(({x} -20, {x + 300} -20, {x + 300} 20, {x} 20, {x} -20))" for x in (0, 300)]
    terms = {"PRICE_LIST": "example", "AREAS": layer("areas", halves)}
    built = Run(street_of(*first), "designbyarea", **terms, DESIGN=str(tmp_path / "built.gpkg"))["DESIGN"]
    run = Run(street_of(*first, ("105 -8", 1, 100)), "designbyarea", **terms, BUILT=built)
    assert (run.column("SUMMARY", "new_demand"), run["SERVED_DEMAND"]) == ([1, 0], 3)
    assert run.column("SUMMARY", "total") == pytest.approx([run["TOTAL_COST"], 0])
