"""Where the outputs go. They are checked before any work, so that none overwrites an input or another output."""

from __future__ import annotations

import errno
import os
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
from ..parameters import LAYERS
from ..reading.layers import input_layers
from .probing import tables_in, try_writing

DESIGN = "DESIGN"
TERMS = "TERMS"  # the rules and prices: a table of DESIGN that is no output of its own
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")
_RESERVED_TABLES = ("gpkg", "sqlite_", "rtree_", "layer_styles")  # how the format's own names begin


@dataclass(frozen=True)
class Destination:
    text: str
    file: Path | None = None  # None for a scratch layer or a database server
    table: str = ""  # when the file may hold other layers too
    original: QgsProcessingOutputLayerDefinition | None = None
    is_whole_file: bool = False  # a GeoPackage of one layer, which is named after it and opens by its path alone

    @property
    def suffix(self) -> str:
        return self.file.suffix.lower() if self.file else ""

    @property
    def driver(self) -> str:
        return str(QgsVectorFileWriter.driverForExtension(self.suffix)) if self.suffix else ""

    @property
    def appends(self) -> bool:
        return self.original is not None and bool(self.original.useRemapping())

    @property
    def is_in_package(self) -> bool:
        """Whether it is a table that replaces its namesake in a GeoPackage."""
        return self.suffix == ".gpkg" and bool(self.table) and not self.appends

    @property
    def adds_to_file(self) -> bool:
        """Whether the file is changed where it is, and not replaced."""
        return self.appends or bool(self.table) or bool(self.file and os.path.isdir(self.file))

    def definition(self) -> QgsProcessingOutputLayerDefinition:
        """For `parameterAsSink`. Always UTF-8: the dialog would take the system's code page."""
        definition = QgsProcessingOutputLayerDefinition(self.original or self.text)
        definition.sink = QgsProperty.fromValue(self.text)
        definition.createOptions = {**definition.createOptions, "fileEncoding": "UTF-8"}
        return definition


def find_destinations(call: Invocation) -> dict[str, Destination]:
    """Those that are asked for. With DESIGN every layer is, and one without a place of its own has its table there."""
    names = [output.name() for output in call.algorithm.destinationParameterDefinitions() if call.has(output.name())]
    found = {name: _parse_layer(call, name) if name in LAYERS else _parse_file(call, name) for name in names}
    sharing = Counter(_identity(destination.file) for destination in found.values() if destination.file)
    for name, destination in found.items():
        if name in LAYERS and destination.file and destination.suffix == ".gpkg" and not destination.table:
            found[name] = _in_package(destination, destination.file, name, sharing[_identity(destination.file)] > 1)
    in_design = {name: table_of(found[DESIGN], name) for name in _design_layers(call)} if DESIGN in found else {}

    _refuse_overwriting(call, found, in_design)
    probed = set()
    for name, destination in found.items():
        checkpoint()
        if destination.file and destination.file not in probed:
            _probe(call, name, destination, destination.file)
            probed.add(destination.file)
    return in_design | found


def _probe(call: Invocation, name: str, destination: Destination, file: Path) -> None:
    misnamed = later("The output '{output}' cannot be written to {file}: {reason}. Choose another name.")
    if name in LAYERS and "\\" in file.name and not destination.is_in_package:
        reason = tr("GDAL would take its backslash for a folder's end")
        raise InputError(tr(misnamed, output=call.label(name), file=file, reason=reason))
    try:
        try_writing(file, name == DESIGN or destination.adds_to_file)
    except (OSError, ValueError) as error:
        if isinstance(error, ValueError) or error.errno in (errno.ENAMETOOLONG, errno.EINVAL):
            raise InputError(tr(misnamed, output=call.label(name), file=file, reason=reason_of(error))) from error
        raise unwritable(call, name, f"{file} ({reason_of(error)})") from error


def table_of(design: Destination, output: str) -> Destination:
    """The place of a layer in DESIGN."""
    return replace(design, table=output.lower())


def reason_of(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).rstrip(". ")


