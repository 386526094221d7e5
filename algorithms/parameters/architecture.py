"""How the light is split, and the rules for boxes and drop cables."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterFile

from ...solver.core import limits
from ...solver.core.text import tr
from ...solver.model.build import CABINETS, CASCADE, Build
from .form import Form


def splits(form: Form) -> None:
    form = form.under("architecture")
    form.choice(
        "ARCHITECTURE",
        tr("Architecture"),
        [tr("Splitters and fibers only"), tr("A splitter in each terminal"), tr("Splitters in cabinets")],
        tr(
            "Where level-2 splitters stand. The first has no terminals and prices only splitters and fibers; the "
            "others price the whole build."
        ),
    )
    form.number(
        "SPLIT_1",
        tr("Outputs of a level-1 splitter"),
        8,
        (1, limits.MAX_SPLIT),
        tr("The split nearest the OLT. 1 means one stage: level-2 fibers start at the OLT."),
    )
    form.number(
        "SPLIT_2", tr("Outputs of a level-2 splitter"), 8, (2, limits.MAX_SPLIT), tr("The split nearest the clients.")
    )


def rules(form: Form) -> None:
    form = form.under("architecture").only_in(CASCADE, CABINETS)
    size = (1, limits.MAX_DEMAND)
    form.only_in(CABINETS).number(
        "TERMINAL_PORTS",
        tr("Ports of a terminal"),
        Build.terminal_ports,
        (1, limits.MAX_PORTS),
        tr("A terminal that holds a splitter has that splitter's outputs instead."),
    )
    form.number(
        "SPARE_PORTS",
        tr("Spare ports in a terminal"),
        Build.spare_ports,
        (0, limits.MAX_PORTS),
        tr("Kept free in each terminal, for later homes."),
    )
    form.number(
        "MAX_DROP_CABLE",
        tr("Longest drop cable (m)"),
        Build.max_drop_cable,
        (0.0, limits.MAX_DROP),
        tr("From a terminal to a home. A client with no permitted place that near is served from its nearest."),
    )
    form.flag(
        "STRAIGHT_DROPS",
        tr("Straight drop cables"),
        tr("Drop cables go straight from the terminal, as from a pole, and use no route."),
    )
    form.number("HUB_SIZE", tr("Level-1 splitters in a hub"), None, size, tr("At most. Unset means no limit."))
    form.only_in(CABINETS).number(
        "CABINET_SIZE", tr("Level-2 splitters in a cabinet"), None, size, tr("At most. Unset means no limit.")
    )


def preset(form: Form) -> None:
    files = tr("Presets (*.json);;All files (*)")  # QGIS refuses what fits no filter, as a built-in preset's word would
    form.under("architecture").add(
        QgsProcessingParameterFile("PRESET", tr("Preset"), optional=True, fileFilter=files),
        tr(
            "A JSON file of rules and prices saved from the dialog, or a built-in preset such as france or uk. "
            "A value that you give yourself wins over it."
        ),
    )
