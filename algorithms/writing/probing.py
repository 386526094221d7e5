"""Finds out by trying whether a file can be written: `os.access` sees neither Windows' locks nor its permissions."""

from __future__ import annotations

import errno
import os
from contextlib import closing
from pathlib import Path

from .atomic import part_beside, remove_abandoned_parts
from .geopackage.connection import Connection

_DATABASES = (".gpkg", ".sqlite")
_SHAPEFILE = (".shp", ".shx", ".dbf")


def try_writing(file: Path, keeps_other_layers: bool) -> None:
    """Raises `OSError` if writing would fail. What the file holds stays as it is."""
    file.parent.mkdir(parents=True, exist_ok=True)
    remove_abandoned_parts(file.parent)
    # Not `tempfile`, which tries for ever in a folder that Windows protects.
    # Only a file of its own name shows whether the system takes that name.
    for trial in (part_beside(file), *(() if os.path.lexists(file) else [file])):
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
            with closing(Connection(part)) as connection:
                connection.run("BEGIN IMMEDIATE TRANSACTION")


def tables_in(package: Path) -> set[str]:
    """In lower case, without that of the styles. There are none in a file that is absent or no GeoPackage."""
    try:
        with closing(Connection(package)) as connection:
            return set(connection.column("SELECT lower(table_name) FROM gpkg_contents")) - {"layer_styles"}
    except OSError:
        return set()
