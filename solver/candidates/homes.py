"""How many fibers each building needs: from a given count, from its addresses, or from its kind and size."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ..core.arrays import Bools, Floats, Ints
from ..core.findings import Finding
from ..core.stopping import checked
from ..core.text import later
from ..topology.inputs import Shapes, Texts
from ..topology.lines import first_of_each
from .features import Features, nearest_within
from .vocabulary import RESIDENTIAL

# How a demand was found, and the words for it in the log.
BASES = {
    "given": later("with a given count of homes"),
    "addresses": later("with addresses to count"),
    "house": later("houses"),
    "floor_area": later("estimated from floors and area"),
    "business": later("businesses and public buildings"),
    "outbuilding": later("garages, sheds and the like"),
    "too_small": later("too small for a home"),
    "doubled": later("drawn twice"),
    "lone_address": later("addresses in no building"),
}

_DOUBLED = 0.8  # the part of each other that two outlines cover, from which they are one building
_LONE_SIZE = 1.0  # metres from an address in no building to the sides of the square that stands for it


@dataclass(frozen=True)
class HomeRules:
    """Areas are square metres of outline. Docs/routes.md explains each rule."""

    outbuildings: frozenset[str]
    houses: frozenset[str]
    flats: frozenset[str]
    businesses: frozenset[str]
    min_area: float
    max_house_area: float
    max_house_floors: int
    max_flats_area: float
    area_per_home: float
    default_floors: int
    flats_floors: int
    business_demand: int
    address_reach: float


@dataclass(frozen=True, eq=False)
class Buildings(Features):
    kind: Texts  # in lower case; "" if it is not known
    floors: Floats  # NaN if not known, like the next
    homes: Floats
    address: Texts


@dataclass(frozen=True, eq=False)
class Addresses(Features):
    """Single points."""

    homes: Ints
    address: Texts


@dataclass(frozen=True, eq=False)
class Demand:
    """One row for each building, then one for each address that is in none."""

    shapes: Shapes
    demand: Ints
    basis: Texts
    address: Texts
    findings: list[Finding]


def count_homes(buildings: Buildings, addresses: Addresses, rules: HomeRules) -> Demand:
    twin = _twins(buildings.shapes)
    area = shapely.area(buildings.shapes)
    rows = zip(buildings.kind, area.tolist(), buildings.floors.tolist(), buildings.address, strict=True)
    estimates = [_estimate(kind, size, floors, bool(address), rules) for kind, size, floors, address in checked(rows)]
    demand = np.array([homes for homes, _ in estimates], np.int64)
    basis = np.array([basis for _, basis in estimates], object)

    building = _buildings_of(addresses, buildings.shapes, (twin < 0) & (basis != "outbuilding"), basis, rules)
    housed = np.flatnonzero(building >= 0)
    first = housed[first_of_each(building[housed])]
    addressed = building[first]
    demand[addressed] = np.bincount(building[housed], addresses.homes[housed], len(buildings))[addressed]
    basis[addressed] = "addresses"
    address = buildings.address.copy()
    address[addressed] = np.where(address[addressed] == "", addresses.address[first], address[addressed])

    given = ~np.isnan(buildings.homes)
    demand[given] = np.ceil(buildings.homes[given])
    basis[given] = "given"
    demand[twin >= 0] = 0
    basis[twin >= 0] = "doubled"

    lone = addresses.take(building < 0)
    return Demand(
        shapes=np.concatenate([buildings.shapes, shapely.buffer(lone.shapes, _LONE_SIZE, cap_style="square")]),
        demand=np.concatenate([demand, lone.homes]),
        basis=np.concatenate([basis, np.full(len(lone), "lone_address", object)]),
        address=np.concatenate([address, lone.address]),
        findings=list(_findings(buildings, twin, lone)),
    )


def _estimate(kind: str, area: float, floors: float, has_address: bool, rules: HomeRules) -> tuple[int, str]:
    """The demand of a building that nothing is counted for, and its basis."""
    if kind in rules.outbuildings:
        return 0, "outbuilding"
    if kind in rules.houses:
        return 1, "house"
    if kind in rules.businesses:
        return rules.business_demand, "business"
    if kind not in rules.flats:
        is_low = not floors > rules.max_house_floors
        if area < rules.min_area and is_low and not has_address:
            return 0, "too_small"
        if area <= rules.max_house_area and is_low:
            return 1, "house"
        if area > rules.max_flats_area and is_low and kind != RESIDENTIAL:
            return rules.business_demand, "business"
    if math.isnan(floors):
        floors = rules.flats_floors if kind in rules.flats else rules.default_floors
    return max(1, round(area * floors / rules.area_per_home)), "floor_area"


def _buildings_of(addresses: Addresses, outlines: Shapes, may_house: Bools, basis: Texts, rules: HomeRules) -> Ints:
    """The building of each address, or -1: the one that it is in, or else the nearest that is large enough for a home.

    An address on a garage is that of the house beside it.
    """
    building = np.full(len(addresses), -1)
    for usable, reach in ((may_house & (basis != "too_small"), rules.address_reach), (may_house, 0.0)):
        rows = np.flatnonzero(usable)
        nearest = nearest_within(addresses.shapes, outlines[rows], reach)
        building[nearest >= 0] = rows[nearest[nearest >= 0]]
    return building


def _twins(outlines: Shapes) -> Ints:
    """For each outline an earlier one that is much the same, or -1."""
    later_one, earlier = shapely.STRtree(outlines).query(shapely.point_on_surface(outlines), "intersects")
    is_pair = earlier < later_one
    later_one = later_one[is_pair]
    earlier = earlier[is_pair]
    common = shapely.area(shapely.intersection(outlines[later_one], outlines[earlier]))
    is_same = common >= _DOUBLED * np.maximum(shapely.area(outlines[later_one]), shapely.area(outlines[earlier]))
    twin = np.full(len(outlines), -1)
    twin[later_one[is_same]] = earlier[is_same]
    return twin


def _findings(buildings: Buildings, twin: Ints, lone: Addresses) -> Iterator[Finding]:
    message = later("{feature} lies on {other}, and gets no demand. Delete one of them, if they are the same.")
    for row in checked(np.flatnonzero(twin >= 0).tolist()):
        yield buildings.finding("doubled_feature", row, message, other=buildings.name(twin[row]))
    message = later("{feature} is in no building and near none, and is a client of its own. Check its place.")
    for row in checked(range(len(lone))):
        yield lone.finding("lone_address", row, message)
