"""Reads numbers from text, as people in any country write them."""

from __future__ import annotations

import math
import re

_SPACED_GROUP = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,200 is a thousand times 1,2 in another country
# 1,200.50 and 1.200.000 can be read in one way only.
_MARKED_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?")


def read_number(text: str) -> float:
    """NaN for what is not plainly one finite number."""
    if is_ambiguous(text):
        return math.nan
    text = _without_spaces(text)
    if grouped := _MARKED_GROUPS.fullmatch(text):
        text = text.replace(grouped["mark"], "")
    if not _PLAIN.fullmatch(text):
        return math.nan
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) else math.nan


def is_ambiguous(text: str) -> bool:
    """Whether its one point or comma may mark decimals or thousands."""
    return bool(_AMBIGUOUS.fullmatch(text.strip().replace("−", "-")))


def readings(ambiguous: str) -> tuple[str, str]:
    """Plain ways to write the two meanings of an ambiguous number, the smaller first."""
    ambiguous = ambiguous.strip()
    decimal = ambiguous.rstrip("0").rstrip(".,") if ambiguous.endswith("0") else ambiguous + "0"
    return decimal, re.sub("[.,]", "", ambiguous)


def _without_spaces(text: str) -> str:
    return _SPACED_GROUP.sub("", text.strip().replace("−", "-"))
