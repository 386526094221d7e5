"""Parameter values as the rules of the construction pack."""

from __future__ import annotations

import re

from ...solver.cabling.colors import CODES, ColorCode
from ...solver.cabling.rules import PackRules
from ...solver.core.errors import InputError
from ...solver.core.limits import MAX_COST
from ...solver.core.numbers import is_ambiguous, read_number, readings
from ...solver.core.text import later, tr
from ...solver.tracing.cables import Cabling
from .. import requirements
from ..invocation import Invocation
from ..parameters.construction import PACK_OUTPUTS

# A comma is a decimal one, unless the next size follows it.
_PRICE = re.compile(r"([1-9][0-9]{0,5})\s*[:=]\s*([0-9]+(?:[.,][0-9]+(?![0-9]*\s*[:=]))?)(?:[\s;,]+|$)")


def read_pack_rules(call: Invocation, cabling: Cabling) -> PackRules | None:
    """None unless one of the pack's outputs is asked for."""
    if not any(map(call.has, PACK_OUTPUTS)):
        return None
    if call.has("WORKBOOK") and (complaint := requirements.complaint(requirements.OPTIONAL)):
        raise InputError(tr("The workbook cannot be written. {complaint}", complaint=complaint))
    return PackRules(
        cabling,
        cable_prices=_prices(call),
        splice_cost=call.number("SPLICE_COST"),
        closure_cost=call.number("CLOSURE_COST"),
        drum_length=call.number("DRUM_LENGTH"),
        slack=call.number("CABLE_SLACK"),
        fibers_per_tube=call.integer("FIBERS_PER_TUBE"),
        colors=_colors(call),
    )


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
