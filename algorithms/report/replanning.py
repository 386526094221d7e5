"""The sections of a run that replans: what is built and what is new, and the clients that were left out."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...solver.core.text import later, metres, tr
from ...solver.tracing.assembly import Design
from .facts import Facts
from .markup import Html, note, table, tag

_LISTED = 10


def built_and_new(facts: Facts) -> Iterator[Html]:
    design = facts.design
    built = facts.design.built
    if built is None:
        return
    rows = [
        (name, f"{before:,.0f}", f"{now - before:,.0f}", f"{now:,.0f}")
        for (name, before), now in zip(_quantities(built).items(), _quantities(design).values(), strict=True)
        if now
    ]
    outputs = sum(now.ports_used - had.ports_used for had, now in zip(built.splitters, design.splitters, strict=False))
    ports = sum(now.ports_used - had.ports_used for had, now in zip(built.terminals, design.terminals, strict=False))
    fiber = sum(sum(one.reused) * design.network.problem.length[one.edge] for one in design.stretches)
    text = later(
        "What '{file}' holds stays as it is. Put to use at no cost: {outputs:,} free outputs of its splitters, "
        "{ports:,} free ports of its terminals, and {fiber} of spare fiber."
    )
    if not design.build:
        text = later(
            "What '{file}' holds stays as it is. Put to use at no cost: {outputs:,} free outputs of its splitters, and "
            "{fiber} of spare fiber."
        )
    yield tag("h2", tr("Built and new"))
    yield note(tr(text, file=built.earlier.name, outputs=outputs, ports=ports, fiber=metres(fiber)))
    yield table([tr("Item"), tr("Built"), tr("New"), tr("Together")], rows, (1, 2, 3))


def _quantities(design: Design) -> dict[str, float]:
    levels = [one.level for one in design.splitters]
    length = design.network.problem.length
    return {
        tr("Homes connected"): sum(one.fibers for one in design.assignments if one.splitter is not None),
        tr("Direct fibers"): sum(one.fibers for one in design.assignments if one.splitter is None),
        **{tr("Level-{level} splitters", level=level): levels.count(level) for level in (1, 2)},
        tr("Hubs"): sum(one.hubs for one in design.housings.values()),
        tr("Cabinets"): sum(one.cabinets for one in design.housings.values()),
        tr("Terminals"): len(design.terminals),
        tr("Cable (m)"): float(sum(length[one.edge] for one in design.stretches if one.cables)),
        tr("Route (m)"): float(length @ ((design.load > 0) & (design.network.kind != "drop"))),
    }


def left_out(facts: Facts) -> Iterator[Html]:
    design = facts.design
    network = facts.design.network
    clients = np.flatnonzero(network.client_status == "not_worth_it")
    if not len(clients):
        return
    demand = network.clients.demand
    text = tr(
        "Clients that would cost more than they are worth: {count:,}, with {homes:,} homes and a value of {value}. The "
        "map marks them, and in Connections their status is not_worth_it. These are worth the most:",
        count=len(clients),
        homes=demand[clients].sum(),
        value=facts.money(facts.values["VALUE_FORGONE"], 0),
    )
    rows = [
        (network.clients.name(client), f"{demand[client]:,}", facts.money(design.forgone[client], 0))
        for client in clients[np.argsort(-design.forgone[clients], kind="stable")[:_LISTED]]
    ]
    yield tag("h2", tr("Not worth it"))
    yield note(text)
    yield table([tr("Client"), tr("Homes"), tr("Value")], rows, (1, 2))


def hopeless(facts: Facts) -> Iterator[Html]:
    paths = facts.design.hopeless.values()
    clients = facts.design.network.clients
    if not paths:
        return
    text = later(
        "Clients that even the shortest way cannot serve: {count:,}. They are left out, and Problems lists them all. "
        "These are the farthest:"
    )
    rows = [
        (clients.name(one.client), metres(one.path), f"{one.loss:.2f}", f"{max(-one.headroom, 0):.2f}")
        for one in sorted(paths, key=lambda one: one.headroom)[:_LISTED]
    ]
    yield tag("h2", tr("Beyond the optical budget or reach"))
    yield note(tr(text, count=len(paths)))
    yield table([tr("Client"), tr("Shortest way"), tr("Loss (dB)"), tr("Lacks (dB)")], rows, (1, 2, 3))
