"""Layer actions that follow the splice plan: select the way to the OLT, or all that goes dark with a cut.

The actions are stored in styles and projects, so this module's name and `select` must stay as they are.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from qgis import utils
from qgis.core import QgsAction, QgsFeatureRequest, QgsProject, QgsProviderRegistry, QgsVectorLayer

from ...solver.core.text import tr

_RUN = "ftth_designer/run"
_OUTPUT = "ftth_designer/output"
# The fields by which the plan knows each output's features.
_KEYS = {
    "CONNECTIONS": ("conn_id",),
    "TERMINALS": ("term_id",),
    "CABLES": ("cable_id",),
    "SPLITTERS": ("split_id",),
    "ENCLOSURES": ("encl_id",),
    "DROPS": ("term_id", "client_fid"),
    "SPLICE_PLAN": ("joint_id",),
}
_OUTPUTS = {"client": "CONNECTIONS", "terminal": "TERMINALS", "cable": "CABLES", "splitter": "SPLITTERS"}
# The actions of each output, by whether they go upwards.
_DIRECTIONS = {"CONNECTIONS": (True,), "TERMINALS": (True, False), "CABLES": (True, False), "ENCLOSURES": (False,)}
_FIELDS = ("joint_id", "encl_id", "from_kind", "from_id", "from_no", "to_kind", "to_id", "to_no", "conn_id")

_End = tuple[str, int, int]  # kind, id and number


class _Row(NamedTuple):
    joint: int
    enclosure: int
    source: _End
    target: _End  # a client goes by its `conn_id`, since clients of several layers may share a `client_fid`
    to_id: int


def add_actions(layer: QgsVectorLayer, output: str, run: str) -> None:
    """`run` is the same text for the layers of one run."""
    if output not in _KEYS:
        return
    layer.setCustomProperty(_RUN, run)
    layer.setCustomProperty(_OUTPUT, output)
    layer.actions().clearActions()  # a style from a GeoPackage has brought them already
    titles = {True: tr("Select the way to the OLT"), False: tr("Select all that hangs below")}
    if output == "ENCLOSURES":
        titles[False] = tr("Select all that hangs on its joints")
    for upwards in _DIRECTIONS.get(output, ()):
        code = f"from {__name__} import select\nselect('[% @layer_id %]', [% $id %], {upwards})"
        action = QgsAction(QgsAction.ActionType.GenericPython, titles[upwards], code, "", False, titles[upwards])
        action.setActionScopes({"Canvas", "Feature"})
        layer.actions().addAction(action)


def select(layer_id: str, fid: int, upwards: bool) -> None:
    layers = QgsProject.instance().mapLayers()
    clicked = layers[layer_id]
    output = clicked.customProperty(_OUTPUT)
    run = clicked.customProperty(_RUN)
    siblings = [layer for layer in layers.values() if layer.customProperty(_RUN) == run]
    plan = next(_plans(clicked, siblings), None)
    if plan is None:
        _tell(tr("This needs the splice plan of the same run. Add it to the project."))
        return
    rows = list(_rows(plan))
    lit = _follow(rows, [row for row in rows if row.source[0] == "olt"], upwards=False)  # a fiber may be wired yet dark
    number = clicked.getFeature(fid)[_KEYS[output][0]]
    first = [row for row in lit if _starts_at(row, output, number, upwards)]
    wanted: dict[str, set[tuple[Any, ...]]] = defaultdict(set)
    for row in _follow(lit, first, upwards):
        wanted["SPLICE_PLAN"].add((row.joint,))
        wanted["ENCLOSURES"].add((row.enclosure,))
        for end in (row.source, row.target):
            wanted[_OUTPUTS.get(end[0], "")].add((end[1],))
        if row.source[0] == "terminal":
            wanted["DROPS"].add((row.source[1], row.to_id))
    for layer in siblings:
        name = layer.customProperty(_OUTPUT)
        layer.selectByIds([fid for fid, key in _values(layer, _KEYS[name]) if key in wanted[name]])
    if not wanted["SPLICE_PLAN"]:
        _tell(tr("No light passes here."))
    elif not upwards:
        _tell(tr("Clients that go dark if this is cut: {count:,}.", count=len(wanted["CONNECTIONS"])))


def _plans(clicked: QgsVectorLayer, siblings: list[QgsVectorLayer]) -> Iterator[QgsVectorLayer]:
    """A table keeps no style, so once it is loaded by hand nothing tells its run. The likeliest come first."""
    yield from (layer for layer in siblings if layer.customProperty(_OUTPUT) == "SPLICE_PLAN")
    path = QgsProviderRegistry.instance().decodeUri(clicked.providerType(), clicked.source()).get("path") or ""
    if Path(path).suffix.lower() == ".gpkg" and _is_plan(beside := QgsVectorLayer(f"{path}|layername=splice_plan")):
        yield beside
    loose = [
        one for one in QgsProject.instance().mapLayers().values() if not one.customProperty(_RUN) and _is_plan(one)
    ]
    yield from loose if len(loose) == 1 else ()


def _is_plan(layer: Any) -> bool:
    return isinstance(layer, QgsVectorLayer) and set(_FIELDS) <= set(layer.fields().names())


def _values(layer: QgsVectorLayer, names: tuple[str, ...]) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """Nothing if a field has been removed. Digits become numbers, since a CSV file holds only text."""
    indexes = [layer.fields().indexOf(name) for name in names]
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setSubsetOfAttributes(indexes)
    for feature in layer.getFeatures(request) if min(indexes) >= 0 else ():
        values = map(feature.attributes().__getitem__, indexes)
        yield feature.id(), tuple(int(one) if isinstance(one, str) and one.isdecimal() else one for one in values)


def _rows(plan: QgsVectorLayer) -> Iterator[_Row]:
    for _, (joint, enclosure, *source, to_kind, to_id, to_no, conn_id) in _values(plan, _FIELDS):
        yield _Row(joint, enclosure, tuple(source), (to_kind, conn_id if to_kind == "client" else to_id, to_no), to_id)


def _starts_at(row: _Row, output: str, number: int, upwards: bool) -> bool:
    """Whether the joint is the first on the way from a feature."""
    if output == "ENCLOSURES":
        return row.enclosure == number
    kind, end_id, _ = row.target if upwards else row.source
    return (_OUTPUTS.get(kind), end_id) == (output, number)


def _follow(rows: Iterable[_Row], first: list[_Row], upwards: bool) -> set[_Row]:
    """These joints, and those that the light passes before them or after them."""

    def signal(end: _End) -> _End:
        """The same for all ends that one light passes within a splitter, a fiber or a port."""
        return (end[0], end[1], 0) if end[0] == "splitter" else end

    onward = defaultdict(list)
    for row in rows:
        onward[signal(row.target if upwards else row.source)].append(row)
    ahead = [signal(row.source if upwards else row.target) for row in first]
    found = set(first)
    while ahead:
        for row in onward.pop(ahead.pop(), ()):
            found.add(row)
            ahead.append(signal(row.source if upwards else row.target))
    return found


def _tell(text: str) -> None:
    if utils.iface:
        utils.iface.messageBar().pushInfo("FTTH Designer", text)
