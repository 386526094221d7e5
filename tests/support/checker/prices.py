"""A price list from a plain CSV file. Its header is the first row that starts with "kind"."""

import csv
import math
from dataclasses import dataclass
from itertools import dropwhile
from pathlib import Path


@dataclass(frozen=True)
class Part:
    kind: str
    code: str
    cost: float
    size: float  # like the next two, inf for no limit
    splices: float
    cables: float
    route_class: str
    every: float | None


def read_parts(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        lines = dropwhile(lambda line: not line.startswith("kind"), file)
        return [_part(row) for row in csv.DictReader(lines) if row["kind"]]


def _part(row):
    def number(column, default):
        return float(row[column]) if row.get(column) else default

    return Part(
        kind=row["kind"],
        code=row["code"],
        cost=number("price", 0) + number("labor", 0),
        size=number("size", math.inf),
        splices=number("splices", math.inf),
        cables=number("cables", math.inf),
        route_class=row.get("class") or "",
        every=number("every", None),
    )
