"""The words for kinds of street and building, and what OpenStreetMap's tags say in those words.

This module loads when QGIS starts, and imports no other package.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

Tags = Mapping[str, str]

MAIN = "main"  # has two sides, and costs more to cross
STREET = "street"  # has two sides
LANE = "lane"  # has one route
MOTORWAY = "motorway"  # has none, and is a barrier
BARRIER = "barrier"  # a railway or river in the layer of the streets
NO_ROUTE = "none"
STREET_KINDS = (MAIN, STREET, LANE, MOTORWAY, BARRIER, NO_ROUTE)

# The keys that are read, where a layer has them as fields. Geofabrik's shapefiles call the kind `fclass`.
STREET_KEYS = (
    *("highway", "fclass", "railway", "waterway", "natural", "service", "footway", "cycleway", "motorroad"),
    *("junction", "bridge", "tunnel", "layer", "width", "lanes"),
    *("sidewalk", "sidewalk:left", "sidewalk:right", "sidewalk:both"),
)
POLE_KEYS = ("power", "telecom", "man_made")
_USE_KEYS = ("amenity", "shop", "office", "craft", "tourism", "leisure", "man_made")
BUILDING_KEYS = ("building", "building:levels", "building:flats", "height", *_USE_KEYS)
ADDRESS_KEYS = ("addr:housenumber", "addr:housename", "addr:street", "addr:place")

OUTBUILDINGS = (
    "garage, garages, carport, shed, roof, hut, barn, stable, cowshed, sty, farm_auxiliary, greenhouse, "
    "greenhouse_horticulture, silo, storage_tank, service, transformer_tower, water_tower, tower, bunker, ruins, "
    "shelter, toilets, parking, boathouse, hangar, container, outbuilding, allotment_house, pavilion, chapel, bridge"
)
RESIDENTIAL = "residential"  # a house or a block of flats, by its size
HOUSES = "house, detached, semidetached_house, bungalow, farm, cabin, static_caravan, villa, houseboat"
FLATS = "apartments, dormitory, terrace"
BUSINESSES = (
    "commercial, industrial, retail, office, warehouse, supermarket, kiosk, hotel, bank, school, kindergarten, "
    "college, university, hospital, public, civic, government, fire_station, train_station, transportation, church, "
    "mosque, temple, synagogue, cathedral, sports_centre, sports_hall, stadium, manufacture"
)

# The kind of each value of `highway`, and its usual width in metres. A value that is not here has no route.
_HIGHWAYS = {
    "motorway": (MOTORWAY, 11.0),
    "motorway_link": (MOTORWAY, 6.0),
    "trunk": (MAIN, 9.0),
    "trunk_link": (MAIN, 5.0),
    "primary": (MAIN, 8.0),
    "primary_link": (MAIN, 5.0),
    "secondary": (MAIN, 7.0),
    "secondary_link": (MAIN, 5.0),
    "tertiary": (STREET, 6.0),
    "tertiary_link": (STREET, 5.0),
    "busway": (STREET, 6.0),
    "unclassified": (STREET, 5.0),
    "residential": (STREET, 5.0),
    "road": (STREET, 5.0),
    **dict.fromkeys(("living_street", "pedestrian", "footway", "steps"), (LANE, 3.0)),
    **dict.fromkeys(("service", "track", "path", "cycleway", "bridleway"), (LANE, 3.0)),
}
MOTORWAYS = ("motorway", "motorway_link")
_PAVED_LANES = ("living_street", "pedestrian", "footway", "steps")  # they have no verge
_PRIVATE_WAYS = ("driveway", "parking_aisle", "drive-through")  # a lead-in runs there, and no route
_PARTS_OF_STREETS = ("sidewalk", "crossing", "traffic_island")  # drawn as ways of their own; the street has them
_RAILWAYS = ("rail", "light_rail", "narrow_gauge", "subway", "funicular", "preserved")  # a tram runs in the street
_RIVERS = ("river", "canal")
_WIDTHS = {MAIN: 7.0, STREET: 5.0, LANE: 3.0, MOTORWAY: 11.0, BARRIER: 3.0, NO_ROUTE: 0.0}
_LANE_WIDTH = 3.0  # metres of one lane of traffic
_FLOOR_HEIGHT = 3.0  # metres
NO = ("", "no", "none", "n", "f", "false", "0", "0.0")  # the ways to write it
_FOOT = 0.3048  # metres
_HSTORE_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')
_LENGTH = re.compile(r"(\d+(?:[.,]\d+)?)\s*(m|ft|')?(?:\s*(\d+)\")?")


class Street(NamedTuple):
    kind: str
    width: float
    level: int = 0
    sidewalks: tuple[float, float] = (math.nan, math.nan)  # on the left and the right: 1, 0, or NaN if not known
    is_roundabout: bool = False


def other_tags(text: str) -> dict[str, str]:
    """The tags in the field into which GDAL packs those that have no field of their own."""
    return {
        key: re.sub(r"\\(.)", r"\1", value) if "\\" in value else value for key, value in _HSTORE_PAIR.findall(text)
    }


def street_named(word: str) -> Street | None:
    """For one of `STREET_KINDS` or a value of `highway`; otherwise None."""
    if word in _HIGHWAYS:
        paved = 1.0 if word in _PAVED_LANES else math.nan
        return Street(*_HIGHWAYS[word], sidewalks=(paved, paved))
    return Street(word, _WIDTHS[word]) if word in _WIDTHS else None


def street_tagged(tags: Tags) -> Street | None:
    """What a way is by its tags, or None if it is neither a street nor a barrier."""
    highway = tags.get("highway") or tags.get("fclass", "").partition("_grade")[0]
    if highway not in _HIGHWAYS:
        is_in_the_way = tags.get("railway") in _RAILWAYS or tags.get("waterway") in _RIVERS
        return street_named(BARRIER) if is_in_the_way else None
    is_part = tags.get("footway") in _PARTS_OF_STREETS or tags.get("cycleway") == "crossing"
    if _HIGHWAYS[highway][0] == LANE and (is_part or tags.get("service") in _PRIVATE_WAYS):
        return street_named(NO_ROUTE)
    return street_named(MOTORWAY if tags.get("motorroad") == "yes" else highway)


def with_details(street: Street, tags: Tags) -> Street:
    """The street with the width, level and sidewalks that its tags give."""
    lanes = _LANE_WIDTH * length_in(tags.get("lanes", ""))
    widths = (length_in(tags.get("width", "")), lanes if lanes > street.width else math.nan, street.width)
    sidewalks = (_sidewalk(tags, "left"), _sidewalk(tags, "right"))
    return street._replace(
        width=next(width for width in widths if not math.isnan(width)),
        level=level_of(tags),
        sidewalks=street.sidewalks if all(map(math.isnan, sidewalks)) else sidewalks,
        is_roundabout=tags.get("junction") in ("roundabout", "circular"),
    )


def level_of(tags: Tags) -> int:
    """Above 0 for a bridge and below 0 for a tunnel. A passage through a building is on the ground."""
    layer = int(tags["layer"]) if re.fullmatch(r"-?\d", tags.get("layer", "")) else 0
    if tags.get("bridge", "").casefold() not in NO:
        return max(layer, 1)
    if tags.get("tunnel", "").casefold() not in (*NO, "building_passage"):
        return min(layer, -1)
    return 0


def _sidewalk(tags: Tags, side: str) -> float:
    value = tags.get(f"sidewalk:{side}") or tags.get("sidewalk:both") or tags.get("sidewalk")
    return math.nan if value is None else float(value in ("yes", "both", "separate", side))


def is_barrier(tags: Tags) -> bool:
    """Of a layer that holds all of OpenStreetMap's lines or areas."""
    is_motorway = tags.get("highway") in MOTORWAYS
    return is_motorway or tags.get("railway") in _RAILWAYS or "waterway" in tags or tags.get("natural") == "water"


