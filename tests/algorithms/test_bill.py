"""The one bill of a run, and what a later phase makes of a stored one."""

import pytest
from support.layers import Run, clients, ducts, points


def test_the_lead_in_of_the_olt_is_no_drop():
    run = Run({"DUCTS": ducts("0 0, 100 0"), "CLIENTS": clients(("100 5", 1)), "OLT": points("olt", "0 -20")})
    quantities = dict(zip(run.column("BOM", "code"), run.column("BOM", "quantity"), strict=True))
    assert (quantities["drops"], quantities["drop_length"]) == pytest.approx((1, 5), rel=1e-2)
