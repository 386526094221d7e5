"""The bound of an extension with a buyer's list, against the bills of the designs that are written."""

import random

import pytest
from support.layers import Run
from support.replanning import village


def random_homes(rng, count):
    """Along the village's three streets."""
    spots = [f"{x} {rng.choice([8, -8])}" for x in range(40, 600, 40)] + [f"310 {y}" for y in range(40, 200, 40)]
    return [(spot, rng.choice([1, 1, 1, 2, 3, 9])) for spot in rng.sample(spots, count)]


@pytest.mark.parametrize("seed", range(4))
def test_no_extension_is_billed_less_than_the_bound(seed, tmp_path):
    """The bound of a full search is held against its own bill, and against that of the first design."""
    rng = random.Random(seed)
    homes = random_homes(rng, 8)
    listed = {"PRICE_LIST": "example", "TIME_LIMIT": 0}
    if seed >= 2:
        listed["TAKE_RATE"] = 60
    architecture = 1 + seed % 2
    before = Run(village(architecture, homes[:4]) | listed, DESIGN=str(tmp_path / "before.gpkg"))
    extension = village(architecture, homes) | listed | {"BUILT": before["DESIGN"]}
    first = Run(extension)
    searched = Run(extension, TIME_LIMIT=30, TARGET_GAP=0)
    # A bound above the search's own bill would fail its check, so that there would be no result.
    assert first["LOWER_BOUND"] < searched["LOWER_BOUND"] <= min(first["OBJECTIVE"], searched["OBJECTIVE"]) + 0.01
    assert searched["OBJECTIVE"] <= searched["TOTAL_COST"] + 0.01
