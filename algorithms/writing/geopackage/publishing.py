"""Puts the tables of a staged GeoPackage into the planner's file, all of them or none.

A new file appears by a rename. One that exists may hold other tables and be open in QGIS, so it is changed in place, in
one transaction. Statements are put together from names that `quoted` and `literal` have escaped.

A kill during the commit leaves a journal, which only a program that may write can roll back. Both ways round that are
worse. After a rename, whoever has the file open would go on editing the old one. And while the file is in SQLite's WAL
mode, a layer that QGIS has open reads no rows, on 3.22 and 3.44 alike.
"""

from __future__ import annotations

import sqlite3
import struct
from contextlib import closing
from pathlib import Path

from ....solver.core.stopping import checkpoint
from ....solver.core.text import tr
from ..atomic import replacing
from .connection import Connection, literal, quoted

_STYLES = "layer_styles"
# The format's own tables that describe a layer, in the order in which they refer to each other.
_CATALOGS = ("gpkg_contents", "gpkg_geometry_columns", "gpkg_ogr_contents", "gpkg_extensions")
_FURTHER_CATALOGS = ("gpkg_data_columns", "gpkg_metadata_reference")  # other programs may have added to these
_ROWS_AT_ONCE = 20_000  # between two chances to cancel
_PAGES_AT_ONCE = 2_000
_FIRST_OWN_SRS_ID = 100_000  # as GDAL numbers a CRS that no authority lists
_TELLING_COLUMNS = 7  # the later ones may be attributes of the planner's clients
_SAME_DEFINITION = "old.definition = new.definition AND new.definition <> 'undefined'"
_SAME_CODE = (
    "upper(old.organization) = upper(new.organization) AND upper(new.organization) <> 'NONE' "
    "AND old.organization_coordsys_id = new.organization_coordsys_id"
)


def publish(staged: Path, file: Path, spared: set[str]) -> None:
    """Raises `OSError`, also rather than replace a table in `spared` with one that is of another kind."""
    if file.exists() and file.stat().st_size:
        with closing(Connection(file)) as connection:
            _Merge(connection, staged).run(spared)
        return
    with replacing(file) as part:
        try:
            with closing(sqlite3.connect(staged)) as source, closing(sqlite3.connect(part)) as copy:
                copy.execute("PRAGMA journal_mode = OFF")
                copy.execute("PRAGMA synchronous = OFF")  # `replacing` waits for the disk
                source.backup(copy, pages=_PAGES_AT_ONCE, progress=lambda *_: checkpoint())
                copy.execute("PRAGMA journal_mode = DELETE")
        except sqlite3.OperationalError as error:
            raise OSError(str(error)) from error
        # SQLite would apply what is left of a deleted file of this name to the new one.
        for suffix in ("-journal", "-wal", "-shm"):
            if Path(f"{file}{suffix}").exists():
                Path(f"{file}{suffix}").unlink()


