"""The rules that a design breaks, as findings on the map. They are the same for a design of ours and a drawn one."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..core.findings import Finding
from ..core.stopping import checked, checkpoint
from ..core.text import later, metres, tr
from ..model.build import CABINETS
from .design import Assets, splitters_inside
from .evaluator import Evaluation
from .records import Box, Client, Stretch

_DROP_ROUNDING = 0.001  # metres


def review(evaluation: Evaluation) -> list[Finding]:
    findings: list[Finding] = []
    for check in (_ducts, _boxes, _feeds, _overlaps, _cables, _long_drops, _left_out, _idle, _dark, _losses):
        checkpoint()
        findings += checked(check(evaluation))
    return findings


def each_duct_once(findings: Iterable[Finding]) -> list[Finding]:
    """From the reviews of several groups, which may use different parts of one duct. Its worst finding stays."""
    others = []
    by_duct = defaultdict(list)
    for found in findings:
        if found.code in ("overload", "cable_too_large"):
            by_duct[found.layer, found.source_fid].append(found)
        else:
            others.append(found)
    worst = [max(some, key=lambda found: (found.code == "overload", found.weight)) for some in by_duct.values()]
    return worst + others


def _place(shape: Any) -> tuple[float, float]:
    if shape is None:
        return math.nan, math.nan
    point = shape if isinstance(shape, shapely.Point) else shape.interpolate(0.5, normalized=True)
    x, y = shapely.get_coordinates(point)[0].tolist()
    return x, y


def _of_client(code: str, row: Client, template: str, weight: float, **values: object) -> Finding:
    feature = tr("feature {fid} of '{layer}'", fid=row.client_fid, layer=row.client_lyr)
    message = tr(template, feature=feature, **values)
    return Finding.of(code, message, _place(row.shape), row.client_lyr or "", row.client_fid, weight)


def _of_duct(code: str, row: Stretch, template: str, weight: float, **values: object) -> Finding:
    duct = tr("duct {fid} of '{layer}'", fid=row.duct_fid, layer=row.duct_layer)
    message = tr(template, duct=duct, room=row.capacity, **values)
    return Finding.of(code, message, _place(row.shape), row.duct_layer or "", row.duct_fid or 0, weight)


def _fullest(rows: list[Stretch], taken: Counter[Any]) -> dict[tuple[str | None, int | None], Stretch]:
    """By duct: that of its overfull stretches in which the most is taken."""
    overfull = [row for row in rows if row.capacity is not None and taken[row.route] > row.capacity]
    overfull.sort(key=lambda row: (taken[row.route], -row.fiber_id))
    return {(row.duct_layer, row.duct_fid): row for row in overfull}


def _ducts(evaluation: Evaluation) -> Iterator[Finding]:
    """A duct that lacks room for the fibers in use is listed as that, and not for its cables too."""
    assets = evaluation.assets
    limited = [row for row in assets.stretches if row.capacity is not None]
    if not limited:
        return
    new = [row for row in limited if not row.built]
    message = later(
        "{duct} lacks {missing} fibers: the design needs {load} and it has room for {room}. "
        "Make that room, or add a duct beside it."
    )
    for row in _fullest(new, assets.load).values():
        load = assets.load[row.route]
        missing = load - (row.capacity or 0)
        yield _of_duct("overload", row, message, missing, missing=missing, load=load)

    taken = Counter[Any]()
    for row in limited:
        taken[row.route] += row.cable_fib + (row.drops or 0)
    overloaded = _fullest(limited, assets.load)
    message = later(
        "{duct} has room for {room} fibers. The design uses {load}, but the smallest cables that hold them have "
        "{taken}. Make that room, or add a smaller size to the cable sizes."
    )
    for duct, row in _fullest([row for row in new if row.cable_fib], taken).items():
        if duct not in overloaded:
            excess = taken[row.route] - (row.capacity or 0)
            yield _of_duct("cable_too_large", row, message, excess, load=assets.load[row.route], taken=taken[row.route])


def box_contents(assets: Assets, box: Box) -> int:
    """What the size of its kind counts: ports in use, splitters, or splitters' outputs."""
    splitters = assets.splitters_in.get(box.encl_id, [])
    if box.kind == "hub":
        return len(splitters)
    if box.kind == "cabinet":
        return sum(row.ratio for row in splitters if row.level == 2)
    return sum(row.ports_used for row in assets.terminals_in.get(box.encl_id, []))


