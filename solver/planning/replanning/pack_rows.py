"""The rows of an earlier run's construction pack, in the manner of `earlier`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class EnclosureRow:
    encl_id: int
    name: str
    kind: str
    node_id: int | None
    site: str | None
    wall_box: int | None
    shape: Any


@dataclass(frozen=True)
class CableRow:
    cable_id: int
    name: str
    size: int
    used: int
    from_encl: int
    to_encl: int
    length_m: float
    order_m: float
    per_tube: int | None
    colors: str | None
    shape: Any


@dataclass(frozen=True)
class JointRow:
    joint_id: int
    encl_id: int
    from_kind: str
    from_id: int | None  # None for an OLT that was gone
    from_no: int
    to_kind: str
    to_id: int
    to_no: int
    conn_id: int | None
