"""The layers that a network is made from, and how they are joined."""

from __future__ import annotations

from qgis.core import QgsProcessing, QgsProcessingParameterCrs, QgsProcessingParameterField, QgsProcessingParameterPoint

from ...solver.core import limits
from ...solver.core.text import tr
from .form import LINE, POINT, POLYGON, Form


def layers(form: Form) -> None:
    form = form.under("start")
    form.source("DUCTS", tr("Ducts"), [LINE], tr("The existing ducts. The output layers use their CRS."))
    form.under("network").expression(
        "CAPACITY",
        tr("Free capacity of a duct, in fibers"),
        "DUCTS",
        tr("A field or expression: the fibers that still fit. Unset or NULL means no limit, and 0 means full."),
    )
    form.source("CLIENTS", tr("Clients"), [POINT, POLYGON], tr("Buildings or addresses, as points or polygons."))
    form.expression(
        "DEMAND",
        tr("Fibers that a client needs"),
        "CLIENTS",
        tr("A field or expression: the level-3 fibers needed, often one per home. Unset means 1 each."),
    )
    form.source(
        "OLT", tr("OLT"), [POINT], tr("One or more optical line terminals. Any may feed any splitter."), optional=True
    )
    form.add(
        QgsProcessingParameterPoint("OLT_POINT", tr("Or the place of the OLT"), optional=True),
        tr("In place of the layer: a click on the map, or X and Y as in 9.52,47.14 [EPSG:4326]."),
    )


def area(form: Form) -> None:
    form.under("network").source(
        "AREA",
        tr("Area to serve"),
        [POLYGON],
        tr("Serve only the clients inside. Ducts and OLTs outside stay usable."),
        optional=True,
    )


def areas(form: Form) -> None:
    form.under("start").source(
        "AREAS", tr("Areas"), [POLYGON], tr("Each polygon gets a design for the clients inside it.")
    )
    form.under("network").add(
        QgsProcessingParameterField("AREA_NAME", tr("Name of an area"), None, "AREAS", optional=True),
        tr("The field that names an area in the outputs. Unset means its feature id."),
    )


def snapping(form: Form) -> None:
    form = form.under("network")
    form.layers(
        "MORE_DUCTS",
        tr("Further routes"),
        LINE,
        tr("More line layers, such as aerial lines. The capacity applies to those that have its fields."),
    )
    form.layers(
        "MORE_CLIENTS",
        tr("Further clients"),
        QgsProcessing.SourceType.TypeVectorAnyGeometry,
        tr("More layers of clients, such as a KML's folders. The demand applies to those that have its fields."),
    )
    assumed_crs(form)
    form.number(
        "SNAP_TOLERANCE",
        tr("Snapping tolerance (m)"),
        0.5,
        (0.0, limits.MAX_TOLERANCE),
        tr("A line end this close to another line joins it. In ground metres, whatever the CRS."),
    )
    form.flag("JOIN_CROSSINGS", tr("Join lines that cross"), tr("Also join lines that cross without a shared vertex."))
    form.number(
        "MAX_DROP",
        tr("Longest drop (m)"),
        200,
        (0.0, limits.MAX_DROP),
        tr("The longest straight connection from a client, a site or an OLT to a duct."),
    )


def assumed_crs(form: Form) -> None:
    form.under("network").add(
        QgsProcessingParameterCrs("ASSUMED_CRS", tr("CRS of layers that have none"), optional=True),
        tr("The one that a DXF, a CSV or a shapefile without a .prj was drawn in. Other layers keep their own."),
    )


def detours(form: Form) -> None:
    form.under("network").number(
        "MAX_DETOUR",
        tr("Longest detour around a full duct (m)"),
        30,
        (0.0, limits.MAX_DROP),
        tr("A client or site avoids a full duct only by a drop at most this much longer than its shortest."),
    )


def sites(form: Form) -> None:
    form = form.under("network")
    form.source(
        "SITES",
        tr("Permitted splitter sites"),
        [POINT],
        tr("Chambers, poles or cabinets. Splitters then stand only there or at an OLT."),
        optional=True,
    )
    form.expression(
        "SITE_LEVEL", tr("Level that a site permits"), "SITES", tr("A field or expression: 1, 2, or NULL for both.")
    )
    form.number(
        "IN_BUILDING_FROM",
        tr("Splitters in buildings from this demand"),
        None,
        (1, limits.MAX_DEMAND),
        tr(
            "A client that needs at least this many fibers may house equipment. Architecture 0 uses it only with "
            "permitted sites. In the others, unset means 5."
        ),
    )
    form.expression(
        "DIRECT_DEMAND",
        tr("Unsplit fibers that a client needs"),
        "CLIENTS",
        tr("A field or expression: fibers straight from an OLT, for businesses and antennas. NULL means none."),
    )
    form.only_in(1, 2).source(
        "TERMINAL_SITES",
        tr("Permitted terminal sites"),
        [POINT],
        tr("Poles or chambers. Terminals then stand only there, or in buildings that may house equipment."),
        optional=True,
    )
    form.only_in(1, 2).expression(
        "AERIAL_SITE",
        tr("Whether a terminal site is aerial"),
        "TERMINAL_SITES",
        tr(
            "A field or expression: true where drops go straight, as from a pole. From the other sites they follow the "
            "ducts. It takes the place of 'Straight drop cables'."
        ),
    )
    _walls_and_names(form)


def _walls_and_names(form: Form) -> None:
    form.flag(
        "DROP_TO_WALL",
        tr("End drops at the wall"),
        tr("For clients that are polygons, lead-ins and drops end at the nearest wall and not at the centroid."),
    )
    form.layers(
        "OBSTACLES",
        tr("Obstacles"),
        QgsProcessing.SourceType.TypeVectorAnyGeometry,
        tr("Lines or polygons that no lead-in or straight drop crosses. A client's own building does not count."),
    )
    form.expression(
        "CLIENT_NAME",
        tr("Name or address of a client"),
        "CLIENTS",
        tr("A field or expression. Unset takes a field such as address or name."),
    )
    form.expression(
        "SITE_NAME",
        tr("Name of a site"),
        "TERMINAL_SITES",
        tr("A field or expression, for the splitter sites too. Unset takes a field such as name or ref."),
    )
