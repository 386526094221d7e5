"""The splice plan leads each fiber of each client back to an OLT, and each terminal to one feeding site."""

from collections import Counter, defaultdict

from .written import grouped


def light_faults(written):
    joints = written.rows("splice_plan")
    if not joints:
        return
    for side in ("from", "to"):
        for end, count in Counter(_end(joint, side) for joint in joints).items():
            if count > 1:
                yield f"{count} joints lead {side} {end}"

    feeding = {_end(joint, "to"): joint for joint in joints}
    at_clients = [joint for joint in joints if joint["to_kind"] == "client"]
    sites = defaultdict(set)  # by the box of a terminal
    for joint in at_clients:
        path = _path_back(joint, feeding)
        if path[-1]["from_kind"] != "olt":
            yield f"the light for client {joint['to_id']} starts at {_end(path[-1], 'from')}"
        elif joint["from_kind"] == "terminal":
            sites[joint["encl_id"]].add(_feeding_site(path))
    if written.rule("PRICE_LIST"):
        for box, found in sites.items():
            if len(found) > 1:
                yield f"box {box} is fed from {len(found)} sites"
        yield from _joint_faults(written)

    fibers = grouped(at_clients, "conn_id")
    for row in written.rows("connections"):
        if row["status"] == "served" and len(fibers[row["conn_id"]]) != row["demand"] + row["direct"]:
            yield f"the splice plan brings client {row['client_fid']} {len(fibers[row['conn_id']])} fibers"


def _end(joint, side):
    """What a joint connects on one side. A client's ids may repeat between layers, so its row stands for it."""
    is_client = joint[f"{side}_kind"] == "client"
    return joint[f"{side}_kind"], joint["conn_id" if is_client else f"{side}_id"], joint[f"{side}_no"]


def _path_back(joint, feeding):
    """The joints from this one towards the OLT. All outputs of a splitter get their light from its input, number 0."""
    path = [joint]
    while len(path) <= len(feeding):
        kind, number, port = _end(path[-1], "from")
        before = feeding.get((kind, number, 0 if kind == "splitter" else port))
        if before is None:
            break
        path.append(before)
    return path


def _feeding_site(path):
    """The box of the last splitter before the terminal's own box, or else the OLT."""
    sources = (joint for joint in path if joint["from_kind"] == "splitter" and joint["encl_id"] != path[0]["encl_id"])
    return next(sources, path[-1])["encl_id"]


def _joint_faults(written):
    """Only some joints are free or patched. All others are paid splices."""
    splitters = written.by("splitters", "split_id")
    # An OLT that houses level-2 splitters stands in for a cabinet.
    has_patches = written.rule("ARCHITECTURE") == 2 and bool(written.parts("patch"))
    for joint in written.new("splice_plan"):
        sides = joint["from_kind"], joint["to_kind"]
        wanted = "splice"
        if sides[0] == "olt" or sides[1] == "client" or sides == ("splitter", "terminal"):
            wanted = "connector"
        elif sides == ("splitter", "cable") and has_patches and splitters[joint["from_id"]]["level"] == 2:
            wanted = "patch"
        if joint["joint"] != wanted:
            yield f"joint {joint['joint_id']} from a {sides[0]} to a {sides[1]} is a {joint['joint']}, not a {wanted}"
