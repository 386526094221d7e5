"""Whether the layers of an earlier run make one whole design, and one that today's settings can extend."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

from ...assets.records import Assignment
from ...core.errors import InputError
from ...core.text import later, tr
from ...model.build import CASCADE
from ...model.problem import Equipment
from .earlier import Earlier


def check_whole(earlier: Earlier) -> None:
    for fault in _faults(earlier):
        message = later(
            "The layers of '{file}' do not make one design: {fault}. Rows were changed or deleted, or the layers come "
            "from different runs. Use the file as its run wrote it."
        )
        raise InputError(tr(message, file=earlier.name, fault=fault))


def check_extensible(earlier: Earlier, equipment: Equipment, architecture: int) -> None:
    """A network has one pair of splits. Only terminals that were bought from a list may hold smaller splitters."""
    if not earlier.splitters:
        return
    ratios = {row.level: row.ratio for row in sorted(earlier.splitters, key=lambda row: row.ratio)}  # the largest
    if earlier.architecture == CASCADE and any(row.item and row.kind != "closure" for row in earlier.boxes):
        ratios[2] = max(ratios.get(2, 0), equipment.split_2)
    for name, built, asked in (
        ("ARCHITECTURE", earlier.architecture, architecture),
        ("SPLIT_1", ratios.get(1, 1), equipment.split_1),
        ("SPLIT_2", ratios.get(2, equipment.split_2), equipment.split_2),
    ):
        if built != asked:
            message = later(
                "The network in '{file}' is built with {name} = {built}, and this run has {asked}. Set {name} to "
                "{built}, or take the earlier design only as a start."
            )
            raise InputError(tr(message, file=earlier.name, name=name, built=built, asked=asked))


def assignments_from_connections(earlier: Earlier) -> list[Assignment]:
    """For a file without that table. Where a client has several splitters, it takes what the others leave of them."""
    left = Counter({row.split_id: row.ports_used for row in earlier.splitters})
    listed = [(home, _ids(home.splitters or "")) for home in earlier.homes]
    sharers = Counter(number for _, ids in listed for number in ids)
    rows: list[Assignment] = []
    for home, ids in sorted(listed, key=lambda pair: len(pair[1])):
        wanted = home.demand
        most_shared_last = sorted(ids, key=lambda one: -sharers[one])[::-1]
        for nth, number in enumerate(most_shared_last, 1):
            sharers[number] -= 1
            fibers = wanted
            if splitters_to_come := len(ids) - nth:
                # One fiber is kept for each further splitter of this client, and for each further client of this one.
                fibers = max(min(wanted - splitters_to_come, left[number] - sharers[number]), 1)
            wanted -= fibers
            left[number] -= fibers
            path = home.path_m or 0.0
            rows.append(
                Assignment(
                    assign_id=len(rows) + 1,
                    client_fid=home.client_fid,
                    client_lyr=home.client_lyr,
                    split_id=number,
                    fibers=fibers,
                    path_m=path,
                    loss_db=0.0,
                )
            )
    return rows


def _ids(text: str) -> list[int]:
    runs = re.findall(r"(\d+)(?:-(\d+))?", text)
    return [number for first, last in runs for number in range(int(first), int(last or first) + 1)]


def _faults(earlier: Earlier) -> Iterator[str]:
    """Each check relies on those before it, so only the first fault is to be read."""
    yield from _missing_rows(earlier)
    yield from _wrong_ports(earlier)
    yield from _unbalanced_fibers(earlier)


def _missing_rows(earlier: Earlier) -> Iterator[str]:
    splitters = [row.split_id for row in earlier.splitters]
    terminals = [row.term_id for row in earlier.terminals]
    for name, ids in (("split_id", splitters), ("term_id", terminals)):
        for expected, found in enumerate(ids, 1):
            if found != expected:
                yield tr("{field} {number} is missing or stands twice", field=name, number=min(expected, found))
    homes = {row.client for row in earlier.homes}
    for name, known, used in (
        ("split_id", {None, *splitters}, [row.parent_id for row in earlier.splitters]),
        ("split_id", set(splitters), [row.split_id for row in earlier.assignments]),
        ("split_id", {None, *splitters}, [row.split_id for row in earlier.terminals]),
        ("term_id", set(terminals), [row.term_id for row in earlier.drops]),
    ):
        for number in sorted(set(used) - known, key=str):
            yield tr("{field} {number} is named, but has no row", field=name, number=number)
    for _, fid in {row.client for rows in (earlier.assignments, earlier.drops) for row in rows} - homes:
        yield tr("client {fid} has fibers, but no connection", fid=fid)


def _wrong_ports(earlier: Earlier) -> Iterator[str]:
    drops = Counter[int]()
    for drop in earlier.drops:
        drops[drop.term_id] += drop.fibers
    for terminal in earlier.terminals:
        if not drops[terminal.term_id] == terminal.ports_used <= terminal.ports:
            yield tr("the ports of terminal {number} do not agree with its drop cables", number=terminal.term_id)
    children = Counter(row.parent_id for row in earlier.splitters)
    for row in earlier.splitters:
        fed = children[row.split_id] == (row.ports_used if row.level == 1 else 0)
        if not (fed and row.level in (1, 2) and 0 <= row.ports_used <= row.ratio):
            yield tr("the ports of splitter {number} do not agree with what it feeds", number=row.split_id)


def _unbalanced_fibers(earlier: Earlier) -> Iterator[str]:
    from_olts = (1, 2) if earlier.one_stage else (1,)
    for level in (3, 2, 1):
        starts = earlier.olt_nodes if level in from_olts else ()
        for node, left in earlier.surplus(level).items():
            if left > 0 or (left and node not in starts):
                yield tr("the level-{level} fibers at node {node} do not add up", level=level, node=node)
