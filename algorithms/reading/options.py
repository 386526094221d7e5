"""Parameter values as the solver's settings."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ...solver.construction.cables import Cabling
from ...solver.construction.optics import Optics
from ...solver.errors import InputError
from ...solver.paper.problem import Equipment
from ...solver.result import Settings
from ...solver.text import tr
from ...solver.topology.inputs import Snapping
from ..invocation import Invocation
from ..parameters import OPTICAL_CLASSES
from ..values import is_null
from .sources import more_ducts


@dataclass(frozen=True)
class Options:
    equipment: Equipment
    settings: Settings
    optics: Optics
    cabling: Cabling
    strict: bool


def read_snapping(call: Invocation) -> Snapping:
    return Snapping(call.number("SNAP_TOLERANCE"), call.flag("JOIN_CROSSINGS"), call.number("MAX_DROP"))


def read_options(call: Invocation) -> Options:
    number = call.number
    equipment = Equipment(
        call.integer("SPLIT_1"),
        call.integer("SPLIT_2"),
        (number("SPLITTER_COST_1"), number("SPLITTER_COST_2")),
        (number("FIBER_COST_1"), number("FIBER_COST_2"), number("FIBER_COST_3")),
    )
    first, second = (number(name) if call.has(name) else None for name in ("SPLITTER_LOSS_1", "SPLITTER_LOSS_2"))
    optics = Optics(
        budget=OPTICAL_CLASSES[call.choice("OPTICAL_CLASS")][1] or number("CUSTOM_BUDGET"),
        margin=number("SAFETY_MARGIN"),
        reach=1000 * number("MAX_REACH"),
        per_km=number("FIBER_LOSS"),
        connectors=call.integer("CONNECTORS"),
        per_connector=number("CONNECTOR_LOSS"),
        splices=call.integer("SPLICES"),
        per_splice=number("SPLICE_LOSS"),
        splitter_losses=(first, second),
    )
    cabling = Cabling(_sizes(call, "CABLE_SIZES", 1), _sizes(call, "DROP_CABLE_SIZES", 0), number("SPARE_PERCENT"))
    settings = Settings(number("TIME_LIMIT"), number("TARGET_GAP"), call.integer("SEED"))
    return Options(equipment, settings, optics, cabling, call.flag("STRICT"))


def _sizes(call: Invocation, name: str, fewest: int) -> tuple[int, ...]:
    words = re.findall(r"[^\s,;]+", call.text(name))
    if len(words) < fewest or not all(re.fullmatch(r"[1-9][0-9]{0,5}", word) for word in words):
        message = tr(
            "'{label}' is '{text}'. List whole numbers of fibers, such as 12, 24, 48.",
            label=call.label(name), text=call.text(name),
        )  # fmt: skip
        raise InputError(message)
    return tuple(map(int, words))


def describe_parameters(call: Invocation) -> list[tuple[str, str]]:
    """The label and value of each input that is set. Layers appear by name: a source may hold a password."""
    rows = []
    for parameter in call.algorithm.parameterDefinitions():
        name, kind = parameter.name(), parameter.type()
        if parameter.isDestination() or kind == "file" or (not call.has(name) and is_null(parameter.defaultValue())):
            continue
        if kind == "source":
            value = call.source(name).sourceName()
        elif kind == "multilayer":
            value = ", ".join(layer.name() for layer in more_ducts(call))
        elif kind == "enum":
            value = parameter.options()[call.choice(name)]
        elif kind == "boolean":
            value = tr("yes") if call.flag(name) else tr("no")
        else:
            value = f"{call.number(name):.10g}" if kind == "number" else call.text(name)
        rows.append((parameter.description(), value))
    return rows
