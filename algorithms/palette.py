"""The colours and symbols of maps and reports. Each colour means one thing in all of them.

Most are from Okabe and Ito's palette for colour-blind readers. Sizes and widths are in mm.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..solver.core.text import later, tr

# The tiers of the network, each with its fibers and boxes. The green is lightened, to stand out inside the blue.
LEVELS = ("#D55E00", "#0072B2", "#45C49C")
FINE = "#9AD3F2"  # within its limits
ALERT = "#F0E442"  # worth a look
FAULT = "#CC79A7"  # does not work
MONEY = "#5B3A9B"
INK = "#1F2933"
DIM = "#52606D"  # of text that matters less
MUTED = "#7B8794"
FAINT = "#CBD2D9"  # not used

NEARLY_FULL = 80  # percent of a duct
LAST_MONEY = 90  # percent of the total that is spent before its last tenth

# Each level of fiber is a band around those below it.
BAND_WIDTHS = (0.6, 0.45, 0.2)  # by level, for one fiber
BAND_GROWTH = 0.2  # times the logarithm of the fibers

# In a build, a cable is as wide and dark as its fibers are many. Each class has its most fibers, colour and width.
_CABLES = (
    (12, "#616E7C", 0.65),
    (24, "#52606D", 0.95),
    (48, "#3E4C59", 1.25),
    (144, "#323F4B", 1.65),
    (None, INK, 2.1),
)
LANE = 0.8  # between the middles of cables that are drawn side by side
SLOT = 4.2  # and of boxes on one node
DROP_WIDTH = 0.25
REUSED = (LEVELS[1], 0.35)  # the colour and width of new fibers in a built cable


# For neighbours that must differ, and with no further meaning: the areas of sites, and cables of several sizes.
TINTS = ("#F8D2A6", "#BFDDF0", "#F6E3B4", "#E8CDE3", "#DCE8B4", "#CFCBEE", "#F4C7BC", "#C4E6E8", "#D9D2C5")
_SHADES = ("#0072B2", "#D55E00", "#5B3A9B", "#B0306F", "#1F2933", "#8A6D00", "#008B9E", "#7A3B12")


def tint(number: int) -> str:
    return TINTS[number % len(TINTS)]


def tint_expression(field: str) -> str:
    """`tint` for QGIS."""
    return f"array_get(string_to_array('{','.join(TINTS)}'), \"{field}\" % {len(TINTS)})"


def shade(number: int) -> str:
    return _SHADES[number % len(_SHADES)]


def pale(color: str) -> str:
    """The colour of what is built already: mixed with white."""
    return "#" + "".join(f"{round(0.45 * channel + 0.55 * 255):02X}" for channel in bytes.fromhex(color[1:]))


def cable_classes() -> Iterator[tuple[str, int, float, str, float]]:
    """The label, the fewest and the most fibers, the colour and the width of each."""
    below = 0
    for most, color, width in _CABLES:
        text = later("Cable of up to {most} fibers") if most else later("Cable of over {below} fibers")
        yield tr(text, most=most, below=below), below + 1, most or math.inf, color, width
        below = most or below


class Marker(NamedTuple):
    label: str
    shape: str  # QGIS's name for it
    color: str
    size: float
    outline: str = "white"


OLT = Marker(later("OLT"), "star", INK, 6)
SPLITTERS = (
    Marker(later("Level 1"), "square", LEVELS[0], 3.4),
    Marker(later("Level 2"), "circle", LEVELS[1], 2.2),
)
HUB = Marker(later("Hub"), "square", LEVELS[0], 3.4)
CABINET = Marker(later("Cabinet"), "hexagon", LEVELS[1], 5.0)
TERMINAL = Marker(later("Terminal"), "circle", LEVELS[2], 2.3, INK)
BUILDING_BOX = Marker(later("Building box"), "square", LEVELS[2], 2.6, INK)
CLOSURE = Marker(later("Closure"), "diamond", "#FFFFFF", 2.8, INK)
OUTLET = Marker(later("Wall box"), "square", MUTED, 1.4)
DEAREST = Marker(later("Dearest homes"), "diamond", MONEY, 3.6)
SERVED = Marker(later("Served client"), "circle", INK, 1.0, "transparent")
OVER_BUDGET = Marker(later("Over the optical budget"), "circle", FAULT, 2.0, INK)
UNSERVED = Marker(later("Client not served"), "cross_fill", FAULT, 3.2, INK)
NOT_WORTH_IT = Marker(later("Not worth it"), "circle", "white", 2.2, MONEY)
ERROR = Marker(later("Error"), "triangle", FAULT, 3.8, INK)

# By `sort_of` a box, from the least to the most important.
BOXES = {
    "wall_box": OUTLET,
    "closure": CLOSURE,
    "terminal": TERMINAL,
    "building_box": BUILDING_BOX,
    "cabinet": CABINET,
    "hub": HUB,
    "olt": OLT,
}
