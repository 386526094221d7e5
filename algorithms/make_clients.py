"""The algorithm `ftth:makeclients`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ..solver.candidates import vocabulary
from ..solver.core.text import later, tr
from .invocation import Invocation
from .network_algorithm import NetworkAlgorithm
from .parameters import POINT, POLYGON, Form, network, outputs

_AREAS = (0.0, 1_000_000.0)
_FLOORS = (1, 200)


class MakeClients(NetworkAlgorithm):
    ID = "makeclients"
    TITLE = later("Make clients from buildings")
    HELP = later(
        "Gives each building its demand. It counts the addresses in an outline where they are given, and otherwise "
        "estimates homes from kind, floors and area. Garages and sheds get none. The field basis says which rule "
        "applied. OpenStreetMap's tags are understood; other sources take expressions."
    )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.source("BUILDINGS", tr("Buildings"), [POLYGON], tr("Outlines. The output layers use their CRS."))
        form.source("ADDRESSES", tr("Addresses"), [POINT], tr("A point for each home or entrance."), optional=True)
        form.source("AREA", tr("Area"), [POLYGON], tr("Use only the buildings and addresses inside."), optional=True)
        advanced = Form(self, advanced=True)
        _expressions(advanced)
        _sizes(advanced)
        _kinds(advanced)
        network.assumed_crs(Form(self, advanced=True))
        outputs.layers(form, "CLIENTS", "PROBLEMS")
        self.addOutput(QgsProcessingOutputNumber("TOTAL_DEMAND", tr("Demand of all clients")))

    def execute(self, call: Invocation) -> dict[str, Any]:
        from .runs.clients import run

        return run(call)


def _expressions(form: Form) -> None:
    form.expression(
        "HOMES",
        tr("Known homes of a building"),
        "BUILDINGS",
        tr("A count that overrides every rule. Unset or NULL takes the tag building:flats, if there is one."),
    )
    form.expression(
        "BUILDING_KIND",
        tr("Kind of a building"),
        "BUILDINGS",
        tr("A word that is looked up in the lists of kinds. Unset or NULL takes the tag building."),
    )
    form.expression(
        "FLOORS",
        tr("Floors of a building"),
        "BUILDINGS",
        tr("Unset or NULL takes the tag building:levels, or a floor for each 3 m of height."),
    )
    form.expression(
        "ADDRESS_HOMES", tr("Homes at an address"), "ADDRESSES", tr("A field or expression. Unset or NULL means 1.")
    )


def _sizes(form: Form) -> None:
    form.number(
        "MIN_AREA",
        tr("Smallest home (m²)"),
        50,
        _AREAS,
        tr("A smaller outline of unknown kind, without an address, is a shed or a garage."),
    )
    form.number(
        "MAX_HOUSE_AREA",
        tr("Largest house (m²)"),
        250,
        _AREAS,
        tr("An outline of unknown kind up to this area is one home."),
    )
    form.number(
        "MAX_HOUSE_FLOORS",
        tr("Most floors of a house"),
        3,
        _FLOORS,
        tr("A building of unknown kind with more floors holds flats, whatever its area."),
    )
    form.number(
        "MAX_FLATS_AREA",
        tr("Largest block of flats (m²)"),
        800,
        _AREAS,
        tr("A larger outline of unknown kind is a business, unless it has more floors than a house."),
    )
    form.number(
        "AREA_PER_HOME",
        tr("Floor area of a flat (m²)"),
        150,
        (1.0, _AREAS[1]),
        tr("With its share of walls and stairs. A block has its outline's area times its floors, divided by this."),
    )
    form.number(
        "DEFAULT_FLOORS", tr("Floors of a building of unknown kind"), 2, _FLOORS, tr("Where they are not known.")
    )
    form.number("FLATS_FLOORS", tr("Floors of a block of flats"), 3, _FLOORS, tr("Where they are not known."))
    form.number("BUSINESS_DEMAND", tr("Fibers for a business"), 1, (0, 1000), tr("Also for a public building."))
    form.number(
        "ADDRESS_REACH",
        tr("Farthest address from its building (m)"),
        15,
        (0.0, 1000.0),
        tr("An address outside every outline belongs to the nearest this close. Else it is a client of its own."),
    )


def _kinds(form: Form) -> None:
    help_text = tr("Kinds of building, with commas between them.")
    form.text("OUTBUILDING_KINDS", tr("Kinds without a home"), vocabulary.OUTBUILDINGS, help_text)
    form.text("HOUSE_KINDS", tr("Kinds with one home"), vocabulary.HOUSES, help_text)
    form.text("FLATS_KINDS", tr("Kinds with several homes"), vocabulary.FLATS, help_text)
    form.text("BUSINESS_KINDS", tr("Kinds that are businesses"), vocabulary.BUSINESSES, help_text)
