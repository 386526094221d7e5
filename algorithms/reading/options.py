"""Parameter values as the solver's settings."""

from __future__ import annotations

import os
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication

from ...solver.assets.terms import Terms
from ...solver.cabling.rules import PackRules
from ...solver.core.errors import InputError
from ...solver.core.text import tr
from ...solver.model.build import CASCADE, Build
from ...solver.model.optics import Optics
from ...solver.model.problem import Equipment
from ...solver.model.released_prices import released_prices
from ...solver.model.result import Settings
from ...solver.topology.inputs import Snapping
from ..invocation import Invocation
from ..listed_prices import uses_price_list
from ..parameters import OPTICAL_CLASSES, REPLACED_BY_LIST, architectures_of
from ..values import is_null, parse_number
from .layers import layer_behind, listed_layers
from .origins import Origin
from .pack_rules import read_cabling_prices, read_pack_rules
from .prices import read_cable_rules, with_parts

_RANGE_OF_A_CLASS = 15  # dB from the least to the largest loss, in each of the standard classes


@dataclass(frozen=True)
class Options:
    equipment: Equipment
    build: Build | None  # None for the paper's model
    terms: Terms
    settings: Settings
    pack_rules: PackRules


def read_snapping(call: Invocation) -> Snapping:
    number = call.number
    return Snapping(number("SNAP_TOLERANCE"), call.flag("JOIN_CROSSINGS"), number("MAX_DROP"), number("MAX_DETOUR"))


def read_build(call: Invocation) -> Build | None:
    """None for the paper's model. The prices of cables and routes are expressions, and come with the ducts."""
    architecture = call.choice("ARCHITECTURE") if call.offers("ARCHITECTURE") else 0
    if not architecture:
        return None
    is_said_by_site = call.has("AERIAL_SITE") and call.has("TERMINAL_SITES")
    straight_drops = call.flag("STRAIGHT_DROPS") and not is_said_by_site
    values: dict[str, Any] = {"architecture": architecture, "straight_drops": straight_drops}
    for name in (field.name.upper() for field in fields(Build)):
        parameter = call.algorithm.parameterDefinition(name)
        if call.has(name) and parameter.type() == "number":
            whole = parameter.dataType() == parameter.Type.Integer
            values[name.lower()] = call.integer(name) if whole else call.number(name)
    build = Build(**values)
    limit = "SPLIT_2" if architecture == CASCADE else "TERMINAL_PORTS"
    if build.spare_ports >= call.integer(limit) and not call.has("PRICE_LIST"):
        message = tr(
            "A terminal has {ports} ports and {spare} are to stay spare, which leaves none for a home. "
            "Lower '{spare_label}', or raise '{label}'.",
            ports=call.integer(limit),
            spare=build.spare_ports,
            spare_label=call.label("SPARE_PORTS"),
            label=call.label(limit),
        )
        raise InputError(message)
    return build


def read_optics(call: Invocation) -> Optics:
    number = call.number
    first, second = (number(name) if call.has(name) else None for name in ("SPLITTER_LOSS_1", "SPLITTER_LOSS_2"))
    class_budget = OPTICAL_CLASSES[call.choice("OPTICAL_CLASS")][1]
    return Optics(
        budget=class_budget or number("CUSTOM_BUDGET"),
        least_loss=class_budget - _RANGE_OF_A_CLASS if class_budget else 0.0,
        margin=number("SAFETY_MARGIN"),
        reach=1000 * number("MAX_REACH"),
        per_km=number("FIBER_LOSS"),
        connectors=call.integer("CONNECTORS"),
        per_connector=number("CONNECTOR_LOSS"),
        splices=call.integer("SPLICES"),
        per_splice=number("SPLICE_LOSS"),
        splitter_losses=(first, second),
    )


