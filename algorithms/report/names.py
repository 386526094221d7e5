"""What boxes and homes are called and where they are, the same in the report, the workbook, the KMZ and the plans."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from ...solver.assets.design import shapes_of
from ...solver.assets.records import Box, Client
from ...solver.core.arrays import Floats
from ...solver.core.text import later, tr
from ..palette import BOXES

STAGES: dict[str, str] = {"pass": later("Pass"), "connect": later("Connect")}


def sort_of(box: Box) -> str:
    """Its kind, with the wall boxes apart from the closures."""
    return "wall_box" if box.wall_box else box.kind


def kind_of(box: Box) -> str:
    return tr(BOXES[sort_of(box)].label)


def box_name(box: Box) -> str:
    """With the name of its pole or chamber."""
    return box.name if not box.site or box.name.endswith(box.site) else f"{box.name} {box.site}"


def site_name(box: Box | None) -> str:
    return box_name(box) if box else tr("Without light")


def home_name(client: Client) -> str:
    return client.home_name or tr("feature {fid} of '{layer}'", fid=client.client_fid, layer=client.client_lyr)


def places(rows: Iterable[Any]) -> Floats:
    """The coordinates of the rows' shapes, one after the other. A row without a shape has none."""
    return np.asarray(shapely.get_coordinates(shapes_of(rows)))
