"""A small price list with several sizes of each box."""

from ftth_designer.solver import Item, PriceList


def item(kind, code, price, size=None, **rest):
    return Item(kind, code, code, price, size=size, **rest)


PARTS = PriceList(
    (
        item("olt_port", "PORT", 200),
        item("splitter", "S2", 20, 2),
        item("splitter", "S4", 25, 4),
        item("splitter", "S8", 35, 8),
        item("terminal", "T4", 100, 4),
        item("terminal", "T8", 130, 8),
        item("terminal", "T16", 190, 16),
        item("building_box", "B12", 140, 12),
        item("building_box", "B48", 300, 48),
        item("hub", "H2", 250, 2),
        item("hub", "H12", 500, 12),
        item("cabinet", "C64", 900, 64),
        item("cabinet", "C256", 1800, 256),
        item("closure", "J", 150),
        item("cable", "F12", 1.0, 12),
        item("cable", "F48", 1.6, 48),
        item("cable", "F144", 3.4, 144),
        item("drop", "D1", 0.6, 1),
        item("drop", "D4", 0.9, 4),
        item("splice", "SPLICE", 8),
        item("patch", "PATCH", 4),
        item("riser", "RISER", 30),
        item("connection", "HOME", 120),
        item("laying", "LAY", 1.5),
        item("route", "VERGE", 30, route_class="verge"),
    )
)