class _Merge:
    def __init__(self, connection: Connection, staged: Path) -> None:
        self.sql = connection.run
        self.column = connection.column
        self.sql(f"ATTACH DATABASE {literal(staged)} AS staged")

    def run(self, spared: set[str]) -> None:
        self.sql("PRAGMA main.synchronous = NORMAL")
        # The file then stays untouched until the commit, so QGIS can go on drawing it, and a kill leaves it as it was.
        self.sql("PRAGMA cache_spill = OFF")
        self.sql("PRAGMA foreign_keys = OFF")
        self.sql("BEGIN IMMEDIATE TRANSACTION")
        for table in self.column("SELECT table_name FROM staged.gpkg_contents"):
            if table in spared:
                self._check_kind(table)
            if table != _STYLES:
                self._drop(table)
                self._copy(table)
        self._copy_styles()
        checkpoint()
        self.sql("COMMIT TRANSACTION")

    def _has(self, schema: str, table: str) -> bool:
        return bool(self._columns(schema, table))

    def _columns(self, schema: str, table: str) -> list[str]:
        return self.column(f"SELECT name FROM pragma_table_info({literal(table)}, {literal(schema)})")  # nosec B608

    def _check_kind(self, table: str) -> None:
        """A design's table of any release has most of today's leading columns, and a planner's own `cables` has not."""
        leading = [name for name in self._columns("staged", table) if name not in ("fid", "geom")][:_TELLING_COLUMNS]
        old = self._columns("main", table)
        if old and 2 * len(set(leading) & set(old)) <= len(leading):
            raise OSError(tr("it has a table '{table}' that is no part of a design", table=table))

    def _drop(self, table: str) -> None:
        is_named = f"lower(table_name) = lower({literal(table)})"
        if self._has("main", "gpkg_geometry_columns"):
            query = f"SELECT column_name FROM main.gpkg_geometry_columns WHERE {is_named}"  # nosec B608
            for column in self.column(query):
                self.sql(f"DROP TABLE IF EXISTS main.{quoted(f'rtree_{table}_{column}')}")
        self.sql(f"DROP TABLE IF EXISTS main.{quoted(table)}")
        for catalog in reversed(_CATALOGS + _FURTHER_CATALOGS):
            if self._has("main", catalog):
                self.sql(f"DELETE FROM main.{catalog} WHERE {is_named}")  # nosec B608

    def _copy(self, table: str) -> None:
        """Its triggers come last, so that they do not do again what is copied."""
        self._create("table", table)
        columns = [quoted(name) for name in self._columns("staged", table)]
        srs_id = self._srs_id_for(table)
        if srs_id is not None:
            # Bytes 5 to 8 of a stored geometry number its CRS, which this file may know by another number.
            number = struct.pack("<i", srs_id).hex()
            columns[columns.index('"geom"')] = f"CAST(substr(geom, 1, 4) || x'{number}' || substr(geom, 9) AS BLOB)"
            self._copy_index(f"rtree_{table}_geom")
        self._copy_rows(table, ", ".join(columns))
        self._describe(table, srs_id)
        self._create("trigger", table)

    def _copy_index(self, index: str) -> None:
        """An R-tree lives in three plain tables. To copy those is much faster than to build it again."""
        self._create("table", index)
        self.sql(f"DELETE FROM main.{quoted(f'{index}_node')}")  # nosec B608
        for part in ("node", "parent", "rowid"):
            self._copy_rows(f"{index}_{part}", "*")

    def _copy_rows(self, table: str, values: str) -> None:
        (last,) = self.column(f"SELECT coalesce(max(_rowid_), 0) FROM staged.{quoted(table)}")  # nosec B608
        for start in range(0, last, _ROWS_AT_ONCE):
            checkpoint()
            self._insert(table, values, f"WHERE _rowid_ BETWEEN {start + 1} AND {start + _ROWS_AT_ONCE}")

    def _create(self, kind: str, table: str) -> None:
        """A staged table, or its triggers."""
        query = f"SELECT sql FROM staged.sqlite_master WHERE type = '{kind}' AND tbl_name = {literal(table)}"  # nosec B608
        for statement in self.column(query):
            self.sql(statement)

    def _insert(self, table: str, values: str, condition: str, columns: str = "") -> None:
        name = quoted(table)
        self.sql(f"INSERT INTO main.{name} {columns} SELECT {values} FROM staged.{name} {condition}")  # nosec B608

    def _insert_shared(self, table: str, condition: str, **replaced: object) -> None:
        """Rows of a table that both files have, though perhaps with other columns. Some values may be `replaced`."""
        if not self._has("main", table):
            self._create("table", table)
        present = {name.lower() for name in self._columns("main", table)}
        names = [name for name in self._columns("staged", table) if name.lower() in present]
        values = ", ".join(str(replaced.get(name, quoted(name))) for name in names)
        self._insert(table, values, condition, f"({', '.join(map(quoted, names))})")

    def _describe(self, table: str, srs_id: int | None) -> None:
        """Enter it in the catalogs."""
        for catalog in _CATALOGS:
            if self._has("staged", catalog):
                number = "NULL" if srs_id is None else srs_id
                self._insert_shared(catalog, f"WHERE table_name = {literal(table)}", srs_id=number)

    def _srs_id_for(self, table: str) -> int | None:
        """The file's number for the CRS of a staged table, which is added if it is new. None without geometry."""
        found = self.column(f"SELECT srs_id FROM staged.gpkg_geometry_columns WHERE table_name = {literal(table)}")  # nosec B608
        if not found:
            return None
        same = self.column(
            "SELECT old.srs_id + 0 FROM main.gpkg_spatial_ref_sys old, staged.gpkg_spatial_ref_sys new "  # nosec B608
            f"WHERE new.srs_id = {found[0]} AND ({_SAME_DEFINITION} OR {_SAME_CODE})"
        )
        if same:
            return int(same[0])
        # GDAL would take a bare primary key for the row's id and not hand it over, hence the sums.
        taken = self.column("SELECT srs_id + 0 FROM main.gpkg_spatial_ref_sys")
        srs_id = max(*taken, _FIRST_OWN_SRS_ID) + 1 if found[0] in taken else found[0]
        self._insert_shared("gpkg_spatial_ref_sys", f"WHERE srs_id = {found[0]}", srs_id=srs_id)
        return int(srs_id)

    def _copy_styles(self) -> None:
        """They replace those of the same name. Styles that the planner has saved for a layer stay."""
        if not self._has("staged", _STYLES):
            return
        if not self._has("main", _STYLES):
            self._create("table", _STYLES)
            self._describe(_STYLES, None)
            self.sql("UPDATE main.gpkg_ogr_contents SET feature_count = 0 WHERE table_name = 'layer_styles'")
            self._create("trigger", _STYLES)
        self.sql(
            "DELETE FROM main.layer_styles "
            "WHERE (f_table_name, styleName) IN (SELECT f_table_name, styleName FROM staged.layer_styles)"
        )
        self.sql(
            "UPDATE main.layer_styles SET useAsDefault = 0 "
            "WHERE f_table_name IN (SELECT f_table_name FROM staged.layer_styles)"
        )
        self._insert_shared(_STYLES, "", id="NULL")
