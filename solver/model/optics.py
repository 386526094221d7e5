"""The optical budget of a path."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the plugin loads this module at start-up, and so without numpy
    from .problem import Equipment

_SPLITTER_LOSSES = (0.0, 3.7, 7.3, 10.5, 13.7, 17.1, 20.5, 23.9)  # dB for 1:1, 1:2, 1:4 … 1:128


@dataclass(frozen=True)
class Optics:
    """Losses are in dB."""

    budget: float
    margin: float
    reach: float  # metres
    per_km: float
    connectors: int
    per_connector: float
    splices: int
    per_splice: float
    splitter_losses: tuple[float | None, float | None] = (None, None)  # None: the usual loss for the ratio
    least_loss: float = 0.0  # below it, a receiver is overdriven

    def splitter_loss(self, level: int, ratio: int, full_ratio: int) -> float:
        """A loss that is set holds for its level's full ratio. A smaller splitter loses as much less as is usual."""
        given = self.splitter_losses[level - 1]
        if given is None:
            return usual_loss(ratio)
        return max(given + usual_loss(ratio) - usual_loss(full_ratio), 0.0)

    def loss(self, path: float, splitting: float, joints: tuple[int, int] | None = None) -> float:
        """`joints` are the path's own connectors and splices. Without them the usual numbers count."""
        connectors, splices = joints or (self.connectors, self.splices)
        return connectors * self.per_connector + splices * self.per_splice + splitting + self.per_km * path / 1000

    def splitting(self, equipment: Equipment) -> float:
        """The loss in the splitters of one path."""
        stages = zip(equipment.splits, self.splitter_losses, strict=True)
        return sum(usual_loss(ratio) if loss is None else loss for ratio, loss in stages if ratio > 1)

    def longest_path(self, splitting: float) -> float:
        """The metres that both the budget and the reach allow. Below 0, not even a client at the OLT has light."""
        left = self.headroom(self.loss(0.0, splitting))
        return min(self.reach, 1000 * left / self.per_km if self.per_km else math.inf if left >= 0 else -1.0)

    def is_beyond(self, path: float) -> bool:
        return round(path - self.reach, 5) > 0

    def headroom(self, loss: float) -> float:
        """What is left of the budget after the loss and the margin. Below 0, a path is over budget."""
        return round(self.budget - self.margin - loss, 7)


def usual_loss(ratio: int) -> float:
    """Between powers of two it is interpolated."""
    doublings = min(math.log2(ratio), len(_SPLITTER_LOSSES) - 1)
    below = _SPLITTER_LOSSES[math.floor(doublings)]
    above = _SPLITTER_LOSSES[math.ceil(doublings)]
    return below + (above - below) * (doublings % 1)
