"""The colours of tubes and fibers."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

from ..core.text import later, tr

if TYPE_CHECKING:
    from .records import Cable

_SHADES = {
    later("aqua"): "#5FD8E0",
    later("black"): "#000000",
    later("blue"): "#1F5FD0",
    later("brown"): "#80502A",
    later("green"): "#1E9A46",
    later("grey"): "#9AA0A6",
    later("orange"): "#FF8C1A",
    later("pink"): "#FFA6C9",
    later("red"): "#D92525",
    later("rose"): "#FFA6C9",
    later("slate"): "#8795A3",
    later("turquoise"): "#40D6C5",
    later("violet"): "#8440C0",
    later("white"): "#FFFFFF",
    later("yellow"): "#FFE01A",
}
CODES = {
    "TIA-598": "blue, orange, green, brown, slate, white, red, black, yellow, violet, rose, aqua",
    "DIN VDE 0888": "red, green, blue, yellow, white, grey, brown, violet, turquoise, black, orange, pink",
    later("France"): "red, blue, green, yellow, violet, white, orange, grey, brown, black, turquoise, pink",
    later("ABNT (Brazil)"): "green, yellow, white, blue, red, violet, brown, pink, black, grey, orange, aqua",
}


class Color(NamedTuple):
    name: str
    shade: str | None  # as #RRGGBB; None for a name that is not known


@dataclass(frozen=True)
class ColorCode:
    colors: tuple[Color, ...]

    @classmethod
    def parse(cls, text: str) -> ColorCode:
        """Names between commas or semicolons. A name may be followed by its shade, as in `rot #FF0000`."""
        colors = []
        for word in filter(None, map(str.strip, re.split("[,;]", text))):
            if shaded := re.fullmatch(r"(.*?)\s*(#[0-9A-Fa-f]{6})", word):
                colors.append(Color(shaded[1] or word, shaded[2].upper()))
            else:
                colors.append(Color(tr(word) if word in _SHADES else word, _SHADES.get(word.lower())))
        return cls(tuple(colors))

    @cached_property
    def text(self) -> str:
        """What `parse` reads back."""
        return ", ".join(
            one.name if one.shade == _SHADES.get(one.name.lower()) else f"{one.name} {one.shade}" for one in self.colors
        )

    def nth(self, number: int) -> Color:
        """From 1. Where the colours run out they start again, as `blue/2`: makers mark those with a ring."""
        lap, index = divmod(number - 1, len(self.colors))
        color = self.colors[index]
        return Color(f"{color.name}/{lap + 1}", color.shade) if lap else color


@dataclass(frozen=True, eq=False)
class Coding:
    """How a cable's fibers are told apart. Tubes and fibers count from 1."""

    fibers_per_tube: int
    code: ColorCode
    tube_code: ColorCode

    def tube_of(self, fiber: int) -> int:
        return (fiber - 1) // self.fibers_per_tube + 1

    def colors_of(self, fiber: int) -> tuple[Color, Color]:
        """Of the tube and of the fiber."""
        return self.tube_code.nth(self.tube_of(fiber)), self.code.nth((fiber - 1) % self.fibers_per_tube + 1)


def coding_of(cable: Cable) -> Coding:
    """A stored cable that names no colours has those of TIA-598, in tubes of 12."""
    return _coding(max(cable.per_tube or 12, 1), cable.colors or "", cable.tube_cols or "")


@cache
def _coding(fibers_per_tube: int, colors: str, tube_colors: str) -> Coding:
    code = ColorCode.parse(colors)
    if not code.colors:
        code = ColorCode.parse(CODES["TIA-598"])
    tube_code = ColorCode.parse(tube_colors)
    return Coding(fibers_per_tube, code, tube_code if tube_code.colors else code)
