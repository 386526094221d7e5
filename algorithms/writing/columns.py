"""The fields and values of a table, in the plain form that every format can hold."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import QgsFields
from qgis.PyQt.QtCore import QByteArray, QVariant

from ...solver.core.stopping import checkpoint
from ..fields import new_field
from ..reading.ground import Ground
from ..values import parse_number
from .table import Table

_FIELD_TYPES = {int: QVariant.LongLong, float: QVariant.Double, str: QVariant.String}
_NESTED_TYPES = (QVariant.List, QVariant.StringList, QVariant.Map, QVariant.ByteArray)
_RESERVED = ("fid", "ogc_fid", "geom", "geometry")
_CHUNK = 5_000  # rows between two chances to cancel


def fields_of(table: Table, is_shapefile: bool = False, formulas: tuple[str, ...] = ()) -> QgsFields:
    """Ours, then those carried over, renamed where they would collide. See `as_text` for `formulas`."""
    fields = QgsFields()
    taken = {*_RESERVED, *table.columns}
    longest = 10 if is_shapefile else 250  # bytes of a name

    def add(name: str, kind: Any) -> None:
        """Texts get all the room there is: a length counted in letters would cut UTF-8 short."""
        fields.append(new_field(name, kind, 254 if is_shapefile and kind == QVariant.String else 0))

    for name in table.columns:
        add(name, _FIELD_TYPES[table.field(name)[0]])
    for source in table.carried.fields if table.carried else ():
        stem = f"src_{source.name()}" if source.name().casefold() in {*_RESERVED, *table.columns} else source.name()
        stem = as_text(stem, formulas)
        for suffix in ("", *(f"_{number}" for number in range(2, len(taken) + 2))):
            name = stem.encode()[: longest - len(suffix)].decode(errors="ignore") + suffix
            if name.casefold() not in taken:
                break
        taken.add(name.casefold())
        add(name, QVariant.String if source.type() in _NESTED_TYPES else source.type())
    return fields


def chunks_of(table: Table, ground: Ground) -> Iterator[tuple[list[list[Any]], Any]]:
    """Some rows at a time: their values by column, and their shapes in the output's CRS, or None."""
    columns = [(iter(values), table.field(name)[0]) for name, values in table.columns.items()]
    start = 0
    while True:
        checkpoint()
        chunk = [_plain(list(islice(values, _CHUNK)), kind) for values, kind in columns]
        count = min(map(len, chunk))  # a column may repeat one value without end
        if table.shapes is not None:
            count = min(count, len(table.shapes) - start)
        if not count:
            return
        chunk = [values[:count] for values in chunk]
        if table.carried:
            carried = zip(*table.carried.rows[start : start + count], strict=True)
            chunk += [list(map(_flat, values)) for values in carried]
        yield chunk, None if table.shapes is None else ground.to_output(table.shapes[start : start + count])
        start += count


def _plain(values: list[Any], kind: type) -> list[Any]:
    """Python's own types in place of numpy's, and None for what is not finite."""
    if kind is float:
        numbers = np.array(values, float)
        return list(np.where(np.isfinite(numbers), numbers, np.array(None)).tolist())
    types = set(map(type, values)) - {type(None)}
    if any(issubclass(one, float) for one in types):
        return [None if _is_missing(value) else kind(value) for value in values]
    if types <= {kind}:
        return values
    return [None if value is None else kind(value) for value in values]


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def _flat(value: Any) -> Any:
    """Lists, maps and binary values as text."""
    if isinstance(value, QByteArray):
        return bytes(value).hex()
    return json.dumps(value, ensure_ascii=False, default=str) if isinstance(value, list | dict) else value


def as_text(value: Any, formulas: tuple[str, ...]) -> Any:
    """Keeps a spreadsheet from taking text for a formula. `formulas` are the ways in which one may begin."""
    if isinstance(value, str) and value.lstrip().startswith(formulas):
        return value if math.isfinite(parse_number(value) or 0) else f"'{value}"
    return value