def is_obstacle(tags: Tags) -> bool:
    """To a lead-in or a drop, which may well cross a stream or a ditch."""
    is_brook = "waterway" in tags and tags["waterway"] not in _RIVERS
    return is_building(tags) or (is_barrier(tags) and not is_brook and level_of(tags) == 0)


def is_pole(tags: Tags) -> bool:
    return "pole" in (tags.get("power"), tags.get("telecom")) or tags.get("man_made") == "utility_pole"


def has_address(tags: Tags) -> bool:
    return bool(address_of(tags))


def is_building(tags: Tags) -> bool:
    return tags.get("building", "no") != "no"


def building_kind(tags: Tags) -> str:
    """A building that is tagged with nothing but a use is a business, or a shelter or the like."""
    kind = tags.get("building", "")
    use = next((tags[key] for key in _USE_KEYS if key in tags), None)
    if kind != "yes" or use is None:
        return kind
    return use if use in OUTBUILDINGS.split(", ") else "commercial"


def floors_of(tags: Tags) -> float:
    """NaN if they are not known."""
    floors = length_in(tags.get("building:levels", ""))
    return length_in(tags.get("height", "")) // _FLOOR_HEIGHT if math.isnan(floors) else floors


def address_of(tags: Tags) -> str:
    """Such as "7 Mill Lane", or nothing."""
    house = tags.get("addr:housenumber") or tags.get("addr:housename")
    street = tags.get("addr:street") or tags.get("addr:place", "")
    return f"{house} {street}".strip() if house else ""


def length_in(text: str) -> float:
    """A number, or the metres in such as "5.5 m" and 12'6". NaN for anything else."""
    found = _LENGTH.fullmatch(text.strip())
    if not found:
        return math.nan
    number = float(found[1].replace(",", "."))
    return (number + int(found[3] or 0) / 12) * _FOOT if found[2] in ("ft", "'") else number
