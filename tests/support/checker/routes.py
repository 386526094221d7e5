"""Fibers run in ducts that have room for them, and each one leads from a source to a use."""

from collections import Counter

import shapely

from .written import SAME_PLACE, is_length_of, total


def route_faults(written):
    ducts = written.given("ducts")
    places = {}
    for rows in written.stretches():
        row = rows[0]
        name = f"stretch {row['fiber_id']}"
        if not is_length_of(row["length_m"], row["shape"].length):
            yield f"{name} is drawn with another length than it states"
        for node, end in ((row["from_node"], 0), (row["to_node"], -1)):
            place = shapely.get_point(row["shape"], end)
            if places.setdefault(node, place).distance(place) > SAME_PLACE:
                yield f"{name} does not meet the other stretches at node {node}"
        if row["kind"] != "duct":
            continue
        duct = ducts[row["duct_fid"]]
        vertices = shapely.points(shapely.segmentize(row["shape"], 10).coords)
        if shapely.distance(vertices, duct["shape"]).max() > 2 * written.rule("SNAP_TOLERANCE") + SAME_PLACE:
            yield f"{name} leaves duct {duct['fid']}"
        capacity = written.rule("CAPACITY", duct)
        load = sum(total(rows, field) for field in ("fibers_1", "fibers_2", "fibers_3", "drops"))
        if capacity is not None and load > capacity and written.values["STATUS"] in ("optimal", "feasible"):
            yield f"{name} overfills duct {duct['fid']}"
    for layer in ("splitters", "terminals"):
        for row in written.rows(layer):
            if places.get(row["node_id"], row["shape"]).distance(row["shape"]) > SAME_PLACE:
                yield f"a row of {layer} does not stand at its node {row['node_id']}"


def balance_faults(written):
    """At each node and level, what arrives and what splitters give out there is what is taken there."""
    surplus = Counter()  # by level and node
    for row in written.rows("fibers"):
        for level in (1, 2, 3):
            forward = row[f"fibers_{level}"] * row[f"dir_{level}"]
            surplus[level, row["from_node"]] -= forward
            surplus[level, row["to_node"]] += forward
    for row in written.rows("splitters"):
        surplus[row["level"], row["node_id"]] -= 1
        surplus[row["level"] + 1, row["node_id"]] += row["ports_used"]
    for row in written.rows("terminals"):
        surplus[3, row["node_id"]] -= row["ports_used"]
    for row in written.rows("connections"):
        if row["status"] == "served":
            surplus[1, row["node_id"]] -= row["direct"]
            if not written.rule("ARCHITECTURE"):
                surplus[3, row["node_id"]] -= row["demand"]

    olts = written.olt_nodes()
    levels_from_an_olt = (1, 2) if written.rule("SPLIT_1") == 1 else (1,)
    for (level, node), fibers in surplus.items():
        if fibers > 0:
            yield f"{fibers} fibers of level {level} lead nowhere at node {node}"
        if fibers < 0 and not (node in olts and level in levels_from_an_olt):
            yield f"{-fibers} fibers of level {level} come from nowhere at node {node}"
