"""The rules of cabling that decide what is bought."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..core.errors import InputError
from ..core.text import later, tr

# Which ports of a terminal get a fiber from its cabinet.
PORTS_IN_USE = 0
ALL_PORTS = 1
WHOLE_TUBES = 2

SHORTEST_PIECE = 50  # metres that a drum must hold beside the slack


@dataclass(frozen=True)
class CableRules:
    """Lengths are in metres."""

    spare_percent: float = 20.0
    slack: float = 10.0  # of each cable in each enclosure
    drum_length: float = 4000.0
    fibers_per_tube: int = 12
    wired_ports: int = PORTS_IN_USE

    def __post_init__(self) -> None:
        if not self.longest_piece >= SHORTEST_PIECE:
            message = later(
                "A drum of {drum:g} m is too short for {slack:g} m of slack at each end. "
                "Use a drum of at least {least:g} m, or less slack."
            )
            least = SHORTEST_PIECE + 2 * self.slack
            raise InputError(tr(message, drum=self.drum_length, slack=self.slack, least=least))

    @property
    def longest_piece(self) -> float:
        return self.drum_length - 2 * self.slack

    def usable(self, size: int) -> int:
        """The fibers of a cable that may be used, if it is to keep its spares."""
        return max(1, math.floor(size / (1 + self.spare_percent / 100) + 1e-9))
