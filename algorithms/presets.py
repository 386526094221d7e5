"""Presets: named sets of parameter values, built in or kept as JSON files."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterDefinition

from ..solver.assets.colors import CODES
from ..solver.core.errors import InputError
from ..solver.core.text import later, tr
from ..solver.model.build import CABINETS, CASCADE
from .invocation import Invocation
from .parameters import group_of
from .values import is_null, parse_number

FORMAT = 1
_LARGEST_FILE = 1_000_000  # bytes
_RULES = ("ARCHITECTURE", "SPLIT_1", "SPLIT_2", "TERMINAL_PORTS", "SPARE_PORTS", "MAX_DROP_CABLE", "STRAIGHT_DROPS")
_BUILT_IN = {
    "fibers_only": (later("Splitters and fibers only, 8 × 8"), (0, 8, 8, 8, 0, 150, False)),
    "terminals": (later("8 × 8 in terminals, drops in the ducts"), (CASCADE, 8, 8, 8, 0, 150, False)),
    "us_cabinets": (later("US: 1 × 32 in cabinets"), (CABINETS, 1, 32, 8, 2, 150, False)),
    "us_terminals": (later("US: 4 × 8 in terminals"), (CASCADE, 4, 8, 8, 2, 150, False)),
    "france": (later("France: cabinets, 12-port terminals"), (CABINETS, 1, 32, 12, 4, 150, False)),
    "uk": (later("UK: 4 × 8, straight drops to 60 m"), (CASCADE, 4, 8, 8, 0, 60, True)),
    "indonesia": (later("Indonesia: 4 × 8, straight drops"), (CASCADE, 4, 8, 8, 0, 150, True)),
    "brazil": (later("Brazil: 8 × 8, straight drops"), (CASCADE, 8, 8, 8, 0, 150, True)),
}
_COLOR_CODES = {"france": "France", "brazil": "ABNT (Brazil)"}  # the others have TIA-598


@dataclass(frozen=True)
class Preset:
    name: str
    values: dict[str, Any]  # by parameter
    warning: str = ""  # on what its file holds besides


def built_in_presets() -> dict[str, Preset]:
    """By the word that stands for each. They set the rules, and leave the prices alone."""
    presets = {}
    for key, (name, rules) in _BUILT_IN.items():
        values: dict[str, Any] = dict(zip(_RULES, rules, strict=True))
        values["COLOR_CODE"] = list(CODES).index(_COLOR_CODES.get(key, "TIA-598"))
        presets[key] = Preset(tr(name), values)
    return presets


def preset_parameters(algorithm: QgsProcessingAlgorithm) -> dict[str, QgsProcessingParameterDefinition]:
    """Those that hold for any town. So a colleague's file can name no layer, no file and no server."""
    return {
        parameter.name(): parameter
        for parameter in algorithm.parameterDefinitions()
        if parameter.type() in ("number", "boolean")
        or (parameter.type() == "enum" and group_of(parameter) != "replanning")
        or (parameter.type() in ("string", "expression") and group_of(parameter) in ("prices", "cables"))
    }


def is_same(parameter: QgsProcessingParameterDefinition, one: Any, other: Any) -> bool:
    """Whether two values of a parameter mean the same, as 2 and "2.0" do."""
    if is_null(one) or is_null(other):
        return is_null(one) and is_null(other)
    if parameter.type() == "boolean":
        return str(one).lower() == str(other).lower()
    return bool(one == other or parse_number(one) == parse_number(other))


def write_preset(file: Path, values: dict[str, Any]) -> None:
    """The values go under "inputs", as in the JSON that QGIS itself copies and pastes."""
    content = {"ftth_preset": FORMAT, "inputs": {name: None if is_null(one) else one for name, one in values.items()}}
    try:
        file.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", "utf-8")
    except OSError as error:
        message = later("The preset '{file}' cannot be written: {reason}. Choose another folder.")
        raise InputError(tr(message, file=file, reason=error.strerror)) from error


def read_preset(source: str, algorithm: QgsProcessingAlgorithm) -> Preset:
    """`source` is a file, or the word for a built-in preset."""
    if preset := built_in_presets().get(source.lower()):
        return preset
    file = Path(source)
    parameters = preset_parameters(algorithm)
    inputs = _inputs_in(file)
    values = {name: _checked(file, parameters[name], value) for name, value in inputs.items() if name in parameters}
    if not values:
        message = later("'{file}' sets no rule or price of a design. Save a preset from the dialog to see the form.")
        raise InputError(tr(message, file=file))
    warning = ""
    if others := [name for name in inputs if name not in parameters]:
        message = later("The preset '{file}' has entries that are no rule or price, and are left out: {names}.")
        warning = tr(message, file=file.name, names=", ".join(others))
    return Preset(file.stem, values, warning)


