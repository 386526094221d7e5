"""The capacities, prices and classes of the ducts, from the values of their expressions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...solver.core.arrays import Bools, Floats
from ...solver.core.errors import InputError
from ...solver.core.findings import Finding
from ...solver.core.limits import MAX_COST
from ...solver.core.text import later, tr
from ...solver.model.price_cells import as_text, as_word
from ...solver.model.price_list import DUCT, PriceList
from ...solver.topology.inputs import Ducts, Texts
from ..invocation import Invocation
from ..values import is_null, parse_number, shown

NO_LIMIT = object()  # the capacity of a duct to which no expression applies
_SHOWN_CLASSES = 12
_LARGEST_CAPACITY = 1e15  # beyond any duct, and still a whole number in every format. More means no limit


def read_capacities(call: Invocation, ducts: Ducts, values: list[Any]) -> tuple[Floats, list[Finding]]:
    numbers = call.collect(np.inf if value is NO_LIMIT else parse_number(value) for value in values)
    missing = np.array([number is None for number in numbers])
    capacity = np.where(missing, np.inf, np.array(numbers, float))
    findings = []
    for layer in dict.fromkeys(ducts.layer[missing]):
        if missing[ducts.layer == layer].all():
            missing[ducts.layer == layer] = False
            message = later("The capacity is NULL for every duct of '{layer}', so none has a limit. Check its field.")
            findings.append(Finding.about_layer("no_capacities", tr(message, layer=layer), layer))
    message = later("{duct} has no capacity, so any number of fibers may use it. Fill it in.")
    findings += call.collect(_listed(ducts, missing, values, "no_capacity", message))
    message = later("{duct} has the capacity {value} and is taken as full. Write a plain number of 0 or more.")
    findings += call.collect(_listed(ducts, ~(capacity >= 0), values, "bad_capacity", message))
    capacity[capacity > _LARGEST_CAPACITY] = np.inf
    return np.where(capacity >= 0, np.floor(capacity + 1e-9), 0), findings


def read_prices(call: Invocation, ducts: Ducts, parameter: str, values: list[Any]) -> tuple[Floats, list[Finding]]:
    """A duct without a usable price gets the highest, so that a gap in the data never makes a route attractive."""
    prices = np.array(call.collect(map(parse_number, values)), float)
    usable = (prices >= 0) & (prices <= MAX_COST)
    if not usable.any():
        message = tr(
            "No duct has a usable {parameter}: {duct} has {value}. Write a number from 0 to {most:,}.",
            parameter=parameter,
            duct=ducts.name(0),
            value=shown(values[0]),
            most=MAX_COST,
        )
        raise InputError(message)
    highest = prices[usable].max()
    message = later(
        "{duct} has the {parameter} {value} and is priced like the dearest duct, at {highest:g} a metre. "
        "Write a plain number from 0 to {most:,}."
    )
    findings = _listed(
        ducts, ~usable, values, "bad_price", message, parameter=parameter, highest=highest, most=MAX_COST
    )
    return np.where(usable, prices, highest), call.collect(findings)


def read_classes(call: Invocation, ducts: Ducts, values: list[Any], prices: PriceList) -> Texts:
    """A class that no row prices is refused: its routes would be free, and the search would favour them."""
    classes = call.collect("" if is_null(value) else as_word(as_text(value)) for value in values)
    counts = Counter(classes)
    unpriced = [name for name in counts if not prices.prices_class(name)]
    if unpriced:
        priced = {item.route_class for item in prices.items} - {""}
        message = tr(
            "The price list has no row for the class '{name}' of {duct}. Classes without a row, and their ducts: "
            "{unpriced}. Add a row of the kind 'route' for each, or set '{label}' (ROUTE_CLASS) to an expression that "
            "gives NULL or one of: {priced}.",
            name=unpriced[0],
            duct=ducts.name(classes.index(unpriced[0])),
            unpriced=", ".join(f"{name} ({counts[name]:,})" for name in unpriced[:_SHOWN_CLASSES]),
            label=call.label("ROUTE_CLASS"),
            priced=", ".join(sorted({DUCT, *priced})),
        )
        raise InputError(message)
    if len(counts) > 1 or "" not in counts:
        listed = [f"{name or tr('none')} ({count:,})" for name, count in counts.most_common(_SHOWN_CLASSES)]
        call.feedback.pushInfo(tr("Classes of the routes: {classes}.", classes=", ".join(listed)))
    return np.array(classes, object)


def _listed(ducts: Ducts, which: Bools, values: list[Any], code: str, template: str, **more: Any) -> Iterator[Finding]:
    if which.any():
        middles = ducts.middles()
        for feature in np.flatnonzero(which):
            message = tr(template, duct=ducts.name(feature), value=shown(values[feature]), **more)
            yield ducts.finding(code, feature, message, middles[feature], 0)
