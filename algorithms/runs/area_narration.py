"""Tells the log and the progress bar how the areas get on."""

from __future__ import annotations

from ...solver.core.text import later, tr
from ...solver.model.result import Progress, gap_percent
from ...solver.planning.areas.outcome import Draft
from ...solver.planning.areas.scheduling import Listener
from ..invocation import Invocation
from .narration import AreaTally, search_warnings, tell_ending

_MOST_NAMES = 10


class AreaNarrator(Listener):
    def __init__(self, call: Invocation, names: list[str]) -> None:
        self.call = call
        self.names = names
        self.tally = AreaTally(call, len(names))
        self.warnings: list[str] = []
        self.span = 8.0, 85.0  # of the progress bar, for this round. Each later one takes half of what is left to 90

    def tick(self, done: float) -> None:
        self.call.feedback.setProgress(self.span[0] + done * (self.span[1] - self.span[0]))
        self.tally.show()

    def satisfied(self) -> bool:
        return self.call.satisfied()

    def progress(self, area: int, progress: Progress) -> None:
        self.tally.note(area, progress.cost, progress.bound)

    def designed(self, area: int, draft: Draft, again: bool) -> None:
        result = draft.result
        prefix = f"{self.names[area]}: "
        tell = self.call.feedback.pushInfo
        self.tally.note(area, result.cost, draft.bound)
        self.warnings += search_warnings(result, prefix)
        if not again:
            text = later("{status}, cost {cost:,.2f}, gap {gap:.2f}%.")
        elif result.status in ("optimal", "feasible"):
            text = later("fits its share of the ducts at a cost of {cost:,.2f}.")
        else:
            text = later("does not fit its share of the ducts.")
        tell(prefix + tr(text, status=result.status, cost=result.cost, gap=gap_percent(result.cost, draft.bound)))
        if draft.reused:
            tell(prefix + tr("Unchanged, so taken from the work folder."))
        elif result.history:
            tell_ending(self.call, result, prefix)

    def failed(self, area: int, reason: str) -> None:
        self.tally.note(area, 0, 0)
        self.call.feedback.pushWarning(f"{self.names[area]}: {reason}")

    def settling(self, number: int, areas: list[int]) -> None:
        self.span = self.span[1], (self.span[1] + 90) / 2
        self.call.stage(tr("Sharing out the overfull ducts"), self.span[0])
        names = ", ".join([self.names[area] for area in areas[:_MOST_NAMES]] + ["…"] * (len(areas) > _MOST_NAMES))
        text = later("Some ducts are overfull. Round {number} shares their room, and redesigns {names}.")
        self.call.feedback.pushInfo(tr(text, number=number, names=names))

    def warn(self, text: str) -> None:
        self.warnings.append(text)
        self.call.feedback.pushInfo(text)
