"""Things in the data or in a design that a planner should look at."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from .text import later, tr

SEVERITIES = ("error", "warning", "info")
LISTED_PER_CODE = 100

# The usual severity of each code and its name in the log, the most urgent first.
CODES = {
    "overload": ("error", later("ducts that lack room")),
    "detached_piece": ("error", later("pieces of duct without a way to an OLT")),
    "too_far": ("error", later("clients too far from a duct")),
    "bad_demand": ("error", later("clients with a missing, negative or unreadable demand")),
    "no_terminal_site": ("error", later("clients that no permitted terminal site can serve")),
    "obstructed": ("error", later("clients that obstacles cut off from every duct")),
    "built_home_cut_off": ("error", later("built homes that further fibers cannot reach")),
    "bad_pin": ("error", later("pins that cannot be kept")),
    "lost_rows": ("error", later("layers with rows that QGIS could not read")),
    "no_area": ("error", later("clients in no area")),
    "area_failed": ("error", later("areas without a design")),
    "dark_client": ("error", later("clients that no light reaches")),
    "unreached_terminal": ("error", later("terminals that no cable reaches")),
    "thin_cable": ("error", later("cables with too few fibers")),
    "overfull_box": ("error", later("boxes beyond their limits")),
    "over_budget": ("error", later("clients over the optical budget")),
    "over_reach": ("error", later("clients beyond the optical reach")),
    "unreached_part": ("warning", later("drawn cables and boxes without a way to an OLT")),
    "idle_drop": ("warning", later("drawn drops without a client")),
    "loose_end": ("warning", later("drawn lines that end short of their box")),
    "off_duct": ("warning", later("drawn cables where no duct runs")),
    "drop_off_duct": ("warning", later("drawn drops that do not follow the ducts")),
    "off_site": ("warning", later("drawn boxes on no permitted site")),
    "few_spares": ("warning", later("drawn cables and terminals with too little to spare")),
    "unlisted_size": ("warning", later("drawn cables of a size that is not on offer")),
    "built_olt_gone": ("warning", later("built OLTs that are not there today")),
    "built_off_duct": ("warning", later("built stretches where no duct runs today")),
    "built_home_gone": ("warning", later("built homes without a client today")),
    "built_overfull": ("warning", later("ducts with more fibers built than their capacity")),
    "built_pack_assumed": ("warning", later("files without the cables and splices of what is built")),
    "built_box_moved": ("warning", later("built boxes whose points were moved")),
    "mixed_feed": ("warning", later("places where the fibers of two hubs or cabinets mix")),
    "idle_pin": ("warning", later("pinned splitters and terminals that serve nobody")),
    "bad_value": ("warning", later("clients with a negative or unreadable value")),
    "motorway_as_duct": ("warning", later("duct layers that hold motorways")),
    "detached_routes": ("warning", later("pieces of route that are not joined to the largest")),
    "unjoined_poles": ("warning", later("groups of poles that no span joins")),
    "invalid_geometry": ("warning", later("outlines that are not valid polygons")),
    "doubled_feature": ("warning", later("features that lie on another one")),
    "bad_attribute": ("warning", later("features with a value that cannot be used")),
    "lone_address": ("warning", later("addresses in no building")),
    "no_geometry": ("warning", later("features without a usable geometry")),
    "withheld_geometry": ("warning", later("features whose geometry QGIS does not hand over")),
    "olt_too_far": ("warning", later("OLTs too far from a duct")),
    "bad_capacity": ("warning", later("ducts with a negative or unreadable capacity")),
    "no_capacities": ("warning", later("layers whose capacity is NULL throughout")),
    "bad_price": ("warning", later("ducts with a missing, negative or unreadable price")),
    "unread_layers": ("warning", later("files of which only the first layer is read")),
    "garbled_text": ("warning", later("layers with unreadable letters")),
    "fractional_demand": ("warning", later("clients with a fractional demand")),
    "bad_site_level": ("warning", later("sites with an unreadable level")),
    "site_too_far": ("warning", later("sites too far from a duct")),
    "over_real_loss": ("warning", later("clients over the optical budget on their real path")),
    "too_little_loss": ("warning", later("clients with less loss than the optical class needs")),
    "cable_too_large": ("warning", later("ducts too small for any cable that holds their fibers")),
    "long_drop": ("warning", later("clients with a drop cable beyond the limit")),
    "rerouted_client": ("warning", later("clients whose nearest duct is detached or full")),
    "rerouted_site": ("warning", later("sites whose nearest duct is detached or full")),
    "no_capacity": ("warning", later("ducts without a capacity")),
    "duplicate_duct": ("warning", later("duplicate ducts")),
    "near_miss": ("warning", later("line ends that just miss another line")),
    "not_worth_it": ("info", later("clients that cost more than they are worth")),
    "built_home_changed": ("info", later("built homes that have moved or need fewer fibers")),
    "start_unmatched": ("info", later("stretches and homes of the start that are not there today")),
    "kept_lead_in": ("info", later("clients that keep an earlier lead-in")),
    "blocked_route": ("info", later("streets and paths that a building or barrier interrupts")),
    "overlapping_duct": ("info", later("overlapping ducts")),
    "unjoined_crossing": ("info", later("crossings left unjoined")),
    "skipped_geometry": ("info", later("layers that also hold another kind of geometry")),
}


@dataclass(frozen=True)
class Finding:
    code: str
    severity: str
    message: str  # the cause and the remedy
    xy: tuple[float, float]  # ground metres; NaN for a feature without a place
    layer: str
    source_fid: int | None
    weight: float  # orders the findings of one code, the largest first
    lacks: float | None = None  # decibels, of a client that no design can serve within the budget

    @classmethod
    def of(
        cls, code: str, message: str, xy: Any, layer: str, fid: Any, weight: float = 0.0, severity: str = ""
    ) -> Finding:
        message = message[0].upper() + message[1:]
        place = (float(xy[0]), float(xy[1]))
        return cls(code, severity or CODES[code][0], message, place, layer, int(fid), float(weight))

    @classmethod
    def about_layer(cls, code: str, message: str, layer: str, weight: float = 0.0) -> Finding:
        return cls(code, CODES[code][0], message, (math.nan, math.nan), layer, None, weight)


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    rank = {code: index for index, code in enumerate(CODES)}
    return sorted(findings, key=lambda found: (SEVERITIES.index(found.severity), rank[found.code], -found.weight))


def shortlist(findings: Iterable[Finding]) -> list[Finding]:
    """The worst findings of each code, and one more that counts the rest. All overloads and hopeless clients stay."""
    ordered = worst_first(findings)
    total = Counter(found.code for found in ordered if found.lacks is None)
    kept = []
    seen: Counter[str] = Counter()
    for found in ordered:
        seen[found.code] += found.lacks is None
        if seen[found.code] <= LISTED_PER_CODE or found.code == "overload" or found.lacks is not None:
            kept.append(found)
        elif seen[found.code] == LISTED_PER_CODE + 1:
            message = tr(
                "Not listed: {count:,} more {things}. Mend those listed and run again.",
                count=total[found.code] - LISTED_PER_CODE,
                things=tr(CODES[found.code][1]),
            )
            kept.append(replace(found, message=message, source_fid=None))
    return kept
