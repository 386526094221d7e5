"""The optical budget, and the losses that count against it."""

from __future__ import annotations

from ...solver.core.text import later, tr
from .form import Form

# The largest loss of each class in dB.
OPTICAL_CLASSES = (
    ("GPON B+", 28),
    ("GPON C+", 32),
    ("XGS-PON N1", 29),
    ("XGS-PON N2", 31),
    ("XGS-PON E1", 33),
    ("XGS-PON E2", 35),
    (later("Custom"), None),
)


def budget(form: Form) -> None:
    form = form.under("optics")
    form.choice(
        "OPTICAL_CLASS",
        tr("Optical class"),
        [f"{name} ({loss} dB)" if loss else tr(name) for name, loss in OPTICAL_CLASSES],
        tr("The largest loss that a path may have. It is only checked, unless the budget is enforced."),
    )
    decibels = (0.0, 100.0)
    per_path = tr("On each path from an OLT to a client.")
    custom = form.needing("OPTICAL_CLASS", len(OPTICAL_CLASSES) - 1)
    custom.number(
        "CUSTOM_BUDGET", tr("Custom budget (dB)"), 28, decibels, tr("The largest loss of the class 'Custom'.")
    )
    form.number("SAFETY_MARGIN", tr("Safety margin (dB)"), 3, decibels, tr("Kept free for ageing and repairs."))
    form.number("MAX_REACH", tr("Reach (km)"), 20, (0.0, 1000.0), tr("The longest fiber path from an OLT to a client."))
    form.number("FIBER_LOSS", tr("Fiber loss (dB/km)"), 0.4, decibels, tr("At the wavelength that loses most."))
    form.number("CONNECTORS", tr("Connectors"), 4, (0, 100), per_path)
    form.number("CONNECTOR_LOSS", tr("Connector loss (dB)"), 0.5, decibels, tr("Of one mated pair."))
    form.number("SPLICES", tr("Splices"), 6, (0, 1000), per_path)
    form.number("SPLICE_LOSS", tr("Splice loss (dB)"), 0.15, decibels, tr("Of one splice."))
    for level in (1, 2):
        label = tr("Loss of a level-{level} splitter (dB)", level=level)
        form.number(f"SPLITTER_LOSS_{level}", label, None, decibels, tr("Unset means the usual loss for its ratio."))
