"""Finds out by trying whether a file can be written: `os.access` sees neither Windows' locks nor its permissions."""

from __future__ import annotations

import errno
import os
import uuid
from pathlib import Path

from qgis.core import QgsException, QgsProviderConnectionException, QgsProviderRegistry

_DATABASES = (".gpkg", ".sqlite")
_SHAPEFILE = (".shp", ".shx", ".dbf")


def try_writing(file: Path, keeps_other_layers: bool) -> None:
    """Raises `OSError` if writing would fail. What the file holds stays as it is."""
    file.parent.mkdir(parents=True, exist_ok=True)
    # Not `tempfile`, which tries for ever in a folder that Windows protects.
    trial = file.with_name(f"{uuid.uuid4().hex[:12]}.part")
    trial.touch(exist_ok=False)
    trial.unlink()
    parts = map(file.with_suffix, _SHAPEFILE) if file.suffix.lower() == ".shp" else [file]
    for part in filter(Path.exists, parts):
        if not os.access(part, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(part))
        if part.suffix.lower() not in _DATABASES or part.is_dir():
            # Closing a database here would release the locks that QGIS holds on it.
            part.open("r+b").close()
        if not keeps_other_layers:
            part.rename(part)  # fails on Windows while any program has it open, as replacing it would
        elif part.suffix.lower() == ".gpkg" and part.stat().st_size:
            _try_updating(part)


def _try_updating(package: Path) -> None:
    try:
        connection = QgsProviderRegistry.instance().providerMetadata("ogr").createConnection(str(package), {})
        connection.executeSql("UPDATE gpkg_contents SET description = description WHERE 0")
    except (QgsException, QgsProviderConnectionException) as error:  # QGIS 3.22 raises the first
        raise OSError(errno.EACCES, str(error).rpartition(":")[2].strip(), str(package)) from error
