"""With a price list, TOTAL_COST and the bill are what the layers buy."""

import math
import re
from collections import Counter

from .written import grouped, is_length_of, total

_ROUNDING = 1e-4  # of an amount: lengths are written to a few decimals


def bill_faults(written):
    if not written.rule("PRICE_LIST"):
        return
    bought = _things(written) + _services(written) + _along_routes(written)
    billed = grouped(written.rows("bom"), "code")
    for part in written.parts():
        quantity = total(billed[part.code], "quantity")
        if not _is_same(quantity, bought[part]):
            yield f"the bill has {quantity:.1f} of {part.code}, and the layers {bought[part]:.1f}"

    cost = sum(part.cost * quantity for part, quantity in bought.items() if part) + _surcharge(written)
    for name, value in (("TOTAL_COST", written.values["TOTAL_COST"]), ("the bill", total(written.rows("bom"), "cost"))):
        if not _is_same(value, cost):
            yield f"{name} is {value:.2f}, and the layers cost {cost:.2f}"
    laid = sum(_cable_count(row) * row["length_m"] for row in written.new("fibers"))
    if not is_length_of(laid, total(written.new("cables"), "length_m")):
        yield "fibers has other metres of cable than cables has"


def _is_same(one, other):
    return math.isclose(one, other, rel_tol=_ROUNDING, abs_tol=0.01)


def _things(written):
    """The quantities of the parts that rows name. None stands for what the list lacks."""
    bought = Counter()
    for row in written.new("enclosures"):
        bought[written.part(row["kind"], row["item"])] += 1
    for row in written.new("splitters"):
        bought[written.part("splitter", row["item"])] += 1
    for row in written.new("cables"):
        bought[written.part("cable", row["item"])] += row["order_m"]
    for row in written.new("drops"):
        bought[written.part("drop", row["item"])] += row["order_m"] or 0
    return bought


def _services(written):
    """What is paid for each joint, port or home, at the cheapest item of its kind."""
    joints = written.new("splice_plan")
    boxes = written.by("enclosures", "encl_id")
    homes = [joint for joint in joints if (joint["from_kind"], joint["to_kind"]) == ("terminal", "client")]
    counts = {
        "splice": sum(joint["joint"] == "splice" for joint in joints),
        "patch": sum(joint["joint"] == "patch" for joint in joints),
        "olt_port": sum(joint["from_kind"] == "olt" for joint in joints),
        "connection": len(homes),
        "riser": sum(boxes[joint["encl_id"]]["kind"] == "building_box" for joint in homes),
    }
    bought = Counter()
    for kind, count in counts.items():
        bought[min(written.parts(kind), key=lambda part: part.cost, default=None)] += count
    return bought


def _along_routes(written):
    """A route is paid once, unless it is built. Laying is paid for each cable."""
    metres = Counter()
    for rows in written.stretches():
        length = rows[0]["length_m"]
        route_class = rows[0]["route_cls"] or ""
        if not any(row["state"] == "built" for row in rows):
            for part in _of_class(written, "route", route_class):
                metres[part] += length
        for part in _of_class(written, "laying", route_class) or _of_class(written, "laying", ""):
            metres[part] += length * sum(_cable_count(row) for row in rows if row["state"] == "new")
    return Counter({part: math.ceil(m / part.every - 1e-6) if part.every else m for part, m in metres.items()})


def _of_class(written, kind, route_class):
    return [part for part in written.parts(kind) if part.route_class == route_class]


def _cable_count(row):
    """From a text such as "2 x 12 + 1 x 48"."""
    return sum(int(count) for count in re.findall(r"(\d+) x", row["cables"] or ""))


def _surcharge(written):
    ducts = written.given("ducts")
    new = [rows[0] for rows in written.stretches() if all(row["state"] == "new" for row in rows)]
    routes = [row for row in new if row["kind"] != "drop"]
    return sum(written.rule("ROUTE_COST", ducts.get(row["duct_fid"])) * row["length_m"] for row in routes)
