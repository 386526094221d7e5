"""What a run has found, as the report takes it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...solver.cabling.packing import Pack
from ...solver.core.findings import Finding
from ...solver.tracing.assembly import Design
from ..writing.table import Table


@dataclass(frozen=True, eq=False)
class Facts:
    design: Design
    findings: Sequence[Finding]  # of the data and of the design
    values: dict[str, Any]  # the output values
    currency: str
    search_warnings: Sequence[str]
    summary: Table | None = None  # when designing by area
    pack: Pack | None = None  # if one of its outputs is asked for

    def money(self, amount: float | None, decimals: int = 2) -> str:
        return "–" if amount is None else f"{amount:,.{decimals}f} {self.currency}".rstrip()

    def per_home(self, cost: float) -> float | None:
        return cost / self.values["NEW_DEMAND"] if self.values["NEW_DEMAND"] else None
