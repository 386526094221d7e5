"""Things in the data or in a design that a planner should look at."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    code: str
    severity: str  # "error", "warning" or "info"
    message: str  # the cause and the remedy
    xy: tuple[float, float]  # ground metres
    layer: str | None = None
    source_fid: int | None = None
    weight: float = 0.0  # orders findings of one severity, the largest first
