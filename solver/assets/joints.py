"""The rule that says how two fibers are joined, and so what the joint costs and loses."""

from __future__ import annotations

from ..model.build import CABINETS
from .records import Splitter
from .terms import Terms


def sort_of_joint(source_kind: str, target_kind: str, splitter: Splitter | None, terms: Terms) -> str:
    """OLTs and clients are plugged in, and so are the outputs of a splitter to the ports of its own terminal.

    `splitter` is the source, if that is one. Behind cabinets every level-2 output is in one, or in an OLT that stands
    in for one, and is patched if the list has a patch cord.
    """
    if source_kind == "olt" or target_kind == "client" or (source_kind, target_kind) == ("splitter", "terminal"):
        return "connector"
    is_patched = splitter and splitter.level == 2 and terms.architecture == CABINETS and terms.prices.of("patch")
    return "patch" if is_patched else "splice"
