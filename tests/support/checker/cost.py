"""COST at the released prices, worked out from the layers as docs/build-cost.md states it."""

import math

from .written import grouped, total

_ROUNDING = 1e-4  # of the cost: lengths are written to a few decimals


def cost_faults(written):
    cost = written.values["COST"]
    allowed = _ROUNDING * cost + 0.01
    if written.values["LOWER_BOUND"] > written.values["OBJECTIVE"] + allowed:
        yield "LOWER_BOUND lies above the design's own cost"
    if "summary" in written.layers and abs(total(written.rows("summary"), "cost") - cost) > allowed:
        yield "the areas' costs do not add up to COST"
    if written.rule("PRICE_LIST"):
        return
    least, most = (
        _equipment_cost(written) + _stretch_cost(written, spares_suffice) for spares_suffice in (True, False)
    )
    if not least - allowed <= cost <= most + allowed:
        yield f"COST is {cost:.2f}, and the layers cost from {least:.2f} to {most:.2f}"


def _equipment_cost(written):
    rule = written.rule
    splitters = written.new("splitters")
    cost = sum(rule(f"SPLITTER_COST_{row['level']}") for row in splitters)
    if not rule("ARCHITECTURE"):
        return cost
    served = [row for row in written.rows("connections") if row["status"] == "served"]
    ports = sum(row["parent_id"] is None for row in splitters) + total(served, "direct") - total(served, "built_dir")
    cost += rule("PORT_COST") * ports
    cost += rule("TERMINAL_COST") * len(written.new("terminals"))
    cost += rule("DROP_COST") * sum(row["cables"] * row["length_m"] for row in written.new("drops"))
    built = [row for row in written.rows("splitters") if row["state"] == "built"]
    return cost + _housing_cost(written, written.rows("splitters")) - _housing_cost(written, built)


def _housing_cost(written, splitters):
    """An OLT houses splitters itself, and a cabinet those of level 1 too. Areas share no boxes."""
    olts = written.olt_nodes()
    cost = 0
    for (_, node), rows in grouped(splitters, "area", "node_id").items():
        first = sum(row["level"] == 1 for row in rows)
        second = len(rows) - first
        if node in olts:
            continue
        if second and written.rule("ARCHITECTURE") == 2:
            cost += written.rule("CABINET_COST") * math.ceil(second / (written.rule("CABINET_SIZE") or second))
        elif first:
            cost += written.rule("HUB_COST") * math.ceil(first / (written.rule("HUB_SIZE") or first))
    return cost


def _stretch_cost(written, spares_suffice):
    """Fibers, cables and routes. The layers do not tell how many new fibers are spare ones of a built cable."""
    ducts = written.given("ducts")
    cost = 0
    for rows in written.stretches():
        new = [row for row in rows if row["state"] == "new"]
        built = [row for row in rows if row["state"] == "built"]
        duct = ducts.get(rows[0]["duct_fid"])
        per_metre = 0
        if total(new, "fibers") and not (spares_suffice and total(built, "fibers")):
            per_metre += sum(written.rule(f"FIBER_COST_{level}") * total(new, f"fibers_{level}") for level in (1, 2, 3))
            if written.rule("ARCHITECTURE"):
                per_metre += written.rule("CABLE_COST", duct)
        if written.rule("ARCHITECTURE") and not built:
            per_metre += written.rule("LEAD_IN_COST" if rows[0]["kind"] == "drop" else "ROUTE_COST", duct)
        cost += per_metre * rows[0]["length_m"]
    return cost
