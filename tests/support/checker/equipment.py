"""Splitters and terminals have ports for what they serve, and stand where they may."""

from .written import SAME_PLACE, grouped, total


def equipment_faults(written):
    yield from _splitter_faults(written)
    yield from _terminal_faults(written)


def _splitter_faults(written):
    splitters = written.by("splitters", "split_id")
    children = grouped(splitters.values(), "parent_id")
    assignments = grouped(written.rows("assignments"), "split_id")
    for number, row in splitters.items():
        name = f"splitter {number}"
        largest = written.rule(f"SPLIT_{row['level']}")
        if row["ratio"] > largest or (row["ratio"] < largest and not written.rule("PRICE_LIST")):
            yield f"{name} has the ratio 1:{row['ratio']}"
        served = len(children[number]) + total(assignments[number], "fibers")
        if served != row["ports_used"] or served > row["ratio"]:
            yield f"{name} serves {served} fibers, with {row['ports_used']} of {row['ratio']} ports in use"
        needs_parent = row["level"] == 2 and written.rule("SPLIT_1") > 1
        if needs_parent != (splitters.get(row["parent_id"], {}).get("level") == 1):
            yield f"{name} is fed by the wrong level"
    for (olt, port), rows in grouped(children[None], "olt_fid", "pon_port").items():
        if len(rows) > 1:
            yield f"port {port} of OLT {olt} feeds {len(rows)} splitters"


def _terminal_faults(written):
    splitters = written.by("splitters", "split_id")
    drops = grouped(written.rows("drops"), "term_id")
    building_boxes = {row["encl_id"] for row in written.rows("enclosures") if row["kind"] == "building_box"}
    is_cascade = written.rule("ARCHITECTURE") == 1
    for row in written.rows("terminals"):
        name = f"terminal {row['term_id']}"
        keeps_spare = row["state"] != "built" and row.get("encl_id") not in building_boxes
        kept_spare = written.rule("SPARE_PORTS") if keeps_spare else 0
        if row["ports_used"] > row["ports"] - kept_spare:
            yield f"{name} has too few free ports"
        if written.rule("PRICE_LIST"):
            continue
        if row["ports"] != written.rule("SPLIT_2" if is_cascade else "TERMINAL_PORTS"):
            yield f"{name} has {row['ports']} ports"
        if row["ports_used"] != total(drops[row["term_id"]], "cables"):
            yield f"{name} has another number of drop cables than of ports in use"
        if is_cascade and splitters.get(row["split_id"], {}).get("node_id") != row["node_id"]:
            yield f"{name} holds no splitter"


def site_faults(written):
    """What is built may stand anywhere."""
    olts = written.olt_nodes()
    homes = grouped((row for row in written.rows("connections") if row["node_id"]), "node_id")
    is_build = written.rule("ARCHITECTURE") > 0
    for layer, sites in (("splitters", "sites"), ("terminals", "terminal_sites")):
        for row in written.new(layer):
            here = [home for home in homes[row["node_id"]] if home["shape"].distance(row["shape"]) <= SAME_PLACE]
            is_block = is_build and total(here, "demand") >= written.rule("IN_BUILDING_FROM")
            is_olt = row["node_id"] in olts
            if is_build and here and not (is_block or is_olt or written.is_near(row["shape"], "ducts")):
                yield f"a row of {layer} stands in a house at node {row['node_id']}"
            if sites in written.inputs and not (is_block or is_olt or written.is_near(row["shape"], sites)):
                yield f"a row of {layer} stands on no permitted site at node {row['node_id']}"
