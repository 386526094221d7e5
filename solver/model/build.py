"""The prices and rules of a build."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError
from ..core.limits import MAX_COST, MAX_DEMAND, MAX_PORTS
from ..core.text import later, tr
from .cable_rules import CableRules
from .optics import Optics
from .price_list import PriceList

if TYPE_CHECKING:
    from .build_problem import BuildProblem
    from .problem import Problem

CASCADE = 1  # each terminal holds its level-2 splitters
CABINETS = 2  # they stand in cabinets


@dataclass(frozen=True)
class Build:
    """Costs of drops, cables, routes and lead-ins are per metre. A size of None is no limit."""

    architecture: int = CASCADE  # level-2 splitters stand in terminals (1) or in cabinets (2)
    port_cost: float = 250.0
    hub_cost: float = 400.0
    hub_size: int | None = None
    cabinet_cost: float = 2000.0
    cabinet_size: int | None = None
    terminal_cost: float = 150.0
    terminal_ports: int = 8
    spare_ports: int = 0
    drop_cost: float = 0.7
    max_drop_cable: float = 150.0
    in_building_from: int = 5
    cable_cost: float = 2.0
    route_cost: float = 0.0
    lead_in_cost: float = 0.0
    straight_drops: bool = False
    price_list: PriceList | None = None  # a buyer's. It replaces the costs and sizes above, and those of `Equipment`
    cable_rules: CableRules = field(default_factory=CableRules)
    optics: Optics | None = None  # with a buyer's list: the budget that the real paths are held to

    def __post_init__(self) -> None:
        for name in (name for name in vars(self) if name.endswith("_cost")):
            self._require(name, 0, MAX_COST)
        self._require("max_drop_cable", 0, math.inf)
        self._require("architecture", CASCADE, CABINETS, whole=True)
        self._require("spare_ports", 0, MAX_DEMAND, whole=True)
        self._require("in_building_from", 1, MAX_COST, whole=True)
        self._require("terminal_ports", 1, MAX_PORTS, whole=True)
        for name in ("hub_size", "cabinet_size"):
            if getattr(self, name) is not None:
                self._require(name, 1, MAX_DEMAND, whole=True)

    @property
    def cascade(self) -> bool:
        return self.architecture == CASCADE

    def _require(self, name: str, least: float, most: float, *, whole: bool = False) -> None:
        value = getattr(self, name)
        if value is None or not least <= value <= most or (whole and value % 1):
            message = (
                later("{name} is {value}. Use a whole number from {least} to {most:,}.")
                if whole
                else later("{name} is {value}. Use a number from {least} to {most:,}.")
            )
            raise InputError(tr(message, name=name.upper(), value=value, least=least, most=most))

    def problem_on(self, problem: Problem, **details: Any) -> BuildProblem:
        """The problem of building this graph. See `BuildProblem.of` for the details."""
        from .build_problem import BuildProblem  # it imports this module

        return BuildProblem.of(problem, self, **details)
