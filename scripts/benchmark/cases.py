"""The named cases. A name is a group, a network and a variant, so that a pattern can choose by any of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

PAPER: dict[str, Any] = {"ARCHITECTURE": 0}
CASCADE: dict[str, Any] = {"ARCHITECTURE": 1}
CABINET: dict[str, Any] = {"ARCHITECTURE": 2, "SPLIT_1": 1, "SPLIT_2": 32, "SPLITTER_COST_2": 90}
DIG: dict[str, Any] = {"ARCHITECTURE": 1, "ROUTE_COST": 50, "LEAD_IN_COST": 20}
PRESETS = ("terminals", "us_cabinets", "us_terminals", "france", "uk", "indonesia", "brazil")

RANDOM = "random-"

PRICES = {"PRICE_LIST": "data/prices.csv"}
PLAIN_PRICES = {"PRICE_LIST": "data/prices_plain.csv", "ENFORCE_BUDGET": False}


@dataclass(frozen=True)
class Case:
    name: str
    network: str  # a GeoPackage or a Steiner tree instance, from the data folder on; or RANDOM and a seed
    seconds: float  # the time limit
    parameters: dict[str, Any] = field(default_factory=dict)  # of the algorithm. The target gap is 0 unless it is here
    marks: tuple[float, ...] = ()  # the seconds at which cost and gap are read from the run's history
    copies: int = 1  # of the network, side by side and joined
    olts: str = "olt"  # the layer
    areas: str | None = None  # the layer of polygons, to design by area
    new_homes: Literal["scattered", "district"] | None = None  # they are added to a design of all other homes
    pack: bool = False  # whether to write the construction pack too
    dask_workers: int = 0  # on this computer
    reference_seconds: float = 0  # for the Pyomo model on HiGHS, with whose design the others are compared


def all_cases() -> list[Case]:
    """Each case of `speed` comes again in `speed-list`, with a buyer's price list."""
    speed = list(_speed())
    with_list = [_with_price_list(case) for case in speed]
    others = [*_villages(), *_by_area(), *_steiner(), *_random()]
    return [*speed, *_paper(), *_scale(), *_price_lists(), *with_list, *others]


def _file(network: str) -> str:
    """The synthetic networks have a number."""
    return f"benchmarks/{network}.gpkg" if network[-1].isdigit() else f"data/{network}.gpkg"


def _case(name: str, seconds: float, parameters: dict[str, Any], **more: Any) -> Case:
    return Case(name, _file(name.split("/")[1]), seconds, parameters, **more)


def _with_price_list(case: Case) -> Case:
    return replace(case, name=case.name.replace("speed/", "speed-list/"), parameters=case.parameters | PRICES)


def _speed() -> Iterator[Case]:
    yield _case("speed/olemps/cascade", 60, CASCADE, marks=(5, 10, 30))
    yield _case("speed/olemps/cabinet", 60, CABINET, marks=(5, 10, 30))
    yield _case("speed/liechtenstein/cascade", 50, CASCADE, marks=(5, 10, 30))
    yield _case("speed/dense_02/cascade", 30, CASCADE, marks=(5, 10))
    yield _case("speed/dense_07/4x16", 30, CASCADE | {"SPLIT_1": 4, "SPLIT_2": 16}, marks=(5, 10))
    yield _case("speed/olemps/uk", 30, {"PRESET": "uk"}, marks=(5, 10))
    yield _case("speed/olemps/brazil", 30, {"PRESET": "brazil"}, marks=(5, 10))
    yield _case("speed/olemps/values", 30, CASCADE | {"CLIENT_VALUE": '150 * "demand"'}, marks=(5, 10))
    yield _case("speed/olemps/district", 30, CASCADE, marks=(3, 10), new_homes="district")
    yield _case("speed/planken/scattered", 30, CABINET, marks=(3, 10), new_homes="scattered")


def _paper() -> Iterator[Case]:
    synthetic = [f"dense_{number:02}" for number in range(1, 8)] + [f"moderate_{number:02}" for number in range(8, 15)]
    for network in synthetic:
        yield _case(f"paper/{network}/8x8", 15, PAPER)
    yield _case("paper/moderate_10/1x64", 15, PAPER | {"SPLIT_1": 1, "SPLIT_2": 64})
    for network in ("tight_02", "tight_10", "houses_10", "houses_14", "planken", "fourques", "olemps"):
        yield _case(f"paper/{network}/8x8", 60, PAPER)


def _scale() -> Iterator[Case]:
    to_two_percent = CASCADE | {"TARGET_GAP": 2}
    yield _case("scale/olemps/x1", 60, to_two_percent)
    yield _case("scale/olemps/x10", 150, to_two_percent, copies=10)
    yield _case("scale/olemps/x225", 600, CASCADE | {"TARGET_GAP": 4}, marks=(60, 300), copies=225, olts="olt_per_area")
    for variant, parameters in (("cascade", CASCADE), ("cabinet", CABINET), ("paper", PAPER)):
        yield _case(f"pack/olemps/{variant}", 5, parameters, pack=True)
    yield _case("pack/liechtenstein/cascade", 15, CASCADE, pack=True)


def _price_lists() -> Iterator[Case]:
    for network, seconds in (("planken", 30), ("fourques", 30), ("olemps", 60)):
        yield _case(f"plain/{network}/cascade", seconds, CASCADE | PLAIN_PRICES, marks=(10,))
    for network, seconds in (("fourques", 30), ("olemps", 60)):
        yield _case(f"plain/{network}/cabinet", seconds, CABINET | PLAIN_PRICES, marks=(10,))
    for network, seconds in (("planken", 30), ("fourques", 30), ("olemps", 60), ("dense_02", 60)):
        for preset in PRESETS:
            yield _case(f"list/{network}/{preset}", seconds, PRICES | {"PRESET": preset}, marks=(10,))


def _villages() -> Iterator[Case]:
    for network in ("planken", "fourques"):
        yield _case(f"village/{network}/cascade", 30, CASCADE, marks=(5,))
        yield _case(f"village/{network}/cabinet", 30, CABINET, marks=(5,))
    for network in ("planken", "fourques", "olemps"):
        yield _case(f"dig/{network}/cascade", 60, DIG, marks=(5,))
    for variant, parameters in (("paper", PAPER), ("cascade", CASCADE), ("cabinet", CABINET)):
        yield _case(f"budget/olemps/{variant}", 30, parameters | {"ENFORCE_BUDGET": True})


def _by_area() -> Iterator[Case]:
    for copies in (4, 10, 100):
        yield _case(f"areas/olemps/x{copies}", 1, CASCADE, copies=copies, olts="olt_per_area", areas="areas")
    parameters = CASCADE | {"AREA_NAME": "name", "TARGET_GAP": 0.1}
    layers = {"olts": "olt_per_municipality", "areas": "municipalities"}
    yield _case("areas/liechtenstein/here", 30, parameters, **layers)
    yield _case("areas/liechtenstein/dask", 30, parameters, **layers, dask_workers=2)


def _steiner() -> Iterator[Case]:
    for number in ("009", "067", "099", "121"):
        yield Case(f"steiner/{number}/tree", f"steiner/instance{number}.gr", 60)


def _random() -> Iterator[Case]:
    """The search was developed on the first group. The second is there to check it."""
    for group, seeds in (("cramped", range(1, 22)), ("cramped-more", range(101, 122))):
        for seed in seeds:
            variant = "cascade" if seed % 2 else "cabinet"
            yield Case(f"{group}/{seed}/{variant}", f"{RANDOM}{seed}", 3, reference_seconds=20)
