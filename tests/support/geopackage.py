"""Reads a GeoPackage with SQLite and shapely alone, so that neither QGIS nor the plugin has a say in what is read."""

import sqlite3
from contextlib import closing
from pathlib import Path

import shapely

_ENVELOPE_BYTES = (0, 32, 48, 48, 64)  # by the code in the flags of a geometry's header
_HEADER_BYTES = 8


def read_tables(path):
    """Each table's rows as dictionaries, by its name. A row's geometry is its `shape`, which may be None."""
    with _opened(path) as database:
        database.row_factory = sqlite3.Row
        geometry_columns = dict(database.execute("SELECT table_name, column_name FROM gpkg_geometry_columns"))
        tables = {}
        for (name,) in database.execute("SELECT table_name FROM gpkg_contents").fetchall():
            tables[name] = [dict(row) for row in database.execute(f'SELECT * FROM "{name}"')]
            for row in tables[name]:
                row["shape"] = _shape(row.pop(geometry_columns.get(name), None))
    return tables


def field_names(path, table):
    with _opened(path) as database:
        return [name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", [table])]


def _opened(path):
    return closing(sqlite3.connect(f"{Path(path).absolute().as_uri()}?mode=ro", uri=True))


def _shape(blob):
    if blob is None:
        return None
    envelope = _ENVELOPE_BYTES[(blob[3] >> 1) & 0b111]
    shape = shapely.force_2d(shapely.from_wkb(blob[_HEADER_BYTES + envelope :]))
    return None if shape.is_empty else shape
