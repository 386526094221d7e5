"""How the layers of a comparison look."""

from __future__ import annotations

from ..change_palette import BOX_SIZES, CHANGES, HOME_SIZE, LINE_WIDTHS, change_label
from ..palette import Marker
from .symbols import Rule, points, zoomed_line


def changes() -> list[Rule]:
    """A cable is a small diamond here, since its line is in the other layer."""
    rules = []
    for kind, condition, shape, sizes in (
        ("cable", "\"kind\" = 'cable'", "diamond", dict.fromkeys(("gone", "new", "resized"), HOME_SIZE)),
        ("home", "\"kind\" = 'home'", "circle", dict.fromkeys(("gone", "new", "resized", "refed"), HOME_SIZE + 0.4)),
        ("box", "\"kind\" NOT IN ('cable', 'home')", "square", BOX_SIZES),
    ):
        for change, size in sizes.items():
            marker = Marker(change_label(kind, change), shape, CHANGES[change].color, size)
            rules.append(points(marker, f"{condition} AND \"change\" = '{change}'"))
    return rules


def changed_lines() -> list[Rule]:
    return [
        (change_label("cable", change), f"\"change\" = '{change}'", zoomed_line(CHANGES[change].color, width))
        for change, width in LINE_WIDTHS.items()
    ]
