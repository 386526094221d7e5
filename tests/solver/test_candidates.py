"""Candidate routes without QGIS, so that the oldest numpy, scipy and shapely run them too."""

import numpy as np
import pytest
import shapely
from ftth_designer.solver.candidates.features import Features
from ftth_designer.solver.candidates.network import RouteInputs, make_routes
from ftth_designer.solver.candidates.routes import RouteRules
from ftth_designer.solver.candidates.streets import Streets


def shapes(*texts):
    return shapely.from_wkt(np.array(texts, object))


def features(*texts):
    return Features("layer", np.arange(len(texts)), shapes(*texts))


def streets(*rows):
    """Each row has coordinates, a kind and a level."""
    count = len(rows)
    return Streets(
        **vars(features(*(f"LINESTRING({row[0]})" for row in rows))),
        kind=np.array([row[1] for row in rows], object),
        width=np.full(count, 6.0),
        level=np.array([row[2] for row in rows], np.int64),
        sidewalks=np.full((count, 2), np.nan),
        is_roundabout=np.zeros(count, bool),
    )


TOWN = (
    ("0 0, 300 0", "main", 0),
    ("100 0, 100 90", "street", 0),
    ("100 90, 100 110", "street", 1),
    ("200 0, 200 -80", "lane", 0),
)
POLES = ("POINT(250 6)", "POINT(250 50)", "POINT(250 90)", "POINT(290 90)")
ALONG_STREETS = {"sidewalk", "verge", "crossing", "main_crossing", "bridge"}


@pytest.mark.parametrize(
    ("street_rows", "poles", "ducts", "classes"),
    [
        (TOWN, POLES, ["LINESTRING(0 -7, 90 -7)"], {*ALONG_STREETS, "span", "duct", "transition"}),
        (TOWN[3:], (), (), {"verge"}),
        ((), POLES, (), {"span"}),
        ((), (), ["LINESTRING(0 -7, 90 -7)"], {"duct"}),
    ],
)
def test_any_mix_of_inputs_gives_one_network(street_rows, poles, ducts, classes):
    house = shapes("POLYGON((40 10, 50 10, 50 20, 40 20, 40 10))")
    river = shapes("LINESTRING(0 100, 200 100)")
    inputs = RouteInputs(streets(*street_rows), features(*poles), features(*ducts), house, river)
    routes, findings = make_routes(inputs, RouteRules(70, 40, 10, 1))
    assert (set(routes.route_class), findings) == (classes, [])
    assert shapely.union_all(shapely.buffer(routes.shapes, 0.001)).geom_type == "Polygon"
