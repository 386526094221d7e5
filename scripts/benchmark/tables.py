"""The benchmark's records as a table and a plot."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

METHODS = ("plugin", "paper", "plain", "planner", "networkx", "pcst_fast", "steinerpy")
Record = dict[str, Any]


def gap(point: list[float]) -> float:
    _, cost, bound = point
    return 100 * (cost - bound) / cost if 0 < cost < math.inf and bound > 0 else math.inf


def _cell(value: float | None, form: str) -> str:
    return "–" if value is None or not math.isfinite(value) else format(value, form)


def table(records: list[Record]) -> str:
    header = [
        "Network",
        "Settings",
        "Method",
        "Cost",
        "Bound",
        "Gap %",
        "First design s",
        "Cost at 5 s",
        "To 2% s",
        "Time s",
        "Other s",
        "Cancel s",
        "Memory MB",
        "Remarks",
    ]
    by_run = {(one["network"], str(one["parameters"]), one["method"]): one for one in records}
    lines = [header, ["---"] * len(header)]
    for record in by_run.values():
        points = record["points"] or [[math.nan, math.inf, 0]]
        seconds, cost, bound = points[-1]
        remarks = [f"{record['status']}"] if record.get("status", "feasible") != "feasible" else []
        remarks += [f"{record['overload']} fibers over"] if record.get("overload") else []
        remarks += [*record.get("failures", ()), *([f"check {record['check']}"] if "check" in record else [])]
        lines.append(
            [
                record["network"],
                " ".join(f"{name}={value}" for name, value in record["parameters"].items()),
                record["method"],
                _cell(cost, ",.1f"),
                _cell(bound or None, ",.1f"),
                _cell(gap(points[-1]), ".3f"),
                _cell(next((point[0] for point in points if point[1] < math.inf), None), ".1f"),
                _cell(min((point[1] for point in points if point[0] <= 5), default=None), ",.1f"),
                _cell(next((point[0] for point in points if gap(point) <= 2), None), ".1f"),
                _cell(seconds, ".1f"),
                _cell(record.get("other_seconds"), ".1f"),
                _cell(record.get("deaf_seconds"), ".1f"),
                f"{record['memory'] / 1e6:,.0f}",
                "; ".join(remarks),
            ]
        )
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def plot(records: list[Record], picture: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((8, 4.5), layout="tight")
    axes = figure.subplots()
    for method, color in zip(METHODS, ("#0072B2", "#D55E00", "#7B8794"), strict=False):
        runs = [record for record in records if record["method"] == method]
        curves = [(run, [point for point in run["points"] if gap(point) < math.inf]) for run in runs]
        curves = [(run, points) for run, points in curves if points]
        for run, points in curves:
            times = [max(point[0], 0.1) for point in points] + [run["parameters"]["TIME_LIMIT"]]
            gaps = [max(gap(point), 0.003) for point in (*points, points[-1])]
            axes.step(times, gaps, where="post", color=color, linewidth=1, alpha=0.75)
        if runs:
            axes.plot([], [], color=color, label=f"{method}: a design on {len(curves)} of {len(runs)} runs")
    axes.set(xscale="log", yscale="log", xlabel="Seconds of optimization", ylabel="Proven gap (%)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.grid(color="#E4E7EB")
    axes.legend(loc="lower left")
    figure.savefig(picture, dpi=110)