def _inputs_in(file: Path) -> dict[str, Any]:
    try:
        with file.open("rb") as stream:
            content = json.loads(stream.read(_LARGEST_FILE))
    except OSError as error:
        message = later("The preset '{file}' cannot be read: {reason}. Give a JSON file, or one of: {words}.")
        raise InputError(tr(message, file=file, reason=error.strerror, words=", ".join(_BUILT_IN))) from error
    except (ValueError, RecursionError) as error:
        message = later("The preset '{file}' is not JSON: {reason}. Mend it, or save it from the dialog again.")
        raise InputError(tr(message, file=file, reason=error)) from error
    if not isinstance(content, dict):
        return {}
    _check_version(file, content.get("ftth_preset"))
    inputs = content.get("inputs", content)
    return inputs if isinstance(inputs, dict) else {}


def _check_version(file: Path, written: Any) -> None:
    """An editor may have turned the number into text."""
    version = parse_number(written)
    if version is None or version == FORMAT:
        return
    if version > FORMAT:
        raise InputError(tr("The preset '{file}' is from a newer FTTH Designer. Upgrade the plugin.", file=file))
    message = later("In the preset '{file}', ftth_preset is {value}, which is no version. Write {version}.")
    raise InputError(tr(message, file=file, value=json.dumps(written)[:40], version=FORMAT))


def _checked(file: Path, parameter: QgsProcessingParameterDefinition, value: Any) -> Any:
    kind = parameter.type()
    if is_null(value) and parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional:
        return None
    if kind == "boolean":
        if isinstance(value, bool):
            return value
        remedy = tr("Use true or false.")
    elif kind in ("number", "enum"):
        least, most = (
            (0, len(parameter.options()) - 1) if kind == "enum" else (parameter.minimum(), parameter.maximum())
        )
        whole = kind == "enum" or parameter.dataType() == parameter.Type.Integer
        number = value if type(value) in (int, float) else parse_number(value) if isinstance(value, str) else math.nan
        if number is not None and least <= number <= most and not (whole and number % 1):
            return int(number) if whole else float(number)
        text = (
            later("Use a whole number from {least} to {most}.")
            if whole
            else later("Use a number from {least} to {most}.")
        )
        remedy = tr(text, least=f"{least:,.0f}", most=f"{most:,.0f}")
    elif type(value) in (str, int, float) and not is_null(value):
        return str(value)
    else:
        remedy = tr("Use text in quotes.")
    message = later("In the preset '{file}', {name} is {value}. {remedy}")
    raise InputError(tr(message, file=file, name=parameter.name(), value=json.dumps(value)[:40], remedy=remedy))


def with_preset(call: Invocation) -> Invocation:
    """The same call, with the values of its PRESET wherever the caller chose none."""
    if not call.has("PRESET"):
        return call
    preset = read_preset(call.text("PRESET"), call.algorithm)
    parameters = preset_parameters(call.algorithm)
    chosen = beside_preset(call.parameters, call.algorithm)
    taken = {name: value for name, value in preset.values.items() if name not in chosen}
    changes = [
        f"{name}={'' if value is None else value}"
        for name, value in taken.items()
        if not is_same(parameters[name], value, parameters[name].defaultValue())
    ]
    text = later("From the preset '{name}': {values}.") if changes else later("The preset '{name}' changes nothing.")
    call.feedback.pushInfo(tr(text, name=preset.name, values=", ".join(changes)))
    if preset.warning:
        call.feedback.pushWarning(preset.warning)
    return replace(call, parameters={**call.parameters, **taken})


def beside_preset(given: dict[str, Any], algorithm: QgsProcessingAlgorithm) -> dict[str, Any]:
    """Those of a caller's values that a preset leaves as they are.

    A batch row or a model step gives every field, touched or not, so there a default is no choice. Such a caller is
    known by giving all rules and all losses. Other fields may be newer than a saved model.
    """
    parameters = preset_parameters(algorithm)
    given = {name: value for name, value in given.items() if name not in parameters or not is_null(value)}
    losses = (name for name, one in parameters.items() if group_of(one) == "optics" and not is_null(one.defaultValue()))
    if not all(name in given for name in (*_RULES, *losses)):
        return given
    return {
        name: value
        for name, value in given.items()
        if name not in parameters or not is_same(parameters[name], value, parameters[name].defaultValue())
    }
