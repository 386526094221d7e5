"""How changes look, on the map and in the report of a comparison."""

from typing import NamedTuple

from ..solver.core.text import later, tr


class Look(NamedTuple):
    label: str
    color: str


# By the value of the field `change`, from the bottom of the map to its top. The colours are Okabe and Ito's.
CHANGES = {
    "gone": Look(later("Gone"), "#D55E00"),
    "new": Look(later("New"), "#009E73"),
    "resized": Look(later("Resized"), "#E69F00"),
    "refed": Look(later("Fed differently"), "#CC79A7"),
    "moved": Look(later("Moved"), "#0072B2"),
}
# A cable that is gone is wider, so that it shows beside the one that replaces it.
LINE_WIDTHS = {"gone": 1.3, "new": 0.6, "resized": 0.9, "moved": 0.3}
BOX_SIZES = {"gone": 3.0, "new": 2.2, "resized": 2.6, "refed": 1.8, "moved": 2.6}
HOME_SIZE = 1.2


def change_label(kind: str, change: str) -> str:
    """For a legend. The kind is "box", "cable" or "home"."""
    if (kind, change) == ("cable", "moved"):
        return tr("Way of a move")
    things = {"cable": later("Cable"), "home": later("Client"), "box": later("Box")}
    return f"{tr(things[kind])}: {tr(CHANGES[change].label).lower()}"
