"""What a network is built from. Coordinates are ground metres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError
from ..core.findings import Finding
from ..core.limits import MAX_DROP, MAX_TOLERANCE
from ..core.text import later, tr

Texts = NDArray[Any]  # of Python strings
Shapes = NDArray[Any]  # of shapely geometries

BRIDGE = "bridge"  # the class of a route on a bridge or in a tunnel, which a lead-in cannot leave

SAME_SPOT = 0.25  # metres within which a point of an earlier design and one of today are the same
SAME_ROUTE = 1.0  # and a route
BESIDE_ROUTE = 2.0  # metres within which a site or pin stands on its duct: surveys of the two differ by as much


@dataclass(frozen=True, eq=False)
class Ducts:
    """Features, each of any number of lines."""

    layer: Texts
    fid: Ints
    capacity: Floats  # inf for no limit
    xy: Floats  # shape (vertices, 2), line after line
    line: Ints  # by vertex
    feature: Ints  # by line
    cable_cost: Floats | None = None  # per metre, by feature. Without them a build's own prices apply
    route_cost: Floats | None = None
    route_class: Texts | None = None  # by feature, as a price list names it; "" for none

    def name(self, feature: int) -> str:
        return tr("duct {fid} of '{layer}'", fid=self.fid[feature], layer=self.layer[feature])

    def middles(self) -> Floats:
        """For each feature a place on it, or NaN."""
        places = np.full((len(self.fid), 2), np.nan)
        lines, first, sizes = np.unique(self.line, return_index=True, return_counts=True)
        places[self.feature[lines]] = (self.xy[first + (sizes - 1) // 2] + self.xy[first + sizes // 2]) / 2
        return places

    def finding(self, code: str, feature: int, message: str, xy: Any, weight: float, severity: str = "") -> Finding:
        return Finding.of(code, message, xy, self.layer[feature], self.fid[feature], weight, severity)


@dataclass(frozen=True, eq=False)
class Points:
    layer: Texts  # by point. One name given stands for all
    fid: Ints
    xy: Floats  # shape (points, 2); NaN where a feature has no place

    def __post_init__(self) -> None:
        object.__setattr__(self, "layer", np.broadcast_to(np.asarray(self.layer, object), len(self.fid)))

    def name(self, index: int) -> str:
        return tr("feature {fid} of '{layer}'", fid=self.fid[index], layer=self.layer[index])

    def finding(self, code: str, index: int, template: str, weight: float = 0.0, **values: object) -> Finding:
        """The template names the point as `{feature}`."""
        message = tr(template, feature=self.name(index), **values)
        return Finding.of(code, message, self.xy[index], self.layer[index], self.fid[index], weight)


@dataclass(frozen=True, eq=False)
class Clients(Points):
    demand: Ints
    direct_demand: Ints
    left_out: Texts  # the status of a client that is not to be served, or ""
    value: Floats | None = None  # what serving each is worth; inf if it must be served
    take_rate: Floats = field(default_factory=lambda: np.ones(1))  # from 0 to 1. One given stands for all, as below
    names: Texts = field(default_factory=lambda: np.array([""], object))  # or addresses; "" for none
    outlines: Shapes = field(default_factory=lambda: np.array([None]))  # of those whose drops end at the wall

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("take_rate", "names", "outlines"):
            object.__setattr__(self, name, np.broadcast_to(getattr(self, name), len(self.fid)))

    @classmethod
    def joined(cls, parts: Sequence[Clients]) -> Clients:
        return cls(*(np.concatenate([getattr(one, name) for one in parts]) for name in vars(parts[0])))

    def only(self, kept: Bools) -> Clients:
        return replace(self, **{name: column[kept] for name, column in vars(self).items() if column is not None})


@dataclass(frozen=True, eq=False)
class Places(Points):
    """Poles, chambers and the like."""

    names: Texts  # "" for one without a name
    is_aerial: Bools | None = field(default=None, kw_only=True)  # whether drops from each go straight, if that is said


@dataclass(frozen=True, eq=False)
class Sites(Places):
    levels: Bools  # shape (2, sites)
    in_building_from: int | None = None


@dataclass(frozen=True, eq=False)
class Anchors:
    """Places that the network must have as nodes, beyond those of its layers."""

    pins: Points | None = None  # attached like sites
    marks: Floats = field(default_factory=lambda: np.zeros((0, 2)))  # ducts that pass them are cut there
    lead_ins: Floats = field(default_factory=lambda: np.zeros((0, 2, 2)))  # a point and the foot that it is to keep


@dataclass(frozen=True)
class Snapping:
    tolerance: float = 0.5
    join_crossings: bool = False
    max_drop: float = 200.0  # the longest lead-in, which the released parameter MAX_DROP calls a drop
    max_detour: float = 30.0  # by which a lead-in may grow to avoid a full duct

    def __post_init__(self) -> None:
        limits = (
            (tr("snapping tolerance"), self.tolerance, MAX_TOLERANCE),
            (tr("longest drop"), self.max_drop, MAX_DROP),
            (tr("longest detour"), self.max_detour, MAX_DROP),
        )
        for name, value, most in limits:
            if not 0 <= value <= most:
                message = later("The {name} is {value:g} m. Use a distance from 0 to {most:,} m.")
                raise InputError(tr(message, name=name, value=value, most=most))


def no_lines(layer: str) -> InputError:
    return InputError(tr("The duct layer '{layer}' has no line with a length. Choose a layer of lines.", layer=layer))
