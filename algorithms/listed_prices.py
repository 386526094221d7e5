"""What a price list means for the other parameters of a run."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..solver.core.text import later, tr
from .invocation import Invocation
from .parameters import REPLACED_BY_LIST
from .presets import is_same


def uses_price_list(call: Invocation) -> bool:
    """The paper's model takes none."""
    return call.has("PRICE_LIST") and call.choice("ARCHITECTURE") > 0


def beside_price_list(call: Invocation) -> Invocation:
    """The same call without the prices that its list replaces, and with the budget enforced unless it says not to."""
    if not uses_price_list(call):
        if call.has("ROUTE_CLASS") and call.choice("ARCHITECTURE"):
            text = later("'{label}' has no effect without '{needed}'.")
            call.feedback.pushWarning(tr(text, label=call.label("ROUTE_CLASS"), needed=call.label("PRICE_LIST")))
        return call
    if ignored := [f"'{call.label(name)}' ({name})" for name in REPLACED_BY_LIST if _is_chosen(call, name)]:
        text = later("The price list replaces {names}. Put the price or size into the list for it to count.")
        call.feedback.pushWarning(tr(text, names=", ".join(ignored)))
    parameters: dict[str, Any] = {name: one for name, one in call.parameters.items() if name not in REPLACED_BY_LIST}
    if not call.has("ENFORCE_BUDGET"):
        parameters["ENFORCE_BUDGET"] = True
    elif not call.flag("ENFORCE_BUDGET"):
        call.feedback.pushInfo(tr("The optical budget is only checked, since ENFORCE_BUDGET is off."))
    return replace(call, parameters=parameters)


def _is_chosen(call: Invocation, name: str) -> bool:
    """A built-in preset states a terminal's ports for runs without a list, which is no choice of the planner's."""
    if not call.has(name) or (name == "TERMINAL_PORTS" and call.has("PRESET")):
        return False
    parameter = call.algorithm.parameterDefinition(name)
    value = call.number(name) if parameter.type() == "number" else call.text(name)
    return not is_same(parameter, value, parameter.defaultValue())
