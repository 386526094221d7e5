"""Reads numbers from attribute values, as people store them."""

from __future__ import annotations

import math
from typing import Any

from ..solver.core.numbers import read_number


def is_null(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or (type(value).__name__ == "QVariant" and value.isNull())


def parse_number(value: Any) -> float | None:
    """None for NULL or blank text, and NaN for what is not plainly one finite number."""
    if is_null(value):
        return None
    if isinstance(value, str):
        return read_number(value)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else math.nan


def shown(value: Any) -> str:
    """A value as a message quotes it."""
    return "NULL" if is_null(value) else repr(value[:24]) if isinstance(value, str) else str(value)[:24]
