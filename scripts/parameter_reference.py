"""Writes docs/parameters.md from the algorithms themselves."""

from __future__ import annotations

from typing import Any

from headless import ROOT, start_qgis

_TYPES = {
    "source": "layer",
    "multilayer": "layers",
    "sink": "output layer",
    "fileDestination": "output file",
    "enum": "choice",
    "string": "text",
}


def _row(parameter: Any) -> str:
    default = parameter.defaultValue()
    kind = parameter.type()
    shown = "" if default is None else f"{default:g}" if kind == "number" else str(default).lower()
    if default is None and not parameter.flags() & parameter.FlagOptional:
        shown = "required"
    help_text = parameter.help()
    if kind == "enum":
        help_text += " " + ", ".join(f"{index}: {option}" for index, option in enumerate(parameter.options())) + "."
    if kind == "number":
        help_text += f" From {parameter.minimum():,.0f} to {parameter.maximum():,.0f}."
    if kind == "file" and parameter.behavior() == parameter.Behavior.Folder:
        kind = "folder"
    return f"| `{parameter.name()}` | {parameter.description()} | {_TYPES.get(kind, kind)} | {shown} | {help_text} |"


def page() -> str:
    registry = start_qgis()[0].processingRegistry()
    lines = ["# Parameters", "", "Generated from the algorithms by `scripts/parameter_reference.py`."]
    told: set[str] = set()
    for name in (
        "design",
        "designbyarea",
        "checknetwork",
        "printplans",
        "makeroutes",
        "makeclients",
        "importdesign",
        "comparedesigns",
        "installdependencies",
    ):
        algorithm = registry.algorithmById(f"ftth:{name}")
        parameters = algorithm.parameterDefinitions()
        lines += [
            "",
            f"## `{algorithm.id()}`: {algorithm.displayName()}",
            "",
            algorithm.shortHelpString().replace("\n", "\n\n"),
        ]
        if same := [f"`{one.name()}`" for one in parameters if one.name() in told]:
            lines += ["", f"As above: {', '.join(same)}."]
        if rows := [_row(one) for one in parameters if one.name() not in told]:
            lines += ["", "| Name | Label | Type | Default | Meaning |", "|---|---|---|---|---|", *rows]
        told.update(one.name() for one in parameters)
        values = [one for one in algorithm.outputDefinitions() if one.name() not in told]
        lines += [
            "",
            "| Output value | Meaning |",
            "|---|---|",
            *(f"| `{one.name()}` | {one.description()} |" for one in values),
        ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    (ROOT / "docs" / "parameters.md").write_text(page(), "utf-8")
