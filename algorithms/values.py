"""Reads numbers from attribute values, as people store them."""

from __future__ import annotations

import math
import re
from typing import Any

_GROUPING = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,200 is a thousand times 1,2 in another country


def is_null(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or (type(value).__name__ == "QVariant" and value.isNull())


def parse_number(value: Any) -> float | None:
    """None for NULL or blank text, and NaN for what is not plainly one finite number."""
    if is_null(value):
        return None
    if isinstance(value, str):
        text = _GROUPING.sub("", value.strip().replace("−", "-"))
        if not _NUMBER.fullmatch(text) or _AMBIGUOUS.fullmatch(text):
            return math.nan
        value = float(text.replace(",", "."))
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else math.nan


def shown(value: Any) -> str:
    """A value as a message quotes it."""
    return "NULL" if is_null(value) else repr(value[:24]) if isinstance(value, str) else str(value)[:24]
