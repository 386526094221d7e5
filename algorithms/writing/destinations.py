"""Where the outputs go. They are checked before any work, so that none overwrites an input or another output."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorFileWriter,
)
from qgis.PyQt.QtCore import QUrl

from ...solver.core.errors import InputError
from ...solver.core.stopping import checkpoint
from ...solver.core.text import later, tr
from ..invocation import Invocation
from ..parameters import LAYERS, TABLE
from ..reading.earlier import earlier_path
from ..reading.layers import input_layers
from .probing import try_writing


@dataclass(frozen=True)
class Destination:
    text: str
    file: Path | None = None  # None for a scratch layer or a database server
    table: str = ""  # when the file may hold other layers too
    original: QgsProcessingOutputLayerDefinition | None = None

    @property
    def suffix(self) -> str:
        return self.file.suffix.lower() if self.file else ""

    @property
    def driver(self) -> str:
        return str(QgsVectorFileWriter.driverForExtension(self.suffix)) if self.suffix else ""

    @property
    def appends(self) -> bool:
        return self.original is not None and bool(self.original.useRemapping())

    def moved_to(self, file: Path, output: str) -> Destination:
        """The same output in a new file. It loads into the project as this one would, and appends to nothing."""
        loading = None
        if self.original:
            loading = QgsProcessingOutputLayerDefinition(str(file), self.original.destinationProject)
            loading.destinationName = self.original.destinationName
        moved = Destination(str(file), file, "", loading)
        return _as_table(moved, output) if self.table else moved

    def definition(self) -> QgsProcessingOutputLayerDefinition:
        """For `parameterAsSink`. Always UTF-8: the dialog would take the system's code page."""
        definition = QgsProcessingOutputLayerDefinition(self.original or self.text)
        definition.sink = QgsProperty.fromValue(self.text)
        definition.createOptions = {**definition.createOptions, "fileEncoding": "UTF-8"}
        return definition


def find_destinations(call: Invocation) -> dict[str, Destination]:
    """Those that are asked for. Outputs that name one GeoPackage become layers in it."""
    names = [output.name() for output in call.algorithm.destinationParameterDefinitions() if call.has(output.name())]
    found = {name: _parse(call, name) for name in names}
    sharing = Counter(destination.file for destination in found.values())
    for name, destination in found.items():
        if destination.suffix == ".gpkg" and sharing[destination.file] > 1 and name in LAYERS and not destination.table:
            found[name] = _as_table(destination, name)

    taken = list(_inputs(call))
    for name, destination in found.items():
        for other, owner in taken:
            if _collide(destination, other):
                message = later("The output '{output}' would overwrite '{owner}'. Choose another file or layer name.")
                raise InputError(tr(message, output=call.label(name), owner=owner))
        taken.append((destination, call.label(name)))
    for name, destination in found.items():
        checkpoint()
        try:
            if destination.file:
                try_writing(destination.file, bool(destination.table) or destination.appends)
        except OSError as error:
            raise unwritable(call, name, f"{destination.file} ({error.strerror})") from error
    return found


def unwritable(call: Invocation, name: str, reason: object) -> InputError:
    message = later(
        "The output '{output}' cannot be written: {reason}. Remove it from the map and close it in other programs, "
        "or choose another place."
    )
    return InputError(tr(message, output=call.label(name), reason=reason))


def _parse(call: Invocation, name: str) -> Destination:
    value = call.parameters[name]
    original = value if isinstance(value, QgsProcessingOutputLayerDefinition) else None
    value = original.sink if original else value
    text = value.valueAsString(call.context.expressionContext())[0] if isinstance(value, QgsProperty) else str(value)
    provider, colon, rest = text.partition(":")
    if provider == "ogr":
        uri = QgsDataSourceUri(rest)
        return Destination(text, Path(uri.database() or rest), uri.table(), original)
    if text in ("", QgsProcessing.TEMPORARY_OUTPUT) or (colon and len(provider) > 1 and provider.isalnum()):
        return Destination(text, None, _server_table(rest.removeprefix("//")), original)
    if name in LAYERS and not QgsVectorFileWriter.driverForExtension(Path(text).suffix):
        text += ".gpkg"  # as QGIS would, but before the checks
    return Destination(text, Path(text), "", original)


def _server_table(source: str) -> str:
    uri = QgsDataSourceUri(source)
    return "/".join([uri.service(), uri.host(), uri.database(), uri.schema(), uri.table()]) if uri.table() else ""


def _as_table(destination: Destination, output: str) -> Destination:
    path = str(destination.file).replace("\\", "/").replace("'", "\\'")
    table = output.lower()
    column = "" if LAYERS[output][0] == TABLE else " (geom)"
    return replace(destination, text=f"ogr:dbname='{path}' table=\"{table}\"{column}", table=table)


def _inputs(call: Invocation) -> Iterator[tuple[Destination, str]]:
    """Where each input layer is stored, and its name."""
    if path := earlier_path(call):
        yield Destination("", path), f"{call.label('BUILT')}: {path.name}"
    for layer in input_layers(call):
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        if path := parts.get("path") or QUrl(layer.source()).toLocalFile():
            yield Destination("", Path(path), parts.get("layerName") or ""), layer.name()
        yield Destination("", None, _server_table(layer.source())), layer.name()


def _collide(one: Destination, other: Destination) -> bool:
    same_table = one.table.casefold() == other.table.casefold()
    if one.file is None or other.file is None:
        return one.file is other.file and same_table and bool(one.table)
    # A shapefile is one with the table beside it.
    a, b = (path.with_suffix(".shp") if path.suffix.lower() == ".dbf" else path for path in (one.file, other.file))
    same_file = a.samefile(b) if a.exists() and b.exists() else a.resolve() == b.resolve()
    return same_file and (same_table or not (one.table and other.table))