def _boxes(evaluation: Evaluation) -> Iterator[Finding]:
    assets = evaluation.assets
    message = later(
        "The box {name} has {count} {things}, and a {item} takes {limit}. Use a larger box, or a second one."
    )
    sizes = {"hub": later("splitters"), "cabinet": later("splitter outputs")}
    for box in assets.boxes:
        if item := evaluation.terms.prices.by_code.get(box.item or ""):
            for things, count, limit in (
                (sizes.get(box.kind, later("ports in use")), box_contents(assets, box), item.size),
                (later("splices"), assets.splices_in[box.encl_id], item.splices),
                (later("cable entries"), assets.entries_in[box.encl_id], item.cables),
            ):
                if limit is not None and count > limit:
                    text = tr(message, name=box.name, count=count, things=tr(things), item=item.code, limit=limit)
                    yield Finding.of("overfull_box", text, _place(box.shape), "ENCLOSURES", box.encl_id, count - limit)


def _feeds(evaluation: Evaluation) -> Iterator[Finding]:
    """With a buyer's list, a terminal has its fibers from one OLT, hub or cabinet."""
    if not evaluation.terms.prices.real_parts:
        return
    assets = evaluation.assets
    light = evaluation.light
    heads = [row.encl_id for row in assets.boxes if row.kind in ("olt", "hub", "cabinet")]
    is_source = (light.starts_at("olt") | light.starts_at("splitter")) & np.isin(light.box, heads)
    inputs = light.ends_at("terminal") & light.is_lit
    feeds = set(zip(light.box[inputs].tolist(), light.latest(light.box * is_source)[inputs].tolist(), strict=True))
    terminals = {row.encl_id for row in assets.boxes if row.kind in ("terminal", "building_box")}
    message = later(
        "The box {name} is fed from {count} hubs or cabinets, so it belongs to no one service area. Allow more time, "
        "larger cabinets or more room in the ducts."
    )
    for encl_id, count in Counter(box for box, _ in feeds if box in terminals).items():
        if count > 1:
            box = assets.box[encl_id]
            text = tr(message, name=box.name, count=count)
            yield Finding.of("mixed_feed", text, _place(box.shape), "ENCLOSURES", encl_id, count)


def _overlaps(evaluation: Evaluation) -> Iterator[Finding]:
    """With a buyer's list, what one site feeds in one area and phase is a part of the network to itself."""
    if not evaluation.terms.prices.real_parts:
        return
    level = 3 if evaluation.terms.architecture == CABINETS else 2  # of the fibers that end in terminals
    onward = defaultdict(list)  # by area and node, like the next two
    given = Counter[tuple[str | None, int]]()  # the fibers that leave, less those that arrive
    for row in evaluation.assets.stretches:
        if (flow := row.flows[level - 1]) and not (row.built or row.origin):
            start, end = (row.from_node, row.to_node) if flow > 0 else (row.to_node, row.from_node)
            onward[row.area, start].append((row, (row.area, end)))
            given[row.area, start] += abs(flow)
            given[row.area, end] -= abs(flow)
    site_of = {node: node for node, fibers in given.items() if fibers > 0}
    message = later(
        "The fibers of two OLTs, hubs or cabinets meet at node {node}, so their service areas overlap. Allow more "
        "time, or more room in the ducts."
    )
    waiting = list(site_of)
    while waiting:
        node = waiting.pop()
        for row, reached in onward[node]:
            if reached not in site_of:
                site_of[reached] = site_of[node]
                waiting.append(reached)
            elif site_of[reached] != site_of[node]:
                text = tr(message, node=reached[1])
                yield Finding.of("mixed_feed", text, _place(row.shape), "FIBERS", row.fiber_id, 1.0)


def _cables(evaluation: Evaluation) -> Iterator[Finding]:
    message = later("The cable {name} has {size} fibers, and {used} are needed in it. Use a larger cable.")
    for row in evaluation.assets.cables:
        if row.used > row.size:
            text = tr(message, name=row.name, size=row.size, used=row.used)
            yield Finding.of("thin_cable", text, _place(row.shape), "CABLES", row.cable_id, row.used - row.size)


def _long_drops(evaluation: Evaluation) -> Iterator[Finding]:
    assets = evaluation.assets
    limit = evaluation.terms.max_drop_cable
    too_long = {row.client: row for row in assets.drops if row.length_m > limit + _DROP_ROUNDING and not row.built}
    made = later(
        "{feature} gets a drop of {length}, since no terminal may stand within {limit}. "
        "Add a route or a terminal site nearer to it, or allow longer drop cables."
    )
    imported = later("{feature} has a drop of {length}, beyond the limit of {limit}. Draw a terminal nearer to it.")
    for row in assets.clients if too_long else ():
        if drop := too_long.get(row.client):
            message = imported if drop.origin else made
            yield _of_client(
                "long_drop", row, message, drop.length_m, length=metres(drop.length_m), limit=metres(limit)
            )


