"""Where the outputs go. They are checked before any work, so that none overwrites an input or another output."""

from __future__ import annotations

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl

from ...solver.errors import InputError
from ...solver.text import later, tr
from ..invocation import Invocation
from ..parameters import LAYERS, TABLE
from ..reading.sources import layer_behind, more_ducts


@dataclass(frozen=True)
class Destination:
    value: object  # for `parameterAsSink`
    file: Path | None = None  # None for a scratch layer or a database server
    table: str = ""  # when the file may hold other layers too

    @property
    def suffix(self) -> str:
        return self.file.suffix.lower() if self.file else ""


def find_destinations(call: Invocation) -> dict[str, Destination]:
    """Those that are asked for. Outputs that name one GeoPackage become layers in it."""
    names = [output.name() for output in call.algorithm.destinationParameterDefinitions() if call.has(output.name())]
    found = {name: _parse(call, call.parameters[name]) for name in names}
    sharing = Counter(destination.file for destination in found.values())
    for name, destination in found.items():
        if destination.suffix == ".gpkg" and sharing[destination.file] > 1 and name in LAYERS and not destination.table:
            found[name] = _as_table(destination, name)

    taken = dict(_inputs(call))
    for name, destination in found.items():
        if destination.file is None:
            continue
        for (file, table), owner in taken.items():
            same_table = not (table and destination.table) or table.casefold() == destination.table.casefold()
            if same_table and _same_file(file, destination.file):
                message = later(
                    "The output '{output}' would overwrite '{owner}' in {file}. Choose another file or layer name."
                )
                raise InputError(tr(message, output=call.label(name), owner=owner, file=file))
        try:
            destination.file.parent.mkdir(parents=True, exist_ok=True)
            writable = os.access(destination.file if destination.file.exists() else destination.file.parent, os.W_OK)
        except OSError:
            writable = False
        if not writable or destination.file.is_dir():
            raise unwritable(call, name, destination.file)
        taken[destination.file, destination.table] = call.label(name)
    return found


def unwritable(call: Invocation, name: str, reason: object) -> InputError:
    message = later("The output '{output}' cannot be written: {reason}. Close it elsewhere, or choose another place.")
    return InputError(tr(message, output=call.label(name), reason=reason))


def _parse(call: Invocation, value: object) -> Destination:
    text = value.sink if isinstance(value, QgsProcessingOutputLayerDefinition) else value
    text = text.valueAsString(call.context.expressionContext())[0] if isinstance(text, QgsProperty) else str(text)
    if text.startswith("ogr:"):
        uri = QgsDataSourceUri(text[4:])
        return Destination(value, Path(uri.database() or text[4:]), uri.table())
    provider, colon, _ = text.partition(":")
    if text in ("", QgsProcessing.TEMPORARY_OUTPUT) or (colon and len(provider) > 1 and provider.isalnum()):
        return Destination(value)
    return Destination(value, Path(text))


def _as_table(destination: Destination, output: str) -> Destination:
    path = str(destination.file).replace("\\", "/").replace("'", "\\'")
    table, column = output.lower(), "" if LAYERS[output][0] == TABLE else " (geom)"
    value: object = f"ogr:dbname='{path}' table=\"{table}\"{column}"
    if isinstance(destination.value, QgsProcessingOutputLayerDefinition):
        value = QgsProcessingOutputLayerDefinition(value, destination.value.destinationProject)
    return Destination(value, destination.file, table)


def _inputs(call: Invocation) -> list[tuple[tuple[Path, str], str]]:
    sources = [one.name() for one in call.algorithm.parameterDefinitions() if one.type() == "source"]
    layers: list[QgsVectorLayer | None] = [layer_behind(call, name) for name in sources if call.has(name)]
    found = []
    for layer in filter(None, [*layers, *more_ducts(call)]):
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        path = parts.get("path") or QUrl(layer.source()).toLocalFile()
        if path:
            found.append(((Path(path), parts.get("layerName") or ""), layer.name()))
    return found


def _same_file(one: Path, other: Path) -> bool:
    """A shapefile is one with the table beside it."""
    one, other = (path.with_suffix(".shp") if path.suffix.lower() == ".dbf" else path for path in (one, other))
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()
