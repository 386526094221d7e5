"""Names and flags, from the values of fields and expressions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from qgis.core import QgsFields
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...solver.candidates.vocabulary import NO
from ...solver.core.stopping import checked
from ..values import is_null

# The fields that usually hold a name, the likeliest first.
SITE_FIELDS = ("name", "nom", "nome", "nombre", "nama", "naam", "label", "ref", "code")
ADDRESS_FIELDS = ("address", "adresse", "addr", "endereco", "direccion", "alamat", "adres", "name", "nom", "nome")
_YES = ("yes", "y", "true", "t", "1")


def names_in(fields: QgsFields, rows: Iterable[list[Any]], usual: Sequence[str]) -> list[str]:
    """For each row of attributes, the first of the usual fields that is filled, or ""."""
    columns = [column for column in map(fields.lookupField, usual) if column >= 0]
    return [next(filter(None, (as_name(row[column]) for column in columns)), "") for row in checked(rows)]


def as_name(value: Any) -> str:
    if is_null(value):
        return ""
    if isinstance(value, QDate | QDateTime | QTime):
        return str(value.toString(Qt.DateFormat.ISODate))
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def as_flag(value: Any) -> bool | None:
    """NULL is false. None for text that is neither yes nor no."""
    if is_null(value) or not isinstance(value, str):
        return not is_null(value) and bool(value)
    word = value.strip().casefold()
    return word in _YES if word in (*_YES, *NO) else None
