"""Reads the price list, the rules of cabling and the take rates."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...solver.core.arrays import Floats
from ...solver.core.errors import InputError
from ...solver.core.text import later, tr
from ...solver.model.build import Build
from ...solver.model.cable_rules import CableRules
from ...solver.model.price_checks import check_buildable, lacking_kinds, with_stand_ins
from ...solver.model.price_file import EXAMPLE, read_price_list
from ...solver.model.problem import Equipment
from ...solver.topology.inputs import Points
from ..invocation import Invocation
from ..values import parse_number, shown


def with_parts(call: Invocation, build: Build, equipment: Equipment) -> Build:
    """The build with its rules of cabling, and with the price list if there is one."""
    build = replace(build, cable_rules=read_cable_rules(call))
    if not call.has("PRICE_LIST"):
        return build
    source = call.file("PRICE_LIST")
    prices = read_price_list(source, call.feedback.pushInfo)
    check_buildable(prices, equipment, build)
    text = later("The price list has {count:,} items.")
    if source.casefold() == EXAMPLE:
        text = later("The example price list is used. Its prices are made up, so use your own list before you quote.")
    for line in (tr(text, count=len(prices.items)), *lacking_kinds(prices, equipment, build)):
        call.feedback.pushInfo(line)
    return replace(build, price_list=with_stand_ins(prices))


def read_cable_rules(call: Invocation) -> CableRules:
    return CableRules(
        spare_percent=call.number("SPARE_PERCENT"),
        slack=call.number("CABLE_SLACK"),
        drum_length=call.number("DRUM_LENGTH"),
        fibers_per_tube=call.integer("FIBERS_PER_TUBE"),
        wired_ports=call.choice("WIRED_PORTS"),
    )


def read_take_rates(call: Invocation, clients: Points, values: list[Any]) -> Floats:
    """From percent to shares of 1. NULL means that the client surely connects."""
    numbers = call.collect(map(parse_number, values))
    percent = np.array([100.0 if number is None else number for number in numbers])
    is_usable = (percent >= 0) & (percent <= 100)
    if not is_usable.all():
        index = int(is_usable.argmin())
        message = later("The take rate of {feature} is {value}. Write a plain percentage from 0 to 100, or NULL.")
        raise InputError(tr(message, feature=clients.name(index), value=shown(values[index])))
    if 0 < max((number for number in numbers if number is not None), default=0) <= 1:
        text = later("No take rate of '{layer}' is above 1%. If 0.4 is to mean 40%, multiply the expression by 100.")
        call.feedback.pushWarning(tr(text, layer=clients.layer[0]))
    return percent / 100
