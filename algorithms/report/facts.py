"""What a run has found, as the report, the workbook and the KMZ take it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...solver.assets.bill import Line
from ...solver.assets.overview import Overview
from ...solver.assets.rollout import Rollout
from ...solver.assets.service_areas import ServiceArea, SiteBill
from ...solver.assets.terms import Proof, Terms
from ...solver.core.findings import Finding
from ...solver.topology.network import Network
from ..reading.ground import Ground
from ..reading.points import Attributes
from ..writing.table import Table


@dataclass(frozen=True, eq=False)
class Facts:
    overview: Overview
    proof: Proof | None  # None for a drawn design
    findings: Sequence[Finding]  # of the data and of the design
    ground: Ground
    attributes: Attributes  # of the clients
    network: Network | None = None  # only for the ducts that the design does not use
    search_warnings: Sequence[str] = ()
    summary: Table | None = None  # when designing by area

    @cached_property
    def values(self) -> dict[str, Any]:
        """The output values."""
        return self.overview.figures(self.proof)

    @property
    def terms(self) -> Terms:
        return self.overview.terms

    @property
    def extends(self) -> bool:
        return self.overview.extends

    @property
    def area_names(self) -> Sequence[str] | None:
        return list(self.summary.columns["area"]) if self.summary else None

    @property
    def bill(self) -> list[Line]:
        """The one bill. The paper's model has none, so there it is that model's splitters and fibers."""
        if self.terms.has_terminals:
            return [line for line in self.overview.lines if not line.is_estimate]
        return [line for line in self.overview.lines if line.is_in_cost(self.terms.prices)]

    @property
    def cabling(self) -> list[Line]:
        """In the paper's model, what it takes to build its fibers. Elsewhere that is on the bill, and this is empty."""
        return [line for line in self.overview.lines if line.is_cabling and not self.terms.has_terminals]

    @property
    def service_areas(self) -> list[ServiceArea]:
        return self.overview.service_areas

    @property
    def site_bills(self) -> list[SiteBill]:
        return self.overview.site_bills

    @property
    def rollout(self) -> Rollout:
        return self.overview.rollout

    @property
    def currency(self) -> str:
        return self.terms.currency

    def money(self, amount: float | None, decimals: int = 2) -> str:
        return self.terms.money(amount, decimals)

    def priced(self, title: str) -> str:
        """A title with the currency."""
        return f"{title} ({self.currency})" if self.currency else title

    def per_home(self, cost: float) -> float | None:
        return cost / self.values["NEW_DEMAND"] if self.values["NEW_DEMAND"] else None