def unwritable(call: Invocation, name: str, reason: object) -> InputError:
    message = later(
        "The output '{output}' cannot be written: {reason}. Remove it from the map and close it in other programs, "
        "or choose another place."
    )
    return InputError(tr(message, output=call.label(name), reason=reason))


def _design_layers(call: Invocation) -> list[str]:
    outputs = [output.name() for output in call.algorithm.destinationParameterDefinitions()]
    return [*(name for name in outputs if name in LAYERS), TERMS]


def _parse_file(call: Invocation, name: str) -> Destination:
    value = call.parameters[name]
    parameters = {**call.parameters, name: os.fspath(value)} if isinstance(value, os.PathLike) else call.parameters
    text = call.algorithm.parameterAsFileOutput(parameters, name, call.context)
    if name == DESIGN and not text.lower().endswith(".gpkg"):
        text += ".gpkg"
    return Destination(text, Path(text), "", value if isinstance(value, QgsProcessingOutputLayerDefinition) else None)


def _parse_layer(call: Invocation, name: str) -> Destination:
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
    if not QgsVectorFileWriter.driverForExtension(Path(text).suffix):
        text += ".gpkg"  # as QGIS would, but before the checks
    return Destination(text, Path(text), "", original)


def _server_table(source: str) -> str:
    uri = QgsDataSourceUri(source)
    return "/".join([uri.service(), uri.host(), uri.database(), uri.schema(), uri.table()]) if uri.table() else ""


def _in_package(destination: Destination, file: Path, output: str, is_shared: bool) -> Destination:
    """Alone in its file, a layer is named after the file, as QGIS does it. Among others it is named as its output."""
    if destination.appends:
        return destination
    name = file.stem.lower()
    if is_shared or name.startswith(_RESERVED_TABLES) or tables_in(file) - {name}:
        return replace(destination, table=output.lower())
    return replace(destination, table=file.stem, is_whole_file=True)


def _refuse_overwriting(call: Invocation, found: dict[str, Destination], in_design: dict[str, Destination]) -> None:
    taken = list(_inputs(call))
    # A layer's own output may well name its table in DESIGN.
    places = [(DESIGN, place) for name, place in in_design.items() if not _collide(place, found.get(name))]
    places += [(name, place) for name, place in found.items() if name != DESIGN]
    for name, place in places:
        for other, owner in taken:
            if _collide(place, other):
                message = later("The output '{output}' would overwrite '{owner}'. Choose another file or layer name.")
                raise InputError(tr(message, output=call.label(name), owner=owner))
        taken.append((place, call.label(name)))


def _inputs(call: Invocation) -> Iterator[tuple[Destination, str]]:
    """Where each input is stored, and its name."""
    for parameter in call.algorithm.parameterDefinitions():
        if parameter.type() == "file" and call.has(parameter.name()):
            path = Path(call.file(parameter.name()))
            if os.path.isfile(path):
                yield Destination("", path), f"{parameter.description()}: {path.name}"
    for layer in input_layers(call):
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        if source := parts.get("path") or QUrl(layer.source()).toLocalFile():
            yield Destination("", Path(source), parts.get("layerName") or ""), layer.name()
        yield Destination("", None, _server_table(layer.source())), layer.name()


def _collide(one: Destination, other: Destination | None) -> bool:
    if other is None:
        return False
    same_table = one.table.casefold() == other.table.casefold()
    if one.file is None or other.file is None:
        return one.file is other.file and same_table and bool(one.table)
    return _identity(one.file) == _identity(other.file) and (same_table or not (one.table and other.table))


def is_same_file(one: Path, other: Path) -> bool:
    return _identity(one) == _identity(other)


def _identity(file: Path) -> object:
    """The same for all names of one file. A shapefile is one with the files beside it."""
    if file.suffix.lower() in _SHAPEFILE_PARTS:
        file = file.with_suffix(".shp")
    try:
        status = file.stat()
    except OSError:
        return os.path.normcase(os.path.realpath(file))
    except ValueError:  # no file can have this name
        return file
    # Some network drives number no file.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(file))
