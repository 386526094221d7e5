"""The parameters and output values of the algorithms, each with its help: one module for each group."""

from .form import GROUPS, LINE, POINT, POLYGON, TABLE, Form, architectures_of, group_of, needs_of
from .optics import OPTICAL_CLASSES
from .outputs import BUILD_LAYERS, DESIGN_LAYERS, LAYERS, PACK_LAYERS, VALUES
from .price_list import REPLACED_BY_LIST

__all__ = [
    "BUILD_LAYERS",
    "DESIGN_LAYERS",
    "GROUPS",
    "LAYERS",
    "LINE",
    "OPTICAL_CLASSES",
    "PACK_LAYERS",
    "POINT",
    "POLYGON",
    "REPLACED_BY_LIST",
    "TABLE",
    "VALUES",
    "Form",
    "architectures_of",
    "group_of",
    "needs_of",
]
