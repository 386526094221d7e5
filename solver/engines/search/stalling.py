"""Decides whether more time has stopped helping a search.

The rule counts finished tasks and not seconds, since a busy computer stretches the seconds between two gains.
"""

from __future__ import annotations

_WIDE_GAP = 3.0  # percent. Above it the answer is not good enough to give up on, so the search uses all its time
_WIDE_GAP_WITH_LIST = 12.0  # the bound of a whole bill leaves out more of the cabling, which no time makes up for
_FEWEST_SECONDS = 10  # ending sooner saves the planner nothing worth the risk, unless branching has run its course
_FEWEST_BOUND_TASKS = 8  # the first tasks of a bound go into setting it up, and say nothing about its pace
_FEWEST_TASKS = 24  # of all kinds, so that half of them is a fair sample
_STALL_GAIN = 0.97  # the gap must fall to this share of what it was after half of the tasks


class StallRule:
    def __init__(self, *, has_price_list: bool = False) -> None:
        self._wide_gap = _WIDE_GAP_WITH_LIST if has_price_list else _WIDE_GAP
        self._has_branched = False
        self._gaps: list[float] = []  # after each task
        self._bound_tasks = 0
        self._bound_finished = False

    def note(self, job: str, gap: float, *, finished: bool) -> None:
        """A task has ended. `finished` says that more of its job would bring nothing."""
        self._gaps.append(gap)
        if job == "bound":
            self._bound_tasks += 1
            self._bound_finished = finished
        if job == "branch":
            self._has_branched = finished

    def has_stalled(self, seconds: float, gap: float) -> bool:
        bound_is_mature = self._bound_finished or self._bound_tasks >= _FEWEST_BOUND_TASKS
        is_early = len(self._gaps) < _FEWEST_TASKS or (seconds < _FEWEST_SECONDS and not self._has_branched)
        if gap > self._wide_gap or is_early or not bound_is_mature:
            return False
        return gap > _STALL_GAIN * self._gaps[len(self._gaps) // 2]
