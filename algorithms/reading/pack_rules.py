"""Parameter values as the rules of the construction pack."""

from __future__ import annotations

import re

from ...solver.assets.colors import CODES, ColorCode
from ...solver.assets.terms import Terms
from ...solver.cabling.rules import PackRules
from ...solver.core.errors import InputError
from ...solver.core.limits import MAX_COST
from ...solver.core.numbers import is_ambiguous, read_number, readings
from ...solver.core.text import later, tr
from ...solver.model.released_prices import CablingPrices
from .. import requirements
from ..invocation import Invocation

# A comma is a decimal one, unless the next size follows it.
_PRICE = re.compile(r"([1-9][0-9]{0,5})\s*[:=]\s*([0-9]+(?:[.,][0-9]+(?![0-9]*\s*[:=]))?)(?:[\s;,]+|$)")


def read_pack_rules(call: Invocation, terms: Terms) -> PackRules:
    if call.has("WORKBOOK") and (complaint := requirements.complaint(requirements.OPTIONAL)):
        raise InputError(tr("The workbook cannot be written. {complaint}", complaint=complaint))
    return PackRules.of(terms, _colors(call), _tube_colors(call))


def read_cabling_prices(call: Invocation) -> CablingPrices:
    return CablingPrices(
        sizes=_sizes(call, "CABLE_SIZES", 1),
        building_sizes=_sizes(call, "DROP_CABLE_SIZES", 0),
        metre_prices=_prices(call),
        splice_cost=call.number("SPLICE_COST"),
        closure_cost=call.number("CLOSURE_COST"),
    )


def _sizes(call: Invocation, name: str, fewest: int) -> tuple[int, ...]:
    words = re.findall(r"[^\s,;]+", call.text(name))
    if len(words) < fewest or not all(re.fullmatch(r"[1-9][0-9]{0,5}", word) for word in words):
        message = tr(
            "'{label}' is '{text}'. List whole numbers of fibers, such as 12, 24, 48.",
            label=call.label(name),
            text=call.text(name),
        )
        raise InputError(message)
    return tuple(map(int, words))


def _prices(call: Invocation) -> tuple[tuple[int, float], ...]:
    text = call.text("CABLE_PRICES")
    pairs = _PRICE.findall(text)
    for size, price in pairs:
        if is_ambiguous(price):
            small, large = readings(price)
            message = later("In '{label}', the price {price} of size {size} is ambiguous. Write {small} or {large}.")
            raise InputError(
                tr(message, label=call.label("CABLE_PRICES"), price=price, size=size, small=small, large=large)
            )
    prices = sorted((int(size), read_number(price)) for size, price in pairs)
    is_in_range = all(price <= MAX_COST for _, price in prices)
    if not prices or _PRICE.sub("", text) or len(dict(prices)) < len(prices) or not is_in_range:
        message = later("'{label}' is '{text}'. List each size once with its price, such as 12: 2; 48: 2.6.")
        raise InputError(tr(message, label=call.label("CABLE_PRICES"), text=text))
    return tuple(prices)


def _colors(call: Invocation) -> ColorCode:
    text = call.text("COLOR_LIST")
    code = ColorCode.parse(text or list(CODES.values())[call.choice("COLOR_CODE")])
    if not 2 <= len(code.colors) == len({color.name.casefold() for color in code.colors}):
        message = later("'{label}' is '{text}'. List two or more different colours, such as red, green, blue.")
        raise InputError(tr(message, label=call.label("COLOR_LIST"), text=text))
    return code


def _tube_colors(call: Invocation) -> ColorCode | None:
    """A colour may come again: tubes are also told apart by their order around the cable's core."""
    code = ColorCode.parse(call.text("TUBE_COLORS"))
    return code if code.colors else None
