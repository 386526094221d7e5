"""Gives a new design the names of the earlier one: what has not moved keeps its name, and no name passes on.

A box's *code* is its name without that of its pole, as in `HUB3-T07`. A new box gets a number above all that the
earlier design had with that prefix, so that the name of a box that is gone stays unused.
"""

from __future__ import annotations

import re
from collections import Counter
from string import ascii_uppercase

from ...assets.design import Assets
from ...assets.records import Box, Cable
from .matching import pair_boxes, pair_lines

_NUMBERED = re.compile(r"(.*?)(\d*)$", re.DOTALL)


def keep_names(assets: Assets, earlier: Assets) -> None:
    """Renames the boxes, terminals and cables in place."""
    if not earlier.boxes:
        return
    was = _same_boxes(assets, earlier)
    codes = _codes(assets, earlier, was)
    for box in assets.boxes:
        box.name = was[box.encl_id].name if box.encl_id in was else f"{codes[box.encl_id]} {box.site or ''}".rstrip()
        _name_terminals(assets, box, earlier, was.get(box.encl_id))
    _name_cables(assets, earlier, was, codes)


def _code(box: Box) -> str:
    return box.name.removesuffix(f" {box.site}") if box.site else box.name


def _same_boxes(assets: Assets, earlier: Assets) -> dict[int, Box]:
    """By id: the earlier box of its kind on its place. Of several there, that which serves the same homes."""
    old_homes = _homes(earlier)
    new_homes = _homes(assets)

    def unlike(old: Box, new: Box) -> tuple[int, bool, bool]:
        shared = old_homes.get(old.encl_id, set()) & new_homes.get(new.encl_id, set())
        return -len(shared), old.kind != new.kind, old.item != new.item

    return {now.encl_id: before for before, now in pair_boxes(earlier.boxes, assets.boxes, unlike)}


def _homes(assets: Assets) -> dict[int, set[int]]:
    """By box id: the feature ids of the clients of its drops."""
    homes: dict[int, set[int]] = {}
    for drop in assets.drops:
        homes.setdefault(assets.terminal[drop.term_id].encl_id or 0, set()).add(drop.client_fid)
    return homes


def _codes(assets: Assets, earlier: Assets, was: dict[int, Box]) -> dict[int, str]:
    """By box id. The OLTs, hubs and cabinets go first, since the codes of the others start with theirs."""
    highest = Counter[str]()
    for box in earlier.boxes:
        prefix, number = _parts(_code(box))
        highest[prefix] = max(highest[prefix], int(number or 0))
    codes = {}
    heads: dict[str, str] = {}  # by the code that a head has been given so far
    for box in sorted(assets.boxes, key=lambda box: "-" in _code(box)):
        if box.encl_id in was:
            codes[box.encl_id] = _code(was[box.encl_id])
        else:
            head, dash, own = _code(box).rpartition("-")
            letters, number = _parts(own)
            prefix = f"{heads.get(head, head)}{dash}{letters}"
            highest[prefix] += 1
            codes[box.encl_id] = f"{prefix}{highest[prefix]:0{len(number)}}"
        heads[_code(box)] = codes[box.encl_id]
    return codes


def _parts(code: str) -> tuple[str, str]:
    """Its prefix and its number."""
    match = _NUMBERED.match(code)
    return (match[1], match[2]) if match else (code, "")


def _name_terminals(assets: Assets, box: Box, earlier: Assets, was: Box | None) -> None:
    """The first has the name of its box, and each further one a letter too."""
    kept = [row.name for row in earlier.terminals_in.get(was.encl_id, ()) if row.name] if was else []
    terminals = assets.terminals_in.get(box.encl_id, [])
    letters = (f"{letter}{lap or ''}" for lap in range(len(terminals) + len(kept)) for letter in ascii_uppercase[1:])
    further = (f"{_code(box)}/{letter} {box.site or ''}".rstrip() for letter in letters)
    for nth, terminal in enumerate(terminals):
        if nth < len(kept):
            terminal.name = kept[nth]
        else:
            terminal.name = next(name for name in further if name not in kept) if nth else box.name


def _name_cables(assets: Assets, earlier: Assets, was: dict[int, Box], codes: dict[int, str]) -> None:
    """A cable is the same if it runs the same way, or else between the same two boxes."""
    names = {new.cable_id: old.name for old, new in pair_lines(earlier.cables, assets.cables)}
    given = set(names.values())
    between: dict[tuple[int, int], list[Cable]] = {}
    for old in earlier.cables:
        if old.name not in given:
            between.setdefault((old.from_encl, old.to_encl), []).append(old)
    taken = {row.name for row in earlier.cables}
    for cable in assets.cables:
        first, last = (was[end].encl_id if end in was else 0 for end in (cable.from_encl, cable.to_encl))
        if cable.cable_id in names:
            cable.name = names[cable.cable_id]
        elif between.get((first, last)):
            cable.name = between[first, last].pop(0).name
        else:
            cable.name = stem = f"C-{codes[cable.to_encl]}"
            count = 1
            while cable.name in taken:
                count += 1
                cable.name = f"{stem}/{count}"
            taken.add(cable.name)
