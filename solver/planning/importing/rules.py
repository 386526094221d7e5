"""The rules that only a drawn design can break, since the search never leaves them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from ...assets.design import Assets
from ...core.arrays import Floats
from ...core.findings import Finding
from ...core.text import later, metres, tr
from ...topology.inputs import SAME_ROUTE
from ...topology.joints import find_joints
from ...topology.lines import Lines
from .drawing import DRAWN, ends_of, nearest, shapes_of
from .setting import Setting


def review_drawn(assets: Assets, setting: Setting, tolerance: float) -> list[Finding]:
    return [
        *_off_the_ducts(assets),
        *_short_cuts(assets, setting, tolerance),
        *_off_the_sites(assets, setting, tolerance),
        *_without_spare_ports(assets, setting),
    ]


def _short_cuts(assets: Assets, setting: Setting, tolerance: float) -> Iterator[Finding]:
    """A drop leaves the ducts by the shortest lead-in. One that is longer, and in no duct, cuts across."""
    has_poles = setting.terminal_sites is not None and setting.terminal_sites.is_aerial is not None
    if setting.build.straight_drops or has_poles or not setting.has_ducts:
        return
    drop, stretch = assets.drop_passages
    off_ducts = np.array([row.length_m * row.is_lead_in for row in assets.stretches])
    outside = np.bincount(drop, off_ducts[stretch], len(assets.drops))
    drawn = [nth for nth, row in enumerate(assets.drops) if row.origin == DRAWN]
    ends = shapely.get_coordinates(ends_of([assets.drops[nth] for nth in drawn]))
    lead_ins = _to_usable_ducts(ends, setting).reshape(-1, 2).sum(axis=1)
    uses_no_duct = outside[drawn] > np.array([assets.drops[nth].length_m for nth in drawn]) - tolerance
    excess = np.where(uses_no_duct, outside[drawn] - lead_ins, 0.0)
    if count := int((excess > tolerance).sum()):
        message = later(
            "Drawn drops that cut across, where the rules have drops follow the ducts: {count:,}. They are priced as "
            "drawn. If they hang from poles, turn on 'Straight drop cables'."
        )
        worst = assets.drops[drawn[int(excess.argmax())]]
        middle = worst.shape.interpolate(0.5, normalized=True).coords[0]
        yield Finding.of("drop_off_duct", tr(message, count=count), middle, "DROPS", worst.drop_id, count)


def _to_usable_ducts(xy: Floats, setting: Setting) -> Floats:
    """The distances to the nearest duct that has room and leads to an OLT. Lead-ins avoid the others."""
    lines = Lines(setting.ducts)
    has_room = lines.capacity > 0
    piece = find_joints(lines, setting.snapping).pieces(lines, has_room)
    olts = setting.olts.xy[~np.isnan(setting.olts.xy[:, 0])]
    at_olts = lines.nearest(olts, np.inf, has_room).line
    return lines.nearest(xy, np.inf, has_room & np.isin(piece, piece[at_olts])).distance


def _off_the_sites(assets: Assets, setting: Setting, tolerance: float) -> Iterator[Finding]:
    """A terminal may also stand in a building that is large enough."""
    large = [row for row in assets.clients if row.demand >= setting.build.in_building_from and row.shape]
    message = later("The box {name} stands {gap} from the nearest permitted site. Move it, or permit its site.")
    for kinds, permitted in ((("hub", "cabinet"), setting.sites), (("terminal",), setting.terminal_sites)):
        if permitted is None:
            continue
        boxes = [box for box in assets.boxes if box.kind in kinds]
        places = np.append(shapely.points(permitted.xy[~np.isnan(permitted.xy[:, 0])]), shapes_of(large))
        for box, gap in zip(boxes, nearest(shapes_of(boxes), places)[1].tolist(), strict=True):
            if gap > tolerance:
                text = tr(message, name=box.name, gap=metres(gap))
                yield Finding.of("off_site", text, box.shape.coords[0], "ENCLOSURES", box.encl_id, gap)


def _off_the_ducts(assets: Assets) -> Iterator[Finding]:
    message = later(
        "A cable runs for {length} where there is no duct, and is priced there like a route without a class. "
        "Add that route to the ducts, or move the cable."
    )
    for row in assets.stretches:
        if row.kind == "duct" and row.duct_fid is None and row.length_m > SAME_ROUTE:
            middle = row.shape.interpolate(0.5, normalized=True).coords[0]
            text = tr(message, length=metres(row.length_m))
            yield Finding.of("off_duct", text, middle, "FIBERS", row.fiber_id, row.length_m)


def _without_spare_ports(assets: Assets, setting: Setting) -> Iterator[Finding]:
    spare = setting.terms.spare_ports
    message = later("The terminal {name} has {free} free ports, and {spare} are to stay spare. Draw a further one.")
    for row in assets.terminals:
        free = row.ports - row.ports_used
        if row.ports_used and free < spare and assets.box[row.encl_id or 0].kind != "building_box":
            text = tr(message, name=row.name, free=free, spare=spare)
            yield Finding.of("few_spares", text, row.shape.coords[0], "TERMINALS", row.term_id, spare - free)