def read_options(call: Invocation) -> Options:
    number = call.number
    equipment = read_equipment(call)
    build = read_build(call)
    build = build and with_parts(call, build, equipment)
    terms = read_terms(call, equipment, build)
    if build and build.price_list and terms.enforce_budget:
        build = replace(build, optics=terms.optics)
    settings = Settings(number("TIME_LIMIT"), number("TARGET_GAP"), call.integer("SEED"), _cores())
    _warn_of_ignored(call)
    return Options(equipment, build, terms, settings, read_pack_rules(call, terms))


def read_equipment(call: Invocation) -> Equipment:
    number = call.number
    return Equipment(
        call.integer("SPLIT_1"),
        call.integer("SPLIT_2"),
        (number("SPLITTER_COST_1"), number("SPLITTER_COST_2")),
        (number("FIBER_COST_1"), number("FIBER_COST_2"), number("FIBER_COST_3")),
    )


def read_terms(call: Invocation, equipment: Equipment, build: Build | None) -> Terms:
    prices = build.price_list if build else None
    return Terms.of(
        equipment,
        build,
        prices=prices or released_prices(equipment, build, read_cabling_prices(call)),
        optics=read_optics(call),
        cable_rules=read_cable_rules(call),
        enforce_budget=call.flag("ENFORCE_BUDGET"),
        currency=call.text("CURRENCY"),
    )


def _cores() -> int:
    """As many as QGIS's options allow, of those that this process may use."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(usable, QgsApplication.maxThreads()) if QgsApplication.maxThreads() > 0 else usable


def _warn_of_ignored(call: Invocation) -> None:
    architecture = call.choice("ARCHITECTURE")
    ignored = [
        f"'{parameter.description()}' ({parameter.name()})"
        for parameter in call.algorithm.parameterDefinitions()
        if architecture not in architectures_of(parameter) and _is_changed(call, parameter)
    ]
    if ignored:
        message = tr(
            "The architecture '{architecture}' ignores {names}. Choose another architecture for that to count.",
            architecture=call.algorithm.parameterDefinition("ARCHITECTURE").options()[architecture],
            names=", ".join(ignored),
        )
        call.feedback.pushWarning(message)


def _is_changed(call: Invocation, parameter: Any) -> bool:
    name = parameter.name()
    kind = parameter.type()
    default = parameter.defaultValue()
    if not call.has(name) or parameter.isDestination():
        return False
    if kind == "boolean":
        return call.flag(name) != default
    return is_null(default) or (call.number(name) if kind == "number" else parse_number(call.text(name))) != float(
        default
    )


def describe_parameters(call: Invocation) -> list[tuple[str, str]]:
    """The label and value of each input that is set and used. Layers appear by name: a source may hold a password."""
    rows = []
    for parameter in call.algorithm.parameterDefinitions():
        name = parameter.name()
        kind = parameter.type()
        if name in REPLACED_BY_LIST and uses_price_list(call):
            continue
        if (name == "BUILT" and call.has(name)) or (name == "PRICE_LIST" and uses_price_list(call)):
            rows.append((parameter.description(), Path(call.file(name)).name))
        if name == "BUILT_AS" and not call.has("BUILT"):
            continue
        if parameter.isDestination() or kind == "file" or (not call.has(name) and is_null(parameter.defaultValue())):
            continue
        if call.choice("ARCHITECTURE") not in architectures_of(parameter):
            continue
        if kind == "source":
            value = Origin.of(layer_behind(call, name)).name_for(call.source(name).sourceName())
        elif kind == "multilayer":
            value = ", ".join(Origin.of(layer).name_for(layer.name()) for layer in listed_layers(call, name))
        elif kind == "point":
            value = call.algorithm.parameterAsPoint(call.parameters, name, call.context).toString(6)
        elif kind == "enum":
            value = parameter.options()[call.choice(name)]
        elif kind == "boolean":
            value = tr("yes") if call.flag(name) else tr("no")
        else:
            value = f"{call.number(name):.10g}" if kind == "number" else call.text(name)
        rows.append((parameter.description(), value))
    return rows
