"""Polygons around labelled points."""

import numpy as np
import pytest
import shapely
from ftth_designer.solver.assets import territories as dividing
from ftth_designer.solver.assets.territories import settlements, territories

GRID = np.mgrid[-60:61:20, -60:61:20].reshape(2, -1).T.astype(float)
PLACES = {
    "one point": np.array([[2000.0, 2000.0]]),
    "a line across tiles": np.column_stack([np.arange(-2500.0, 2500.0, 50), np.zeros(100)]),
    "a grid on the corner of four tiles": GRID,
    "pairs a centimetre apart": np.concatenate([GRID, GRID + 0.007]) + 90_000,
    "scattered": np.random.default_rng(1).normal(0, 400, (300, 2)),
}


@pytest.mark.parametrize("name", PLACES)
def test_each_point_lies_in_one_polygon_of_its_own_label(name):
    xy = PLACES[name]
    labels = np.random.default_rng(2).integers(0, 4, len(xy))
    polygons, polygon_labels = territories(xy, labels, np.ones(len(xy), bool))
    point, polygon = shapely.STRtree(polygons).query(shapely.points(xy), "intersects")
    assert point.tolist() == list(range(len(xy)))
    assert polygon_labels[polygon].tolist() == labels.tolist()
    assert shapely.is_valid(polygons).all()
    union = shapely.union_all(polygons)
    assert union.area == pytest.approx(shapely.area(polygons).sum())
    assert shapely.multipoints(xy).buffer(60).covers(union)


def test_settlements_that_are_divided_alone_get_the_polygons_of_all_together(monkeypatch):
    rng = np.random.default_rng(3)
    xy = (rng.uniform(0, 3000, (40, 1, 2)) + rng.normal(0, 25, (40, 8, 2))).reshape(-1, 2)
    labels = rng.integers(0, 3, len(xy))
    must_hold = np.ones(len(xy), bool)
    together = territories(xy, labels, must_hold)[0]
    monkeypatch.setattr(dividing, "_POINTS", 1)
    monkeypatch.setattr(dividing, "_RIDGES", 10)
    settlement = np.concatenate(settlements([xy[:99], xy[:0], xy[99:]]))
    members = [settlement == number for number in np.unique(settlement)]
    assert 5 < len(members) < 40
    alone = np.concatenate([territories(xy[own], labels[own], must_hold[own])[0] for own in members])
    assert shapely.union_all(alone).area == pytest.approx(shapely.area(alone).sum())
    # A border may be straightened from its other end.
    assert sorted(shapely.area(alone)) == pytest.approx(sorted(shapely.area(together)), rel=0.1)
