"""Checks the written layers of a design against its inputs, by the rules in the docs.

It imports nothing of the plugin, so a fault that the solver and its own verification share is still found here.
The layers must be in a CRS whose unit is the metre.
"""

from .bill import bill_faults
from .built import built_faults
from .clients import client_faults, drop_faults
from .cost import cost_faults
from .equipment import equipment_faults, site_faults
from .light import light_faults
from .parts import part_faults
from .routes import balance_faults, route_faults
from .written import Written, read_written

__all__ = ["Written", "faults", "read_written"]

_CHECKS = (
    client_faults,
    route_faults,
    balance_faults,
    equipment_faults,
    site_faults,
    drop_faults,
    built_faults,
    light_faults,
    part_faults,
    cost_faults,
    bill_faults,
)


def faults(written):
    """A sentence for each thing that is wrong."""
    return [fault for check in _CHECKS for fault in check(written)]
