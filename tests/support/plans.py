"""Random towns, and a check of a written splice plan that uses nothing but the output layers."""

import random
from collections import Counter, defaultdict

import pytest

from .layers import clients, ducts, layer, points

TIA = ["blue", "orange", "green", "brown", "slate", "white", "red", "black", "yellow", "violet", "rose", "aqua"]
SPLITTER_LOSS = {2: 3.7, 4: 7.3, 8: 10.5, 16: 13.7, 32: 17.1}


def random_town(seed):
    """A grid with gaps and tight ducts. The seed picks the architecture in turn, and every fourth town has areas."""
    rng = random.Random(seed)
    step = rng.choice([60, 150, 400])
    corners = [(x * step, y * step) for x in range(3) for y in range(3)]
    lines = [f"{x} {y}, {x + step} {y}" for x, y in corners if x < 2 * step]
    lines += [f"{x} {y}, {x} {y + step}" for x, y in corners if y < 2 * step and (x == 0 or rng.random() < 0.7)]
    homes = [
        (f"{rng.uniform(0, 2 * step):.1f} {rng.randrange(3) * step + rng.choice([0, 7, -9])}",
         rng.choice([1, 1, 1, 2, 11]), int(rng.random() < 0.1))
        for _ in range(rng.randint(4, 22))
    ]  # fmt: skip
    halves = [(-20, step), (step, 2 * step + 20)]
    boxes = [f"Polygon(({west} -20, {east} -20, {east} 999, {west} 999, {west} -20))" for west, east in halves]
    return {
        "DUCTS": ducts(*((line, rng.choice([None, None, 14, 40])) for line in lines), fields="room:integer"),
        "CLIENTS": clients(*homes, fields="demand:integer,unsplit:integer"),
        "OLT": points("olt", *(f"{x} {y}" for x, y in rng.sample(corners, rng.choice([1, 1, 2])))),
        "DEMAND": "demand", "DIRECT_DEMAND": "unsplit", "CAPACITY": "room", "ARCHITECTURE": seed % 3,
        **dict(zip(("SPLIT_1", "SPLIT_2"), rng.choice([(8, 8), (2, 4), (1, 16)]), strict=True)),
        "DRUM_LENGTH": rng.choice([200, 4000]), "FIBERS_PER_TUBE": rng.choice([6, 12]),
        "CLOSURE_COST": rng.choice([20, 200]), "TARGET_GAP": 100, "TIME_LIMIT": 1,
        **({"AREAS": layer("areas", boxes)} if seed % 4 == 3 else {}),
    }  # fmt: skip


def check_written_plan(run, parameters):
    """Follows each client's fibers back to an OLT. `parameters` may differ from the defaults in tubes and drums."""
    boxes, cables, splitters, terminals = (
        {row[key]: row for row in run.rows(name)}
        for name, key in
        (("ENCLOSURES", "encl_id"), ("CABLES", "cable_id"), ("SPLITTERS", "split_id"), ("TERMINALS", "term_id"))
    )  # fmt: skip
    joints, per_tube = run.rows("SPLICE_PLAN"), parameters.get("FIBERS_PER_TUBE", 12)
    feeding = {_end(row, "to"): row for row in joints}
    assert len(feeding) == len({_end(row, "from") for row in joints}) == len(joints)
    for row in joints:
        box = boxes[row["encl_id"]]
        for side in ("from", "to"):
            kind, number, port = _end(row, side)
            if kind == "cable":
                assert 1 <= port <= cables[number]["size"]
                assert cables[number]["shape"].distance(box["shape"]) < 0.01
                tube, fiber = divmod(port - 1, per_tube)
                assert (row[f"{side}_tube"].split("/")[0], row[f"{side}_color"]) == (TIA[tube % 12], TIA[fiber])
            elif kind in ("splitter", "terminal"):
                device = (splitters if kind == "splitter" else terminals)[number]
                assert (device["node_id"], port <= device.get("ratio", device.get("ports"))) == (box["node_id"], True)

    homes = {row["client_fid"]: row for row in run.rows("CONNECTIONS") if row["status"] in ("served", "gone")}
    drops = {(row["term_id"], row["client_fid"]): row["length_m"] for row in run.rows("DROPS")}
    served, losses = Counter(), defaultdict(list)
    for last in (row for row in joints if row["to_kind"] == "client"):
        row, chain, loss, slack = last, [], 0.0, 0.0
        while True:
            loss += 0.15 if row["joint"] == "splice" else 0.5
            kind, number, port = _end(row, "from")
            if kind == "olt":
                break
            before = feeding[kind, number, 0 if kind == "splitter" else port]
            if kind == "splitter":
                chain.append(splitters[number])
                loss += SPLITTER_LOSS[chain[-1]["ratio"]]
            elif kind == "cable":
                ends = [
                    cables[number]["shape"].lineLocatePoint(boxes[one["encl_id"]]["shape"]) for one in (row, before)
                ]
                at_ends = 20 * (cables[number]["state"] == "new")  # where a built cable's slack lies is not known
                loss += 0.0004 * (abs(ends[0] - ends[1]) + at_ends)
                slack += 0.0004 * (cables[number]["order_m"] - cables[number]["length_m"] - at_ends)
            else:
                loss += 0.0004 * drops[number, last["to_id"]]
            row = before
        assert [one["parent_id"] for one in chain] == [*(one["split_id"] for one in chain[1:]), None][: len(chain)]
        assert all((one["olt_fid"], one["pon_port"]) == (number, port) for one in chain)
        served[last["to_id"], chain[0]["split_id"] if chain else None] += 1
        losses[last["to_id"]].append((loss, loss + slack))
    wanted = Counter({(fid, None): row["direct"] for fid, row in homes.items()})
    for row in run.rows("ASSIGNMENTS"):
        wanted[row["client_fid"], row["split_id"]] += row["fibers"]
    assert served == +wanted
    for fid, bounds in losses.items():
        least, most = map(max, zip(*bounds, strict=True))
        assert least - 0.002 <= homes[fid]["real_db"] <= most + 0.002

    for number, cable in cables.items():
        assert cable["used"] == sum(end[:2] == ("cable", number) for end in feeding) > 0
        assert cable["length_m"] < cable["order_m"] <= parameters.get("DRUM_LENGTH", 4000) + 0.001
        line = cable["shape"].asPolyline()
        assert line[0].distance(boxes[cable["from_encl"]]["shape"].asPoint()) < 0.01
        assert line[-1].distance(boxes[cable["to_encl"]]["shape"].asPoint()) < 0.01
    splices = Counter(row["encl_id"] for row in joints if row["joint"] == "splice")
    assert {number: box["splices"] for number, box in boxes.items() if box["splices"]} == splices
    assert len({row["name"] for row in (*boxes.values(), *cables.values())}) == len(boxes) + len(cables)
    assert sum(filter(None, run.column("CABLING_BOM", "cost"))) == pytest.approx(run["CABLING_COST"])


def _end(row, side):
    return row[f"{side}_kind"], row[f"{side}_id"], row[f"{side}_no"]
