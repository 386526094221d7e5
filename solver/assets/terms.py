"""The prices and rules under which a design was made and is judged, and what is proven about it."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from ..model.build import Build
from ..model.cable_rules import CableRules
from ..model.optics import Optics
from ..model.price_list import Item, PriceList
from ..model.problem import Equipment
from ..model.result import gap_percent

FORMAT = 1


@dataclass(frozen=True)
class Terms:
    architecture: int
    splits: tuple[int, int]
    prices: PriceList
    optics: Optics
    cable_rules: CableRules = field(default_factory=CableRules)
    max_drop_cable: float = math.inf
    spare_ports: int = 0
    in_building_from: int | None = None
    straight_drops: bool = False
    enforce_budget: bool = False
    currency: str = ""
    inputs: dict[str, str] = field(default_factory=dict, compare=False)  # digests of routes, sites and so on, by name

    @classmethod
    def of(cls, equipment: Equipment, build: Build | None, **others: Any) -> Terms:
        splits = int(equipment.split_1), int(equipment.split_2)
        if build is None:
            return cls(0, splits, **others)
        return cls(
            int(build.architecture),
            splits,
            max_drop_cable=build.max_drop_cable,
            spare_ports=int(build.spare_ports),
            in_building_from=int(build.in_building_from),
            straight_drops=build.straight_drops,
            **others,
        )

    @property
    def has_terminals(self) -> bool:
        """False in the paper's model, which has no whole bill either."""
        return self.architecture > 0

    def money(self, amount: float | None, decimals: int = 2) -> str:
        return "–" if amount is None else f"{amount:,.{decimals}f} {self.currency}".rstrip()


@dataclass(frozen=True)
class Proof:
    status: str
    objective: float
    bound: float  # no design for the same clients, routes and terms has a lower objective
    by_area: bool = False  # it holds for one division into areas

    @property
    def gap(self) -> float:
        return gap_percent(self.objective, self.bound)


def as_rows(terms: Terms, proof: Proof | None) -> dict[str, str]:
    """The stored form: a JSON value for each name."""
    values = {"format": FORMAT, **asdict(terms), "proof": asdict(proof) if proof else None}
    return {name: json.dumps(value, ensure_ascii=False) for name, value in values.items()}


def from_rows(rows: dict[str, str]) -> tuple[Terms, Proof | None]:
    """Raises `ValueError`, `LookupError` or `TypeError` on rows that `as_rows` did not write."""
    values = {name: json.loads(text) for name, text in rows.items()}
    items = tuple(_record(Item, row) for row in values["prices"]["items"])
    values["prices"] = PriceList(items, values["prices"]["real_parts"])
    values["optics"] = _record(Optics, values["optics"])
    values["cable_rules"] = _record(CableRules, values["cable_rules"])
    return _record(Terms, values), _record(Proof, values["proof"]) if values.get("proof") else None


def _record(kind: Any, values: dict[str, Any]) -> Any:
    """Fields that came after the file was written keep their defaults, and unknown ones are passed over."""
    known = {one.name: values[one.name] for one in fields(kind) if one.name in values}
    return kind(**{name: tuple(value) if isinstance(value, list) else value for name, value in known.items()})


def status_at(searched: str, gap: float, target_gap: float, terms: Terms) -> str:
    """With a buyer's list the search proves its gap on prices below the true ones, so the total's gap may be wider."""
    if searched == "optimal" and terms.prices.real_parts and gap > target_gap:
        return "feasible"
    return searched
