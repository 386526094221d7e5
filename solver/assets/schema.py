"""Which layer holds which assets, and in which columns. Writing a design and reading it back both follow this."""

from __future__ import annotations

from dataclasses import MISSING, dataclass, fields
from functools import cached_property
from typing import Any, Literal, NamedTuple

from . import records

_TYPES = {"int": int, "float": float, "str": str}
_NOT_COLUMNS = ("shape", "traits", "new_hubs", "new_cabs")


class Column(NamedTuple):
    kind: type
    required: bool  # every release has written it, and it is never NULL


@dataclass(frozen=True)
class Layer:
    attribute: str  # of `Assets`
    record: type[Any]
    geometry: Literal["Point", "LineString"] | None

    @cached_property
    def columns(self) -> dict[str, Column]:
        """The row's id comes first, and the fields that all assets have come last."""
        common = {one.name for one in fields(records.Asset)}
        own_first = sorted(fields(self.record), key=lambda one: one.name in common)
        return {
            one.name: Column(_TYPES[str(one.type).removesuffix(" | None")], one.default is MISSING)
            for one in own_first
            if one.name not in _NOT_COLUMNS
        }

    @property
    def identity(self) -> str:
        return next(iter(self.columns))


# By the name of the output.
SCHEMA = {
    "SPLITTERS": Layer("splitters", records.Splitter, "Point"),
    "FIBERS": Layer("stretches", records.Stretch, "LineString"),
    "CONNECTIONS": Layer("clients", records.Client, "Point"),
    "SPLITTER_SITES": Layer("sites", records.SplitterSite, "Point"),
    "ASSIGNMENTS": Layer("assignments", records.Assignment, None),
    "TERMINALS": Layer("terminals", records.Terminal, "Point"),
    "DROPS": Layer("drops", records.Drop, "LineString"),
    "ENCLOSURES": Layer("boxes", records.Box, "Point"),
    "CABLES": Layer("cables", records.Cable, "LineString"),
    "SPLICE_PLAN": Layer("joints", records.Joint, None),
}
