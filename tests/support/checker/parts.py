"""With a price list, each box, splitter, cable and drop is an item of it, and keeps within that item's limits."""

import math
from collections import Counter, defaultdict

import shapely

from .written import SAME_PLACE, grouped, is_length_of, total


def part_faults(written):
    if not written.rule("PRICE_LIST"):
        return
    yield from _box_faults(written)
    yield from _cable_faults(written)
    yield from _drop_faults(written)
    for row in written.new("splitters"):
        part = written.part("splitter", row["item"])
        if not part or part.size != row["ratio"]:
            yield f"splitter {row['split_id']} is no item of its ratio"
    if written.rule("ENFORCE_BUDGET") is not False:
        for row in written.new("assignments"):
            if row["margin_db"] < 0:
                yield f"client {row['client_fid']} is over the optical budget"


def _stops(written):
    """By cable: the boxes between its ends in which it has joints."""
    stops = defaultdict(set)
    for joint in written.rows("splice_plan"):
        for side in ("from", "to"):
            if joint[f"{side}_kind"] == "cable":
                stops[joint[f"{side}_id"]].add(joint["encl_id"])
    return {
        row["cable_id"]: stops[row["cable_id"]] - {row["from_encl"], row["to_encl"]} for row in written.rows("cables")
    }


def _box_faults(written):
    """What is built may be of an item that the list no longer has."""
    splices = Counter(joint["encl_id"] for joint in written.rows("splice_plan") if joint["joint"] == "splice")
    entries = Counter(row[end] for row in written.rows("cables") for end in ("from_encl", "to_encl"))
    for boxes in _stops(written).values():
        entries.update(dict.fromkeys(boxes, 2))  # a cable that passes through enters twice
    splitters = grouped(written.rows("splitters"), "encl_id")
    terminals = grouped(written.rows("terminals"), "encl_id")

    for box in written.rows("enclosures"):
        number = box["encl_id"]
        name = f"{box['kind']} {box['name']}"
        part = written.part(box["kind"], box["item"])
        if terminals[number] and box["kind"] not in ("terminal", "building_box"):
            yield f"{name} has the ports of a terminal"
        if not part:
            if box["state"] != "built" and written.parts(box["kind"]):
                yield f"{name} is no item of the list"
            continue
        if splices[number] > part.splices:
            yield f"{name} holds {splices[number]} splices, and {part.code} only {part.splices:g}"
        if entries[number] > part.cables:
            yield f"{name} has {entries[number]} cable entries, and {part.code} only {part.cables:g}"
        if (held := _held(written, box, splitters[number], terminals[number])) > part.size:
            yield f"{name} needs the size {held}, and {part.code} has {part.size:g}"
        if box["kind"] == "closure" and splitters[number]:
            yield f"{name} holds a splitter"
        if box["kind"] == "terminal" and any(row["level"] == 1 for row in splitters[number]):
            yield f"{name} holds a level-1 splitter"


def _held(written, box, splitters, terminals):
    """What a box holds, in the unit of its kind's size."""
    if box["kind"] == "hub":
        return len(splitters)
    if box["kind"] == "cabinet":
        return sum(row["ratio"] for row in splitters if row["level"] == 2)
    keeps_spare = box["kind"] == "terminal" and box["state"] != "built"
    return total(terminals, "ports_used") + (written.rule("SPARE_PORTS") if keeps_spare else 0)


def _cable_faults(written):
    boxes = written.by("enclosures", "encl_id")
    stops = _stops(written)
    fibers = defaultdict(set)
    for joint in written.rows("splice_plan"):
        if joint["to_kind"] == "cable":
            fibers[joint["to_id"]].add(joint["to_no"])
    for row in written.new("cables"):
        name = f"cable {row['name']}"
        part = written.part("cable", row["item"])
        if not part or part.size != row["size"] or max(fibers[row["cable_id"]], default=0) > part.size:
            yield f"{name} is no item with enough fibers"
        boxes_passed = [
            boxes[number]["shape"] for number in (row["from_encl"], row["to_encl"], *stops[row["cable_id"]])
        ]
        if shapely.distance(row["shape"] or boxes_passed[0], boxes_passed).max() > SAME_PLACE:
            yield f"{name} has joints in a box that it does not pass"
        if not is_length_of(row["length_m"], row["shape"].length if row["shape"] else 0):
            yield f"{name} is drawn with another length than it states"
        ordered = row["length_m"] + written.rule("CABLE_SLACK") * len(boxes_passed)
        if not math.isclose(row["order_m"], ordered, abs_tol=SAME_PLACE):
            yield f"{name} is ordered with {row['order_m']:.1f} m, and needs {ordered:.1f} m with its slack"


def _drop_faults(written):
    """A client with a building box needs no drop cable, and no other client may use that box."""
    boxes = written.by("enclosures", "encl_id")
    terminals = written.by("terminals", "term_id")
    clients = written.by("connections", "client_fid")
    for number, rows in grouped(written.new("drops"), "client_fid").items():
        homes = clients[number]["demand"] - (clients[number].get("built_fib") or 0)
        kinds = {boxes[terminals[row["term_id"]]["encl_id"]]["kind"] for row in rows}
        is_block = clients[number]["demand"] == homes >= written.rule("IN_BUILDING_FROM")
        if "building_box" in kinds and total(rows, "length_m") > SAME_PLACE:
            yield f"client {number} is served from a neighbour's building box"
        if is_block and written.parts("building_box") and not written.earlier and kinds != {"building_box"}:
            yield f"client {number} has {homes} homes and no building box"
        if total(rows, "length_m") <= SAME_PLACE or not written.parts("drop"):
            continue
        parts = [written.part("drop", row["item"]) for row in rows]
        if None in parts or sum(row["cables"] * part.size for row, part in zip(rows, parts, strict=True)) < homes:
            yield f"the drops of client {number} are no items with enough fibers"
        if not all(math.isclose(row["order_m"], row["cables"] * row["length_m"], abs_tol=SAME_PLACE) for row in rows):
            yield f"the drops of client {number} are ordered with another length than they have"
