"""Seeded towns that are planned, edited and planned again, with any mix of the options."""

import random

import pytest
from support.layers import Run, clients, ducts, points
from support.replanning import box, check_accounts, check_extension, stored


class Town:
    """Its ducts cross, overlap and leave small gaps."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.streets = [("0 0, 400 0", None), ("0 0, 0 300", None), ("0 300, 400 300", None)]
        self.streets += [self.street() for _ in range(3)]
        self.homes = [self.home() for _ in range(rng.randint(3, 25))]
        self.olts = ["0 -5", "400 300"][: rng.choice([1, 1, 2])]
        split_1, split_2 = rng.choice([(4, 4), (1, 8), (2, 8)])
        self.options = {
            "ARCHITECTURE": seed % 3, "SPLIT_1": split_1, "SPLIT_2": split_2, "STRAIGHT_DROPS": rng.random() < 0.25,
            "SPARE_PORTS": rng.choice([0, 2]), "HUB_SIZE": rng.choice([None, 2]), "CABINET_SIZE": rng.choice([None, 2]),
            "ROUTE_COST": rng.choice([0, 30]), "LEAD_IN_COST": 5, "CABLE_SIZES": "4, 12, 48", "TARGET_GAP": 100,
            "DEMAND": "demand", "DIRECT_DEMAND": "direct", "CAPACITY": "room",
        }  # fmt: skip
        if rng.random() < 0.3:
            poles = [f"{x} {y + 2}" for x in range(0, 401, 100) for y in (0, 300)]
            self.options[rng.choice(["SITES", "TERMINAL_SITES"])] = points("poles", *poles)

    def street(self):
        rng = self.rng
        x, y, gap = rng.randrange(50, 400, 50), rng.randrange(50, 300, 50), rng.choice([0, 0, 0.3])
        return rng.choice([f"{x} {gap}, {x} 300", f"{gap} {y}, 200 {y + 9}, 400 {y}", f"0 0, {x} 0"]), rng.choice(
            [None, 500]
        )

    def home(self):
        rng = self.rng
        place = f"{rng.randrange(0, 400, 10)} {rng.randrange(0, 301, 50) + rng.choice([0, 7, -7])}"
        return place, rng.choice([1, 1, 1, 2, 6]), int(rng.random() < 0.1), rng.choice([None, 50, 900])

    def edit(self):
        rng = self.rng
        self.streets = [*self.streets[:3], *(one for one in self.streets[3:] if rng.random() < 0.8), self.street()]
        self.homes = [
            (xy, demand + rng.choice([0] * 8 + [3, -1] * (demand > 0)), *rest) for xy, demand, *rest in self.homes[1:]
        ]
        self.homes += [self.home() for _ in range(rng.randint(2, 8))]
        rng.shuffle(self.homes)

    def parameters(self):
        return {
            "DUCTS": ducts(*self.rng.sample(self.streets, len(self.streets)), fields="room:integer"),
            "CLIENTS": clients(*self.homes, fields="demand:integer,direct:integer,worth:double"),
            "OLT": points("olt", *self.olts),
            **self.options,
        }

    def wishes(self):
        rng, wishes = self.rng, {}
        if rng.random() < 0.3:
            kinds = ["terminal", "cabinet"] + ["hub"] * (self.options["SPLIT_1"] > 1)
            rows = [(self.home()[0], rng.choice(kinds)) for _ in range(3)]
            wishes["PINNED"] = points("pins", *rows, fields="kind:string")
        if rng.random() < 0.3:
            wishes |= {"ENFORCE_BUDGET": True, "MAX_REACH": rng.choice([0.4, 0.6])}
        if rng.random() < 0.3 and self.options["ARCHITECTURE"]:
            wishes["CLIENT_VALUE"] = "worth"
        if rng.random() < 0.3:
            wishes |= {"algorithm": "designbyarea", "AREAS": box((-50, -50, 205, 350), (205, -50, 450, 350))}
        return wishes


def replan(seed, folder, **search):
    town = Town(seed)
    town.options |= search
    path, wishes = str(folder / "0.gpkg"), town.wishes()
    before = stored(path, town.parameters(), **wishes)
    check_accounts(before)
    assert Run(town.parameters(), BUILT=path, BUILT_AS=1, **wishes)["OBJECTIVE"] <= before["OBJECTIVE"] + 1e-4
    for step in (1, 2):
        town.edit()
        output, wishes = str(folder / f"{step}.gpkg"), town.wishes()
        after = stored(output, town.parameters(), BUILT=path, **wishes)
        check_extension(before, after)
        new_paths = [row["path_m"] for row in after.rows("ASSIGNMENTS") if row["state"] == "new"]
        assert max(new_paths, default=0) <= 1000 * wishes.get("MAX_REACH", 20) + 1e-4
        before, path = after, output
    town.edit()
    last = Run(town.parameters(), BUILT=path, BUILT_AS=1)
    assert any("The result will cost no more" in line for line in last.log.lines)


@pytest.mark.parametrize("seed", [14, 19])
def test_what_is_built_stays_through_any_edit(seed, tmp_path):
    replan(seed, tmp_path)
