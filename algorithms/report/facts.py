"""What a run has found, as the report, the workbook and the KMZ take it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...solver.assets.design import Assets
from ...solver.assets.evaluator import Evaluation
from ...solver.assets.terms import Proof
from ...solver.core.findings import Finding
from ...solver.topology.network import Network
from ..reading.ground import Ground
from ..reading.points import Attributes
from ..writing.table import Table


@dataclass(frozen=True, eq=False)
class Facts:
    evaluation: Evaluation
    proof: Proof | None  # None for a drawn design
    values: dict[str, Any]  # the output values
    findings: Sequence[Finding]  # of the data and of the design
    ground: Ground
    attributes: Attributes  # of the clients
    network: Network | None = None  # only for the ducts that the design does not use
    search_warnings: Sequence[str] = ()
    summary: Table | None = None  # when designing by area
    pack: Any = None

    @property
    def assets(self) -> Assets:
        return self.evaluation.assets

    @property
    def area_names(self) -> Sequence[str] | None:
        return list(self.summary.columns["area"]) if self.summary else None

    @property
    def design(self) -> Any:
        return self.pack.design

    @property
    def currency(self) -> str:
        return self.evaluation.terms.currency

    def money(self, amount: float | None, decimals: int = 2) -> str:
        return self.evaluation.terms.money(amount, decimals)

    def per_home(self, cost: float) -> float | None:
        return cost / self.values["NEW_DEMAND"] if self.values["NEW_DEMAND"] else None
