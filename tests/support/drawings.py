"""Designs as a planner would draw them, and a town to design."""

from support.layers import CRS, clients, ducts, layer, points

_PRICES = """kind,code,size,price,splices,cables
olt_port,PON,,250,,
splitter,S4,4,30,,
terminal,T4,4,100,12,2
hub,H,8,400,,
closure,J,,150,48,4
cable,F12,12,1,,
cable,F24,24,2,,
drop,D1,1,0.5,,
splice,SPL,,10,,
"""


def small_list(folder):
    (folder / "prices.csv").write_text(_PRICES)
    return str(folder / "prices.csv")


def drawn_street():
    """A trunk past three terminals, a tail without a size or a closure to a fourth, and five homes 20 m from them."""
    terminals = [("50 0", "A"), ("100 0", "B"), ("300 0", "C"), ("150 100", "D")]
    return {
        "DRAWN_CABLES": ducts(("0 0, 300 0", 24), ("150 0, 150 100", 0), fields="fibers:integer"),
        "DRAWN_SIZE": "fibers",
        "DRAWN_TERMINALS": points("terminals", *terminals, fields="name:string"),
        "CLIENTS": clients(*((xy, 1) for xy in ("50 20", "50 -20", "100 20", "300 20", "170 100"))),
        "DEMAND": "demand",
        "OLT": points("olt", "0 0"),
        "ARCHITECTURE": 1,
        "SPLIT_1": 4,
        "SPLIT_2": 4,
    }


STREETS = [f"{x} {y}, {x + 300} {y}" for x in (400, 700) for y in (0, 200)] + [
    f"{x} 0, {x} 200" for x in (400, 700, 1000)
]
HOMES = [(f"{x} {y + 12}", 1 + x % 7 // 6) for x in range(420, 1000, 25) for y in (0, 200)] + [("720 25", 11)]


def town(homes=HOMES, streets=STREETS):
    """Two blocks at the end of a road from the OLT, with houses and a block of flats."""
    layers = {"DUCTS": ducts("0 0, 400 0", *streets), "CLIENTS": clients(*homes), "OLT": points("olt", "0 0")}
    return {**layers, "DEMAND": "demand"}


def bare(run, move=lambda shape: shape):
    """A design's lines and points without any attribute but the cables' sizes."""
    crs = run.layer("CABLES").crs().authid() or CRS

    def shapes(rows):
        return [move(row["shape"]).asWkt() for row in rows if row["shape"]]

    def boxes(name, *kinds):
        rows = [row for row in run.rows("ENCLOSURES") if row["kind"] in kinds]
        return layer(name, shapes(rows), kind="Point", crs=crs)

    cables = zip(shapes(run.rows("CABLES")), run.column("CABLES", "size"), strict=True)
    return {
        "DRAWN_CABLES": layer("cables", list(cables), "size:integer", crs=crs),
        "DRAWN_SIZE": "size",
        "DRAWN_TERMINALS": boxes("terminals", "terminal", "building_box"),
        "DRAWN_SITES": boxes("sites", "hub", "cabinet"),
        "DRAWN_CLOSURES": boxes("closures", "closure"),
        "DRAWN_DROPS": layer("drops", shapes(run.rows("DROPS")), kind="LineString", crs=crs),
    }
