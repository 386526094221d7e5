"""Keeps ids and names unique over a design that is made group by group."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from ..assets.design import Assets
from ..core.stopping import checkpoint
from .listing import splitter_lists

# By list of `Assets`: its fields that hold an id, each with the list that this id counts in. Nodes and clients have
# their numbers from the network, which all groups share.
_IDS = {
    "boxes": {"encl_id": "boxes"},
    "splitters": {"split_id": "splitters", "parent_id": "splitters", "encl_id": "boxes"},
    "terminals": {"term_id": "terminals", "split_id": "splitters", "encl_id": "boxes"},
    "cables": {"cable_id": "cables", "from_encl": "boxes", "to_encl": "boxes"},
    "drops": {"drop_id": "drops", "term_id": "terminals"},
    "joints": {"joint_id": "joints", "encl_id": "boxes"},
    "stretches": {"fiber_id": "stretches"},
    "sites": {"site_id": "sites"},
    "assignments": {"assign_id": "assignments", "split_id": "splitters"},
}
_JOINED = {"cable": "cables", "splitter": "splitters", "terminal": "terminals"}  # by the kind of a joint's end


class Numbering:
    """What the groups so far have taken. Each group is made with ids from 1, and then moved up behind the others."""

    def __init__(self) -> None:
        self.names: Counter[str] = Counter()  # by prefix, such as "HUB": the last number
        self._rows: Counter[str] = Counter()  # by list of `Assets`

    def append(self, assets: Assets) -> Assets:
        """Changes the rows in place. The result takes the place of `assets`."""
        if any(self._rows.values()):
            self._move_rows(assets)
            assets = self._with_moved_stops(assets)
        for name in _IDS:
            self._rows[name] += len(getattr(assets, name))
        return assets

    def _move_rows(self, assets: Assets) -> None:
        for name, fields in _IDS.items():
            for field, counted_in in fields.items():
                checkpoint()
                for row in getattr(assets, name):
                    if (number := getattr(row, field)) is not None:
                        setattr(row, field, number + self._rows[counted_in])
        for joint in assets.joints:
            if joint.from_kind in _JOINED:
                joint.from_id = (joint.from_id or 0) + self._rows[_JOINED[joint.from_kind]]
            if joint.to_kind in _JOINED:
                joint.to_id += self._rows[_JOINED[joint.to_kind]]
        splitters = splitter_lists(assets.assignments)
        for client in assets.clients:
            client.splitters = splitters.get(client.client)

    def _with_moved_stops(self, assets: Assets) -> Assets:
        if assets.courses is None:
            return replace(assets)  # which forgets what was looked up by the old ids
        stops = {
            cable + self._rows["cables"]: {box + self._rows["boxes"]: mark for box, mark in marks.items()}
            for cable, marks in assets.courses.stops.items()
        }
        return replace(assets, courses=assets.courses._replace(stops=stops))
