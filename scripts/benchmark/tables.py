"""The benchmark's records as a table and a plot."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from pathlib import Path

from .running import Record

METHODS = ("plugin", "paper", "plain", "planner", "networkx", "pcst_fast", "steinerpy")
REFERENCE = "reference"  # in place of a method, for the run with which the others of its case are compared
_HEADER = (
    "Case",
    "By",
    "Cost",
    "Bound",
    "Gap %",
    "Whole bill",
    "On the way",
    "To 2% s",
    "Search s",
    "Other s",
    "Cancel s",
    "Memory MB",
    "Remarks",
)
_NEAR_REFERENCE = 0.5  # percent
_NO_POINT = [math.nan, math.inf, 0]
_COUNTS_WORTH_A_REMARK = {"UNSERVED_DEMAND": "unserved", "OVER_BUDGET": "over the budget"}
# The parts of a pack, each with how the names of its stages begin in any release.
_PACK_STAGES = {
    "tracing and cabling": ("Tracing the fibers", "Planning the cables"),
    "layers": ("Writing: Enclosures", "Writing: Cables", "Writing: Splice plan", "Writing: Bill of the cabling"),
    "workbook": ("Writing: Workbook",),
    "KMZ": ("Writing: Google Earth",),
}
_AREAS_STAGE = "Drawing the service areas"
_COLORS = ("#0072B2", "#D55E00", "#7B8794", "#009E73", "#CC79A7")
_EARLIEST = 0.1  # seconds, where the plot's logarithmic axis begins
_SMALLEST_GAP = 0.003  # percent, likewise


def gap(point: list[float]) -> float:
    _, cost, bound = point
    return 100 * (cost - bound) / cost if 0 < cost < math.inf and bound > 0 else math.inf


def table(records: list[Record]) -> str:
    """Where a case was run twice by the same version or method, the later run stands."""
    latest = {(record["case"], record["by"]): record for record in records}
    rows = [_compared(record, latest.get((record["case"], REFERENCE))) for record in latest.values()]
    lines = [_line(_HEADER), _line(("---",) * len(_HEADER)), *map(row, rows)]
    return "\n".join([*lines, *_summaries(rows)])


def _compared(record: Record, reference: Record | None) -> Record:
    """With the percent by which its cost lies above the reference's, if that has a design."""
    if reference is None or reference is record or not math.isfinite(_last_cost(reference)):
        return record
    return record | {"above": 100 * (_last_cost(record) / _last_cost(reference) - 1)}


def _last_cost(record: Record) -> float:
    """Inf without a design that fits."""
    return math.inf if record.get("overload") else float((record["points"] or [_NO_POINT])[-1][1])


def _summaries(records: list[Record]) -> Iterator[str]:
    compared = [record for record in records if "above" in record]
    for label in dict.fromkeys(record["by"] for record in compared):
        above = [record["above"] for record in compared if record["by"] == label]
        near = sum(percent <= _NEAR_REFERENCE for percent in above)
        yield (
            f"\n{label}: within {_NEAR_REFERENCE}% of the reference on {near} of {len(above)}; "
            f"median {statistics.median(above):+.2f}%, worst {max(above):+.2f}%"
        )


def row(record: Record) -> str:
    points = record["points"] or [_NO_POINT]
    seconds, cost, bound = points[-1]
    cells = (
        record["case"],
        record["by"],
        _cell(cost, ",.0f"),
        _cell(bound or None, ",.0f"),
        _cell(gap(points[-1]), ".3f"),
        _cell(record.get("values", {}).get("TOTAL_COST"), ",.0f"),
        "; ".join(_state_at(mark, points) for mark in record["marks"] if mark < seconds),
        _cell(next((point[0] for point in points if gap(point) <= 2), None), ".1f"),
        _cell(seconds, ".1f"),
        _cell(record.get("other_seconds"), ".1f"),
        _cell(record.get("deaf_seconds"), ".1f"),
        f"{record['memory'] / 1e6:,.0f}",
        "; ".join(_remarks(record)),
    )
    return _line(cells)


def _line(cells: tuple[str, ...]) -> str:
    return f"| {' | '.join(cells)} |"


def _cell(value: float | None, form: str) -> str:
    return "–" if value is None or not math.isfinite(value) else format(value, form)


def _state_at(seconds: float, points: list[list[float]]) -> str:
    point = next((point for point in reversed(points) if point[0] <= seconds), _NO_POINT)
    return f"{seconds:g} s: {_cell(point[1], ',.0f')} at {_cell(gap(point), '.2f')}%"


def _remarks(record: Record) -> Iterator[str]:
    values = record.get("values", {})
    if "above" in record:
        yield f"{record['above']:+.2f}% on the reference"
    if "error" in record:
        yield f"FAILED with {record['error']}"
    if values.get("STATUS", "feasible") not in ("optimal", "feasible"):
        yield values["STATUS"]
    if record.get("ending") in ("stalled", "failure"):
        yield f"ended as {record['ending']}"
    if record.get("overload"):
        yield f"{record['overload']} fibers over"
    for name, words in _COUNTS_WORTH_A_REMARK.items():
        if values.get(name):
            yield f"{values[name]:,} {words}"
    yield from record.get("failures", ())
    if "check" in record:
        yield f"check {record['check']}"
    if record.get("joints"):
        yield _pack_time(record["stages"], record["joints"])


def _pack_time(stages: dict[str, float], joints: int) -> str:
    """From the CPU seconds of each stage. The service areas are apart, since the KMZ of early releases has none."""
    parts = {
        part: sum(seconds for stage, seconds in stages.items() if stage.startswith(beginnings))
        for part, beginnings in _PACK_STAGES.items()
    }
    listed = ", ".join(f"{part} {seconds:.2f}" for part, seconds in parts.items())
    text = f"{1000 * sum(parts.values()) / joints:.3f} ms for each of {joints:,} joints (CPU seconds: {listed})"
    if _AREAS_STAGE in stages:
        text += f", and {stages[_AREAS_STAGE]:.2f} s for the service areas"
    return text


def plot(records: list[Record], picture: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((8, 4.5), layout="tight")
    axes = figure.subplots()
    for label, color in zip(dict.fromkeys(record["by"] for record in records), _COLORS, strict=False):
        runs = [record for record in records if record["by"] == label]
        proven = 0
        for run in runs:
            if points := [point for point in run["points"] if gap(point) < math.inf]:
                times = [max(point[0], _EARLIEST) for point in points] + [run["limit"]]
                gaps = [max(gap(point), _SMALLEST_GAP) for point in (*points, points[-1])]
                axes.step(times, gaps, where="post", color=color, linewidth=1, alpha=0.75)
                proven += 1
        axes.plot([], [], color=color, label=f"{label}: a design and a bound in {proven} of {len(runs)} runs")
    axes.set(xscale="log", yscale="log", xlabel="Seconds of optimization", ylabel="Proven gap (%)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.grid(color="#E4E7EB")
    axes.legend(loc="lower left")
    figure.savefig(picture, dpi=110)
