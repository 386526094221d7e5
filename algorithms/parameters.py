"""The parameters and output values of the algorithms, each with its help."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExpression,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..solver import limits
from ..solver.text import later, tr

POINT = QgsProcessing.SourceType.TypeVectorPoint
LINE = QgsProcessing.SourceType.TypeVectorLine
POLYGON = QgsProcessing.SourceType.TypeVectorPolygon
TABLE = QgsProcessing.SourceType.TypeVector

# The largest loss of each class in dB. Saved models hold the index, so new classes go at the end.
OPTICAL_CLASSES = (
    ("GPON B+", 28), ("GPON C+", 32), ("XGS-PON N1", 29), ("XGS-PON N2", 31), ("XGS-PON E1", 33), ("XGS-PON E2", 35),
    (later("Custom"), None),
)  # fmt: skip

LAYERS = {
    "SPLITTERS": (
        POINT,
        later("Splitters"),
        later("One point per splitter, with its parent, PON port and used ports."),
    ),
    "FIBERS": (LINE, later("Fibers"), later("Each used stretch, with its fibers by level, its cables and its fill.")),
    "CONNECTIONS": (POINT, later("Connections"), later("Each client, with its status, splitters and own attributes.")),
    "PROBLEMS": (POINT, later("Problems"), later("What to look at, worst first, each with its cause and remedy.")),
    "SPLITTER_SITES": (POINT, later("Splitter sites"), later("One point per place with splitters, with their counts.")),
    "ASSIGNMENTS": (
        TABLE,
        later("Assignments"),
        later("Which splitter serves which client, how far and at what loss."),
    ),
    "BOM": (TABLE, later("Bill of materials"), later("What to order. The priced lines add up to the cost.")),
    "SUMMARY": (POLYGON, later("Summary by area"), later("Each area with its status, cost, gap and demand.")),
    "NODES": (POINT, later("Nodes"), later("Each node with its piece and its distance from an OLT.")),
    "EDGES": (LINE, later("Edges"), later("Each edge with its piece and its distance from an OLT.")),
}
DESIGN_LAYERS = ("SPLITTERS", "FIBERS", "CONNECTIONS", "PROBLEMS", "SPLITTER_SITES", "ASSIGNMENTS", "BOM")

VALUES = {
    "STATUS": later("Status"),
    "COST": later("Cost"),
    "LOWER_BOUND": later("Proven lower bound on the cost"),
    "GAP": later("Proven gap (%)"),
    "SPLITTERS_1": later("Level-1 splitters"),
    "SPLITTERS_2": later("Level-2 splitters"),
    "SERVED_DEMAND": later("Served demand"),
    "UNSERVED_DEMAND": later("Unserved demand"),
    "SERVED_DIRECT": later("Served direct fibers"),
    "UNSERVED_DIRECT": later("Unserved direct fibers"),
    "OVER_BUDGET": later("Clients over the optical budget or reach"),
}


class Form:
    """Adds parameters to an algorithm. They are advanced from the call of `rarely_changed` on."""

    def __init__(self, algorithm: QgsProcessingAlgorithm) -> None:
        self.algorithm, self.advanced = algorithm, False

    def rarely_changed(self) -> None:
        self.advanced = True

    def _add(self, parameter: Any, help_text: str) -> None:
        parameter.setHelp(help_text)
        if self.advanced and not parameter.isDestination():
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.algorithm.addParameter(parameter)

    def _source(self, name: str, label: str, types: list[Any], help_text: str, optional: bool = False) -> None:
        self._add(QgsProcessingParameterFeatureSource(name, label, types, optional=optional), help_text)

    def _expression(self, name: str, label: str, layer: str, help_text: str) -> None:
        self._add(QgsProcessingParameterExpression(name, label, None, layer, optional=True), help_text)

    def _number(self, name: str, label: str, default: float | None, limit: tuple[float, float], help_text: str) -> None:
        """A range of two ints makes it a whole number."""
        types = QgsProcessingParameterNumber.Type
        kind = types.Integer if all(isinstance(end, int) for end in limit) else types.Double
        self._add(QgsProcessingParameterNumber(name, label, kind, default, default is None, *limit), help_text)

    def _flag(self, name: str, label: str, help_text: str) -> None:
        self._add(QgsProcessingParameterBoolean(name, label, False), help_text)

    def network(self) -> None:
        self._source("DUCTS", tr("Ducts"), [LINE], tr("The existing ducts. The output layers use their CRS."))
        self._expression(
            "CAPACITY", tr("Free capacity of a duct, in fibers"), "DUCTS",
            tr("A field or expression: the fibers that still fit. Unset or NULL means no limit, and 0 means full."),
        )  # fmt: skip
        self._source("CLIENTS", tr("Clients"), [POINT, POLYGON], tr("Buildings or addresses, as points or polygons."))
        self._expression(
            "DEMAND", tr("Fibers that a client needs"), "CLIENTS",
            tr("A field or expression: the level-3 fibers needed, often one per home. Unset means 1 each."),
        )  # fmt: skip
        self._source("OLT", tr("OLT"), [POINT], tr("One or more optical line terminals. Any may feed any splitter."))

    def area(self) -> None:
        self._source(
            "AREA", tr("Area to serve"), [POLYGON],
            tr("Serve only the clients inside. Ducts and OLTs outside stay usable."), optional=True,
        )  # fmt: skip

    def areas(self) -> None:
        self._source("AREAS", tr("Areas"), [POLYGON], tr("Each polygon gets a design for the clients inside it."))
        self._add(
            QgsProcessingParameterField("AREA_NAME", tr("Name of an area"), None, "AREAS", optional=True),
            tr("The field that names an area in the outputs. Unset means its feature id."),
        )

    def work_folder(self) -> None:
        folder = QgsProcessingParameterFile.Behavior.Folder
        self._add(
            QgsProcessingParameterFile("WORK_FOLDER", tr("Work folder"), folder, optional=True),
            tr("Keeps each finished area, so that a rerun skips those whose inputs are unchanged."),
        )

    def splits(self) -> None:
        self._number(
            "SPLIT_1", tr("Outputs of a level-1 splitter"), 8, (1, limits.MAX_SPLIT),
            tr("The split nearest the OLT. 1 means one stage: level-2 fibers start at the OLT."),
        )  # fmt: skip
        self._number(
            "SPLIT_2",
            tr("Outputs of a level-2 splitter"),
            8,
            (2, limits.MAX_SPLIT),
            tr("The split nearest the clients."),
        )

    def time_limit(self) -> None:
        self._number(
            "TIME_LIMIT", tr("Time limit (s)"), 60, (0.0, 1e6),
            tr("Seconds of optimization for one design. The best design and bound so far are then written."),
        )  # fmt: skip

    def costs(self) -> None:
        money = (0.0, limits.MAX_COST)
        for level in (1, 2):
            label = tr("Cost of a level-{level} splitter", level=level)
            self._number(f"SPLITTER_COST_{level}", label, 40, money, tr("Per splitter, in any currency."))
        for level, way in enumerate(
            (
                tr("the OLT to a level-1 splitter"),
                tr("a level-1 to a level-2 splitter"),
                tr("a level-2 splitter to a client"),
            ),
            1,
        ):
            label = tr("Cost of a level-{level} fiber per metre", level=level)
            self._number(f"FIBER_COST_{level}", label, 0.03, money, tr("Per fiber and metre, from {way}.", way=way))

    def snapping(self) -> None:
        self._add(
            QgsProcessingParameterMultipleLayers("MORE_DUCTS", tr("Further routes"), LINE, optional=True),
            tr("More line layers, such as aerial lines. The capacity applies to those that have its fields."),
        )
        self._number(
            "SNAP_TOLERANCE", tr("Snapping tolerance (m)"), 0.5, (0.0, limits.MAX_TOLERANCE),
            tr("A line end this close to another line joins it. In ground metres, whatever the CRS."),
        )  # fmt: skip
        self._flag(
            "JOIN_CROSSINGS", tr("Join lines that cross"), tr("Also join lines that cross without a shared vertex.")
        )
        self._number(
            "MAX_DROP", tr("Longest drop (m)"), 200, (0.0, limits.MAX_DROP),
            tr("The longest straight connection from a client, a site or an OLT to a duct."),
        )  # fmt: skip

    def sites(self) -> None:
        self._source(
            "SITES", tr("Permitted splitter sites"), [POINT],
            tr("Chambers, poles or cabinets. Splitters then stand only there or at an OLT."), optional=True,
        )  # fmt: skip
        self._expression(
            "SITE_LEVEL", tr("Level that a site permits"), "SITES", tr("A field or expression: 1, 2, or NULL for both.")
        )
        self._number(
            "IN_BUILDING_FROM", tr("Splitters in buildings from this demand"), None, (1, limits.MAX_DEMAND),
            tr("With permitted sites: a client that needs at least this many fibers may house splitters too."),
        )  # fmt: skip
        self._expression(
            "DIRECT_DEMAND", tr("Unsplit fibers that a client needs"), "CLIENTS",
            tr("A field or expression: fibers straight from an OLT, for businesses and antennas. NULL means none."),
        )  # fmt: skip

    def search(self) -> None:
        self._number(
            "TARGET_GAP", tr("Target gap (%)"), 0.1, (0.0, 100.0),
            tr("Stop once the design is proven this close to the optimum, or when more time has stopped helping. "
               "With 0, only a proven optimum or the time limit ends the search."),
        )  # fmt: skip
        self._number(
            "SEED",
            tr("Random seed"),
            0,
            (0, 2**31 - 1),
            tr("A run that ends on its target gap repeats with the same seed."),
        )
        self._flag(
            "STRICT", tr("Fail if a client is unserved or a duct is overfull"),
            tr("For models and batches that must not go on with an incomplete design."),
        )  # fmt: skip

    def cables(self) -> None:
        self._add(
            QgsProcessingParameterString(
                "CABLE_SIZES", tr("Cable sizes"), "12, 24, 36, 48, 72, 96, 144, 288, 432, 576, 720, 864"
            ),
            tr("The fiber counts of the cables on offer, separated by commas."),
        )
        self._add(
            QgsProcessingParameterString(
                "DROP_CABLE_SIZES", tr("Further cable sizes for drops"), "2, 4", optional=True
            ),
            tr("Small cables that only drops may use."),
        )
        self._number(
            "SPARE_PERCENT", tr("Spare fibers in cables (%)"), 20, (0.0, 1000.0),
            tr("Added before a cable is chosen. Spare fibers count against neither the cost nor a duct's capacity."),
        )  # fmt: skip

    def optics(self) -> None:
        names = [f"{name} ({loss} dB)" if loss else tr(name) for name, loss in OPTICAL_CLASSES]
        self._add(
            QgsProcessingParameterEnum("OPTICAL_CLASS", tr("Optical class"), names, defaultValue=0),
            tr("The largest loss that a path may have. It is checked, not optimized."),
        )
        decibels, per_path = (0.0, 100.0), tr("On each path from an OLT to a client.")
        self._number(
            "CUSTOM_BUDGET", tr("Custom budget (dB)"), 28, decibels, tr("The largest loss of the class 'Custom'.")
        )
        self._number("SAFETY_MARGIN", tr("Safety margin (dB)"), 3, decibels, tr("Kept free for ageing and repairs."))
        self._number(
            "MAX_REACH", tr("Reach (km)"), 20, (0.0, 1000.0), tr("The longest fiber path from an OLT to a client.")
        )
        self._number("FIBER_LOSS", tr("Fiber loss (dB/km)"), 0.4, decibels, tr("At the wavelength that loses most."))
        self._number("CONNECTORS", tr("Connectors"), 4, (0, 100), per_path)
        self._number("CONNECTOR_LOSS", tr("Connector loss (dB)"), 0.5, decibels, tr("Of one mated pair."))
        self._number("SPLICES", tr("Splices"), 6, (0, 1000), per_path)
        self._number("SPLICE_LOSS", tr("Splice loss (dB)"), 0.15, decibels, tr("Of one splice."))
        for level in (1, 2):
            label = tr("Loss of a level-{level} splitter (dB)", level=level)
            self._number(
                f"SPLITTER_LOSS_{level}", label, None, decibels, tr("Unset means the usual loss for its ratio.")
            )

    def design_options(self) -> None:
        for section in (self.costs, self.search, self.snapping, self.sites, self.cables, self.optics):
            section()

    def layers(self, *names: str) -> None:
        for name in names:
            kind, label, help_text = LAYERS[name]
            sink = QgsProcessingParameterFeatureSink(name, tr(label), kind, optional=True, createByDefault=True)
            self._add(sink, tr(help_text))

    def report(self) -> None:
        self._add(
            QgsProcessingParameterFileDestination("REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True),
            tr("One self-contained page: verdict, map, costs, port use, fullest ducts, losses and problems."),
        )

    def values(self, *names: str) -> None:
        for name in names:
            kind = QgsProcessingOutputString if name == "STATUS" else QgsProcessingOutputNumber
            self.algorithm.addOutput(kind(name, tr(VALUES[name])))
