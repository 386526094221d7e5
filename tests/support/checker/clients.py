"""Every client is served in full or accounted for, and its drops lead from its terminal to it."""

import shapely

from .written import SAME_PLACE, grouped, is_length_of, total

_NEED_NO_PROBLEM = ("served", "no_demand", "no_area")


def client_faults(written):
    connections = grouped(written.rows("connections"), "client_fid")
    assignments = grouped(written.rows("assignments"), "client_fid")
    listed = {row["source_fid"] for row in written.rows("problems")}
    codes = grouped(written.rows("problems"), "code")
    # Of a code, 100 rows are listed, and one more counts the rest.
    counted = {code for code, rows in codes.items() if len(rows) == 101 and None in written.reported(code)}
    served = 0
    for number, client in written.given("clients").items():
        name = f"client {number}"
        if len(connections[number]) != 1:
            yield f"{name} has {len(connections[number])} rows in connections"
            continue
        (row,) = connections[number]
        demand = written.rule("DEMAND", client) if row["status"] == "served" else 0
        served += demand
        if total(assignments[number], "fibers") != demand:
            yield f"{name} gets {total(assignments[number], 'fibers')} fibers for a demand of {demand}"
        if row["status"] == "served" and row["direct"] != written.rule("DIRECT_DEMAND", client):
            yield f"{name} gets another number of direct fibers than it wants"
        is_listed = written.reported("detached_piece") if row["status"] == "detached" else number in listed
        is_listed = is_listed or row["status"] in counted
        if row["status"] not in _NEED_NO_PROBLEM and not is_listed:
            yield f"{name} is not served, and no problem says so"
        if row.get("area") and not _lies_in_area(written, client, row["area"]):
            yield f"{name} does not lie in the area {row['area']}"
    if served != written.values["SERVED_DEMAND"]:
        yield f"SERVED_DEMAND is not the {served} that the layers serve"


def _lies_in_area(written, client, name):
    shapes = [area["shape"] for area in written.inputs["areas"] if area.get("name", name) == name]
    return shapely.dwithin(client["shape"], shapes, SAME_PLACE).any()


def drop_faults(written):
    if not written.rule("ARCHITECTURE"):
        return
    clients = written.given("clients")
    terminals = written.by("terminals", "term_id")
    drops = grouped(written.rows("drops"), "client_fid")
    for row in written.rows("connections"):
        demand = row["demand"] if row["status"] == "served" else 0
        if not written.rule("PRICE_LIST") and total(drops[row["client_fid"]], "cables") != demand:
            yield f"client {row['client_fid']} has not one drop cable for each fiber"

    excused = written.reported("long_drop")
    for row in written.new("drops"):
        name = f"drop {row['drop_id']}"
        start = terminals[row["term_id"]]["shape"]
        home = clients[row["client_fid"]]["shape"]
        line = row["shape"] or shapely.LineString([start, start])
        if not is_length_of(row["length_m"], line.length):
            yield f"{name} is drawn with another length than it states"
        if shapely.get_point(line, 0).distance(start) > SAME_PLACE:
            yield f"{name} does not start at its terminal"
        if shapely.get_point(line, -1).distance(home) > written.rule("SNAP_TOLERANCE") + SAME_PLACE:
            yield f"{name} does not end at its client"
        if row["length_m"] > written.rule("MAX_DROP_CABLE") + SAME_PLACE and row["client_fid"] not in excused:
            yield f"{name} is too long, and no problem says so"
        if written.rule("STRAIGHT_DROPS") and len(line.coords) > 2:
            yield f"{name} is not straight"
    yield from _routed_drop_faults(written)


def _routed_drop_faults(written):
    """FIBERS counts the drop cables in each stretch, and those are all of them unless they go straight."""
    routed = [] if written.rule("STRAIGHT_DROPS") else [row for row in written.rows("drops") if row["shape"]]
    counted = [row for row in written.rows("fibers") if row["drops"]]
    stretches = shapely.STRtree([row["shape"] for row in counted])
    for row in routed:
        corners = shapely.get_coordinates(row["shape"])
        middles = shapely.points((corners[1:] + corners[:-1]) / 2)
        if len(set(stretches.query(middles, "dwithin", SAME_PLACE)[0])) < len(middles):
            yield f"drop {row['drop_id']} leaves the stretches that carry drops"
    laid = sum(row["cables"] * row["length_m"] for row in routed)
    if not written.rule("PRICE_LIST") and not is_length_of(
        sum(row["drops"] * row["length_m"] for row in counted), laid
    ):
        yield "fibers counts other metres of drop cable than drops has"
