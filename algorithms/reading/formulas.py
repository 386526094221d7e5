"""An expression parameter, evaluated on the features of one layer."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from qgis.core import QgsExpression, QgsExpressionContext

from ...solver.core.errors import InputError
from ...solver.core.text import later, tr
from ..values import is_null, parse_number, shown

_SHOWN = 8  # distinct values in a message


class _Failure(str):
    """The error of an evaluation, in place of its value."""


class Formula:
    def __init__(self, parameter: str, layer: str, expression: QgsExpression, scope: QgsExpressionContext) -> None:
        self.parameter = parameter
        self.layer = layer
        self.expression = expression
        self.scope = scope
        expression.prepare(scope)
        is_constant = not (expression.referencedColumns() or expression.referencedFunctions())
        self._constant = self._evaluate() if is_constant else None  # such as a price that all ducts have

    def __call__(self) -> Any:
        """The value for the scope's current feature, or the text of the error."""
        return self._evaluate() if self._constant is None else self._constant

    def _evaluate(self) -> Any:
        value = self.expression.evaluate(self.scope)
        return _Failure(f"({self.expression.evalErrorString()})") if self.expression.hasEvalError() else value

    def insist_on_success(self, values: Iterable[Any]) -> None:
        """Raises if the evaluation of any of them failed."""
        if reason := next((value for value in values if isinstance(value, _Failure)), None):
            message = later("The expression {text} for {parameter} fails on '{layer}' {reason}. Correct it.")
            text = self.expression.expression()
            raise InputError(tr(message, text=text, parameter=self.parameter, layer=self.layer, reason=reason))

    def insist_on_numbers(self, values: Iterable[Any], example: float) -> None:
        """Raises when there are values and none is a number, and offers an expression that turns them into some."""
        found: dict[str, Any] = {}
        for value in values:
            if not is_null(value):
                if not math.isnan(parse_number(value) or 0):
                    return
                if len(found) <= _SHOWN:
                    found[str(value)] = value
        if not found:
            return
        listed = list(found.values())[:_SHOWN]
        text = self.expression.expression()
        self.insist_on_success(listed[:1])
        subject = text if self.expression.isField() else f"({text})"
        cases = " ".join(f"WHEN {subject} = {QgsExpression.quotedValue(one)} THEN {example:g}" for one in listed)
        message = tr(
            "No value of {parameter} on '{layer}' is plainly a number. It holds {values}. Choose another field, or "
            "put your own numbers into this expression: CASE {cases} END",
            parameter=self.parameter,
            layer=self.layer,
            cases=cases,
            values=", ".join(map(shown, listed)) + (", …" if len(found) > _SHOWN else ""),
        )
        raise InputError(message)
