"""SQL on a GeoPackage, through GDAL.

A planner's file is never opened with Python's own SQLite. That may be another copy of the library than QGIS's, and one
copy that closes a file releases the locks that the other holds on it.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal


@contextmanager
def gdal_errors() -> Iterator[None]:
    """Raises GDAL's errors as `OSError`, whether or not another plugin has turned its exceptions on."""
    failures = []

    def keep(level: int, number: int, text: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(text)

    gdal.PushErrorHandler(keep)
    try:
        yield
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        # GDAL puts the statement before SQLite's reason.
        raise OSError(failures[0].rpartition(":")[2].strip())


class Connection:
    """Its methods raise `OSError`."""

    def __init__(self, file: Path) -> None:
        """For writing, which also lets SQLite undo what a killed program has left half done."""
        with gdal_errors():
            self.dataset = gdal.OpenEx(str(file), gdal.OF_VECTOR | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR, ["GPKG"])
        if self.dataset is None:
            raise OSError("not a GeoPackage")

    def close(self) -> None:
        """A transaction that is still open is undone."""
        self.dataset = None

    def run(self, statement: str) -> list[tuple[Any, ...]]:
        rows = []
        with gdal_errors():
            result = self.dataset.ExecuteSQL(statement)
            if result is not None:
                try:
                    rows = [tuple(map(row.GetField, range(row.GetFieldCount()))) for row in result]
                finally:
                    self.dataset.ReleaseResultSet(result)
        return rows

    def column(self, statement: str) -> list[Any]:
        return [row[0] for row in self.run(statement)]


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"
