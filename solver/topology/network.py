"""A problem together with the places and features that it was built from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from ..findings import Finding
from ..problem import Floats, Ints, Problem


@dataclass(frozen=True, eq=False)
class Connections:
    """Every client, served or not, in the order of the input."""

    layer: str
    fid: Ints
    xy: Floats  # shape (clients, 2)
    demand: Ints
    direct_demand: Ints
    node: Ints  # -1 unless served
    status: NDArray[Any]  # "served", or the reason why not


@dataclass(frozen=True, eq=False)
class Network:
    """The part of the ducts that an OLT reaches. Coordinates are ground metres."""

    problem: Problem
    xy: Floats  # shape (nodes, 2)
    kind: NDArray[Any]  # by edge: "duct", "drop" or "link"
    duct_layer: NDArray[Any]  # by edge: the name of its layer; None unless a duct
    duct_fid: Ints  # by edge; meaningless unless a duct
    shapes: Callable[[Ints], NDArray[Any]]  # the lines of the given edges, each from its tail to its head
    clients: Connections
    olt_fid: Ints  # the OLTs that are attached
    olt_node: Ints
    findings: tuple[Finding, ...]
