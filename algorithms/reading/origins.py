"""The file behind a layer, for what QGIS's features do not tell."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import Qgis, QgsMapLayer, QgsProviderRegistry, QgsWkbTypes
from qgis.PyQt.QtCore import QUrl

from ..values import is_null

_CONTAINERS = (".kml", ".kmz", ".gpkg")


@dataclass(frozen=True)
class Origin:
    provider: str = ""
    uri: str = ""

    @classmethod
    def of(cls, value: Any) -> Origin:
        """From a layer, or from the text that names one to Processing."""
        if isinstance(value, QgsMapLayer):
            return cls(value.providerType(), value.source())
        if not isinstance(value, str):
            return cls()
        provider, _, uri = value.partition("://")
        return cls(provider, uri) if provider in ("ogr", "delimitedtext") else cls("ogr", value)

    @cached_property
    def _parts(self) -> dict[str, Any]:
        parts = QgsProviderRegistry.instance().decodeUri(self.provider, self.uri)
        return {name: value for name, value in parts.items() if not is_null(value)}

    @property
    def path(self) -> Path:
        return Path(self._parts.get("path") or QUrl(self.uri).toLocalFile())

    @cached_property
    def _sublayers(self) -> list[Any]:
        """One for each kind of geometry in each of the file's layers, which KML calls folders."""
        if self.provider != "ogr" or self.path.suffix.lower() not in _CONTAINERS:
            return []
        ogr = QgsProviderRegistry.instance().providerMetadata("ogr")
        return list(ogr.querySublayers(str(self.path), Qgis.SublayerQueryFlag.ResolveGeometryType))

    @property
    def is_first_of_several(self) -> bool:
        """Whether no layer of the file was named, so that QGIS took the first."""
        return not {"layerName", "layerId"} & set(self._parts) and len({one.name() for one in self._sublayers}) > 1

    @property
    def layer_name(self) -> str:
        """Empty for a file that is one layer."""
        if "layerName" in self._parts or not ("layerId" in self._parts or self.is_first_of_several):
            return str(self._parts.get("layerName", ""))
        return next((one.name() for one in self._sublayers if one.layerNumber() == self._parts.get("layerId", 0)), "")

    def name_for(self, given: str) -> str:
        """QGIS names a layer given by path after its file, which does not tell the layers of that file apart."""
        after_file = given in ("", self.path.stem, self.path.name.split(".")[0])
        return self.layer_name or self.path.stem if after_file else given

    def other_layers(self, kinds: Collection[Any]) -> list[str]:
        """The file's other layers that hold these kinds of geometry."""
        fitting = [one.name() for one in self._sublayers if QgsWkbTypes.geometryType(one.wkbType()) in kinds]
        return [name for name in dict.fromkeys(fitting) if name != self.layer_name] if self.layer_name else []

    def stored_features(self) -> Iterator[Any]:
        """The features as GDAL reads them, unfiltered and with QGIS's ids. None for other providers."""
        file = None
        if self.provider == "ogr":
            native = ["NATIVE_DATA=YES"] if self.path.suffix.lower() in (".geojson", ".json") else []
            with suppress(RuntimeError):
                file = gdal.OpenEx(self.uri.partition("|")[0], gdal.OF_VECTOR, open_options=native)
        if file is not None:
            yield from file.GetLayer(self._parts.get("layerName", self._parts.get("layerId", 0))) or ()


def json_value(feature: Any, field: str) -> Any:
    """The value of a stored feature's JSON field. GeoJSON's own text still tells 1.200 from "1.200"."""
    if native := feature.GetNativeData():
        return (json.loads(native).get("properties") or {}).get(field)
    text = feature.GetField(field)
    try:
        return json.loads(text)
    except (TypeError, ValueError):
        return text