def _left_out(evaluation: Evaluation) -> Iterator[Finding]:
    reach = metres(evaluation.terms.optics.reach)
    over_budget = later(
        "{feature} is not served: it lacks {lacks:.2f} dB even by the shortest way, {path}. Use a higher optical "
        "class, smaller splits or a nearer OLT."
    )
    over_reach = later(
        "{feature} is not served: even the shortest way, {path}, is beyond the reach of {reach}. Add a nearer OLT."
    )
    not_worth_it = later("{feature} is left out: serving it would cost more than its value of {value:,.2f}.")
    for nth, row in enumerate(evaluation.assets.clients):
        if evaluation.left_in_the_dark[nth]:
            lacks = max(-evaluation.terms.optics.headroom(row.loss_db or 0.0), 0.0)
            path = row.path_m or 0.0
            shown = math.ceil(round(100 * lacks, 4)) / 100
            message = over_budget if lacks else over_reach
            found = _of_client(row.status, row, message, lacks or path, lacks=shown, path=metres(path), reach=reach)
            yield replace(found, lacks=lacks)
        elif row.status == "not_worth_it":
            yield _of_client("not_worth_it", row, not_worth_it, row.forgone or 0.0, value=row.forgone or 0.0)


def _idle(evaluation: Evaluation) -> Iterator[Finding]:
    """Of our own designs, in which only a pin buys what serves nobody."""
    assets = evaluation.assets
    inside = splitters_inside(assets.terminals, assets.splitters)
    in_terminals = {row.split_id for rows in inside.values() for row in rows}
    splitter = later(
        "Splitter {number} is pinned here, and is fed and paid for, but serves nobody. Move or drop its pin."
    )
    terminal = later("Terminal {number} is pinned here, and is paid for, but serves nobody. Move or drop its pin.")
    rows: list[tuple[str, int, Any]] = [
        *((splitter, row.split_id, row) for row in assets.splitters if row.split_id not in in_terminals),
        *((terminal, row.term_id, row) for row in assets.terminals),
    ]
    for message, number, row in rows:
        if not (row.ports_used or row.built or row.origin):
            yield Finding("idle_pin", "warning", tr(message, number=number), _place(row.shape), "PINNED", None, 0.0)


def _dark(evaluation: Evaluation) -> Iterator[Finding]:
    light = evaluation.light
    clients = evaluation.assets.clients
    lit = np.bincount(light.client[light.is_lit & (light.client >= 0)], minlength=len(clients))
    message = later("{feature} needs {needed} fibers, and light reaches {lit}. Check the cables on its way.")
    for row, fibers in zip(clients, lit.tolist(), strict=True):
        if fibers < (needed := sum(row.served)):
            yield _of_client("dark_client", row, message, needed - fibers, needed=needed, lit=fibers)


def _losses(evaluation: Evaluation) -> Iterator[Finding]:
    optics = evaluation.terms.optics
    clients = evaluation.assets.clients
    served = ~evaluation.left_in_the_dark
    message = later(
        "{feature} loses {loss:.1f} dB over {path}, {excess:.2f} dB more than the budget allows. "
        "Use a higher optical class, smaller splits or a nearer OLT."
    )
    for nth in np.flatnonzero(served & (evaluation.margins < 0)).tolist():
        excess = -evaluation.margins[nth]
        figures = {"loss": evaluation.losses[nth], "path": metres(evaluation.paths[nth]), "excess": excess}
        yield _of_client("over_budget", clients[nth], message, excess, **figures)

    message = later("{feature} is {path} of fiber from its OLT, beyond the reach of {reach}. Add a nearer OLT.")
    for nth in np.flatnonzero(served & evaluation.beyond_reach).tolist():
        path = evaluation.paths[nth]
        yield _of_client("over_reach", clients[nth], message, path, path=metres(path), reach=metres(optics.reach))

    message = later(
        "{feature} is within the budget by the estimate, but its real path loses {loss:.1f} dB, {excess:.2f} dB too "
        "much. Use a higher optical class, smaller splits or a nearer OLT."
    )
    real = evaluation.real_losses
    excesses = np.round(real - optics.budget + optics.margin, 7)
    for nth in np.flatnonzero((excesses > 0) & ~evaluation.failing).tolist():
        yield _of_client("over_real_loss", clients[nth], message, excesses[nth], loss=real[nth], excess=excesses[nth])

    message = later(
        "{feature} loses only {loss:.1f} dB, and its optical class needs at least {least:g}, or the receiver is "
        "overdriven. Fit an attenuator, or use larger splits or a lower class."
    )
    least = evaluation.least_split_losses
    for nth in np.flatnonzero(least < optics.least_loss).tolist():
        lacking = optics.least_loss - least[nth]
        yield _of_client("too_little_loss", clients[nth], message, lacking, loss=least[nth], least=optics.least_loss)
